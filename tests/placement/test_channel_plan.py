"""Channels and PCIs, and placing for gateways and for load. Brute force is the oracle."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.placement.cell_ids import Faults, assign_pcis, count_faults, find_neighbours
from geoplan.placement.channels import harm_of, least_harmful
from geoplan.placement.problem import Goal, Problem
from geoplan.placement.solver import _priced_bound, solve
from tests.network.test_sharing import FREE, LORA, LTE, STEEP, WIFI, row_of
from tests.placement.test_place import subsets
from tests.world import World, fields_by_code

W = World()


@pytest.mark.parametrize("seed", range(6))
def test_the_least_harm_equals_brute_force_with_channels_that_overlap(seed):
    rng = np.random.default_rng(seed)
    conflict = np.triu(rng.random((7, 7)) ** 3, 1)
    conflict += conflict.T
    overlap = np.array([[1, 0.5, 0, 0], [0.5, 1, 0.25, 0], [0, 0.25, 1, 0], [0, 0, 0, 1]])
    choices = [[0, 1, 2]] * 4 + [[1], [2, 3], [0, 1, 2, 3]]
    best = min(harm_of(conflict, overlap, np.array(given)) for given in product(*choices))
    given = least_harmful(conflict, choices, overlap)
    assert harm_of(conflict, overlap, given) == pytest.approx(best)
    assert all(channel in own for channel, own in zip(given, choices, strict=True))


def test_the_plan_has_the_best_sinr_of_all_and_its_figures_are_those_of_a_map():
    sites = row_of(LTE, 0, 150, 420, 500)
    size = {"area": W.layer((-100, -60, 600, 60))} | FREE
    plan = geoplan.plan_channels(sites, channels="ab", **size)

    def mapped(channels):
        return geoplan.coverage(sites.assign(channel=list(channels)), resolution_m=5, **size)

    def interference(channels):
        return np.nanmean(10 ** (-mapped(channels).sinr_db / 10))

    best = min(interference("a" + "".join(rest)) for rest in product("ab", repeat=3))
    assert interference(plan.sites.channel) == pytest.approx(best)
    for figures, channels in (
        (plan.summary["before"], "aaaa"),
        (plan.summary["after"], plan.sites.channel),
    ):
        result = mapped(channels)
        assert figures["median_sinr_db"] == pytest.approx(np.nanmedian(result.sinr_db), abs=0.1)
        assert figures["mean_downlink_mbps"] == pytest.approx(
            np.nanmean(result.downlink_mbps), 2e-3
        )
    assert plan.summary["changed"] == 4


def test_each_wifi_site_takes_a_number_of_its_own_band_and_that_frequency():
    sites = row_of(WIFI, 0, 60, 0, 60, frequency_mhz=[2437, 2437, 5180, 5180])
    plan = geoplan.plan_channels(sites, channels=[1, 3, 11, 36, 44], radius_m=80)
    assert sorted(plan.sites.frequency_mhz[2:]) == [5180, 5220] and "11" in set(plan.sites.channel)
    assert "pci" not in plan.sites and plan.summary["after"]["collisions"] is None
    found = geoplan.predict(plan.sites, W.points((30, 20)))
    assert "channel-and-frequency-disagree" not in fields_by_code(found)
    with pytest.raises(geoplan.InputError, match="s2 is in the 5 GHz band"):
        geoplan.plan_channels(sites, channels=[1, 6])
    with pytest.raises(geoplan.InputError, match="no PCIs to plan"):
        geoplan.plan_channels(sites)


def test_neighbours_are_usable_and_within_10_db_or_on_one_mast():
    rx_dbm = np.array([[-60, -99], [-69.9, -99], [-70.1, -99], [-65, -99], [-99, -50.0]])
    usable = np.array([[1, 0], [1, 0], [1, 0], [0, 0], [0, 1]], bool)
    neighbours = find_neighbours(rx_dbm, usable, np.array([0, 1, 2, 3, 2]))
    assert np.argwhere(np.triu(neighbours)).tolist() == [[0, 1], [2, 4]]


@pytest.mark.parametrize("seed", range(5))
def test_pcis_have_no_collision_or_confusion_and_the_fewest_clashes(seed, monkeypatch):
    monkeypatch.setattr("geoplan.placement.cell_ids.PCIS", 24)
    rng = np.random.default_rng(seed)
    neighbours = np.triu(rng.random((8, 8)) < 0.6, 1)
    neighbours |= neighbours.T
    shared = np.ones((8, 8), bool)
    pcis = assign_pcis("abcdefgh", neighbours, shared, rng.random((8, 8)), np.arange(8) // 3)
    pairs = np.argwhere(np.triu(neighbours))
    every = np.array(list(product(range(3), repeat=8)))
    fewest = (every[:, pairs[:, 0]] == every[:, pairs[:, 1]]).sum(axis=1).min()
    assert count_faults(pcis, neighbours, shared) == Faults(0, 0, fewest)
    for k in range(8):
        around = [pcis[k], *pcis[neighbours[k]]]
        assert len(set(around)) == len(around)


def test_faults_count_only_cells_on_one_channel():
    chain = np.eye(4, k=1, dtype=bool) | np.eye(4, k=-1, dtype=bool)
    assert count_faults(np.array([5, 5, 8, 5]), chain, chain | True) == Faults(1, 1, 3)
    assert count_faults(np.array([5, 5, -1, -1]), chain, np.eye(4, dtype=bool)) == Faults(0, 0, 0)


def test_a_network_of_more_cells_than_pcis_reuses_them_far_apart(monkeypatch):
    monkeypatch.setattr("geoplan.placement.cell_ids.PCIS", 6)
    chain = np.eye(40, k=1, dtype=bool) | np.eye(40, k=-1, dtype=bool)
    pcis = assign_pcis([""] * 40, chain, chain | True, 0.0 * chain, np.arange(40))
    faults = count_faults(pcis, chain, chain | True)
    assert faults.collisions == faults.confusions == 0 and pcis.max() < 6
    crowd = ~np.eye(7, dtype=bool)
    with pytest.raises(geoplan.InputError, match="no PCI is left"):
        assign_pcis("abcdefg", crowd, crowd, 0.0 * crowd, np.arange(7))


def masts_of_three():
    rows = [
        W.site(east, id=f"{name}{k}", azimuth_deg=120 * k, pci=7, **LTE | {"antenna": "sector"})
        for name, east in (("w", 0), ("e", 300))
        for k in range(3)
    ]
    return pd.concat(rows)


def test_the_command_writes_pcis_and_neighbour_lists(run):
    masts_of_three().to_csv("sites.csv", index=False)
    said = run("channels", "sites.csv", "--radius", 200, "--model", "free-space")
    planned = pd.read_csv("channels.csv").set_index("id")
    assert "The new PCIs have 0 collisions, 0 confusions" in said and "The old ones had" in said
    assert (planned.pci // 3).nunique() == 2 and planned.pci.is_unique
    assert {"w0", "w2", "e2"} <= set(planned.neighbours["w1"].split(", "))
    assert "not used" not in run("predict", "channels.csv", "channels.csv")
    run("channels", "sites.csv", "-o", "sites.csv", code=2)
    assert (pd.read_csv("sites.csv").pci == 7).all()


def test_the_planner_plans_the_channels_with_one_button(serve, open_page):
    masts_of_three().to_csv("sites.csv", index=False)
    client = serve("sites.csv", "--radius", 150, "--resolution", 10)
    page = open_page(client.url)
    page.click("[data-tab=place]")
    page.fill("#channel-list", "a, b, c")
    page.click("#run-channels")
    page.wait_for_selector("#channel-result :text('6 sites changed channel')")
    saved = pd.read_csv("sites.csv")
    assert sorted(saved.channel) == list("aabbcc") and saved.pci.is_unique
    assert saved.neighbours.notna().all()


@pytest.mark.parametrize("seed", range(4))
def test_covering_twice_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    covers, weight = rng.random((9, 30)) < 0.4, rng.dirichlet(np.ones(30))
    needed = rng.integers(1, 4, 30)
    problem = Problem.of(covers, weight, np.ones(9), np.arange(9), needed)
    shares = [
        weight[covers[list(plan)].sum(axis=0) >= needed].sum()
        for plan in subsets(9)
        if len(plan) <= 4
    ]
    assert solve(problem, Goal(count=4), 30).value == pytest.approx(max(shares))
    assert _priced_bound(problem, Goal(count=4), 4) >= max(shares)


@pytest.mark.slow
def test_placing_for_two_gateways_equals_brute_force():
    candidates = row_of(LORA, -400, -200, 0, 250, 500)
    job = {"area": W.layer((-600, -100, 700, 100)), "resolution_m": 25, "min_gateways": 2} | STEEP
    plan = geoplan.place(candidates.iloc[1:], existing=candidates.iloc[:1], count=2, **job)
    shares = [
        geoplan.coverage(candidates.iloc[[0, *pair]], **job).summary["covered_share"]
        for pair in combinations(range(1, 5), 2)
    ]
    assert plan.summary["covered_share"] == max(shares) > min(shares)


HOMES = W.points(*[(x, y) for x in range(-90, 100, 20) for y in (-30, 30)])
LOADED = {"demand": HOMES, "take_up": 1, "channels": [1, 6, 11], "resolution_m": 20} | FREE


@pytest.mark.slow
@pytest.mark.parametrize(
    ("user_mbps", "goal", "sites"),
    [(4, {"target": 1}, 1), (8, {"target": 1}, 2), (8, {"count": 1}, 1)],
)
def test_sites_are_added_until_the_load_fits(user_mbps, goal, sites):
    plan = geoplan.place(row_of(WIFI, -60, -20, 20, 60), user_mbps=user_mbps, **goal, **LOADED)
    assert (plan.summary["new_sites"], plan.summary["added_for_load"]) == (sites, sites - 1)
    assert ("overloaded" in fields_by_code(plan)) == ("count" in goal)


@pytest.mark.slow
def test_with_one_mast_sectors_are_added():
    plan = geoplan.place(
        row_of(WIFI, 0),
        target=1,
        sectors=1,
        beamwidth_deg=170,
        threshold_dbm=-85,
        user_mbps=7,
        **LOADED,
    )
    assert plan.summary["new_sites"] == 1 < len(plan.sites) and plan.sites.id.is_unique
    assert plan.coverage.summary["capacity"]["carried"] == 20
