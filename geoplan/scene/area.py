"""Everything that can block a path, in the part of the world that a job needs."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Floats
from geoplan.scene.crs import Frame
from geoplan.scene.terrain import Terrain


@dataclass(frozen=True)
class Buildings:
    """Valid footprints, with heights above the ground at their centroids."""

    footprints: NDArray[Any]
    height_m: Floats
    names: NDArray[Any]
    outlines: NDArray[Any] | None = None
    """Whole blocks, when the footprints are only patches of a height raster."""

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0, object), np.empty(0), np.empty(0, object))


@dataclass(frozen=True)
class Vegetation:
    """Single trees as cylinders, and woods as canopies that follow the ground."""

    tree_xy: Floats
    tree_height_m: Floats
    crown_radius_m: Floats
    woods: NDArray[Any]
    wood_height_m: Floats
    outlines: NDArray[Any] | None = None
    """Whole stands, when the woods are only patches of a height raster."""

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty((0, 2)), np.empty(0), np.empty(0), np.empty(0, object), np.empty(0))


@dataclass(frozen=True)
class Area:
    frame: Frame
    terrain: Terrain = field(default_factory=Terrain.flat)
    buildings: Buildings = field(default_factory=Buildings.none)
    vegetation: Vegetation = field(default_factory=Vegetation.none)
    generated: bool = False
    """True when a layer says that it is made-up example data."""

    @cached_property
    def roof_m(self) -> Floats:
        """The altitude of each roof."""
        x, y = shapely.get_coordinates(shapely.centroid(self.buildings.footprints)).T
        return self.terrain.at(x, y) + self.buildings.height_m

    @cached_property
    def treetop_m(self) -> Floats:
        """The altitude of each single tree's top."""
        return self.terrain.at(*self.vegetation.tree_xy.T) + self.vegetation.tree_height_m

    @cached_property
    def canopy_ceiling_m(self) -> Floats:
        """An altitude that each wood's canopy cannot exceed, for skipping it quickly."""
        bounds = shapely.bounds(self.vegetation.woods).reshape(-1, 2, 2)
        if not len(bounds):
            return np.empty(0)
        middle, half = bounds.mean(axis=1), np.ptp(bounds, axis=1) / 2
        return (
            self.terrain.ceiling(middle[:, 0], middle[:, 1], np.hypot(*half.T))
            + self.vegetation.wood_height_m
        )

    @cached_property
    def building_index(self) -> shapely.STRtree:
        return shapely.STRtree(self.buildings.footprints)
