"""The best plan that HiGHS can find in the time, and a bound on any better one."""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from geoplan._types import Floats
from geoplan.placement.problem import TINY, Goal, Problem
from geoplan.placement.search import greedy, improve

_PRICE_ROUNDS = 1500
# HiGHS checks its clock too seldom on larger models to keep a time limit.
_MOST_NONZEROS = 1_500_000
_SCALE = 1e4  # keeps a single place's share well above the solver's tolerances


@dataclass(frozen=True)
class Solution:
    plan: list[int]
    value: float
    """Its cost, when the goal is a need; else its share."""
    bound: float
    """No plan's value is better."""


def solve(problem: Problem, goal: Goal, time_limit_s: float) -> Solution:
    started = time.monotonic()
    plan = improve(problem, goal, greedy(problem, goal), started + time_limit_s / 2)
    found = _solution(problem, goal, plan, _priced_bound(problem, goal, problem.spent(plan)))
    left_s = started + time_limit_s - time.monotonic()
    too_large = np.count_nonzero(problem.covers) > _MOST_NONZEROS
    if abs(found.value - found.bound) < TINY or left_s <= 0 or too_large:
        return found
    exact, bound = _highs(problem, goal, found.value, left_s)
    if exact is not None:
        exact = improve(problem, goal, exact, time.monotonic() + 0.05 * time_limit_s)
        plan = min(plan, exact, key=lambda each: goal.rank(problem, each))
    bound = min(bound, found.bound) if goal.need is None else max(bound, found.bound)
    return _solution(problem, goal, plan, bound)


def _solution(problem: Problem, goal: Goal, plan: list[int], bound: float) -> Solution:
    if goal.need is None:
        return Solution(plan, problem.share(plan), max(bound, problem.share(plan)))
    if problem.share(plan) < goal.need - TINY:
        return Solution(plan, np.inf, 0.0)
    if (problem.cost == problem.cost.round()).all():
        bound = np.ceil(bound - 1e-4)
    return Solution(plan, problem.spent(plan), float(min(bound, problem.spent(plan))))


def _highs(
    problem: Problem, goal: Goal, start: float, time_limit_s: float
) -> tuple[list[int] | None, float]:
    """Variables are the options, then how far each group of places is covered."""
    options, groups = problem.covers.shape
    share = np.r_[np.zeros(options), problem.weight * _SCALE]
    cost = np.r_[problem.cost, np.zeros(groups)]
    needs = sparse.diags_array(problem.needed.astype(float))
    covering = sparse.hstack([-sparse.csr_array(problem.covers.T), needs])
    masts = sparse.csr_array(
        (np.ones(options), (problem.mast, np.arange(options))),
        (problem.mast.max() + 1, options + groups),
    )
    is_option = np.r_[np.ones(options), np.zeros(groups)]
    # scipy cannot pass a starting plan, so its value goes in as a limit that prunes as well.
    if goal.need is None:
        least_share = start
        most_cost = goal.budget
    else:
        least_share = goal.need
        most_cost = start
    result = milp(
        -share if goal.need is None else cost,
        integrality=np.r_[np.ones(options), problem.needed > 1],
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(covering, ub=0),
            LinearConstraint(masts, ub=1),
            LinearConstraint(is_option, ub=goal.count),
            LinearConstraint(cost, ub=most_cost + TINY),
            LinearConstraint(share, lb=(least_share - TINY) * _SCALE),
        ],
        options={"time_limit": time_limit_s, "mip_rel_gap": 0, "presolve": groups < 500},
    )
    if result.x is None:
        return None, np.inf if goal.need is None else 0.0
    bound = result.mip_dual_bound / (-_SCALE if goal.need is None else 1)
    return np.flatnonzero(result.x[:options] > 0.5).tolist(), float(bound)


def _priced_bound(problem: Problem, goal: Goal, spent: float) -> float:
    """A Lagrangian bound, which holds even when HiGHS runs out of time before it has one.

    Give each group a price from 0 to its weight. A plan covers at most the weight left unpriced
    plus the prices of all that its options cover, and fractions of options can only raise that.
    """
    weight = problem.weight
    covers = np.divide(problem.covers, problem.needed, dtype=np.float32)
    if not len(weight):
        return 0.0
    by_count = goal.need is None and not np.isfinite(goal.budget)
    cost = np.ones(len(covers)) if by_count else np.maximum(problem.cost, TINY)
    price = weight / 2
    best = float(weight.sum()) if goal.need is None else 0.0
    for turn in range(_PRICE_ROUNDS):
        worth = (covers @ price.astype(np.float32)) * (1 + 1e-5)
        free = (weight - price).sum()
        order = np.argsort(-worth / cost)
        if goal.need is None:
            taken = _fill(cost[order], goal.count if by_count else goal.budget)
            best = min(best, float(free + taken @ worth[order]))
        else:
            least = _fill(worth[order], goal.need - TINY - free) @ problem.cost[order]
            best = max(best, float(least))
            # Prices settle only if the outlay that they answer to holds still.
            taken = _fill(cost[order], (best + spent) / 2)
        times_covered = taken[taken > 0] @ covers[order[taken > 0]]
        step = 0.1 * 0.997**turn * np.clip(1 - times_covered, -2, 1)
        price = np.clip(price + weight * step, 0, weight)
    return best


def _fill(sizes: Floats, room: float) -> Floats:
    """How much of each item fits, taking them in order."""
    before = np.cumsum(sizes, dtype=float) - sizes
    return np.asarray(np.clip((room - before) / np.maximum(sizes, TINY**2), 0, 1))
