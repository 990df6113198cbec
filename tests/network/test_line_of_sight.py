"""`premises` with a required Fresnel clearance."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from tests.scenes import W, scene_of
from tests.world import said

RADIO = {"height_m": 20, "frequency_mhz": 5800, "technology": "wifi"}
# A wall stands half way to a small house. The ray to its dish, 8 m up, passes the wall at 14 m.
SCENE = scene_of([(299.5, -0.5, 300.5, 0.5), (149.9, -40, 150.1, 40)], [6, 14.2])
HOUSE = {"addresses": W.points((300, 0)), "client": "rooftop-terminal"}


@pytest.mark.parametrize("rate", [{}, {"min_downlink_mbps": 10}])
@pytest.mark.parametrize("clearance", [0, 0.6, 1])
def test_the_mast_is_the_lowest_with_that_clearance(clearance, rate):
    assert geoplan.premises(W.site(**RADIO), SCENE, **HOUSE, **rate).served[0]
    found = geoplan.premises(W.site(**RADIO), SCENE, los_clearance=clearance, **HOUSE, **rate)
    zone_m = np.sqrt(299.79 / 5800 * 150 * 150 / 300)
    assert not found.served[0] and np.isnan(found.margin_db[0]) and found.rx_dbm[0] > -75
    assert found.mast_height_m[0] == pytest.approx(2 + 2 * (0.2 + clearance * zone_m), abs=0.11)
    assert f"Fresnel clearance of {clearance:g} or more" in said(found)


def test_a_weaker_site_in_view_serves_and_the_hidden_one_still_interferes():
    sites = pd.concat([W.site(**RADIO), W.site(300, 200, id="seen", power_dbm=0, **RADIO)])
    usual, in_view = (geoplan.premises(sites, SCENE, los_clearance=c, **HOUSE) for c in (None, 0.6))
    assert (usual.site_id[0], in_view.site_id[0]) == ("s", "seen")
    assert in_view.served[0] and in_view.margin_db[0] == pytest.approx(in_view.rx_dbm[0] + 75)
    # The dish turns away 25 dB of a site that is a right angle aside.
    over_interference_db = in_view.rx_dbm[0] - usual.rx_dbm[0] + 25
    assert 0 < over_interference_db - in_view.sinr_db[0] < 1  # the rest is noise


def test_a_high_gain_alone_makes_a_dish_that_turns_interference_away():
    radio = RADIO | {"tdd_split": "75%"}  # a scheduled radio, which does not take turns
    sites = pd.concat([W.site(**radio), W.site(600, 0, id="behind", **radio)])
    point, options = W.points((299, 0)), {"model": "free-space", "rx_height_m": 20}
    sinr_db = [
        geoplan.predict(sites, point, rx_gain_dbi=g, **options).sinr_db[0] for g in (8, 19, 30)
    ]
    np.testing.assert_allclose(sinr_db, [0, 25, 30], atol=0.2)


def test_the_command_takes_the_clearance_and_checks_it(run):
    W.site(**RADIO).to_csv("s.csv", index=False)
    SCENE.buildings.to_file("b.gpkg")
    job = ("premises", "s.csv", "--buildings", "b.gpkg", "--client", "rooftop-terminal")
    assert "2 of 2" in run(*job) and "1 of 2" in run(*job, "--los-clearance", 0.6)
    assert "--los-clearance" in run(*job, "--los-clearance", 60, code=2)
