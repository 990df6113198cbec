"""The reflected paths to one receiver, for listing and drawing."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan._compiled import at, compiled
from geoplan._types import Floats
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount
from geoplan.geometry.rays.field import listener_of, traced_rays
from geoplan.geometry.rays.lattice import Listener, cell_width_m, power_at
from geoplan.geometry.rays.terms import REACH_M, Echo, Optics, blur_m
from geoplan.geometry.rays.walls import NO_WALL, Line, WallGrid, next_wall, wall_grid

_WIDTHS = 3.0
"""Rays that pass within so many cell widths of the receiver count, the nearest for most."""


def find_echoes(
    area: Area, mast: Mount, optics: Optics, offset_m: complex, altitude_m: float
) -> list[Echo]:
    """`offset_m` is the receiver's from the mast, in the working CRS."""
    if not len(area.buildings.footprints) or abs(offset_m) >= REACH_M:
        return []
    reach_m = abs(offset_m) + float(blur_m(abs(offset_m)))
    receiver = Line(mast.x + offset_m.real, mast.y + offset_m.imag, 0.0, 1.0, altitude_m, 0.0)
    height_m = altitude_m - float(area.terrain.at(receiver.x, receiver.y))
    listener = listener_of(mast, optics)
    span_m = (altitude_m, altitude_m)

    total: dict[tuple[object, ...], float] = defaultdict(float)
    strongest: dict[tuple[object, ...], tuple[float, NDArray[Any], float]] = {}
    for rays, stretches in traced_rays(area, mast, optics, height_m, reach_m, span_m):
        power, slope = np.zeros((2, len(stretches)))
        _weigh(wall_grid(area), rays, stretches, offset_m, receiver, listener, power, slope)
        for k in np.flatnonzero(power).tolist():
            legs = _legs(rays, stretches["ray"][k])
            walls = (*legs["wall"].tolist(), math.isnan(legs["first_slope"][-1]))
            total[walls] += power[k]
            if walls not in strongest or power[k] > strongest[walls][0]:
                strongest[walls] = power[k], legs, slope[k]

    echoes = []
    whole = sum(total.values())
    for walls in sorted(total, key=lambda walls: -total[walls]):
        _, legs, last_slope = strongest[walls]
        first_slope = legs["first_slope"][-1]
        is_scattered = not math.isnan(first_slope)
        corners = np.column_stack([legs["x"] + mast.x, legs["y"] + mast.y])
        echo = Echo(
            corners=np.vstack([corners, (receiver.x, receiver.y)]),
            share=total[walls] / whole,
            azimuth_deg=math.degrees(math.atan2(legs["east"][0], legs["north"][0])),
            elevation_deg=math.degrees(math.atan(first_slope if is_scattered else last_slope)),
        )
        echoes.append(echo)
    return echoes


def _legs(rays: NDArray[Any], last: int) -> NDArray[Any]:
    """A copy of a ray and its ancestors, from the antenna on."""
    rows = []
    while last >= 0:
        rows.append(last)
        last = rays["parent"][last]
    return rays[rows[::-1]]


@compiled
def _weigh(
    grid: WallGrid,
    rays: NDArray[Any],
    stretches: NDArray[Any],
    offset_m: complex,
    receiver: Line,
    listener: Listener,
    power: Floats,
    slope: Floats,
) -> None:
    """Fill the power that each stretch brings to the receiver, and its slope there."""
    width_m = cell_width_m(abs(offset_m))
    for k in range(len(stretches)):
        stretch = stretches[k]
        ray = rays[at(stretch["ray"])]
        start = complex(ray["x"], ray["y"]) - offset_m
        heading = complex(ray["east"], ray["north"])
        along_m = -(start * heading.conjugate()).real
        along_m = min(max(along_m, stretch["useful_from_m"] + 1e-3), stretch["useful_to_m"] - 1e-3)
        miss = start + along_m * heading
        miss_m = max(abs(miss), 1e-9)
        if miss_m > _WIDTHS * width_m:
            continue
        east = miss.real / miss_m
        north = miss.imag / miss_m
        toward = Line(receiver.x, receiver.y, east, north, receiver.altitude_m, 0.0)
        if next_wall(grid, toward, 0.0, miss_m - 1e-2)[0] != NO_WALL:
            continue
        found = power_at(ray, stretch["low_slope"], along_m, receiver.altitude_m, listener)
        length_m = min(stretch["useful_to_m"] - stretch["useful_from_m"], 2 * width_m)
        power[k] = found[0] * length_m * math.exp(-0.5 * (miss_m / width_m) ** 2)
        slope[k] = found[1]
