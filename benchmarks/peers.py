"""The peers: gdal_viewshed on a surface raster, and shapely's STRtree with a roof test."""

import time
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio import features

from benchmarks.measuring import cost_of
from geoplan._types import Bools, Floats
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount
from geoplan.network.coverage.grid import Grid

RX_M = 1.5


def strtree(area: Area, mast: Mount, x: Floats, y: Floats) -> tuple[Bools, float]:
    """Which paths a building blocks, and the CPU seconds for each. It skips trees and hills."""
    footprints = area.buildings.footprints
    index = area.building_index
    roof_m = area.roof_m
    start = time.process_time()
    ends = np.column_stack([x, y])
    lines = shapely.linestrings(
        np.stack([np.broadcast_to((mast.x, mast.y), ends.shape), ends], axis=1)
    )
    path, building = index.query(lines, "intersects")
    xy, pair = shapely.get_coordinates(
        shapely.intersection(lines[path], footprints[building]), return_index=True
    )
    share = np.hypot(xy[:, 0] - mast.x, xy[:, 1] - mast.y) / shapely.length(lines)[path[pair]]
    ray_m = mast.altitude_m + share * (area.terrain.at(x, y) + RX_M - mast.altitude_m)[path[pair]]
    blocked = np.bincount(path[pair], ray_m < roof_m[building[pair]], len(x)) > 0
    return blocked, (time.process_time() - start) / len(x)


def sampled_clear(area: Area, mast: Mount, x: Floats, y: Floats) -> Bools:
    """With `strtree`, the oracle: whether ground and trees leave each ray clear, by sampling."""
    plants = area.vegetation
    clear = np.ones(len(x), bool)
    crowns = shapely.buffer(shapely.points(plants.tree_xy), plants.crown_radius_m, quad_segs=64)
    trees = shapely.STRtree(crowns)
    woods = shapely.STRtree(plants.woods)
    for k in range(len(x)):
        t = np.linspace(0, 1, int(np.hypot(x[k] - mast.x, y[k] - mast.y) / 0.05) + 2)
        xs = mast.x + t * (x[k] - mast.x)
        ys = mast.y + t * (y[k] - mast.y)
        ground_m = area.terrain.at(xs, ys)
        ray_m = mast.altitude_m + t * (ground_m[-1] + RX_M - mast.altitude_m)
        clear[k] = np.all(ray_m > ground_m)
        line = shapely.LineString([(mast.x, mast.y), (x[k], y[k])])
        for index, tops, base_m in (
            (trees, area.treetop_m, 0 * ground_m),
            (woods, plants.wood_height_m, ground_m),
        ):
            for j in index.query(line, "intersects") if clear[k] else ():
                low = np.flatnonzero(ray_m < base_m + tops[j])
                clear[k] &= not shapely.contains_xy(index.geometries[j], xs[low], ys[low]).any()
    return clear


def viewshed(area: Area, mast: Mount, grid: Grid, scratch: Path) -> tuple[Bools, float]:
    """Which cells are visible, and the CPU seconds for each, less the program's start-up."""
    ground_m = np.vstack([area.terrain.at(grid.x, np.full(grid.cols, y)) for y in grid.y])
    plants = area.vegetation

    def burnt(shapes: np.ndarray, values: Floats) -> Floats:
        order = np.argsort(values)
        pairs = list(zip(shapes[order], values[order], strict=True))
        empty = np.full(ground_m.shape, -1e4)
        return np.asarray(
            features.rasterize(pairs, out=empty, transform=grid.transform) if pairs else empty
        )

    crowns = shapely.buffer(shapely.points(plants.tree_xy), plants.crown_radius_m)
    tops = (
        burnt(area.buildings.footprints, area.roof_m),
        burnt(crowns, area.treetop_m),
        ground_m + burnt(plants.woods, plants.wood_height_m),
    )
    surface_m = np.max([ground_m, *tops], axis=0)
    source = scratch / "surface.tif"
    result = scratch / "visible.tif"
    with rasterio.open(
        source, "w", "GTiff", grid.cols, grid.rows, 1, area.frame.crs, grid.transform, "float32"
    ) as raster:
        raster.write(surface_m.astype("float32"), 1)
        above_m = mast.altitude_m - surface_m[raster.index(mast.x, mast.y)]
    command = (
        "gdal_viewshed",
        "-q",
        "-cc",
        0,
        "-ox",
        mast.x,
        "-oy",
        mast.y,
        "-oz",
        above_m,
        "-tz",
        RX_M,
    )
    start_up_s = min(cost_of(*command, "-md", 3, source, result).cpu_s for _ in range(3))
    cpu_s = min(cost_of(*command, source, result).cpu_s for _ in range(3)) - start_up_s
    with rasterio.open(result) as raster:
        # Its receivers stand on the surface; ours under a roof or a crown are not in sight.
        return (raster.read(1) > 0) & (surface_m < ground_m + RX_M), cpu_s / ground_m.size
