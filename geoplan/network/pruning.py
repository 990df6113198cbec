"""Which masts are traced to a receiver.

No rule here mentions a map's extent, so a raster cell and a point at its centre always agree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.geometry.paths import Mast
from geoplan.radio.sites import Site

RIVAL_MARGIN_M = 10_000.0
"""A mast so much farther than the nearest is taken to belong to another town."""
ALL_MASTS = 48
"""Up to this many, none is pruned."""
_LEAST_QUOTA = 16
_TALLER_SHARE = 1 / 3
_SQUARE_M = 500.0


@dataclass(frozen=True, eq=False)
class Rivals:
    """A mast is pruned where many others, as tall and in its band, have a higher bound.

    The bound is the level in free space. It alone would prune nothing, since in a town it lies tens
    of dB above most real levels. What lets a far mast come near its bound is height, so low masts
    never crowd out a tall one.
    """

    xy: Floats
    strength: Floats
    """The bound at 1 m, as a power ratio."""
    band: Ints
    tier: Ints
    """0 for the lowest masts, and 1 more for each doubling of height."""
    quota: int
    """How many must outrank a mast of tier 0."""
    is_large: bool
    reach_m: float | None = None
    """If set, the rivals are just those within it."""

    @classmethod
    def of(cls, masts: Sequence[Mast], sites: Sequence[Sequence[Site]]) -> Self:
        """`sites` are those on each mast."""
        # Only ground that stands out adds height, or the top of a sloping town would be tall.
        low_m, high_m = np.quantile([m.altitude_m - m.height_m for m in masts], [0.25, 0.75])
        ground_m = high_m + (high_m - low_m)
        height_m = np.array([max(mast.height_m, mast.altitude_m - ground_m) for mast in masts])
        strength = [max(10 ** (s.eirp_dbm / 10) / s.frequency_mhz**2 for s in own) for own in sites]
        lowest_mhz = [min(site.frequency_mhz for site in own) for own in sites]
        return cls(
            np.array([(mast.x, mast.y) for mast in masts]),
            np.array(strength),
            np.round(2 * np.log2(np.divide(lowest_mhz, 900))).astype(int),
            np.maximum(np.log2(height_m / np.median(height_m)) + 0.5, 0).astype(int),
            max(ALL_MASTS**2 // len(masts), _LEAST_QUOTA),
            len(masts) > ALL_MASTS,
        )

    def __getitem__(self, masts: Ints) -> Self:
        own = {name: getattr(self, name)[masts] for name in ("xy", "strength", "band", "tier")}
        return replace(self, **own)

    @property
    def prunes(self) -> bool:
        return self.reach_m is None and self.is_large

    @cached_property
    def are_spread(self) -> bool:
        return self.reach_m is None and bool(np.hypot(*np.ptp(self.xy, axis=0)) > RIVAL_MARGIN_M)

    def near(self, x: Floats, y: Floats) -> Ints:
        """The masts that may be rivals anywhere in the box round these points."""
        before = (x.min(), y.min()) - self.xy
        beyond = self.xy - (x.max(), y.max())
        least_m = np.hypot(*np.maximum(np.maximum(before, beyond), 0).T)
        most_m = np.hypot(*np.minimum(before, beyond).T)
        if self.reach_m is not None:
            return np.flatnonzero(least_m <= self.reach_m)
        kept = self.kept(least_m[:, None] ** 2, most_m[:, None] ** 2)[:, 0]
        # The nearest sets the margin, so it is needed even if it is weak.
        return np.flatnonzero(kept | (least_m <= most_m.min()))

    def kept(self, least_m2: Floats, most_m2: Floats) -> np.ndarray:
        """For masts (rows) whose squared distance to each receiver lies between the two."""
        limit_m2 = (np.sqrt(most_m2.min(axis=0)) + RIVAL_MARGIN_M) ** 2
        kept = least_m2 <= limit_m2
        surely_m2 = (np.sqrt(least_m2.min(axis=0)) + RIVAL_MARGIN_M) ** 2
        weakest = np.where(most_m2 <= surely_m2, most_m2 / self.strength[:, None], np.inf)
        for band, tier in {*zip(self.band, self.tier, strict=True)} if self.prunes else ():
            quota = max(round(self.quota * _TALLER_SHARE), 1) if tier else self.quota
            peers = (self.band == band) & (self.tier >= tier)
            if peers.sum() > quota:
                cutoff = np.partition(weakest[peers], quota - 1, axis=0)[quota - 1]
                own = peers & (self.tier == tier)
                kept[own] &= least_m2[own] / self.strength[own, None] <= cutoff
        return np.asarray(kept)

    def of_points(self, x: Floats, y: Floats) -> Iterator[tuple[int, Ints]]:
        """Each mast that is a rival for any of the points, and their rows in rising order."""
        if self.reach_m is not None:
            for k in self.near(x, y).tolist():
                squared_m2 = (x - self.xy[k, 0]) ** 2 + (y - self.xy[k, 1]) ** 2
                rows = np.flatnonzero(squared_m2 <= self.reach_m**2)
                if len(rows):
                    yield k, rows
        elif not (self.prunes or self.are_spread):
            yield from enumerate([np.arange(len(x))] * len(self.xy))
        else:
            found: dict[int, list[Ints]] = {}
            for part in _in_squares(x, y):
                near = self.near(x[part], y[part])
                squared_m2 = (x[part] - self.xy[near, :1]) ** 2 + (y[part] - self.xy[near, 1:]) ** 2
                kept = self[near].kept(squared_m2, squared_m2)
                for k, own in zip(near.tolist(), kept, strict=True):
                    found.setdefault(k, []).append(part[own])
            for k in sorted(found):
                heard = np.concatenate(found[k])
                if len(heard):
                    yield k, np.sort(heard) if len(found[k]) > 1 else heard


def _in_squares(x: Floats, y: Floats) -> list[Ints]:
    square = (x - x.min()) // _SQUARE_M * 1e6 + (y - y.min()) // _SQUARE_M
    order = np.argsort(square, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
