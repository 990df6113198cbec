"""Good plans quickly: a greedy start, swaps, and seeded restarts."""

import time

import numpy as np

from geoplan._types import Floats
from geoplan.placement.problem import TINY, Goal, Problem

_RESTARTS = 300


def greedy(problem: Problem, goal: Goal, start: list[int] | None = None) -> list[int]:
    """Add the option with the most new coverage for its cost, until the goal stops it."""
    plan = list(start or [])
    priced = goal.need is not None or np.isfinite(goal.budget)
    while len(plan) < goal.count:
        short = np.inf if goal.need is None else goal.need - problem.share(plan)
        gains = np.minimum(problem.gains(plan, goal.budget - problem.spent(plan)), short)
        if short <= TINY or not gains.any():
            break
        plan.append(int(np.argmax(gains / np.maximum(problem.cost, TINY) if priced else gains)))
    return plan


def _swapped(problem: Problem, goal: Goal, plan: list[int], deadline: float) -> list[int]:
    """Drop or replace one option at a time, for as long as that helps."""
    best = goal.rank(problem, plan)
    improved = True
    while improved:
        improved = False
        for option in plan.copy():
            if time.monotonic() > deadline:
                return plan
            rest = [other for other in plan if other != option]
            room = problem.cost[option] if goal.need else goal.budget - problem.spent(rest)
            gains = problem.gains(rest, room)
            trials = [rest, [*rest, int(gains.argmax())]] if gains.any() else [rest]
            for trial in trials:
                rank = goal.rank(problem, trial)
                if rank < best:
                    plan = trial
                    best = rank
                    improved = True
    return plan


def improve(problem: Problem, goal: Goal, plan: list[int], deadline: float) -> list[int]:
    rng = np.random.default_rng(0)
    plan = _swapped(problem, goal, plan, deadline)
    for _ in range(_RESTARTS):
        if not plan or time.monotonic() > deadline:
            break
        kept = rng.permutation(plan)[rng.integers(1, 4) :].tolist()
        # One option is forced in, or greedy would only put back what was taken out.
        gains = problem.gains(kept, goal.budget - problem.spent(kept)) ** 2
        if gains.any():
            kept.append(int(rng.choice(len(gains), p=gains / gains.sum())))
        trial = _swapped(problem, goal, greedy(problem, goal, kept), deadline)
        plan = min(plan, trial, key=lambda found: goal.rank(problem, found))
    return plan


def best_aimed(problem: Problem, plan: list[int], merit: Floats) -> list[int]:
    """Of the ways to turn a mast that cover as much, the one with the most `merit`."""
    for k, option in enumerate(plan):
        least = problem.share(plan) - TINY
        siblings = np.flatnonzero(problem.mast == problem.mast[option])
        trials = ([*plan[:k], int(other), *plan[k + 1 :]] for other in siblings)
        plan = max((t for t in trials if problem.share(t) >= least), key=lambda t: merit[t[k]])
    return plan


def by_worth(problem: Problem, plan: list[int]) -> list[int]:
    """The order to build them in: each adds the most to those before it."""
    ordered: list[int] = []
    while len(ordered) < len(set(plan)):
        rest = [option for option in plan if option not in ordered]
        ordered.append(rest[int(problem.gains(ordered, np.inf)[rest].argmax())])
    return ordered
