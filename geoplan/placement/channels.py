"""Channels that keep neighbours apart."""

from collections.abc import Sequence

import numpy as np

from geoplan._types import Floats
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
    held = [known.index(key) if key in known else -1 for key in map(channel_key, fixed)]
    free = np.arange(len(fixed), len(conflict))
    rng = np.random.default_rng(0)
    trials = []
    for _ in range(_RESTARTS):
        given = np.r_[np.array(held, int), np.full(len(free), -1)]
        moved = True
        while moved:
            moved = False
            for k in rng.permutation(free):
                harm = np.bincount(given + 1, conflict[k], len(channels) + 1)[1:]
                if given[k] < 0 or harm.min() < harm[given[k]] - 1e-12:
                    given[k] = harm.argmin()
                    moved = True
        shared = (given[:, None] == given) & (given >= 0)
        trials.append((conflict[shared].sum(), given))
    return [channels[k] for k in min(trials, key=lambda trial: trial[0])[1][free]]
