"""Every note is a code with fields, and each audience has a wording for it."""

import ast
import copy
import json
import pickle
import re
import tomllib
from collections import Counter
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

import geoplan
from geoplan.network.causes import Cause
from geoplan.notes import Notes, note
from geoplan.notes.catalogue import catalogue, fill
from geoplan.notes.coded import as_record, identity, reworded
from geoplan.settings.terms import Caller, called_from
from tests.surveys import W, by_line, scatter

PACKAGE = Path(geoplan.__file__).parent
FILES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in PACKAGE.glob("notes/en/*")}
SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
NOT_IN_A_REPORT = ("calibration", "fetching", "indoor", "logs", "placement", "planner", "routes")
JARGON = r"--[a-z]|\w_\w|\w=|\.(csv|geojson|json|tif|toml)\b|\b(N?LOS|SINR|DEM|EIRP|RSRP)\b"


def fields_of(*wordings):
    """Each field's name, with its format."""
    fields = {}
    for wording in filter(None, wordings):
        for _, name, spec, _ in Formatter().parse(wording):
            if name and name.startswith("@"):
                name = name.partition("=")[2]
            if name:
                fields[name] = spec or fields.get(name, "")
    return fields


def sample(code):
    wordings = catalogue()[code]
    values = {}
    for name, spec in fields_of(wordings.client, wordings.planner, wordings.text).items():
        values[name] = 7
        if spec.startswith(("list", "join")):
            values[name] = ["x", "y"]
        if spec == "setting":
            values[name] = "height_unit"
    return note(code, **values)


def calls():
    """The place, kind, possible codes and fields of each call that makes a note."""
    for path, tree in SOURCES.items():
        if path.parent.name == "notes":
            continue
        for node in ast.walk(tree):
            if not isinstance(node, ast.Call):
                continue
            kind = ast.unparse(node.func).rpartition(".")[2]
            if kind in ("warn", "assume", "note") and node.args:
                first = node.args[0]
                options = [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]
                codes = [each.value for each in options if isinstance(each, ast.Constant)]
                fields = {keyword.arg for keyword in node.keywords} - {"impact_db"}
                yield f"{path.name}:{node.lineno}", kind, codes, fields


def test_no_code_is_declared_twice():
    counts = Counter(code for entries in FILES.values() for code in entries)
    assert counts.most_common(1)[0][1] == 1
    assert counts.keys() == catalogue().keys()


def test_every_call_names_a_declared_code_and_gives_its_fields():
    checked = 0
    for place, _, codes, given in calls():
        if not codes:
            continue
        needed = set()
        for code in codes:
            wordings = catalogue()[code]
            needed |= fields_of(wordings.text, wordings.planner, wordings.client).keys()
        if None in given:  # some come from a dict
            assert given - {None} <= needed, place
        else:
            assert given == needed, place
        checked += 1
    assert checked > 300


def test_every_declared_code_is_used():
    texts = {
        node.value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    }
    built = {f"technology-{name}" for name in ("lte", "nr", "wifi", "lora", "other", "none")}
    built |= {f"{kind}-{cause.key}" for cause in Cause for kind in ("why", "mend")}
    assert catalogue().keys() - texts - built == set()


def test_every_code_has_its_wording_for_each_caller():
    for code in catalogue():
        with called_from(Caller.COMMAND):
            assert not re.search(r"\w=\)|\(\w+=", sample(code).replace("(set=", "")), code
        with called_from(Caller.PYTHON):
            assert not re.search(r"--[a-z]", sample(code)), code
        with called_from(Caller.PLANNER):
            assert not re.search(r"--[a-z]|\w=\)", sample(code)), code


def test_every_warning_that_can_reach_a_report_has_a_clients_wording():
    elsewhere = {code for name in NOT_IN_A_REPORT for code in FILES[name]}
    warned = {code for _, kind, codes, _ in calls() if kind == "warn" for code in codes}
    assert len(warned - elsewhere) > 50
    assert [code for code in warned - elsewhere if not catalogue()[code].client] == []


def test_no_clients_wording_has_jargon_or_names_a_file_or_setting():
    for code, wordings in catalogue().items():
        if wordings.client:
            assert not re.search(JARGON, sample(code).for_client()), code
            assert "{@" not in wordings.client and "{file" not in wordings.client, code


def test_one_note_is_worded_for_each_audience():
    def wording(caller):
        with called_from(caller):
            return note("no-channels-assigned")

    assert wording(Caller.PYTHON) == "No channels were assigned (channels=)."
    assert wording(Caller.COMMAND) == "No channels were assigned (--channels)."
    assert wording(Caller.PLANNER).endswith("Set each sector's channel under Masts.")
    assert wording(Caller.PLANNER).for_client() is None


@pytest.mark.parametrize(
    ("wording", "value", "expected"),
    [
        ("{x:# row|# rows}", 1, "1 row"),
        ("{x:# row|# rows}", 0, "0 rows"),
        ("{x:list}", list(range(7)), "0, 1, 2, 3, 4 and 2 more"),
        ("{x:join; }", ["a", "b"], "a; b"),
        ("{x:short 6}", "a  long name", "a l..."),
        ("{x:quoted}", "a\nb", "'a b'"),
        ("{x:minus .0f}", -102.8, "−103"),
        ("{x:rate}", 0.005, "5 kbit/s"),
        ("{x:setting}", "tree_unit", "Scene(tree_unit=)"),
        ("{@pick=x}", 2, "pick=2"),
        ("{x}", "{@pick} {x}", "{@pick} {x}"),
    ],
)
def test_a_field_is_written_as_its_format_says(wording, value, expected):
    assert fill(wording, {"x": value}) == expected


def test_a_note_is_still_a_string_wherever_it_goes():
    notes = Notes(quiet=True)
    notes.assume("no-roof-under-points", 2.5, rows=np.int64(3))
    notes.assume("no-roof-under-points", rows=3)
    (text,) = notes.as_dict()["assumptions"]
    assert json.dumps(text).startswith('"3 rows with rx_height_ref')
    for again in (copy.deepcopy(text), pickle.loads(pickle.dumps(text))):
        assert (again, again.fields, again.impact_db) == (text, {"rows": 3}, 2.5)


def test_only_counts_of_the_scene_are_one_note_whatever_their_figures():
    def trees(number):
        return note("default-crown-radius", trees=number, default_radius_m=4)

    assert identity(trees(5)) == identity(trees(9))
    assert identity(note("cursor-thinned", step=2)) != identity(note("cursor-thinned", step=3))


def test_a_model_fitted_by_the_command_speaks_to_the_planner_in_its_terms(tmp_path):
    with called_from(Caller.COMMAND):
        model = geoplan.fit(W.site(), by_line(scatter(20)), method="offset")
    assert "The base model is free-space (--base)." in model.assumptions
    geoplan.save_model(model, tmp_path / "m.json")
    with called_from(Caller.PLANNER):
        loaded = geoplan.load_model(tmp_path / "m.json")
    assert 'The base model is free-space ("Model to shift").' in loaded.assumptions
    assert len(loaded.warnings) == len(model.warnings)


@pytest.mark.parametrize(
    "records", [None, [], [{"code": "gone", "fields": {}}], [{"code": "overloaded"}], [5]]
)
def test_a_stored_note_whose_code_cannot_be_used_keeps_its_text(records):
    assert reworded(["As stored."], records) == ["As stored."]


def test_a_note_inside_a_note_is_stored_and_reworded_too():
    outer = note("unusual-slope", path_class="LOS", slope_db=5, cause=note("cause-floor"))
    with called_from(Caller.COMMAND):
        (again,) = reworded([outer], json.loads(json.dumps(as_record([outer]))))
    assert "(floor_dbm=)" in outer and again == outer.replace("floor_dbm=", "--floor")
