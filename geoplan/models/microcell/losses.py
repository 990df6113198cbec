"""The losses of the `microcell` model, each in dB beyond free space.

A signal arrives over the roofs, along the streets, and by scatter, and their powers add.
docs/microcell.md gives the source of each figure.
"""

import json
from dataclasses import dataclass, replace
from functools import partial
from importlib import resources
from typing import Self

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.geometry.paths import (
    BUILDING,
    CURVED_BEYOND_M,
    LOS,
    Paths,
)
from geoplan.geometry.street_search.paths import STREET_REACH_M, StreetPaths
from geoplan.models.base import ALONG_STREETS, DIRECT, OVER_ROOFS, SCATTER
from geoplan.models.decibels import NEPERS_PER_DB, levelled_db, power_sum_db
from geoplan.models.diffraction import knife_edge_loss
from geoplan.models.microcell.street_canyon import corner_loss
from geoplan.models.obstruction import INDOOR_DB_PER_M, diffraction_db, entry_db, foliage_db
from geoplan.models.physical import free_space_loss
from geoplan.radio.antennas import SIDE_LOBE_DB, Sector

# Clutter that no map shows: garden trees, hedges, fences and vehicles.
_CLUTTER_HEIGHT_M = 15.0
_EXPOSED_BELOW_M = 10.0
_CLUTTER_ONSET_M = 80.0
_BAND_EXPONENT = 0.3  # foliage loss grows about so (Weissberger: 0.284)
_CLEAR_DB_PER_DECADE = 1.5  # between the LOS lines of 3GPP's UMi (1.0) and of Quito (2.2)
_CLUTTER_IN_CANYONS = 0.15
_TREES_IN_CLUTTER = 0.6
_STEEP_DB = 14.0
# Built shares: below the first, houses stand apart; above the second, streets are canyons.
_DETACHED_BUILT_SHARE = 0.28
_CANYON_BUILT_SHARE = 0.35
# A thin obstacle keeps 40% of a deep one's shadow.
_SHADOW_DEPTH_M = 30.0
_THIN_OBSTACLE_RELIEF = 0.6
_CANYON_SHADOW_SHARE = 0.7
_ROWS_DB = 11.0
_ROW_M = 20.0
_MOST_ROOFS_DB = 60.0
_MOST_STREETS_DB = 42.0
_MOST_HILL_DB = 45.0
_MOST_FOLIAGE_DB = 30.0
# A right-angled corner turns a taut path by less, since it cuts across the crossing.
_CORNER_RAD = 1.4
_FURTHER_DB_PER_RAD = 12.0
_GRAZING_DB = 6.0
_WIDTHS_M = (8.0, 35.0)
# Over the last part of their reach, traced street paths give way to a typical one.
_FADE_M = 120.0
_FADED_DB = 30.0
_INDOORS_DB = 5.0
_SCATTER_DB = 20.0
# The roofs of a town with no footprints: the clutter height of ITU-R P.2108, and how much counts.
_TYPICAL_ROOFS = {"suburban": (10.0, 0.2), "urban": (15.0, 0.6)}
_TYPICAL_STREET_M = 27.0
_FIRST_HOUSE_M = 40.0
DEFAULT_ENVIRONMENT = "suburban"


@dataclass(frozen=True)
class Constants:
    """All that is fitted to measurements."""

    clutter_db: float
    """For each tenfold length of a ray among clutter, at 1 GHz."""
    shadow_share: float
    """The part of a knife edge's loss that is left where buildings stand apart."""
    sigma_db: dict[str, float]
    """At 300 m: by class, for a scene with "no buildings", and what a "low band" adds."""

    @classmethod
    def shipped(cls) -> Self:
        return cls(
            **json.loads(resources.files(__package__).joinpath("constants.json").read_text())
        )


@dataclass(frozen=True)
class Arrivals:
    """The ways that a signal reaches each receiver, between isotropic antennas.

    The paths remember it, so it must not hold them: such a cycle is freed far too late.
    """

    clear_db: Floats
    """With no building, tree or hill of the map in the way."""
    roofs_db: Floats
    """Over the roofs; on an open path, straight."""
    streets: StreetPaths
    streets_db: Floats
    """For `streets.rows`."""
    total_db: Floats
    """Both together."""
    shadow_db: Floats
    """What buildings add to the total."""
    common_db: Floats
    """What every way loses besides: free space, steepness, foliage, hills and entry."""

    @property
    def loss_db(self) -> Floats:
        return self.common_db + self.total_db

    def with_antenna(self, paths: Paths, sector: Sector | None) -> tuple[Floats, Ints]:
        """The loss that the antenna's pattern adds, and the way that then dominates."""
        rows = self.streets.rows
        way = np.where(paths.path_class == BUILDING, np.uint8(OVER_ROOFS), np.uint8(DIRECT))
        if sector is None:
            way[rows[self.streets_db < self.roofs_db[rows]]] = ALONG_STREETS
            return np.zeros(len(paths)), way
        if not sector.pattern:  # no real antenna is as deaf below its beam as the formula's 30 dB
            sector = replace(
                sector, vertical_side_lobe_db=min(sector.vertical_side_lobe_db, SIDE_LOBE_DB)
            )
        pattern_db = np.array(sector.loss_db(*paths.direction_deg))
        # A street path leaves toward its first corner, which is about level with the receiver.
        down_deg = np.degrees(np.arctan2(paths.rise_m[rows], self.streets.first_leg_m))
        street_db = self.streets_db + sector.loss_db(self.streets.azimuth_deg, down_deg)
        roof_db = self.roofs_db[rows] + pattern_db[rows]
        way[rows[street_db < roof_db]] = ALONG_STREETS
        both_db = power_sum_db(self.roofs_db[rows], self.streets_db)
        pattern_db[rows] = power_sum_db(roof_db, street_db) - both_db
        # Whatever blocks a path also mixes in power that left in the antenna's other directions.
        blocked = np.where(paths.path_class == LOS, -np.expm1(self.shadow_db / -3), 1.0)
        scattered = blocked * 10 ** (-_SCATTER_DB / 10)
        aimed = (1 - scattered) * np.exp(pattern_db * -NEPERS_PER_DB)
        way[scattered > aimed] = SCATTER
        return np.log(aimed + scattered) / -NEPERS_PER_DB, way


def arrivals(paths: Paths, constants: Constants) -> Arrivals:
    surroundings = paths.surroundings
    environment = surroundings.environment or DEFAULT_ENVIRONMENT
    canyon = np.clip(
        (surroundings.cover(paths).built - _DETACHED_BUILT_SHARE)
        / (_CANYON_BUILT_SHARE - _DETACHED_BUILT_SHARE),
        0,
        1,
    )
    low_m, middle_m = surroundings.heights_along(paths, _CLUTTER_HEIGHT_M)
    clutter_db = np.zeros(len(paths))
    if environment != "open":
        clutter_db = _clutter_db(paths, low_m, constants) * (1 - (1 - _CLUTTER_IN_CANYONS) * canyon)
    clear_db = np.maximum(clutter_db, _ground_db(paths, middle_m))
    hills_db = _hills_db(paths)
    streets = surroundings.street_paths(paths)

    roofs_db = clutter_db + _roofs_db(paths, canyon, streets, hills_db, constants)
    if not surroundings.maps_buildings and environment in _TYPICAL_ROOFS:
        roofs_db += _typical_roofs_db(paths, low_m, *_TYPICAL_ROOFS[environment])
    rows = streets.rows
    streets_db = clutter_db[rows] + _streets_db(paths, streets) + _GRAZING_DB * (1 - canyon[rows])
    total_db = roofs_db.copy()
    total_db[rows] = power_sum_db(roofs_db[rows], streets_db)
    np.maximum(total_db, clear_db, out=total_db)

    common_db = _spreading_db(paths) + hills_db + entry_db(paths)
    common_db += _foliage_db(paths, environment != "open")
    return Arrivals(
        clear_db, roofs_db, streets, streets_db, total_db, total_db - clear_db, common_db
    )


def clear_loss(paths: Paths, constants: Constants) -> Floats:
    """The whole loss of these paths with no building, tree or hill of the map in the way."""
    return _spreading_db(paths) + arrivals_on(paths, constants).clear_db


def arrivals_on(paths: Paths, constants: Constants) -> Arrivals:
    key = f"microcell {constants.clutter_db} {constants.shadow_share}"
    return paths.remembered(key, partial(arrivals, constants=constants))


def _spreading_db(paths: Paths) -> Floats:
    """Free space, and what the antennas at both ends lose on a steep ray."""
    steepness = np.square(paths.rise_m / paths.slant_m)
    per_neper_db = 1 / NEPERS_PER_DB
    # Past this, the loss grows only as fast as free space's falls, so the level stays flat.
    turning = per_neper_db / _STEEP_DB
    steep_db = _STEEP_DB * np.minimum(steepness, turning)
    steep_db += per_neper_db * np.log(np.maximum(steepness / turning, 1))
    return np.asarray(free_space_loss(paths.slant_m, paths.frequency_mhz) + steep_db)


def _exposure(paths: Paths) -> Floats:
    """1 with an end on the ground, falling to 0 when both ends are clear of the clutter."""
    lower_m = np.minimum(paths.tx_height_m, paths.rx_height_m)
    return np.broadcast_to(np.maximum(1 - (lower_m / _EXPOSED_BELOW_M) ** 2, 0), len(paths))


def _clutter_db(paths: Paths, low_m: Floats, constants: Constants) -> Floats:
    # Both the low part of a ray and its whole length matter, so their geometric mean is taken.
    decades = np.log10(1 + low_m * paths.distance_m / _CLUTTER_ONSET_M**2) / 2
    rate_db = constants.clutter_db * (paths.frequency_mhz / 1000) ** _BAND_EXPONENT
    return np.asarray(
        _exposure(paths) * (rate_db * decades + _CLEAR_DB_PER_DECADE * np.log10(paths.slant_m))
    )


def _ground_db(paths: Paths, middle_m: Floats) -> Floats:
    """Plane earth, without its corner. Over a valley, both ends stand higher."""
    tx_m = paths.tx_height_m
    rx_m = paths.rx_height_m
    valley_m = np.maximum(middle_m - (tx_m + rx_m) / 2, 0)
    breakpoint_m = 4 * np.pi / paths.wavelength_m * (tx_m + valley_m) * (rx_m + valley_m)
    return np.asarray(10 * np.log10(1 + np.square(paths.distance_m / breakpoint_m)))


def _hills_db(paths: Paths) -> Floats:
    """A rise no higher than the DEM's own error is no hill."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero((paths.terrain_edge > 0) | (paths.distance_m > CURVED_BEYOND_M))
    if len(rows):
        error_m = min(0.2 * paths.surroundings.dem_cell_m, 7.0)
        edge = paths.surroundings.ridge_edge(paths.take(rows), error_m)
        if paths.overruled is not None:
            edge = np.where(paths.overruled[rows], paths.terrain_edge[rows], edge)
        v = np.maximum(edge, 0) * np.sqrt(2 / paths.wavelength_m)
        # The ground's own loss holds that of grazing, so a hill's starts from nothing.
        loss_db[rows] = levelled_db(knife_edge_loss(v) * -np.expm1(-2 * v), _MOST_HILL_DB)
    return loss_db


def _foliage_db(paths: Paths, cluttered: bool) -> Floats:
    """Among clutter, the mapped trees are partly those that it stands for."""
    share = 1 - _TREES_IN_CLUTTER * _exposure(paths) if cluttered else np.ones(len(paths))
    loss_db = foliage_db(paths)
    rows = np.flatnonzero(paths.foliage_depth_m > 0)
    loss_db[rows] = share[rows] * levelled_db(loss_db[rows], _MOST_FOLIAGE_DB)
    return loss_db


def _roofs_db(
    paths: Paths, canyon: Floats, streets: StreetPaths, hills_db: Floats, constants: Constants
) -> Floats:
    """Reflections fill the shadow of a building that stands apart, but not a canyon or a yard."""
    loss_db = np.zeros(len(paths))
    rows = np.flatnonzero(paths.path_class == BUILDING)
    edge_db = np.maximum(diffraction_db(paths)[rows] - hills_db[rows], 0)
    depth_m = paths.building_depth_m[rows]
    apart_db = (
        constants.shadow_share
        * edge_db
        * (1 - _THIN_OBSTACLE_RELIEF * np.exp(depth_m / -_SHADOW_DEPTH_M))
    )
    rows_db = _ROWS_DB * (paths.frequency_mhz / 3000) ** _BAND_EXPONENT
    enclosed_db = _CANYON_SHADOW_SHARE * edge_db + rows_db * np.log1p(depth_m / _ROW_M)
    searched = _within_street_reach(paths.distance_m)
    sealed = np.zeros(len(paths))
    sealed[streets.walled_in] = searched[streets.walled_in]
    enclosure = np.maximum(canyon[rows], sealed[rows])
    over_db = levelled_db(apart_db + enclosure * (enclosed_db - apart_db), _MOST_ROOFS_DB)
    # Beyond the search, some winding street path is taken to exist, so that its rim draws no ring.
    winding_db = (
        _MOST_STREETS_DB + _FADED_DB * searched[rows] ** 2 + _INDOORS_DB * paths.indoor[rows]
    )
    loss_db[rows] = np.maximum(power_sum_db(over_db, winding_db), 0)
    return loss_db


def _within_street_reach(distance_m: Floats) -> Floats:
    return np.clip((STREET_REACH_M - distance_m) / _FADE_M, 0, 1)


def _streets_db(paths: Paths, streets: StreetPaths) -> Floats:
    width_m = float(np.clip(streets.width_m, *_WIDTHS_M))
    first_m = streets.first_leg_m
    rest_m = streets.length_m - streets.first_leg_m
    # The Recommendation measures to the middle of the crossing, and from 20 m.
    before_m = np.maximum(first_m + width_m / 2, 20)
    after_m = np.maximum(rest_m, 1) + width_m / 2
    turns_db = corner_loss(before_m, after_m, width_m, paths.frequency_mhz)
    of_a_corner = np.minimum(streets.turn_rad / _CORNER_RAD, 1) ** 1.2
    turns_db *= of_a_corner
    turns_db += _FURTHER_DB_PER_RAD * np.maximum(streets.turn_rad - np.pi / 2, 0)
    along_m = streets.length_m + of_a_corner * width_m
    detour_db = 20 * np.log10(np.maximum(along_m / paths.ground_m[streets.rows], 1))
    fade_db = _FADED_DB * (1 - _within_street_reach(paths.distance_m[streets.rows])) ** 2
    inside_db = INDOOR_DB_PER_M * streets.depth_m
    return np.asarray(levelled_db(turns_db + detour_db, _MOST_STREETS_DB) + inside_db + fade_db)


def _typical_roofs_db(paths: Paths, low_m: Floats, roofs_m: float, share: float) -> Floats:
    """The terminal correction of ITU-R P.2108, times the chance that a house is in the way."""
    below_m = np.maximum(roofs_m - np.minimum(paths.tx_height_m, paths.rx_height_m), 0)
    angle_deg = np.degrees(np.arctan(below_m / _TYPICAL_STREET_M))
    v = 0.342 * np.sqrt(paths.frequency_mhz / 1000 * below_m * angle_deg)
    edge_db = knife_edge_loss(v) - knife_edge_loss(0.0)
    return np.asarray(share * edge_db * -np.expm1(low_m / -_FIRST_HOUSE_M))
