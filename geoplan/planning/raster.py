"""Filling a grid, a block of cells at a time. A cell's value never depends on its block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.paths.tracer import in_parallel
from geoplan.planning.cells import Cells, Layers
from geoplan.planning.grid import Grid
from geoplan.planning.network import Network
from geoplan.planning.service import Service

Window: TypeAlias = tuple[slice, slice]

BLOCK = 180
"""Cells along a side, so that a block is one batch of paths."""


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
        shape = self.wanted.shape
        return np.broadcast_to(self.x, shape)[self.wanted], np.broadcast_to(self.y[:, None], shape)[
            self.wanted
        ]

    def fill(
        self,
        out: Layers,
        compute: Callable[[Floats, Floats], Layers],
        done: Callable[[int], None] | None = None,
    ) -> None:
        """Write `compute` of each block into `out`; tell `done` how many cells each had."""

        def work(window: Window) -> int:
            block = self[window]
            x, y = block.centres()
            for name, values in compute(x, y).items() if len(x) else ():
                if len(x) == block.wanted.size:
                    out[name][window] = values.reshape(block.wanted.shape)
                else:
                    out[name][window][block.wanted] = values
            return len(x)

        for cells in in_parallel(work, list(windows(self.wanted.shape, BLOCK))):
            if done:
                done(cells)


def serve_cells(
    network: Network, service: Service, spacing_m: float | None
) -> Callable[[Floats, Floats], Layers]:
    sites = [station.site for station in network.stations]

    def compute(x: Floats, y: Floats) -> Layers:
        cells = Cells(len(x), sites, service)
        network.sweep(x, y, cells, spacing_m=spacing_m)
        return cells.layers()

    return compute
