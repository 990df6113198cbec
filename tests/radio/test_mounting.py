"""Where an antenna stands, on ground that is well above the sea."""

import pytest

import geoplan
from tests.world import World, fields_by_code

W = World()


def predicted(tmp_path, ground_m=100, **site):
    dem = W.dem(tmp_path / "dem.tif", lambda x, y: ground_m, half_m=200)
    scene = geoplan.Scene(buildings=W.layer((-10, -10, 10, 10), height=[12]), dem=dem)
    return geoplan.predict(W.site(**site), W.points((100, 0)), scene, model="hata")


def test_a_mast_on_a_roof_is_the_same_as_a_pole_of_both_heights(tmp_path):
    on_roof = predicted(tmp_path, height_m=20, height_ref="roof").rx_dbm[0]
    assert on_roof == pytest.approx(predicted(tmp_path, height_m=32).rx_dbm[0])
    assert on_roof == pytest.approx(predicted(tmp_path, height_m=132, height_ref="sea").rx_dbm[0])


@pytest.mark.parametrize(
    ("ground_m", "height_m", "doubted"),
    [(100, 120, True), (100, 95, False), (100, 185, False), (50, 85, True), (50, 70, False)],
)
def test_a_tall_mast_just_over_the_grounds_altitude_is_doubted(
    tmp_path, ground_m, height_m, doubted
):
    found = predicted(tmp_path, ground_m, height_m=height_m)
    assert ("height-may-be-altitude" in fields_by_code(found)) == doubted


def test_an_antenna_under_a_roof_is_told_the_roofs_height_above_the_ground(tmp_path):
    inside = fields_by_code(predicted(tmp_path, height_m=5))["site-inside-building"]
    assert inside["roof_m"] == pytest.approx(12)
    on_wall = fields_by_code(predicted(tmp_path, east=8, height_m=5))["site-moved-to-wall"]
    assert on_wall["moved_m"] == pytest.approx(2.3, abs=0.01)
