"""Where a ray enters and leaves one obstacle, as fractions t of the path from the antenna."""

import math
from typing import TypeAlias

from geoplan._compiled import at, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.edges import TOUCH_M
from geoplan.geometry.kernel.fan import FIRST_WALL, Fan

Stretches: TypeAlias = tuple[int, float, float]
"""How many stretches of a ray are inside an obstacle, and the two ends of the farthest."""


@inlined
def _crossing(fan: Fan, entry: int, east: float, north: float) -> tuple[float, bool]:
    """Where a ray crosses a wall, in t times the ray's length squared, and whether it leaves the
    obstacle there. It is not positive if the ray misses."""
    k = fan.listed[entry]
    walls = fan.walls
    x1 = walls[k, 0]
    y1 = walls[k, 1]
    x2 = walls[k, 2]
    y2 = walls[k, 3]
    side1 = east * y1 - north * x1
    side2 = east * y2 - north * x2
    # A corner on the ray belongs to one side, so its two walls never disagree.
    if (side1 > 0.0) == (side2 > 0.0):
        return 0.0, False
    share = side1 / (side1 - side2)
    return east * (x1 + share * (x2 - x1)) + north * (y1 + share * (y2 - y1)), side2 > 0.0


@inlined
def polygon_stretches(fan: Fan, g: int, east: float, north: float, found: Floats) -> Stretches:
    """If there are several, the rows of `found` hold the ends of each, farthest first."""
    first = at(fan.groups[at(g), FIRST_WALL])
    end = at(fan.groups[at(g + 1), FIRST_WALL])
    n = 0
    low = 0.0
    high = 0.0
    per_square = 1.0 / (east * east + north * north)
    for entry in range(first, end):
        along, leaves = _crossing(fan, entry, east, north)
        if along > 0.0:
            n += 1
            low = low if leaves else along
            high = along if leaves else high
    if n == 0 or (n == 2 and 0.0 < low < high):  # nearly always, and it needs no sorting
        return n >> 1, low * per_square, high * per_square

    n = 0
    for entry in range(first, end):
        along, leaves = _crossing(fan, entry, east, north)
        if along > 0.0:
            slot = n
            t = along * per_square
            while slot > 0 and found[at(slot - 1), 0] < t:
                found[at(slot), 0] = found[at(slot - 1), 0]
                found[at(slot), 1] = found[at(slot - 1), 1]
                slot -= 1
            found[at(slot), 0] = t
            found[at(slot), 1] = 1.0 if leaves else -1.0
            n += 1
    # Counting in from infinity needs no test of whether the antenna is inside.
    inside = 0.0
    stretches = 0
    for k in range(n):
        inside += found[k, 1]
        if inside > 0.0:
            low = found[k + 1, 0] if k + 1 < n else 0.0
            high = found[k, 0]
            found[at(stretches), 0] = low
            found[at(stretches), 1] = high
            stretches += 1
    return stretches, found[0, 0], found[0, 1]


@inlined
def circle_stretch(fan: Fan, g: int, east: float, north: float) -> Stretches:
    k = fan.listed[at(fan.groups[at(g), FIRST_WALL])]
    x = fan.walls[k, 0]
    y = fan.walls[k, 1]
    radius = fan.walls[k, 2]
    square = east * east + north * north
    spare = radius * radius * square - (east * y - north * x) ** 2
    if spare <= 0.0:
        return 0, 0.0, 0.0
    middle = (east * x + north * y) / square
    half = math.sqrt(spare) / square
    return 1, max(middle - half, 0.0), middle + half


@inlined
def below_top(h0: float, h1: float, low: float, high: float) -> tuple[float, float]:
    """The part of a stretch that is under a flat top; empty if its ends come out reversed."""
    if h0 <= TOUCH_M and h1 <= TOUCH_M:
        return high, low
    if h0 < 0.0:
        return max(low, h0 / (h0 - h1)), high
    if h1 < 0.0:
        return low, min(high, h0 / (h0 - h1))
    return low, high
