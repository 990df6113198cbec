"""Physical cell identities (PCIs) for LTE and NR, and the neighbours that they must differ from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.placement.channels import least_harmful

PCIS = 504
"""LTE's number of them (3GPP TS 36.211, 6.11). NR has twice as many, and is held to these."""
NEIGHBOUR_WITHIN_DB = 10.0


@dataclass(frozen=True)
class Faults:
    """Each counts pairs of cells whose channels overlap."""

    collisions: int
    """Neighbours with one PCI."""
    confusions: int
    """Two neighbours of a third cell with one PCI."""
    mod3_clashes: int
    """Neighbours whose PCIs leave one remainder by 3, so that their reference signals coincide."""


def find_neighbours(rx_dbm: Floats, usable: Bools, mast: Ints) -> Bools:
    """Cells on one mast, and those of which one is usable and nearly as strong in the other's cell.

    `rx_dbm` and `usable` have a row for each cell, and a column for each place.
    """
    server = rx_dbm.argmax(axis=0)
    is_close = usable & (rx_dbm >= rx_dbm.max(axis=0) - NEIGHBOUR_WITHIN_DB)
    neighbours = np.array([is_close[:, server == k].any(axis=1) for k in range(len(rx_dbm))])
    neighbours |= neighbours.T | (mast[:, None] == mast)
    np.fill_diagonal(neighbours, False)
    return neighbours


def _share_a_neighbour(neighbours: Bools) -> Bools:
    counts = neighbours.astype(np.float32)
    return np.asarray(counts @ counts > 0)


def count_faults(pcis: Ints, neighbours: Bools, on_one_channel: Bools) -> Faults:
    """A PCI of -1 is none."""
    pairs = np.triu(on_one_channel & np.outer(pcis >= 0, pcis >= 0), 1)
    same = pairs & (pcis[:, None] == pcis)
    same_remainder = pairs & (pcis[:, None] % 3 == pcis % 3)
    return Faults(
        collisions=int(np.sum(same & neighbours)),
        confusions=int(np.sum(same & _share_a_neighbour(neighbours))),
        mod3_clashes=int(np.sum(same_remainder & neighbours)),
    )


def assign_pcis(
    ids: Sequence[str], neighbours: Bools, on_one_channel: Bools, conflict: Floats, mast: Ints
) -> Ints:
    """With the fewest modulo-3 clashes that were found, and of those the least `conflict`."""
    clashing = neighbours & on_one_channel
    tie_break = conflict * on_one_channel / (1 + conflict.sum())
    remainders = least_harmful(clashing + tie_break, [range(3)] * len(ids), np.eye(3))

    must_differ = neighbours | _share_a_neighbour(neighbours)
    pcis = np.full(len(ids), -1)
    group_uses = np.zeros(PCIS // 3, int)
    for k, remainder in enumerate(remainders.tolist()):
        taken = set(pcis[must_differ[k]].tolist())
        # By custom a mast's sectors share a group of three. Other masts take the least used.
        own_groups = pcis[(mast == mast[k]) & (pcis >= 0)] // 3
        groups = np.concatenate([own_groups, np.argsort(group_uses, kind="stable")])
        wishes = [*(3 * groups + remainder).tolist(), *range(PCIS)]
        pci = next((pci for pci in wishes if pci not in taken), None)
        if pci is None:
            raise InputError(
                f"Site {ids[k]} has so many neighbours that no PCI is left for it. Tilt it down, "
                "or plan a smaller part of the network."
            )
        pcis[k] = pci
        group_uses[pci // 3] += 1
    return pcis
