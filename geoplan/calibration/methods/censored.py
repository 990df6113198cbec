"""Least squares when some values are only known to be at least so large (a Tobit fit)."""

import numpy as np
from scipy.special import log_ndtr

from geoplan._types import Bools, Floats


def beyond(residual: Floats, sigma: float) -> tuple[Floats, Floats, Floats]:
    """For normal errors known only to exceed `residual`: a stand-in residual, its weight, and
    the expected squared error. Least squares on the stand-ins is a Newton step on the likelihood.
    """
    z = np.clip(residual / sigma, -8.0, 30.0)
    hazard = np.exp(-(z**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(-z))
    weight = np.clip(hazard * (hazard - z), 1e-12, 1.0)
    return sigma * hazard / weight, weight, sigma**2 * (1 + z * hazard)


def regress(design: Floats, values: Floats, censored: Bools) -> tuple[Floats, float]:
    """Coefficients, and the mean squared error. Ordinary least squares if nothing is censored."""
    coefficients = np.linalg.lstsq(design, values, rcond=None)[0]
    mean_square = float(np.mean((values - design @ coefficients) ** 2))
    for _ in range(200 if censored.any() else 0):
        residual = values - design @ coefficients
        weight = np.ones(len(values))
        squared = residual**2
        residual[censored], weight[censored], squared[censored] = beyond(
            residual[censored], max(mean_square**0.5, 0.1)
        )
        weighted = design.T * weight
        step = np.linalg.lstsq(weighted @ design, weighted @ residual, rcond=None)[0]
        coefficients = coefficients + step
        before = mean_square
        mean_square = float(squared.mean())
        if np.abs(step).max() < 1e-4 and abs(mean_square - before) < 1e-4:
            break
    return coefficients, mean_square
