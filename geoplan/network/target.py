"""What a job is to cover: circles round the sites, or a polygon; and weighted demand points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geoplan._types import Bools
from geoplan.errors import InputError
from geoplan.network.coverage.grid import Grid, Patch
from geoplan.network.job import Job
from geoplan.network.pruning import OTHER_TOWN_MARGIN_M
from geoplan.readers.points import ANY_SITE, Demand, load_demand
from geoplan.readers.scenes.extent import Region, region_of_cells, region_of_paths, sites_xy
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.shapes import load_polygon
from geoplan.readers.tables.table import TableSource
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

DEFAULT_RADIUS_M = 350.0


@dataclass(frozen=True)
class Target:
    grid: Grid
    wanted: Bools
    """The cells that are mapped."""
    outline: Any
    radius_m: float | None
    """None for a polygon."""
    cell_km2: float
    scale: float
    """Grid metres in a true metre."""
    region: Region
    demand: Demand | None

    @property
    def patch(self) -> Patch:
        return Patch.of(self.grid, self.wanted)


def choose_target(
    job: Job,
    radius_m: float,
    resolution_m: float,
    area: LayerSource | None = None,
    demand: TableSource | None = None,
) -> Target:
    sites = job.sites
    frame = job.frame
    notes = job.notes
    check_range("radius", radius_m)
    check_range("resolution", resolution_m)
    if resolution_m > radius_m:
        raise InputError(
            f"The resolution, {resolution_m:g} m, is more than the radius, {radius_m:g} m. "
            "Use smaller cells."
        )
    x, y = sites_xy(frame, sites)
    scale = frame.distortion(x.mean(), y.mean())[0]
    radius = radius_m * scale
    if area is None:
        grid = Grid.around(x, y, radius, resolution_m)
        grid.require_room()
        wanted = grid.within(x, y, radius)
        outline = shapely.union_all(shapely.buffer(shapely.points(x, y), radius, quad_segs=24))
        region = region_of_cells(frame, x, y, radius, OTHER_TOWN_MARGIN_M)
    else:
        outline = load_polygon(
            area, frame, shapely.multipoints(np.column_stack([x, y])).envelope, notes
        )
        west, south, east, north = outline.bounds
        grid = Grid.over(west, south, east, north, resolution_m)
        grid.require_room()
        wanted = grid.inside(outline)
        if not wanted.any():
            raise InputError(
                f"The area holds no cell of {resolution_m:g} m. Use a finer {term('resolution')}."
            )
        corners = shapely.get_coordinates(outline)
        region = region_of_paths(
            frame, sites, corners[:, 0], corners[:, 1], np.full(len(corners), ANY_SITE)
        )
    points = None
    if demand is not None:
        points = load_demand(demand, sites, notes)
        ends = frame.to_xy(points.points.lon, points.points.lat)
        paths = region_of_paths(frame, sites, *ends, np.full(len(points.weight), ANY_SITE))
        region = Region(frame, region.shape.union(paths.shape), region.context)
    cell_km2 = (resolution_m / scale) ** 2 / 1e6
    circles_m = radius_m if area is None else None
    return Target(grid, wanted, outline, circles_m, cell_km2, scale, region, points)
