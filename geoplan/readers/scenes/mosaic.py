"""One or more raster tiles, read as a single grid in metres."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import unwrap
from geoplan.notes import SLIGHT_DB, Notes, count, shorten
from geoplan.readers import limits
from geoplan.readers.scenes.extent import BeyondLayerError, Region
from geoplan.readers.scenes.raster_tiles import (
    UNITS,
    RasterSource,
    Tile,
    describe_tile,
    raster_files,
)
from geoplan.settings.terms import setting


class Mosaic:
    """On the grid of the finest tile that touches the region. Finer tiles win overlaps."""

    def __init__(
        self,
        source: RasterSource,
        what: str,
        region: Region,
        unit: str | None = None,
        unit_option: str = "dem_unit",
    ) -> None:
        tiles = [describe_tile(*file, what == "DEM") for file in raster_files(source, what)]
        self.name = (
            tiles[0].path.name if len(tiles) == 1 else f"The {what} ({count(len(tiles), 'tile')})"
        )
        self.region = region
        self.unit = unit
        self._unit_option = unit_option
        near = [tile for tile in tiles if self._is_near(tile)]
        if not near:
            each = np.array([tile.bounds for tile in tiles if tile.crs == tiles[0].crs])
            bounds = (*each[:, :2].min(axis=0), *each[:, 2:].max(axis=0))
            region.refuse_miss(
                self.name, bounds, tiles[0].crs, "Give one of this place, or check the sites"
            )
        other = next((tile for tile in near if tile.crs != near[0].crs), None)
        if other:
            raise InputError(
                f"{near[0].path.name} and {other.path.name} are in different CRSs. "
                "Give tiles of one product, or merge them with gdalwarp."
            )
        self.tiles = sorted(near, key=lambda tile: tile.cell_area)
        self.crs = self.tiles[0].crs
        self.transform = self.tiles[0].transform
        self._transformer = region.transformer(self.crs, self.name)
        self._middle = (self.tiles[0].bounds[0] + self.tiles[0].bounds[2]) / 2
        self._geographic = self.crs.is_geographic

    def _is_near(self, tile: Tile) -> bool:
        boxes = self.region.boxes(tile.crs, tile.path.name, 200)
        turns = (-360, 0, 360) if tile.crs.is_geographic else (0,)
        return any(
            shapely.box(w + turn, s, e + turn, n).intersects(shapely.box(*tile.bounds))
            for w, s, e, n in boxes
            for turn in turns
        )

    def to_grid(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Working coordinates to column and row, with cell centres at whole numbers."""
        east, north = map(np.asarray, self._transformer.transform(x, y))
        if self._geographic:
            east = unwrap(east, self._middle)
        col, row = _apply(~self.transform, east, north)
        return col - 0.5, row - 0.5

    def from_grid(self, col: Floats, row: Floats) -> tuple[Floats, Floats]:
        east, north = _apply(self.transform, col + 0.5, row + 0.5)
        x, y = self._transformer.transform(east, north, direction="INVERSE")
        return np.asarray(x), np.asarray(y)

    def _placed(self, tile: Tile) -> rasterio.Affine:
        """A tile's transform, on the same side of the antimeridian as the grid."""
        a, b, c, d, e, f = tuple(tile.transform)[:6]
        middle = (tile.bounds[0] + tile.bounds[2]) / 2
        turn = float(unwrap(np.array(middle), self._middle)) - middle if self._geographic else 0.0
        return rasterio.Affine(a, b, c + turn, d, e, f)

    def _corners(self, tile: Tile) -> Floats:
        rows, cols = tile.shape
        ends = _apply(
            self._placed(tile), np.array([0, cols, cols, 0.0]), np.array([0.0, 0, rows, rows])
        )
        return np.column_stack(_apply(~self.transform, *ends))

    def cover(self) -> Any:
        """Where there are tiles, in the coordinates of `to_grid`."""
        tiles = shapely.polygons([self._corners(tile) - 0.5 for tile in self.tiles])
        return shapely.union_all(shapely.buffer(tiles, 1e-3, join_style="mitre"))

    def outline(self, region: Region | None = None) -> Any:
        """The region in the coordinates of `to_grid`."""
        shape = (region or self.region).shape
        outline = shapely.segmentize(shape, max(shape.length / 256, 1.0))
        return shapely.transform(outline, self.to_grid, interleaved=False)

    def require_cover(self) -> None:
        needed = self.outline()
        cover = self.cover()
        if cover.covers(needed):
            return
        gap = needed.difference(cover)
        share = 1 - gap.area / needed.area
        spot = gap.representative_point()
        x, y = map(float, self.from_grid(np.array(spot.x), np.array(spot.y)))
        centre = self.region.shape.centroid
        turn = round(np.degrees(np.arctan2(x - centre.x, y - centre.y)) / 90) % 4
        raise BeyondLayerError(
            f"{self.name} covers only {min(share, 0.99):.0%} of the area: there is nothing to the "
            f"{('north', 'east', 'south', 'west')[turn]}, at {self.region.frame.describe(x, y)}. "
            "Add the missing tiles, or use a smaller area."
        )

    def window(self, spots: Floats, margin: int, most_cells: int) -> Window:
        """The cells around these grid coordinates, as far as there are tiles."""
        west, north, east, south = np.round(np.add(self.cover().bounds, 0.5))
        first = np.maximum(np.floor(spots.min(axis=0)) - margin, (west, north))
        last = np.minimum(np.ceil(spots.max(axis=0)) + margin + 1, (east, south))
        width, height = np.maximum(last - first, 1).astype(int).tolist()
        fix = "Use a coarser raster or a smaller area"
        limits.require_within(self.name, width * height, most_cells, "cells in the area", fix)
        return Window(int(first[0]), int(first[1]), width, height)

    def read(self, window: Window, low_m: float, high_m: float) -> Floats:
        """Metres, as float32. NaN where there is no value, or none from `low_m` to `high_m`."""
        values = np.full((window.height, window.width), np.nan, np.float32)
        for tile in self.tiles:
            corners = self._corners(tile) - (window.col_off, window.row_off)
            lined_up = np.abs(corners[2] - corners[0] - tile.shape[::-1]).max() < 0.01
            if lined_up and np.abs(corners - corners.round()).max() < 0.01:
                left, top = corners[0].round().astype(int).tolist()
                cols = slice(max(left, 0), min(left + tile.shape[1], window.width))
                rows = slice(max(top, 0), min(top + tile.shape[0], window.height))
                if cols.start >= cols.stop or rows.start >= rows.stop:
                    continue
                own = Window(
                    cols.start - left,
                    rows.start - top,
                    cols.stop - cols.start,
                    rows.stop - rows.start,
                )
                part = self._sound(tile, own, low_m, high_m)
                target = values[rows, cols]
            else:
                part = self._resampled(tile, window, low_m, high_m)
                target = values
            np.copyto(target, part, where=np.isnan(target))
        return values

    def _sound(self, tile: Tile, window: Window, low_m: float, high_m: float) -> Floats:
        unit_m = UNITS[self.unit] if self.unit else tile.unit_m
        option = self._unit_option
        if unit_m is not None and math.isnan(unit_m):
            raise InputError(
                f"{tile.path.name} says that its values are in {shorten(tile.tags['unit'])!r}, "
                f"which is not a known length. If they are metres, give {setting(option, 'm')}."
            )
        if unit_m is None and tile.laid_out_in_feet:
            raise InputError(
                f"{tile.path.name} is laid out in feet, and does not say what its heights are in. "
                f"Give {setting(option, 'ft')} or {setting(option, 'm')}."
            )
        values = tile.read(window, unit_m or 1.0)
        values[~((values >= low_m) & (values <= high_m))] = np.nan
        return values

    def _resampled(self, tile: Tile, window: Window, low_m: float, high_m: float) -> Floats:
        out = np.full((window.height, window.width), np.nan, np.float32)
        placed = self._placed(tile)
        target = _shifted(self.transform, window)
        ends = _apply(target, *np.meshgrid([0.0, window.width], [0.0, window.height]))
        spots = np.array(_apply(~placed, *ends)).reshape(2, -1)
        first = np.maximum(np.floor(spots.min(axis=1)) - 2, 0).astype(int)
        size = np.minimum(np.ceil(spots.max(axis=1)) + 2, tile.shape[::-1]).astype(int) - first
        if size.min() > 0:
            own = Window(*first.tolist(), *size.tolist())
            wkt = self.crs.to_wkt()
            reproject(
                self._sound(tile, own, low_m, high_m), out, src_transform=_shifted(placed, own),
                dst_transform=target, src_crs=wkt, dst_crs=wkt, src_nodata=np.nan,
                dst_nodata=np.nan, resampling=Resampling.bilinear,
            )  # fmt: skip
        return out

    def note_reading(self, values_m: Floats, notes: Notes) -> None:
        """Say which band, unit and scale gave these values."""
        for tile in self.tiles:
            if tile.is_google:
                notes.assume("google-building-raster", file=self.name)
            elif tile.bands > 1:
                notes.assume("raster-band", file=self.name, band=tile.band, bands=tile.bands)
            if self.unit is None and tile.unit_m not in (None, 1):
                unit = "feet" if 0.3 < (tile.unit_m or 0) < 0.31 else shorten(tile.tags["unit"])
                notes.assume(
                    "raster-unit-converted", impact_db=SLIGHT_DB, file=self.name, unit=unit
                )
            if (tile.scale, tile.offset) != (1, 0) and np.isfinite(values_m).any():
                notes.assume(
                    "raster-scaled",
                    file=self.name,
                    scale=tile.scale,
                    offset=tile.offset,
                    low_m=np.nanmin(values_m),
                    high_m=np.nanmax(values_m),
                )

    def rescale(self, scale: float) -> None:
        """Overrule the scale tags."""
        self.tiles = [replace(tile, scale=scale) for tile in self.tiles]

    def transform_of(self, window: Window) -> rasterio.Affine:
        return _shifted(self.transform, window)


def _apply(t: rasterio.Affine, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    return t.a * u + t.b * v + t.c, t.d * u + t.e * v + t.f


def _shifted(t: rasterio.Affine, window: Window) -> rasterio.Affine:
    c, f = _apply(t, window.col_off, window.row_off)
    return rasterio.Affine(t.a, t.b, c, t.d, t.e, f)
