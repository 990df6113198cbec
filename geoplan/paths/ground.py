"""Following a ray over a bilinear DEM, one cell at a time.

Inside a cell the ground's height above the ray is a quadratic in t, so its peaks and crossings are
solved for, not sampled.
"""

import math
from typing import TypeAlias

from geoplan._compiled import compiled
from geoplan._types import Floats
from geoplan.paths.edges import Reach, harmless, meet, tightest
from geoplan.paths.spans import add_span

Ray: TypeAlias = tuple[float, float, float, float, float, float, float]
"""Column, row and altitude at the antenna; their changes to the receiver; ground length."""
Quadratic: TypeAlias = tuple[float, float, float]


@compiled
def _cell(dem: Floats, i: int, j: int, ray: Ray) -> Quadratic:
    i = min(max(i, 0), dem.shape[1] - 2)
    j = min(max(j, 0), dem.shape[0] - 2)
    u, v, z, du, dv, dz, _ = ray
    u -= i
    v -= j
    corner = dem[j, i] + 0.0  # float32 to float64
    across, down = dem[j, i + 1] - corner, dem[j + 1, i] - corner
    twist = dem[j + 1, i + 1] - corner - across - down
    return (
        corner + across * u + down * v + twist * u * v - z,
        across * du + down * dv + twist * (u * dv + v * du) - dz,
        twist * du * dv,
    )


@compiled
def ground_at(dem: Floats, u: float, v: float) -> float:
    return _cell(dem, math.floor(u), math.floor(v), (u, v, 0.0, 0.0, 0.0, 0.0, 0.0))[0]


@compiled
def _meet_cell(reach: Reach, c: Quadratic, low: float, high: float, length_m: float) -> Reach:
    c0, c1, c2 = c
    # The chord of the quadratic, carried on to both ends of the path.
    chord0 = c0 - c2 * low * high
    chord1 = chord0 + c1 + c2 * (low + high)
    for t in (low, high, tightest(chord0, chord1, low, high), (low + high) / 2):
        reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
    if c2 < 0.0:
        # The crest, and the points where it is the horizon of each end.
        from_antenna = math.sqrt(max(c0 / c2, 0.0))
        from_receiver = 1.0 - math.sqrt(max((c0 + c1 + c2) / c2, 0.0))
        for t in (-c1 / (2 * c2), from_antenna, from_receiver):
            if low < t < high:
                reach = meet(reach, c0 + t * (c1 + t * c2), t, length_m)
    return reach


@compiled
def _add_buried(spans: Floats, n: int, c: Quadratic, low: float, high: float) -> int:
    c0, c1, c2 = c
    first, second = low, low
    discriminant = c1 * c1 - 4 * c2 * c0
    if discriminant > 0.0:
        q = -(c1 + math.copysign(math.sqrt(discriminant), c1)) / 2
        first = min(max(c0 / q, low), high)
        if c2 != 0.0:
            second = min(max(q / c2, low), high)
    near, far = min(first, second), max(first, second)
    for start, end in ((far, high), (near, far), (low, near)):
        t = (start + end) / 2
        if end > start and c0 + t * (c1 + t * c2) > 0.0:
            n = add_span(spans, n, start, end)
    return n


@compiled
def _last_line(index: int, start: float, change: float) -> float:
    """The t at which a walk back toward the antenna leaves cell `index` on one axis."""
    if change == 0.0:
        return -math.inf
    return (index + (change < 0.0) - start) / change


@compiled
def walk(
    dem: Floats,
    ray: Ray,
    low: float,
    high: float,
    canopy_m: float,
    reach: Reach,
    spans: Floats,
    n: int,
) -> tuple[Reach, int]:
    """Meet the ground from `high` back to `low`.

    With a `canopy_m`, the surface is that far above the ground, and the stretches of the ray
    under it are added to `spans`.
    """
    u, v, _, du, dv, _, length_m = ray
    i, j = math.floor(u + du * high), math.floor(v + dv * high)
    next_i, next_j = _last_line(i, u, du), _last_line(j, v, dv)
    step_i, step_j = 1.0 / abs(du), 1.0 / abs(dv)
    # The receiver's end comes first: it is usually the tightest, and lets the rest be skipped.
    while high > low:
        start = min(max(next_i, next_j, low), high)
        c0, c1, c2 = _cell(dem, i, j, ray)
        c0 += canopy_m
        ends = max(start * (c1 + start * c2), high * (c1 + high * c2))
        highest = c0 + ends + max(-c2, 0.0) * (high - start) ** 2 / 4
        if not harmless(reach[0], highest, start, high, length_m):
            reach = _meet_cell(reach, (c0, c1, c2), start, high, length_m)
            if canopy_m > 0.0:
                n = _add_buried(spans, n, (c0, c1, c2), start, high)
        if next_i > next_j:
            i += 1 if du < 0.0 else -1
            next_i -= step_i
        else:
            j += 1 if dv < 0.0 else -1
            next_j -= step_j
        high = start
    return reach, n
