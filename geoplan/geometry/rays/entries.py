"""The outer walls by which a signal may reach a receiver indoors."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Complexes, Floats, Ints, Numbers
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Entries, Mast, Paths
from geoplan.geometry.rays.terms import DEEPEST_ENTRY_M
from geoplan.geometry.rays.walls import NO_WALL, Line, WallGrid, faces, next_wall, wall_grid

LOOKS = 4
"""From each receiver: toward the mast, and then evenly round."""
_SPACING_M = 4.0
"""Receivers share places on a wall, which are at most this far apart."""
_OUTSIDE_M = 0.5
_NARROWEST_GAP_M = 1.0
"""A slit between two footprints is not open air."""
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

    # Footprints may overlap. If all that looked like a way out is indoors, one more is crossed.
    rows = np.arange(len(indoors) if len(area.buildings.footprints) else 0)
    for within in range(1, _MOST_OVERLAPS + 1):
        if not len(rows):
            break
        found = _facades(area, mast, offset_m[rows], indoors.rise_m[rows], height_m[rows], within)
        outside = trace(found.x, found.y, found.height_m)
        is_open = np.append(~outside.indoor, False)[found.place]
        place[:, rows] = np.where(is_open, found.place + sum(map(len, parts)), -1)
        depth_m[:, rows] = np.where(is_open, found.depth_m, np.inf)
        parts.append(outside)
        rows = rows[(found.place >= 0).any(axis=0) & ~is_open.any(axis=0)]

    outside = replace(Paths.joined(parts[1:] or parts), frequency_mhz=indoors.frequency_mhz)
    if not np.ndim(indoors.rx_height_m):
        outside = replace(outside, rx_height_m=indoors.rx_height_m)
    return Entries(outside.on_curved_earth(), place, depth_m)


def _facades(
    area: Area, mast: Mast, offset_m: Complexes, rise_m: Floats, height_m: Floats, within: int
) -> _Facades:
    """For receivers that are each `within` so many footprints."""
    grid, shape = wall_grid(area), (LOOKS, len(offset_m))
    spot, depth_m = np.empty(shape, np.int64), np.empty(shape)
    antenna = float(mast.x), float(mast.y), float(mast.altitude_m)
    _look_for_walls(grid, antenna, offset_m, rise_m, within, spot, depth_m)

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
    share = (steps + 0.5) / np.ceil(length_m / _SPACING_M)
    outside = walls["x"] + 1j * walls["y"] + along * (share - 1j * _OUTSIDE_M / length_m)
    return _Facades(outside.real.copy(), outside.imag.copy(), heights_m[levels], place, depth_m)


@compiled
def _look_for_walls(
    grid: WallGrid,
    antenna: tuple[float, float, float],
    offset_m: Complexes,
    rise_m: Floats,
    within: int,
    spot: Ints,
    depth_m: Floats,
) -> None:
    """Fill the nearest place on each wall that is found, as one number, and its distance."""
    turn = complex(math.cos(2 * math.pi / LOOKS), math.sin(2 * math.pi / LOOKS))
    for p in range(len(offset_m)):
        x, y = antenna[0] + offset_m[p].real, antenna[1] + offset_m[p].imag
        heading = -offset_m[p] / abs(offset_m[p]) if offset_m[p] else 1j
        for look in range(LOOKS):
            line = Line(x, y, heading.real, heading.imag, antenna[2] + rise_m[p], 0.0)
            heading *= turn
            w = _outer_wall(grid, line, within)
            if w == NO_WALL:
                spot[look, p], depth_m[look, p] = -1, math.inf
                continue
            wall = grid.walls[at(w)]
            along_x, along_y = wall["along_x"], wall["along_y"]
            length_m = math.sqrt(along_x**2 + along_y**2)
            share = ((x - wall["x"]) * along_x + (y - wall["y"]) * along_y) / length_m**2
            share = min(max(share, 0.0), 1.0 - 1e-9)
            step = int(share * math.ceil(length_m / _SPACING_M))
            spot[look, p] = w * _MOST_PLACES_A_WALL + step
            depth_m[look, p] = math.sqrt(
                (wall["x"] + share * along_x - x) ** 2 + (wall["y"] + share * along_y - y) ** 2
            )


@inlined
def _outer_wall(grid: WallGrid, line: Line, within: int) -> int:
    """The first wall along the line that has open air behind it."""
    outer, here_m, end_m = NO_WALL, 0.0, DEEPEST_ENTRY_M
    while True:
        w, here_m = next_wall(grid, line, here_m, end_m)
        if w == NO_WALL:
            return outer
        within += 1 if faces(grid.walls[at(w)], line) else -1
        if within > 0:
            outer, end_m = NO_WALL, DEEPEST_ENTRY_M
        else:
            outer, end_m = w, here_m + _NARROWEST_GAP_M
