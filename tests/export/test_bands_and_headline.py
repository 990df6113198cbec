"""However coverage is judged, the coloured bands add up to the headline and name their level."""

import json

import pandas as pd
import pytest
import rasterio

import geoplan
from geoplan.export.coverage.legends import legends
from geoplan.export.wording import headline
from tests.world import World

W = World()
TOWN = geoplan.Scene(buildings=W.layer((30, -80, 60, 80), height=15))
MAP = {"radius_m": 250, "resolution_m": 10}


def site(east=0, **columns):
    return W.site(east, **{"height_m": 6, "frequency_mhz": 2437, "power_dbm": 15} | columns)


@pytest.mark.parametrize(
    ("sites", "asked"),
    [
        (site(), {"reliability": 0.9}),
        (site(), {"reliability": 0.2, "threshold_dbm": -70}),
        (site(technology="wifi"), {"min_downlink_mbps": 10, "min_uplink_mbps": 40}),
        (
            pd.concat(
                [
                    site(technology="wifi"),
                    site(300, id="b", technology="lte", frequency_mhz=3600, power_dbm=5),
                ]
            ),
            {},
        ),
    ],
)
def test_the_bands_hold_just_the_covered_area(sites, asked, tmp_path):
    result = geoplan.coverage(sites, TOWN, **MAP, **asked)
    assert 0.02 < result.summary["covered_share"] < 0.98
    geoplan.write_coverage(result, tmp_path, formats=["geojson"])
    bands = [
        f["properties"] for f in json.loads((tmp_path / "bands.geojson").read_text())["features"]
    ]
    assert sum(b["area_km2"] for b in bands) == pytest.approx(
        result.summary["covered_km2"], abs=1e-5
    )
    assert 0 <= result.rx_dbm[result.covered].min() - bands[-1]["min_dbm"] < 1
    assert next(legends(result)).labels[0] == "not covered"


def test_a_level_that_could_be_rsrp_says_that_it_is_not(tmp_path):
    result = geoplan.coverage(site(technology="lte"), **MAP)
    assert {"Channel power (dBm)", "RSRP (dBm)"} <= {key.title for key in legends(result)}
    geoplan.write_coverage(result, tmp_path, formats=["tif"])
    with rasterio.open(tmp_path / "rx_dbm.tif") as raster:
        assert "whole channel" in raster.descriptions[0]


@pytest.mark.parametrize(
    ("technology", "asked", "labels"),
    [
        ("lora", 0, ["no link", "below 0.0005", "0.0005 to 0.001", "0.005 or more"]),
        ("wifi", 25, ["no link", "below 10", "10 to 25", "50 or more"]),
    ],
)
def test_rate_bands_suit_the_technology(technology, asked, labels):
    result = geoplan.coverage(site(technology=technology), **MAP, min_downlink_mbps=asked)
    key = next(key for key in legends(result) if key.layer.name == "downlink_mbps")
    assert [*key.labels[:3], key.labels[-1]] == labels


def test_a_field_sheet_for_lte_asks_for_rsrp(tmp_path):
    design = geoplan.RadialDesign(azimuths_deg=[0], distances_m=[100])
    route = geoplan.route(site(technology="lte"), design)
    geoplan.write_route(route, tmp_path / "sheet.csv")
    geoplan.write_route(route, tmp_path / "walk.gpx")
    row = pd.read_csv(tmp_path / "sheet.csv").iloc[0]
    assert row.expected_dbm - row.expected_rsrp_dbm == pytest.approx(27.78, abs=0.1)
    assert "rsrp_dbm" in row and "rssi_dbm" not in row
    assert f"RSRP {row.expected_rsrp_dbm:.0f} dBm" in (tmp_path / "walk.gpx").read_text()


@pytest.mark.parametrize("map_in_rsrp", [False, True])
def test_a_reading_is_coloured_on_the_maps_own_scale(map_in_rsrp):
    sites, model = site(technology="lte"), "auto"
    walk = pd.DataFrame({"distance_m": range(20, 220, 20), "azimuth_deg": 0})
    walk["rsrp_dbm"] = -80.0 - walk.index
    if map_in_rsrp:
        sites = site()
        model = geoplan.fit(sites, walk, method="simple")
    result = geoplan.coverage(sites, model=model, **MAP)
    page = geoplan.coverage_map(result, measurements=walk).get_root().render()
    level, label = json.loads(page.partition('"readings":[')[2].partition("]")[0] + "]")[2:]
    assert level == pytest.approx(-80 if map_in_rsrp else -80 + 27.78, abs=0.1)
    assert label == "Measured RSRP -80.0 dBm"


def test_the_headline_of_mixed_radios_gives_their_thresholds():
    sites = pd.concat([site(technology="wifi"), site(300, id="b", technology="lte")])
    assert "(RSRP -113 dBm) from LTE sites, or -75 dBm from Wi-Fi sites" in headline(
        geoplan.coverage(sites, **MAP).summary
    )
