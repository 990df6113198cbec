"""What a mast is, and that every job counts the same ones."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.radio.masts import SiteRow, masts_in_both, name_masts
from geoplan.radio.sites import Site
from tests.world import World, said

W = World(45.15, 3.0)
CASE = Path(__file__).parent / "cases" / "sectors-a-centimetre-apart"
LTE = {"frequency_mhz": 1800, "technology": "lte", "gain_dbi": 15}


def rows(*places, world=W):
    """Each is an id, metres east and north, and perhaps a mast_id."""
    return [
        SiteRow(name, *world.lonlat(east, north)[::-1], *label)
        for name, east, north, *label in places
    ]


def sectors(apart_m, name="hill", east_m=0, **columns):
    return pd.concat(
        W.site(east_m + k * apart_m, id=f"{name}-{k + 1}", azimuth_deg=120 * k, **LTE | columns)
        for k in range(3)
    )


@pytest.mark.parametrize("world", [W, World(70, 179.99999), World(-33, -70)])
@pytest.mark.parametrize("bearing_deg", [0, 50, 90, 200])
def test_rows_share_a_mast_up_to_five_metres_apart(world, bearing_deg):
    east, north = np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
    for apart_m, expected in ((4.9, ["a", "a"]), (5.1, ["a1", "a2"])):
        pair = rows(("a1", 0, 0), ("a2", apart_m * east, apart_m * north), world=world)
        assert name_masts(pair) == expected


def test_a_line_of_near_poles_is_not_one_mast_and_the_order_of_rows_does_not_matter():
    line = rows(*((f"p{k}", 0, 4 * k) for k in range(5)))
    for shuffled in itertools.permutations(line):
        by_mast = {}
        for row, name in zip(shuffled, name_masts(shuffled), strict=True):
            by_mast.setdefault(name, set()).add(row.id)
        assert sorted(map(sorted, by_mast.values())) == [["p0", "p1"], ["p2", "p3"], ["p4"]]


def test_a_column_joins_the_corners_of_a_roof_and_parts_two_poles():
    assert (
        name_masts(rows(("n", 0, 20, "roof"), ("s", 0, -20, "roof"), ("x", 1, 20))) == ["roof"] * 3
    )
    assert name_masts(rows(("a", 0, 0, "ours"), ("b", 0, 0, "theirs"))) == ["ours", "theirs"]


def test_no_two_masts_have_one_name():
    assert name_masts(rows(("a-1", 0, 0), ("a-2", 0, 0), ("a", 90, 0))) == ["a-1", "a-1", "a"]
    assert name_masts(rows(("x", 0, 0, "M"), ("y", 0, 60, "M"))) == ["x", "y"]
    assert len(set(name_masts(rows(("x", 0, 0, "M"), ("y", 0, 60, "M"), ("z", 0, 99, "x"))))) == 3


def test_sectors_a_centimetre_apart_cover_what_those_at_one_point_do(run):
    shares = []
    for name in ("same", "apart"):
        flags = ["--reliability", 90, "--min-downlink", 5, "--resolution", 20, "--formats", "tif"]
        text = run("coverage", CASE / f"{name}.csv", *flags, "-o", name, "-v")
        assert ("Sites within 5 m of each other share a mast (s0)" in text) == (name == "apart")
        shares.append(json.loads(Path(name, "summary.json").read_bytes())["covered_share"])
    assert shares[0] > 0.85 and shares[1] == pytest.approx(shares[0], abs=0.002)


@pytest.mark.parametrize("header", ["mast_id", "Mast"])
def test_sectors_that_a_column_puts_on_separate_masts_do_not_fade_together(header):
    def share(*labels):
        sites = sectors(0).assign(**{header: labels})
        job = {"reliability": 0.9, "min_downlink_mbps": 5, "resolution_m": 25}
        return geoplan.coverage(sites, **job).summary["covered_share"]

    assert share("A", "A", "A") > share("A", "B", "C") + 0.2


def test_a_mast_id_on_far_rows_is_doubted():
    result = geoplan.predict(sectors(60, mast_id="M"), W.points((50, 50)))
    assert "mast_id is M are over 50 m apart" in said(result)
    assert len({site["mast_id"] for site in result.attrs["sites"]}) == 3


def test_sectors_that_share_an_id_are_numbered_though_a_little_apart():
    table = geoplan.read_sites(sectors(0.3).assign(id="hill"))
    assert table.id.tolist() == ["hill-1", "hill-2", "hill-3"]


@pytest.mark.slow
def test_a_report_has_one_count_of_masts_and_a_moved_centimetre_is_no_new_mast(tmp_path):
    sites = pd.concat([sectors(1, fibre="yes"), W.site(200, id="mill", fibre="no", **LTE)])
    nudged = sites.assign(lat=sites.lat + 2e-6)
    job = {"radius_m": 60, "resolution_m": 10, "scenarios": {"Nudged": nudged}}
    geoplan.write_client_report(sites, None, tmp_path / "r.html", **job)
    text = " ".join((tmp_path / "r.html").read_text("utf-8").split())
    assert "With 2 masts" in text and "2 of 2 masts can reach" in text
    assert "4 masts" not in text and "1 added" not in text


def test_the_planner_moves_a_masts_sectors_together_and_keeps_their_spacing(serve):
    pd.concat([sectors(15, mast_id="Town hall"), W.site(90, id="mill", **LTE)]).to_csv(
        "sites.csv", index=False
    )
    client = serve("sites.csv", "--radius", 40, "--resolution", 10)
    before = client.plan()
    assert [mast["name"] for mast in before["masts"]] == ["Town hall", "mill"]
    lon, lat = W.lonlat(0, 50)
    after = client.edit("change", "hill-1", lat=lat, lon=lon)
    for axis, moved_deg in (("lat", lat - W.lat), ("lon", 0)):
        shifts = [
            new[axis] - old[axis] for old, new in zip(before["sites"], after["sites"], strict=True)
        ]
        assert shifts == pytest.approx([moved_deg] * 3 + [0], abs=2e-7)

    assert len(client.edit("add_sector", "hill-1")["masts"][0]["ids"]) == 4
    renamed = client.edit("change_mast", "hill-1", name="Hall")
    assert [mast["name"] for mast in renamed["masts"]] == ["Hall", "mill"]
    lon, lat = W.lonlat(20, 60)
    assert len(client.edit("duplicate", "Hall-1", lat=lat, lon=lon)["masts"]) == 3


def test_masts_whose_sectors_suggest_one_name_take_their_first_sectors():
    two = rows(("n-1", 0, 0), ("n-2", 0, 0), ("n-3", 90, 0), ("n-4", 90, 0))
    assert name_masts(two) == ["n-1", "n-1", "n-3", "n-3"]
    other_rows_id = rows(("n-1", 0, 0), ("n-2", 0, 0), ("x", 90, 0), ("n", 90, 0))
    assert name_masts(other_rows_id) == ["n-1", "n-1", "x", "x"]


def test_a_roof_is_the_same_mast_if_any_of_its_sectors_stays():
    def sites(*places):
        return [Site(*row[:3], 9, 900, 30, mast_id=row.mast_id) for row in rows(*places)]

    before = sites(("a", 0, 0, "old"), ("b", 20, 0, "old"), ("c", 300, 0, "gone"))
    after = sites(("a", 20, 1, "new"), ("b", 20, 30, "new"), ("c", 310, 0, "added"))
    assert masts_in_both(before, after) == {"new": "old"}
