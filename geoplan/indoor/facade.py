"""From an outdoor site, through the facade."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geoplan._types import Floats, Ints
from geoplan.calibration.model.choice import ModelSource, resolve_model, scene_for
from geoplan.geometry.area import Area
from geoplan.indoor.crossings import count_walls
from geoplan.indoor.models import NEAREST_M, IndoorModel
from geoplan.indoor.tables import IndoorSite
from geoplan.indoor.walls import Walls
from geoplan.network.engine import deploy
from geoplan.notes import Notes
from geoplan.notes.coded import code_of
from geoplan.radio.clients import Receiver
from geoplan.readers.points import ANY_SITE
from geoplan.readers.scenes.extent import region_of_paths
from geoplan.readers.scenes.scene import Scene, load_area

FIELDS = {
    "rx_dbm": float,
    "path_loss_db": float,
    "distance_m": float,
    "walls": int,
    "floors": int,
    "in_range": bool,
}
_STANDOFF_M = 0.3


def outdoor_area(
    walls: Walls, every: list[IndoorSite], scene: Scene | None, model: ModelSource, notes: Notes
) -> Area | None:
    """The outdoor scene, without the building that the plan draws."""
    sites = [each.site for each in every if each.outdoors]
    hull = walls.hull
    if not sites or walls.frame is None:
        return None
    x, y = shapely.get_coordinates(hull.envelope.buffer(1)).T
    region = region_of_paths(walls.frame, sites, x, y, np.full(len(x), ANY_SITE))
    scene = scene_for(resolve_model(model), scene or Scene())
    area = load_area(scene, sites, region.with_neighbourhood(sites), notes)
    built = area.buildings
    shared_m2 = shapely.area(shapely.intersection(built.footprints, hull))
    others = shared_m2 < 0.3 * np.minimum(shapely.area(built.footprints), hull.area)
    notes.assume("outdoor-site-through-facade")
    kept = built.take(others)
    return replace(area, buildings=kept)


def facade_model(model: IndoorModel) -> IndoorModel:
    """Only multi-wall has a loss for each material."""
    return model if model.form == "multi-wall" else IndoorModel(format_version=model.format_version)


def through_facade(
    walls: Walls,
    each: IndoorSite,
    indoors: Receiver,
    models: tuple[IndoorModel, ModelSource],
    area: Area,
    places: tuple[Floats, Floats, Ints],
    notes: Notes,
) -> dict[str, Any]:
    """`FIELDS` for an outdoor site. `models` are the indoor one and the outdoor one."""
    model, outdoor = models
    x, y, floor = places
    found: dict[str, Any] = {name: np.zeros(len(x), kind) for name, kind in FIELDS.items()}
    outdoor = resolve_model(outdoor)
    by_wall = facade_model(model)
    mhz = each.site.frequency_mhz
    losses_db = np.array([by_wall.value(material, mhz) for material in walls.materials])
    for level in np.unique(floor).tolist():
        rows = np.flatnonzero(floor == level)
        height_m = max(level, 0) * walls.floor_height_m + indoors.height_m
        receiver = replace(indoors, height_m=height_m)
        quiet_notes = Notes(quiet=True)
        network = deploy([each.site], area, outdoor, receiver, quiet_notes)
        mast = network.transmitters[0].mast
        counts = np.zeros((len(losses_db), len(rows)), np.int32)
        whole = np.zeros(len(rows)), np.ones(len(rows))
        first = count_walls(
            walls.obstacles[level], (mast.x, mast.y), (x[rows], y[rows]), whole, counts
        )
        east = x[rows] - mast.x
        north = y[rows] - mast.y
        level_m = np.maximum(np.hypot(east, north), NEAREST_M)
        first = np.where(first < 1, np.maximum(first - _STANDOFF_M / level_m, 0), 1)
        facade = mast.x + first * east, mast.y + first * north
        at = network.best_server(*facade, {"path_loss_db": float, "in_range": bool})
        # The receiver is described once, by its height above its own floor.
        of_receiver = ("receiver", "receiver-on-roofs")
        others = [text for text in quiet_notes.assumptions if code_of(text) not in of_receiver]
        notes.add(Notes(others, quiet_notes.warnings))
        drop_m = mast.height_m - height_m
        distance_m = np.hypot(level_m, drop_m)
        spreading = distance_m / np.maximum(np.hypot(first * level_m, drop_m), NEAREST_M)
        inside_db = losses_db @ counts + 20 * np.log10(spreading)
        values = (
            at.rx_dbm - inside_db,
            at.kept["path_loss_db"] + inside_db,
            distance_m,
            counts.sum(axis=0),
            0,
            at.kept["in_range"] & (level >= 0),
        )
        for name, value in zip(FIELDS, values, strict=True):
            found[name][rows] = value
    return found
