"""A map that is kept on disk gives the same figures and GeoTIFFs as one in memory."""

import gc
import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil

import geoplan
from geoplan.geometry.paths import Paths
from geoplan.network.coverage import disk_rasters
from tests.world import World

W = World()
SITES = pd.concat([W.site(x, id=str(x), technology="lte", power_dbm=0) for x in (0, 200)])
TOWN = geoplan.Scene(buildings=W.layer((40, -60, 70, 60), height=20))
JOB = {"radius_m": 300, "resolution_m": 2, "reliability": 0.9}


@pytest.fixture
def spilled(monkeypatch, tmp_path):
    monkeypatch.setattr(disk_rasters, "MOST_HELD_CELLS", 20_000)
    monkeypatch.setattr(disk_rasters, "_STRIP_CELLS", 9_000)
    result = geoplan.coverage(SITES, TOWN, work_dir=tmp_path / "work", tile_cells=130, **JOB)
    assert disk_rasters.is_on_disk(result.rx_dbm)
    return result


@pytest.mark.slow
def test_the_files_are_the_same(spilled, tmp_path):
    held = geoplan.coverage(SITES, TOWN, **JOB)
    assert spilled.summary == held.summary
    for name, result in (("disk", spilled), ("memory", held)):
        geoplan.write_coverage(result, tmp_path / name, formats="tif,geojson,html,kmz")
    names = [sorted(path.name for path in (tmp_path / d).iterdir()) for d in ("disk", "memory")]
    assert names[0] == names[1] and "probability.tif" in names[0]
    for path in (tmp_path / "memory").glob("*.tif"):
        with rasterio.open(path) as one, rasterio.open(tmp_path / "disk" / path.name) as other:
            assert np.array_equal(one.read(), other.read()) and one.profile == other.profile
            assert (one.tags(), one.descriptions) == (other.tags(), other.descriptions)
            means = [float(raster.tags(1)["STATISTICS_MEAN"]) for raster in (one, other)]
            assert means[0] == pytest.approx(means[1])
    holes = [json.loads((tmp_path / d / "holes.geojson").read_text()) for d in ("disk", "memory")]
    areas = [sum(f["properties"]["area_m2"] for f in each["features"]) for each in holes]
    assert areas[0] == pytest.approx(areas[1], rel=0.03)
    assert "one cell in 3 along each row" in (tmp_path / "disk/map.html").read_text()


def test_a_geotiff_that_is_cut_short_is_noticed(spilled, tmp_path, monkeypatch):
    copy = rasterio.shutil.copy

    def cut_short(source, path, **options):
        copy(source, path, **options)
        path.write_bytes(path.read_bytes()[:-2000])

    monkeypatch.setattr(rasterio.shutil, "copy", cut_short)
    with pytest.raises(geoplan.InputError, match="cut short"):
        geoplan.write_coverage(spilled, tmp_path / "out", formats="tif")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("model", ["microcell", "general", "fitted"])
@pytest.mark.slow
def test_a_blocks_paths_are_freed_at_once(model):
    """In a reference cycle, they would pile up at over 200 bytes a cell."""
    if model == "fitted":
        points = W.points(*((20 + 9 * k, 5 * k) for k in range(12)), site_id="0")
        model = geoplan.fit(SITES, points.assign(rssi_dbm=-70.0 - np.arange(12)), TOWN)
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        geoplan.coverage(SITES, TOWN, model=model, radius_m=100, resolution_m=10)
        gc.collect()
        assert not [each for each in gc.garbage if isinstance(each, Paths)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
