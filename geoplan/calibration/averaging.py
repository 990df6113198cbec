"""Finding the readings that were taken at one spot, so that each spot counts once."""

import math

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints

SPOT_M = 2.0
# A phone at rest wanders by a few metres. A walker leaves such a circle in fewer fixes.
STANDSTILL_M, STANDSTILL_FIXES = 8.0, 20


def spots(x: Floats, y: Floats, series: Ints, exact: Bools) -> Ints:
    """A number for each reading, shared by those of one `series` at one spot.

    `exact` rows were placed with a tape, not by GPS, so only equal positions are merged.
    """
    x, y = x.copy(), y.copy()
    by_gps = np.flatnonzero(~exact)
    for rows in pd.Series(by_gps).groupby(series[by_gps]).indices.values():
        track = by_gps[rows]
        for start, end in _standstills(x[track].tolist(), y[track].tolist()):
            still = track[start:end]
            x[still], y[still] = x[still].mean(), y[still].mean()
    size_m = np.where(exact, 0.001, SPOT_M)
    keys = pd.DataFrame({"s": series, "e": exact, "x": x // size_m, "y": y // size_m})
    return np.asarray(keys.groupby(list(keys), sort=False).ngroup())


def _standstills(x: list[float], y: list[float]) -> list[tuple[int, int]]:
    """Runs of fixes, in file order, that stay near their own centre."""
    found, start, cx, cy = [], 0, x[0], y[0]
    for k in range(1, len(x) + 1):
        if k < len(x) and math.hypot(x[k] - cx, y[k] - cy) <= STANDSTILL_M:
            cx += (x[k] - cx) / (k - start + 1)
            cy += (y[k] - cy) / (k - start + 1)
            continue
        if k - start >= STANDSTILL_FIXES and not _drifts(x[start:k], y[start:k]):
            found.append((start, k))
        if k < len(x):
            start, cx, cy = k, x[k], y[k]
    return found


def _drifts(x: list[float], y: list[float]) -> bool:
    """A slow walk, or a fast logger, also lingers; but its two halves are in different places."""
    first, second = (part.mean(axis=0) for part in np.array_split(np.column_stack([x, y]), 2))
    return bool(np.hypot(*(first - second)) > 0.75 * STANDSTILL_M)
