"""A union of stretches along a ray, so that overlapping obstacles count once."""

from geoplan._compiled import at, inlined
from geoplan._types import Floats

# Stretches that meet at a party wall may miss each other by rounding.
_SEAM = 1e-9


@inlined
def add_span(spans: Floats, n: int, low: float, high: float) -> int:
    """Merge a stretch into the first `n` rows, kept disjoint and farthest first; return new `n`."""
    if n and high <= spans[at(n - 1), 1] and high >= spans[at(n - 1), 0] - _SEAM:
        spans[at(n - 1), 0] = min(low, spans[at(n - 1), 0])  # the usual case: it adjoins the last
        return n
    after = n
    while after > 0 and spans[at(after - 1), 1] < low - _SEAM:
        after -= 1
    first = after
    while first > 0 and spans[at(first - 1), 0] <= high + _SEAM:
        first -= 1
        low = min(low, spans[at(first), 0])
        high = max(high, spans[at(first), 1])
    shift = first + 1 - after
    if n + shift > len(spans):
        raise ValueError("span buffer too small")
    if shift > 0:
        for k in range(n - 1, after - 1, -1):
            spans[at(k + 1), 0] = spans[at(k), 0]
            spans[at(k + 1), 1] = spans[at(k), 1]
    elif shift < 0:
        for k in range(after, n):
            spans[at(k + shift), 0] = spans[at(k), 0]
            spans[at(k + shift), 1] = spans[at(k), 1]
    spans[at(first), 0] = low
    spans[at(first), 1] = high
    return n + shift


@inlined
def total_span(spans: Floats, n: int) -> float:
    total = 0.0
    for k in range(n):
        total += spans[at(k), 1] - spans[at(k), 0]
    return total
