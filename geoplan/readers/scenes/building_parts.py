"""Outlines and their parts, as OpenStreetMap's Simple 3D Buildings and Overture draw them.

An outline's height is that of the whole building, so its parts take its place where they stand.
"""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Floats

# Parts are traced by hand, so they meet each other and their outline only roughly.
_GAP_M = 1.0
_SLIVER_M = 0.5
_MOSTLY = 0.8


def join_parts(prisms: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The rows of `read_prisms`, with each outline cut back to what its parts leave uncovered.

    An outline with nothing left is dropped. The new column `outline` has each part's, by its index.
    """
    is_part = prisms["is_part"].to_numpy(bool)
    if not (is_part.any() or (prisms["base_m"] > 0).any()):
        return prisms.assign(outline=None)
    shapes = np.array(prisms.geometry.array, dtype=object)
    height_m = np.array(prisms["height_m"])
    base_m = np.array(prisms["base_m"])
    source = np.array(prisms["source"])
    index = shapely.STRtree(shapes)
    keep = np.ones(len(shapes), bool)
    members: dict[int, list[int]] = {}
    for part in np.flatnonzero(is_part):
        near = index.query(shapes[part], "intersects")
        near = near[~is_part[near]]
        shared = shapely.area(shapely.intersection(shapes[near], shapes[part]))
        if len(near) and shared.max() > shapes[part].area / 2:
            members.setdefault(int(near[shared.argmax()]), []).append(int(part))

    holder = np.full(len(shapes), None)
    for outline, listed in members.items():
        parts = np.array(listed)
        holder[parts] = prisms.index[outline]
        unsized = parts[np.isnan(height_m[parts]) & ~(base_m[parts] >= height_m[outline])]
        height_m[unsized] = height_m[outline]
        source[unsized] = source[outline]
        if (base_m[parts] > 0).all() and not _covered(shapes[outline], shapes[parts]):
            # Only a dome or a spire was drawn, and the body below it is the outline itself.
            on_top = parts[~(base_m[parts] < height_m[outline] / 2)]
            base_m[on_top] = base_m[outline]
        base_m[parts[base_m[parts] >= height_m[outline] - _GAP_M]] = base_m[outline]
        rest = shapes[outline].difference(shapely.union_all(shapes[parts]))
        wide = rest.buffer(-_SLIVER_M, join_style="mitre").buffer(_SLIVER_M, join_style="mitre")
        shapes[outline] = wide
        keep[outline] = wide.area > 0

    _rest_on_each_other(shapes, height_m, base_m, index)
    joined = prisms.assign(height_m=height_m, base_m=base_m, source=source, outline=holder)
    return joined.set_geometry(gpd.GeoSeries(shapes, prisms.index, prisms.crs))[keep].copy()


def _rest_on_each_other(
    shapes: NDArray[Any], height_m: Floats, base_m: Floats, index: shapely.STRtree
) -> None:
    """A tower on a podium has no air under it, so it takes the podium's base."""
    raised = np.flatnonzero(base_m > 0)
    for k in raised[np.argsort(base_m[raised], kind="stable")]:
        near = index.query(shapes[k])
        near = near[(base_m[near] < base_m[k]) & ~(height_m[near] < base_m[k] - _GAP_M)]
        near = near[np.isfinite(height_m[near])]
        for level_m in np.unique(base_m[near]):
            if _covered(shapes[k], shapes[near[base_m[near] <= level_m]]):
                base_m[k] = level_m
                break


def _covered(shape: Any, others: NDArray[Any]) -> bool:
    return bool(shape.intersection(shapely.union_all(others)).area >= _MOSTLY * shape.area)
