"""The radio at both ends of a backhaul link."""

from dataclasses import dataclass

from geoplan.callers import term
from geoplan.errors import require_between
from geoplan.notes import Notes
from geoplan.radio.gases import gas_loss_db_km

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
        for name, value, low, high, unit, key in (
            ("link's frequency", self.frequency_mhz, 100, 100_000, "MHz", "link_frequency"),
            ("link's power", self.power_dbm, -30, 60, "dBm", "link_power"),
            ("link's gain", self.gain_dbi, -10, 70, "dBi", "link_gain"),
            ("link's threshold", self.threshold_dbm, -150, 0, "dBm", "link_threshold"),
            ("fade margin", self.fade_margin_db, 0, 80, "dB", "fade_margin"),
            ("least clearance", self.min_clearance, -3, 3, "Fresnel radii", "min_clearance"),
            ("loss to air and rain", self.air_loss_db_km or 0, 0, 100, "dB/km", "air_loss"),
        ):
            require_between(name, value, low, high, unit, key)


def air_loss_db_km(radio: BackhaulRadio) -> float:
    if radio.air_loss_db_km is not None:
        return radio.air_loss_db_km
    return gas_loss_db_km(radio.frequency_mhz)


def note_radio(radio: BackhaulRadio, notes: Notes) -> None:
    notes.assume(
        f"Every link sends {radio.power_dbm:g} dBm at {radio.frequency_mhz:g} MHz between aimed "
        f"dishes of {radio.gain_dbi:g} dBi ({term('link_power')}, {term('link_frequency')}, "
        f"{term('link_gain')}). The sites' own radios are not used."
    )
    notes.assume(
        f"A usable link is {radio.fade_margin_db:g} dB or more above {radio.threshold_dbm:g} dBm, "
        f"with a Fresnel clearance of {radio.min_clearance:g} or more ({term('fade_margin')}, "
        f"{term('link_threshold')}, {term('min_clearance')})."
    )
    db_km = round(air_loss_db_km(radio), 1)
    if db_km:
        notes.assume(f"The air adds {db_km:g} dB of loss in each kilometre ({term('air_loss')}).")
    if radio.air_loss_db_km is None and radio.frequency_mhz > _RAIN_FROM_MHZ:
        notes.warn(
            "Above 10 GHz, rain limits a link, and no rain is counted. Give the loss to air and "
            f"rain in your climate with {term('air_loss')}."
        )
