"""What a fit learns of the clutter, and what it must not pass on to a dish."""

import json

import numpy as np
import pytest

import geoplan
from tests.scenes import W, friis_db, random_town, scene_of
from tests.surveys import noise, scatter
from tests.world import RELEASED, said

SITE = W.site(height_m=25, frequency_mhz=3500)
ROOF = W.points((300, 40))
DISH = {"rx_height_m": 22, "rx_gain_dbi": 23}


def town(**options):
    shapes, heights_m = random_town(3)
    return scene_of(shapes[::3], heights_m[::3], **options)


def walk(scene, more_db=0.0, **receiver):
    found = geoplan.predict(SITE, scatter(300, far_m=900), scene, **receiver)
    found = found[~found.indoor]
    return found[["lat", "lon"]].assign(rssi_dbm=found.rx_dbm + more_db + noise(len(found), 2))


def reloaded(model, folder):
    geoplan.save_model(model, folder / "m.json")
    return geoplan.load_model(folder / "m.json")


@pytest.mark.parametrize("amount", [0.5, 1.5])
def test_a_fit_learns_the_amount_and_every_job_uses_it(amount, tmp_path):
    readings = walk(town(clutter=amount))
    model = reloaded(geoplan.fit(SITE, readings, town()), tmp_path)
    assert model.base.name == "multipath" and model.format_version == 3
    # One mast cannot tell it wholly from its own level, which takes up the rest.
    assert 0.4 < (model.tuning.clutter - 1) / (amount - 1) <= 1
    assert f"The clutter is {model.tuning.clutter:g}" in " ".join(model.equations)

    places = scatter(100, seed=5, far_m=900)
    found = geoplan.predict(SITE, places, town(environment="suburban"), model=model)
    truth = geoplan.predict(SITE, places, town(clutter=amount))
    assert found.attrs["sites"][0]["clutter"] == model.tuning.clutter
    assert np.abs(found.rx_dbm - truth.rx_dbm).mean() < 1


def test_under_30_readings_leave_the_amount_as_it_is():
    assert geoplan.fit(SITE, walk(town(clutter=0.2))[:29], town()).tuning.clutter == 1


def test_an_amount_that_the_user_gave_is_kept_until_another_is_given():
    model = geoplan.fit(SITE, walk(town(clutter=0.5)), town(environment="urban", clutter=0.8))
    assert (model.tuning.environment, model.tuning.clutter) == ("urban", 0.8)
    usual, other = (geoplan.predict(SITE, ROOF, town(clutter=c), model=model) for c in (None, 0.2))
    assert [found.attrs["sites"][0]["clutter"] for found in (usual, other)] == [0.8, 0.2]
    assert "fitted as urban, with a clutter of 0.8" in said(other)
    assert "fitted as" not in said(usual)


@pytest.mark.parametrize(("key", "value"), [("clutter", 9), ("clutter", -1), ("environment", "x")])
def test_a_model_file_with_a_wrong_amount_is_refused(key, value, tmp_path):
    document = json.loads((RELEASED / "models" / "v2.json").read_text("utf-8"))
    document["tuning"][key] = value
    (tmp_path / "m.json").write_text(json.dumps(document))
    with pytest.raises(geoplan.InputError, match=f"damaged: {key} is"):
        geoplan.load_model(tmp_path / "m.json")


@pytest.mark.parametrize("method", ["auto", "simple"])
def test_a_street_level_walk_is_not_applied_to_a_dish_above_the_roofs(method, tmp_path):
    model = reloaded(geoplan.fit(SITE, walk(town(), -9), town(), method=method), tmp_path)
    dish = geoplan.predict(SITE, ROOF, town(), model=model, **DISH)
    assert dish.rx_dbm[0] == pytest.approx(30 + 23 - friis_db(302.7, 3500), abs=0.1)
    assert dish.sigma_db[0] == geoplan.predict(SITE, ROOF, town(), **DISH).sigma_db[0]
    assert dish.in_range[0] and "the uncalibrated multipath model is used" in said(dish)
    assert "unlike those measured" not in said(dish)


def test_a_dish_keeps_the_calibration_in_the_street_and_loses_it_as_it_rises():
    model = geoplan.fit(SITE, walk(town(), -9), town(), kriging=False)
    points = W.points(*[(30, 0)] * 3, rx_height_m=[1.5, 3.25, 4])
    fitted, plain = (
        geoplan.predict(SITE, points, town(), model=m, rx_gain_dbi=23) for m in (model, "auto")
    )
    np.testing.assert_allclose(fitted.rx_dbm - plain.rx_dbm, [-9, -4.5, 0], atol=1)


def test_a_dish_keeps_the_power_that_the_walk_found():
    model = geoplan.fit(SITE, walk(town(), -9), town(), unknown_power=True)
    dish = geoplan.predict(SITE, ROOF, town(), model=model, **DISH)
    assert dish.rx_dbm[0] == pytest.approx(21 + 23 - friis_db(302.7, 3500), abs=1)


def test_readings_from_dishes_are_applied_to_dishes(tmp_path):
    model = reloaded(geoplan.fit(SITE, walk(town(), -9, **DISH), town(), **DISH), tmp_path)
    dish = geoplan.predict(SITE, ROOF, town(), model=model, **DISH)
    assert dish.rx_dbm[0] == pytest.approx(21 + 23 - friis_db(302.7, 3500), abs=1)


def test_an_older_model_warns_that_it_takes_a_dish_for_a_phone():
    sites, model = (RELEASED / "models" / name for name in ("v2-sites.csv", "v2.json"))
    phone, dish = (geoplan.predict(sites, ROOF, model=model, rx_gain_dbi=g) for g in (0, 23))
    assert "treats a dish as it does a phone" in said(dish) and "a dish" not in said(phone)
