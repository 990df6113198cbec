"""Placement as a covering problem, with no radio or geography left in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from geoplan._types import Bools, Floats, Ints

TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Problem:
    """An option is one way to equip a mast. A plan takes at most one option from each mast."""

    covers: Floats
    """1 where an option (a row) covers a group of places (a column)."""
    weight: Floats
    """Each group's share of the whole target."""
    cost: Floats
    mast: Ints
    needed: Ints
    """How many of a plan's options must cover each group: 1, or more for LoRa gateways."""

    @classmethod
    def of(
        cls, covers: Bools, weight: Floats, cost: Floats, mast: Ints, needed: Ints | int = 1
    ) -> Self:
        """Places that the same options cover become one group; those that too few cover go."""
        useful = (covers.sum(axis=0) >= needed) & (weight > 0)
        covers = covers[:, useful]
        needs = np.broadcast_to(needed, len(weight))[useful]
        keys = np.vstack([np.packbits(covers, axis=0), needs.astype(np.uint8)])
        _, first, group = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        merged = np.bincount(group.ravel(), weight[useful], len(first)).astype(float)
        grouped = np.ascontiguousarray(covers[:, first], np.float32)
        return cls(grouped, merged, cost, mast, needs[first])

    @cached_property
    def _weight32(self) -> Floats:
        return self.weight.astype(np.float32)

    def lacking(self, plan: list[int]) -> Floats:
        """How many more options each group needs."""
        return np.asarray(self.needed.astype(np.float32) - self.covers[plan].sum(axis=0))

    def share(self, plan: list[int]) -> float:
        return float(self.weight[self.lacking(plan) <= 0].sum())

    def spent(self, plan: list[int]) -> float:
        return float(self.cost[plan].sum())

    def gains(self, plan: list[int], room: float) -> Floats:
        """What each option would add; 0 if its mast is taken or it costs more than `room`."""
        allowed = (self.cost <= room + TINY) & ~np.isin(self.mast, self.mast[plan])
        lacking = self.lacking(plan)
        # A group that lacks two gives half of its weight to each, so that a search is led there.
        worth = self._weight32 * (lacking > 0) / np.maximum(lacking, 1)
        return np.asarray(self.covers @ worth * allowed, float)


@dataclass(frozen=True)
class Goal:
    """Reach `need` at the least cost, if it is given; else cover the most within `budget`."""

    need: float | None = None
    budget: float = np.inf
    count: float = np.inf

    def rank(self, problem: Problem, plan: list[int]) -> tuple[float, ...]:
        """Lower is better."""
        share = round(problem.share(plan), 10)
        spent = round(problem.spent(plan), 9)
        if self.need is None:
            return -share, spent
        return max(self.need - share - TINY, 0), spent, -share
