"""What physics asks of the default model, on generated scenes that shaped nothing in it."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import affinity

import geoplan
from tests.scenes import (
    W,
    block_grid,
    excess_db,
    friis_db,
    house_grid,
    lattice,
    predict,
    random_town,
    rms,
    scene_of,
)

SEEDS = range(3)
ENVIRONMENTS = ("suburban", "open")
# dB a kilometre, from the line-by-line method of ITU-R P.676-12 in the package itur 0.4.
GASES_DB_KM = {2400: 0.007, 5800: 0.009, 28_000: 0.102, 60_000: 14.78}


def dish_over_a_town(seed):
    """A mast and a dish that both stand well above a town."""
    rng = np.random.default_rng(seed)
    mhz = list(GASES_DB_KM)[seed % len(GASES_DB_KM)]
    place = rng.uniform(150, 300) * np.exp(1j * rng.uniform(0, 2 * np.pi))
    site = {"height_m": rng.uniform(28, 40), "frequency_mhz": mhz}
    dish = {"rx_height_m": rng.uniform(22, 30), "rx_gain_dbi": rng.uniform(15, 35)}
    return (place.real, place.imag), site, dish


@pytest.mark.parametrize("seed", range(4))
def test_a_clear_dish_sees_free_space_and_gases(seed):
    place, site, dish = dish_over_a_town(seed)
    found = predict([place], scene_of(*random_town(seed)), **site, **dish)
    gases_db = GASES_DB_KM[site["frequency_mhz"]] * found.distance_m[0] / 1000
    drop_m = site["height_m"] - dish["rx_height_m"]
    assert found.fresnel_clearance[0] > 0.6
    assert excess_db(found, site["frequency_mhz"], drop_m)[0] == pytest.approx(gases_db, abs=0.3)


@pytest.mark.parametrize("environment", ["suburban", "urban"])
@pytest.mark.parametrize("rx_height_m", [2, 6, 12])
def test_a_low_dish_in_the_clear_loses_nothing_to_clutter(environment, rx_height_m):
    scene, site = geoplan.Scene(environment=environment), {"height_m": 30, "frequency_mhz": 5800}
    found = predict([(300, 0), (2000, 0)], scene, rx_height_m=rx_height_m, rx_gain_dbi=19, **site)
    assert np.abs(excess_db(found, 5800)).max() < 0.2


@pytest.mark.parametrize("block_m", [0, 17, 19, 35])
@pytest.mark.parametrize("mhz", [5800, 60_000])
def test_link_premises_and_backhaul_agree_on_one_path(mhz, block_m):
    """The ray passes the block 18 m up. The house is so small that it has only one spot."""
    shapes, heights_m = [(999.4, -0.6, 1000.6, 0.6)], [4]
    if block_m:
        shapes, heights_m = [*shapes, (490, -60, 510, 60)], [*heights_m, block_m]
    scene, site = scene_of(shapes, heights_m), W.site(height_m=30, frequency_mhz=mhz)
    house, client = W.points((1000, 0)), {"client": "rooftop-terminal"}

    link_db = geoplan.link(site, scene, **house.iloc[0], **client).path_loss_db
    roof = geoplan.premises(site, scene, addresses=house, max_mast_m=0, **client)
    masts = pd.concat([site, W.site(1000, 0, id="house", height_m=6)]).assign(fibre=[True, False])
    hop = geoplan.backhaul(masts, scene, radio=geoplan.BackhaulRadio(frequency_mhz=mhz)).links
    assert 30 + 19 - roof.rx_dbm[0] == pytest.approx(link_db, abs=0.2)
    assert hop.path_loss_db[0] == pytest.approx(link_db, abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_an_obstacle_in_a_dishs_way_never_helps(seed):
    """The first block grows through the ray, and then a second one does."""
    (east_m, north_m), site, dish = dish_over_a_town(seed)
    shapes, heights_m = random_town(seed)
    blocks = [
        shapely.Point(share * east_m, share * north_m).buffer(9, cap_style="square")
        for share in np.random.default_rng(seed).permutation([0.3, 0.75])
    ]
    steps = [(h, 1) for h in (1, 24, 28, 32, 45)] + [(45, h) for h in (30, 42, 60)]
    levels_dbm = [
        predict(
            [(east_m, north_m)], scene_of([*shapes, *blocks], [*heights_m, *step]), **site, **dish
        ).rx_dbm[0]
        for step in steps
    ]
    assert np.diff(levels_dbm).max() < 0.1
    assert levels_dbm[0] - levels_dbm[-1] > 25


@pytest.mark.parametrize(
    ("seed", "environment"), [(0, "open"), *((seed, "suburban") for seed in range(6))]
)
def test_over_empty_ground_the_level_never_rises_with_distance(seed, environment):
    """The first site is in a closed courtyard. The lines run on past the rays' reach.

    With no clutter at all, a wall's mirrored beam stays sharp, and may rightly cross a far shadow.
    """
    rng = np.random.default_rng(seed)
    shapes, heights_m = random_town(seed, reach_m=100)
    if seed == 0:
        shapes, heights_m = [shapely.box(-40, -40, 40, 40) - shapely.box(-25, -25, 25, 25)], 18
    scene = scene_of(shapes, heights_m, environment=environment)
    places = np.outer(np.exp(1j * rng.uniform(0, 2 * np.pi, 8)), np.geomspace(300, 5000, 80))
    xy = np.column_stack([places.real.ravel(), places.imag.ravel()])
    found = predict(xy, scene, height_m=6 + 4 * seed, frequency_mhz=3600)
    level_dbm = found.rx_dbm.to_numpy().reshape(places.shape)
    assert (level_dbm - np.minimum.accumulate(level_dbm, axis=1)).max() < 2


@pytest.mark.parametrize("height_m", [6, 25])
@pytest.mark.parametrize("seed", SEEDS)
def test_small_changes_do_little(seed, height_m):
    shapes, heights_m = random_town(seed)
    larger = [affinity.scale(shape, 1.1**0.5, 1.1**0.5) for shape in shapes]

    def mapped(shapes, more_m=0.0, more_mhz=0.0):
        site = {"height_m": height_m + more_m, "frequency_mhz": 3500 + more_mhz}
        return predict(lattice(250, 17), scene_of(shapes, heights_m), **site)

    usual, denser = mapped(shapes), mapped(larger)
    assert rms((denser.rx_dbm - usual.rx_dbm)[denser.indoor == usual.indoor]) < 1.5
    assert rms(mapped(shapes, more_m=0.2).rx_dbm - usual.rx_dbm) < 0.4
    assert np.abs(mapped(shapes, more_mhz=2).rx_dbm - usual.rx_dbm).max() < 0.05


@pytest.mark.parametrize("height_m", [6, 25])
@pytest.mark.parametrize("mhz", [900, 3500, 5800])
def test_a_clear_street_changes_little_between_27_and_36_percent_built(mhz, height_m):
    street = [(east_m, 0) for east_m in (50, 100, 200, 400, 600)]
    sparse, dense = (
        predict(
            street, scene_of(house_grid(side_m, rows=26), 8), height_m=height_m, frequency_mhz=mhz
        )
        for side_m in (16, 18.6)
    )
    assert set(dense.path_class) == {"LOS"}
    assert np.abs(dense.rx_dbm - sparse.rx_dbm).max() < 5


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize("height_m", [6, 25])
@pytest.mark.parametrize("seed", SEEDS)
def test_turning_and_shifting_the_whole_scene_changes_little(seed, height_m, environment):
    rng = np.random.default_rng(seed)
    shapes, heights_m = random_town(seed) if seed else (block_grid(blocks=5), 14)
    places = lattice(250, 13) @ [1, 1j]

    def mapped(turn_deg, shift):
        moved = [affinity.rotate(shape, turn_deg, (0, 0)) for shape in shapes]
        moved = [affinity.translate(shape, shift.real, shift.imag) for shape in moved]
        site = W.site(shift.real, shift.imag, height_m=height_m, frequency_mhz=3500)
        at = places * np.exp(1j * np.radians(turn_deg)) + shift
        return geoplan.predict(
            site.assign(azimuth_deg=(70 - turn_deg) % 360) if seed == 2 else site,
            W.points(*np.column_stack([at.real, at.imag])),
            scene_of(moved, heights_m, environment=environment),
        ).rx_dbm

    turned = mapped(rng.uniform(10, 80), complex(*rng.uniform(-400, 400, 2)))
    assert rms(turned - mapped(0, 0j)) < 1.5


@pytest.mark.parametrize("rx_height_m", [1.5, 8])
def test_a_points_value_does_not_depend_on_what_else_was_asked(tmp_path, rx_height_m):
    shapes, heights_m = random_town(1, reach_m=1100)
    W.layer(*shapes, height=heights_m).to_file(tmp_path / "b.gpkg")
    crowns = shapely.points(np.random.default_rng(0).uniform(-600, 600, (1500, 2)))
    W.layer(*crowns).to_file(tmp_path / "t.gpkg")
    dem = W.dem(tmp_path / "dem.tif", lambda x, y: 900 + 0.04 * x + 3 * np.sin(y / 60), 30, 1500)
    scene = geoplan.Scene(buildings=tmp_path / "b.gpkg", trees=tmp_path / "t.gpkg", dem=dem)
    site, receiver = W.site(height_m=15, azimuth_deg=70), {"rx_height_m": rx_height_m}

    mapped = geoplan.coverage(site, scene, radius_m=500, resolution_m=10, **receiver)
    blocked = mapped.path_class == 2
    for kind in (blocked & mapped.indoor, blocked & ~mapped.indoor):
        rows, cols = np.random.default_rng(0).choice(np.argwhere(kind), 3).T
        lon, lat = mapped.deployment.frame.to_lonlat(*(mapped.transform @ (cols + 0.5, rows + 0.5)))
        alone = [
            geoplan.predict(site, pd.DataFrame({"lat": [y], "lon": [x]}), scene, **receiver).iloc[0]
            for x, y in zip(lon, lat, strict=True)
        ]
        for layer in ("rx_dbm", "sigma_db"):
            in_map = getattr(mapped, layer)[rows, cols]
            np.testing.assert_allclose(in_map, [row[layer] for row in alone], atol=0.01)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_no_place_is_stronger_than_free_space(environment):
    scene = scene_of(block_grid(blocks=4), 20, environment=environment)
    found = predict(lattice(300, 7), scene, height_m=6, frequency_mhz=3500)
    assert (found.path_loss_db - friis_db(np.hypot(found.distance_m, 4.5), 3500)).min() > -0.01
