"""Absorption by oxygen and water vapour, by the approximation of ITU-R P.676-10, Annex 2.

The air is the Recommendation's standard one: 1013 hPa, 15 °C and 7.5 g of vapour in a cubic metre.
Its corrections for pressure and temperature are then all 1, and are left out.
"""

import numpy as np

_VAPOUR_G_M3 = 7.5
# Equations 22b to 22d: dB a kilometre at these frequencies in GHz, across oxygen's band of lines.
_OXYGEN_BAND = {54: 2.192, 58: 12.59, 60: 15.0, 62: 14.28, 64: 6.819, 66: 1.908}
# Equation 23a: each line's frequency in GHz, its strength, and the square of its width.
_VAPOUR_LINES = (
    (22.235, 3.98, 9.42),
    (183.31, 11.96, 11.14),
    (321.226, 0.081, 6.29),
    (325.153, 3.66, 9.22),
    (380.0, 25.37, 0.0),
    (448.0, 17.4, 0.0),
    (557.0, 844.6, 0.0),
    (752.0, 290.0, 0.0),
    (1780.0, 83_328.0, 0.0),
)
_RESHAPED_LINES_GHZ = (22.235, 557.0, 752.0, 1780.0)
_HIGHEST_GHZ = 120.0


def gas_loss_db_km(frequency_mhz: float) -> float:
    """In dB for each kilometre at sea level, up to 120 GHz. Thinner air absorbs less.

    >>> round(gas_loss_db_km(60_000), 1), round(gas_loss_db_km(5800), 3)
    (15.2, 0.009)
    """
    ghz = min(frequency_mhz / 1000, _HIGHEST_GHZ)
    return _oxygen_db_km(ghz) + _vapour_db_km(ghz)


def _oxygen_db_km(ghz: float) -> float:
    if ghz <= 54:
        # Equation 22a
        return float((7.2 / (ghz**2 + 0.34) + 0.62 / ((54 - ghz) ** 1.16 + 0.83)) * ghz**2 / 1000)
    if ghz <= 60:
        return _between(ghz, (54, 58, 60))
    if ghz <= 62:
        return float(np.interp(ghz, (60, 62), (_OXYGEN_BAND[60], _OXYGEN_BAND[62])))
    if ghz <= 66:
        return _between(ghz, (62, 64, 66))
    # Equation 22e
    next_line = 0.283 / ((ghz - 118.75) ** 2 + 2.91)
    band = 0.502 * (1 - 0.0163 * (ghz - 66)) / ((ghz - 66) ** 1.4346 + 1.15)
    return float((3.02e-4 + next_line + band) * ghz**2 / 1000)


def _between(ghz: float, known_ghz: tuple[int, int, int]) -> float:
    """On the parabola through the logarithms of three known values."""
    logs = np.log([_OXYGEN_BAND[known] for known in known_ghz])
    return float(np.exp(np.polyval(np.polyfit(known_ghz, logs, 2), ghz)))


def _vapour_db_km(ghz: float) -> float:
    total = 0.0
    for line_ghz, strength, width_ghz2 in _VAPOUR_LINES:
        share = strength / ((ghz - line_ghz) ** 2 + width_ghz2)
        if line_ghz in _RESHAPED_LINES_GHZ:
            share *= 1 + ((ghz - line_ghz) / (ghz + line_ghz)) ** 2  # equation 23d
        total += share
    return total * ghz**2 * _VAPOUR_G_M3 / 10_000
