"""Keeping, for each receiver, the results of its strongest station."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan.notes import Notes
from geoplan.planning.network import Batch, Network


class BestServer:
    """Collects the named attributes of each `Batch`, its paths or its loss."""

    def __init__(self, size: int, keep: Mapping[str, DTypeLike]) -> None:
        self.rx_dbm = np.full(size, -np.inf)
        self.station = np.full(size, -1, np.int32)
        self.kept: dict[str, NDArray[Any]] = {
            name: np.zeros(size, dtype) for name, dtype in keep.items()
        }

    def __call__(self, batch: Batch) -> None:
        # On a tie the earlier site wins, whichever mast was traced first.
        held = self.rx_dbm[batch.rows]
        wins = (batch.rx_dbm > held) | (
            (batch.rx_dbm == held) & (batch.station < self.station[batch.rows])
        )
        pick = slice(None) if wins.all() else wins
        rows = batch.rows[pick]
        self.rx_dbm[rows], self.station[rows] = batch.rx_dbm[pick], batch.station
        for name, values in self.kept.items():
            owner = batch.loss if hasattr(batch.loss, name) else batch.paths
            values[rows] = getattr(owner, name)[pick]


def note_results(
    network: Network, station: NDArray[Any], kept: Mapping[str, NDArray[Any]], of: str, notes: Notes
) -> None:
    """Say how much of a result is extrapolated or indoors. `of` is link, points or area."""
    outside = ~kept["in_range"]
    if outside.any():
        models = (network.stations[k].model for k in np.unique(station[outside]))
        ranges = "; ".join(dict.fromkeys(f"{m.name}: {m.valid_for}" for m in models))
        share = f"{outside.mean():.0%}" if outside.mean() >= 0.01 else "Under 1%"
        subject = {
            "link": "The link is",
            "points": f"{outside.sum():,} of {len(outside):,} points are",
            "area": f"{share} of the mapped area is",
        }[of]
        # Every map has a few cells under the mast; that is no cause for alarm.
        say = notes.assume if of == "area" and outside.mean() < 0.01 else notes.warn
        say(f"{subject} outside the model's range and extrapolated ({ranges}).")
    if kept["indoor"].any():
        notes.assume(
            "Indoor receivers take the median entry loss of a traditional building (ITU-R P.2109)."
        )
