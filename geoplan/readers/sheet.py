"""Rows under a header, from delimited text or any other source."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.readers import limits

_SEPARATORS = ",;\t| "
HEADER_WITHIN_ROWS = 60

HeaderScore = Callable[[Sequence[str]], int]
"""How many cells of a row look like known headers."""


@dataclass
class Sheet:
    name: str
    cells: pd.DataFrame
    labels: Any
    """What the user would call each row: its line in a file, or its index in a frame."""
    row_word: str = "line"
    geometry: gpd.GeoSeries | None = None
    separator: str | None = None
    faults: Any = None
    """Why each row is unusable, where the format itself shows it; empty for a sound row."""

    def no_faults(self) -> Any:
        return np.full(len(self), "", object)

    def __len__(self) -> int:
        return len(self.cells)

    def where(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.labels[row]}" if self.row_word else self.name


def parse_text(text: str, name: str, score: HeaderScore) -> Sheet:
    """Find the separator and header row that make the most sense, and read the rows below."""

    lines = max(text.count("\n"), text.count("\r"))
    limits.require_within(name, lines, limits.ROWS, "rows", "Split it, or thin it out")

    def merit(separator: str) -> tuple[int, int]:
        head: list[list[str]] = []
        with suppress(csv.Error):  # reported below, if this is the separator
            head.extend(
                row for _, row in islice(_rows(text[:65536], separator), HEADER_WITHIN_ROWS)
            )
        # A title or a padded header splits at spaces too, so that reading comes last on a tie.
        widest = 0 if separator == " " else max(map(len, head), default=0)
        return max(map(score, head), default=0), widest

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    if max(merits[separator][0] for separator in _SEPARATORS[:-1]) >= 2:
        del merits[" "]
    separator = max(merits, key=merits.__getitem__)
    try:
        sheet = from_rows(_rows(text, separator), name, score)
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table ({error}). Check its quotes.") from error
    sheet.separator = separator
    return sheet


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if reader.line_num > line + 1 and any(
            cell.count(separator) > 2 for cell in row if "\n" in cell
        ):
            raise csv.Error(f"a quote on line {line} swallows the rows after it")
        yield line, row
        line = reader.line_num + 1


def _lines(text: str) -> Iterator[str]:
    """In slices, since StringIO holds four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline=None)
        start = end


def from_rows(
    rows: Iterable[tuple[int, list[str]]],
    name: str,
    score: HeaderScore,
    *,
    row_word: str = "line",
    ragged: bool = False,
) -> Sheet:
    """`ragged` lets cells lie beyond the header: in a workbook they cannot shift the others."""
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    head = list(islice(filled, HEADER_WITHIN_ROWS))
    if not head:
        raise InputError(f"{name} is empty. It needs a header row and at least one row of values.")
    start = max(range(len(head)), key=lambda k: score(head[k][1]))
    header = [cell.strip() for cell in head[start][1]]
    while not header[-1]:
        header.pop()
    width, raw_header = len(header), head[start][1]
    limits.require_within(name, width, limits.COLUMNS, "columns", "Remove those not needed")
    lines: list[int] = []
    flat: list[str] = []
    for source in (head[start + 1 :], filled):
        for line, row in source:
            if row == raw_header or (row[0].startswith("#") and not "".join(row[1:]).strip()):
                continue  # a header repeated by joining files, or a comment
            if not ragged and len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{name}, line {line} has {len(row)} values under {width} headers. Quote any "
                    "value that holds the separator, such as a number with a decimal comma."
                )
            if len(flat) > limits.TABLE_CELLS:
                limits.require_within(
                    name, len(flat), limits.TABLE_CELLS, "cells or more", "Split it"
                )
            lines.append(line)
            flat.extend(row[:width] + [""] * (width - len(row)))
    grid = np.array(flat, dtype=object).reshape(-1, width)
    cells = pd.DataFrame(grid, columns=_distinct(header), dtype=object)
    unnamed = [c for c, h in zip(cells, header, strict=True) if not h and not cells[c].any()]
    return Sheet(name, cells.drop(columns=unnamed), np.array(lines), row_word)


def _distinct(header: list[str]) -> list[str]:
    """Repeats get trailing spaces: they stay apart, and still clash as names for one field."""
    seen: dict[str, int] = {}
    names = []
    for position, cell in enumerate(header, 1):
        name = cell or f"column_{position}"
        names.append(name + " " * seen.get(name, 0))
        seen[name] = seen.get(name, 0) + 1
    return names
