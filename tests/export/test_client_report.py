import base64
import html
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import geoplan
from geoplan.export.report.basis import UNMEASURED_DB
from tests.conftest import ROOT
from tests.world import World

W = World()
TRICK = '</style><img src=x onerror=alert(1)>"{{7*7}}$x$'
JARGON = r"--[a-z]|\w_\w|\w=|\.(csv|geojson|json|tif|toml)\b|/tmp"
JARGON += r"|\b(N?LOS|SINR|DEM|EIRP|RSRP|nan|None)\b"
SETTINGS = """
sites = "sites.csv"
buildings = "b.geojson"
rx-height = 1
rsrp-threshold = -77
currency = "USD"
[coverage]
radius = 120
resolution = 6
output = "maps"
[premises]
radius = 200
rx-height = 3
max-mast = 0
[backhaul]
link-frequency = 24000
"""


def words_of(path):
    text = re.sub(r"<style>.*?</style>", "", Path(path).read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


@pytest.fixture
def project(run):
    radio = {"height_m": 15, "frequency_mhz": 3600, "technology": "lte", "power_dbm": 30}
    rows = [W.site(id=f"hill-{k}", azimuth_deg=120 * k, gain_dbi=12, **radio) for k in range(3)]
    sites = pd.concat([*rows, W.site(260, id="mill", gain_dbi=0, **radio)])
    sites = sites.assign(cost=[5000, 400, 400, 1250], fibre=["yes", "", "", ""])
    sites.to_csv("sites.csv", index=False)
    sites[:3].to_csv("less.csv", index=False)
    boxes = [(x, y, x + 12, y + 12) for x in range(-160, 420, 70) for y in (-90, 30)]
    W.layer(*boxes).to_crs(4326).to_file("b.geojson")
    W.layer((-100, -100, 330, 100)).to_crs(4326).to_file("target.geojson")
    Path("geoplan.toml").write_text(SETTINGS)


@pytest.mark.slow
@pytest.mark.parametrize("target", [(), ("--area", "target.geojson")])
def test_its_figures_are_those_of_the_commands_in_a_clients_words(project, run, target):
    run("coverage", *target, "--formats", "tif")
    run("premises", *target)
    run("report", *target, "--scenario", "Lean=less.csv")
    summary, rows = json.loads(Path("maps/summary.json").read_bytes()), pd.read_csv("premises.csv")
    text, served = words_of("report.html"), rows.served.sum()
    assert 1 < served < len(rows) and 0.01 < summary["covered_share"] < 0.99
    assert f"{summary['covered_km2']:.3g} km²" in text
    if target:
        assert (
            f"covers {summary['covered_share']:.1%} of the target area".replace(".0%", "%") in text
        )
        assert f"{served} of {len(rows)} buildings" in text
    else:
        assert f"{served} buildings can be served" in text
        assert f"Total {len(rows)} " in text and "building within 200 m" in text
        assert "%" not in text[: text.index("Points to note")]
    assert "antenna 3 m above the best spot" in text
    assert "2 masts, with 4 antennas USD 7,050 total cost" in text
    assert re.search(r"hill .* facing 0°, 120° and 240° \S+ k?m² 5,800 mill", text)
    assert re.search(r"Lean .* 1 1 removed 5,800 1,250 less", text)
    assert "gained" not in text
    assert "radio links at 24 GHz" in text
    assert "Rain weakens" in text and "taken as 9 m high" in text
    assert not re.search(JARGON, text)


@pytest.mark.slow
def test_the_map_is_to_scale_with_north_up(tmp_path):
    """Free space covers 100 m round each mast, and the second is 300 m north of the first."""
    radio = {"height_m": 1.5, "frequency_mhz": 1000}
    sites = pd.concat([W.site(id="a", **radio), W.site(0, 300, id="b", **radio)])
    job = {"model": "free-space", "threshold_dbm": -42.45, "radius_m": 140}
    geoplan.write_client_report(sites, None, tmp_path / "r.html", **job)
    page = (tmp_path / "r.html").read_text("utf-8")
    bar, metres = re.search(r'class="bar" width="([\d.]+)".*?>(\d+) m<', page, re.S).groups()
    unit_m = int(metres) / float(bar)
    a, b = np.array(re.findall(r"translate\((\S+) (\S+)\) scale", page), float)
    assert (b - a) * unit_m == pytest.approx((0, -300), abs=1)
    picture = Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', page)[1])))
    for side in (-1, 1):
        inside, outside = (
            picture.getpixel(tuple((a + np.array([side * m / unit_m, 0])) * picture.width / 1000))
            for m in (96, 104)
        )
        assert outside == (0xF3, 0xCF, 0xC6) != inside


def test_users_text_stays_text_and_nothing_is_fetched(project, run, open_page):
    sites = pd.read_csv("sites.csv").replace("mill", TRICK)
    sites.to_csv("sites.csv", index=False)
    Path("geoplan.toml").write_text(f"{SETTINGS}[scenario]\n{json.dumps(TRICK)} = 'less.csv'")
    Path("elsewhere").mkdir()
    flags = [x for f in ("title", "prepared-for", "currency") for x in (f"--{f}", TRICK)]
    run("report", *flags, "--config", Path("geoplan.toml").resolve(), "-o", "elsewhere/r.html")
    page = open_page(Path("elsewhere/r.html"))
    assert page.inner_text("h1") == page.title() == TRICK
    assert page.locator("td b", has_text=TRICK).count() == 3  # bill, backhaul and scenario
    assert page.locator("script, img, iframe, a").count() == 0
    assert page.locator("figure").count() == page.locator("figure .north").count() == 5
    page.set_viewport_size({"width": 390, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_accuracy_is_the_manuals_or_the_fitted_models(tmp_path):
    row = re.search(r"the town left out \|(.*)\|", (ROOT / "docs/multipath.md").read_text("utf-8"))
    *towns, mean = map(float, row[1].split("|"))
    assert pytest.approx((mean, min(towns), max(towns)), abs=0.051) == UNMEASURED_DB
    job, file = {"radius_m": 80, "resolution_m": 8}, tmp_path / "r.html"
    geoplan.write_client_report(W.site(), None, file, **job)
    assert f"was {mean:.1f} dB" in words_of(file)
    rng = np.random.default_rng(0)
    xy = rng.uniform(-300, 300, (80, 2))
    level_dbm = -10 - 30 * np.log10(np.hypot(*xy.T)) + rng.normal(0, 4, 80)
    model = geoplan.fit(W.site(), W.points(*xy, rssi_dbm=level_dbm))
    geoplan.write_client_report(W.site(), None, file, model=model, **job)
    assert f"new mast, the typical error at a single spot is {model.error_new_site_db:.1f} dB" in (
        words_of(file)
    )


@pytest.mark.slow
def test_download_and_upload_are_each_in_their_place(tmp_path):
    site = W.site(technology="nr", frequency_mhz=3600, bandwidth_mhz=100, power_dbm=50)
    job = {"radius_m": 40, "resolution_m": 10, "model": "free-space"}
    rates = {"min_downlink_mbps": 30, "min_uplink_mbps": 4}
    geoplan.write_client_report(site, None, tmp_path / "r.html", **job, **rates)
    text = words_of(tmp_path / "r.html")
    assert "gets at least 30 Mbit/s of download and 4 Mbit/s of upload." in text
    # So near, both directions are at their peaks of TS 38.306, with one layer.
    assert "download rate of at least 434 Mbit/s, and half an upload rate of at least 93.8" in text


@pytest.mark.slow
def test_the_planners_report_keeps_the_projects_backhaul_settings(project, serve):
    Path("planned.html").write_bytes(serve().send("/download/plan.html")[1])
    assert "radio links at 24 GHz" in words_of("planned.html")


@pytest.mark.slow
def test_one_warning_of_several_antennas_is_one_point_to_note(tmp_path):
    sites = pd.concat(W.site(30 * k, id=name, frequency_mhz=100) for k, name in enumerate("abc"))
    geoplan.write_client_report(sites, None, tmp_path / "r.html", radius_m=40, resolution_m=10)
    text = words_of(tmp_path / "r.html")
    assert "height of antenna a is beyond" in text and "The same holds for b, c." in text
    points = (tmp_path / "r.html").read_text("utf-8").count("<li>")
    assert points == 3 and "the 3 points to note" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--scenario", "less.csv"), "is not NAME=FILE"),
        (("--scenario", "a=gone.csv"), "gone.csv does not exist"),
        (("--scenario", "a=less.csv", "--scenario", "a=less.csv"), "Two scenarios are named"),
        (("--scenario", "This plan=less.csv"), "Two scenarios are named"),
        (("-o", "r.pdf"), "End its name in .html"),
    ],
)
def test_bad_input_writes_nothing(project, run, flags, message):
    assert message in run("report", *flags, code=2)
    assert not list(Path().glob("r*.*"))


@pytest.mark.slow
def test_a_scenarios_own_warning_and_a_missing_cost_are_shown(tmp_path):
    scene = geoplan.Scene(buildings=W.layer(shapely.box(50, -30, 110, 30), height=[20]))
    both = pd.concat([W.site(cost=900), W.site(80, id="low", height_m=5)])
    job = {"radius_m": 100, "resolution_m": 10, "scenarios": {"More": both}}
    said = geoplan.write_client_report(both[:1], scene, tmp_path / "r.html", **job)
    text = words_of(tmp_path / "r.html")
    assert "In “More”: Antenna low falls inside a building" in text
    assert "900 1 mast not priced" in text
    assert any(w.startswith("Scenario 'More': Site low") for w in said["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("second_mhz", [2412, 2462])
def test_coverage_that_carries_no_data_is_pointed_out(tmp_path, second_mhz):
    # With a frame of their own, they do not take turns.
    radio = {"height_m": 6, "power_dbm": 20, "technology": "wifi", "tdd_split": "75%"}
    sites = [
        W.site(frequency_mhz=2412, **radio),
        W.site(10, id="t", frequency_mhz=second_mhz, **radio),
    ]
    job = {"model": "free-space", "radius_m": 100, "resolution_m": 10}
    geoplan.write_client_report(pd.concat(sites), None, tmp_path / "r.html", **job)
    assert "ignores buildings and trees" in words_of(tmp_path / "r.html")
    assert ("carries no data" in words_of(tmp_path / "r.html")) == (second_mhz == 2412)


@pytest.mark.slow
def test_two_kinds_of_radio_are_not_promised_one_signal(tmp_path):
    sites = [
        W.site(frequency_mhz=2412, technology="wifi"),
        W.site(10, id="t", frequency_mhz=3600, technology="lte"),
    ]
    scene = geoplan.Scene(buildings=W.layer((40, 0, 50, 10)))
    job = {"model": "free-space", "radius_m": 100, "resolution_m": 10}
    geoplan.write_client_report(pd.concat(sites), scene, tmp_path / "r.html", **job)
    rule = "−113 dBm or more, as a phone shows it, from 4G antennas, or −75 dBm or more, from Wi-Fi"
    assert f"its roof gets a signal of {rule}" in words_of(tmp_path / "r.html")
