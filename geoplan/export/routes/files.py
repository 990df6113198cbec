"""A route as GPX, KML, GeoJSON, a map or a field sheet."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import pandas as pd
import shapely

from geoplan._types import FilePath
from geoplan._version import __version__
from geoplan.export.coverage import kml
from geoplan.export.palette import CLASS_COLOURS
from geoplan.export.tables import check_suffix, csv_text, write_table, write_workbook
from geoplan.export.wording import route_title, stop_line, walk_name
from geoplan.export.xml import add, add_all, balloon, to_bytes
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.readers.logs.readings import LEVEL_FIELDS
from geoplan.readers.tables.fields import match, words
from geoplan.routes.route import Route
from geoplan.writing.atomic import staged_file

SUFFIXES = (".gpx", ".kml", ".geojson", ".csv", ".xlsx", ".html")
_TO_FILL = ("rsrp_dbm", "rssi_min_dbm", "rssi_dbm", "rssi_max_dbm", "device", "notes")


def write_route(route: Route, path: FilePath, *, tiles: str | None = "osm") -> list[Path]:
    """Write a route in the format that the name's ending asks for.

    CSV and xlsx are field sheets, which `fit` reads once filled in. GeoJSON puts the walks in a
    second file, ending in -walk. HTML is a map that takes the readings on a phone.

    Parameters
    ----------
    route : Route
        From `route`.
    path : str or path-like
        Ends in .gpx, .kml, .geojson, .csv, .xlsx or .html.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}. Only for .html.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    target = Path(path)
    suffix = check_suffix(path, SUFFIXES)
    with staged_file(target) as file:
        if suffix == ".html":
            from geoplan.export.routes.webmap import route_page

            file.write_text(route_page(route, tiles), "utf-8")
        else:
            _WRITERS[suffix](route, file)
        names = sorted((written.name for written in file.parent.iterdir()), reverse=True)
    return [target.parent / name for name in names]


def field_sheet(route: Route) -> pd.DataFrame:
    sheet = pd.DataFrame(route.stops.drop(columns="geometry")).round({"lat": 9, "lon": 9})
    taken = {"".join(words(name)) for name in sheet}
    # A blank mean would hide the readings that came with the candidates.
    has_levels = any(match(name, field) for name in sheet for field in LEVEL_FIELDS)
    as_rsrp = sheet.get("expected_rsrp_dbm", pd.Series([None])).notna()
    needless = {"rsrp": has_levels or not as_rsrp.any(), "rssi": has_levels or as_rsrp.all()}
    blanks = [n for n in _TO_FILL if "".join(words(n)) not in taken and not needless.get(n[:4])]
    return sheet.assign(**dict.fromkeys(blanks, None))


def _places(route: Route) -> list[Any]:
    return list(route.stops.drop_duplicates("stop").itertuples())


def _gpx(route: Route, path: Path) -> None:
    def position(lon: float, lat: float) -> dict[str, str]:
        return {"lat": f"{lat:.8f}", "lon": f"{(round(lon, 8) + 180) % 360 - 180:.8f}"}

    root = ET.Element(
        "gpx",
        xmlns="http://www.topografix.com/GPX/1/1",
        version="1.1",
        creator=f"geoplan {__version__}",
    )
    metadata = add_all(add(root, "metadata"), name=route_title(route.summary))
    credits = route.summary.get("credits")
    if credits:
        add(metadata, "desc", " ".join(credits))
    for stop in _places(route):
        point = add(root, "wpt", **position(stop.lon, stop.lat))
        add_all(point, name=f"{stop.stop:03}", desc=stop_line(stop), type=stop.expected_class)
    for walk in route.walks.itertuples():
        segment = add(add_all(add(root, "trk"), name=walk_name(walk, len(route.walks))), "trkseg")
        for lon, lat in shapely.get_coordinates(walk.geometry):
            add(segment, "trkpt", **position(lon, lat))
    path.write_bytes(to_bytes(root))


def _kml(route: Route, path: Path) -> None:
    summary = route.summary
    root, document = kml.start_document(
        route_title(summary),
        *summary["warnings"],
        *summary["assumptions"],
        *summary.get("credits", ()),
    )
    for code, name in CLASS_NAMES.items():
        add(
            add(add(document, "Style", id=name), "IconStyle"),
            "color",
            kml.kml_colour(CLASS_COLOURS[code]),
        )
    folder = add_all(add(document, "Folder"), name="Stops")
    for stop in _places(route):
        mark = add_all(
            add(folder, "Placemark"),
            name=stop.stop,
            description=balloon(stop_line(stop)),
            styleUrl=f"#{stop.expected_class}",
        )
        add(add(mark, "Point"), "coordinates", f"{stop.lon:.8f},{stop.lat:.8f}")
    folder = add_all(add(document, "Folder"), name="Walks")
    for walk in route.walks.itertuples():
        mark = add_all(add(folder, "Placemark"), name=walk_name(walk, len(route.walks)))
        add_all(add(add(mark, "Style"), "LineStyle"), color=kml.kml_colour("#1f5fa8"), width=3)
        add_all(add(mark, "LineString"), tessellate=1, coordinates=kml.coordinates(walk.geometry))
    path.write_bytes(to_bytes(root))


def _geojson(route: Route, path: Path) -> None:
    credits = route.summary.get("credits", ())
    write_table(route.stops, path, credits)
    write_table(route.walks, path.with_stem(f"{path.stem}-walk"), credits)


_WRITERS: dict[str, Callable[[Route, Path], object]] = {
    ".gpx": _gpx,
    ".kml": _kml,
    ".geojson": _geojson,
    ".csv": lambda route, path: path.write_text(csv_text(field_sheet(route)), "utf-8"),
    ".xlsx": lambda route, path: write_workbook(field_sheet(route), path, to_fill=_TO_FILL),
}
