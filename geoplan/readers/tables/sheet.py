"""Rows under a header, from delimited text or any other source."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.readers import limits
from geoplan.readers.tables.fields import words
from geoplan.readers.tables.headers import HEADER_WITHIN_ROWS, HeaderScore, find_header

_SEPARATORS = ",;\t| "
# Not a spreadsheet's error value, such as #N/A or #DIV/0!.
_COMMENT = re.compile(r"\s*(?://|#(?!N/[AD]$|[¡¿]?[A-Z/0]+[!?]$))")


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
    commented: list[int] = field(default_factory=list)
    """The labels of rows of values that were left out, since they start with # or //."""

    def no_faults(self) -> Any:
        return np.full(len(self), "", object)

    def __len__(self) -> int:
        return len(self.cells)

    def header_like(self, named: str) -> Any:
        """The header that the user means by this text; None if there is none."""
        same = [h for h in self.cells.columns if h == named]
        same = same or [h for h in self.cells.columns if words(h) == words(named) != []]
        return same[0] if same else None

    def where(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.labels[row]}" if self.row_word else self.name


def parse_text(text: str, name: str, score: HeaderScore, *, forgiving: bool = False) -> Sheet:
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
        try:
            sheet = from_rows(_rows(text, separator), name, score, forgiving=forgiving)
        except csv.Error:
            if not forgiving:
                raise
            # Line by line, an open quote spoils only its own row.
            apart = (next(_rows(line, separator))[1] for line in _lines(text))
            sheet = from_rows(enumerate(apart, 1), name, score, forgiving=True)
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
    forgiving: bool = False,
) -> Sheet:
    """`ragged` lets cells lie beyond the header: in a workbook they cannot shift the others.

    With `forgiving`, a few rows with too many values are marked in `faults`, and are no error.
    """
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    head = list(islice(filled, HEADER_WITHIN_ROWS))
    if not head:
        raise InputError(f"{name} is empty. It needs a header row and at least one row of values.")
    header, main, end = find_header([row for _, row in head], name, score)
    width = len(header)
    raw_header = head[main][1]
    limits.require_within(name, width, limits.COLUMNS, "columns", "Remove those not needed")
    lines: list[int] = []
    flat: list[str] = []
    overlong: dict[int, int] = {}
    for line, row in chain(head[end:], filled):
        if row == raw_header or (_COMMENT.match(row[0]) and not "".join(row[1:]).strip()):
            continue  # a header repeated by joining files, or a comment
        if not ragged and len(row) > width and "".join(row[width:]).strip():
            overlong[line] = len(row)
        if len(flat) > limits.TABLE_CELLS:
            limits.require_within(name, len(flat), limits.TABLE_CELLS, "cells or more", "Split it")
        lines.append(line)
        flat.extend(row[:width] + [""] * (width - len(row)))
    grid = np.array(flat, dtype=object).reshape(-1, width)
    labels = np.array(lines, int)
    commented = labels[:0]
    out = _commented_out(grid[:, 0])
    if out.any():
        commented = labels[out]
        labels = labels[~out]
        grid = grid[~out]
    spoilt = np.isin(labels, list(overlong))
    if spoilt.sum() > (min(max(1, len(labels) / 10), len(labels) - 1) if forgiving else 0) >= 0:
        line = labels[spoilt][0]
        raise InputError(
            f"{name}, line {line} has {overlong[line]} values under {width} headers. Quote any "
            "value that holds the separator, such as a number with a decimal comma."
        )
    cells = pd.DataFrame(grid, columns=_distinct(header), dtype=object)
    unnamed = [c for c, h in zip(cells, header, strict=True) if not h and not cells[c].any()]
    sheet = Sheet(name, cells.drop(columns=unnamed), labels, row_word, commented=commented.tolist())
    if spoilt.any():
        sheet.faults = np.where(spoilt, "more values than headers", "").astype(object)
    return sheet


def _commented_out(first_cells: Any) -> Any:
    """Names may start with # too: all of them, or as #7 does among names that are not numbers."""
    marked = np.array([bool(_COMMENT.match(cell)) for cell in first_cells], bool)
    if not marked.any() or marked.all():
        return np.zeros(len(marked), bool)
    if not any(cell.strip().isdecimal() for cell in first_cells):
        marked &= [not re.fullmatch(r"# ?\d+", cell.strip()) for cell in first_cells]
    return marked


def _distinct(header: list[str]) -> list[str]:
    """Repeats get trailing spaces: they stay apart, and still clash as names for one field."""
    seen: dict[str, int] = {}
    names = []
    for position, cell in enumerate(header, 1):
        name = cell or f"column_{position}"
        names.append(name + " " * seen.get(name, 0))
        seen[name] = seen.get(name, 0) + 1
    return names
