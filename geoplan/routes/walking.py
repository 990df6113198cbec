"""Stops in walking order, shared among days and teams."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from geoplan._types import Floats, Ints
from geoplan.errors import InputError
from geoplan.routes.tour import round_trip_m, shortest_tour, split_tour
from geoplan.routes.ways import Straight


@dataclass(frozen=True)
class Walk:
    stops: Ints
    line: Any
    bridged_m: float
    """Of it, what crosses gaps between streets."""


def plan_walks(
    xy: Floats,
    ways: Straight,
    home: Floats,
    start: Floats | None,
    parts: int,
    stop_m: float,
    *,
    limit_m: float | None,
) -> list[Walk]:
    """Round trips from `start`, or else from each one's stop nearest to `home`.

    With `limit_m`, the stops were chosen to fit it, and come in a good order already.
    """
    if parts > len(xy):
        raise InputError(
            f"{len(xy)} stops cannot be shared among {parts} days and teams. Use fewer."
        )
    places = xy if start is None else np.vstack([start, xy])
    lengths_m = ways.lengths(places, places)
    first = len(places) - len(xy)
    order = shortest_tour(lengths_m, keep_if_better=limit_m is not None)
    walks = []
    for piece in (
        split_tour(lengths_m, order[first:], parts, stop_m) if parts > 1 else [order[first:]]
    ):
        piece = np.r_[order[:first], piece]
        if parts > 1:
            piece = piece[shortest_tour(lengths_m[np.ix_(piece, piece)], keep_if_better=True)]
        # Cutting one trip into several adds a way back to each.
        while (
            limit_m
            and len(piece) > first + 1
            and _cost_m(lengths_m, piece, first, stop_m) > limit_m
        ):
            shorter = (np.delete(piece, k) for k in range(first, len(piece)))
            piece = min(shorter, key=lambda rest: round_trip_m(lengths_m, rest))
        if start is None:
            piece = np.roll(piece, -np.linalg.norm(places[piece] - home, axis=1).argmin())
        walks.append(walk_through(places[np.r_[piece, piece[0]]], piece[first:] - first, ways))
    return walks


def _cost_m(lengths_m: Floats, piece: Ints, first: int, stop_m: float) -> float:
    return round_trip_m(lengths_m, piece) + stop_m * (len(piece) - first)


def walk_through(corners: Floats, stops: Ints, ways: Straight) -> Walk:
    legs = [ways.leg(start, end) for start, end in pairwise(corners)] or [
        ways.leg(corners[0], corners[0])
    ]
    line = shapely.LineString(np.vstack([points for points, _ in legs]))
    return Walk(
        stops,
        shapely.remove_repeated_points(line) if line.length else line,
        sum(gap for _, gap in legs),
    )
