"""Kriging at many targets, a tile of them at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial import KDTree

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.kriging.covariance import Covariance, Positions
from geoplan.calibration.kriging.lattice import Lattice

_SUPPORT = 300
_MOST_INSIDE = 150
"""Readings that inform each tile of targets, and how many of them may lie within it."""
_MOST_TARGETS = 1500
_FINEST_M = 5.0
_CLOSE_M = 10.0

Series = list[tuple[int, int]]
"""Pairs of part and device."""


@dataclass(frozen=True)
class Support:
    """Residuals, ready to be kriged."""

    covariance: Covariance
    positions: Positions
    loss_db: Floats
    noise: Floats

    @classmethod
    def pooled(
        cls, covariance: Covariance, at: Positions, loss_db: Floats, extra: Floats, cell_m: float
    ) -> Self:
        """With the readings of one part and device pooled in cells. `extra` is added noise."""
        noise = covariance.noise_db**2
        key = np.zeros(len(loss_db), np.int64)
        for column in (at.part, at.device, at.east_m // cell_m, at.north_m // cell_m):
            key = key * int(np.ptp(column) + 1) + (column - column.min()).astype(np.int64)
        _, first, cell = np.unique(key, return_index=True, return_inverse=True)
        precision = 1 / (noise + extra)
        total = np.bincount(cell, precision)
        east_m, north_m, mean_db = (
            np.bincount(cell, precision * values) / total for values in (*at[:2], loss_db)
        )
        least = max(0.05 * noise, 0.002 * covariance.variance)
        positions = Positions(east_m, north_m, at.part[first], at.device[first])
        return cls(covariance, positions, mean_db, 1 / total + least)

    @cached_property
    def _xy(self) -> Floats:
        return np.column_stack(self.positions[:2])

    @cached_property
    def _thinning(self) -> Floats:
        return np.sqrt(np.random.default_rng(0).random(len(self.loss_db))) + 0.05

    def _gap_m(self, xy: Floats) -> Floats:
        """To the nearest reading, held at the reach."""
        reach_m = self.covariance.reach_m
        gap_m = KDTree(self._xy).query(xy, distance_upper_bound=reach_m)[0]
        return np.asarray(np.minimum(gap_m, reach_m))

    def _fade(self, gap_m: Floats) -> Floats:
        inward = np.minimum(2 - 2 * gap_m / self.covariance.reach_m, 1)
        return np.asarray(np.sin(np.pi / 2 * inward) ** 2)

    def at(self, targets: Positions) -> tuple[Floats, Floats]:
        """The loss and the explained share at each target, for its own part and device."""
        xy = np.column_stack(targets[:2])
        loss_db, explained = np.zeros((2, len(targets.part)))
        fade = self._fade(self._gap_m(xy))
        for rows, chosen in self._tiles(xy, np.flatnonzero(fade), np.arange(len(self._xy))):
            near, lower, weights = self._solved(chosen)
            cross = self.covariance.between(near, targets.take(rows))
            loss_db[rows] = weights @ cross
            explained[rows] = self._explained(lower, cross)
        return loss_db * fade, explained * fade * (2 - fade)

    def lattices(self, series: Series, most_nodes: float) -> list[Lattice]:
        reach_m = self.covariance.reach_m
        low = self._xy.min(axis=0) - reach_m
        high = self._xy.max(axis=0) + reach_m
        spacing_m = spacing_for(self._xy, reach_m, most_nodes)
        east, north = (
            np.arange(2 * np.floor(a / 2 / spacing_m), 2 * np.ceil(b / 2 / spacing_m) + 1)
            for a, b in zip(low, high, strict=True)
        )
        nodes = np.column_stack([axis.ravel() for axis in np.meshgrid(east, north)])
        even = (nodes % 2 == 0).all(axis=1)
        xy = nodes * spacing_m
        # Only the loss close to the readings needs every node. The rest is smooth, and is worked
        # out at every second one.
        shape = (len(north), len(east))
        at_even_m = np.zeros(len(xy))
        at_even_m[even] = self._gap_m(xy[even])
        gap_m = _filled(at_even_m.reshape(shape)).ravel()
        fade = self._fade(gap_m)
        close = gap_m < _CLOSE_M + 2 * spacing_m
        loss_db, explained = self._on_nodes(
            xy, np.flatnonzero((even & (fade > 0)) | close), even, series
        )
        loss_db = (loss_db * fade).reshape(-1, *shape)
        explained = (explained * fade * (2 - fade)).reshape(-1, *shape)
        loss_db = np.where(close.reshape(shape), loss_db, _filled(loss_db))
        explained = _filled(explained)
        tenths = np.round(10 * loss_db).astype(int)
        percent = np.round(100 * explained).astype(int)
        west_m, south_m = xy[0].tolist()
        return [
            Lattice(west_m, south_m, spacing_m, *own) for own in zip(tenths, percent, strict=True)
        ]

    def _on_nodes(self, xy: Floats, live: Ints, even: Bools, series: Series) -> Floats:
        c = self.covariance
        found = np.zeros((2, len(series), len(xy)))
        for rows, chosen in self._tiles(xy, live, np.arange(len(self._xy))):
            near, lower, weights = self._solved(chosen)
            shared, site = c.fields(near, Positions(xy[rows, 0], xy[rows, 1], rows[:0], rows[:0]))
            own = np.array([c.own_variance(near, *each) for each in series], np.float32)
            found[0][:, rows] = weights @ shared + (own * weights) @ site
            few = even[rows]
            cross = shared[:, None, few] + own.T[:, :, None] * site[:, None, few]
            explained = self._explained(lower, cross.reshape(len(chosen), -1))
            found[1][:, rows[few]] = explained.reshape(len(series), -1)
        return found

    def _tiles(self, xy: Floats, rows: Ints, within: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Groups of targets, each with every reading nearby and a sample of those farther off."""
        if not len(rows):
            return
        low = xy[rows].min(axis=0)
        high = xy[rows].max(axis=0)
        within = within[np.all((self._xy[within] >= low) & (self._xy[within] <= high), axis=1)]
        crowded = len(self._xy) > _SUPPORT and (
            len(within) > _MOST_INSIDE or np.max(high - low) > 2 * self.covariance.reach_m
        )
        if (crowded or len(rows) > _MOST_TARGETS) and np.max(high - low) > 2 * _FINEST_M:
            axis = np.argmax(high - low)
            first = xy[rows, axis] < (low[axis] + high[axis]) / 2
            yield from self._tiles(xy, rows[first], within)
            yield from self._tiles(xy, rows[~first], within)
        elif len(self._xy) <= _SUPPORT:
            yield rows, np.arange(len(self._xy))
        else:
            east_m, north_m = (
                np.maximum(np.maximum(a - own, own - b), 0)
                for own, a, b in zip(self.positions[:2], low, high, strict=True)
            )
            rank = (np.sqrt(east_m**2 + north_m**2) + 1) * self._thinning
            yield rows, np.argpartition(rank, _SUPPORT)[:_SUPPORT]

    def _solved(self, chosen: Ints) -> tuple[Positions, Floats, Floats]:
        near = self.positions.take(chosen)
        matrix = self.covariance.between(near, near)
        matrix[np.diag_indices(len(chosen))] += self.noise[chosen]
        lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        values = self.loss_db[chosen].astype(np.float32)
        return near, lower, cho_solve((lower, True), values, check_finite=False)

    def _explained(self, lower: Floats, cross: Floats) -> Floats:
        reach = solve_triangular(lower, cross, lower=True, check_finite=False)
        return np.asarray(
            np.minimum(np.einsum("ij,ij->j", reach, reach) / self.covariance.variance, 0.98)
        )


def _filled(grid: Floats) -> Floats:
    """With every second row and column taken from its two neighbours."""
    grid = grid.copy()
    grid[..., 1::2, :] = (grid[..., :-1:2, :] + grid[..., 2::2, :]) / 2
    grid[..., 1::2] = (grid[..., :-1:2] + grid[..., 2::2]) / 2
    return grid


def spacing_for(xy: Floats, reach_m: float, most_nodes: float) -> float:
    area_m2 = np.prod(np.ptp(xy, axis=0) + 2 * reach_m)
    return round(max(_FINEST_M, float(np.sqrt(area_m2 / most_nodes))), 1)
