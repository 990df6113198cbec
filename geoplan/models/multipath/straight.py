"""What the straight path loses beyond free space, to the ground and to all that is mapped."""

from dataclasses import dataclass

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.models.diffraction import bullington_correction, knife_edge_loss
from geoplan.models.excess import p833_loss
from geoplan.models.obstruction import diffraction_db, foliage_db

CLUTTER_TOP_M = 15.0
"""Clutter thins out from the ground to this height: that of trees in ITU-R P.2108, Table 3."""
CREST_SHARE = 1.5
"""Fitted to ITM: for each dB of a mountain's knife-edge loss, its rounded crest adds this."""
BANK_M = 10.0
"""A judgement: ground that blocks a ray by less than this is a bank, and has no broad crest."""
_NO_LOSS_V = -0.78  # ITU-R P.526, equation 31
_BULLINGTON_DB = 10.0  # what that method adds already for broad edges


@dataclass(frozen=True)
class StraightPath:
    """Each loss is in dB."""

    ground_db: Floats
    """To the ground's own reflection, which cancels a long, low ray; or to a hill's breadth."""
    diffraction_db: Floats
    """Over the buildings and the hills."""
    hill_db: Floats
    """The part of that which hills alone would cause."""
    foliage_db: Floats

    @property
    def total_db(self) -> Floats:
        return np.asarray(self.ground_db + self.diffraction_db + self.foliage_db)


def straight_path(paths: Paths, dish_share: float = 1.0) -> StraightPath:
    """By the delta-Bullington method of ITU-R P.526, 4.5, with plane earth as its smooth earth.

    The method adds up to 10 dB for several or broad edges. A dish has all of that. For a receiver
    that hears the many other ways round a building, only a hill adds it, as a loss to the ground.
    """
    edge_db = diffraction_db(paths)
    flat_db, plane_earth_db = _flat_ground_db(paths)
    # Flat ground is an edge too, whose loss plane earth already holds.
    obstacles_db = np.maximum(edge_db - flat_db, 0)
    plane_earth_db *= np.minimum(edge_db / np.maximum(flat_db, 1e-9), 1)

    hills_db = hill_db(paths, paths.terrain_edge)
    breadth_db = _crest_db(paths)
    if hills_db.any():
        breadth_db += (1 - dish_share) * bullington_correction(hills_db, paths.distance_m)
    if dish_share:
        broad_db = bullington_correction(edge_db, paths.distance_m)
        broad_db -= bullington_correction(flat_db, paths.distance_m)
        obstacles_db += dish_share * np.maximum(broad_db, 0)

    # A deep wood costs no more than the way over its top (ITU-R P.833, 2.1).
    most_db = p833_loss(np.inf, paths.frequency_mhz)
    return StraightPath(
        np.maximum(plane_earth_db, breadth_db),
        obstacles_db,
        np.minimum(hills_db, obstacles_db),
        np.minimum(foliage_db(paths), most_db),
    )


def hill_db(paths: Paths, edge: Floats) -> Floats:
    """The knife-edge loss over ground that blocks the ray. It rises from nothing at grazing."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero(edge > 0)
    v = edge[rows] * np.sqrt(2 / paths.wavelength_m)
    loss_db[rows] = knife_edge_loss(v) * -np.expm1(-2 * v)
    return loss_db


def _crest_db(paths: Paths) -> Floats:
    """A ray that creeps over a mountain loses far more than one that bends at an edge."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero(paths.terrain_edge > 0)
    if len(rows):
        edge = paths.surroundings.ridge_edge(paths.take(rows), BANK_M)
        edge_db = knife_edge_loss(edge * np.sqrt(2 / paths.wavelength_m)) - knife_edge_loss(0)
        loss_db[rows] = np.maximum(CREST_SHARE * edge_db - _BULLINGTON_DB, 0)
    return loss_db


def heights_along(paths: Paths) -> tuple[Floats, Floats]:
    """Each ray's length among clutter, and its height half way."""
    return paths.remembered("heights", lambda p: p.surroundings.heights_along(p, CLUTTER_TOP_M))


def _flat_ground_db(paths: Paths) -> tuple[Floats, Floats]:
    """Its loss as an edge, and plane earth's. Over a valley, both ends stand higher."""
    tx_m = paths.tx_height_m
    rx_m = paths.rx_height_m
    valley_m = np.maximum(heights_along(paths)[1] - (tx_m + rx_m) / 2, 0)
    heights_m2 = np.maximum((tx_m + valley_m) * (rx_m + valley_m), 1e-6)
    v = -np.sqrt(8 * heights_m2 / (paths.wavelength_m * paths.ground_m))

    edge_db, plane_earth_db = np.zeros((2, len(paths)))
    low = np.flatnonzero(v > _NO_LOSS_V)
    edge_db[low] = knife_edge_loss(v[low])
    # Plane earth's breakpoint, 4 pi h1 h2 / wavelength, is where v² is 2 / pi.
    plane_earth_db[low] = np.maximum(20 * np.log10(2 / np.pi / v[low] ** 2), 0)
    return edge_db, plane_earth_db
