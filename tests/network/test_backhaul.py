"""Backhaul, against textbook geometry and a search of every route."""

from itertools import pairwise, permutations

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.network.backhaul.hops import grow_tree
from tests.world import World, said

W = World()
WAVELENGTH_M = 299.792458 / 5800


def masts(*xy, **columns):
    return W.points(*xy, **{"id": list("abcdefgh")[: len(xy)], "height_m": 20} | columns)


def test_clearance_and_margin_over_a_wall():
    scene = geoplan.Scene(buildings=W.layer((299.9, -20, 300, 20), height_m=[17]))
    link = geoplan.backhaul(masts((0, 0), (1000, 0)), scene, fibre="a").links.iloc[0]
    assert link.fresnel_clearance == pytest.approx(3 / np.sqrt(WAVELENGTH_M * 210), abs=1e-3)
    free_db = 20 * np.log10(4 * np.pi * 1000 / WAVELENGTH_M)
    assert link.margin_db == pytest.approx(20 + 46 - free_db + 75, abs=0.01)
    assert link.usable and link.in_tree and link.azimuth_deg == pytest.approx(90, abs=0.01)


def test_the_earth_bulges_under_a_long_link():
    link = geoplan.backhaul(masts((0, 0), (30_000, 0))).links.iloc[0]
    clear_m = 20 - 15_000**2 / (2 * 4 / 3 * 6_371_000)
    assert link.fresnel_clearance == pytest.approx(clear_m / np.sqrt(WAVELENGTH_M * 7500), abs=0.01)
    assert not link.usable


def test_oxygen_counts_at_60_ghz():
    def loss_db(**radio):
        radio = geoplan.BackhaulRadio(frequency_mhz=60_000, **radio)
        return geoplan.backhaul(masts((0, 0), (1000, 0)), radio=radio).links.path_loss_db.item()

    assert loss_db() - loss_db(air_loss_db_km=0) == pytest.approx(14.78, abs=0.5)  # P.676-12


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_the_least_height_joins_a_mast_and_those_behind_it(order):
    walls = W.layer((499.9, -50, 500, 50), (499, 51, 500, 400), (995, -5, 1005, 5))
    scene = geoplan.Scene(buildings=walls.assign(height_m=[25, 200, 12]))
    sites = masts((0, 0), (1000, 0), (1000, 300), height_m=[20, 8, 20], fiber=["yes", "", "no"])
    sites = sites.assign(height_ref=["ground", "roof", "ground"]).iloc[order]
    result = geoplan.backhaul(sites, scene)
    b, c = (result.masts.set_index("id").loc[name] for name in "bc")
    # Half way, the ray must be 0.6 radii above the wall, so its far end rises twice as much.
    needed_m = 8 + 2 * (5 + 0.6 * np.sqrt(WAVELENGTH_M * 250))
    assert b.mast_height_m == np.ceil(10 * needed_m) / 10
    assert (b.connected, b.join_id, b.also_joins) == (False, "a", "c") and np.isnan(c.mast_height_m)
    assert result.links.dropna(subset="raise_id").mast_height_m.tolist() == [b.mast_height_m]
    for lower_m, connected in ((0, 3), (0.1, 1)):
        raised = sites.assign(height_m=[20, b.mast_height_m - lower_m, 20])
        assert geoplan.backhaul(raised, scene).summary["connected"] == connected
    assert geoplan.backhaul(sites, scene, max_height_m=22).masts.mast_height_m.isna().all()


def test_sectors_share_a_mast_and_its_fibre():
    sites = masts((0, 0), (0, 0), (1, 1), (500, 0), height_m=[10, 25, 12, 20], Fibra=[0, 0, 1, 0])
    result = geoplan.backhaul(sites)
    assert result.links[["from_id", "to_id"]].to_numpy().tolist() == [["a", "d"]]
    assert result.masts.height_m.tolist() == [25, 20] and result.masts.hops.tolist() == [0, 1]
    assert result.masts.site_ids[0] == "a, b, c" and "not used: Fibra" not in said(result)


@pytest.mark.parametrize("prefer", ["hops", "margin"])
@pytest.mark.parametrize("seed", range(8))
def test_each_mast_has_the_best_of_all_routes(seed, prefer):
    rng, ends = np.random.default_rng(seed), np.column_stack(np.triu_indices(7, 1))
    margin_db, usable = rng.uniform(10, 40, len(ends)), rng.random(len(ends)) < 0.4
    margins = {frozenset(p): db for p, db in zip(ends[usable], margin_db[usable], strict=True)}
    tree = grow_tree(ends, margin_db, usable, [0, 1], prefer)
    for mast in range(2, 7):
        routes = []
        for path in (p for n in range(2, 8) for p in permutations(range(7), n) if p[0] == mast):
            hops = [margins.get(frozenset(pair)) for pair in pairwise(path)]
            if path[-1] < 2 and None not in hops:
                routes.append((len(hops), -min(hops)))
        assert (mast in tree) == bool(routes)
        if routes and prefer == "hops":
            assert (tree[mast].hops, -tree[mast].weakest_db) == min(routes)
        elif routes:
            assert -tree[mast].weakest_db == min(db for _, db in routes)


def test_without_fibre_the_links_are_still_given():
    result = geoplan.backhaul(masts((0, 0), (500, 0), (0, 500)))
    assert result.links.usable.tolist() == [True] * 3 and not result.links.in_tree.any()
    assert "No site has fibre" in said(result)


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (masts((0, 0), (1, 0)), {}, "two masts or more"),
        (masts((0, 0), (99, 0), fibre=["yes", "soon"]), {}, "fibre 'soon' is unknown"),
        (masts((0, 0), (99, 0)), {"fibre": ["z"]}, "no site 'z'"),
        (masts((0, 0), (99, 0)), {"prefer": "cost"}, "Use hops or margin"),
        (pd.DataFrame(masts((0, 0), (99, 0))).drop(columns="height_m"), {}, "no height_m"),
    ],
)
def test_bad_input_is_refused(sites, options, message):
    with pytest.raises(geoplan.InputError, match=message):
        geoplan.backhaul(sites, **options)


def test_a_mast_on_a_roof_is_measured_from_its_roof():
    """A wall half way hides a pole of 3 m on a roof of 40 m from a tower of 43 m."""
    world = World()
    scene = geoplan.Scene(
        buildings=world.layer((390, -10, 410, 10), (199, -50, 201, 50), height=[40, 47])
    )
    tower = world.site(id="tower", height_m=43, height_ref="ground")
    sites = pd.concat([tower, world.site(400, id="roof", height_m=3, height_ref="roof")])
    mast = geoplan.backhaul(sites, scene, fibre="tower", max_height_m=20).masts.iloc[1]
    assert (mast.height_m, mast.height_ref, mast.above_ground_m) == (3, "roof", 43)
    fresnel_m = np.sqrt(299.79 / 5800 * 200 * 200 / 400)
    assert mast.raise_m == pytest.approx(2 * (47 - 43 + 0.6 * fresnel_m), abs=0.2)
    assert mast.mast_height_m == pytest.approx(3 + mast.raise_m)
