"""The two ends of a link, and the budget between them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.notes import Notes
from geoplan.radio.antennas import DEFAULT_BEAMWIDTH_DEG, OMNI_DEG, Sector
from geoplan.radio.carrier import Carrier
from geoplan.radio.features import Features


@dataclass(frozen=True)
class Site:
    """One transmitter, as its row in the sites table gives it."""

    id: str
    lat: float
    lon: float
    height_m: float
    frequency_mhz: float
    power_dbm: float
    gain_dbi: float = 0.0
    loss_db: float = 0.0
    on_roof: bool = False
    sector: Sector | None = None
    power_known: bool = True
    """False when the table gave no power, and `power_dbm` is a stand-in 0."""
    channel: str = ""
    model: str = ""
    """A model for this site alone, in place of the job's."""
    carrier: Carrier | None = None
    """From its row's technology, or else from the job's device."""
    states_technology: bool = False
    bandwidth_mhz: float | None = None
    subcarrier_khz: float | None = None
    """This and `bandwidth_mhz` are as the row states them. `carrier` has those in force."""
    rsrp_shift_db: float = 0.0
    """Taken off channel power to give `rx_dbm`, in a job whose levels are RSRP."""
    threshold_shift_db: float = 0.0
    """Added to the job's threshold, where sites of several kinds each have their own."""
    above_sea: bool = False
    """`height_m` is the antenna's altitude. Its mast has the height above the ground."""
    pci: str = ""
    ssid: str = ""
    """This and `pci` are what a phone in the field shows for the site."""
    mast_id: str = ""
    """The name of its mast, as `name_masts` gave it."""
    features: Features = field(default_factory=Features)
    activity: float | None = None
    """The share of the time that it sends, where a job has worked that out from its traffic."""
    is_overloaded: bool = False

    @property
    def is_lora(self) -> bool:
        return self.carrier is not None and self.carrier.technology == "lora"

    @property
    def eirp_dbm(self) -> float:
        return self.power_dbm + self.gain_dbi - self.loss_db

    @property
    def azimuth_deg(self) -> float:
        """Where the antenna points; north for an omni."""
        return self.sector.azimuth_deg if self.sector else 0.0

    def without_beam_from_gain(self) -> Self:
        """With the antenna that version 1 model files were fitted with: gain narrows no beam."""
        sector = self.sector
        if not (sector and sector.from_gain):
            return self
        if sector.beamwidth_deg == OMNI_DEG:
            return replace(self, sector=None)
        usual: dict[str, Any] = {sector.from_gain: DEFAULT_BEAMWIDTH_DEG}
        return replace(
            self, sector=replace(sector, **usual, vertical_side_lobe_db=30.0, from_gain="")
        )

    def note_antenna(self, notes: Notes) -> None:
        if not (self.sector and self.sector.from_gain):
            return
        column = self.sector.from_gain
        notes.assume(
            "omni-beam-from-gain"
            if self.sector.beamwidth_deg == OMNI_DEG
            else "sector-beam-from-gain",
            impact_db=7,
            gain_dbi=self.gain_dbi,
            field=column,
            width_deg=getattr(self.sector, column),
        )

    def pattern_loss_db(self, paths: Paths) -> Floats:
        return self.sector.loss_db(*paths.direction_deg) if self.sector else np.zeros(len(paths))
