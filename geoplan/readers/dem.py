"""The window of a DEM that a job needs, with small voids filled and large ones refused."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.features import geometry_mask
from rasterio.fill import fillnodata
from rasterio.windows import Window

from geoplan._types import Bools, FilePath, Floats
from geoplan.errors import InputError
from geoplan.notes import Notes, count, shorten
from geoplan.readers.extent import Region
from geoplan.readers.files import existing
from geoplan.scene.crs import unwrap
from geoplan.scene.terrain import Terrain

MOST_CELLS = 250_000_000
# A void is small when all of it lies this near to data.
_FILL_CELLS, _FILL_M = 2, 30.0
# No ground lies outside these; such a value is a void that the file forgot to flag.
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0

ToGrid = Callable[[Floats, Floats], tuple[Floats, Floats]]


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                if raster.crs is None:
                    raise InputError(
                        f"There is no CRS on {path.name}. Assign one, as with gdal_edit -a_srs."
                    )
                yield raster
    except RasterioError as error:
        raise InputError(
            f"{path.name} is not a readable raster ({shorten(error, 120).rstrip('.')}). "
            "Give a GeoTIFF."
        ) from error


def load_dem(
    source: FilePath, region: Region, centres: Floats, notes: Notes
) -> tuple[Terrain, bool]:
    """The terrain, and whether it is generated. `centres` are where roofs take their ground."""
    path = existing(source, "DEM")
    with open_raster(path) as raster:
        crs = CRS.from_wkt(raster.crs.to_wkt()).to_2d()
        to_grid = _grid_mapping(raster, crs, region, path.name)
        outline = shapely.segmentize(region.shape, max(region.shape.length / 256, 1.0))
        needed = shapely.transform(outline, to_grid, interleaved=False)
        _require_cover(raster, crs, region, needed, path.name)
        middle = np.array(region.shape.centroid.coords[0])
        step = np.array(to_grid(middle[0] + np.array([0, 1.0]), middle[1] + np.array([0, 0.0])))
        reach = max(_FILL_CELLS, math.ceil(_FILL_M * float(np.hypot(*(step[:, 1] - step[:, 0])))))
        spots = np.vstack([shapely.get_coordinates(needed), np.column_stack(to_grid(*centres.T))])
        # The margin gives a void the same neighbours, and so the same fill, in every job.
        first = np.maximum(np.floor(spots.min(axis=0)) - 2 * reach - 2, 0).astype(int)
        last = np.minimum(np.ceil(spots.max(axis=0)) + 2 * reach + 3, raster.shape[::-1])
        width, height = (last - first).astype(int).tolist()
        if width * height > MOST_CELLS:
            raise InputError(
                f"The job needs {width * height:,} cells of {path.name}; the limit is "
                f"{MOST_CELLS:,}. Use a coarser DEM or a smaller area."
            )
        altitude_m = _read(raster, Window(first[0], first[1], width, height))
        generated = raster.tags().get("source") == "generated"
        grid_to_layer = raster.transform

    void = np.isnan(altitude_m)
    if void.any():
        used = _touched(needed, first, altitude_m.shape)
        altitude_m = _fill(altitude_m, reach)
        left = np.isnan(altitude_m) & used
        if left.any():
            row, col = np.argwhere(left)[left.sum() // 2] + first[::-1] + 0.5
            x, y = rasterio.transform.xy(grid_to_layer, row, col, offset="ul")
            where = region.transformer(crs, path.name).transform(x, y, direction="INVERSE")
            raise InputError(
                f"{path.name} has a void too large to fill at {region.frame.describe(*where)} "
                f"({count(int(np.sum(void & used)), 'cell')} in the area have no value). "
                "Fill it from another DEM, or use a smaller area."
            )
        if filled := int(np.sum(void & used)):
            notes.assume(f"{path.name}: filled {count(filled, 'void cell')} from their neighbours.")
        altitude_m = _fill(altitude_m, max(altitude_m.shape))  # off every path

    def to_window(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        col, row = to_grid(x, y)
        return col - first[0] + 1, row - first[1] + 1

    # The rim repeats the edge, so that the outer half of an edge cell is level.
    return Terrain(np.pad(altitude_m, 1, mode="edge"), to_window), generated


def _grid_mapping(raster: Any, crs: CRS, region: Region, name: str) -> ToGrid:
    transformer = region.transformer(crs, name)
    a, b, c, d, e, f = tuple(~raster.transform)[:6]
    middle = (raster.bounds.left + raster.bounds.right) / 2
    geographic = crs.is_geographic

    def to_grid(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        east, north = map(np.asarray, transformer.transform(x, y))
        east = unwrap(east, middle) if geographic else east
        return a * east + b * north + c - 0.5, d * east + e * north + f - 0.5

    return to_grid


def _require_cover(raster: Any, crs: CRS, region: Region, needed: Any, name: str) -> None:
    covered = shapely.box(-0.5, -0.5, raster.width - 0.5, raster.height - 0.5)
    fix = "Give a DEM of this place, or check the sites"
    if not (needed.is_valid and covered.intersects(needed)):
        region.refuse_miss(name, tuple(raster.bounds), crs, fix)
    share = needed.intersection(covered).area / needed.area
    if share < 1 - 1e-9 and not covered.buffer(1e-3, join_style="mitre").covers(needed):
        west, north, east, south = np.subtract(needed.bounds, covered.bounds) * [-1, -1, 1, 1]
        if raster.transform.e > 0:
            north, south = south, north
        beyond = {"north": north, "east": east, "south": south, "west": west}
        sides = " and ".join(side for side, cells in beyond.items() if cells > 0)
        raise InputError(
            f"{name} covers only {min(share, 0.99):.0%} of the area: it ends too soon to the "
            f"{sides}. Give a larger DEM, or use a smaller area."
        )


def _read(raster: Any, window: Window) -> Floats:
    stored = raster.read(1, window=window, masked=True, out_dtype="float32")
    values = stored.filled(np.nan) * np.float32(raster.scales[0]) + np.float32(raster.offsets[0])
    values[~((values > _LOWEST_M) & (values < _HIGHEST_M))] = np.nan
    return np.asarray(values)


def _touched(needed: Any, first: np.ndarray, shape: tuple[int, ...]) -> Bools:
    """The cells that bilinear ground inside `needed` draws on."""
    corner = rasterio.Affine.translation(first[0] - 0.5, first[1] - 0.5)
    return np.asarray(
        geometry_mask([needed.buffer(0.71)], shape, corner, all_touched=True, invert=True)
    )


def _fill(altitude_m: Floats, reach_cells: int) -> Floats:
    known = ~np.isnan(altitude_m)
    if known.all() or not known.any():
        return altitude_m
    return np.asarray(fillnodata(altitude_m, known, max_search_distance=reach_cells))
