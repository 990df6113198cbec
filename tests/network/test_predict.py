import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoplan
from tests.world import World

W = World()


def test_link_budget():
    site = W.site(gain_dbi=8, loss_db=2, azimuth_deg=90, beamwidth_deg=60, tilt_deg=0, height_m=2)
    points = pd.DataFrame({"distance_m": 100, "azimuth_deg": [90, 120, 270]})
    result = geoplan.predict(site, points, model="free-space", rx_height_m=2, rx_gain_dbi=3)
    np.testing.assert_allclose(result.rx_dbm, 39 - 71.95 - np.array([0, 3, 30]), atol=0.01)


def test_rows_keep_their_order_index_crs_and_columns():
    points = W.points((300, 0), (100, 0), (100, 0), note=["a", "b", "c"], rx_dbm=[-1, -2, -3])
    frame = gpd.GeoDataFrame(points, geometry=gpd.points_from_xy(points.lon, points.lat), crs=4326)
    frame = frame.to_crs(3857).set_axis([7, 3, 3])
    before = frame.copy()
    result = geoplan.predict(W.site(), frame)
    assert (result.index.tolist(), result.crs) == ([7, 3, 3], frame.crs)
    assert result.note.tolist() == ["a", "b", "c"]
    assert result.input_rx_dbm.tolist() == [-1, -2, -3]
    np.testing.assert_allclose(result.distance_m, [300, 100, 100], atol=0.002)
    pd.testing.assert_frame_equal(frame, before)


def test_best_server_is_the_strongest_unless_a_site_is_named():
    sites = pd.concat([W.site(id="near", power_dbm=0), W.site(400, id="loud")])
    points = W.points((100, 0), (100, 0), site_id=["", "near"])
    assert geoplan.predict(sites, points).site_id.tolist() == ["loud", "near"]


def test_a_given_class_is_used_when_there_is_no_scene():
    points = pd.DataFrame({"distance_m": 140, "path_class": ["NLOS-building", "", "nlos_tree"]})
    result = geoplan.predict(W.site(), points, model="quito")
    np.testing.assert_allclose(result.path_loss_db, [80.30, 79.34, 82.35], atol=0.006)


def test_link_is_a_row_of_predict():
    scene = geoplan.Scene(buildings=W.layer((50, -9, 60, 9), height=25))
    point = W.points((120, 5))
    row = geoplan.predict(W.site(gain_dbi=5), point, scene).iloc[0]
    link = geoplan.link(W.site(gain_dbi=5), scene, lat=point.lat[0], lon=point.lon[0])
    for name in ("path_class", "rx_dbm", "diffraction_db", "building_depth_m", "in_range"):
        assert getattr(link, name) == row[name]
    assert sum(link.budget_db.values()) == pytest.approx(link.rx_dbm)
    ((along, _, top),) = link.profile.buildings
    np.testing.assert_allclose([along[0], along[-1], top[0]], [50.04, 60.05, 25], atol=0.01)
    labels = [text.get_text() for text in geoplan.plot_link(link).legends[0].texts]
    assert labels == ["Ground", "Buildings", "First Fresnel zone", "Ray"]


@pytest.mark.parametrize(
    ("model", "least_db"), [("plane-earth", 3), ("microcell", 1.5), ("auto", 0.5)]
)
def test_a_given_class_counts_in_a_physical_model_too(model, least_db):
    points = pd.DataFrame({"distance_m": 300, "path_class": ["LOS", "tree", "building", "terrain"]})
    clear, *blocked = geoplan.predict(W.site(), points, model=model).path_loss_db
    assert min(blocked) > clear + least_db
