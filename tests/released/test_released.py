"""What a release offered, and what its users stored, keep working."""

import copy
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import geoplan
from tests.released import interface, multipath, results
from tests.surveys import W, town
from tests.world import RELEASED

VERSIONS = ("0.1.0", "0.2.0")  # commits cb304cf and e93ba9c
INTERFACES = {
    version: json.loads((RELEASED / f"interface-{version}.json").read_text("utf-8"))
    for version in VERSIONS
}
RESULT_NAMES = {
    name
    for version in VERSIONS
    for name in (RELEASED / f"results-{version}.txt").read_text("utf-8").splitlines()
}
MODELS = RELEASED / "models"
TOWN_SITES = pd.read_csv(MODELS / "v1-town-sites.csv")


@pytest.fixture(scope="module")
def names():
    return interface.names()


@pytest.mark.parametrize(
    ("version", "name"), [(v, name) for v in VERSIONS for name in INTERFACES[v]["names"]]
)
def test_a_released_name_is_called_and_read_as_it_was(names, version, name):
    then, now = INTERFACES[version]["names"][name], copy.deepcopy(names[name])
    for key in ("attributes", "bases"):
        assert set(then.get(key, ())) <= set(now.get(key, ()))
    if "parameters" in then:
        needed = {p["name"] for p in then["parameters"] if "default" not in p}
        for p in now["parameters"]:
            if p["name"] in needed:  # giving one a default breaks no caller
                p.pop("default", None)
        by_position = [p for p in then["parameters"] if p["kind"] == "POSITIONAL_OR_KEYWORD"]
        assert now["parameters"][: len(by_position)] == by_position
        assert [p for p in then["parameters"] if p not in now["parameters"]] == []
        assert all("default" in p for p in now["parameters"] if p not in then["parameters"])


@pytest.mark.parametrize("version", VERSIONS)
def test_released_commands_take_the_same_arguments_and_flags(version):
    commands = interface.commands()
    for name, then in INTERFACES[version]["commands"].items():
        now = commands[name]
        assert now["arguments"][: len(then["arguments"])] == then["arguments"], name
        assert set(now["required"]) <= set(then["required"]), name
        assert then["flags"].items() <= now["flags"].items(), name


def test_results_keep_their_columns_keys_and_files(tmp_path):
    now = results.of_library(tmp_path)
    assert {name for name in RESULT_NAMES if name.startswith("library.")} - now == set()


def test_the_planners_routes_keep_their_answers(serve):
    now = results.of_planner(serve)
    assert {name for name in RESULT_NAMES if name.startswith("planner.")} - now == set()


def assert_predicts(result, expected):
    columns = ["rx_dbm", "sigma_db"]
    np.testing.assert_allclose(result[columns], expected[columns], atol=1e-3)


def test_a_version_1_model_with_devices_and_kriging_predicts_what_it_did():
    expected = pd.read_csv(MODELS / "v1-predictions.csv")
    points = expected[["lat", "lon", "device"]]
    result = geoplan.predict(W.site(azimuth_deg=40), points, model=MODELS / "v1.json")
    assert_predicts(result, expected)


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("name", TOWN_SITES.model.unique())
def test_a_version_1_model_predicts_what_it_did_for_measured_and_new_sites(
    name, saved_again, tmp_path
):
    sites, file = TOWN_SITES[TOWN_SITES.model == name], MODELS / f"{name}.json"
    expected = pd.read_csv(MODELS / "v1-town-predictions.csv").query("model == @name")
    if saved_again:
        geoplan.save_model(geoplan.load_model(file), file := tmp_path / "again.json")
    points, height_m = expected[["lat", "lon", "site_id"]], sites.rx_height_m.iloc[0]
    result = geoplan.predict(sites, points, town(), model=file, rx_height_m=height_m)
    assert_predicts(result, expected)


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_version_2_model_predicts_what_it_did_for_measured_and_new_sites(saved_again, tmp_path):
    file, expected = MODELS / "v2.json", pd.read_csv(MODELS / "v2-predictions.csv")
    if saved_again:
        geoplan.save_model(geoplan.load_model(file), file := tmp_path / "again.json")
    points = expected[["lat", "lon", "site_id", "device"]]
    scene = geoplan.Scene(buildings=MODELS / "v2-buildings.geojson")
    assert_predicts(geoplan.predict(MODELS / "v2-sites.csv", points, scene, model=file), expected)


def test_a_version_2_model_predicts_what_it_did_for_a_dish():
    expected = pd.read_csv(MODELS / "v2-dish-predictions.csv")
    result = geoplan.predict(
        MODELS / "v2-sites.csv",
        expected[["lat", "lon", "site_id", "device"]],
        geoplan.Scene(buildings=MODELS / "v2-buildings.geojson"),
        model=MODELS / "v2.json",
        client="rooftop-terminal",
    )
    assert_predicts(result, expected)


@pytest.mark.parametrize(
    ("case", "site", "client"),
    [
        ("lamp", {"height_m": 6, "frequency_mhz": 3600, "azimuth_deg": 70}, "phone"),
        ("mast", {}, "phone"),
        ("dish", {"frequency_mhz": 5800}, "rooftop-terminal"),
    ],
)
def test_microcell_by_name_predicts_what_it_did(case, site, client):
    expected = pd.read_csv(MODELS / "microcell-predictions.csv").query("case == @case")
    points = expected[["lat", "lon"]]
    result = geoplan.predict(W.site(**site), points, town(), model="microcell", client=client)
    assert_predicts(result, expected)


def test_multipath_by_name_predicts_what_it_did(tmp_path):
    expected = pd.read_csv(MODELS / "multipath-predictions.csv")
    assert_predicts(multipath.predictions(tmp_path), expected)


def test_an_output_folder_of_release_0_2_is_known_by_its_record(tmp_path):
    folder = shutil.copytree(RELEASED / "output-0.2.0", tmp_path / "out")
    mapped = geoplan.coverage(W.site(id="new"), radius_m=20, resolution_m=10)
    geoplan.write_coverage(mapped, folder, formats="kmz")
    assert json.loads((folder / "summary.json").read_text("utf-8"))["sites"][0]["id"] == "new"

    edited = shutil.copytree(RELEASED / "output-0.2.0", tmp_path / "edited")
    (edited / "coverage.kmz").write_bytes(b"the user's own")
    with pytest.raises(geoplan.InputError, match="has been changed since geoplan wrote it"):
        geoplan.write_coverage(mapped, edited, formats="kmz")
