"""Measuring a fit's error."""

from typing import Any

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.survey.traced import Survey
from geoplan.geometry.paths import CLASS_NAMES

FOLDS = 5
BLOCK_M = 100.0
BUFFER_M = 50.0
PASS_RMSE_DB = 6.0
"""The Cuenca thesis's pass mark."""
Z90 = 1.6449


def blocked_folds(x: Floats, y: Floats, block_m: float = BLOCK_M) -> tuple[Ints, float]:
    """A fold for each reading, and the side of the square blocks that are held out whole.

    Neighbouring readings share their errors, so holding out random rows would flatter the fit.
    """
    while True:
        corners = (x - x.min()) // block_m + 1j * ((y - y.min()) // block_m)
        blocks, block_of = np.unique(corners, return_inverse=True)
        if len(blocks) >= 2 * FOLDS or block_m < 2:
            return np.random.default_rng(0).permutation(len(blocks))[block_of] % FOLDS, block_m
        block_m /= 2


def errors(measured_db: Floats, predicted_db: Floats) -> dict[str, float | None]:
    """Bias is measured less predicted loss. F is that of a one-variable regression, as in Quito."""
    residual = measured_db - predicted_db
    n = len(measured_db)
    spread = float(np.var(measured_db))
    r2 = 1 - float(np.mean(residual**2)) / spread if n > 2 and spread > 0 else None
    return {
        "count": n,
        "bias_db": float(residual.mean()),
        "rmse_db": float(np.sqrt(np.mean(residual**2))),
        "mae_db": float(np.abs(residual).mean()),
        "r2": r2,
        "f": r2 * (n - 2) / (1 - r2) if r2 is not None and 0 < r2 < 1 else None,
    }


def errors_by_class(survey: Survey, predicted_db: Floats) -> dict[str, dict[str, Any]]:
    """On the readings that have a level. Empty where there is nothing to score."""
    scored = ~survey.censored & np.isfinite(predicted_db)
    groups: dict[str, Bools] = {
        n: scored & (survey.path_class == c) for c, n in CLASS_NAMES.items()
    }
    return {
        name: errors(survey.loss_db[rows], predicted_db[rows])
        for name, rows in (groups | {"all": scored}).items()
        if rows.any()
    }


def interval_sigma(residual: Floats, prior: float, prior_worth: float) -> float:
    """The sigma whose 90% interval holds 90% of these residuals, shrunk toward `prior`."""
    if not len(residual):
        return prior
    sigma = np.quantile(np.abs(residual), 0.9) / Z90
    return float(
        np.sqrt((len(residual) * sigma**2 + prior_worth * prior**2) / (len(residual) + prior_worth))
    )
