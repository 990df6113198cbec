"""Every command writes all of its files or none, and never over an input or a user's file."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from geoplan import InputError
from geoplan.writing.atomic import all_or_none, staged_file, staged_folder
from geoplan.writing.ownership import RECORD
from tests.conftest import ROOT
from tests.world import RELEASED, World

resource = pytest.importorskip("resource", reason="needs POSIX limits, links and signals")

W = World()
OFFICE = ROOT / "sites" / "office"
SMALL = ["--radius", 60, "--resolution", 4]
COVERAGE = ["coverage", "sites.csv", *SMALL]
PLACE = ["place", "sites.csv", "--count", 1, "--resolution", 20, "--reach", 100]
FLOORS = ["indoor", "coverage", OFFICE / "plan.geojson", OFFICE / "sites.csv", "--resolution", 1]
PREDICT = ["predict", "sites.csv", "points.csv"]
CUT = "".join(f"{degrees} 0\n" for degrees in range(360))
PATTERN = "angle,gain_dbi\n" + CUT.replace(" ", ",")


@pytest.fixture(autouse=True)
def inputs(run):
    W.site().to_csv("sites.csv", index=False)
    rows = [(*W.lonlat(15 + 9 * k, 7 * (k % 5))[::-1], -45 - k - k % 3) for k in range(40)]
    pd.DataFrame(rows, columns=["lat", "lon", "rssi_dbm"]).to_csv("points.csv", index=False)
    Path("a.msi").write_text(f"NAME a\nGAIN 11 dBi\nHORIZONTAL 360\n{CUT}VERTICAL 360\n{CUT}")


def everything(folder="."):
    return {p: p.is_file() and p.read_bytes() for p in Path(folder).rglob("*")}


@contextmanager
def size_limit(most):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


WRITERS = {
    **{kind: [*COVERAGE, "--formats", kind, "-o", "o"] for kind in ("tif", "kmz", "html")},
    "classes": [*COVERAGE, "--classes-only", "-o", "o"],
    **{kind: [*PREDICT, "-o", f"o/p.{kind}"] for kind in ("csv", "geojson", "gpkg")},
    "link": ["link", "sites.csv", "--to", f"{W.lat + 0.001},{W.lon}", "-o", "o/l.pdf"],
    "fit": ["fit", "sites.csv", "points.csv", "--no-kriging", "-o", "o/m.json"],
    "compare": ["compare", "sites.csv", "points.csv", "--models", "hata", "-o", "o/c.csv"],
    "place": [*PLACE, "-o", "o"],
    "sheets": ["route", "radial", "sites.csv", "-o", "o/r.csv", "-o", "o/far/r.xlsx"],
    "walks": ["route", "radial", "sites.csv", "-o", "o/r.gpx", "-o", "o/r.geojson"],
    "floors": [*FLOORS, "-o", "o"],
    "antenna": ["antenna", "a.msi", "-o", "o/a.svg"],
    "models": ["models", "hata", "--plot", "-o", "o/m.png"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_fails_at_the_last_moment_changes_nothing(run, name):
    run(*WRITERS[name])
    before = everything()
    largest = max(len(data or b"") for data in everything("o").values())
    with size_limit(int(largest * 0.97)):
        assert "File too large" in run(*WRITERS[name], code=2)
        assert everything() == before
        shutil.rmtree("o")
        run(*WRITERS[name], code=2)
    assert not Path("o").exists()


@pytest.mark.slow
def test_a_demo_or_a_grid_that_fails_leaves_nothing(run, monkeypatch):
    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    before = everything()
    monkeypatch.setattr("geoplan.export.demo.coverage", disk_full)
    assert "No space left" in run("demo", code=2)
    with size_limit(3000):
        run("indoor", "grid", OFFICE / "plan.geojson", "--spacing", 4, "-o", "g.csv", code=2)
    assert everything() == before


def test_a_writer_that_hides_its_failure_at_the_size_limit_is_caught():
    with size_limit(100), pytest.raises(InputError, match="too large"), staged_file("f") as file:
        assert file.open("wb", buffering=0).write(b"x" * 200) == 100
    assert not Path("f").exists()


def write_two(text):
    with all_or_none():
        with staged_folder("o") as scratch:
            (scratch / "a").write_text(text)
        with staged_file("p/b") as file:
            file.write_text(text)


@pytest.mark.parametrize("step", [0, 1, 2])
@pytest.mark.parametrize("is_rerun", [False, True])
def test_a_rename_that_fails_puts_the_others_back(monkeypatch, step, is_rerun):
    if is_rerun:
        write_two("old")
    before, replace, calls = everything(), Path.replace, iter(range(99))

    def in_use(path, final):
        if next(calls) == step:
            raise PermissionError(13, "The file is open in another program")
        return replace(path, final)

    monkeypatch.setattr(Path, "replace", in_use)
    with pytest.raises(InputError, match="open in another program"):
        write_two("new")
    assert everything() == before


def test_ctrl_c_waits_for_the_renames(monkeypatch):
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *a: (replace(*a), signal.raise_signal(2)))
    with pytest.raises(KeyboardInterrupt):
        write_two("new")
    assert Path("o/a").read_text() == Path("p/b").read_text() == "new"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_the_old_files_and_its_scratch_is_swept(stop):
    write_two("old")
    Path("o/.geoplan-notes").mkdir()
    code = (
        "import signal, sys; from geoplan.writing.atomic import staged_folder\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with staged_folder('o') as s: (s / 'a').write_text('half'); print(flush=True); input()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as other:
        other.stdout.readline()
        write_two("old")
        assert len(list(Path("o").glob(".geoplan-*/a"))) == 1  # a live run keeps its own
        other.send_signal(stop)
        other.wait()
    assert Path("o/a").read_text() == "old"
    assert len(list(Path("o").glob(".geoplan-*/a"))) == (stop == signal.SIGKILL)
    write_two("new")
    assert sorted(os.listdir("o")) == [RECORD, ".geoplan-notes", "a"]  # noqa: PTH208


def refused(run, *args, words="is one of the inputs"):
    before = everything()
    assert words in run(*args, code=2)
    assert everything() == before


def test_an_input_is_safe_however_it_is_named(run):
    W.layer((20, 20, 30, 30), height=[9]).to_file("town.gpkg", layer="buildings")
    W.site().to_excel("book.xlsx", sheet_name="Sheet", index=False)
    Path("soft.csv").symlink_to("points.csv")
    Path("hard.csv").hardlink_to("points.csv")
    Path("here").symlink_to(".")
    refused(run, *PREDICT, "--buildings", "town.gpkg#buildings", "-o", "town.gpkg")
    refused(run, "route", "radial", "book.xlsx#Sheet", "-o", "book.xlsx")
    for name in ("soft.csv", "hard.csv", "here/points.csv", f"../{Path.cwd().name}/points.csv"):
        refused(run, *PREDICT, "-o", name)
        refused(run, "predict", "sites.csv", name, "-o", "points.csv")
    refused(run, *PREDICT, "-o", "new/../points.csv")


def test_an_input_that_no_flag_names_is_safe(run):
    Path("pattern.csv").write_text(PATTERN)
    W.site(antenna="pattern.csv", azimuth_deg=0).to_csv("aimed.csv", index=False)
    for _ in range(2):  # the second time, the pattern is remembered
        refused(run, "predict", "aimed.csv", "points.csv", "-o", "pattern.csv")
    W.layer((20, 20, 30, 30), height=[9]).to_file("b.shp")
    Path("table.csv").hardlink_to("b.dbf")
    refused(run, *PREDICT, "--buildings", "b.shp", "-o", "table.csv")
    Path("logs").mkdir()
    shutil.copy("points.csv", "logs/walk.csv")
    refused(run, "compare", "sites.csv", "logs", "--models", "hata", "-o", "logs/walk.csv")
    shutil.copy(RELEASED / "models/v1.json", "m.json")
    refused(run, *PREDICT, "--model", "m.json", "-o", "m.json")


def test_a_file_that_the_settings_name_is_safe_from_every_command(run):
    shutil.copy("points.csv", "walk.csv")
    Path("geoplan.toml").write_text('[fit]\nmeasurements = "walk.csv"\n[predict]\noutput = "p.csv"')
    refused(run, *PREDICT, "-o", "walk.csv")
    for _ in range(2):
        run(*PREDICT)


def test_a_file_written_beside_the_named_one_spares_the_inputs(run):
    W.layer((20, 20, 30, 30), height=[9]).to_crs(4326).to_file("r-walk.geojson")
    refused(run, "route", "radial", "sites.csv", "--buildings", "r-walk.geojson", "-o", "r.geojson")


@pytest.mark.slow
def test_a_result_that_has_become_an_input_is_safe(run):
    run(*PLACE)
    refused(run, *PLACE, "--area", "plan/area.geojson")
    refused(run, "place", "plan/sites.csv", "--count", 1)
    run(*COVERAGE, "--formats", "geojson")
    refused(run, *COVERAGE, "--area", "out/bands.geojson")


def test_a_users_files_in_the_output_folder_are_kept(run):
    Path("out").mkdir()
    for name, text in (("map.html", "mine"), ("summary.json", "{}"), ("indoor.tif", "mine")):
        Path("out", name).write_text(text)
        refused(run, *COVERAGE, "--formats", "html,tif", words="was not written by geoplan")
        Path("out", name).unlink()
    Path("out/map.html").write_text("mine")
    for _ in range(2):
        run(*COVERAGE, "--formats", "tif")
    assert Path("out/map.html").read_text() == "mine"
    record = json.loads(Path("out", RECORD).read_text())
    assert record["format_version"] == 1 and "map.html" not in record["files"]
    Path("out", RECORD).write_text('{"format_version": 2}')
    refused(run, *COVERAGE, words="Upgrade geoplan")


@pytest.mark.slow
def test_place_goes_by_the_record_and_not_by_columns(run):
    Path("mine").mkdir()
    W.site(status="built").to_csv("mine/sites.csv", index=False)
    refused(run, *PLACE, "-o", "mine", words="was not written by place")
    for _ in range(2):
        run(*PLACE)
    Path("plan/sites.csv").write_text(Path("plan/sites.csv").read_text() + "# surveyed\n")
    refused(run, *PLACE, words="has been changed since")


@pytest.mark.slow
@pytest.mark.parametrize(
    "runs",
    [
        [COVERAGE, [*COVERAGE, "--formats", "kml"]],
        [[*COVERAGE, "--classes-only"]],
        [PLACE],
        [FLOORS],
    ],
    ids=["coverage", "classes", "place", "floors"],
)
def test_a_folder_with_no_record_as_the_last_release_left_it_can_be_rerun_into(run, runs):
    for args in runs:
        run(*args, "-o", "o")
    Path("o", RECORD).unlink()
    for style in Path("o").glob("*.qml"):  # that release wrote none
        style.unlink()
    Path("o/notes.txt").write_text("mine")
    for args in reversed(runs):
        run(*args, "--rx-height", 2, "-o", "o")
    recorded = json.loads(Path("o", RECORD).read_text())["files"]
    assert {path.name for path in Path("o").iterdir()} - {*recorded} == {"notes.txt", RECORD}


@pytest.mark.slow
def test_edits_in_a_folder_with_no_record_are_kept(run):
    run(*PLACE)
    Path("plan", RECORD).unlink()
    page = Path("plan/map.html").read_bytes()
    Path("plan/map.html").write_text("mine")
    refused(run, *PLACE, words="was not written by geoplan")
    Path("plan/map.html").write_bytes(page)
    pd.read_csv("plan/sites.csv").assign(height_m=3).to_csv("plan/sites.csv", index=False)
    refused(run, *PLACE, words="has been changed since")


@pytest.mark.slow
def test_a_geopackage_of_several_layers_is_whole_or_refused():
    from geoplan.export.tables import write_layers

    layer = W.layer(*((k, 0, k + 1, 1) for k in range(300)))
    layers = {"a": layer, "b": layer, "none": layer[:0]}
    write_layers(layers, "p.gpkg")
    before = everything()
    for share in (0.2, 0.5, 0.7, 0.8, 0.9, 0.97):
        with size_limit(int(len(before[Path("p.gpkg")]) * share)), pytest.raises(InputError):
            write_layers(layers, "p.gpkg")
        assert everything() == before
