"""The route page in a phone's browser, with no network, through to `fit`."""

import json
import re

import pandas as pd
import pytest

import geoplan
from tests.world import RELEASED, World

W = World()
NAME = '=<img src=x onerror=alert(1)>,"{{7*7}}"'
PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}


def write(path, azimuths=(0, 90, 180, 270), **site):
    design = geoplan.RadialDesign(azimuths_deg=list(azimuths), distances_m=[100, 200, 300])
    route = geoplan.route(W.site(**site), design, model="free-space")
    geoplan.write_route(route, path)
    return route.stops


@pytest.fixture
def phone(browser):
    context, problems = browser.new_context(**PHONE, offline=True), []
    context.set_default_timeout(20_000)
    context.route(re.compile("^https?:"), lambda r: (problems.append(r.request.url), r.abort()))

    def opened(path):
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        return page

    opened.context = context
    yield opened
    context.close()
    assert not problems


def tap(page, *labels):
    for label in labels:
        page.locator(".gp-field").get_by_role("button", name=label, exact=True).tap()


def export(page, path):
    with page.expect_download() as download:
        tap(page, "Export CSV")
    download.value.save_as(path)
    return pd.read_csv(path)


def stand(page, lat, lon, accuracy, expect):
    page.context.set_geolocation({"latitude": lat, "longitude": lon, "accuracy": accuracy})
    page.locator(".gp-way", has_text=expect).wait_for()


def test_a_walk_with_one_thumb_survives_a_closed_tab_and_calibrates(phone, tmp_path):
    site = {"id": NAME, "technology": "lte", "bandwidth_mhz": 10, "pci": "217"}
    stops, file = write(tmp_path / "a.html", **site), tmp_path / "a.html"
    page = phone(file)
    # Free space loses 72.2 dB over that ray, and RSRP is 27.8 dB under the channel's power.
    assert page.inner_text(".gp-what").split("\n") == ["PCI 217", "Expect RSRP −70\xa0dBm", NAME]
    for button in page.locator(".gp-field button:visible").all():
        box = button.bounding_box()
        assert box["y"] + box["height"] <= 664 and box["x"] + box["width"] <= 390
    marker, panel = (page.locator(each).bounding_box() for each in (".gp-now", ".gp-field"))
    assert 0 < marker["y"] < panel["y"] - marker["height"]
    tap(page, "9", "Save")
    assert "from −30 to −156" in page.inner_text(".gp-said")
    levels = (stops.expected_rsrp_dbm - 12).round().astype(int).tolist()
    for level in [-55, *levels[1:5]]:
        tap(page, *str(-level), "Save")
    page.close()

    write(tmp_path / "b.html", azimuths=(10, 100, 190, 280), **site)
    assert phone(tmp_path / "b.html").inner_text(".gp-tally") == "0 of 12 stops done"
    page = phone(file)
    assert page.locator(".gp-done").all_text_contents() == list("12345")
    assert page.text_content(".gp-now") == "6"
    page.get_by_label("Stop", exact=True).select_option("0")
    tap(page, *str(-levels[0]), "Save")
    page.get_by_label("Reading, in dBm").focus()
    for level in levels[5:-1]:
        page.keyboard.type(f"{level}\n")
    page.keyboard.press("n")
    assert "This walk is done" in page.inner_text(".gp-said")

    rows = export(page, tmp_path / "walk.csv")
    assert rows.rsrp_dbm.tolist() == [*map(str, levels[:-1]), "no signal"]
    assert rows.lat.tolist() == pytest.approx(stops.lat.tolist(), abs=1e-8)
    assert set(rows.site_id) == {f"'{NAME}"}
    model = geoplan.fit(W.site(**site), tmp_path / "walk.csv")
    assert (model.level, model.metrics["readings"], model.metrics["censored"]) == ("RSRP", 12, 1)
    assert not [text for text in model.assumptions if "not used" in text]
    fitted = geoplan.predict(W.site(**site), stops[["lat", "lon"]], model=model).rsrp_dbm
    assert (fitted - stops.expected_rsrp_dbm).mean() == pytest.approx(-12, abs=2)


def test_only_a_good_position_is_saved_and_a_far_one_is_asked_about(phone, tmp_path):
    stops = write(tmp_path / "a.html", technology="wifi", frequency_mhz=2437, ssid="plaza")
    phone.context.grant_permissions(["geolocation"])
    page = phone(tmp_path / "a.html")
    assert page.inner_text(".gp-what b") == "SSID plaza"
    tap(page, "Show my position")

    def near(k, east_m, north_m):
        return World(stops.lat[k], stops.lon[k]).lonlat(east_m, north_m)[::-1]

    stand(page, *near(0, -30, 0), 5, "30 m east")
    tap(page, "6", "1", "Save")
    stand(page, *near(1, 0, 20), 40, "20 m south")
    tap(page, "6", "2", "Save")
    for k, answer in ((2, "At the stop"), (3, "Here")):
        stand(page, *near(k, 60, 60), 4, "85 m south-west")
        tap(page, "No signal", answer)
    tap(page, "6", "5", "Save", "At the stop", "Previous stop", "Remove")
    page.get_by_label("Stop", exact=True).select_option("0")
    tap(page, "7", "1", ".", "5", "Save")  # a correction, made far away

    rows = export(page, tmp_path / "walk.csv")
    assert rows.rssi_dbm.tolist() == ["-71.5", "-62", "no signal", "no signal"]
    assert rows.placed_by.tolist() == ["gps", "plan", "plan", "gps"]
    expected = [near(0, -30, 0), near(1, 0, 0), near(2, 0, 0), near(3, 60, 60)]
    assert abs(rows[["lat", "lon"]].to_numpy() - expected).max() < 1e-7
    tap(page, "Clear", "Delete them")
    assert phone(tmp_path / "a.html").inner_text(".gp-tally") == "0 of 12 stops done"


def test_a_browser_with_no_storage_or_position_says_so_and_still_exports(phone, tmp_path):
    write(tmp_path / "a.html")
    phone.context.grant_permissions([])
    phone.context.add_init_script("Storage.prototype.setItem = () => { throw Error('full'); }")
    page = phone(tmp_path / "a.html")
    tap(page, "Show my position", "8", "0", "Save")
    page.locator(".gp-way", has_text="does not give your position").wait_for()
    assert "cannot keep your readings" in page.inner_text(".gp-said")
    assert export(page, tmp_path / "walk.csv").rssi_dbm.tolist() == [-80]


def test_each_sector_at_a_stop_gets_its_own_reading(phone, tmp_path):
    radios = [{"technology": "lte", "pci": "7"}, {"technology": "wifi", "frequency_mhz": 2437}]
    sites = pd.concat([W.site(id=name, **own) for name, own in zip("ab", radios, strict=True)])
    design = geoplan.RadialDesign(azimuths_deg=[0, 180], distances_m=[100, 200, 300])
    geoplan.write_route(geoplan.route(sites, design), tmp_path / "a.html")
    page = phone(tmp_path / "a.html")
    tap(page, "9", "0", "Save")
    assert page.locator(".gp-done").count() == 0
    page.get_by_label("Reading, in dBm").focus()
    page.keyboard.type("".join(f"{60 + k}\n" for k in range(11)))
    rows = export(page, tmp_path / "walk.csv")
    assert rows.rsrp_dbm.notna().tolist() == (rows.site_id == "a").tolist()
    assert geoplan.fit(sites, tmp_path / "walk.csv").metrics["readings"] == 12


def test_readings_that_release_0_2_stored_in_the_browser_are_exported(phone, tmp_path):
    write(tmp_path / "a.html")
    page = phone(tmp_path / "a.html")
    stored = json.loads((RELEASED / "field-readings-v1.json").read_text("utf-8"))
    page.evaluate("(stored) => Object.assign(localStorage, stored)", stored)
    page.reload()
    assert export(page, tmp_path / "walk.csv").rssi_dbm.tolist() == ["-71", "no signal"]
