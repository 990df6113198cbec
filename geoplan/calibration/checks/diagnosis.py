"""Warnings for when the readings cannot support the fit."""

import numpy as np

from geoplan.calibration.checks.validation import PASS_RMSE_DB
from geoplan.calibration.model.fitted import FEWEST_READINGS, FittedModel
from geoplan.calibration.survey.traced import Survey
from geoplan.callers import term
from geoplan.models.catalogue import PRESETS
from geoplan.notes import Notes, count

ENOUGH_READINGS = 30
ENOUGH_IN_CLASS = 10
_IMPLAUSIBLE_DB = 15.0
_SLOPES_DB = (19.0, 60.0)


def diagnose(survey: Survey, model: FittedModel, notes: Notes) -> None:
    heard = ~survey.censored
    if heard.sum() < ENOUGH_READINGS:
        notes.warn(
            f"Only {count(int(heard.sum()), 'reading')} with a level: the fit and its error are "
            f"both uncertain. Take {ENOUGH_READINGS} or more, at many different places."
        )
    nearest_m, farthest_m = np.percentile(survey.distance_m[heard], [2, 98])
    if farthest_m < 2 * nearest_m:
        notes.warn(
            f"The readings span only {nearest_m:.0f} to {farthest_m:.0f} m, which is too little "
            "to show how the loss grows with distance. Measure both nearer and farther."
        )
    if heard.mean() < 0.5:
        notes.warn(
            f"{1 - heard.mean():.0%} of the readings are censored (too weak to measure). Measure "
            "nearer the site."
        )
    absent = [name for name, line in model.lines.items() if not line.readings]
    if absent:
        notes.assume(
            f"There are too few readings of {', '.join(absent)} to fit: such paths use the "
            "formulas for diffraction, walls and foliage, and are flagged as extrapolated."
        )
    for name, line in model.lines.items():
        if 0 < line.readings < ENOUGH_IN_CLASS:
            flagged = ", and is flagged as extrapolated" * (line.readings < FEWEST_READINGS)
            notes.warn(f"{name} is fitted to only {count(line.readings, 'reading')}{flagged}.")
    _check_slopes(survey, model, notes)
    scored = model.metrics["cross_validated"].get("all")
    if scored is None:
        notes.warn("There are too few separate spots to cross-validate: the real error is unknown.")
    elif scored["rmse_db"] > PASS_RMSE_DB:
        notes.warn(
            f"The cross-validated error, {scored['rmse_db']:.1f} dB, is above the "
            f"{PASS_RMSE_DB:g} dB pass mark. Check the sites table and the building heights, or "
            "take more readings."
        )
    check_power(survey, notes)


def _check_slopes(survey: Survey, model: FittedModel, notes: Notes) -> None:
    if model.base and not model.tuning:  # its lines are only shifts
        return
    height_m = np.mean([site.height_m for site in model.sites])
    for name, line in model.lines.items():
        slope_db = line.slope_db + line.slope_per_height_db * height_m
        if line.readings >= ENOUGH_IN_CLASS and not _SLOPES_DB[0] <= slope_db <= _SLOPES_DB[1]:
            cause = (
                f"Weak readings may be missing or held at the receiver's floor ({term('floor')})"
                if slope_db < _SLOPES_DB[0]
                else "The antenna's tilt or the site's position may be wrong"
            )
            notes.warn(
                f"The {name} loss grows by {slope_db:.0f} dB for each tenfold distance, where 20 "
                f"to 50 dB is usual. {cause}. Do not trust the model beyond the distances measured."
            )


def check_power(survey: Survey, notes: Notes) -> None:
    rows = ~survey.censored & survey.gather(lambda part: part.power_known)
    if not rows.any():
        return
    usual_db, least_db = (survey.evaluate(PRESETS[name])[0] for name in ("multipath", "free-space"))
    weak_db = np.median((survey.loss_db - usual_db)[rows])
    strong_db = np.median((least_db - survey.loss_db)[rows])
    if weak_db > _IMPLAUSIBLE_DB or strong_db > 6:
        gap = (
            f"{strong_db:.0f} dB stronger than free space allows"
            if strong_db > 0
            else f"{weak_db:.0f} dB weaker than is usual"
        )
        notes.warn(
            f"The readings are {gap} for this link budget. If the sites' power is a placeholder, "
            f"use {term('unknown_power')}. If the levels are RSRP, name their column rsrp_dbm. "
            "The gap is now counted as path loss."
        )
