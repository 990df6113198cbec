"""Paths as arrays: all that a model is told of the geometry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints, Numbers
from geoplan.geometry.rays.terms import Echo, Optics, Reflections
from geoplan.geometry.street_search.paths import StreetPaths

T = TypeVar("T")
LIGHT_M_PER_US = 299.792458

NO_DATA, LOS, BUILDING, TREE, TERRAIN = range(5)
CLASS_NAMES = {LOS: "LOS", BUILDING: "NLOS-building", TREE: "NLOS-tree", TERRAIN: "NLOS-terrain"}

ENVIRONMENTS = ("open", "suburban", "urban")
"""An amount of clutter runs from 0, for none, through 1, for a typical suburb's, to this."""
CURVED_BEYOND_M = 2000.0
"""On shorter paths the Earth bulges by under 6 cm."""
NEAREST_M = 1.0
"""Distance formulas are held at this distance: they have no meaning in the near field."""


@dataclass(frozen=True)
class Mount:
    """Where an antenna is fixed, in the working CRS. Sectors that share a mount share their paths.

    One mast may have several, at different heights or corners. `radio/masts.py` groups them.
    """

    x: float
    y: float
    altitude_m: float
    height_m: float
    """Above the ground."""


@dataclass(frozen=True)
class Town:
    """The usual sizes around a site. The defaults are COST 231's advice for three storeys."""

    roof_height_m: float = 9.0
    street_width_m: float = 17.5
    building_spacing_m: float = 35.0
    measured: bool = False


class Cover(NamedTuple):
    """Shares of the ground in a neighbourhood."""

    built: Floats
    canopy: Floats
    guessed: Floats
    """Under buildings whose height is a default or an estimate."""


@dataclass(frozen=True)
class Entries:
    """The walls by which a signal may reach some receivers indoors."""

    outside: "Paths"
    """To places just outside those walls, at the receivers' heights."""
    place: Ints
    """A column of rows of `outside` for each receiver. -1 fills a column up."""
    depth_m: Floats
    """From each of those walls to the receiver; infinite where there is none."""


class Surroundings(Protocol):
    """What a model may ask about the place of an antenna."""

    @property
    def mast(self) -> Mount: ...

    @property
    def height_m(self) -> float:
        """Above the ground, for a rooftop antenna too."""

    @property
    def place(self) -> tuple[float, float]: ...

    @property
    def distortion(self) -> tuple[float, float]:
        """Grid metres in a true metre, and the true azimuth of grid north."""

    @property
    def town(self) -> Town: ...

    def ground_along(self, east_m: Floats, north_m: Floats, intervals: int) -> Floats:
        """Evenly spaced ground altitudes, a row for each receiver."""

    @property
    def environment(self) -> str | None: ...

    @property
    def clutter(self) -> float | None: ...

    @property
    def maps_buildings(self) -> bool: ...

    @property
    def dem_cell_m(self) -> float:
        """0 with no DEM."""

    def heights_along(self, paths: "Paths", clutter_m: float) -> tuple[Floats, Floats]:
        """Each ray's length in clutter that thins out to that height, and its height half way."""

    def ridge_edge(self, paths: "Paths", lift_m: float) -> Floats:
        """The ground's equivalent edge on a curved Earth, with both ends raised by `lift_m`."""

    def cover(self, paths: "Paths") -> Cover:
        """The mean of the neighbourhoods of each path's ends and its middle."""

    def reflections(self, paths: "Paths", optics: Optics) -> Reflections:
        """What the walls reflect and scatter to each receiver."""

    def echoes(self, path: "Paths", optics: Optics) -> list[Echo]:
        """The same for one receiver, by the walls that it comes from. The strongest are first."""

    def entries(self, indoors: "Paths") -> Entries: ...

    def position(self, path: "Paths") -> Floats:
        """The x and y of one receiver."""

    def street_paths(self, paths: "Paths") -> StreetPaths:
        """For `microcell` alone: the ways round the buildings that block these paths."""

    def street_line(self, path: "Paths") -> Floats:
        """For `microcell` alone: one such way, as rows of x and y; empty if there is none."""


@dataclass(frozen=True)
class Paths:
    """Paths from one antenna, as arrays of one length.

    An *edge* is h * sqrt(1/d1 + 1/d2) for an obstacle h above the ray, d1 and d2 from its ends.
    It holds no frequency, so sectors on one mast share the geometry.
    """

    frequency_mhz: float
    surroundings: Surroundings
    rx_height_m: Numbers
    """Above the ground: one for all, or one for each."""
    distance_m: Floats
    """Along the ground."""
    azimuth_deg: Floats
    rise_m: Floats
    """Altitude of the receiver less that of the transmitter."""
    path_class: Ints
    indoor: Bools
    buildings_crossed: Ints
    building_depth_m: Floats
    foliage_depth_m: Floats
    worst_edge: Floats
    """The deepest intrusion of anything, trees included."""
    solid_edge: Floats
    """Bullington's equivalent edge for ground and buildings, less the receiver's own."""
    terrain_edge: Floats
    """The same for the ground alone, where it blocks the ray; zero elsewhere."""
    device: NDArray[Any] | None = None
    """The name of the receiver on each path, where the points give one."""
    overruled: Bools | None = field(default=None, kw_only=True)
    """Where the class is the user's word, and the obstacle only a typical one."""

    @property
    def tx_height_m(self) -> float:
        return self.surroundings.height_m

    def __len__(self) -> int:
        return len(self.distance_m)

    def take(self, rows: Ints | Bools | slice) -> Self:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        taken: Any = {k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Paths from one antenna, one set after the other."""
        names = [f.name for f in fields(cls) if isinstance(getattr(parts[0], f.name), np.ndarray)]
        arrays: Any = {name: np.concatenate([getattr(p, name) for p in parts]) for name in names}
        return replace(parts[0], **arrays)

    def with_classes(self, given: Ints) -> Self:
        """Overrule the class where `given` is not `NO_DATA`, with a typical obstacle to match."""
        changed = (given != NO_DATA) & (given != self.path_class)
        if not changed.any():
            return self
        typical = typical_measures(self.ground_m, given, self.tx_height_m, self.rx_height_m)
        mixed: Any = {k: np.where(changed, v, getattr(self, k)) for k, v in typical.items()}
        classes = np.where(changed, given, self.path_class)
        return replace(self, path_class=classes, overruled=changed, **mixed)

    def remembered(self, name: str, compute: Callable[[Self], T]) -> T:
        """For work that the equations of several classes share."""
        if name not in self.__dict__:
            self.__dict__[name] = compute(self)
        return cast(T, self.__dict__[name])

    def on_curved_earth(self) -> Self:
        """With the Earth's bulge in the class and the edges of the long paths."""
        rows = np.flatnonzero(self.distance_m > CURVED_BEYOND_M)
        return self.remembered("bulged", lambda _: self._bulged(rows)) if len(rows) else self

    def _bulged(self, rows: Ints) -> Self:
        edge = np.full(len(self), -np.inf)
        edge[rows] = self.surroundings.ridge_edge(self.take(rows), 0.0)
        return replace(
            self,
            path_class=np.where(
                (edge > 0) & (self.path_class != BUILDING), TERRAIN, self.path_class
            ),
            worst_edge=np.maximum(self.worst_edge, edge),
            solid_edge=np.maximum(self.solid_edge, edge),
            terrain_edge=np.maximum(self.terrain_edge, edge),
        )

    def at_frequency(self, frequency_mhz: float) -> Self:
        """Sectors in one band get the same paths, and so share what is `remembered`."""
        return self.remembered(
            f"at {frequency_mhz}", lambda p: replace(p, frequency_mhz=frequency_mhz)
        )

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_PER_US / self.frequency_mhz

    @cached_property
    def ground_m(self) -> Floats:
        """Distance along the ground, held at `NEAREST_M`."""
        return np.maximum(self.distance_m, NEAREST_M)

    @cached_property
    def slant_m(self) -> Floats:
        """Length of the ray, held at `NEAREST_M`."""
        return np.asarray(np.maximum(np.sqrt(self.distance_m**2 + self.rise_m**2), NEAREST_M))

    @cached_property
    def east_north_m(self) -> tuple[Floats, Floats]:
        """The receiver's offset from the antenna, against true north."""
        # Single precision is good to a millimetre here, and several times quicker.
        angle = np.radians(self.azimuth_deg).astype(np.float32)
        return self.distance_m * np.sin(angle), self.distance_m * np.cos(angle)

    @cached_property
    def elevation_deg(self) -> Floats:
        """Angle of the ray at the transmitter, positive upward."""
        return np.asarray(np.degrees(np.arctan2(self.rise_m, self.distance_m)))

    @property
    def direction_deg(self) -> tuple[Floats, Floats]:
        """Azimuth and elevation, as an antenna pattern takes them."""
        return self.azimuth_deg, self.elevation_deg

    @property
    def fresnel_clearance(self) -> Floats:
        """Least clearance, in radii of the first Fresnel zone; negative when blocked."""
        return np.asarray(-self.worst_edge / np.sqrt(self.wavelength_m))


def typical_measures(distance_m: Floats, codes: Ints, tx_m: float, rx_m: Numbers) -> dict[str, Any]:
    """For an obstacle 10 m high and deep that ends 10 m short of the receiver."""
    ground_edge = -2 * np.sqrt(tx_m * rx_m / distance_m)
    above_ray_m = np.maximum(10 - rx_m - (tx_m - rx_m) * 10 / distance_m, 0.1)
    edge = above_ray_m * np.sqrt(1 / 10 + 1 / np.maximum(distance_m - 10, 1))
    return {
        "indoor": np.zeros(len(codes), bool),
        "buildings_crossed": 1 * (codes == BUILDING),
        "building_depth_m": 10.0 * (codes == BUILDING),
        "foliage_depth_m": 10.0 * (codes == TREE),
        "worst_edge": np.where(codes == LOS, ground_edge, edge),
        "solid_edge": np.where((codes == BUILDING) | (codes == TERRAIN), edge, ground_edge),
        "terrain_edge": edge * (codes == TERRAIN),
    }


def class_names(codes: Ints) -> NDArray[Any]:
    """The name of each class's code; "" for 0."""
    return np.array(["", *CLASS_NAMES.values()], object)[codes]
