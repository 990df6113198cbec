"""A floor plan, from a vector file, a drawing or an image."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84, Frame
from geoplan.indoor.image import SUFFIXES, trace_image
from geoplan.indoor.materials import element_of, material_name
from geoplan.indoor.models import FORMAT_VERSION
from geoplan.indoor.walls import Walls, solidify
from geoplan.notes import Notes, listing, shorten
from geoplan.readers import limits
from geoplan.readers.files import existing, read_bytes
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.vector import parse_crs, read_whole, split_layer
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_UNITS_M |= {"dm": 0.1, "km": 1000.0, "yd": 0.9144, "us-ft": 1200 / 3937, "us-in": 100 / 3937}
_DXF_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm"}
_DXF_UNITS |= {21: "us-ft", 22: "us-in"}
_NOT_READ = (".pdf", ".dwg", ".svg", ".rvt", ".ifc", ".skp", ".vsd", ".vsdx", ".heic")
_RESERVED = ("lc", "exponent", "floor")
_MOST_SHAPES = 100_000
_WIDEST_M = 2000.0
_WIDEST_DEG = 0.05
_ROOM_M = 2.0


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """The walls of a building, with what is needed to read them.

    Parameters
    ----------
    source : path or GeoDataFrame
        Lines or polygons with an optional `material` and `floor`, a DXF file or an image. The
        layers of a DXF name the materials, and may end in a floor's number.
    floor_height_m : float, default 3.0
        The height from one floor to the next, in metres.
    storeys : int, default 1
        How many floors to make from a plan of one floor.
    unit : str, optional
        "m", "cm", "mm", "dm", "km", "ft", "in", "yd", "us-ft" or "us-in", for a plan in local
        coordinates. The default is the DXF's own unit, or metres.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of a plan that states none.
    metres_per_pixel : float, optional
        The scale of an image. An image needs it.
    colours : mapping of str to str, optional
        The colour of each material in an image. The default is ``{"wall": "black"}``.
    """

    source: LayerSource
    _: KW_ONLY
    floor_height_m: float = 3.0
    storeys: int = 1
    unit: str | None = None
    crs: Any = None
    metres_per_pixel: float | None = None
    colours: Mapping[str, str] = field(default_factory=dict)


def load_walls(
    plan: FloorPlan | LayerSource, notes: Notes, format_version: int = FORMAT_VERSION
) -> Walls:
    """`format_version` is the model's: it decides how materials are named."""
    if not isinstance(plan, FloorPlan):
        plan = FloorPlan(plan)
    check_range("floor_height", plan.floor_height_m)
    check_range("storeys", plan.storeys)
    name, drawn, unit = _read(plan, notes)
    drawn = _attributes(drawn, name, notes, format_version)
    drawn = drawn.explode(ignore_index=True).explode(ignore_index=True)
    limits.require_within(name, len(drawn), _MOST_SHAPES, "shapes", "Keep only the walls")
    sound = np.isfinite(drawn.bounds).all(axis=1) & (shapely.length(drawn.geometry.array) > 0)
    if not sound.any():
        raise InputError(f"There are no lines or polygons in {name}. Draw the walls.")
    if not sound.all():
        notes.assume("plan-points-skipped", file=name, number=(~sound).sum())
    drawn, frame = _in_metres(drawn[sound], name, plan, unit, notes)
    shapes = shapely.make_valid(shapely.force_2d(drawn.geometry.to_numpy()), method="structure")
    columns = drawn.material.map(element_of) == "column"
    rooms = (shapely.area(shapely.buffer(shapes, -_ROOM_M / 2)) > 0) & ~columns
    if rooms.any():
        notes.assume("polygons-as-rooms", file=name, polygons=rooms.sum(), room_m=_ROOM_M)
        shapes[rooms] = shapely.boundary(shapes[rooms])
    solids = {
        int(floor): solidify(
            {m: np.array(rows["shape"], object) for m, rows in each.groupby("material")}
        )
        for floor, each in drawn.assign(shape=shapes).groupby("floor")
    }
    if plan.storeys > 1:
        if len(solids) > 1:
            raise InputError(
                f"{name} has {len(solids)} floors of its own. Leave out {term('storeys')}."
            )
        solids = {min(solids) + k: solids[min(solids)] for k in range(plan.storeys)}
    if len(solids) > 1:
        notes.assume("floor-height", floor_height_m=plan.floor_height_m)
    generated = bool(drawn.generated.any())
    if generated:
        notes.warn("generated-plan")
    return Walls(solids, plan.floor_height_m, frame, generated)


def _read(plan: FloorPlan, notes: Notes) -> tuple[str, gpd.GeoDataFrame, str | None]:
    if isinstance(plan.source, gpd.GeoDataFrame):
        return "the plan", plan.source, plan.unit
    path = existing(split_layer(plan.source)[0], "floor plan")
    if path.suffix.lower() in SUFFIXES:
        return path.name, trace_image(path, plan.metres_per_pixel, plan.colours, notes), "m"
    if path.suffix.lower() in _NOT_READ:
        raise InputError(
            f"{path.name} cannot be read as a plan. Export it as DXF, or as a PNG image."
        )
    drawn = read_whole(plan.source, "walls")
    unit = plan.unit
    if path.suffix.lower() == ".dxf":
        unit = _dxf_unit(path, plan, notes)
        if "PaperSpace" in drawn:
            drawn = drawn[drawn["PaperSpace"] != 1]
        parts = drawn["Layer"].str.extract(r"^(.*?)(?:[ _](-?\d{1,3}))?$")
        drawn = gpd.GeoDataFrame({"material": parts[0], "floor": parts[1]}, geometry=drawn.geometry)
        drawn["material"] = drawn.material.replace("0", "")
    return path.name, drawn, unit


def _dxf_unit(path: Path, plan: FloorPlan, notes: Notes) -> str | None:
    head = read_bytes(path, limits.TEXT_LAYER_BYTES)[:1_000_000]
    in_text = re.search(rb"\$INSUNITS\s+70\s+(\d+)", head)
    in_binary = re.search(rb"(?s)\$INSUNITS\x00F\x00(..)", head)  # F is the group code, 70
    if in_text:
        code = int(in_text[1])
    elif in_binary:
        code = int.from_bytes(in_binary[1], "little")
    else:
        code = 0
    stated = _DXF_UNITS.get(code)
    if plan.unit and stated not in (None, plan.unit):
        notes.warn("plan-unit-overruled", file=path.name, stated=stated, unit=plan.unit)
    if plan.unit or plan.crs:
        return plan.unit or stated
    if code and not stated:
        raise InputError(
            f"{path.name} states a unit that is not known for a plan ($INSUNITS {code}). "
            f"Give {term('unit')} with one of {', '.join(_UNITS_M)}."
        )
    if not code:
        notes.warn("plan-unit-missing", file=path.name)
    return stated


def _attributes(
    drawn: gpd.GeoDataFrame, name: str, notes: Notes, format_version: int
) -> gpd.GeoDataFrame:
    def column(*headers: str) -> pd.Series:
        found = [c for header in headers for c in drawn if str(c).lower() == header]
        cells = drawn[found[0]] if found else pd.Series("", drawn.index)
        return cells.astype(object).where(cells.notna(), "").map(str).str.strip()

    material = column("material", "type", "tipo")
    floor_text = column("floor", "level", "piso", "planta")
    unnamed = int((material == "").sum())
    if unnamed:
        notes.assume("shapes-without-material", file=name, shapes=unnamed)
    floor = pd.to_numeric(floor_text.replace("", "0"), errors="coerce")
    bad = ~((floor == floor.round()) & (floor.abs() <= 200))
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{name}, feature {row + 1}: floor {shorten(floor_text.iloc[row])!r} is not a whole "
            "number."
        )
    if 0 < (floor_text == "").sum() < len(floor):
        notes.warn("shapes-without-floor", file=name, shapes=(floor_text == "").sum())
    names = {text: material_name(text, format_version) for text in material.unique()}
    reserved = [text for text in names if names[text] in _RESERVED]
    if reserved:
        raise InputError(
            f"{name}: {listing(reserved)} is not a wall's material. Rename or remove it."
        )
    table = {
        "material": material.map(names),
        "floor": floor,
        "generated": column("source") == "generated",
    }
    return gpd.GeoDataFrame(table, geometry=drawn.geometry.array)


def _in_metres(
    drawn: gpd.GeoDataFrame, name: str, plan: FloorPlan, unit: str | None, notes: Notes
) -> tuple[gpd.GeoDataFrame, Frame | None]:
    crs = parse_crs(plan.crs) or drawn.crs
    frame = None
    span = float(np.ptp(drawn.total_bounds.reshape(2, 2), axis=0).max())
    # GeoJSON is always read as degrees, but no building is kilometres across.
    if crs and (crs.is_projected or (crs.is_geographic and span < _WIDEST_DEG)):
        drawn = drawn.set_crs(crs, allow_override=True)
        west, south, east, north = drawn.to_crs(WGS84).total_bounds
        if not (abs(west) <= 360 and abs(south) <= 90):
            raise InputError(f"{name} is not on Earth in {crs.name}. Check its CRS.")
        frame = Frame.around(np.array([west, east]), np.array([south, north]))
        drawn = drawn.to_crs(frame.crs)
    elif unit not in (None, *_UNITS_M):
        raise InputError(f"The plan's unit is {shorten(unit)!r}. Use {', '.join(_UNITS_M)}.")
    else:
        notes.assume("plan-in-local-coordinates", file=name, unit=unit or "m")
        scaled = shapely.transform(drawn.geometry.to_numpy(), lambda xy: xy * _UNITS_M[unit or "m"])
        drawn = gpd.GeoDataFrame(drawn.drop(columns="geometry"), geometry=scaled)
    span_m = float(np.ptp(drawn.total_bounds.reshape(2, 2), axis=0).max())
    if not 1 <= span_m <= _WIDEST_M:
        raise InputError(
            f"{name} is {span_m:,.4g} m across, which is no building. Check its {term('unit')} or "
            f"{term('scale')}."
        )
    return drawn, frame
