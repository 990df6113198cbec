"""The features of a vector layer that a job needs, valid and in the working CRS."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geoplan._types import Box, FilePath
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.readers import limits
from geoplan.readers.files import existing
from geoplan.readers.parquet import overlap
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.text_layers import is_text_layer, read_text_layer
from geoplan.readers.vector import (
    PARQUET,
    choose_layer,
    gdal_name,
    parse_crs,
    read_parquet,
    reading,
)

LayerSource: TypeAlias = FilePath | gpd.GeoDataFrame

# Takes in the crowns of trees that stand just outside.
MARGIN_M = 50.0
# A sparse layer may have nothing on one path. Farther off than this, it is of another place.
_NEARBY_M = 2000.0
# Files up to this size are scanned whole, to count the features that have no geometry.
_SCAN_BYTES = 50_000_000


@dataclass(frozen=True)
class Layer:
    name: str
    features: gpd.GeoDataFrame

    @property
    def generated(self) -> bool:
        return "source" in self.features and bool((self.features["source"] == "generated").any())


def load_layer(source: LayerSource, what: str, region: Region, notes: Notes) -> Layer:
    if isinstance(source, gpd.GeoSeries):
        source = source.to_frame("geometry")
    if isinstance(source, pd.DataFrame):
        if not isinstance(source, gpd.GeoDataFrame) or source.active_geometry_name is None:
            raise InputError(f"The {what} table has no geometry. Give a GeoDataFrame.")
        return _from_frame(source, f"the {what} layer", what, region, notes)
    if Path(source).suffix.lower() in PARQUET:
        return _from_parquet(existing(source, what), what, region, notes)
    if is_text_layer(Path(source)):
        return _from_text(existing(source, what), what, region, notes)
    path, layer = choose_layer(source, what)
    with reading(path):
        info = pyogrio.read_info(gdal_name(path), layer=layer)
        bounds, lost = _extent(path, layer, info)

        def read(box: Box) -> gpd.GeoDataFrame:
            return pyogrio.read_dataframe(
                gdal_name(path), layer=layer, bbox=box, fid_as_index=True, on_invalid="fix"
            )

        return crop(path.name, what, parse_crs(info["crs"]), bounds, lost, read, region, notes)


def _from_text(path: Path, what: str, region: Region, notes: Notes) -> Layer:
    boxes = region.with_context.boxes(WGS84, path.name, _NEARBY_M)
    frame, bounds, lost = read_text_layer(path, what, boxes)
    return crop(path.name, what, WGS84, bounds, lost, _cutter(frame), region, notes)


def _from_parquet(path: Path, what: str, region: Region, notes: Notes) -> Layer:
    frame = read_parquet(path, (0, 0, 0, 0))  # nothing, if the file is indexed; else all of it
    boxes = [] if frame.crs is None else region.boxes(frame.crs, path.name, _NEARBY_M)
    if boxes and len(frame) == 0:
        frame = pd.concat([read_parquet(path, box) for box in boxes], ignore_index=True)
        frame = frame if len(frame) else read_parquet(path)  # to say where it is instead
    return _from_frame(frame, path.name, what, region, notes)


def _extent(path: Path, layer: str, info: dict[str, Any]) -> tuple[Box | None, int]:
    if info["features"] == 0:
        return None, 0
    if path.stat().st_size > _SCAN_BYTES:
        whole = pyogrio.read_info(gdal_name(path), layer=layer, force_total_bounds=True)
        return whole["total_bounds"], 0
    return bounds_of(pyogrio.read_bounds(gdal_name(path), layer=layer)[1].T)


def bounds_of(each: NDArray[Any]) -> tuple[Box | None, int]:
    """The bounds of all features, and how many have none."""
    sound = each[np.isfinite(each).all(axis=1) & each.any(axis=1)]
    if not len(sound):
        return None, len(each)
    west, south = sound[:, :2].min(axis=0)
    east, north = sound[:, 2:].max(axis=0)
    return (west, south, east, north), len(each) - len(sound)


def _from_frame(
    frame: gpd.GeoDataFrame, name: str, what: str, region: Region, notes: Notes
) -> Layer:
    if not frame.index.is_unique:
        frame = frame.reset_index(drop=True)
    bounds, lost = bounds_of(frame.bounds.to_numpy())
    return crop(name, what, frame.crs, bounds, lost, _cutter(frame), region, notes)


def _cutter(frame: gpd.GeoDataFrame) -> Callable[[Box], gpd.GeoDataFrame]:
    each = frame.bounds.to_numpy()
    return lambda box: frame[overlap(each.T, box)]


def crop(
    name: str,
    what: str,
    crs: CRS | None,
    bounds: Box | None,
    lost: int,
    read: Callable[[Box], gpd.GeoDataFrame],
    region: Region,
    notes: Notes,
) -> Layer:
    """Check a layer against the region, then read and project the part inside it."""
    empty = Layer(name, gpd.GeoDataFrame(geometry=[], crs=region.frame.crs))
    if bounds is None:
        notes.warn("layer-empty", what=what, file=name)
        return empty
    crs = checked_crs(name, crs, bounds)
    extent = shapely.box(*bounds)
    if not any(extent.intersects(shapely.box(*b)) for b in region.boxes(crs, name, _NEARBY_M)):
        region.refuse_miss(name, bounds, crs, f"Give {what} for this place, or check the sites")
    needed = region.with_context if what in ("buildings", "trees") else region
    boxes = needed.boxes(crs, name, MARGIN_M)
    found = pd.concat([read(box) for box in boxes])
    vertices = shapely.get_num_coordinates(found.geometry.array)
    fix = "Simplify it, or use a smaller area"
    limits.require_within(
        name, vertices.max(initial=0), limits.FEATURE_VERTICES, "vertices in one feature", fix
    )
    limits.require_within(name, vertices.sum(), limits.LAYER_VERTICES, "vertices in the area", fix)
    found = found[~found.index.duplicated()].to_crs(region.frame.crs)
    shapes = np.array(found.geometry.array, dtype=object)
    broken = ~np.isfinite(shapely.bounds(shapes)).all(axis=1)
    lost = lost + int(broken.sum())
    if lost:
        notes.warn("unreadable-features", file=name, features=lost)
    shapes = shapely.force_2d(shapes[~broken])
    invalid = ~shapely.is_valid(shapes)
    if invalid.any():
        shapes[invalid] = shapely.make_valid(
            shapes[invalid], method="structure", keep_collapsed=False
        )
        notes.assume("outlines-repaired", impact_db=SLIGHT_DB, file=name, outlines=invalid.sum())
    attributes = found[~broken].drop(columns=found.active_geometry_name)
    features = gpd.GeoDataFrame(attributes, geometry=shapes, crs=region.frame.crs)
    if what == "buildings":
        _note_overhang(name, extent, region.boxes(crs, name, 0.01), len(features), notes)
    return Layer(name, features)


def checked_crs(name: str, crs: CRS | None, bounds: Box) -> CRS:
    if crs is None or crs.name.startswith("Undefined"):
        raise InputError(
            f"There is no CRS on {name}. Assign one: a shapefile needs its .prj file, "
            "and a GeoDataFrame needs set_crs."
        )
    if crs.is_geographic and (max(map(abs, bounds[::2])) > 360 or max(map(abs, bounds[1::2])) > 90):
        raise InputError(
            f"The coordinates of {name} reach {bounds[2]:.0f}, {bounds[3]:.0f}, which are not "
            "longitude and latitude. It has no CRS or the wrong one, or its axes are swapped. "
            "Assign its real CRS."
        )
    return crs


def _note_overhang(name: str, extent: Any, boxes: list[Box], found: int, notes: Notes) -> None:
    """An extract that ends inside the map looks like open country there."""
    needed = [shapely.box(*box) for box in boxes]
    outside = 1 - sum(box.intersection(extent).area for box in needed) / needed[0].area
    if not found:
        notes.warn("no-buildings-in-area", file=name)
    elif outside > 0.1:
        notes.assume("buildings-end-inside-area", file=name, outside=outside)


def polygons_only(shapes: NDArray[Any]) -> NDArray[Any]:
    """Each shape's polygons as one geometry; None where it has no area."""
    kept = shapes.copy()
    kept[~(shapely.area(shapes) > 0)] = None
    for k in np.flatnonzero(shapely.get_type_id(kept) == shapely.GeometryType.GEOMETRYCOLLECTION):
        kept[k] = shapely.union_all([part for part in kept[k].geoms if part.area > 0])
    return kept
