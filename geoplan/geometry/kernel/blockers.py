"""Following a ray through the buildings and the vegetation of its bin, from the receiver inward."""

import math

from geoplan._compiled import at, inlined
from geoplan._types import Floats, Ints
from geoplan.geometry.kernel.aims import Aim
from geoplan.geometry.kernel.crossings import below_top, circle_stretch, polygon_stretches
from geoplan.geometry.kernel.edges import TOUCH_M, UNTOUCHED, Reach, meet_flat_top, stays_clear
from geoplan.geometry.kernel.fan import (
    CORE_FAR_M,
    CORE_NEAR_M,
    DEPTH_M,
    FAR_M,
    FLOOR_M,
    KIND,
    NEAR_M,
    OBSTACLE,
    ONWARD_M,
    SPARE_M,
    STEEPER,
    STEEPEST,
    TOP_M,
    Fan,
)
from geoplan.geometry.kernel.ground import Ray, at_most, walk
from geoplan.geometry.kernel.spans import add_span
from geoplan.geometry.obstacles import TREE_KIND


@inlined
def last_within(fan: Fan, cursors: Ints, b: int, length_m: float) -> int:
    """The last group of a bin that a path may reach, found from that of the bin's last path."""
    end = cursors[at(b)]
    while end < fan.first_group[at(b + 1)] and fan.bounds[at(end), ONWARD_M] <= length_m:
        end += 1
    while end > fan.first_group[at(b)] and fan.bounds[at(end - 1), ONWARD_M] > length_m:
        end -= 1
    cursors[at(b)] = end
    return int(end - 1)


@inlined
def next_as_steep(fan: Fan, first: int, g: int, slope: float) -> int:
    """From `g` inward, the next group that may block a ray; less than `first` if there is none."""
    while g >= first and fan.bounds[at(g), STEEPEST] < slope:
        g = fan.groups[at(g), STEEPER]
    return g


@inlined
def hits_core(fan: Fan, g: int, slope: float, length_m: float) -> bool:
    """Whether a building surely blocks a ray, with no need to find where it crosses the walls."""
    near = fan.bounds[at(g), CORE_NEAR_M]
    far = min(fan.bounds[at(g), CORE_FAR_M], length_m)
    top_m = fan.obstacles[at(fan.groups[at(g), OBSTACLE]), TOP_M]
    return bool((near < far) & (min(slope * near, slope * far) < top_m - SPARE_M))


@inlined
def _is_missed(fan: Fan, g: int, aim: Aim, deepest: float, top_m: float, per_m: float) -> bool:
    low = fan.bounds[at(g), NEAR_M] * per_m
    high = min(fan.bounds[at(g), FAR_M] * per_m, 1.0)
    h = at_most(top_m - min(aim[2] * low, aim[2] * high))
    return stays_clear(deepest, h, low, high, aim[3])


@inlined
def _on_path(k: int, low: float, high: float, found: Floats) -> tuple[float, float]:
    """Stretch `k` of some `Stretches`, cut off at the receiver. The first is not in `found`."""
    return (found[k, 0], min(found[k, 1], 1.0)) if k else (low, min(high, 1.0))


@inlined
def meet_buildings(
    fan: Fan,
    first: int,
    g: int,
    aim: Aim,
    solid: Reach,
    found: Floats,
    spans: Floats,
    until_blocked: bool,
) -> tuple[Reach, float, int, int, bool]:
    """Groups `g` down to `first`: the reach of their roofs; how deep the receiver's own reaches,
    which causes no diffraction; the `spans` filled; the buildings crossed; and if it is indoors."""
    east, north, rise, length = aim
    slant = math.sqrt(length * length + rise * rise)
    per_m = 1.0 / length
    own = solid
    n_spans = 0
    crossed = 0
    indoor = False
    g += 1
    while True:
        # Once the ray is blocked, near misses no longer count.
        grazed = until_blocked or solid[0] >= 0.0
        g = next_as_steep(fan, first, g - 1, rise * per_m) if grazed else g - 1
        if g < first:
            return solid, own[0], n_spans, crossed, indoor
        o = at(fan.groups[at(g), OBSTACLE])
        h0 = fan.obstacles[o, TOP_M]
        depth_m = fan.obstacles[o, DEPTH_M]
        if not grazed and _is_missed(fan, g, aim, solid[0], h0, per_m):
            continue
        h1 = h0 - rise
        blocks = 0
        n, low, high = polygon_stretches(fan, g, east, north, found)
        for k in range(n):
            low, high = _on_path(k, low, high, found)
            if (high - low) * slant <= TOUCH_M:
                continue
            if depth_m > 0.0:  # raised: it counts only where the ray is not under it
                low, high = below_top(depth_m - h0, depth_m - h1, low, high)
                if (high - low) * slant <= TOUCH_M:
                    continue
            home = high == 1.0 and h1 > TOUCH_M
            if until_blocked:
                pass
            elif home:
                own = meet_flat_top(own, h0, h1, low, high, length)
            else:
                solid = meet_flat_top(solid, h0, h1, low, high, length)
            low, high = below_top(h0, h1, low, high)
            if (high - low) * slant <= TOUCH_M:
                continue
            if until_blocked:
                return solid, own[0], 0, 1, home
            n_spans = add_span(spans, n_spans, low, high)
            blocks = 1
            indoor |= home
        crossed += blocks


@inlined
def meet_vegetation(
    fan: Fan,
    first: int,
    g: int,
    aim: Aim,
    ground: tuple[Floats, Floats, Ray],
    deepest: float,
    found: Floats,
    spans: Floats,
    until_blocked: bool,
) -> tuple[float, int]:
    """Groups `g` down to `first`: how deep they reach, if beyond `deepest`, and the `spans` filled.

    They narrow the Fresnel zone, but have a loss of their own and no diffraction.
    """
    east, north, rise, length = aim
    dem, slack, ray = ground
    slant = math.sqrt(length * length + rise * rise)
    per_m = 1.0 / length
    n_spans = 0
    g += 1
    while True:
        g = next_as_steep(fan, first, g - 1, rise * per_m) if deepest >= 0.0 else g - 1
        if g < first:
            return deepest, n_spans
        o = at(fan.groups[at(g), OBSTACLE])
        h0 = fan.obstacles[o, TOP_M]
        is_tree = fan.obstacles[o, KIND] == TREE_KIND
        if deepest < 0.0 and _is_missed(fan, g, aim, deepest, h0, per_m):
            continue
        if is_tree:
            n, low, high = circle_stretch(fan, g, east, north)
        else:
            n, low, high = polygon_stretches(fan, g, east, north, found)
        for k in range(n):
            low, high = _on_path(k, low, high, found)
            if (high - low) * slant <= TOUCH_M:
                continue
            reach = (deepest, 0.0, 0.0)
            highest = at_most(h0 - min(rise * low, rise * high))
            if is_tree:
                deepest = meet_flat_top(reach, h0, h0 - rise, low, high, length)[0]
                low, high = below_top(h0, h0 - rise, low, high)
                if (high - low) * slant > TOUCH_M:
                    n_spans = add_span(spans, n_spans, low, high)
            elif fan.obstacles[o, FLOOR_M] > max(rise * low, rise * high) and (
                until_blocked or highest**2 <= deepest * low * (1.0 - high) * length**2
            ):  # wholly under the canopy, and no deeper than before
                n_spans = add_span(spans, n_spans, low, high)
            elif not stays_clear(deepest, highest, low, high, length):
                canopy_m = fan.obstacles[o, DEPTH_M]
                reach, n_spans = walk(
                    dem,
                    slack,
                    ray,
                    low,
                    high,
                    canopy_m,
                    reach,
                    spans,
                    n_spans,
                    False,
                    0.0,
                    0.0,
                    UNTOUCHED,
                )
                deepest = reach[0]
        if until_blocked and n_spans and (spans[0, 1] - spans[0, 0]) * slant > TOUCH_M:
            return deepest, n_spans
