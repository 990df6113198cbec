"""RSRP readings are not channel power, which is 28 dB more."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import geoplan
from geoplan.notes import Notes
from geoplan.readers.logs.readings import load_readings
from geoplan.readers.sites.table import as_sites, load_sites
from tests.surveys import W, scatter

RADIO = {"height_m": 12, "frequency_mhz": 1800, "power_dbm": 15}
SITES = pd.concat([W.site(id="a", azimuth_deg=60, **RADIO), W.site(-150, 0, id="b", **RADIO)])
BLOCKS = W.layer((-60, -50, -30, 60), (20, -80, 50, -10), (60, 30, 110, 60), height=[14, 18, 9])
CARRIERS = {
    "none": ({}, 600),
    "lte": ({"technology": "lte", "bandwidth_mhz": 20}, 1200),
    "nr": ({"technology": "nr", "bandwidth_mhz": 10}, 624),
}


def perfect(subcarriers):
    found = geoplan.predict(
        SITES, scatter(120, far_m=200, site_id="a"), geoplan.Scene(buildings=BLOCKS)
    )
    found = found[~found.indoor]
    return pd.DataFrame(found[["site_id", "lat", "lon"]]).assign(
        rsrp=found.rx_dbm - 10 * np.log10(subcarriers)
    )


def read(table, **options):
    sites = as_sites(load_sites(SITES, Notes()), Notes())
    return load_readings(geoplan.Table(table, **options), sites, Notes())


def rows(**columns):
    return W.points((50, 0), (60, 0), (70, 0), **{"site_id": "a"} | columns)


@pytest.mark.parametrize(
    ("columns", "options", "levels", "rsrp"),
    [
        ({"rssi": [-50, -51, -52]}, {}, [-50, -51, -52], [0, 0, 0]),
        ({"RSRP (dBm)": [-80, "<-120", -82]}, {}, [-80, -120, -82], [1, 1, 1]),
        ({"rssi": [-50, -51, -52], "rsrp": [-80, None, -82]}, {}, [-80, -82], [1, 1]),
        ({"rssi": -50, "rsrp": -80}, {"columns": {"rssi_dbm": "rssi"}}, [-50] * 3, [0] * 3),
        ({"rssi": -50, "rsrp": -80}, {"columns": {"rssi_dbm": "rsrp"}}, [-80] * 3, [1] * 3),
        ({"level": -80}, {"columns": {"rsrp_dbm": "level"}}, [-80] * 3, [1] * 3),
        (
            {"site_id": list("aab"), "rssi": -50, "rsrp_dbm": [-80, -81, None]},
            {},
            [-80, -81, -50],
            [1, 1, 0],
        ),
    ],
)
def test_a_level_knows_what_it_is(columns, options, levels, rsrp):
    readings = read(rows(**columns), **options)
    assert (readings.rssi_dbm.tolist(), readings.rsrp.tolist()) == (levels, rsrp)


@pytest.mark.parametrize(("act", "rsrp"), [("LTE", True), ("NR", True), ("GSM", False)])
def test_a_phones_log_holds_rsrp_on_lte_and_nr(act, rsrp):
    readings = read(rows(mcc=1, mnc=1, lac=5, cellid=7, signal=[-80, -81, -82], act=act))
    assert (readings.rssi_dbm.tolist(), set(readings.rsrp)) == ([-80, -81, -82], {rsrp})


def test_a_row_says_whether_it_is_indoors():
    assert read(rows(rssi=-50, Interior=["Sí", "", "no"])).indoor.tolist() == [True, False, False]
    assert read(rows(rssi=-50, indoor=[1.0, np.nan, 0])).indoor.tolist() == [True, False, False]
    assert read(rows(rssi=-50, indoor=["yes", "?!maybe", "no"])).dropped.row.tolist() == [1]


def test_wifi_has_no_rsrp():
    with pytest.raises(geoplan.InputError, match="site a are RSRP, which only LTE and NR have"):
        geoplan.fit(SITES.assign(technology="wifi", frequency_mhz=2437), rows(rsrp=-80))


def test_a_carrier_named_later_leaves_rsrp_as_it_was_measured():
    readings = perfect(1200)
    model = geoplan.fit(SITES, readings, geoplan.Scene(buildings=BLOCKS))
    for sites in (SITES, SITES.assign(technology="lte", bandwidth_mhz=20)):
        found = geoplan.predict(sites, readings, geoplan.Scene(buildings=BLOCKS), model=model)
        assert np.abs(found.rsrp_dbm - readings.rsrp).median() < 0.5


@pytest.fixture
def files(request, tmp_path):
    columns, subcarriers = CARRIERS[request.param]
    SITES.assign(**columns).to_csv(tmp_path / "s.csv", index=False)
    perfect(subcarriers).to_csv(tmp_path / "r.csv", index=False)
    BLOCKS.to_crs(4326).to_file(tmp_path / "b.geojson")
    return 0 if columns else 10 * np.log10(subcarriers)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--unknown-power"]])
@pytest.mark.parametrize("files", CARRIERS, indirect=True)
def test_perfect_readings_of_one_site_leave_the_map_as_it_was(run, files, flags):
    def mapped(*model):
        options = ("--radius", 200, "--resolution", 8, "--device", "lte", "--formats", "tif")
        said = run("coverage", "s.csv", "--buildings", "b.geojson", *options, *model)
        with rasterio.open("out/rx_dbm.tif") as raster:
            share = json.loads(Path("out/summary.json").read_text())["covered_share"]
            return raster.read(1, masked=True), share, said

    before, share_before, _ = mapped()
    assert "RSRP" in run("fit", "s.csv", "r.csv", "--buildings", "b.geojson", *flags)
    assert json.loads(Path("model.json").read_text())["level"] == "RSRP"
    assert "fitted to RSRP" in Path("model.html").read_text()
    after, share_after, said = mapped("--model", "model.json")
    assert np.abs(after + files - before).max() < 0.3
    assert 0.2 < share_before < 0.98 and share_after == pytest.approx(share_before, abs=0.005)
    assert ("are RSRP" in said) == bool(files)
    assert "RSRP readings" in run("compare", "s.csv", "r.csv", "--models", "umi")


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [[], ["--threshold", -80], ["--device", "lte", "--bandwidth", 20]]
)
@pytest.mark.parametrize("files", ["none", "lte"], indirect=True)
def test_the_planners_map_stays_as_it_was_too(serve, files, flags):
    client = serve("s.csv", "--buildings", "b.geojson", "--radius", 200, "--resolution", 8, *flags)
    if files and "--bandwidth" in flags:
        perfect(1200).to_csv("r.csv", index=False)
    before = client.plan()
    after = client.plan("/api/calibrate?name=walk.csv", Path("r.csv").read_bytes())
    mapped = (before["grid"]["flags"] & 7) > 0
    margins = [(plan["grid"]["assured"] - plan["threshold"])[mapped] for plan in (before, after)]
    assert after["calibrated"] and np.abs(margins[0] - margins[1]).max() < 0.3
    assert np.mean(before["grid"]["server"] == after["grid"]["server"]) > 0.99
