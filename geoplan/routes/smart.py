"""Choosing the stops that most reduce a fit's expected error over all the candidates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoplan._types import Floats, Ints
from geoplan.calibration.kriging.covariance import Covariance
from geoplan.calibration.methods.robust import RobustFitter
from geoplan.calibration.survey.traced import Survey
from geoplan.models.catalogue import MULTIPATH
from geoplan.routes.ways import Straight

MOST_CANDIDATES = 3000
MOST_EARLIER = 1000


@dataclass(frozen=True)
class Budget:
    """A walk's time, as metres: `stop_m` is what could be walked in the time of one stop."""

    total_m: float
    stop_m: float
    ways: Straight
    start: Floats | None


def thinned(n: int, most: int) -> Ints:
    """At most `most` of `n` rows, sampled alike everywhere; the same ones every time."""
    return np.sort(np.random.default_rng(0).permutation(n)[:most])


def prior_covariance(survey: Survey, sigma_db: Floats | None) -> Floats:
    """How the errors at these spots vary together before any reading, by `fit`'s own prior.

    An earlier model's `sigma_db` replaces the prior's size: its lines are known already.
    """
    spots = survey.positions
    covariance = Covariance()
    matrix = np.zeros((len(survey),) * 2)
    for members in survey.antennas:
        rows = np.flatnonzero(np.isin(survey.part, members))
        matrix[np.ix_(rows, rows)] = covariance.among(spots.take(rows))
    if sigma_db is not None:
        return np.asarray(matrix * np.outer(sigma_db, sigma_db) / covariance.variance)
    design = RobustFitter(survey, MULTIPATH).sensitivities()
    return np.asarray(matrix + design @ design.T)


def choose_stops(
    matrix: Floats, xy: Floats, free: Ints, earlier: Ints, most: int, budget: Budget | None
) -> Ints:
    """Greedily, by the variance that a reading would remove from all the `free` spots.

    With a budget, by that gain for each minute that it adds; they then come in walking order.
    """
    noise = Covariance().noise_db ** 2
    left = matrix[np.ix_(free, free)]
    if len(earlier):
        cross = matrix[np.ix_(earlier, free)]
        left -= cross.T @ np.linalg.solve(
            matrix[np.ix_(earlier, earlier)] + noise * np.eye(len(earlier)), cross
        )
    spot = pd.factorize(np.round(xy[free], 1) @ [1, 1j])[0]
    walk = _Walk(xy[free], budget) if budget else None
    # What is left after k picks is `left - taken.T @ taken`; only its column norms are kept up.
    taken = np.zeros((min(most, len(free)), len(free)))
    variance = left.diagonal().copy()
    influence = np.einsum("ij,ij->j", left, left)
    chosen: list[int] = []
    for n in range(len(taken)):
        gain = np.maximum(influence, 0) / (variance + noise)
        gain[np.isin(spot, spot[chosen])] *= 1e-6  # a second visit is a last resort
        gain[chosen] = -1.0
        if walk:
            gain = walk.worth(gain)
        if gain.max() < 0:
            break
        k = int(gain.argmax())
        earlier_picks = taken[:n]
        chosen.append(k)
        if walk:
            walk.add(k)
        column = (left[k] - earlier_picks[:, k] @ earlier_picks) / np.sqrt(variance[k] + noise)
        echo = left @ column - (earlier_picks @ column) @ earlier_picks
        influence += column * (column * (column @ column) - 2 * echo)
        variance -= column**2
        taken[n] = column
    return free[walk.order if walk else chosen]


class _Walk:
    """A round trip that grows by cheapest insertion."""

    def __init__(self, xy: Floats, budget: Budget) -> None:
        self.xy = xy
        self.budget = budget
        self.spent_m = 0.0
        self.order: list[int] = []
        self._from = (
            [] if budget.start is None else [budget.ways.lengths(budget.start[None], xy)[0]]
        )
        self._legs_m = [0.0] * len(self._from)

    def _detours(self) -> Floats:
        """For each leg and each candidate."""
        if not self._from:
            return np.zeros((1, len(self.xy)))
        reach = np.array(self._from)
        return np.asarray(reach + np.roll(reach, -1, axis=0) - np.array(self._legs_m)[:, None])

    def worth(self, gain: Floats) -> Floats:
        cost_m = np.maximum(self._detours().min(axis=0), 0) + self.budget.stop_m
        fits = self.spent_m + cost_m <= self.budget.total_m
        # Thrift matters more as time runs out; at first it would keep the walk by the site.
        return np.where(
            fits, gain / (cost_m + 0.2 * (self.budget.total_m - self.spent_m) + 1), -1.0
        )

    def add(self, k: int) -> None:
        detours = self._detours()[:, k]
        own = self.budget.ways.lengths(self.xy[k][None], self.xy)[0]
        leg = int(detours.argmin())
        self.spent_m += detours[leg] + self.budget.stop_m
        if self._from:
            following = self._from[(leg + 1) % len(self._from)]
            self._legs_m[leg : leg + 1] = [self._from[leg][k], following[k]]
        else:
            self._legs_m = [0.0]
            leg = -1
        self._from.insert(leg + 1, own)
        self.order.insert(leg + (self.budget.start is None), k)
