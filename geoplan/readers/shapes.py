"""A drawn area or line."""

from typing import Any

import shapely

from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers.extent import Region
from geoplan.readers.layers import LayerSource, load_layer
from geoplan.readers.points import FARTHEST_M
from geoplan.scene.crs import Frame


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
