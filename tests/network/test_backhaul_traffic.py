"""Backhaul's rates, loads, availability and second routes."""

from itertools import pairwise, permutations

import numpy as np
import pytest

import geoplan
from geoplan.network.backhaul import pairs
from geoplan.network.backhaul.hops import grow_tree
from geoplan.network.backhaul.routes import second_routes
from geoplan.radio.fading import multipath_outage_percent, rain_coefficients, rain_outage_percent
from tests.network.test_backhaul import W, masts
from tests.world import fields_by_code


@pytest.mark.parametrize(
    ("ghz", "k", "alpha"),
    [  # From ITU-Rpy 0.4, as are the two tables below.
        (5.8, 0.000559993, 1.614152),
        (11, 0.0177188, 1.214008),
        (24, 0.142496, 1.010110),
        (60, 0.860613, 0.765632),
        (80, 1.170445, 0.711495),
    ],
)
def test_rains_coefficients_are_those_of_p838(ghz, k, alpha):
    assert rain_coefficients(ghz) == pytest.approx((k, alpha), rel=1e-5)


@pytest.mark.parametrize(
    ("km", "ghz", "rain_mm_h", "percent", "fade_db"),
    [
        (10, 11, 42, 0.01, 10.4938),
        (3, 24, 100, 0.1, 13.4877),
        (0.8, 60, 42, 0.003, 26.6643),
        (20, 7, 95, 0.5, 2.1073),
        (1.5, 80, 60, 0.05, 18.1532),
    ],
)
def test_rains_outage_is_that_of_p530(km, ghz, rain_mm_h, percent, fade_db):
    found = rain_outage_percent(np.array([fade_db, 900]), np.array([km, km]), ghz, rain_mm_h)
    assert found == pytest.approx([percent, 0.001], rel=1e-3)


@pytest.mark.parametrize(
    ("altitudes_m", "km", "ghz", "fade_db", "percent"),
    [
        ((30, 60), 25, 5.8, 35, 0.003081536),
        ((900, 500), 12, 11, 30, 3.475899e-05),
        ((40, 40), 45, 6, 40, 0.01635188),
    ],
)
def test_deep_fades_are_those_of_p530(altitudes_m, km, ghz, fade_db, percent):
    found = multipath_outage_percent(np.r_[fade_db], np.r_[km], ghz, np.array([altitudes_m]))
    assert found == pytest.approx([percent], rel=1e-5)


def test_shallow_fades_join_the_deep_ones_and_start_from_63_percent():
    fade_db = np.arange(0, 40, 0.01)
    percent = multipath_outage_percent(fade_db, 0 * fade_db + 25, 5.8, np.tile([30, 60], (4000, 1)))
    assert percent[0] == pytest.approx(100 * (1 - np.exp(-1)))
    assert (np.diff(np.log(percent)) < 0).all() and np.diff(np.log(percent)).min() > -0.01


def test_a_link_is_down_for_as_long_as_rain_takes_its_margin():
    def planned(**radio):
        radio = geoplan.BackhaulRadio(
            frequency_mhz=24_000, fade_margin_db=0, rain_mm_h=100, **radio
        )
        return geoplan.backhaul(masts((0, 0), (3000, 0), (6000, 0)), fibre="a", radio=radio)

    threshold_dbm = planned().links.rx_dbm[0] - 13.4877
    result = planned(threshold_dbm=threshold_dbm - 0.001, gain_dbi=23)
    assert result.links.availability[0] == pytest.approx(0.999, abs=1e-6)
    assert result.masts.availability[0] == 1
    assert "links-often-down" in fields_by_code(result)
    with_rain_in_air = planned(threshold_dbm=threshold_dbm, air_loss_db_km=2)
    assert with_rain_in_air.links.availability[0] == pytest.approx(0.999, abs=1e-6)


def chain(**columns):
    """Each mast reaches only its neighbours, at -42.7 dBm."""
    return masts((0, 0), (1113, 0), (2226, 0), (3339, 0), **columns)


SHORT = {"threshold_dbm": -55, "fade_margin_db": 10}


def test_each_link_carries_the_masts_behind_it():
    sites = chain(traffic_mbps=[999, 50, None, 200], technology=["", "", "wifi", ""])
    result = geoplan.backhaul(sites, fibre="a", radio=geoplan.BackhaulRadio(**SHORT))
    tree = result.links[result.links.in_tree]
    assert list(tree.rate_mbps) == pytest.approx(
        [0.65 * 573.5] * 3, rel=1e-3
    )  # 802.11ax, 2 x 40 MHz
    assert list(tree.load_mbps) == pytest.approx([343.2, 293.2, 200], abs=0.01)
    assert list(tree.load) == pytest.approx(list(tree.load_mbps / tree.rate_mbps))
    assert result.masts.availability[3] == pytest.approx(tree.availability.prod())
    assert result.masts.second_route.isna().all() and "links-overloaded" not in fields_by_code(
        result
    )

    slow = geoplan.BackhaulRadio(
        **SHORT, rate_table="100 at -50 dBm; 300 at -43 dBm; 900 at -42 dBm"
    )
    over = fields_by_code(geoplan.backhaul(sites, fibre="a", radio=slow))["links-overloaded"]
    assert over["over"] == ["a–b (114%)"]


def test_traffic_may_be_given_by_site_and_is_never_invented():
    radio = geoplan.BackhaulRadio(**SHORT)
    result = geoplan.backhaul(chain(), fibre="a", radio=radio, traffic_mbps={"c": 30})
    np.testing.assert_array_equal(result.links.load_mbps[result.links.in_tree], [30, 30, np.nan])
    assert fields_by_code(result)["traffic-unknown"]["masts"] == ["b", "d"]
    with pytest.raises(geoplan.InputError, match="no site 'z'"):
        geoplan.backhaul(chain(), traffic_mbps={"z": 1})


def test_links_are_named_by_mast():
    sites = masts((0, 0), (0, 0), (500, 0), (500, 0)).assign(
        id=["hill-1", "hill-2", "town-1", "town-2"]
    )
    result = geoplan.backhaul(sites, fibre="town")
    assert result.links[["from_id", "to_id"]].to_numpy().tolist() == [["hill", "town"]]
    assert list(geoplan.backhaul(sites, fibre="town-2").masts.fibre) == [False, True]


@pytest.mark.parametrize("seed", range(6))
def test_a_second_route_is_the_shortest_that_shares_no_link(seed):
    rng, ends = np.random.default_rng(seed), np.column_stack(np.triu_indices(7, 1))
    usable = rng.random(len(ends)) < 0.35
    links = {frozenset(pair) for pair in ends[usable].tolist()}
    tree = grow_tree(ends, rng.uniform(10, 40, len(ends)), usable, [0, 1], "hops")
    routes = second_routes(tree, ends, usable, 7)
    for mast in tree.keys() - {0, 1}:
        first = [mast]
        while first[-1] > 1:
            first.append(tree[first[-1]].parent)
        spare = links - set(map(frozenset, pairwise(first)))
        paths = (
            p for n in range(2, 8) for p in permutations(range(7), n) if p[0] == mast and p[-1] < 2
        )
        others = [list(p[1:]) for p in paths if set(map(frozenset, pairwise(p))) <= spare]
        assert (mast in routes) == bool(others)
        assert not others or (routes[mast] in others and len(routes[mast]) == len(others[0]))


def test_the_command_offers_the_second_route(run):
    masts((0, 0), (500, 0), (0, 500), traffic_mbps=40).to_csv("masts.csv", index=False)
    said = run("backhaul", "masts.csv", "--fibre", "a")
    assert "Available for 99.999% of the year. A second route goes by c, a." in said
    assert "Link a–b: 373 Mbit/s, and a load of 40 Mbit/s (11%)" in said


def test_only_plausible_pairs_are_tested_and_they_join_two_towns(monkeypatch):
    monkeypatch.setattr(pairs, "NEAREST", 4)
    town = np.random.default_rng(0).uniform(0, 1000, (60, 2))
    xy = np.vstack([town, town + np.array([9000, 0])])
    altitude_m = np.arange(120.0)
    ends, in_range = pairs.plausible_pairs(xy, altitude_m, np.arange(120) == 7)
    tested = set(map(tuple, ends.tolist()))
    assert in_range == 120 * 119 / 2 and len(tested) < 120 * 11
    gap_m = np.linalg.norm(xy[:, None] - xy, axis=2)
    for k in range(108):
        high = 108 + np.argsort(gap_m[k, 108:])[:5]
        for other in {*np.argsort(gap_m[k])[1:5], *high, 7} - {k}:
            assert (min(k, other), max(k, other)) in tested
    west, east = np.unravel_index(gap_m[:60, 60:].argmin(), (60, 60))
    assert (west, east + 60) in tested


def test_too_many_masts_are_refused_at_once():
    sites = W.points(*[(20 * (k % 50), 20 * (k // 50)) for k in range(2001)], height_m=9)
    with pytest.raises(geoplan.InputError, match="2,001 masts, and the limit of backhaul is 2,000"):
        geoplan.backhaul(sites)
