"""Stops that a surveyor cannot stand on."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoplan._types import Bools, Floats
from geoplan.geometry.area import Area
from geoplan.routes.ways import Ways

REACH_M = 30.0
"""Farther than this from a walkable way, a stop is out of reach."""
FARTHEST_MOVE_M = 100.0
_CLEAR_M = 1.0
INDOORS = "inside a building"
UNREACHABLE = "out of reach"


def _inside(area: Area, xy: Floats) -> Bools:
    inside = np.zeros(len(xy), bool)
    inside[area.building_index.query(shapely.points(xy), "intersects")[0]] = True
    return inside


def flags(area: Area, ways: Ways | None, xy: Floats) -> np.ndarray:
    far = ways.nearest(xy)[0] > REACH_M if ways else np.zeros(len(xy), bool)
    return np.select([_inside(area, xy), far], [INDOORS, UNREACHABLE], "").astype(object)


def moved_clear(area: Area, ways: Ways | None, xy: Floats) -> Floats:
    """Each flagged stop at the nearest street, or else the nearest open air, if one is near."""
    moved = xy.copy()
    flagged = np.flatnonzero(flags(area, ways, xy) != "")
    if ways:
        nodes = ways.xy[(ways.nearest(ways.xy)[0] == 0) & ~_inside(area, ways.xy)]
        gap_m, k = KDTree(nodes).query(xy[flagged])
        near = gap_m <= FARTHEST_MOVE_M
        moved[flagged[near]] = nodes[k[near]]
        return moved
    for row in flagged:
        point = shapely.Point(xy[row])
        near = area.building_index.query(point, "dwithin", distance=FARTHEST_MOVE_M + _CLEAR_M)
        blocks = shapely.get_parts(
            shapely.union_all(area.buildings.footprints[near]).buffer(_CLEAR_M)
        )
        # A courtyard is no easier to reach than the building round it.
        way_out = shapely.shortest_line(
            point, shapely.union_all(shapely.polygons(shapely.get_exterior_ring(blocks))).boundary
        )
        if way_out.length <= FARTHEST_MOVE_M:
            moved[row] = way_out.coords[1]
    return moved
