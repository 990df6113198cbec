"""The index and its bounds only spare work, so a fine one must give what a coarse one does."""

import numpy as np
import pytest
import shapely

from geoplan.geometry.area import Area, Buildings, Vegetation
from geoplan.geometry.crs import Frame
from geoplan.geometry.paths import BUILDING, LOS, TERRAIN, TREE, Mount
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.terrain import Terrain
from geoplan.geometry.tracer import Tracer

FRAME, X0, Y0 = Frame(32631, 3.0), 500_000.0, 1000.0
FIELDS = (
    "path_class",
    "indoor",
    "buildings_crossed",
    "building_depth_m",
    "foliage_depth_m",
    "worst_edge",
    "solid_edge",
    "terrain_edge",
)


def placed(shapes):
    return shapely.transform(np.array(shapes, object), lambda xy: xy + np.array([X0, Y0]))


def tracer(area, height_m, expected_paths):
    mast = Mount(X0, Y0, float(area.terrain.at(X0, Y0)) + height_m, height_m)
    return Tracer(area, MastSurroundings(area, mast), reach_m=300, expected_paths=expected_paths)


def hilly_town(rng):
    """Jagged, hollow, overlapping and raised buildings; canopy in pixels and in large woods."""
    east, north = np.meshgrid(*[np.arange(257) * 2.5 - 320] * 2)
    hills = 9 * np.sin(east / 45) * np.cos(north / 60) + rng.normal(0, 0.1, east.shape)
    terrain = Terrain(
        hills.astype(np.float32), lambda x, y: ((x - X0 + 320) / 2.5, (y - Y0 + 320) / 2.5), 2
    )

    def blobs(count, size_m):
        ring = rng.uniform(0.3, 1, (count, 7)) * np.exp(2j * np.pi * np.arange(7) / 7) * size_m
        ring += rng.uniform(20, 290, (count, 1)) * np.exp(2j * np.pi * rng.random((count, 1)))
        return list(shapely.polygons(np.dstack([ring.real, ring.imag])))

    yard = shapely.box(-30, -8, 12, 9).difference(shapely.box(-26, -5, 9, 6))
    footprints = placed([yard, shapely.box(0, 30, 9, 200), *blobs(120, 12)])
    height_m = np.r_[2, rng.uniform(5, 12, 121)]
    base_m = np.r_[0, 4 * (rng.random(121) < 0.2)]
    left, bottom = 2.5 * rng.integers(-110, 110, (2, 1500))
    woods = placed([*shapely.box(left, bottom, left + 2.5, bottom + 2.5), *blobs(6, 40)])
    trees = rng.uniform(-280, 280, (60, 2)) + np.array([X0, Y0])
    return Area(
        FRAME,
        terrain,
        Buildings(footprints, height_m, np.full(122, "", object), base_m=base_m),
        Vegetation(trees, np.full(60, 9.0), np.full(60, 4.0), woods, rng.uniform(2, 12, 1506)),
    )


@pytest.mark.parametrize("height_m", [4.0, 30.0])
def test_no_path_depends_on_the_index_or_on_its_neighbours(height_m):
    rng = np.random.default_rng(0)
    area = hilly_town(rng)
    # Lines of close neighbours, as in a raster; one runs along a wall and a bin's side.
    spots = rng.uniform(1, 270, (800, 1)) * np.exp(2j * np.pi * rng.random((800, 1)))
    spots[0] = 100j
    spots = (spots * (1 + np.arange(25) / 250)).ravel()
    x, y = X0 + spots.real, Y0 + spots.imag
    coarse, fine = (tracer(area, height_m, paths) for paths in (1, 3_000_000))
    order = rng.permutation(len(x))
    expected, found = coarse.trace(x[order], y[order], 1.5), fine.trace(x, y, 1.5).take(order)
    assert set(expected.path_class) == {LOS, BUILDING, TREE, TERRAIN}
    for name in FIELDS:
        assert np.array_equal(getattr(found, name), getattr(expected, name)), name
    for index in (coarse, fine):
        assert np.array_equal(index.classes(x, y, 1.5)[order], expected.path_class)
    behind = fine.behind_buildings(x, y, 1.5)[order]
    assert np.array_equal(behind, expected.path_class == BUILDING)


def test_a_bridge_just_beyond_the_receiver_blocks_nothing():
    bridge = placed([shapely.Polygon([(-20, 80), (20, 120), (20, 130), (-20, 130)])])
    built = Buildings(bridge, np.array([12.0]), np.array([""], object), base_m=np.array([5.0]))
    index = tracer(Area(FRAME, buildings=built), 2.0, 1)
    # One receiver is low, just before the slanting bridge. The other is inside it.
    x, y = X0 + np.array([10, 10]), Y0 + np.array([107, 115])
    paths = index.trace(x, y, np.array([1.5, 8.0]))
    assert paths.path_class.tolist() == [LOS, BUILDING]


def test_sectors_in_one_band_share_their_paths():
    paths = tracer(Area(FRAME), 10.0, 1).trace(np.array([X0 + 50]), np.array([Y0]), 1.5)
    assert paths.at_frequency(900) is paths.at_frequency(900)
    assert paths.at_frequency(1800).frequency_mhz == 1800
