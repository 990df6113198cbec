"""Generate the demo towns in sites/ and dem/. Run from the repository's root."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from shapely import affinity

from geoplan._types import Floats
from geoplan.geometry.crs import Frame


@dataclass(frozen=True)
class Town:
    name: str
    lat: float
    lon: float
    altitude_m: float
    reach_m: float
    block_m: float
    turn_deg: float
    levels: tuple[int, ...]
    slope: tuple[float, float]
    hill: tuple[float, float, float, float]
    """East, north, height and width."""
    campus_m: float
    """Blocks this near to the site hold slabs among lawns."""
    seed: int


TOWNS = (
    Town("quito", -0.2105, -78.489, 2805, 430, 92, 28, (2, 2, 2, 3, 3, 4, 5), (0.012, 0.02),
         (-215, -95, 24, 70), 150, 11),
    Town("cuenca", -2.8974, -79.0044, 2550, 230, 84, -12, (1, 2, 2, 2, 3), (-0.008, 0.012),
         (190, 170, 5, 90), 0, 4),
)  # fmt: skip
Feature = tuple[Any, dict[str, Any]]


def streets(town: Town, rng: np.random.Generator) -> list[Any]:
    n = int(town.reach_m / town.block_m) + 3
    lines = np.cumsum(rng.uniform(0.8, 1.2, (2, 2 * n)), axis=1) * town.block_m
    lines -= (lines[:, n - 1 : n] + lines[:, n : n + 1]) / 2  # the site is in mid-block
    x, y = np.meshgrid(*lines)
    x, y = x + 22 * np.sin(y / 190), y + 18 * np.sin(x / 160)
    nodes = np.dstack([x, y]) + rng.normal(0, 4, (*x.shape, 2))
    pairs = [(nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])]
    ends = np.concatenate([np.stack(pair, axis=2).reshape(-1, 2, 2) for pair in pairs])
    grid = shapely.linestrings(ends[rng.random(len(ends)) > 0.05])
    far = 2 * town.reach_m
    avenue = shapely.LineString([(-far, -0.1 * far), (0, 0.5 * town.reach_m), (far, 0.9 * far)])
    network = affinity.rotate(shapely.union_all([*grid, avenue]), town.turn_deg, origin=(0, 0))
    return list(shapely.get_parts(network))


def row_houses(block: Any, town: Town, rng: np.random.Generator) -> Iterator[Feature]:
    """Lots along each street front, leaving the middle of the block open."""
    free = block
    corners = np.array(shapely.orient_polygons(block.simplify(2)).exterior.coords)
    for start, end in zip(corners[:-1], corners[1:], strict=False):  # noqa: RUF007
        length = float(np.linalg.norm(end - start))
        along = (end - start) / length
        inward = np.array([-along[1], along[0]])
        at = 0.0
        while at < length:
            width = rng.uniform(11, 24)
            depth = rng.uniform(12, 22)
            setback = rng.choice([0, 0, 3])
            a = start + along * at + inward * setback
            b = a + along * width
            lot = shapely.Polygon([a, b, b + inward * depth, a + inward * depth])
            lot = (
                lot.intersection(free).buffer(-2, join_style="mitre").buffer(2, join_style="mitre")
            )
            at += width
            if lot.geom_type == "Polygon" and lot.area > 60 and rng.random() > 0.2:
                free = free.difference(lot)
                tower = town.campus_m and rng.random() < 0.03
                levels = rng.integers(8, 13) if tower else rng.choice(town.levels)
                yield lot.simplify(0.2), {"height": round(3 * levels + rng.uniform(0, 1.5), 1)}


def slabs(block: Any, town: Town, rng: np.random.Generator) -> Iterator[Feature]:
    free = block.difference(shapely.Point(0, 0).buffer(16))
    for x, y in scatter(block, 60, rng):
        w = rng.uniform(14, 26)
        d = rng.uniform(6, 9)
        slab = shapely.box(x - w, y - d, x + w, y + d)
        slab = affinity.rotate(slab, town.turn_deg + rng.choice([0, 90]))
        if free.contains(slab):
            free = free.difference(slab.buffer(13))
            yield slab, {"height": round(rng.uniform(8, 19), 1)}


def scatter(shape: Any, n: int, rng: np.random.Generator) -> Floats:
    xy = rng.uniform(shape.bounds[:2], shape.bounds[2:], (n, 2))
    return np.asarray(xy[shapely.contains_xy(shape, *xy.T)])


def tree(x: float, y: float, rng: np.random.Generator) -> Feature:
    height = rng.uniform(6, 15)
    sizes = {"height": round(height, 1), "crown_radius_m": round(height * 0.27 + 1, 1)}
    return shapely.Point(x, y), {"natural": "tree", **sizes}


def layers(town: Town) -> dict[str, list[Feature]]:
    rng = np.random.default_rng(town.seed)
    roads = streets(town, rng)
    site = shapely.Point(0, 0)
    hill = shapely.Point(town.hill[:2])
    blocks = shapely.get_parts(shapely.buffer(shapely.get_parts(shapely.polygonize(roads)), -6.5))
    buildings: list[Feature] = []
    plants: list[Feature] = []
    for block in blocks[shapely.area(blocks) > 300]:
        if block.distance(site) > town.reach_m:
            continue
        if town.campus_m and block.distance(hill) < 0.7 * town.hill[3]:
            if block.centroid.y > hill.y:
                wood = block.buffer(-14).buffer(11, quad_segs=3)
                plants.append((wood, {"natural": "wood", "height": 14}))
            spots = scatter(block, 5, rng)
        elif block.centroid.distance(site) < town.campus_m:
            buildings += slabs(block, town, rng)
            spots = scatter(block, 26, rng)
        elif block.contains(site) or rng.random() < 0.08:
            spots = scatter(block, 30, rng)
        else:
            buildings += row_houses(block, town, rng)
            spots = scatter(block, 9, rng)
        plants += [tree(x, y, rng) for x, y in spots]
    taken = shapely.union_all([site.buffer(7), *(shape for shape, _ in buildings)]).buffer(3)
    disc = site.buffer(town.reach_m)
    return {
        "buildings": [f for f in buildings if disc.intersects(f[0])],
        "trees": [f for f in plants if disc.intersects(f[0]) and not taken.contains(f[0])],
        "streets": [(road, {"highway": "residential"}) for road in roads if disc.intersects(road)],
    }


def write_town(town: Town) -> None:
    frame = Frame.around(np.array([town.lon]), np.array([town.lat]))
    x0, y0 = map(float, frame.to_xy(town.lon, town.lat))

    def to_degrees(xy: Floats) -> Floats:
        return np.column_stack(frame.to_lonlat(xy[:, 0] + x0, xy[:, 1] + y0)).round(7)

    for name, features in layers(town).items():
        rows = (
            {
                "type": "Feature",
                "properties": {**properties, "source": "generated"},
                "geometry": shapely.transform(shape, to_degrees).__geo_interface__,
            }
            for shape, properties in features
        )
        body = ",\n".join(json.dumps(row, separators=(",", ":"), default=float) for row in rows)
        text = f'{{"type":"FeatureCollection","features":[\n{body}\n]}}\n'
        Path("sites", town.name, f"{name}.geojson").write_text(text, "utf-8")

    cell_m = 15
    half = 80
    axis = (np.arange(2 * half) - half + 0.5) * cell_m
    x, y = np.meshgrid(axis, -axis)
    east, north, height, width = town.hill
    z = town.altitude_m + town.slope[0] * x + town.slope[1] * y + np.sin(x / 130) * np.cos(y / 170)
    z += height * np.exp(-((x - east) ** 2 + (y - north) ** 2) / (2 * width**2))
    corner = rasterio.Affine(cell_m, 0, x0 - half * cell_m, 0, -cell_m, y0 + half * cell_m)
    with rasterio.open(
        Path("dem", f"{town.name}.tif"), "w", "GTiff", 2 * half, 2 * half, 1, frame.crs, corner,
        "float32", compress="deflate", predictor=3,
    ) as raster:  # fmt: skip
        raster.write((np.round(z * 16) / 16).astype("float32"), 1)
        raster.update_tags(source="generated")


if __name__ == "__main__":
    for each in TOWNS:
        write_town(each)
