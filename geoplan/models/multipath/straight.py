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


@dataclass(frozen=True)
class StraightPath:
    """Each loss is in dB."""

    ground_db: Floats
    """To the ground's own reflection, which cancels a long, low ray."""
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

    The method adds up to 10 dB for several or broad edges. Hills always take that. Roofs take it
    for a dish, which does not hear the many other ways that lead round a building.
    """
    edge_db = diffraction_db(paths)
    hill_edge_db = hill_db(paths, paths.terrain_edge, corrected=False)
    hills_db = hill_db(paths, paths.terrain_edge)

    # Flat ground is an edge too, whose loss plane earth already holds.
    flat_v = _flat_ground_v(paths)
    low = np.flatnonzero(flat_v > _NO_LOSS_V)
    flat_db, ground_db = np.zeros((2, len(paths)))
    flat_db[low] = knife_edge_loss(flat_v[low])
    # Plane earth's breakpoint, 4 pi h1 h2 / wavelength, is where v² is 2 / pi.
    plane_earth_db = np.maximum(20 * np.log10(2 / np.pi / flat_v[low] ** 2), 0)
    ground_db[low] = plane_earth_db * np.minimum(edge_db[low] / np.maximum(flat_db[low], 1e-9), 1)

    broad_db = hills_db - hill_edge_db
    if dish_share:
        whole_db = bullington_correction(edge_db, paths.distance_m)
        whole_db -= bullington_correction(flat_db, paths.distance_m)
        broad_db = np.maximum(broad_db, dish_share * whole_db)
    obstacles_db = np.maximum(edge_db - flat_db, 0) + broad_db

    # A deep wood costs no more than the way over its top (ITU-R P.833, 2.1).
    most_db = p833_loss(np.inf, paths.frequency_mhz)
    return StraightPath(
        ground_db,
        obstacles_db,
        np.minimum(hills_db, obstacles_db),
        np.minimum(foliage_db(paths), most_db),
    )


_NO_LOSS_V = -0.78  # ITU-R P.526, equation 31


def hill_db(paths: Paths, edge: Floats, *, corrected: bool = True) -> Floats:
    """Bullington's loss over ground that blocks the ray. It rises from nothing at grazing."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero(edge > 0)
    v = edge[rows] * np.sqrt(2 / paths.wavelength_m)
    blocked_db = knife_edge_loss(v)
    if corrected:
        blocked_db += bullington_correction(blocked_db, paths.distance_m[rows])
    loss_db[rows] = blocked_db * -np.expm1(-v)
    return loss_db


def heights_along(paths: Paths) -> tuple[Floats, Floats]:
    """Each ray's length among clutter, and its height half way."""
    return paths.remembered("heights", lambda p: p.surroundings.heights_along(p, CLUTTER_TOP_M))


def _flat_ground_v(paths: Paths) -> Floats:
    """The diffraction parameter of flat ground. Over a valley, both ends stand higher."""
    tx_m, rx_m = paths.tx_height_m, paths.rx_height_m
    valley_m = np.maximum(heights_along(paths)[1] - (tx_m + rx_m) / 2, 0)
    heights_m2 = np.maximum((tx_m + valley_m) * (rx_m + valley_m), 1e-6)
    return np.asarray(-np.sqrt(8 * heights_m2 / (paths.wavelength_m * paths.ground_m)))
