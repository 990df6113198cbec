"""Readings pooled in patches, and weighted for the shadows that neighbouring patches share."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from geoplan._types import Floats, Ints
from geoplan.calibration.kriging.covariance import Covariance, Positions
from geoplan.calibration.model.tuning import indoor_variance
from geoplan.calibration.survey.traced import Survey

_PATCH_M = 25.0
_MOST_PATCHES = 450
_UNSHARED = 0.15
"""The share of the fields' variance that is a patch's own, since it is no single point."""


class Patches:
    """Those of one antenna. Each holds one site, device and class. They shrink near the mast."""

    def __init__(self, survey: Survey, members: list[int]) -> None:
        self.members = members
        self.rows: Ints = np.flatnonzero(np.isin(survey.part, members))
        at = survey.positions.take(self.rows)
        self.covariance = Covariance()
        paths = [survey.parts[k].paths for k in members]
        indoors = np.concatenate([indoor_variance(own) for own in paths])
        kind = (at.part * len(survey.devices) + at.device) * 5 + survey.path_class[self.rows]
        kind = np.unique(2 * kind + (indoors > 0), return_inverse=True)[1]
        range_m = np.maximum(np.hypot(at.east_m, at.north_m), 1.0)
        bearing = np.arctan2(at.east_m, at.north_m) + np.pi
        size_m = _PATCH_M
        outward = np.where(range_m < 100, 100 * np.log(range_m / 100), range_m - 100) + 500
        while True:
            ring = outward // size_m
            around = bearing * np.maximum(ring * size_m - 400, 100) // size_m
            key = ((ring * 2**15 + around) * (kind.max() + 1) + kind).astype(np.int64)
            _, first, self._patch = np.unique(key, return_index=True, return_inverse=True)
            if len(first) <= max(_MOST_PATCHES, 20 * (kind.max() + 1)):
                break
            size_m *= max(1.1, (len(first) / _MOST_PATCHES) ** 0.5)
        tally = np.bincount(self._patch)
        east_m, north_m = (np.bincount(self._patch, axis) / tally for axis in at[:2])
        self.positions = Positions(east_m, north_m, at.part[first], at.device[first])
        self._indoors = indoors[first]

    def use(self, covariance: Covariance) -> None:
        self.covariance = covariance
        vars(self).pop("_fields", None)

    @cached_property
    def _fields(self) -> Floats:
        return self.covariance.among(self.positions)

    def whiten(self, train: Floats, weight: Floats, *columns: Floats) -> Iterator[Floats]:
        """The patches' means, mixed so that their errors are independent, with a variance of 1.

        `train` and `weight` are for all of the survey's readings, and `columns` for `rows`.
        """
        size = len(self._indoors)
        own = (train * weight)[self.rows]
        tally = np.bincount(self._patch, train[self.rows], size)
        total = np.bincount(self._patch, own, size)
        live = np.flatnonzero(total > 1e-6)
        if not len(live):
            yield from (column[:0] for column in columns)
            return
        shares = own / np.maximum(total, 1e-6)[self._patch]
        pooling = sparse.csc_array(
            (shares, self._patch, np.arange(len(own) + 1)), shape=(size, len(own))
        )
        noise = self.covariance.noise_db**2
        fields = self.covariance.variance - noise
        matrix = self._fields[np.ix_(live, live)]
        # An outlier or a censored reading counts for no more than its weight.
        doubt = tally[live] / total[live] - 1
        matrix[np.diag_indices(len(live))] += (
            noise / total[live] + fields * (_UNSHARED + doubt) + self._indoors[live]
        )
        lower = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        for column in columns:
            yield solve_triangular(lower, (pooling @ column)[live], lower=True, check_finite=False)
