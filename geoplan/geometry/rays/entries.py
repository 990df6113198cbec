"""The outer walls by which a signal may reach a receiver indoors."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Bools, Complexes, Floats, Ints, Numbers
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Entries, Mount, Paths
from geoplan.geometry.rays.terms import DEEPEST_ENTRY_M
from geoplan.geometry.rays.walls import NO_WALL, Line, WallGrid, faces, grid_above_ground, next_wall

LOOKS = 4
"""From each receiver: toward the mast, and then evenly round."""
_SPACING_M = 4.0
"""Receivers share places on a wall, which are at most this far apart."""
_EXACT_SPACING_M = 0.25
_OUTSIDE_M = 0.5
_NARROWEST_GAP_M = 4.0
"""A judgement: a slit or a light well that is narrower than this is not open air."""
_MOST_OVERLAPS = 4
_MOST_PLACES_A_WALL = 2**16


class _Facades(NamedTuple):
    """Places just outside walls. `place` and `depth_m` are as in `Entries`."""

    x: Floats
    y: Floats
    height_m: Floats
    place: Ints
    depth_m: Floats


def find_entries(
    area: Area,
    indoors: Paths,
    offset_m: Complexes,
    trace: Callable[[Floats, Floats, Numbers], Paths],
) -> Entries:
    """`offset_m` is each receiver's from the mast. `trace` gives the paths to any places."""
    mast = indoors.surroundings.mast
    height_m = np.broadcast_to(np.asarray(indoors.rx_height_m, float), len(indoors))
    place = np.full((LOOKS, len(indoors)), -1)
    depth_m = np.full(place.shape, np.inf)
    parts = [indoors.take(slice(0, 0))]

    def look(rows: Ints, within: int, *, nearest: bool) -> Bools:
        """Fill the looks that have found nothing yet. Returns those that ended indoors."""
        found = _facades(area, mast, offset_m[rows], height_m[rows], within, nearest)
        outside = trace(found.x, found.y, found.height_m)
        is_open = np.append(~outside.indoor, False)[found.place]
        is_new = is_open & (place[:, rows] < 0)
        place[:, rows] = np.where(is_new, found.place + sum(map(len, parts)), place[:, rows])
        depth_m[:, rows] = np.where(is_new, found.depth_m, depth_m[:, rows])
        parts.append(outside)
        return np.asarray((found.place >= 0) & (place[:, rows] < 0))

    rows = np.arange(len(indoors) if len(area.buildings.footprints) else 0)
    for within in range(1, _MOST_OVERLAPS + 1):
        # A neighbour may cover the nearest part of a wall. Then the part that was seen is taken.
        for nearest in (True, False):
            if len(rows):
                rows = rows[look(rows, within, nearest=nearest).any(axis=0)]
        # Footprints may overlap. If every way out was indoors, one more must be crossed.
        rows = rows[np.all(place[:, rows] < 0, axis=0)]

    outside = replace(Paths.joined(parts[1:] or parts), frequency_mhz=indoors.frequency_mhz)
    if not np.ndim(indoors.rx_height_m):
        outside = replace(outside, rx_height_m=indoors.rx_height_m)
    return Entries(outside.on_curved_earth(), place, depth_m)


def _facades(
    area: Area, mast: Mount, offset_m: Complexes, height_m: Floats, within: int, nearest: bool
) -> _Facades:
    """For receivers that are each `within` so many footprints.

    A place is on the `nearest` part of its wall, or else just where the look met it.
    """
    spacing_m = _SPACING_M if nearest else _EXACT_SPACING_M
    grid = grid_above_ground(area)
    shape = (LOOKS, len(offset_m))
    spot = np.empty(shape, np.int64)
    depth_m = np.empty(shape)
    antenna = float(mast.x), float(mast.y)
    _look_for_walls(grid, antenna, offset_m, height_m, within, nearest, spacing_m, spot, depth_m)

    heights_m, level = np.unique(height_m, return_inverse=True)
    found = spot >= 0
    keys, inverse = np.unique((spot * len(heights_m) + level)[found], return_inverse=True)
    place = np.full(shape, -1)
    place[found] = inverse
    spots, levels = np.divmod(keys, len(heights_m))
    wall_numbers, steps = np.divmod(spots, _MOST_PLACES_A_WALL)

    walls = grid.walls[wall_numbers]
    along = walls["along_x"] + 1j * walls["along_y"]
    length_m = np.abs(along)
    share = (steps + 0.5) / np.ceil(length_m / spacing_m)
    outside = walls["x"] + 1j * walls["y"] + along * (share - 1j * _OUTSIDE_M / length_m)
    return _Facades(outside.real.copy(), outside.imag.copy(), heights_m[levels], place, depth_m)


@compiled
def _look_for_walls(
    grid: WallGrid,
    antenna: tuple[float, float],
    offset_m: Complexes,
    height_m: Floats,
    within: int,
    nearest: bool,
    spacing_m: float,
    spot: Ints,
    depth_m: Floats,
) -> None:
    """Fill the place on each wall that is found, as one number, and its distance."""
    turn = complex(math.cos(2 * math.pi / LOOKS), math.sin(2 * math.pi / LOOKS))
    for p in range(len(offset_m)):
        x = antenna[0] + offset_m[p].real
        y = antenna[1] + offset_m[p].imag
        heading = -offset_m[p] / abs(offset_m[p]) if offset_m[p] else 1j
        for look in range(LOOKS):
            line = Line(x, y, heading.real, heading.imag, height_m[p], 0.0)
            heading *= turn
            w, exit_m = _outer_wall(grid, line, within)
            if w == NO_WALL:
                spot[look, p] = -1
                depth_m[look, p] = math.inf
                continue
            wall = grid.walls[at(w)]
            along_x = wall["along_x"]
            along_y = wall["along_y"]
            length_m = math.sqrt(along_x**2 + along_y**2)
            aside_m = 0.0 if nearest else exit_m
            from_end = x + aside_m * line.east - wall["x"], y + aside_m * line.north - wall["y"]
            share = (from_end[0] * along_x + from_end[1] * along_y) / length_m**2
            share = min(max(share, 0.0), 1.0 - 1e-9)
            step = int(share * math.ceil(length_m / spacing_m))
            spot[look, p] = w * _MOST_PLACES_A_WALL + step
            depth_m[look, p] = math.sqrt(
                (wall["x"] + share * along_x - x) ** 2 + (wall["y"] + share * along_y - y) ** 2
            )


@inlined
def _outer_wall(grid: WallGrid, line: Line, within: int) -> tuple[int, float]:
    """The first wall along the line that has open air behind it, and where."""
    outer = NO_WALL
    outer_m = 0.0
    here_m = 0.0
    end_m = DEEPEST_ENTRY_M
    while True:
        w, here_m = next_wall(grid, line, here_m, end_m)
        if w == NO_WALL:
            return outer, outer_m
        within += 1 if faces(grid.walls[at(w)], line) else -1
        if within > 0:
            outer = NO_WALL
            end_m = DEEPEST_ENTRY_M
        else:
            outer = w
            outer_m = here_m
            end_m = here_m + _NARROWEST_GAP_M
