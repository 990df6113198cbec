"""Messages name an option as their reader would write it, and warnings point at their line."""

import ast
import html
import inspect
import re
import warnings
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import geoplan
from geoplan.cli import app
from geoplan.parallel import in_parallel
from geoplan.settings.terms import TERMS, Caller, called_from, setting, term
from tests.surveys import W, by_line, scatter
from tests.world import said

PACKAGE = Path(geoplan.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


@pytest.mark.parametrize(
    ("verb", "keywords", "flags", "expected"),
    [
        (
            "place",
            {"count": 0},
            ["--count", 0],
            ("10000 (count=).", "10000 (--count).", '10000 ("Add this many").'),
        ),
        (
            "coverage",
            {"resolution_m": 0.01},
            ["--resolution", 0.01],
            ("a smaller radius_m=,", "a smaller --radius,", 'a smaller "Radius (m)",'),
        ),
        (
            "coverage",
            {"rx_gain_dbi": 99},
            ["--rx-gain", 99],
            ("dBi (rx_gain_dbi=).", "dBi (--rx-gain).", "dBi (rx-gain in geoplan.toml)."),
        ),
    ],
)
def test_one_bad_input_is_told_in_each_callers_terms(run, verb, keywords, flags, expected):
    W.site().to_csv("sites.csv", index=False)
    python, command, planner = expected
    assert command in run(verb, "sites.csv", *flags, code=2)
    with called_from(Caller.PLANNER), pytest.raises(geoplan.InputError, match=re.escape(planner)):
        getattr(geoplan, verb)("sites.csv", **keywords)
    with pytest.raises(geoplan.InputError, match=re.escape(python)):
        getattr(geoplan, verb)("sites.csv", **keywords)


def test_a_users_own_text_is_left_alone():
    with pytest.raises(geoplan.InputError, match=r"no column '--count'.*Table\(columns=\)"):
        geoplan.read_sites(geoplan.Table(W.site(), columns={"height_m": "--count"}))


def test_a_value_is_written_as_the_caller_would():
    assert setting("timezone", "-05:00") == "Table(timezone='-05:00')"
    with called_from(Caller.COMMAND):
        assert setting("timezone", "-05:00") == "--timezone=-05:00"
        assert setting("transmitter", {"ID": None}) == "--transmitter ID"
    with called_from(Caller.PLANNER):
        assert setting("transmitter", {"ID": "s"}) == 'ID=s in "Cell, BSSID or SSID"'


def test_worker_threads_know_the_caller(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    with called_from(Caller.COMMAND):
        assert list(in_parallel(term, ["count"] * 4)) == ["--count"] * 4


def test_a_remembered_scene_does_not_speak_to_the_last_caller(tmp_path):
    W.layer((20, 20, 40, 40)).to_crs(4326).to_file(tmp_path / "b.geojson")
    job = (W.site(), W.points((50, 50)), geoplan.Scene(buildings=tmp_path / "b.geojson"))
    with called_from(Caller.PLANNER):
        assert '("Default building height (m)")' in said(geoplan.predict(*job))
    assert "(Scene(building_height_m=))" in said(geoplan.predict(*job))


def test_every_python_term_is_real():
    public = {
        name: getattr(module, name)
        for module in (geoplan, geoplan.indoor)
        for name in module.__all__
    }
    verbs = [*public.values(), geoplan.fit, geoplan.coverage]  # indoor has two of the same name
    keywords = {p for f in verbs if inspect.isfunction(f) for p in inspect.signature(f).parameters}
    for python, _, _ in TERMS.values():
        if found := re.match(r"(\w+)\((\w+)=", python):
            assert found[2] in inspect.signature(public[found[1]]).parameters, python
        elif found := re.match(r"(\w+)=", python):
            assert found[1] in keywords, python
        elif python.endswith(".md"):
            assert (PACKAGE.parent / python).is_file()
        else:
            assert reduce(getattr, re.search(r"geoplan\.([\w.]+)", python)[1].split("."), geoplan)


def test_every_flag_command_and_label_is_real(serve):
    def words(command, name):
        yield name
        for parameter in command.params:
            yield from (*parameter.opts, *parameter.secondary_opts)
        for own, inner in getattr(command, "commands", {}).items():
            yield from words(inner, f"{name} {own}")

    real = set(words(typer.main.get_command(app), "geoplan"))
    assert {each.command.strip("'") for each in TERMS.values()} <= real
    page = html.unescape(serve("new").send("/")[1].decode())
    assert [t.label for t in TERMS.values() if t.label and f">{t.label}" not in page] == []


def test_every_term_that_a_message_asks_for_is_in_the_table():
    position = {"term": 0, "setting": 0, "check_range": 0}
    asked = {
        key.value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and (k := position.get(ast.unparse(node.func))) is not None
        for key in node.args[k : k + 1]
        if isinstance(key, ast.Constant)
    }
    assert asked and asked <= TERMS.keys()


def test_no_message_of_the_library_spells_out_a_flag():
    spelt = [
        f"{name}:{node.lineno}"
        for name, tree in SOURCES.items()
        if not name.startswith(("cli/", "settings/", "app/server.py"))
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and re.search(r"(?<![-\w])--[a-z]| --$", str(node.value))
    ]
    assert not spelt


def _indoors(verb, *tables):
    plan = W.layer((0, 0, 20, 10), source="generated").set_crs(None, allow_override=True)
    site = {"id": "ap", "x": 2, "y": 5, "height_m": 2, "frequency_mhz": 2400, "power_dbm": 20}
    return verb(plan, pd.DataFrame([site]), *tables)


ROOM = pd.DataFrame({"x": range(4, 18), "y": 5, "rssi_dbm": range(-30, -44, -1)})
VERBS = {
    "predict": lambda: geoplan.predict(W.site(), W.points((50, 50))),
    "classify": lambda: geoplan.classify(W.site(), W.points((50, 50))),
    "classify_area": lambda: geoplan.classify_area(W.site(), radius_m=20),
    "link": lambda: geoplan.link(W.site(), lat=W.lat + 0.001, lon=W.lon),
    "coverage": lambda: geoplan.coverage(W.site(), radius_m=20),
    "fit": lambda: geoplan.fit(W.site(), by_line(scatter(20)), method="offset"),
    "compare": lambda: geoplan.compare(W.site(), by_line(scatter(20)), models=["umi"]),
    "route": lambda: geoplan.route(W.site(), geoplan.RadialDesign(distances_m=[50])),
    "place": lambda: geoplan.place(W.site(), count=1, resolution_m=20),
    "indoor.predict": lambda: _indoors(geoplan.indoor.predict, ROOM),
    "indoor.coverage": lambda: _indoors(geoplan.indoor.coverage),
    "indoor.fit": lambda: _indoors(geoplan.indoor.fit, ROOM),
    "indoor.compare": lambda: _indoors(geoplan.indoor.compare, ROOM),
}


@pytest.mark.parametrize("verb", VERBS)
def test_warnings_point_at_the_callers_line(verb):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        VERBS[verb]()
    places = {(w.filename, w.lineno) for w in caught if w.category is geoplan.GeoplanWarning}
    source, first = inspect.getsourcelines(_indoors if "indoor" in verb else VERBS[verb])
    assert places == {(__file__, first + len(source) - 1)}
