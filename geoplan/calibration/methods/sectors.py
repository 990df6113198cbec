"""The beam that a survey sees, which is not the data sheet's: streets scatter power."""

from dataclasses import replace

import numpy as np

from geoplan._types import Floats
from geoplan.radio.antennas import Sector

# One prior deviation of the azimuth, the tilt, the logarithm of each width, and the back lobe.
_STEP = np.array([10.0, 4.0, 0.2, 0.5, 5.0])
WIDEST = 1.5
"""A beam is found no more than this many times as wide, or as narrow, as its table says."""
_NARROWEST_VERTICAL_DEG = 4.0
_WIDEST_VERTICAL_DEG = 90.0
_MOST_TILT_DEG = 12.0


def limits(given: Sector) -> tuple[Floats, Floats]:
    """The least and the most of each unknown, in prior deviations. A file's pattern only turns."""
    down_deg = given.vertical_beamwidth_deg
    narrowest_deg = min(max(down_deg / 6, _NARROWEST_VERTICAL_DEG), down_deg)
    widest_deg = max(min(3 * down_deg, _WIDEST_VERTICAL_DEG), down_deg)
    wider = min(WIDEST, max(359 / given.beamwidth_deg, 1))
    back_db = max(given.front_to_back_db - 10, 0)
    least = [-np.inf, -_MOST_TILT_DEG, -np.log(WIDEST), np.log(narrowest_deg / down_deg), -back_db]
    most = [np.inf, _MOST_TILT_DEG, np.log(wider), np.log(widest_deg / down_deg), 10]
    unknowns = 1 if given.pattern else len(_STEP)
    return (least / _STEP)[:unknowns], (most / _STEP)[:unknowns]


def effective_sector(given: Sector, z: Floats) -> Sector:
    turn_deg, tilt_deg, across, down, back_db = (np.pad(z, (0, 5 - len(z))) * _STEP).tolist()
    return replace(
        given,
        azimuth_deg=given.azimuth_deg + turn_deg,
        electrical_tilt_deg=given.electrical_tilt_deg + tilt_deg,
        beamwidth_deg=given.beamwidth_deg * float(np.exp(across)),
        vertical_beamwidth_deg=given.vertical_beamwidth_deg * float(np.exp(down)),
        front_to_back_db=given.front_to_back_db + back_db,
    )
