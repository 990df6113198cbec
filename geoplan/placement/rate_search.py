"""Choosing sites for a rate, where each new one also interferes with the rest."""

import time

import numpy as np

from geoplan._types import Floats
from geoplan.models.decibels import NEPERS_PER_DB
from geoplan.placement.problem import TINY, Goal, Problem
from geoplan.placement.scoring import Antenna, Scorer

_SHORTLIST = 6
_LEAST_GAIN = 2e-4


class RateSearch:
    """A quick estimate ranks every option, and the best few are then scored exactly."""

    def __init__(self, scorer: Scorer, problem: Problem, margin_db: Floats) -> None:
        """`margin_db` is each option's at each place, with no interference."""
        self._scorer = scorer
        self._problem = problem
        options = scorer.options
        self._budget = options.network.budget(options.service)
        self._usable = margin_db >= 0
        over_noise = self._over_noise(np.arange(len(scorer.levels.rx_dbm)), scorer.levels.rx_dbm)
        self._best = options.by_option(over_noise)
        self._total = options.by_option(over_noise, np.add)
        self._reuse = options.service.load / max(len(scorer.channels), 1)
        carrier = options.network.sites[-1].carrier
        assert carrier
        sigma_db = np.median(scorer.levels.sigma_db[:: len(over_noise) // 50 + 1], axis=0)
        needed_db = carrier.downlink.snr_db_for(options.service.min_downlink_mbps)
        needed_db -= carrier.features.beamforming_gain_db
        self._needed = 10 ** ((needed_db + options.service.fade_margin_db(sigma_db)) / 10)

    def _over_noise(self, k: np.ndarray, rx_dbm: Floats) -> Floats:
        offset_db = self._budget.channel_dbm(k, -self._budget.noise_dbm[k])
        return np.asarray(np.exp((rx_dbm + offset_db[:, None].astype(np.float32)) * NEPERS_PER_DB))

    def _shortlist(self, plan: list[int], held: list[Antenna], room: float) -> list[int]:
        problem = self._problem
        weight = self._scorer.places.weight.astype(np.float32)
        heard = np.zeros((1, len(weight)), np.float32)
        if held:
            rx_dbm = np.array([antenna.rx_dbm for antenna in held], np.float32)
            heard = self._over_noise(np.array([antenna.k for antenna in held]), rx_dbm)
        best = heard.max(axis=0)
        total = heard.sum(axis=0)
        now = weight @ (best >= self._needed * (1 + self._reuse * (total - best)))
        signal = np.maximum(self._best, best)
        holds = signal >= self._needed * (1 + self._reuse * (self._total + total - signal))
        holds &= self._usable | (self._best < best)
        gain = holds @ weight - now
        worth = np.where(gain > 0, gain / np.maximum(problem.cost, TINY), gain)
        allowed = (problem.cost <= room + TINY) & ~np.isin(problem.mast, problem.mast[plan])
        return [int(k) for k in np.argsort(-worth, kind="stable") if allowed[k]][:_SHORTLIST]

    def added(
        self, plan: list[int], held: list[Antenna], room: float = np.inf
    ) -> tuple[list[int], list[Antenna]] | None:
        """With the option that adds the most for its cost; None if none adds anything."""
        scorer = self._scorer
        cost = self._problem.cost
        before = scorer.score(held).covered
        found = None
        most = 0.0
        for option in self._shortlist(plan, held, room):
            antennas = scorer.with_options(held, [option])
            gain = scorer.score(antennas).covered - before
            worth = gain / max(cost[option], TINY)
            if gain > _LEAST_GAIN and worth > most:
                found = ([*plan, option], antennas)
                most = worth
        return found

    def improved(
        self, goal: Goal, start: list[int], time_limit_s: float
    ) -> tuple[list[int], list[Antenna]]:
        """The better of `start` and a fresh plan of its size, each after swaps."""
        scorer = self._scorer
        deadline = time.monotonic() + time_limit_s
        if goal.need is not None:
            goal = Goal(budget=self._problem.spent(start))
        plans = [
            self._swapped(goal, plan, scorer.with_options(scorer.existing(), plan), deadline)
            for plan in (start, [])
        ]
        return max(plans, key=lambda found: scorer.score(found[1]).covered)

    def _swapped(
        self, goal: Goal, plan: list[int], antennas: list[Antenna], deadline: float
    ) -> tuple[list[int], list[Antenna]]:
        scorer = self._scorer
        problem = self._problem
        changed = True
        while changed and time.monotonic() < deadline:
            changed = False
            while len(plan) < goal.count and time.monotonic() < deadline:
                more = self.added(plan, antennas, goal.budget - problem.spent(plan))
                if not more:
                    break
                plan, antennas = more
            covered = scorer.score(antennas).covered
            for option in plan.copy():
                if time.monotonic() > deadline:
                    break
                rest = [o for o in plan if o != option]
                own = scorer.options.transmitters_of(option)
                held = [antenna for antenna in antennas if antenna.k not in own]
                trial = self.added(rest, held, goal.budget - problem.spent(rest)) or (rest, held)
                share = scorer.score(trial[1]).covered
                if share > covered + _LEAST_GAIN:
                    plan, antennas = trial
                    covered = share
                    changed = True
        return plan, antennas
