"""How much of each neighbourhood the mapped buildings and trees cover."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats, Ints
from geoplan.geometry.area import Area
from geoplan.geometry.kernel.outlines import nodes_inside
from geoplan.geometry.obstacles import TREE_KIND, WOOD_KIND
from geoplan.memory import Memory

NEIGHBOURHOOD_M = 205.0
"""Nothing farther than this, east or north, counts toward a place's shares."""
_CELL_M, _BOX, _TILE_BITS = 5.0, 40, 8
_TILE = 2**_TILE_BITS
_SIDE = _TILE + 2 * _BOX
_TILE_REACH_M = 0.71 * _SIDE * _CELL_M

TILES = Memory(50e6)


def built_share(area: Area, x: Floats, y: Floats) -> Floats:
    """The share of the ground that footprints cover, weighted down to nothing at 200 m."""
    if not len(area.buildings.footprints):
        return np.zeros(len(x), np.float32)
    return _share(area, _built_tile, x, y)


def canopy_share(area: Area, x: Floats, y: Floats) -> Floats:
    """The same for woods and the crowns of single trees."""
    if not (len(area.vegetation.woods) or len(area.vegetation.tree_xy)):
        return np.zeros(len(x), np.float32)
    return _share(area, _canopy_tile, x, y)


def _share(area: Area, make_tile: Callable[[Area, Ints], Floats], x: Floats, y: Floats) -> Floats:
    """It is worked out in tiles fixed to the working CRS, so that it is the same in every job."""
    share = np.zeros(len(x), np.float32)
    if not len(x):
        return share
    col, row = (np.floor(axis / _CELL_M + 0.5).astype(np.intp) for axis in (x, y))
    tile_col, tile_row = col >> _TILE_BITS, row >> _TILE_BITS
    cell = (row & (_TILE - 1)) * _TILE + (col & (_TILE - 1))
    cols, rows = (range(tile.min(), tile.max() + 1) for tile in (tile_col, tile_row))
    for i, j in product(cols, rows):
        own = slice(None) if len(cols) * len(rows) == 1 else (tile_col == i) & (tile_row == j)
        if len(cells := cell[own]):
            make = partial(make_tile, area, np.array([i, j]) * _TILE - _BOX)
            tile = TILES.recall((area.digest, make_tile, i, j), make, lambda found: found.nbytes)
            share[own] = tile.take(cells)
    return share


def _built_tile(area: Area, corner: Ints) -> Floats:
    """`corner` is the tile's first node, counted from the origin of the working CRS."""
    x, y = (corner + _SIDE / 2) * _CELL_M
    walls = area.building_walls(x, y, _TILE_REACH_M, 0.0)
    return _averaged(nodes_inside(walls / _CELL_M - np.tile(corner, 2), _SIDE).astype(np.int32))


def _canopy_tile(area: Area, corner: Ints) -> Floats:
    x, y = (corner + _SIDE / 2) * _CELL_M
    obstacles = area.obstacles
    near = obstacles.within(x, y, _TILE_REACH_M)[0]
    walls = obstacles.walls_of(near[obstacles.kind[near] == WOOD_KIND])
    cover = nodes_inside(walls / _CELL_M - np.tile(corner, 2), _SIDE).astype(float)

    # A crown is often smaller than a cell, so its whole area goes to the node nearest its trunk.
    crowns = obstacles.walls_of(near[obstacles.kind[near] == TREE_KIND])
    nodes = np.rint(crowns[:, :2] / _CELL_M - corner).astype(int)
    on_tile = np.all((nodes >= 0) & (nodes < _SIDE), axis=1)
    col, row = nodes[on_tile].T
    np.add.at(cover, (row, col), np.pi * (crowns[on_tile, 2] / _CELL_M) ** 2)
    return np.minimum(_averaged(np.rint(100 * cover).astype(np.int64)) / 100, 1)


def _averaged(count: Ints) -> Floats:
    for _ in range(2):  # a running sum twice along each axis, which trims off the margin
        _sum_rows(count)
        _sum_rows(count[:-_BOX])
        count = count[: -2 * _BOX].T.copy()
    return np.asarray(count / np.float32((_BOX + 1) ** 4), np.float32)


@compiled
def _sum_rows(count: Ints) -> None:
    """Add to each row the `_BOX` rows after it. The last `_BOX` rows are spoilt."""
    for j in range(len(count) - 2, -1, -1):
        row, later = count[j], count[j + 1]
        for i in range(len(row)):
            row[i] += later[i]
    for j in range(len(count) - _BOX - 1):
        row, later = count[j], count[j + _BOX + 1]
        for i in range(len(row)):
            row[i] -= later[i]
