"""Kriging and its likelihood, against the textbook formulas on dense matrices.

Rasmussen and Williams, "Gaussian Processes for Machine Learning", equations 2.25, 2.26 and 2.30.
"""

from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import minimize

from geoplan.calibration.kriging.covariance import Covariance, Likelihood, Positions
from geoplan.calibration.kriging.lattice import Lattice, nearness
from geoplan.calibration.kriging.support import Support, spacing_for

COVARIANCE = Covariance(2, 3, 70, 4, 0.3, 0.6, 2.5, 1.5, 35)


def positions(n, seed=0, half_m=120, parts=2, devices=2):
    rng = np.random.default_rng(seed)
    east_m, north_m = rng.uniform(-half_m, half_m, (2, n))
    return Positions(
        east_m + 60, north_m, rng.integers(parts, size=n), rng.integers(devices, size=n)
    )


def dense(c, a, b):
    """The four fields of the module's docstring, from distances and angles."""
    metres = np.hypot(a.east_m[:, None] - b.east_m, a.north_m[:, None] - b.north_m)
    turn_rad = np.arctan2(a.east_m, a.north_m)[:, None] - np.arctan2(b.east_m, b.north_m)
    ratio = (np.hypot(a.east_m, a.north_m)[:, None] + 20) / (np.hypot(b.east_m, b.north_m) + 20)
    chord = 2 * np.sin(turn_rad / 2)
    polar = np.hypot(chord / c.bearing_range_rad, np.log(ratio) / c.bearing_range_log)
    same_site = a.part[:, None] == b.part
    same_walk = same_site & (a.device[:, None] == b.device)
    return (
        c.antenna_db**2 * np.exp(-metres / c.antenna_range_m)
        + c.bearing_db**2 * np.exp(-polar)
        + (c.site_db**2 * same_site + c.walk_db**2 * same_walk) * np.exp(-metres / c.site_range_m)
    )


def drawn(at, c=COVARIANCE, seed=1):
    matrix = dense(c, at, at) + c.noise_db**2 * np.eye(len(at.part))
    return np.linalg.cholesky(matrix) @ np.random.default_rng(seed).normal(size=len(at.part))


def kriged(support, targets):
    matrix = dense(support.covariance, support.positions, support.positions)
    cross = dense(support.covariance, support.positions, targets)
    weights = np.linalg.solve(matrix + np.diag(support.noise), cross)
    return support.loss_db @ weights, (weights * cross).sum(axis=0) / support.covariance.variance


def support_of(at):
    return Support(COVARIANCE, at, drawn(at), np.full(len(at.part), 4.0))


def test_the_covariance_is_the_sum_of_its_fields():
    a, b = positions(30), positions(500, seed=1)
    np.testing.assert_allclose(COVARIANCE.between(a, b), dense(COVARIANCE, a, b), atol=1e-3)
    np.testing.assert_allclose(COVARIANCE.among(b), dense(COVARIANCE, b, b), atol=1e-3)
    assert COVARIANCE.variance == 2**2 + 3**2 + 4**2 + 2.5**2 + 1.5**2
    assert Covariance().variance == pytest.approx(7**2, abs=0.3)


@pytest.mark.parametrize(("range_m", "reach_m"), [(20, 150), (70, 210), (500, 300)])
def test_the_reach_is_three_ranges_from_150_to_300_m(range_m, reach_m):
    assert replace(COVARIANCE, antenna_range_m=range_m).reach_m == reach_m


def test_near_the_readings_it_is_simple_kriging():
    support, targets = support_of(positions(80)), positions(60, seed=2, half_m=100)
    loss_db, explained = support.at(targets)
    expected_db, expected_share = kriged(support, targets)
    np.testing.assert_allclose(loss_db, expected_db, atol=0.01)
    np.testing.assert_allclose(explained, expected_share, atol=0.001)


def test_from_half_the_reach_it_fades_and_its_variance_follows():
    support = Support(
        COVARIANCE, Positions(*np.array([[300], [0], [0], [0]])), np.r_[9.0], np.r_[4]
    )
    gaps_m = np.array([105, 157.5, 210, 400])
    targets = Positions(300 + gaps_m, 0 * gaps_m, np.zeros(4, int), np.zeros(4, int))
    full_db, full_share = kriged(support, targets)
    loss_db, explained = support.at(targets)
    assert loss_db == pytest.approx(full_db * [1, 0.5, 0, 0], abs=1e-4)
    # Half of the best correction removes three quarters of what the whole would.
    assert explained == pytest.approx(full_share * [1, 0.75, 0, 0], abs=1e-5)


def test_with_many_readings_a_tile_uses_few_and_is_nearly_exact(monkeypatch):
    support = support_of(positions(1200, half_m=500))
    targets = positions(300, seed=2, half_m=480)
    sizes = []
    solved = Support._solved
    monkeypatch.setattr(
        Support, "_solved", lambda s, rows: sizes.append(len(rows)) or solved(s, rows)
    )
    error_db = support.at(targets)[0] - kriged(support, targets)[0]
    assert np.std(error_db) < 0.1 and np.abs(error_db).max() < 0.6
    assert set(sizes) == {300} and 8 <= len(sizes) <= 40


def test_a_lattice_holds_what_kriging_gives_for_each_site_and_device():
    support = support_of(positions(60))
    series = [(0, 0), (1, -1)]
    east_m, north_m, *_ = positions(400, seed=3, half_m=360)
    for lattice, (part, device) in zip(support.lattices(series, 45_000), series, strict=True):
        targets = Positions(east_m, north_m, np.full(400, part), np.full(400, device))
        expected_db, expected_share = support.at(targets)
        loss_db, explained = lattice.at(east_m, north_m)
        assert np.std(loss_db - expected_db) < 0.08
        assert np.std(explained - expected_share) < 0.015
        grid = lattice.loss_tenths_db
        assert not (grid[[0, -1]].any() or grid[:, [0, -1]].any())


def test_a_lattices_spacing_keeps_to_its_number_of_nodes():
    xy = np.array([(0, 0), (1700, 200)])
    assert spacing_for(xy, 150, 10_000) == 10  # 2000 m by 500 m
    assert spacing_for(xy, 150, 1e6) == 5


def test_a_lattice_is_bilinear():
    rng = np.random.default_rng(0)
    tenths, percent = rng.integers(0, 100, (2, 4, 6))
    east_m, north_m = rng.uniform(-30, 20, 50), rng.uniform(10, 40, 50)
    loss_db, explained = Lattice(-30, 10, 10, tenths, percent).at(east_m, north_m)
    axes = (np.arange(10, 41, 10), np.arange(-30, 21, 10))
    for found, nodes in ((loss_db, tenths / 10), (explained, percent / 100)):
        expected = RegularGridInterpolator(axes, nodes)((north_m, east_m))
        np.testing.assert_allclose(found, expected, atol=1e-4)
    assert nearness(np.array([0, 0.1, 0.2, 0.9])) == pytest.approx([0, 0.5, 1, 1])


def test_readings_in_one_cell_are_pooled_by_their_precision():
    east_m = np.array([1.0, 4, 3, 3, 12, 3])
    north_m = np.array([1.0, 1, 1, 1, 1, 12])
    at = Positions(east_m, north_m, np.array([0, 0, 1, 0, 0, 0]), np.array([0, 0, 0, 1, 0, 0]))
    extra = np.array([0, 4.0, 0, 0, 0, 0])
    pooled = Support.pooled(COVARIANCE, at, np.array([3.0, 9, 1, 2, 4, 6]), extra, 10)
    assert sorted(pooled.loss_db) == pytest.approx([1, 2, 4, 5, 6])
    assert pooled.positions.east_m[0] == pytest.approx(2)
    assert pooled.noise[0] == pytest.approx(1 / (1 / 4 + 1 / 8) + 0.05 * 4)


def minus_log_posterior(logs, at, values, extra, sigma_db):
    c = Covariance(*np.exp(logs))
    matrix = dense(c, at, at) + np.diag(c.noise_db**2 + extra)
    scale = sigma_db / 7
    prior = np.log([2.5 * scale, 3.5 * scale, 80, 3.5 * scale, 0.2, 0.7, 3 * scale, 3 * scale, 40])
    misfit = np.linalg.slogdet(matrix)[1] + values @ np.linalg.solve(matrix, values)
    return (misfit + np.sum((logs - prior) ** 2)) / 2


def test_with_17_readings_the_likelihood_is_exact_and_its_maximum_is_found():
    at, extra = positions(17, half_m=50), np.linspace(0, 3, 17)
    values = 1.5 * drawn(at)
    likelihood = Likelihood(at, np.zeros(17, int), extra)

    columns = np.column_stack([values, at.east_m / 50])
    white = likelihood.whiten(COVARIANCE, columns)
    matrix = dense(COVARIANCE, at, at) + np.diag(4 + extra)
    np.testing.assert_allclose(white.T @ white, columns.T @ np.linalg.solve(matrix, columns), 1e-3)

    found = likelihood.maximise(values, 9, several_devices=True)
    logs = np.log(astuple(found))
    best = minimize(minus_log_posterior, logs, (at, values, extra, 9))
    assert logs == pytest.approx(best.x, abs=0.03)

    alone = likelihood.maximise(values, 9, several_devices=False)
    assert (alone.walk_db, alone.variance) == pytest.approx((0, found.variance))


def test_each_reading_is_given_its_nearest_earlier_ones_of_the_same_antenna():
    at, antenna = positions(120), np.arange(120) % 2
    rows = Likelihood(at, antenna, np.zeros(120)).rows
    assert sorted(rows[:, -1]) == list(range(120))
    for k, (*near, own) in enumerate(rows):
        earlier = rows[:k, -1][antenna[rows[:k, -1]] == antenna[own]]
        gap_m = np.hypot(at.east_m[earlier] - at.east_m[own], at.north_m[earlier] - at.north_m[own])
        assert set(near) - {-1} == set(earlier[np.argsort(gap_m)[:16]])
