"""Building heights from Google's Open Buildings 2.5D Temporal, by its manifests of tiles."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import s2cell
import shapely

from geoplan._types import Box, Floats
from geoplan.errors import ServiceError
from geoplan.fetching.grids import Grid, spans, window_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Absent, remote_raster
from geoplan.fetching.transfer import Busy, host_of
from geoplan.readers.scenes.lidar import heights_under
from geoplan.readers.scenes.raster_tiles import (
    GOOGLE_CELL_M,
    GOOGLE_HEIGHT,
    GOOGLE_PRESENCE,
    GOOGLE_QUANTILE,
    google_heights,
    overview_for,
)
from geoplan.settings.terms import term

URL = "https://storage.googleapis.com/open-buildings-temporal-data"
_DATE = "2023_06_30"
_CHUNK_CELLS = 1500


class _Tile(NamedTuple):
    key: str
    crs: str
    bounds: Box


def manifest_names(box: Box) -> list[str]:
    """One for each S2 cell of level 2 and UTM zone that the box touches.

    >>> manifest_names((-79.01, -2.9, -79.0, -2.89))
    ['91_EPSG_32717_2023_06_30.json']
    """
    names = set()
    for west, south, east, north in spans(box):
        for lon in np.linspace(west, min(east, 179.999999), 5).tolist():
            for lat in np.linspace(south, north, 5).tolist():
                epsg = (32601 if lat >= 0 else 32701) + int((lon + 180) // 6)
                names.add(f"{s2cell.lat_lon_to_token(lat, lon, 2)}_EPSG_{epsg}_{_DATE}.json")
    return sorted(names)


def download_heights(
    footprints: gpd.GeoSeries, box: Box, url: str, downloader: Downloader
) -> Floats | None:
    """NaN for a footprint where it sees no building; None if it does not cover the area."""
    root = url.rstrip("/")
    height_m = np.full(len(footprints), np.nan)
    covered = False
    projected: dict[str, tuple[np.ndarray, Floats]] = {}
    for name in manifest_names(box):
        manifest = downloader.get(f"{root}/v1/manifests/{name}", "google_url", _tiles)
        if manifest:
            for tile in _tiles(manifest):
                if tile.crs not in projected:
                    shapes = np.array(footprints.to_crs(tile.crs).array, dtype=object)
                    projected[tile.crs] = shapes, shapely.get_coordinates(shapely.centroid(shapes))
                shapes, xy = projected[tile.crs]
                inside = ((xy >= tile.bounds[:2]) & (xy < tile.bounds[2:])).all(axis=1)
                rows = np.flatnonzero(inside & np.isnan(height_m))
                if len(rows):
                    covered = True
                    height_m[rows] = _measure(
                        f"{root}/{tile.key}", shapes[rows], xy[rows], downloader
                    )
    return height_m if covered else None


def _measure(url: str, shapes: np.ndarray, xy: Floats, downloader: Downloader) -> Floats:
    height_m = np.full(len(shapes), np.nan)
    try:
        with remote_raster(downloader, url, "google_url") as raster:
            if raster.count != GOOGLE_PRESENCE:
                raise ServiceError(f"Its tile has {raster.count} bands, and should have 3.")
            options = overview_for(raster, GOOGLE_CELL_M)
        with remote_raster(downloader, url, "google_url", **options) as raster:
            for rows in _neighbourhoods(xy, _CHUNK_CELLS * raster.res[0]):
                bounds = tuple(shapely.total_bounds(shapes[rows]))
                window = window_of(raster, bounds, raster.crs, 1)
                if window:
                    height = Grid.read(raster, window, GOOGLE_HEIGHT)
                    presence = Grid.read(raster, window, GOOGLE_PRESENCE)
                    seen_m = google_heights(height.values, presence.values)
                    height_m[rows] = heights_under(
                        shapes[rows], seen_m, height.transform, GOOGLE_QUANTILE
                    )
    except Absent:
        raise ServiceError(
            f"{host_of(url)} lacks a tile that its manifest lists. Try {term('refresh')}."
        ) from None
    return height_m


def _neighbourhoods(xy: Floats, side_m: float) -> Iterator[np.ndarray]:
    group = np.unique(xy // side_m, axis=0, return_inverse=True)[1].ravel()
    return (np.flatnonzero(group == k) for k in range(group.max() + 1))


def _tiles(path: Path) -> list[_Tile]:
    try:
        manifest = json.loads(path.read_bytes())
        tiles = []
        for tileset in manifest["tilesets"]:
            for source in tileset["sources"]:
                t = source["affineTransform"]
                size = source["dimensions"]
                x = t["translateX"]
                y = t["translateY"]
                west, east = sorted([x, x + t["scaleX"] * size["width"]])
                south, north = sorted([y, y + t["scaleY"] * size["height"]])
                # The prefix ends inside a folder's name, so no slash goes between the two.
                uri = manifest.get("uriPrefix", "") + source["uris"][0]
                key = uri.removeprefix("gs://").partition("/")[2]
                tiles.append(_Tile(key, tileset["crs"], (west, south, east, north)))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise Busy("the reply is not a manifest of tiles") from None
    return tiles
