"""The geometry rules, on scenes small enough to work out by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from geoplan.geometry.area import Area, Buildings
from geoplan.geometry.crs import Frame
from geoplan.geometry.paths import Mount
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import Tracer
from tests.world import World, said

W = World()


def classify(xy, site=None, rx_height_m=1.5, **layers):
    site = W.site() if site is None else site
    return geoplan.classify(site, W.points(*xy), geoplan.Scene(**layers), rx_height_m=rx_height_m)


def test_shadow_ends_where_the_ray_clears_the_roof():
    edge = 60 * (26 - 1.5) / (26 - 10)
    result = classify(
        [(40, 0), (55, 0), (edge - 0.02, 0), (edge + 0.02, 0)],
        buildings=W.layer((50, -10, 60, 10), height=10),
    )
    assert result.path_class.tolist() == ["LOS", "NLOS-building", "NLOS-building", "LOS"]
    assert result.indoor.tolist() == [False, True, False, False]


def test_courtyard_is_open_air():
    ring = shapely.box(20, -50, 120, 50).difference(shapely.box(25, -45, 115, 45))
    result = classify([(100, 0), (26, 0), (117, 0)], buildings=W.layer(ring, height=6))
    assert result.path_class.tolist() == ["LOS", "NLOS-building", "NLOS-building"]
    assert result.indoor.tolist() == [False, False, True]


@pytest.mark.parametrize("second", [(30, -5, 40, 5), (25, -5, 40, 5), (20, -5, 40, 5)])
def test_touching_and_overlapping_footprints_count_each_metre_once(second):
    buildings = W.layer((20, -5, 30, 5), second, height=10)
    row = classify([(90, 0)], W.site(height_m=1.5), buildings=buildings).iloc[0]
    assert (row.buildings_crossed, row.building_depth_m) == (2, pytest.approx(20, abs=0.01))


@pytest.mark.parametrize(
    ("shapes", "target", "depth_m"),
    [
        ([shapely.box(10, 10, 20, 20)], (30, 30), 10 * 2**0.5),  # in and out by corners
        ([shapely.box(10, 20, 20, 30)], (30, 30), 0),  # touches one corner, on the left
        ([shapely.box(20, 10, 30, 20)], (40, 40), 0),  # and on the right
        ([shapely.box(10, 0, 20, 5), shapely.box(10, -5, 20, 0)], (30, 0), 10),  # a party wall
        ([shapely.box(10, -5, 20, 5)], (10, 0), 0),  # ends on the facade
        ([shapely.box(-10, -5, 0, 5)], (10, 0), 0),  # starts on it
        ([shapely.box(-10, -5, 0, 5)], (-20, 0), 10),
        ([shapely.box(0, 0, 10, 10)], (20, 20), 10 * 2**0.5),  # starts on a corner
    ],
)
def test_rays_exactly_through_corners(shapes, target, depth_m):
    # Straight to the tracer: a trip through latitude and longitude would nudge the ray off.
    x0, y0 = 500_000.0, 0.0
    footprints = shapely.transform(np.array(shapes), lambda xy: np.add(xy, (x0, y0)))
    buildings = Buildings(footprints, np.full(len(shapes), 9.0), np.array(["b"] * len(shapes)))
    area = Area(Frame(32631, 3), buildings=buildings)
    tracer = Tracer(
        area, MastSurroundings(area, Mount(x0, y0, 2, 2)), reach_m=100, expected_paths=10**6
    )
    paths = tracer.trace(np.array([x0 + target[0]]), np.array([y0 + target[1]]), 2)
    assert paths.building_depth_m[0] == pytest.approx(depth_m / 0.9996, abs=1e-4)
    assert paths.path_class[0] == (2 if depth_m else 1)


def test_the_roof_under_a_rooftop_antenna_blocks_the_street_below():
    site, roof = W.site(height_m=2, height_ref="roof"), W.layer((-10, -10, 10, 10), height=20)
    edge = 10 * (22 - 1.5) / 2
    result = classify([(0, 0), (edge - 1, 0), (edge + 1, 0)], site, buildings=roof)
    assert result.path_class.tolist() == ["NLOS-building", "NLOS-building", "LOS"]
    assert result.indoor.tolist() == [True, False, False]


def test_a_receiver_above_a_roof_is_outdoors():
    row = classify([(55, 0)], rx_height_m=12, buildings=W.layer((50, -9, 60, 9), height=10)).iloc[0]
    assert (row.path_class, row.indoor) == ("LOS", False)


def test_roof_is_level_above_the_ground_at_its_centroid(tmp_path):
    dem = W.dem(tmp_path / "d.tif", lambda x, y: 100 + 0.2 * x)
    # The roof is at 120 + 5 m, which a receiver 1.5 m up passes at x = 117.5.
    result = classify([(117, 0), (118, 0)], buildings=W.layer((70, -9, 130, 9), height=5), dem=dem)
    assert result.indoor.tolist() == [True, False]


def test_class_order_is_building_terrain_tree(tmp_path):
    layers = {
        "buildings": W.layer((50, -5, 60, 5), height=40),
        "dem": W.dem(tmp_path / "d.tif", lambda x, y: 40 * (x == 100)),
        "trees": W.layer(shapely.Point(180, 0), height=20),
    }
    for expected in ("NLOS-building", "NLOS-terrain", "NLOS-tree"):
        assert classify([(200, 0)], **layers).path_class[0] == expected
        layers.pop(next(iter(layers)))


def test_a_canopy_follows_the_ground(tmp_path):
    dem = W.dem(tmp_path / "d.tif", lambda x, y: 0.3 * x)
    wood = W.layer((50, -50, 150, 50), height=5)
    for height_m, depth_m in ((4.9, 100 * 1.09**0.5), (5.1, 0)):
        result = classify([(200, 0)], W.site(height_m=height_m), height_m, trees=wood, dem=dem)
        assert result.foliage_depth_m[0] == pytest.approx(depth_m, abs=0.01)


def test_zero_distance_is_finite():
    assert np.isfinite(geoplan.predict(W.site(), W.points((0, 0))).rx_dbm).all()
    result = geoplan.predict(W.site(), W.points((0, 0)), model="quito")
    assert (result.distance_m[0], result.path_class[0], result.in_range[0]) == (0, "LOS", False)
    assert result.path_loss_db[0] == pytest.approx(31.95 + 20 * np.log10(24.5), abs=0.01)
    assert np.isfinite(result.select_dtypes("number")).all().all()


def test_fresnel_clearance_over_flat_ground():
    result = geoplan.classify(W.site(height_m=10), W.points((400, 0)), rx_height_m=10)
    assert result.fresnel_clearance[0] == pytest.approx(10 / np.sqrt(0.31758 * 100), rel=1e-4)


def test_diffraction_matches_the_itu_reference(shared, tmp_path):
    rows = pd.read_csv(shared / "models/vectors/p526_knife_edge.csv").query("form == 'approx'")
    for row in rows.itertuples():
        wall = W.layer((row.d1_m - 0.005, -9, row.d1_m + 0.005, 9), height=200 + row.h_m)
        site = W.site(height_m=200, frequency_mhz=row.f_mhz)
        result = classify([(row.d1_m + row.d2_m, 0)], site, 200, buildings=wall)
        assert result.diffraction_db[0] == pytest.approx(row.expected_db, abs=0.02)


def test_antenna_near_a_facade_is_moved_outside():
    buildings = W.layer((-20, -20, 2, 20), height=30, name="Town hall")
    with pytest.warns(geoplan.GeoplanWarning, match="Site s.*Town hall.*wall-mounted"):
        result = classify([(50, 0), (-50, 0)], buildings=buildings)
    assert result.path_class.tolist() == ["LOS", "NLOS-building"]
    assert result.distance_m[0] == pytest.approx(47.7, abs=0.01)


def test_a_party_wall_is_no_facade():
    buildings = W.layer((-20, -20, 2, 20), (2, -20, 20, 20), height=30, name=["A", "B"])
    result = classify([(50, 0)], buildings=buildings)
    assert result.path_class[0] == "NLOS-building"
    assert "inside building 'A'" in said(result) and "Every path" in said(result)


def test_rooftop_site_needs_a_roof():
    with pytest.raises(geoplan.InputError, match=r"Site s has height_ref 'roof', but no building"):
        classify([(50, 0)], W.site(height_ref="roof"), buildings=W.layer((20, 0, 30, 9)))
