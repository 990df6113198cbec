"""Path loss from 3GPP TR 38.901, Table 7.4.1-1, with an environment height of 1 m."""

import numpy as np

from geoplan._types import Floats, Numbers

UMI_SIGMA_DB, UMA_SIGMA_DB = (4.0, 7.82), (4.0, 6.0)
"""Shadowing, LOS and NLOS."""

# LOS: intercept, slope, breakpoint factor. NLOS: intercept, slope, per decade of GHz, per metre.
_UMI = ((32.4, 21.0, 9.5), (22.4, 35.3, 21.3, 0.3))
_UMA = ((28.0, 22.0, 9.0), (13.54, 39.08, 20.0, 0.6))


def umi_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    los: bool,
) -> Floats:
    """Urban micro, street canyon: an antenna below the roofs, nominally at 10 m."""
    return _loss(_UMI, distance_m, frequency_mhz, tx_height_m, rx_height_m, los)


def uma_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    los: bool,
) -> Floats:
    """Urban macro: an antenna above the roofs, nominally at 25 m."""
    return _loss(_UMA, distance_m, frequency_mhz, tx_height_m, rx_height_m, los)


def los_probability(distance_m: Numbers, *, macro: bool) -> Floats:
    """Table 7.4.2-1, for a receiver no higher than 13 m."""
    near = np.minimum(np.divide(18, distance_m), 1)
    return np.asarray(near + (1 - near) * np.exp(np.divide(distance_m, -63 if macro else -36)))


def _loss(
    table: tuple[tuple[float, ...], tuple[float, ...]],
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    los: bool,
) -> Floats:
    (intercept, slope, factor), (start, growth, per_decade, per_metre) = table
    rise = np.asarray(tx_height_m) - rx_height_m
    log_d, log_f = np.log10(np.square(distance_m) + rise**2) / 2, np.log10(frequency_mhz / 1000)
    breakpoint_m = 4 * (tx_height_m - 1.0) * (rx_height_m - 1.0) * frequency_mhz / 300
    far = 40 * log_d - factor * np.log10(breakpoint_m**2 + rise**2)
    open_db = (
        intercept
        + 20 * log_f
        + np.where(np.asarray(distance_m) <= breakpoint_m, slope * log_d, far)
    )
    if los:
        return np.asarray(open_db)
    blocked_db = start + growth * log_d + per_decade * log_f - per_metre * (rx_height_m - 1.5)
    return np.asarray(np.maximum(open_db, blocked_db))
