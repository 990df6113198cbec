"""Raster files: their band, grid, unit and scale."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from geoplan._types import Box, FilePath, Floats
from geoplan.errors import InputError
from geoplan.notes import listing, shorten
from geoplan.readers import limits
from geoplan.readers.files import existing
from geoplan.readers.tables.fields import FOOT_M
from geoplan.readers.vector import split_layer
from geoplan.writing.inputs import note_input

RasterSource: TypeAlias = FilePath | Sequence[FilePath]

SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.zip", ".asc", ".img", ".bil", ".dt1", ".dt2")
UNITS = {"m": 1.0, "ft": FOOT_M, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01}
_METRIC = (("mm|mil", 0.001), ("cm|cent", 0.01), ("dm|dec[ií]m", 0.1), ("km|kilo", 1e3), ("m", 1.0))


def is_raster(source: object) -> bool:
    """`tile.tif#2` names a band."""
    if not isinstance(source, str | PathLike):
        return False
    name = Path(source).name.lower()
    return name.endswith(SUFFIXES) or name.rpartition("#")[0].endswith(SUFFIXES)


@contextmanager
def open_raster(path: Path, **options: int) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, **options) as raster:
                note_input(*raster.files)  # with its sidecars, and the sources of a VRT
                yield raster
    except RasterioError as error:
        raise InputError(
            f"{path.name} is not a readable raster ({shorten(error, 120).rstrip('.')}). "
            "Give a GeoTIFF, or an .hgt tile under its original name."
        ) from error


@dataclass(frozen=True)
class Tile:
    path: Path
    crs: CRS
    transform: rasterio.Affine
    shape: tuple[int, int]
    bounds: Box
    tags: dict[str, str]
    unit_m: float | None
    """Metres in one of its values, if the file says."""
    band: int
    bands: int
    scale: float
    offset: float
    is_google: bool
    """The heights of Open Buildings 2.5D, which count only where its third band sees a building."""
    options: dict[str, int]

    @property
    def cell_area(self) -> float:
        return float(abs(self.transform.determinant))

    @property
    def is_copernicus(self) -> bool:
        """As `fetch` marks it."""
        return self.tags.get("source", "").startswith("Copernicus DEM")

    @property
    def laid_out_in_feet(self) -> bool:
        return self.crs.is_projected and self.crs.axis_info[0].unit_conversion_factor != 1

    def read(self, window: Window, unit_m: float) -> Floats:
        with open_raster(self.path, **self.options) as raster:
            bands = [self.band, GOOGLE_PRESENCE] if self.is_google else [self.band]
            read = raster.read(bands, window=window, masked=True, out_dtype="float32")
        stored = google_heights(*read.filled(np.nan)) if self.is_google else read[0].filled(np.nan)
        scale = np.float32(self.scale * unit_m)
        offset = np.float32(self.offset * unit_m)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(stored * scale + offset)


def _stated_unit(text: str) -> float | None:
    """Metres in the unit that a band names; NaN if it is no length that we know."""
    plain = text.strip().lower()
    if re.search(r"f(oo|ee)?t", plain):
        return UNITS["us-ft" if "us" in plain else "ft"]
    for pattern, unit_m in _METRIC:
        if re.match(pattern, plain):
            return unit_m
    if plain in ("", "unknown", "none", "unspecified"):
        return None
    return math.nan


def describe_tile(path: Path, asked: str | None, is_dem: bool) -> Tile:
    if path.suffix.lower() == ".zip":
        limits.check_archive(path)
    with open_raster(path) as raster:
        if raster.crs is None:
            raise InputError(
                f"There is no CRS on {path.name}. Assign one, as with gdal_edit -a_srs."
            )
        band = choose_band(raster, path, asked, is_dem)
        is_google = band == GOOGLE_HEIGHT and is_google_layout(raster)
        options = overview_for(raster, GOOGLE_CELL_M / 2) if is_google else {}
        crs = CRS.from_wkt(raster.crs.to_wkt())
        stated = raster.units[band - 1] or ""
        vertical = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
        labels = {key.lower(): text for key, text in (raster.tags() | raster.tags(band)).items()}
        stated = stated or labels.get("units") or labels.get("unit") or ""
        unit_m = _stated_unit(stated)
        if vertical and not (unit_m and unit_m != 1 and math.isfinite(unit_m)):
            unit_m = vertical[0]
        west, east = sorted(raster.bounds[::2])
        south, north = sorted(raster.bounds[1::2])
        tags = raster.tags() | {"driver": raster.driver, "unit": stated}
        bands = raster.count
        scale = raster.scales[band - 1]
        offset = raster.offsets[band - 1]
    with open_raster(path, **options) as raster:
        return Tile(
            path,
            crs.to_2d(),
            raster.transform,
            raster.shape,
            (west, south, east, north),
            tags,
            unit_m,
            band,
            bands,
            scale,
            offset,
            is_google,
            options,
        )


def raster_files(source: RasterSource, what: str) -> list[tuple[Path, str | None]]:
    """Each file, and the band that was asked for."""
    found = []
    for item in [source] if isinstance(source, str | PathLike) else source:
        path, band = split_layer(item)
        path = existing(path, what)
        inside = sorted(filter(is_raster, path.rglob("*"))) if path.is_dir() else [path]
        if not inside:
            raise InputError(
                f"The folder {path} holds no {what} tiles ({', '.join(SUFFIXES[:4])})."
            )
        found += [(file, band) for file in inside]
    if not found:
        raise InputError(f"The list of {what} tiles is empty. Give at least one file.")
    return found


GOOGLE_HEIGHT = 2
GOOGLE_PRESENCE = 3
GOOGLE_CELL_M = 4.0
"""Open Buildings 2.5D is stored at 0.5 m, and resolves about this much."""
GOOGLE_QUANTILE = 0.75
"""Its edges are blurred, so the median under a small roof is too low."""
_PRESENT = 0.5
_HEIGHT_WORDS = re.compile(r"height|elev|altura|altitud|\b(dem|dtm|n?dsm|chm)\b", re.IGNORECASE)


def is_google_layout(raster: Any) -> bool:
    """Open Buildings 2.5D Temporal: a fractional count, a height and a presence from 0 to 1."""
    if raster.descriptions[1:] == ("building_height", "building_presence"):
        return True
    if raster.dtypes != ("float32",) * 3 or raster.nodata != -99 or any(raster.descriptions):
        return False
    return bool(np.all(_greatest(raster)[[0, 2]] <= 1.001))


def google_heights(height_m: Floats, presence: Floats) -> Floats:
    """The model gives a height everywhere, which means something only on a building."""
    return np.where(presence < _PRESENT, np.float32(0), height_m)


def overview_for(raster: Any, cell: float) -> dict[str, int]:
    """The option that opens the coarsest overview with cells no larger than this."""
    fitting = [k for k, n in enumerate(raster.overviews(1)) if n * raster.res[0] <= 1.01 * cell]
    return {"overview_level": fitting[-1]} if fitting else {}


def _greatest(raster: Any) -> Floats:
    shape = (raster.count, min(raster.height, 512), min(raster.width, 512))
    sample = np.ma.masked_invalid(raster.read(out_shape=shape, masked=True, out_dtype="float32"))
    return np.asarray(sample.max(axis=(1, 2)).filled(0))


def choose_band(raster: Any, path: Path, asked: str | None, is_dem: bool) -> int:
    """Counted from 1. `asked` is a number or a band's description."""
    names = dict(zip(raster.indexes, raster.descriptions, strict=True))
    shown = listing([f"{k} ({name})" if name else k for k, name in names.items()], 10)
    if asked is not None:
        for k, name in names.items():
            if asked.lower() in (str(k), (name or str(k)).lower()):
                return int(k)
        raise InputError(f"{path.name} has no band {shorten(asked)!r}. Its bands are {shown}.")
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(f"{path.name} is a colour picture. Give a raster of heights.")
    bands = [k for k in names if raster.colorinterp[k - 1] != ColorInterp.alpha]
    for choice in (bands, [k for k in bands if _HEIGHT_WORDS.search(names[k] or "")]):
        if len(choice) == 1:
            return int(choice[0])
    if not is_dem and is_google_layout(raster):
        return GOOGLE_HEIGHT
    # A DEM often comes with its errors or a mask, whose numbers are smaller.
    if is_dem and _greatest(raster).argmax() == 0:
        return 1
    raise InputError(
        f"{path.name} has the bands {shown}. Name the one with the heights, as in {path.name}#2."
    )
