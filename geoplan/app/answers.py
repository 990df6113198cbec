"""A plan and its map, as the page is sent them."""

import json
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from geoplan.app.background import failure
from geoplan.app.choices import choices, equipment, model_groups
from geoplan.app.draft import Draft
from geoplan.app.masts import described
from geoplan.app.planner import Planner
from geoplan.app.scenarios import name_in_use
from geoplan.app.shapes import edit_count
from geoplan.calibration.model.fitted import FittedModel
from geoplan.errors import InputError
from geoplan.export import palette
from geoplan.export.capacity import capacity_data
from geoplan.export.coverage.legends import legends
from geoplan.export.coverage.packing import pack
from geoplan.export.features import latlon
from geoplan.export.pages import leaflet as page
from geoplan.export.wording import site_line
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.network.coverage.layers import LAYERS, Bands
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import customers_are_on_roofs, without_loads
from geoplan.notes import Notes
from geoplan.notes.coded import identity
from geoplan.radio.mounting import NoRoofError
from geoplan.radio.service import Service
from geoplan.readers.scenes.extent import BeyondLayerError
from geoplan.readers.scenes.scene import sources

_RELEASED_PLANES = ("assured_dbm", "rx_dbm", "sinr_db", "sigma_db", "best_server")
# EOX published this year's mosaic under CC BY 4.0. Its later ones are not for commercial use.
_SATELLITE = {
    "url": "https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
    "credit": '<a href="https://cloudless.eox.at">EOxCloudless</a> by EOX IT Services GmbH '
    "(Contains modified Copernicus Sentinel data 2016), "
    '<a href="https://creativecommons.org/licenses/by/4.0/">CC BY 4.0</a>',
    "mostZoom": 14,
}


def explained(error: Exception, *, briefly: bool = False) -> str:
    """The library's words for a layer that ends too soon do not know of the planner's remedy."""
    if not isinstance(error, BeyondLayerError):
        return failure(error)
    remedy = "The scene does not reach far enough. Download it again under Area"
    return f"{remedy}, or move the mast." if briefly else f"{remedy}. ({error})"


def page_warnings(warnings: list[str]) -> dict[str, list[str]]:
    """With a key for each, by which the page leaves out those that it shows already."""
    return {"warnings": warnings, "warningKeys": [identity(text) for text in warnings]}


def state(planner: Planner) -> bytes:
    """A project that cannot be drawn still opens, so that it can be put right."""
    try:
        planner.refresh()
        return packed(planner, planner.project.plan, *planner.draw(planner.project.plan))
    except InputError as error:
        more = {"error": explained(error)}
        return packed(planner, planner.project.plan, None, Notes(quiet=True), more)


def adopted(planner: Planner, plan: Draft, result: Any = None, *, strict: bool = False) -> bytes:
    return packed(planner, *planner.adopt(plan, strict=strict), {"result": result})


def packed(
    planner: Planner,
    plan: Draft,
    mapped: Coverage | None,
    notes: Notes,
    more: dict[str, Any] | None = None,
) -> bytes:
    """The length of a JSON header, the header, and then the planes that it names."""
    project = planner.project
    live = planner.live
    setup = planner.setup_of(plan)
    notes.add(project.notes)
    for name in planner.unseen:
        notes.warn("changed-outside", file=name)
    planner.unseen = []
    faults = {name: explained(why, briefly=True) for name, why in live.faults.items()}
    tiles = page.tile_layer(setup.tiles)
    offered = choices(project, plan, setup.clients)
    header = {
        **{key: value for key, value in vars(plan).items() if key != "files"},
        "name": project.folder.name,
        "isDemo": planner.is_demo,
        "digest": planner.digest(plan),
        "canUndo": bool(project.past),
        "canRedo": bool(project.future),
        "calibrated": False,
        "reliability": setup.request.reliability,
        "receiver": vars(setup.receiver),
        "choices": offered,
        "modelGroups": model_groups(offered["models"]),
        "equipment": equipment(project),
        "masts": described(plan.sites),
        "scenario": name_in_use(plan),
        "faults": faults,
        "offRoof": [name for name, why in live.faults.items() if isinstance(why, NoRoofError)],
        "measurements": setup.measurements and setup.measurements.name,
        "tiles": tiles,
        "satellite": tiles and _SATELLITE,
        "centre": None,
        "target": None,
        "sceneFiles": sources(replace(setup.scene, edits=None)),
        "hasFootprints": planner.has_footprints,
        "sceneEdits": edit_count(plan),
        "generated": bool(live.area and live.area.generated),
        "sceneVersion": live.loads,
        "resultsVersion": planner.results.changes,
        "style": _style(),
        **notes.as_dict(),
        **page_warnings(notes.warnings),
        **(more or {}),
    }
    with suppress(InputError):  # the drawing has said why
        outline = planner.outline(plan)
        header |= {"centre": planner.centre(plan), "target": outline and latlon(outline)}
        header["calibrated"] = isinstance(planner.model(plan), FittedModel)
    planes = b""
    if mapped:
        summary = mapped.summary
        header["about"] = [site | {"line": site_line(site)} for site in summary["sites"]]
        header["recomputed"] = live.recomputed
        header["rsrpThreshold"] = summary["rsrp_threshold_dbm"]
        header["conditions"] = Service.from_summary(summary).describe(with_threshold=False)
        if header["target"]:
            on_roofs = bool(plan.settings.get("premises"))
        else:
            on_roofs = customers_are_on_roofs(summary)
        header["capacity"] = capacity_data(summary) | {"onRoofs": on_roofs}
        if on_roofs:  # the headline gives the roofs' loads, which differ from the map's
            header |= page_warnings(without_loads(notes.warnings))
        header["layers"], header["grid"], planes = _drawing(mapped)
    text = json.dumps(header, allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    return struct.pack("<I", len(text)) + text + planes


def _style() -> dict[str, Any]:
    """Part of the released answer. The page itself takes its colours from `layers`."""
    sinr = LAYERS["sinr_db"].legend
    assert isinstance(sinr, Bands)
    return {
        "classes": [[CLASS_NAMES[code], colour] for code, colour in palette.CLASS_COLOURS.items()],
        "servers": LAYERS["best_server"].palette,
        "below": palette.BELOW_COLOUR,
        "power": palette.ramp(7),
        "sinrEdges": sinr.edges,
        "sinr": palette.ramp(len(sinr.edges)),
    }


def corners(mapped: Coverage) -> list[list[float]]:
    """The north-west, north-east and south-west corners of the grid."""
    grid = mapped.target.grid
    east, south = grid.transform * (grid.cols, grid.rows)
    lon, lat = mapped.deployment.frame.to_lonlat(
        np.array([grid.west, east, grid.west]), np.array([grid.north, grid.north, south])
    )
    return list(np.column_stack([lat, lon]).tolist())


def _drawing(mapped: Coverage) -> tuple[list[dict[str, Any]], dict[str, Any], bytes]:
    """The layers on offer, the grid's header, and its planes."""
    offered = list(legends(mapped, in_planner=True))
    layers = [
        legend.as_json() | {"label": legend.layer.label or legend.layer.title or legend.layer.name}
        for legend in offered
    ]
    released = {name: mapped.layers[name] for name in _RELEASED_PLANES}
    header, planes = pack(mapped, [legend.layer for legend in offered], released)
    return layers, header | {"corners": corners(mapped), "cellKm2": mapped.target.cell_km2}, planes
