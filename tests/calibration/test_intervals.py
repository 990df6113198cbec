"""The share of readings that the 90% interval holds."""

from types import SimpleNamespace

import numpy as np
import pytest

from geoplan.calibration.checks.held_out import HeldOut, Validation
from geoplan.calibration.checks.validation import FOLDS
from geoplan.calibration.methods.sigmas import interval_holds
from geoplan.geometry.paths import LOS


def held_share(sigma_of_fold_db):
    fold = np.repeat(np.arange(FOLDS), 2000)
    zeros = np.zeros(len(fold))
    survey = SimpleNamespace(
        loss_db=np.random.default_rng(0).normal(0, np.array(sigma_of_fold_db)[fold]),
        censored=zeros.astype(bool),
        indoor=zeros.astype(bool),
        path_class=np.full(len(fold), LOS),
    )
    held = HeldOut(50, fold, zeros, zeros, zeros)
    return interval_holds(survey, zeros + 5, Validation(held, held, zeros), 0.1)


def test_it_holds_nine_in_ten_of_normal_errors():
    assert held_share([7] * FOLDS) == pytest.approx(0.9, abs=0.01)


def test_a_fold_is_scored_with_the_sigma_of_the_others():
    """Its errors are 100 times theirs, so 1.3% lie inside, and it widens theirs to hold all."""
    assert held_share([500] + [5] * (FOLDS - 1)) == pytest.approx(1 - 0.987 / FOLDS, abs=0.004)
