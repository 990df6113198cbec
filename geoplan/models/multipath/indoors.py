"""From the open air into buildings, by the outdoor-to-indoor model of 3GPP TR 38.901, 7.4.3."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.geometry.paths import Paths
from geoplan.models.decibels import as_gain, as_loss_db
from geoplan.models.multipath.conditions import Conditions
from geoplan.models.multipath.outdoors import Arrivals, Powers, arrivals
from geoplan.models.obstruction import INDOOR_DB_PER_M
from geoplan.models.tr38901 import outer_wall_loss
from geoplan.radio.antennas import Sector

THROUGH_EVERYTHING = -1
"""In place of a facade: the straight path, through the roofs and walls in its way."""


class Best(NamedTuple):
    """The strongest way in, for each receiver indoors."""

    loss_db: Floats
    place: Ints
    """A row of `Indoors.facades`, or `THROUGH_EVERYTHING`."""


@dataclass(frozen=True)
class Indoors:
    rows: Ints
    """Which of the paths end indoors."""
    facades: Paths
    outside: Arrivals
    """At the facades."""
    place: Ints
    entry_db: Floats
    """As `Entries.place`, and the loss from there to the receiver."""
    through_db: Floats
    """The whole loss of the straight path."""

    def best(self, paths: Paths, sector: Sector | None) -> tuple[Best, Powers]:
        """With the powers at the facades. The losses include the antenna's pattern."""
        through_db = self.through_db
        if sector:
            azimuth_deg, elevation_deg = (each[self.rows] for each in paths.direction_deg)
            through_db = through_db + sector.loss_db(azimuth_deg, elevation_deg)
        best = Best(through_db.copy(), np.full(len(self.rows), THROUGH_EVERYTHING))

        powers = self.outside.powers(self.facades, sector)
        outside_db = np.append(self.outside.spreading_db + as_loss_db(powers.total), np.inf)
        for place, entry_db in zip(self.place, self.entry_db, strict=True):
            loss_db = outside_db[place] + entry_db
            np.copyto(best.place, place, where=loss_db < best.loss_db)
            np.minimum(best.loss_db, loss_db, out=best.loss_db)
        return best, powers


def indoors(paths: Paths, straight: Arrivals, conditions: Conditions) -> Indoors:
    """`straight` is what would arrive on the same paths in the open air."""
    rows = np.flatnonzero(paths.indoor)
    inside = paths.take(rows)
    frequency_mhz = paths.frequency_mhz
    entries = paths.surroundings.entries(inside)
    entry_db = outer_wall_loss(frequency_mhz) + INDOOR_DB_PER_M * entries.depth_m
    # The wave goes on spreading behind the wall.
    outside_m = np.append(entries.outside.slant_m, 1.0)[entries.place]
    entry_db += 20 * np.log10(np.maximum(inside.slant_m / outside_m, 1))

    # A straight path may come through a roof or a party wall, which has no windows.
    through_db = (straight.clear_db + straight.hill_db + straight.foliage_db)[rows]
    through_db += np.maximum(inside.buildings_crossed, 1) * outer_wall_loss(frequency_mhz, 0.0)
    through_db += INDOOR_DB_PER_M * inside.building_depth_m

    # A reading may be marked as indoors where the map has no building.
    unmapped = np.all(entries.place < 0, axis=0) & (inside.building_depth_m == 0)
    open_air = straight.powers(paths, None).total[rows] * as_gain(outer_wall_loss(frequency_mhz))
    through_db[unmapped] = as_loss_db(open_air[unmapped])
    through_db += straight.spreading_db[rows]

    outside = arrivals(entries.outside, conditions)
    return Indoors(rows, entries.outside, outside, entries.place, entry_db, through_db)
