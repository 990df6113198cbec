"""Tracing paths from one antenna to any number of receivers."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from numba.core import event

from geoplan._types import Floats
from geoplan.models.inputs import Paths
from geoplan.paths.fan import Fan, bearing_bin, build_fan
from geoplan.paths.kernel import SHORTEST_M, trace_paths
from geoplan.scene.outlook import MastOutlook

T = TypeVar("T")
R = TypeVar("R")

BATCH = 32_768
"""Paths for one thread at a time: enough to outweigh Python's share, few enough to stay cached."""


class Tracer:
    """Indexes the area once around a mast; `trace` may then be called from many threads."""

    def __init__(self, outlook: MastOutlook, *, reach_m: float, expected_paths: int) -> None:
        """No receiver may be farther than `reach_m`. `expected_paths` only sizes the index."""
        _load_kernel()
        self.outlook, area, mast = outlook, outlook.area, outlook.mast
        self.mast = mast
        self.scale, self._grid_north_deg = outlook.distortion
        self._dem = area.terrain.altitude_m
        self._to_grid = area.terrain.expansion(mast.x, mast.y, self.scale)
        bins = int(np.clip(2 * np.sqrt(expected_paths), 16, 4096))
        self._fan = fan = build_fan(area, mast.x, mast.y, self.scale, reach_m, bins)
        self._bins = len(fan.first_group) - 1
        # Patches of a height raster are not buildings, so unbroken stretches are counted instead.
        self._crossed_row = 2 if area.buildings.outlines is None else 3
        most_walls = int(np.diff(fan.first_wall[fan.first_group]).max())
        # A canopy can open and close twice in each DEM cell under each wood.
        woods = len(area.vegetation.woods)
        self._scratch_rows = most_walls + 2 * sum(self._dem.shape) * min(woods, 8) + 2

    def trace(self, x: Floats, y: Floats, rx_height_m: float) -> Paths:
        """The geometry alone: give it a frequency with `Paths.at_frequency`."""
        east_m, north_m = (x - self.mast.x) / self.scale, (y - self.mast.y) / self.scale
        distance_m = np.sqrt(east_m**2 + north_m**2)
        below = distance_m < SHORTEST_M
        east_m[below], north_m[below], distance_m[below] = 0.0, SHORTEST_M, 0.0
        bearing_rad = np.arctan2(east_m, north_m)
        counts, measures = np.empty((4, len(x)), np.int32), np.empty((6, len(x)))
        found, in_buildings, in_foliage = np.empty((3, self._scratch_rows, 2))
        trace_paths(
            east_m,
            north_m,
            bearing_bin(bearing_rad, self._bins) % self._bins,
            float(self.mast.altitude_m),
            float(rx_height_m),
            self._dem,
            self._to_grid,
            self._fan,
            (found, in_buildings, in_foliage),
            counts,
            measures,
        )
        azimuth_deg = np.degrees(bearing_rad) + self._grid_north_deg
        azimuth_deg[azimuth_deg < 0] += 360.0
        azimuth_deg[below] = 0.0
        return Paths(
            np.nan,
            self.outlook,
            rx_height_m,
            distance_m,
            azimuth_deg,
            rise_m=measures[0],
            path_class=counts[0],
            indoor=counts[1] > 0,
            buildings_crossed=counts[self._crossed_row],
            building_depth_m=measures[1],
            foliage_depth_m=measures[2],
            worst_edge=measures[3],
            solid_edge=measures[4],
            terrain_edge=measures[5],
        )


def in_parallel(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map over threads, in order. `NUMBA_NUM_THREADS` limits them, as for any numba program."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _load_kernel() -> None:
    """Run the kernel on no paths, so that it is loaded or compiled before threads want it."""
    none, table, index = np.empty(0), np.empty((0, 2)), np.empty(0, np.int64)
    with _announced():
        trace_paths(
            none,
            none,
            index,
            0.0,
            0.0,
            np.zeros((2, 2), np.float32),
            np.zeros((2, 6)),
            Fan(index, table, index, table),
            (table, table, table),
            np.empty((4, 0), np.int32),
            table,
        )


class _Announcer(event.Listener):
    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("geoplan").info("Compiling the path kernel; later runs reuse it.")

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def _announced() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        yield
