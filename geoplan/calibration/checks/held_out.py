"""Predicting readings without themselves: beside the walk, away from it, and for a new site."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.checks.validation import BUFFER_M, FOLDS, blocked_folds
from geoplan.calibration.model.fitted import FEWEST_READINGS, FittedModel
from geoplan.calibration.survey.traced import Survey
from geoplan.errors import InputError

_MOST_LOCATION_FOLDS = 16

Predictor = Callable[[Bools, Bools], Floats]
"""From the readings to fit and those to predict, to three rows: the latter's loss without kriging,
their loss with it, and the share of their variance that it explains."""


@dataclass(frozen=True)
class HeldOut:
    """Each reading, as predicted without its block. NaN where that could not be done."""

    block_m: float
    fold: Ints
    parametric_db: Floats
    kriged_db: Floats
    explained: Floats


@dataclass(frozen=True)
class Validation:
    beside: HeldOut
    away: HeldOut
    new_site_db: Floats
    """Each reading, as predicted without its mast; NaN with one mast."""
    interval_holds: float | None = None


def hold_out(
    survey: Survey, predictor: Predictor, tick: Callable[[], None]
) -> tuple[HeldOut, HeldOut]:
    """Without each fold of blocks; and also without the readings near those blocks' own."""
    fold_of, block_m = blocked_folds(survey.x, survey.y)
    xy = np.column_stack([survey.x, survey.y])
    found = np.full((2, 3, len(survey)), np.nan)
    power_known = survey.gather(lambda part: part.power_known)
    for fold in range(FOLDS):
        tick()
        held = fold_of == fold
        if not held.any():
            continue
        far = ~held
        far[~held] = np.isinf(KDTree(xy[held]).query(xy[~held], distance_upper_bound=BUFFER_M)[0])
        for train, results in zip((~held, far), found, strict=True):
            # A site of unknown power whose readings were all held out has no level to predict with.
            test = held & (np.isin(survey.part, survey.part[train]) | power_known)
            if test.any() and np.any(train & ~survey.censored):
                try:
                    results[:, test] = predictor(train, test)
                except InputError:  # too few readings are left
                    continue
    return HeldOut(block_m, fold_of, *found[0]), HeldOut(block_m, fold_of, *found[1])


def location_folds(survey: Survey) -> Iterator[Bools]:
    """The parts to keep, with each mast left out in turn; with very many, a few at a time."""
    fold_of = survey.location % _MOST_LOCATION_FOLDS
    if fold_of.any():
        for fold in np.unique(fold_of):
            yield fold_of != fold


def as_new_sites(survey: Survey, model: FittedModel, kept: Bools) -> Floats:
    """The loss at the readings of the other parts, from a model that does not know their sites."""
    blind = replace(
        model, sites=[site for site, keep in zip(model.sites, kept, strict=True) if keep]
    )
    parts = (part for part, keep in zip(survey.parts, kept, strict=True) if not keep)
    return np.concatenate(
        [
            survey.evaluate_part(blind, replace(p, site=replace(p.site, power_known=True)))[0]
            for p in parts
        ]
    )


def level_errors_db(survey: Survey, predicted_db: Floats) -> Floats:
    """At each reading, the mean error of its site and device.

    NaN where they have so few readings that removing their mean would hide their error.
    """
    error_db = pd.Series(np.where(survey.censored, np.nan, survey.loss_db - predicted_db))
    own = error_db.groupby([survey.part, survey.device])
    return np.asarray(own.transform("mean").where(own.transform("count") >= FEWEST_READINGS))


def with_unknown_levels(survey: Survey, predicted_db: Floats) -> Floats:
    """A level that nobody could have known is not counted as an error."""
    unknown = ~survey.gather(lambda part: part.power_known)
    return np.where(unknown, predicted_db + level_errors_db(survey, predicted_db), predicted_db)
