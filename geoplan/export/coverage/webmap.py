"""The coverage map."""

import base64
import math
import zlib
from itertools import islice
from typing import Any

import folium
import numpy as np
import shapely

from geoplan._types import Ints
from geoplan.export.coverage.bands import outlines
from geoplan.export.coverage.legends import Legend, legends
from geoplan.export.coverage.overlay import Canvas, grid_lonlat, png
from geoplan.export.coverage.packing import pack
from geoplan.export.pages.leaflet import (
    MOST_DOTS,
    data_url,
    new_map,
    run_script,
    scene_data,
    site_data,
    tile_layer,
)
from geoplan.export.wording import demand_line, indoor_line, percent, promise, title
from geoplan.geometry.crs import unwrap
from geoplan.network.coverage.mapping import Coverage
from geoplan.notes import Notes
from geoplan.radio.carrier import LTE_10_MHZ_RSRP_DB
from geoplan.radio.service import rsrp_gap_db
from geoplan.readers.logs.readings import load_readings
from geoplan.readers.tables.table import TableSource

_MOST_CELLS = 4_200_000


def coverage_map(
    result: Coverage, *, measurements: TableSource | None = None, tiles: str | None = "osm"
) -> folium.Map:
    """Make a web map that shows inline in a notebook and saves as one file.

    A generated scene starts with the base map off, since the real streets would not match it.

    Parameters
    ----------
    result : Coverage
        From `coverage`.
    measurements : str, path-like, DataFrame or Table, optional
        Readings to draw as dots on the web map, each in the colour of its level in dBm.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    folium.Map
        The layers and their legends, with a readout under the cursor.
    """
    summary = result.summary
    canvas = Canvas.around(result, web_mercator=True)
    west, south, east, north = canvas.bounds
    page = new_map(title(summary), canvas.bounds)
    images: list[Any] = []
    keys = []
    for legend in legends(result):
        index = legend.index(result)
        image = folium.raster_layers.ImageOverlay(
            data_url(png(canvas.warp(index), legend.colours)),
            [[south, west], [north, east]],
            name=legend.title,
            overlay=False,
            show=not images,
            opacity=0.85,
            class_name=f"gp-raster gp-{legend.layer.name}",
        )
        images.append(image.add_to(page))
        keys.append(_with_shares(legend, index))
    notes = Notes(list(summary["assumptions"]), list(summary["warnings"]))
    readings = [] if measurements is None else _readings(result, measurements, notes)
    data = _coverage_data(result)
    step = data["grid"]["step"]
    if step > 1:
        notes.assume("cursor-thinned", step=step)
    data |= {
        "summary": summary | notes.as_dict(),
        "bounds": [[south, west], [north, east]],
        "tiles": tile_layer(tiles),
        "scene": _scene(result),
        "readings": readings,
        "legends": keys,
    }
    run_script(page, "coverage.js", data, images=images)
    return page


def _coverage_data(result: Coverage) -> dict[str, Any]:
    summary = result.summary
    outside = outlines(result, (result.path_class > 0) & ~result.in_range, tolerance_cells=1.0)
    rings = shapely.get_rings(shapely.get_parts(list(outside.values()))) if outside else []
    return {
        "title": title(summary),
        "covered": percent(summary["covered_share"]),
        "promise": promise(summary),
        "indoorLine": f"{indoor_line(summary)} {demand_line(summary)}",
        "summary": summary,
        "extrapolated": [shapely.get_coordinates(ring)[:, ::-1].tolist() for ring in rings],
        "sites": site_data(result.deployment, summary["sites"]),
        "grid": _cursor_grid(result),
    }


def _with_shares(legend: Legend, index: Ints) -> dict[str, Any]:
    cells = legend.cells(index)
    shares = [percent(n / max(cells.sum(), 1)) for n in cells]
    entries = list(zip(legend.labels, legend.colours, shares, strict=True))
    return legend.as_json() | {"entries": entries}


def _cursor_grid(result: Coverage) -> dict[str, Any]:
    """The cells on their own grid, so that the page shows just what the GeoTIFF holds."""
    step = int(np.ceil(np.sqrt(result.rx_dbm.size / _MOST_CELLS)))
    header, planes = pack(result, step=step, compact=True)
    cells = base64.b64encode(zlib.compress(planes, 4)).decode()
    return header | _grid_mapping(result) | {"cells": cells}


def _grid_mapping(result: Coverage) -> dict[str, Any]:
    """Column and row as cubics in longitude and latitude: the page has no PROJ."""
    rows, cols = result.rx_dbm.shape
    col, row = (axis.ravel() for axis in np.meshgrid(*np.linspace(0, (cols, rows), 9).T))
    lon, lat = grid_lonlat(result, col, row)
    centre = [lon.mean(), lat.mean()]
    span = [np.ptp(lon), np.ptp(lat)]
    u = (lon - centre[0]) / span[0]
    v = (lat - centre[1]) / span[1]
    terms = np.column_stack([u**i * v**j for i in range(4) for j in range(4 - i)])
    fitted = np.linalg.lstsq(terms, np.column_stack([col, row]), rcond=None)[0]
    return {"centre": centre, "span": span, "toGrid": fitted.T.tolist()}


def _scene(result: Coverage) -> dict[str, Any]:
    area = result.deployment.area
    streets = result.deployment.streets
    lines = None if streets is None else streets.geometry.to_numpy()
    return scene_data(area, lines, result.target.outline)


def _readings(result: Coverage, measurements: TableSource, notes: Notes) -> list[list[Any]]:
    """Rows of latitude, longitude, level and label. A stop that has no level yet is drawn too."""
    deployment = result.deployment
    sites = result.deployment.sites
    readings = load_readings(measurements, sites, notes, for_drawing=True)
    budget_dbm = np.array([site.eirp_dbm + deployment.receiver.gain_dbi for site in sites])
    level = np.where(
        np.isnan(readings.rssi_dbm), budget_dbm[readings.site] - readings.loss_db, readings.rssi_dbm
    )
    # A dot takes the colours of the map, whose levels may be of the other kind.
    shift_db = np.array([site.rsrp_shift_db for site in sites])[readings.site]
    offset_db = np.array([rsrp_gap_db(s) or LTE_10_MHZ_RSRP_DB for s in sites])
    mapped = level + readings.rsrp * offset_db[readings.site] - shift_db
    labels = (
        f"Measured {'RSRP ' if rsrp else ''}{dbm:.1f} dBm"
        if np.isfinite(dbm) and (rsrp or shift)
        else ""
        for dbm, rsrp, shift in zip(level, readings.rsrp, shift_db, strict=True)
    )
    lon = unwrap(readings.lon, deployment.frame.centre_lon)
    step = math.ceil(len(lon) / MOST_DOTS)
    if step > 1:
        notes.assume("readings-thinned", step=step, readings=len(lon))
    return [
        [round(y, 7), round(x, 7), *((-999, "No signal") if silent else (_finite(dbm), label))]
        for y, x, dbm, label, silent in islice(
            zip(readings.lat, lon, mapped, labels, readings.silent, strict=True), 0, None, step
        )
    ]


def _finite(value: float) -> float | None:
    return None if np.isnan(value) else round(value, 1)
