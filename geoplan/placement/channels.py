"""Channels that keep neighbours apart."""

from collections.abc import Sequence

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.radio.spectrum import channel_key

_RESTARTS = 30


def conflicts(rx_dbm: Floats, weight: Floats) -> Floats:
    """For two sites (rows of `rx_dbm`): the power of each relative to the other, in its cell."""
    server = rx_dbm.argmax(axis=0)
    best_dbm = rx_dbm.max(axis=0)
    heard = np.isfinite(best_dbm)
    relative = 10 ** ((rx_dbm[:, heard] - best_dbm[heard]) / 10) * weight[heard]
    suffered = np.array([relative[:, server[heard] == k].sum(axis=1) for k in range(len(rx_dbm))])
    np.fill_diagonal(suffered, 0)
    return np.asarray(suffered + suffered.T)


def assign(conflict: Floats, fixed: Sequence[str], channels: Sequence[str]) -> list[str]:
    """Channels for the sites after the first few, which keep their `fixed` ones."""
    known = list(map(channel_key, channels))
    choices = [[known.index(key)] if key in known else [] for key in map(channel_key, fixed)]
    choices += [list(range(len(channels)))] * (len(conflict) - len(fixed))
    given = least_harmful(conflict, choices, np.eye(len(channels)))
    return [channels[k] for k in given[len(fixed) :]]


def harm_of(conflict: Floats, overlap: Floats, given: Ints) -> float:
    """`overlap` is between channels, and `given` has each site's."""
    return float(np.sum(conflict * overlap[np.ix_(given, given)]))


def least_harmful(conflict: Floats, choices: Sequence[Sequence[int]], overlap: Floats) -> Ints:
    """A channel for each site from its `choices`, or -1 if it has none.

    From each of some random starts, one site at a time moves to its best channel until none gains.
    """
    conflict = (conflict + conflict.T) / 2  # or two sites could chase each other for ever
    np.fill_diagonal(conflict, 0)
    overlap = np.pad((overlap + overlap.T) / 2, (0, 1))  # the last is that of no channel
    start = np.array([own[0] if len(own) == 1 else -1 for own in choices])
    free = np.array([k for k, own in enumerate(choices) if len(own) > 1], int)
    rng = np.random.default_rng(0)
    trials = []
    for _ in range(_RESTARTS):
        given = start.copy()
        moved = True
        while moved:
            moved = False
            for k in rng.permutation(free):
                harm = overlap @ np.bincount(given % len(overlap), conflict[k], len(overlap))
                best = min(choices[k], key=harm.item)
                if given[k] < 0 or harm[best] < harm[given[k]] - 1e-12:
                    given[k] = best
                    moved = True
        trials.append(given)
    return min(trials, key=lambda given: harm_of(conflict, overlap, given))
