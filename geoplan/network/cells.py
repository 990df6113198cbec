"""What all the transmitters together deliver at some receivers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from geoplan._types import Bools, Floats
from geoplan.models.decibels import NEPERS_A_DB, as_gain
from geoplan.network.best_server import BestServer, Reception
from geoplan.radio.budget import LinkBudget

MOST_SITES = 65_535
_ANY_MBPS = 1e-9
OF_BEST: dict[str, DTypeLike] = {
    "path_loss_db": np.float32,
    "sigma_db": np.float32,
    "path_class": np.uint8,
    "indoor": bool,
    "in_range": bool,
}


class Cells(BestServer):
    """Adds to the best server how many sites cover each receiver, its interference and its rates.

    Read its results only once every transmitter has been added.
    """

    def __init__(
        self, size: int, budget: LinkBudget, keep: Mapping[str, DTypeLike] = OF_BEST
    ) -> None:
        # An aimed antenna hears each interferer by its angle from the server.
        aim: dict[str, DTypeLike] = {"azimuth_deg": float} if budget.beam else {}
        super().__init__(size, {**aim, **keep})
        self.budget = budget
        self.sites = budget.sites
        self.service = budget.service
        self.overlap = np.zeros(size, np.int32)
        self.assured_dbm = np.full(size, -np.inf)
        """The highest of any site, less its `threshold_shift_db`."""
        self._interferers: list[tuple[int, Any, Floats, Floats | None]] = []

    def add(self, heard: Reception) -> None:
        self.add_server(heard)
        self.add_interferer(heard)

    def add_server(self, heard: Reception) -> None:
        super().add(heard)
        rows = heard.index
        values = heard.values
        assured_dbm = self.service.assured_dbm(values["rx_dbm"], values["sigma_db"])
        assured_dbm = assured_dbm - self.sites[heard.transmitter].threshold_shift_db
        self.overlap[rows] += assured_dbm >= self.service.threshold_dbm
        self.assured_dbm[rows] = np.maximum(self.assured_dbm[rows], assured_dbm)

    def add_interferer(self, heard: Reception) -> None:
        if self.budget.interferes(k := heard.transmitter):
            level_dbm = self.budget.channel_dbm(k, heard.values["rx_dbm"])
            aim_deg = heard.values["azimuth_deg"] if self.budget.beam else None
            self._interferers.append((k, heard.index, np.exp(level_dbm * NEPERS_A_DB), aim_deg))

    def where_served(self, values: Floats) -> Floats:
        """NaN at a receiver that no site reaches."""
        return np.where(self.transmitter >= 0, values, np.nan)

    def _interference_mw(self, *, own_mast: bool = False) -> Floats:
        total_mw = np.zeros(len(self.rx_dbm))
        mast = self.budget.mast
        # In the sites' order, so that the sum does not depend on which thread finished first.
        for k, rows, milliwatts, aim_deg in sorted(self._interferers, key=lambda each: each[0]):
            share = self.budget.share_heard(self.transmitter[rows], k)
            if own_mast:
                share *= mast[self.transmitter[rows]] == mast[k]
            if self.budget.beam and aim_deg is not None:
                off_axis_deg = aim_deg - self.kept["azimuth_deg"][rows]
                share *= as_gain(self.budget.beam.rejection_db(off_axis_deg))
            total_mw[rows] += share * milliwatts
        return total_mw

    @cached_property
    def sinr_db(self) -> Floats:
        """The median, with no fade margin."""
        total_mw = self._interference_mw() if self._interferers else None
        return self.budget.sinr_db(self.transmitter, self.rx_dbm, total_mw)

    @cached_property
    def faded_sinr_db(self) -> Floats:
        """After the fade margin. The server's own mast shares its path, and so fades with it."""
        if self.service.reliability == 0.5 or not self.budget.has_shared_mast:
            return np.asarray(self.sinr_db - self.fade_margin_db)
        signal_dbm = self.where_served(self.budget.channel_dbm(self.transmitter, self.rx_dbm))
        against_db = self.sinr_db - signal_dbm
        own_share = self._interference_mw(own_mast=True) * np.exp(against_db * NEPERS_A_DB)
        rest = (1 - own_share) * np.exp(self.fade_margin_db * NEPERS_A_DB)
        return np.asarray(self.sinr_db - 10 * np.log10(own_share + rest))

    @property
    def rsrp_dbm(self) -> Floats:
        return self.budget.rsrp_dbm(self.transmitter, self.rx_dbm)

    @cached_property
    def fade_margin_db(self) -> Floats:
        return self.service.fade_margin_db(self.kept["sigma_db"])

    @property
    def uplink_snr_db(self) -> Floats:
        return self.budget.uplink_snr_db(self.transmitter, self.rx_dbm)

    @cached_property
    def downlink_mbps(self) -> Floats:
        return self.budget.mbps("downlink", self.transmitter, self.faded_sinr_db)

    @cached_property
    def uplink_mbps(self) -> Floats:
        return self.budget.mbps(
            "uplink", self.transmitter, self.uplink_snr_db - self.fade_margin_db
        )

    @property
    def _downlink_holds(self) -> Bools:
        least_mbps = max(self.service.min_downlink_mbps, _ANY_MBPS)
        return np.asarray((self.overlap > 0) & (self.downlink_mbps >= least_mbps))

    @property
    def uplink_limited(self) -> Bools:
        """Where the downlink would do, but the uplink is too slow or does not reach the site."""
        least_mbps = max(self.service.min_uplink_mbps, _ANY_MBPS)
        return np.asarray(self._downlink_holds & (self.uplink_mbps < least_mbps))

    @property
    def fast_enough(self) -> Bools:
        """Where both rates hold, whatever the threshold. Everywhere, if no rate is asked for."""
        service = self.service
        if not service.asks_rate:
            return np.ones(len(self.rx_dbm), bool)
        down = self.downlink_mbps >= max(service.min_downlink_mbps, _ANY_MBPS)
        return np.asarray(down & ~(self.uplink_mbps < max(service.min_uplink_mbps, _ANY_MBPS)))

    @property
    def covered(self) -> Bools:
        return np.asarray((self.overlap > 0) & self.fast_enough)
