"""A raster grid, filled a block at a time. A cell's value never depends on its block."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.features import geometry_mask

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.parallel import in_parallel
from geoplan.settings.terms import setting, term

MOST_CELLS = 200_000_000
_BYTES_PER_CELL = 60
_MASK_ROWS = 1000
BLOCK = 180
"""Cells along a side, so that a block is one batch of paths."""

Window: TypeAlias = tuple[slice, slice]
Rasters: TypeAlias = dict[str, NDArray[Any]]
"""The values of each layer, by its name."""


@dataclass(frozen=True)
class Grid:
    """North up, with edges on multiples of the resolution, so that separate runs line up."""

    west: float
    north: float
    resolution_m: float
    rows: int
    cols: int

    @classmethod
    def over(cls, west: float, south: float, east: float, north: float, cell_m: float) -> Self:
        left = math.floor(west / cell_m)
        top = math.ceil(north / cell_m)
        rows = top - math.floor(south / cell_m)
        cols = math.ceil(east / cell_m) - left
        return cls(left * cell_m, top * cell_m, cell_m, rows, cols)

    @classmethod
    def around(cls, x: Floats, y: Floats, radius: float, cell_m: float) -> Self:
        """Holds a circle round each point."""
        return cls.over(
            x.min() - radius, y.min() - radius, x.max() + radius, y.max() + radius, cell_m
        )

    @property
    def transform(self) -> rasterio.Affine:
        return rasterio.Affine(self.resolution_m, 0, self.west, 0, -self.resolution_m, self.north)

    @property
    def x(self) -> Floats:
        """Of the centre of each column."""
        return self.west + (np.arange(self.cols) + 0.5) * self.resolution_m

    @property
    def y(self) -> Floats:
        return self.north - (np.arange(self.rows) + 0.5) * self.resolution_m

    def within(self, centres_x: Floats, centres_y: Floats, radius: float) -> Bools:
        """The cells whose centres lie in any of these circles."""
        inside = np.zeros((self.rows, self.cols), bool)
        x = self.x
        y = self.y
        for cx, cy in set(zip(centres_x, centres_y, strict=True)):
            cols = slice(*np.searchsorted(x, [cx - radius, cx + radius]))
            rows = slice(*np.searchsorted(-y, [-cy - radius, -cy + radius]))
            inside[rows, cols] |= (x[cols] - cx) ** 2 <= (radius**2 - (y[rows] - cy) ** 2)[:, None]
        return inside

    def inside(self, shape: Any) -> Bools:
        """The cells whose centres lie in a polygon."""
        inside = np.zeros((self.rows, self.cols), bool)
        for top in range(0, self.rows, _MASK_ROWS):  # GDAL keeps copies of what it burns
            part = inside[top : top + _MASK_ROWS]
            moved = rasterio.Affine(*self.transform[:5], self.north - top * self.resolution_m)
            part[:] = geometry_mask([shape], part.shape, moved, invert=True)
        return inside

    def require_room(self) -> None:
        cells = self.rows * self.cols
        most = min(MOST_CELLS, _memory_bytes() // _BYTES_PER_CELL)
        if cells > most:
            coarser_m = math.ceil(self.resolution_m * math.sqrt(cells / most) * 10) / 10
            span_km = max(self.rows, self.cols) * self.resolution_m / 1000
            raise InputError(
                f"The grid is too large for memory: {self.cols:,} by {self.rows:,} cells, "
                f"{span_km:,.1f} km across, where the limit is {most:,} cells. Use "
                f"{setting('resolution', coarser_m)} or coarser, a smaller "
                f"{term('radius')}, or sites that are closer together."
            )


def _memory_bytes() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return 8 * 2**30


def windows(shape: tuple[int, ...], size: int) -> Iterator[Window]:
    for top in range(0, shape[0], size):
        for left in range(0, shape[1], size):
            yield slice(top, min(top + size, shape[0])), slice(left, min(left + size, shape[1]))


@dataclass(frozen=True)
class Patch:
    """The centres of some columns and rows, and which of their cells are wanted."""

    x: Floats
    y: Floats
    wanted: Bools
    spacing_m: float

    @classmethod
    def of(cls, grid: Grid, wanted: Bools) -> "Patch":
        return cls(grid.x, grid.y, wanted, grid.resolution_m)

    def __getitem__(self, window: Window) -> "Patch":
        return Patch(self.x[window[1]], self.y[window[0]], self.wanted[window], self.spacing_m)

    def centres(self) -> tuple[Floats, Floats]:
        """Of the wanted cells, row by row."""
        x = np.tile(self.x, len(self.y))
        if not self.wanted.all():
            x = x[self.wanted.ravel()]
        y = np.repeat(self.y, np.count_nonzero(self.wanted, axis=1))
        return x, y

    def fill(
        self,
        out: Rasters,
        compute: Callable[[Floats, Floats], Rasters],
        done: Callable[[int], None] | None = None,
    ) -> None:
        """Write `compute` of each block into `out`; tell `done` how many cells each had."""

        def work(window: Window) -> int:
            block = self[window]
            x, y = block.centres()
            if not len(x):
                return 0
            for name, values in compute(x, y).items():
                if len(x) == block.wanted.size:
                    out[name][window] = values.reshape(block.wanted.shape)
                else:
                    out[name][window][block.wanted] = values
            return len(x)

        for cells in in_parallel(work, list(windows(self.wanted.shape, BLOCK))):
            if done:
                done(cells)
