"""What a fit learns, what it leaves alone, and what a new site inherits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from tests.surveys import W, noise, scatter, shadows
from tests.world import said

pytestmark = pytest.mark.slow

RADIO = {"height_m": 16, "frequency_mhz": 2400}
SITE, NEW = W.site(**RADIO), W.site(-100, 100, id="new", **RADIO)
# Blocks 30 m across, with streets of 20 m. None has a height.
CORNERS = [(x, y) for x in range(-290, 300, 50) for y in range(-290, 300, 50)]
BLOCKS = W.layer(*[(x, y, x + 30, y + 30) for x, y in CORNERS])
SCENE = geoplan.Scene(buildings=BLOCKS)
PLACES = scatter(600, 7, far_m=280)


def walk(n, seed=0, site=SITE, scene=SCENE, sigma_db=0.0, indoor=False):
    points = scatter(3 * n, seed, far_m=280, site_id=site.id.iloc[0])
    truth = geoplan.predict(site, points, scene)
    points = points.assign(rssi_dbm=truth.rx_dbm + noise(3 * n, sigma_db, seed + 1))
    return points[truth.indoor == indoor].iloc[:n]


def change_db(model, site=SITE, truth=SCENE):
    """At PLACES, the fitted level less the uncalibrated one; and which are indoors."""
    plain = geoplan.predict(site, PLACES, truth)
    return geoplan.predict(site, PLACES, SCENE, model=model).rx_dbm - plain.rx_dbm, plain.indoor


@pytest.fixture(scope="module")
def drifted():
    readings = walk(500, sigma_db=3)
    east, north = (readings[axis] + noise(500, 6, k) for k, axis in enumerate(("east", "north"), 5))
    readings[["lat", "lon"]] = W.points(*zip(east, north, strict=True)).to_numpy()
    inside = shapely.contains_xy(BLOCKS.union_all(), east, north)
    return readings, inside, geoplan.fit(SITE, readings, SCENE)


def test_an_outdoor_walk_leaves_entry_loss_alone(drifted):
    _, inside, model = drifted
    assert inside.sum() > 40
    assert f"{inside.sum()} readings fell inside a building, and were moved" in " ".join(
        model.assumptions
    )
    change, indoor = change_db(model)
    assert model.terms["entry"] == 0 and abs(change[indoor].mean()) < 2


def test_a_studys_method_keeps_its_line_and_the_entry_loss(drifted):
    readings, _, _ = drifted
    model = geoplan.fit(SITE, readings, SCENE, method="log-distance")
    behind = geoplan.classify(SITE, readings, SCENE).query("path_class == 'NLOS-building'")
    slope_db = -np.polyfit(np.log10(behind.distance_m), behind.rssi_dbm, 1)[0]
    assert model.lines["NLOS-building"].slope_db == pytest.approx(slope_db, abs=0.1)
    found = geoplan.predict(SITE, W.points((125, 109), (125, 111)), SCENE, model=model)
    assert found.indoor.tolist() == [False, True] and -np.diff(found.rx_dbm) > 12


def test_predict_reproduces_the_fit_at_its_own_rows(drifted):
    readings, inside, model = drifted
    found = geoplan.predict(SITE, readings, SCENE, model=model)
    claimed_db = model.metrics["in_sample"]["all"]["rmse_db"]
    assert np.std(found.rx_dbm - found.rssi_dbm) == pytest.approx(claimed_db, abs=0.1)
    bare = geoplan.predict(SITE, readings[["lat", "lon"]], SCENE, model=model)
    assert not found.indoor.any() and bare.indoor.tolist() == inside.tolist()


def test_readings_marked_indoor_set_the_entry_loss():
    indoors = walk(80, 1, indoor=True, sigma_db=2)
    indoors = indoors.assign(indoor="yes", rssi_dbm=indoors.rssi_dbm - 8)
    change, indoor = change_db(geoplan.fit(SITE, pd.concat([walk(200), indoors]), SCENE))
    assert change[indoor].mean() == pytest.approx(-8, abs=1.5)
    assert abs(change[~indoor].mean()) < 0.5


def test_a_rows_own_receiver_height_is_used():
    points = scatter(120, far_m=280, rx_height_m=np.tile([1.5, 14], 60))
    truth = geoplan.predict(SITE, points, SCENE)
    model = geoplan.fit(SITE, points.assign(rssi_dbm=truth.rx_dbm)[~truth.indoor], SCENE)
    assert change_db(model)[0].abs().max() < 0.3


def test_few_readings_move_the_shape_little():
    for seed in range(3):
        change, _ = change_db(geoplan.fit(SITE, walk(8, seed, sigma_db=6), SCENE))
        assert change.std() < 2.5


@pytest.mark.parametrize("true_m", [5, 9, 15])
def test_the_height_of_buildings_that_have_none_is_learnt(true_m, tmp_path):
    truth = replace(SCENE, building_height_m=true_m)
    geoplan.save_model(
        geoplan.fit(SITE, walk(300, scene=truth, sigma_db=3), SCENE), tmp_path / "m.json"
    )
    model = geoplan.load_model(tmp_path / "m.json")
    assert model.scene_for(SCENE).building_height_m == pytest.approx(true_m, rel=0.12)
    assert (model.tuning.building_height_m is None) == (true_m == 9)
    assert change_db(model, NEW, truth)[0].std() < 2
    assert model.scene_for(replace(SCENE, building_height_m=30)).building_height_m == 30


def test_a_stated_height_is_never_changed():
    readings = walk(300, scene=replace(SCENE, building_height_m=15))
    stated = geoplan.Scene(buildings=BLOCKS.assign(height=9))
    assert geoplan.fit(SITE, readings, stated).tuning.building_height_m is None


def test_the_planner_draws_with_the_learnt_height(serve):
    truth = replace(SCENE, building_height_m=5)
    SITE.to_csv("s.csv", index=False)
    BLOCKS.to_crs(4326).to_file("b.geojson")
    flags = ("s.csv", "--buildings", "b.geojson", "--radius", 200, "--resolution", 8)
    expected = serve(*flags, "--building-height", 5).plan()["grid"]
    client = serve(*flags)
    client.plan()
    plan = client.plan("/api/calibrate?name=r.csv", walk(200, scene=truth).to_csv().encode())
    assert np.abs(plan["grid"]["rx"] - expected["rx"])[expected["flags"] & 7 > 0].max() < 1
    assert [line.split(",")[0] for line in plan["result"]["verdict"]] == [
        "Beside the walk",
        "Away from the walk",
        "For a new site",
    ]


@pytest.mark.parametrize(("unknown_power", "inherited_db"), [(False, -9), (True, 0)])
def test_a_new_site_inherits_the_level_only_when_powers_are_known(unknown_power, inherited_db):
    readings = walk(200, sigma_db=2)
    readings["rssi_dbm"] -= 9
    model = geoplan.fit(SITE, readings, SCENE, unknown_power=unknown_power)
    assert change_db(model)[0].mean() == pytest.approx(-9, abs=0.7)
    assert change_db(model, NEW)[0].mean() == pytest.approx(inherited_db, abs=0.7)
    found = geoplan.predict(NEW, PLACES, SCENE, model=model)
    assert ("level is uncalibrated" in said(found)) == unknown_power
    # It is less sure of a site whose level it must guess than of one that it has measured.
    level_db = model.tuning.level_sigma_db
    assert level_db == (3.6 if unknown_power else 2.0)
    sure = replace(model, tuning=replace(model.tuning, level_sigma_db=0.0))
    sure_db = geoplan.predict(NEW, PLACES, SCENE, model=sure).sigma_db[found.in_range]
    np.testing.assert_allclose(found.sigma_db[found.in_range], np.hypot(sure_db, level_db))


def test_a_sites_own_level_stays_its_own():
    sites = pd.concat(W.site(100 * k, id=f"s{k}", **RADIO) for k in range(3))
    readings = pd.concat(walk(100, k, sites[k : k + 1], sigma_db=2) for k in range(3))
    readings["rssi_dbm"] -= 4 + 15 * (readings.site_id == "s2")
    model = geoplan.fit(sites, readings, SCENE)
    assert change_db(model, sites[2:])[0].mean() == pytest.approx(-19, abs=1)
    assert change_db(model, NEW)[0].mean() == pytest.approx(-4, abs=1)


def test_the_loss_that_masts_share_at_a_place_carries_to_a_new_one(tmp_path):
    sites = pd.concat(W.site(100 * k, id=f"s{k}", **RADIO) for k in range(3))
    readings = pd.concat(walk(400, k, sites[k : k + 1], sigma_db=2) for k in range(3))
    model = geoplan.fit(
        sites, readings.assign(rssi_dbm=readings.rssi_dbm + shadows(readings)), SCENE
    )
    geoplan.save_model(model, tmp_path / "m.json")
    change, _ = change_db(tmp_path / "m.json", NEW)
    assert np.std(change - shadows(PLACES)) < 0.6 * shadows(PLACES).std()
    assert model.new_site_error_is_measured and model.error_new_site_db < 4
