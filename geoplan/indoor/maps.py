"""Indoor levels at points and over floors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from pyproj import CRS

from geoplan._types import Bools, Floats
from geoplan._version import __version__
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError
from geoplan.indoor.building import (
    Building,
    IndoorSource,
    PlanSource,
    open_model,
    overlay,
)
from geoplan.indoor.facade import FIELDS
from geoplan.indoor.tables import load_indoor_points
from geoplan.network.coverage.grid import Grid, Patch
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.radio.service import ServiceRequest
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

SUMMARY_VERSION = 1
_MOST_CELLS = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class IndoorCoverage:
    """The rasters of the best server on each floor, as `coverage` returns them.

    Attributes
    ----------
    crs : pyproj.CRS or None
        The coordinate system of the rasters. It is None for a plan in local coordinates.
    transform : affine.Affine
        It turns a column and a row into x and y, in metres.
    rx_dbm : dict of int to ndarray
        The received power on each floor, in dBm, with north up. It is NaN outside the walls' hull.
    in_range : dict of int to ndarray
        For each floor, False where the model is used outside its valid range.
    summary : dict
        The main keys are "model", "coefficients", "sigma_db", "resolution_m", "threshold_dbm",
        "covered_share" (0 to 1), "floors", "assumptions" and "warnings". Each of "floors" has
        its "covered_share", its "sigma_db", and the "sigma_share" of it where that error holds.
        A "sigma_db" is None where nothing was measured, and overall if it is so on any floor.
    building : Building
        The walls and the sites. It is for the exporters, and may change.
    """

    crs: CRS | None
    transform: rasterio.Affine
    rx_dbm: dict[int, Floats]
    in_range: dict[int, Bools]
    summary: dict[str, Any]
    building: Building = field(kw_only=True)


def predict(
    plan: PlanSource,
    sites: TableSource,
    points: TableSource,
    scene: Scene | None = None,
    *,
    model: IndoorSource = "multi-wall",
    coefficients: Mapping[str, float] | None = None,
    outdoor_model: ModelSource = "auto",
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> pd.DataFrame:
    """Predict the received power at points on a floor plan.

    Parameters
    ----------
    plan : FloorPlan, path or GeoDataFrame
        The walls. See `FloorPlan`.
    sites : path, DataFrame or Table
        A row for each antenna, with `x` and `y` on the plan (or `lat` and `lon`), `height_m` above
        its floor, `frequency_mhz`, `power_dbm` and an optional `floor`.
    points : path, DataFrame or Table
        A row for each receiver, with `x` and `y` (or `lat` and `lon`) and an optional `floor`. A
        row with no `site_id` gets its best server.
    scene : Scene, optional
        The surroundings, for sites that stand outside a georeferenced plan.
    model : str, path or IndoorModel, default "multi-wall"
        The name of a form (see `IndoorModel`), a model, or its JSON file.
    coefficients : mapping of str to float, optional
        Values that replace the model's own, such as ``{"wall": 5}`` for 5 dB a wall.
    outdoor_model : str, path or FittedModel, default "auto"
        The model for the path from an outdoor site to the building.
    rx_height_m : float, default 1.5
        The receiver's height above its floor, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    DataFrame
        The rows of `points`, with `floor`, `site_id`, `rx_dbm`, `path_loss_db`, `distance_m`,
        `walls` and `floors` (how many the ray crosses), and `in_range`. `attrs` holds the lists
        "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    At 1 GHz, free space loses 52.45 dB in 10 m, and this wall adds 5 dB.

    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> import shapely
    >>> from geoplan import indoor
    >>> rooms = [shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10)]
    >>> plan = gpd.GeoDataFrame(geometry=rooms)
    >>> site = {"id": "a", "x": 1, "y": 5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 20}])
    >>> points = pd.DataFrame({"x": [11], "y": [5]})
    >>> result = indoor.predict(plan, sites, points, model="multi-wall", coefficients={"wall": 5})
    >>> result.walls.tolist(), result.path_loss_db.round(2).tolist()
    ([1], [57.45])
    """
    chosen = open_model(model)
    building = Building.load(plan, sites, Receiver(rx_height_m, rx_gain_dbi), chosen.format_version)
    chosen = overlay(chosen, coefficients, building.walls)
    positions = load_indoor_points(points, building.walls, building.sites, building.notes)
    found = building.serve(
        chosen, (scene, outdoor_model), (positions.x, positions.y, positions.floor), positions.site
    )
    table = positions.cells.assign(
        floor=positions.floor,
        site_id=[building.sites[k].site.id for k in found["site"]],
        **{
            name: found[name].round(3) if kind is float else found[name]
            for name, kind in FIELDS.items()
        },
    )
    table.attrs.update(building.notes.as_dict())
    return table


def coverage(
    plan: PlanSource,
    sites: TableSource,
    scene: Scene | None = None,
    *,
    resolution_m: float = 0.2,
    model: IndoorSource = "multi-wall",
    coefficients: Mapping[str, float] | None = None,
    outdoor_model: ModelSource = "auto",
    device: str | None = None,
    threshold_dbm: float | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> IndoorCoverage:
    """Map the received power on each floor. Each cell equals `predict` at its centre.

    Parameters
    ----------
    plan : FloorPlan, path or GeoDataFrame
        The walls. See `FloorPlan`.
    sites : path, DataFrame or Table
        A row for each antenna, with `x` and `y` on the plan (or `lat` and `lon`), `height_m` above
        its floor, `frequency_mhz`, `power_dbm` and an optional `floor`.
    scene : Scene, optional
        The surroundings, for sites that stand outside a georeferenced plan.
    resolution_m : float, default 0.2
        The side of a cell, in metres.
    model : str, path or IndoorModel, default "multi-wall"
        The name of a form (see `IndoorModel`), a model, or its JSON file.
    coefficients : mapping of str to float, optional
        Values that replace the model's own, such as ``{"wall": 5}`` for 5 dB a wall.
    outdoor_model : str, path or FittedModel, default "auto"
        The model for the path from an outdoor site to the building.
    device : str, optional
        "wifi", "wifi-voice", "lte", "lora" or "lora-sf12". It supplies the usual values for that
        kind of receiver.
    threshold_dbm : float, optional
        The weakest level that counts as covered, in dBm. The default is the device's, or -90.
    rx_height_m : float, default 1.5
        The receiver's height above its floor, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    IndoorCoverage
        The rasters and their summary. `write_coverage` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    A wall of 60 dB leaves only one of two equal rooms covered.

    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> import shapely
    >>> from geoplan import indoor
    >>> rooms = [shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10)]
    >>> plan = gpd.GeoDataFrame(geometry=rooms)
    >>> site = {"id": "a", "x": 1, "y": 5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 20}])
    >>> result = indoor.coverage(
    ...     plan, sites, model="multi-wall", coefficients={"wall": 60}, threshold_dbm=-70
    ... )
    >>> round(result.summary["covered_share"], 1)
    0.5
    """
    check_range("resolution", resolution_m, high=100)
    chosen = open_model(model)
    building = Building.load(plan, sites, Receiver(rx_height_m, rx_gain_dbi), chosen.format_version)
    walls = building.walls
    notes = building.notes
    chosen = overlay(chosen, coefficients, walls)
    request = ServiceRequest(device=device, threshold_dbm=threshold_dbm)
    service, radios = request.resolve([building.sites[0].site], building.receiver, None, notes)
    request.note_threshold(service, radios, notes)
    threshold_dbm = service.threshold_dbm
    grid = Grid.over(*(*walls.hull.bounds, resolution_m))
    floors = sorted(walls.solids)
    cells = grid.rows * grid.cols * len(floors)
    if cells > _MOST_CELLS:
        raise InputError(
            f"That is {cells:,} cells, over {_MOST_CELLS:,}. Use a coarser {term('resolution')}."
        )
    wanted = grid.inside(walls.hull)
    if not wanted.any():
        raise InputError(
            f"The plan holds no cell of {resolution_m:g} m. Use a finer {term('resolution')}."
        )
    x, y = Patch.of(grid, wanted).centres()
    places = (np.tile(x, len(floors)), np.tile(y, len(floors)), np.repeat(floors, len(x)))
    found = building.serve(chosen, (scene, outdoor_model), places)

    def by_floor(name: str, blank: Any) -> dict[int, Any]:
        rasters = np.full((len(floors), *wanted.shape), blank)
        rasters[:, wanted] = found[name].reshape(len(floors), -1)
        return dict(zip(floors, rasters, strict=True))

    covered = (found["rx_dbm"] >= threshold_dbm).reshape(len(floors), -1)
    # The fitted error says nothing of an outdoor path, or of a floor that had no readings.
    outdoors = np.array([each.outdoors for each in building.sites])[found["site"]]
    surveyed = np.isin(places[2], chosen.floors_surveyed or floors) & (chosen.sigma_db is not None)
    vouched = (found["in_range"] & surveyed & ~outdoors).reshape(len(floors), -1)
    summary = {
        "format_version": SUMMARY_VERSION,
        "geoplan_version": __version__,
        "model": chosen.form,
        "coefficients": chosen.coefficients,
        "calibrated": chosen.sigma_db is not None,
        "sigma_db": chosen.sigma_db if vouched.any(axis=1).all() else None,
        "resolution_m": resolution_m,
        "threshold_dbm": threshold_dbm,
        "generated_plan": walls.generated,
        "covered_share": round(float(covered.mean()), 6),
        "floors": [
            {
                "floor": floor,
                "covered_share": round(float(each.mean()), 6),
                "sigma_db": chosen.sigma_db if known.any() else None,
                "sigma_share": round(float(known.mean()), 6),
            }
            for floor, each, known in zip(floors, covered, vouched, strict=True)
        ],
        **notes.as_dict(),
    }
    return IndoorCoverage(
        walls.frame.crs if walls.frame else None,
        grid.transform,
        by_floor("rx_dbm", np.float32(np.nan)),
        by_floor("in_range", False),
        summary,
        building=building,
    )
