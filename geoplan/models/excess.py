"""Losses that an obstacle adds to an open path."""

from statistics import NormalDist

import numpy as np

from geoplan._types import Floats, Numbers

# r, s, t, u, v, w, x, y, z of ITU-R P.2109.
ENTRY_COEFFICIENTS = {
    "traditional": (12.64, 3.72, 0.96, 9.6, 2.0, 9.1, -3.0, 4.5, -2.0),
    "thermally-efficient": (28.19, -3.00, 8.48, 13.5, 3.8, 27.8, -2.9, 9.4, -2.1),
}
# MHz, dB a metre, and the greatest loss, as logarithms. The last column carries the rate on
# along the Recommendation's graph, and the greatest loss along its St Petersburg fit.
_WOODLAND = np.log(
    [
        [105.9, 466.475, 949, 1852.2, 2117.5, 30_000],
        [0.04, 0.12, 0.17, 0.30, 0.34, 6.0],
        [9.4, 18.0, 26.5, 29.0, 34.1, 1.37 * 30_000**0.42],
    ]
)


def p833_loss(
    depth_m: Numbers,
    frequency_mhz: Numbers,
    *,
    rate_db_m: float | None = None,
    most_db: float | None = None,
) -> Floats:
    """One terminal inside woodland (ITU-R P.833). The constants default to its mixed forest."""
    log_f = np.log(frequency_mhz)
    rate, most = (np.exp(np.interp(log_f, _WOODLAND[0], row)) for row in _WOODLAND[1:])
    rate, most = rate_db_m or rate, most_db or most
    return np.asarray(most * (1 - np.exp(-depth_m * rate / most)))


def weissberger_loss(depth_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Loss through dense trees in leaf, to 400 m deep (Weissberger, ESD-TR-81-101, 1982)."""
    depth = np.asarray(depth_m, dtype=float)
    per_ghz = np.where(depth <= 14, 0.45 * depth, 1.33 * depth**0.588)
    return np.asarray(per_ghz * (frequency_mhz / 1000) ** 0.284)


def building_entry_loss(
    frequency_mhz: Numbers,
    elevation_deg: Numbers = 0.0,
    *,
    probability: float = 0.5,
    building: str = "traditional",
) -> Floats:
    """Entry loss not exceeded with `probability` (ITU-R P.2109; 80 MHz to 100 GHz).

    `elevation_deg` is the angle of the path at the facade. `building` is "traditional" or
    "thermally-efficient".
    """
    r, s, t, u, v, w, x, y, z = ENTRY_COEFFICIENTS[building]
    g = np.log10(frequency_mhz / 1000)
    deviate = NormalDist().inv_cdf(probability)
    a = r + s * g + t * g**2 + 0.212 * np.abs(elevation_deg) + deviate * (u + v * g)
    b = w + x * g + deviate * (y + z * g)
    return np.asarray(10 * np.log10(10 ** (a / 10) + 10 ** (b / 10) + 10**-0.3))
