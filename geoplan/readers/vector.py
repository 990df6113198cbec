"""Vector files, through GDAL: whole for points, and only the part in need for layers."""

import warnings
import zipfile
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

from geoplan._types import Box, FilePath
from geoplan.errors import InputError
from geoplan.notes import Notes, listing, shorten
from geoplan.readers import limits
from geoplan.readers.files import existing
from geoplan.readers.parquet import is_indexed, read_wkb

PARQUET = (".parquet", ".geoparquet")
_TEXT = (".geojson", ".json", ".geojsonl", ".kml", ".gpx", ".gml", ".osm", ".dxf")
SUFFIXES = frozenset(
    {".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".zip", ".kml", ".kmz", ".gpx", ".fgb"}
    | {".gml", ".sqlite", ".tab", ".gdb", *PARQUET}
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
    if path.suffix.lower() in (".zip", ".kmz"):
        limits.check_archive(
            path, limits.ARCHIVE_BYTES if path.suffix == ".zip" else limits.TEXT_LAYER_BYTES
        )
    elif path.suffix.lower() in _TEXT:
        limits.check_size(path, limits.TEXT_LAYER_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    except InputError:
        raise
    except (DataSourceError, DataLayerError, GEOSException, CRSError, ValueError, OSError) as error:
        reason = shorten(str(error).split("; It might help")[0], 160).rstrip(".")
        raise InputError(
            f"{path.name} is not a readable vector file ({reason}). "
            "Export it again as GeoJSON or GeoPackage."
        ) from error


def gdal_name(path: Path) -> str:
    """A zipped folder keeps its shapefile one level down, where GDAL does not look."""
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        names = [Path(n) for n in archive.namelist() if not n.startswith("__MACOSX")]
    layers = [name for name in names if name.suffix.lower() in SUFFIXES]
    if len(layers) == 1:
        inner = layers[0]
    elif layers:
        inner = layers[0].parent
    else:
        inner = Path()
    return f"/vsizip/{path.resolve().as_posix()}/{inner.as_posix()}".removesuffix("/.")


def read_parquet(path: Path, box: Box | None = None) -> gpd.GeoDataFrame:
    """With a `box`, only that part where the file is indexed for it."""
    from pyarrow import ArrowException, parquet

    with reading(path):
        try:
            stated = parquet.read_metadata(path)
            geo = (stated.metadata or {}).get(b"geo", b"")
            indexed = box is not None and (b'"covering"' in geo if geo else is_indexed(stated))
            if not indexed:
                groups = map(stated.row_group, range(stated.num_row_groups))
                unpacked = sum(group.total_byte_size for group in groups)
                limits.require_within(
                    path.name, stated.num_rows, limits.ROWS, "rows", "Cut it to the area"
                )
                limits.require_within(
                    path.name,
                    unpacked,
                    limits.ARCHIVE_BYTES,
                    "bytes once unpacked",
                    "Cut it to the area",
                )
            if not geo:
                with parquet.ParquetFile(path) as file:
                    return read_wkb(file, box if indexed else None)
            return gpd.read_parquet(path, bbox=box if indexed else None)
        except ArrowException as error:
            raise ValueError(error) from error


def choose_layer(source: FilePath, what: str) -> tuple[Path, str]:
    path, asked = split_layer(source)
    path = existing(path, what)
    with reading(path):
        names = [name for name, kind in pyogrio.list_layers(gdal_name(path)) if kind is not None]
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


def _read_layer(path: Path, layer: str) -> gpd.GeoDataFrame:
    features = pyogrio.read_info(gdal_name(path), layer=layer)["features"]
    limits.require_within(path.name, features, limits.ROWS, "features", "Split it")
    return pyogrio.read_dataframe(gdal_name(path), layer=layer, on_invalid="fix")


def read_whole(source: FilePath, what: str) -> gpd.GeoDataFrame:
    if Path(source).suffix.lower() in PARQUET:
        return read_parquet(existing(source, what))
    path, layer = choose_layer(source, what)
    with reading(path):
        return _read_layer(path, layer)


def read_points(source: FilePath, what: str, notes: Notes) -> gpd.GeoDataFrame:
    path, asked = split_layer(source)
    suffix = path.suffix.lower()
    if suffix in PARQUET:
        return read_parquet(path).reset_index(drop=True)
    with reading(path):
        if suffix not in (".kml", ".kmz", ".gpx"):
            layers = [choose_layer(source, what)[1]]
        elif asked or suffix == ".gpx":
            layers = [asked or "waypoints"]
        else:  # each folder is a layer
            layers = list(range(len(pyogrio.list_layers(path))))  # type: ignore[arg-type]
        parts = [_read_layer(path, layer) for layer in layers]
    parts = [part for part in parts if isinstance(part, gpd.GeoDataFrame) and len(part)]
    if not parts:
        raise InputError(f"{path.name} holds no {what}. Add at least one point.")
    frame = pd.concat(parts, ignore_index=True)
    if suffix in (".kml", ".kmz", ".gpx"):
        drawn = ~frame.geom_type.isin(["Point", "MultiPoint"])
        if drawn.any():
            notes.assume("placemarks-without-point", file=path.name, placemarks=drawn.sum())
        frame = frame[~drawn].reset_index(drop=True).dropna(axis="columns", how="all")
        frame = frame.drop(columns=list(_DISPLAY_FIELDS), errors="ignore")
        # Editors stamp each placemark with an XML id, which is no name for a site.
        if "id" in frame and frame["id"].astype(str).str.fullmatch(r".+\.\d+|[0-9A-F]{16,}").all():
            frame = frame.drop(columns="id")
    return frame
