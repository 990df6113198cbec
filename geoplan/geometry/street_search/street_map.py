"""Paths along streets and round corners, from the edge of the area that an antenna lights."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from geoplan._types import Bools, Complexes, Floats, Ints
from geoplan.geometry.area import Area
from geoplan.geometry.paths import BUILDING, Mount, Paths
from geoplan.geometry.street_search import kernel
from geoplan.geometry.street_search.kernel import (
    CORNER_COLUMNS,
    DEPTH,
    FIRST_X,
    FIRST_Y,
    FOUND_ROWS,
    IN_VIEW,
    LAST_CORNER,
    QUEUE_STEPS,
    TURNING,
    UNREACHED,
    WHOLE_LENGTH,
    X,
    Y,
)
from geoplan.geometry.street_search.paths import STREET_REACH_M, StreetPaths
from geoplan.geometry.tracer import Tracer
from geoplan.memory import Memory

CELL_M = 2.5
_HALF = int(STREET_REACH_M / CELL_M) + 1
_SIDE = 2 * _HALF + 1
_NARROWEST_GAP_M = 0.6
"""A slit between two footprints is no way through."""
_WIDTH_CELLS = 80
_STREET_LEVEL_M = 1.5
STREET_MAPS = Memory(150e6)
"""A map serves every sector and every block of cells round its mast."""


def street_paths(area: Area, paths: Paths, offset_m: Complexes) -> StreetPaths:
    """`offset_m` is each receiver's from the mast, along the axes of the working CRS."""
    rows = np.flatnonzero((paths.path_class == BUILDING) & (paths.distance_m < STREET_REACH_M))
    if not (len(rows) and len(area.buildings.footprints)):
        return StreetPaths.none()
    grid_north_deg = paths.surroundings.distortion[1]
    found = _street_map(area, paths).paths(offset_m[rows], paths.indoor[rows], grid_north_deg)
    return replace(found, rows=rows[found.rows], walled_in=rows[found.walled_in])


def street_line(area: Area, path: Paths, offset_m: Complexes) -> Floats:
    line = np.empty(0, complex)
    mast = path.surroundings.mast
    if len(street_paths(area, path, offset_m).rows):
        line = _street_map(area, path).line(offset_m.item(), path.indoor.item())
    line = complex(mast.x, mast.y) + line * path.surroundings.distortion[0]
    return np.column_stack([line.real, line.imag])


def _street_map(area: Area, paths: Paths) -> "StreetMap":
    around = paths.surroundings

    def make() -> StreetMap:
        tracer = Tracer(area, around, reach_m=STREET_REACH_M + 5, expected_paths=100_000)
        return StreetMap.around(area, tracer, around.distortion[0])

    return STREET_MAPS.recall_once((area.digest, around.mast), make, lambda found: found.nbytes)


@dataclass(frozen=True, eq=False)
class StreetMap:
    """The cheapest street path to each node of a grid round one mast. It holds no frequency.

    Positions are true metres from the mast, along the axes of the working CRS.
    """

    rows: Ints
    """For each node, its last corner as a row of `corners`; negative if it has none."""
    inside: Bools
    corners: Floats
    before: Ints
    """For each corner, the row of the one before it."""
    width_m: float

    @classmethod
    def around(cls, area: Area, tracer: Tracer, scale: float) -> Self:
        mast = tracer.surroundings.mast
        cut, inside = _buildings(area, mast, scale)
        east_m, north_m, beyond = _nodes()
        closed = inside | beyond
        outdoors = np.flatnonzero(~closed)
        x = mast.x + scale * east_m.take(outdoors)
        y = mast.y + scale * north_m.take(outdoors)
        # Hills and trees have losses of their own, which every path takes.
        lit = outdoors[~tracer.behind_buildings(x, y, _STREET_LEVEL_M)]
        search = kernel.Search(
            np.full(_SIDE**2, UNREACHED, np.int32),
            np.full(_SIDE**2, np.inf, np.float32),
            closed,
            np.empty((_SIDE**2, len(CORNER_COLUMNS)), np.float32),
            np.full(QUEUE_STEPS, -1, np.int32),
            np.empty((2 * _SIDE**2, 2), np.int32),  # a link is followed at most once
        )
        search.corner[lit] = IN_VIEW
        kernel.spread(search, cut, _SIDE, lit)
        kernel.enter_buildings(search, np.flatnonzero(inside & ~beyond), inside, _SIDE)

        # Only the nodes that are some path's corner are kept. Two spare entries at the end take
        # the indices `UNREACHED` and `IN_VIEW`.
        used = np.zeros(_SIDE**2 + 2, bool)
        corner = search.corner.astype(np.intp)
        used[corner] = True
        nodes = np.flatnonzero(used[:-2])
        row_of = np.empty(len(used), np.int32)
        row_of[nodes] = np.arange(len(nodes))
        row_of[[UNREACHED, IN_VIEW]] = (UNREACHED, IN_VIEW)
        rows = row_of.take(corner)
        inside = inside.reshape(_SIDE, _SIDE)
        return cls(
            rows.reshape(_SIDE, _SIDE), inside, search.path[nodes], rows[nodes], _width_m(inside)
        )

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.inside.nbytes + self.corners.nbytes

    def _look_up(self, offset_m: Complexes, indoor: Bools) -> Floats:
        found = np.full((len(FOUND_ROWS), len(indoor)), np.nan)
        x = offset_m.real / CELL_M
        y = offset_m.imag / CELL_M
        kernel.look_up(x, y, indoor, self.rows, self.inside, self.corners, found)
        return found

    def paths(self, offset_m: Complexes, indoor: Bools, grid_north_deg: float) -> StreetPaths:
        found = self._look_up(offset_m, indoor)
        rows = np.flatnonzero(np.isfinite(found[LAST_CORNER]))
        found = found.take(rows, axis=1)
        col = np.rint(offset_m.real / CELL_M).astype(np.intp) + _HALF
        row = np.rint(offset_m.imag / CELL_M).astype(np.intp) + _HALF
        walled_in = ~(indoor | self.inside.take(row * _SIDE + col))  # and so not on a roof
        walled_in[rows] = False
        last = found[LAST_CORNER].astype(np.intp)
        first = offset_m[rows]
        turned = np.flatnonzero(last >= 0)
        x = self.corners[:, FIRST_X].take(last[turned])
        y = self.corners[:, FIRST_Y].take(last[turned])
        first[turned] = CELL_M * (x + 1j * y)
        return StreetPaths(
            rows,
            length_m=CELL_M * found[WHOLE_LENGTH],
            first_leg_m=np.abs(first),
            turn_rad=found[TURNING],
            depth_m=CELL_M * found[DEPTH],
            azimuth_deg=np.degrees(np.arctan2(first.real, first.imag)) + grid_north_deg,
            width_m=self.width_m,
            walled_in=np.flatnonzero(walled_in),
        )

    def line(self, offset_m: complex, indoor: bool) -> Complexes:
        """The corners of one path, from the mast to the receiver; empty if there is no path."""
        last = self._look_up(np.array([offset_m]), np.array([indoor]))[LAST_CORNER, 0]
        if np.isnan(last):
            return np.empty(0, complex)
        points = [offset_m]
        k = int(last)
        while k >= 0:
            points.append(CELL_M * complex(self.corners[k, X], self.corners[k, Y]))
            k = self.before[k]
        return np.array([0, *reversed(points)])


@cache
def _nodes() -> tuple[Floats, Floats, Bools]:
    """Their offsets, and which are beyond reach. Those on the rim all are."""
    axis = np.arange(-_HALF, _HALF + 1) * CELL_M
    east_m = np.tile(axis, _SIDE)
    north_m = np.repeat(axis, _SIDE)
    return east_m, north_m, np.hypot(east_m, north_m) > STREET_REACH_M


def _buildings(area: Area, mast: Mount, scale: float) -> tuple[Ints, Bools]:
    """The links that walls cut and the nodes indoors."""
    walls = area.building_walls(mast.x, mast.y, (STREET_REACH_M + CELL_M) * scale, _STREET_LEVEL_M)
    cells = (walls - (mast.x, mast.y, mast.x, mast.y)) / (CELL_M * scale) + _HALF
    cut, inside = _draw_buildings(cells, _SIDE, _NARROWEST_GAP_M / 2 / CELL_M)
    return cut.ravel(), inside.ravel()


def _draw_buildings(walls: Floats, side: int, overhang: float) -> tuple[Ints, Bools]:
    """On a square grid whose nodes are at whole numbers: the cut links, and the nodes inside."""
    cut = np.zeros((side, side), np.uint8)
    winding = np.zeros((side, side), np.int16)
    kernel.draw_walls(walls, overhang, cut, winding)
    return cut, np.cumsum(winding, axis=1, dtype=np.int16) > 0


def _width_m(inside: Bools) -> float:
    """Near the mast. For long streets, twice their area over their frontage is their width."""
    near = slice(_HALF - _WIDTH_CELLS, _HALF + _WIDTH_CELLS + 1)
    free = (~inside[near, near]).astype(np.float32)
    frontage = np.hypot(*np.gradient(free)).sum()
    return float(2 * CELL_M * free.sum() / max(frontage, 1.0))
