"""What a model may ask about an antenna's surroundings, without knowing any GIS."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from geoplan._types import Complexes, Floats, Numbers
from geoplan.geometry.area import Area
from geoplan.geometry.crs import Frame
from geoplan.geometry.density import cover_at
from geoplan.geometry.kernel.relief import measure_heights, measure_ridges
from geoplan.geometry.paths import (
    Cover,
    Entries,
    Mount,
    Paths,
    Town,
    typical_measures,
)
from geoplan.geometry.rays.echoes import find_echoes
from geoplan.geometry.rays.entries import find_entries
from geoplan.geometry.rays.field import reflections_at
from geoplan.geometry.rays.terms import DEEPEST_ENTRY_M, Echo, Optics, Reflections
from geoplan.geometry.street_search import street_map
from geoplan.geometry.street_search.paths import StreetPaths
from geoplan.geometry.tracer import Tracer, ground_around
from geoplan.memory import Memory

TOWN_RADIUS_M = 200.0
"""Fixed, so that the sizes do not depend on how large a map is asked for."""
_FACADE_PATHS = 5000
TRACERS = Memory(150e6)
"""For the paths to facades, from each mast."""


@dataclass(frozen=True, eq=False)
class MastSurroundings:
    area: Area
    mast: Mount

    @property
    def height_m(self) -> float:
        return self.mast.height_m

    @property
    def place(self) -> tuple[float, float]:
        return round(self.mast.x, 1), round(self.mast.y, 1)

    @cached_property
    def town(self) -> Town:
        """For long rows, twice an area over its frontage is its width."""
        buildings = self.area.buildings
        disc = shapely.Point(self.mast.x, self.mast.y).buffer(TOWN_RADIUS_M)
        near = np.sort(self.area.building_index.query(disc, "intersects"))
        inside = shapely.intersection(buildings.footprints[near], disc)
        # Slivers between neighbours are no streets.
        blocks = shapely.union_all(shapely.buffer(inside, 0.5, join_style="mitre")).buffer(
            -0.5, join_style="mitre"
        )
        frontage_m = blocks.boundary.intersection(disc.buffer(-0.1)).length if blocks.area else 0
        if not frontage_m:
            return Town()
        return Town(
            float(np.average(buildings.height_m[near], weights=shapely.area(inside))),
            float(np.clip(2 * (disc.area - blocks.area) / frontage_m, 5, 50)),
            float(np.clip(2 * disc.area / frontage_m, 10, 100)),
            measured=True,
        )

    @cached_property
    def distortion(self) -> tuple[float, float]:
        return self.area.frame.distortion(self.mast.x, self.mast.y)

    @property
    def environment(self) -> str | None:
        return self.area.environment

    @property
    def clutter(self) -> float | None:
        return self.area.clutter

    @property
    def maps_buildings(self) -> bool:
        return self.area.maps_buildings

    @cached_property
    def _ground(self) -> tuple[Floats, Floats, Floats]:
        return ground_around(self.area.terrain, self.mast, self.distortion[0])

    @cached_property
    def dem_cell_m(self) -> float:
        cells_a_m2 = abs(float(np.linalg.det(self._ground[2][:, 1:3])))
        return cells_a_m2**-0.5 if cells_a_m2 else 0.0

    def _offset_m(self, east_m: Floats, north_m: Floats) -> Complexes:
        """Turned from true north to the working CRS's."""
        return np.asarray((east_m + 1j * north_m) * np.exp(1j * np.radians(self.distortion[1])))

    def _offsets_m(self, paths: Paths) -> Complexes:
        return paths.remembered("offset", lambda p: self._offset_m(*p.east_north_m))

    def ground_along(self, east_m: Floats, north_m: Floats, intervals: int) -> Floats:
        offset = self._offset_m(east_m, north_m) * self.distortion[0]
        terrain = self.area.terrain
        x = np.array(self.mast.x)
        y = np.array(self.mast.y)
        starts = terrain.to_grid(x, y)
        ends = terrain.to_grid(x + offset.real, y + offset.imag)
        t = np.linspace(0, 1, intervals + 1)
        col, row = (a + (b[:, None] - a) * t for a, b in zip(starts, ends, strict=True))
        return terrain.on_grid(col, row)

    def heights_along(self, paths: Paths, clutter_m: float) -> tuple[Floats, Floats]:
        offset_m = self._offsets_m(paths)
        dem, _, to_grid = self._ground
        ends_m = float(self.mast.altitude_m), float(self.mast.height_m)
        in_clutter_m, middle_m = np.empty((2, len(paths)))
        measure_heights(
            offset_m.real.copy(),
            offset_m.imag.copy(),
            ends_m,
            paths.rise_m.copy(),
            dem,
            to_grid,
            clutter_m,
            np.empty((5, 520)),
            in_clutter_m,
            middle_m,
        )
        return in_clutter_m, middle_m

    def ridge_edge(self, paths: Paths, lift_m: float) -> Floats:
        offset_m = self._offsets_m(paths)
        edges = np.empty(len(paths))
        altitude_m = float(self.mast.altitude_m + lift_m)
        no_spans = np.empty((0, 2))
        measure_ridges(
            offset_m.real.copy(),
            offset_m.imag.copy(),
            altitude_m,
            paths.rise_m.copy(),
            self._ground,
            no_spans,
            edges,
        )
        return edges

    def _grid_offsets_m(self, paths: Paths) -> Complexes:
        return self._offsets_m(paths) * self.distortion[0]

    def position(self, path: Paths) -> Floats:
        offset_m = self._grid_offsets_m(path).item()
        return np.array([self.mast.x + offset_m.real, self.mast.y + offset_m.imag])

    def cover(self, paths: Paths) -> Cover:
        return paths.remembered("cover", self._cover)

    def _cover(self, paths: Paths) -> Cover:
        offset = self._grid_offsets_m(paths)
        mast = self.mast
        at_mast = cover_at(self.area, np.array([mast.x]), np.array([mast.y]))
        middle = cover_at(self.area, mast.x + 0.5 * offset.real, mast.y + 0.5 * offset.imag)
        end = cover_at(self.area, mast.x + offset.real, mast.y + offset.imag)
        return Cover(*((a + b + c) / 3 for a, b, c in zip(at_mast, middle, end, strict=True)))

    def reflections(self, paths: Paths, optics: Optics) -> Reflections:
        offset_m = self._grid_offsets_m(paths)
        return reflections_at(self.area, self.mast, optics, offset_m, paths.rx_height_m)

    def echoes(self, path: Paths, optics: Optics) -> list[Echo]:
        offset_m = self._grid_offsets_m(path).item()
        altitude_m = self.mast.altitude_m + path.rise_m.item()
        return find_echoes(self.area, self.mast, optics, offset_m, altitude_m)

    def entries(self, indoors: Paths) -> Entries:
        return find_entries(self.area, indoors, self._grid_offsets_m(indoors), self._trace)

    def _trace(self, x: Floats, y: Floats, height_m: Numbers) -> Paths:
        def make(reach_m: float) -> Tracer:
            # Kept between jobs, so it must not hold on to this area.
            nowhere = MastSurroundings(Area(self.area.frame), self.mast)
            return Tracer(self.area, nowhere, reach_m=reach_m, expected_paths=_FACADE_PATHS)

        reach_m = 1.01 * float(np.hypot(x - self.mast.x, y - self.mast.y).max(initial=1.0))
        tracer = TRACERS.reaching((self.area.digest, self.mast), reach_m, make, DEEPEST_ENTRY_M)
        return replace(tracer.trace(x, y, height_m), surroundings=self)

    def street_paths(self, paths: Paths) -> StreetPaths:
        return street_map.street_paths(self.area, paths, self._offsets_m(paths))

    def street_line(self, path: Paths) -> Floats:
        return street_map.street_line(self.area, path, self._offsets_m(path))


def typical_paths(
    distance_m: Floats, frequency_mhz: float, tx_m: float, rx_m: float, path_class: int
) -> Paths:
    """Over flat ground, with a typical obstacle for the class."""
    each = np.ones(len(distance_m))
    codes = np.full(len(distance_m), path_class)
    nowhere = Area(Frame(32631, 3.0), maps_buildings=True)
    surroundings = MastSurroundings(nowhere, Mount(500_000.0, 0.0, tx_m, tx_m))
    measures = typical_measures(distance_m, codes, tx_m, rx_m)
    rise_m = (rx_m - tx_m) * each
    return Paths(frequency_mhz, surroundings, rx_m, distance_m, 0 * each, rise_m, codes, **measures)
