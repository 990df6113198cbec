"""Fuzzing and limits: every input ends in a result or in our own error."""

import zipfile
from contextlib import suppress

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplan
from geoplan import InputError
from geoplan.calibration.model.file import parse_model
from geoplan.readers import limits
from geoplan.readers.scenes.tags import parse_length
from geoplan.readers.tables.numbers import Unreadable, parse_degrees, split_number
from tests.readers.test_layers import W, area
from tests.readers.test_logs import HERE, read, wirelessmon
from tests.readers.test_tables import CLEAN
from tests.world import RELEASED

PIECES = [
    *"\",;\t\n\r .-°'e#\x00²",
    "nan",
    "1e999",
    "−",
    "9" * 400,
    "lat",
    "N",
    "\ufeff",
    "null",
    "[]",
]


@st.composite
def mutated(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        piece = draw(st.sampled_from(PIECES) | st.text(max_size=3))
        text = text[:start] + piece + text[start + draw(st.integers(0, 6)) :]
    return text


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*PIECES, "12", "345", "m", "ft"]) | st.text(max_size=2), max_size=6)
)
def test_cell_parsers(pieces):
    text = "".join(pieces)
    assert not parse_length(text) < 0
    with suppress(Unreadable):
        assert isinstance(split_number(text).value(None), float)
    with suppress(Unreadable):
        assert isinstance(parse_degrees(text, "NS"), float)


@settings(max_examples=200)
@given(mutated(CLEAN + "b,-2.6,-79.2,8,900,20\n"), st.sampled_from(["utf-8", "utf-16"]))
def test_sites_table(tmp_path_factory, text, encoding):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(text.encode(encoding))
    with suppress(InputError):
        sites = geoplan.read_sites(path)
        assert sites.lat.between(-90, 90).all() and (sites.height_m > 0).all()


LOGS = [
    wirelessmon(-52, -54),
    f"mcc,mnc,lac,cellid,lat,lon,signal,rating,act\n302,720,1,7,{HERE},-86,5,LTE\n",
    f"lat,lon,rssi,device,path_class\n{HERE},-70,a,LOS\n{HERE},no signal,b,\n",
]


@settings(max_examples=200)
@given(st.sampled_from(LOGS).flatmap(mutated))
def test_logs(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzz.txt"
    path.write_bytes(text.encode())
    with suppress(InputError):
        assert not (read(path).rssi_dbm > 10).any()
    with suppress(InputError):
        assert geoplan.list_transmitters(path).rows.sum() > 0


@settings(max_examples=200)
@given(mutated((RELEASED / "models" / "v1.json").read_text("utf-8")))
def test_model_file(text):
    with suppress(InputError):
        assert len(parse_model(text, "m.json").equations) > 4


@pytest.mark.parametrize("suffix", ["xlsx", "kmz", "zip", "parquet", "gpkg", "gpx"])
def test_a_damaged_container(tmp_path, suffix):
    (tmp_path / f"s.{suffix}").write_bytes(b"PK\x03\x04" + bytes(range(200)))
    with pytest.raises(InputError, match=rf"s\.{suffix}"):
        geoplan.read_sites(tmp_path / f"s.{suffix}")


def test_a_stray_quote_does_not_swallow_rows(tmp_path):
    (tmp_path / "s.csv").write_text("id,lat,lon,note\n" + 'a,1,1,"tall\n' + "b,1,1,x\n" * 3)
    with pytest.raises(InputError, match="quote on line 2"):
        geoplan.read_sites(tmp_path / "s.csv")


@pytest.mark.parametrize("suffix", ["xlsx", "kmz", "zip"])
def test_an_archive_bomb_is_refused_unopened(tmp_path, suffix):
    path = tmp_path / f"s.{suffix}"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("doc.kml", "w") as file,
    ):
        for _ in range(110):
            file.write(bytes(10**6))
    with pytest.raises(InputError, match="bytes once unpacked; the limit"):
        geoplan.read_sites(path)


def test_size_rows_and_vertices(tmp_path):
    path = tmp_path / "s.csv"
    with path.open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(InputError, match="bytes; the limit is 500,000,000"):
        geoplan.read_sites(path)
    path.write_text("lat,lon\n" + "1,1\n" * limits.ROWS)
    with pytest.raises(InputError, match="rows; the limit is 5,000,000"):
        geoplan.read_sites(path)
    with pytest.raises(InputError, match="vertices in one feature"):
        area(buildings=W.layer(shapely.box(50, 50, 76, 76).segmentize(1e-4)))
