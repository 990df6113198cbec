"""Each step of placement alone, since the solver after it would hide a fault."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog

import geoplan
from geoplan.placement import channels, places
from geoplan.placement.places import Levels, Places
from geoplan.placement.problem import Goal, Problem
from geoplan.placement.scoring import Antenna, Scorer
from geoplan.placement.search import _swapped, greedy, improve
from geoplan.placement.solver import _priced_bound
from geoplan.radio.budget import LinkBudget
from tests.placement.test_place import subsets
from tests.radio.test_rule import LTE, WIFI, resolved
from tests.world import World, fields_by_code

W = World()
# The middle option covers the most, and the two outer ones together cover everything.
TRAP = Problem.of(
    np.array([[0, 1, 1, 1, 1, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]], bool),
    np.full(6, 1 / 6),
    np.array([2.0, 1, 1.2]),
    np.arange(3),
)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    covers = rng.random((11, 40)) < 0.25
    return Problem.of(covers, rng.dirichlet(np.ones(40)), rng.uniform(1, 5, 11), np.arange(11))


def test_greedy_takes_the_most_coverage_or_the_most_for_its_cost():
    assert greedy(TRAP, Goal(count=2)) == [0, 1]
    assert greedy(TRAP, Goal(budget=2.5)) == [1, 2]
    assert greedy(TRAP, Goal(budget=2.1)) == [1]
    assert greedy(TRAP, Goal(need=0.5)) == [1]


def test_swaps_leave_greedys_trap_unless_the_time_is_up():
    assert sorted(_swapped(TRAP, Goal(count=2), [0, 1], np.inf)) == [1, 2]
    assert sorted(_swapped(TRAP, Goal(need=1), [0, 1, 2], np.inf)) == [1, 2]
    assert improve(TRAP, Goal(count=2), [0, 1], time.monotonic() - 1) == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_restarts_find_the_best_plan_of_a_small_problem(seed):
    problem = random_problem(seed)
    plans = [list(plan) for plan in subsets(11)]
    for goal in (Goal(count=4), Goal(budget=9), Goal(need=0.8)):
        allowed = [p for p in plans if len(p) <= goal.count and problem.spent(p) <= goal.budget]
        best = min(goal.rank(problem, plan) for plan in allowed)
        assert goal.rank(problem, improve(problem, goal, greedy(problem, goal), np.inf)) == best


@pytest.mark.parametrize("seed", range(3))
def test_the_priced_bound_is_that_of_the_linear_relaxation(seed):
    problem = random_problem(seed)
    options, groups = problem.covers.shape
    covering = np.hstack([-problem.covers.T, np.eye(groups)])
    share = np.r_[np.zeros(options), problem.weight]
    cost = np.r_[problem.cost, np.zeros(groups)]

    def least(objective, row, limit):
        return linprog(objective, [*covering, row], [*np.zeros(groups), limit], bounds=(0, 1)).fun

    assert _priced_bound(problem, Goal(budget=8), 8) == pytest.approx(-least(-share, cost, 8), 2e-3)
    cheapest = least(cost, -share, -0.8)
    spent = problem.spent(greedy(problem, Goal(0.8)))
    assert 0.93 * cheapest < _priced_bound(problem, Goal(0.8), spent) <= cheapest + 1e-6


def test_a_conflict_is_each_sites_power_in_the_others_cell():
    rx_dbm = np.array([[-60, -60, -83, -np.inf], [-70, -80, -80, -np.inf]])
    conflict = channels.conflicts(rx_dbm, np.array([0.4, 0.3, 0.2, 0.1]))
    expected = 0.4 * 0.1 + 0.3 * 0.01 + 0.2 * 10**-0.3
    np.testing.assert_allclose(conflict, [[0, expected], [expected, 0]])


def test_a_large_area_or_demand_is_sampled_evenly(monkeypatch):
    monkeypatch.setattr(places, "MOST_PLACES", 100)
    sample = Places.of_area(shapely.box(0, 0, 200, 200), 2)
    assert sample.sampled and sample.weight == pytest.approx([0.01] * 100)
    assert len(set(zip(sample.x // 20, sample.y // 20, strict=True))) == 100
    assert not Places.of_area(shapely.box(0, 0, 20, 20), 2).sampled

    x = np.arange(200.0)
    demand = Places.of_demand(x, x, np.where(x == 7, 199, 1), x)
    assert demand.sampled and demand.weight[demand.x == 7] == pytest.approx(0.5, abs=0.011)


def test_each_site_is_held_to_its_own_threshold_and_its_uplink():
    levels = Levels(np.full((2, 1), -80, np.float32), np.full((2, 1), 5, np.float32))
    service, sites = resolved([LTE, WIFI])
    margin_db = levels.margin_db(LinkBudget(sites, service, geoplan.Receiver()))
    assert margin_db[:, 0] == pytest.approx([5, -5])
    # A client of 15 dBm is heard at -95 dBm, which is 1 dB under the noise. MCS 0 needs 4 dB.
    service, sites = resolved([WIFI, WIFI], min_uplink_mbps=1)
    margin_db = levels.margin_db(LinkBudget(sites, service, geoplan.Receiver()))
    assert margin_db[0, 0] == pytest.approx(-5, abs=0.05)


def test_a_plans_quality_is_shannons_capacity_up_to_25_db():
    service, (site,) = resolved([replace(LTE, mast_id="m")])
    options = SimpleNamespace(service=service, network=SimpleNamespace(receiver=geoplan.Receiver()))
    weight = np.array([0.2, 0.5, 0.3])
    scorer = Scorer(options, Places(weight, weight, weight, False), None, [])
    antenna = Antenna(0, site, -97 + np.array([0.0, 15, 40]), np.ones(3), np.zeros(3))
    score = scorer.score([antenna])
    bits = np.log2(1 + 10 ** np.array([0, 1.5, 2.5]))
    assert score == pytest.approx((0.8, weight @ bits / bits[-1]))
    assert score.merit == pytest.approx(0.8 + score.quality / 5)
    assert scorer.median_sinr_db([antenna]) == 15


@pytest.mark.parametrize(("count", "told"), [(1, False), (3, True)])
def test_choosing_fewer_sites_than_were_asked_for_is_explained(count, told):
    candidates = W.site(id="a").merge(W.site(20, id="b"), "outer")
    plan = geoplan.place(candidates, count=count, area=W.layer((30, 0, 70, 40)), resolution_m=10)
    assert len(plan.sites) == 1
    assert ("no-candidate-adds-coverage" in fields_by_code(plan)) == told
