"""The best server and SINR of large networks, against a path from every site."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.geometry.paths import Mount
from geoplan.network.pruning import Pruning
from geoplan.radio.sites import Site
from tests.world import World, said

W = World()
RADIO = {"frequency_mhz": 3600, "technology": "lte", "power_dbm": 24}
BLOCKS = [(x, y, x + 60, y + 60) for x in range(-390, 390, 80) for y in range(-390, 390, 80)]
TOWN = geoplan.Scene(buildings=W.layer(*BLOCKS, height=9))


def network(side, far_m):
    axis = 80 * (np.arange(side) - side // 2)
    posts = [W.site(x, y, id=f"{x},{y}", height_m=4, **RADIO) for x in axis for y in axis]
    return pd.concat(
        [*posts, W.site(far_m, 20, id="tower", height_m=90, **RADIO | {"power_dbm": 52})]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("side", "within_db"), [(4, 1e-6), (8, 0.5)])
def test_a_tall_far_mast_is_heard_among_lamp_posts(side, within_db):
    sites = network(side, 2600)
    xy = np.random.default_rng(0).uniform(-150, 150, (60, 2))
    points = W.points(*xy, rx_height_m=np.tile([1.5, 14], 30))
    names = np.repeat(sites.id.to_numpy(), len(points))
    every = pd.concat([points] * len(sites), ignore_index=True).assign(site_id=names)
    plain = sites.drop(columns="technology")
    mw = 10 ** (geoplan.predict(plain, every, TOWN).rx_dbm.to_numpy().reshape(len(sites), -1) / 10)
    floor_mw = mw.sum(axis=0) - mw.max(axis=0) + 10 ** ((-174 + 70 + 7) / 10)
    found = geoplan.predict(sites, points, TOWN)
    assert found.site_id.tolist() == sites.id.to_numpy()[mw.argmax(axis=0)].tolist()
    assert (found.site_id == "tower").any()
    error_db = np.abs(found.sinr_db - 10 * np.log10(mw.max(axis=0) / floor_mw))
    assert error_db.mean() < within_db
    assert ("would be strongest in free space" in said(found)) == (len(sites) > 48)


@pytest.mark.parametrize("seed", range(4))
def test_the_pruning_follows_its_rule_and_a_part_prunes_as_the_whole(seed):
    rng = np.random.default_rng(seed)
    xy, height_m = (
        rng.uniform(0, 3000 * 4 ** (seed % 2 * 2), (200, 2)),
        rng.choice([5, 6, 20, 60], 200, p=[0.4, 0.4, 0.15, 0.05]),
    )
    power_dbm, mhz = rng.uniform(20, 40, 200), rng.choice([900, 3600], 200)
    masts = [Mount(*at, h, h) for at, h in zip(xy, height_m, strict=True)]
    pruning = Pruning.of(masts, [[Site(str(k), 0, 0, 1, mhz[k], power_dbm[k])] for k in range(200)])
    x, y = rng.uniform(1000, 2200, (2, 150))

    def matrix(of):
        heard = np.zeros((len(of.xy), len(x)), bool)
        for k, rows in of.of_points(x, y):
            heard[k, rows] = True
        return heard

    distance_m = np.hypot(x - xy[:, :1], y - xy[:, 1:])
    in_town = distance_m <= distance_m.min(axis=0) + 10_000
    bound_dbm = power_dbm[:, None] - 20 * np.log10(distance_m)
    tall_m = np.maximum(height_m, 6)
    for k, heard in enumerate(matrix(pruning)):
        peers = (mhz == mhz[k]) & (tall_m >= tall_m[k])
        above = ((bound_dbm > bound_dbm[k]) & in_town)[peers].sum(axis=0)
        assert heard.tolist() == (in_town[k] & (above < (5 if tall_m[k] > 6 else 16))).tolist()
    near = pruning.near(x, y)
    assert len(near) < 200 and (matrix(pruning[near]) == matrix(pruning)[near]).all()


def test_a_lone_hill_makes_a_mast_tall_and_a_slope_does_not():
    ground_m = np.r_[np.linspace(0, 100, 60), 300]
    masts = [Mount(100.0 * k, 0, z + 6, 6) for k, z in enumerate(ground_m)]
    tier = Pruning.of(masts, [[Site(str(k), 0, 0, 6, 900, 30)] for k in range(len(masts))]).tier
    assert np.flatnonzero(tier).tolist() == [60]


def in_a_row(sites_of_mast):
    """The masts kept at the origin, of 60 that stand 100 m apart. Each site has its own mount."""
    mounts, sites = [], []
    for k in range(60):
        for turn, site in enumerate(sites_of_mast(k)):
            mounts.append(Mount(100.0 * (k + 1), 0.01 * turn, 6, 6))
            sites.append([replace(each, mast_id=str(k)) for each in site])
    kept = Pruning.of(mounts, sites).of_points(np.zeros(1), np.zeros(1))
    return [int(sites[mount][0].mast_id) for mount, _ in kept]


@pytest.mark.parametrize("on_one_mount", [True, False])
def test_a_mast_is_kept_for_its_strongest_sector(on_one_mount):
    usual, strong, weak = (Site("", 0, 0, 6, 900, dbm) for dbm in (30, 60, 0))
    last = [[weak, strong]] if on_one_mount else [[weak], [strong]]
    kept = in_a_row(lambda k: last if k == 59 else [[usual]])
    assert sorted(set(kept)) == [*range(37), 59]  # 48 x 48 / 60 of them


def test_sectors_a_centimetre_apart_count_as_one_mast():
    site = Site("", 0, 0, 6, 900, 30)
    assert in_a_row(lambda k: [[site]] * 3) == np.repeat(range(38), 3).tolist()
