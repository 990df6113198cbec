"""A short round trip through every stop: 2-opt and Or-opt moves, restarted from kicks."""

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats, Ints

_GAIN_M = 1e-7


@compiled
def _reverse(order: Ints, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first += 1
        last = last - 1


@compiled
def _improve(d: Floats, order: Ints) -> None:
    """In place, until no move helps. The first stop stays first."""
    n = len(order)
    improved = True
    while improved:
        improved = False
        for i in range(1, n):
            for j in range(i + 1, n):
                before = order[i - 1]
                after = order[(j + 1) % n]
                if (
                    d[before, order[j]] + d[order[i], after]
                    < d[before, order[i]] + d[order[j], after] - _GAIN_M
                ):
                    _reverse(order, i, j)
                    improved = True
            for j in range(i, min(i + 3, n)):
                improved |= _relocate(d, order, i, j)


@compiled
def _relocate(d: Floats, order: Ints, i: int, j: int) -> bool:
    """Move the run from `i` to `j`, either way round, to the first place where it costs less."""
    n = len(order)
    head = order[i]
    tail = order[j]
    before = order[i - 1]
    after = order[(j + 1) % n]
    saved = d[before, head] + d[tail, after] - d[before, after] - _GAIN_M
    for k in range(n):
        if i - 1 <= k <= j:
            continue
        a = order[k]
        b = order[(k + 1) % n]
        forward = d[head, a] + d[tail, b]
        backward = d[tail, a] + d[head, b]
        if min(forward, backward) - d[a, b] < saved:
            if forward <= backward:
                _reverse(order, i, j)
            if k > j:
                _reverse(order, j + 1, k)
                _reverse(order, i, k)
            else:
                _reverse(order, k + 1, i - 1)
                _reverse(order, k + 1, j)
            return True
    return False


def round_trip_m(d: Floats, order: Ints) -> float:
    return float(d[order, np.roll(order, -1)].sum())


def shortest_tour(lengths_m: Floats, *, keep_if_better: bool = False) -> Ints:
    """The order of the stops, from stop 0. `keep_if_better` starts from their present order."""
    d = np.ascontiguousarray((lengths_m + lengths_m.T) / 2)
    n = len(lengths_m)
    best = np.arange(n)
    for k in range(1, 0 if keep_if_better else n):  # nearest neighbour
        nearest = k + d[best[k - 1], best[k:]].argmin()
        best[[k, nearest]] = best[[nearest, k]]
    if n < 4:
        return best
    _improve(d, best)
    rng = np.random.default_rng(0)
    for _ in range(min(1000, int(4e7 / n**2))):
        a, b, c = np.sort(rng.choice(np.arange(1, n + 1), 3, replace=False))
        trial = np.r_[best[:a], best[b:c], best[a:b], best[c:]]
        _improve(d, trial)
        if round_trip_m(d, trial) < round_trip_m(d, best) - _GAIN_M:
            best = trial
    return best


def split_tour(lengths_m: Floats, order: Ints, parts: int, stop_m: float) -> list[Ints]:
    """Stretches of a tour with about equal round trips. A stop costs `stop_m` of walking."""
    best = [order]
    least = np.inf
    for turn in np.unique(np.linspace(0, len(order) // parts, 25).astype(int)):
        turned = np.roll(order, -turn)
        spent = np.cumsum(np.r_[0, lengths_m[turned[:-1], turned[1:]]] + stop_m)
        cuts = np.searchsorted(spent, spent[-1] * np.arange(1, parts) / parts, "right")
        spare = np.arange(1, parts)  # every part keeps at least one stop
        cuts = np.maximum.accumulate(np.clip(cuts - spare, 0, len(order) - parts)) + spare
        pieces = np.split(turned, cuts)
        longest = max(round_trip_m(lengths_m, piece) + stop_m * len(piece) for piece in pieces)
        if longest < least:
            best = pieces
            least = longest
    return best
