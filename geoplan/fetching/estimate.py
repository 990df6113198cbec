"""Heights for the footprints that have none, from their neighbours, size and type."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Bools, Floats, Ints

FEWEST_KNOWN = 20
_NEIGHBOURS = 8
_FOLDS = 5
# Mappers give heights to landmarks first, so a few known ones say little of a whole district.
# Below half of the neighbours known, the estimate is drawn toward the default.
_NEARBY = 40
_KNOWN_NEARBY = 3
_TRUSTED_SHARE = 0.5
_FEWEST_OF_KIND = 5
_LOWEST_M = 2.5


class Estimate(NamedTuple):
    height_m: Floats
    """NaN where the height was known, or cannot be estimated."""
    error_m: float = np.nan
    """The mean absolute error on known heights that were hidden from it."""
    default_error_m: float = np.nan


def estimate_heights(
    footprints: gpd.GeoSeries, kind: pd.Series, known_m: Floats, default_m: float
) -> Estimate:
    """Footprints are in metres. It estimates only if it beats the default on the known heights."""
    from scipy.spatial import KDTree

    known = np.isfinite(known_m)
    nothing = np.full(len(known_m), np.nan)
    if known.sum() < FEWEST_KNOWN or known.all():
        return Estimate(nothing)
    shapes = np.array(footprints.array, dtype=object)
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    traits = _traits(shapes, kind, known)
    rows = np.flatnonzero(known)
    trial_m = nothing.copy()
    fold = np.random.default_rng(0).permutation(len(rows)) % _FOLDS
    for k in range(_FOLDS):
        trial_m[rows[fold == k]] = _predict(xy, traits, known_m, rows[fold != k], rows[fold == k])
    error_m = float(np.abs(trial_m[known] - known_m[known]).mean())
    default_error_m = float(np.abs(default_m - known_m[known]).mean())
    if error_m >= default_error_m:
        return Estimate(nothing, error_m, default_error_m)
    wanted = np.flatnonzero(~known)
    around = KDTree(xy).query(xy[wanted], min(_NEARBY + 1, len(xy)))[1]
    nearby = known[around].sum(axis=1)
    wanted = wanted[nearby >= _KNOWN_NEARBY]
    share = nearby[nearby >= _KNOWN_NEARBY] / around.shape[1]
    trust = np.minimum(share / _TRUSTED_SHARE, 1)
    nothing[wanted] = default_m * (_predict(xy, traits, known_m, rows, wanted) / default_m) ** trust
    return Estimate(nothing, error_m, default_error_m)


def _traits(shapes: np.ndarray, kind: pd.Series, known: Bools) -> Floats:
    size = np.log(np.maximum(shapely.area(shapes), 1))
    size -= size[known].mean()
    counts = kind[known].value_counts()
    kinds = [(kind == name).to_numpy() for name in counts.index[counts >= _FEWEST_OF_KIND]]
    return np.column_stack([size, np.maximum(size, 0), *kinds]).astype(float)


def _predict(xy: Floats, traits: Floats, known_m: Floats, train: Ints, wanted: Ints) -> Floats:
    """A ridge regression of the log of height, plus what it misses on the nearest known ones."""
    from scipy.spatial import KDTree

    log_height = np.log(known_m[train])
    centred = traits - traits[train].mean(axis=0)
    level = log_height.mean()
    x = centred[train]
    slopes = np.linalg.solve(x.T @ x + 3 * np.eye(x.shape[1]), x.T @ (log_height - level))
    missed = log_height - level - x @ slopes
    distance_m, nearest = KDTree(xy[train]).query(xy[wanted], _NEIGHBOURS)
    # A neighbour counts less when it is far, or of another size. With none, the regression stands.
    unlike = traits[wanted, :1] - traits[train, 0][nearest]
    weight = np.exp(-(unlike**2) / 4) / (1 + (distance_m / 50) ** 2)
    local = (weight * missed[nearest]).sum(axis=1) / (weight.sum(axis=1) + 0.5)
    guess_m = np.exp(level + centred[wanted] @ slopes + local)
    return np.asarray(np.clip(guess_m, _LOWEST_M, np.quantile(known_m[train], 0.98)))
