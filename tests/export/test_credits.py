"""Credits, styles and the base map."""

import json
import threading
import urllib.error
import urllib.request
import webbrowser
import zipfile
from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

import geoplan
from geoplan.export.coverage.legends import legend_of, row_of
from geoplan.export.pages.viewing import PageServer
from tests.world import World

W = World()
OWN = '© Municipio <b>de</b> Quito & "co", CC BY 4.0.'
NO_LIABILITY = "do not incur any liability for any use of the Copernicus WorldDEM-30"


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    boxes = [(20, 20, 40, 40), (-40, 20, -20, 40), (-40, -40, -20, -20), (20, -40, 40, -20)]
    W.layer(*boxes, height=[30, None, None, None], levels=[None, 2, None, None]).to_file(
        folder / "b.gpkg"
    )
    (folder / "ATTRIBUTION.md").write_text(
        f"## `b.gpkg`\n\n- {OWN}\n\n## `x.tif`\n\n- Other\n", "utf-8"
    )
    with rasterio.open(W.dem(folder / "d.tif", lambda x, y: 100), "r+") as raster:
        raster.update_tags(source="Copernicus DEM GLO-30")  # as release 0.1 marked it
    return {"buildings": folder / "b.gpkg", "dem": folder / "d.tif"}


@pytest.fixture(scope="module")
def mapped(layers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    result = geoplan.coverage(W.site(), geoplan.Scene(**layers), radius_m=90, threshold_dbm=-55)
    geoplan.write_coverage(result, folder)
    return result, folder


def test_every_file_of_a_map_credits_its_layers(mapped):
    _, folder = mapped
    with (
        zipfile.ZipFile(folder / "coverage.kmz") as kmz,
        rasterio.open(folder / "indoor.tif") as tif,
    ):
        documents = [kmz.read("doc.kml"), (folder / "bands.kml").read_bytes()]
        texts = [tif.tags()["TIFFTAG_COPYRIGHT"]]
    texts += [" ".join(json.loads((folder / "summary.json").read_bytes())["credits"])]
    texts += [
        json.loads((folder / f"{n}.geojson").read_bytes())["attribution"]
        for n in ("bands", "holes")
    ]
    assert all(OWN in text and NO_LIABILITY in text and "Other" not in text for text in texts)
    for document in documents:
        text = ET.fromstring(document).findtext(".//{*}description")
        assert NO_LIABILITY in text and "Municipio &lt;b&gt;de" in text


@pytest.mark.slow
def test_points_routes_and_classes_are_credited_too(layers, run):
    W.site().to_csv("s.csv")
    W.points((50, 0)).to_csv("p.csv")
    scene = ("--buildings", layers["buildings"], "--dem", layers["dem"])
    for name in ("p.geojson", "p.gpkg"):
        run("predict", "s.csv", "p.csv", *scene, "-o", name)
    run(
        "route",
        "radial",
        "s.csv",
        *scene,
        "--distances",
        60,
        "-o",
        "r.kml",
        "-o",
        "r.geojson",
        "-o",
        "r.gpx",
    )
    run("premises", "s.csv", *scene, "-o", "h.kml", "-o", "h.geojson", "-o", "h.html")
    pd.concat([W.site(), W.site(90, id="t")]).to_csv("two.csv")
    run("backhaul", "two.csv", *scene, "-o", "k.kml", "-o", "k.geojson", "-o", "k.html")
    for name in ("h.kml", "h.geojson", "h.html", "k.kml", "k.geojson", "k.html"):
        assert NO_LIABILITY in Path(name).read_text("utf-8"), name
    for command in ("premises", "backhaul"):
        run(command, "two.csv", *scene, "-o", "t.xlsx", "-o", "t.gpkg")
        assert OWN in pd.read_excel("t.xlsx", "Notes").Notes.tolist()
        for layer, _ in pyogrio.list_layers("t.gpkg"):
            assert OWN in pyogrio.read_info("t.gpkg", layer=layer)["layer_metadata"]["attribution"]
    run("coverage", "s.csv", *scene, "--classes-only", "--radius", 30)
    assert OWN in pyogrio.read_info("p.gpkg")["layer_metadata"]["attribution"]
    assert OWN in json.loads(Path("p.geojson").read_bytes())["attribution"]
    for name in ("r.kml", "r.geojson", "r-walk.geojson", "r.gpx", "out/path_class.tif"):
        assert NO_LIABILITY.encode() in Path(name).read_bytes(), name


def test_a_geotiff_has_statistics_and_the_maps_colours(mapped):
    result, folder = mapped
    with rasterio.open(folder / "rx_dbm.tif") as raster:
        values, stated = raster.read(1, masked=True).astype(float), raster.tags(1)
    for name, value in (
        ("MINIMUM", values.min()),
        ("MEAN", values.mean()),
        ("STDDEV", values.std()),
    ):
        assert float(stated[f"STATISTICS_{name}"]) == pytest.approx(value)
    items = ET.parse(folder / "rx_dbm.qml").findall(".//colorrampshader/item")
    in_qgis = np.searchsorted([float(item.get("value")) for item in items], values.compressed())
    legend = legend_of(row_of(result, "rx_dbm"), result)
    assert [item.get("color") for item in items] == legend.colours and len(set(in_qgis)) > 2
    assert (in_qgis + 1).tolist() == legend.index(result)[~values.mask].tolist()
    entries = ET.parse(folder / "path_class.qml").findall(".//paletteEntry")
    assert {e.get("value"): e.get("label") for e in entries}["2"] == "NLOS-building"


def test_from_a_file_the_map_asks_for_no_tiles(mapped, open_page):
    page = open_page(mapped[1] / "map.html")
    page.wait_for_selector("#readout[data-ready]")
    assert page.locator(".leaflet-tile").count() == 0
    assert "Copernicus DEM" in page.inner_text(".gp-credits summary")
    assert OWN in page.text_content(".gp-credits") and page.locator(".gp-credits b").count() == 0
    page.get_by_text("Source of building heights").click()
    legend = " ".join(page.inner_text(".gp-legend").split())
    assert "mapped height 25% from mapped levels 25%" in legend and "default 50%" in legend


def test_served_it_has_tiles_and_nothing_else_is_served(mapped, open_page):
    with PageServer(mapped[1] / "map.html") as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        open_page(server.url).wait_for_selector(".leaflet-tile-loaded")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="404"):
            direct.open(server.url + "summary.json")
        server.shutdown()


def test_open_serves_until_it_is_interrupted(run, monkeypatch):
    opened, urls = threading.Event(), []

    def serve(server):
        opened.wait(5)
        raise KeyboardInterrupt

    monkeypatch.setattr(webbrowser, "open", lambda url: (urls.append(url), opened.set()))
    monkeypatch.setattr(PageServer, "serve_forever", serve)
    W.site().to_csv("s.csv")
    text = run("coverage", "s.csv", "--radius", 30, "--formats", "html", "--open")
    assert urls[0].startswith("http://127.0.0.1:") and f"map.html is at {urls[0]}" in text
