"""Why a place is not served, and what would mend that."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry import paths
from geoplan.models.physical import free_space_loss
from geoplan.network.signals import Signals
from geoplan.notes import Note, note
from geoplan.radio.carrier import Direction


class Cause(IntEnum):
    """The value is its code in a raster, where 0 is no data. `key` is its name in a table."""

    SERVED = 1
    BUILDING = 2
    TREES = 3
    TERRAIN = 4
    WALLS = 5
    WEAK = 6
    INTERFERENCE = 7
    UPLINK = 8
    CAPACITY = 9
    GATEWAYS = 10
    RADIO = 11
    CLEARANCE = 12

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def label(self) -> Note:
        return note(f"why-{self.key}")

    @property
    def remedy(self) -> Note:
        return note(f"mend-{self.key}")


_BLOCKED_BY = np.zeros(len(paths.CLASS_NAMES) + 1, np.uint8)
_BLOCKED_BY[[paths.BUILDING, paths.TREE, paths.TERRAIN]] = (
    Cause.BUILDING,
    Cause.TREES,
    Cause.TERRAIN,
)


class Causes(NamedTuple):
    code: Ints
    interferer: Ints
    """The site that interferes most, where that is the cause; else -1."""
    shortfall_db: Floats
    """How much more signal, or less interference, would serve; NaN if no amount would."""


def find_causes(
    signals: Signals, carried: Bools | None = None, in_sight: Bools | None = None
) -> Causes:
    """The first that applies of: line of sight, level, downlink, uplink and capacity.

    `carried` is False where a place is in reach, but its traffic does not fit.
    """
    size = len(signals.rx_dbm)
    code = np.full(size, Cause.SERVED, np.uint8)
    shortfall_db = np.full(size, np.nan)
    interferer = np.full(size, -1)

    def blame(fails: Bools, cause: Cause, short_db: Floats | None = None) -> None:
        rows = fails & (code == Cause.SERVED)
        code[rows] = cause
        if short_db is not None:
            shortfall_db[rows] = short_db[rows]

    if in_sight is not None:
        blame(~in_sight, Cause.CLEARANCE)
    level_short_db = signals.service.threshold_dbm - signals.assured_dbm
    blame(signals.overlap == 0, Cause.WEAK, level_short_db)
    blame(~signals.reached, Cause.GATEWAYS, level_short_db)

    if signals.service.asks_rate or carried is not None:
        weak_ways: dict[Direction, Cause] = {"downlink": Cause.WEAK}
        if signals.service.asks_rate:  # else only the downlink's traffic is counted
            weak_ways["uplink"] = Cause.UPLINK
        for direction, too_weak in weak_ways.items():
            alone_db = signals.spare_db(direction, alone=True)
            spare_db = signals.spare_db(direction)
            blame(np.isneginf(alone_db), Cause.RADIO)
            blame(alone_db < 0, too_weak, -alone_db)
            blame(spare_db < 0, Cause.INTERFERENCE, -spare_db)
        disturbed = code == Cause.INTERFERENCE
        if disturbed.any():
            interferer[disturbed] = signals.strongest_interferer[disturbed]
    if carried is not None:
        blame(~carried, Cause.CAPACITY)

    _name_obstacles(signals, code, shortfall_db)
    shortfall_db[np.isinf(shortfall_db)] = np.nan
    return Causes(code, interferer, shortfall_db)


def causes_on_map(signals: Signals) -> Causes:
    """Under traffic, every place of an overloaded site counts as not carried."""
    if all(site.activity is None for site in signals.sites):
        return find_causes(signals)
    is_overloaded = np.array([*(site.is_overloaded for site in signals.sites), False])
    return find_causes(signals, ~is_overloaded[signals.transmitter])


def _name_obstacles(signals: Signals, code: Ints, shortfall_db: Floats) -> None:
    """In place. A weak place counts as blocked only if free space would have served it."""
    rows = np.flatnonzero((code == Cause.WEAK) | (code == Cause.CLEARANCE))
    rows = rows[signals.transmitter[rows] >= 0]
    kept = signals.kept
    frequency_mhz = np.array([site.frequency_mhz for site in signals.sites])
    distance_m = np.maximum(kept["distance_m"][rows], 1)
    free_space_db = free_space_loss(distance_m, frequency_mhz[signals.transmitter[rows]])
    is_too_far = kept["path_loss_db"][rows] - free_space_db < shortfall_db[rows]
    obstacle = np.where(kept["indoor"][rows], Cause.WALLS, _BLOCKED_BY[kept["path_class"][rows]])
    blocked = (obstacle > 0) & ~is_too_far
    code[rows[blocked]] = obstacle[blocked]


def why_not(cause: Cause, interferer_id: str | None, shortfall_db: float) -> Note:
    """A sentence for one place: its cause, and the change that would mend it.

    >>> why_not(Cause.INTERFERENCE, "north", 3.2)[:56]
    'Interference from north, 3.2 dB short. To mend it, put t'
    """
    what = note("why-from-site", site=interferer_id) if interferer_id else cause.label
    if np.isnan(shortfall_db):
        return note("why-not", what=what, remedy=cause.remedy)
    return note("why-not-by-db", what=what, shortfall_db=shortfall_db, remedy=cause.remedy)
