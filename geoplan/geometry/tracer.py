"""Tracing paths from one antenna to any number of receivers."""

import logging
from functools import cache
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numba.core import event

from geoplan._types import Bools, Floats, Ints, Numbers
from geoplan.geometry.area import Area
from geoplan.geometry.kernel.aims import SHORTEST_M, Aims, aim_paths
from geoplan.geometry.kernel.fan import Fan, build_fan
from geoplan.geometry.kernel.ground import measure_slack
from geoplan.geometry.kernel.horizon import build_horizon
from geoplan.geometry.kernel.trace import (
    BUILDING_DEPTH_M,
    CLASS,
    COUNT_ROWS,
    CROSSED,
    FOLIAGE_DEPTH_M,
    INDOOR,
    MEASURE_ROWS,
    SOLID_EDGE,
    STRETCHES,
    TERRAIN_EDGE,
    WORST_EDGE,
    screen_paths,
    trace_paths,
)
from geoplan.geometry.paths import BUILDING, NO_DATA, Mount, Paths, Surroundings
from geoplan.geometry.terrain import Terrain

BATCH = 32_768
"""Paths for one thread at a time: enough to outweigh Python's share, few enough to stay cached."""

_Job: TypeAlias = tuple[Aims, tuple[Floats, float], Fan, tuple[Ints, Floats, Floats]]


class Tracer:
    """Indexes the area once around a mast; `trace` may then be called from many threads."""

    def __init__(
        self, area: Area, surroundings: Surroundings, *, reach_m: float, expected_paths: int
    ) -> None:
        """No receiver may be farther than `reach_m`. `expected_paths` only sizes the index."""
        _load_kernel()
        self.surroundings = surroundings
        self.reach_m = reach_m
        mast = surroundings.mast
        self._scale, self._grid_north_deg = area.frame.distortion(mast.x, mast.y)
        self._ground = dem, _, to_grid = ground_around(area.terrain, mast, self._scale)
        self._horizon = build_horizon(dem, to_grid, mast.altitude_m, reach_m, expected_paths)
        bins = int(np.clip(2 * np.sqrt(expected_paths), 16, 4096))
        origin = mast.x, mast.y, mast.altitude_m
        self._fan = build_fan(area.obstacles, origin, self._scale, reach_m, bins, (dem, to_grid))
        # Patches of a height raster are not buildings, so unbroken stretches are counted instead.
        self._crossed_row = CROSSED if area.buildings.outlines is None else STRETCHES
        # A canopy can open and close twice in each DEM cell under each wood.
        woods = len(area.vegetation.woods)
        self._scratch_rows = self._fan.most_walls + 2 * sum(dem.shape) * min(woods, 8) + 2

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self._fan, self._horizon[0]))

    def _job(self, x: Floats, y: Floats, rx_height_m: Numbers) -> _Job:
        """The arguments that both loops of the kernel start with."""
        mast = self.surroundings.mast
        dem, _, to_grid = self._ground
        aims = Aims(*(np.empty(len(x)) for _ in range(5)))
        # One type of array, so that the kernel is compiled once.
        x = np.require(np.atleast_1d(x), float, ["C", "W"])
        y = np.require(np.atleast_1d(y), float, ["C", "W"])
        height_m = np.require(np.atleast_1d(rx_height_m), float, ["C", "W"])
        antenna = float(mast.x), float(mast.y), float(mast.altitude_m)
        aim_paths(x, y, height_m, antenna, self._scale, dem, to_grid, aims)
        found, spans = np.empty((2, self._scratch_rows, 2))
        return aims, self._horizon, self._fan, (self._fan.first_group.copy(), found, spans)

    def _finish(self, job: _Job, chosen: Ints, counts: Ints, measures: Floats) -> None:
        altitude_m = float(self.surroundings.mast.altitude_m)
        trace_paths(*job, altitude_m, self._ground, chosen, counts, measures)

    def behind_buildings(self, x: Floats, y: Floats, rx_height_m: Numbers) -> Bools:
        classes = np.empty(len(x), np.int16)
        screen_paths(*self._job(x, y, rx_height_m), classes)
        return np.asarray(classes == BUILDING)

    def classes(self, x: Floats, y: Floats, rx_height_m: Numbers) -> Ints:
        job = self._job(x, y, rx_height_m)
        counts = np.empty((1, len(x)), np.int16)
        screen_paths(*job, counts[CLASS])
        self._finish(job, np.flatnonzero(counts[CLASS] == NO_DATA), counts, np.empty((0, 0)))
        return np.asarray(counts[CLASS])

    def trace(self, x: Floats, y: Floats, rx_height_m: Numbers) -> Paths:
        """The geometry alone: give it a frequency with `Paths.at_frequency`."""
        counts = np.empty((len(COUNT_ROWS), len(x)), np.int16)
        measures = np.empty((len(MEASURE_ROWS), len(x)))
        job = self._job(x, y, rx_height_m)
        east_m, north_m, rise_m, distance_m, turn = job[0]
        # In order of bearing, paths that follow each other meet the same walls, which stay cached.
        order = np.argsort(
            (turn * (2 * len(self._fan.first_group))).astype(np.uint16), kind="stable"
        )
        self._finish(job, order, counts, measures)
        azimuth_deg = np.arctan2(east_m, north_m) * (180 / np.pi) + self._grid_north_deg
        azimuth_deg += 360.0 * (azimuth_deg < 0)
        below = np.flatnonzero(distance_m < 1.001 * SHORTEST_M)
        distance_m[below] = azimuth_deg[below] = 0.0
        return Paths(
            np.nan,
            self.surroundings,
            rx_height_m,
            distance_m,
            azimuth_deg,
            rise_m=rise_m,
            path_class=counts[CLASS],
            indoor=counts[INDOOR] > 0,
            buildings_crossed=counts[self._crossed_row],
            building_depth_m=measures[BUILDING_DEPTH_M],
            foliage_depth_m=measures[FOLIAGE_DEPTH_M],
            worst_edge=measures[WORST_EDGE],
            solid_edge=measures[SOLID_EDGE],
            terrain_edge=measures[TERRAIN_EDGE],
        )


_SLACKS: WeakKeyDictionary[Terrain, Floats] = WeakKeyDictionary()


def ground_around(terrain: Terrain, mast: Mount, scale: float) -> tuple[Floats, Floats, Floats]:
    """As the kernel takes it: the DEM, its slack, and the way onto its grid."""
    if terrain not in _SLACKS:
        rows, cols = terrain.altitude_m.shape
        slack = np.zeros((terrain.levels, rows // 4, cols // 4), np.float32)
        measure_slack(terrain.altitude_m, slack)
        _SLACKS[terrain] = slack
    return terrain.altitude_m, _SLACKS[terrain], terrain.expansion(mast.x, mast.y, scale)


@cache
def _load_kernel() -> None:
    """Run the kernel on no paths, so that it is loaded or compiled before threads want it."""
    none = np.empty(0)
    table = np.empty((0, 2))
    index = np.empty(0, np.int64)
    ground = (np.zeros((2, 2), np.float32), np.zeros((0, 0, 0), np.float32), np.zeros((2, 6)))
    groups = np.empty((0, 0), np.int32)
    bounds = np.empty((0, 0), np.float32)
    fan = Fan(index, groups, bounds, table, np.empty(0, np.uint32), table)
    job = Aims(none, none, none, none, none), (table, 1.0), fan, (index, table, table)
    with event.install_listener("numba:compile", _Announcer()):
        trace_paths(*job, 0.0, ground, index, np.empty((4, 0), np.int16), table)


class _Announcer(event.Listener):
    is_logged = False

    def on_start(self, event: object) -> None:
        if not self.is_logged:
            self.is_logged = True
            logging.getLogger("geoplan").info("Compiling the path kernel; later runs reuse it.")

    def on_end(self, event: object) -> None:
        pass
