"""The ground: a DEM kept on its own grid, bilinear between cell centres."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from geoplan._types import Floats, Numbers

ToGrid: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]


def shifted(to_grid: ToGrid, left: int, top: int, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """`to_grid` for a window of the grid. As a `partial` it can be pickled, unlike a closure."""
    col, row = to_grid(x, y)
    return col - left, row - top


def _middle(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return x * 0 + 0.5, y * 0 + 0.5


@dataclass(frozen=True, eq=False)
class Terrain:
    """Resampling a DEM would move its ridges, so positions are mapped onto its grid instead."""

    altitude_m: Floats
    """Float32, at least 2 by 2, with no voids."""
    to_grid: ToGrid
    """Working x and y to column and row, with cell centres at whole numbers."""
    levels: int = 0
    """How many sizes of block (4, 16, 64 cells) a walk may use. The largest divides the grid."""

    @classmethod
    def flat(cls) -> Self:
        return cls(np.zeros((2, 2), np.float32), _middle)

    def around(self, x: Floats, y: Floats) -> Self:
        """The part that holds these points, cut between blocks so that walks are unchanged."""
        size = 4**self.levels
        to_grid = self.to_grid
        ends = np.array([(axis.min() - 2, axis.max() + 2) for axis in to_grid(x, y)]) // size
        (left, right), (top, bottom) = (np.maximum(ends, 0).astype(int) + np.array([0, 1])) * size

        part = np.ascontiguousarray(self.altitude_m[top : bottom + 1, left : right + 1])
        return type(self)(part, partial(shifted, to_grid, left, top), self.levels)

    def at(self, x: Numbers, y: Numbers) -> Floats:
        return self.on_grid(*self.to_grid(np.asarray(x, dtype=float), np.asarray(y, dtype=float)))

    def on_grid(self, col: Floats, row: Floats) -> Floats:
        z = self.altitude_m
        col = np.clip(col, 0, z.shape[1] - 1)
        row = np.clip(row, 0, z.shape[0] - 1)
        i = np.minimum(col.astype(int), z.shape[1] - 2)
        j = np.minimum(row.astype(int), z.shape[0] - 2)
        u = col - i
        v = row - j
        upper = z[j, i] * (1 - u) + z[j, i + 1] * u
        lower = z[j + 1, i] * (1 - u) + z[j + 1, i + 1] * u
        return np.asarray(upper * (1 - v) + lower * v)

    def expansion(self, x: float, y: float, scale: float) -> Floats:
        """`to_grid` around a point, as coefficients of 1, e, n, e², en and n² (true metres).

        The kernel cannot call PROJ. Within 2 km this is good to about a millimetre.
        """
        step_m = 500.0
        e, n = (axis.ravel() for axis in np.meshgrid([-1.0, 0.0, 1.0], [-1.0, 0.0, 1.0]))
        grid = np.column_stack(self.to_grid(x + e * step_m * scale, y + n * step_m * scale))
        terms = np.column_stack([e, n, e * e, e * n, n * n])
        fitted = np.linalg.lstsq(terms, grid - grid[4], rcond=None)[0]
        powers = np.array([1, 1, 2, 2, 2])[:, None]
        return np.ascontiguousarray(np.vstack([grid[4], fitted / step_m**powers]).T)
