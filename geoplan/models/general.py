"""geoplan's own uncalibrated model, for towns: 3GPP's LOS and NLOS lines, joined without a step.

A map's LOS is not the radio's: trees, vehicles and walls are missing from it. Nor is a path that
just clips a roof as bad as one deep in a courtyard. So a path lies a share of the way from the LOS
line to the NLOS line.
"""

from typing import Literal

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.models.obstruction import diffraction_db, foliage_db, hill_db
from geoplan.models.physical import free_space_loss
from geoplan.models.tr38901 import los_probability, uma_loss, umi_loss

_LAMP_POST_M = 10.0
_ROOFTOP_M = 25.0
"""The heights of UMi and UMa. Between them the two are mixed."""
_UNMAPPED_SHARE = 0.5
"""Of what blocks a street-level path, the part that a map lacks."""
_STREET_M = 1.5
_CLUTTER_M = 10.0
_SHADOW_DB = 20.0
"""The diffraction loss that takes a path 63% of the rest of the way to the NLOS line."""


def general_loss(paths: Paths, blocked_by: Literal["nothing", "trees", "buildings"]) -> Floats:
    los_db, gap_db, unmapped = paths.remembered("general", _lines)
    if blocked_by == "trees":
        # The trees are part of the clutter, not an addition to it.
        trees_db = foliage_db(paths)
        return np.asarray(los_db + trees_db + unmapped * np.maximum(gap_db - trees_db, 0))
    if blocked_by == "buildings":
        # The guards add a hill's own loss.
        shadow_db = np.maximum(diffraction_db(paths) - hill_db(paths), 0)
        return np.asarray(los_db + gap_db * (1 - (1 - unmapped) * np.exp(shadow_db / -_SHADOW_DB)))
    return np.asarray(los_db + gap_db * unmapped)


def _lines(paths: Paths) -> tuple[Floats, Floats, Floats]:
    """The LOS loss, the gap to NLOS, and the share of it that unmapped clutter takes."""
    distance_m = paths.ground_m
    frequency_mhz = paths.frequency_mhz
    tx_m = max(paths.tx_height_m, _STREET_M)
    rx_m = np.maximum(paths.rx_height_m, _STREET_M)
    macro_share = float(np.clip((tx_m - _LAMP_POST_M) / (_ROOFTOP_M - _LAMP_POST_M), 0, 1))

    los_db = np.zeros(len(paths))
    nlos_db = np.zeros(len(paths))
    los_chance = np.zeros(len(paths))
    for weight, loss in ((1 - macro_share, umi_loss), (macro_share, uma_loss)):
        if weight:
            los_db += weight * loss(distance_m, frequency_mhz, tx_m, rx_m, los=True)
            nlos_db += weight * loss(distance_m, frequency_mhz, tx_m, rx_m, los=False)
            los_chance += weight * los_probability(distance_m, macro=loss is uma_loss)
    los_db = np.maximum(los_db, free_space_loss(paths.slant_m, frequency_mhz))

    # A receiver on a roof or a pole is above the clutter.
    exposure = np.maximum((_CLUTTER_M - rx_m) / (_CLUTTER_M - _STREET_M), 0.0)
    return los_db, np.maximum(nlos_db - los_db, 0), _UNMAPPED_SHARE * exposure * (1 - los_chance)
