"""A drawn area or line."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84, Frame
from geoplan.notes import Notes
from geoplan.readers.points import POINT_FIELDS
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.layers import LayerSource, checked_crs, load_layer
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.positions import read_positions
from geoplan.readers.tables.table import TableSource, as_table, open_sheet
from geoplan.readers.vector import read_whole, reading
from geoplan.settings.maps import FARTHEST_M


def _load(
    source: LayerSource, what: str, dimension: int, frame: Frame, near: Any, notes: Notes
) -> tuple[str, Any]:
    layer = load_layer(source, what, Region(frame, near.buffer(FARTHEST_M)), notes)
    parts = shapely.get_parts(shapely.get_parts(layer.features.geometry.array))
    parts = parts[shapely.get_dimensions(parts) == dimension]
    if not len(parts):
        raise InputError(
            f"There is no {('line', 'polygon')[dimension - 1]} near the sites in {layer.name}. "
            "Draw one."
        )
    return layer.name, parts


def load_polygon(source: LayerSource, frame: Frame, near: Any, notes: Notes) -> Any:
    return shapely.union_all(_load(source, "areas", 2, frame, near, notes)[1])


def load_line(source: LayerSource, frame: Frame, start: Any, notes: Notes) -> Any:
    """One line, running away from `start`."""
    name, parts = _load(source, "lines", 1, frame, start, notes)
    line = shapely.line_merge(shapely.multilinestrings(parts))
    if line.geom_type != "LineString":
        raise InputError(f"{name} holds {len(line.geoms)} separate lines. Keep one.")
    first, last = shapely.distance(start, shapely.get_point(line, [0, -1]))
    return line if first <= last else line.reverse()


def centre_of_layer(source: LayerSource) -> tuple[Floats, Floats]:
    """Where an area is, for a job that has no sites yet: one longitude and latitude."""
    in_memory = isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries)
    name = "the area" if in_memory else str(source)
    layer: Any = source if in_memory else read_whole(source, "areas")
    shapes = layer.geometry[shapely.area(layer.geometry.array) > 0]
    if not len(shapes):
        raise InputError(f"There is no polygon in {name}. Draw one.")
    checked_crs(name, layer.crs, tuple(shapes.total_bounds))
    spot = shapes.iloc[:1].representative_point().to_crs(WGS84)
    return spot.x.to_numpy(), spot.y.to_numpy()


def centre_of_scene(scene: Scene) -> tuple[float, float] | None:
    """The latitude and longitude of the middle of some of its features, if it has any."""
    for source, layer in ((scene.osm, "lines"), (scene.buildings, None), (scene.streets, None)):
        if isinstance(source, str | Path):
            with suppress(InputError, ValueError), reading(Path(source)):
                some = pyogrio.read_dataframe(source, layer=layer, columns=[], max_features=5000)
                lon, lat = np.median(shapely.get_coordinates(some.to_crs(WGS84).geometry), axis=0)
                if np.isfinite(lat):
                    return float(lat), float(lon)
    return None


def centre_of_points(source: TableSource) -> tuple[Floats, Floats]:
    table = as_table(source)
    quiet_notes = Notes(quiet=True)
    sheet = open_sheet(table, "points", POINT_FIELDS, quiet_notes)
    lon, lat = read_positions(Columns(sheet, POINT_FIELDS, table, quiet_notes))
    if np.isnan(lat).all():
        raise InputError(f"{sheet.name} has no positions. Give lat and lon.")
    middle = np.argsort(lat)[[np.isfinite(lat).sum() // 2]]
    return lon[middle], lat[middle]
