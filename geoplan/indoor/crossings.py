"""Counting the walls on indoor paths, with the outdoor kernel's index and crossing test."""

import math

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Floats, Ints
from geoplan.geometry.kernel.aims import SHORTEST_M
from geoplan.geometry.kernel.bearings import turn_of
from geoplan.geometry.kernel.crossings import polygon_stretches
from geoplan.geometry.kernel.fan import DEPTH_M, OBSTACLE, Fan, build_fan
from geoplan.geometry.kernel.spans import add_span
from geoplan.geometry.obstacles import Obstacles

# Solids this close along a ray are one wall: it has clipped a corner or a door's frame.
_JOINED_M = 0.1


def count_walls(
    obstacles: Obstacles,
    origin: tuple[float, float],
    ends: tuple[Floats, Floats],
    part: tuple[Floats, Floats],
    counts: Ints,
) -> Floats:
    """Add to `counts` (a row a material) the walls met within `part` of each path.

    Returns the share of each path that lies before its first wall.
    """
    east_m = ends[0] - origin[0]
    north_m = ends[1] - origin[1]
    west, south, east, north = obstacles.bounds.T
    reach_m = np.hypot(
        np.abs(np.r_[west, east] - origin[0]).max(), np.abs(np.r_[south, north] - origin[1]).max()
    )
    bins = int(np.clip(4 * np.sqrt(len(east_m)), 16, 2048))
    fan = build_fan(obstacles, (*origin, 0.0), 1.0, float(reach_m), bins)
    rows = fan.most_walls + 2
    scratch = (np.empty((rows, 2)), np.empty((rows, 3)), np.empty((rows, 2)))
    first = np.ones(len(east_m))
    _count(east_m, north_m, part[0], part[1], fan, scratch, counts, first)
    return first


@compiled
def _count(
    east_m: Floats,
    north_m: Floats,
    start: Floats,
    end: Floats,
    fan: Fan,
    scratch: tuple[Floats, Floats, Floats],
    counts: Ints,
    first: Floats,
) -> None:
    found, pieces, spans = scratch
    bins = len(fan.first_group) // 2
    for p in range(len(east_m)):
        east = east_m[p]
        north = north_m[p]
        length = math.sqrt(east * east + north * north)
        if length < SHORTEST_M or end[p] <= start[p]:
            continue
        b = min(int(turn_of(east, north) * bins), bins - 1)
        n_pieces = 0
        n_spans = 0
        for g in range(fan.first_group[b], fan.first_group[b + 1]):
            n, low, high = polygon_stretches(fan, g, east, north, found)
            for k in range(n):
                if k:
                    low = found[k, 0]
                    high = found[k, 1]
                if low < high <= 1.0:
                    pieces[n_pieces, 0] = low
                    pieces[n_pieces, 1] = high
                    pieces[n_pieces, 2] = fan.obstacles[fan.groups[g, OBSTACLE], DEPTH_M]
                    n_pieces += 1
                    n_spans = add_span(spans, n_spans, low, high + _JOINED_M / length)
        for k in range(n_spans):
            low = spans[k, 0]
            high = spans[k, 1]
            # Neither end counts the wall that it is in.
            if low == 0.0 or not start[p] <= low < end[p]:
                continue
            longest = 0.0
            material = 0
            for j in range(n_pieces):
                if low <= pieces[j, 0] <= high and pieces[j, 1] - pieces[j, 0] > longest:
                    longest = pieces[j, 1] - pieces[j, 0]
                    material = int(pieces[j, 2])
            counts[material, p] += 1
            first[p] = min(first[p], low)
