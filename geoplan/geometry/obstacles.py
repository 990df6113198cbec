"""Buildings, woods and trees as plain arrays, for the kernel."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints

BUILDING_KIND = 0.0
WOOD_KIND = 1.0
TREE_KIND = 2.0


@dataclass(frozen=True)
class Obstacles:
    kind: Floats
    top_m: Floats
    """An altitude. For a wood, which follows the ground, it is 0."""
    depth_m: Floats
    """A wood's height above the ground, or from a raised building's base to its top; else 0."""
    bounds: Floats
    first_wall: Ints
    """For each obstacle, and one past the last."""
    walls: Floats
    """x1, y1, x2, y2 with the inside on the left; for a tree, x, y, radius and 0."""

    @classmethod
    def of(
        cls, polygons: NDArray[Any], circles: Floats, kind: Floats, top_m: Floats, depth_m: Floats
    ) -> Self:
        """`circles` are rows of x, y and radius, and come after the polygons."""
        walls = []
        counts = []
        for chunk in np.array_split(polygons, 1 + len(polygons) // 20_000):  # rings are bulky
            parts, shape_of = shapely.get_parts(shapely.orient_polygons(chunk), return_index=True)
            xy, part = shapely.get_coordinates(parts, return_index=True)
            joined = ~_closes_a_ring(parts)[:-1]
            walls.append(np.hstack([xy[:-1], xy[1:]])[joined])
            counts.append(np.bincount(shape_of[part[:-1][joined]], minlength=len(chunk)))
        # True metres are nearly grid ones.
        centres = circles[:, :2]
        reach = 1.01 * circles[:, 2:]
        return cls(
            kind,
            top_m,
            depth_m,
            np.vstack(
                [
                    shapely.bounds(polygons).reshape(-1, 4),
                    np.hstack([centres - reach, centres + reach]),
                ]
            ),
            np.cumsum(np.concatenate([[0], *counts, np.ones(len(circles), int)])),
            np.vstack([*walls, np.pad(circles, ((0, 0), (0, 1)))]),
        )

    def within(self, x: float, y: float, reach: float) -> tuple[Ints, Floats]:
        """Those that may lie within reach, and the distance to the bounds of each."""
        west, south, east, north = self.bounds.T
        chosen = np.flatnonzero(
            (west <= x + reach) & (east >= x - reach) & (south <= y + reach) & (north >= y - reach)
        )
        gap = np.sqrt(
            sum(
                np.maximum(np.maximum(low[chosen] - at, at - high[chosen]), 0) ** 2
                for low, at, high in ((west, x, east), (south, y, north))
            )
        )
        return chosen[gap <= reach], gap[gap <= reach]

    def walls_of(self, chosen: Ints) -> Floats:
        counts = self.first_wall[chosen + 1] - self.first_wall[chosen]
        offset = np.repeat(self.first_wall[chosen] - (np.cumsum(counts) - counts), counts)
        return np.asarray(self.walls.take(np.arange(len(offset)) + offset, axis=0))


def _closes_a_ring(polygons: NDArray[Any]) -> Bools:
    """For each of their coordinates. Rings are slow to make, so only those round yards are."""
    sizes = shapely.get_num_coordinates(polygons)
    has_yard = shapely.get_num_interior_rings(polygons) > 0
    closes = np.zeros(sizes.sum(), bool)
    closes[np.cumsum(sizes)[sizes > 0] - 1] = True
    ring_sizes = shapely.get_num_coordinates(shapely.get_rings(polygons[has_yard]))
    closes[np.flatnonzero(np.repeat(has_yard, sizes))[np.cumsum(ring_sizes) - 1]] = True
    return closes
