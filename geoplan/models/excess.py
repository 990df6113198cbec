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
    """Calculate the excess loss when one terminal is inside woodland.

    Parameters
    ----------
    depth_m : float or ndarray
        Length of the path that lies inside the trees, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    rate_db_m : float, optional
        Specific attenuation over a very short depth, in dB per metre. The default is that of the
        Recommendation's mixed forest at this frequency.
    most_db : float, optional
        Maximum excess loss, in dB. The default is that of the same forest.

    Returns
    -------
    ndarray
        Excess loss, in dB. Add it to the loss of the open path.

    Notes
    -----
    Range: 106 to 2118 MHz for the default constants, which were measured in mixed forest near St
    Petersburg. No depth limit applies, because the loss levels off at `most_db`.

    The defaults are interpolated between the measured frequencies. Above them, they are extended to
    30 GHz from the Recommendation's graph and its St Petersburg fit, and are only approximate. A
    value of 0 for `rate_db_m` or `most_db` also selects the default.

    References
    ----------
    .. [1] Recommendation ITU-R P.833, "Attenuation in vegetation".

    Examples
    --------
    >>> round(float(p833_loss(30, 105.9)), 2)
    1.13
    """
    log_frequency = np.log(frequency_mhz)
    log_bands, log_rates, log_limits = _WOODLAND
    specific_db_m = rate_db_m or np.exp(np.interp(log_frequency, log_bands, log_rates))
    limit_db = most_db or np.exp(np.interp(log_frequency, log_bands, log_limits))
    # ITU-R P.833: A = Am (1 - exp(-d gamma / Am))
    return np.asarray(limit_db * (1 - np.exp(-depth_m * specific_db_m / limit_db)))


def weissberger_loss(depth_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Calculate Weissberger's excess loss through dense, dry trees in leaf.

    Parameters
    ----------
    depth_m : float or ndarray
        Length of the path that lies inside the trees, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.

    Returns
    -------
    ndarray
        Excess loss, in dB. Add it to the loss of the open path.

    Notes
    -----
    Range: depths up to 400 m, and 230 MHz to 95 GHz. The frequency limits are recalled, and have
    not been checked against the report.

    The published formula takes GHz, but this function takes MHz.

    References
    ----------
    .. [1] M. A. Weissberger, report ESD-TR-81-101, 1982.

    Examples
    --------
    >>> round(float(weissberger_loss(10, 900)), 2)
    4.37
    """
    depth = np.asarray(depth_m, dtype=float)
    # Weissberger, 1982: the modified exponential decay, with one form up to 14 m and another beyond
    at_1_ghz_db = np.where(depth <= 14, 0.45 * depth, 1.33 * depth**0.588)
    return np.asarray(at_1_ghz_db * (frequency_mhz / 1000) ** 0.284)


def building_entry_loss(
    frequency_mhz: Numbers,
    elevation_deg: Numbers = 0.0,
    *,
    probability: float = 0.5,
    building: str = "traditional",
) -> Floats:
    """Calculate the building entry loss that is not exceeded with a given probability.

    Parameters
    ----------
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    elevation_deg : float or ndarray, default 0.0
        Elevation angle of the path at the facade, in degrees. Its sign is ignored.
    probability : float, default 0.5
        Probability that the loss is not exceeded, above 0 and below 1. It is not a percentage.
    building : {"traditional", "thermally-efficient"}, default "traditional"
        Type of construction.

    Returns
    -------
    ndarray
        Entry loss, in dB. Add it to the outdoor path loss.

    Notes
    -----
    Range: 80 MHz to 100 GHz.

    Do not add it to the outdoor-to-indoor term of 3GPP TR 38.901, which describes the same loss.

    References
    ----------
    .. [1] Recommendation ITU-R P.2109, "Prediction of building entry loss".

    Examples
    --------
    >>> round(float(building_entry_loss(1800)), 2)
    14.84
    """
    # ITU-R P.2109, whose letters these are. The loss is the power sum of two log-normal terms.
    r, s, t, u, v, w, x, y, z = ENTRY_COEFFICIENTS[building]
    log_ghz = np.log10(frequency_mhz / 1000)
    deviate = NormalDist().inv_cdf(probability)
    horizontal_db = r + s * log_ghz + t * log_ghz**2
    elevation_db = 0.212 * np.abs(elevation_deg)
    first_db = horizontal_db + elevation_db + deviate * (u + v * log_ghz)
    second_db = w + x * log_ghz + deviate * (y + z * log_ghz)
    return np.asarray(10 * np.log10(10 ** (first_db / 10) + 10 ** (second_db / 10) + 10**-0.3))
