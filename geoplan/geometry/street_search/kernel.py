"""The cheapest way round the buildings to each node of a square grid centred on an antenna.

Lengths are in cells, and nodes are numbered row by row from the south-west. A path is straight
between *corners*, and a node keeps its neighbour's last corner for as long as it can see it
(the any-angle search Theta*, of Nash, Daniel, Koenig and Felner, 2007).
"""

import math
from typing import NamedTuple

from geoplan._compiled import compiled, inlined
from geoplan._types import Bools, Floats, Ints

UNREACHED = -1
IN_VIEW = -2
"""In place of a corner: no way leads there, or the antenna is seen from there."""
EAST = 1
NORTH = 2
"""The bits of a node's links that a wall cuts."""

LENGTH, TURN, FIRST_X, FIRST_Y, X, Y, HEADING_X, HEADING_Y = CORNER_COLUMNS = range(8)
"""A path as far as a corner: its length and its turns, its first corner, this one, and the unit
vector that it arrives along. Positions are from the antenna."""

LAST_CORNER, WHOLE_LENGTH, TURNING, DEPTH = FOUND_ROWS = range(4)
"""A path to a receiver. `DEPTH` is the part of its length that is indoors."""

# A cost is a natural logarithm of length. A radian of turning counts as four times the length,
# and a cell inside a building as 1.16 times: 12 dB, and half a dB a metre.
_PER_RADIAN = 1.38
_PER_CELL_INSIDE = 0.145
_MOST_TURNING = 4.5
# A turn takes effect over this many cells, as the shadow behind a corner deepens.
_SHADOW_CELLS = 8.0
_STEPS_A_COST = 256
QUEUE_STEPS = 4096


class Search(NamedTuple):
    """An entry for each node, and the queue of nodes to visit."""

    corner: Ints
    cost: Floats
    settled: Bools
    path: Floats
    """The `CORNER_COLUMNS`, for a node that is settled."""
    queue_head: Ints
    """For each step of cost, its latest entry, or -1."""
    queue: Ints
    """Rows of a node and the entry before it."""


@compiled
def draw_walls(walls: Floats, overhang: float, cut: Ints, winding: Ints) -> None:
    """Cut the links that walls cross, and count the walls that each row enters and leaves.

    Each wall cuts for `overhang` beyond its ends, which closes the slits between neighbours.
    """
    last = len(cut) - 1
    for k in range(len(walls)):
        x1 = walls[k, 0]
        y1 = walls[k, 1]
        x2 = walls[k, 2]
        y2 = walls[k, 3]
        dx = x2 - x1
        dy = y2 - y1
        if dx == 0.0 and dy == 0.0:
            continue
        more = overhang / math.sqrt(dx * dx + dy * dy)
        low = min(y1, y2) - more * abs(dy)
        high = max(y1, y2) + more * abs(dy)
        for j in range(max(math.ceil(low), 0), min(math.ceil(high), last + 1)):
            i = math.floor(x1 + (j - y1) * dx / dy)
            if 0 <= i <= last:
                cut[j, i] |= EAST
            if i < last and (y1 <= j) != (y2 <= j):
                winding[j, max(i + 1, 0)] += 1 if dy < 0.0 else -1
        low = min(x1, x2) - more * abs(dx)
        high = max(x1, x2) + more * abs(dx)
        for i in range(max(math.ceil(low), 0), min(math.ceil(high), last + 1)):
            j = math.floor(y1 + (i - x1) * dy / dx)
            if 0 <= j <= last:
                cut[j, i] |= NORTH


@inlined
def _is_cut(cut: Ints, node: int, step: int) -> bool:
    return bool(cut[min(node, node + step)] & (EAST if abs(step) == 1 else NORTH))


@inlined
def _sees(cut: Ints, corners: Ints, side: int, node: int, corner: int, di: int, dj: int) -> bool:
    across = 1 if di > 0 else -1
    along = side if dj > 0 else -side
    wide = abs(di)
    high = abs(dj)
    # A node between two that see the corner sees it too, which spares nearly every walk.
    if (wide == 0 or (corners[node + across] == corner and not _is_cut(cut, node, across))) and (
        high == 0 or (corners[node + along] == corner and not _is_cut(cut, node, along))
    ):
        return True
    error = wide - high
    for _ in range(wide + high):
        step = across if error > 0 else along
        if _is_cut(cut, node, step):
            return False
        node += step
        error += -2 * high if error > 0 else 2 * wide
    return True


@inlined
def _angle(sine: float, cosine: float) -> float:
    """From 0 to pi, to 0.004 radians: several times quicker than `atan2`."""
    small = min(abs(sine), abs(cosine))
    large = max(abs(sine), abs(cosine), 1e-12)
    ratio = small / large
    angle = ratio * (math.pi / 4 + 0.273 * (1.0 - ratio))
    angle = math.pi / 2 - angle if abs(sine) > abs(cosine) else angle
    return math.pi - angle if cosine < 0.0 else angle


@inlined
def _last_leg(paths: Floats, k: int, x: float, y: float) -> tuple[float, float, float]:
    """On from corner `k`: the leg's length, the turn into it, and all the turning in effect."""
    dx = x - paths[k, X]
    dy = y - paths[k, Y]
    ux = paths[k, HEADING_X]
    uy = paths[k, HEADING_Y]
    leg = math.sqrt(dx * dx + dy * dy)
    turn = _angle(ux * dy - uy * dx, ux * dx + uy * dy)
    return leg, turn, paths[k, TURN] + turn * min(leg / _SHADOW_CELLS, 1.0)


@inlined
def _cost_from(paths: Floats, k: int, x: float, y: float) -> float:
    leg, _, turning = _last_leg(paths, k, x, y)
    if turning > _MOST_TURNING:
        return math.inf
    return math.log(1.0 + paths[k, LENGTH] + leg) + _PER_RADIAN * turning


@inlined
def _settle(search: Search, node: int, x: float, y: float) -> None:
    paths = search.path
    k = search.corner[node]
    search.settled[node] = True
    if k == IN_VIEW:
        dx = x
        dy = y
        leg = math.sqrt(x * x + y * y)
        paths[node, LENGTH] = leg
        paths[node, TURN] = 0.0
        paths[node, FIRST_X] = x
        paths[node, FIRST_Y] = y
    else:
        dx = x - paths[k, X]
        dy = y - paths[k, Y]
        leg, turn, _ = _last_leg(paths, k, x, y)
        paths[node, LENGTH] = paths[k, LENGTH] + leg
        paths[node, TURN] = paths[k, TURN] + turn
        paths[node, FIRST_X] = paths[k, FIRST_X]
        paths[node, FIRST_Y] = paths[k, FIRST_Y]
    paths[node, X] = x
    paths[node, Y] = y
    paths[node, HEADING_X] = dx / max(leg, 1e-9)
    paths[node, HEADING_Y] = dy / max(leg, 1e-9)


@inlined
def _visit(search: Search, cut: Ints, side: int, node: int, now: int, queued: int) -> int:
    """Settle a node, and offer its path to its neighbours. Returns the entries now queued."""
    corners = search.corner
    paths = search.path
    half = side // 2
    row = node // side
    x = node - row * side - half
    y = row - half
    _settle(search, node, float(x), float(y))
    for di, dj in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        step = di + dj * side
        other = node + step
        k = corners[node]
        if search.settled[other] or corners[other] == IN_VIEW:
            continue
        if corners[other] == k or _is_cut(cut, node, step):
            continue
        at_x = float(x + di)
        at_y = float(y + dj)
        cost = math.inf
        if k != IN_VIEW:
            cost = _cost_from(paths, k, at_x, at_y)
            if cost >= search.cost[other]:
                continue
            back_i = int(paths[k, X] - at_x)
            back_j = int(paths[k, Y] - at_y)
            if not _sees(cut, corners, side, other, k, back_i, back_j):
                cost = math.inf
        if cost == math.inf:
            k = node
            cost = _cost_from(paths, node, at_x, at_y)
        if cost < search.cost[other]:
            corners[other] = k
            search.cost[other] = cost
            place = min(max(int(cost * _STEPS_A_COST), now), QUEUE_STEPS - 1)
            search.queue[queued, 1] = search.queue_head[place]
            search.queue[queued, 0] = other
            search.queue_head[place] = queued
            queued += 1
    return queued


@compiled
def spread(search: Search, cut: Ints, side: int, lit: Ints) -> None:
    """Outward from the `lit` nodes. Those that no path may use are settled already."""
    queued = 0
    half = side // 2
    for k in range(len(lit)):
        node = lit[k]
        row = node // side
        x = node - row * side - half
        y = row - half
        search.cost[node] = math.log(1.0 + math.sqrt(x * x + y * y))
        queued = _visit(search, cut, side, node, 0, queued)
    for now in range(QUEUE_STEPS):
        while search.queue_head[now] >= 0:
            entry = search.queue_head[now]
            node = search.queue[entry, 0]
            search.queue_head[now] = search.queue[entry, 1]
            if not search.settled[node]:
                queued = _visit(search, cut, side, node, now, queued)


@compiled
def enter_buildings(search: Search, inside: Ints, is_inside: Bools, side: int) -> None:
    """Give each of the nodes `inside` the node in the street that it is best entered from.

    `is_inside` marks them among all nodes.
    """
    corners = search.corner
    cost = search.cost
    for way in (1, -1):
        for k in range(len(inside)):
            node = inside[k if way > 0 else len(inside) - 1 - k]
            for di, dj in ((1, 0), (0, 1), (-1, 1), (1, 1)):
                other = node - way * (di + dj * side)
                through = cost[other] + _PER_CELL_INSIDE * (1.414 if di and dj else 1.0)
                if through < cost[node]:
                    cost[node] = through
                    corners[node] = corners[other] if is_inside[other] else other


@compiled
def look_up(
    x: Floats, y: Floats, indoor: Bools, rows: Ints, inside: Bools, paths: Floats, found: Floats
) -> None:
    """For each receiver, the best of the four nodes round it that are on its side of the walls.

    `rows` gives each node's last corner as a row of `paths`. `found` has the `FOUND_ROWS`, and is
    left alone where no path arrives.
    """
    half = len(rows) // 2
    for p in range(len(x)):
        if max(abs(x[p]), abs(y[p])) >= half:
            continue
        i = int(x[p] + half)
        j = int(y[p] + half)
        best = math.inf
        seen = UNREACHED
        for di, dj in ((0, 0), (1, 0), (0, 1), (1, 1)):
            k = rows[j + dj, i + di]
            if k == UNREACHED or (inside[j + dj, i + di] and not indoor[p]):
                continue
            length = math.sqrt(x[p] * x[p] + y[p] * y[p])
            turning = 0.0
            depth = 0.0
            if k == seen:
                continue
            if k != IN_VIEW:
                leg, _, turning = _last_leg(paths, k, x[p], y[p])
                length = paths[k, LENGTH] + leg
                if inside[j + dj, i + di]:  # a wall scatters every way, so that turn is free
                    turning = paths[k, TURN]
                    depth = leg
            seen = k
            cost = math.log(1.0 + length) + _PER_RADIAN * turning + _PER_CELL_INSIDE * depth
            if cost < best:
                best = cost
                found[LAST_CORNER, p] = k
                found[WHOLE_LENGTH, p] = length
                found[TURNING, p] = turning
                found[DEPTH, p] = depth
