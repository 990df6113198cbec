"""The errors beside the walk, away from it and for a new site, against fresh readings."""

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import geoplan
from geoplan.calibration.checks.held_out import hold_out
from geoplan.calibration.survey.loading import load_survey
from geoplan.export.calibration.tables import verdict
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from tests.surveys import W, by_line, noise, scatter
from tests.world import RELEASED

SITES = pd.concat(W.site(150 * (k % 4) - 300, 40 + 90 * (k // 4), id=f"s{k}") for k in range(8))


def readings(site, points, seed, town):
    """With shadows of 6 dB that are the site's own and fade over 40 m, and 2 dB of noise."""
    rng = np.random.default_rng(10 * town + int(site.id.iloc[0][1]))
    waves = rng.normal(0, 1 / 40, (2, 300)) / np.abs(rng.normal(0, 1, 300))
    phases = points[["east", "north"]].to_numpy() @ waves + rng.uniform(0, 2 * np.pi, 300)
    error_db = 6 * np.sqrt(2 / 300) * np.cos(phases).sum(1) + noise(len(points), 2, seed)
    level_dbm = geoplan.predict(site, points).rx_dbm + error_db
    return points.assign(site_id=site.id.iloc[0], rssi_dbm=level_dbm)


def strips(points, low_m, high_m):
    return points[(points.east % 400).between(low_m, high_m)]


@pytest.fixture(scope="module")
def models():
    """Of four generated towns, since the error in any one is a matter of luck."""

    def fit(town):
        walks = (
            readings(SITES[k : k + 1], strips(scatter(1200, k), 0, 200), k, town) for k in range(4)
        )
        return geoplan.fit(SITES[:4], pd.concat(walks))

    return [fit(town) for town in range(4)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "sites", "span_m"),
    [
        ("beside", range(4), (200, 225)),
        ("away", range(4), (250, 350)),
        ("new_site", range(4, 8), (0, 400)),
    ],
)
def test_each_error_and_its_sigma_hold_on_fresh_readings(models, case, sites, span_m):
    points = strips(scatter(3000, 99, near_m=60), *span_m)
    fresh = (
        pd.concat(readings(SITES[k : k + 1], points, 50 + k, town) for k in sites)
        for town in range(4)
    )
    found = pd.concat(
        geoplan.predict(SITES, rows, model=m) for rows, m in zip(fresh, models, strict=True)
    )
    error_db = found.rx_dbm - found.rssi_dbm
    quoted_db = np.mean([getattr(model, f"error_{case}_db") for model in models])
    assert np.sqrt(np.mean(error_db**2)) == pytest.approx(quoted_db, rel=0.1)
    assert np.sqrt(np.mean(found.sigma_db**2)) == pytest.approx(quoted_db, rel=0.1)
    assert 0.86 < np.mean(error_db.abs() < 1.645 * found.sigma_db) < 0.94


def test_away_means_50_m_from_every_reading_that_was_used():
    survey = load_survey(
        W.site(), by_line(scatter(400)), geoplan.Scene(), Receiver(), None, False, Notes()
    )
    at = survey.x + 1j * survey.y

    def nearest_m(train, test):
        return np.tile(np.abs(at[test, None] - at[train]).min(axis=1), (3, 1))

    beside, away = hold_out(survey, nearest_m, lambda: None)
    assert beside.kriged_db.min() < 20 and 50 <= away.kriged_db.min() < 55


@pytest.mark.parametrize("method", ["auto", "log-distance"])
def test_with_one_mast_the_new_sites_error_is_marked_as_borrowed(method):
    model = geoplan.fit(W.site(), by_line(scatter(150), sigma_db=1), method=method)
    assert model.error_away_db < 1.5 and model.error_new_site_db > 4
    assert not model.new_site_error_is_measured and "benchmark" in verdict(model)[2]


def test_removing_the_level_of_a_lone_reading_proves_nothing():
    lone = by_line(scatter(2, site_id=["s0", "s1"]))
    model = geoplan.fit(SITES[:2], lone, unknown_power=True)
    assert model.error_new_site_db > 4 and not model.new_site_error_is_measured


def test_a_version_1_model_knows_only_the_first():
    model = geoplan.load_model(RELEASED / "models" / "v1.json")
    assert model.error_beside_db == model.metrics["cross_validated"]["all"]["rmse_db"]
    assert (model.error_away_db, model.error_new_site_db) == (None, None)


def test_a_fit_keeps_its_algebra_to_one_thread():
    seen = []

    def threads(*_):
        seen.append(max(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"))

    with threadpool_limits(2):
        geoplan.fit(W.site(), by_line(scatter(30)), progress=threads)
    assert (seen[0], seen[-1]) == (1, 2)
