"""Kriging the residuals of a parametric fit."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats
from geoplan.calibration.kriging.covariance import Likelihood
from geoplan.calibration.kriging.lattice import Lattice, nearness
from geoplan.calibration.kriging.support import Series, Support, spacing_for
from geoplan.calibration.methods.robust import Residuals
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.model.terms import TermValues
from geoplan.calibration.survey.traced import Survey
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.models.presets import UncalibratedModel

FEWEST_READINGS = 12
_MOST_NODES_AN_ANTENNA = 45_000
_MOST_NODES = 250_000
_MOST_DEVICES = 4
"""For each site, those with the most readings get a correction of their own."""
ANY_DEVICE = -1
# Prior deviations of the local adjustment to each coefficient.
_LOCAL = dict.fromkeys(CLASS_NAMES.values(), 3.0)
_LOCAL |= {"diffraction": 0.15, "shadow": 0.2, "building_depth": 1.0, "foliage": 0.3}


class Kriger:
    """The covariance of one survey's residuals, to be applied to any subset of its readings."""

    def __init__(self, survey: Survey, base: UncalibratedModel, left: Residuals) -> None:
        self.survey = survey
        antenna_of = {k: a for a, members in enumerate(survey.antennas) for k in members}
        self.antenna = np.array([antenna_of[k] for k in range(len(survey.parts))])[survey.part]
        self._rows = rows = np.flatnonzero(self._usable(left))
        self._likelihood = Likelihood(
            survey.positions.take(rows), self.antenna[rows], left.extra_noise[rows]
        )
        self.covariance = self._likelihood.maximise(
            left.loss_db[rows], left.sigma_db, len(survey.devices) > 1
        )
        values = [TermValues(part.paths, base) for part in survey.parts]
        self._columns = np.vstack(
            [np.column_stack([own[name] for name in _LOCAL]) for own in values]
        )
        self._local = np.zeros(len(_LOCAL))
        self._nodes = min(_MOST_NODES_AN_ANTENNA, _MOST_NODES / len(survey.antennas))

    def fit_local_terms(self, left: Residuals) -> None:
        columns = np.column_stack([left.loss_db, self._columns])[self._rows]
        white = self._likelihood.whiten(self.covariance, columns)
        ridge = np.diag(np.array(list(_LOCAL.values())) ** -2.0)
        self._local = np.linalg.solve(
            white[:, 1:].T @ white[:, 1:] + ridge, white[:, 1:].T @ white[:, 0]
        )
        # Centred, so that the adjustment moves loss between paths but adds none overall.
        self._local[: len(CLASS_NAMES)] -= np.mean(columns[:, 1:] @ self._local)

    def _usable(self, left: Residuals) -> Bools:
        return self.survey.placed & (left.weight > 0.02)

    def _support(self, antenna: int, left: Residuals, train: Bools) -> Support | None:
        """Readings are pooled within cells too small for the lattice to resolve."""
        rows = np.flatnonzero(train & self._usable(left) & (self.antenna == antenna))
        if not len(rows):
            return None
        at = self.survey.positions.take(rows)
        loss_db = left.loss_db[rows]
        cell_m = spacing_for(np.column_stack(at[:2]), self.covariance.reach_m, self._nodes)
        loss_db = loss_db - self._columns[rows] @ self._local
        return Support.pooled(self.covariance, at, loss_db, left.extra_noise[rows], 1.6 * cell_m)

    def _series(self, members: list[int]) -> Series:
        series = []
        for part in members:
            tally = pd.Series(self.survey.device[self.survey.parts[part].rows]).value_counts()
            named = [d for d in tally.index if self.survey.devices[d]][:_MOST_DEVICES]
            series += [(part, d) for d in (ANY_DEVICE, *(named if self.covariance.walk_db else ()))]
        return series

    def held_out(self, left: Residuals, train: Bools, test: Bools) -> tuple[Floats, Floats]:
        """The correction and the explained share at the `test` readings."""
        loss_db, explained = np.zeros((2, len(train)))
        for antenna in range(len(self.survey.antennas)):
            rows = np.flatnonzero(test & self.survey.placed & (self.antenna == antenna))
            support = self._support(antenna, left, train) if len(rows) else None
            if support:
                loss_db[rows], explained[rows] = support.at(self.survey.positions.take(rows))
        local_db = nearness(explained[test]) * (self._columns[test] @ self._local)
        return loss_db[test] + local_db, explained[test]

    def attach(self, model: FittedModel, left: Residuals, sigma_scale: float) -> FittedModel:
        corrections: list[dict[str, Lattice]] = [{} for _ in model.sites]
        everything = np.ones(len(self.survey), bool)
        for antenna, members in enumerate(self.survey.antennas):
            support = self._support(antenna, left, everything)
            if support:
                series = self._series(members)
                for (part, device), lattice in zip(
                    series, support.lattices(series, self._nodes), strict=True
                ):
                    name = "" if device == ANY_DEVICE else self.survey.devices[device]
                    corrections[part][name] = lattice
        return replace(
            model,
            sites=[
                replace(s, corrections=c) for s, c in zip(model.sites, corrections, strict=True)
            ],
            kriging={
                "covariance": asdict(self.covariance),
                "reach_m": self.covariance.reach_m,
                "local_terms": dict(zip(_LOCAL, self._local.tolist(), strict=True)),
                "sigma_scale": sigma_scale,
            },
        )
