"""Where an antenna really stands: on the ground, a roof or a wall."""

from dataclasses import replace

import numpy as np
import shapely

from geoplan.callers import term
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mast
from geoplan.notes import Notes
from geoplan.radio.sites import Site

WALL_REACH_M = 3.0
WALL_STANDOFF_M = 0.3
_TALL_MAST_M = 80.0


def mount(site: Site, area: Area, notes: Notes) -> Mast:
    x, y = map(float, area.frame.to_xy(site.lon, site.lat))
    point = shapely.Point(x, y)
    ground_m = float(area.terrain.at(x, y))
    if site.above_sea:
        site = replace(site, height_m=_above_ground_m(site, ground_m, area, notes))
    elif (
        ground_m > _TALL_MAST_M / 2
        and max(ground_m, _TALL_MAST_M) < site.height_m < ground_m + _TALL_MAST_M
    ):
        notes.warn(
            f"Site {site.id} is taken as a mast of {site.height_m:g} m, on ground {ground_m:.0f} m "
            "above sea level. If that height is the antenna's altitude, set its height_ref to sea."
        )
    # The centimetre lets an antenna snapped to a roof's edge count as on that roof.
    under = area.building_index.query(point, "dwithin", distance=0.01)
    if site.on_roof:
        if not len(under):
            raise InputError(
                f"Site {site.id} has height_ref 'roof', but no building stands at "
                f"{area.frame.describe(x, y)}. Move the site onto a footprint, "
                "or give its height above the ground."
            )
        # On a steep slope the uphill edge of a flat roof can lie below the ground.
        altitude_m = max(float(area.roof_m[under].max()), ground_m) + site.height_m
        return Mast(x, y, altitude_m, altitude_m - ground_m)

    altitude_m = ground_m + site.height_m
    under = under[area.underside_m[under] < altitude_m]
    if not np.any(area.roof_m[under] > altitude_m + 1e-6):
        return Mast(x, y, altitude_m, site.height_m)

    host = under[np.argmax(area.roof_m[under])]
    inside = (
        f"Site {site.id}, {site.height_m:g} m up, is inside building {area.buildings.names[host]}, "
        f"whose roof is at {area.roof_m[host] - ground_m:.1f} m."
    )
    outside = _nearest_open_air(point, altitude_m, area)
    if outside is None:
        notes.warn(
            f"{inside} Every path from it is blocked. Move or raise the site, "
            "or set its height_ref to roof."
        )
        return Mast(x, y, altitude_m, site.height_m)
    notes.warn(
        f"{inside} It is taken as wall-mounted and moved {point.distance(outside):.1f} m, "
        f"to {area.frame.describe(outside.x, outside.y)}."
    )
    ground_m = float(area.terrain.at(outside.x, outside.y))
    return Mast(outside.x, outside.y, ground_m + site.height_m, site.height_m)


def _above_ground_m(site: Site, ground_m: float, area: Area, notes: Notes) -> float:
    if not area.terrain.altitude_m.any():
        raise InputError(
            f"The height of site {site.id} is above sea level, and the altitude of the ground is "
            f"not known. Give {term('dem')}, or the height above the ground."
        )
    said = f"Site {site.id} is {site.height_m:g} m above sea level, on ground at {ground_m:.1f} m"
    height_m = site.height_m - ground_m
    if not 0 < height_m <= 1000:
        raise InputError(
            f"{said}. Check its position and the unit, or give its height above the ground."
        )
    notes.assume(
        f"{said}, so its mast is {height_m:.1f} m. Any error of the DEM is in that height."
    )
    return height_m


def _nearest_open_air(point: shapely.Point, altitude_m: float, area: Area) -> shapely.Point | None:
    near = area.building_index.query(point, "dwithin", distance=2 * WALL_REACH_M)
    near = near[area.underside_m[near] < altitude_m]
    # A wall shared with a neighbour is no facade, so the block is taken as a whole.
    block = shapely.union_all(area.buildings.footprints[near[area.roof_m[near] > altitude_m]])
    outline = block.buffer(WALL_STANDOFF_M).boundary
    way_out = shapely.shortest_line(point, outline)
    if way_out.length > WALL_REACH_M + WALL_STANDOFF_M + 0.01:
        return None
    return shapely.Point(way_out.coords[1])
