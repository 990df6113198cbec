"""Launching rays from an antenna, and following them from wall to wall.

A ray in plan stands for a whole fan of rays in space, between two slopes. Unfolded at its
reflections, each of those is straight. At a wall, the part of the fan that is above the top goes
on, and the part below is mirrored and scattered.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoplan._compiled import at, compiled, inlined
from geoplan._types import Floats
from geoplan.geometry.kernel.ground import ground_near
from geoplan.geometry.rays.terms import LONGEST_DETOUR_M
from geoplan.geometry.rays.walls import NO_WALL, Line, WallGrid, faces, next_wall

RAY = np.dtype(
    [
        ("x", float),  # where it starts, from the antenna
        ("y", float),
        ("east", float),  # a unit vector
        ("north", float),
        ("source_m", float),  # the altitude of the antenna, or of the spot that last scattered it
        ("from_source_m", float),  # in plan, up to its start
        ("from_antenna_m", float),
        ("low_slope", float),
        ("high_slope", float),
        ("weight", float),  # radians of its source's fan, times that source's intensity
        ("importance", float),  # roughly its share of a launched ray's effect on the map
        ("first_bearing", float),  # at which it left the antenna, in radians
        ("first_slope", float),  # the same; NaN if it was never scattered
        ("draw", np.int64),  # its place in the sequences that stand in for random numbers
        ("bounces", np.int32),
        ("parent", np.int32),
        ("wall", np.int32),  # at its start
    ],
    align=True,
)
STRETCH = np.dtype(
    [
        ("ray", np.int64),
        ("start_m", float),
        ("low_slope", float),
        ("useful_from_m", float),  # only between these two can it meet a receiver
        ("useful_to_m", float),
    ]
)
"""A part of a reflected ray between two walls."""

# These set the sampling, not the physics: more rays give the same map with less grain. A ray that
# matters much is split, and one that matters little is dropped by chance. The rest carry its power.
LAUNCHES = 3000
_MOST_BOUNCES = 10
_MOST_SPLITS = 12
_FAINT_MIRRORED = 2e-3  # the least `importance` that is always mirrored
_SPLIT_M = 5.0  # a mirrored ray is split in as many as its importance times its length over this
_FAINT_SCATTERED = 4e-4
_SPREAD_M = 100.0  # rays this long are far enough apart for each to matter more
_OVER_ROOFS = 0.15  # the importance of a ray that passed over a roof, where diffraction is strong
_LONG_DESCENT_M = 100.0  # a mirrored ray that is slower to come down will seldom get there
_THINNED_AT_M = 700.0  # far from the antenna the cells are large, and need fewer rays
_STEEPEST = 50.0

WALL_ERROR_RAD = math.radians(1.5)
"""A judgement: how far a mapped wall may be turned from the real one."""

_OFF_THE_WALL_M = 1e-3
# Each choice at each bounce steps through its own irrational number. That spreads neighbouring
# rays evenly, and gives the same rays in every job.
_HEADING, _HEIGHT, _COUNT, _SURVIVAL, _WALL_ERROR = range(5)
_PRIMES = [n for n in range(2, 300) if all(n % factor for factor in range(2, n))]
_STEPS = np.sqrt(np.array(_PRIMES)) % 1


class Launcher(NamedTuple):
    """An antenna among walls, and what its rays are traced for."""

    grid: WallGrid
    x: float
    y: float
    altitude_m: float
    first_bearing: float
    """Of the first launch, in radians."""
    dem: Floats
    to_grid: Floats
    permittivity: float
    scattered_share: float
    scatterings: int
    """A ray is scattered at its first so many bounces."""
    height_m: float
    """The receivers', above the ground."""
    reach_m: float
    """No receiver is farther from the antenna."""
    lowest_m: float
    highest_m: float
    """The receivers' altitudes lie between these."""


class _Hit(NamedTuple):
    """Where a ray meets a wall from outside."""

    ray: int
    wall: int
    along_m: float
    low_slope: float
    high_slope: float
    """The part of the ray's fan that lights the wall."""
    normal: tuple[float, float]
    cosine: float
    sine: float
    """Of the angle from that normal. The sine is positive for a ray that heads to its right."""
    reflected: float
    """The share of the power."""
    importance: float


@compiled
def launch_rays(
    launcher: Launcher, first: int, rays: NDArray[Any], stretches: NDArray[Any]
) -> tuple[int, int]:
    """Trace launches from `first` on, until the tables are full.

    Returns the next launch, and the number of stretches.
    """
    n_rays = 0
    n_stretches = 0
    for launch in range(first, LAUNCHES):
        whole_stretches = n_stretches
        if n_rays == len(rays):
            return launch, whole_stretches
        _start(launcher, rays[n_rays], launch)
        k = n_rays
        n_rays += 1
        while k < n_rays:
            n_rays, n_stretches = _follow(launcher, k, rays, n_rays, stretches, n_stretches)
            if n_rays < 0:
                return launch, whole_stretches
            k += 1
    return LAUNCHES, n_stretches


@inlined
def _start(launcher: Launcher, ray: Any, launch: int) -> None:
    bearing = launcher.first_bearing + 2 * math.pi * (launch + 0.5) / LAUNCHES
    ray["x"] = ray["y"] = ray["from_source_m"] = ray["from_antenna_m"] = 0.0
    ray["east"] = math.sin(bearing)
    ray["north"] = math.cos(bearing)
    ray["source_m"] = launcher.altitude_m
    ray["low_slope"] = -_STEEPEST
    ray["high_slope"] = _STEEPEST
    ray["weight"] = 2 * math.pi / LAUNCHES
    ray["importance"] = 1.0
    ray["first_slope"] = math.nan
    ray["first_bearing"] = bearing
    ray["draw"] = launch % (LAUNCHES // 4)  # so that a quarter turn gives the same rays
    ray["bounces"] = 0
    ray["parent"] = -1
    ray["wall"] = NO_WALL


@inlined
def _follow(
    launcher: Launcher,
    k: int,
    rays: NDArray[Any],
    n_rays: int,
    stretches: NDArray[Any],
    n_stretches: int,
) -> tuple[int, int]:
    """Add ray `k`'s stretches and children. Returns the two counts, or -1 if they do not fit."""
    ray = rays[at(k)]
    low = ray["low_slope"]
    start_m = _OFF_THE_WALL_M
    longest_m = _longest_m(ray, launcher.reach_m)
    within_from_m, within_to_m = _within_reach(ray, launcher.reach_m)
    while low < ray["high_slope"]:
        if n_rays + 2 * _MOST_SPLITS > len(rays) or n_stretches == len(stretches):
            return -1, -1
        level_from_m, level_to_m = _among_receivers(launcher, ray, low)
        # A reflected fan that is all rising has left the streets, and its scatter is negligible.
        scatters = ray["bounces"] < (launcher.scatterings if low < 0.0 else 1)
        end_m = longest_m if scatters else min(longest_m, level_to_m)
        lower_edge = Line(
            launcher.x + ray["x"],
            launcher.y + ray["y"],
            ray["east"],
            ray["north"],
            ray["source_m"] + low * ray["from_source_m"],
            low,
        )
        w, hit_m = next_wall(launcher.grid, lower_edge, start_m, end_m)

        useful_from_m = max(start_m, level_from_m, within_from_m)
        useful_to_m = min(hit_m, level_to_m, within_to_m)
        if ray["bounces"] and useful_from_m < useful_to_m:
            stretch = stretches[at(n_stretches)]
            stretch["ray"] = k
            stretch["start_m"] = start_m
            stretch["low_slope"] = low
            stretch["useful_from_m"] = useful_from_m
            stretch["useful_to_m"] = useful_to_m
            n_stretches += 1
        if w == NO_WALL:
            break

        wall = launcher.grid.walls[at(w)]
        if faces(wall, lower_edge) and ray["bounces"] < _MOST_BOUNCES:
            hit = _hit(launcher, ray, k, w, hit_m, low)
            if hit.low_slope < hit.high_slope:
                n_rays = _mirror(launcher, hit, rays, n_rays)
                if scatters:
                    n_rays = _scatter(launcher, hit, rays, n_rays)
            low = hit.low_slope
        low = max(low, (wall["top_m"] - ray["source_m"]) / (ray["from_source_m"] + hit_m))
        start_m = hit_m
    return n_rays, n_stretches


@inlined
def _within_reach(ray: Any, reach_m: float) -> tuple[float, float]:
    """Where the ray's line enters and leaves the circle of that radius round the antenna."""
    nearest_m = -(ray["x"] * ray["east"] + ray["y"] * ray["north"])
    half_chord_m2 = reach_m**2 + nearest_m**2 - ray["x"] ** 2 - ray["y"] ** 2
    half_chord_m = math.sqrt(max(half_chord_m2, 0.0))
    return nearest_m - half_chord_m, nearest_m + half_chord_m


@inlined
def _longest_m(ray: Any, reach_m: float) -> float:
    """Beyond this, the ray's detour is too long, or would be by the time it came within reach."""
    squared_m2 = ray["x"] ** 2 + ray["y"] ** 2
    outward_m = ray["x"] * ray["east"] + ray["y"] * ray["north"]
    left_m = 2 * reach_m + LONGEST_DETOUR_M - ray["from_antenna_m"]
    longest_m = (left_m**2 - squared_m2) / (2 * (left_m + outward_m))
    over_m = ray["from_antenna_m"] - LONGEST_DETOUR_M
    if over_m > outward_m:
        longest_m = min(longest_m, (squared_m2 - over_m**2) / (2 * (over_m - outward_m)))
    return float(longest_m)


@inlined
def _among_receivers(launcher: Launcher, ray: Any, low: float) -> tuple[float, float]:
    """Between these two places on the ray, its fan overlaps the receivers' altitudes."""
    first_m = 0.0
    last_m = math.inf
    # Its lower edge must be under the highest receiver, and its upper edge over the lowest.
    for slope, room_m in (
        (low, launcher.highest_m - ray["source_m"]),
        (-ray["high_slope"], ray["source_m"] - launcher.lowest_m),
    ):
        if slope > 0.0:
            last_m = min(last_m, room_m / slope)
        elif slope < 0.0:
            first_m = max(first_m, room_m / slope)
    return first_m - ray["from_source_m"], last_m - ray["from_source_m"]


@inlined
def _choice(ray: Any, purpose: int) -> float:
    """From 0 to 1."""
    return share_of_turn(ray["draw"], _STEPS[at(5 * ray["bounces"] + purpose)])


@inlined
def share_of_turn(draw: int, step: float) -> float:
    """From 0 to 1: where so many steps round a circle end."""
    turns = (draw + 0.5) * step
    return float(turns - math.floor(turns))


@inlined
def fresnel_share(cosine: float, permittivity: float) -> float:
    """The power that a wall reflects of a vertically polarised wave (ITU-R P.2040, TE)."""
    root = math.sqrt(permittivity - 1.0 + cosine * cosine)
    return ((cosine - root) / (cosine + root)) ** 2


@inlined
def _hit(launcher: Launcher, ray: Any, k: int, w: int, along_m: float, low: float) -> _Hit:
    """`low` is the lowest slope that is left of the ray's fan."""
    wall = launcher.grid.walls[at(w)]
    x = ray["x"] + along_m * ray["east"]
    y = ray["y"] + along_m * ray["north"]
    drop_m = ground_near(launcher.dem, launcher.to_grid, x, y) - ray["source_m"]
    from_source_m = ray["from_source_m"] + along_m
    foot = drop_m / from_source_m
    lowest = max(low, foot)
    highest = min(ray["high_slope"], (wall["top_m"] - ray["source_m"]) / from_source_m)

    per_m = 1.0 / math.sqrt(wall["along_x"] ** 2 + wall["along_y"] ** 2)
    normal = wall["along_y"] * per_m, -wall["along_x"] * per_m
    cosine = -(ray["east"] * normal[0] + ray["north"] * normal[1])
    sine = ray["east"] * normal[1] - ray["north"] * normal[0]
    reflected = fresnel_share(cosine, launcher.permittivity)

    importance = ray["importance"] * reflected
    if not ray["bounces"]:
        importance *= _OVER_ROOFS if low > foot else 1.0
        importance /= 1.0 + (along_m * (1 / _THINNED_AT_M)) ** 2
    elif lowest < 0.0:
        descent_m = (drop_m + launcher.height_m) / lowest - from_source_m
        importance *= _LONG_DESCENT_M / max(descent_m, _LONG_DESCENT_M)
    return _Hit(k, w, along_m, lowest, highest, normal, cosine, sine, reflected, importance)


@inlined
def _mirror(launcher: Launcher, hit: _Hit, rays: NDArray[Any], n_rays: int) -> int:
    """Add the rays that a wall mirrors. Returns the new count of rays."""
    ray = rays[at(hit.ray)]
    splits = int(hit.importance * (ray["from_antenna_m"] + hit.along_m) / _SPLIT_M + 0.5)
    wanted = min(hit.importance / _FAINT_MIRRORED, 1.0) * min(max(splits, 1), _MOST_SPLITS)
    count = int(wanted + _choice(ray, _SURVIVAL)) if launcher.scattered_share < 1.0 else 0
    for j in range(count):
        mirrored = _child(rays, hit, n_rays + j)
        mirrored["draw"] = ray["draw"] * count + j
        turn = 2 * WALL_ERROR_RAD * (2 * (j + _choice(ray, _WALL_ERROR)) / count - 1)
        _head(mirrored, hit.normal, abs(hit.cosine - turn * hit.sine), hit.sine + turn * hit.cosine)
        mirrored["low_slope"] = hit.low_slope
        mirrored["high_slope"] = hit.high_slope
        mirrored["weight"] *= hit.reflected * (1.0 - launcher.scattered_share) / wanted
        mirrored["importance"] = hit.importance / wanted
    return n_rays + count


@inlined
def _scatter(launcher: Launcher, hit: _Hit, rays: NDArray[Any], n_rays: int) -> int:
    """Add the rays that a wall scatters, each from a new source on it. Returns the new count."""
    ray = rays[at(hit.ray)]
    from_source_m = ray["from_source_m"] + hit.along_m
    low_sine = hit.low_slope / math.sqrt(1.0 + hit.low_slope**2)
    lit_angle = hit.high_slope / math.sqrt(1.0 + hit.high_slope**2) - low_sine
    power = ray["weight"] * lit_angle * hit.reflected * launcher.scattered_share

    # About a tenth of the reflected power scatters. The true share would tie the rays to a band.
    importance = 0.1 * hit.importance * lit_angle * (1.0 + from_source_m / _SPREAD_M) ** 2
    wanted = importance / _FAINT_SCATTERED
    wanted = min(wanted, math.sqrt(wanted), _MOST_SPLITS)
    count = int(wanted + _choice(ray, _COUNT))
    for j in range(count):
        scattered = _child(rays, hit, n_rays + j)
        scattered["draw"] = ray["draw"] * _MOST_SPLITS + j
        # Lambert's law: the intensity is the power over pi, times the cosine from the normal.
        aside = 2 * (j + _choice(ray, _HEADING)) / count - 1
        _head(scattered, hit.normal, math.sqrt(1.0 - aside * aside), aside)
        scattered["weight"] = power * (2 / math.pi) / wanted
        scattered["importance"] = importance / wanted

        sine = low_sine + lit_angle * _choice(scattered, _HEIGHT)
        slope = sine / math.sqrt(1.0 - sine * sine)
        scattered["source_m"] += slope * from_source_m
        scattered["from_source_m"] = 0.0
        scattered["low_slope"] = -_STEEPEST
        scattered["high_slope"] = _STEEPEST
        if math.isnan(ray["first_slope"]):
            scattered["first_slope"] = slope
    return n_rays + count


@inlined
def _child(rays: NDArray[Any], hit: _Hit, row: int) -> Any:
    """A copy of the ray that starts where it hit."""
    rays[at(row)] = rays[at(hit.ray)]
    child = rays[at(row)]
    child["x"] += hit.along_m * child["east"]
    child["y"] += hit.along_m * child["north"]
    child["from_source_m"] += hit.along_m
    child["from_antenna_m"] += hit.along_m
    child["bounces"] += 1
    child["parent"] = hit.ray
    child["wall"] = hit.wall
    return child


@inlined
def _head(ray: Any, normal: tuple[float, float], outward: float, aside: float) -> None:
    """Point the ray away from a wall. `aside` is to the right of the wall's normal."""
    per_length = 1.0 / math.sqrt(outward * outward + aside * aside)
    ray["east"] = (outward * normal[0] + aside * normal[1]) * per_length
    ray["north"] = (outward * normal[1] - aside * normal[0]) * per_length
