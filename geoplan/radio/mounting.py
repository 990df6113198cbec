"""Where an antenna really stands: on the ground, a roof or a wall."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount
from geoplan.notes import Notes
from geoplan.radio.sites import Site
from geoplan.settings.terms import term

WALL_REACH_M = 3.0
WALL_STANDOFF_M = 0.3
_TALL_MAST_M = 80.0


class NoRoofError(InputError):
    """A site is set on a roof, and no building stands there."""


def mount_site(site: Site, area: Area, notes: Notes) -> Mount:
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
            "height-may-be-altitude", site=site.id, height_m=site.height_m, ground_m=ground_m
        )
    # The centimetre lets an antenna snapped to a roof's edge count as on that roof.
    footprints = area.building_index.query(point, "dwithin", distance=0.01)
    if site.on_roof:
        if not len(footprints):
            raise NoRoofError(
                f"Site {site.id} has height_ref 'roof', but no building stands at "
                f"{area.frame.describe(x, y)}. Move the site onto a footprint, "
                "or give its height above the ground."
            )
        # On a steep slope the uphill edge of a flat roof can lie below the ground.
        altitude_m = max(float(area.roof_m[footprints].max()), ground_m) + site.height_m
        return Mount(x, y, altitude_m, altitude_m - ground_m)

    altitude_m = ground_m + site.height_m
    footprints = footprints[area.underside_m[footprints] < altitude_m]
    if not np.any(area.roof_m[footprints] > altitude_m + 1e-6):
        return Mount(x, y, altitude_m, site.height_m)

    host = footprints[np.argmax(area.roof_m[footprints])]
    inside: dict[str, Any] = {
        "site": site.id,
        "height_m": site.height_m,
        "building": area.buildings.names[host],
        "roof_m": area.roof_m[host] - ground_m,
    }
    outside = _nearest_open_air(point, altitude_m, area)
    if outside is None:
        notes.warn("site-inside-building", **inside)
        return Mount(x, y, altitude_m, site.height_m)
    place = area.frame.describe(outside.x, outside.y)
    notes.warn("site-moved-to-wall", moved_m=point.distance(outside), place=place, **inside)
    ground_m = float(area.terrain.at(outside.x, outside.y))
    return Mount(outside.x, outside.y, ground_m + site.height_m, site.height_m)


def _above_ground_m(site: Site, ground_m: float, area: Area, notes: Notes) -> float:
    if not area.terrain.altitude_m.any():
        raise InputError(
            f"The height of site {site.id} is above sea level, and the altitude of the ground is "
            f"not known. Give {term('dem')}, or the height above the ground."
        )
    height_m = site.height_m - ground_m
    if not 0 < height_m <= 1000:
        raise InputError(
            f"Site {site.id} is {site.height_m:g} m above sea level, on ground at "
            f"{ground_m:.1f} m. Check its position and the unit, or give its height above the "
            "ground."
        )
    notes.assume(
        "height-from-altitude",
        site=site.id,
        altitude_m=site.height_m,
        ground_m=ground_m,
        height_m=height_m,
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
