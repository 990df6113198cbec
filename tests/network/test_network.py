import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geoplan
from geoplan.geometry.tracer import Tracer
from tests.world import World, said

W = World()
TOWN = geoplan.Scene(buildings=W.layer((-60, -50, -30, 60), (20, -80, 50, -10), height=[14, 18]))
AREA = W.layer((-150, -100, 150, 100))
JOB = {"area": AREA, "resolution_m": 10, "threshold_dbm": -70}
RADIO = {"height_m": 6, "frequency_mhz": 2400, "power_dbm": 20}
SITES = pd.concat(
    [
        W.site(-100, 0, id="a", channel="1", **RADIO),
        W.site(0, 50, id="b", channel="6", **RADIO),
        W.site(100, 0, id="c", channel="1", **RADIO),
    ],
    ignore_index=True,
)


@pytest.fixture(scope="module")
def alone():
    return [geoplan.coverage(SITES.iloc[[k]], TOWN, **JOB) for k in range(3)]


def test_server_overlap_and_sinr_from_each_site_alone(alone):
    result = geoplan.coverage(SITES, TOWN, bandwidth_mhz=20, noise_figure_db=5, **JOB)
    noise_mw = 1.380649e-23 * 290 * 20e6 * 1e3 * 10**0.5  # kTB, times the noise factor
    for row, col in np.argwhere(result.path_class > 0):
        levels = [float(each.rx_dbm[row, col]) for each in alone]
        best = int(np.argmax(levels))
        rival_mw = 0 if best == 1 else 10 ** (levels[2 - best] / 10)
        assert result.best_server[row, col] == best + 1
        assert result.overlap[row, col] == sum(level >= -70 for level in levels)
        expected_db = levels[best] - 10 * math.log10(rival_mw + noise_mw)
        assert result.sinr_db[row, col] == pytest.approx(expected_db, abs=0.03)


def test_sites_in_other_bands_do_not_interfere():
    apart = geoplan.coverage(SITES.assign(frequency_mhz=[900, 2400, 5800]), TOWN, **JOB)
    assert np.nanmax(np.abs(apart.sinr_db - apart.rx_dbm - 97)) < 1e-3


def test_reliability_takes_its_margin_from_sigma(alone):
    sure = geoplan.coverage(SITES.iloc[[0]], TOWN, reliability=0.95, **JOB)
    assert np.array_equal(sure.covered, alone[0].rx_dbm - 1.6448536 * alone[0].sigma_db >= -70)
    assert np.array_equal(sure.covered, sure.probability >= 0.95)
    assert 0 < sure.covered.sum() < alone[0].covered.sum()


def test_statistics_by_site_class_and_indoors():
    result = geoplan.coverage(SITES, TOWN, **JOB)
    summary, mapped = result.summary, result.path_class > 0
    assert summary["area_km2"] == pytest.approx(0.06, rel=0.01)
    for found, part in (
        (summary["covered_share_indoor"], result.indoor),
        (summary["covered_share_outdoor"], mapped & ~result.indoor),
        (summary["covered_share_by_class"]["NLOS-building"], result.path_class == 2),
    ):
        assert found == pytest.approx(result.covered[part].mean(), abs=1e-6)
    for k, site in enumerate(summary["sites"], 1):
        cells = (result.covered & (result.best_server == k)).sum()
        assert site["covered_km2"] == pytest.approx(cells * 1e-4, rel=0.005)


def test_demand_is_weighted_and_exact():
    demand = W.points((-90, 5), (-45, 0), (140, 90), (900, 0), users=[1, 2, 4, 8])
    served = geoplan.predict(SITES, demand, TOWN).rx_dbm >= -70
    summary = geoplan.coverage(SITES, TOWN, demand=demand, **JOB).summary["demand"]
    assert 0 < summary["covered_share"] < 1
    assert summary["covered_share"] == pytest.approx(demand.users[served].sum() / 15, abs=1e-6)


def test_holes_are_the_uncovered_cells_largest_first():
    result = geoplan.coverage(SITES, TOWN, **JOB)
    rows, cols = np.nonzero(result.path_class > 0)
    x, y = rasterio.transform.xy(result.transform, rows, cols)
    inside = shapely.contains_xy(result.holes.union_all(), x, y)
    assert inside.any() and np.array_equal(inside, ~result.covered[rows, cols])
    assert result.holes.area_m2.is_monotonic_decreasing


def test_a_device_supplies_the_threshold_and_says_so():
    result = geoplan.coverage(
        SITES, radius_m=30, device="lora", client=geoplan.Receiver(power_dbm=20)
    )
    assert result.summary["threshold_dbm"] == -123 and "usual one for lora" in said(result)
    with pytest.raises(geoplan.InputError, match="wifi"):
        geoplan.coverage(SITES, device="pager")


def test_reach_cuts_a_site_off():
    result = geoplan.coverage(SITES, TOWN, reach_m=40, **JOB | {"threshold_dbm": -150})
    assert result.overlap.max() == 1
    assert result.summary["covered_km2"] == pytest.approx(3 * math.pi * 0.040**2, rel=0.05)


def test_a_site_may_name_its_own_model(alone):
    sites = SITES.iloc[[0]].assign(propagation_model="free-space")
    own, whole = (
        geoplan.coverage(sites, TOWN, **JOB),
        geoplan.coverage(SITES.iloc[[0]], TOWN, model="free-space", **JOB),
    )
    assert np.array_equal(own.rx_dbm, whole.rx_dbm, equal_nan=True)
    assert not np.array_equal(own.rx_dbm, alone[0].rx_dbm, equal_nan=True)


def test_classes_alone_are_those_of_the_full_map(alone):
    classes = geoplan.classify_area(SITES.iloc[[0]], TOWN, area=AREA, resolution_m=10)
    assert np.array_equal(classes.path_class, alone[0].path_class)


def test_geometry_is_traced_once_for_powers_models_and_sectors(monkeypatch):
    traced, trace = [], Tracer.trace

    def counted(tracer, x, y, height_m):
        if not np.ndim(height_m):  # the paths to facades each have a height of their own
            traced.append(len(x))
        return trace(tracer, x, y, height_m)

    monkeypatch.setattr(Tracer, "trace", counted)
    mast = W.site(3, 7, **RADIO)
    sectors = pd.concat([mast.assign(id=k, azimuth_deg=120 * k) for k in range(3)])
    cells = (geoplan.coverage(sectors, TOWN, radius_m=90).path_class > 0).sum()
    geoplan.coverage(mast.assign(power_dbm=3), TOWN, radius_m=90, model="sui", threshold_dbm=-60)
    assert sum(traced) == cells
    geoplan.coverage(mast.assign(height_m=9), TOWN, radius_m=90)
    taller = geoplan.Scene(buildings=TOWN.buildings.assign(height=30))
    geoplan.coverage(mast, taller, radius_m=90)
    assert sum(traced) == 3 * cells


def test_the_command_writes_the_network_layers(run, tmp_path):
    SITES.to_csv("s.csv", index=False)
    AREA.to_crs(4326).to_file("area.geojson")
    run("coverage", "s.csv", "--area", "area.geojson", "--device", "wifi-voice", "--resolution", 5)
    files = json.loads((tmp_path / "out/summary.json").read_text())["files"]
    assert {"best_server.tif", "overlap.tif", "sinr_db.tif", "holes.geojson"} <= set(files)
    assert gpd.read_file("out/holes.geojson").within(AREA.buffer(8).to_crs(4326)[0]).all()
    run("coverage", "s.csv", "--classes-only", "--radius", 40, "-o", "quick")
    assert [path.name for path in (tmp_path / "quick").glob("[!.]*")] == ["path_class.tif"]


def test_a_typed_device_overrules_a_stored_threshold(run, tmp_path):
    SITES.to_csv("s.csv", index=False)
    (tmp_path / "geoplan.toml").write_text('threshold = -60\ndevice = "lte"\nformats = "tif"\n')
    for flags, expected in (
        ([], "-60"),
        (["--device", "wifi"], "-75"),
        (["--device", "wifi", "--threshold", -50], "-50"),
    ):
        assert f"above {expected} dBm" in run("coverage", "s.csv", "--radius", 20, *flags)
