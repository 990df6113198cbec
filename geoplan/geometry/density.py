"""How much of each neighbourhood the mapped buildings and trees cover."""

from functools import partial
from itertools import product

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats, Ints
from geoplan.geometry.area import Area
from geoplan.geometry.kernel.outlines import nodes_inside
from geoplan.geometry.obstacles import BUILDING_KIND, TREE_KIND, WOOD_KIND
from geoplan.geometry.paths import Cover
from geoplan.memory import Memory

NEIGHBOURHOOD_M = 205.0
"""Nothing farther than this, east or north, counts toward a place's shares."""
_CELL_M = 5.0
_BOX = 40
_TILE_BITS = 8
_TILE = 2**_TILE_BITS
_SIDE = _TILE + 2 * _BOX
_TILE_REACH_M = 0.71 * _SIDE * _CELL_M

TILES = Memory(50e6)


def cover_at(area: Area, x: Floats, y: Floats) -> Cover:
    """The shares of the ground round each place, weighted down to nothing at 200 m.

    They are worked out in tiles fixed to the working CRS, so that they are the same in every job.
    """
    shares = np.zeros((len(x), 3), np.float32)
    if not (len(x) and len(area.obstacles.kind)):
        return Cover(*shares.T)
    col, row = (np.floor(axis / _CELL_M + 0.5).astype(np.intp) for axis in (x, y))
    tile_col = col >> _TILE_BITS
    tile_row = row >> _TILE_BITS
    cell = (row & (_TILE - 1)) * _TILE + (col & (_TILE - 1))
    cols, rows = (range(tile.min(), tile.max() + 1) for tile in (tile_col, tile_row))
    for i, j in product(cols, rows):
        own = slice(None) if len(cols) * len(rows) == 1 else (tile_col == i) & (tile_row == j)
        cells = cell[own]
        if len(cells):
            make = partial(_tile, area, np.array([i, j]) * _TILE - _BOX)
            tile = TILES.recall((area.digest, i, j), make, lambda found: found.nbytes)
            shares[own] = tile.take(cells, axis=0)
    return Cover(*shares.T)


def _tile(area: Area, corner: Ints) -> Floats:
    """A row for each cell. `corner` is the first node, from the origin of the working CRS."""
    x, y = (corner + _SIDE / 2) * _CELL_M
    obstacles = area.obstacles
    near = obstacles.within(x, y, _TILE_REACH_M)[0]
    kind = obstacles.kind[near]

    def covered(rows: Ints) -> Floats:
        if not len(rows):
            return np.zeros((_TILE, _TILE), np.float32)
        walls = obstacles.walls_of(rows) / _CELL_M - np.tile(corner, 2)
        return _averaged(nodes_inside(walls, _SIDE).astype(np.int32))

    buildings = near[kind == BUILDING_KIND]
    buildings = buildings[area.buildings.base_m[buildings] <= 0]
    guessed = buildings[area.buildings.has_guessed_height[buildings]]
    built = covered(buildings)
    canopy = covered(near[kind == WOOD_KIND])
    if np.any(kind == TREE_KIND):
        canopy += _under_crowns(obstacles.walls_of(near[kind == TREE_KIND]), corner)
    cover = Cover(built, canopy, built if len(guessed) == len(buildings) else covered(guessed))
    return np.stack(cover, axis=-1).reshape(_TILE**2, -1)


def _under_crowns(crowns: Floats, corner: Ints) -> Floats:
    # A crown is often smaller than a cell, so its whole area goes to the node nearest its trunk.
    nodes = np.rint(crowns[:, :2] / _CELL_M - corner).astype(int)
    on_tile = np.all((nodes >= 0) & (nodes < _SIDE), axis=1)
    col, row = nodes[on_tile].T
    area_m2 = np.zeros((_SIDE, _SIDE), np.int32)
    np.add.at(area_m2, (row, col), np.rint(np.pi * crowns[on_tile, 2] ** 2).astype(np.int32))
    return _averaged(area_m2) / np.float32(_CELL_M**2)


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
        row = count[j]
        later = count[j + 1]
        for i in range(len(row)):
            row[i] += later[i]
    for j in range(len(count) - _BOX - 1):
        row = count[j]
        later = count[j + _BOX + 1]
        for i in range(len(row)):
            row[i] -= later[i]
