"""The notes that go with any result: how much of it is extrapolated, pruned or indoors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.network.engine import Network, note_pruning
from geoplan.notes import SLIGHT_DB, Notes

_SHARE_TO_WARN_OF = 0.01


def note_link(network: Network, server: int, in_range: bool, indoors: bool, notes: Notes) -> None:
    note_pruning(network, notes)
    if not in_range:
        notes.warn("link-extrapolated", ranges=_ranges(network, np.array([server])))
    _note_indoors(network, indoors, notes)


def note_points(
    network: Network, server: Ints, in_range: Bools, any_indoors: bool, notes: Notes
) -> None:
    note_pruning(network, notes)
    if not in_range.all():
        notes.warn(
            "points-extrapolated",
            outside=np.count_nonzero(~in_range),
            total=len(server),
            ranges=_ranges(network, np.unique(server[~in_range])),
        )
    _note_indoors(network, any_indoors, notes)


def note_area(
    network: Network, extrapolated_km2: Floats, area_km2: float, any_indoors: bool, notes: Notes
) -> None:
    """`extrapolated_km2` is how much each transmitter serves beyond its model's range."""
    note_pruning(network, notes)
    share = extrapolated_km2.sum() / area_km2
    ranges = _ranges(network, np.flatnonzero(extrapolated_km2))
    if share >= _SHARE_TO_WARN_OF:
        notes.warn("area-extrapolated", share=share, ranges=ranges)
    elif share:  # every map has a few cells under the mast; that is no cause for alarm
        notes.assume("area-slightly-extrapolated", SLIGHT_DB, ranges=ranges)
    _note_indoors(network, any_indoors, notes)


def _ranges(network: Network, transmitters: NDArray[Any]) -> list[str]:
    chosen = [network.transmitters[k] for k in transmitters]
    return list(dict.fromkeys(f"{each.model_name}: {each.model_range}" for each in chosen))


def _note_indoors(network: Network, any_indoors: bool, notes: Notes) -> None:
    if not any_indoors:
        return
    if all(transmitter.trusts_indoors for transmitter in network.transmitters):
        notes.assume("median-entry-loss", impact_db=4)
    else:
        notes.warn("indoor-levels-optimistic")
