"""What a job is to cover: circles round the sites, or a polygon; and weighted demand points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geoplan._types import Bools, Floats
from geoplan.errors import InputError, require_between
from geoplan.notes import Notes
from geoplan.planning.grid import Grid
from geoplan.planning.network import RIVAL_MARGIN_M
from geoplan.radio import Site
from geoplan.readers.extent import Region, region_of_cells, region_of_paths, sites_xy
from geoplan.readers.layers import LayerSource
from geoplan.readers.points import FARTHEST_M, load_demand
from geoplan.readers.shapes import load_polygon
from geoplan.readers.table import TableSource
from geoplan.scene.crs import Frame


@dataclass(frozen=True)
class Target:
    grid: Grid
    wanted: Bools
    outline: Any
    cell_km2: float
    scale: float
    """Grid metres in a true metre."""
    region: Region
    demand: tuple[Floats, Floats, Floats] | None
    """x, y and weight."""


def choose_target(
    sites: Sequence[Site],
    frame: Frame,
    radius_m: float,
    resolution_m: float,
    area: LayerSource | None,
    demand: TableSource | None,
    notes: Notes,
) -> Target:
    require_between("radius", radius_m, 1, FARTHEST_M, "m")
    require_between("resolution", resolution_m, 0.01, 10_000, "m")
    if resolution_m > radius_m:
        raise InputError(
            f"The resolution, {resolution_m:g} m, is more than the radius, {radius_m:g} m. "
            "Use smaller cells."
        )
    x, y = sites_xy(frame, sites)
    scale = frame.distortion(x.mean(), y.mean())[0]
    radius = radius_m * scale
    if area is None:
        grid = Grid.over(
            x.min() - radius, y.min() - radius, x.max() + radius, y.max() + radius, resolution_m
        )
        grid.require_room()
        wanted = grid.within(x, y, radius)
        outline = shapely.union_all(shapely.buffer(shapely.points(x, y), radius, quad_segs=24))
        region = region_of_cells(frame, x, y, radius, RIVAL_MARGIN_M)
    else:
        outline = load_polygon(
            area, frame, shapely.multipoints(np.column_stack([x, y])).envelope, notes
        )
        grid = Grid.over(*(*outline.bounds, resolution_m))
        grid.require_room()
        wanted = grid.inside(outline)
        if not wanted.any():
            raise InputError(
                f"The area holds no cell of {resolution_m:g} m. Use a finer --resolution."
            )
        corners = shapely.get_coordinates(outline)
        region = region_of_paths(
            frame, sites, corners[:, 0], corners[:, 1], np.full(len(corners), -1)
        )
    points = None
    if demand is not None:
        lon, lat, weight = load_demand(demand, sites, notes)
        points = (*frame.to_xy(lon, lat), weight)
        paths = region_of_paths(frame, sites, points[0], points[1], np.full(len(lon), -1))
        region = Region(frame, region.shape.union(paths.shape), region.context)
    return Target(grid, wanted, outline, (resolution_m / scale) ** 2 / 1e6, scale, region, points)
