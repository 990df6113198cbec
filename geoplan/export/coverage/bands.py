"""Coverage bands as polygons."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import features

from geoplan._types import Bools, Ints
from geoplan.export.coverage.legends import legend_of, row_of
from geoplan.export.coverage.overlay import grid_lonlat
from geoplan.network.coverage.mapping import Coverage

# Larger rasters are thinned, and busier ones lose their specks: no viewer copes with their
# outlines.
_MOST_CELLS_ACROSS = 2048
_MOST_EDGES = 300_000
_SMALLEST_CELLS = 64


@dataclass(frozen=True)
class PowerBand:
    label: str
    colour: str
    min_dbm: float
    max_dbm: float | None
    area_km2: float
    shape: Any
    """A MultiPolygon in longitude and latitude."""


def outlines(result: Coverage, index: Ints | Bools, tolerance_cells: float = 0.0) -> dict[int, Any]:
    """For each non-zero value, its cells as a MultiPolygon with unwrapped longitudes."""
    step = math.ceil(max(index.shape) / _MOST_CELLS_ACROSS)
    thinned = np.ascontiguousarray(index[step // 2 :: step, step // 2 :: step], dtype=np.uint8)
    if np.count_nonzero(thinned[:, 1:] != thinned[:, :-1]) > _MOST_EDGES:
        thinned = features.sieve(thinned, _SMALLEST_CELLS)
    found: dict[int, list[Any]] = {}
    for shape, value in features.shapes(thinned, mask=thinned > 0):
        shell, *holes = map(np.array, shape["coordinates"])
        found.setdefault(int(value), []).append(shapely.polygons(shell, _rings(holes)))

    def finish(parts: list[Any]) -> Any:
        whole = shapely.multipolygons(parts)
        if tolerance_cells:
            whole = shapely.simplify(whole, tolerance_cells)
        # A long straight edge would bow away from the corners that touch it once projected.
        whole = shapely.transform(
            shapely.segmentize(whole, 64),
            lambda col, row: tuple(np.round(grid_lonlat(result, col * step, row * step), 7)),
            interleaved=False,
        )
        return shapely.multipolygons(shapely.get_parts(shapely.orient_polygons(whole)))

    return {value: finish(parts) for value, parts in sorted(found.items())}


def _rings(holes: list[Any]) -> list[Any] | None:
    return [shapely.linearrings(hole) for hole in holes] or None


def power_bands(result: Coverage) -> list[PowerBand]:
    """The bands of the covered cells, strongest first. They follow the cells' edges."""
    legend = legend_of(row_of(result, "rx_dbm"), result)
    index = legend.index(result)
    edges = legend.edges or []
    cells = np.r_[0, legend.cells(index)]
    km2_a_cell = result.summary["area_km2"] / cells[1:].sum()
    return [
        PowerBand(
            f"{legend.labels[value - 1]} (dBm)",
            legend.colours[value - 1],
            edges[value - 2],
            edges[value - 1] if value <= len(edges) else None,
            round(float(cells[value] * km2_a_cell), 6),
            _cut_at_antimeridian(shape),
        )
        for value, shape in reversed(outlines(result, index * (index > 1)).items())
    ]


def _cut_at_antimeridian(shape: Any) -> Any:
    """As RFC 7946 asks, and as KML needs."""
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return shape
    parts = []
    for turn in (-360.0, 0.0, 360.0):
        moved = shapely.make_valid(shapely.transform(shape, lambda xy, t=turn: np.add(xy, (t, 0))))
        inside = shapely.get_parts(moved.intersection(shapely.box(-180, -90, 180, 90)))
        parts += [part for part in shapely.get_parts(inside) if part.area > 0]
    return shapely.orient_polygons(shapely.multipolygons(parts))


def write_holes(result: Coverage, path: Path) -> None:
    frame = result.deployment.frame
    holes = result.holes
    shapes = shapely.transform(
        shapely.segmentize(holes.geometry.to_numpy(), 100),
        lambda x, y: tuple(np.round(frame.to_lonlat(x, y), 7)),
        interleaved=False,
    )
    _write_features(
        holes.drop(columns="geometry").to_dict("records"),
        map(_cut_at_antimeridian, shapely.orient_polygons(shapes)),
        path,
        result.summary["credits"],
    )


def _write_features(
    properties: Iterable[dict[str, Any]], shapes: Iterable[Any], path: Path, credits: list[str]
) -> None:
    listed = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(own)},"geometry":{shapely.to_geojson(shape)}}}'
        for own, shape in zip(properties, shapes, strict=True)
    )
    more = f',"attribution":{json.dumps(" ".join(credits))}' if credits else ""
    path.write_text(f'{{"type":"FeatureCollection","features":[\n{listed}\n]{more}}}\n', "utf-8")


def write_geojson(bands: list[PowerBand], path: Path, credits: list[str]) -> None:
    names = ("label", "min_dbm", "max_dbm", "area_km2")
    properties = (
        {name: getattr(band, name) for name in names} | {"fill": band.colour} for band in bands
    )
    _write_features(properties, (band.shape for band in bands), path, credits)
