"""Where each receiver lies from the antenna, worked out for a whole batch before it is traced."""

import math
from typing import NamedTuple, TypeAlias

from geoplan._compiled import compiled, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.bearings import turn_of
from geoplan.geometry.kernel.ground import ground_at

# A receiver straight below the antenna is set this far aside, to give the ray a direction.
SHORTEST_M = 1e-4

Aim: TypeAlias = tuple[float, float, float, float]
"""East, north and rise to one receiver, and the length along the ground."""


class Aims(NamedTuple):
    """In true metres, along the axes of the working CRS."""

    east_m: Floats
    north_m: Floats
    rise_m: Floats
    length_m: Floats
    turn: Floats


@inlined
def aim_of(aims: Aims, p: int) -> Aim:
    return aims.east_m[p], aims.north_m[p], aims.rise_m[p], aims.length_m[p]


@compiled
def aim_paths(
    x: Floats,
    y: Floats,
    height_m: Floats,
    antenna: tuple[float, float, float],
    scale: float,
    dem: Floats,
    to_grid: Floats,
    aims: Aims,
) -> None:
    """Fill `aims`. One height may serve all."""
    east_m, north_m, rise_m, length_m, turn = aims
    # Short loops with no branches let the processor take several paths at once.
    for p in range(len(x)):
        east = (x[p] - antenna[0]) * (1 / scale)
        north = (y[p] - antenna[1]) * (1 / scale)
        below = abs(east) + abs(north) < SHORTEST_M
        east_m[p] = 0.0 if below else east
        north_m[p] = SHORTEST_M if below else north
    for axis, on_axis in enumerate((rise_m, turn)):  # they hold columns and rows for now
        k0, k1, k2, k3, k4, k5 = to_grid[axis]
        for p in range(len(x)):
            e = east_m[p]
            n = north_m[p]
            on_axis[p] = k0 + k1 * e + k2 * n + k3 * e * e + k4 * e * n + k5 * n * n
    for p in range(len(x)):
        height = height_m[p if len(height_m) > 1 else 0]
        rise_m[p] = ground_at(dem, rise_m[p], turn[p]) + height - antenna[2]
    for p in range(len(x)):
        east = east_m[p]
        north = north_m[p]
        length_m[p] = math.sqrt(east * east + north * north)
        turn[p] = turn_of(east, north)
