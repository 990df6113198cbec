"""The coverage map."""

from typing import Any

import folium
import numpy as np
import shapely

from geoplan.export.bands import outlines
from geoplan.export.overlay import Canvas, png
from geoplan.export.page import data_url, new_map, run_script, scene_data, tile_layer
from geoplan.export.palette import Theme, power_edges, themes
from geoplan.export.readout import readout_data
from geoplan.export.wording import indoor_line, percent, site_line, title
from geoplan.models.inputs import CLASS_NAMES
from geoplan.notes import Notes
from geoplan.planning.coverage import Coverage
from geoplan.readers.points import load_points
from geoplan.readers.table import TableSource
from geoplan.scene.crs import unwrap


def coverage_map(
    result: Coverage, *, measurements: TableSource | None = None, tiles: str | None = "osm"
) -> folium.Map:
    """A folium map that shows inline in a notebook and saves as one file.

    `tiles` is "osm", None, or a URL with {z}, {x} and {y}. A generated scene starts with the
    tiles off, since the real streets would not match it.
    """
    summary = result.summary
    canvas = Canvas.around(result, web_mercator=True)
    west, south, east, north = canvas.bounds
    page = new_map(title(summary), canvas.bounds)
    layers = themes(result)
    images = [
        folium.raster_layers.ImageOverlay(
            data_url(png(canvas.warp(theme.index), theme.colours)),
            [[south, west], [north, east]],
            name=theme.title,
            overlay=False,
            show=k == 0,
            opacity=0.85,
            class_name=f"gp-raster gp-{theme.key}",
        ).add_to(page)
        for k, theme in enumerate(layers)
    ]
    data = coverage_data(result, layers) | {
        "bounds": [[south, west], [north, east]],
        "tiles": tile_layer(tiles),
        "scene": _scene(result),
        "readings": [] if measurements is None else _readings(result, measurements),
    }
    run_script(page, "coverage.js", data, images=images)
    return page


def coverage_data(result: Coverage, layers: list[Theme]) -> dict[str, Any]:
    summary = result.summary
    outside = outlines(result, (result.path_class > 0) & ~result.in_range, tolerance_cells=1.0)
    rings = shapely.get_rings(shapely.get_parts(list(outside.values()))) if outside else []
    return {
        "title": title(summary),
        "covered": percent(summary["covered_share"]),
        "indoorLine": indoor_line(summary),
        "summary": summary,
        "edges": power_edges(result),
        "classNames": CLASS_NAMES,
        "legends": [_legend(theme) for theme in layers],
        "extrapolated": [shapely.get_coordinates(ring)[:, ::-1].tolist() for ring in rings],
        "sites": _sites(result),
        "grid": readout_data(result),
    }


def _legend(theme: Theme) -> dict[str, Any]:
    cells = np.bincount(theme.index.ravel(), minlength=len(theme.labels) + 1)[1:]
    shares = [percent(n / cells.sum()) for n in cells]
    entries = list(zip(theme.labels, theme.colours, shares, strict=True))
    return {"title": theme.title, "entries": entries, "ordered": theme.ordered}


def _sites(result: Coverage) -> list[dict[str, Any]]:
    network = result._network
    lon, lat = network.area.frame.to_lonlat(
        *np.array([(station.mast.x, station.mast.y) for station in network.stations]).T
    )
    return [
        site | {"lat": lat[k], "lon": lon[k], "line": site_line(site)}
        for k, site in enumerate(result.summary["sites"])
    ]


def _scene(result: Coverage) -> dict[str, Any]:
    network, streets = result._network, result._streets
    masts = shapely.points([(station.mast.x, station.mast.y) for station in network.stations])
    within = shapely.union_all(shapely.buffer(masts, result.summary["radius_m"], quad_segs=24))
    lines = None if streets is None else streets.geometry.to_numpy()
    return scene_data(network.area, lines, within)


def _readings(result: Coverage, measurements: TableSource) -> list[list[float | None]]:
    network = result._network
    points = load_points(measurements, [station.site for station in network.stations], Notes())
    frame = points.as_frame()
    level = frame["rssi_dbm"] if "rssi_dbm" in frame else np.full(len(frame), np.nan)
    lon = unwrap(points.lon, network.area.frame.centre_lon)
    return [
        [round(y, 7), round(x, 7), None if np.isnan(dbm) else float(dbm)]
        for y, x, dbm in zip(points.lat, lon, level, strict=True)
    ]
