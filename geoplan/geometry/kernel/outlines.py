"""Which nodes of a square grid lie inside some outlines."""

import math

import numpy as np

from geoplan._compiled import compiled
from geoplan._types import Bools, Floats, Ints


def nodes_inside(walls: Floats, side: int) -> Bools:
    """Nodes are at whole numbers. `walls` are as in `Obstacles`, with the inside on the left."""
    winding = np.zeros((side, side), np.int16)
    _count_windings(walls, winding)
    return winding > 0


@compiled
def _count_windings(walls: Floats, winding: Ints) -> None:
    last = len(winding) - 1
    for k in range(len(walls)):
        x1 = walls[k, 0]
        y1 = walls[k, 1]
        x2 = walls[k, 2]
        y2 = walls[k, 3]
        for row in range(max(math.ceil(min(y1, y2)), 0), min(math.ceil(max(y1, y2)), last + 1)):
            col = math.floor(x1 + (row - y1) * (x2 - x1) / (y2 - y1))
            if col < last:
                winding[row, max(col + 1, 0)] += 1 if y2 < y1 else -1
    for row in range(last + 1):
        for col in range(last):
            winding[row, col + 1] += winding[row, col]
