"""Everything that can block a path, in the part of the world that a job needs."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Bools, Box, Floats, Ints
from geoplan.geometry.crs import Frame
from geoplan.geometry.obstacles import BUILDING_KIND, TREE_KIND, WOOD_KIND, Obstacles
from geoplan.geometry.terrain import Terrain

HEIGHT_SOURCES = ("stated", "levels", "raster", "estimated", "default")
STATED, FROM_LEVELS, FROM_RASTER, ESTIMATED, DEFAULTED = range(len(HEIGHT_SOURCES))


@dataclass(frozen=True)
class Buildings:
    """Valid footprints, with heights above the ground at their centroids."""

    footprints: NDArray[Any]
    height_m: Floats
    names: NDArray[Any]
    outlines: NDArray[Any] | None = None
    """Whole blocks, when the footprints are only patches of a height raster."""
    base_m: Floats = field(default_factory=lambda: np.empty(0))
    """Above 0 for a bridge or an overhang, which has open air below it. Left out, it is 0."""
    height_source: Ints = field(default_factory=lambda: np.empty(0, np.int8))
    """Where each height came from, as an index of `HEIGHT_SOURCES`. Left out, it is stated."""

    def __post_init__(self) -> None:
        for name in ("base_m", "height_source"):
            given = getattr(self, name)
            if not len(given):
                object.__setattr__(self, name, np.zeros(len(self.footprints), given.dtype))

    @property
    def has_guessed_height(self) -> Bools:
        return np.isin(self.height_source, (ESTIMATED, DEFAULTED))

    def take(self, rows: NDArray[Any]) -> "Buildings":
        each = {name: array[rows] for name, array in vars(self).items() if name != "outlines"}
        return replace(self, **each)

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
    maps_buildings: bool = False
    """Whether a layer of buildings was given, even if none of them is in this part."""
    environment: str | None = None
    """What the user says stands there beyond the layers: one of `ENVIRONMENTS`."""
    credits: tuple[str, ...] = ()
    """The notices that the licences of the layers ask for."""
    clutter: float | None = None
    """The amount of it that the user gave."""

    @cached_property
    def roof_m(self) -> Floats:
        """The altitude of each roof."""
        x, y = shapely.get_coordinates(shapely.centroid(self.buildings.footprints)).T
        return self.terrain.at(x, y) + self.buildings.height_m

    @cached_property
    def underside_m(self) -> Floats:
        """The altitude of each raised building's base; minus infinity for one on the ground."""
        built = self.buildings
        return np.where(built.base_m > 0, self.roof_m - built.height_m + built.base_m, -np.inf)

    @cached_property
    def treetop_m(self) -> Floats:
        """The altitude of each single tree's top."""
        return self.terrain.at(*self.vegetation.tree_xy.T) + self.vegetation.tree_height_m

    @cached_property
    def obstacles(self) -> Obstacles:
        built = self.buildings
        footprints = self.buildings.footprints
        plants = self.vegetation
        raised_m = np.where(built.base_m > 0, built.height_m - built.base_m, 0.0)
        counts = [len(footprints), len(plants.woods), len(plants.tree_xy)]
        return Obstacles.of(
            np.concatenate([footprints, plants.woods]),
            np.column_stack([plants.tree_xy, plants.crown_radius_m]),
            np.repeat([BUILDING_KIND, WOOD_KIND, TREE_KIND], counts),
            np.r_[self.roof_m, np.zeros(counts[1]), self.treetop_m],
            np.r_[raised_m, plants.wood_height_m, np.zeros(counts[2])],
        )

    def roof_height_at(self, x: Floats, y: Floats) -> Floats:
        """Above the ground at each point; 0 where there is no roof."""
        points, roofs = self.building_index.query(shapely.points(x, y), "intersects")
        height_m = np.zeros(len(x))
        np.maximum.at(height_m, points, self.roof_m[roofs] - self.terrain.at(x[points], y[points]))
        return height_m

    def building_walls(self, x: float, y: float, reach: float, taller_than_m: float) -> Floats:
        """As in `Obstacles`, for the buildings at that height that may lie within reach."""
        built = self.buildings
        rows = self.obstacles.within(x, y, reach)[0]
        rows = rows[self.obstacles.kind[rows] == BUILDING_KIND]
        wanted = (built.height_m[rows] > taller_than_m) & (built.base_m[rows] <= taller_than_m)
        return self.obstacles.walls_of(rows[wanted])

    @cached_property
    def digest(self) -> str:
        """Equal for two areas only if every path through them is."""
        whole = hashlib.sha256(repr((self.frame.epsg, self.buildings.outlines is None)).encode())
        centre = self.frame.to_xy(
            self.frame.centre_lon + np.array([0, 0.01, 0]),
            self.frame.centre_lat + np.array([0, 0, 0.01]),
        )
        placing = np.array([*centre, *self.terrain.to_grid(*centre)])
        heights = self.buildings.height_m, self.buildings.has_guessed_height
        for array in (*vars(self.obstacles).values(), *heights, self.terrain.altitude_m, placing):
            whole.update(repr(array.shape).encode())
            whole.update(array.tobytes())
        return whole.hexdigest()

    @property
    def nbytes(self) -> int:
        """Roughly."""
        return self.terrain.altitude_m.nbytes + 150 * len(self.obstacles.walls)

    def part(self, box: Box) -> "Area":
        """What touches a box, for sending to another machine."""
        shape = shapely.box(*box)
        built = self.buildings
        plants = self.vegetation
        near = np.sort(self.building_index.query(shape))
        woods = shapely.intersects(shapely.envelope(plants.woods), shape)
        trees = shapely.intersects_xy(
            shape.buffer(plants.crown_radius_m.max(initial=0) + 1), *plants.tree_xy.T
        )
        footprints = built.footprints[near]
        spots = shapely.get_coordinates(
            [*shapely.centroid(footprints), shapely.segmentize(shape, 200)]
        )
        return Area(
            self.frame,
            self.terrain.around(*np.vstack([spots, plants.tree_xy[trees]]).T),
            replace(built.take(near), outlines=None if built.outlines is None else footprints[:0]),
            Vegetation(
                plants.tree_xy[trees],
                plants.tree_height_m[trees],
                plants.crown_radius_m[trees],
                plants.woods[woods],
                plants.wood_height_m[woods],
            ),
            self.generated,
            self.maps_buildings,
            self.environment,
            clutter=self.clutter,
        )

    @cached_property
    def building_index(self) -> shapely.STRtree:
        return shapely.STRtree(self.buildings.footprints)
