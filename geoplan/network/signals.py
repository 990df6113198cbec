"""What all the transmitters together deliver at some receivers."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from geoplan._types import Bools, Floats, Ints
from geoplan.models.decibels import NEPERS_PER_DB, as_gain
from geoplan.network.best_server import BestServer, Reception
from geoplan.radio.budget import LinkBudget
from geoplan.radio.carrier import Direction

MOST_SITES = 65_535
BEST_SERVER_FIELDS: dict[str, DTypeLike] = {
    "path_loss_db": np.float32,
    "distance_m": np.float32,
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


class _Air(NamedTuple):
    """What the other sites add at each receiver."""

    downlink_mw: Floats
    uplink_mw: Floats
    contenders: Floats
    """The sum of the activities of the sites that the server takes turns with."""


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
        self.gateways = np.zeros(size, np.int32)
        """Of the sites in `overlap`, those that are LoRa gateways."""
        self._highest_dbm = np.full((self.service.min_gateways, size), -np.inf)
        self._interferers: list[_Interferer] = []

    @property
    def assured_dbm(self) -> Floats:
        """The highest of any site, less its `threshold_shift_db`; for N gateways, the Nth."""
        return np.asarray(self._highest_dbm[-1])

    def add(self, reception: Reception) -> None:
        self.add_server(reception)
        self.add_interferer(reception)

    def add_server(self, reception: Reception) -> None:
        super().add(reception)
        rows = reception.index
        values = reception.values
        site = self.sites[reception.transmitter]
        assured_dbm = self.service.assured_dbm(values["rx_dbm"], values["sigma_db"])
        assured_dbm = assured_dbm - site.threshold_shift_db
        in_reach = self.service.meets_threshold(assured_dbm)
        self.overlap[rows] += in_reach
        if site.is_lora:
            self.gateways[rows] += in_reach
        for held_dbm in self._highest_dbm[:-1]:  # each rank passes the lower of two levels down
            lower_dbm = np.minimum(held_dbm[rows], assured_dbm)
            held_dbm[rows] = np.maximum(held_dbm[rows], assured_dbm)
            assured_dbm = lower_dbm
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

    def with_activity(self, activity: Floats) -> Self:
        """The same levels, with each site sending for this share of the time."""
        changed = copy.copy(self)
        for name in list(vars(changed)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(changed, name)
        changed.budget = self.budget.with_activity(activity)
        return changed

    def _heard_mw(self) -> Iterator[tuple[int, Any, Floats]]:
        """Each other site, its receivers, and its power there within their server's channel."""
        # In the sites' order, so that a sum does not depend on which thread finished first.
        for interferer in sorted(self._interferers, key=lambda each: each.transmitter):
            rows = interferer.rows
            share = self.budget.share_heard(self.transmitter[rows], interferer.transmitter)
            if self.budget.beam and interferer.azimuth_deg is not None:
                off_axis_deg = interferer.azimuth_deg - self.kept["azimuth_deg"][rows]
                share *= as_gain(self.budget.beam.rejection_db(off_axis_deg))
            yield interferer.transmitter, rows, share * interferer.power_mw

    def _sum_air(self, *, own_mast: bool) -> _Air:
        budget = self.budget
        size = len(self.rx_dbm)
        air = _Air(np.zeros(size), np.zeros(size), np.zeros(size))
        for k, rows, heard_mw in self._heard_mw():
            server = self.transmitter[rows]
            if own_mast:
                heard_mw *= budget.mast[server] == budget.mast[k]
            waits = budget.takes_turns(server, k, heard_mw)
            if waits is not None:
                air.contenders[rows] += budget.activity[k] * waits
                heard_mw *= ~waits
            heard_mw *= budget.activity[k]
            air.downlink_mw[rows] += heard_mw
            # The other cell's client is taken to stand to this site as this client stands to that.
            client_db = budget.uplink_less_downlink_db[k]
            if not np.isnan(client_db):
                air.uplink_mw[rows] += heard_mw * 10 ** (client_db / 10)
        return air

    @cached_property
    def _air(self) -> _Air:
        return self._sum_air(own_mast=False)

    @cached_property
    def _air_of_own_mast(self) -> _Air:
        return self._sum_air(own_mast=True)

    @cached_property
    def strongest_interferer(self) -> Ints:
        """-1 where no other site shares the server's channel."""
        strongest = np.full(len(self.rx_dbm), -1)
        most_mw = np.zeros(len(self.rx_dbm))
        for k, rows, heard_mw in self._heard_mw():
            heard_mw *= self.budget.activity[k]
            strongest[rows] = np.where(heard_mw > most_mw[rows], k, strongest[rows])
            most_mw[rows] = np.maximum(most_mw[rows], heard_mw)
        return strongest

    @cached_property
    def airtime_share(self) -> Floats:
        """What is left to the server by the Wi-Fi sites that it takes turns with."""
        return np.asarray(1 / (1 + self._air.contenders))

    def snr_db(self, direction: Direction) -> Floats:
        """The median, as if no other site were sending."""
        return self.budget.sinr_db(direction, self.transmitter, self.rx_dbm, None)

    def _sinr_db(self, direction: Direction) -> Floats:
        if not self._interferers:
            return self.snr_db(direction)
        interference_mw = getattr(self._air, f"{direction}_mw")
        return self.budget.sinr_db(direction, self.transmitter, self.rx_dbm, interference_mw)

    @cached_property
    def sinr_db(self) -> Floats:
        """Of the downlink: the median, with no fade margin."""
        return self._sinr_db("downlink")

    @cached_property
    def uplink_sinr_db(self) -> Floats:
        return self._sinr_db("uplink")

    def faded_sinr_db(self, direction: Direction) -> Floats:
        """After the fade margin. The server's own mast shares its path, and so fades with it."""
        sinr_db = self.sinr_db if direction == "downlink" else self.uplink_sinr_db
        if self.service.reliability == 0.5 or not self.budget.has_shared_mast:
            return np.asarray(sinr_db - self.fade_margin_db)
        signal_dbm = self.budget.traffic_dbm(direction, self.transmitter, self.rx_dbm)
        floor_dbm = self.where_served(signal_dbm) - sinr_db  # the interference and the noise
        own_mw = getattr(self._air_of_own_mast, f"{direction}_mw")
        own_share = own_mw * np.exp(-floor_dbm * NEPERS_PER_DB)
        # Only the rest of the floor rises against the faded signal.
        other_share = (1 - own_share) * np.exp(self.fade_margin_db * NEPERS_PER_DB)
        return np.asarray(sinr_db - 10 * np.log10(own_share + other_share))

    @property
    def rsrp_dbm(self) -> Floats:
        return self.budget.rsrp_dbm(self.transmitter, self.rx_dbm)

    @cached_property
    def fade_margin_db(self) -> Floats:
        return self.service.fade_margin_db(self.kept["sigma_db"])

    def _mbps(self, direction: Direction) -> Floats:
        mbps = self.budget.mbps(direction, self.transmitter, self.faded_sinr_db(direction))
        return mbps * self.airtime_share if self._interferers else mbps

    @cached_property
    def downlink_mbps(self) -> Floats:
        return self._mbps("downlink")

    @cached_property
    def uplink_mbps(self) -> Floats:
        return self._mbps("uplink")

    def spare_db(self, direction: Direction, *, alone: bool = False) -> Floats:
        """How far the faded SINR lies above what the rate asked for needs; -inf if none gives it.

        `alone` leaves out every other site.
        """
        asked_mbps = getattr(self.service, f"min_{direction}_mbps")
        mbps: Floats = np.full(len(self.rx_dbm), asked_mbps, float)
        sinr_db: Floats
        if alone:
            sinr_db = self.snr_db(direction) - self.fade_margin_db
        else:
            sinr_db = self.faded_sinr_db(direction)
            mbps /= self.airtime_share
        return np.asarray(sinr_db - self.budget.needed_snr_db(direction, self.transmitter, mbps))

    @property
    def reached(self) -> Bools:
        """Where enough sites meet the threshold, whatever the rates."""
        return self.overlap >= self.service.min_gateways

    @property
    def uplink_limited(self) -> Bools:
        """Where the downlink would do, but the uplink is too slow or does not reach the site."""
        downlink_holds = self.reached & self.service.meets_downlink(self.downlink_mbps)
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
        return np.asarray(self.reached & self.fast_enough)
