"""What all the transmitters together deliver at some receivers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geoplan._types import Bools, Floats
from geoplan.models.decibels import NEPERS_PER_DB, as_gain
from geoplan.network.best_server import BestServer, Reception
from geoplan.radio.budget import LinkBudget

MOST_SITES = 65_535
BEST_SERVER_FIELDS: dict[str, DTypeLike] = {
    "path_loss_db": np.float32,
    "sigma_db": np.float32,
    "path_class": np.uint8,
    "indoor": bool,
    "in_range": bool,
}


class _Interferer(NamedTuple):
    transmitter: int
    rows: Any
    """The receivers that it reaches, as `Reception.index` gives them."""
    power_mw: Floats
    azimuth_deg: Floats | None
    """Only for a receiver with a beam."""


class Signals(BestServer):
    """Adds to the best server how many sites cover each receiver, its interference and its rates.

    Read its results only once every transmitter has been added.
    """

    def __init__(
        self, size: int, budget: LinkBudget, keep: Mapping[str, DTypeLike] = BEST_SERVER_FIELDS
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
        self._interferers: list[_Interferer] = []

    def add(self, reception: Reception) -> None:
        self.add_server(reception)
        self.add_interferer(reception)

    def add_server(self, reception: Reception) -> None:
        super().add(reception)
        rows = reception.index
        values = reception.values
        assured_dbm = self.service.assured_dbm(values["rx_dbm"], values["sigma_db"])
        assured_dbm = assured_dbm - self.sites[reception.transmitter].threshold_shift_db
        self.overlap[rows] += self.service.meets_threshold(assured_dbm)
        self.assured_dbm[rows] = np.maximum(self.assured_dbm[rows], assured_dbm)

    def add_interferer(self, reception: Reception) -> None:
        transmitter = reception.transmitter
        if not self.budget.interferes(transmitter):
            return
        level_dbm = self.budget.channel_dbm(transmitter, reception.values["rx_dbm"])
        power_mw = np.exp(level_dbm * NEPERS_PER_DB)
        azimuth_deg = reception.values["azimuth_deg"] if self.budget.beam else None
        self._interferers.append(_Interferer(transmitter, reception.index, power_mw, azimuth_deg))

    def where_served(self, values: Floats) -> Floats:
        """NaN at a receiver that no site reaches."""
        return np.where(self.transmitter >= 0, values, np.nan)

    def _interference_mw(self, *, own_mast: bool = False) -> Floats:
        total_mw = np.zeros(len(self.rx_dbm))
        mast = self.budget.mast
        # In the sites' order, so that the sum does not depend on which thread finished first.
        for interferer in sorted(self._interferers, key=lambda each: each.transmitter):
            rows = interferer.rows
            server = self.transmitter[rows]
            share = self.budget.share_heard(server, interferer.transmitter)
            if own_mast:
                share *= mast[server] == mast[interferer.transmitter]
            if self.budget.beam and interferer.azimuth_deg is not None:
                off_axis_deg = interferer.azimuth_deg - self.kept["azimuth_deg"][rows]
                share *= as_gain(self.budget.beam.rejection_db(off_axis_deg))
            total_mw[rows] += share * interferer.power_mw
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
        floor_dbm = signal_dbm - self.sinr_db  # the interference and the noise together
        own_share = self._interference_mw(own_mast=True) * np.exp(-floor_dbm * NEPERS_PER_DB)
        # Only the rest of the floor rises against the faded signal.
        other_share = (1 - own_share) * np.exp(self.fade_margin_db * NEPERS_PER_DB)
        return np.asarray(self.sinr_db - 10 * np.log10(own_share + other_share))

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
    def uplink_limited(self) -> Bools:
        """Where the downlink would do, but the uplink is too slow or does not reach the site."""
        downlink_holds = (self.overlap > 0) & self.service.meets_downlink(self.downlink_mbps)
        return np.asarray(downlink_holds & ~self.service.meets_uplink(self.uplink_mbps))

    @property
    def fast_enough(self) -> Bools:
        """Where both rates hold, whatever the threshold. Everywhere, if no rate is asked for."""
        service = self.service
        if not service.asks_rate:
            return np.ones(len(self.rx_dbm), bool)
        return service.meets_downlink(self.downlink_mbps) & service.meets_uplink(self.uplink_mbps)

    @property
    def covered(self) -> Bools:
        return np.asarray((self.overlap > 0) & self.fast_enough)
