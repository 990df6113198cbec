"""The steps from every option's levels to a plan: cover, allow for interference, and tune."""

import time
from dataclasses import replace

import numpy as np

from geoplan.placement.problem import TINY, Goal, Problem
from geoplan.placement.rate_search import RateSearch
from geoplan.placement.relief import LoadRelief
from geoplan.placement.scoring import Antenna, Scorer
from geoplan.placement.search import best_aimed, by_worth, greedy, improve
from geoplan.placement.solver import Solution, solve
from geoplan.placement.tuning import Tuner
from geoplan.radio.masts import masts_of


class Choice:
    """`plan` holds the chosen options, and `antennas` the existing ones and then theirs."""

    def __init__(self, scorer: Scorer, goal: Goal, time_limit_s: float, tune: bool) -> None:
        options = scorer.options
        weight = scorer.places.weight
        self.scorer = scorer
        self.goal = goal
        self._time_limit_s = time_limit_s
        self._tuner = Tuner(scorer) if tune else None
        margin_db = scorer.levels.margin_db(options.network.budget(options.service))
        needed = options.service.min_gateways - (margin_db[: len(options.existing)] >= 0).sum(
            axis=0
        )
        served = needed <= 0
        margin_db = options.by_option(margin_db)
        self.problem = Problem.of(
            margin_db >= 0, weight * ~served, options.cost, options.mast, needed
        )
        self.before = float(weight[served].sum())
        self.within_reach = np.asarray((margin_db >= 0).sum(axis=0) >= needed)
        rest = goal if goal.need is None else replace(goal, need=max(goal.need - self.before, 0.0))
        self.solution = _best_effort(self.problem, rest, time_limit_s)
        self.plan = best_aimed(self.problem, self.solution.plan, np.maximum(margin_db, 0) @ weight)
        self.added_for_load = 0
        self._rates = None
        if options.service.asks_rate:
            self._rates = RateSearch(scorer, self.problem, margin_db)
            self.plan, antennas = self._rates.improved(goal, self.plan, time_limit_s)
            self._adopt(antennas)
            self.grow((goal.need or 0) - self.covered)
        else:
            self._adopt(scorer.with_options(scorer.existing(), by_worth(self.problem, self.plan)))

    @property
    def new_masts(self) -> int:
        return len(set(self.problem.mast[self.plan].tolist()))

    @property
    def covered(self) -> float:
        return self.scorer.score(self.antennas).covered

    def _adopt(self, antennas: list[Antenna]) -> None:
        self.untuned = self.antennas = antennas
        # One mast with no technology has no rate to gain, and no neighbour to spare.
        masts = masts_of([antenna.site for antenna in antennas])
        if self._tuner and (len(masts) > 1 or any(antenna.site.carrier for antenna in antennas)):
            self.antennas = self._tuner.tune(antennas, self._time_limit_s)

    def grow(self, share: float) -> bool:
        """Add sites until so much more of the places is covered. False if none helps."""
        scorer = self.scorer
        problem = self.problem
        start = self.plan
        need = self.covered + share
        if self._rates is None:
            more = Goal(max(problem.share(start) + share, need - self.before))
            larger = improve(problem, more, greedy(problem, more, start), time.monotonic() + 2)
            if problem.share(larger) > problem.share(start):
                self.plan = larger
                self._adopt(scorer.with_options(scorer.existing(), by_worth(problem, larger)))
            return self.plan != start
        while self.covered < need - TINY:
            # Tuning is slow, so it follows a batch of sites that should close half of the gap.
            plan = self.plan
            antennas = self.antennas
            halfway = (self.covered + need) / 2
            while scorer.score(antennas).covered < halfway:
                larger_plan = self._rates.added(plan, antennas)
                if not larger_plan:
                    break
                plan, antennas = larger_plan
            if plan == self.plan:
                break
            self.plan = plan
            untuned = [*self.untuned, *antennas[len(self.untuned) :]]
            self._adopt(antennas)
            self.untuned = untuned
        return self.plan != start

    def fit_load(self, relief: LoadRelief, scale: float) -> bool:
        """Add sectors or sites until `scale` times the traffic fits. False if none helps."""
        larger = relief.relieved(self.plan, self.goal, scale)
        if larger == self.plan:
            return False
        self.added_for_load += len(larger) - len(self.plan)
        self.plan = larger
        self._adopt(self.scorer.with_options(self.scorer.existing(), larger))
        return True

    def in_order(self) -> list[tuple[int, list[Antenna]]]:
        """Each option and its antennas, in the order to build them."""
        by_k = {antenna.k: antenna for antenna in self.antennas}
        options = self.scorer.options
        return [
            (option, [by_k[k] for k in options.transmitters_of(option)])
            for option in by_worth(self.problem, self.plan)
        ]


def _best_effort(problem: Problem, goal: Goal, time_limit_s: float) -> Solution:
    """If the need cannot be met, the most that can be covered, as cheaply as it can."""
    if goal.need is None:
        return solve(problem, goal, time_limit_s)
    most = problem.share(greedy(problem, Goal()))
    if most < goal.need - TINY:
        time_limit_s /= 2
        widest = solve(problem, Goal(), time_limit_s)
        found = solve(problem, Goal(min(goal.need, widest.value)), time_limit_s)
        return found if np.isfinite(found.value) else replace(found, plan=widest.plan)
    return solve(problem, goal, time_limit_s)
