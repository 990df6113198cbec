"""Models that take the size of a town's buildings and streets."""

from typing import Literal

import numpy as np

from geoplan._types import Floats, Numbers


def walfisch_ikegami_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
    building_spacing_m: Numbers,
    *,
    los: bool,
    street_angle_deg: float = 90.0,
    metropolitan: bool = False,
) -> Floats:
    """COST 231 (1999). The roofs must be above the receiver."""
    km, log_f = np.divide(distance_m, 1000), np.log10(frequency_mhz)
    if los:
        return np.asarray(42.6 + 26 * np.log10(km) + 20 * log_f)
    angle = np.asarray(street_angle_deg)
    turn = np.select(
        [angle < 35, angle < 55],
        [0.354 * angle - 10, 2.5 + 0.075 * (angle - 35)],
        4.0 - 0.114 * (angle - 55),
    )
    to_street = (
        -16.9
        - 10 * np.log10(street_width_m)
        + 10 * log_f
        + 20 * np.log10(roof_height_m - rx_height_m)
        + turn
    )
    above, below = (np.maximum(sign * (tx_height_m - roof_height_m), 0) for sign in (1, -1))
    over_rows = (
        54
        - 18 * np.log10(1 + above)
        + 0.8 * below * np.minimum(1, km / 0.5)
        + (18 + 15 * below / roof_height_m) * np.log10(km)
        + ((1.5 if metropolitan else 0.7) * (frequency_mhz / 925 - 1) - 4) * log_f
        - 9 * np.log10(building_spacing_m)
    )
    return np.asarray(32.4 + 20 * np.log10(km) + 20 * log_f + np.maximum(0, to_street + over_rows))


def walfisch_bertoni_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    roof_height_m: Numbers,
    building_spacing_m: Numbers,
) -> Floats:
    """Walfisch and Bertoni (1988). The antenna must be above the roofs, and the receiver below."""
    km, above, down = (
        np.divide(distance_m, 1000),
        tx_height_m - roof_height_m,
        roof_height_m - rx_height_m,
    )
    last_row = (
        5 * np.log10((building_spacing_m / 2) ** 2 + down**2)
        - 9 * np.log10(building_spacing_m)
        + 20 * np.log10(np.arctan(2 * down / building_spacing_m))
    )
    # The curvature term has a pole at the radio horizon.
    grazing = 18 * np.log10(above * np.maximum(1 - km**2 / (17 * above), 0.01))
    return np.asarray(89.55 + last_row + 21 * np.log10(frequency_mhz) + 38 * np.log10(km) - grazing)


def _sakagami_core(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
) -> Floats:
    log_tx = np.log10(tx_height_m)
    town = 7.5 * np.log10(roof_height_m) - 7.1 * np.log10(street_width_m)
    mast = (24.37 - 3.7 * (roof_height_m / tx_height_m) ** 2) * log_tx
    by_distance = (43.42 - 3.1 * log_tx) * (np.log10(distance_m) - 3)
    return np.asarray(town - mast + by_distance + 20 * np.log10(frequency_mhz))


def sakagami_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
    *,
    street_angle_deg: float = 90.0,
) -> Floats:
    """Sakagami-Kuboi, as the Cuenca thesis prints it."""
    core = _sakagami_core(distance_m, frequency_mhz, tx_height_m, roof_height_m, street_width_m)
    return np.asarray(100 + 0.023 * street_angle_deg + core)


def sakagami_extended_loss(
    slant_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
) -> Floats:
    """The extension for receiver height, which is also the NLOS form of 3GPP's RMa."""
    core = _sakagami_core(slant_m, frequency_mhz, tx_height_m, roof_height_m, street_width_m)
    return np.asarray(101 + core - (3.2 * np.log10(11.75 * rx_height_m) ** 2 - 4.97))


def venezuela_colombia_loss(
    distance_m: Numbers, *, area: Literal["urban", "suburban", "open"] = "urban"
) -> Floats:
    """2.4 GHz WLAN in Mérida and Cúcuta, as the Cuenca thesis reports it."""
    return np.asarray(
        {"urban": 51.01, "suburban": 48.73, "open": 51.93}[area] + 22.59 * np.log10(distance_m)
    )
