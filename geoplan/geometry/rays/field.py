"""The reflected power round one mast, at any place and height."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Complexes, Floats, Ints, Numbers
from geoplan.geometry.area import Area
from geoplan.geometry.kernel.outlines import nodes_inside
from geoplan.geometry.paths import Mount
from geoplan.geometry.rays import lattice as kernel
from geoplan.geometry.rays.lattice import Lattice, Listener, blurred
from geoplan.geometry.rays.launch import LAUNCHES, RAY, STRETCH, Launcher, launch_rays
from geoplan.geometry.rays.terms import (
    AZIMUTH_BINS,
    CELL_DOUBLES_AT_M,
    CELL_M,
    DEEPEST_ENTRY_M,
    ELEVATION_BINS,
    FULL_REACH_M,
    REACH_M,
    Optics,
    Reflections,
    blur_m,
)
from geoplan.geometry.rays.walls import wall_grid
from geoplan.memory import Memory

LOWEST_LAYER_M = 1.5
"""Rays are added up at this height above the ground, at twice it, at four times it, and so on."""
_TOP_LAYER = 7
_LEAST_OPEN = 0.02
_FAINTEST = 1e-8
_TABLE_ROWS = 8192
_LONGEST_PIECE_M = 20.0
_NEAR_WALLS_M = 200.0

LAYERS = Memory(400e6)
"""A layer serves every sector and every block of cells round its mast."""


@dataclass(frozen=True, eq=False)
class Layer:
    """The rays at one height above the ground, out to some distance."""

    reach_m: float
    gain: Floats
    open_share: Floats
    """Rays fill only the open air, so `gain` over this is the level there."""
    directions: Floats

    @classmethod
    def traced(
        cls, area: Area, mast: Mount, optics: Optics, height_m: float, reach_m: float
    ) -> Self:
        outer_m = reach_m + float(blur_m(reach_m))
        half = 2 * math.ceil(outer_m / kernel.cell_width_m(outer_m) / 2) + 2
        lattice = Lattice(
            np.empty((2 * half + 1, 2 * half + 1), np.float32),
            np.zeros((2 * half + 1, 2 * half + 1), np.float32),
            np.zeros((half + 1, half + 1, AZIMUTH_BINS + ELEVATION_BINS), np.float32),
        )
        to_grid = area.terrain.expansion(mast.x, mast.y, 1.0)
        kernel.fill_altitudes(area.terrain.altitude_m, to_grid, height_m, lattice.altitude_m)
        span_m = float(np.nanmin(lattice.altitude_m)), float(np.nanmax(lattice.altitude_m))
        listener = listener_of(mast, optics)
        for rays, stretches in traced_rays(area, mast, optics, height_m, outer_m, span_m):
            kernel.deposit(rays, stretches, listener, lattice)

        open_air = _open_air(area, mast, height_m, outer_m, half)
        gain, open_share = kernel.smoothed(lattice.gain, open_air)
        return cls(reach_m, gain, open_share, lattice.directions)

    @property
    def nbytes(self) -> int:
        return self.gain.nbytes + self.open_share.nbytes + self.directions.nbytes

    def mean_gain(self, table: Floats, offset_m: Complexes) -> Floats:
        """As `Reflections.through`."""
        aimed, total = np.empty((2, *self.directions.shape[:2]), np.float32)
        kernel.weigh_directions(self.directions, table, aimed, total)
        aimed, total = (_look_up(blurred(each), 2, offset_m) for each in (aimed, total))
        return np.asarray((aimed + _FAINTEST**2 * table.mean()) / (total + _FAINTEST**2))


_Part: TypeAlias = tuple[Layer, Ints, Complexes, Floats]
"""A layer, the rows of the receivers that it has a say in, their offsets, and its weights."""


def listener_of(mast: Mount, optics: Optics) -> Listener:
    # 12 dB at a whole beamwidth from the axis, as in 3GPP TR 38.901, Table 7.3-1.
    narrowness = 1.2 * math.log(10) / math.radians(optics.rx_beamwidth_deg) ** 2
    return Listener(float(mast.altitude_m), narrowness, 10 ** (-optics.rx_back_lobe_db / 10))


def traced_rays(
    area: Area,
    mast: Mount,
    optics: Optics,
    height_m: float,
    reach_m: float,
    span_m: tuple[float, float],
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Tables of rays and of their stretches, for receivers between two altitudes.

    Each pair of tables is overwritten by the next.
    """
    # The stepped walls of a height raster point nowhere near the real ones, so they only scatter.
    is_raster = area.buildings.outlines is not None
    launcher = Launcher(
        wall_grid(area),
        float(mast.x),
        float(mast.y),
        float(mast.altitude_m),
        _street_bearing(area, mast),
        area.terrain.altitude_m,
        area.terrain.expansion(mast.x, mast.y, 1.0),
        float(optics.permittivity),
        1.0 if is_raster else float(optics.scattered_share),
        3 if is_raster else 2,
        float(height_m),
        float(reach_m),
        *span_m,
    )
    rays = np.empty(_TABLE_ROWS, RAY)
    stretches = np.empty(_TABLE_ROWS, STRETCH)
    launch = 0
    while launch < LAUNCHES:
        following, count = launch_rays(launcher, launch, rays, stretches)
        if following == launch:  # one launch alone fills the tables
            stretches = np.empty(2 * len(rays), STRETCH)
            rays = np.empty(2 * len(rays), RAY)
        else:
            yield rays, stretches[:count]
        launch = following


def _street_bearing(area: Area, mast: Mount) -> float:
    """That of the nearest wall, within a quarter turn.

    Rays are launched from this bearing on, so that they do not depend on where north is.
    """
    walls = area.building_walls(mast.x, mast.y, _NEAR_WALLS_M, 0.0)
    starts = walls[:, :2]
    ends = walls[:, 2:]
    distance_m = np.hypot(*((starts + ends) / 2 - (mast.x, mast.y)).T)
    if not np.any(distance_m < _NEAR_WALLS_M):
        return 0.0
    east_m, north_m = (ends - starts)[np.argmin(distance_m)].tolist()
    return math.atan2(east_m, north_m) % (math.pi / 2)


def _open_air(area: Area, mast: Mount, height_m: float, reach_m: float, half: int) -> Bools:
    """At the middle of each quarter of a cell."""
    walls = area.building_walls(mast.x, mast.y, reach_m, height_m) - np.tile((mast.x, mast.y), 2)
    starts = walls[:, 0] + 1j * walls[:, 1]
    ends = walls[:, 2] + 1j * walls[:, 3]
    # The lattice bends straight lines, so a long wall is drawn in pieces.
    pieces = np.ceil(np.abs(ends - starts) / _LONGEST_PIECE_M).astype(int)
    wall = np.repeat(np.arange(len(walls)), pieces)
    piece = np.arange(len(wall)) - (np.cumsum(pieces) - pieces)[wall]
    drawn = np.empty((len(wall), 2), complex)
    for end in (0, 1):
        share = (piece + end) / pieces[wall]
        place = starts[wall] * (1 - share) + ends[wall] * share
        drawn[:, end] = 2 * place / (CELL_M * (1 + np.abs(place) / CELL_DOUBLES_AT_M))
    side = 2 * half + 1
    return ~nodes_inside(drawn.view(float) + (side - 0.5), 2 * side)


def _look_up(values: Floats, every: float, offset_m: Complexes) -> Floats:
    found = np.empty(len(offset_m))
    kernel.look_up(values, float(every), offset_m.real, offset_m.imag, found)
    return found


def _layer(area: Area, mast: Mount, optics: Optics, number: int, reach_m: float) -> Layer:
    def make(reach_m: float) -> Layer:
        return Layer.traced(area, mast, optics, LOWEST_LAYER_M * 2**number, min(reach_m, REACH_M))

    # The facades of the same receivers will be asked for next.
    return LAYERS.reaching((area.digest, mast, optics, number), reach_m, make, DEEPEST_ENTRY_M)


def reflections_at(
    area: Area, mast: Mount, optics: Optics, offset_m: Complexes, height_m: Numbers
) -> Reflections:
    """`offset_m` is from the mast, in the working CRS. `height_m` is above the ground."""
    distance_m = np.abs(offset_m)
    fade = np.clip((REACH_M - distance_m) / (REACH_M - FULL_REACH_M), 0, 1) ** 2
    if not len(area.buildings.footprints):
        fade[:] = 0
    number = np.clip(np.log2(np.maximum(height_m, 0.1) / LOWEST_LAYER_M), 0, _TOP_LAYER)

    # Between two layers, the level in dB is interpolated. A layer that is indoors there has no say.
    log_gain, weights = np.zeros((2, len(offset_m)))
    parts: list[_Part] = []
    for own in range(math.floor(np.min(number)), math.ceil(np.max(number)) + 1):
        nearness = np.broadcast_to(1 - np.abs(number - own), len(offset_m))
        rows = np.flatnonzero((nearness > 0) & (fade > 0))
        if not len(rows):
            continue
        layer = _layer(area, mast, optics, own, float(distance_m[rows].max()))
        own_offset_m = offset_m[rows]
        open_share = np.maximum(_look_up(layer.open_share, 1, own_offset_m), _LEAST_OPEN)
        weight = nearness[rows] * open_share
        gain = _look_up(layer.gain, 1, own_offset_m) / open_share
        log_gain[rows] += weight * np.log(gain + _FAINTEST)
        weights[rows] += weight
        parts.append((layer, rows, own_offset_m, weight))
    weights[weights == 0] = 1
    gain = np.maximum(np.exp(log_gain / weights) - _FAINTEST, 0) * fade
    return Reflections(gain, partial(_mean_gain, parts, weights))


def _mean_gain(parts: list[_Part], weights: Floats, table: Floats) -> Floats:
    total = np.zeros(len(weights))
    for layer, rows, offset_m, weight in parts:
        total[rows] += weight * layer.mean_gain(table, offset_m)
    return total / weights
