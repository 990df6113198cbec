"""The buildings' walls in a square grid, and finding the next one in a ray's way."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Floats, Ints
from geoplan.geometry.area import Area
from geoplan.memory import Memory

WALL = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("along_x", float),  # to its other end, with the inside on the left
        ("along_y", float),
        ("top_m", float),  # an altitude
        ("underside_m", float),  # minus infinity for a building on the ground
    ]
)
NO_WALL = -1
_WALLS_IN_A_CELL = 0.5
_SMALLEST_CELL_M = 5.0
# Where two buildings touch, a ray leaves the first this much before it enters the second.
_PARTY_WALL_M = 1e-4
_TOUCH_M = 1e-6

GRIDS = Memory(200e6)


class WallGrid(NamedTuple):
    """In the working CRS. The cells only spare work: no result depends on them."""

    walls: NDArray[Any]
    first: Ints
    """For each cell, row by row, its first entry in `listed`; and one past the last."""
    listed: Ints
    highest_m: Floats
    """The highest top in each cell."""
    west: float
    south: float
    cell_m: float
    cols: int
    rows: int

    @property
    def nbytes(self) -> int:
        return self.walls.nbytes + self.first.nbytes + self.listed.nbytes + self.highest_m.nbytes


def wall_grid(area: Area) -> WallGrid:
    """The area must have a building."""
    return GRIDS.recall_once(area.digest, lambda: _build(area), lambda grid: grid.nbytes)


def grid_above_ground(area: Area) -> WallGrid:
    """The same, with heights above the ground in place of altitudes."""

    def make() -> WallGrid:
        grid = wall_grid(area)
        built = area.buildings
        counts = np.diff(area.obstacles.first_wall[: len(built.footprints) + 1])
        walls = grid.walls.copy()
        walls["top_m"] = np.repeat(built.height_m, counts)
        walls["underside_m"] = np.repeat(np.where(built.base_m > 0, built.base_m, -np.inf), counts)
        unbounded_m = np.full(len(grid.highest_m), np.inf)
        return WallGrid(walls, grid.first, grid.listed, unbounded_m, *grid[4:])

    return GRIDS.recall_once((area.digest, "above ground"), make, lambda grid: grid.nbytes)


def _build(area: Area) -> WallGrid:
    obstacles = area.obstacles
    buildings = len(area.buildings.footprints)  # they come before the vegetation
    counts = np.diff(obstacles.first_wall[: buildings + 1])
    ends = obstacles.walls[: counts.sum()]
    walls = np.empty(len(ends), WALL)
    walls["x"] = ends[:, 0]
    walls["y"] = ends[:, 1]
    walls["along_x"] = ends[:, 2] - ends[:, 0]
    walls["along_y"] = ends[:, 3] - ends[:, 1]
    walls["top_m"] = np.repeat(area.roof_m, counts)
    walls["underside_m"] = np.repeat(area.underside_m, counts)

    west, south = (obstacles.bounds[:buildings, :2].min(axis=0) - 1).tolist()
    east, north = (obstacles.bounds[:buildings, 2:].max(axis=0) + 1).tolist()
    area_m2 = (east - west) * (north - south)
    cell_m = max(math.sqrt(area_m2 * _WALLS_IN_A_CELL / len(walls)), _SMALLEST_CELL_M)
    cols = math.ceil((east - west) / cell_m)
    rows = math.ceil((north - south) / cell_m)

    counted = np.zeros(cols * rows + 1, np.int32)
    highest_m = np.full(cols * rows, -np.inf)
    grid = WallGrid(walls, counted, counted[:0], highest_m, west, south, cell_m, cols, rows)
    _deal_walls(grid)
    ends_of_cells = np.cumsum(counted, dtype=np.int32)
    listed = np.empty(ends_of_cells[-1], np.int32)
    grid = WallGrid(walls, ends_of_cells, listed, highest_m, west, south, cell_m, cols, rows)
    _deal_walls(grid)
    return grid


@compiled
def _deal_walls(grid: WallGrid) -> None:
    """With nothing `listed`, count each cell's walls. Otherwise fill each cell from its end."""
    per_m = 1.0 / grid.cell_m
    for k in range(len(grid.walls)):
        wall = grid.walls[k]
        x = (wall["x"] - grid.west) * per_m
        y = (wall["y"] - grid.south) * per_m
        along_x = wall["along_x"] * per_m
        along_y = wall["along_y"] * per_m
        touching = 0.501 * (abs(along_x) + abs(along_y))
        for row in range(int(min(y, y + along_y)), int(max(y, y + along_y)) + 1):
            for col in range(int(min(x, x + along_x)), int(max(x, x + along_x)) + 1):
                if abs((col + 0.5 - x) * along_y - (row + 0.5 - y) * along_x) > touching:
                    continue
                cell = at(row * grid.cols + col)
                if len(grid.listed):
                    grid.first[cell] -= 1
                    grid.listed[at(grid.first[cell])] = k
                else:
                    grid.first[cell] += 1
                    grid.highest_m[cell] = max(grid.highest_m[cell], wall["top_m"])


class Line(NamedTuple):
    """A straight line in space. Places on it are metres in plan from its start."""

    x: float
    y: float
    east: float
    north: float
    """These two make a unit vector."""
    altitude_m: float
    slope: float


@inlined
def faces(wall: Any, line: Line) -> bool:
    """Whether the line meets the wall from outside its building."""
    return bool(line.east * wall["along_y"] - line.north * wall["along_x"] < 0.0)


@inlined
def next_wall(grid: WallGrid, line: Line, start_m: float, end_m: float) -> tuple[int, float]:
    """The first wall after `start_m` that the line goes through, and where; or `NO_WALL`."""
    # The line, in cells. A zero component would divide nothing by nothing.
    per_m = 1.0 / grid.cell_m
    x = (line.x - grid.west) * per_m
    y = (line.y - grid.south) * per_m
    m_a_col = grid.cell_m / (line.east if line.east else 1e-12)
    m_a_row = grid.cell_m / (line.north if line.north else 1e-12)

    west_m = -x * m_a_col
    east_m = (grid.cols - x) * m_a_col
    south_m = -y * m_a_row
    north_m = (grid.rows - y) * m_a_row
    here_m = max(start_m - _PARTY_WALL_M, min(west_m, east_m), min(south_m, north_m))
    last_m = min(end_m, max(west_m, east_m), max(south_m, north_m))
    if here_m >= last_m:
        return NO_WALL, end_m

    col = min(max(int(x + here_m * line.east * per_m), 0), grid.cols - 1)
    row = min(max(int(y + here_m * line.north * per_m), 0), grid.rows - 1)
    next_col_m = (col + (m_a_col > 0.0) - x) * m_a_col
    next_row_m = (row + (m_a_row > 0.0) - y) * m_a_row
    found = NO_WALL
    found_m = end_m
    while True:
        leave_m = min(next_col_m, next_row_m)
        cell = at(row * grid.cols + col)
        lowest_m = line.altitude_m + line.slope * (here_m if line.slope > 0.0 else leave_m)
        if grid.highest_m[cell] > lowest_m:
            for entry in range(at(grid.first[cell]), at(grid.first[cell + at(1)])):
                k = grid.listed[entry]
                crossing_m = _crossing_m(grid.walls[at(k)], line)
                if start_m < crossing_m < found_m:
                    found = k
                    found_m = crossing_m
        if found_m <= leave_m or leave_m >= last_m:
            return found, found_m
        here_m = leave_m
        if next_col_m < next_row_m:
            col += 1 if m_a_col > 0.0 else -1
            next_col_m += abs(m_a_col)
        else:
            row += 1 if m_a_row > 0.0 else -1
            next_row_m += abs(m_a_row)
        if not (0 <= col < grid.cols and 0 <= row < grid.rows):
            return found, found_m


@inlined
def _crossing_m(wall: Any, line: Line) -> float:
    """Minus infinity if the line passes beside, over or under the wall."""
    x = wall["x"] - line.x
    y = wall["y"] - line.y
    side = line.east * y - line.north * x
    across = line.east * wall["along_y"] - line.north * wall["along_x"]
    if (side > 0.0) == (side + across > 0.0):
        return -math.inf
    crossing_m = (x * wall["along_y"] - y * wall["along_x"]) / across
    altitude_m = line.altitude_m + line.slope * crossing_m
    if not wall["underside_m"] < altitude_m < wall["top_m"] - _TOUCH_M:
        return -math.inf
    return float(crossing_m + _PARTY_WALL_M * (across < 0.0))
