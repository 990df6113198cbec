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
    """Plane earth plus a clutter loss, which is 25 dB for large cities (Young, 1952)."""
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
    """Egli (1957), Delisle's form (1985), or the Quito study's. They differ by 10 dB and more."""
    common = 40 * _log_km(distance_m) - 20 * np.log10(tx_height_m)
    log_rx = np.log10(rx_height_m)
    by_band = 20 * np.log10(frequency_mhz)
    delisle = np.where(np.asarray(rx_height_m) <= 10, 76.3 - 10 * log_rx, 85.9 - 20 * log_rx)
    rest = {"original": 87.96 + by_band - 20 * log_rx, "delisle": by_band + delisle, "quito": 139.1}
    return np.asarray(common + rest[variant])


def _receiver_gain(frequency_mhz: Numbers, rx_height_m: Numbers, city: str) -> Floats:
    log_f = np.log10(frequency_mhz)
    low_band = 8.29 * np.log10(1.54 * rx_height_m) ** 2 - 1.1
    by_city = {
        "medium": (1.1 * log_f - 0.7) * rx_height_m - (1.56 * log_f - 0.8),
        "large": np.where(
            np.asarray(frequency_mhz) <= 300, low_band, _large_city_gain(rx_height_m)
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
    suburban = 2 * np.log10(frequency_mhz / 28) ** 2 + 5.4
    return np.asarray(
        {"urban": 0.0, "suburban": suburban, "open": 4.78 * log_f**2 - 18.33 * log_f + 40.94}[area]
    )


def hata_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    area: Area = "urban",
    city: Literal["medium", "large"] = "medium",
) -> Floats:
    """Okumura-Hata (1980)."""
    urban = 69.55 + 26.16 * np.log10(frequency_mhz) + _hata_geometry(distance_m, tx_height_m)
    gain = _receiver_gain(frequency_mhz, rx_height_m, city) + okumura_area_gain(frequency_mhz, area)
    return np.asarray(urban - gain)


def cost231_hata_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    metropolitan: bool = False,
) -> Floats:
    """COST 231's extension of Hata (1999), with the medium-city receiver term throughout."""
    loss = 46.3 + 33.9 * np.log10(frequency_mhz) + _hata_geometry(distance_m, tx_height_m)
    return np.asarray(
        loss - _receiver_gain(frequency_mhz, rx_height_m, "medium") + 3 * metropolitan
    )


def okumura_median_attenuation(distance_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Approximates Okumura's A_mu curves: Hata at their reference heights, less free space."""
    hata = hata_loss(distance_m, frequency_mhz, 200, 3, city="large")
    return np.asarray(hata - free_space_loss(distance_m, frequency_mhz))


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
    """Okumura (1968). Give readings of his two curves, or Hata's approximations are used."""
    median = (
        okumura_median_attenuation(distance_m, frequency_mhz)
        if median_attenuation_db is None
        else median_attenuation_db
    )
    gain = okumura_area_gain(frequency_mhz, area) if area_gain_db is None else area_gain_db
    by_rx = np.where(np.asarray(rx_height_m) <= 3, 10, 20) * np.log10(rx_height_m / 3)
    by_tx = 20 * np.log10(tx_height_m / 200)
    return np.asarray(free_space_loss(distance_m, frequency_mhz) + median - by_tx - by_rx - gain)


def sui_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    terrain: Literal["A", "B", "C"] = "B",
) -> Floats:
    """Erceg et al. (1999), the median. Terrain A is hilly and wooded, C flat and open."""
    a, b, c, per_decade = SUI_TERRAIN[terrain]
    exponent = a - b * tx_height_m + c / tx_height_m
    corrections = 6 * np.log10(frequency_mhz / 2000) - per_decade * np.log10(rx_height_m / 2)
    return np.asarray(
        free_space_loss(100, frequency_mhz)
        + 10 * exponent * np.log10(distance_m / 100)
        + corrections
    )
