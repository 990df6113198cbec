"""How far each receiver is from losing its service, and which site gives that service."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.network.best_server import Reception
from geoplan.network.engine import Network
from geoplan.network.signals import BEST_SERVER_FIELDS, Signals
from geoplan.radio.budget import LinkBudget
from geoplan.radio.service import Service
from geoplan.readers.points import ANY_SITE

_OUT_OF_SIGHT_DB = 600.0
"""Taken off a site that lacks the line of sight, so that any site which has it is stronger."""


class Margins(Signals):
    """`margin_db` is 0 or more exactly where a receiver is `covered`."""

    def __init__(self, size: int, budget: LinkBudget, *, in_full: bool = False) -> None:
        """`in_full` keeps what the causes and the capacity need too, which a search does not."""
        keep: dict[str, Any] = (
            {**BEST_SERVER_FIELDS, "sigma_db": float} if in_full else {"sigma_db": float}
        )
        super().__init__(size, budget, keep)
        self._with_rates = in_full or budget.service.asks_rate
        self._los_clearance = budget.service.los_clearance
        self._most_assured = np.full(size, ANY_SITE)

    @property
    def wanted(self) -> Iterable[str]:
        if self._los_clearance is None:
            return self.kept
        return [*self.kept, "fresnel_clearance"]

    def add(self, reception: Reception) -> None:
        before_dbm = self.assured_dbm[reception.rows]
        self.add_server(self._as_server(reception))
        is_more_assured = self.assured_dbm[reception.rows] > before_dbm
        self._most_assured[reception.rows[is_more_assured]] = reception.transmitter
        if self._with_rates:
            self.add_interferer(reception)

    def _as_server(self, reception: Reception) -> Reception:
        """A site that is not in clear view cannot serve, though it still interferes."""
        if self._los_clearance is None:
            return reception
        shortfall = self._los_clearance - reception.values["fresnel_clearance"]
        # The penalty grows with the shortfall, which leads a search toward a clearer spot.
        penalty_db = np.where(shortfall > 0, _OUT_OF_SIGHT_DB + np.log1p(np.abs(shortfall)), 0)
        rx_dbm = reception.values["rx_dbm"] - penalty_db
        return replace(reception, values={**reception.values, "rx_dbm": rx_dbm})

    @property
    def in_sight(self) -> Bools:
        """False where no site has the line of sight that is asked for."""
        if self._los_clearance is None:
            return np.ones(len(self.rx_dbm), bool)
        return np.asarray(self.rx_dbm > -_OUT_OF_SIGHT_DB / 2)

    @cached_property
    def _strongest_db(self) -> Floats:
        shift_db = np.array([site.threshold_shift_db for site in self.sites])[self.transmitter]
        assured_dbm = self.service.assured_dbm(self.rx_dbm, self.kept["sigma_db"])
        return np.asarray(assured_dbm - shift_db - self.service.threshold_dbm)

    @property
    def _needs_other(self) -> Bools:
        """A weaker site may serve where the strongest fails: by a lower threshold, or sigma."""
        return np.asarray(self.covered & (self._strongest_db < 0) & (not self.service.asks_rate))

    @property
    def asked(self) -> Ints:
        """For `serve_points`: the site that serves, wherever that is not the strongest."""
        strongest = np.full(len(self.rx_dbm), ANY_SITE)
        if self._los_clearance is not None:
            strongest = np.where(self.in_sight, self.transmitter, ANY_SITE)
        return np.where(self._needs_other, self._most_assured, strongest)

    @property
    def margin_db(self) -> Floats:
        """With a rate, the least of the level's and both directions'. -inf if none can give it."""
        service = self.service
        level_db = self.assured_dbm - self.service.threshold_dbm
        if not service.asks_rate:
            by_rank = self._needs_other | (service.min_gateways > 1)
            return np.where(by_rank, level_db, self._strongest_db)
        rates_db = np.fmin(self.spare_db("downlink"), self.spare_db("uplink"))
        return np.asarray(np.fmin(level_db, rates_db))


def margins_at(
    network: Network,
    service: Service,
    x: Floats,
    y: Floats,
    heights_m: Floats,
    *,
    in_full: bool = False,
) -> Margins:
    """`heights_m` are above the ground."""
    margins = Margins(len(x), network.budget(service), in_full=in_full)
    network.sweep(x, y, margins, heights_m=heights_m)
    return margins
