"""Rows from an xlsx workbook."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from geoplan.errors import InputError
from geoplan.notes import Notes, listing, shorten
from geoplan.readers import limits
from geoplan.readers.sheet import HEADER_WITHIN_ROWS, HeaderScore, Sheet, from_rows

T = TypeVar("T")
SUFFIXES = (".xlsx", ".xlsm")


class Stored(str):
    """A cell that the workbook holds as a number. `Columns` trusts the dot in any subclass."""


def read_workbook(path: Path, asked: str | None, score: HeaderScore, notes: Notes) -> Sheet:
    def read(rows: Iterator[tuple[int, list[str]]]) -> Sheet:
        return from_rows(rows, path.name, score, row_word="row", ragged=True)

    return with_rows(path, asked, score, notes, read)


def with_rows(
    path: Path,
    asked: str | None,
    score: HeaderScore,
    notes: Notes,
    read: Callable[[Iterator[tuple[int, list[str]]]], T],
) -> T:
    """Call `read` on the numbered rows of the worksheet that was asked for, or that fits best."""
    import openpyxl

    limits.check_archive(path)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
                return read(_rows(_choose(book.worksheets, path.name, asked, score, notes)))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind through from a damaged file
        raise InputError(
            f"{path.name} is not a readable workbook ({shorten(error)}). Save it again as xlsx."
        ) from error


def _choose(
    sheets: list[Any], name: str, asked: str | None, score: HeaderScore, notes: Notes
) -> Any:
    merits = [
        max((score(row) for _, row in islice(_rows(sheet), HEADER_WITHIN_ROWS)), default=-1)
        for sheet in sheets
    ]
    best = [sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
    chosen = best if asked is None else [sheet for sheet in sheets if sheet.title == asked]
    if len(chosen) != 1:
        raise InputError(
            f"{name} has the sheets {listing([sheet.title for sheet in sheets], 10)}. "
            f"Name the one to read, as in {name}#{best[0].title}."
        )
    if asked is None and len(sheets) > 1:
        notes.assume(f"{name}: read the sheet {chosen[0].title!r}.")
    return chosen[0]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # the stated ones may be wrong, or a million columns wide
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.require_within(sheet.title, number, limits.ROWS, "rows or more", "Split it")
        yield number, [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return Stored(int(cell) if cell % 1 == 0 else cell)
    return "" if cell is None else str(cell)
