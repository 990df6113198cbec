"""Bounds on the ground round a mast, so that a ray above it need not be walked."""

import math

import numpy as np

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.bearings import bin_sides
from geoplan.geometry.kernel.ground import ground_at

# Building the bound pays only when this many paths share each of its entries, and each DEM cell.
_PATHS_AN_ENTRY = 40
_PATHS_A_CELL = 0.1
_SPARE_M = 1e-3


def build_horizon(
    dem: Floats, to_grid: Floats, altitude_m: float, reach_m: float, paths: int
) -> tuple[Floats, float]:
    """The skyline, and the width of its rings. No result depends on them.

    In bin `b` of bearing, no ground out to the end of ring `r` rises more than `skyline[b, r]`.
    """
    rings = min(int(math.sqrt(paths / _PATHS_AN_ENTRY / 4)), 256)
    cells = math.pi * reach_m**2 * abs(np.linalg.det(to_grid[:, 1:3]))
    if rings < 8 or paths < _PATHS_A_CELL * cells:
        return np.empty((0, 0)), 1.0
    sides = bin_sides(4 * rings)
    ranges_m = np.linspace(0, reach_m, rings + 1)
    # The outer corners are moved out, to take in the arc beyond its chord.
    near_m = ranges_m[:-1]
    far_m = ranges_m[1:]
    widen = 1 / math.cos(1 / rings)
    inner, outer = (
        _on_grid(to_grid, sides[:, :1] * range_m, sides[:, 1:] * range_m)
        for range_m in (near_m, far_m * widen)
    )
    least = np.minimum(inner, outer)
    most = np.maximum(inner, outer)
    least = np.minimum(least[:, :-1], least[:, 1:])
    most = np.maximum(most[:, :-1], most[:, 1:])
    pad = _bend(to_grid) * reach_m**2 + 1e-6
    above_m = _ground_between(dem, least - pad, most + pad)[1] - altitude_m
    slope = above_m / np.where(above_m < 0, far_m, near_m + 1e-9)
    return np.maximum.accumulate(slope, axis=1), reach_m / rings


def ground_in_boxes(dem: Floats, to_grid: Floats, boxes_m: Floats, reach_m: float) -> Floats:
    """Rows of the lowest and the highest ground that a ray within reach can meet in each box."""
    west, south, east, north = np.clip(boxes_m, -reach_m, reach_m).T
    corners = np.array([_on_grid(to_grid, e, n) for e in (west, east) for n in (south, north)])
    pad = _bend(to_grid) * (reach_m**2 + np.maximum(east - west, north - south) ** 2) / 2 + 1e-6
    return _ground_between(dem, corners.min(axis=0) - pad, corners.max(axis=0) + pad)


def _on_grid(to_grid: Floats, e: Floats, n: Floats) -> Floats:
    return np.array(
        [k[0] + e * (k[1] + k[3] * e + k[4] * n) + n * (k[2] + k[5] * n) for k in to_grid]
    )


def _bend(to_grid: Floats) -> float:
    """A ray is straight on the grid, though the way onto the grid is slightly curved. They part
    by at most a quarter of this, times the ray's length squared."""
    return float(np.abs(to_grid[:, 3:]).sum(axis=1).max())


def _ground_between(dem: Floats, least: Floats, most: Floats) -> Floats:
    """Bounds from below and above, in boxes given by the columns and rows of two corners."""
    last = np.array(dem.shape[::-1])[:, None] - 1
    found = np.empty((2, least[0].size))
    first, second = (np.clip(end.reshape(2, -1), 0, last) for end in (least, most))
    _measure_boxes(dem, first, second, found)
    return found.reshape(least.shape)


@compiled
def _measure_boxes(dem: Floats, least: Floats, most: Floats, found: Floats) -> None:
    for k in range(found.shape[1]):
        left = least[0, k]
        top = least[1, k]
        right = most[0, k]
        bottom = most[1, k]
        first = int(left)
        end = math.ceil(right) + 1
        lowest = math.inf
        highest = -math.inf
        for j in range(int(top), math.ceil(bottom) + 1):
            if right - left > 3.0:  # the nodes round a large box bound it well enough
                for i in range(first, end):
                    z = dem[at(j), at(i)]
                    lowest = min(lowest, z)
                    highest = max(highest, z)
                continue
            # A bilinear surface peaks where the box's sides and the grid's lines meet.
            for i in range(first, end):
                z = ground_at(dem, min(max(i, left), right), min(max(j, top), bottom))
                lowest = min(lowest, z)
                highest = max(highest, z)
        found[0, k] = lowest - _SPARE_M
        found[1, k] = highest + _SPARE_M


@inlined
def clears_ground(
    skyline: Floats, ring_m: float, turn: float, length_m: float, rise_m: float
) -> bool:
    """Whether all of a path is surely above the ground."""
    if not len(skyline):
        return False
    b = at(min(int(turn * len(skyline)), len(skyline) - 1))
    ring = at(min(int(length_m / ring_m), skyline.shape[1] - 1))
    return bool(skyline[b, ring] * length_m < rise_m)


@inlined
def clear_until(
    skyline: Floats, ring_m: float, turn: float, length_m: float, rise_m: float
) -> float:
    """The share of a path, from the mast, that is surely above the ground."""
    if not len(skyline):
        return 0.0
    if clears_ground(skyline, ring_m, turn, length_m, rise_m):
        return 1.0
    b = at(min(int(turn * len(skyline)), len(skyline) - 1))
    first = 0
    last = min(int(length_m / ring_m), skyline.shape[1] - 1)
    while first < last:
        middle = (first + last) // 2
        if skyline[b, at(middle)] * length_m < rise_m:
            first = middle + 1
        else:
            last = middle
    return first * ring_m / length_m
