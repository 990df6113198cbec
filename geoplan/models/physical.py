"""Losses that follow from first principles."""

import numpy as np

from geoplan._types import Floats, Numbers

LIGHT_M_PER_US = 299.792458


def free_space_loss(distance_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Friis loss between isotropic antennas, in the far field (ITU-R P.525).

    >>> round(float(free_space_loss(100, 944)), 2)
    71.95
    """
    return np.asarray(20 * np.log10(4 * np.pi / LIGHT_M_PER_US * frequency_mhz * distance_m))
