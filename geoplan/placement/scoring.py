"""What a set of antennas delivers together at the places, interference included."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geoplan._types import Floats
from geoplan.network.best_server import Reception
from geoplan.network.signals import Signals
from geoplan.placement import channels as channel_plan
from geoplan.placement.options import Options
from geoplan.placement.places import Levels, Places
from geoplan.radio.budget import LinkBudget
from geoplan.radio.sites import Site

_AMPLE_SINR_DB = 25.0
# Five points of quality are worth one of coverage.
_QUALITY_WEIGHT = 0.2


@dataclass(frozen=True, eq=False)
class Antenna:
    """A transmitter of the options, as it is now aimed, and its levels at the places."""

    k: int
    site: Site
    rx_dbm: Floats
    sigma_db: Floats
    bearing_deg: Floats

    def on_channel(self, channel: str) -> "Antenna":
        return replace(self, site=replace(self.site, channel=channel))


class Score(NamedTuple):
    covered: float
    quality: float
    """Shannon's capacity, as a share of that at an ample SINR."""

    @property
    def merit(self) -> float:
        return self.covered + _QUALITY_WEIGHT * self.quality


@dataclass(frozen=True)
class Scorer:
    options: Options
    places: Places
    levels: Levels
    channels: Sequence[str]

    def antenna(self, k: int) -> Antenna:
        transmitter = self.options.network.transmitters[k]
        places = self.places
        east_m = places.x - transmitter.mast.x
        north_m = places.y - transmitter.mast.y
        rx_dbm = self.levels.rx_dbm[k].astype(float)
        sigma_db = self.levels.sigma_db[k]
        return Antenna(
            k, transmitter.site, rx_dbm, sigma_db, np.degrees(np.arctan2(east_m, north_m))
        )

    def existing(self) -> list[Antenna]:
        return [self.antenna(k) for k in range(len(self.options.existing))]

    def with_options(self, held: list[Antenna], plan: Sequence[int]) -> list[Antenna]:
        """`held`, then the antennas of these options on the channels that harm least."""
        new = [self.antenna(k) for option in plan for k in self.options.transmitters_of(option)]
        if self.channels and new:
            rx_dbm = np.array([antenna.rx_dbm for antenna in (*held, *new)])
            conflict = channel_plan.conflicts(rx_dbm, self.places.weight)
            fixed = [antenna.site.channel for antenna in held]
            given = channel_plan.assign(conflict, fixed, self.channels)
            new = [antenna.on_channel(name) for antenna, name in zip(new, given, strict=True)]
        return [*held, *new]

    def score(self, antennas: Sequence[Antenna], rows: Any = slice(None)) -> Score:
        """Of all the places, or the part of it that these `rows` give."""
        if not antennas:
            return Score(0.0, 0.0)
        weight = self.places.weight[rows]
        cells = self.signals(antennas, rows)
        sinr_db = np.minimum(np.nan_to_num(cells.sinr_db, nan=-np.inf), _AMPLE_SINR_DB)
        quality = np.log1p(10 ** (sinr_db / 10)) / np.log1p(10 ** (_AMPLE_SINR_DB / 10))
        quality *= cells.airtime_share
        return Score(float(weight @ cells.covered), float(weight @ quality))

    def median_sinr_db(self, antennas: Sequence[Antenna]) -> float:
        """Among the places that some site reaches."""
        cells = self.signals(antennas, slice(None))
        sinr_db = cells.sinr_db[cells.transmitter >= 0]
        weight = self.places.weight[cells.transmitter >= 0]
        return round(float(np.quantile(sinr_db, 0.5, weights=weight, method="inverted_cdf")), 1)

    def signals(self, antennas: Sequence[Antenna], rows: Any) -> Signals:
        weight = self.places.weight[rows]
        options = self.options
        sites = [antenna.site for antenna in antennas]
        budget = LinkBudget(sites, options.service, options.network.receiver)
        cells = Signals(len(weight), budget, {"sigma_db": float})
        every = np.arange(len(weight))
        for k, antenna in enumerate(antennas):
            values = {
                "rx_dbm": antenna.rx_dbm[rows],
                "sigma_db": antenna.sigma_db[rows],
                "azimuth_deg": antenna.bearing_deg[rows],
            }
            cells.add(Reception(k, every, values))
        return cells
