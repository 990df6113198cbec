"""Warnings for when the readings cannot support the fit."""

import numpy as np

from geoplan.calibration.checks.validation import PASS_RMSE_DB
from geoplan.calibration.model.fitted import FEWEST_READINGS, FittedModel
from geoplan.calibration.survey.traced import Survey
from geoplan.models.catalogue import PRESETS
from geoplan.notes import Notes
from geoplan.notes.coded import note

ENOUGH_READINGS = 30
ENOUGH_IN_CLASS = 10
_IMPLAUSIBLE_DB = 15.0
_SLOPES_DB = (19.0, 60.0)


def diagnose(survey: Survey, model: FittedModel, notes: Notes) -> None:
    heard = ~survey.censored
    if heard.sum() < ENOUGH_READINGS:
        notes.warn("few-readings", readings=heard.sum(), enough_readings=ENOUGH_READINGS)
    nearest_m, farthest_m = np.percentile(survey.distance_m[heard], [2, 98])
    if farthest_m < 2 * nearest_m:
        notes.warn("narrow-span-of-distances", nearest_m=nearest_m, farthest_m=farthest_m)
    if heard.mean() < 0.5:
        notes.warn("mostly-censored", share=1 - heard.mean())
    absent = [name for name, line in model.lines.items() if not line.readings]
    if absent:
        notes.assume("classes-not-fitted", absent=absent)
    for name, line in model.lines.items():
        if 0 < line.readings < ENOUGH_IN_CLASS:
            code = (
                "class-extrapolated" if line.readings < FEWEST_READINGS else "class-thinly-fitted"
            )
            notes.warn(code, path_class=name, readings=line.readings)
    _check_slopes(survey, model, notes)
    scored = model.metrics["cross_validated"].get("all")
    if scored is None:
        notes.warn("too-few-spots-to-validate")
    elif scored["rmse_db"] > PASS_RMSE_DB:
        notes.warn("error-above-pass-mark", rmse_db=scored["rmse_db"], pass_rmse_db=PASS_RMSE_DB)
    check_power(survey, notes)


def _check_slopes(survey: Survey, model: FittedModel, notes: Notes) -> None:
    if model.base and not model.tuning:  # its lines are only shifts
        return
    height_m = np.mean([site.height_m for site in model.sites])
    for name, line in model.lines.items():
        slope_db = line.slope_db + line.slope_per_height_db * height_m
        if line.readings >= ENOUGH_IN_CLASS and not _SLOPES_DB[0] <= slope_db <= _SLOPES_DB[1]:
            cause = note("cause-floor" if slope_db < _SLOPES_DB[0] else "cause-tilt-or-position")
            notes.warn("unusual-slope", path_class=name, slope_db=slope_db, cause=cause)


def check_power(survey: Survey, notes: Notes) -> None:
    rows = ~survey.censored & survey.gather(lambda part: part.power_known)
    if not rows.any():
        return
    usual_db = survey.evaluate(PRESETS["multipath"])[0]
    least_db = survey.evaluate(PRESETS["free-space"])[0]
    weak_db = np.median((survey.loss_db - usual_db)[rows])
    strong_db = np.median((least_db - survey.loss_db)[rows])
    if weak_db > _IMPLAUSIBLE_DB or strong_db > 6:
        if strong_db > 0:
            gap = note("gap-too-strong", gap_db=strong_db)
        else:
            gap = note("gap-too-weak", gap_db=weak_db)
        notes.warn("implausible-link-budget", gap=gap)
