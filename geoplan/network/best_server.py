"""The one rule for which transmitter serves a receiver."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan._types import Ints


@dataclass(frozen=True)
class Reception:
    """What some of a job's receivers get from one transmitter."""

    transmitter: int
    rows: Ints
    """Which receivers, in rising order."""
    values: Mapping[str, NDArray[Any]]
    """`rx_dbm`, and whatever else was asked for."""

    @property
    def index(self) -> Any:
        """`rows`; as a slice when they run on unbroken, which is far quicker."""
        first = self.rows[0]
        last = self.rows[-1]
        return slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows


class BestServer:
    """Keeps, for each receiver, the values of its strongest transmitter."""

    def __init__(self, size: int, keep: Mapping[str, DTypeLike]) -> None:
        self.rx_dbm = np.full(size, -np.inf)
        self.transmitter = np.full(size, -1, np.int32)
        self.kept: dict[str, NDArray[Any]] = {
            name: np.zeros(size, dtype) for name, dtype in keep.items()
        }

    @property
    def wanted(self) -> Iterable[str]:
        return self.kept

    def add(self, reception: Reception) -> None:
        rows = reception.index
        rx_dbm = reception.values["rx_dbm"]
        k = reception.transmitter
        pick: Any = slice(None)
        # On a tie the earlier site wins, whichever mast was traced first.
        held = self.rx_dbm[rows]
        wins = (rx_dbm > held) | ((rx_dbm == held) & (k < self.transmitter[rows]))
        if not wins.all():
            pick = np.flatnonzero(wins)
            rows = reception.rows[pick]
        self.rx_dbm[rows] = rx_dbm[pick]
        self.transmitter[rows] = k
        for name, values in self.kept.items():
            values[rows] = reception.values[name][pick]
