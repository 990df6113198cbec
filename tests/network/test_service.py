"""Levels, interference and rates, against sums done by hand in free space."""

import math

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import CLIENTS
from tests.world import World, said

W = World()
FREE = {"model": "free-space"}
MAP = {"radius_m": 200, "resolution_m": 10}
NOISE_10_MHZ_DBM = -174 + 70


def lte(east=0, **columns):
    usual = {"frequency_mhz": 1800, "height_m": 10, "technology": "lte", "bandwidth_mhz": 10}
    return W.site(east, **usual | columns)


def wifi_pair(first, second, **columns):
    radio = {"frequency_mhz": 2437, "height_m": 6, "power_dbm": 20} | columns
    return pd.concat(
        [W.site(id="a", channel=first, **radio), W.site(150, id="b", channel=second, **radio)]
    )


def friis_db(distance_m, mhz):
    return 20 * math.log10(4 * math.pi * distance_m * mhz / 299.792458)


@pytest.mark.parametrize(
    ("columns", "subcarriers"),
    [
        ({}, 600),
        ({"bandwidth_mhz": 20}, 1200),
        ({"technology": "nr", "frequency_mhz": 3600, "bandwidth_mhz": 100}, 3276),
    ],
)
def test_rsrp_is_the_power_of_one_subcarrier(columns, subcarriers):
    row = geoplan.predict(lte(**columns), W.points((100, 0))).iloc[0]
    assert row.rx_dbm - row.rsrp_dbm == pytest.approx(10 * math.log10(subcarriers))


def test_columns_and_layers_come_only_with_a_technology():
    names = {"rsrp_dbm", "sinr_db", "downlink_mbps", "uplink_mbps"}
    point = W.points((100, 0))
    assert not names & set(geoplan.predict(W.site(), point))
    assert names <= set(geoplan.predict(W.site(), point, device="lte"))
    assert names & set(geoplan.predict(wifi_pair(1, 6), point)) == set()
    assert names - set(geoplan.predict(wifi_pair(6, 6), point, device="wifi")) == {"rsrp_dbm"}
    assert names <= set(geoplan.coverage(lte(), **MAP).layers)
    assert names & set(geoplan.coverage(W.site(), **MAP).layers) == {"sinr_db"}


@pytest.mark.parametrize("load", [1, 0.3, 0])
def test_sinr_is_the_signal_over_noise_and_loaded_interference(load):
    sites = pd.concat([lte(id="a", power_dbm=0), lte(900, id="b", power_dbm=0)])
    row = geoplan.predict(sites, W.points((300, 0)), load=load, **FREE).iloc[0]
    wanted, other = (-friis_db(math.hypot(m, 8.5), 1800) for m in (300, 600))
    floor_mw = 10 ** ((NOISE_10_MHZ_DBM + 7) / 10) + load * 10 ** (other / 10)
    assert row.sinr_db == pytest.approx(wanted - 10 * math.log10(floor_mw), abs=0.01)


def test_a_point_that_names_its_site_still_hears_the_others():
    sites = pd.concat([lte(id="a"), lte(400, id="b")])
    rows = geoplan.predict(sites, W.points((300, 0), (300, 0), site_id=["a", "b"]), **FREE)
    gap_db = 20 * math.log10(math.hypot(300, 8.5) / math.hypot(100, 8.5))
    assert rows.sinr_db.tolist() == pytest.approx([-gap_db, gap_db], abs=0.05)


@pytest.mark.parametrize("spelling", ["06", "6.0", " 6", "", None, 6])
def test_one_channel_interferes_however_it_is_written(spelling):
    same, other = (geoplan.coverage(wifi_pair("6", c), **MAP).sinr_db for c in ("6", spelling))
    assert np.array_equal(same, other, equal_nan=True)
    assert np.nanmedian(other) < 15


def test_an_aimed_client_turns_away_the_site_behind_it():
    sites = pd.concat([lte(id="a"), lte(500, id="b")])
    aimed = geoplan.Receiver(beamwidth_deg=20)
    plain, turned = (
        geoplan.predict(sites, W.points((200, 0)), client=client, **FREE).sinr_db[0]
        for client in (None, aimed)
    )
    assert turned - plain == pytest.approx(25, abs=0.3)


def test_the_links_budget_runs_both_ways_with_its_fade_margin():
    site = lte(power_dbm=5, gain_dbi=0, antenna="isotropic")
    at = W.points((1500, 0)).iloc[0]
    client = geoplan.Receiver(1.5, 2.0, power_dbm=-3, noise_figure_db=9)
    link = geoplan.link(site, lat=at.lat, lon=at.lon, client=client, reliability=0.9, **FREE)
    coupling_db = 2 - friis_db(1500, 1800)
    assert link.sinr_db == pytest.approx(5 + coupling_db - NOISE_10_MHZ_DBM - 9, abs=0.01)
    assert link.uplink_snr_db == pytest.approx(-3 + coupling_db - NOISE_10_MHZ_DBM - 5, abs=0.01)
    assert link.fade_margin_db == pytest.approx(1.2816 * link.sigma_db, abs=0.01)
    carrier = Carrier.of("lte", 1800, 10, None)
    assert link.downlink_mbps == carrier.downlink.at(link.sinr_db - link.fade_margin_db)
    assert link.uplink_mbps == carrier.uplink.at(link.uplink_snr_db - link.fade_margin_db)


def test_coverage_by_rate_counts_the_cells_with_both_rates():
    asked = {"min_downlink_mbps": 25, "min_uplink_mbps": 5, "reliability": 0.9}
    weak = geoplan.Receiver(power_dbm=0)
    result = geoplan.coverage(lte(), radius_m=900, resolution_m=30, client=weak, **asked)
    mapped = np.isfinite(result.rx_dbm)
    down, up = result.downlink_mbps[mapped] >= 25, result.uplink_mbps[mapped] >= 5
    assert 0 < (down & up).mean() < down.mean()
    assert result.summary["covered_share"] == pytest.approx((down & up).mean(), abs=1e-3)
    assert result.summary["uplink_limited_share"] == pytest.approx((down & ~up).mean(), abs=1e-3)
    assert "uplink is the limit" in said(result)


def test_a_sectors_load_is_the_airtime_of_its_demand():
    sites = pd.concat([lte(id="a"), lte(600, id="b", frequency_mhz=1850)])
    points = W.points((50, 0), (0, 190), (620, 0))
    rates = geoplan.predict(sites, points).downlink_mbps
    for demand, more in (
        (points.assign(demand_mbps=[40, 30, 2]), {}),
        (points.assign(weight=[20, 15, 1]), {"user_mbps": 2}),
    ):
        result = geoplan.coverage(sites, demand=demand, **MAP | more)
        a, b = result.summary["sites"]
        assert a["load"] == pytest.approx(40 / rates[0] + 30 / rates[1], abs=1e-3)
        assert b["load"] == pytest.approx(2 / rates[2], abs=1e-3)
        assert (a["overloaded"], b["overloaded"]) == (True, False)
        assert "Overloaded by the demand: a" in said(result)


def test_an_rsrp_threshold_is_judged_on_rsrp():
    result = geoplan.coverage(lte(), rsrp_threshold_dbm=-75, **MAP)
    share = np.mean(result.rsrp_dbm[np.isfinite(result.rsrp_dbm)] >= -75)
    assert 0.05 < share < 0.95
    assert result.summary["covered_share"] == pytest.approx(share, abs=2e-3)
    assert "If you mean RSRP" in said(geoplan.coverage(lte(), threshold_dbm=-110, **MAP))


HOUSES = geoplan.Scene(
    buildings=W.layer((60, -20, 80, 20), (190, -10, 210, 10), height_m=[12.0, 8.0])
)


@pytest.mark.parametrize("model", ["auto", "general", "umi", "plane-earth", "quito"])
def test_each_row_is_predicted_at_its_own_height(model):
    site, heights = W.site(height_m=10), [1.5, 6, 25]
    points = W.points(*[(150, 0)] * 3)
    rows = geoplan.predict(site, points.assign(rx_height_m=heights), HOUSES, model=model)
    for k, height_m in enumerate(heights):
        alone = geoplan.predict(site, points[:1], HOUSES, model=model, rx_height_m=height_m)
        assert rows.rx_dbm[k] == pytest.approx(alone.rx_dbm[0])
    assert rows.path_class.tolist() == ["NLOS-building", "NLOS-building", "LOS"]


def test_a_height_may_be_above_the_roof():
    site, point = W.site(height_m=20), W.points((200, 0))
    above_ground = geoplan.predict(site, point, HOUSES, rx_height_m=10).rx_dbm[0]
    by_row = geoplan.predict(site, point.assign(rx_height_m=2, rx_height_ref="roof"), HOUSES)
    client = geoplan.Receiver(2, height_ref="roof")
    assert by_row.rx_dbm[0] == pytest.approx(above_ground)
    assert geoplan.predict(site, point, HOUSES, client=client).rx_dbm[0] == pytest.approx(
        above_ground
    )
    assert not geoplan.coverage(site, HOUSES, client=client, radius_m=220).indoor.any()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"client": "phnoe"}, "Did you mean phone"),
        ({"load": 1.5}, "load"),
        ({"min_downlink_mbps": 5}, "A rate needs a technology"),
        ({"rsrp_threshold_dbm": -100}, "Only LTE and NR have RSRP"),
        ({"rsrp_threshold_dbm": -100, "threshold_dbm": -80}, "not both"),
    ],
)
def test_bad_service_values_get_one_error(keywords, words):
    with pytest.raises(geoplan.InputError, match=words):
        geoplan.coverage(W.site(), **MAP | keywords)


@pytest.mark.slow
def test_the_commands_print_rates_and_take_the_users_own_client(run, tmp_path):
    lte().to_csv(tmp_path / "sites.csv", index=False)
    at = W.points((300, 0)).iloc[0]
    (tmp_path / "geoplan.toml").write_text(
        '[client-presets.dish]\nlike = "rooftop-terminal"\ngain_dbi = 24\n'
    )
    to = ("link", "sites.csv", "--to", f"{at.lat},{at.lon}", "--reliability", 90)
    text = run(*to, "--client", "dish")
    assert all(line in text for line in ("+24.0 dBi", "RSRP", "Fade margin", "Uplink rate"))
    assert f"+{CLIENTS['laptop'].gain_dbi:.1f} dBi" in run(*to, "--client", "laptop")
    rates = ("--min-downlink", 25, "--min-uplink", 5, "--reliability", 90)
    text = run("coverage", "sites.csv", "--resolution", 20, "--formats", "tif", *rates)
    assert "gets 25 Mbit/s down and 5 Mbit/s up with 90% reliability" in text
    assert (tmp_path / "out" / "downlink_mbps.tif").is_file()


@pytest.mark.parametrize("other_m", [0, -1])
def test_interference_from_the_servers_own_mast_fades_with_it(other_m):
    sites = pd.concat([lte(id="a"), lte(other_m, id="b", power_dbm=18)])
    point = W.points((900, 0))
    found = geoplan.predict(sites, point, reliability=0.95).iloc[0]
    fade_db = 1.645 * found.sigma_db
    other_dbm = geoplan.predict(sites[1:], point).rx_dbm[0] - fade_db * (other_m == 0)
    floor_mw = 10 ** (other_dbm / 10) + 10 ** ((NOISE_10_MHZ_DBM + 7) / 10)
    sinr_db = found.rx_dbm - fade_db - 10 * math.log10(floor_mw)
    assert found.downlink_mbps == Carrier.of("lte", 1800, 10, None).downlink.at(np.array(sinr_db))


def test_buildings_on_an_interferers_path_count_for_a_point_that_names_its_site():
    radio = {"technology": "lte", "frequency_mhz": 1800, "height_m": 8}
    sites = pd.concat([W.site(id="own", **radio), W.site(2500, 2500, id="other", **radio)])
    scene = geoplan.Scene(buildings=W.layer((1200, 1100, 1300, 1400), height=[60]))
    options = {"model": "p526"}
    named = geoplan.predict(sites, W.points((60, 0), site_id="own"), scene, **options)
    free = geoplan.predict(sites, W.points((60, 0)), scene, **options)
    in_the_open = geoplan.predict(sites, W.points((60, 0)), **options)
    assert named.sinr_db[0] == pytest.approx(free.sinr_db[0])
    assert named.sinr_db[0] > in_the_open.sinr_db[0] + 10
