"""A hill is counted once, and a map does not turn with the grid."""

import numpy as np
import pytest

import geoplan
from tests.world import World

W = World()


def ridge(tmp_path, height_m):
    def altitude_m(x, y):
        return 100 + height_m * np.maximum(1 - np.abs(x - 300) / 40, 0)

    return W.dem(tmp_path / "ridge.tif", altitude_m, cell_m=5, half_m=700)


@pytest.mark.parametrize("model", ["multipath", "microcell"])
@pytest.mark.parametrize("environment", ["open", "suburban"])
def test_a_shed_that_just_tops_a_ridge_adds_little_to_the_ridge(tmp_path, model, environment):
    far_off = (0, 600, 5, 605)
    site = W.site(height_m=15, frequency_mhz=1800)
    job = {"dem": ridge(tmp_path, 30), "environment": environment}
    results = []
    for shed in ([], [(299, -300, 301, 300)]):
        scene = geoplan.Scene(buildings=W.layer(far_off, *shed, height=0.5), **job)
        results.append(geoplan.predict(site, W.points((600, 0)), scene, model=model).iloc[0])
    assert [each.path_class for each in results] == ["NLOS-terrain", "NLOS-building"]
    assert results[1].path_loss_db == pytest.approx(results[0].path_loss_db, abs=2)


@pytest.mark.parametrize("environment", ["open", "suburban"])
def test_a_ridge_costs_no_more_than_its_broad_edge(tmp_path, environment):
    """ITU-R P.526: a knife edge, and up to 10 dB more for a real obstacle's breadth."""
    site = W.site(height_m=15, frequency_mhz=1800)
    buildings = W.layer((0, 600, 5, 605), height=[3])
    losses_db = []
    for height_m in (0, 19):
        scene = geoplan.Scene(
            buildings=buildings, dem=ridge(tmp_path, height_m), environment=environment
        )
        row = geoplan.predict(site, W.points((600, 0)), scene, rx_height_m=5).iloc[0]
        losses_db.append(row.path_loss_db)
    v = (19 - 10) * np.sqrt(2 / 0.1666 * (2 / 300))
    edge_db = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)
    assert edge_db - 3 < losses_db[1] - losses_db[0] < edge_db + 10


@pytest.mark.parametrize("model", ["multipath", "microcell"])
def test_the_paths_round_a_block_leave_by_true_north(model):
    """At 70° north and the edge of a UTM zone, grid north is 2.8° off. The beam's edge is steep."""

    def level_dbm(world):
        blocks = world.layer((-60, 20, 15, 150), (45, -60, 70, 250), height=[40, 40])
        site = world.site(30, -20, height_m=6, frequency_mhz=3600, azimuth_deg=22, beamwidth_deg=25)
        site["vertical_beamwidth_deg"] = 60
        scene = geoplan.Scene(buildings=blocks, environment="open")
        points = world.points((8, 170), (0, 180), (10, 160))
        return geoplan.predict(site, points, scene, model=model).rx_dbm

    on_meridian = level_dbm(World(70, 21))
    for lon in (18.05, 23.95):
        np.testing.assert_allclose(level_dbm(World(70, lon)), on_meridian, atol=1)


def test_scatter_crosses_a_ridge_with_one_edges_loss(tmp_path):
    """Both ends stand at the scatterers' height, so the ridge hides them as it does the ray."""
    site = W.site(height_m=5, frequency_mhz=3600)
    buildings = W.layer((0, 600, 5, 605), height=[3])
    levels_dbm = []
    for height_m in (9, 14):
        scene = geoplan.Scene(buildings=buildings, dem=ridge(tmp_path, height_m))
        lon, lat = W.lonlat(600, 0)
        paths = geoplan.link(site, scene, lat=lat, lon=lon, rx_height_m=5).paths
        levels_dbm.append({path["way"]: path["rx_dbm"] for path in paths})
    v = (np.array([9, 14]) - 5) * np.sqrt(2 / 0.08328 * (2 / 300))
    low_db, high_db = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)
    # The straight path has the same edge, so the two fall together.
    for way in ("scatter", "direct"):
        fall_db = levels_dbm[0][way] - levels_dbm[1][way]
        assert high_db - low_db - 0.5 < fall_db < high_db - low_db + 1


def test_a_links_reflections_share_their_power_by_true_north():
    def reflections_dbm(world):
        walls = world.layer((-45, -50, -30, 200), (30, -50, 45, 200), (-5, 55, 5, 65), height=40)
        site = world.site(height_m=6, frequency_mhz=3600, azimuth_deg=0, beamwidth_deg=40)
        lon, lat = world.lonlat(0, 120)
        link = geoplan.link(
            site, geoplan.Scene(buildings=walls, environment="open"), lat=lat, lon=lon
        )
        return [path["rx_dbm"] for path in link.paths if path["reflections"] == 1][:2]

    for lon in (18.05, 23.95):
        one_wall_dbm, other_wall_dbm = reflections_dbm(World(70, lon))
        assert one_wall_dbm == pytest.approx(other_wall_dbm, abs=1)
