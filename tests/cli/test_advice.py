"""The advice in an error works when it is followed, for every error that names a flag.

Each row of `ADVICE` holds words from the message, a command that gives it, and the same command
once the advice is taken. Where the words are few, they start with the source's own {...}.
A new message in the source with no row fails the last test.
"""

import ast
import json
import re
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geoplan
import geoplan.indoor
from tests.conftest import ROOT
from tests.fetching import publishers
from tests.fetching.conftest import only_loopback, published, web  # noqa: F401

CASES = ROOT / "tests" / "readers" / "cases"
RADIO = {"height_m": 10, "frequency_mhz": 1800, "power_dbm": 30}
SITE = pd.DataFrame([{"id": "A", "lat": 10.0, "lon": 20.0, **RADIO}])
K = np.arange(12)
WALK = pd.DataFrame({"lat": 10.0004 + K / 5000, "lon": 20.0, "rssi_dbm": -50.0 - 2 * K})
TWICE = pd.concat([WALK.assign(src="x"), WALK.assign(src="y", rssi_dbm=WALK.rssi_dbm - 20)])
TIMED = pd.DataFrame({"time": [f"2026-01-01 09:00:{k:02}" for k in K], "rssi_dbm": WALK.rssi_dbm})
ROOM = pd.DataFrame({"x": 3.0 + K, "y": 5.0, "rssi_dbm": -40.0 - 2 * K})
AP = pd.DataFrame([{"id": "x", "x": 2, "y": 5, **RADIO, "height_m": 2}])
TABLES = {
    "s": SITE,
    "w": WALK,
    "two": pd.concat([SITE, SITE.assign(id="B", lat=10.002)]),
    "odd": SITE.rename(columns={"frequency_mhz": "band"}),
    "twin": SITE.rename(columns={"height_m": "altura"}).assign(**{"antenna height": 5}),
    "unit": SITE.rename(columns={"height_m": "height (mast)"}),
    "watts": SITE.rename(columns={"power_dbm": "out (W)"}),
    "nolat": SITE.rename(columns={"lat": "phi"}),
    "utm": pd.DataFrame([{"x": 390399, "y": 1105579, **RADIO}]),
    "utm-as-lat": pd.DataFrame([{"lon": 390399, "lat": 1105579, **RADIO}]),
    "sea": SITE.assign(height_m=260, height_ref="sea"),
    "model": SITE.assign(antenna="XY-1"),
    "mute": SITE.assign(id="C").drop(columns="power_dbm"),
    "lte": SITE.assign(technology="lte"),
    "wifi": SITE.assign(technology="wifi", frequency_mhz=2437),
    "town": WALK.assign(site="Lisbon"),
    "nolevel": WALK.rename(columns={"rssi_dbm": "pegel"}),
    "rsrps": WALK.assign(**{"rsrp port 0": -90 - K, "rsrp port 1": -91 - K}),
    "one": WALK[:2],
    "src": TWICE,
    "aps": TWICE.rename(columns={"src": "bssid"}).assign(ssid="net"),
    "timed": TIMED,
    "clock": TIMED.rename(columns={"time": "uhr"}),
    "ap": AP,
    "tall": AP.assign(height_m=4),
    "aps2": pd.concat([AP, AP.assign(id="y", y=6)]),
    "room": ROOM,
    "rooms": pd.concat([ROOM.assign(src="x"), ROOM.assign(src="y", rssi_dbm=ROOM.rssi_dbm - 20)]),
}

PREDICT, FIT = "predict s.csv w.csv", "fit s.csv --tiles none --no-kriging"
TRACK = "--track t.gpx --timezone +00:00"
COVER = "coverage s.csv --tiles none --radius 60"
PLACE = "place --tiles none --no-tune --resolution 20"
KERBS = f"{PLACE} streets --count 1"
INDOOR, INDOOR_FIT = "indoor predict dm.dxf ap.csv room.csv", "indoor fit dm.dxf"


def adding(words, command, *remedies):
    return [(words, command, f"{command} {remedy}") for remedy in remedies]


def changing(words, command, old, *remedies):
    return [(words, f"{command} {old}", f"{command} {new}") for new in remedies]


ADVICE = [
    # Tables
    *adding(
        "Add one, name it with",
        "predict odd.csv w.csv",
        "--column frequency_mhz=band",
        "--frequency 900",
    ),
    *adding("could both be", "predict twin.csv w.csv", "--column height_m=altura"),
    *adding("or confirm it with", "predict unit.csv w.csv", "--column 'height_m=height (mast)'"),
    *changing("Correct the", PREDICT, "--column height_m=h", "--column height_m=height_m"),
    *changing("is not FIELD=HEADER", PREDICT, "--column h=height_m", "--column height_m=height_m"),
    *changing(
        "Correct one of them",
        "predict watts.csv w.csv",
        "--column 'power_mw=out (W)'",
        "--column 'power_w=out (W)'",
    ),
    *adding("Add it, or name it with", "predict nolat.csv w.csv", "--column lat=phi"),
    *adding("projected coordinates but no CRS", "predict utm.csv w.csv", "--crs EPSG:32634"),
    *adding("for projected coordinates give", "predict utm-as-lat.csv w.csv", "--crs EPSG:32634"),
    *adding("There is no CRS on", "predict bare.gpkg w.csv", "--crs EPSG:4326"),
    *adding("altitude of the ground is not known", "predict sea.csv w.csv", "--dem dem.tif"),
    *adding("leave the column unread with", "predict model.csv w.csv", "--column antenna="),
    *adding("If the column means something else", "predict s.csv town.csv", "--column site_id="),
    *changing(
        "add your own site presets",
        PREDICT,
        "--equipment pole",
        "--equipment pole --config own.toml",
    ),
    # Radios
    *adding("is for LoRa, and site", f"{COVER} --min-gateways 2", "--device lora"),
    *adding("is for LoRa, and no site is", f"{COVER} --sensors 9", "--device lora"),
    *adding("needs rates, and no site has", f"{COVER} --demand w.csv --take-up 30", "--device lte"),
    *adding("there are no PCIs to plan", "channels wifi.csv", "--channels 1,6"),
    *changing("Add the numbers of that band", "channels wifi.csv --channels", "36,40", "1,36,40"),
    # Readings
    *adding("rssi_dbm or path_loss_db column", f"{FIT} nolevel.csv", "--column rssi_dbm=pegel"),
    *adding("single RSRP column", f"{FIT} rsrps.csv", "--column 'rsrp_dbm=rsrp port 0'"),
    *adding(
        "If they are of different receivers",
        f"{FIT} src.csv",
        "--column transmitter=src --transmitter x",
        "--column device=src",
        "--column transmitter=",
    ),
    *adding("Name one with", "logs src.csv", "--column transmitter=src"),
    *adding("Say which is yours", f"{FIT} aps.csv", "--transmitter x"),
    *changing("SSID column", f"{FIT} w.csv", "--transmitter x", ""),
    *changing(
        "needs one of the sites",
        "fit two.csv aps.csv --tiles none",
        "--transmitter x",
        "--transmitter x=A",
    ),
    *changing(
        "Use their IDs",
        "fit two.csv aps.csv --tiles none --transmitter x=A",
        "--transmitter net=B",
        "--transmitter y=B",
    ),
    *adding("has times but no positions", f"{FIT} timed.csv", TRACK),
    *adding("have no time zone", f"{FIT} timed.csv --track t.gpx", "--timezone UTC"),
    *changing(
        "They do not overlap",
        f"{FIT} timed.csv --track t.gpx",
        "--timezone=-05:00",
        "--timezone UTC",
    ),
    *adding("time column", f"{FIT} clock.csv {TRACK}", "--column time=uhr"),
    # The scene, models and maps
    *changing("is not OSM XML or PBF", PREDICT, "--osm area.geojson", "--buildings area.geojson"),
    *adding("is laid out in feet", f"{PREDICT} --dem feet.tif", "--dem-unit ft", "--dem-unit m"),
    *changing(
        "{shorten(self.environment)!r}. Use", PREDICT, "--environment moon", "--environment open"
    ),
    *changing("There is no model named", PREDICT, "--model nope", "--model auto"),
    *changing(
        "has too few readings for the", f"{FIT} one.csv", "--method log-distance", "--method auto"
    ),
    *changing(
        "needs readings of sites at two or more",
        f"{FIT} w.csv",
        "--method cuenca-height",
        "--method cuenca",
    ),
    *changing(
        "cannot be a base", f"{FIT} w.csv --method offset", "--base m.json", "--base free-space"
    ),
    *adding("the model has no level for it", "predict mute.csv w.csv --model m.json", "--power 30"),
    *changing("is not a geoplan model", PREDICT, "--model area.json", "--model m.json"),
    *changing("is not valid JSON", PREDICT, "--model cut.json", "--model m.json"),
    *changing("is damaged:", PREDICT, "--model damaged.json", "--model m.json"),
    *changing("too large for memory", COVER, "--resolution 0.1 --radius 9000", "--resolution 10"),
    *changing(
        "The area holds no cell of",
        "coverage s.csv --tiles none --area frame.geojson",
        "--resolution 150",
        "--resolution 10",
    ),
    *changing("Use ground or roof", PREDICT, "--rx-height-ref sky", "--rx-height-ref roof"),
    *changing(
        ", not both",
        "coverage lte.csv --tiles none --radius 30 --threshold -80",
        "--rsrp-threshold -100",
        "",
    ),
    *changing("does not suit site", "predict lte.csv w.csv", "--bandwidth 900", "--bandwidth 20"),
    *adding("A rate needs a technology", f"{COVER} --min-downlink 5", "--device lte"),
    *changing(
        "Only LTE and NR have RSRP",
        COVER,
        "--device wifi --rsrp-threshold -100",
        "--device wifi --threshold -80",
    ),
    *changing(
        "needs a vector file in",
        f"{PREDICT} --height-attribute tall",
        "",
        "--buildings house.geojson",
    ),
    *changing(
        "has no attribute",
        f"{PREDICT} --buildings house.geojson",
        "--height-attribute h",
        "--height-attribute tall",
    ),
    *changing(
        "is {shorten(unit)!r}. Use",
        f"{PREDICT} --buildings house.geojson",
        "--height-unit rods",
        "--height-unit ft",
    ),
    *adding("which is not a known length", f"{PREDICT} --dem rods.tif", "--dem-unit m"),
    # Premises, backhaul, placement and routes
    *adding(
        "no footprints to judge",
        "premises s.csv --radius 200",
        "--buildings house.geojson",
        "--addresses w.csv",
    ),
    *changing(
        "There is no footprint",
        "premises s.csv --buildings house.geojson",
        "--radius 20",
        "--radius 200",
    ),
    *changing(
        "judged above their roofs", "premises s.csv --addresses w.csv", "--rx-height-ref ground", ""
    ),
    *changing(
        "is not NAME=FILE",
        "report s.csv --radius 20",
        "--scenario two.csv",
        "--scenario Two=two.csv",
    ),
    *changing(
        "Use hops or margin",
        "backhaul two.csv --fibre A --tiles none",
        "--prefer cost",
        "--prefer hops",
    ),
    *adding(
        "needs footprints in the area",
        f"{PLACE} two.csv --count 1 --area area.geojson --premises",
        "--buildings house.geojson",
    ),
    *adding(
        "need a radio",
        f"{KERBS} --streets road.geojson --area area.geojson",
        "--frequency 900 --power 30",
        "--equipment lamp-post",
    ),
    *adding(
        "to put a site on",
        f"{KERBS} --equipment lamp-post --area area.geojson",
        "--streets road.geojson",
    ),
    *adding(
        "to cover.",
        f"{KERBS} --equipment lamp-post --streets road.geojson",
        "--area area.geojson",
        "--demand w.csv",
    ),
    *changing(
        "A budget needs a cost column", f"{PLACE} two.csv --demand w.csv", "--budget 5", "--count 1"
    ),
    *changing(
        "{term('target')}, or", f"{PLACE} two.csv --demand w.csv --count 1", "--target 50", ""
    ),
    *changing(
        "No signal is expected",
        "route smart s.csv --stops 3 --radius 60",
        "--floor -5",
        "--floor -120",
    ),
    *adding("A path starts from one mast", "route path two.csv --bearing 0", "--site A"),
    *changing("Give the path either", "route path s.csv --bearing 0", "--line road.geojson", ""),
    *changing(
        "Give the grid either", "route grid s.csv --radius 60 --spacing 30", "--wavelengths 9", ""
    ),
    *changing(
        "Give the smart design either",
        "route smart s.csv --radius 60 --stops 3",
        "--minutes 30",
        "",
    ),
    # Indoors
    *adding(
        "Give --spacing, or", "indoor grid dm.dxf", "--spacing 2", "--wavelengths 9 --frequency 900"
    ),
    *adding(
        "is above its ceiling",
        "indoor predict dm.dxf tall.csv room.csv --storeys 2",
        "--floor-height 5",
    ),
    *adding("is an image. Give its", "indoor predict p.tif ap.csv room.csv", "--scale 0.02"),
    *adding(
        "states a unit that is not known", "indoor predict parsec.dxf ap.csv room.csv", "--unit dm"
    ),
    *changing("which is no building", INDOOR, "--unit mm", "--unit dm"),
    *changing(
        "floors of its own", "indoor predict floors.geojson ap.csv room.csv", "--storeys 3", ""
    ),
    *changing(
        "Use a coarser",
        "indoor coverage dm.dxf ap.csv --storeys 200",
        "--resolution 0.05",
        "--resolution 5 --storeys 2",
    ),
    *changing(
        "The plan holds no cell of",
        "indoor coverage dm.dxf ap.csv",
        "--resolution 50",
        "--resolution 2",
    ),
    *adding(
        "are lost from its source",
        f"{INDOOR} --model venezuela",
        "--set a=40 --set c=20 --set b=0 --set e=0",
    ),
    *changing("is not an indoor model file", INDOOR, "--model area.json", "--model indoor.json"),
    *adding("for a bare matrix", f"{INDOOR_FIT} ap.csv matrix.csv", "--spacing 2"),
    *changing(
        "the plan has room for", f"{INDOOR_FIT} ap.csv matrix.csv", "--spacing 9", "--spacing 2"
    ),
    *adding("does not say which site", f"{INDOOR_FIT} aps2.csv room.csv", "--site x"),
    *changing(
        "name the sites after them",
        INDOOR_FIT,
        "ap.csv rooms.csv",
        "aps2.csv rooms.csv --column site_id=src",
    ),
]

BOX, SEA = "--box=-79.006,-2.899,-79.003,-2.896", "--box 20,10,20.002,10.002"
PLAIN = "--ground-from surface --footprints-from osm --heights-from own --trees-from osm"
# The words, the flags, the path that fails at first and its status, and the flags once mended.
DOWNLOADS = [
    ("Give either a sites file", "", "", None, BOX),
    ("Check the order WEST", "--box=-79,-2.9,-77,0.9", "", None, BOX),
    ("_from", f"{BOX} --trees-from moon", "", None, BOX),
    ("There is no DEM tile", SEA, "", None, f"{SEA} --no-dem"),
    ("There is no Overpass service", BOX, "/overpass", 404, BOX),
    ("did not deliver", BOX, "/overpass", 503, BOX),
    (
        "has no tile of this area",
        f"{BOX} --trees-from meta",
        "/chm",
        404,
        f"{BOX} --trees-from meta",
    ),
    (
        "no longer has the file",
        f"{BOX} --ground-from gedtm",
        publishers.GEDTM,
        404,
        f"{BOX} --ground-from gedtm",
    ),
    (
        "its manifest lists",
        f"{BOX} --heights-from google",
        publishers.GOOGLE,
        404,
        f"{BOX} --heights-from google --refresh",
    ),
    (
        "lacks a file of release",
        f"{BOX} --footprints-from overture",
        publishers.BUILDINGS,
        404,
        f"{BOX} --footprints-from overture --refresh",
    ),
    ("There is no geocoder", "Cuenca --pick 2", "/search", 404, "Cuenca --pick 2 --no-dem"),
    ("a number from 1 to", "Cuenca --pick 9", "", None, "Cuenca --pick 2 --no-dem"),
    ("no known place named", "Nowhere", "/search", b"[]", BOX),
]
NOT_FOLLOWED_HERE = {
    "Cannot listen on port": "the remedy is a server that keeps running",
    "If it is a place to look up": "the remedy asks the public geocoder",
    "needs Dask": "the remedy is an installation",
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    for name, table in TABLES.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    for name in ("dxf-units/dm.dxf", "unclear-messages/p.tif"):
        shutil.copy(CASES / name, folder)
    geoplan.save_model(geoplan.fit(SITE, WALK), folder / "m.json")
    model = json.loads((folder / "m.json").read_text())
    fixes = "".join(
        f'<trkpt lat="{lat}" lon="20"><time>{time.replace(" ", "T")}Z</time></trkpt>'
        for lat, time in zip(WALK.lat, TIMED.time, strict=True)
    )
    texts = {
        "t.gpx": f'<gpx version="1.1"><trk><trkseg>{fixes}</trkseg></trk></gpx>',
        "own.toml": '[site-presets.pole]\nlike = "lamp-post"\n',
        "area.json": "{}",
        "cut.json": '{"format',
        "damaged.json": json.dumps(model | {"sites": 5}),
        "matrix.csv": "-50,-55,-60,-66\n-51,-56,-62,-67\n-52,-58,-63,-69\n",
        "parsec.dxf": re.sub(
            r"(\$INSUNITS\s+70\s+)14", r"\g<1>20", (folder / "dm.dxf").read_text()
        ),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    area = shapely.box(19.999, 9.999, 20.001, 10.001)
    shapes = {
        "area": area,
        "frame": area - area.buffer(-0.00006),
        "road": shapely.LineString([(20, 10), (20, 10.0009)]),
    }
    for name, shape in shapes.items():
        gpd.GeoSeries([shape], crs=4326).to_file(folder / f"{name}.geojson")
    house = shapely.box(20.0005, 10.0005, 20.0006, 10.0006)
    gpd.GeoDataFrame({"tall": [6]}, geometry=[house], crs=4326).to_file(folder / "house.geojson")
    walls = [shapely.box(0, 0, 20, 10).boundary] * 2
    gpd.GeoDataFrame({"floor": [0, 1]}, geometry=walls, crs=4326).to_file(folder / "floors.geojson")
    with pytest.warns(UserWarning, match="crs"):
        gpd.GeoDataFrame([RADIO], geometry=[shapely.Point(20, 10)]).to_file(folder / "bare.gpkg")
    for name, unit in (("dem", "m"), ("feet", "ft"), ("rods", "m")):
        grid = {"crs": f"+proj=aeqd +lat_0=10 +lon_0=20 +datum=WGS84 +units={unit}", "count": 1}
        grid |= {"transform": rasterio.Affine(100, 0, -3000, 0, -100, 3000), "dtype": "float32"}
        with rasterio.open(folder / f"{name}.tif", "w", width=60, height=60, **grid) as raster:
            raster.write(np.full((1, 60, 60), 250, np.float32))
            raster.units = ["rods" if name == "rods" else ""]
    fitted = geoplan.indoor.fit(folder / "dm.dxf", AP, ROOM)
    geoplan.indoor.save_model(fitted.model, folder / "indoor.json")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(("words", "command", "followed"), ADVICE, ids=[row[0] for row in ADVICE])
def test_following_the_advice_works(run, files, tmp_path, words, command, followed):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    assert words.rpartition("}")[2] in run(*shlex.split(command), code=2)
    run(*shlex.split(followed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "flags", "path", "reply", "followed"), DOWNLOADS, ids=[row[0] for row in DOWNLOADS]
)
def test_following_the_advice_on_downloads(run, web, words, flags, path, reply, followed):  # noqa: F811
    if isinstance(reply, bytes):
        web.files[path] = reply
    else:
        web.fault = lambda asked: reply if asked.startswith(path) else None
    # Where another source can stand in, the error comes as a warning.
    code = 0 if re.search("meta|gedtm|google|overture", flags) else 2
    assert words.replace("_", "-") in run("fetch", *PLAIN.split(), *flags.split(), code=code)
    web.fault = lambda asked: None
    assert words not in run("fetch", *PLAIN.split(), *followed.split())


def errors_that_name_a_flag():
    """The place and source of each statement that raises, or keeps for raising, such a message."""
    raises = re.compile(r"raise |[\w.]*\.(missing|refuse|fail|require_within)\(|self\._doubts\[")
    for path in sorted((ROOT / "geoplan").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Raise | ast.Expr | ast.Assign):
                source = ast.unparse(node)
                if raises.match(source) and re.search(r"\b(term|setting)\(|\B--[a-z]", source):
                    yield f"{Path(path).relative_to(ROOT)}:{node.lineno}", source


@pytest.mark.slow
def test_every_error_that_names_a_flag_is_followed():
    known = {row[0] for row in (*ADVICE, *DOWNLOADS)} | NOT_FOLLOWED_HERE.keys()
    found = dict(errors_that_name_a_flag())
    assert len(found) > 60
    assert [place for place, source in found.items() if not any(w in source for w in known)] == []
