"""Parquet files whose geometry is a native type or plain WKB, and the row groups of a box."""

import json
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geoplan._types import Box
from geoplan.geometry.crs import WGS84

_EDGES = ("xmin", "ymin", "xmax", "ymax")


def wkb_column(stated: Any) -> tuple[str, CRS]:
    """The geometry's name and CRS, from a file's metadata. Parquet's default CRS is WGS 84."""
    columns = [stated.schema.column(k) for k in range(stated.num_columns)]
    for column in columns:
        kind = json.loads(column.logical_type.to_json())
        if kind["Type"] in ("Geometry", "Geography"):
            crs = kind.get("crs") or WGS84
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = (stated.metadata or {}).get(crs[9:].encode(), b"").decode()
            elif isinstance(crs, str):
                crs = crs.replace("srid:", "EPSG:")
            return column.path, CRS.from_user_input(crs)
    for column in columns:
        if column.path.lower() in ("geometry", "geom") and column.physical_type == "BYTE_ARRAY":
            return column.path, WGS84
    raise ValueError("it has no geometry column")


def _group_bounds(group: Any) -> list[float] | None:
    chunks = [group.column(k) for k in range(group.num_columns)]
    columns = {chunk.path_in_schema: chunk for chunk in chunks}
    ranges = [columns[f"bbox.{e}"].statistics for e in _EDGES if f"bbox.{e}" in columns]
    if len(ranges) == len(_EDGES) and all(r is not None and r.has_min_max for r in ranges):
        return [ranges[0].min, ranges[1].min, ranges[2].max, ranges[3].max]
    for column in columns.values():
        native = getattr(column, "geo_statistics", None)
        if native and native.xmin is not None:
            return [getattr(native, edge) for edge in _EDGES]
    return None


def is_indexed(stated: Any) -> bool:
    return stated.num_row_groups > 0 and _group_bounds(stated.row_group(0)) is not None


def overlap(bounds: Any, box: Box) -> Any:
    """For one box as four numbers, or many as four arrays."""
    west, south, east, north = bounds
    return (west <= box[2]) & (east >= box[0]) & (south <= box[3]) & (north >= box[1])


def read_wkb(file: Any, box: Box | None, columns: Sequence[str] | None = None) -> gpd.GeoDataFrame:
    """The rows of an open `ParquetFile` that touch the box. Other row groups are not read."""
    import pyarrow as pa

    name, crs = wkb_column(file.metadata)
    present = file.schema_arrow.names
    columns = present if columns is None else [c for c in (*columns, name) if c in present]
    tables = [file.schema_arrow.empty_table().select(columns)]
    shapes = [np.empty(0, object)]
    for k in range(file.metadata.num_row_groups):
        bounds = _group_bounds(file.metadata.row_group(k))
        # A native box that crosses 180° has its west greater than its east.
        if box and bounds and bounds[0] <= bounds[2] and not overlap(bounds, box):
            continue
        table = file.read_row_group(k, columns, use_threads=False).select(columns)
        stored = table[name].combine_chunks()
        if isinstance(stored, pa.ExtensionArray):
            stored = stored.storage
        found = shapely.from_wkb(stored.to_numpy(zero_copy_only=False), on_invalid="ignore")
        near = overlap(shapely.bounds(found).T, box) if box else np.ones(len(found), bool)
        tables.append(table.filter(near))
        shapes.append(found[near])
    attributes = pa.concat_tables(t.drop_columns(name) for t in tables)
    geometry = np.concatenate(shapes)
    frame = attributes.to_pandas(ignore_metadata=True).reindex(range(len(geometry)))
    return gpd.GeoDataFrame(frame, geometry=geometry, crs=crs)
