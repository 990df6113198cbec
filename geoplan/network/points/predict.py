"""Path classes and levels at given points."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints, Numbers, Progress
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.survey.drift import as_taken
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Paths, class_names
from geoplan.models.base import Model
from geoplan.network.engine import Network
from geoplan.network.job import Job
from geoplan.network.points.serving import heights_of, serve_points, service_values
from geoplan.network.result_notes import note_points
from geoplan.network.signals import Signals
from geoplan.notes import Notes
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.logs.levels import LEVEL_FIELDS
from geoplan.readers.logs.readings import INDOOR, marked_indoor
from geoplan.readers.points import Points, load_points
from geoplan.readers.scenes.scene import Scene, sources
from geoplan.readers.tables.columns import ForgivingColumns
from geoplan.readers.tables.fields import match
from geoplan.readers.tables.table import Table, TableSource

_GEOMETRY = ("site_id", "distance_m", "azimuth_deg", "path_class", "indoor")
_LEVELS = ("path_loss_db", "rx_dbm", "sigma_db", "in_range")
_OBSTRUCTION = (
    "fresnel_clearance",
    "diffraction_db",
    "buildings_crossed",
    "building_depth_m",
    "foliage_depth_m",
)
_KEPT = {
    "distance_m": float,
    "azimuth_deg": float,
    "path_loss_db": float,
    "sigma_db": float,
    "fresnel_clearance": float,
    "diffraction_db": float,
    "building_depth_m": float,
    "foliage_depth_m": float,
    "path_class": int,
    "buildings_crossed": int,
    "indoor": bool,
    "in_range": bool,
}


def predict_points(job: Job, points: TableSource, progress: Progress | None) -> gpd.GeoDataFrame:
    notes = job.notes
    network, located, signals = _serve(job, points, notes, progress)
    any_indoors = bool(signals.kept["indoor"].any())
    note_points(network, signals.transmitter, signals.kept["in_range"], any_indoors, notes)
    if job.has_technology:
        signals.budget.note(notes)
    columns = (*_GEOMETRY, *_LEVELS, *_OBSTRUCTION, *service_values(signals))
    result = _attach(located, network, signals, columns)
    result.attrs.update(notes.as_dict(), sites=[each.describe() for each in network.transmitters])
    return result


def classify(
    sites: TableSource,
    points: TableSource,
    scene: Scene | None = None,
    *,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
) -> gpd.GeoDataFrame:
    """Find what blocks the path to each point.

    The best server of a point is chosen with the default model.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    points : path, DataFrame or Table
        A row for each receiver, with `lat` and `lon`, or with `distance_m` and `azimuth_deg` from
        its site. A row with no `site_id` gets its best server.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.

    Returns
    -------
    GeoDataFrame
        The rows of `points`, on the same index, with `site_id`, `distance_m`, `azimuth_deg` (from
        true north), `path_class` (LOS, NLOS-building, NLOS-tree or NLOS-terrain), `indoor`,
        `fresnel_clearance`, `diffraction_db`, `buildings_crossed`, `building_depth_m` and
        `foliage_depth_m`. `Link` explains each. An input column that a result would replace is kept
        as ``input_<name>``. `attrs` holds the lists "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    A building 30 m high stands about 55 m east of a 10 m mast.

    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> import shapely
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 10}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> block = shapely.box(-78.4995, -0.0001, -78.4993, 0.0001)
    >>> buildings = gpd.GeoDataFrame({"height_m": [30]}, geometry=[block], crs=4326)
    >>> points = pd.DataFrame({"distance_m": 100, "azimuth_deg": [90, 270]})
    >>> geoplan.classify(sites, points, geoplan.Scene(buildings=buildings)).path_class.tolist()
    ['NLOS-building', 'LOS']
    """
    job = Job.read(sites, scene, "auto", Receiver(rx_height_m))
    network, located, signals = _serve(job, points, Notes(quiet=True), None)
    result = _attach(located, network, signals, (*_GEOMETRY, *_OBSTRUCTION))
    result.attrs.update(job.notes.as_dict())
    return result


def _serve(
    job: Job, points: TableSource, model_notes: Notes, progress: Progress | None
) -> tuple[Network, Points, Signals]:
    scene = job.scene
    notes = job.notes
    located = load_points(points, job.sites, job.notes)
    network, x, y = job.network_to(located, model_notes, with_interferers=job.has_technology)
    heights_m = heights_of(located, network, x, y, notes)
    walk = as_walk(located, job.model, network.area, x, y, heights_m, notes)
    if walk:
        x = walk.x
        y = walk.y
    # The scene decides the class of a plain point. A survey's own labels hold, as in its fit.
    if sources(scene) and not walk:
        given = np.zeros(len(x), int)
    else:
        given = located.given_classes()
    if given.any():
        notes.assume("points-give-path-class", rows=np.count_nonzero(given))
    stated = [
        name for name in ("frequency_mhz", "tx_height_m") if name in located.columns.sheet.cells
    ]
    if stated:
        notes.warn("point-columns-unused", stated=stated)
    if sources(scene) and located.unaimed.any():
        notes.warn("direction-guessed")

    devices = located.columns.text("device") if located.columns.has("device") else None

    def adjust(rows: Ints, paths: Paths) -> Paths:
        named = None if devices is None else devices[rows]
        paths = replace(paths.with_classes(given[rows]), device=named)
        return replace(paths, indoor=walk.indoor[rows]) if walk else paths

    signals = serve_points(
        network,
        job.service,
        x,
        y,
        _KEPT,
        located.site,
        progress=progress,
        adjust=adjust,
        heights_m=heights_m,
    )
    return network, located, signals


def _attach(
    points: Points, network: Network, signals: Signals, names: Sequence[str]
) -> gpd.GeoDataFrame:
    values = signals.kept | service_values(signals)
    values["site_id"] = network.site_ids[signals.transmitter]
    values["rx_dbm"] = signals.rx_dbm
    values["path_class"] = class_names(signals.kept["path_class"])
    # To the millimetre, so that a stop laid out at 70 m comes back as 70.
    values["distance_m"] = signals.kept["distance_m"].round(3)
    values["azimuth_deg"] = signals.kept["azimuth_deg"].round(3) % 360
    frame = points.as_frame()
    for name in names:
        if name in frame and not _repeats(frame[name], values[name]):
            kept = f"input_{name}"
            while kept in frame:
                kept = f"input_{kept}"
            frame = frame.rename(columns={name: kept})
        frame[name] = values[name]
    return frame[[*frame.columns.drop("geometry"), "geometry"]]


def _repeats(given: pd.Series, result: np.ndarray) -> bool:
    """Whether an input column says nothing that the result does not."""
    blank = (given.isna() | (given == "")).to_numpy()
    if result.dtype == float and pd.api.types.is_numeric_dtype(given):
        same = np.isclose(given.to_numpy(float, na_value=np.nan), result, rtol=0, atol=0.02)
    else:
        same = given.astype(str).to_numpy() == result.astype(str)
    return bool(np.all(blank | same))


class Walk(NamedTuple):
    x: Floats
    y: Floats
    indoor: Bools


def as_walk(
    points: Points, model: Model, area: Area, x: Floats, y: Floats, height_m: Numbers, notes: Notes
) -> Walk | None:
    """None for plain points, which are indoors wherever they fall inside a building."""
    if not (isinstance(model, FittedModel) and model.format_version > 1 and _has_levels(points)):
        return None
    sheet = points.columns.sheet
    indoor = marked_indoor(ForgivingColumns(sheet, [INDOOR], Table(sheet.cells), notes))
    return Walk(*as_taken(model.method, area, x, y, height_m, indoor, ~points.unaimed, notes))


def _has_levels(points: Points) -> bool:
    cells = points.columns.sheet.cells
    if "rx_dbm" in cells and "sigma_db" in cells:  # an earlier prediction
        return False
    for header in cells:
        if header == "path_loss_db":
            return True
        # A column named "level" or "power" may be something else, but then it is not negative.
        if any(match(header, field) for field in LEVEL_FIELDS[:2]):
            negative = cells[header].iloc[:200].astype(str).str.match(r"\s*<?\s*[-−]\d\d")
            if np.any(negative):
                return True
    return False
