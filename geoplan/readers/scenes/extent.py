"""The region that a job needs, and what to say when a layer misses it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoplan._types import Box, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.crs import Frame, unwrap
from geoplan.geometry.density import NEIGHBOURHOOD_M
from geoplan.geometry.rays.terms import DEEPEST_ENTRY_M, bounds_of_paths
from geoplan.geometry.street_search.paths import STREET_REACH_M
from geoplan.geometry.surroundings import TOWN_RADIUS_M
from geoplan.radio.mounting import WALL_REACH_M
from geoplan.radio.sites import Site


class BeyondLayerError(InputError):
    """A layer of the scene does not reach as far as the job."""


@dataclass(frozen=True)
class Region:
    frame: Frame
    shape: Any
    """A shapely geometry in the working CRS that holds every path."""
    context: Any = None
    """More, whose buildings a model may ask about. It need not be covered."""

    @property
    def with_context(self) -> "Region":
        return (
            self
            if self.context is None
            else Region(self.frame, shapely.union(self.shape, self.context))
        )

    def with_neighbourhood(self, sites: Sequence[Site]) -> "Region":
        """With all that may reflect a signal into it, or count as standing round its paths."""
        masts = np.column_stack(sites_xy(self.frame, sites))
        box = shapely.box(*neighbourhood_of(masts, self.shape))
        return replace(self, context=shapely.union_all([self.context, box]).envelope)

    def transformer(self, crs: CRS, name: str) -> Transformer:
        try:
            return Transformer.from_crs(self.frame.crs, crs, always_xy=True)
        except ProjError as error:
            raise InputError(
                f"The CRS of {name}, {crs.name}, is not tied to the Earth. Assign its real CRS."
            ) from error

    def boxes(self, crs: CRS, name: str, margin_m: float) -> list[Box]:
        """The region's bounds in another CRS; two boxes where it straddles the antimeridian."""
        outline = shapely.box(*self.shape.bounds).buffer(margin_m, join_style="mitre")
        edge = shapely.get_coordinates(shapely.segmentize(outline, outline.length / 64))
        x, y = map(np.asarray, self.transformer(crs, name).transform(*edge.T))
        if not np.isfinite([x, y]).all():
            return []
        if not crs.is_geographic:
            return [(x.min(), y.min(), x.max(), y.max())]
        x = unwrap(x, x[0])
        turns = [0.0] + ([-360.0] if x.max() > 179 else [360.0] if x.min() < -179 else [])
        return [(x.min() + turn, y.min(), x.max() + turn, y.max()) for turn in turns]

    def refuse_miss(self, name: str, bounds: Box, crs: CRS, fix: str) -> NoReturn:
        centre = self.shape.centroid
        lon, lat = map(float, self.frame.to_lonlat(centre.x, centre.y))
        to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        west, south, east, north = to_degrees.transform_bounds(*bounds)
        covered = shapely.box(west, south, east, north).buffer(0.05)
        if shapely.contains_xy(covered, lat, lon):
            fix = "Latitude and longitude look swapped, in the sites or in this file"
        raise BeyondLayerError(
            f"{name} misses the area: it covers lat {south:.4f} to {north:.4f}, lon {west:.4f} to "
            f"{east:.4f}, and the job is at {self.frame.describe(centre.x, centre.y)}. {fix}."
        )


def neighbourhood_of(masts: Floats, shape: Any) -> Box:
    """All that a model may ask about, for paths from these masts to any place in a shape."""
    hull = shape.convex_hull
    rim = shapely.get_coordinates(shapely.segmentize(hull, max(hull.length / 64, 1)))
    west, south, east, north = np.transpose(
        [
            shapely.box(*bounds_of_paths(masts, rim)).buffer(2 * WALL_REACH_M).bounds,
            shapely.multipoints(masts).envelope.buffer(1.01 * STREET_REACH_M + 8).bounds,
            shape.envelope.buffer(NEIGHBOURHOOD_M + DEEPEST_ENTRY_M).bounds,
        ]
    )
    return west.min(), south.min(), east.max(), north.max()


def sites_xy(frame: Frame, sites: Sequence[Site]) -> tuple[Floats, Floats]:
    return frame.to_xy(*np.array([(site.lon, site.lat) for site in sites]).T)


def region_of_paths(
    frame: Frame, sites: Sequence[Site], x: Floats, y: Floats, site_of_point: Ints
) -> Region:
    """Holds the paths to these points. A negative `site_of_point` stands for any site."""
    masts = np.column_stack(sites_xy(frame, sites))
    points = np.column_stack([x, y])
    free = site_of_point < 0
    groups = [np.r_[masts, points[free]]] if free.any() else []
    groups += [
        np.r_[[masts[k]], points[site_of_point == k]] for k in np.unique(site_of_point[~free])
    ]
    # A line is far quicker to build than a million points, and has the same hull.
    hulls = [shapely.linestrings(group).convex_hull.buffer(0.01) for group in groups]
    return _with_town(frame, [*hulls, *_around(masts, WALL_REACH_M + 1)], masts)


def region_of_cells(frame: Frame, x: Floats, y: Floats, radius_m: float, rival_m: float) -> Region:
    """Holds a circle round each site, and the paths between circles within `rival_m`."""
    masts = np.column_stack([x, y])
    circles = _around(masts, max(radius_m, WALL_REACH_M + 1))
    clusters = shapely.get_parts(shapely.union_all(_around(masts, radius_m + rival_m / 2)))
    members = (circles[shapely.contains_xy(cluster, x, y)] for cluster in clusters)
    return _with_town(frame, [shapely.multipolygons(m).convex_hull for m in members], masts)


def _with_town(frame: Frame, shapes: list[Any], masts: Floats) -> Region:
    town = shapely.multipoints(masts).envelope.buffer(TOWN_RADIUS_M + WALL_REACH_M + 1)
    return Region(frame, shapely.union_all(shapes), town)


def _around(xy: Floats, radius_m: float) -> Any:
    # A buffer's vertices lie on the circle, so it is widened until its sides clear it.
    return shapely.buffer(shapely.points(xy), radius_m / np.cos(np.pi / 64), quad_segs=16)
