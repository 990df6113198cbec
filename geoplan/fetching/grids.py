"""Boxes in degrees, windows of rasters, and the GeoTIFFs that a fetch writes."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from rasterio.warp import transform_bounds
from rasterio.windows import Window, from_bounds

from geoplan._types import Box, Floats
from geoplan.geometry.crs import Frame
from geoplan.readers.scenes.credits import Credit, as_tag
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.mosaic import Mosaic

_DEGREE_M = 111_200.0
MARGIN_CELLS = 8


def spans(box: Box) -> list[Box]:
    """The box within ±180°: two of them where it crosses that meridian."""
    west, south, east, north = box
    ends = ((max(west + turn, -180), min(east + turn, 180)) for turn in (0, -360, 360))
    return [(w, south, e, north) for w, e in ends if w < e]


def widened(box: Box, margin_m: float) -> Box:
    west, south, east, north = box
    up = margin_m / _DEGREE_M
    across = up / float(np.cos(np.radians(max(abs(south), abs(north)))))
    return west - across, south - up, east + across, north + up


def region_of(box: Box) -> Region:
    corners = shapely.get_coordinates(shapely.segmentize(shapely.box(*box), 0.01))
    frame = Frame.around(*corners.T)
    return Region(frame, shapely.polygons(np.column_stack(frame.to_xy(*corners.T))))


def window_of(raster: Any, bounds: Box, crs: Any = "EPSG:4326", margin: int = 0) -> Window | None:
    """The whole cells that hold the bounds and a margin; None if the raster has none of them."""
    exact = from_bounds(*transform_bounds(crs, raster.crs, *bounds), raster.transform)
    first = np.maximum(np.floor([exact.col_off, exact.row_off]) - margin, 0)
    last = np.ceil([exact.col_off + exact.width, exact.row_off + exact.height]) + margin
    size = np.minimum(last, (raster.width, raster.height)) - first
    return (
        Window(*first.astype(int).tolist(), *size.astype(int).tolist()) if size.min() > 0 else None
    )


@dataclass
class Grid:
    values: Floats
    """NaN where there is none."""
    transform: rasterio.Affine
    crs: str

    @classmethod
    def read(cls, raster: Any, window: Window, band: int = 1) -> Self:
        """The stored values, with no scale applied."""
        stored = raster.read(band, window=window, masked=True, out_dtype="float32")
        return cls(stored.filled(np.nan), raster.window_transform(window), raster.crs.to_wkt())

    @classmethod
    def joined(cls, parts: list["Grid"], box: Box, scratch: Path) -> Self:
        """On the grid of the finest part, over the box and a margin."""
        paths = [part.write(scratch / f"part-{k}.tif") for k, part in enumerate(parts)]
        mosaic = Mosaic(paths, "DEM", region_of(box))
        spots = shapely.get_coordinates(mosaic.outline())
        first = np.floor(spots.min(axis=0)).astype(int) - MARGIN_CELLS
        size = np.ceil(spots.max(axis=0)).astype(int) + MARGIN_CELLS - first
        window = Window(*first.tolist(), *size.tolist())
        values = mosaic.read(window, -5000, 90_000)  # wide enough for decimetres
        return cls(values, mosaic.transform_of(window), mosaic.crs.to_wkt())

    def centres(self) -> tuple[Floats, Floats]:
        rows, cols = np.indices(self.values.shape) + 0.5
        t = self.transform
        return t.c + t.a * cols, t.f + t.e * rows

    def write(
        self, path: Path, credits: Iterable[Credit] = (), dtype: str = "float32", **tags: str
    ) -> Path:
        rows, cols = self.values.shape
        if dtype == "float32":
            nodata = -32767.0
            predictor = 3
        else:
            nodata = 255
            predictor = 1
        stored: NDArray[Any] = np.nan_to_num(self.values, nan=nodata).astype(dtype)
        # GDAL does not report a full disk, so the file is made in memory.
        with rasterio.MemoryFile() as memory:
            with memory.open(
                "GTiff", cols, rows, 1, self.crs, self.transform, dtype, nodata,
                compress="deflate", predictor=predictor,
            ) as raster:  # fmt: skip
                raster.write(stored, 1)
                raster.set_band_unit(1, "metre")
                raster.update_tags(**as_tag(credits), **tags)
            path.write_bytes(memory.read())
        return path
