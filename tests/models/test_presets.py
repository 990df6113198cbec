import re

import numpy as np
import pytest
import shapely

import geoplan
from geoplan.models.catalogue import PRESETS
from geoplan.models.equation import FROM_TOWN
from tests.world import World, said

W = World()
DISTANCES = np.geomspace(12, 550, 25)


def loss(model, site, **layers):
    points = W.points(*[(d, 0) for d in DISTANCES])
    return geoplan.predict(site, points, geoplan.Scene(**layers, environment="open"), model=model)


@pytest.mark.parametrize("model", PRESETS)
@pytest.mark.parametrize(("height_m", "frequency_mhz"), [(26, 944), (2.5, 2400), (9, 5800)])
def test_guards(tmp_path, model, height_m, frequency_mhz):
    site = W.site(height_m=height_m, frequency_mhz=frequency_mhz)
    # The obstacles below must not change the town's sizes as well.
    model += "".join(f":{size}=9" for size in FROM_TOWN if size in PRESETS[model].options)
    clear = loss(model, site).path_loss_db
    assert model == "two-ray" or (np.diff(clear) > 0).all()
    ridge = W.dem(tmp_path / "d.tif", lambda x, y: 40 * (x == 5), cell_m=5)
    for path_class, least_db, layers in (
        ("NLOS-building", 0, {"buildings": W.layer((5, -9, 8, 9), height=40)}),
        ("NLOS-tree", 0, {"trees": W.layer(shapely.Point(6, 0), height=40)}),
        ("NLOS-terrain", -np.inf if model == "longley-rice" else 6, {"dem": ridge}),
        ("NLOS-building", 12, {"buildings": W.layer((5, -9, 600, 9), height=40)}),
    ):
        blocked = loss(model, site, **layers)
        assert set(blocked.path_class) == {path_class}
        assert (blocked.path_loss_db >= clear + least_db - 1e-9).all()


def test_quito_preset_takes_the_line_of_each_class():
    points = W.points((70, 0), (140, 0), (350, 0))
    for printed, layers in (
        ([72.65, 80.30, 100.36], {"buildings": W.layer((5, -9, 8, 9), height=40)}),
        ([76.17, 82.35, 90.50], {"trees": W.layer(shapely.Point(6, 0), height=40)}),
    ):
        result = geoplan.predict(W.site(), points, geoplan.Scene(**layers), model="quito")
        np.testing.assert_allclose(result.path_loss_db, printed, atol=0.006)
        assert result.in_range.all()


def test_a_hill_adds_its_loss_behind_a_building_too(tmp_path):
    wall = W.layer((5, -9, 8, 9), height=40)
    hill = W.dem(tmp_path / "d.tif", lambda x, y: 40 * (x == 100))
    flat, hilly = (
        loss("quito", W.site(), buildings=wall, dem=dem).iloc[-1] for dem in (None, hill)
    )
    assert hilly.path_class == "NLOS-building"
    assert hilly.path_loss_db > flat.path_loss_db + 20


def test_cuenca_adds_loss_for_what_it_never_measured():
    site = W.site(height_m=2.5, frequency_mhz=2400)
    clear = loss("cuenca", site).path_loss_db
    walled = loss("cuenca", site, buildings=W.layer((5, -9, 10, 9))).path_loss_db
    wooded = loss("cuenca", site, trees=W.layer((1, -9, 11, 9))).path_loss_db
    assert (walled - clear > 10).all()
    np.testing.assert_allclose(wooded - clear, 0.45 * 2.4**0.284 * 10, atol=0.03)


@pytest.mark.parametrize(
    ("frequency_mhz", "height_m", "study"),
    [(944, 26, "quito"), (2437, 2.5, "cuenca"), (5800, 1, "cuenca"), (2437, 9, None)],
)
def test_auto_takes_multipath_and_mentions_a_matching_study(frequency_mhz, height_m, study):
    site = W.site(frequency_mhz=frequency_mhz, height_m=height_m)
    found = loss("auto", site)
    assert found.attrs["sites"][0]["model"] == "multipath"
    assert found.path_loss_db.equals(loss("multipath", site).path_loss_db)
    assert re.findall(r"give model='(\w+)'", said(found)) == ([study] if study else [])


def test_use_outside_the_range_is_flagged():
    result = loss("quito", W.site())
    assert result.in_range.tolist() == ((DISTANCES >= 70) & (DISTANCES <= 350)).tolist()
    assert "extrapolated" in said(result)
    result = loss("quito", W.site(frequency_mhz=2400))
    assert not result.in_range.any()
    assert "2400 MHz is outside 928-960 MHz" in said(result)
