"""What the user draws: the target, and edits of the scene."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geoplan.app.draft import Draft
from geoplan.app.edits import number, one_of
from geoplan.app.files.project import Project
from geoplan.errors import InputError, require_between
from geoplan.export.pages.leaflet import latlon_parts
from geoplan.geometry.area import Area
from geoplan.geometry.crs import GEOD

LARGEST_TARGET_KM2 = 150.0
_QUICK_CELLS = 500_000
_ORIGINS = (
    *("from the map data", "from its number of floors", "measured from above"),
    *("estimated from its neighbours", "the default, since it is not known"),
)


def polygon(corners: Any) -> Any:
    """From pairs of latitude and longitude."""
    try:
        lat, lon = np.array(corners, float).T
        on_earth = (np.abs(lat) <= 90).all() and (np.abs(lon) <= 540).all()
        shape = shapely.Polygon(np.column_stack([lon, lat]).round(7) if on_earth else None)
    except (ValueError, TypeError, shapely.errors.GEOSException):
        shape = shapely.Polygon()
    if shape.is_empty or not shape.is_valid or len(corners) > 1000:
        raise InputError("Draw an area with three or more corners, whose sides do not cross.")
    return shapely.orient_polygons(shape)


def span_km2(shape: Any) -> float:
    return float(abs(GEOD.geometry_area_perimeter(shape.envelope)[0]) / 1e6)


def _feature(shape: Any, **properties: Any) -> dict[str, Any]:
    geometry = json.loads(shapely.to_geojson(shape))
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _text(collection: dict[str, Any]) -> str:
    """A feature a line, so that it can be read and compared."""
    rest = {"type": "FeatureCollection"} | {k: v for k, v in collection.items() if k != "features"}
    features = ",\n".join(map(json.dumps, collection["features"]))
    return f'{json.dumps(rest)[:-1]}, "features": [\n{features}\n]}}\n'


def with_target(project: Project, plan: Draft, corners: Any) -> Draft:
    """None takes the target away."""
    if corners is None:
        return plan.setting({"area": None, "premises": None})
    shape = polygon(corners)
    name = plan.settings.get("area")
    if name not in plan.files:
        name = project.name_to_keep("target", ".geojson")
    plan = plan.setting({"area": name}, {name: _text({"features": [_feature(shape)]})})
    return with_cells_for(plan, shape)


def with_cells_for(plan: Draft, target: Any) -> Draft:
    """A large target gets larger cells, so that its map stays quick."""
    km2 = span_km2(target)
    if not km2 <= LARGEST_TARGET_KM2:
        raise InputError(
            f"The area spans {km2:,.0f} km², and the planner's limit is {LARGEST_TARGET_KM2:g}. "
            "Zoom in, and draw a smaller one."
        )
    cell_m = math.sqrt(1e6 * km2 / _QUICK_CELLS)
    return (
        replace(plan, resolution=min(math.ceil(cell_m), 20)) if cell_m > plan.resolution else plan
    )


def _edits(plan: Draft) -> dict[str, Any]:
    name = plan.settings.get("scene-edits", "")
    try:
        stored = dict(json.loads(plan.files.get(name, '{"format_version": 1, "features": []}')))
        return stored | {"features": list(stored["features"])}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not a GeoJSON file of scene edits. Mend it first.") from None


def edit_count(plan: Draft) -> int:
    try:
        return len(_edits(plan)["features"])
    except InputError:
        return 0


def with_scene_edit(project: Project, plan: Draft, values: dict[str, Any]) -> Draft:
    """`values` have an `action`, a `kind`, `corners` or a `lat` and `lon`, and a `height_m`."""
    action = one_of(values.get("action"), ["add", "remove", "set_height"], "edit")
    kind = one_of(values.get("kind"), ["building", "wood"], "kind")
    properties: dict[str, Any] = {"action": action, "kind": kind}
    if action != "remove":
        properties["height_m"] = height_m = number(values, "height_m")
        require_between("height", height_m, 0.1, 900 if kind == "building" else 120, "m")
    if action == "add" or (action == "remove" and "corners" in values):
        shape = polygon(values.get("corners"))
    else:
        shape = shapely.Point(round(number(values, "lon"), 8), round(number(values, "lat"), 8))
    edits = _edits(plan)
    edits["features"].append(_feature(shape, **properties))
    name = plan.settings.get("scene-edits") or project.name_to_keep("scene-edits", ".geojson")
    return plan.setting({"scene-edits": name}, {name: _text(edits)})


def feature_at(area: Area, lat: float, lon: float) -> dict[str, Any]:
    """The building there, or else the wood."""
    here = shapely.Point(*area.frame.to_xy(lon, lat))
    built = area.buildings
    plants = area.vegetation
    under = area.building_index.query(here, "intersects")
    if len(under):
        k = under[np.argmax(area.roof_m[under])]
        kind = "building"
        shapes = built.footprints[[k]]
        height_m = built.height_m[k]
        origin = _ORIGINS[built.height_source[k]]
    elif shapely.intersects(here, plants.woods).any():
        under = np.flatnonzero(shapely.intersects(here, plants.woods))
        k = under[np.argmax(plants.wood_height_m[under])]
        kind = "wood"
        shapes = plants.woods[[k]]
        height_m = plants.wood_height_m[k]
        origin = ""
    else:
        return {"kind": None}
    blocks = (built if kind == "building" else plants).outlines
    if blocks is not None:
        shapes = blocks[shapely.intersects(here, blocks)]  # an edit acts on a raster's whole block
    return {
        "kind": kind,
        "height_m": round(float(height_m), 1),
        "origin": origin,
        "outline": latlon_parts(area.frame, shapes),
    }
