"""Each result says how much of it is extrapolated or indoors, and how far it has got."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from tests.world import World, fields_by_code

W = World()
HOUSE = geoplan.Scene(buildings=W.layer((40, -10, 60, 10), height=[8]))


def test_points_beyond_a_models_range_are_counted():
    found = geoplan.predict(W.site(), W.points((5, 0), (8, 0), (100, 0)))  # it starts at 10 m
    beyond = fields_by_code(found)["points-extrapolated"]
    assert (beyond["outside"], beyond["total"]) == (2, 3)
    assert [text.split(":")[0] for text in beyond["ranges"]] == ["multipath"]
    assert "points-extrapolated" not in fields_by_code(geoplan.predict(W.site(), W.points((50, 0))))


@pytest.mark.parametrize(("east_m", "warned"), [(5, True), (50, False)])
def test_a_link_beyond_the_range_is_warned_of(east_m, warned):
    lon, lat = W.lonlat(east_m, 0)
    codes = [note.code for note in geoplan.link(W.site(), lat=lat, lon=lon).warnings]
    assert ("link-extrapolated" in codes) == warned


def test_a_map_warns_only_if_a_hundredth_of_it_is_extrapolated():
    small = fields_by_code(geoplan.coverage(W.site(), radius_m=90, resolution_m=1))
    assert small["area-extrapolated"]["share"] == pytest.approx((10 / 90) ** 2, rel=0.05)
    large = fields_by_code(geoplan.coverage(W.site(), radius_m=120, resolution_m=2))
    assert "area-slightly-extrapolated" in large and "area-extrapolated" not in large


def test_the_entry_loss_is_mentioned_only_for_places_indoors():
    assert "median-entry-loss" in fields_by_code(
        geoplan.predict(W.site(), W.points((50, 0)), HOUSE)
    )
    outdoors = fields_by_code(geoplan.predict(W.site(), W.points((30, 0)), HOUSE))
    assert not {"median-entry-loss", "indoor-levels-optimistic"} & set(outdoors)


def test_progress_is_shared_evenly_among_the_masts():
    sites = pd.concat([W.site(id="a"), W.site(200, id="b")])
    shares = []
    geoplan.predict(
        sites, W.points((50, 0)), progress=lambda done, total: shares.append(done / total)
    )
    assert shares == [0.5, 1]


@pytest.mark.parametrize(
    ("stated", "kept"),
    [([50.01, np.nan], False), ([50.03, 80], True), (["near", "far"], True), (["", None], False)],
)
def test_an_input_column_is_kept_unless_the_result_repeats_it(stated, kept):
    points = W.points((50, 0), (80, 0), foliage_depth_m=0, building_depth_m=0)
    found = geoplan.predict(W.site(), points)
    points["path_loss_db"] = pd.Series(stated)
    if isinstance(stated[0], float):
        points["path_loss_db"] += found.path_loss_db - [50, 80]
    again = geoplan.predict(W.site(), points)
    assert ("input_path_loss_db" in again) == kept
    assert "input_foliage_depth_m" not in again


def test_a_long_backhaul_link_says_how_the_earths_bulge_is_counted():
    for length_m, told in ((4900, False), (5100, True)):
        sites = pd.concat([W.site(id="a", height_m=40), W.site(length_m, id="b", height_m=40)])
        result = geoplan.backhaul(sites, fibre="a")
        assert ("curvature-of-ground-only" in fields_by_code(result)) == told
