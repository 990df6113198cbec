"""Path loss from 3GPP TR 38.901, Table 7.4.1-1."""

import numpy as np

from geoplan._types import Floats, Numbers

UMI_SIGMA_DB = (4.0, 7.82)
"""Shadowing, LOS and NLOS."""


def umi_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    los: bool,
) -> Floats:
    """Urban micro, street canyon. 0.5-100 GHz, 10-5000 m along the ground, transmitter at
    10 m, receiver at 1.5-22.5 m."""
    rise = np.asarray(tx_height_m) - rx_height_m
    log_d = np.log10(np.hypot(distance_m, rise))
    log_f = np.log10(frequency_mhz / 1000)
    breakpoint_m = 4 * (tx_height_m - 1.0) * (rx_height_m - 1.0) * frequency_mhz / 300
    near = 32.4 + 21 * log_d + 20 * log_f
    far = 32.4 + 40 * log_d + 20 * log_f - 9.5 * np.log10(breakpoint_m**2 + rise**2)
    open_db = np.where(np.asarray(distance_m) <= breakpoint_m, near, far)
    if los:
        return np.asarray(open_db)
    blocked_db = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (rx_height_m - 1.5)
    return np.asarray(np.maximum(open_db, blocked_db))
