"""Capacity and causes, against `predict` and sums done by hand."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.export.premises import premises_data
from geoplan.network.causes import Cause
from tests.export.test_client_report import words_of
from tests.network.test_sharing import FREE, LTE, WIFI, row_of
from tests.scenes import friis_db
from tests.world import World, fields_by_code

W = World()
PEAK_MBPS = 0.65 * 143.38
HOMES = W.points(*[(east, 20) for east in np.linspace(-40, 40, 100)])
STREET = geoplan.Scene(
    buildings=W.layer(*[(x, 20, x + 6, 26) for x in range(-50, 50, 10)], height=3)
)


def judged(sites, addresses=HOMES, scene=None, **options):
    return geoplan.premises(sites, scene, addresses=addresses, **FREE | {"max_mast_m": 0} | options)


def test_a_sector_with_room_carries_everyone():
    rows = judged(row_of(WIFI, 0), take_up=0.2, user_mbps=3)
    (sector,) = rows.attrs["sites"]
    assert rows.carried.all() and rows.cause.isna().all()
    assert (sector["in_reach"], sector["subscribers"], sector["demand_mbps"]) == pytest.approx(
        (100, 20, 60)
    )
    assert (sector["capacity_mbps"], sector["load"]) == pytest.approx(
        (PEAK_MBPS, 60 / PEAK_MBPS), rel=1e-3
    )
    assert sector["busy_hour_mbps"] == pytest.approx(PEAK_MBPS - 60, rel=1e-3)
    assert not sector["overloaded"] and "overloaded" not in fields_by_code(rows)


def test_a_full_sector_keeps_its_fastest_subscribers():
    addresses = W.points(*[(east, 0) for east in np.linspace(500, 20, 60)])
    rows = judged(row_of(WIFI, 0), addresses, take_up=0.5, user_mbps=10)
    airtime = (5 / rows.downlink_mbps)[::-1]
    assert rows.served.all() and list(rows.carried[::-1]) == list(airtime.cumsum() <= 1)
    assert set(rows.cause[~rows.carried]) == {"capacity"}
    (sector,) = rows.attrs["sites"]
    assert sector["load"] == pytest.approx(airtime.sum(), abs=1e-4) and sector["overloaded"]
    assert sector["busy_hour_mbps"] == pytest.approx(10 / airtime.sum(), rel=1e-3)
    counts = {"total": 60, "in_reach": 60, "carried": rows.carried.sum(), "overloaded": 1}
    assert rows.attrs["capacity"] == {"of": "premises", **counts}
    assert "In reach, but not carried" in premises_data(rows)["premises"][0]["lines"][0]


def test_without_a_take_up_a_rate_for_many_is_doubted():
    unchecked = fields_by_code(judged(row_of(WIFI, 0), min_downlink_mbps=50))["capacity-unchecked"]
    assert (unchecked["premises"], unchecked["peak_mbps"]) == pytest.approx((100, PEAK_MBPS), 1e-3)
    assert "capacity-unchecked" not in fields_by_code(
        judged(row_of(WIFI, 0), min_downlink_mbps=0.9)
    )


def test_two_access_points_on_one_channel_are_full_when_their_airtimes_add_up_to_one():
    for airtime in (0.2, 0.49, 0.55):
        rows = judged(row_of(WIFI, -30, 30), take_up=1, user_mbps=airtime * PEAK_MBPS / 50)
        expected = airtime / (1 - airtime) if airtime < 0.5 else 2 * airtime
        assert [site["load"] for site in rows.attrs["sites"]] == pytest.approx(
            [expected] * 2, abs=0.02
        )


@pytest.mark.parametrize(
    ("other_users", "load", "activity"), [(0, 1, 0.1), (15, 1, None), (900, 1, 1), (0, 0.6, 0.6)]
)
def test_interference_follows_each_sectors_own_load(other_users, load, activity):
    sites = row_of(LTE, 0, 400)
    demand = W.points((150, 0), (390, 0), weight=[5, other_users])
    mapped = geoplan.coverage(sites, demand=demand, load=load, resolution_m=20, **FREE)
    own, other = mapped.summary["sites"]
    activity = activity or other["load"]
    assert 0.1 <= activity <= 1
    expected = geoplan.predict(sites, demand, load=activity, **FREE).iloc[0]
    assert own["load"] == pytest.approx(5 / expected.downlink_mbps, abs=1e-4)
    at_full_load = geoplan.coverage(sites, resolution_m=20, **FREE)
    gain_db = (mapped.sinr_db - at_full_load.sinr_db)[mapped.best_server == 1]
    assert np.median(gain_db) == pytest.approx(-10 * np.log10(activity), abs=0.1)


def test_a_maps_buildings_subscribe_and_a_full_sectors_cells_say_so():
    size = {"radius_m": 80, "resolution_m": 10, "take_up": 0.5} | FREE
    roomy = geoplan.coverage(row_of(WIFI, 0, height_m=9), STREET, **size)
    assert roomy.summary["sites"][0]["subscribers"] == 5 and roomy.summary["cause_shares"] == {}
    full = geoplan.coverage(row_of(WIFI, 0, height_m=9), STREET, user_mbps=60, **size)
    assert full.summary["capacity"]["of"] == "buildings"
    assert (full.summary["covered_share"], full.summary["cause_shares"]) == (1, {"capacity": 1})


def test_no_result_with_traffic_depends_on_the_blocks(monkeypatch):
    options = {"take_up": 0.5, "user_mbps": 2, "min_downlink_mbps": 8}
    whole = judged(row_of(LTE, -30, 30), **options)
    monkeypatch.setattr("geoplan.network.premises.serving._BLOCK", 30)
    pd.testing.assert_frame_equal(judged(row_of(LTE, -30, 30), **options), whole)


def test_each_obstacle_is_named_unless_free_space_would_not_serve_either(tmp_path):
    dem = W.dem(
        tmp_path / "dem.tif", lambda x, y: 60 * np.exp(-(((y + 120) / 25) ** 2) - (x / 50) ** 2)
    )
    scene = geoplan.Scene(
        buildings=W.layer((80, -40, 110, 40), (150, 150, 200, 200), height=40),
        trees=W.layer((-30, 40, 30, 190), height_m=[25]),
        dem=dem,
    )
    threshold_dbm = 30 - friis_db(260, 1800) - 10
    options = {"threshold_dbm": threshold_dbm, "radius_m": 1000, "resolution_m": 10}
    options["area"] = W.layer((-560, -260, 560, 260))
    mapped = geoplan.coverage(
        row_of(LTE, 0, height_m=10), scene, **options | {"threshold_dbm": threshold_dbm + 5}
    )

    def cause_at(east_m, north_m):
        x, y = mapped.deployment.frame.to_xy(*W.lonlat(east_m, north_m))
        col, row = ~mapped.transform * (x, y)
        return Cause(mapped.cause[int(row), int(col)]).key

    places = [(-20, 0), (130, 0), (0, 200), (0, -200), (175, 175), (-550, 0), (550, 0)]
    keys = ["served", "building", "trees", "terrain", "walls", "weak", "weak"]
    assert [cause_at(*place) for place in places] == keys
    np.testing.assert_array_equal(mapped.cause == Cause.SERVED, mapped.covered)
    shares = list(mapped.summary["cause_shares"].values())
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(1 - mapped.summary["covered_share"], abs=1e-5)


def test_a_strong_roof_that_its_own_network_disturbs_is_told_by_whom_and_how_much():
    sites = row_of(LTE, 0, 4000, 130)
    row = judged(sites, W.points((60, 0)), min_downlink_mbps=20).iloc[0]
    assert row.rx_dbm > -45 and (row.served, row.cause, row.interferer_id) == (
        False,
        "interference",
        "s2",
    )
    assert "another channel" in row.remedy
    for less_db, served in ((-0.1, False), (0.1, True)):
        quieter = sites.assign(power_dbm=[30, 0, 30 - row.shortfall_db - less_db])
        assert judged(quieter, W.points((60, 0)), min_downlink_mbps=20).served[0] == served
    lines = premises_data(judged(sites, W.points((60, 0)), min_downlink_mbps=20))["premises"][0][
        "lines"
    ]
    assert any(line.startswith("Interference from s2, ") for line in lines)
    mapped = geoplan.coverage(sites, area=W.layer((40, -20, 90, 20)), min_downlink_mbps=20, **FREE)
    assert set(mapped.interferer[mapped.best_server == 1]) <= {0, 3}
    np.testing.assert_array_equal(mapped.interferer > 0, mapped.cause == Cause.INTERFERENCE)


@pytest.mark.parametrize(
    ("options", "cause", "shortfall_db"),
    [  # The level is -70 dBm. Wi-Fi's first step needs -90 dBm, and 50 Mbit/s needs -73.
        ({"threshold_dbm": -65}, "weak", 5),
        ({"threshold_dbm": -90, "min_downlink_mbps": 60}, "weak", 3),
        ({"min_uplink_mbps": 50}, "uplink", 2),
        ({"threshold_dbm": -90, "min_downlink_mbps": 100}, "radio", np.nan),
        ({"threshold_dbm": -90, "min_uplink_mbps": 100}, "radio", np.nan),
        ({"los_clearance": 0.6}, "clearance", np.nan),
    ],
)
def test_the_other_causes_and_their_shortfalls(options, cause, shortfall_db):
    sites = row_of(WIFI, 0, power_dbm=20)
    distance_m = 10 ** ((90 - friis_db(1, 2437)) / 20)
    row = judged(sites, W.points((distance_m, 0)), **options).iloc[0]
    assert (row.cause, row.interferer_id) == (cause, None)
    assert row.shortfall_db == pytest.approx(shortfall_db, abs=0.05, nan_ok=True)


def test_a_mast_that_would_serve_is_the_remedy():
    scene = geoplan.Scene(buildings=W.layer((100, -50, 101, 50), height=[8]))
    sites = row_of(WIFI, 0, height_m=8)
    row = judged(sites, W.points((200, 0)), scene, los_clearance=0, max_mast_m=20).iloc[0]
    assert row.cause == "building"
    assert row.remedy == f"put the antenna on a mast of {row.mast_height_m:g} m"


@pytest.mark.slow
def test_the_commands_and_the_report_keep_in_reach_and_carried_apart(run):
    row_of(WIFI, 0, height_m=9).to_csv("sites.csv", index=False)
    STREET.buildings.to_file("street.gpkg")
    job = ["sites.csv", "--buildings", "street.gpkg", "--take-up", 50, "--user-mbps", 60]
    said = run("premises", *job)
    assert "10 of 10 buildings (100%) are in reach" in said and "its sector is full (7)" in said
    assert (
        "10 are in reach, and 3 of those can be carried in the busy hour if 50% subscribe" in said
    )
    assert "322%" in said
    run("report", *job, "--premises", "--radius", 80, "--resolution", 10)
    words = words_of("report.html")
    assert "Of the 10 premises in reach, the network can carry 3 at busy times" in words
    assert "322%, full" in words and "No limit is set" not in words


@pytest.mark.slow
def test_a_report_for_roof_antennas_takes_its_loads_from_the_roofs(run):
    row_of(WIFI, 0, height_m=9).to_csv("sites.csv", index=False)
    STREET.buildings.to_file("street.gpkg")
    job = ["sites.csv", "--buildings", "street.gpkg", "--take-up", 50, "--radius", 80]
    run("report", *job, "--resolution", 10, "--client", "rooftop-terminal")
    assert "Of the 10 premises in reach, the network" in words_of("report.html")
    run("report", *job, "--resolution", 10, "--client", "phone")
    assert "premises in reach of the user’s device, the network" in words_of("report.html")


@pytest.mark.parametrize(("device", "on_roofs"), [("rooftop-terminal", True), ("phone", False)])
def test_the_planner_gives_one_set_of_loads(serve, device, on_roofs):
    row_of(WIFI, 0, height_m=9).to_csv("sites.csv", index=False)
    STREET.buildings.to_file("street.gpkg")
    job = ["sites.csv", "--buildings", "street.gpkg", "--radius", 80, "--client", device]
    plan = serve(*job, "--take-up", 50, "--user-mbps", 60).plan()
    assert plan["capacity"]["onRoofs"] == on_roofs
    assert any("Overloaded" in text for text in plan["warnings"]) != on_roofs


def test_the_planner_shows_the_loads_and_why_not(serve, open_page):
    row_of(WIFI, 0, height_m=9).to_csv("sites.csv", index=False)
    STREET.buildings.to_file("street.gpkg")
    client = serve(
        "sites.csv", "--buildings", "street.gpkg", "--radius", 80, "--model", "free-space"
    )
    page = open_page(client.url)
    page.click("[data-tab=settings]")
    for name, value in (("user-mbps", "60"), ("take-up", "50")):
        page.fill(f"[name={name}]", value)
        page.keyboard.press("Enter")
    page.click("#capacity summary:has-text('Overloaded: 1 sector')")
    assert "s0" in page.inner_text("#capacity table")
    middle = page.locator("#map").bounding_box()
    page.mouse.click(
        middle["x"] + middle["width"] / 2 + 60, middle["y"] + middle["height"] / 2 + 60
    )
    page.wait_for_selector("#link :text('Its sector is full: add a sector')")
    assert "take-up = " in (client.folder / "geoplan.toml").read_text()


def test_no_interferer_is_named_where_interference_is_not_the_cause():
    rows = judged(row_of(WIFI, 0, 5000), take_up=0.5, user_mbps=10, min_downlink_mbps=5)
    assert set(rows.cause.dropna()) == {"capacity"}
    assert rows.interferer_id.isna().all()
