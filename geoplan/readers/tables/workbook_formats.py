"""The worksheets of xlsx, xls and ods files, in one form."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree as ET
from xml.parsers import expat

from geoplan.readers import limits
from geoplan.readers.tables.numbers import UNCOMPUTED

Rows = Iterator[tuple[int, list[str]]]


class Stored(str):
    """A cell that the workbook holds as a number. `Columns` trusts the dot in any subclass."""


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Layout:
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    uncomputed: dict[int, list[int]] = field(default_factory=dict)
    """For each row, the columns that hold a formula with no stored value."""


class Worksheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Rows]
    layout: Callable[[], Layout]


@contextmanager
def worksheets(path: Path) -> Iterator[list[Worksheet]]:
    """The format is told from the content, since programs often give the wrong ending."""
    if path.suffix.lower() == ".xls" and not zipfile.is_zipfile(path):
        limits.check_size(path, limits.TABLE_BYTES)
        yield _xls(path)
        return
    limits.check_archive(path)
    with zipfile.ZipFile(path) as archive, path.open("rb") as file:
        if "content.xml" in archive.namelist():
            yield _ods(archive, path.name)
            return
        import openpyxl

        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            yield [
                Worksheet(
                    sheet.title,
                    sheet.sheet_state == "visible",
                    partial(_xlsx_rows, sheet),
                    partial(_xlsx_layout, archive, sheet.title),
                )
                for sheet in book.worksheets
            ]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return Stored(int(cell) if cell % 1 == 0 else cell)
    return "" if cell is None else str(cell)


def _xlsx_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # the stated ones may be wrong, or a million columns wide
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        limits.require_within(sheet.title, number, limits.ROWS, "rows or more", "Split it")
        yield number, [_text(cell) for cell in row]


def _xlsx_member(archive: zipfile.ZipFile, title: str) -> str:
    """Where in the archive the sheet with that title is."""

    def targets(part: str) -> list[tuple[dict[str, str], str]]:
        folder, name = posixpath.split(part)
        links = ET.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        paths = (posixpath.join("/", folder, link.attrib["Target"]) for link in links)
        return [(e.attrib, posixpath.normpath(p)[1:]) for e, p in zip(links, paths, strict=True)]

    book = next(path for link, path in targets("") if link["Type"].endswith("/officeDocument"))
    parts = ET.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    wanted = next(_attributes(part)["id"] for part in parts if part.get("name") == title)
    return next(path for link, path in targets(book) if link["Id"] == wanted)


def _xlsx_layout(archive: zipfile.ZipFile, title: str) -> Layout:
    """What openpyxl leaves out when it streams a sheet."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    layout = Layout()
    row = 0
    cell: dict[str, str] = {}
    formulas: dict[str, str] = {}
    in_value = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal cell, row, in_value
        tag = tag.rpartition(":")[2]
        in_value = tag == "v" and cell.get("r") in formulas
        if tag == "c":
            cell = attributes
        elif tag == "f" and "r" in cell:
            formulas[cell["r"]] = ""
        elif tag == "row":
            row = int(attributes.get("r", row + 1))
            if attributes.get("hidden") in ("1", "true"):
                layout.hidden_rows.add(row)
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            if left and top and right and bottom:
                layout.merges.append(Merge(top, bottom, left - 1, right - 1))
        if in_value and cell.get("t") == "str":
            formulas[cell["r"]] = "text"  # which may be empty

    def characters(text: str) -> None:
        if in_value:
            formulas[cell["r"]] += text.strip()

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.CharacterDataHandler = characters
    with archive.open(_xlsx_member(archive, title)) as source:
        parser.ParseFile(source)
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet program to work them out.
    stand_ins = set(formulas.values()) == {"0"} and any(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )
    for place, value in formulas.items():
        if stand_ins or not value:
            number, column = coordinate_to_tuple(place)
            layout.uncomputed.setdefault(number, []).append(column - 1)
    return layout


def _xls(path: Path) -> list[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(path, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    def rows(sheet: Any) -> Rows:
        for k in range(sheet.nrows):
            yield k + 1, [_text(value(cell)) for cell in sheet.row(k)]

    def layout(sheet: Any) -> Layout:
        return Layout(
            [Merge(top + 1, end, left, right - 1) for top, end, left, right in sheet.merged_cells],
            {k + 1 for k, row in sheet.rowinfo_map.items() if row.hidden},
        )

    return [
        Worksheet(sheet.name, not sheet.visibility, partial(rows, sheet), partial(layout, sheet))
        for sheet in book.sheets()
    ]


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ET.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _ods(archive: zipfile.ZipFile, name: str) -> list[Worksheet]:
    """Read here, since the libraries that stream this format drop its merges and hidden rows."""
    sheets = []
    hidden_styles = set()
    cells = 0
    rows: list[tuple[int, list[str]]] = []
    layout = Layout()
    number = 1
    with archive.open("content.xml") as source:
        for _, element in ET.iterparse(source):
            tag = _local(element.tag)
            if tag == "style" and any(_attributes(e).get("display") == "false" for e in element):
                hidden_styles.add(_attributes(element)["name"])
            elif tag == "table-row":
                own = _attributes(element)
                row = _ods_row(element, number, layout)
                times = int(own.get("number-rows-repeated", 1))
                cells += times * len(row)
                limits.require_within(name, cells, limits.TABLE_CELLS, "cells or more", "Split it")
                if row:
                    limits.require_within(name, len(rows) + times, limits.ROWS, "rows", "Split it")
                    rows += [(number + k, row) for k in range(times)]
                    if own.get("visibility", "visible") != "visible":
                        layout.hidden_rows.update(range(number, number + times))
                number += times
                element.clear()
            elif tag == "table":
                own = _attributes(element)
                visible = own.get("style-name") not in hidden_styles
                sheets.append(_held(own.get("name", ""), visible, rows, layout))
                rows = []
                layout = Layout()
                number = 1
    return sheets


def _held(title: str, visible: bool, rows: list[Any], layout: Layout) -> Worksheet:
    return Worksheet(title, visible, lambda: iter(rows), lambda: layout)


def _ods_row(element: ET.Element, number: int, layout: Layout) -> list[str]:
    row: list[str] = []
    for cell in element:
        own = _attributes(cell)
        down, across = (int(own.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            layout.merges.append(Merge(number, number + down - 1, len(row), len(row) + across - 1))
        lines = [_ods_text(part) for part in cell if _local(part.tag) == "p"]
        if "value" in own and own.get("value-type") != "error":
            text = _text(float(own["value"]))
        elif "formula" in own and not lines and "value-type" not in own:
            text = UNCOMPUTED
        else:
            text = own.get("date-value", "").replace("T", " ") or "\n".join(lines)
        room = limits.COLUMNS + 1 - len(row)
        row += [text] * min(int(own.get("number-columns-repeated", 1)), room)
    while row and not row[-1]:
        row.pop()
    return row


def _ods_text(part: ET.Element) -> str:
    own = " " if _local(part.tag) in ("s", "tab", "line-break") else part.text or ""
    return own + "".join(_ods_text(inner) + (inner.tail or "") for inner in part)
