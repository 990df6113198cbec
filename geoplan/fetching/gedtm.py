"""Bare ground from GEDTM30, which is one GeoTIFF of the whole world."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geoplan._types import Box, Floats
from geoplan.errors import ServiceError
from geoplan.fetching.grids import MARGIN_CELLS, Grid, spans, widened, window_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Absent, remote_raster
from geoplan.fetching.transfer import host_of
from geoplan.geometry.crs import unwrap
from geoplan.notes import Notes
from geoplan.readers.scenes.dem import HIGHEST_M, LOWEST_M, is_unpacked
from geoplan.settings.terms import term

URL = (
    "https://s3.opengeohub.org/global/dtm/v1.2/"
    "gedtm_rf_m_30m_s_20060101_20151231_go_epsg.4326.3855_v1.2.tif"
)
# Ground may lie a tall forest's height under the surface, and over it only by their errors.
_MOST_BELOW_M = 45.0
_MOST_ABOVE_M = 8.0
_MOST_MISSING = 0.05


def download_ground(
    box: Box, url: str, surface: Grid | None, downloader: Downloader, scratch: Path, notes: Notes
) -> tuple[Grid, bool]:
    """The ground in metres, and whether `surface`, which is Copernicus, filled some of it."""
    try:
        with remote_raster(downloader, url, "gedtm_url") as raster:
            windows = (window_of(raster, s, margin=MARGIN_CELLS) for s in spans(widened(box, 400)))
            parts = [Grid.read(raster, window) for window in windows if window]
            tag = raster.scales[0]
    except Absent:
        raise ServiceError(
            f"{host_of(url)} no longer has the file. Give its new address in {term('gedtm_url')}."
        ) from None
    grid = Grid.joined(parts, box, scratch) if parts else None
    if grid is None or np.isnan(grid.values).all():
        raise ServiceError("It has no data for this area.")
    if surface is None:
        scale = 1.0 if is_unpacked(grid.values) else tag
        notes.warn(
            "gedtm-unchecked",
            low_m=np.nanmin(grid.values) * scale,
            high_m=np.nanmax(grid.values) * scale,
        )
        return _in_metres(grid, scale), False
    surface_m = _sampled(surface, grid)
    grid = _in_metres(grid, _agreeing_scale(grid.values, surface_m))
    gaps = np.isnan(grid.values) & np.isfinite(surface_m)
    on_land = np.mean(gaps & (surface_m != 0))
    if on_land > _MOST_MISSING:
        raise ServiceError(f"It has no data for {on_land:.0%} of this area.")
    grid.values[gaps] = surface_m[gaps]
    if gaps.any():
        notes.assume("gedtm-gaps-filled", cells=gaps.sum())
    return grid, bool(gaps.any())


def _in_metres(grid: Grid, scale: float) -> Grid:
    altitude_m = grid.values * np.float32(scale)
    altitude_m[(altitude_m < LOWEST_M) | (altitude_m > HIGHEST_M)] = np.nan
    return replace(grid, values=altitude_m)


def _sampled(source: Grid, target: Grid) -> Floats:
    from scipy.ndimage import map_coordinates

    lon, lat = target.centres()
    t = source.transform
    at = [(lat - t.f) / t.e - 0.5, (unwrap(lon, t.c) - t.c) / t.a - 0.5]
    return np.asarray(map_coordinates(source.values, at, order=1, mode="nearest"))


def _agreeing_scale(stored: Floats, surface_m: Floats) -> float:
    """Its releases hold metres or decimetres under the same scale tag, so the tag is not asked."""
    both = np.isfinite(stored) & np.isfinite(surface_m)
    both &= (surface_m != 0) if (both & (surface_m != 0)).any() else True
    if not both.any():
        raise ServiceError("It shares no cell with Copernicus, so its unit cannot be checked.")
    below_m = {scale: surface_m[both] - scale * stored[both] for scale in (1.0, 0.1)}
    # The lowest tenth of the differences is on open ground, where the two models should meet.
    best = min(below_m, key=lambda scale: abs(np.quantile(below_m[scale], 0.1)))
    typical_m = float(np.median(below_m[best]))
    if not -_MOST_ABOVE_M <= typical_m <= _MOST_BELOW_M:
        raise ServiceError(
            f"It differs from Copernicus by {abs(typical_m):,.0f} m here, so it is not trusted."
        )
    return best
