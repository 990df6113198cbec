"""Learning the height of the buildings that have none."""

import math
from dataclasses import replace

import numpy as np

from geoplan._types import Bools
from geoplan.calibration.methods.robust import Residuals, RobustFitter, evidence
from geoplan.calibration.survey.traced import Survey, in_area
from geoplan.geometry.paths import Mount
from geoplan.readers.scenes.scene import Scene

_STEP = 1.6
_LIMITS_M = (3.0, 60.0)
_FEWEST_READINGS = 30
_EVIDENCE = 15.0
"""Twice the logarithm of the likelihood ratio that another height must reach."""


def marked(scene: Scene) -> Scene:
    """With its default height changed in the last digit, which tells it from a stated height."""
    return replace(scene, building_height_m=math.nextafter(scene.building_height_m, 100))


def learn_height(
    fitter: RobustFitter, left: Residuals, scene: Scene
) -> tuple[float, Survey] | None:
    """A better height and the survey traced with it. The survey's scene must have been `marked`."""
    survey = fitter.survey
    usual_m = scene.building_height_m
    guessed = survey.area.buildings.height_m == marked(scene).building_height_m
    if not guessed.any() or np.sum(survey.placed & ~survey.censored) < _FEWEST_READINGS:
        return None
    tried: dict[float, tuple[float, Survey]] = {usual_m: (0.0, survey)}

    def best_with(*heights_m: float) -> float:
        for height_m in np.round(np.clip(heights_m, *_LIMITS_M) * 2) / 2:
            if height_m not in tried:
                other = _with_height(survey, guessed, height_m)
                tried[float(height_m)] = _evidence(fitter, left, other), other
        return max(tried, key=lambda height_m: tried[height_m][0])

    best_m = best_with(usual_m / _STEP, usual_m * _STEP)
    before_m = usual_m
    if tried[best_m][0] < _EVIDENCE / 3:
        return None
    step = _STEP if best_m > usual_m else 1 / _STEP
    while best_m != before_m:
        before_m = best_m
        best_m = best_with(best_m * step)
    for step in (_STEP**0.5, _STEP**0.25):
        best_m = best_with(best_m / step, best_m * step)
    return (best_m, tried[best_m][1]) if tried[best_m][0] >= _EVIDENCE else None


def _with_height(survey: Survey, guessed: Bools, height_m: float) -> Survey:
    buildings = survey.area.buildings
    buildings = replace(buildings, height_m=np.where(guessed, height_m, buildings.height_m))
    return in_area(survey, replace(survey.area, buildings=buildings))


def _evidence(fitter: RobustFitter, left: Residuals, other: Survey) -> float:
    survey = fitter.survey
    base = fitter.base
    for was, now in zip(survey.parts, other.parts, strict=True):
        moved = (was.mast.x, was.mast.y) != (now.mast.x, now.mast.y)
        if moved or _buried(other, now.mast) > _buried(survey, was.mast):
            return -np.inf
    change_db = other.gather(lambda part: base.loss_db(part.paths)) - fitter.base_db
    misfit = np.zeros(2)
    patches = 0
    for antenna, block in enumerate(fitter.blocks):
        sector = fitter.sector(antenna)
        members = block.patches.members
        now_db, was_db = (
            np.concatenate([base.pattern_db(own.parts[k].paths, sector)[0] for k in members])
            for own in (other, survey)
        )
        rows = block.patches.rows
        own_db = change_db[rows] + (now_db - was_db) * ~survey.without_antenna[rows]
        found, size = fitter.misfits(antenna, left, np.column_stack([0 * own_db, own_db]))
        misfit = misfit + found
        patches = patches + size
    return float(evidence(misfit, patches)[1])


def _buried(survey: Survey, mast: Mount) -> bool:
    return bool(
        survey.area.roof_height_at(np.array([mast.x]), np.array([mast.y]))[0] > mast.height_m + 0.01
    )
