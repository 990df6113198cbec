"""The obstacles around one antenna, binned by bearing and sorted by range."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Floats, Ints
from geoplan.scene.area import Area

BUILDING_KIND, WOOD_KIND, TREE_KIND = 0.0, 1.0, 2.0
_TURN = 2 * np.pi
_MOST_COPIES = 2_000_000


class Fan(NamedTuple):
    """Lengths are true metres from the antenna. A *group* is one obstacle's walls in one bin."""

    first_group: Ints
    """For each bin, and one past the last."""
    groups: Floats
    """Nearest range, farthest range, top, kind, and for a wood its height above the ground."""
    first_wall: Ints
    """For each group, and one past the last."""
    walls: Floats
    """x1, y1, x2, y2 with the inside on the left; for a tree, x, y, radius and 0."""


def bearing_bin(bearing_rad: Floats, bins: int) -> Ints:
    """The bin of a bearing, not yet wrapped to one turn."""
    return np.asarray(np.floor(bearing_rad * (bins / _TURN)), dtype=np.int64)


def build_fan(area: Area, x: float, y: float, scale: float, reach_m: float, bins: int) -> Fan:
    origin = np.array([x, y])
    here = shapely.Point(origin)
    plants = area.vegetation
    near = np.sort(area.building_index.query(shapely.buffer(here, reach_m * scale + 1).envelope))
    shapes = np.concatenate([area.buildings.footprints[near], plants.woods])
    walls, owner = _walls(shapes)
    walls = (walls - np.tile(origin, 2)) / scale
    start_rad, sweep_rad = _wall_arcs(walls)
    farthest_m = np.zeros(len(shapes))
    np.maximum.at(farthest_m, owner, np.hypot(walls[:, 0], walls[:, 1]))

    centres = (plants.tree_xy - origin) / scale
    radius_m, range_m = plants.crown_radius_m, np.hypot(*centres.T)
    half_rad = np.where(
        range_m > radius_m + 0.01, np.arcsin(radius_m / np.maximum(range_m, radius_m)), np.pi
    )
    obstacles = np.column_stack(
        [
            np.r_[shapely.distance(shapes, here) / scale, np.maximum(range_m - radius_m, 0)],
            np.r_[farthest_m, range_m + radius_m],
            np.r_[area.roof_m[near], area.canopy_ceiling_m, area.treetop_m],
            np.repeat(
                [BUILDING_KIND, WOOD_KIND, TREE_KIND], [len(near), len(plants.woods), len(centres)]
            ),
            np.r_[np.zeros(len(near)), plants.wood_height_m, 0 * radius_m],
        ]
    )
    owner = np.r_[owner, len(shapes) + np.arange(len(centres))]
    order = np.lexsort((owner, obstacles[owner, 0]))
    order = order[obstacles[owner[order], 0] <= reach_m + 1]
    return _fill_bins(
        obstacles,
        owner[order],
        np.vstack([walls, np.column_stack([centres, radius_m, 0 * radius_m])])[order],
        np.r_[start_rad, np.arctan2(*centres.T) - half_rad][order],
        np.r_[sweep_rad, 2 * half_rad][order],
        bins,
    )


def _walls(shapes: NDArray[Any]) -> tuple[Floats, Ints]:
    parts, shape_of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    return np.hstack([xy[:-1], xy[1:]])[joined], shape_of_part[part_of_ring[ring[:-1][joined]]]


def _wall_arcs(walls: Floats) -> tuple[Floats, Floats]:
    first, second = np.arctan2(walls[:, 0], walls[:, 1]), np.arctan2(walls[:, 2], walls[:, 3])
    sweep = (second - first + np.pi) % _TURN - np.pi
    start = np.where(sweep < 0, second, first)
    # A wall through the antenna has no definite side, so it goes in every bin.
    nearest_end = np.minimum(np.hypot(*walls[:, :2].T), np.hypot(*walls[:, 2:].T))
    through = (np.abs(sweep) > np.pi - 1e-6) | (nearest_end < 1e-3)
    return start, np.where(through, _TURN, np.abs(sweep))


def _fill_bins(
    obstacles: Floats, owner: Ints, walls: Floats, start_rad: Floats, sweep_rad: Floats, bins: int
) -> Fan:
    # A wall is copied into each bin that it spans, so fewer bins bound the memory.
    bins = int(np.clip(_MOST_COPIES * _TURN / (sweep_rad.sum() + 1e-9), 16, bins))
    first = bearing_bin(start_rad - 1e-9, bins)
    spread = np.minimum(bearing_bin(start_rad + sweep_rad + 1e-9, bins) - first + 1, bins)
    wall = np.repeat(np.arange(len(walls)), spread)
    offset = np.arange(len(wall)) - (np.cumsum(spread) - spread)[wall]
    bin_of = ((first[wall] + offset) % bins).astype(np.uint16)
    # A stable sort keeps the order by range within each bin.
    order = np.argsort(bin_of, kind="stable")
    wall, bin_of = wall[order], bin_of[order]
    opens = np.ones(len(wall), bool)
    opens[1:] = (bin_of[1:] != bin_of[:-1]) | (owner[wall[1:]] != owner[wall[:-1]])
    first_wall = np.flatnonzero(opens)
    return Fan(
        np.searchsorted(bin_of[first_wall], np.arange(bins + 1)),
        obstacles[owner[wall[first_wall]]],
        np.r_[first_wall, len(wall)],
        walls[wall],
    )
