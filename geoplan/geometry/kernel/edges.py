"""Running measures of how far obstacles reach into a ray.

Positions are fractions t of the path from the antenna, and h is height above the ray. A `Reach`
is (largest h|h| / (d1 d2), largest h / d1, largest h / d2): the first gives Fresnel clearance,
the other two are the horizon slopes of Bullington's construction.
"""

import math
from typing import TypeAlias

from geoplan._compiled import inlined

Reach: TypeAlias = tuple[float, float, float]

UNTOUCHED = (-math.inf, 0.0, 0.0)
# An edge right at an antenna would diffract without limit; the formula fails in the near field.
NEAREST_EDGE_M = 1.0
# Touching is not blocking: a ray must enter by more than rounding error.
TOUCH_M = 1e-6


@inlined
def meet(reach: Reach, h: float, t: float, length_m: float) -> Reach:
    d1 = max(t * length_m, NEAREST_EDGE_M)
    d2 = max((1.0 - t) * length_m, NEAREST_EDGE_M)
    share = h / (d1 * d2)
    deepest = max(reach[0], share * abs(h))
    if h > TOUCH_M:
        return deepest, max(reach[1], share * d2), max(reach[2], share * d1)
    return deepest, reach[1], reach[2]


@inlined
def stays_clear(deepest: float, h: float, low: float, high: float, length_m: float) -> bool:
    """Whether nothing up to `h` between `low` and `high` could change a reach."""
    if h >= 0.0:
        return False
    widest = max(high * length_m, NEAREST_EDGE_M) * max((1.0 - low) * length_m, NEAREST_EDGE_M)
    return -h * h <= deepest * widest


@inlined
def farther(one: Reach, other: Reach) -> Reach:
    return max(one[0], other[0]), max(one[1], other[1]), max(one[2], other[2])


@inlined
def is_outdone(reach: Reach, h: float, low: float, high: float, length_m: float) -> bool:
    """As `stays_clear`, for an `h` above the ray: whether higher edges are known already."""
    d1 = max(low * length_m, NEAREST_EDGE_M)
    d2 = max((1.0 - high) * length_m, NEAREST_EDGE_M)
    return (h < reach[1] * d1) & (h < reach[2] * d2) & (h * h < reach[0] * d1 * d2)


@inlined
def tightest(h0: float, h1: float, low: float, high: float) -> float:
    """Where a line from `h0` to `h1` under the ray comes deepest into the Fresnel zone."""
    if h0 < 0.0 and h1 < 0.0:
        return min(max(h0 / (h0 + h1), low), high)
    return low


@inlined
def meet_flat_top(
    reach: Reach, h0: float, h1: float, low: float, high: float, length_m: float
) -> Reach:
    """A roof or treetop from `low` to `high`, `h0` above the antenna and `h1` the receiver."""
    reach = meet(reach, h0 + (h1 - h0) * low, low, length_m)
    reach = meet(reach, h0 + (h1 - h0) * high, high, length_m)
    t = tightest(h0, h1, low, high) if reach[0] < 0.0 else low
    if low < t < high:
        reach = meet(reach, h0 + (h1 - h0) * t, t, length_m)
    return reach


@inlined
def single_edge(deepest: float, length_m: float) -> float:
    return math.copysign(math.sqrt(abs(deepest) * max(length_m, 2 * NEAREST_EDGE_M)), deepest)


@inlined
def equivalent_edge(reach: Reach, length_m: float) -> float:
    """The edge where the two horizon rays meet; on a clear path, the nearest miss."""
    if reach[1] > 0.0:
        return single_edge(reach[1] * reach[2], length_m)
    return single_edge(min(reach[0], 0.0), length_m)
