"""The places that a plan is judged on, and what each option does at them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from geoplan._types import Floats, Progress
from geoplan.errors import InputError
from geoplan.network.best_server import Reception
from geoplan.network.coverage.customers import buildings_in
from geoplan.network.coverage.grid import Grid
from geoplan.network.engine import Network
from geoplan.notes import Notes
from geoplan.radio.budget import LinkBudget
from geoplan.settings.terms import term

MOST_PLACES = 6000
MOST_PATHS = 200_000_000
_HULL_MARGIN_M = 50.0


@dataclass(frozen=True)
class Places:
    x: Floats
    y: Floats
    weight: Floats
    """Sums to 1."""
    sampled: bool
    height_m: Floats | None = None
    """Above the ground. By default, that of the job's receiver."""
    total: float = 1.0
    """The users or the buildings that the weights are shares of."""

    @classmethod
    def of_area(cls, outline: Any, resolution_m: float, at_least: int = 0) -> "Places":
        """The centres of `coverage`'s cells: all, or one from each of many small squares."""
        west, south, east, north = outline.bounds
        grid = Grid.over(west, south, east, north, resolution_m)
        grid.require_room()
        rows, cols = np.nonzero(grid.inside(outline))
        if not len(rows):
            raise InputError(
                f"The area holds no cell of {resolution_m:g} m. Use a finer {term('resolution')}."
            )
        side = max(np.sqrt(len(rows) / max(MOST_PLACES, at_least)), 1)
        order = np.random.default_rng(0).permutation(len(rows))
        square = ((rows // side) * grid.cols + cols // side)[order]
        _, first, cells = np.unique(square, return_index=True, return_counts=True)
        x = grid.x[cols[order[first]]]
        y = grid.y[rows[order[first]]]
        return cls(x, y, cells / cells.sum(), len(first) < len(rows))

    @classmethod
    def of_demand(cls, x: Floats, y: Floats, weight: Floats, height_m: Floats) -> "Places":
        share = weight / weight.sum()
        if len(x) <= MOST_PLACES:
            return cls(x, y, share, False, height_m, weight.sum())
        evenly = (np.arange(MOST_PLACES) + 0.5) / MOST_PLACES
        rows, times = np.unique(np.searchsorted(np.cumsum(share), evenly), return_counts=True)
        return cls(x[rows], y[rows], times / MOST_PLACES, True, height_m[rows], weight.sum())

    @classmethod
    def of_roofs(cls, network: Network, outline: Any, needed_by: str = "premises") -> "Places":
        """A point on each building whose centre is in the outline."""
        x, y = buildings_in(network, outline, needed_by)
        return cls.of_demand(x, y, np.ones(len(x)), np.asarray(network.heights_m(x, y)))


def hull(x: Floats, y: Floats, of: str, notes: Notes) -> Any:
    notes.assume("area-from-hull", of=of, hull_margin_m=_HULL_MARGIN_M)
    return shapely.multipoints(np.column_stack([x, y])).convex_hull.buffer(_HULL_MARGIN_M, 4)


@dataclass(frozen=True)
class Levels:
    """A row for each transmitter, and a column for each place."""

    rx_dbm: Floats
    sigma_db: Floats
    wanted = ("sigma_db",)

    @classmethod
    def of(cls, network: Network, places: Places, progress: Progress | None = None) -> "Levels":
        shape = (len(network.transmitters), len(places.x))
        if shape[0] * shape[1] > MOST_PATHS:
            raise InputError(f"{shape[0]:,} antennas are too many to weigh. Give fewer candidates.")
        levels = cls(np.full(shape, -np.inf, np.float32), np.ones(shape, np.float32))
        # Every candidate is heard everywhere: which are rivals is not known until some are chosen.
        alone = replace(network, reach_m=network.reach_m or np.inf, remember=False)
        alone.sweep(places.x, places.y, levels, heights_m=places.height_m, progress=progress)
        return levels

    def add(self, heard: Reception) -> None:
        self.rx_dbm[heard.transmitter, heard.rows] = heard.values["rx_dbm"]
        self.sigma_db[heard.transmitter, heard.rows] = heard.values["sigma_db"]

    def margin_db(self, budget: LinkBudget) -> Floats:
        """Above what each place needs with no interference; below 0 if the uplink fails."""
        service = budget.service
        margin_db = np.empty_like(self.rx_dbm)
        for k, site in enumerate(budget.sites):
            assured_dbm = service.assured_dbm(self.rx_dbm[k], self.sigma_db[k])
            margin_db[k] = assured_dbm - site.threshold_shift_db - service.threshold_dbm
            if service.asks_rate and site.carrier:
                snr_db = budget.sinr_db("uplink", np.array([k]), assured_dbm, None)
                needed_db = site.carrier.uplink.snr_db_for(service.min_uplink_mbps)
                np.fmin(margin_db[k], snr_db - needed_db, out=margin_db[k])
        return margin_db
