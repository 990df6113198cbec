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
    """Calculate the COST 231 Walfisch-Ikegami loss, along a street canyon or over the roofs.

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
    roof_height_m : float or ndarray
        Mean height of the buildings, in metres.
    street_width_m : float or ndarray
        Width of the receiver's street, in metres.
    building_spacing_m : float or ndarray
        Distance between rows of buildings, centre to centre, in metres.
    los : bool
        True for a line-of-sight (LOS) path, False for a blocked (NLOS) path.
    street_angle_deg : float, default 90.0
        Angle between the path and the receiver's street, from 0 to 90 degrees.
    metropolitan : bool, default False
        True for a metropolitan centre, False for a medium city or a suburb.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 800 to 2000 MHz, 20 m to 5 km, a transmitter at 4 to 50 m, and a receiver at 1 to 3 m.
    The roofs must be above the receiver.

    The LOS form uses only the distance and the frequency. If you have no building data, use a
    spacing of 20 to 50 m, a street half as wide, and 3 m of height for each storey. The
    over-rooftop model of ITU-R P.1411 looks similar, but has a constant that is 8.7 dB higher.

    References
    ----------
    .. [1] COST 231 Final Report, EUR 18957, 1999, chapter 4.

    Examples
    --------
    >>> round(float(walfisch_ikegami_loss(1000, 1800, 30, 1.5, 15, 20, 40, los=True)), 1)
    107.7
    """
    # COST 231 Final Report, chapter 4, whose symbols the comments give
    distance_km = np.divide(distance_m, 1000)
    log_f = np.log10(frequency_mhz)
    if los:
        return np.asarray(42.6 + 26 * np.log10(distance_km) + 20 * log_f)

    # L0
    free_space_db = 32.4 + 20 * np.log10(distance_km) + 20 * log_f

    # Lori, for the street's orientation
    angle_deg = np.asarray(street_angle_deg)
    orientation_db = np.select(
        [angle_deg < 35, angle_deg < 55],
        [0.354 * angle_deg - 10, 2.5 + 0.075 * (angle_deg - 35)],
        4.0 - 0.114 * (angle_deg - 55),
    )

    # Lrts, from the last roof down to the street
    roof_to_street_db = (
        -16.9
        - 10 * np.log10(street_width_m)
        + 10 * log_f
        + 20 * np.log10(roof_height_m - rx_height_m)
        + orientation_db
    )

    # Lmsd, over the rows of buildings: Lbsh + ka + kd log d + kf log f - 9 log b
    above_roofs_m = np.maximum(tx_height_m - roof_height_m, 0)
    below_roofs_m = np.maximum(roof_height_m - tx_height_m, 0)
    shadowing_db = -18 * np.log10(1 + above_roofs_m)
    k_a = 54 + 0.8 * below_roofs_m * np.minimum(1, distance_km / 0.5)
    k_d = 18 + 15 * below_roofs_m / roof_height_m
    k_f = (1.5 if metropolitan else 0.7) * (frequency_mhz / 925 - 1) - 4
    multi_screen_db = (
        shadowing_db
        + k_a
        + k_d * np.log10(distance_km)
        + k_f * log_f
        - 9 * np.log10(building_spacing_m)
    )
    return np.asarray(free_space_db + np.maximum(0, roof_to_street_db + multi_screen_db))


def walfisch_bertoni_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    roof_height_m: Numbers,
    building_spacing_m: Numbers,
) -> Floats:
    """Calculate the Walfisch-Bertoni loss over rows of buildings of even height.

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
    roof_height_m : float or ndarray
        Mean height of the buildings, in metres.
    building_spacing_m : float or ndarray
        Distance between rows of buildings, centre to centre, in metres.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 300 to 3000 MHz, and about 200 m to 5 km. The transmitter must be above the roofs, and
    the receiver below them.

    The path must also end before the radio horizon, at ``sqrt(17 H)`` km for an antenna ``H``
    metres above the roofs. The term for the earth's curvature is infinite there, so this function
    limits it to 36 dB.

    References
    ----------
    .. [1] J. Walfisch and H. L. Bertoni, IEEE Transactions on Antennas and Propagation, 36(12),
       1988.

    Examples
    --------
    >>> round(float(walfisch_bertoni_loss(200, 450, 25, 1.5, 15, 40)), 1)
    95.6
    """
    distance_km = np.divide(distance_m, 1000)
    above_roofs_m = tx_height_m - roof_height_m
    drop_m = roof_height_m - rx_height_m
    # Walfisch and Bertoni, 1988: their A, for the geometry of the last row
    last_row_db = (
        5 * np.log10((building_spacing_m / 2) ** 2 + drop_m**2)
        - 9 * np.log10(building_spacing_m)
        + 20 * np.log10(np.arctan(2 * drop_m / building_spacing_m))
    )
    # The curvature term has a pole at the radio horizon.
    grazing_db = 18 * np.log10(
        above_roofs_m * np.maximum(1 - distance_km**2 / (17 * above_roofs_m), 0.01)
    )
    return np.asarray(
        89.55 + last_row_db + 21 * np.log10(frequency_mhz) + 38 * np.log10(distance_km) - grazing_db
    )


def _sakagami_core(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
) -> Floats:
    """The terms that both forms share: Sakagami and Kuboi, 1991."""
    log_tx = np.log10(tx_height_m)
    town_db = 7.5 * np.log10(roof_height_m) - 7.1 * np.log10(street_width_m)
    mast_db = (24.37 - 3.7 * (roof_height_m / tx_height_m) ** 2) * log_tx
    by_distance_db = (43.42 - 3.1 * log_tx) * (np.log10(distance_m) - 3)
    return np.asarray(town_db - mast_db + by_distance_db + 20 * np.log10(frequency_mhz))


def sakagami_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
    *,
    street_angle_deg: float = 90.0,
) -> Floats:
    """Calculate the Sakagami-Kuboi urban loss, in the form that the Cuenca thesis prints.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas along the ground, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    roof_height_m : float or ndarray
        Mean height of the buildings, in metres.
    street_width_m : float or ndarray
        Width of the receiver's street, in metres.
    street_angle_deg : float, default 90.0
        Angle between the path and the receiver's street, from 0 to 90 degrees.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 0.8 to 8 GHz, 100 m to 3 km, a transmitter at 10 to 100 m, and a receiver at 1.5 m,
    according to the thesis [2]_.

    This form has not been checked against the original paper [1]_ or another program. The loss
    grows very quickly when the roofs are higher than the transmitter.

    References
    ----------
    .. [1] S. Sakagami and K. Kuboi, IEICE Transactions, J74-B-II(1), 1991.
    .. [2] M. A. Molina Reino, "Modelo de propagación para la ciudad de Cuenca (Ecuador), en redes
       WLAN operando en 2.4 GHz y 5.8 GHz, en ambientes exteriores", master's thesis, ESPOL, 2017.
    """
    core_db = _sakagami_core(distance_m, frequency_mhz, tx_height_m, roof_height_m, street_width_m)
    return np.asarray(100 + 0.023 * street_angle_deg + core_db)


def sakagami_extended_loss(
    slant_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    roof_height_m: Numbers,
    street_width_m: Numbers,
) -> Floats:
    """Calculate the extended Sakagami loss, which adds a term for the height of the receiver.

    Parameters
    ----------
    slant_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.
    roof_height_m : float or ndarray
        Mean height of the buildings, in metres.
    street_width_m : float or ndarray
        Width of the receiver's street, in metres.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: up to 5 km, a transmitter at 10 to 150 m, a receiver at 1 to 10 m, and roof heights and
    street widths of 5 to 50 m. These are the limits of 3GPP. No frequency range has been checked
    against a source; the preset uses 500 to 8000 MHz.

    This is also the NLOS form of the 3GPP rural macro (RMa) model [1]_, to within 0.05 dB. Other
    formulas share the name "extended Sakagami", and the attribution to [2]_ is recalled, not
    checked.

    References
    ----------
    .. [1] 3GPP TR 38.901, Table 7.4.1-1, RMa NLOS.
    .. [2] K. Kitao and S. Ichitsubo, IEICE Transactions on Communications, E91-B(6), 2008.

    Examples
    --------
    >>> round(float(sakagami_extended_loss(500.812, 944, 30, 1.5, 20, 20)), 1)
    115.8
    """
    core_db = _sakagami_core(slant_m, frequency_mhz, tx_height_m, roof_height_m, street_width_m)
    # The NLOS line of 3GPP TR 38.901 RMa, with the frequency in MHz
    return np.asarray(101 + core_db - (3.2 * np.log10(11.75 * rx_height_m) ** 2 - 4.97))


def venezuela_colombia_loss(
    distance_m: Numbers, *, area: Literal["urban", "suburban", "open"] = "urban"
) -> Floats:
    """Calculate the outdoor Wi-Fi loss measured in Mérida (Venezuela) and Cúcuta (Colombia).

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas, in metres.
    area : {"urban", "suburban", "open"}, default "urban"
        Kind of area around the receiver.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: the 2.4 GHz band, 5 to 150 m, a transmitter at 3 m, and a receiver at 1 m.

    The equation and its range are those that the Cuenca thesis reports [2]_. They have not been
    checked against the original paper [1]_. As printed, an open area has more loss than an urban
    one.

    References
    ----------
    .. [1] N. A. Pérez, J. Herrera, J. R. Uzcátegui and J. B. Peña, "Modelo de propagación en las
       ciudades de Mérida (Venezuela) y Cúcuta (Colombia) para redes WLAN, operando en 2.4 GHz, en
       ambientes exteriores", Universidad, Ciencia y Tecnología, 16(62), 2012.
    .. [2] M. A. Molina Reino, "Modelo de propagación para la ciudad de Cuenca (Ecuador), en redes
       WLAN operando en 2.4 GHz y 5.8 GHz, en ambientes exteriores", master's thesis, ESPOL, 2017.
    """
    return np.asarray(
        {"urban": 51.01, "suburban": 48.73, "open": 51.93}[area] + 22.59 * np.log10(distance_m)
    )
