"""Longley-Rice's variability with time, location and situation."""

import math

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats
from geoplan.models.itm.reference import Pair, roughness_at

# For each climate: the median, minus and plus curves (c1, c2, and x1 to x3 in km); the minus and
# plus gains (b1 to b3); CD and zD.
_CURVES = np.array([
    [[-9.67, 12.7, 144.9, 190.3, 133.8], [2.13, 159.5, 762.2, 123.6, 94.5],
     [2.11, 102.3, 636.9, 134.8, 95.6]],
    [[-0.62, 9.19, 228.9, 205.2, 143.6], [2.66, 7.67, 100.4, 172.5, 136.4],
     [6.87, 15.53, 138.7, 143.7, 98.6]],
    [[1.26, 15.5, 262.6, 185.2, 99.8], [6.11, 6.65, 138.2, 242.2, 178.6],
     [10.08, 9.6, 165.3, 225.7, 129.7]],
    [[-9.21, 9.05, 84.1, 101.1, 98.6], [1.98, 13.11, 139.1, 132.7, 193.5],
     [3.68, 159.3, 464.4, 93.1, 94.2]],
    [[-0.62, 9.19, 228.9, 205.2, 143.6], [2.68, 7.16, 93.7, 186.8, 133.5],
     [4.75, 8.12, 93.2, 135.9, 113.4]],
    [[-0.39, 2.86, 141.7, 315.9, 167.4], [6.86, 10.38, 187.8, 169.6, 108.9],
     [8.58, 13.97, 216, 152, 122.7]],
    [[3.15, 857.9, 2222, 164.8, 116.3], [8.51, 169.8, 609.8, 119.9, 106.6],
     [8.43, 8.19, 136.2, 188.5, 122.9]],
])  # fmt: skip
_GAINS = np.array([
    [1, 0, 0, 1, 0, 0, 1.224, 1.282],
    [1, 0, 0, 0.93, 0.31, 2, 0.801, 2.161],
    [1, 0, 0, 1, 0, 0, 1.38, 1.282],
    [1, 0, 0, 0.93, 0.19, 1.79, 1, 20],
    [0.92, 0.25, 1.77, 0.93, 0.31, 2, 1.224, 1.282],
    [1, 0, 0, 1, 0, 0, 1.518, 1.282],
    [1, 0, 0, 1, 0, 0, 1.518, 1.282],
])  # fmt: skip
_SINGLE, _ACCIDENTAL, _MOBILE = range(3)


def deviates(
    time: float, location: float, situation: float, mode: int
) -> tuple[float, float, float]:
    """Upper-tail normal deviates of three percentages, tied together as the mode asks."""

    def deviate(percent: float) -> float:
        y = math.sqrt(-2 * math.log(min(percent, 100 - percent) / 100))
        top = 2.515516 + 0.802853 * y + 0.010328 * y**2
        z = y - top / (1 + 1.432788 * y + 0.189269 * y**2 + 0.001308 * y**3)
        return z if percent <= 50 else -z

    t, loc, s = map(deviate, (time, location, situation))
    return {_SINGLE: (s, s, s), _ACCIDENTAL: (t, s, s), _MOBILE: (t, t, s)}.get(
        int(mode) % 10, (t, loc, s)
    )


@compiled
def _curve(c: Floats, km: float) -> float:
    onset = (km / c[2]) ** 2
    return float((c[0] + c[1] / (1 + ((km - c[3]) / c[4]) ** 2)) * onset / (1 + onset))


@compiled
def with_variability(
    median: float,
    length: float,
    f: float,
    rough: float,
    raised: Pair,
    climate: int,
    mode: int,
    z: tuple[float, float, float],
) -> float:
    k = f / 47.7
    curves = _CURVES[climate - 1]
    b = _GAINS[climate - 1]
    z_time, z_place, z_case = z
    far = math.sqrt(18e6 * raised[0]) + math.sqrt(18e6 * raised[1]) + (575.7e12 / k) ** (1 / 3)
    km = 130 * length / far if length < far else 130 + (length - far) / 1000
    side = 0 if z_time < 0 else 1
    gain = b[3 * side] + b[3 * side + 1] / (1 + (b[3 * side + 2] * math.log(0.133 * k)) ** 2)
    time = _curve(curves[1 + side], km) * gain
    if z_time > b[7]:
        time *= b[6] + (1 - b[6]) * b[7] / z_time
    here = k * roughness_at(rough, length)
    place = 0.0 if mode // 10 % 2 else 10 * here / (here + 13)
    case = 0.0 if mode >= 20 else 5 + 3 * math.exp(-km / 100)
    rest = (
        case**2
        + (time * z_time) ** 2 / (7.8 + z_case**2)
        + (place * z_place) ** 2 / (24 + z_case**2)
    )
    if mode % 10 == _SINGLE:
        shift = z_case * math.sqrt(time**2 + place**2 + rest)
    elif mode % 10 == _ACCIDENTAL:
        shift = time * z_time + z_case * math.sqrt(place**2 + rest)
    elif mode % 10 == _MOBILE:
        shift = z_time * math.hypot(time, place) + z_case * math.sqrt(rest)
    else:
        shift = time * z_time + place * z_place + z_case * math.sqrt(rest)
    excess = median - _curve(curves[0], km) - shift
    return float(excess if excess >= 0 else excess * (29 - excess) / (29 - 10 * excess))
