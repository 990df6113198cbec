"""Canopy heights from Meta and WRI, with OpenStreetMap's trees where they show none."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import mercantile
import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import array_bounds
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from geoplan._types import Box, Floats
from geoplan.errors import ServiceError
from geoplan.fetching.grids import Grid, region_of, spans, widened, window_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Absent, remote_raster
from geoplan.fetching.transfer import host_of
from geoplan.geometry.area import Vegetation
from geoplan.readers.scenes.lidar import LOWEST_M
from geoplan.readers.scenes.raster_tiles import overview_for
from geoplan.settings.terms import term

URL = "https://dataforgood-fb-data.s3.amazonaws.com/forests/v2/global/dinov3_global_chm_v2_ml3/chm"
CELL_M = 4.0
STEP_M = 2.0
"""Each patch of one height is an obstacle, so finer ones would slow every map."""
_ZOOM = 10
_CHUNK_CELLS = 512
_MARGIN_M = 250.0  # as far as the DEM reaches


def empty_grid(box: Box) -> Grid:
    """In the working CRS of the box."""
    region = region_of(box)
    west, south, east, north = region.shape.buffer(_MARGIN_M).bounds
    left = west // CELL_M * CELL_M
    top = math.ceil(north / CELL_M) * CELL_M
    shape = int((top - south) / CELL_M) + 1, int((east - left) / CELL_M) + 1
    transform = rasterio.Affine(CELL_M, 0, left, 0, -CELL_M, top)
    return Grid(np.full(shape, np.nan, np.float32), transform, region.frame.crs.to_wkt())


def drawn(shapes: NDArray[Any], height_m: Floats, like: Grid) -> Grid:
    """The greatest height over each cell's centre; 0 where there is none."""
    order = np.argsort(height_m)
    values = np.zeros(like.values.shape, np.float32)
    if len(order):
        pairs = zip(shapes[order], height_m[order].tolist(), strict=True)
        rasterize(pairs, out=values, transform=like.transform)
    return replace(like, values=values)


def download_canopy(box: Box, url: str, downloader: Downloader) -> Grid:
    grid = empty_grid(box)
    tiles = (t for s in spans(widened(box, 2 * _MARGIN_M)) for t in mercantile.tiles(*s, _ZOOM))
    for tile_url in (f"{url.rstrip('/')}/{mercantile.quadkey(tile)}.tif" for tile in tiles):
        try:
            with remote_raster(downloader, tile_url, "canopy_url") as raster:
                options = overview_for(raster, 2.5)
            with remote_raster(downloader, tile_url, "canopy_url", **options) as raster:
                for row, col in product(*(range(0, n, _CHUNK_CELLS) for n in grid.values.shape)):
                    _fill_chunk(grid, row, col, raster)
                    downloader.reporter.tick()
        except Absent:  # the sea has no tiles
            continue
    if np.isnan(grid.values).all():
        raise ServiceError(f"{host_of(url)} has no tile of this area ({term('canopy_url')}).")
    return grid


def _fill_chunk(grid: Grid, row: int, col: int, raster: Any) -> None:
    """A cell is canopy if half of it is, at that part's mean height. A plain mean is too low."""
    target = grid.values[row : row + _CHUNK_CELLS, col : col + _CHUNK_CELLS]
    transform = rasterio.windows.transform(Window(col, row, 1, 1), grid.transform)
    west, south, east, north = array_bounds(*target.shape, transform)
    lon = rasterio.warp.transform(grid.crs, raster.crs, [west, east], [south, north])[0]
    if lon[0] > lon[1]:  # the chunk crosses 180°, and only this tile's side of it is wanted
        y = rasterio.warp.transform_bounds(grid.crs, raster.crs, west, south, east, north)[1::2]
        reach = abs(lon[0] + lon[1]) + 2 * _CHUNK_CELLS * CELL_M * 12
        edge = raster.bounds.right if raster.bounds.right > 0 else raster.bounds.left
        window = window_of(raster, (edge - reach, y[0], edge + reach, y[1]), raster.crs, 2)
    else:
        window = window_of(raster, (west, south, east, north), grid.crs, 2)
    if window is None:
        return
    source = Grid.read(raster, window)
    raised = np.where(np.isnan(source.values), np.nan, source.values >= LOWEST_M)
    means = np.full((2, *target.shape), np.nan, np.float32)
    reproject(
        np.stack([raised, raised * source.values]).astype(np.float32), means,
        src_transform=source.transform, src_crs=source.crs, dst_transform=transform,
        dst_crs=grid.crs, src_nodata=np.nan, dst_nodata=np.nan, resampling=Resampling.average,
    )  # fmt: skip
    share, mean_m = means
    height_m = np.where(share < 0.5, 0, mean_m / np.maximum(share, 0.5))
    np.copyto(target, np.round(height_m / STEP_M) * STEP_M, where=np.isnan(target))


def with_mapped_trees(canopy: Grid, mapped: Vegetation, rows: NDArray[Any], roofs: Grid) -> Grid:
    """`rows` marks the woods that are rows of trees. Other woods count only where there is no data.

    The canopy map sees a wood's clearings and heights, but misses small and young trees.
    """
    height_m = canopy.values
    t = canopy.transform
    at: Any = rasterio.transform.rowcol(t, *mapped.tree_xy.T) if len(mapped.tree_xy) else ([], [])
    row, col = (
        np.clip(np.array(a, int), 0, n - 1) for a, n in zip(at, height_m.shape, strict=True)
    )
    unseen = ~(height_m[row, col] > 0)
    radius_m = np.maximum(mapped.crown_radius_m[unseen], 0.71 * CELL_M)  # at least one cell
    crowns = shapely.buffer(shapely.points(mapped.tree_xy[unseen]), radius_m)
    small = drawn(
        np.concatenate([crowns, mapped.woods[rows]]),
        np.r_[mapped.tree_height_m[unseen], mapped.wood_height_m[rows]],
        canopy,
    )
    woods = drawn(mapped.woods[~rows], mapped.wood_height_m[~rows], canopy)
    height_m = np.where(np.isnan(height_m), woods.values, height_m)
    height_m = np.where(height_m > 0, height_m, np.round(small.values))
    # The canopy map takes some roofs for trees. A crown well above a roof is kept.
    height_m[(roofs.values > 0) & (height_m <= roofs.values + STEP_M)] = 0
    return replace(canopy, values=height_m)
