"""A crop of the Copernicus 30 m DEM, from its one-degree tiles on AWS."""

import math
from itertools import product
from pathlib import Path

import numpy as np

from geoplan._types import Box
from geoplan.errors import ServiceError
from geoplan.fetching.grids import MARGIN_CELLS, Grid, window_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Absent, remote_raster
from geoplan.geometry.crs import unwrap
from geoplan.notes import Notes, listing
from geoplan.readers.scenes.credits import COPERNICUS, COPERNICUS_90, Credit
from geoplan.readers.scenes.dem import HIGHEST_M, LOWEST_M
from geoplan.settings.terms import term

URL = "https://copernicus-dem-30m.s3.amazonaws.com"
COARSE_URL = "https://copernicus-dem-90m.s3.amazonaws.com"
# A tile lacks its southern row and eastern column, so the next tile is needed a little early.
_MARGIN_DEG = 0.005


def tile_url(root: str, arcseconds: int, lat: int, lon: int) -> str:
    """`lat` and `lon` are of the south-west corner.

    >>> tile_url("", 1, -3, -80).rpartition("/")[2]
    'Copernicus_DSM_COG_10_S03_00_W080_00_DEM.tif'
    """
    name = f"Copernicus_DSM_COG_{10 * arcseconds}_{_corner(lat, lon).replace(' ', '_00_')}_00_DEM"
    return f"{root.rstrip('/')}/{name}/{name}.tif"


def _corner(lat: int, lon: int) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{'S' if lat < 0 else 'N'}{abs(lat):02} {'W' if lon < 0 else 'E'}{abs(lon):03}"


def download_surface(
    box: Box, urls: tuple[str, str], downloader: Downloader, scratch: Path, notes: Notes
) -> tuple[Grid, list[Credit]]:
    west, south, east, north = box
    lats = range(math.floor(south - _MARGIN_DEG), math.floor(north + _MARGIN_DEG) + 1)
    lons = range(math.floor(west - _MARGIN_DEG), math.floor(east + _MARGIN_DEG) + 1)
    parts = []
    sea = []
    absent = []
    credits = [COPERNICUS]
    for lat, lon in product(lats, lons):
        turn = (lon + 180) % 360 - 180 - lon
        # A missing 30 m tile is sea, or unreleased land. The 90 m set has all the land.
        coarse = tile_url(urls[1], 3, lat, lon)
        for url in (tile_url(urls[0], 1, lat, lon), coarse):
            try:
                with remote_raster(downloader, url, "dem_url") as raster:
                    bounds = (west + turn, south, east + turn, north)
                    window = window_of(raster, bounds, raster.crs, 3 * MARGIN_CELLS)
                    if window:
                        parts.append(Grid.read(raster, window))
            except Absent:
                absent.append(url)
                continue
            if url == coarse:
                credits.append(COPERNICUS_90)
                notes.warn("coarse-dem-tile", corner=_corner(lat, lon))
            break
        else:
            sea.append((lat, lon))
    if not parts:
        raise ServiceError(
            f"There is no DEM tile for {listing([_corner(*corner) for corner in sea])}. "
            f"The area is open sea, or {term('dem_url')} is wrong. Check the coordinates, or use "
            f"{term('no_dem')}."
        )
    for url in absent:
        downloader.remember_absent(url)
    if sea:
        notes.assume("dem-tile-is-sea", names=[_corner(*c) for c in sea])
    grid = Grid.joined(parts, box, scratch)
    altitude_m = grid.values
    lons_of, lats_of = grid.centres()
    t = grid.transform
    altitude_m[(altitude_m < LOWEST_M) | (altitude_m > HIGHEST_M)] = np.nan
    for lat, lon in sea:
        inside = np.abs(unwrap(lons_of, lon) - lon - 0.5) <= 0.5 + abs(t.a)
        inside &= np.abs(lats_of - lat - 0.5) <= 0.5 + abs(t.e)
        altitude_m[np.isnan(altitude_m) & inside] = 0.0
    return grid, credits
