"""Rasters warped onto the grids that viewers stretch an image over.

Google Earth stretches it linearly in longitude and latitude, Leaflet in Web Mercator. A UTM raster
is turned against both, by up to three degrees.
"""

import io
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import rasterio
from PIL import Image
from rasterio.warp import Resampling, reproject

from geoplan._types import Bools, Box, Floats, Ints
from geoplan.export.palette import rgb
from geoplan.network.coverage.mapping import Coverage

EARTH_RADIUS_M = 6_378_137.0
# Larger images fail as textures on ordinary graphics hardware.
_MOST_PIXELS = 4096


def mercator(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Web Mercator metres, running on past the antimeridian as Leaflet's do."""
    return EARTH_RADIUS_M * np.radians(lon), EARTH_RADIUS_M * np.arcsinh(np.tan(np.radians(lat)))


def grid_lonlat(result: Coverage, col: Floats, row: Floats) -> tuple[Floats, Floats]:
    """Positions of raster coordinates, counted from the north-west corner."""
    t = result.transform
    return result.deployment.frame.to_lonlat(t.c + t.a * col, t.f + t.e * row)


@dataclass(frozen=True)
class Canvas:
    result: Coverage
    bounds: Box
    """In degrees."""
    crs: str
    transform: rasterio.Affine
    shape: tuple[int, int]

    @classmethod
    def around(cls, result: Coverage, *, web_mercator: bool) -> Self:
        rows, cols = result.rx_dbm.shape
        lon, lat = grid_lonlat(result, *np.meshgrid(*np.linspace(0, (cols, rows), 9).T))
        bounds = (float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))
        if web_mercator:
            x, y = mercator(lon, lat)
        else:
            x = lon
            y = lat
        # Two pixels a cell keep the turned cell edges within a quarter of a cell.
        zoom = min(2.1, _MOST_PIXELS / max(rows, cols))
        height = math.ceil(rows * zoom)
        width = math.ceil(cols * zoom)
        transform = rasterio.Affine(np.ptp(x) / width, 0, x.min(), 0, -np.ptp(y) / height, y.max())
        return cls(
            result, bounds, "EPSG:3857" if web_mercator else "EPSG:4326", transform, (height, width)
        )

    def warp(self, index: Ints | Bools) -> Ints:
        pixels = np.zeros(self.shape, np.uint8)
        reproject(
            index.astype(np.uint8, copy=False),
            pixels,
            src_crs=self.result.summary["crs"],
            src_transform=self.result.transform,
            dst_crs=self.crs,
            dst_transform=self.transform,
            resampling=Resampling.nearest,
        )
        return pixels


def png(pixels: Ints, colours: list[str]) -> bytes:
    """A palette image in which 0 is clear and 1 is the first colour."""
    image = Image.fromarray(pixels.astype(np.uint8, copy=False))
    image.putpalette([0, 0, 0, *(channel for colour in colours for channel in rgb(colour))])
    buffer = io.BytesIO()
    image.save(buffer, "PNG", transparency=0, compress_level=4)
    return buffer.getvalue()
