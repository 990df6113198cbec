"""Setting the sigmas of the `auto` method from its held-out errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats
from geoplan.calibration.checks.held_out import HeldOut, Validation, level_errors_db
from geoplan.calibration.checks.validation import FOLDS, Z90, interval_sigma
from geoplan.calibration.model.tuning import near_factor
from geoplan.calibration.survey.traced import Survey
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.models.multipath.sigma import LEVEL_DB

KNOWN_LEVEL_DB = 2.0
"""The doubt about a new site's level where powers are known: a judgement, until
masts are left out to measure it."""
_NEAR_SCALES = np.exp(np.linspace(-1, 1, 21))
_WORTH_READINGS = 3
_CLASS_WORTH_READINGS = 300
_WORTH_MASTS = 0.5
_LEAST_SCALE = 0.08


@dataclass(frozen=True)
class Scales:
    """Multiples of the base model's sigma: by class, and a factor among the readings."""

    by_class: dict[str, float]
    near: float

    @classmethod
    def of(
        cls, survey: Survey, spread_db: Floats, found: Validation, rows: Bools, least: float
    ) -> Self:
        beside = _standardised(survey, spread_db, found.beside)
        away = _standardised(survey, spread_db, found.away)
        near_rows = rows & np.isfinite(beside)
        far_rows = rows & np.isfinite(away)
        held = found.away
        if far_rows.sum() < 0.5 * near_rows.sum():  # the walk is too small to have a far side
            held = found.beside
            away = beside
            far_rows = near_rows

        def scaled(near: float) -> tuple[Floats, float]:
            errors = away / near_factor(held.explained, near)
            return errors, interval_sigma(errors[far_rows], 1.0, _WORTH_READINGS)

        def misfit(near: float) -> float:
            errors = (beside / near_factor(found.beside.explained, near))[near_rows]
            gap = np.log(interval_sigma(errors, 1.0, _WORTH_READINGS) / scaled(near)[1])
            return float(len(errors) * gap**2 + 10 * np.log(near) ** 2)

        near = float(min(_NEAR_SCALES, key=misfit))
        errors, pooled = scaled(near)
        by_class = {
            name: interval_sigma(
                errors[far_rows & (survey.path_class == code)], pooled, _CLASS_WORTH_READINGS
            )
            for code, name in CLASS_NAMES.items()
        }
        return cls(
            {name: max(scale, least, _LEAST_SCALE) for name, scale in by_class.items()}, near
        )


def _standardised(survey: Survey, spread_db: Floats, held: HeldOut) -> Floats:
    errors = (survey.loss_db - held.kriged_db) / (spread_db * np.sqrt(1 - held.explained))
    return np.where(survey.censored | survey.indoor, np.nan, errors)


def interval_holds(
    survey: Survey, spread_db: Floats, found: Validation, least: float
) -> float | None:
    """Each fold is scored with sigmas that were set on the other folds."""
    errors = np.abs(_standardised(survey, spread_db, found.beside))
    inside = []
    for fold in range(FOLDS):
        own = found.beside.fold == fold
        scales = Scales.of(survey, spread_db, found, ~own, least)
        limit = Z90 * np.array([0, *scales.by_class.values()])[survey.path_class]
        limit *= near_factor(found.beside.explained, scales.near)
        inside += (errors <= limit)[own & np.isfinite(errors)].tolist()
    return float(np.mean(inside)) if inside else None


def new_site_sigmas(
    survey: Survey, spread_db: Floats, usual_db: float, found: Validation, scales: Scales
) -> tuple[float, float]:
    """A multiple of the base's sigma, and the doubt about the level in dB.

    `usual_db` is the error that the default model has on such paths in other towns.
    """
    level_db = level_errors_db(survey, found.new_site_db)
    errors = (survey.loss_db - found.new_site_db - level_db) / spread_db
    scored = ~survey.censored & ~survey.indoor & np.isfinite(errors)
    masts = len(np.unique(survey.location[survey.part[scored]]))
    away = rms(np.array([0, *scales.by_class.values()])[survey.path_class])
    scale = max(usual_db / rms(spread_db), away)
    if masts:
        share = masts / (masts + _WORTH_MASTS)
        measured = max(interval_sigma(errors[scored], scale, _WORTH_READINGS), _LEAST_SCALE)
        scale = measured**share * scale ** (1 - share)
    known = survey.gather(lambda part: part.power_known)
    level_sigma_db = LEVEL_DB
    if known.any():
        squares = (
            pd.Series(level_db[known] ** 2)
            .groupby(survey.location[survey.part[known]])
            .mean()
            .dropna()
        )
        total = squares.sum() + _WORTH_MASTS * KNOWN_LEVEL_DB**2
        level_sigma_db = float(np.sqrt(total / (len(squares) + _WORTH_MASTS)))
    return scale, level_sigma_db


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
