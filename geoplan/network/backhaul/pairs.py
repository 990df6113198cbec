"""Which pairs of masts are worth testing."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from geoplan._types import Bools, Floats, Ints
from geoplan.settings.maps import FARTHEST_M

MOST_MASTS = 2000
NEAREST = 24
_NEAREST_WITH_FIBRE = 3
_NEAREST_HIGH = 5
_HIGH_SHARE = 0.1


def plausible_pairs(xy: Floats, altitude_m: Floats, has_fibre: Bools) -> tuple[Ints, int]:
    """Rows of two masts, in rising order, and how many pairs are within the longest path at all.

    Each mast is paired with its nearest others, with the nearest that have fibre, and with the
    nearest of the highest. The shortest tree through them all joins towns that lie apart.
    """
    distance_m = cdist(xy, xy)
    paired = minimum_spanning_tree(distance_m).toarray() > 0
    np.fill_diagonal(distance_m, np.inf)
    is_high = altitude_m >= np.quantile(altitude_m, 1 - _HIGH_SHARE)
    for among, number in (
        (np.arange(len(xy)), NEAREST),
        (np.flatnonzero(has_fibre), _NEAREST_WITH_FIBRE),
        (np.flatnonzero(is_high), _NEAREST_HIGH),
    ):
        nearest = among[np.argsort(distance_m[:, among], axis=1, kind="stable")[:, :number]]
        np.put_along_axis(paired, nearest, True, axis=1)
    in_range = np.triu(distance_m <= FARTHEST_M, 1)
    return np.argwhere((paired | paired.T) & in_range), int(in_range.sum())
