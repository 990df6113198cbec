"""One path from the side and from above, for drawing. Its class comes from the kernel."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan._types import Floats
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount, Paths


@dataclass(frozen=True)
class Profile:
    """Altitudes against distance from the antenna. An obstacle is (distances, base, top)."""

    distance_m: Floats
    ground_m: Floats
    ray_m: Floats
    fresnel_radius_m: Floats
    buildings: list[tuple[Floats, Floats, Floats]]
    trees: list[tuple[Floats, Floats, Floats]]


def cut_profile(area: Area, mast: Mount, x: float, y: float, path: Paths) -> Profile:
    length_m = path.distance_m.item()
    line = shapely.LineString([(mast.x, mast.y), (x, y)])

    def ground(t: Floats) -> Floats:
        return area.terrain.at(mast.x + (x - mast.x) * t, mast.y + (y - mast.y) * t)

    def sections(
        shapes: NDArray[Any],
        top_m: Floats,
        follows_ground: bool = False,
        base_m: Floats | None = None,
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        if line.length:
            for k in np.flatnonzero(shapely.intersects(shapes, line)):
                for part in shapely.get_parts(shapely.intersection(shapes[k], line)):
                    if part.length > 0:
                        ends = line.project(shapely.points(part.coords), normalized=True)
                        t = np.linspace(ends.min(), ends.max(), 40)
                        base = ground(t) if base_m is None else np.maximum(ground(t), base_m[k])
                        yield t * length_m, base, top_m[k] + ground(t) * follows_ground

    plants = area.vegetation
    crowns = shapely.buffer(shapely.points(plants.tree_xy), plants.crown_radius_m)
    t = np.linspace(0, 1, 801)
    return Profile(
        t * length_m,
        ground(t),
        mast.altitude_m + t * path.rise_m.item(),
        np.sqrt(path.wavelength_m * length_m * t * (1 - t)),
        list(sections(area.buildings.footprints, area.roof_m, base_m=area.underside_m)),
        [*sections(crowns, area.treetop_m), *sections(plants.woods, plants.wood_height_m, True)],
    )


@dataclass(frozen=True)
class PlanView:
    """Metres east and north of the antenna."""

    receiver: Floats
    street_path: Floats
    """Its corners, from the antenna to the receiver; empty if it has none."""
    half_side_m: float
    centre: Floats
    footprints: NDArray[Any]
    """Those in the square round `centre`."""
    lines: list[Floats]
    """The corners of each of `Link.paths`; empty for one that cannot be drawn."""


def view_from_above(
    area: Area, mast: Mount, x: float, y: float, street_path: Floats, lines: list[Floats]
) -> PlanView:
    origin = np.array([mast.x, mast.y])
    points = np.vstack([origin, (x, y), street_path, *lines]) - origin
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    half_m = float(np.ptp(points, axis=0).max() * 0.58 + 15)
    square = shapely.box(*(origin + centre - half_m), *(origin + centre + half_m))
    built = area.buildings
    shapes = built.footprints if built.outlines is None else built.outlines
    near = shapely.transform(shapes[shapely.intersects(square, shapes)], lambda xy: xy - origin)
    return PlanView(
        points[1], street_path - origin, half_m, centre, near, [line - origin for line in lines]
    )
