"""Following a ray over a bilinear DEM.

Inside a cell the ground's height above the ray is a quadratic in t, so its peaks and crossings are
solved for, not sampled. A fine DEM is crossed in blocks: a block's corners give such a quadratic
too, and its *slack* bounds how far the real ground strays from it.
"""

import math
from typing import TypeAlias

import numpy as np

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.edges import Reach, farther, is_outdone, meet, stays_clear, tightest
from geoplan.geometry.kernel.spans import add_span

Ray: TypeAlias = tuple[float, float, float, float, float, float, float]
"""Column, row and altitude at the antenna; their changes to the receiver; ground length."""
Quadratic: TypeAlias = tuple[float, float, float]

# A block that is surely on one side of the ray stands in for its cells when its slack is at most
# this share of its distance from the ray. The class stays exact; the measures are this good.
_GOOD_ENOUGH = 0.05
_NUDGE = 1e-10


@inlined
def at_most(h: float) -> float:
    """The most that a walk can make of a surface no higher than `h` above the ray."""
    return h + 1.1 * _GOOD_ENOUGH * abs(h)


@compiled
def measure_slack(dem: Floats, slack: Floats) -> None:
    """Fill `slack[level - 1, j, i]` for the blocks of 4, 16 and 64 cells."""
    for level in range(1, len(slack) + 1):
        size = 4**level
        for j in range((dem.shape[0] - 1) // size):
            for i in range((dem.shape[1] - 1) // size):
                worst = 0.0
                top = j * size
                left = i * size
                for row in range(size + 1):
                    v = row / size
                    start = dem[top, left] * (1 - v) + dem[top + size, left] * v
                    end = dem[top, left + size] * (1 - v) + dem[top + size, left + size] * v
                    step = (end - start) / size
                    for col in range(size + 1):
                        worst = max(worst, abs(dem[top + row, left + col] - start - step * col))
                slack[level - 1, j, i] = worst + 1e-4


@inlined
def _corners(dem: Floats, i: int, j: int, size: int) -> tuple[float, float, float, float]:
    top = at(j)
    left = at(i)
    bottom = at(j + size)
    right = at(i + size)
    corner = dem[top, left] + 0.0  # float32 to float64
    across = dem[top, right] - corner
    down = dem[bottom, left] - corner
    return corner, across, down, dem[bottom, right] - corner - across - down


@inlined
def _cell(dem: Floats, i: int, j: int, size: int, per_cell: float, ray: Ray) -> Quadratic:
    u, v, z, du, dv, dz, _ = ray
    u = u * per_cell - i
    v = v * per_cell - j
    du = du * per_cell
    dv = dv * per_cell
    corner, across, down, twist = _corners(dem, i * size, j * size, size)
    return (
        corner + across * u + down * v + twist * u * v - z,
        across * du + down * dv + twist * (u * dv + v * du) - dz,
        twist * du * dv,
    )


@inlined
def on_grid(terms: Floats, axis: int, e: float, n: float) -> float:
    linear = terms[axis, 0] + terms[axis, 1] * e + terms[axis, 2] * n
    return float(linear + terms[axis, 3] * e * e + terms[axis, 4] * e * n + terms[axis, 5] * n * n)


@inlined
def ground_at(dem: Floats, u: float, v: float) -> float:
    i = min(max(int(u), 0), dem.shape[1] - 2)
    j = min(max(int(v), 0), dem.shape[0] - 2)
    corner, across, down, twist = _corners(dem, i, j, 1)
    return corner + across * (u - i) + down * (v - j) + twist * (u - i) * (v - j)


@inlined
def ground_near(dem: Floats, to_grid: Floats, east: float, north: float) -> float:
    """At an offset from the antenna. Beyond the DEM, the ground is level with its edge."""
    u = min(max(on_grid(to_grid, 0, east, north), 0.0), dem.shape[1] - 1.0)
    v = min(max(on_grid(to_grid, 1, east, north), 0.0), dem.shape[0] - 1.0)
    return ground_at(dem, u, v)


@inlined
def _tightening(c: Quadratic, t: float) -> bool:
    """Whether the ground is still closing on the ray at `t`, in Fresnel radii."""
    return 2 * (c[1] + 2 * c[2] * t) * t * (1 - t) > (c[0] + t * (c[1] + t * c[2])) * (1 - 2 * t)


@inlined
def _meet_cell(
    reach: Reach, c: Quadratic, low: float, high: float, top: float, length_m: float
) -> Reach:
    c0, c1, c2 = c
    curved = abs(c2) * (high - low) ** 2 >= -0.02 * top
    if top < 0.0:
        # The chord of the quadratic, carried on to both ends of the path.
        chord0 = c0 - c2 * low * high
        t = tightest(chord0, chord0 + c1 + c2 * (low + high), low, high)
        reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
        if not curved and low < t < high and low > 0.0 and high < 1.0:
            return reach
    if curved and reach[0] < 0.0 and _tightening(c, low) and not _tightening(c, high):
        # The chord is a poor guide to a curve: bisect for where the clearance stops falling.
        near = low
        far = high
        t = low
        for _ in range(6):
            t = (near + far) / 2
            near, far = (t, far) if _tightening(c, t) else (near, t)
        reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
    for t in (low, high, (low + high) / 2):
        reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
    if c2 < 0.0 and top >= 0.0:
        # The crest, and the points where it is the horizon of each end.
        from_antenna = math.sqrt(max(c0 / c2, 0.0))
        from_receiver = 1.0 - math.sqrt(max((c0 + c1 + c2) / c2, 0.0))
        for t in (-c1 / (2 * c2), from_antenna, from_receiver):
            if low < t < high:
                reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
    return reach


@inlined
def _add_buried(spans: Floats, n: int, c: Quadratic, low: float, high: float) -> int:
    c0, c1, c2 = c
    first = low
    second = low
    discriminant = c1 * c1 - 4 * c2 * c0
    if discriminant > 0.0:
        q = -(c1 + math.copysign(math.sqrt(discriminant), c1)) / 2
        first = min(max(c0 / q, low), high)
        if c2 != 0.0:
            second = min(max(q / c2, low), high)
    near = min(first, second)
    far = max(first, second)
    for start, end in ((far, high), (near, far), (low, near)):
        t = (start + end) / 2
        if end > start and c0 + t * (c1 + t * c2) > 0.0:
            n = add_span(spans, n, start, end)
    return n


@inlined
def walk(
    dem: Floats,
    slack: Floats,
    ray: Ray,
    low: float,
    high: float,
    canopy_m: float,
    reach: Reach,
    spans: Floats,
    n: int,
    until_blocked: bool,
    stop: float,
    bulge_m: float,
    expected: Reach,
) -> tuple[Reach, int]:
    """Meet the ground from `high` back to `low`, or until it is past `stop`.

    With a `canopy_m`, the surface is that far above the ground, and the stretches of the ray
    under it are added to `spans`. The Earth's curve raises the middle by `bulge_m`. Ground that
    falls short of an `expected` reach is skipped, so the result holds only if it attains that.
    """
    u, v, _, du, dv, _, length_m = ray
    per_u = 1.0 / du if du else 0.0
    per_v = 1.0 / dv if dv else 0.0
    level = coarsest = len(slack)
    end1 = end2 = end3 = low  # where the walk leaves the enclosing block of each level
    # The receiver's end comes first: it is usually the tightest, and lets the rest be skipped.
    while high > max(low, stop):
        size = 1 << (2 * level)
        per_cell = (1.0, 0.25, 0.0625, 0.015625)[level & 3]
        t = high - _NUDGE
        col = np.trunc((u + du * t) * per_cell)
        row = np.trunc((v + dv * t) * per_cell)
        leave_i = ((col + (du < 0.0)) * size - u) * per_u if du else low
        leave_j = ((row + (dv < 0.0)) * size - v) * per_v if dv else low
        start = max(min(max(leave_i, leave_j), t), low)
        i = min(max(int(col), 0), ((dem.shape[1] - 1) >> (2 * level)) - 1)
        j = min(max(int(row), 0), ((dem.shape[0] - 1) >> (2 * level)) - 1)
        c0, c1, c2 = _cell(dem, i, j, size, per_cell, ray)
        c0 = c0 + canopy_m
        c1 = c1 + 4 * bulge_m
        c2 = c2 - 4 * bulge_m
        near = c0 + start * (c1 + start * c2)
        far = c0 + high * (c1 + high * c2)
        bow = c2 * (high - start) ** 2 / 4
        top = max(near, far) + max(-bow, 0.0)
        slack_m = slack[at(level - 1), at(j), at(i)] if level else 0.0
        highest = top + slack_m
        if highest < 0.0:
            skipped = stays_clear(reach[0], highest, start, high, length_m)
        else:
            highest = (at_most(highest) if level > 1 else highest) + _NUDGE
            skipped = (canopy_m == 0.0) & (reach[0] >= 0.0)
            skipped &= is_outdone(farther(reach, expected), highest, start, high, length_m)
        if not skipped:
            if slack_m > _GOOD_ENOUGH * max(-top, min(near, far) - max(bow, 0.0)) and level:
                end1 = start if level == 1 else end1
                end2 = start if level == 2 else end2
                end3 = start if level == 3 else end3
                level -= 1
                continue
            reach = _meet_cell(reach, (c0, c1, c2), start, high, top, length_m)
            if canopy_m > 0.0:
                n = _add_buried(spans, n, (c0, c1, c2), start, high)
            if until_blocked and reach[1] > 0.0:
                break
        high = start
        while level < coarsest and high <= (end1, end2, end3)[level] + _NUDGE:
            level += 1
    return reach, n
