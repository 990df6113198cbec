"""A reading is outdoors unless its row says otherwise, so a fix that has drifted is moved."""

from typing import Any

import numpy as np
import shapely

from geoplan._types import Bools, Floats, Numbers
from geoplan.geometry.area import Area
from geoplan.notes import Notes
from geoplan.notes.coded import note

_CLEARANCE_M = 1.0
_AROUND_M = 60.0
_SMALLEST_YARD_M2 = 500.0
"""A walker is more likely to have been in the street than in a yard as small as this."""
_DRIFT_M = 20.0


def as_taken(
    method: str,
    area: Area,
    x: Floats,
    y: Floats,
    height_m: Numbers,
    indoor: Bools,
    placed: Bools,
    notes: Notes,
) -> tuple[Floats, Floats, Bools]:
    """Where a method takes the readings to be, and which of them are indoors.

    The studies' methods take positions as they are given, so that they give the studies' figures.
    """
    if method in ("auto", "offset"):
        return *_settle(area, x, y, height_m, indoor, placed, notes), indoor
    inside = area.roof_height_at(x, y) > height_m
    strays = int(np.sum(inside & ~indoor))
    if strays and method == "mse":
        notes.warn("strays-taken-as-indoors", readings=strays, method=method)
    elif strays:
        notes.assume("strays-taken-as-outdoors", readings=strays, method=method)
    return x, y, indoor | (inside & (method == "mse"))


def _settle(
    area: Area, x: Floats, y: Floats, height_m: Numbers, indoor: Bools, placed: Bools, notes: Notes
) -> tuple[Floats, Floats]:
    """Outdoor readings go out of footprints, and those marked `indoor` into one close by.

    A row that is not `placed` gave no direction, and so has no place to be moved from.
    """
    if not len(area.buildings.footprints):
        return x, y
    inside = area.roof_height_at(x, y) > height_m
    xy = np.column_stack([x, y])
    rows = np.flatnonzero(inside & ~indoor & placed)
    if len(rows):
        xy[rows] = _open_air(area, xy[rows])
        moved_m = np.hypot(xy[rows, 0] - x[rows], xy[rows, 1] - y[rows])
        moved = note("strays-moved", readings=len(rows), farthest_m=moved_m.max())
        if np.sum(moved_m > _DRIFT_M) > 0.05 * len(x):
            notes.add_warning(moved)
        else:
            notes.add_assumption(moved)
    rows = np.flatnonzero(indoor & ~inside & placed)
    if len(rows):
        points = shapely.points(xy[rows])
        near, building = area.building_index.query_nearest(points, _DRIFT_M, all_matches=False)
        rooms = shapely.buffer(area.buildings.footprints[building], -_CLEARANCE_M)
        near = near[~shapely.is_empty(rooms)]
        rooms = rooms[~shapely.is_empty(rooms)]
        xy[rows[near]] = _nearest_on(points[near], rooms)
        notes.assume("indoor-readings-moved", readings=len(rows), drift_m=_DRIFT_M)
    return xy[:, 0], xy[:, 1]


def _open_air(area: Area, xy: Floats) -> Floats:
    points = shapely.points(xy)
    near = np.unique(area.building_index.query(points, "dwithin", distance=_AROUND_M)[1])
    # A wall shared with a neighbour is no way out, so blocks are taken whole.
    grown = shapely.buffer(area.buildings.footprints[near], _CLEARANCE_M, join_style="mitre")
    rings = []
    for block in shapely.get_parts(shapely.union_all(grown)):
        yards = (r for r in block.interiors if shapely.Polygon(r).area >= _SMALLEST_YARD_M2)
        rings += [block.exterior, *yards]
    edges = shapely.STRtree(rings)
    return _nearest_on(points, edges.geometries[edges.nearest(points)])


def _nearest_on(points: Any, shapes: Any) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(points, shapes))[1::2])
