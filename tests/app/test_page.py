import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import rasterio

import geoplan
from tests.app.driving import enter, position, settle
from tests.fetching.publishers import W


@pytest.fixture
def page(serve, open_page):
    page = open_page(serve("--resolution", 4).url)
    assert not settle(page)
    return page


def saved():
    return pd.read_csv("geoplan-demo/sites.csv")


def mapped(**more):
    folder = Path("geoplan-demo")
    layers = {name: folder / f"{name}.geojson" for name in ("buildings", "trees")}
    scene = geoplan.Scene(dem=folder / "dem.tif", **layers)
    return scene, geoplan.coverage(
        saved(), scene, rx_height_m=2, model="quito", resolution_m=4, **more
    )


def test_layers_threshold_readout_link_and_errors(page):
    images = set()
    for layer, title in (
        ("path_class", "Path class"),
        ("best_server", "Best server"),
        ("sinr_db", "SINR"),
        ("rx_dbm", "Received"),
    ):
        page.click(f"[data-layer={layer}]")
        assert title in page.inner_text("#legend")
        images.add(page.evaluate("document.querySelector('#raster').toDataURL()"))
    assert len(images) == 4

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.eval_on_selector(
        "#threshold", "s => { s.value = -62; s.dispatchEvent(new Event('input')) }"
    )
    scene, result = mapped(threshold_dbm=-62)
    assert page.inner_text("#covered") == f"{result.summary['covered_km2']:.3f} km²"
    assert "below -62" in page.inner_text("#legend") and requests == []
    page.dispatch_event("#threshold", "change")
    settle(page)

    page.mouse.move(700, 250)
    where = position(page, 700, 250)
    point = gpd.GeoSeries.from_xy([where["lng"]], [where["lat"]], crs=4326)
    x, y = point.to_crs(result.crs).get_coordinates().iloc[0]
    cell = rasterio.transform.rowcol(result.transform, x, y)
    assert f"{result.rx_dbm[cell]:.1f} dBm" in page.inner_text("#readout")
    page.mouse.click(700, 250)
    settle(page)
    level = geoplan.predict(saved(), point, scene, rx_height_m=2, model="quito").rx_dbm[0]
    assert f"{level:.1f} dBm" in page.inner_text("#link")
    assert page.evaluate("document.querySelector('#link img').naturalWidth") > 500

    assert "height_m" in enter(page, "#mast [name=height_m]", "-3")
    assert page.is_visible("#error") and page.input_value("#mast [name=height_m]") == "26"
    page.problems.clear()  # the browser logs the refusal


def test_the_bands_add_up_to_the_headline_under_a_reliability_and_a_rate(page):
    page.click("[data-tab=area]")
    page.click("#view-target")
    page.click("[data-tab=settings]")
    page.select_option("[name=device]", "lte")
    seen = set()
    for name, value in (("reliability", "90"), ("min-downlink", "25")):
        assert not enter(page, f"#settings [name={name}]", value)
        rows = [row.split("\n") for row in page.locator("#legend .gp-entry").all_inner_texts()]
        shares = {label: float(share.strip("<>%")) for label, share in rows}
        shares.pop("extrapolated", None)
        covered = float(page.inner_text("#covered")[:-1])
        assert 100 - shares.pop("not covered") == pytest.approx(covered, abs=0.11)
        assert sum(shares.values()) == pytest.approx(covered, abs=0.5) and 1 < covered < 99
        seen.add(covered)
    asked = {"device": "lte", "reliability": 0.9, "min_downlink_mbps": 25, "threshold_dbm": -80}
    result = mapped(area="geoplan-demo/target.geojson", **asked)[1]
    assert covered == pytest.approx(100 * result.summary["covered_share"], abs=0.06)
    assert len(seen) == 2


def test_with_the_keyboard_alone_at_a_phones_width(page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        assert not settle(page)

    def tab_to(selector):
        for _ in range(70):
            if page.evaluate("(s) => document.activeElement.matches(s)", selector):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {selector}")

    page.set_viewport_size({"width": 375, "height": 740})
    page.reload()
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    box = page.locator("#legend").bounding_box()
    assert box["width"] == 375 and box["y"] + box["height"] < 740

    tab_to("#add")
    press("Enter", "i", "Enter", "Shift+ArrowRight", "Enter")
    assert saved().id.tolist() == ["EPN", "M2-1", "M2-2", "M2-3"]
    assert saved().channel[1:].tolist() == [149, 157, 165]
    before = saved().iloc[1]
    assert before.equipment == "isp-sector" and before.lon > saved().lon[0]
    tab_to(".gp-site.chosen")
    press("ArrowUp", "ArrowUp")
    tab_to(".aim.chosen")
    press("ArrowRight", "Shift+ArrowRight")
    after = saved().iloc[1]
    assert (after.lat > before.lat, after.azimuth_deg) == (True, 20)

    tab_to("[data-tab=masts]")
    press("ArrowLeft")
    tab_to("#draw-target")
    press("Enter", "Enter", "Shift+ArrowLeft", "Enter", "Shift+ArrowUp", "Enter", "Enter")
    assert "of the target" in page.inner_text("#promise")
    press("Control+z")
    assert "km²" in page.inner_text("#covered")


def test_streets_are_not_taken_for_trees_and_no_file_pushes_out_another(page):
    def choose(*names):
        files = [{"name": name, "mimeType": "text/plain", "buffer": b"{}"} for name in names]
        page.set_input_files("#files", files)
        return [each.input_value() for each in page.locator("#upload-list select").all()]

    names = ("streets.geojson", "street_trees.geojson", "a.csv", "b.csv")
    assert choose(*names) == ["streets", "trees", "sites", "sites"]
    assert page.locator("#upload-list :invalid").count() == 0
    page.keyboard.press("Escape")
    assert choose("north.geojson", "south.geojson") == ["buildings", "buildings"]
    page.click("#uploads .primary")
    assert page.is_visible("#uploads") and not list(Path("geoplan-demo").glob("north*"))
    page.select_option("#upload-list select >> nth=1", "trees")
    assert page.locator("#upload-list :invalid").count() == 0


def test_two_kinds_of_radio_are_not_shown_as_one_threshold(page):
    page.click("[data-tab=settings]")
    assert not enter(page, "#settings [name=threshold]", "")
    for equipment, x in (("isp-sector", 700), ("rooftop-cell", 900)):
        page.click("[data-tab=masts]")
        page.click("#add")
        page.select_option("#equipment", equipment)
        page.mouse.click(x, 300)
        assert not settle(page)
    levels = [site["threshold_dbm"] for site in mapped()[1].summary["sites"]]
    assert f"{min(levels):.0f} to {max(levels):.0f} dBm" in page.inner_text("#threshold-text")
    assert page.is_hidden("#threshold")
    page.click("[data-tab=settings]")
    assert not enter(page, "#settings [name=threshold]", "-85")
    assert page.is_visible("#threshold") and page.inner_text("#threshold-text") == "-85 dBm"


def test_the_default_building_height_is_a_setting(serve, open_page, run):
    W.layer((10, -60, 30, 60)).to_crs(4326).to_file("b.geojson")
    W.site(height_m=10, power_dbm=0).to_csv("sites.csv", index=False)
    flags = ("--buildings", "b.geojson", "--radius", 120, "--resolution", 4, "--threshold", -80)
    page = open_page(serve("sites.csv", *flags).url)
    assert not settle(page) and "--building-height" not in page.inner_text("#notes")
    before = page.inner_text("#covered")
    page.click("[data-tab=settings]")
    assert not enter(page, "[name=building-height]", "3")
    assert not enter(page, "[name=resolution]", "")
    assert "3 m is assumed" in page.inner_text("#notes")
    run("coverage", "--formats", "tif", "-o", "out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert before != page.inner_text("#covered") == f"{summary['covered_km2']:.3f} km²"
    assert page.input_value("[name=resolution]") == "2"
