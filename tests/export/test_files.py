import json
import zipfile
from xml.etree import ElementTree as ET

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import geoplan
from tests.world import World

KML = {"": "http://www.opengis.net/kml/2.2"}
HOSTILE = "<b>]]>&\x07{{7*7}}"


def written(folder, world):
    scene = geoplan.Scene(buildings=world.layer((50, -30, 80, 30), height=20))
    result = geoplan.coverage(
        world.site(id=HOSTILE), scene, resolution_m=1, threshold_dbm=-62, model="quito"
    )
    geoplan.write_coverage(result, folder)
    return result


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    return written(folder, World()), folder


@pytest.mark.parametrize(("name", "unit"), [("rx_dbm", "dBm"), ("path_loss_db", "dB")])
def test_geotiff(job, name, unit):
    result, folder = job
    with rasterio.open(folder / f"{name}.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and raster.overviews(1)
        assert (raster.crs.to_epsg(), raster.units) == (32717, (unit,))
        assert raster.transform == result.transform
        assert json.loads(raster.tags()["sites"])[0]["model"] == "quito"
        values = raster.read(1, masked=True)
    assert values.mask[0, 0]
    np.testing.assert_array_equal(values.filled(np.nan), getattr(result, name))


def test_class_geotiff_has_a_colour_table(job):
    with rasterio.open(job[1] / "path_class.tif") as raster:
        assert raster.nodata == 0 and np.unique(raster.read(1)).tolist() == [0, 1, 2]
        assert len({raster.colormap(1)[code] for code in range(5)}) == 5


def test_kmz_holds_what_it_refers_to_and_names_stay_text(job):
    with zipfile.ZipFile(job[1] / "coverage.kmz") as archive:
        root = ET.fromstring(archive.read(archive.namelist()[0]))
        assert {e.text for e in root.iterfind(".//href", KML)} == set(archive.namelist()[1:])
    assert len(root.findall(".//ScreenOverlay", KML)) == 3
    assert root.findtext(".//Placemark/name", namespaces=KML) == HOSTILE.replace("\x07", " ")
    assert root.findtext(".//Point/coordinates", namespaces=KML) == "-78.4890000,-0.2105000,26"


@pytest.mark.parametrize("place", [(-0.2105, -78.489), (-16.8, 180)])
def test_bands_cover_the_area_above_the_threshold(tmp_path, place):
    world = World(*place)
    result = written(tmp_path, world)
    for bands in (
        gpd.read_file(tmp_path / "bands.geojson"),
        gpd.read_file(tmp_path / "bands.kml", layer="Received power"),
    ):
        assert bands.is_valid.all() and np.abs(bands.total_bounds).max() <= 180
        area_km2 = bands.to_crs(world.crs).area.sum() / 1e6
        assert area_km2 == pytest.approx(result.summary["covered_km2"], rel=1e-3)


def test_nothing_covered_still_writes_everything(tmp_path):
    result = geoplan.coverage(World().site(), radius_m=50, threshold_dbm=20)
    assert all(path.stat().st_size for path in geoplan.write_coverage(result, tmp_path))
    assert json.loads((tmp_path / "bands.geojson").read_text())["features"] == []


def test_a_failure_leaves_the_earlier_files_untouched(job, tmp_path, monkeypatch):
    (tmp_path / "rx_dbm.tif").write_text("earlier")

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("geoplan.export.coverage.kml.write_kmz", disk_full)
    with pytest.raises(geoplan.InputError, match="No space left"):
        geoplan.write_coverage(job[0], tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("rx_dbm.tif", "earlier")]
