"""Path loss from 3GPP TR 38.901, Table 7.4.1-1, with an environment height of 1 m."""

from typing import NamedTuple

import numpy as np

from geoplan._types import Floats, Numbers

UMI_SIGMA_DB = (4.0, 7.82)
UMA_SIGMA_DB = (4.0, 6.0)
"""Shadowing, LOS and NLOS."""


class _Scenario(NamedTuple):
    """The coefficients of one row of Table 7.4.1-1. Slopes are in dB for each tenfold value."""

    los_intercept_db: float
    los_distance_slope: float
    breakpoint_slope: float
    nlos_intercept_db: float
    nlos_distance_slope: float
    nlos_frequency_slope: float
    nlos_db_per_rx_metre: float


_UMI = _Scenario(32.4, 21.0, 9.5, 22.4, 35.3, 21.3, 0.3)
_UMA = _Scenario(28.0, 22.0, 9.0, 13.54, 39.08, 20.0, 0.6)


def umi_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    los: bool,
) -> Floats:
    """Calculate the 3GPP urban micro (street canyon) loss, for an antenna below the roofs.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas along the ground, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.
    los : bool
        True for a line-of-sight (LOS) path, False for a blocked (NLOS) path.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 0.5 to 100 GHz, 10 to 5000 m, a transmitter at 10 m, and a receiver at 1.5 to 22.5 m.

    The shadowing is not included. Its standard deviation is 4 dB for LOS and 7.82 dB for NLOS. Keep
    both antennas above 1 m, or the breakpoint distance has no meaning.

    References
    ----------
    .. [1] 3GPP TR 38.901, Table 7.4.1-1.

    Examples
    --------
    >>> round(float(umi_loss(100, 5000, 10, 1.5, los=True)), 1)
    88.4
    """
    return _loss(_UMI, distance_m, frequency_mhz, tx_height_m, rx_height_m, los)


def uma_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    los: bool,
) -> Floats:
    """Calculate the 3GPP urban macro loss, for an antenna above the roofs.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas along the ground, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.
    los : bool
        True for a line-of-sight (LOS) path, False for a blocked (NLOS) path.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 0.5 to 100 GHz, 10 to 5000 m, a transmitter at 25 m, and a receiver at 1.5 to 22.5 m.

    The shadowing is not included. Its standard deviation is 4 dB for LOS and 6 dB for NLOS. Keep
    both antennas above 1 m, or the breakpoint distance has no meaning. The environment height is
    always 1 m here, although 3GPP draws it at random for receivers above 13 m.

    References
    ----------
    .. [1] 3GPP TR 38.901, Table 7.4.1-1.

    Examples
    --------
    >>> round(float(uma_loss(100, 5000, 25, 1.5, los=True)), 1)
    86.2
    """
    return _loss(_UMA, distance_m, frequency_mhz, tx_height_m, rx_height_m, los)


def umi_nlos_line(slant_m: Numbers, frequency_mhz: Numbers, rx_height_m: Numbers) -> Floats:
    """UMi's NLOS line alone, without its LOS loss as a least value."""
    return _nlos_line(_UMI, np.log10(slant_m), np.log10(frequency_mhz / 1000), rx_height_m)


def outer_wall_loss(frequency_mhz: float, glass_share: float = 0.3) -> float:
    """Through an outer wall of concrete and plain glass, in dB: Tables 7.4.3-1 and 7.4.3-2.

    The default share of glass gives the low-loss model. Each metre indoors adds to it.

    >>> round(outer_wall_loss(3500), 1)
    12.7
    """
    glass_db = 2 + 0.2 * frequency_mhz / 1000
    concrete_db = 5 + 4 * frequency_mhz / 1000
    passed = glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10 ** (-concrete_db / 10)
    return float(5 - 10 * np.log10(passed))


def _nlos_line(
    scenario: _Scenario, log_slant: Numbers, log_ghz: Numbers, rx_height_m: Numbers
) -> Floats:
    return np.asarray(
        scenario.nlos_intercept_db
        + scenario.nlos_distance_slope * log_slant
        + scenario.nlos_frequency_slope * log_ghz
        - scenario.nlos_db_per_rx_metre * (rx_height_m - 1.5)
    )


def los_probability(distance_m: Numbers, *, macro: bool) -> Floats:
    """Table 7.4.2-1, for a receiver no higher than 13 m."""
    near = np.minimum(np.divide(18, distance_m), 1)
    return np.asarray(near + (1 - near) * np.exp(np.divide(distance_m, -63 if macro else -36)))


def _loss(
    scenario: _Scenario,
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    los: bool,
) -> Floats:
    rise_m = np.asarray(tx_height_m) - rx_height_m
    log_slant = np.log10(np.square(distance_m) + rise_m**2) / 2
    log_ghz = np.log10(frequency_mhz / 1000)

    # Table 7.4.1-1, note 1: the breakpoint, with heights taken above the environment's 1 m
    breakpoint_m = 4 * (tx_height_m - 1.0) * (rx_height_m - 1.0) * frequency_mhz / 300
    # PL1 up to the breakpoint, and PL2 beyond it
    near_db = scenario.los_distance_slope * log_slant
    far_db = 40 * log_slant - scenario.breakpoint_slope * np.log10(breakpoint_m**2 + rise_m**2)
    by_distance_db = np.where(np.asarray(distance_m) <= breakpoint_m, near_db, far_db)
    los_db = scenario.los_intercept_db + 20 * log_ghz + by_distance_db
    if los:
        return np.asarray(los_db)
    return np.asarray(np.maximum(los_db, _nlos_line(scenario, log_slant, log_ghz, rx_height_m)))
