"""Footprints and their heights."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Bools
from geoplan.geometry.area import (
    DEFAULTED,
    ESTIMATED,
    FROM_LEVELS,
    FROM_RASTER,
    HEIGHT_SOURCES,
    STATED,
    Buildings,
)
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.notes.coded import note
from geoplan.readers.scenes.building_parts import join_parts
from geoplan.readers.scenes.layers import Layer, polygons_only
from geoplan.readers.scenes.lidar import HeightRaster
from geoplan.readers.scenes.tags import (
    USUAL_HEIGHT,
    HeightAttribute,
    columns_named,
    heights,
    numeric_attributes,
    size,
    tag,
)

LEVEL_M = 3.0
_LEVELS = ("levels", "building:levels", "num_floors", "floors", "pisos", "niveles", "plantas")
_TALLEST_M = 900.0
# Roughly how far such heights could move a level, if every building had one.
_HEIGHT_ERROR_DB = {FROM_LEVELS: 2.0, FROM_RASTER: 2.0, ESTIMATED: 6.0, DEFAULTED: 12.0}


def as_buildings(
    layer: Layer,
    default_height_m: float,
    notes: Notes,
    raster: HeightRaster | None = None,
    attribute: HeightAttribute = USUAL_HEIGHT,
) -> Buildings:
    if layer.features.empty:
        return Buildings.none()
    prisms = read_prisms(layer, notes, attribute, raster)
    source = prisms["source"].to_numpy(np.int8)
    base_m = prisms["base_m"].to_numpy(float)
    total = len(prisms)
    each = np.bincount(source, minlength=len(HEIGHT_SOURCES))
    measured = note("heights-from-raster")
    if raster:
        statistic = "heights-from-median" if raster.quantile == 0.5 else "heights-from-quartile"
        measured = note(statistic, file=raster.name)
    for code, words in (
        (FROM_LEVELS, note("heights-from-levels", level_m=LEVEL_M)),
        (FROM_RASTER, measured),
        (ESTIMATED, note("heights-from-neighbours")),
    ):
        if each[code] or (raster and code == FROM_RASTER):
            notes.assume(
                "building-height-source",
                impact_db=_HEIGHT_ERROR_DB[code] * each[code] / max(total, 1),
                number=each[code],
                total=total,
                words=words,
            )
    guessed = int(each[DEFAULTED])
    if guessed:
        attributes = numeric_attributes(layer.features) if guessed == total else ""
        fields: dict[str, Any] = {
            "guessed": guessed,
            "total": total,
            "height_m": default_height_m,
            "hint": note("hint-height-attribute", attributes=attributes) if attributes else "",
        }
        if guessed > total / 2:
            notes.warn("default-building-height", **fields)
        else:
            impact_db = _HEIGHT_ERROR_DB[DEFAULTED] * guessed / total
            notes.assume("default-building-height", impact_db, **fields)
    default_m = np.where(
        base_m > 0, np.maximum(default_height_m, base_m + LEVEL_M), default_height_m
    )
    return Buildings(
        np.array(prisms.geometry.array, dtype=object),
        np.where(source == DEFAULTED, default_m, prisms["height_m"].to_numpy(float)),
        prisms["label"].to_numpy(object),
        base_m=base_m,
        height_source=source,
    )


def read_prisms(
    layer: Layer,
    notes: Notes,
    attribute: HeightAttribute = USUAL_HEIGHT,
    raster: HeightRaster | None = None,
) -> gpd.GeoDataFrame:
    """What stands above the ground, under the layer's own index.

    The columns are `height_m` (NaN if unknown), `base_m`, `source` (an index of `HEIGHT_SOURCES`),
    `kind`, `is_part`, and a `label` for messages.
    """
    features = layer.features
    footprints = polygons_only(np.array(features.geometry.array, dtype=object))
    height_m, bad_heights = heights(layer, _TALLEST_M, attribute, notes)
    levels, bad_levels = size(features, _LEVELS, _TALLEST_M / LEVEL_M)
    base_m = size(features, ("min_height",), _TALLEST_M)[0]
    skipped = size(features, ("building:min_level", "min_floor"), _TALLEST_M / LEVEL_M)[0]
    base_m = np.nan_to_num(np.where(np.isnan(base_m), skipped * LEVEL_M, base_m))
    recorded = tag(features, "height_source").map({s: k for k, s in enumerate(HEIGHT_SOURCES[:-1])})
    source = np.select(
        [np.isfinite(height_m), np.isfinite(levels)],
        [recorded.fillna(STATED).to_numpy(int), FROM_LEVELS],
        DEFAULTED,
    )
    height_m = np.where(np.isnan(height_m), levels * LEVEL_M, height_m)
    # A top at or below the base was counted from the base.
    height_m = np.where(height_m <= base_m, base_m + height_m, height_m)
    kind, is_part = kinds_of(features)
    prisms = gpd.GeoDataFrame(
        {"height_m": height_m, "base_m": base_m, "source": source, "kind": kind.to_numpy()}
        | {"is_part": is_part, "label": _labels(features)},
        geometry=footprints,
        crs=features.crs,
        index=features.index,
    )
    unsized = np.isnan(height_m)
    if raster:
        shaped = unsized & ~shapely.is_missing(footprints)
        unsized[shaped] = np.isnan(raster.under(footprints[shaped]))
    # A negative layer alone may only mean "under a bridge", so a stated size overrules it.
    below = (tag(features, "location") == "underground") | (kind == "underground")
    below |= tag(features, "is_underground").isin(["true", "1", "1.0", "yes"])
    storey = tag(features, "layer", "level") if _is_overture(features) else tag(features, "layer")
    below |= (pd.to_numeric(storey, errors="coerce") < 0) & unsized
    keep = np.ones(len(features), bool)
    for drop, code, record in (
        (shapely.is_missing(footprints), "footprints-without-area", notes.warn),
        (kind == "no", "footprints-tagged-no", notes.assume),
        (below, "footprints-underground", notes.assume),
        (
            kind.isin(["roof", "carport"]) & ~(is_part & (base_m > 0)),
            "footprints-without-walls",
            notes.assume,
        ),
    ):
        dropped = int(np.sum(keep & np.asarray(drop, dtype=bool)))
        if dropped:
            record(code, file=layer.name, features=dropped)
        keep &= ~np.asarray(drop, dtype=bool)
    bad = bad_heights + bad_levels
    if bad:
        notes.assume("unusable-heights", impact_db=SLIGHT_DB, file=layer.name, number=bad)

    prisms = join_parts(prisms[keep])
    parts = int(prisms["is_part"].sum())
    if parts:
        notes.assume("building-parts", impact_db=SLIGHT_DB, file=layer.name, parts=parts)
    raised = int((prisms["base_m"] > 0).sum())
    if raised:
        notes.assume("raised-buildings", impact_db=SLIGHT_DB, file=layer.name, buildings=raised)
    if raster:
        measured_m = raster.under(np.array(prisms.geometry.array, dtype=object))
        found = measured_m > prisms["base_m"].to_numpy()
        prisms.loc[found, "height_m"] = measured_m[found]
        prisms.loc[found, "source"] = FROM_RASTER
    return prisms


def _is_overture(features: pd.DataFrame) -> bool:
    """Elsewhere `class`, `level` and `building_id` may mean anything."""
    return bool(columns_named(features, "is_underground", "has_parts", "subtype"))


def kinds_of(features: pd.DataFrame) -> tuple[pd.Series, Bools]:
    """The type of each feature in OpenStreetMap's words, and whether it is a building part."""
    kind = tag(features, "building")
    part = tag(features, "building:part")
    is_part = ~part.isin(["", "no"]) & kind.isin(["", "no"])
    kind = kind.where(~is_part, part)
    if _is_overture(features):
        kind = kind.where(kind != "", tag(features, "class"))
        is_part |= tag(features, "building_id") != ""
    # Geofabrik's shapefiles.
    kind = kind.where((kind != "") | (tag(features, "fclass") != "building"), tag(features, "type"))
    return kind, is_part.to_numpy(bool)


def _labels(features: pd.DataFrame) -> np.ndarray:
    names = np.array([f"number {label}" for label in features.index], object)
    for column in reversed(columns_named(features, "name", "id", "osm_way_id", "osm_id", "osm")):
        given = np.flatnonzero(column.notna() & (column != ""))
        names[given] = [repr(shorten(value)) for value in column.to_numpy()[given]]
    return names
