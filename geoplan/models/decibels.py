"""Arithmetic on losses in dB."""

import math

import numpy as np

from geoplan._types import Floats, Numbers

NEPERS_PER_DB = math.log(10) / 10


def as_gain(loss_db: Numbers) -> Floats:
    """A loss in dB as a ratio of powers."""
    return np.asarray(np.exp(np.multiply(loss_db, -NEPERS_PER_DB)))


def as_loss_db(gain: Floats) -> Floats:
    """The reverse of `as_gain`. No power at all is 3,000 dB, so that losses stay finite."""
    return np.asarray(np.log(gain + 1e-300) / -NEPERS_PER_DB)


def power_sum_db(a_db: Floats, b_db: Floats) -> Floats:
    """The loss of two paths whose powers add.

    >>> round(float(power_sum_db(np.array(10.0), np.array(10.0))), 2)
    6.99
    """
    weaker = np.exp(np.abs(a_db - b_db) * -NEPERS_PER_DB)
    return np.asarray(np.minimum(a_db, b_db) - np.log1p(weaker) / NEPERS_PER_DB)


def levelled_db(loss_db: Floats, most_db: float) -> Floats:
    """Nearly unchanged up to half of `most_db`, which it never reaches.

    >>> levelled_db(np.array([10.0, 1000.0]), 40).round().tolist()
    [10.0, 40.0]
    """
    share = loss_db / most_db
    return np.asarray(loss_db / np.cbrt(1 + share * share * share))
