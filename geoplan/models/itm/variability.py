"""Longley-Rice's variability with time, location and situation."""

import math

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats
from geoplan.models.itm.reference import irregularity_at
from geoplan.models.itm.terms import MHZ_PER_WAVE_NUMBER, Deviates, Radio, Terrain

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


def deviates(time: float, location: float, situation: float, mode: int) -> Deviates:
    """Of three percentages, tied together as the mode of variability asks."""
    of_time = _deviate(time)
    of_situation = _deviate(situation)
    if mode % 10 == _SINGLE:
        return Deviates(of_situation, of_situation, of_situation)
    if mode % 10 == _ACCIDENTAL:
        return Deviates(of_time, of_situation, of_situation)
    if mode % 10 == _MOBILE:
        return Deviates(of_time, of_time, of_situation)
    return Deviates(of_time, _deviate(location), of_situation)


def _deviate(percent: float) -> float:
    # Abramowitz and Stegun's rational approximation, which the Algorithm uses
    t = math.sqrt(-2 * math.log(min(percent, 100 - percent) / 100))
    numerator = 2.515516 + 0.802853 * t + 0.010328 * t**2
    denominator = 1 + 1.432788 * t + 0.189269 * t**2 + 0.001308 * t**3
    deviate = t - numerator / denominator
    return deviate if percent <= 50 else -deviate


@compiled
def _curve_db(curve: Floats, effective_km: float) -> float:
    c1, c2, x1_km, x2_km, x3_km = curve
    onset = (effective_km / x1_km) ** 2
    return float((c1 + c2 / (1 + ((effective_km - x2_km) / x3_km) ** 2)) * onset / (1 + onset))


@compiled
def _effective_distance_km(terrain: Terrain, wave_number: float) -> float:
    tx_m, rx_m = terrain.effective_heights_m
    scatter_from_m = math.sqrt(18e6 * tx_m) + math.sqrt(18e6 * rx_m)
    scatter_from_m += (575.7e12 / wave_number) ** (1 / 3)
    if terrain.length_m < scatter_from_m:
        return float(130 * terrain.length_m / scatter_from_m)
    return float(130 + (terrain.length_m - scatter_from_m) / 1000)


@compiled
def _time_sigma_db(radio: Radio, effective_km: float) -> float:
    wave_number = radio.frequency_mhz / MHZ_PER_WAVE_NUMBER
    gains = _GAINS[radio.climate - 1]
    side = 0 if radio.deviates.time < 0 else 1
    b1, b2, b3 = gains[3 * side : 3 * side + 3]
    gain = b1 + b2 / (1 + (b3 * math.log(0.133 * wave_number)) ** 2)
    sigma_db = _curve_db(_CURVES[radio.climate - 1][1 + side], effective_km) * gain
    ducting_ratio, ducting_deviate = gains[6:]
    if radio.deviates.time > ducting_deviate:
        sigma_db *= ducting_ratio + (1 - ducting_ratio) * ducting_deviate / radio.deviates.time
    return float(sigma_db)


@compiled
def with_variability(reference_db: float, terrain: Terrain, radio: Radio) -> float:
    """The loss beyond free space that holds for the percentages that were asked for."""
    wave_number = radio.frequency_mhz / MHZ_PER_WAVE_NUMBER
    mode = radio.variability_mode
    z = radio.deviates
    effective_km = _effective_distance_km(terrain, wave_number)

    # A mode has 10 added to leave out location variability, and 20 to leave out the situation's.
    time_db = _time_sigma_db(radio, effective_km)
    roughness = wave_number * irregularity_at(terrain.irregularity_m, terrain.length_m)
    location_db = 0.0 if mode // 10 % 2 else 10 * roughness / (roughness + 13)
    situation_db = 0.0 if mode >= 20 else 5 + 3 * math.exp(-effective_km / 100)
    situation_db2 = (
        situation_db**2
        + (time_db * z.time) ** 2 / (7.8 + z.situation**2)
        + (location_db * z.location) ** 2 / (24 + z.situation**2)
    )

    if mode % 10 == _SINGLE:
        shift_db = z.situation * math.sqrt(time_db**2 + location_db**2 + situation_db2)
    elif mode % 10 == _ACCIDENTAL:
        shift_db = time_db * z.time + z.situation * math.sqrt(location_db**2 + situation_db2)
    elif mode % 10 == _MOBILE:
        shift_db = z.time * math.hypot(time_db, location_db)
        shift_db += z.situation * math.sqrt(situation_db2)
    else:
        shift_db = time_db * z.time + location_db * z.location
        shift_db += z.situation * math.sqrt(situation_db2)

    excess_db = reference_db - _curve_db(_CURVES[radio.climate - 1][0], effective_km) - shift_db
    if excess_db >= 0:
        return float(excess_db)
    return float(excess_db * (29 - excess_db) / (29 - 10 * excess_db))  # a gain is damped
