"""The obstacles around one antenna, binned by bearing and sorted by range."""

import math
from typing import NamedTuple

import numpy as np

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Floats, Ints
from geoplan.geometry.kernel.bearings import bin_sides, turn_of
from geoplan.geometry.kernel.horizon import ground_in_boxes
from geoplan.geometry.obstacles import BUILDING_KIND, TREE_KIND, WOOD_KIND, Obstacles

# A wall is listed in each bin that it spans, so fewer bins bound the memory.
_MOST_COPIES = 2_000_000
_MARGIN = 1e-9
# Bounds are widened by more than single precision can move them.
_SPARE = 1e-6
SPARE_M = 1e-3

TOP_M, FLOOR_M, KIND, DEPTH_M = OBSTACLE_COLUMNS = range(4)
"""The columns of `Fan.obstacles`: the highest and the lowest point of its top, less the antenna's
altitude; its kind; and its depth as in `Obstacles`."""
NEAR_M, FAR_M, STEEPEST, ONWARD_M, CORE_NEAR_M, CORE_FAR_M, SHADE = BOUND_COLUMNS = range(7)
"""The columns of `Fan.bounds`: the nearest and farthest range in the bin; the steepest rise to the
top; the nearest range of this group and all later ones in the bin; the *core*, a stretch that is
inside the building on every ray of the bin (its ends are reversed if there is none); and a slope
below which an earlier core blocks every ray that gets as far as `ONWARD_M`."""
OBSTACLE, FIRST_WALL, STEEPER = GROUP_COLUMNS = range(3)
"""The columns of `Fan.groups`: its row of `obstacles`, its first entry in `listed`, and the last
earlier group in the bin that rises more steeply, or -1."""


class Fan(NamedTuple):
    """Lengths are true metres from the antenna. A *group* is one obstacle's walls in one bin.

    The bins go round twice: first for the buildings, and then for the vegetation.
    """

    first_group: Ints
    """For each bin, and one past the last."""
    groups: Ints
    """A row for each group, and one past the last."""
    bounds: Floats
    """A row for each group. They only spare work: no result depends on them."""
    obstacles: Floats
    listed: Ints
    """The rows of `walls` in each group."""
    walls: Floats
    """As in `Obstacles`."""

    @property
    def most_walls(self) -> int:
        """In any one bin."""
        return int(np.diff(self.groups[self.first_group, FIRST_WALL]).max())


def build_fan(
    obstacles: Obstacles,
    origin: tuple[float, float, float],
    scale: float,
    reach_m: float,
    bins: int,
    ground: tuple[Floats, Floats] | None = None,
) -> Fan:
    """`ground` is the DEM and the way onto its grid. Only woods need it."""
    x, y, altitude_m = origin
    chosen, gap = obstacles.within(x, y, reach_m * scale + 1)
    # Whole metres sort much faster, and the order need only be rough.
    order = np.argsort(np.minimum(gap, 65_535).astype(np.uint16), kind="stable")
    chosen = chosen[order]
    encloses = gap[order] == 0
    kind = obstacles.kind[chosen]
    depth_m = obstacles.depth_m[chosen]
    top_m = obstacles.top_m[chosen] - altitude_m
    table = np.column_stack([top_m, top_m, kind, depth_m])
    woods = np.flatnonzero(kind == WOOD_KIND)
    if ground and len(woods):
        boxes_m = (obstacles.bounds[chosen[woods]] - (x, y, x, y)) / scale
        canopy_m = ground_in_boxes(*ground, boxes_m, reach_m) + (depth_m[woods] - altitude_m)
        table[woods, FLOOR_M], table[woods, TOP_M] = canopy_m

    source = obstacles.first_wall[chosen]
    first_wall = np.r_[0, np.cumsum(obstacles.first_wall[chosen + 1] - source)]
    walls = np.empty((first_wall[-1], 4))
    arcs = np.empty((first_wall[-1], 2))
    _place(obstacles.walls, source, first_wall, kind, (x + 0.0, y + 0.0, scale + 0.0), walls, arcs)

    bins = int(np.clip(_MOST_COPIES / (np.abs(arcs[:, 1]).sum() + _MARGIN), 16, bins))
    sides = bin_sides(bins)
    cursors = np.zeros((2 * bins + 1, 3), np.int64)

    def blank(n_groups: int, n_listed: int) -> Fan:
        return Fan(
            cursors[:, 0].copy(),
            np.full((n_groups + 1, len(GROUP_COLUMNS)), n_listed, np.int32),
            np.empty((n_groups, len(BOUND_COLUMNS)), np.float32),
            table,
            np.empty(n_listed, np.uint32),
            walls,
        )

    _deal(first_wall, arcs, encloses, sides, cursors, blank(0, 0))
    cursors[:] = np.cumsum(cursors, axis=0) - cursors
    fan = blank(*cursors[-1, :2])
    _deal(first_wall, arcs, encloses, sides, cursors, fan)
    _link(fan)
    return fan


@inlined
def _least_range(x1: float, y1: float, x2: float, y2: float) -> float:
    dx = x2 - x1
    dy = y2 - y1
    along = min(max(-(x1 * dx + y1 * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    x = x1 + along * dx
    y = y1 + along * dy
    return math.sqrt(x * x + y * y)


@compiled
def _place(
    given: Floats,
    source: Ints,
    first_wall: Ints,
    kind: Floats,
    origin: tuple[float, float, float],
    walls: Floats,
    arcs: Floats,
) -> None:
    """Fill `walls` as seen from the antenna, and `arcs` with the turn of each one's first end
    and the turn from there to its second."""
    x, y, scale = origin
    for o in range(len(source)):
        for step in range(first_wall[o + 1] - first_wall[o]):
            k = at(source[o] + step)
            w = at(first_wall[o] + step)
            x1 = (given[k, 0] - x) / scale
            y1 = (given[k, 1] - y) / scale
            x2 = given[k, 2]
            y2 = 0.0
            if kind[o] != TREE_KIND:
                x2 = (x2 - x) / scale
                y2 = (given[k, 3] - y) / scale
            walls[w, 0] = x1
            walls[w, 1] = y1
            walls[w, 2] = x2
            walls[w, 3] = y2
            if kind[o] == TREE_KIND:  # its ends are where rays touch the crown
                squared = x1 * x1 + y1 * y1
                nearest_m = math.sqrt(squared) - x2
                along = math.sqrt(max(squared - x2 * x2, 0.0))
                ax = x1 * along
                ay = y1 * along
                sx = y1 * x2
                sy = -x1 * x2
                x1 = ax - sx
                y1 = ay - sy
                x2 = ax + sx
                y2 = ay + sy
            else:
                nearest_m = _least_range(x1, y1, x2, y2)
            if nearest_m < 0.01:  # it has no definite side, so it goes in every bin
                arcs[w, 0] = 0.0
                arcs[w, 1] = 1.0
            else:
                first = turn_of(x1, y1)
                sweep = turn_of(x2, y2) - first
                arcs[w, 0] = first
                arcs[w, 1] = sweep - (sweep > 0.5) + (sweep < -0.5)


@compiled
def _deal(
    first_wall: Ints, arcs: Floats, encloses: Ints, sides: Floats, cursors: Ints, fan: Fan
) -> None:
    """Deal walls into bins. Each has cursors for its next group and its next wall, and then the
    last obstacle dealt to it. An empty fan only counts."""
    _, groups, bounds, obstacles, listed, walls = fan
    bins = len(sides) - 1
    fill = len(listed) > 0
    sag = 1.0 - 8.0 / (bins * bins)  # a wall may come this much nearer between a bin's sides
    for b in range(len(cursors)):
        cursors[b, 2] = -1
    for o in range(len(obstacles)):
        kind = obstacles[o, KIND]
        lap = 0 if kind == BUILDING_KIND else bins
        for w in range(at(first_wall[o]), at(first_wall[o + 1])):
            start = arcs[w, 0] + min(arcs[w, 1], 0.0) + 1.0
            sweep = abs(arcs[w, 1])
            low = int((start - _MARGIN) * bins)
            spread = min(int((start + sweep + _MARGIN) * bins) - low + 1, bins)
            b = low - bins * ((low >= bins) + (low >= 2 * bins))
            if not fill:
                for _ in range(spread):
                    slot = at(b + lap)
                    b = 0 if b + 1 == bins else b + 1
                    cursors[slot, 0] += cursors[slot, 2] != o
                    cursors[slot, 1] += 1
                    cursors[slot, 2] = o
                continue
            x1 = walls[w, 0]
            y1 = walls[w, 1]
            x2 = walls[w, 2]
            y2 = walls[w, 3]
            entering = math.sqrt(x1 * x1 + y1 * y1)
            last = math.sqrt(x2 * x2 + y2 * y2)
            if kind == TREE_KIND:
                nearest = entering - x2
                farthest = entering + x2
            else:
                nearest = _least_range(x1, y1, x2, y2)
                farthest = max(entering, last)
            clipped = kind != TREE_KIND and 1.0 <= sweep * bins < bins
            near = nearest
            far = farthest
            faces = arcs[w, 1] > 0.0
            turns_away = not 0.0 < arcs[w, 1] < 1.0
            if not faces:
                entering, last = last, entering
            for step in range(spread):
                slot = at(b + lap)
                b += 1
                is_new = cursors[slot, 2] != o
                g = at(cursors[slot, 0] + is_new - 1)
                entry = at(cursors[slot, 1])
                cursors[slot, 0] += is_new
                cursors[slot, 1] += 1
                cursors[slot, 2] = o
                if clipped:  # to its ranges on the two sides of the bin
                    across = sides[at(b), 0] * (y2 - y1) - sides[at(b), 1] * (x2 - x1)
                    leaving = (x1 * y2 - y1 * x2) / across if step + 1 < spread else last
                    near = max(min(entering, leaving) * sag, nearest)
                    far = min(max(entering, leaving), farthest)
                    entering = leaving
                b = 0 if b == bins else b
                listed[entry] = w
                # The core lies behind the walls that face the antenna, and before the others.
                core_near = far if faces else 0.0
                core_far = near if turns_away else math.inf
                spans = 0 < step < spread - 1  # kept in `STEEPER` until `_link` reads it
                if is_new:
                    groups[g, OBSTACLE] = o
                    groups[g, FIRST_WALL] = entry
                    groups[g, STEEPER] = spans
                    bounds[g, NEAR_M] = 0.0 if encloses[o] else near
                    bounds[g, FAR_M] = far
                    bounds[g, CORE_NEAR_M] = core_near
                    bounds[g, CORE_FAR_M] = core_far
                else:
                    groups[g, STEEPER] |= spans
                    bounds[g, NEAR_M] = min(bounds[g, NEAR_M], near)
                    bounds[g, FAR_M] = max(bounds[g, FAR_M], far)
                    bounds[g, CORE_NEAR_M] = max(bounds[g, CORE_NEAR_M], core_near)
                    bounds[g, CORE_FAR_M] = min(bounds[g, CORE_FAR_M], core_far)


@inlined
def _short_of(range_m: float) -> float:
    return max(range_m * (1 - _SPARE) - SPARE_M, 0.0)


@inlined
def _beyond(range_m: float) -> float:
    return range_m * (1 + _SPARE) + SPARE_M


@compiled
def _link(fan: Fan) -> None:
    """Widen the ranges of the groups, and fill the columns that follow from them."""
    first_group, groups, bounds, obstacles, _, _ = fan
    for b in range(len(first_group) - 1):
        first = first_group[b]
        end = first_group[b + 1]
        for k in range(first, end):
            g = at(k)
            o = at(groups[k, OBSTACLE])
            has_core = groups[g, STEEPER] and obstacles[o, DEPTH_M] == 0.0
            bounds[g, CORE_NEAR_M] = _beyond(bounds[g, CORE_NEAR_M]) if has_core else math.inf
            bounds[g, CORE_FAR_M] = _short_of(bounds[g, CORE_FAR_M])
            near = _short_of(bounds[g, NEAR_M])
            far = _beyond(bounds[g, FAR_M])
            top = obstacles[o, TOP_M] + SPARE_M
            bounds[g, NEAR_M] = near
            bounds[g, FAR_M] = far
            bounds[g, STEEPEST] = top / (near + 1e-9 if top > 0.0 else far)
            steeper = k - 1
            while steeper >= first and bounds[at(steeper), STEEPEST] <= bounds[g, STEEPEST]:
                steeper = groups[at(steeper), STEEPER]
            groups[g, STEEPER] = steeper if steeper >= first else -1
        onward = math.inf
        for g in range(end - 1, first - 1, -1):
            onward = min(onward, bounds[g, NEAR_M])
            bounds[g, ONWARD_M] = onward
        _cast_shade(fan, first, end)


@inlined
def _cast_shade(fan: Fan, first: int, end: int) -> None:
    bounds = fan.bounds
    k = first
    shade = -math.inf
    for g in range(first, end):
        onward = bounds[at(g), ONWARD_M]
        while k < g:
            near = bounds[at(k), CORE_NEAR_M]
            far = bounds[at(k), CORE_FAR_M]
            if near < far and far > onward and g - k < 4:
                break  # wait until the rays are past it, but let no long building hold up the rest
            if near < min(far, onward):
                top = fan.obstacles[at(fan.groups[at(k), OBSTACLE]), TOP_M] - SPARE_M
                shade = max(shade, top / (near if top > 0.0 else min(far, onward)))
            k += 1
        bounds[at(g), SHADE] = shade - _SPARE * abs(shade)
