"""How often rain and multipath fade a line-of-sight link, by ITU-R P.530-17 and P.838-3."""

import numpy as np

from geoplan._types import Floats

# P.838-3, tables 1 and 3, for horizontal polarisation, which rain weakens most. Each curve is a sum
# of bells in log f, with a height, a centre and a width, and then a slope and a constant.
_LOG_K_BELLS = (
    (-5.33980, -0.10008, 1.13098),
    (-0.35351, 1.26970, 0.45400),
    (-0.23789, 0.86036, 0.15354),
    (-0.94158, 0.64552, 0.16817),
)
_LOG_K_LINE = (-0.18961, 0.71147)
_ALPHA_BELLS = (
    (-0.14318, 1.82442, -0.55187),
    (0.29591, 0.77564, 0.19822),
    (0.32177, 0.63773, 0.13164),
    (-5.37610, -0.96230, 1.47828),
    (16.1721, -3.29980, 3.43990),
)
_ALPHA_LINE = (0.67849, -1.95537)

# P.530's rain method holds from 0.001% to 1% of the time. Beyond 1% it is extrapolated.
_PERCENTS = np.geomspace(0.001, 10, 201)
_MULTIPATH_FROM_KM = 5.0
# Judgements, on the unfavourable side: the refractivity gradient dN1, and the terrain's roughness.
GRADIENT_N_KM = -400.0
ROUGHNESS_M = 20.0


def rain_coefficients(frequency_ghz: float) -> tuple[float, float]:
    """k and alpha of P.838, equations 2 and 3: rain of R mm/h costs k R^alpha dB a kilometre."""
    log_f = np.log10(max(frequency_ghz, 1))  # the Recommendation starts at 1 GHz

    def curve(bells: tuple[tuple[float, float, float], ...], line: tuple[float, float]) -> float:
        slope, constant = line
        total = slope * log_f + constant
        for height, centre, width in bells:
            total += height * np.exp(-(((log_f - centre) / width) ** 2))
        return float(total)

    return 10 ** curve(_LOG_K_BELLS, _LOG_K_LINE), curve(_ALPHA_BELLS, _ALPHA_LINE)


def _usual_rain_fade_db(distance_km: Floats, frequency_ghz: float, rain_mm_h: float) -> Floats:
    """That which is exceeded for 0.01% of the year, as `rain_mm_h` is."""
    k, alpha = rain_coefficients(frequency_ghz)
    # Equation 32: heavy rain seldom covers a whole path. The distance factor is at most 2.5.
    divisor = 0.477 * distance_km**0.633 * rain_mm_h ** (0.073 * alpha) * frequency_ghz**0.123
    divisor -= 10.579 * (1 - np.exp(-0.024 * distance_km))
    # Equation 33
    return np.asarray(k * rain_mm_h**alpha * distance_km / np.maximum(divisor, 0.4))


def _rain_fade_ratio(frequency_ghz: float, percent: Floats) -> Floats:
    """Equations 34 to 36: the fade for these percentages of the year, over that for 0.01%."""
    c0 = 0.12 + 0.4 * np.log10(max(frequency_ghz / 10, 1)) ** 0.8
    c1 = 0.07**c0 * 0.12 ** (1 - c0)
    c2 = 0.855 * c0 + 0.546 * (1 - c0)
    c3 = 0.139 * c0 + 0.043 * (1 - c0)
    return np.asarray(c1 * percent ** -(c2 + c3 * np.log10(percent)))


def rain_outage_percent(
    margin_db: Floats, distance_km: Floats, frequency_ghz: float, rain_mm_h: float
) -> Floats:
    """Of an average year. It is never under 0.001, where the method ends."""
    if not rain_mm_h:
        return np.zeros(len(margin_db))
    ratio = margin_db / _usual_rain_fade_db(distance_km, frequency_ghz, rain_mm_h)
    ratios = _rain_fade_ratio(frequency_ghz, _PERCENTS)
    return np.asarray(10 ** np.interp(-ratio, -ratios, np.log10(_PERCENTS)))


def multipath_outage_percent(
    margin_db: Floats, distance_km: Floats, frequency_ghz: float, altitudes_m: Floats
) -> Floats:
    """Of the worst month. `altitudes_m` has a row for each link, with both of its antennas."""
    # Equations 4, 6 and 10
    geoclimatic = 10 ** (-4.4 - 0.0027 * GRADIENT_N_KM) * (10 + ROUGHNESS_M) ** -0.46
    inclination_mrad = np.ptp(altitudes_m, axis=1) / distance_km
    occurrence = geoclimatic * distance_km**3.4 * (1 + inclination_mrad) ** -1.03
    occurrence *= frequency_ghz**0.8 * 10 ** (-0.00076 * altitudes_m.min(axis=1))
    occurrence = np.clip(occurrence, 1e-9, 2000)
    # Equations 12 and 13: deep fades
    transition_db = 25 + 1.2 * np.log10(occurrence)
    fade_db = np.maximum(margin_db, 0)
    deep = occurrence * 10 ** (-fade_db / 10)

    # Equations 14 to 18: shallow fades
    def scale(db: Floats) -> Floats:
        return np.asarray((1 + 0.3 * 10 ** (-db / 20)) * 10 ** (-0.016 * db))

    def offset(db: Floats) -> Floats:
        return np.asarray(4.3 * (10 ** (-db / 20) + db / 800))

    at_transition = occurrence * 10 ** (-transition_db / 10)
    q_transition = -20 * np.log10(-np.log1p(-at_transition / 100)) / transition_db
    q_t = (q_transition - 2) / scale(transition_db) - offset(transition_db)
    q_a = 2 + scale(fade_db) * (q_t + offset(fade_db))
    shallow = -100 * np.expm1(-(10 ** (-q_a * fade_db / 20)))

    percent = np.where(fade_db >= transition_db, deep, shallow)
    return np.where(distance_km < _MULTIPATH_FROM_KM, 0, percent)
