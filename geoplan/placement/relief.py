"""Adding sectors or sites to a plan until its sectors can carry their traffic."""

import numpy as np

from geoplan.network.capacity import Capacity, Traffic, solve_capacity
from geoplan.placement.problem import TINY, Goal
from geoplan.placement.scoring import Antenna, Scorer

_SHORTLIST = 8


class LoadRelief:
    """The `scorer`'s places are the customers."""

    def __init__(self, scorer: Scorer, traffic: Traffic) -> None:
        self._scorer = scorer
        self._traffic = traffic
        self._options = scorer.options
        self._level_dbm = scorer.options.by_option(scorer.levels.rx_dbm)

    def relieved(self, plan: list[int], goal: Goal, scale: float) -> list[int]:
        """Each step adds the option that lets the most be carried for its cost."""
        scorer = self._scorer
        cost = self._options.cost
        antennas = scorer.with_options(scorer.existing(), plan)
        capacity = self._capacity(antennas, scale)
        while (capacity.load > 1).any():
            best = None
            most = 0.0
            for option in self._shortlist(plan, antennas, capacity, goal):
                more = scorer.with_options(antennas, [option])
                trial = self._capacity(more, scale)
                gain = (_carried(trial) - _carried(capacity)) / max(cost[option], TINY)
                if gain > most and _excess(trial) < _excess(capacity):
                    best = (option, more, trial)
                    most = gain
            if best is None:
                break
            option, antennas, capacity = best
            plan = [*plan, option]
        return plan

    def _capacity(self, antennas: list[Antenna], scale: float) -> Capacity:
        premises, subscribers, mbps = self._traffic
        traffic = Traffic(premises, subscribers, mbps * scale)
        return solve_capacity(self._scorer.signals(antennas, slice(None)), traffic)

    def _shortlist(
        self, plan: list[int], antennas: list[Antenna], capacity: Capacity, goal: Goal
    ) -> list[int]:
        """Those that would split a full sector most evenly, with one way to turn each mast."""
        options = self._options
        held_dbm = np.max([antenna.rx_dbm for antenna in antennas], axis=0)
        takes = self._level_dbm > held_dbm
        relief = np.zeros(len(takes))
        for k in np.flatnonzero(capacity.load > 1):
            own = capacity.airtime * (capacity.server == k)
            taken = takes @ own
            relief += np.minimum(taken, own.sum() - taken)

        # Another option of a mast that is in the plan adds sectors to it.
        is_built = np.isin(options.mast, options.mast[plan])
        allowed = is_built | (len(set(options.mast[plan].tolist())) < goal.count)
        allowed &= options.cost <= goal.budget - options.cost[plan].sum() + TINY
        allowed[plan] = False
        best_of_mast: dict[int, int] = {}
        for option in np.argsort(-relief / np.maximum(options.cost, TINY), kind="stable").tolist():
            if allowed[option] and relief[option] > 0:
                best_of_mast.setdefault(options.mast[option], option)
        return list(best_of_mast.values())[:_SHORTLIST]


def _carried(capacity: Capacity) -> float:
    return float(capacity.traffic.premises[capacity.carried].sum())


def _excess(capacity: Capacity) -> float:
    return float(np.maximum(capacity.load - 1, 0).sum())
