"""Vector files, through GDAL: whole for points, and only the part in need for layers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import GEOSException

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.notes import Notes, count, listing, shorten
from geoplan.readers.files import existing

SUFFIXES = frozenset(
    {".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".zip", ".kml", ".kmz", ".gpx", ".fgb"}
    | {".gml", ".sqlite", ".tab", ".gdb"}
)
# Fields that GDAL adds to every KML and GPX feature; none describes a site.
_DISPLAY_FIELDS = (
    *("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"),
    *("drawOrder", "icon"),
)


def parse_crs(value: Any) -> CRS | None:
    try:
        return None if value is None else CRS.from_user_input(value)
    except CRSError as error:
        raise InputError(
            f"{shorten(value)!r} is not a known CRS. Give a code such as EPSG:32717."
        ) from error


def split_layer(source: FilePath) -> tuple[Path, str | None]:
    """`town.gpkg#roofs` names a layer, unless a file has that very name."""
    whole = Path(source)
    name, mark, layer = whole.name.rpartition("#")
    return (whole.with_name(name), layer) if mark and name and not whole.exists() else (whole, None)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn GDAL's failures into our own, and keep its chatter off the terminal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    except InputError:
        raise
    except (DataSourceError, DataLayerError, GEOSException, CRSError, ValueError) as error:
        reason = shorten(str(error).split("; It might help")[0], 160).rstrip(".")
        raise InputError(
            f"{path.name} is not a readable vector file ({reason}). "
            "Export it again as GeoJSON or GeoPackage."
        ) from error


def choose_layer(source: FilePath, what: str) -> tuple[Path, str]:
    path, asked = split_layer(source)
    path = existing(path, what)
    with reading(path):
        names = [name for name, kind in pyogrio.list_layers(path) if kind is not None]
    if asked in names:
        return path, str(asked)
    fitting = [name for name in names if what.rstrip("s") in name.lower()]
    for choice in (names, fitting):
        if asked is None and len(choice) == 1:
            return path, choice[0]
    if not names:
        raise InputError(f"{path.name} holds no geometry. Give a vector file of {what}.")
    raise InputError(
        f"{path.name} has the layers {listing(names, 10)}. "
        f"Name the one with the {what}, as in {path.name}#{names[0]}."
    )


def read_points(source: FilePath, what: str, notes: Notes) -> gpd.GeoDataFrame:
    path, asked = split_layer(source)
    suffix = path.suffix.lower()
    with reading(path):
        if suffix not in (".kml", ".kmz", ".gpx"):
            layers = [choose_layer(source, what)[1]]
        elif asked or suffix == ".gpx":
            layers = [asked or "waypoints"]
        else:  # each folder is a layer
            layers = list(range(len(pyogrio.list_layers(path))))  # type: ignore[arg-type]
        parts = [pyogrio.read_dataframe(path, layer=layer, on_invalid="fix") for layer in layers]
    parts = [part for part in parts if isinstance(part, gpd.GeoDataFrame) and len(part)]
    if not parts:
        raise InputError(f"{path.name} holds no {what}. Add at least one point.")
    frame = pd.concat(parts, ignore_index=True)
    if suffix in (".kml", ".kmz", ".gpx"):
        drawn = ~frame.geom_type.isin(["Point", "MultiPoint"])
        if drawn.any():
            notes.assume(
                f"{path.name}: skipped {count(int(drawn.sum()), 'placemark')} with no point."
            )
        frame = frame[~drawn].reset_index(drop=True).dropna(axis="columns", how="all")
        frame = frame.drop(columns=list(_DISPLAY_FIELDS), errors="ignore")
    return frame
