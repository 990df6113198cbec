"""One right-angled corner between street canyons, by ITU-R P.1411, section 4.1.3."""

import math

import numpy as np

from geoplan._types import Floats
from geoplan.models.decibels import power_sum_db

_CORNER_DB = 20.0
_CORNER_REGION_M = 30.0
_UHF_MHZ = 1500.0
_SHF_MHZ = 3000.0


def corner_loss(before_m: Floats, after_m: Floats, width_m: float, frequency_mhz: float) -> Floats:
    """Loss in dB beyond free space over `before_m + after_m`, both measured to the crossing.

    The Recommendation has one form up to 2 GHz and another above, which differ by up to 10 dB.
    They are mixed over an octave, so that the loss has no step.
    """
    high = float(np.clip(np.log(frequency_mhz / _UHF_MHZ) / np.log(_SHF_MHZ / _UHF_MHZ), 0, 1))
    loss_db = np.zeros_like(before_m)
    for share, form in ((1 - high, _reflected_and_diffracted), (high, _by_corner_region)):
        if share:
            loss_db += share * np.maximum(form(before_m, after_m, width_m), 0)
    return loss_db


def _reflected_and_diffracted(before_m: Floats, after_m: Floats, width_m: float) -> Floats:
    reflected_db = before_m * after_m * (3.86 / (math.pi / 2) ** 3.5 / width_m**2)
    angles = np.arctan(before_m / width_m) + np.arctan(after_m / width_m) - math.pi / 2
    diffracted_db = 10 * np.log10(before_m * after_m / (before_m + after_m)) + 40 / math.pi * angles
    return power_sum_db(reflected_db, diffracted_db)


def _by_corner_region(before_m: Floats, after_m: Floats, width_m: float) -> Floats:
    into_street_m = np.clip(after_m - width_m / 2, 1, 1 + _CORNER_REGION_M)
    corner_db = _CORNER_DB / math.log10(1 + _CORNER_REGION_M) * np.log10(into_street_m)
    beyond = np.maximum((before_m + after_m) / (before_m + width_m / 2 + _CORNER_REGION_M), 1)
    return np.asarray(
        corner_db + 60 * np.log10(beyond) - 20 * np.log10((before_m + after_m) / before_m)
    )
