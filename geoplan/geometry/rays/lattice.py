"""Adding up rays on a lattice round the mast, whose cells grow with distance."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Bools, Floats
from geoplan.geometry.kernel.ground import ground_near
from geoplan.geometry.rays.launch import share_of_turn
from geoplan.geometry.rays.terms import (
    AZIMUTH_BINS,
    CELL_DOUBLES_AT_M,
    CELL_M,
    ELEVATION_BINS,
    LONGEST_DETOUR_M,
    MIDDLE_SLOPE,
)

_SMOOTHINGS = 3
_CELLS_A_STEP = 2.0  # the smoothing closes the gaps
_GOLDEN = (math.sqrt(5) - 1) / 2


class Lattice(NamedTuple):
    """Square arrays with the mast at their middle node. Rows run from south to north."""

    altitude_m: Floats
    """Of the receiver at each node."""
    gain: Floats
    """The rays' power there, as a share of the power in free space."""
    directions: Floats
    """For every second node: that power in each azimuth bin, and then in each elevation bin."""


class Listener(NamedTuple):
    """The receiver's beam, which points at the antenna."""

    antenna_altitude_m: float
    narrowness: float
    """The gain is exp(-narrowness x angle²), down to `back_lobe`."""
    back_lobe: float


@inlined
def cell_width_m(distance_m: float) -> float:
    return CELL_M + distance_m * (CELL_M / CELL_DOUBLES_AT_M)


@compiled
def fill_altitudes(dem: Floats, to_grid: Floats, height_m: float, altitude_m: Floats) -> None:
    """NaN in the corners, which are out of reach."""
    half = len(altitude_m) // 2
    for row in range(len(altitude_m)):
        for col in range(len(altitude_m)):
            cells = math.sqrt((col - half) ** 2 + (row - half) ** 2)
            if cells > half - 1:
                altitude_m[row, col] = math.nan
                continue
            width_m = CELL_M / (1.0 - cells * CELL_M / CELL_DOUBLES_AT_M)
            ground_m = ground_near(dem, to_grid, (col - half) * width_m, (row - half) * width_m)
            altitude_m[row, col] = ground_m + height_m


@inlined
def power_at(
    ray: Any, low_slope: float, along_m: float, altitude_m: float, listener: Listener
) -> tuple[float, float]:
    """A ray's power for each metre of its length, at a receiver on it; and its slope there.

    Summed over a cell and divided by the cell's area, that is a share of free space's power.
    """
    from_source_m = ray["from_source_m"] + along_m
    rise_m = altitude_m - ray["source_m"]
    if not low_slope * from_source_m <= rise_m <= ray["high_slope"] * from_source_m:
        return 0.0, 0.0
    x = ray["x"] + along_m * ray["east"]
    y = ray["y"] + along_m * ray["north"]
    distance_m = math.sqrt(x * x + y * y)
    straight_rise_m = altitude_m - listener.antenna_altitude_m
    straight_m2 = distance_m**2 + straight_rise_m**2
    slant_m2 = from_source_m**2 + rise_m**2
    detour = (ray["from_antenna_m"] + along_m - distance_m) * (1 / LONGEST_DETOUR_M)
    fade = min(max(2.0 - 2.0 * detour, 0.0), 1.0)
    power = ray["weight"] * fade * from_source_m * straight_m2 / slant_m2
    if listener.narrowness:
        ahead_m2 = (x * ray["east"] + y * ray["north"]) * from_source_m + rise_m * straight_rise_m
        chord2 = 2.0 - 2.0 * ahead_m2 / math.sqrt(straight_m2 * slant_m2)
        power *= max(math.exp(-listener.narrowness * chord2), listener.back_lobe)
    return power, rise_m / from_source_m


@compiled
def deposit(
    rays: NDArray[Any], stretches: NDArray[Any], listener: Listener, lattice: Lattice
) -> None:
    """Add each stretch to the cells that it crosses at the receiver's height."""
    side = len(lattice.gain)
    middle = side // 2 + 0.5
    for k in range(len(stretches)):
        stretch = stretches[k]
        ray = rays[at(stretch["ray"])]
        # Neighbouring rays round to different sides, which shares them between two bins.
        dither = share_of_turn(ray["draw"], _GOLDEN)
        azimuth_bin = int(ray["first_bearing"] * (AZIMUTH_BINS / (2 * math.pi)) + dither)
        azimuth_bin = at(azimuth_bin % AZIMUTH_BINS)

        start_m = stretch["start_m"]
        x = ray["x"] + start_m * ray["east"]
        y = ray["y"] + start_m * ray["north"]
        step_m = _CELLS_A_STEP * cell_width_m(math.sqrt(x * x + y * y))
        # Steps count from the stretch's start, so the samples do not depend on the lattice's reach.
        first = math.ceil((stretch["useful_from_m"] - start_m) / step_m - dither)
        last = math.floor((stretch["useful_to_m"] - start_m) / step_m - dither)
        for step in range(first, last + 1):
            along_m = start_m + (step + dither) * step_m
            x = ray["x"] + along_m * ray["east"]
            y = ray["y"] + along_m * ray["north"]
            per_m = 1.0 / cell_width_m(math.sqrt(x * x + y * y))
            col = x * per_m + middle
            row = y * per_m + middle
            if not (0.0 < col < side and 0.0 < row < side):
                continue
            altitude_m = lattice.altitude_m[at(row), at(col)]
            power, slope = power_at(ray, stretch["low_slope"], along_m, altitude_m, listener)
            if not power:
                continue
            power *= step_m * CELL_M * per_m**3  # one over the cell's width times its length
            lattice.gain[at(row), at(col)] += power

            slope = slope if math.isnan(ray["first_slope"]) else ray["first_slope"]
            place = (1.0 + slope / (abs(slope) + MIDDLE_SLOPE)) * (ELEVATION_BINS / 2)
            elevation_bin = at(AZIMUTH_BINS + min(place, ELEVATION_BINS - 1.0))
            coarse_row = at(row / 2 + 0.25)
            coarse_col = at(col / 2 + 0.25)
            lattice.directions[coarse_row, coarse_col, azimuth_bin] += power
            lattice.directions[coarse_row, coarse_col, elevation_bin] += power


@compiled
def weigh_directions(directions: Floats, table: Floats, aimed: Floats, total: Floats) -> None:
    """Fill each node's power through the antenna's gains in `table`, and without them."""
    for row in range(len(directions)):
        for col in range(len(directions)):
            bins = directions[row, col]
            power = 0.0
            weighed = 0.0
            for azimuth in range(AZIMUTH_BINS):
                if bins[azimuth]:
                    gain = 0.0
                    for elevation in range(ELEVATION_BINS):
                        gain += table[azimuth, elevation] * bins[AZIMUTH_BINS + elevation]
                    power += bins[azimuth]
                    weighed += bins[azimuth] * gain
            total[row, col] = power
            aimed[row, col] = weighed / power if power else 0.0


def smoothed(gain: Floats, open_air: Bools) -> tuple[Floats, Floats]:
    """Spread each cell's power to its neighbours, but not through a building.

    `open_air` has four values for each cell. Its share of each cell is spread alike, and returned.
    """
    quarters = open_air.view(np.uint8)
    south = quarters[::2]
    north = quarters[1::2]
    west = quarters[:, ::2]
    east = quarters[:, 1::2]
    both = south + north
    open_share = (both[:, ::2] + both[:, 1::2]) / np.float32(4)
    # A side of a cell has two halves, and each that is open passes an eighth of the difference.
    northward = north[:-1] & south[1:]
    eastward = east[:, :-1] & west[:, 1:]
    north_flow = (northward[:, ::2] + northward[:, 1::2]) / np.float32(8)
    east_flow = (eastward[::2] + eastward[1::2]) / np.float32(8)

    spread = np.stack([gain * (open_share > 0), open_share])
    for _ in range(_SMOOTHINGS):
        moved = north_flow * (spread[:, 1:] - spread[:, :-1])
        spread[:, :-1] += moved
        spread[:, 1:] -= moved
        moved = east_flow * (spread[:, :, 1:] - spread[:, :, :-1])
        spread[:, :, :-1] += moved
        spread[:, :, 1:] -= moved
    return spread[0], spread[1]


def blurred(values: Floats) -> Floats:
    """With a little of each neighbour, so that a node beside the rays is not empty."""
    for _ in range(2):
        mixed = values * np.float32(6)
        mixed[1:] += values[:-1]
        mixed[:-1] += values[1:]
        values = mixed.T / np.float32(8)
    return np.ascontiguousarray(values)


@compiled
def look_up(values: Floats, every: float, east_m: Floats, north_m: Floats, found: Floats) -> None:
    """Bilinear, in an array of each of the lattice's nodes or of `every` so many."""
    half = len(values) // 2
    for p in range(len(found)):
        per_m = 1.0 / (every * cell_width_m(math.sqrt(east_m[p] ** 2 + north_m[p] ** 2)))
        u = east_m[p] * per_m + half
        v = north_m[p] * per_m + half
        col = int(u)
        row = int(v)
        u = u - col
        v = v - row
        south = values[row, col] * (1.0 - u) + values[row, col + 1] * u
        north = values[row + 1, col] * (1.0 - u) + values[row + 1, col + 1] * u
        found[p] = south * (1.0 - v) + north * v
