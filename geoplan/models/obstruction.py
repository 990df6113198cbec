"""The losses that roofs, hills, foliage and walls add to traced paths."""

from typing import Any

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.models.diffraction import knife_edge_loss
from geoplan.models.excess import building_entry_loss, weissberger_loss

INDOOR_DB_PER_M = 0.5  # TR 38.901, outdoor to indoor
DEEPEST_FOLIAGE_M = 400.0  # the end of Weissberger's range
_ONE_SIGMA = 0.8413


def diffraction_db(paths: Paths) -> Floats:
    """Over the equivalent knife edge of the ground and the buildings."""
    return paths.remembered(
        "diffraction", lambda p: knife_edge_loss(p.solid_edge * np.sqrt(2 / p.wavelength_m))
    )


def hill_db(paths: Paths) -> Floats:
    """Diffraction loss over the ground where it blocks the ray; zero elsewhere."""
    return paths.remembered("hill", _over_hills)


def _over_hills(paths: Paths) -> Floats:
    loss_db = np.zeros(len(paths))
    blocked = paths.terrain_edge > 0
    loss_db[blocked] = knife_edge_loss(
        paths.terrain_edge[blocked] * np.sqrt(2 / paths.wavelength_m)
    )
    return loss_db


def foliage_db(paths: Paths) -> Floats:
    loss_db = np.zeros(len(paths))
    in_foliage = paths.foliage_depth_m > 0
    loss_db[in_foliage] = weissberger_loss(
        np.minimum(paths.foliage_depth_m[in_foliage], DEEPEST_FOLIAGE_M), paths.frequency_mhz
    )
    return loss_db


def blockage_db(paths: Paths) -> Floats:
    """The lesser of the loss over the roofs and the loss through the buildings on the way.

    The hill and the entry into the receiver's own building are left out: the guards add those.
    """
    over_db = np.maximum(diffraction_db(paths) - hill_db(paths), 0.0)
    on_the_way = np.maximum(paths.buildings_crossed - paths.indoor, 0)
    wall_db = building_entry_loss(paths.frequency_mhz)
    through_db = on_the_way * wall_db + INDOOR_DB_PER_M * paths.building_depth_m
    return np.where(on_the_way > 0, np.minimum(over_db, through_db), 0.0)


def entry_db(paths: Paths) -> Floats:
    """Median entry loss into a traditional building for indoor receivers; zero elsewhere."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero(paths.indoor)
    elevation_deg = np.degrees(np.arctan2(paths.rise_m[rows], paths.distance_m[rows]))
    loss_db[rows] = building_entry_loss(paths.frequency_mhz, elevation_deg)
    return loss_db


def measure(paths: Paths, name: str) -> Any:
    """A field or property of the paths, or their `diffraction_db`."""
    return diffraction_db(paths) if name == "diffraction_db" else getattr(paths, name)


def entry_sigma_db(frequency_mhz: float) -> float:
    """How much entry loss differs between buildings."""
    low_db = building_entry_loss(frequency_mhz, probability=1 - _ONE_SIGMA)
    high_db = building_entry_loss(frequency_mhz, probability=_ONE_SIGMA)
    return float(high_db - low_db) / 2
