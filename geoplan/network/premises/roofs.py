"""Searching roofs for the best spot, and for the lowest mast that gives service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry.area import Area

INSET_M = 0.25
# Shadows and gaps run outward from a site, so each one that reaches a roof crosses its edge.
_EDGE_STEP_M = 1.5
_INNER_STEP_M = 5.0
_MOST_ACROSS = 30
_REFINING_M = (0.8, 0.3)
_COMPASS_RAD = np.arange(8) * np.pi / 4
_STAGE_RATIO = 1.7
_RUNG_M = 0.5
_MOST_RUNGS = 16
_NEAR_MISS_DB = 6.0
_LOWERING_STEPS_DM = np.array([1, 2, 3, 4, 6, 9, 14, 20])


@dataclass(frozen=True)
class Spots:
    """Places for an antenna, as arrays of one length."""

    row: Ints
    """Which premises each belongs to."""
    x: Floats
    y: Floats
    base_m: Floats
    """The roof, above the ground."""

    def __getitem__(self, which: Ints | Bools) -> Self:
        return type(self)(self.row[which], self.x[which], self.y[which], self.base_m[which])

    def __add__(self, other: Self) -> Self:
        return type(self)(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.x, other.x]),
            np.concatenate([self.y, other.y]),
            np.concatenate([self.base_m, other.base_m]),
        )

    def put(self, other: Self) -> None:
        """For spots that hold one place for each of the premises, in order."""
        self.x[other.row] = other.x
        self.y[other.row] = other.y
        self.base_m[other.row] = other.base_m


class Roofs(NamedTuple):
    """One for each of some premises."""

    outline: NDArray[Any]
    """Empty where there is no building."""
    top_m: Floats
    """The altitude of its highest part; infinite where there is no building."""

    def take(self, which: Ints) -> "Roofs":
        """-1 takes no building."""
        outlines = np.append(self.outline, np.array([shapely.Polygon()], object))
        return Roofs(outlines[which], np.append(self.top_m, np.inf)[which])


class RoofSearch:
    """`start` is a place on each roof. Premises with no building stay there.

    `margin_db` takes x, y and heights above the ground.
    """

    def __init__(
        self,
        area: Area,
        roofs: Roofs,
        start: Spots,
        margin_db: Callable[[Floats, Floats, Floats], Floats],
    ) -> None:
        self._area = area
        self._top_m = roofs.top_m
        self._margin_db = margin_db
        outlines = shapely.simplify(roofs.outline, INSET_M / 5)
        self._inner = shapely.buffer(outlines, -INSET_M, join_style="mitre")
        shapely.prepare(self._inner)
        own = self._on_own_roof(*_spread_over(self._inner))
        # A start under a higher roof counts only if the whole footprint lies under that one.
        open_air = self._is_own(start) | ~np.isin(start.row, own.row)
        self._spots = start[open_air] + own

    def _is_own(self, spots: Spots) -> Bools:
        """False where a higher, overlapping building covers the roof."""
        own_m = self._top_m[spots.row] - self._area.terrain.at(spots.x, spots.y)
        return np.asarray(spots.base_m <= np.maximum(own_m, 0) + 1e-6)

    def _on_own_roof(self, row: Ints, x: Floats, y: Floats) -> Spots:
        spots = Spots(row, x, y, self._area.roof_height_at(x, y))
        return spots[self._is_own(spots)]

    def _margins(self, spots: Spots, above_m: Floats) -> Floats:
        return self._margin_db(spots.x, spots.y, spots.base_m + above_m)

    def best(self, wanted: Bools, above_m: Floats, refine: bool = True) -> tuple[Spots, Floats]:
        """The spot with the greatest margin for each of the wanted premises, and that margin."""
        spots = self._spots[wanted[self._spots.row]]
        margin_db = self._margins(spots, above_m[spots.row])
        top = _least_of_each(spots.row, -margin_db)
        if refine:
            for step_m in _REFINING_M:
                near = self._around(spots[top], step_m)
                margin_db = np.r_[margin_db[top], self._margins(near, above_m[near.row])]
                spots = spots[top] + near
                top = _least_of_each(spots.row, -margin_db)
        return spots[top], margin_db[top]

    def _around(self, spots: Spots, step_m: float) -> Spots:
        spots = spots[~shapely.is_empty(self._inner[spots.row])]
        row = np.repeat(spots.row, len(_COMPASS_RAD))
        x = (spots.x[:, None] + step_m * np.cos(_COMPASS_RAD)).ravel()
        y = (spots.y[:, None] + step_m * np.sin(_COMPASS_RAD)).ravel()
        off = ~shapely.contains_xy(self._inner[row], x, y)
        back = shapely.shortest_line(self._inner[row[off]], shapely.points(x[off], y[off]))
        x[off], y[off] = shapely.get_coordinates(back)[::2].T
        return self._on_own_roof(row, x, y)

    def lowest_masts(
        self, best: Spots, wanted: Bools, above_m: Floats, tallest_m: float
    ) -> tuple[Spots, Floats]:
        """Where each mast stands, and its height above the roof to 0.1 m; NaN where none serves.

        A taller mast may rise out of a beam or into interference, so heights are climbed from
        below and never bisected.
        """
        mast_spots = best[best.row]
        previous_best = best[best.row]
        mast_m = np.full(len(wanted), np.nan)
        low_m = above_m

        def keep_lowest(spots: Spots, height_m: Floats, margin_db: Floats) -> Bools:
            """Of those that serve. Returns which premises have any."""
            serves = np.flatnonzero((margin_db >= 0) & (height_m > above_m[spots.row]))
            lowest = serves[_least_of_each(spots.row[serves], height_m[serves])]
            mast_spots.put(spots[lowest])
            mast_m[spots.row[lowest]] = height_m[lowest]
            return np.isin(best.row, spots.row[lowest])

        # The whole roof is tried at the top of each stage, and the best spots of both its ends
        # at the rungs between.
        while True:
            unserved = wanted & np.isnan(mast_m) & (low_m < tallest_m)
            if not unserved.any():
                break
            high_m = np.minimum(np.ceil(low_m * _STAGE_RATIO), tallest_m)
            top, _ = self.best(unserved, high_m, refine=False)
            moved = (top.x != previous_best.x[top.row]) | (top.y != previous_best.y[top.row])
            pair = top + previous_best[top.row[moved]]
            span_m = (high_m - low_m)[pair.row]
            rungs = np.minimum(np.ceil(span_m / _RUNG_M), _MOST_RUNGS).astype(int)
            each, rung = _expand_counts(rungs)
            ladder = pair[each]
            height_m = high_m[ladder.row] - rung * (span_m / rungs)[each]
            height_m = np.minimum(height_m.round(1), tallest_m)
            margin_db = self._margins(ladder, height_m)
            found = keep_lowest(ladder, height_m, margin_db)
            # Where the margin peaks on the way up, as in a beam, another spot may just reach it.
            peak = _least_of_each(ladder.row, -margin_db)
            peak_m = high_m.copy()
            near = np.zeros(len(wanted), bool)
            peak_m[top.row] = height_m[peak]
            near[top.row] = margin_db[peak] > -_NEAR_MISS_DB
            other, margin_db = self.best(near & ~found & (peak_m < high_m), peak_m, refine=False)
            keep_lowest(other, peak_m[other.row], margin_db)
            previous_best.put(top)
            low_m = high_m

        # Then each mast is lowered for as long as some spot of its roof allows it.
        lowered = np.asarray(~np.isnan(mast_m))
        while True:
            lowered = lowered & (mast_m - 0.1 > above_m)
            if not lowered.any():
                break
            top, margin_db = self.best(lowered, (mast_m - 0.1).round(1))
            top = top[margin_db >= 0]
            each, step = _expand_counts(np.full(len(top.row), len(_LOWERING_STEPS_DM)))
            height_m = mast_m[top.row[each]] - _LOWERING_STEPS_DM[step] / 10
            height_m = np.maximum(height_m.round(1), 0.1)
            lowered = keep_lowest(top[each], height_m, self._margins(top[each], height_m))
        return mast_spots, mast_m


def _least_of_each(row: Ints, values: Floats) -> Ints:
    """An index for each distinct row, in rising order of row. The first wins a tie."""
    order = np.lexsort((values, row))
    return order[np.diff(row[order], prepend=-1) > 0]


def _expand_counts(counts: Ints) -> tuple[Ints, Ints]:
    """
    >>> [part.tolist() for part in _expand_counts(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _spread_over(shapes: NDArray[Any]) -> tuple[Ints, Floats, Floats]:
    """Which shape, x and y: of every corner, of places along the edges, and of a lattice inside."""
    rows = np.flatnonzero(~shapely.is_empty(shapes))
    shapes = shapes[rows]
    edges = shapely.segmentize(shapely.boundary(shapes), _EDGE_STEP_M)
    on_edge, edge_of = shapely.get_coordinates(edges, return_index=True)
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    size_m = bounds[:, 2:] - bounds[:, :2]
    across = np.clip(np.ceil(size_m / _INNER_STEP_M), 1, _MOST_ACROSS).astype(int)
    owner, cell = _expand_counts(across.prod(axis=1))
    place = np.column_stack(np.divmod(cell, across[owner, 1])) + 0.5
    lattice = bounds[owner, :2] + place * (size_m / across)[owner]
    inside = shapely.contains_xy(shapes[owner], *lattice.T)
    x, y = np.r_[on_edge, lattice[inside]].T
    return rows[np.r_[edge_of, owner[inside]]], x, y
