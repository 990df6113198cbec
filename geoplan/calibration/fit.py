"""From readings to a model and an honest figure for its error."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import geopandas as gpd
import numpy as np

from geoplan._types import Bools, Floats, Progress
from geoplan.calibration.checks.diagnosis import diagnose
from geoplan.calibration.checks.held_out import (
    HeldOut,
    Validation,
    as_new_sites,
    hold_out,
    location_folds,
    with_unknown_levels,
)
from geoplan.calibration.checks.validation import FOLDS, Z90, errors_by_class
from geoplan.calibration.methods import classic
from geoplan.calibration.methods.auto import fit_auto, usual_error_db
from geoplan.calibration.methods.heights import marked
from geoplan.calibration.methods.sigmas import KNOWN_LEVEL_DB
from geoplan.calibration.model.choice import ModelSource, resolve_model
from geoplan.calibration.model.fitted import FORMAT_VERSION, FittedModel
from geoplan.calibration.survey.loading import load_survey
from geoplan.calibration.survey.traced import Survey
from geoplan.errors import InputError
from geoplan.geometry.paths import class_names
from geoplan.models.catalogue import FREE_SPACE, MULTIPATH
from geoplan.models.presets import UncalibratedModel
from geoplan.models.selection import spelt_out
from geoplan.notes import Notes, shorten
from geoplan.parallel import serial_algebra
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver, beam_of
from geoplan.readers.scenes.scene import Scene, fingerprint
from geoplan.readers.tables.table import TableSource
from geoplan.settings.terms import term

METHODS = ("auto", *classic.METHODS)
_LEAST_SIGMA_DB = 0.5


def fit(
    sites: TableSource,
    measurements: TableSource,
    scene: Scene | None = None,
    *,
    method: str = "auto",
    base: ModelSource | None = None,
    kriging: bool = True,
    floor_dbm: float | None = None,
    unknown_power: bool = False,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    progress: Progress | None = None,
) -> FittedModel:
    """Fit a model to readings, and cross-validate it on spatial blocks.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    measurements : path, DataFrame or Table
        The readings. Each has a position, as in `read_points`, and `rssi_dbm`, `rsrp_dbm` or
        `path_loss_db`. It is outdoors unless its `indoor` is true. A phone's log is also accepted.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    method : str, default "auto"
        "auto" adjusts the default model to the readings. "offset", "mse" and "simple" adapt `base`.
        "log-distance", "cuenca", "cuenca-distance", "cuenca-frequency" and "cuenca-height" fit the
        equations of the published studies.
    base : str, mapping or function, optional
        The model to adapt, such as "umi". The default is "multipath" for the "auto" method, and
        free space for the others.
    kriging : bool, default True
        Correct the model near the readings. Only the "auto" method does this.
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
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    FittedModel
        The model, with its `equations` and its three errors, such as `error_away_db`. Pass it as
        ``model=``.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    These readings are 10 dB weaker than free space, which loses 72.45 dB in 100 m at 1 GHz.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> points = pd.DataFrame({"distance_m": range(50, 550, 50), "azimuth_deg": 90})
    >>> readings = points.assign(
    ...     rssi_dbm=geoplan.predict(sites, points, model="free-space").rx_dbm - 10
    ... )
    >>> model = geoplan.fit(sites, readings, method="offset", base="free-space")
    >>> at_100_m = pd.DataFrame({"distance_m": [100], "azimuth_deg": 0})
    >>> geoplan.predict(sites, at_100_m, model=model).path_loss_db.round(2).tolist()
    [82.45]
    """
    if method not in METHODS:
        raise InputError(f"There is no method {shorten(method)!r}. Use {', '.join(METHODS)}.")
    notes = Notes()
    scene = scene or Scene()
    receiver = Receiver(rx_height_m, rx_gain_dbi)
    chosen = _base(base, receiver)
    steps = count(1)

    def tick() -> None:
        if progress:
            progress(next(steps), FOLDS + 2)

    with serial_algebra():
        source = marked(scene) if method == "auto" else scene
        survey = load_survey(
            sites, measurements, source, receiver, floor_dbm, unknown_power, notes, method
        )
        tick()
        if method == "auto":
            model, survey, found = fit_auto(
                survey, scene, chosen or MULTIPATH.for_receiver(receiver), kriging, notes, tick
            )
        else:
            model, found = _fit_classic(survey, method, chosen, notes, tick)
    model = replace(
        model, format_version=FORMAT_VERSION, measured_with_dish=bool(beam_of(receiver))
    )
    fitted_db = survey.evaluate(model)[0]
    held = found.beside
    model = replace(model, metrics=_metrics(survey, fitted_db, found, bool(model.kriging)))
    diagnose(survey, model, notes)
    if progress:
        progress(FOLDS + 2, FOLDS + 2)
    return replace(
        model,
        scene=fingerprint(scene),
        assumptions=notes.assumptions,
        warnings=notes.warnings,
        residuals=_residual_table(survey, model, fitted_db, held),
        dropped=survey.dropped,
        area=survey.area,
        rsrp_offset_db=survey.rsrp_offset_db,
    )


def _base(base: ModelSource | None, receiver: Receiver) -> UncalibratedModel | None:
    if base is None:
        return None
    chosen = resolve_model(base)
    if not isinstance(chosen, UncalibratedModel):
        raise InputError(f"A fitted model cannot be a base. Use a name from {term('models')}.")
    return spelt_out(chosen).for_receiver(receiver)


def _fit_classic(
    survey: Survey,
    method: str,
    base: UncalibratedModel | None,
    notes: Notes,
    tick: Callable[[], None],
) -> tuple[FittedModel, Validation]:
    if base is None and method in classic.SHIFTS:
        notes.assume("free-space-base")
    sigma_db, new_site_db = np.full((2, len(survey)), np.nan)

    def fitted(train: Bools, log: Notes | None = None) -> FittedModel:
        model = classic.fit_classic(
            survey, train, method, base or FREE_SPACE, log or Notes(quiet=True)
        )
        lines = {
            name: replace(line, sigma_db=max(line.sigma_db, _LEAST_SIGMA_DB))
            for name, line in model.lines.items()
        }
        return replace(model, lines=lines)

    def predict(train: Bools, test: Bools) -> Floats:
        loss_db, own_db, _ = survey.evaluate(fitted(train))
        first = test & np.isnan(sigma_db)  # each fold is predicted without the buffer first
        sigma_db[first] = own_db[first]
        return np.array([loss_db, loss_db, 0 * loss_db])[:, test]

    model = fitted(np.ones(len(survey), bool), notes)
    beside, away = hold_out(survey, predict, tick)
    for kept in location_folds(survey):
        train = kept[survey.part]
        if np.any(train & ~survey.censored):
            with suppress(InputError):  # too few readings are left
                new_site_db[~train] = as_new_sites(survey, fitted(train), kept)
    error_db = np.abs(survey.loss_db - beside.kriged_db)
    inside = (error_db <= Z90 * sigma_db)[~survey.censored & np.isfinite(error_db)]
    return model, Validation(
        beside, away, new_site_db, float(inside.mean()) if len(inside) else None
    )


def _metrics(survey: Survey, fitted_db: Floats, found: Validation, kriged: bool) -> dict[str, Any]:
    beside = errors_by_class(survey, found.beside.kriged_db)
    away = errors_by_class(survey, found.away.kriged_db)
    new_site_db = with_unknown_levels(survey, found.new_site_db)
    new_site = errors_by_class(survey, new_site_db)
    left_out = np.unique(survey.location[survey.part[np.isfinite(new_site_db)]]) if new_site else ()
    known = any(part.power_known for part in survey.parts)
    if not new_site:
        own_db = (away or beside or {"all": {"rmse_db": 0.0}})["all"]["rmse_db"]
        rmse_db = np.hypot(max(usual_error_db(survey), own_db), known * KNOWN_LEVEL_DB)
        new_site = {"all": {"rmse_db": float(rmse_db)}}
    return {
        "readings": len(survey),
        "censored": int(survey.censored.sum()),
        "dropped": len(survey.dropped),
        "block_m": found.beside.block_m,
        "in_sample": errors_by_class(survey, fitted_db),
        "cross_validated": beside,
        "cross_validated_without_kriging": errors_by_class(survey, found.beside.parametric_db)
        if kriged
        else {},
        "away": away,
        "new_site": new_site,
        "masts_left_out": len(left_out),
        "interval_90_holds": found.interval_holds,
    }


def _residual_table(
    survey: Survey, model: FittedModel, fitted_db: Floats, held: HeldOut
) -> gpd.GeoDataFrame:
    budget_dbm = survey.budget_dbm
    # What the lines describe: the loss with the pattern, levels and device offsets taken out.
    aside_db = np.zeros(len(survey))
    for part, known in zip(survey.parts, model.sites, strict=True):
        aimed = replace(part.site, sector=known.sector_for(part.site))
        device_db = np.array(
            [model.device_db.get(d, 0) + known.device_db.get(d, 0) for d in survey.devices]
        )
        pattern_db = aimed.pattern_loss_db(part.paths)
        if model.tuning and model.base:
            pattern_db = model.base.pattern_db(part.paths, aimed.sector)[0]
        given = survey.without_antenna[part.rows]
        aside_db[part.rows] = (
            np.where(given, survey.pattern_db[part.rows], pattern_db) - known.level_db
        )
        aside_db[part.rows] -= device_db[survey.device[part.rows]]
    columns = {
        "site_id": survey.gather(lambda part: np.array(part.site.id, object)),
        "device": np.array(survey.devices, object)[survey.device],
        "distance_m": survey.distance_m,
        "path_class": class_names(survey.path_class),
        "censored": survey.censored,
        "has_position": survey.placed,
        "path_loss_db": survey.loss_db - aside_db,
        "fitted_loss_db": fitted_db - aside_db,
        "level": survey.gather(
            lambda part: np.array("RSRP" if part.rsrp_offset_db else "channel power", object)
        ),
        "rssi_dbm": budget_dbm - survey.loss_db,
        "fitted_dbm": budget_dbm - fitted_db,
        "held_out_dbm": budget_dbm - held.kriged_db,
    }
    spots = gpd.points_from_xy(survey.x, survey.y, crs=survey.area.frame.crs)
    return gpd.GeoDataFrame(columns, geometry=spots).to_crs(4326)
