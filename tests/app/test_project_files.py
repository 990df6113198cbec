"""The planner and the user share the project's files, and neither loses the other's work."""

import errno
import re
import stat
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pyproj import Transformer

import geoplan
from geoplan.app.draft import Draft, merged
from geoplan.app.planner import Planner
from tests.world import World

SETTINGS = 'sites = "sites.csv"\nthreshold = -80\n[coverage]\nradius = 40\nresolution = 10\n'
PLAIN = "id,lat,lon,height_m,frequency_mhz,power_dbm\nA,-0.2105,-78.489,26,944,21\n"
HAND = "HAND,-0.2111,-78.4899,10,944,20\n"
REDUNDANT = (
    "# checked on site\n"
    "id,lat,lon,x,y,height_m,frequency_mhz,power_dbm,eirp_dbm,gain_dbi,ratio\n"
    "A,-0.2105,-78.489,779500,9976710,26,944,21,27,6,1.50\n"
    "# the second phase\n"
    'B,-0.2110,-78.4895,779444,9976655,12.0,944,20,20,0,"007"\n'
)
SPANISH = (
    "Emplazamientos del año\r\n\r\n"
    "Nombre;Latitud;Longitud;Altura (ft);Frecuencia (GHz);Potencia (W);Observación\r\n"
    'Peña;-0,2105;-78,489;85;0,944;2;"llave; portero"\r\n'
    "Sur;0°12'40\" S;78°29'22\" O;12 m;0,944;0,5;"
)
SITES, CONFIG = Path("sites.csv"), Path("geoplan.toml")


@pytest.fixture
def project(serve):
    def start(sites=PLAIN, *flags, settings=SETTINGS, encoding="utf-8"):
        SITES.write_bytes(sites.encode(encoding))
        CONFIG.write_bytes(settings.encode())
        return serve(*flags)

    return start


def identity(path):
    return path.read_bytes(), path.stat().st_ino, path.stat().st_mtime_ns


def test_a_file_is_touched_only_when_its_content_changes(project):
    client = project(REDUNDANT)
    sites = identity(SITES)
    client.edit("settings", threshold=-85)
    assert identity(SITES) == sites and CONFIG.read_text() == SETTINGS.replace("-80", "-85")
    settings = identity(CONFIG)
    client.edit("change", "A", height_m=11)
    assert identity(CONFIG) == settings


def test_an_edit_changes_its_cell_and_keeps_the_permissions(project):
    client = project(REDUNDANT)
    SITES.chmod(0o640)
    client.edit("change", "A", height_m=11)
    assert SITES.read_text() == REDUNDANT.replace(",26,", ",11,")
    assert stat.S_IMODE(SITES.stat().st_mode) == 0o640


def test_columns_that_repeat_a_value_follow_it(project):
    client = project(REDUNDANT)
    client.edit("change", "A", gain_dbi=9, lat=-0.2107)
    row = pd.read_csv(SITES, comment="#").iloc[0]
    assert (row.power_dbm, row.gain_dbi, row.eirp_dbm) == (21, 9, 30)
    utm = Transformer.from_crs(4326, 32717, always_xy=True).transform(-78.489, -0.2107)
    assert (row.x, row.y) == pytest.approx(utm, abs=1e-3)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_separator_units_and_encoding_are_kept(project, encoding):
    client = project(SPANISH, encoding=encoding)
    client.edit("change", "Peña", height_m=30.48, power_dbm=40, frequency_mhz=1850)
    client.edit("change", "Sur", height_m=7.5)
    expected = SPANISH.replace("85;0,944;2;", "100;1,85;10;").replace("12 m", "7,5 m")
    assert SITES.read_bytes() == expected.encode(encoding)


@pytest.mark.parametrize(
    "text",
    [
        REDUNDANT,
        SPANISH,
        PLAIN.replace(",", "\t") + HAND.replace(",", "\t"),
        "lat, lon, height, freq, erp_dbm,,\n"
        "-0.2105, -78.489, 26, 944, 21,,\n-0.211,-78.49,9,944,8\n\n",
        "id lat ns lon ew height freq power\n"
        "A 0.2105 S 78.489 W 26 944 21\nB 0.211 S 78.49 W 9 944 8\n",
        'id,lat,lon,equipment,note\n'
        'A,-0.2105,-78.489,lamp-post,"two\nlines"\nB,-0.211,-78.49,lamp-post\n',
    ],
    ids=["redundant", "spanish", "tabs", "erp and no id", "hemispheres", "equipment"],
)  # fmt: skip
def test_the_file_always_reads_as_the_plan_and_undo_restores_its_rows(project, serve, text):
    client = project(text)
    first, second = (site["id"] for site in client.plan()["sites"])
    for op, site, values in (
        ("change", first, {"lat": -0.2101234, "lon": -78.4887654, "height_m": 12.345}),
        ("change", second, {"power_dbm": 17.5, "gain_dbi": 3, "antenna": "sector"}),
        ("add", first, {"lat": -0.2102, "lon": -78.4893}),
        ("change", second, {"id": 'a "b", c; d'}),
        ("delete", first, {}),
    ):
        plan = client.edit(op, site, **values)
        read = geoplan.read_sites(SITES).to_dict("records")
        for shown, saved in zip(plan["sites"], read, strict=True):
            stated = {key: shown[key] for key in shown if key in saved and shown[key] is not None}
            stated.pop("ratio", None)  # text in the file, and a number once 007 has gone
            assert stated == pytest.approx({key: saved[key] for key in stated}, abs=1e-6)
    again = serve()
    for _ in range(5):
        again.edit("undo")
    assert not Path("sites-2.csv").exists()
    now = SITES.read_bytes().decode().splitlines()
    assert all(
        new.startswith(old.rstrip(",")) for old, new in zip(text.splitlines(), now, strict=True)
    )


def test_table_flags_are_saved_since_the_headers_stay(project, run):
    text = "id,x,y,Torre,frequency_mhz\nA,779500,9976710,26,944\n"
    client = project(text, "--crs", "EPSG:32717", "--column", "height_m=Torre", "--power", 20)
    site = client.edit("change", "A", height_m=9, lat=-0.2107)["sites"][0]
    assert SITES.read_text().startswith("id,x,y,Torre,frequency_mhz\n")
    run("coverage", "--formats", "tif")
    saved = pd.read_json("out/summary.json", typ="series").sites[0]
    assert (saved["height_m"], saved["eirp_dbm"]) == (9, 20)
    assert (saved["lat"], saved["lon"]) == pytest.approx((-0.2107, site["lon"]), abs=1e-7)


def test_deleting_every_site_keeps_the_header_and_comments(project, serve):
    client = project(REDUNDANT)
    client.edit("delete", "A")
    client.edit("delete", "B")
    assert SITES.read_text() == re.sub(r"(?m)^[AB],.*\n", "", REDUNDANT)
    assert serve().edit("add", lat=-0.21, lon=-78.489)["sites"][0]["height_m"] == 10
    assert geoplan.read_sites(SITES).power_dbm.tolist() == [20]


def test_a_letter_that_the_encoding_lacks_is_refused(project):
    client = project(SPANISH, encoding="cp1252")
    request = {"op": "change", "id": "Sur", "values": {"id": "Юг"}}
    assert "save that file as UTF-8" in client.error("/api/edit", request)[1]
    assert SITES.read_bytes() == SPANISH.encode("cp1252")


def test_a_workbook_is_copied_only_when_a_site_changes(serve):
    World().site().to_excel("s.xlsx", index=False, sheet_name="Plan")
    client = serve("s.xlsx#Plan", "--radius", 40)
    client.edit("settings", threshold=-70)
    assert not SITES.exists() and tomllib.loads(CONFIG.read_text())["sites"] == "s.xlsx#Plan"
    World().site(power_dbm=7).to_excel("s.xlsx", index=False, sheet_name="Plan")
    assert "now in sites.csv" in " ".join(client.edit("change", "s", height_m=9)["warnings"])
    assert pd.read_csv(SITES)[["height_m", "power_dbm"]].values.tolist() == [[9, 7]]


def test_a_failed_save_leaves_no_part_of_a_backup(project, monkeypatch):
    client, write = project(), Path.write_bytes

    def half(path, data):
        write(path, data[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half)
        request = {"op": "change", "id": "A", "values": {"height_m": 11}}
        assert "No space left" in client.error("/api/edit", request)[1]
    assert sorted(Path().iterdir()) == [CONFIG, SITES]
    assert client.plan()["sites"][0]["height_m"] == 26
    client.edit("change", "A", height_m=11)
    assert Path(".geoplan/original-sites.csv").read_text() == PLAIN


def test_a_backup_that_the_last_release_cut_short_is_made_again(project):
    Path(".geoplan").mkdir()
    Path(".geoplan/original-sites.csv").write_text(PLAIN[:30])
    project().edit("change", "A", height_m=11)
    assert Path(".geoplan/original-sites.csv").read_text() == PLAIN


def during(monkeypatch, owner, name, edit):
    """Make `edit` once, when that function has done its work."""
    work, edits = getattr(owner, name), [edit]

    def slowly(*args, **keywords):
        result = work(*args, **keywords)
        while edits:
            edits.pop()()
        return result

    monkeypatch.setattr(owner, name, slowly)


@pytest.mark.slow
def test_a_row_saved_by_hand_during_a_job_is_kept(project, monkeypatch):
    world = World()
    world.layer((200, 0, 220, 20), height=[9]).to_crs(4326).to_file("b.geojson")
    client = project(settings='buildings = "b.geojson"\n' + SETTINGS)
    during(monkeypatch, geoplan, "place", lambda: SITES.write_text(PLAIN + HAND))
    area = [world.lonlat(x, y)[::-1] for x, y in ((180, -20), (240, -20), (240, 40), (180, 40))]
    plan = client.plan("/api/place", {"on": "rooftops", "count": 1, "height": 3, "area": area})
    ids = pd.read_csv(SITES).id.tolist()
    assert ids == [site["id"] for site in plan["sites"]] and len(ids) == 3
    assert ids[:2] == ["A", "HAND"] and "changed outside" in " ".join(plan["warnings"])


def test_edits_of_one_site_are_joined_unless_they_clash(project, monkeypatch):
    client = project()
    during(monkeypatch, Planner, "draw", lambda: SITES.write_text(PLAIN.replace(",21", ",15")))
    client.edit("change", "A", height_m=11)
    assert SITES.read_text() == PLAIN.replace("26,944,21", "11,944,15")
    during(monkeypatch, Planner, "draw", lambda: SITES.write_text(PLAIN))
    request = {"op": "change", "id": "A", "values": {"height_m": 5}}
    assert "yours was not saved" in client.error("/api/edit", request)[1]
    assert SITES.read_text() == PLAIN


def test_a_site_deleted_by_hand_stays_deleted():
    def plan(*sites, threshold=-80):
        return Draft([{"id": name, "height_m": m} for name, m in sites], "auto", threshold, 40, 10)

    base = plan(("a", 1), ("b", 1))
    joined = merged(base, plan(("a", 2), ("b", 1)), plan(("a", 1), threshold=-70))
    assert joined == plan(("a", 2), threshold=-70)
    with pytest.raises(geoplan.InputError, match="Site b was changed outside"):
        merged(base, plan(("a", 1), ("b", 2)), plan(("a", 1)))


def test_undo_does_not_revert_an_edit_that_the_page_has_not_shown(project):
    client = project()
    client.edit("change", "A", height_m=11)
    SITES.write_text(PLAIN + HAND)
    assert len(client.edit("undo")["sites"]) == 2 and SITES.read_text() == PLAIN + HAND


def test_settings_edited_by_hand_are_obeyed_and_stay(project):
    client = project(PLAIN, "sites.csv", "--threshold", -75, "--rx-height", 3)
    Path("phase2.csv").write_text(PLAIN)
    CONFIG.write_text(SETTINGS.replace("sites.csv", "phase2.csv").replace("-80", "-70"))
    assert client.edit("change", "A", height_m=11)["threshold"] == -70
    saved = tomllib.loads(CONFIG.read_text())
    assert (saved["sites"], saved["threshold"], saved["rx-height"]) == ("phase2.csv", -70, 3)
    assert (SITES.read_text(), Path("phase2.csv").read_text()) == (PLAIN, PLAIN.replace("26", "11"))


def test_a_layer_that_is_named_or_edited_by_hand_is_drawn(project):
    client, world = project(), World()
    version = client.plan()["sceneVersion"]
    for count in (1, 2):
        boxes = [(10 * k, 10, 10 * k + 5, 15) for k in range(count)]
        world.layer(*boxes, height=[9] * count).to_crs(4326).to_file("b.geojson")
        CONFIG.write_text('buildings = "b.geojson"\n' + SETTINGS)
        assert version < (version := client.plan()["sceneVersion"])
        assert len(client.server.planner.scene()["buildings"]) == count


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        (CONFIG, SETTINGS + "radius = ", "not valid TOML"),
        (CONFIG, SETTINGS.replace("40", '"far"'), "--radius"),
        (CONFIG, SETTINGS.replace("sites.csv", "gone.csv"), "does not exist"),
        (SITES, PLAIN + "B,1\n", "is blank"),
    ],
)
def test_nothing_is_saved_while_a_hand_edit_is_faulty(project, file, text, words):
    client = project()
    good = file.read_text()
    file.write_text(text)
    request = {"op": "change", "id": "A", "values": {"height_m": 11}}
    assert words in client.plan()["error"] and words in client.error("/api/edit", request)[1]
    assert file.read_text() == text
    file.write_text(good)
    assert client.plan("/api/edit", request)["sites"][0]["height_m"] == 11


def test_the_users_presets_outlast_edits_and_are_read_again(project):
    settings = SETTINGS + '[site-presets.pole]\nlike = "lamp-post"\npower_dbm = 24\n'
    text = "id,lat,lon,equipment\nA,-0.2105,-78.489,pole\n"
    client = project(text, settings=settings)
    assert "not a preset" not in " ".join(client.edit("change", "A", lat=-0.2106)["warnings"])
    assert SITES.read_text() == text.replace("2105", "2106")
    SITES.write_text(text + "B,-0.211,-78.489,pole\n")
    assert [site["power_dbm"] for site in client.plan()["sites"]] == [24, 24]
    CONFIG.write_text(settings.replace("24", "27"))
    assert [site["power_dbm"] for site in client.plan()["sites"]] == [27, 27]


@pytest.mark.slow
def test_a_second_planner_is_refused_until_the_first_has_died(run, serve):
    SITES.write_text(PLAIN)
    CONFIG.write_text(SETTINGS)
    flags = ["serve", "--port", "0", "--no-browser", "--tiles", "none"]
    with subprocess.Popen([sys.executable, "-m", "geoplan", *flags], stdout=subprocess.PIPE) as one:
        try:
            assert b"planner is at" in one.stdout.readline()
            assert "already running" in run(*flags, ".", code=2)
        finally:
            one.kill()
    assert serve().plan()["threshold"] == -80
    assert sorted(Path().iterdir()) == [CONFIG, SITES]
