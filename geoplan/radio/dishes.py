"""The radio at both ends of a backhaul link."""

from dataclasses import dataclass

import numpy as np

from geoplan._types import Floats
from geoplan.notes import Notes
from geoplan.radio.carrier import DMG_FROM_MHZ, Carrier
from geoplan.radio.fading import multipath_outage_percent, rain_outage_percent
from geoplan.radio.features import DataSheet, Features
from geoplan.radio.gases import gas_loss_db_km
from geoplan.radio.rates import thermal_noise_dbm
from geoplan.settings.checks import check_fields
from geoplan.settings.premises import BACKHAUL

_RAIN_FROM_MHZ = 10_000.0
_USUAL_BANDWIDTH_MHZ = 40.0


@dataclass(frozen=True, kw_only=True)
class BackhaulRadio:
    """The radio at both ends of every backhaul link, and what makes a link usable.

    The defaults are typical of a 5 GHz bridge, not of any one product.

    Parameters
    ----------
    frequency_mhz : float, default 5800.0
        The frequency, in MHz.
    power_dbm : float, default 20.0
        The transmit power, in dBm.
    gain_dbi : float, default 23.0
        The gain of each dish less its cable loss, in dBi.
    threshold_dbm : float, default -75.0
        The weakest level that gives the rate which you need, in dBm.
    fade_margin_db : float, default 10.0
        A usable link is at least this far above the threshold, in dB.
    min_clearance : float, default 0.6
        A usable link has at least this clearance, in radii of the first Fresnel zone.
    air_loss_db_km : float, optional
        The loss to air and rain, in dB for each kilometre. The default is that of the air's
        gases alone (ITU-R P.676): 15 at 60 GHz, where oxygen absorbs, and 0.01 at 5.8 GHz.
    bandwidth_mhz : float, optional
        The width of the channel, in MHz. The default is 40, or 2160 from 57 GHz.
    streams : int, default 2
        The spatial streams. A dish has one on each polarisation.
    rate_table : str, optional
        The radio's own rates, as steps such as "100 at -80 dBm; 400 at -65 dBm". The default is
        the rates of Wi-Fi.
    rain_mm_h : float, default 42.0
        The rain that is exceeded for 0.01% of the year, in mm/h (ITU-R P.837).
    """

    frequency_mhz: float = 5800.0
    power_dbm: float = 20.0
    gain_dbi: float = 23.0
    threshold_dbm: float = -75.0
    fade_margin_db: float = 10.0
    min_clearance: float = 0.6
    air_loss_db_km: float | None = None
    bandwidth_mhz: float | None = None
    streams: int = 2
    rate_table: str | None = None
    rain_mm_h: float = 42.0

    def __post_init__(self) -> None:
        check_fields(self, BACKHAUL)
        carrier_of(self)


def carrier_of(radio: BackhaulRadio) -> Carrier:
    data_sheet = DataSheet.from_text(radio.rate_table) if radio.rate_table else None
    features = Features(streams=int(radio.streams), data_sheet=data_sheet)
    bandwidth_mhz = radio.bandwidth_mhz
    if bandwidth_mhz is None and radio.frequency_mhz < DMG_FROM_MHZ:
        bandwidth_mhz = _USUAL_BANDWIDTH_MHZ
    return Carrier.of("wifi", radio.frequency_mhz, bandwidth_mhz, None, features)


def rate_mbps(radio: BackhaulRadio, rx_dbm: Floats) -> Floats:
    """In clear weather, for both directions together. It is 0 below the threshold."""
    carrier = carrier_of(radio)
    noise_dbm = thermal_noise_dbm(carrier.bandwidth_mhz) + carrier.client_noise_figure_db
    return np.where(rx_dbm >= radio.threshold_dbm, carrier.downlink.at(rx_dbm - noise_dbm), 0)


def availability(
    radio: BackhaulRadio, margin_db: Floats, distance_m: Floats, altitudes_m: Floats
) -> Floats:
    """The share of the year for which the level stays above the threshold."""
    distance_km = distance_m / 1000
    ghz = radio.frequency_mhz / 1000
    # Any rain that the user put in the air's loss must not count twice.
    allowance_db_km = max(air_loss_db_km(radio) - gas_loss_db_km(radio.frequency_mhz), 0)
    dry_margin_db = margin_db + allowance_db_km * distance_km
    percent = rain_outage_percent(dry_margin_db, distance_km, ghz, radio.rain_mm_h)
    percent = percent + multipath_outage_percent(dry_margin_db, distance_km, ghz, altitudes_m)
    return np.where(dry_margin_db > 0, np.maximum(1 - percent / 100, 0), 0)


def air_loss_db_km(radio: BackhaulRadio) -> float:
    if radio.air_loss_db_km is not None:
        return radio.air_loss_db_km
    return gas_loss_db_km(radio.frequency_mhz)


def note_radio(radio: BackhaulRadio, notes: Notes) -> None:
    notes.assume(
        "link-radio",
        power_dbm=radio.power_dbm,
        frequency_mhz=radio.frequency_mhz,
        gain_dbi=radio.gain_dbi,
    )
    notes.assume(
        "usable-link",
        fade_margin_db=radio.fade_margin_db,
        threshold_dbm=radio.threshold_dbm,
        min_clearance=radio.min_clearance,
    )
    db_km = round(air_loss_db_km(radio), 1)
    if db_km:
        notes.assume("air-loss", db_km=db_km)
    if not radio.rate_table:
        carrier = carrier_of(radio)
        notes.assume("link-rates", bandwidth_mhz=carrier.bandwidth_mhz, streams=carrier.streams)
    notes.assume("link-availability", rain_mm_h=radio.rain_mm_h)
    is_usual_rain = radio.rain_mm_h == BackhaulRadio.rain_mm_h and radio.air_loss_db_km is None
    if is_usual_rain and radio.frequency_mhz > _RAIN_FROM_MHZ:
        notes.warn("rain-guessed", rain_mm_h=radio.rain_mm_h)
