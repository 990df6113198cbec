"""An indoor survey: its grid, and the models fitted to its readings."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.calibration.checks.validation import blocked_folds, errors
from geoplan.errors import InputError
from geoplan.indoor.building import Building, IndoorSource, PlanSource, open_model, overlay
from geoplan.indoor.calibration import FEWEST_READINGS, IndoorFit, fit_paths
from geoplan.indoor.matrix import CORNER, grid_axes, read_matrix
from geoplan.indoor.models import FORMAT_VERSION, FORMS, IndoorModel, IndoorPaths
from geoplan.indoor.plan import load_walls
from geoplan.indoor.tables import load_indoor_points
from geoplan.notes import Notes, listing
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.sites.table import only_site
from geoplan.readers.tables.table import TableSource, as_table

_BLOCK_M = 4.0


def grid(plan: PlanSource, spacing_m: float) -> pd.DataFrame:
    """Make a blank matrix to fill with readings in dBm.

    Parameters
    ----------
    plan : FloorPlan, path or GeoDataFrame
        The walls. See `FloorPlan`.
    spacing_m : float
        The distance between stops, in metres.

    Returns
    -------
    DataFrame
        NaN in a column for each x and a row for each y, both in metres. `attrs` holds the lists
        "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    notes = Notes()
    x, y = grid_axes(load_walls(plan, notes), spacing_m)
    blank = pd.DataFrame(np.nan, pd.Index(y, name=CORNER), x)
    blank.attrs.update(notes.as_dict())
    return blank


def _survey(
    building: Building,
    readings: TableSource,
    spacing_m: float | None,
    floor: int | None,
    site_id: str | None,
) -> tuple[list[IndoorPaths], Floats, Callable[[IndoorModel, Notes], IndoorFit]]:
    wanted = only_site([each.site for each in building.sites], site_id)
    sites = [each for each in building.sites if each.site in wanted]
    notes = building.notes
    table = as_table(readings)
    if isinstance(table.source, str | PathLike):
        matrix = read_matrix(table.source, building.walls, spacing_m, notes)
        if matrix is not None:
            table = as_table(matrix)
    if floor is not None:
        table = replace(table, defaults={**table.defaults, "floor": floor})
    positions = load_indoor_points(table, building.walls, sites, notes, measured=True)
    rows = [
        np.flatnonzero((positions.site == k) & np.isfinite(positions.rssi_dbm))
        for k in range(len(sites))
    ]
    outdoors = [s.site.id for s, own in zip(sites, rows, strict=True) if s.outdoors and len(own)]
    if outdoors:
        raise InputError(
            f"Site {listing(outdoors)} is outdoors. An indoor fit needs readings of indoor sites."
        )
    order = np.concatenate(rows)
    if len(order) < FEWEST_READINGS:
        raise InputError(
            f"There are {len(order)} readings, and a fit needs {FEWEST_READINGS}. Take more."
        )
    traced = [
        building.trace(each, positions.x[own], positions.y[own], positions.floor[own])
        for each, own in zip(sites, rows, strict=True)
        if len(own)
    ]
    groups = [paths for paths, _ in traced]
    loss_db = np.concatenate([budget_dbm for _, budget_dbm in traced]) - positions.rssi_dbm[order]
    fold_of, block_m = blocked_folds(positions.x[order], positions.y[order], _BLOCK_M)
    notes.assume("indoor-cross-validation", block_m=block_m)
    building.note_antennas([each for each, own in zip(sites, rows, strict=True) if len(own)])

    def fitted(start: IndoorModel, fit_notes: Notes) -> IndoorFit:
        return fit_paths(start, groups, loss_db, positions.floor[order], fold_of, fit_notes)

    return groups, loss_db, fitted


def fit(
    plan: PlanSource,
    sites: TableSource,
    readings: TableSource,
    *,
    model: IndoorSource = "multi-wall",
    coefficients: Mapping[str, float] | None = None,
    spacing_m: float | None = None,
    floor: int | None = None,
    site_id: str | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> IndoorFit:
    """Fit a model's exponent, constant and losses to readings, by least squares.

    No loss is fitted below 0 dB. A coefficient that the readings cannot fit keeps its value.

    Parameters
    ----------
    plan : FloorPlan, path or GeoDataFrame
        The walls. See `FloorPlan`.
    sites : path, DataFrame or Table
        A row for each antenna, with `x` and `y` on the plan (or `lat` and `lon`), `height_m` above
        its floor, `frequency_mhz`, `power_dbm` and an optional `floor`.
    readings : path, DataFrame or Table
        A table of `x`, `y` and `rssi_dbm`, or the file of a matrix of levels in dBm, such as one
        from `grid`.
    model : str, path or IndoorModel, default "multi-wall"
        The name of a form (see `IndoorModel`), a model, or its JSON file.
    coefficients : mapping of str to float, optional
        Values that replace the model's own, such as ``{"wall": 5}`` for 5 dB a wall.
    spacing_m : float, optional
        The distance between stops, in metres, for a matrix that has no positions.
    floor : int, optional
        The floor of the readings that state none.
    site_id : str, optional
        The site that was measured, if there are several and the readings do not say.
    rx_height_m : float, default 1.5
        The receiver's height above its floor, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    IndoorFit
        The fitted `model` and its errors.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    These readings follow free space at 1 GHz, with 6 dB more behind the wall.

    >>> import geopandas as gpd
    >>> import numpy as np
    >>> import pandas as pd
    >>> import shapely
    >>> from geoplan import indoor
    >>> rooms = [shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10)]
    >>> plan = gpd.GeoDataFrame(geometry=rooms)
    >>> site = {"id": "a", "x": 1, "y": 5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 20}])
    >>> x = np.arange(2.5, 20)
    >>> loss_db = 32.45 + 20 * np.log10(x - 1) + 6 * (x > 10)
    >>> readings = pd.DataFrame({"x": x, "y": 5, "rssi_dbm": 20 - loss_db})
    >>> found = indoor.fit(plan, sites, readings, model="multi-wall").model.coefficients
    >>> round(found["exponent"], 1), round(found["wall"], 1)
    (2.0, 6.0)
    """
    building = Building.load(plan, sites, Receiver(rx_height_m, rx_gain_dbi))
    # A new fit is of today's version, whatever it starts from.
    start = replace(open_model(model), format_version=FORMAT_VERSION)
    start = overlay(start, coefficients, building.walls)
    return _survey(building, readings, spacing_m, floor, site_id)[2](start, building.notes)


def compare(
    plan: PlanSource,
    sites: TableSource,
    readings: TableSource,
    *,
    spacing_m: float | None = None,
    floor: int | None = None,
    site_id: str | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> pd.DataFrame:
    """Rank the indoor models by their error on your readings.

    Parameters
    ----------
    plan : FloorPlan, path or GeoDataFrame
        The walls. See `FloorPlan`.
    sites : path, DataFrame or Table
        A row for each antenna, with `x` and `y` on the plan (or `lat` and `lon`), `height_m` above
        its floor, `frequency_mhz`, `power_dbm` and an optional `floor`.
    readings : path, DataFrame or Table
        A table of `x`, `y` and `rssi_dbm`, or the file of a matrix of levels in dBm, such as one
        from `grid`.
    spacing_m : float, optional
        The distance between stops, in metres, for a matrix that has no positions.
    floor : int, optional
        The floor of the readings that state none.
    site_id : str, optional
        The site that was measured, if there are several and the readings do not say.
    rx_height_m : float, default 1.5
        The receiver's height above its floor, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    DataFrame
        A row for each `model`, with the lowest `fitted_rmse_db` first: that is its cross-validated
        error once fitted. `bias_db` (measured less predicted loss), `rmse_db` and `mae_db` score it
        as published, and are NaN if its coefficients were not published. `attrs` holds the lists
        "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    building = Building.load(plan, sites, Receiver(rx_height_m, rx_gain_dbi))
    groups, loss_db, fitted = _survey(building, readings, spacing_m, floor, site_id)
    rows = []
    for name, form in FORMS.items():
        model = IndoorModel(name)
        printed = {}
        if None not in form.defaults.values():
            printed = errors(
                loss_db, np.concatenate([model.evaluate(paths)[0] for paths in groups])
            )
        held = fitted(model, Notes(quiet=True)).cross_validated
        scores = {key: printed.get(key, np.nan) for key in ("bias_db", "rmse_db", "mae_db")}
        rows.append({"model": name, **scores, "fitted_rmse_db": held["rmse_db"]})
    table = pd.DataFrame(rows).sort_values("fitted_rmse_db", kind="stable", ignore_index=True)
    table.attrs.update(building.notes.as_dict())
    return table
