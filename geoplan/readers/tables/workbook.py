"""Rows from a workbook, as a person sees them."""

import warnings
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TypeVar

from geoplan.errors import InputError
from geoplan.notes import Notes, listing, shorten
from geoplan.readers import limits
from geoplan.readers.tables.headers import HEADER_WITHIN_ROWS, HeaderScore
from geoplan.readers.tables.numbers import UNCOMPUTED
from geoplan.readers.tables.sheet import Sheet, from_rows
from geoplan.readers.tables.workbook_formats import Merge, Rows, Worksheet, worksheets

T = TypeVar("T")
SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


def is_workbook(path: Path) -> bool:
    """Many programs write plain text under the ending .xls."""
    if path.suffix.lower() != ".xls" or not path.is_file():
        return path.suffix.lower() in SUFFIXES
    with path.open("rb") as file:
        head = file.read(200)
    return head.startswith((b"\xd0\xcf", b"PK")) or head.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"<"


def read_workbook(path: Path, asked: str | None, score: HeaderScore, notes: Notes) -> Sheet:
    def read(rows: Rows) -> Sheet:
        return from_rows(rows, path.name, score, row_word="row", ragged=True)

    return with_rows(path, asked, score, notes, read)


def with_rows(
    path: Path, asked: str | None, score: HeaderScore, notes: Notes, read: Callable[[Rows], T]
) -> T:
    """Call `read` on the numbered rows of the worksheet that was asked for, or that fits best."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            with worksheets(path) as sheets:
                chosen = _choose(sheets, path.name, asked, score, notes)
                return read(_as_seen(chosen, path.name, notes))
    except InputError:
        raise
    except Exception as error:  # the libraries let every kind through from a damaged file
        raise InputError(
            f"{path.name} is not a readable workbook ({shorten(error)}). Save it again as xlsx."
        ) from error


def _choose(
    sheets: list[Worksheet], name: str, asked: str | None, score: HeaderScore, notes: Notes
) -> Worksheet:
    shown = [sheet for sheet in sheets if sheet.visible] or sheets
    merits = [
        max((score(row) for _, row in islice(sheet.rows(), HEADER_WITHIN_ROWS)), default=-1)
        for sheet in shown
    ]
    best = [sheet for sheet, merit in zip(shown, merits, strict=True) if merit == max(merits)]
    chosen = best if asked is None else [sheet for sheet in sheets if sheet.title == asked]
    titles = [sheet.title + ("" if sheet.visible else " (hidden)") for sheet in sheets]
    if len(chosen) != 1:
        raise InputError(
            f"{name} has the sheets {listing(titles, 10)}. "
            f"Name the one to read, as in {name}#{best[0].title}."
        )
    if asked is None and len(sheets) > 1:
        del titles[sheets.index(chosen[0])]
        notes.assume("sheet-chosen", file=name, title=chosen[0].title, titles=titles)
    return chosen[0]


def _as_seen(sheet: Worksheet, name: str, notes: Notes) -> Rows:
    """A merged value stands in each of its cells, and hidden rows are left out."""
    layout = sheet.layout()
    waiting = sorted(layout.merges, reverse=True)
    running: dict[Merge, str] = {}
    hidden = []
    for number, stored in sheet.rows():
        row = list(stored)
        for column in layout.uncomputed.get(number, ()):
            _put(row, column, column, UNCOMPUTED)
        own = [cell for cell in row if cell.strip()]
        while waiting and waiting[-1].top <= number:
            merge = waiting.pop()
            if merge.top == number and merge.left < len(row):
                running[merge] = row[merge.left]
        running = {merge: text for merge, text in running.items() if merge.bottom >= number}
        if own:
            for merge, text in running.items():
                if own == [text] and merge.right - merge.left >= 2 and any(map(str.isalpha, text)):
                    row = [f"# {text}"]  # a title, or the heading of a group of rows
                    break
                _put(row, merge.left, min(merge.right, limits.COLUMNS), text)
        if number not in layout.hidden_rows:
            yield number, row
        elif own:
            hidden.append(number)
    if hidden:
        notes.warn("hidden-rows", file=name, rows=len(hidden), hidden=hidden)


def _put(row: list[str], left: int, right: int, text: str) -> None:
    row += [""] * (right + 1 - len(row))
    row[left : right + 1] = [text] * (right + 1 - left)
