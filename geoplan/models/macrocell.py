"""Empirical models of the median loss from a high antenna. They do not tell LOS from NLOS."""

from typing import Literal

import numpy as np

from geoplan._types import Floats, Numbers
from geoplan.models.physical import free_space_loss

# a, b and c of the exponent, and dB for each decade of receiver height.
SUI_TERRAIN = {
    "A": (4.6, 0.0075, 12.6, 10.8),
    "B": (4.0, 0.0065, 17.1, 10.8),
    "C": (3.6, 0.005, 20.0, 20.0),
}

Area = Literal["urban", "suburban", "open"]


def _log_km(distance_m: Numbers) -> Floats:
    return np.asarray(np.log10(distance_m) - 3)


def young_loss(
    distance_m: Numbers, tx_height_m: Numbers, rx_height_m: Numbers, *, clutter_db: float = 25.0
) -> Floats:
    """Calculate Young's loss: the plane-earth loss plus a fixed clutter loss.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas along the ground, in metres.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.
    clutter_db : float, default 25.0
        Clutter loss, in dB. The default is the value for large cities.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 150 to 3700 MHz, from measurements in New York. No limits of distance or height are
    known. Neither the range nor the equation has been checked against the paper.

    The frequency has an effect only through your choice of `clutter_db`. On short paths the result
    can be below the free-space loss.

    References
    ----------
    .. [1] W. R. Young, Bell System Technical Journal, 31(6), 1952.
    """
    # Young, 1952
    return np.asarray(
        40 * np.log10(distance_m) - 20 * np.log10(tx_height_m * rx_height_m) + clutter_db
    )


def egli_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    variant: Literal["original", "delisle", "quito"] = "original",
) -> Floats:
    """Calculate Egli's median loss over gently rolling terrain.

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
    variant : {"original", "delisle", "quito"}, default "original"
        Form of the equation: Egli's [1]_, Delisle's [2]_ or the Quito study's [3]_. The last one
        ignores the frequency and the receiver height.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 40 to 1000 MHz, and about 1 to 50 km. The "quito" variant is for 928 to 960 MHz only.

    The variants differ by 10 dB and more, so one cannot replace another. Delisle's form has a step
    of 0.4 dB at a receiver height of 10 m. On short paths the result can be below the free-space
    loss.

    References
    ----------
    .. [1] J. J. Egli, Proceedings of the IRE, 45(10), 1957.
    .. [2] G. Y. Delisle et al., IEEE Transactions on Vehicular Technology, 34(2), 1985.
    .. [3] A. Quistial et al., Revista Politécnica, 41(2), 2018, Table 1.

    Examples
    --------
    >>> round(float(egli_loss(1000, 150, 30, 1.5)), 1)
    98.4
    """
    common_db = 40 * _log_km(distance_m) - 20 * np.log10(tx_height_m)
    log_rx = np.log10(rx_height_m)
    by_frequency_db = 20 * np.log10(frequency_mhz)
    # Delisle et al., 1985: the receiver's height counts for less up to 10 m.
    delisle_db = np.where(np.asarray(rx_height_m) <= 10, 76.3 - 10 * log_rx, 85.9 - 20 * log_rx)
    rest_db = {
        # Egli, 1957: the plane-earth loss and 20 log(f / 40)
        "original": 87.96 + by_frequency_db - 20 * log_rx,
        "delisle": by_frequency_db + delisle_db,
        # Quistial et al., 2018, Table 1
        "quito": 139.1,
    }
    return np.asarray(common_db + rest_db[variant])


def _receiver_gain(frequency_mhz: Numbers, rx_height_m: Numbers, city: str) -> Floats:
    """Hata's a(hm)."""
    log_f = np.log10(frequency_mhz)
    low_band_db = 8.29 * np.log10(1.54 * rx_height_m) ** 2 - 1.1
    by_city = {
        "medium": (1.1 * log_f - 0.7) * rx_height_m - (1.56 * log_f - 0.8),
        "large": np.where(
            np.asarray(frequency_mhz) <= 300, low_band_db, _large_city_gain(rx_height_m)
        ),
    }
    return np.asarray(by_city[city])


def _large_city_gain(rx_height_m: Numbers) -> Floats:
    return np.asarray(3.2 * np.log10(11.75 * rx_height_m) ** 2 - 4.97)


def _hata_geometry(distance_m: Numbers, tx_height_m: Numbers) -> Floats:
    log_tx = np.log10(tx_height_m)
    return np.asarray((44.9 - 6.55 * log_tx) * _log_km(distance_m) - 13.82 * log_tx)


def okumura_area_gain(frequency_mhz: Numbers, area: Area) -> Floats:
    """Hata's fit to Okumura's curves."""
    log_f = np.log10(frequency_mhz)
    gain_db = {
        "urban": 0.0,
        "suburban": 2 * np.log10(frequency_mhz / 28) ** 2 + 5.4,
        "open": 4.78 * log_f**2 - 18.33 * log_f + 40.94,
    }
    return np.asarray(gain_db[area])


def hata_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    area: Area = "urban",
    city: Literal["medium", "large"] = "medium",
) -> Floats:
    """Calculate the Okumura-Hata median loss.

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
    area : {"urban", "suburban", "open"}, default "urban"
        Kind of area around the receiver.
    city : {"medium", "large"}, default "medium"
        Size of the city, which selects the correction for receiver height. Use "medium" for small
        cities too.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 150 to 1500 MHz, 1 to 20 km, a transmitter at 30 to 200 m, and a receiver at 1 to 10 m.

    Hata gives no large-city correction between 200 and 400 MHz. This function changes from his
    lower form to his upper form at 300 MHz. Suburban and open areas normally take the "medium"
    city.

    References
    ----------
    .. [1] M. Hata, IEEE Transactions on Vehicular Technology, 29(3), 1980.

    Examples
    --------
    >>> round(float(hata_loss(2000, 869, 30, 1)), 1)
    137.9
    """
    # Hata, 1980: the urban loss, less the corrections for the receiver and the area
    urban_db = 69.55 + 26.16 * np.log10(frequency_mhz) + _hata_geometry(distance_m, tx_height_m)
    gain_db = _receiver_gain(frequency_mhz, rx_height_m, city) + okumura_area_gain(
        frequency_mhz, area
    )
    return np.asarray(urban_db - gain_db)


def cost231_hata_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    metropolitan: bool = False,
) -> Floats:
    """Calculate the median loss with the COST 231 extension of Hata's model.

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
    metropolitan : bool, default False
        If True, add 3 dB for a metropolitan centre. Use False for medium cities and suburbs.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 1500 to 2000 MHz, 1 to 20 km, a transmitter at 30 to 200 m and above the nearby roofs,
    and a receiver at 1 to 10 m.

    The medium-city correction for receiver height is always used. Many programs use the large-city
    correction in metropolitan centres. The two differ by 0.04 dB for a receiver at 1.5 m, but by
    about 16 dB at 10 m.

    References
    ----------
    .. [1] COST 231 Final Report, EUR 18957, 1999, chapter 4.

    Examples
    --------
    >>> round(float(cost231_hata_loss(1000, 1500, 30, 1.5)), 2)
    133.52
    """
    # COST 231 Final Report, chapter 4
    loss_db = 46.3 + 33.9 * np.log10(frequency_mhz) + _hata_geometry(distance_m, tx_height_m)
    centre_db = 3.0 if metropolitan else 0.0
    return np.asarray(loss_db - _receiver_gain(frequency_mhz, rx_height_m, "medium") + centre_db)


def okumura_median_attenuation(distance_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Approximates Okumura's A_mu curves: Hata at their reference heights, less free space."""
    hata_db = hata_loss(distance_m, frequency_mhz, 200, 3, city="large")
    return np.asarray(hata_db - free_space_loss(distance_m, frequency_mhz))


def okumura_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    area: Area = "urban",
    median_attenuation_db: float | None = None,
    area_gain_db: float | None = None,
) -> Floats:
    """Calculate Okumura's median loss, from readings of his curves or an approximation to them.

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
    area : {"urban", "suburban", "open"}, default "urban"
        Kind of area around the receiver. It is ignored if `area_gain_db` is given.
    median_attenuation_db : float, optional
        Reading of Okumura's curve of median attenuation relative to free space, in dB. By default
        it is approximated.
    area_gain_db : float, optional
        Reading of Okumura's curve of area gain, in dB. By default it is approximated.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 150 to 1920 MHz, 1 to 100 km, a transmitter at 30 to 1000 m, and a receiver up to 10 m,
    if you give both readings. The default approximations hold only for 150 to 1500 MHz and 1 to
    20 km.

    The approximations are derived from Hata's formulas [2]_, and are not Okumura's own values. At
    50 km the median attenuation is 5.5 dB too low. The complete model has not been checked against
    an outside source.

    References
    ----------
    .. [1] Y. Okumura et al., Review of the Electrical Communication Laboratory, 16(9-10), 1968.
    .. [2] M. Hata, IEEE Transactions on Vehicular Technology, 29(3), 1980.
    """
    median_db = (
        okumura_median_attenuation(distance_m, frequency_mhz)
        if median_attenuation_db is None
        else median_attenuation_db
    )
    gain_db = okumura_area_gain(frequency_mhz, area) if area_gain_db is None else area_gain_db
    # Okumura et al., 1968: the height gains are from 3 m and 200 m, where his curves were drawn.
    rx_gain_db = np.where(np.asarray(rx_height_m) <= 3, 10, 20) * np.log10(rx_height_m / 3)
    tx_gain_db = 20 * np.log10(tx_height_m / 200)
    return np.asarray(
        free_space_loss(distance_m, frequency_mhz) + median_db - tx_gain_db - rx_gain_db - gain_db
    )


def sui_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    terrain: Literal["A", "B", "C"] = "B",
) -> Floats:
    """Calculate the median loss of the SUI (Erceg) model for suburban fixed wireless links.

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
    terrain : {"A", "B", "C"}, default "B"
        A is hilly and wooded, C is flat and open, and B lies between them.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: 100 m to 8 km, a transmitter at 10 to 80 m, and a receiver at 2 to 10 m. The measurements
    were made at 1.9 GHz, but the model is often used at higher frequencies.

    Some programs add the shadowing as a fixed term, and this function does not. Its standard
    deviation is 10.6, 9.6 and 8.2 dB for terrain A, B and C.

    References
    ----------
    .. [1] V. Erceg et al., IEEE Journal on Selected Areas in Communications, 17(7), 1999.
    .. [2] IEEE 802.16.3c-01/29.

    Examples
    --------
    >>> round(float(sui_loss(150, 1900, 10, 2)), 1)
    87.8
    """
    # Erceg et al., 1999, with the corrections of IEEE 802.16.3c-01/29 for frequency and height
    a, b, c, db_per_decade = SUI_TERRAIN[terrain]
    exponent = a - b * tx_height_m + c / tx_height_m
    corrections_db = 6 * np.log10(frequency_mhz / 2000) - db_per_decade * np.log10(rx_height_m / 2)
    return np.asarray(
        free_space_loss(100, frequency_mhz)
        + 10 * exponent * np.log10(distance_m / 100)
        + corrections_db
    )
