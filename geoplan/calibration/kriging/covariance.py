"""How residuals are correlated in space, and fitting that from the residuals themselves.

Four fields add up. Two belong to the antenna, and so are shared by its carriers: one fades with
distance, the other with bearing and relative range, since a shadow runs away from the site. One
belongs to the site, and one to each device's walk past it.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple, Self

import numpy as np

from geoplan._types import Floats, Ints

_NEIGHBOURS = 16
_MOST_TARGETS = 700
# Near the mast, a few metres of GPS error would otherwise be a large change of relative range.
_RANGE_OFFSET_M = 20.0


class Positions(NamedTuple):
    """Positions around one antenna, as arrays of any one shape."""

    east_m: Floats
    north_m: Floats
    part: Ints
    device: Ints

    def take(self, rows: Ints) -> "Positions":
        return Positions(self.east_m[rows], self.north_m[rows], self.part[rows], self.device[rows])

    def axes(self) -> Floats:
        """East and north, the bearing as a unit vector, and the logarithm of the range."""
        east = self.east_m
        north = self.north_m
        range_m = np.maximum(np.hypot(east, north), 1e-3)
        log_range = np.log(range_m + _RANGE_OFFSET_M)
        return np.array([east, north, east / range_m, north / range_m, log_range], np.float32)


def _distances(a: Floats, b: Floats) -> Floats:
    """Between the columns of two arrays. The work is in place, since kriging is mostly this."""
    total, step = np.zeros((2, a.shape[1], b.shape[1]), np.float32)
    for first, second in zip(a, b, strict=True):
        np.subtract(first[:, None], second, out=step)
        total += np.square(step, out=step)
    return np.asarray(np.sqrt(total, out=total))


class Gaps(NamedTuple):
    """Between each pair of positions."""

    metres: Floats
    bearing_squared: Floats
    range_squared: Floats

    @classmethod
    def between(cls, a: Positions, b: Positions) -> Self:
        squared = (a.axes()[..., :, None] - b.axes()[..., None, :]) ** 2
        return cls(np.sqrt(squared[0] + squared[1]), squared[2] + squared[3], squared[4])


@dataclass(frozen=True)
class Covariance:
    """The defaults are the prior, for residuals whose deviation is 7 dB."""

    noise_db: float = 2.5
    antenna_db: float = 3.5
    antenna_range_m: float = 80.0
    bearing_db: float = 3.5
    bearing_range_rad: float = 0.2
    bearing_range_log: float = 0.7
    site_db: float = 3.0
    walk_db: float = 3.0
    site_range_m: float = 40.0

    @property
    def variance(self) -> float:
        fields = (self.noise_db, self.antenna_db, self.bearing_db, self.site_db, self.walk_db)
        return float(np.sum(np.square(fields)))

    @property
    def reach_m(self) -> float:
        """Beyond this from every reading, no correction is applied."""
        return float(np.clip(3 * max(self.antenna_range_m, self.site_range_m), 150, 300))

    def shapes(self, gaps: Gaps) -> tuple[Floats, Floats, Floats, Floats]:
        """The antenna field, the bearing field, the site's correlation, and the polar gap."""
        polar = np.sqrt(
            gaps.bearing_squared / self.bearing_range_rad**2
            + gaps.range_squared / self.bearing_range_log**2
        )
        return (
            self.antenna_db**2 * np.exp(gaps.metres * (-1 / self.antenna_range_m)),
            self.bearing_db**2 * np.exp(-polar),
            np.exp(gaps.metres * (-1 / self.site_range_m)),
            polar,
        )

    def own_variance(self, positions: Positions, part: Ints | int, device: Ints | int) -> Floats:
        """The variance that positions share with a site and device, beyond the antenna's."""
        same = positions.part == part
        return np.asarray(same * (self.site_db**2 + self.walk_db**2 * (positions.device == device)))

    def fields(self, a: Positions, b: Positions) -> tuple[Floats, Floats]:
        """Between each of `a` and each of `b`: the antenna's covariance; the site's correlation."""
        ranges = [1, 1, self.bearing_range_rad, self.bearing_range_rad, self.bearing_range_log]
        first = a.axes() / np.array(ranges, np.float32)[:, None]
        second = b.axes() / np.array(ranges, np.float32)[:, None]
        metres = _distances(first[:2], second[:2])
        shared = _decay(metres, self.antenna_range_m)
        shared *= self.antenna_db**2
        if self.bearing_db:
            shared += self.bearing_db**2 * _decay(_distances(first[2:], second[2:]), 1.0)
        return shared, _decay(metres, self.site_range_m)

    def between(self, a: Positions, b: Positions) -> Floats:
        """Without the noise, in single precision."""
        shared, site = self.fields(a, b)
        series, of_b = np.unique(b.part + 1j * b.device, return_inverse=True)
        own = self.own_variance(
            a.take(np.arange(len(a.part))[:, None]),
            series.real.astype(int),
            series.imag.astype(int),
        )
        site *= own.astype(np.float32)[:, of_b]
        shared += site
        return shared

    def among(self, positions: Positions) -> Floats:
        n = len(positions.part)
        matrix = np.empty((n, n))
        for rows in np.array_split(np.arange(n), 1 + n * n // 200_000):  # to stay in the cache
            matrix[rows] = self.between(positions.take(rows), positions)
        return matrix


def _decay(gaps: Floats, length: float) -> Floats:
    # Held well above the least single-precision number, near which arithmetic is very slow.
    exponent = np.maximum(gaps * np.float32(-1 / length), np.float32(-18))
    return np.asarray(np.exp(exponent, out=exponent))


class Likelihood:
    """Vecchia's approximation: each of a sample of residuals, given its nearest earlier ones."""

    def __init__(self, positions: Positions, antenna: Ints, extra_noise: Floats) -> None:
        rng = np.random.default_rng(0)
        order = rng.permutation(len(antenna))
        sets = []
        share = min(1.0, _MOST_TARGETS / len(antenna))
        for group in np.unique(antenna):
            own = order[antenna[order] == group]
            at = positions.east_m[own] + 1j * positions.north_m[own]
            for k in np.flatnonzero(rng.random(len(own)) < share):
                gap = at[:k] - at[k]
                squared = gap.real**2 + gap.imag**2
                near = (
                    np.argpartition(squared, _NEIGHBOURS)[:_NEIGHBOURS]
                    if k > _NEIGHBOURS
                    else np.arange(k)
                )
                sets.append(np.r_[np.full(_NEIGHBOURS - len(near), -1), own[near], own[k]])
        self.rows = np.array(sets)
        near_spots = positions.take(self.rows)
        self._gaps = Gaps.between(near_spots, near_spots)
        self._same_site = near_spots.part[:, :, None] == near_spots.part[:, None, :]
        self._same_walk = self._same_site & (
            near_spots.device[:, :, None] == near_spots.device[:, None, :]
        )
        # A missing neighbour is one so noisy that it gets no weight.
        self._extra = np.where(self.rows < 0, 1e12, extra_noise[self.rows])

    def _solve(self, c: Covariance, values: Floats) -> tuple[Floats, Floats, Floats, list[Floats]]:
        antenna, bearing, site, polar = c.shapes(self._gaps)
        own = c.site_db**2 * site * self._same_site
        walk = c.walk_db**2 * site * self._same_walk
        eye = np.eye(_NEIGHBOURS + 1)
        matrix = antenna + bearing + own + walk + eye * (c.noise_db**2 + self._extra[:, None, :])
        sides = np.stack([matrix[:, :-1, -1], values[self.rows[:, :-1]]], axis=2)
        solved = np.linalg.solve(matrix[:, :-1, :-1], sides)
        contrast = np.column_stack([-solved[..., 0], np.ones(len(matrix))])
        variance = np.sum(contrast * matrix[:, -1], axis=1)
        per_polar = bearing / np.maximum(polar, 1e-6)
        # With respect to the logarithm of each parameter, in the order of the fields.
        derivatives = [
            np.broadcast_to(2 * c.noise_db**2 * eye, matrix.shape),
            2 * antenna,
            antenna * self._gaps.metres / c.antenna_range_m,
            2 * bearing,
            per_polar * self._gaps.bearing_squared / c.bearing_range_rad**2,
            per_polar * self._gaps.range_squared / c.bearing_range_log**2,
            2 * own,
            2 * walk,
            (own + walk) * self._gaps.metres / c.site_range_m,
        ]
        return contrast, variance, np.pad(solved[..., 1], ((0, 0), (0, 1))), derivatives

    def maximise(self, values: Floats, sigma_db: float, several_devices: bool) -> Covariance:
        """The most likely covariance, under a log-normal prior that carries small surveys."""
        from scipy.optimize import minimize  # slow to import, and routes do without it

        prior = np.log(astuple(Covariance()))
        prior[[0, 1, 3, 6, 7]] += np.log(sigma_db / 7)

        def cost(logs: Floats) -> tuple[float, Floats]:
            contrast, variance, weights, derivatives = self._solve(
                Covariance(*np.exp(logs).tolist()), values
            )
            ratio = np.sum(contrast * values[self.rows], axis=1) / variance
            left = ((1 / variance - ratio**2) / 2)[:, None] * contrast - ratio[:, None] * weights
            outer = (left[:, :, None] * contrast[:, None, :]).astype(np.float32)
            gradient = np.array([np.sum(outer * d, dtype=float) for d in derivatives])
            misfit = np.sum(np.log(variance) + ratio**2 * variance) + np.sum((logs - prior) ** 2)
            return float(misfit / 2), gradient + logs - prior

        limits = np.column_stack([prior - 3, prior + 2])
        best = minimize(
            cost, prior, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-4}
        )
        found = np.exp(best.x)
        if not several_devices:  # the walk cannot be told from the site, and the map wants both
            found[6] = np.hypot(found[6], found[7])
            found[7] = 0.0
        return Covariance(*found.tolist())

    def whiten(self, c: Covariance, columns: Floats) -> Floats:
        """Columns with the spatial correlation taken out, ready for ordinary least squares."""
        contrast, variance, _, _ = self._solve(c, columns[:, 0])
        return np.asarray(
            np.einsum("tn,tnk->tk", contrast / np.sqrt(variance)[:, None], columns[self.rows])
        )
