"""The compiled loops that class and measure paths. Links, points and rasters all run them."""

import math

from geoplan._compiled import at, compiled
from geoplan._types import Floats, Ints
from geoplan.geometry.kernel.aims import Aims, aim_of
from geoplan.geometry.kernel.blockers import (
    hits_core,
    last_within,
    meet_buildings,
    meet_vegetation,
    next_as_steep,
)
from geoplan.geometry.kernel.edges import TOUCH_M, UNTOUCHED, equivalent_edge, farther, single_edge
from geoplan.geometry.kernel.fan import SHADE, Fan
from geoplan.geometry.kernel.ground import on_grid, walk
from geoplan.geometry.kernel.horizon import clear_until, clears_ground
from geoplan.geometry.kernel.spans import total_span
from geoplan.geometry.paths import BUILDING, LOS, NO_DATA, TERRAIN, TREE

_GRAZE = (0.0, 0.0, 0.0)
_ALIKE = 0.9

CLASS, INDOOR, CROSSED, STRETCHES = COUNT_ROWS = range(4)
"""`CROSSED` counts buildings, and `STRETCHES` the unbroken stretches inside them."""
BUILDING_DEPTH_M, FOLIAGE_DEPTH_M, WORST_EDGE, SOLID_EDGE, TERRAIN_EDGE = MEASURE_ROWS = range(5)
"""As the fields of `Paths`."""


@compiled
def screen_paths(
    aims: Aims,
    horizon: tuple[Floats, float],
    fan: Fan,
    scratch: tuple[Ints, Floats, Floats],
    classes: Ints,
) -> None:
    """Class each path that a building blocks, or that is above every bound; give the rest NO_DATA.

    `scratch` holds a cursor for each bin, and room for crossings and spans.
    """
    cursors, found, spans = scratch
    bins = len(fan.first_group) // 2
    for p in range(len(classes)):
        turn = aims.turn[p]
        rise = aims.rise_m[p]
        length = aims.length_m[p]
        b = min(int(turn * bins), bins - 1)
        slope = rise / length
        first = fan.first_group[at(b)]
        g = last_within(fan, cursors, b, length)
        if g >= first and slope < fan.bounds[at(g), SHADE]:
            classes[p] = BUILDING
            continue
        g = next_as_steep(fan, first, g, slope)
        if g >= first and (
            hits_core(fan, g, slope, length)
            or meet_buildings(fan, first, g, aim_of(aims, p), UNTOUCHED, found, spans, True)[3]
        ):
            classes[p] = BUILDING
        elif clears_ground(horizon[0], horizon[1], turn, length, rise):
            first = fan.first_group[at(bins + b)]
            g = last_within(fan, cursors, bins + b, length)
            classes[p] = LOS if next_as_steep(fan, first, g, slope) < first else NO_DATA
        else:
            classes[p] = NO_DATA


@compiled
def trace_paths(
    aims: Aims,
    horizon: tuple[Floats, float],
    fan: Fan,
    scratch: tuple[Ints, Floats, Floats],
    altitude_m: float,
    ground: tuple[Floats, Floats, Floats],
    chosen: Ints,
    counts: Ints,
    measures: Floats,
) -> None:
    """Fill a column for each `chosen` receiver.

    `ground` is the DEM, its slack, and the way onto its grid. `counts` has the `COUNT_ROWS`, and
    `measures` the `MEASURE_ROWS`. If `measures` has no columns, the paths are those that
    `screen_paths` left open: only the class is found, and each is left as soon as that is certain.
    """
    dem, slack, to_grid = ground
    cursors, found, spans = scratch
    u0 = to_grid[0, 0]
    v0 = to_grid[1, 0]
    bins = len(fan.first_group) // 2
    class_only = measures.shape[1] == 0
    last = _GRAZE
    for k in range(len(chosen)):
        p = at(chosen[k])
        east, north, rise, length = aim = aim_of(aims, p)
        du = on_grid(to_grid, 0, east, north) - u0
        dv = on_grid(to_grid, 1, east, north) - v0
        ray = (u0, v0, altitude_m, du, dv, rise, length)
        turn = aims.turn[p]
        b = min(int(turn * bins), bins - 1)
        slant = math.sqrt(length * length + rise * rise)

        # Starting from a graze lets everything below the ray be skipped.
        solid = _GRAZE
        own = 0.0
        crossed = 0
        if not class_only:
            first = fan.first_group[b]
            g = last_within(fan, cursors, b, length)
            solid, own, n, crossed, indoor = meet_buildings(
                fan, first, g, aim, UNTOUCHED, found, spans, False
            )
            counts[INDOOR, p] = indoor
            counts[CROSSED, p] = crossed
            counts[STRETCHES, p] = n
            measures[BUILDING_DEPTH_M, p] = total_span(spans, n) * slant

        # Behind a building, the ground matters only where it blocks the ray too.
        terrain = (min(solid[0], 0.0), 0.0, 0.0)
        levels = len(slack)
        stop = clear_until(horizon[0], horizon[1], turn, length, rise) if solid[0] >= 0.0 else 0.0
        if class_only:  # blocks much longer than the walk would only have to be opened
            cells = (1.0 - stop) * (abs(du) + abs(dv))
            levels = min(levels, int(cells > 3.0) + int(cells > 24.0) + int(cells > 96.0))
        # The last path is usually a neighbour, and its hills tell which ground cannot matter here.
        expected = _ALIKE * last[0], _ALIKE * last[1], _ALIKE * last[2]
        while stop < 1.0:
            terrain, _ = walk(
                dem,
                slack[:levels],
                ray,
                0.0,
                1.0,
                0.0,
                terrain,
                spans,
                0,
                class_only,
                stop,
                0.0,
                expected,
            )
            if expected[1] <= 0.0 or farther(terrain, expected) == terrain:
                break
            expected = _GRAZE  # they misled, so what was skipped is walked after all
        last = terrain if terrain[1] > 0.0 and not class_only else _GRAZE
        solid = farther(solid, terrain)

        deepest = max(solid[0], own)
        foliage_m = 0.0
        if not (class_only and terrain[1] > 0.0):
            first = fan.first_group[bins + b]
            g = last_within(fan, cursors, bins + b, length)
            deepest, n = meet_vegetation(
                fan, first, g, aim, (dem, slack, ray), deepest, found, spans, class_only
            )
            foliage_m = total_span(spans, n) * slant
        if crossed:
            counts[CLASS, p] = BUILDING
        elif terrain[1] > 0.0:
            counts[CLASS, p] = TERRAIN
        else:
            counts[CLASS, p] = TREE if foliage_m > TOUCH_M else LOS
        if class_only:
            continue
        measures[FOLIAGE_DEPTH_M, p] = foliage_m
        measures[WORST_EDGE, p] = single_edge(deepest, length)
        measures[SOLID_EDGE, p] = equivalent_edge(solid, length)
        measures[TERRAIN_EDGE, p] = single_edge(terrain[1] * terrain[2], length)
