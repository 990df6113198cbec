"""`microcell`, the default of release 0.2.0, against published models and physics."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import affinity

import geoplan
from geoplan import models
from tests.surveys import town
from tests.world import World, said

W = World()
PITCH_M, STREET_M = 100, 20


def grid_town(height_m=20, turned_deg=0, blocks=7):
    """The site is half way along a block, in a street that runs east and west."""
    corners = np.arange(-blocks, blocks) * PITCH_M + STREET_M / 2
    side_m = PITCH_M - STREET_M
    shapes = [shapely.box(x + 50, y, x + 50 + side_m, y + side_m) for x in corners for y in corners]
    turned = [affinity.rotate(shape, turned_deg, (0, 0)) for shape in shapes]
    return geoplan.Scene(buildings=W.layer(*turned), building_height_m=height_m)


def predict(xy, scene=None, rx_height_m=1.5, model="microcell", **site):
    return geoplan.predict(
        W.site(**site), W.points(*xy), scene, rx_height_m=rx_height_m, model=model
    )


def friis_db(distance_m, mhz):
    return 20 * np.log10(distance_m) + 20 * np.log10(mhz) - 27.55


def p1411_corner_db(x1, x2, width_m, mhz):
    """Sections 4.1.3.1 and 4.1.3.2, with free space as the second's LOS loss."""
    if mhz > 2000:
        bend_m = width_m / 2 + 30
        corner_db = np.where(x2 > bend_m + 1, 20, 20 * np.log10(x2 - width_m / 2) / np.log10(31))
        return (
            friis_db(x1, mhz) + corner_db + 60 * np.log10(np.maximum((x1 + x2) / (x1 + bend_m), 1))
        )
    reflected = friis_db(x1 + x2, mhz) + x1 * x2 / width_m**2 * 3.86 / (np.pi / 2) ** 3.5
    angles = np.arctan(x2 / width_m) + np.arctan(x1 / width_m) - np.pi / 2
    diffracted = friis_db(np.sqrt(x1 * x2 * (x1 + x2)), mhz) + 2 * 20 / np.pi * angles
    return -10 * np.log10(10 ** (-reflected / 10) + 10 ** (-diffracted / 10))


@pytest.mark.parametrize("turned_deg", [0, 27])
@pytest.mark.parametrize("mhz", [900, 3600])
def test_side_streets_of_a_regular_grid_match_p1411(mhz, turned_deg):
    x1, x2 = (axis.ravel() for axis in np.meshgrid([50.0, 150, 250], [30.0, 50, 80, 150, 230]))
    at = (x1 + 1j * x2) * np.exp(1j * np.radians(turned_deg))
    found = predict(
        np.c_[at.real, at.imag], grid_town(20, turned_deg), height_m=6, frequency_mhz=mhz
    )
    error_db = found.path_loss_db - p1411_corner_db(x1, x2, STREET_M, mhz)
    assert set(found.path_class) == {"NLOS-building"}
    assert np.sqrt(np.mean(error_db**2)) < 4.5


def test_a_sealed_courtyard_is_darker_than_one_that_opens_on_the_street():
    ring = shapely.box(30, 10, 90, 70) - shapely.box(45, 25, 75, 55)
    levels = [
        predict([(60, 40)], geoplan.Scene(buildings=W.layer(block, height=[15])), height_m=5)
        for block in (ring, ring - shapely.box(53, 0, 67, 30))
    ]
    assert [found.path_class[0] for found in levels] == ["NLOS-building"] * 2
    assert levels[1].rx_dbm[0] - levels[0].rx_dbm[0] > 12


def test_the_pattern_applies_where_a_street_path_leaves_the_antenna():
    """The receiver is nearly north of the site, but its signal leaves to the east."""
    spot, sector = W.points((50, 160)).iloc[0], {"height_m": 6, "frequency_mhz": 3600}
    east, north = (
        geoplan.link(W.site(azimuth_deg=a, **sector), grid_town(), model="microcell", **spot)
        for a in (90, 10)
    )
    assert east.dominant_path == "along the streets" and east.budget_db["Pattern loss"] > -2
    assert east.rx_dbm - north.rx_dbm > 8
    assert sum(east.budget_db.values()) == pytest.approx(east.rx_dbm)
    line = shapely.LineString(east.plan.street_path)
    assert line.length == pytest.approx(np.hypot(40, 10) + np.hypot(10, 150), rel=0.05)
    assert not shapely.intersects(shapely.buffer(east.plan.footprints, -2), line).any()
    assert "along the streets" in geoplan.plot_link(east).axes[1].get_title("left")


def test_scatter_fills_the_back_lobe_only_on_blocked_paths():
    scene = geoplan.Scene(
        buildings=W.layer((-60, -40, 60, -30), (-60, 30, 60, 40), height=[25, 25])
    )

    def front_to_back_db(xy, azimuth_deg):
        front, back = (
            predict([xy], scene, azimuth_deg=a).rx_dbm[0] for a in (azimuth_deg, azimuth_deg + 180)
        )
        return front - back

    assert front_to_back_db((200, 0), 90) == pytest.approx(30, abs=0.5)
    assert 10 < front_to_back_db((0, 100), 0) < 21
    behind = geoplan.link(
        W.site(azimuth_deg=180), scene, model="microcell", **W.points((0, 100)).iloc[0]
    )
    assert behind.dominant_path == "scatter"


def test_a_point_does_not_depend_on_what_else_was_asked(tmp_path):
    grid_town(12, 15).buildings.to_file(tmp_path / "b.gpkg")
    dem = W.dem(tmp_path / "dem.tif", lambda x, y: 900 + 0.04 * x + 3 * np.sin(y / 60), 30, 900)
    scene, site = (
        geoplan.Scene(buildings=tmp_path / "b.gpkg", dem=dem),
        W.site(height_m=6, azimuth_deg=70),
    )
    wide, narrow = (
        geoplan.coverage(site, scene, model="microcell", radius_m=r, resolution_m=5)
        for r in (520, 60)
    )
    for mapped in (wide, narrow):
        rows, cols = np.random.default_rng(0).choice(np.argwhere(mapped.path_class == 2), 3).T
        lon, lat = mapped.deployment.frame.to_lonlat(*(mapped.transform @ (cols + 0.5, rows + 0.5)))
        alone = [
            geoplan.link(site, scene, model="microcell", lat=y, lon=x).rx_dbm
            for x, y in zip(lon, lat, strict=True)
        ]
        np.testing.assert_allclose(mapped.rx_dbm[rows, cols], alone, atol=0.01)


def test_the_rim_of_the_street_search_draws_no_ring():
    north_m = np.arange(330.0, 600, 4)
    found = predict(np.c_[50 + 0 * north_m, north_m], grid_town(), height_m=6, frequency_mhz=3600)
    assert np.abs(np.diff(found.rx_dbm)).max() < 2.5


@pytest.mark.parametrize(
    ("mhz", "height_m"), [(944, 32), (944, 19.9), (2400, 2.5), (960, 26), (2499, 2), (3000, 10)]
)
def test_no_cliff_in_height_or_frequency(mhz, height_m):
    def level_dbm(more_mhz, more_m):
        site = W.site(frequency_mhz=mhz + more_mhz, height_m=height_m + more_m)
        return geoplan.coverage(
            site, town(), model="microcell", radius_m=200, resolution_m=10
        ).rx_dbm

    here = level_dbm(0, 0)
    assert np.nanmedian(np.abs(level_dbm(0, 0.2) - here)) < 0.5
    assert np.nanmax(np.abs(level_dbm(2, 0) - here)) < 0.1


def test_a_higher_mast_covers_more():
    shares = [
        geoplan.coverage(
            W.site(height_m=h), town(), model="microcell", resolution_m=10, threshold_dbm=-70
        ).summary["covered_share"]
        for h in (6, 12, 21, 32, 33, 40)
    ]
    assert shares == sorted(shares)


@pytest.mark.parametrize("mhz", [900, 2400, 5800])
def test_a_street_in_view_is_near_the_los_lines_of_3gpp_and_p1411(mhz):
    east_m = np.array([40.0, 100, 200])
    loss_db = predict(
        np.c_[east_m, 0 * east_m], grid_town(), height_m=10, frequency_mhz=mhz
    ).path_loss_db
    assert np.abs(loss_db - models.p1411_loss(east_m, mhz, los=True)).max() < 5
    # At 900 MHz, UMi's breakpoint puts it up to 13 dB from P.1411, so both cannot be met.
    assert mhz == 900 or np.abs(loss_db - models.umi_loss(east_m, mhz, 10, 1.5, los=True)).max() < 5


@pytest.mark.parametrize("mhz", [900, 3600])
def test_blocked_streets_under_a_rooftop_site_are_near_uma(mhz):
    xy = np.array([(x, y) for x in (-250, -150, 150, 250, 350) for y in (130, 200, 260, 300)])
    found = predict(xy, grid_town(15), height_m=25, frequency_mhz=mhz)
    error_db = found.path_loss_db - models.uma_loss(found.distance_m, mhz, 25, 1.5, los=False)
    assert abs(error_db[found.path_class == "NLOS-building"].median()) < 6  # UMa's own sigma


@pytest.mark.parametrize(("environment", "area"), [("urban", "urban"), ("suburban", "suburban")])
def test_a_town_with_no_footprints_is_near_hata(environment, area):
    east_m = np.array([1000.0, 2000])
    found = predict(np.c_[east_m, 0 * east_m], geoplan.Scene(environment=environment), height_m=30)
    assert np.abs(found.path_loss_db - models.hata_loss(east_m, 944, 30, 1.5, area=area)).max() < 6
    assert "taken as suburban" not in said(found)


def test_open_country_is_free_space_and_then_plane_earth():
    east_m = np.array([200.0, 1500])
    found = predict(np.c_[east_m, 0 * east_m], geoplan.Scene(environment="open"), height_m=8)
    expected_db = [friis_db(200, 944), 40 * np.log10(1500) - 20 * np.log10(8 * 1.5)]
    np.testing.assert_allclose(found.path_loss_db, expected_db, atol=1)


def test_the_default_environment_is_stated_and_a_wrong_one_refused(run):
    assert "taken as suburban" in said(predict([(300, 0)]))
    W.site().to_csv("s.csv", index=False)
    text = run("link", "s.csv", "--to", "-0.21,-78.487", "--environment", "rural", code=2)
    assert "--environment is 'rural'. Use open, suburban, urban" in text


def test_a_link_between_roofs_is_free_space():
    found = predict([(1500, 0)], rx_height_m=12, height_m=30, frequency_mhz=5800)
    assert found.path_loss_db[0] == pytest.approx(friis_db(1500, 5800), abs=0.2)


def test_the_quito_readings_and_its_lines():
    """They did not shape the constants. Their power is unknown, so only their slope can be used."""
    readings = pd.read_csv(town().buildings.with_name("readings.csv"))
    found = geoplan.predict(W.site(), readings, rx_height_m=2, model="microcell")
    assert np.polyfit(np.log10(found.distance_m), found.path_loss_db, 1)[0] == pytest.approx(
        27.04, abs=5
    )
    assert np.std(found.rssi_dbm - found.rx_dbm) < 4.32 + 0.3  # their own best line, and a little
    clear_db, blocked_db = (
        models.quito_simple_loss(found.distance_m, c) for c in ("LOS", "NLOS-building")
    )
    assert found.path_loss_db.between(clear_db, np.maximum(clear_db + 4.3, blocked_db)).all()


@pytest.mark.parametrize("cell_m", [30, 90])
def test_the_bumps_of_a_coarse_dem_cost_little_but_a_hill_does(tmp_path, cell_m):
    rng, site = np.random.default_rng(0), {"height_m": 6, "frequency_mhz": 3500}
    xy = rng.uniform(-350, 350, (300, 2))
    flat_db = predict(xy, **site).path_loss_db
    bumps = W.dem(tmp_path / "bumps.tif", lambda x, y: rng.normal(500, 2, x.shape), cell_m, 900)
    found = predict(xy, geoplan.Scene(dem=bumps), **site)
    assert (found.path_class == "NLOS-terrain").mean() > 0.05
    assert np.percentile(found.path_loss_db - flat_db, 99) < 6
    hill = W.dem(
        tmp_path / "hill.tif", lambda x, y: 500 + 40 * np.exp(-(((x - 180) / 90) ** 2)), cell_m, 900
    )
    behind = predict([(450, 0)], geoplan.Scene(dem=hill), **site).path_loss_db[0]
    assert 20 < behind - predict([(450, 0)], **site).path_loss_db[0] < 50


def test_the_earth_hides_a_far_mast():
    """Two 12 m masts see each other to 2 x 4.12 x sqrt(12) = 28.5 km, for k = 4/3."""
    found = predict([(27_500, 0), (29_500, 0), (45_000, 0)], rx_height_m=12, height_m=12)
    assert found.path_class.tolist() == ["LOS", "NLOS-terrain", "NLOS-terrain"]
    plane_db = 40 * np.log10(found.distance_m) - 20 * np.log10(12 * 12)
    assert abs(found.path_loss_db - plane_db)[0] < 1 and (found.path_loss_db - plane_db)[2] > 5
    bulge_m, zone_m = 27_500**2 / (8 * 4 / 3 * 6_371_000), np.sqrt(299.79 / 944 * 27_500) / 2
    assert found.fresnel_clearance[0] == pytest.approx((12 - bulge_m) / zone_m, abs=0.002)


def test_foliage_loss_levels_off():
    def loss_db(depth_m):
        scene = geoplan.Scene(
            trees=W.layer((50, -50, 50 + depth_m, 50), height=[20]), environment="open"
        )
        return predict(
            [(900, 0)], scene, rx_height_m=10, height_m=10, frequency_mhz=1800
        ).path_loss_db[0]

    thin, deep, deeper = (loss_db(depth_m) - friis_db(900, 1800) for depth_m in (10, 400, 800))
    assert thin == pytest.approx(0.45 * 1.8**0.284 * 10, abs=0.5)  # Weissberger
    assert deep == pytest.approx(29, abs=2) and deeper - deep < 1  # P.833's greatest loss


def test_it_beats_general_on_real_towns(data):
    """A guard against regressions; these towns shaped the constants."""
    from benchmarks import towns, unmeasured
    from geoplan.models.catalogue import PRESETS

    traced = {name: unmeasured.Traced(towns.load(name)) for name in ("boulder", "dortmund")}
    for each in traced.values():
        assert each.rmse_db(PRESETS["microcell"]) < each.rmse_db(PRESETS["general"]) - 1
    assert traced["boulder"].bias_db(PRESETS["microcell"]).abs().max() < 4
