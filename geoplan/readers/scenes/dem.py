"""The window of a DEM that a job needs, with small voids filled and large ones refused."""

import math
from functools import partial
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.features import geometry_mask
from rasterio.fill import fillnodata
from rasterio.windows import Window

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.geometry.terrain import Terrain, shifted
from geoplan.notes import SLIGHT_DB, Notes, count
from geoplan.notes.coded import note
from geoplan.readers import limits
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.mosaic import Mosaic
from geoplan.readers.scenes.raster_tiles import RasterSource, Tile

# A void is small when all of it lies this near to data.
_FILL_CELLS = 2
_FILL_M = 30.0
_LARGEST_BLOCK_M = 130.0
# No ground lies outside these; such a value is a void that the file forgot to flag.
LOWEST_M = -500.0
HIGHEST_M = 9000.0


def load_dem(
    source: RasterSource,
    unit: str | None,
    region: Region,
    centres: Floats,
    notes: Notes,
    scale: float | None = None,
) -> tuple[Terrain, bool]:
    """The terrain, and whether it is generated. `centres` are more places to read it at."""
    mosaic = Mosaic(source, "DEM", region, unit)
    mosaic.require_cover()
    needed = mosaic.outline()
    x, y = region.shape.centroid.coords[0]
    cells_a_metre = np.hypot(*np.diff(mosaic.to_grid(np.array([x, x + 1]), np.array([y, y]))))[0]
    reach = max(_FILL_CELLS, math.ceil(_FILL_M * cells_a_metre))
    spots = np.vstack(
        [shapely.get_coordinates(needed), np.column_stack(mosaic.to_grid(*centres.T))]
    )
    # The margin gives a void the same neighbours, and so the same fill, in every job.
    levels = int(np.clip(math.log(_LARGEST_BLOCK_M * cells_a_metre, 4), 0, 3))
    block = 4**levels
    window = mosaic.window(spots, 2 * reach + 2 + block, limits.RASTER_CELLS)
    altitude_m = _read_scaled(mosaic, window, scale, notes)
    hint = _blank_fillers(altitude_m, mosaic, notes)
    mosaic.note_reading(altitude_m, notes)
    if np.isnan(altitude_m).any():
        altitude_m = _without_voids(altitude_m, reach, mosaic, window, hint, notes)
    _note_source(mosaic, unit, notes)

    # The rim repeats the edge, so that the outer half of an edge cell is level. It also puts block
    # edges on the file's own grid, so that they are the same in every job.
    first = np.array([window.row_off, window.col_off])
    before = (first - 1) % block + 1
    after = -(before + altitude_m.shape) % block + 1
    top, left = (first - before).tolist()
    to_window = partial(shifted, mosaic.to_grid, left, top)
    terrain = Terrain(
        np.pad(altitude_m, np.column_stack([before, after]), "edge"), to_window, levels
    )
    return terrain, any(tile.tags.get("source") == "generated" for tile in mosaic.tiles)


def is_unpacked(stored: Floats) -> bool:
    """Whether stored values look like metres. Packed ones are whole numbers, or too large."""
    known = stored[np.isfinite(stored)]
    return bool(np.any(known % 1 != 0) and known.max() <= HIGHEST_M)


def _read_scaled(mosaic: Mosaic, window: Window, scale: float | None, notes: Notes) -> Floats:
    if scale is not None:
        mosaic.rescale(scale)
    elif all(map(_may_be_gedtm, mosaic.tiles)):
        mosaic.rescale(1.0)
        stored = mosaic.read(window, 10 * LOWEST_M, 10 * HIGHEST_M)
        if not is_unpacked(stored):
            mosaic.rescale(0.1)
        else:
            low_m = np.nanmin(stored)
            high_m = np.nanmax(stored)
            notes.warn(
                "dem-scale-tag-ignored",
                file=mosaic.name,
                low_m=low_m,
                high_m=high_m,
                scaled_low_m=low_m / 10,
                scaled_high_m=high_m / 10,
                tag_scale=0.1,
            )
    return mosaic.read(window, LOWEST_M, HIGHEST_M)


def _may_be_gedtm(tile: Tile) -> bool:
    """A crop keeps the cells of one arcsecond; a reprojected copy may keep the name."""
    same_grid = tile.crs.is_geographic and math.isclose(tile.transform.a, 1 / 3600, rel_tol=0.01)
    named = "gedtm" in tile.path.name.lower() and "v1.2" in tile.path.name
    return math.isclose(tile.scale, 0.1, rel_tol=1e-6) and tile.offset == 0 and (same_grid or named)


def _blank_fillers(altitude_m: Floats, mosaic: Mosaic, notes: Notes) -> str:
    """Turn the gaps that hold a filler into NaN, and return what an error should add about them."""
    sea_is_known = all(
        tile.tags.get("zeros") == "sea" or tile.is_copernicus for tile in mosaic.tiles
    )
    hint = ""
    for filler in FILLERS:
        if not np.any(altitude_m == filler):
            continue
        gaps, doubted_m = find_gaps(altitude_m, filler, sea_is_known)
        altitude_m[gaps] = np.nan
        if gaps.any():
            hint = note("hint-zeros-as-gap" if filler == 0 else "hint-filler-as-gap", filler=filler)
        if doubted_m:
            notes.warn("dem-step", file=mosaic.name, doubted_m=doubted_m, filler=filler)
    return hint


def _note_source(mosaic: Mosaic, unit: str | None, notes: Notes) -> None:
    if any(map(_is_surface, mosaic.tiles)):
        notes.warn("dem-is-surface")
    if any(tile.tags.get("surface_model") == "corrected" for tile in mosaic.tiles):
        notes.warn("dem-is-corrected-surface")
    stated = {tile.unit_m for tile in mosaic.tiles}
    if unit is None and None in stated:
        notes.assume("dem-in-metres", impact_db=SLIGHT_DB, file=mosaic.name)


def _is_surface(tile: Tile) -> bool:
    return (
        tile.tags.get("surface_model") == "yes"
        or tile.tags["driver"] == "SRTMHGT"
        or tile.path.name.startswith("Copernicus_DSM")
    )


def _without_voids(
    altitude_m: Floats, reach: int, mosaic: Mosaic, window: Window, hint: str, notes: Notes
) -> Floats:
    used = _touched(mosaic.outline().intersection(mosaic.cover()), window)
    voids = int(np.sum(np.isnan(altitude_m) & used))
    altitude_m = _fill(altitude_m, reach)
    left = np.argwhere(np.isnan(altitude_m) & used)
    if len(left):
        row, col = left[len(left) // 2]
        x, y = map(float, mosaic.from_grid(col + window.col_off, row + window.row_off))
        raise InputError(
            f"{mosaic.name} has a void too large to fill at {mosaic.region.frame.describe(x, y)} "
            f"({count(voids, 'cell')} in the area have no value). "
            f"Add another DEM that covers it, or use a smaller area.{hint}"
        )
    if voids:
        notes.assume("dem-voids-filled", file=mosaic.name, cells=voids, hint=hint)
    return _fill(altitude_m, max(altitude_m.shape))  # what is left lies off every path


def _touched(needed: Any, window: Window) -> Bools:
    """The cells that bilinear ground inside `needed` draws on."""
    corner = rasterio.Affine.translation(window.col_off - 0.5, window.row_off - 0.5)
    shape = (window.height, window.width)
    return np.asarray(
        geometry_mask([needed.buffer(0.71)], shape, corner, all_touched=True, invert=True)
    )


def _fill(altitude_m: Floats, reach_cells: int) -> Floats:
    known = ~np.isnan(altitude_m)
    if known.all() or not known.any():
        return altitude_m
    return np.asarray(fillnodata(altitude_m, known, max_search_distance=reach_cells))


FILLERS = (0.0, -1.0, -99.0, -100.0)
"""What programs write where they have no altitude, short of values that no ground has."""
_HIGHLAND_M = 300.0
# Quays are lower than this, and a real cliff goes on rising from its first cell to its second.
_CLIFF_M = 10.0
_SHARPNESS = 4.0
_MOST_OF_RIM = 0.75
_SOME_OF_RIM = 0.25


def find_gaps(altitude_m: Floats, filler: float, sea_is_known: bool) -> tuple[Bools, float]:
    """The cells of that value which are gaps, and the height of any cliff that is left in doubt."""
    from scipy import ndimage

    filled = altitude_m == filler
    land_m = altitude_m[~filled & np.isfinite(altitude_m)]
    if len(land_m) and land_m.min() > _HIGHLAND_M:
        return filled, 0.0
    if sea_is_known or not len(land_m):
        return np.zeros_like(filled), 0.0
    patch, patches = ndimage.label(filled)
    owners = []
    steps = []
    sharp = []
    for turns in range(4):
        z = np.rot90(altitude_m, turns)
        label = np.rot90(patch, turns)
        rim = (label[:-2] > 0) & (label[1:-1] == 0) & np.isfinite(z[1:-1])
        step_m = np.abs(z[1:-1][rim] - filler)
        next_m = np.abs(z[2:][rim] - z[1:-1][rim])
        owners.append(label[:-2][rim])
        steps.append(step_m)
        sharp.append((step_m > _CLIFF_M) & ~(step_m < _SHARPNESS * next_m))
    owner, step_m, is_cliff = map(np.concatenate, (owners, steps, sharp))
    rim_cells = np.bincount(owner, minlength=patches + 1)
    share = np.bincount(owner, is_cliff, patches + 1) / np.maximum(rim_cells, 1)
    # Where most of the area is at 0, that may be the ground, with something standing on it.
    is_gap = (share >= _MOST_OF_RIM) & (filler != 0 or filled.mean() < 0.5)
    doubted = is_cliff & (~is_gap & (share >= _SOME_OF_RIM))[owner]
    return is_gap[patch], float(np.median(step_m[doubted])) if doubted.any() else 0.0
