"""A folder of logs, one for each stop, joined to the table of stops."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from geoplan.errors import InputError
from geoplan.notes import Notes, listing
from geoplan.readers.logs.folder import read_logs, stack
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.sheet import Sheet

_NUMBER = r"\d+(?:[.,]\d+)?"


def join_stops(
    files: list[Path], stops: Columns, read: Callable[[Path], Sheet], name: str, notes: Notes
) -> Sheet:
    rows = _match(files, stops)
    unmatched = [file.name for file, row in zip(files, rows, strict=True) if row is None]
    if len(unmatched):
        if len(unmatched) == len(files):
            raise InputError(
                f"No log ({listing(unmatched, 3)}) matches a stop in {stops.sheet.name}. Add a log "
                "column with each stop's file, or name the files after the stops: 7.txt or 35m.txt."
            )
        notes.warn("logs-match-no-stop", logs=len(unmatched), unmatched=unmatched)
    idle = sorted(set(range(len(stops.sheet))) - set(rows))
    if idle:
        notes.assume(
            "stops-without-log",
            file=stops.sheet.name,
            stops=len(idle),
            row_word=stops.sheet.row_word,
            names=[stops.sheet.labels[k] for k in idle],
        )
    row_of = {file: row for file, row in zip(files, rows, strict=True) if row is not None}
    pairs = [(sheet, row_of[file]) for file, sheet in read_logs(list(row_of), read, notes).items()]
    joined = stack([sheet for sheet, _ in pairs], name, list(stops.fields.values()))
    owner = np.repeat([row for _, row in pairs], [len(sheet) for sheet, _ in pairs])
    for field in (
        "lat",
        "lon",
        "x",
        "y",
        "distance_m",
        "azimuth_deg",
        "site_id",
        "path_class",
        "device",
        "indoor",
    ):
        if stops.has(field):
            numeric = stops.fields[field].units
            joined.cells[field] = (stops.unchecked(field) if numeric else stops.text(field))[owner]
    if stops.sheet.geometry is not None:
        joined.geometry = stops.sheet.geometry.iloc[owner].reset_index(drop=True)
    return joined


def _match(files: list[Path], stops: Columns) -> list[int | None]:
    """By a log column; else by the stop's name or number, or a distance in metres, in the name."""
    if stops.has("log"):
        named = [Path(text.replace("\\", "/")).name.lower() for text in stops.text("log")]
        found = [
            [k for k, n in enumerate(named) if n in (f.name.lower(), f.stem.lower())] for f in files
        ]
    else:
        ids = stops.text("stop")
        distance_m = stops.unchecked("distance_m")
        numbers = np.array([_only_number(text) for text in ids])
        found = []
        for file in files:
            metres = re.search(rf"({_NUMBER}) ?m(?![a-z])", file.stem.lower())
            same = ids == file.stem
            if not same.any():
                same = (
                    distance_m == _only_number(metres[1])
                    if metres
                    else numbers == _only_number(file.stem)
                )
            found.append(np.flatnonzero(same).tolist())
    for file, rows in zip(files, found, strict=True):
        if len(rows) > 1:
            raise InputError(
                f"{file.name} matches {len(rows)} stops in {stops.sheet.name}. "
                "Add a log column that names one file for each stop."
            )
    return [rows[0] if rows else None for rows in found]


def _only_number(text: str) -> float:
    numbers = re.findall(_NUMBER, text)
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else np.nan
