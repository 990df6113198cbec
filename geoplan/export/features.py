"""What the files of premises and of backhaul share: tables, and features in KML."""

import json
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree as ET

import geopandas as gpd
import pandas as pd
import shapely

from geoplan._types import FilePath
from geoplan.export.coverage.kml import add_polygon, coordinates, kml_colour
from geoplan.export.tables import check_suffix, write_layers, write_sheets, write_table
from geoplan.export.xml import add, add_all, balloon
from geoplan.writing.atomic import staged_file

SUFFIXES = (".csv", ".xlsx", ".gpkg", ".geojson", ".kml", ".html")
# By the end of a column's name. A spot may be at a shadow's edge, so it is kept to a millimetre.
_DECIMALS = {"lat": 9, "lon": 9, "mbps": 6, "dbm": 2, "db": 2, "deg": 2, "m": 2, "clearance": 3}
_DECIMALS |= {"availability": 7, "load": 4}


def rounded(frame: gpd.GeoDataFrame, columns: Iterable[Any]) -> gpd.GeoDataFrame:
    units = {name: str(name).rpartition("_")[2] for name in columns}
    return frame.round({name: _DECIMALS[unit] for name, unit in units.items() if unit in _DECIMALS})


def write_tables(
    tables: Mapping[str, gpd.GeoDataFrame], headline: str, notes: Mapping[Any, Any], path: FilePath
) -> None:
    """A workbook and a GeoPackage hold them all. Any other format holds the first."""
    suffix = check_suffix(path, SUFFIXES)
    credits = notes.get("credits", ())
    if suffix == ".xlsx":
        lines = [headline, *(f"Warning: {text}" for text in notes["warnings"])]
        sheets = {name: frame.drop(columns="geometry") for name, frame in tables.items()}
        sheets["Notes"] = pd.DataFrame({"Notes": [*lines, *notes["assumptions"], *credits]})
        with staged_file(path) as scratch:
            write_sheets(sheets, scratch)
    elif suffix == ".gpkg":
        write_layers({name.lower(): frame for name, frame in tables.items()}, path, credits)
    else:
        write_table(next(iter(tables.values())), path, credits)


def latlon(shape: Any) -> Any:
    """A shape in WGS 84 as Leaflet takes it."""
    turned = shapely.transform(shape, lambda xy: xy[:, ::-1].round(7))
    return json.loads(shapely.to_geojson(turned))["coordinates"]


def add_style(document: ET.Element, name: str, colour: str, width: float = 1) -> None:
    style = add(document, "Style", id=name)
    icon = add_all(add(style, "IconStyle"), color=kml_colour(colour))
    # Google Earth's own white dot, since its yellow pin cannot be tinted.
    add(add(icon, "Icon"), "href", "https://maps.google.com/mapfiles/kml/shapes/shaded_dot.png")
    add_all(add(style, "LineStyle"), color=kml_colour(colour), width=width)
    add_all(add(style, "PolyStyle"), color=kml_colour(colour, "bf"))


def add_placemark(
    folder: ET.Element, name: str, lines: Iterable[str], style: str, cells: Mapping[Any, Any]
) -> ET.Element:
    """With a description, a viewer shows that and not `cells`, whose text it would take as HTML."""
    mark = add(folder, "Placemark")
    add_all(mark, name=name, description=balloon(*lines), styleUrl=f"#{style}")
    data = add(mark, "ExtendedData")
    for key, value in cells.items():
        if pd.isna(value) is not True:
            add(add(data, "Data", name=str(key)), "value", value)
    return mark


def add_shape(mark: ET.Element, shape: Any) -> None:
    """A point or polygons, on the ground."""
    if shape.geom_type == "Point":
        add(add(mark, "Point"), "coordinates", coordinates(shape))
        return
    parts = shapely.get_parts(shapely.orient_polygons(shape))
    parent = add(mark, "MultiGeometry") if len(parts) > 1 else mark
    for part in parts:
        add_polygon(parent, part)
