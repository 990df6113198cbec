"""A user's corrections to the buildings and trees, kept apart from the source layers."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoplan._types import Bools
from geoplan.errors import InputError
from geoplan.geometry.area import STATED, Buildings, Vegetation
from geoplan.geometry.crs import WGS84, Frame
from geoplan.notes import Notes, shorten
from geoplan.notes.coded import note
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.layers import MARGIN_M, LayerSource, polygons_only

FORMAT_VERSION = 1
_SHAPES = {
    "add": ("Polygon", "MultiPolygon"),
    "remove": ("Point", "Polygon", "MultiPolygon"),
    "set_height": ("Point",),
}
_TALLEST_M = {"building": 900.0, "wood": 120.0}
_BLOCK_REACH_M = 500.0
_IMPACT_DB = 20.0  # a building's shadow


@dataclass(frozen=True)
class Edit:
    number: int
    """Its place in the file, from 1."""
    action: str
    kind: str
    shape: Any
    """In the working CRS."""
    height_m: float

    @property
    def is_point(self) -> bool:
        return bool(self.shape.geom_type == "Point")

    @property
    def name(self) -> str:
        return f"added by edit {self.number}"


def load_edits(source: LayerSource | None, frame: Frame) -> list[Edit]:
    """Every edit is checked, wherever it is."""
    if source is None:
        return []
    name, features = _features(source)
    edits = []
    for number, feature in enumerate(features, 1):
        edit = _checked(feature, number, f"{name}, edit {number}")
        shape = shapely.transform(edit.shape, frame.to_xy, interleaved=False)
        if np.isfinite(shape.bounds).all():  # else it is on the far side of the Earth
            edits.append(replace(edit, shape=shape if edit.is_point else _valid(shape)))
    return edits


def _features(source: LayerSource) -> tuple[str, list[Any]]:
    if isinstance(source, pd.DataFrame):
        if getattr(source, "crs", None) is None:
            raise InputError("The scene edits have no CRS. Give a GeoDataFrame with one.")
        return "The scene edits", list(source.to_crs(WGS84).iterfeatures())
    path = existing(source, "scene edits")
    try:
        whole = json.loads(decode(read_bytes(path), path.name, Notes(quiet=True)))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid GeoJSON: {error}. Correct it.") from error
    if not isinstance(whole, dict) or not isinstance(whole.get("features"), list):
        raise InputError(f"{path.name} is not a GeoJSON FeatureCollection. Save it as one.")
    version = whole.get("format_version", FORMAT_VERSION)
    if version not in (1, "1"):
        raise InputError(
            f"{path.name} has format_version {shorten(version)}; this geoplan reads "
            f"{FORMAT_VERSION}. Upgrade geoplan."
        )
    return path.name, whole["features"]


def _checked(feature: Any, number: int, where: str) -> Edit:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        raise InputError(f"{where} has no properties. Give it an action and a kind.")
    action = str(properties.get("action") or "").strip().lower()
    kind = str(properties.get("kind") or "").strip().lower()
    for key, value, known in (("action", action, _SHAPES), ("kind", kind, _TALLEST_M)):
        if value not in known:
            raise InputError(f"{where}: {key} is {shorten(value)!r}. Use {', '.join(known)}.")
    shape = shapely.from_geojson(json.dumps(feature.get("geometry")), on_invalid="ignore")
    if shape is None or shape.is_empty or shape.geom_type not in _SHAPES[action]:
        wanted = " or a closed ".join(name for name in _SHAPES[action] if "Multi" not in name)
        raise InputError(f"{where}: {action} needs a {wanted}. Draw it again.")
    if not (np.abs(shape.bounds) <= (360, 90, 360, 90)).all():
        raise InputError(f"{where} is not in longitude and latitude. Save the file in WGS 84.")
    if shape.geom_type != "Point" and _valid(shape) is None:
        raise InputError(f"{where}: its polygon has no area. Draw it again.")
    height_m = float(pd.to_numeric(str(properties.get("height_m")), errors="coerce"))
    if action != "remove" and not 0.1 <= height_m <= _TALLEST_M[kind]:
        given = (
            "missing"
            if properties.get("height_m") is None
            else repr(shorten(properties["height_m"]))
        )
        raise InputError(
            f"{where}: height_m is {given}. Give a number from 0.1 to {_TALLEST_M[kind]:g}."
        )
    return Edit(number, action, kind, shapely.force_2d(shape), height_m)


def _valid(shape: Any) -> Any:
    mended = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return polygons_only(_one(mended))[0]


def _one(shape: Any) -> NDArray[Any]:
    return np.array([shape], object)


def reaching_edits(region: Region, edits: Sequence[Edit], kind: str) -> Region:
    """A raster is cut at the region, so a block could lose the point that edits it."""
    whole = region.with_context.shape.envelope
    points = [edit.shape for edit in edits if edit.is_point and edit.kind == kind]
    near = [point for point in points if 0 < whole.distance(point) <= _BLOCK_REACH_M]
    if near:
        return replace(region, context=shapely.union_all([whole, *near]).envelope)
    return region


def apply_edits(
    edits: Sequence[Edit], built: Buildings, plants: Vegetation, region: Region, notes: Notes
) -> tuple[Buildings, Vegetation]:
    applied = 0
    missed = []
    loaded = region.with_context.shape.envelope.buffer(MARGIN_M)
    for edit in edits:
        if edit.action == "add" and not loaded.intersects(edit.shape):
            continue  # the DEM need not reach it
        if edit.kind == "building":
            built, found = _edit_buildings(edit, built)
        else:
            plants, found = _edit_plants(edit, plants)
        applied += found
        if not found and region.shape.contains(edit.shape):
            missed.append(edit.number)
    if edits:
        far = len(edits) - applied - len(missed)
        elsewhere = note("hint-edits-elsewhere", edits=far) if far else ""
        notes.assume("scene-edits-applied", _IMPACT_DB, edits=applied, elsewhere=elsewhere)
    if missed:
        notes.warn("scene-edits-missed", edits=len(missed), missed=missed)
    return built, plants


def _chosen(edit: Edit, shapes: NDArray[Any]) -> Bools:
    """Those that hold its point, or whose middle is in its polygon."""
    hit = np.asarray(shapely.intersects(edit.shape, shapes), bool)
    if not edit.is_point:
        hit[hit] = shapely.intersects(edit.shape, shapely.point_on_surface(shapes[hit]))
    return hit


def _under_point(edit: Edit, shapes: NDArray[Any], outlines: NDArray[Any] | None) -> Bools:
    """The patches of a raster are edited a whole block or stand at a time."""
    if outlines is None:
        return _chosen(edit, shapes)
    block = shapely.union_all(outlines[_chosen(edit, outlines)])
    shapely.prepare(block)
    return _chosen(replace(edit, shape=block), shapes)


def _cut(shapes: NDArray[Any], hole: Any) -> tuple[NDArray[Any], Bools]:
    """What is left of each shape, and whether anything is."""
    left = shapes.copy()
    hit = shapely.intersects(hole, shapes)
    left[hit] = polygons_only(shapely.difference(shapes[hit], hole))
    return left, ~shapely.is_missing(left)


def _edit_outlines(edit: Edit, outlines: NDArray[Any] | None) -> NDArray[Any] | None:
    if outlines is None or edit.action == "set_height":
        return outlines
    if edit.action == "add":
        return np.concatenate([outlines, _one(edit.shape)])
    if edit.is_point:
        left = outlines
        kept = ~_chosen(edit, outlines)
    else:
        left, kept = _cut(outlines, edit.shape)
    return left[kept]


def _edit_buildings(edit: Edit, built: Buildings) -> tuple[Buildings, bool]:
    shapes = built.footprints
    outlines = _edit_outlines(edit, built.outlines)
    if edit.action == "add":
        return Buildings(
            np.concatenate([shapes, _one(edit.shape)]),
            np.append(built.height_m, edit.height_m),
            np.concatenate([built.names, _one(edit.name)]),
            outlines,
            np.append(built.base_m, 0.0),
            np.append(built.height_source, np.int8(STATED)),
        ), True
    if not edit.is_point and outlines is not None:
        left, kept = _cut(shapes, edit.shape)
        found = bool(shapely.intersects(edit.shape, shapes).any())
        return replace(built, footprints=left, outlines=outlines).take(kept), found
    hit = _under_point(edit, shapes, built.outlines)
    if edit.action == "remove":
        return replace(built.take(~hit), outlines=outlines), bool(hit.any())
    return replace(
        built,
        height_m=np.where(hit, edit.height_m, built.height_m),
        base_m=np.where(hit & (built.base_m >= edit.height_m), 0.0, built.base_m),
        height_source=np.where(hit, np.int8(STATED), built.height_source),
    ), bool(hit.any())


def _edit_plants(edit: Edit, plants: Vegetation) -> tuple[Vegetation, bool]:
    woods = plants.woods
    height_m = plants.wood_height_m
    outlines = _edit_outlines(edit, plants.outlines)
    if edit.action == "add":
        woods = np.r_[woods, _one(edit.shape)]
        height_m = np.append(height_m, edit.height_m)
        return replace(plants, woods=woods, wood_height_m=height_m, outlines=outlines), True
    if edit.is_point:
        gap_m = np.hypot(*(plants.tree_xy - shapely.get_coordinates(edit.shape)).T)
        trees = gap_m <= plants.crown_radius_m
        hit = _under_point(edit, woods, plants.outlines)
        kept = ~hit
    else:
        trees = shapely.intersects_xy(edit.shape, *plants.tree_xy.T)
        hit = shapely.intersects(edit.shape, woods)
        woods, kept = _cut(woods, edit.shape)
    found = bool(trees.any() or hit.any())
    if edit.action == "set_height":
        return replace(
            plants,
            tree_height_m=np.where(trees, edit.height_m, plants.tree_height_m),
            wood_height_m=np.where(hit, edit.height_m, height_m),
        ), found
    single = (plants.tree_xy[~trees], plants.tree_height_m[~trees], plants.crown_radius_m[~trees])
    return Vegetation(*single, woods[kept], height_m[kept], outlines), found


def edited_footprints(
    edits: Sequence[Edit], features: gpd.GeoDataFrame, in_parts: Bools
) -> gpd.GeoDataFrame:
    """The rows of premises: without those that were removed, and with those that were added.

    A building that is drawn `in_parts` keeps its row for as long as any part stands.
    """
    added = [edit for edit in edits if edit.kind == "building" and edit.action == "add"]
    if added:
        start = features.index.max() + 1 if pd.api.types.is_integer_dtype(features.index) else 0
        if pd.isna(start):
            start = 0
        new = gpd.GeoDataFrame(
            {"scene_edit": pd.array([edit.number for edit in added], "Int64")},
            geometry=[edit.shape for edit in added],
            crs=features.crs,
            index=range(start, start + len(added)),
        )
        # Whole-number ids would turn into floats beside a blank.
        whole = dict.fromkeys(features.select_dtypes("integer"), "Int64")
        own = features.astype(whole).drop(columns="scene_edit", errors="ignore")
        features = pd.concat([own, new]) if len(own) else new
    born = np.r_[np.zeros(len(in_parts)), [edit.number for edit in added]]
    shapes = np.array(features.geometry.array, object)
    gone = np.zeros(len(born), bool)
    for edit in edits:
        if edit.kind == "building" and edit.action == "remove":
            gone |= _chosen(edit, shapes) & (born < edit.number)
    gone[: len(in_parts)] &= ~in_parts
    return features[~gone]
