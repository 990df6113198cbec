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

    def rows_of(self, batch: Batch) -> Any:
        """The batch's rows; as a slice when they run on unbroken, which is far quicker."""
        first, last = batch.rows[0], batch.rows[-1]
        return slice(first, last + 1) if last - first + 1 == len(batch.rows) else batch.rows

    def __call__(self, batch: Batch) -> None:
        rows, pick = self.rows_of(batch), slice(None)
        # On a tie the earlier site wins, whichever mast was traced first.
        held = self.rx_dbm[rows]
        wins = (batch.rx_dbm > held) | (
            (batch.rx_dbm == held) & (batch.station < self.station[rows])
        )
        if not wins.all():
            pick = np.flatnonzero(wins)  # type: ignore[assignment]
            rows = batch.rows[pick]
        self.rx_dbm[rows], self.station[rows] = batch.rx_dbm[pick], batch.station
        for name, values in self.kept.items():
            owner = batch.loss if hasattr(batch.loss, name) else batch.paths
            values[rows] = getattr(owner, name)[pick]


def note_results(
    network: Network, outside: NDArray[Any], total: float, indoors: bool, of: str, notes: Notes
) -> None:
    """Say how much of a result is extrapolated or indoors.

    `outside` is how much of the `total` each station serves beyond its model's range. `of` is link,
    points or area.
    """
    if share := outside.sum() / total:
        models = (network.stations[k].model for k in np.flatnonzero(outside))
        ranges = "; ".join(dict.fromkeys(f"{m.name}: {m.valid_for}" for m in models))
        subject = {
            "link": "The link is",
            "points": f"{outside.sum():,.0f} of {total:,.0f} points are",
            "area": f"{f'{share:.0%}' if share >= 0.01 else 'Under 1%'} of the mapped area is",
        }[of]
        # Every map has a few cells under the mast; that is no cause for alarm.
        say = notes.assume if of == "area" and share < 0.01 else notes.warn
        say(f"{subject} outside the model's range and extrapolated ({ranges}).")
    if indoors and not all(station.model.trusts_indoors for station in network.stations):
        notes.warn("Indoor levels are optimistic: the model's readings showed little entry loss.")
    elif indoors:
        notes.assume(
            "Indoor receivers take the median entry loss of a traditional building (ITU-R P.2109)."
        )
