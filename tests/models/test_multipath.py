"""The default model, against published models and the figures that they give."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan import models
from geoplan.radio.gases import gas_loss_db_km
from tests.scenes import W, block_grid, excess_db, friis_db, lattice, predict, scene_of
from tests.world import said

DISH = {"rx_height_m": 10, "rx_gain_dbi": 23}
OPEN = geoplan.Scene(environment="open")
FAR_AWAY = [(-9, 3000, 9, 3009), (-9, -3009, 9, -3000)]


def east(*distances_m):
    return [(distance_m, 0) for distance_m in distances_m]


def knife_edge_db(above_ray_m, before_m, after_m, mhz):
    """ITU-R P.526, equations 26 and 31."""
    v = above_ray_m * np.sqrt(2 * mhz / 299.79 * (1 / before_m + 1 / after_m))
    return 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)


# Dishes


@pytest.mark.parametrize("tops_m", [[(400, 26)], [(300, 30), (800, 19)], [(500, 19.5)]])
def test_a_blocked_dish_has_the_whole_loss_of_p526(tops_m):
    """The last wall is under the ray, but inside its first Fresnel zone."""
    walls = scene_of([(x, -90, x + 0.01, 90) for x, _ in tops_m], [top for _, top in tops_m])
    found = predict(east(1000), walls, height_m=30, frequency_mhz=5800, **DISH)
    x_m, z_m = np.transpose([(0, 30), *tops_m, (1000, 10)])
    assert excess_db(found, 5800)[0] == pytest.approx(
        models.bullington_loss(x_m, z_m, 5800), abs=0.4
    )


def test_a_dish_has_the_whole_loss_of_mapped_foliage_up_to_that_of_a_wood():
    def loss_db(depth_m):
        scene = geoplan.Scene(trees=W.layer((50, -50, 50 + depth_m, 50), height=[20]))
        return excess_db(
            predict(east(700), scene, height_m=10, frequency_mhz=1852.2, **DISH), 1852.2
        )

    assert loss_db(10) == pytest.approx(0.45 * 1.8522**0.284 * 10, abs=0.1)  # Weissberger
    assert loss_db(400) == pytest.approx(29.0, abs=0.1)  # P.833's greatest loss


def test_a_low_dish_far_away_has_the_loss_of_plane_earth():
    found = predict(east(1900), height_m=6, frequency_mhz=900, rx_height_m=2, rx_gain_dbi=15)
    assert found.path_loss_db[0] == pytest.approx(40 * np.log10(1900) - 20 * np.log10(12), abs=0.2)


def test_a_dish_has_its_gain_only_for_a_reflection_in_its_beam():
    """A tower hides the mast. One wall is 6 degrees off the line to it, and the other 39."""
    site = {"height_m": 10, "frequency_mhz": 5800, "rx_height_m": 6}

    def dish_over_omni_db(wall_m):
        scene = scene_of([(95, -2, 105, 2), (-50, wall_m, 250, wall_m + 9)], 60, environment="open")
        omni, dish = (predict(east(200), scene, rx_gain_dbi=g, **site).rx_dbm[0] for g in (0, 19))
        return dish - omni

    assert dish_over_omni_db(10.5) == pytest.approx(19 - 12 * (6 / 19.8) ** 2, abs=0.7)
    assert dish_over_omni_db(80) == pytest.approx(19 - 25, abs=0.7)


def test_between_a_phone_and_a_dish_the_gain_has_no_cliff():
    site = {"height_m": 20, "frequency_mhz": 3500}
    loss_db = [
        predict(east(600), rx_gain_dbi=gain_dbi, **site).path_loss_db[0]
        for gain_dbi in (0, 8, 8.5, 11, 13.5, 14.1, 25)
    ]
    assert loss_db[0] == loss_db[1] and loss_db[5] == loss_db[6]
    assert loss_db[3] == pytest.approx((loss_db[0] + loss_db[6]) / 2, abs=2)
    assert np.all(np.diff(loss_db) <= 0) and loss_db[1] - loss_db[2] < 3


@pytest.mark.parametrize("gain_dbi", [0, 19])
def test_a_roof_behind_a_block_does_not_beat_a_clear_bungalow(gain_dbi):
    site, roof = {"height_m": 30, "frequency_mhz": 5745}, (1990, -8, 2010, 8)
    clear = predict(east(2000), scene_of([roof], 4), rx_height_m=6, rx_gain_dbi=gain_dbi, **site)
    behind = scene_of([roof, (1900, -60, 1920, 60)], [8, 30])
    blocked = predict(east(2000), behind, rx_height_m=10, rx_gain_dbi=gain_dbi, **site)
    assert clear.rx_dbm[0] - blocked.rx_dbm[0] > (25 if gain_dbi else 10)


# Clutter


def test_open_country_is_free_space_and_then_plane_earth():
    found = predict(east(15, 200, 1500), OPEN, height_m=8)
    plane_db = 40 * np.log10(1500) - 20 * np.log10(8 * 1.5)
    expected_db = [friis_db(np.hypot(15, 6.5), 944), friis_db(200, 944), plane_db]
    np.testing.assert_allclose(found.path_loss_db, expected_db, atol=0.1)


def clear_excess_db(xy, shapes=FAR_AWAY, trees=None, **options):
    """The scene has a layer of buildings, but none near the paths unless it is given some."""
    site = {"height_m": options.pop("height_m", 6), "frequency_mhz": options.pop("mhz", 3500)}
    rx_height_m = options.pop("rx_height_m", 1.5)
    scene = scene_of(shapes, 8, trees=trees, **options)
    found = predict(xy, scene, rx_height_m=rx_height_m, **site)
    return excess_db(found, site["frequency_mhz"], site["height_m"] - rx_height_m)


def test_the_loss_of_a_clear_path_is_the_formula_of_the_manual():
    """The ray's mean height is 3.75 m, where clutter has three quarters of its density."""
    constants = geoplan.models.selection.AUTO.constants
    among_db = constants.clutter_db * 3.5**0.284 * np.log10(1 + 0.75 * (400 / 80) ** 2) / 2
    expected_db = (1 - 0.15**2) * (among_db + 2 * np.log10(400))
    assert clear_excess_db(east(400))[0] == pytest.approx(expected_db, abs=0.05)


def test_clutter_is_one_smooth_amount():
    usual_db = clear_excess_db(east(400))[0]
    for amount in (0, 0.1, 0.5, 2):
        found_db = clear_excess_db(east(400), clutter=amount)[0]
        assert found_db == pytest.approx(amount * usual_db, abs=0.05)
    assert clear_excess_db(east(400), environment="open", clutter=1)[0] == usual_db


def test_less_clutter_fills_a_shadow_less():
    def shadow_db(amount):
        behind = clear_excess_db(east(150), [(100, -300, 115, 300)], clutter=amount)
        return (behind - clear_excess_db(east(150), clutter=amount))[0]

    found_db = [shadow_db(amount) for amount in (0, 0.001, 0.1, 1)]
    assert found_db[0] == pytest.approx(knife_edge_db(5.7, 112, 38, 3500), abs=1)
    assert found_db[0] - found_db[1] < 1.5 and np.all(np.diff(found_db) < 0) and found_db[3] > 2


def test_clutter_fades_as_the_receiver_rises():
    found_db = [clear_excess_db(east(400), height_m=20, rx_height_m=h)[0] for h in (1.5, 5, 8, 10)]
    assert np.all(np.diff(found_db) < -2) and found_db[-1] == pytest.approx(0, abs=0.05)


def test_a_hidden_roof_gets_no_more_scatter_than_the_street_below_it():
    wall = [(500, -900, 501, 900)]
    found = predict(east(1000), scene_of(wall, 60), height_m=30, frequency_mhz=3500)
    raised = predict(
        east(1000), scene_of(wall, 60), height_m=30, frequency_mhz=3500, rx_height_m=12
    )
    assert 0 < raised.rx_dbm[0] - found.rx_dbm[0] < 3


def test_a_ray_from_straight_above_is_8_db_weaker_but_never_weaker_than_farther_out():
    found = predict(east(0.01, 5, 10, 20, 40), height_m=31.5)
    assert excess_db(found, 944, 30)[0] == pytest.approx(7.8 + 2 * np.log10(30), abs=0.2)
    assert np.all(np.diff(found.rx_dbm) < 1.0)


def test_mapped_canopy_replaces_the_trees_in_the_clutter():
    """Woods stand on both sides of a clear lane. They are over 30% of the ground."""
    woods = W.layer((-500, 40, 900, 500), (-500, -500, 900, -40), height=[12, 12])
    assert clear_excess_db(east(400), trees=woods) == pytest.approx(
        0.4 * clear_excess_db(east(400)), abs=0.05
    )


def test_scatter_goes_over_a_tree_that_blocks_the_ray():
    hedge = W.layer((200, -15, 220, 15), height=[12])
    foliage_db = 1.33 * 3.5**0.284 * 20**0.588
    cost_db = clear_excess_db(east(400), trees=hedge) - clear_excess_db(east(400))
    assert 0.1 * foliage_db < cost_db[0] < 0.5 * foliage_db


@pytest.mark.parametrize("mhz", [900, 3500])
@pytest.mark.parametrize(("height_m", "line"), [(6, models.umi_loss), (28, models.uma_loss)])
def test_with_no_footprints_a_city_follows_3gpp(mhz, height_m, line):
    east_m = np.array([15.0, 400, 1100, 2500])
    city = geoplan.Scene(environment="urban")
    found = predict(east(*east_m), city, height_m=height_m, frequency_mhz=mhz)
    expected_db = line(east_m, mhz, height_m, 1.5, los=False)
    np.testing.assert_allclose(found.path_loss_db[1:], expected_db[1:], atol=1.7)
    steep_db = 10 * np.log10(1 + 5 * np.sin(np.arctan2(height_m - 1.5, 15)) ** 2)
    in_view_db = line(15, mhz, height_m, 1.5, los=True)
    assert found.path_loss_db[0] == pytest.approx(in_view_db + steep_db, abs=2)


def test_with_no_footprints_a_suburb_is_near_hata():
    east_m = np.array([1000.0, 2000])
    found = predict(east(*east_m), height_m=30)
    expected_db = models.hata_loss(east_m, 944, 30, 1.5, area="suburban")
    np.testing.assert_allclose(found.path_loss_db, expected_db, atol=3)


@pytest.mark.parametrize("mhz", [900, 3500])
@pytest.mark.parametrize(("height_m", "line"), [(6, models.umi_loss), (28, models.uma_loss)])
def test_behind_the_blocks_of_a_grid_the_median_is_near_3gpp(mhz, height_m, line):
    found = predict(
        lattice(600, 37), scene_of(block_grid(), 18), height_m=height_m, frequency_mhz=mhz
    )
    found = found[(found.path_class == "NLOS-building") & ~found.indoor & (found.distance_m > 200)]
    gap_db = found.path_loss_db - line(found.distance_m, mhz, height_m, 1.5, los=False)
    assert abs(gap_db.median()) < 7


@pytest.mark.parametrize("mhz", [900, 2400, 5800])
def test_a_street_in_view_is_near_the_los_line_of_p1411(mhz):
    east_m = np.array([40.0, 100, 200])
    found = predict(east(*east_m), scene_of(block_grid(), 20), height_m=10, frequency_mhz=mhz)
    assert np.abs(found.path_loss_db - models.p1411_loss(east_m, mhz, los=True)).max() < 3


@pytest.mark.parametrize(("environment", "contrast_db"), [("open", 30), ("urban", 5)])
def test_the_signal_turns_into_a_side_street_and_not_into_a_yard(environment, contrast_db):
    scene = scene_of([b - b.buffer(-15) for b in block_grid()], 20, environment=environment)
    found = predict([(50, 15), (50, 60), (0, 50)], scene, height_m=6, frequency_mhz=3600)
    corner, farther, yard = found.rx_dbm
    assert corner - yard > contrast_db and corner - farther > 10


def test_a_sectors_back_lobe_is_deep_in_the_open_and_filled_behind_a_building():
    scene = scene_of([(-60, 50, 60, 60)], 25)

    def front_to_back_db(xy, azimuth_deg):
        front, back = (predict([xy], scene, azimuth_deg=azimuth_deg + turn) for turn in (0, 180))
        return front.rx_dbm[0] - back.rx_dbm[0]

    assert front_to_back_db((900, 0), 90) == pytest.approx(30, abs=0.5)
    assert front_to_back_db((0, 900), 0) == pytest.approx(25, abs=1)
    assert front_to_back_db((0, -60), 180) < 20  # the wall mirrors the main beam back


def test_the_amount_is_stated_and_can_be_set(run):
    usual = predict(east(300))
    assert "with a clutter of 1" in said(usual) and usual.attrs["sites"][0]["clutter"] == 1
    assert "loss for buildings and trees" in said(usual)
    assert "loss for trees, fences" in said(predict(east(300), scene_of(FAR_AWAY, 8)))
    by_scene = predict(east(300), geoplan.Scene(clutter=0.4))
    assert "The clutter is 0.4" in said(by_scene) and "taken as suburban" not in said(by_scene)
    assert predict(east(300), model="multipath:clutter=0.4").rx_dbm[0] == by_scene.rx_dbm[0]
    assert "takes no account of" in said(predict(east(300), geoplan.Scene(clutter=1), model="umi"))

    W.site().to_csv("s.csv", index=False)
    link = ("link", "s.csv", "--to", "-0.21,-78.487", "--clutter")
    assert "The clutter is 0.4" in run(*link, "0.4")
    assert "Give 0 to 3" in run(*link, "7", code=2)


# Hills


def ridge(path, top_m, cell_m=30):
    return W.dem(path, lambda x, y: top_m * np.maximum(1 - np.abs(x - 990) / 120, 0), cell_m, 2400)


@pytest.mark.parametrize(("receiver", "ray_m", "share"), [(DISH, 20.1, 1), ({}, 15.9, 0.6)])
def test_a_ridge_costs_its_knife_edge(tmp_path, receiver, ray_m, share):
    """A phone has less of it, for it also hears clutter that stands higher than it does."""
    site = {"height_m": 30, "frequency_mhz": 5800} | receiver
    behind = predict(east(2000), geoplan.Scene(dem=ridge(tmp_path / "d.tif", ray_m + 5.5)), **site)
    edge_db = knife_edge_db(5.5, 990, 1010, 5800)
    cost_db = behind.path_loss_db[0] - predict(east(2000), **site).path_loss_db[0]
    assert behind.path_class[0] == "NLOS-terrain" and share * edge_db < cost_db < edge_db + 10.5


def test_a_dems_error_widens_sigma_and_leaves_the_loss(tmp_path):
    site = {"height_m": 30, "frequency_mhz": 5800} | DISH
    coarse, fine = (
        predict(east(2000), geoplan.Scene(dem=ridge(tmp_path / f"{m}.tif", 25.6, m)), **site).iloc[
            0
        ]
        for m in (30, 5)
    )
    assert coarse.path_loss_db == pytest.approx(fine.path_loss_db, abs=0.1)

    def swing_db(error_m):
        x_m = [0, 990, 2000]
        low, high = (
            models.bullington_loss(x_m, [30, 25.6 + e, 10], 5800) for e in (-error_m, error_m)
        )
        return (high - low) / 2

    added = coarse.sigma_db**2 - fine.sigma_db**2
    assert added == pytest.approx(swing_db(3) ** 2 - swing_db(0.5) ** 2, rel=0.1)


@pytest.mark.parametrize("environment", ["open", "suburban"])
@pytest.mark.parametrize(("top_m", "mhz"), [(120, 900), (250, 2400), (150, 5800)])
def test_a_mountains_shadow_is_near_itm(tmp_path, top_m, mhz, environment):
    dem = W.dem(
        tmp_path / "d.tif", lambda x, y: top_m * np.exp(-(((x - 1300) / 350) ** 2)), 40, 3600
    )
    scene, site = geoplan.Scene(dem=dem, environment=environment), {"frequency_mhz": mhz}
    ours, itm = (predict(east(2200, 2800, 3400), scene, model=m, **site) for m in ("auto", "itm"))
    np.testing.assert_allclose(ours.path_loss_db, itm.path_loss_db, atol=10)


def test_scatter_clears_a_low_bank_beside_the_receiver(tmp_path):
    dem = W.dem(tmp_path / "d.tif", lambda x, y: 4.0 * (x == 380), 10)
    cost_db = clear_excess_db(east(400), dem=dem) - clear_excess_db(east(400))
    assert knife_edge_db(2.3, 380, 20, 3500) > 20 and 0.5 < cost_db[0] < 6


def test_scatter_bends_over_a_high_bank_from_5_m_above_both_ends(tmp_path):
    dem = W.dem(tmp_path / "d.tif", lambda x, y: 9.0 * (x == 380), 10)
    behind_db, flat_db = (clear_excess_db(east(400), height_m=1.5, dem=d) for d in (dem, None))
    assert behind_db - flat_db == pytest.approx(knife_edge_db(4, 380, 20, 3500), abs=1.5)


def test_a_hill_costs_the_same_whatever_else_is_asked_and_indoors_too(tmp_path):
    house, dem = [(1990, 10, 2010, 30)], ridge(tmp_path / "d.tif", 24)
    scene, site = scene_of(house, 8, dem=dem, environment="open"), {"frequency_mhz": 3500}
    alone = predict(east(1992), scene, **site).rx_dbm[0]
    outdoors, _, indoors = predict([(1992, 0), (500, 0), (1992, 20)], scene, **site).rx_dbm
    assert outdoors == alone and outdoors - indoors == pytest.approx(12.7 + 1, abs=1.5)


def test_a_short_path_rises_and_falls_with_its_dem(tmp_path):
    scene = geoplan.Scene(dem=W.dem(tmp_path / "d.tif", lambda x, y: 0 * x, 30))
    on_dem, flat = (predict(east(60), s, height_m=6, frequency_mhz=3500) for s in (scene, None))
    assert on_dem.sigma_db[0] == pytest.approx(flat.sigma_db[0], abs=0.01)


def test_the_earth_hides_a_far_mast():
    """Two 12 m masts see each other to 2 x 4.12 x sqrt(12) = 28.5 km, for k = 4/3."""
    found = predict(east(27_500, 29_500, 45_000), OPEN, rx_height_m=12, height_m=12)
    assert found.path_class.tolist() == ["LOS", "NLOS-terrain", "NLOS-terrain"]
    beyond_db = found.path_loss_db - (40 * np.log10(found.distance_m) - 20 * np.log10(12 * 12))
    assert 0 < beyond_db[0] < 3 and np.all(np.diff(beyond_db) > 0)


# Indoors

MALL = (100, -150, 300, 150)


@pytest.mark.parametrize("site", [{"height_m": 10}, {"height_m": 40}, {"azimuth_deg": 270}])
@pytest.mark.parametrize("hidden", [False, True])
def test_depth_costs_half_a_db_a_metre_on_every_kind_of_path(site, hidden):
    scene = scene_of([MALL, (40, -200, 50, 200)] if hidden else [MALL], 15)
    found = predict(east(99.5, 101, 110, 130), scene, frequency_mhz=3500, **site)
    outside_db, *inside_db = excess_db(found, 3500, site.get("height_m", 26) - 1.5)
    # TR 38.901's low-loss wall is 12.7 dB at 3.5 GHz.
    np.testing.assert_allclose(np.subtract(inside_db, outside_db), [13.2, 17.7, 27.7], atol=0.6)


def test_the_signal_enters_by_a_side_wall_that_it_reaches():
    """The front wall is 80 m away. The side wall is 3 m away, in a street that the mast lights."""
    scene = scene_of([(20, 6, 300, 120)], 15, environment="open")
    street, room = predict([(100, 5.5), (100, 9)], scene, height_m=6, frequency_mhz=3500).rx_dbm
    assert street - room == pytest.approx(12.7 + 1.5, abs=0.5)


def test_an_upper_floor_is_served_by_what_it_can_see():
    """A block hides the mast from the floors under 22.5 m."""
    scene = scene_of([(200, -20, 230, 20), (100, -200, 120, 200)], [45, 21.5])
    points = W.points(*[(202, 0)] * 5, rx_height_m=[1.5, 8, 15, 30, 40])
    found = geoplan.predict(W.site(height_m=20, frequency_mhz=3500), points, scene)
    loss_db = found.path_loss_db - friis_db(202, 3500)
    assert np.all(np.diff(loss_db[:4]) < 0.1) and loss_db[2] - loss_db[3] > 8
    np.testing.assert_allclose(loss_db[3:], 12.7 + 1, atol=0.4)


def test_a_mast_on_the_roof_reaches_the_rooms_through_it():
    """Concrete with no windows costs 5 + 5 + 4 x 0.9 dB. The ray is 8.5 m long below the roof."""
    scene = scene_of([(-120, -120, 120, 120)], 10, environment="open")
    found = predict(east(0.01), scene, height_m=14, frequency_mhz=900)
    assert excess_db(found, 900, 12.5)[0] == pytest.approx(13.6 + 4.25, abs=0.1)


# Millimetre waves


def test_a_building_costs_far_more_at_60_ghz():
    def cost_db(mhz):
        behind = clear_excess_db(east(100), [(50, -200, 70, 200)], height_m=3, mhz=mhz)
        return (behind - clear_excess_db(east(100), height_m=3, mhz=mhz))[0]

    assert cost_db(3500) < cost_db(28_000) - 10 and cost_db(60_000) > 35


def test_walls_mirror_less_at_60_ghz():
    """Ament's factor for 0.5 mm of roughness at 45 degrees is 0.45. The wall is a small one."""
    scene = scene_of([(190, -60, 210, 60), (185, 200, 215, 220)], 60, environment="open")

    def mirrored_db(mhz):
        found = predict(east(400), scene, height_m=5, rx_height_m=5, frequency_mhz=mhz)
        return gas_loss_db_km(mhz) * 0.4 - excess_db(found, mhz)[0]

    assert mirrored_db(3500) - mirrored_db(60_000) == pytest.approx(-10 * np.log10(0.45), abs=0.6)


def test_it_says_that_nothing_has_checked_it_above_6_ghz():
    low, high = (predict(east(100), frequency_mhz=mhz) for mhz in (5900, 60_000))
    assert "No measurement has checked" in " ".join(high.attrs["warnings"]) and high.in_range[0]
    assert "No measurement has checked" not in said(low)


# Sigma


def test_sigma_holds_the_error_of_the_sites_level_at_any_distance():
    fitted_db = geoplan.models.selection.AUTO.constants.sigma_db
    far_away = scene_of(FAR_AWAY, 8)
    found = predict(east(100, 2000), far_away, frequency_mhz=3500)
    np.testing.assert_allclose(found.sigma_db, np.hypot(fitted_db["LOS"], 3.6), atol=0.01)
    dish = predict(east(500), far_away, frequency_mhz=3500, **DISH)
    assert dish.sigma_db[0] == pytest.approx(np.hypot(fitted_db["LOS"] / 2, 3.6), abs=0.01)

    low_band = predict(east(100), frequency_mhz=900, azimuth_deg=90).sigma_db[0] ** 2
    parts = fitted_db["no buildings"] ** 2 + fitted_db["low band"] ** 2 / 2 + 4**2 + 3.6**2
    assert low_band == pytest.approx(parts, abs=0.1)


@pytest.mark.parametrize(("receiver", "stake_db"), [({}, 5), (DISH, 10)])
def test_sigma_grows_where_heights_are_guessed(receiver, stake_db):
    blocks, site = W.layer(*block_grid(blocks=4)), {"height_m": 6, "frequency_mhz": 3500}
    places = [(150, 200), (200, 0)]
    stated, guessed = (
        predict(places, geoplan.Scene(buildings=layer, building_height_m=15), **site, **receiver)
        for layer in (blocks.assign(height=15), blocks)
    )
    assert stated.rx_dbm.equals(guessed.rx_dbm)
    added_db = np.sqrt(guessed.sigma_db**2 - stated.sigma_db**2)
    np.testing.assert_allclose(added_db, [stake_db, 0], atol=0.01)  # the second is down the street


def test_a_dish_that_just_clears_a_guessed_roof_is_in_doubt():
    def sigma_db(roof_m):
        scene = geoplan.Scene(buildings=W.layer((480, -30, 490, 30)), building_height_m=roof_m)
        return predict(east(500), scene, height_m=10, frequency_mhz=5800, **DISH).sigma_db[0]

    # A storey is 3 m, so a ray that passes 1.5 m over the roof has half of the 10 dB at stake.
    assert np.sqrt(sigma_db(8.5) ** 2 - sigma_db(5) ** 2) == pytest.approx(5, abs=0.2)


# The paths of a link


def test_link_lists_and_draws_the_strongest_paths(run):
    """A tower hides the mast, and a long wall 20 m to the north mirrors it."""
    scene = scene_of([(45, -5, 55, 5), (-50, 20, 150, 40)], 40, environment="open")
    site, spot = W.site(height_m=6, frequency_mhz=3500), W.points((100, 0)).iloc[0]
    link = geoplan.link(site, scene, **spot)
    first = link.paths[0]
    assert (link.dominant_path, first["way"], first["reflections"]) == ("reflected", "reflected", 1)
    assert first["length_m"] == pytest.approx(np.hypot(100, 40), abs=0.5)
    assert first["departure_deg"] == pytest.approx(68.2, abs=3)
    assert first["arrival_deg"] == pytest.approx(291.8, abs=2)
    assert "over the roofs" in [path["way"] for path in link.paths]
    total_mw = sum(10 ** (path["rx_dbm"] / 10) for path in link.paths)
    assert 10 * np.log10(total_mw) == pytest.approx(link.rx_dbm, abs=0.01)

    figure = geoplan.plot_link(link)
    drawn = next(
        line for line in figure.axes[1].lines if line.get_label().startswith("Reflected by 1")
    )
    np.testing.assert_allclose(drawn.get_xydata(), [(0, 0), (50, 20), (100, 0)], atol=6)

    site.to_csv("s.csv", index=False)
    scene.buildings.to_file("b.gpkg")
    text = run("link", "s.csv", "--to", f"{spot.lat},{spot.lon}", "--buildings", "b.gpkg")
    assert "Reflected by 1 wall" in text and "Scattered by clutter" in text


def test_a_sector_weighs_the_listed_paths_by_where_they_leave():
    scene = scene_of([(45, -5, 55, 5), (-50, 50, 150, 70), (-50, -70, 150, -50)], 40, clutter=0)
    for azimuth_deg in (45, 135):
        site = W.site(height_m=6, azimuth_deg=azimuth_deg)
        first = geoplan.link(site, scene, **W.points((100, 0)).iloc[0]).paths[0]
        assert first["departure_deg"] == pytest.approx(azimuth_deg, abs=3)


def test_indoors_the_listed_paths_go_by_the_wall_that_lets_them_in():
    scene = scene_of([(20, 6, 300, 120)], 15, environment="open")
    link = geoplan.link(W.site(height_m=6), scene, **W.points((100, 9)).iloc[0])
    np.testing.assert_allclose(link.plan.lines[0], [(0, 0), (100, 5.5), (100, 9)], atol=2.1)
    assert link.paths[0]["rx_dbm"] == pytest.approx(link.rx_dbm, abs=0.01)


# Real data


def test_it_meets_its_targets_on_real_data(data):
    """A guard against regressions. The two towns shaped the constants; the rest did not."""
    from benchmarks import cities, rays, towns, unmeasured

    default = geoplan.models.selection.AUTO
    boulder, duke = (unmeasured.Traced(towns.load(name)) for name in ("boulder", "duke"))
    assert boulder.rmse_db(default) < 4 and duke.rmse_db(default) < 7.2
    assert boulder.bias_db(default).abs().max() < 4
    lit_db, all_db, rank = rays.agreement("auto").mean()
    assert lit_db < 4 and all_db < 3.2 and rank > 0.67
    assert cities.ghent_rmse_db("auto") < 9 and abs(cities.london_bias_db("auto", "urban")) < 10
    assert pd.concat(cities.munich("auto")).abs().max(axis=None) < 7
