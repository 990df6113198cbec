"""One more row in the table of layers reaches every output, with nothing else changed."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from PIL import Image

import geoplan
from geoplan.network.coverage import layers
from tests.browsing import readout_at
from tests.world import World

W = World()
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
# `LARGE` overflows the map's 16-bit planes, so that both of its encodings are tried.
SMALL, LARGE = 1, 1000
JOB = {"radius_m": 100, "resolution_m": 4, "threshold_dbm": -60, "model": "umi"}


def margin_row(factor=SMALL):
    return layers.MapLayer(
        "margin_db",
        np.float32,
        lambda c: factor * (c.where_served(c.rx_dbm) - c.service.threshold_dbm),
        unit="dB",
        description="Above {threshold_dbm:g} dBm",
        title="Margin",
        legend=layers.Bands((18 * factor, 22 * factor)),
        palette=("#ff0000", "#00ff00", "#0000ff"),
    )


def add_row(monkeypatch, row):
    monkeypatch.setattr(layers, "TABLE", [*layers.TABLE, row])


def band_shares(rx_dbm):
    cells = np.histogram(rx_dbm[np.isfinite(rx_dbm)], [-999, -42, -38, 999])[0]
    assert cells.all()
    return cells / cells.sum()


def colour_shares(png):
    pixels = np.array(Image.open(io.BytesIO(png)).convert("RGB"))
    counts = np.array([(pixels == colour).all(axis=2).sum() for colour in (RED, GREEN, BLUE)])
    return counts / counts.sum()


def margin_and_level(readout):
    return float(re.search(r"Margin (\S+) dB", readout)[1]), float(readout.split()[0])


@pytest.mark.parametrize("factor", [SMALL, LARGE])
def test_in_the_geotiffs_the_kmz_and_the_map(factor, monkeypatch, tmp_path, open_page):
    add_row(monkeypatch, margin_row(factor))
    result = geoplan.coverage(W.site(), **JOB)
    geoplan.write_coverage(result, tmp_path, formats="tif,kmz,html", tiles=None)
    with rasterio.open(tmp_path / "margin_db.tif") as raster:
        assert (raster.units, raster.descriptions) == (("dB",), ("Above -60 dBm",))
        margin_db = raster.read(1, masked=True).filled(np.nan) / factor
    np.testing.assert_allclose(margin_db, result.rx_dbm + 60, atol=1e-4)
    with zipfile.ZipFile(tmp_path / "coverage.kmz") as archive:
        assert b"<name>Margin (dB)</name>" in archive.read("doc.kml")
        drawn = colour_shares(archive.read("margin_db.png"))
    assert drawn == pytest.approx(band_shares(result.rx_dbm), abs=0.02)

    page = open_page(tmp_path / "map.html")
    page.get_by_label("Margin (dB)").click()
    assert page.locator("img.gp-margin_db").is_visible()
    assert f"{18 * factor} to {22 * factor}" in page.inner_text(".gp-legend")
    margin, level = margin_and_level(readout_at(page, *W.lonlat(50, 10)[::-1]))
    assert margin / factor == pytest.approx(level + 60, abs=0.11)


def test_in_the_planner(monkeypatch, serve, open_page):
    add_row(monkeypatch, margin_row())
    W.site().to_csv("s.csv", index=False)
    flags = ("--radius", 100, "--resolution", 4, "--threshold", -60, "--model", "umi")
    page = open_page(serve("s.csv", *flags).url)
    page.get_by_label("All layers").select_option(label="Margin")
    assert "Margin (dB)" in page.inner_text("#legend") and "18 to 22" in page.inner_text("#legend")
    png = page.evaluate(
        """async () => {
            const canvas = document.querySelector('#raster');
            const blob = await new Promise((done) => canvas.toBlob(done));
            return [...new Uint8Array(await blob.arrayBuffer())];
        }"""
    )
    expected = band_shares(geoplan.coverage(W.site(), **JOB).rx_dbm)
    assert colour_shares(bytes(png)) == pytest.approx(expected, abs=0.02)
    page.mouse.move(700, 300)
    margin, level = margin_and_level(page.inner_text("#readout"))
    assert margin == pytest.approx(level + 60, abs=0.11)


def test_a_layer_that_does_not_apply_is_not_worked_out_or_written(monkeypatch, serve, tmp_path):
    def never_called(*_):
        raise AssertionError("worked out")

    row = replace(margin_row(), formula=never_called, applies=lambda sites, service: False)
    add_row(monkeypatch, row)
    files = geoplan.write_coverage(geoplan.coverage(W.site(), **JOB), tmp_path / "out")
    assert "margin_db.tif" not in [file.name for file in files]
    assert "margin_db" not in (tmp_path / "out" / "map.html").read_text("utf-8")
    W.site().to_csv("s.csv", index=False)
    client = serve("s.csv", "--radius", 40)
    offered = [layer["name"] for layer in client.plan()["layers"]]
    assert offered == ["rx_dbm", "path_class", "best_server", "sinr_db", "sigma_db", "cause"]
    planner = client.server.planner
    assert "margin_db" not in planner.draw(planner.project.plan)[0].layers


def test_a_derived_layer_is_written_but_not_stored(monkeypatch, tmp_path):
    derived = replace(margin_row(), formula=None, derive=lambda layers, _: layers["rx_dbm"] + 60)
    add_row(monkeypatch, derived)
    result = geoplan.coverage(W.site(), reliability=0.9, **JOB)
    geoplan.write_coverage(result, tmp_path, formats="tif")
    with rasterio.open(tmp_path / "margin_db.tif") as raster:
        assert raster.read(1).max() == np.nanmax(result.rx_dbm) + 60
    assert not {"margin_db", "probability"} & {*result.layers, *vars(result)}


def test_the_planners_released_planes_keep_their_order_and_sizes(serve):
    W.site().to_csv("s.csv", index=False)
    assert serve("s.csv", "--radius", 40).plan()["grid"]["planes"] == [
        *([name, 4] for name in ("assured", "rx", "sinr", "sigma")),
        *([name, 1] for name in ("server", "flags", "cause")),
    ]
