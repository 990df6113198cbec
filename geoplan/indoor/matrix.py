"""Readings as a matrix: row by row from the plan's top left, with blanks allowed."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from geoplan._types import FilePath, Floats
from geoplan.errors import InputError
from geoplan.indoor.walls import Walls
from geoplan.notes import Notes, shorten
from geoplan.readers import limits
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.readers.tables import workbook
from geoplan.readers.tables.numbers import Unreadable, split_number
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

CORNER = "y \\ x"
"""The first cell of a matrix whose top row and left column are positions."""
_MOST_STOPS = 250_000
_BLANKS = ("", "-", "x", "na", "n/a", "nan")


def grid_axes(walls: Walls, spacing_m: float) -> tuple[Floats, Floats]:
    """The middles of squares laid from the plan's top left: x rising, and y falling."""
    check_range("spacing", spacing_m)
    west, south, east, north = np.round(walls.hull.bounds, 1)
    cols = max(round((east - west) / spacing_m), 1)
    rows = max(round((north - south) / spacing_m), 1)
    limits.require_within("The grid", rows * cols, _MOST_STOPS, "stops", "Use a wider spacing")
    if cols >= limits.COLUMNS:
        raise InputError(f"The grid has {cols:,} columns. Use a wider spacing.")
    x = west + (np.arange(cols) + 0.5) * spacing_m
    y = north - (np.arange(rows) + 0.5) * spacing_m
    return x.round(3), y.round(3)


def read_matrix(
    source: FilePath, walls: Walls, spacing_m: float | None, notes: Notes
) -> pd.DataFrame | None:
    """Rows of x, y and rssi_dbm; None if it has no `CORNER` and no `spacing_m` is given."""
    path = existing(source, "readings")
    rows = (
        _cells(path, notes)
        if path.suffix.lower() in (*workbook.SUFFIXES, ".csv", ".txt", ".tsv")
        else []
    )
    heads = [i for i, row in enumerate(rows[:30]) if row and row[0].strip() == CORNER]
    # A title may stand above it.
    labelled = bool(heads)
    top = min(heads, default=0)
    if not labelled and spacing_m is None:
        return None
    values = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for i, row in enumerate(rows[top:], top):
        for j, cell in enumerate(row):
            try:
                if cell.strip().lower() not in (CORNER, *_BLANKS):
                    # No reading or position is written with a thousands mark.
                    values[i, j] = split_number(cell.replace(",", ".")).value(".")
            except Unreadable:
                raise InputError(
                    f"{path.name}, row {i + 1}, column {j + 1}: {shorten(cell)!r} is not a number. "
                    "Enter dBm, or leave it blank."
                ) from None
    if labelled:
        x = values[top, 1:]
        y = values[top + 1 :, 0]
        values = values[top + 1 :, 1:]
    else:
        x, y = grid_axes(walls, spacing_m or 0)
        notes.assume("matrix-origin", file=path.name, x=x[0], y=y[0])
    r, c = np.nonzero(np.isfinite(values))
    if not len(r):
        raise InputError(
            f"There are no readings in {path.name}. Fill in the cells that you measured."
        )
    if r.max() >= len(y) or c.max() >= len(x):
        raise InputError(
            f"{path.name} has {r.max() + 1} rows of {c.max() + 1}, and the plan has room for "
            f"{len(y)} of {len(x)}. Check {term('spacing')}."
        )
    where = [
        f"{path.name} row {top + i + 1 + labelled}, column {j + 1 + labelled}"
        for i, j in zip(r, c, strict=True)
    ]
    return pd.DataFrame({"x": x[c], "y": y[r], "rssi_dbm": values[r, c]}, index=where)


def _cells(path: Path, notes: Notes) -> list[list[str]]:
    def in_place(numbered: Iterator[tuple[int, list[str]]]) -> list[list[str]]:
        found = dict(islice(numbered, _MOST_STOPS))
        return [found.get(n, [])[: limits.COLUMNS] for n in range(1, max(found, default=0) + 1)]

    if path.suffix.lower() in workbook.SUFFIXES:
        return workbook.with_rows(path, None, lambda row: int(CORNER in row), notes, in_place)
    text = decode(read_bytes(path), path.name, notes)
    sample = text[max(text.find(CORNER), 0) :]
    separator = next((mark for mark in "\t;" if mark in sample), ",")
    try:
        return in_place(enumerate(csv.reader(text.splitlines(), delimiter=separator), 1))
    except csv.Error as error:
        raise InputError(
            f"{path.name} is not a readable table ({error}). Check its quotes."
        ) from error
