"""Where the rows of a table are, in WGS 84."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import GEOD, WGS84, unwrap
from geoplan.notes import SLIGHT_DB, shorten
from geoplan.readers.tables.columns import Columns
from geoplan.readers.vector import parse_crs
from geoplan.settings.terms import setting, term


def has_positions(columns: Columns) -> bool:
    pairs = (("lat", "lon"), ("x", "y"))
    return columns.sheet.geometry is not None or any(all(map(columns.has, p)) for p in pairs)


def read_positions(columns: Columns) -> tuple[Floats, Floats]:
    """Longitude and latitude; NaN in rows that give no position."""
    sheet = columns.sheet
    if sheet.geometry is not None:
        return _from_geometry(columns)
    crs = parse_crs(columns.table.crs)
    if columns.has("lat") and columns.has("lon"):
        if crs and crs.is_projected and np.any(np.abs(columns.unchecked("lat")) > 360):
            return _to_wgs84(columns, *_pair(columns, "lon", "lat", checked=False), crs)
        lon, lat = _pair(columns, "lon", "lat")
        lon = _signed(columns, lon, "ew", "E", "WO")
        lat = _signed(columns, lat, "ns", "N", "S")
        return _to_wgs84(columns, lon, lat, crs if crs and crs.is_geographic else WGS84)
    if not has_positions(columns):
        absent = " or ".join(name for name in ("lat", "lon") if not columns.has(name))
        columns.missing(
            f"{absent} column", f"Add it, or name it with {setting('column', {'FIELD': 'HEADER'})}"
        )
    x, y = _pair(columns, "x", "y")
    if crs is None:
        beyond = (np.abs(x) > 180) | (np.abs(y) > 90)
        if beyond.any() and not columns.set_aside(beyond, "the position is not on Earth"):
            raise InputError(
                f"{sheet.name} has projected coordinates but no CRS. "
                f"Give it with {term('crs')}, as in {setting('crs', 'EPSG:32717')} for UTM zone 17 "
                "south."
            )
        columns.notes.assume("x-and-y-as-degrees", impact_db=SLIGHT_DB, file=sheet.name)
    return _to_wgs84(columns, x, y, crs or WGS84)


def _signed(columns: Columns, degrees: Floats, name: str, positive: str, negative: str) -> Floats:
    """With the hemisphere from a column of its own, if there is one."""
    if not columns.has(name):
        return degrees
    letters = np.array([text[:1].upper() for text in columns.text(name)])
    flipped = np.isin(letters, list(negative))
    plain = letters == positive
    columns.refuse(
        ~(flipped | plain | (letters == "")), name, f"is not {positive} or {negative[0]}"
    )
    columns.refuse(plain & (degrees < 0), name, "contradicts the coordinate's minus sign")
    return np.where(flipped, -np.abs(degrees), degrees)


def _pair(columns: Columns, east: str, north: str, checked: bool = True) -> tuple[Floats, Floats]:
    read = columns.numbers if checked else columns.unchecked
    y = read(north)
    x = read(east)
    columns.refuse(np.isnan(x) & ~np.isnan(y), east, "is blank. Give both coordinates")
    columns.refuse(np.isnan(y) & ~np.isnan(x), north, "is blank. Give both coordinates")
    blank = np.isnan(x) | np.isnan(y)
    return np.where(blank, np.nan, x), np.where(blank, np.nan, y)


def _from_geometry(columns: Columns) -> tuple[Floats, Floats]:
    sheet: Any = columns.sheet
    crs = sheet.geometry.crs or parse_crs(columns.table.crs)
    if crs is None:
        raise InputError(
            f"There is no CRS on {sheet.name}. Set one, or give it with {term('crs')}."
        )
    shapes = np.array(sheet.geometry.array, dtype=object)
    shapes[shapely.is_empty(shapes)] = None
    single = shapely.get_num_coordinates(shapes) <= 1
    if not (single.all() or columns.set_aside(~single, "not a point")):
        row = int(np.argmin(single))
        raise InputError(
            f"{sheet.where(row)} is a {shapes[row].geom_type}. This table needs one point a row."
        )
    shapes[~single] = None
    points = shapely.centroid(shapes)
    lon, lat = _to_wgs84(columns, shapely.get_x(points), shapely.get_y(points), crs)
    if columns.has("lat") and columns.has("lon"):
        stated_lon = columns.unchecked("lon")
        stated_lat = columns.unchecked("lat")
        moved = int(np.sum(GEOD.inv(lon, lat, stated_lon, stated_lat)[2] > 1.0))
        if moved:
            columns.notes.warn("positions-disagree", file=sheet.name, rows=moved)
    return lon, lat


def _to_wgs84(columns: Columns, x: Floats, y: Floats, crs: CRS) -> tuple[Floats, Floats]:
    lon = x
    lat = y
    if crs != WGS84:
        try:
            lon, lat = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
        except ProjError as error:
            raise InputError(f"Cannot convert from {shorten(crs.name)}: {error}.") from error
    lost = ~np.isnan(x) & ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))
    if lost.any() and not columns.set_aside(lost, "the position is not on Earth"):
        row = int(np.argmax(lost))
        raise InputError(
            f"{columns.sheet.where(row)}: x {x[row]:g}, y {y[row]:g} is not on Earth in "
            f"{crs.name}. Check the CRS, and whether latitude and longitude are swapped."
        )
    return unwrap(np.where(lost, np.nan, lon), 0), np.where(lost, np.nan, lat)
