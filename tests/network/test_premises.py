"""Premises, against `predict` by brute force and against similar triangles."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from geoplan.network.premises import serving as module
from tests.world import World, said

W = World()
LTE = {"technology": "lte", "frequency_mhz": 3600, "bandwidth_mhz": 20}


def town(seed=0):
    rng = np.random.default_rng(seed)
    corners = [(x, y) for x in range(30, 200, 35) for y in range(-50, 60, 35)]
    boxes = [(x, y, x + rng.uniform(6, 12), y + rng.uniform(6, 12)) for x, y in corners]
    return W.layer(*boxes, height_m=rng.uniform(3, 16, len(boxes)))


def two_sites(**columns):
    sites = [W.site(id="a", height_m=9), W.site(240, 10, id="b", height_m=7)]
    return pd.concat(sites, ignore_index=True).assign(**LTE | {"power_dbm": 5} | columns)


def at(sites, scene, lat, lon, height_m, **options):
    points = pd.DataFrame({"lat": lat, "lon": lon, "rx_height_m": height_m})
    return geoplan.predict(sites, points.assign(rx_height_ref="roof"), scene, **options)


def brute_force(sites, scene, footprint, heights_m, **options):
    """The greatest level at each height, over a lattice on a box's roof."""
    west, south, east, north = footprint.buffer(-0.26).bounds
    x, y = np.meshgrid(np.linspace(west, east, 15), np.linspace(south, north, 15))
    spots = W.points(*zip(x.ravel(), y.ravel(), strict=True))
    spots = spots.merge(pd.Series(heights_m, name="h"), how="cross")
    found = at(sites, scene, spots.lat, spots.lon, spots.h, **options)
    return found.rx_dbm.groupby(spots.h).max()


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    dem = W.dem(
        tmp_path_factory.mktemp("dem") / "dem.tif", lambda x, y: 3 * np.sin(x / 40), 20, 1200
    )
    return geoplan.Scene(buildings=town(), dem=dem)


@pytest.mark.slow
def test_each_row_is_predict_at_its_spot_and_no_spot_is_better(hilly):
    sites = two_sites()
    found = geoplan.premises(sites, hilly, threshold_dbm=-78)
    again = at(sites, hilly, found.spot_lat, found.spot_lon, 2.0)
    for name in ("rx_dbm", "rsrp_dbm", "sinr_db", "fresnel_clearance", "downlink_mbps"):
        np.testing.assert_allclose(found[name], again[name], atol=1e-3)
    assert found.site_id.tolist() == again.site_id.tolist()
    assert found.path_class.tolist() == again.path_class.tolist()
    np.testing.assert_allclose(found.margin_db, found.rx_dbm + 78)
    assert shapely.contains_xy(found.geometry.array, found.spot_lon, found.spot_lat).all()
    best = [brute_force(sites, hilly, shape, [2.0]).item() for shape in town().geometry]
    assert (found.rx_dbm > np.array(best) - 0.2).all()


@pytest.mark.slow
def test_no_lower_mast_serves_anywhere_on_the_roof(hilly):
    sites = two_sites(power_dbm=15)
    found = geoplan.premises(sites, hilly, threshold_dbm=-72, max_mast_m=12)
    masts = found[found.mast_height_m.notna()]
    assert len(masts) >= 3 and not masts.served.any() and found.served.any()
    there = at(sites, hilly, masts.mast_lat, masts.mast_lon, masts.mast_height_m)
    assert (there.rx_dbm >= -72 - 1e-6).all()
    assert there.site_id.tolist() == masts.mast_site_id.tolist()
    for row in found[~found.served].itertuples():
        levels = brute_force(sites, hilly, town().geometry[row.Index], np.arange(2.2, 12.1, 0.2))
        lowest_m = min(levels.index[levels >= -72], default=np.inf)
        assert np.nan_to_num(row.mast_height_m, nan=np.inf) <= lowest_m + 0.11


SIGHT = {"model": {"LOS": "free-space", "NLOS-building": lambda distance_m: 150 + 0 * distance_m}}


def test_a_mast_just_sees_over_a_wall():
    # From 10 m, over a top of 14 m at 50 m, the ray is at 18.02 m where the roof of 6 m begins.
    buildings = W.layer((50, -40, 52, 40), (100, -4, 110, 4), height_m=[14, 6])
    job = (W.site(height_m=10), geoplan.Scene(buildings=buildings))
    house = geoplan.premises(*job, **SIGHT).iloc[1]
    assert (house.served, house.service, house.mast_height_m) == (False, "mast", 12.1)
    house = geoplan.premises(*job, max_mast_m=12, **SIGHT).iloc[1]
    assert house.service == "none" and np.isnan(house.mast_height_m)


def test_the_best_spot_is_found_in_a_narrow_gap():
    walls = (50, -40, 52, 1.0), (50, 1.9, 52, 40)
    scene = geoplan.Scene(buildings=W.layer(*walls, (100, -15, 120, 15), height_m=[30, 30, 6]))
    house = geoplan.premises(W.site(height_m=10), scene, **SIGHT).iloc[2]
    assert house.served and house.path_class == "LOS" and np.isnan(house.mast_height_m)


@pytest.mark.slow
def test_a_mast_is_found_where_a_taller_one_would_leave_the_beam():
    beam = {"antenna": "sector", "azimuth_deg": 90, "vertical_beamwidth_deg": 4, "tilt_deg": 0}
    sites = W.site(height_m=15, **beam)
    scene = geoplan.Scene(buildings=W.layer((40, -3, 46, 3), height_m=[5]))
    levels = brute_force(
        sites, scene, shapely.box(40, -3, 46, 3), np.arange(21, 301) / 10, model="free-space"
    )
    serving_m = levels.index[levels >= -35]
    assert 8 < serving_m.min() < serving_m.max() < 12
    found = geoplan.premises(sites, scene, model="free-space", threshold_dbm=-35)
    assert found.mast_height_m.item() == serving_m.min()


def test_a_rate_is_judged_both_ways_with_the_fade_margin():
    sites, scene = two_sites(power_dbm=20), geoplan.Scene(buildings=town())
    radio = {"reliability": 0.9, "client": geoplan.Receiver(power_dbm=5, beamwidth_deg=90)}
    found = geoplan.premises(sites, scene, min_downlink_mbps=15, min_uplink_mbps=3, **radio)
    again = at(sites, scene, found.spot_lat, found.spot_lon, 2.0, **radio)
    fast_down, fast_up = again.downlink_mbps >= 15, again.uplink_mbps >= 3
    assert (fast_down & ~fast_up).any() and found.served.any()
    assert found.served.tolist() == (fast_down & fast_up).tolist() == list(found.margin_db >= 0)
    beyond = geoplan.premises(sites, scene, min_downlink_mbps=900, max_mast_m=4)
    assert beyond.margin_db.isna().all() and (beyond.service == "none").all()


def test_the_site_that_serves_is_named_though_another_is_stronger():
    lora = W.site(0, 5, id="lora", technology="lora", frequency_mhz=915, power_dbm=-45)
    sites = pd.concat([W.site(id="lte", power_dbm=-15, **LTE), lora], ignore_index=True)
    scene = geoplan.Scene(buildings=W.layer((100, 0, 110, 10), height_m=[5]))
    row = geoplan.premises(sites, scene, model="free-space").iloc[0]
    assert (row.served, row.site_id) == (True, "lora")
    assert row.margin_db == pytest.approx(row.rx_dbm + 123)


def test_indoors_is_a_phone_in_the_middle_of_the_ground_floor():
    sites, scene = two_sites(power_dbm=30), geoplan.Scene(buildings=town())
    found = geoplan.premises(sites, scene, client="rooftop-terminal", reliability=0.9)
    inside = geoplan.predict(sites, town().centroid, scene, client="phone", reliability=0.9)
    same = found.indoor_site_id == inside.site_id
    np.testing.assert_allclose(found.indoor_rx_dbm[same], inside.rx_dbm[same], atol=1e-3)
    assured_dbm = inside.rx_dbm - 1.28155 * inside.sigma_db
    np.testing.assert_allclose(found.indoor_margin_db[same], assured_dbm[same] + 82, atol=1e-3)
    assert same.mean() > 0.8 and 0 < found.indoor_served.sum() < len(found)
    assert list(found.service == "indoors") == list(found.indoor_margin_db >= 0)


def test_footprints_keep_their_columns_and_are_chosen_by_their_centres():
    boxes = (20, 0, 30, 10), (94, 0, 104, 4), (97, 10, 107, 14), (40, 0, 50, 10)
    buildings = W.layer(*boxes, ref=["007", "b", "c", "d"], Served="?", building=[*"yyy", "no"])
    scene = geoplan.Scene(buildings=buildings)
    found = geoplan.premises(W.site(), scene, radius_m=100)
    assert found.ref.tolist() == ["007", "b"] and (found.input_Served == "?").all()
    assert geoplan.premises(W.site(), scene, area=W.layer((90, 8, 120, 20))).ref.tolist() == ["c"]


def test_a_podium_is_not_served_from_the_tower_on_it():
    boxes = (50, -40, 52, 40), (100, -10, 120, 10), (105, -5, 115, 5)
    scene = geoplan.Scene(buildings=W.layer(*boxes, height_m=[14, 4, 40]))
    assert geoplan.premises(W.site(height_m=10), scene, **SIGHT).served.tolist() == [1, 0, 1]


def test_a_building_drawn_in_parts_is_one_row_with_all_its_roofs():
    boxes = (50, -40, 52, 40), (100, -10, 120, 10), (100, -10, 110, 10), (110, -10, 120, 10)
    tags = {"building": ["yes", "yes", "", ""], "building:part": ["", "", "yes", "yes"]}
    scene = geoplan.Scene(buildings=W.layer(*boxes, height_m=[14, 40, 4, 40], **tags))
    found = geoplan.premises(W.site(height_m=10), scene, **SIGHT)
    assert found.index.tolist() == [0, 1] and found.served.all()
    at_door = geoplan.premises(W.site(height_m=10), scene, addresses=W.points((101, 0)), **SIGHT)
    assert at_door.rx_dbm.item() == pytest.approx(found.rx_dbm[1])


def test_addresses_take_their_buildings_and_keep_their_rows():
    scene = geoplan.Scene(buildings=W.layer((500, 0, 520, 10), height_m=[8]))
    addresses = W.points((515, 5), (523, 5), (600, 5), (510, 5), (510, 5), site=[*"vwxyz"])
    addresses["rx_height_m"] = [None, None, None, 6, 3]
    addresses["rx_height_ref"] = ["", "", "", "roof", "ground"]
    found = geoplan.premises(W.site(), scene, addresses=addresses.set_axis([9, 7, 5, 3, 1]))
    assert found.index.tolist() == [9, 7, 5, 3, 1] and found.site.tolist() == [*"vwxyz"]
    assert found.lat.tolist() == addresses.lat.tolist()
    assert found.rx_height_ref.tolist() == ["roof", "roof", "ground", "roof", "ground"]
    assert found.rx_height_m.tolist() == [2, 2, 2, 6, 3]
    assert found.indoor_served.isna().tolist() == [False, False, True, False, False]
    assert (
        found.rx_dbm[9]
        == found.rx_dbm[7]
        == geoplan.premises(W.site(), scene, radius_m=600).rx_dbm[0]
    )
    spots = found[["rx_height_m", "rx_height_ref"]].assign(lat=found.spot_lat, lon=found.spot_lon)
    np.testing.assert_allclose(geoplan.predict(W.site(), spots, scene).rx_dbm, found.rx_dbm)
    assert "1 address had no building within 5 m" in said(found)


def test_addresses_need_no_buildings():
    found = geoplan.premises(W.site(), addresses=W.points((100, 0)), threshold_dbm=0)
    assert found.service.tolist() == ["none"] and found.rx_height_ref.tolist() == ["ground"]


def test_no_result_depends_on_the_blocks(monkeypatch):
    job = (two_sites(), geoplan.Scene(buildings=town()))
    whole = geoplan.premises(*job, model="umi")
    monkeypatch.setattr(module, "_BLOCK", 7)
    pd.testing.assert_frame_equal(geoplan.premises(*job, model="umi"), whole)


def test_coverage_above_the_roofs_agrees():
    scene = geoplan.Scene(buildings=W.layer((40, -10, 60, 10), height_m=[12]))
    client = geoplan.Receiver(2, height_ref="roof")
    mapped = geoplan.coverage(W.site(), scene, radius_m=70, resolution_m=1, client=client)
    row = geoplan.premises(W.site(), scene).to_crs(mapped.crs).iloc[0]
    col, line = ~mapped.transform * (row.geometry.centroid.x, row.geometry.centroid.y)
    middle = W.points((50, 0))
    expected_dbm = at(W.site(), scene, middle.lat, middle.lon, 2.0).rx_dbm.item()
    assert mapped.rx_dbm[int(line), int(col)] == pytest.approx(expected_dbm, abs=0.2)
    assert not mapped.indoor.any() and row.rx_dbm > expected_dbm


@pytest.mark.parametrize(
    ("buildings", "options", "message"),
    [
        (None, {}, "no footprints"),
        (town(), {"radius_m": 5}, "no footprint within 5 m"),
        (town(), {"max_mast_m": -1}, "max_mast_m="),
        (town(), {"indoor_client": "toaster"}, "no client 'toaster'"),
        (town(), {"addresses": pd.DataFrame({"lat": [None], "lon": [None]})}, "is blank"),
        (town(), {"addresses": pd.DataFrame({"lat": [W.lon], "lon": [W.lat]})}, "look swapped"),
    ],
)
def test_bad_input_is_refused(buildings, options, message):
    with pytest.raises(geoplan.InputError, match=message):
        geoplan.premises(W.site(), geoplan.Scene(buildings=buildings), **options)


def test_the_indoor_budget_is_the_indoor_clients_and_not_the_roofs():
    world = World()
    site = world.site(technology="lte", frequency_mhz=1800, power_dbm=26)
    scene = geoplan.Scene(buildings=world.layer((300, -10, 320, 10), height=[9]))
    dish = geoplan.Receiver(2, 19, power_dbm=30, noise_figure_db=1)
    phone = geoplan.Receiver(1.2, -2, power_dbm=5, noise_figure_db=9)
    asked = {"client": dish, "indoor_client": phone, "min_downlink_mbps": 0.5, "max_mast_m": 0}
    row = geoplan.premises(site, scene, **asked).iloc[0]
    alone = geoplan.predict(site, world.points((310, 0)), scene, client=phone).iloc[0]
    assert alone.indoor and 0 < alone.uplink_mbps < 20 and 0 < alone.downlink_mbps < 20
    for name in ("rx_dbm", "downlink_mbps", "uplink_mbps"):
        assert row[f"indoor_{name}"] == pytest.approx(alone[name], abs=0.01)
