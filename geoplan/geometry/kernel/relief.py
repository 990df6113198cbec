"""How a ray stands to the lie of the land, rather than to each of its bumps."""

import math

from geoplan._compiled import compiled, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.edges import UNTOUCHED, equivalent_edge
from geoplan.geometry.kernel.ground import ground_at, on_grid, walk

EARTH_RADIUS_M = 4 / 3 * 6_371_000.0
"""The air bends rays down as if the Earth were a third larger."""
_PIECES = 8


@inlined
def _bulge_m(length_m: float) -> float:
    return length_m * length_m / (8 * EARTH_RADIUS_M)


@inlined
def _clutter_below(height_m: float, top_m: float) -> float:
    """The integral up to a height of a density that falls from 1 at the ground to 0 at the top."""
    under = min(max(height_m, 0.0), top_m)
    return min(height_m, 0.0) + under - under * under / (2 * top_m)


@compiled
def measure_heights(
    east_m: Floats,
    north_m: Floats,
    ends_m: tuple[float, float],
    rise_m: Floats,
    dem: Floats,
    to_grid: Floats,
    top_m: float,
    scratch: Floats,
    in_clutter_m: Floats,
    middle_m: Floats,
) -> None:
    """Fill each ray's length in clutter that thins out to `top_m`, and its height half way.

    `ends_m` are the antenna's altitude and its height above the ground. `scratch` has five rows.
    """
    u0 = to_grid[0, 0]
    v0 = to_grid[1, 0]
    step = scratch.shape[1]
    du = scratch[0]
    dv = scratch[1]
    length = scratch[2]
    before = scratch[3]
    ground = scratch[4]
    # A piece of many rays at a time, so that the processor can take several at once.
    for first in range(0, len(east_m), step):
        rise = rise_m[first : first + step]
        total = in_clutter_m[first : first + step]
        for p in range(len(rise)):
            east = east_m[first + p]
            north = north_m[first + p]
            du[p] = on_grid(to_grid, 0, east, north) - u0
            dv[p] = on_grid(to_grid, 1, east, north) - v0
            length[p] = math.sqrt(east * east + north * north)
            before[p] = ends_m[1]
            total[p] = 0.0
        for k in range(1, _PIECES + 1):
            t = k / _PIECES
            for p in range(len(rise)):
                ground[p] = ground_at(dem, u0 + du[p] * t, v0 + dv[p] * t)
            for p in range(len(rise)):
                last = before[p]
                curved = ground[p] + 4 * _bulge_m(length[p]) * t * (1 - t)
                height = ends_m[0] + rise[p] * t - curved
                climb = height - last if abs(height - last) > 1e-3 else 1e-3
                among = _clutter_below(last + climb, top_m) - _clutter_below(last, top_m)
                total[p] = total[p] + among / climb
                before[p] = height
            for p in range(len(rise) if 2 * k == _PIECES else 0):
                middle_m[first + p] = before[p]
        for p in range(len(rise)):
            total[p] = total[p] * length[p] / _PIECES


@compiled
def measure_ridges(
    east_m: Floats,
    north_m: Floats,
    altitude_m: float,
    rise_m: Floats,
    ground: tuple[Floats, Floats, Floats],
    no_spans: Floats,
    edges: Floats,
) -> None:
    """Fill the equivalent edge of the ground under each ray, on a curved Earth."""
    dem, slack, to_grid = ground
    u0 = to_grid[0, 0]
    v0 = to_grid[1, 0]
    for p in range(len(east_m)):
        east = east_m[p]
        north = north_m[p]
        length = max(math.sqrt(east * east + north * north), 1e-3)
        du = on_grid(to_grid, 0, east, north) - u0
        dv = on_grid(to_grid, 1, east, north) - v0
        ray = (u0, v0, altitude_m, du, dv, rise_m[p], length)
        reach, _ = walk(
            dem,
            slack,
            ray,
            0.0,
            1.0,
            0.0,
            UNTOUCHED,
            no_spans,
            0,
            False,
            0.0,
            _bulge_m(length),
            UNTOUCHED,
        )
        edges[p] = equivalent_edge(reach, length)
