"""The radio at both ends of a backhaul link."""

from dataclasses import dataclass

from geoplan.notes import Notes
from geoplan.radio.gases import gas_loss_db_km
from geoplan.settings.checks import check_fields
from geoplan.settings.premises import BACKHAUL

_RAIN_FROM_MHZ = 10_000.0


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
    """

    frequency_mhz: float = 5800.0
    power_dbm: float = 20.0
    gain_dbi: float = 23.0
    threshold_dbm: float = -75.0
    fade_margin_db: float = 10.0
    min_clearance: float = 0.6
    air_loss_db_km: float | None = None

    def __post_init__(self) -> None:
        check_fields(self, BACKHAUL)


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
    if radio.air_loss_db_km is None and radio.frequency_mhz > _RAIN_FROM_MHZ:
        notes.warn("rain-not-counted")
