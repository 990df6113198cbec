"""Which masts are traced to a receiver.

No rule here mentions a map's extent, so a raster cell and a point at its centre always agree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry.paths import Mount
from geoplan.radio.masts import masts_of
from geoplan.radio.sites import Site
from geoplan.radio.spectrum import half_octave

OTHER_TOWN_MARGIN_M = 10_000.0
"""A mast so much farther than the nearest is taken to belong to another town."""
ALL_MASTS = 48
"""Up to this many, none is pruned."""
_LEAST_QUOTA = 16
_TALLER_SHARE = 1 / 3
_SQUARE_M = 500.0


@dataclass(frozen=True, eq=False)
class Pruning:
    """A mast is pruned where many others, as tall and in its band, have a higher bound.

    The bound is the level in free space. It alone would prune nothing, since in a town it lies tens
    of dB above most real levels. What lets a far mast come near its bound is height, so low masts
    never crowd out a tall one.
    """

    xy: Floats
    """This and the other arrays have an entry for each mount. Those of one mast are alike."""
    strength: Floats
    """The bound at 1 m, as a power ratio."""
    band: Ints
    tier: Ints
    """0 for the lowest masts, and 1 more for each doubling of height."""
    is_first: Bools
    """True for one mount of each mast, so that a mast is counted once."""
    quota: int
    """How many must outrank a mast of tier 0."""
    is_large: bool
    reach_m: float | None = None
    """If set, just the mounts within it are traced."""

    @classmethod
    def of(cls, mounts: Sequence[Mount], sites: Sequence[Sequence[Site]]) -> Self:
        """`sites` are those on each mount."""
        masts = list(masts_of([on_mount[0] for on_mount in sites]).values())
        mast_of_mount = np.empty(len(mounts), int)
        is_first = np.zeros(len(mounts), bool)
        tops = []
        strength = []
        lowest_mhz = []
        for number, members in enumerate(masts):
            mast_of_mount[members] = number
            is_first[members[0]] = True
            tops.append(max((mounts[k] for k in members), key=lambda mount: mount.altitude_m))
            on_mast = [site for k in members for site in sites[k]]
            # Friis: the power that is received goes as EIRP / (frequency x distance)^2.
            strength.append(max(10 ** (s.eirp_dbm / 10) / s.frequency_mhz**2 for s in on_mast))
            lowest_mhz.append(min(site.frequency_mhz for site in on_mast))

        return cls(
            xy=np.array([(top.x, top.y) for top in tops])[mast_of_mount],
            strength=np.array(strength)[mast_of_mount],
            band=half_octave(np.array(lowest_mhz)).astype(int)[mast_of_mount],
            tier=_height_tiers(tops)[mast_of_mount],
            is_first=is_first,
            quota=max(ALL_MASTS**2 // len(masts), _LEAST_QUOTA),
            is_large=len(masts) > ALL_MASTS,
        )

    def __getitem__(self, mounts: Ints) -> Self:
        return replace(
            self,
            xy=self.xy[mounts],
            strength=self.strength[mounts],
            band=self.band[mounts],
            tier=self.tier[mounts],
            is_first=self.is_first[mounts],
        )

    @property
    def prunes(self) -> bool:
        return self.reach_m is None and self.is_large

    @cached_property
    def are_spread(self) -> bool:
        return self.reach_m is None and bool(
            np.hypot(*np.ptp(self.xy, axis=0)) > OTHER_TOWN_MARGIN_M
        )

    def near(self, x: Floats, y: Floats) -> Ints:
        """The mounts that may be traced anywhere in the box round these points."""
        before = (x.min(), y.min()) - self.xy
        beyond = self.xy - (x.max(), y.max())
        least_m = np.hypot(*np.maximum(np.maximum(before, beyond), 0).T)
        most_m = np.hypot(*np.minimum(before, beyond).T)
        if self.reach_m is not None:
            return np.flatnonzero(least_m <= self.reach_m)
        kept = self.kept(least_m[:, None] ** 2, most_m[:, None] ** 2)[:, 0]
        # The nearest sets the margin, so it is needed even if it is weak.
        return np.flatnonzero(kept | (least_m <= most_m.min()))

    def kept(self, least_m2: Floats, most_m2: Floats) -> Bools:
        """For mounts (rows) whose squared distance to each receiver lies between the two."""
        limit_m2 = (np.sqrt(most_m2.min(axis=0)) + OTHER_TOWN_MARGIN_M) ** 2
        kept = least_m2 <= limit_m2
        if not self.prunes:
            return np.asarray(kept)

        # Squared distance over strength is the inverse of the bound, so the least is the strongest.
        surely_in_town_m2 = (np.sqrt(least_m2.min(axis=0)) + OTHER_TOWN_MARGIN_M) ** 2
        worst_loss = np.where(
            most_m2 <= surely_in_town_m2, most_m2 / self.strength[:, None], np.inf
        )
        for band, tier in set(zip(self.band, self.tier, strict=True)):
            quota = self.quota if tier == 0 else max(round(self.quota * _TALLER_SHARE), 1)
            peers = (self.band == band) & (self.tier >= tier) & self.is_first
            if peers.sum() > quota:
                cutoff = np.partition(worst_loss[peers], quota - 1, axis=0)[quota - 1]
                judged = (self.band == band) & (self.tier == tier)
                kept[judged] &= least_m2[judged] / self.strength[judged, None] <= cutoff
        return np.asarray(kept)

    def of_points(self, x: Floats, y: Floats) -> Iterator[tuple[int, Ints]]:
        """Each mount that is traced to any of the points, and their rows in rising order."""
        if self.reach_m is not None:
            return self._within_reach(x, y, self.reach_m)
        if self.prunes or self.are_spread:
            return self._unpruned(x, y)
        every_row = np.arange(len(x))
        return ((mount, every_row) for mount in range(len(self.xy)))

    def _within_reach(self, x: Floats, y: Floats, reach_m: float) -> Iterator[tuple[int, Ints]]:
        for mount in self.near(x, y).tolist():
            squared_m2 = (x - self.xy[mount, 0]) ** 2 + (y - self.xy[mount, 1]) ** 2
            rows = np.flatnonzero(squared_m2 <= reach_m**2)
            if len(rows):
                yield mount, rows

    def _unpruned(self, x: Floats, y: Floats) -> Iterator[tuple[int, Ints]]:
        parts_of_mount: dict[int, list[Ints]] = {}
        for square in _in_squares(x, y):
            near = self.near(x[square], y[square])
            squared_m2 = (x[square] - self.xy[near, :1]) ** 2 + (y[square] - self.xy[near, 1:]) ** 2
            kept = self[near].kept(squared_m2, squared_m2)
            for mount, is_kept in zip(near.tolist(), kept, strict=True):
                parts_of_mount.setdefault(mount, []).append(square[is_kept])
        for mount, parts in sorted(parts_of_mount.items()):
            rows = parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts))
            if len(rows):
                yield mount, rows


def _height_tiers(tops: Sequence[Mount]) -> Ints:
    # Only ground that stands out adds height, or the top of a sloping town would be tall.
    low_m, high_m = np.quantile([top.altitude_m - top.height_m for top in tops], [0.25, 0.75])
    usual_ground_m = high_m + (high_m - low_m)
    height_m = np.array([max(top.height_m, top.altitude_m - usual_ground_m) for top in tops])
    return np.asarray(np.maximum(np.log2(height_m / np.median(height_m)) + 0.5, 0).astype(int))


def _in_squares(x: Floats, y: Floats) -> list[Ints]:
    """The rows of the points in each square of a coarse grid."""
    square = (x - x.min()) // _SQUARE_M * 1e6 + (y - y.min()) // _SQUARE_M
    order = np.argsort(square, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(square[order])) + 1)
