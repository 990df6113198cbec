"""Ranking the catalogue on a user's readings."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.calibration.checks.diagnosis import check_power
from geoplan.calibration.checks.validation import PASS_RMSE_DB, errors
from geoplan.calibration.methods.classic import fit_classic
from geoplan.calibration.model.choice import ModelSource, resolve_model
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.survey.loading import load_survey
from geoplan.calibration.survey.traced import Survey
from geoplan.errors import InputError
from geoplan.models.base import Model
from geoplan.models.catalogue import PRESETS
from geoplan.models.presets import UncalibratedModel
from geoplan.notes import Notes
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource

ADAPTATIONS = ("offset", "mse", "simple")


def compare(
    sites: TableSource,
    measurements: TableSource,
    scene: Scene | None = None,
    *,
    models: Iterable[ModelSource] | None = None,
    floor_dbm: float | None = None,
    unknown_power: bool = False,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> pd.DataFrame:
    """Rank models by their error on your readings.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    measurements : path, DataFrame or Table
        The readings. Each has a position, as in `read_points`, and `rssi_dbm` or `path_loss_db`. A
        phone's log is also accepted.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    models : iterable of models, optional
        Names, fitted models or their files. The default is "auto" and the whole catalogue.
    floor_dbm : float, optional
        The weakest level that the receiver reports, in dBm. A reading at or below it is censored:
        it says only that the signal was no stronger.
    unknown_power : bool, default False
        Treat the sites' power as a placeholder, and fit a level for each site. This is always done
        for a site with no `power_dbm`.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    DataFrame
        A row for each `model`, with the lowest `rmse_db` first. `bias_db` (measured less predicted
        loss), `rmse_db`, `mae_db` and `r2` score the model as it is, after fitting the level of any
        site of unknown power. `passes` says that the RMSE is 6 dB or less. `in_range_share` is the
        share of readings inside the model's range. `offset_rmse_db`, `mse_rmse_db` and
        `simple_rmse_db` are the in-sample errors after each adaptation. `attrs` holds "readings" (a
        count), "level" ("RSRP" or "channel power"), "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    These readings are 10 dB weaker than free space.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> points = pd.DataFrame({"distance_m": range(50, 550, 50), "azimuth_deg": 90})
    >>> readings = points.assign(
    ...     rssi_dbm=geoplan.predict(sites, points, model="free-space").rx_dbm - 10
    ... )
    >>> table = geoplan.compare(sites, readings, models=["free-space"])
    >>> table[["model", "bias_db", "offset_rmse_db"]].round(1).values.tolist()
    [['free-space', 10.0, 0.0]]
    """
    chosen = [resolve_model(model) for model in models or ("auto", *PRESETS)]
    notes = Notes()
    receiver = Receiver(rx_height_m, rx_gain_dbi)
    survey = load_survey(
        sites, measurements, scene or Scene(), receiver, floor_dbm, unknown_power, notes
    )
    check_power(survey, notes)
    if not all(part.power_known for part in survey.parts):
        notes.assume("levels-fitted-for-comparison")
    if survey.censored.any():
        notes.assume("censored-left-out-of-errors")
    if any(isinstance(model, FittedModel) for model in chosen):
        notes.assume("compared-on-own-readings")
    table = pd.DataFrame([_score(survey, model) for model in chosen])
    table = table.sort_values("rmse_db", kind="stable", ignore_index=True)
    table.attrs.update(notes.as_dict(), readings=int(np.sum(~survey.censored)))
    table.attrs["level"] = "RSRP" if survey.rsrp_offset_db else "channel power"
    return table


def _score(survey: Survey, model: Model) -> dict[str, object]:
    heard = ~survey.censored

    def scored(predicted_db: Floats) -> dict[str, float | None]:
        return errors(survey.loss_db[heard], predicted_db[heard])

    raw_db, _, in_range = survey.evaluate(model)
    for part in survey.parts:
        own = heard[part.rows]
        if not part.power_known and own.any() and not isinstance(model, FittedModel):
            raw_db[part.rows] += np.mean((survey.loss_db - raw_db)[part.rows][own])
    raw = scored(raw_db)
    row: dict[str, object] = {"model": model.name, "in_range_share": float(in_range.mean())}
    row |= {key: raw[key] for key in ("bias_db", "rmse_db", "mae_db", "r2")}
    row["passes"] = (raw["rmse_db"] or 0) <= PASS_RMSE_DB
    for method in ADAPTATIONS:
        row[f"{method}_rmse_db"] = np.nan
        if isinstance(model, UncalibratedModel):
            with suppress(InputError):  # too few readings for this method
                adapted = fit_classic(
                    survey, np.ones(len(survey), bool), method, model, Notes(quiet=True)
                )
                row[f"{method}_rmse_db"] = scored(survey.evaluate(adapted)[0])["rmse_db"]
    return row
