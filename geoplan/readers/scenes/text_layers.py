"""Footprints as Google and Microsoft distribute them: huge text files, with one on each line.

Google's are CSV with a WKT column, with or without a header. Microsoft's are GeoJSON features,
though they are named `.csv.gz`. Neither has an index, so they are streamed and never held whole.
"""

import codecs
import csv
import gzip
import json
import re
import zlib
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Box
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.notes import shorten
from geoplan.readers import limits
from geoplan.readers.parquet import overlap

GOOGLE_COLUMNS = "latitude longitude area_in_meters confidence geometry full_plus_code".split()  # noqa: SIM905
_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".ndjson", ".jsonl")
_WKT = re.compile(r"(MULTI)?(POLYGON|LINESTRING|POINT) ?Z? ?\(", re.IGNORECASE)
_CHUNK_ROWS = 50_000
_LONGEST_LINE = 20_000_000


def is_text_layer(path: Path) -> bool:
    """With a .prj file beside it, a CSV is GDAL's to read."""
    return path.suffix.lower() in _SUFFIXES and not path.with_suffix(".prj").exists()


def _open(path: Path) -> IO[str]:
    with path.open("rb") as file:
        opener = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as file:
        start = file.read(2)
    wide = {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}.get(start)
    wide = wide or (
        "utf-16-le" if start[1:] == b"\0" else "utf-16-be" if start[:1] == b"\0" else ""
    )
    return opener(path, "rt", encoding=wide or "utf-8-sig", errors="replace")


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise ValueError(f"a line is over {_LONGEST_LINE:,} characters long")
        if line.strip(" \t\r\n,;\x1a\0"):
            yield line.lstrip("\x1e").replace("\xa0", " ")


def first_line(path: Path) -> str:
    with _open(path) as file:
        return next(_lines(file), "").strip()


def read_text_layer(
    path: Path, what: str, boxes: list[Box]
) -> tuple[gpd.GeoDataFrame, Box | None, int]:
    """The features that touch the boxes, the bounds of all, and how many could not be read."""
    kept = []
    corners = []
    lost = 0
    rows = 0
    try:
        chunks = _features(path) if first_line(path).startswith("{") else _rows(path, what, boxes)
        for chunk, each in chunks:
            sound = np.isfinite(each).all(axis=1)
            lost += int(np.sum(~sound))
            if sound.any():
                corners += [each[sound, :2].min(axis=0), each[sound, 2:].max(axis=0)]
            chunk.index += rows
            rows += len(each)
            kept.append(chunk[_touching(each, boxes)])
            limits.require_within(
                path.name, sum(map(len, kept)), limits.ROWS, "features nearby", "Use a smaller area"
            )
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, csv.Error) as error:
        raise InputError(
            f"{path.name} is damaged or cut short ({shorten(error, 100)}). Download it again."
        ) from error
    if not corners:
        raise InputError(f"{path.name} holds no geometry. Give a vector file of {what}.")
    west, south = np.min(corners, axis=0)
    east, north = np.max(corners, axis=0)
    return gpd.GeoDataFrame(pd.concat(kept), crs=WGS84), (west, south, east, north), lost


def _touching(each: np.ndarray, boxes: list[Box]) -> np.ndarray:
    return np.asarray(np.any([overlap(each.T, box) for box in boxes], axis=0))


def _features(path: Path) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    with _open(path) as file:
        lines = _lines(file)
        while chunk := list(islice(lines, _CHUNK_ROWS)):
            if '"FeatureCollection"' in "".join(chunk[:3]):
                raise InputError(f"{path.name} is one GeoJSON document. Unpack it to a .geojson.")
            shapes = shapely.from_geojson(np.array(chunk, object), on_invalid="ignore")
            found = [
                {} if shape is None else json.loads(line).get("properties") or {}
                for line, shape in zip(chunk, shapes, strict=True)
            ]
            frame = pd.DataFrame(found, index=range(len(chunk))).assign(geometry=shapes)
            yield frame, shapely.bounds(shapes)


def _rows(path: Path, what: str, boxes: list[Box]) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    csv.field_size_limit(_LONGEST_LINE)
    with _open(path) as file:
        lines = _lines(file)
        above = ""
        unread: list[str] = []
        for line in islice(lines, 1000):
            if _WKT.search(line):
                break
            if _fields(line) > _fields(above) and not (above and re.match(r"-?\d", line)):
                above = line
                unread = []
            else:
                unread.append(line)  # a row whose geometry is broken, to be counted as such
        else:
            raise InputError(
                f"{path.name} holds no geometry. Give a vector file of {what}, or a table with a "
                "column of WKT text."
            )
        separator = max(",;\t|", key=(above or re.sub(r"\(.*\)", "", line)).count)
        rows = csv.reader(chain([line], unread, lines), delimiter=separator, skipinitialspace=True)
        chunk = list(islice(rows, _CHUNK_ROWS))
        names = [name.strip() for name in next(csv.reader([above], delimiter=separator), [])]
        at = next((k for k, cell in enumerate(chunk[0]) if _WKT.search(cell)), 0)
        if not names:
            is_google = (len(chunk[0]), at) == (len(GOOGLE_COLUMNS), 4)
            names = GOOGLE_COLUMNS if is_google else [f"column {k + 1}" for k in range(at + 1)]
        while chunk:
            frame = pd.DataFrame(chunk).reindex(columns=range(max(len(names), at + 1)))
            text = frame.pop(at).fillna("").to_numpy(object)
            frame = frame.rename(columns=dict(enumerate(names)))
            frame = frame.loc[:, ~frame.columns.duplicated() & (frame.columns != "geometry")]
            each = np.full((len(frame), 4), np.nan)
            wanted = np.ones(len(frame), bool)
            if names == GOOGLE_COLUMNS:  # its centres spare us from parsing the far outlines
                centres = frame[["longitude", "latitude"]].apply(pd.to_numeric, errors="coerce")
                each = np.tile(centres.to_numpy(float), 2)
                wanted = _touching(each, boxes) | np.isnan(each).any(axis=1)
            shapes = np.full(len(frame), None)
            shapes[wanted] = shapely.from_wkt(text[wanted], on_invalid="ignore")
            each[wanted] = shapely.bounds(shapes[wanted])
            yield frame.assign(geometry=shapes), each
            chunk = list(islice(rows, _CHUNK_ROWS))


def _fields(line: str) -> int:
    return len([cell for cell in re.split(r"[,;\t|]", line) if cell.strip()])
