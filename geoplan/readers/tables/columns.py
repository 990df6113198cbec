"""Typed, checked values from a sheet's columns."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.notes import Notes, listing, shorten
from geoplan.readers.tables.fields import LAT, LON, Field, match
from geoplan.readers.tables.numbers import (
    BLANKS,
    UNCOMPUTED,
    Ambiguous,
    Unreadable,
    parse_degrees,
    split_number,
    tidy,
)
from geoplan.readers.tables.sheet import Sheet
from geoplan.readers.tables.table import IfPresent, IfUsed, Table
from geoplan.readers.tables.units import field_named, foreign_unit, unit_within
from geoplan.settings.terms import setting, term

_HEMISPHERES = {LAT.name: "NS", LON.name: "EWO"}
_SHOWN_UNITS = {"mhz": "MHz", "dbm": "dBm", "dbi": "dBi", "m": "metres"}
_HAVE_OPTIONS = ("height_m", "frequency_mhz", "power_dbm")
_LEAST_HZ = 20e6
_NO_VALUE = (
    "is a formula with no stored value. Open the file in a spreadsheet program, and save it again"
)
_PLAIN_NUMBER = r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?"


class Columns:
    """Matches headers to fields. Every failure names the file, the row and the fix."""

    def __init__(self, sheet: Sheet, fields: Sequence[Field], table: Table, notes: Notes) -> None:
        self.sheet = sheet
        self.table = table
        self.notes = notes
        self.fields = {wanted.name: wanted for wanted in fields}
        self.named: dict[str, str] = {}
        """The header that the user gave for each field; empty for a field to leave unread."""
        self._units: dict[str, str | None] = {}
        # Raised when the field is read, so that a column that the job does not need cannot stop it.
        self._doubts: dict[str, str] = {}
        for name, header in table.columns.items():
            meant = field_named(name, fields)
            if meant:
                self.named[meant[0].name] = header
                self._units[meant[0].name] = meant[1]
            elif not isinstance(header, IfUsed):
                self._refuse_field(name)
        for name in table.defaults.keys() - self.fields.keys():
            self._refuse_field(name)
        found = {wanted.name: self._find(wanted) for wanted in fields}
        self.headers = {name: header for name, header in found.items() if header is not None}

    def _refuse_field(self, name: str) -> NoReturn:
        raise InputError(
            f"{shorten(name)!r} is not a field of {self.sheet.name}. "
            f"Use one of {', '.join(self.fields)}."
        )

    def _find(self, wanted: Field) -> Any:
        named = self.named.get(wanted.name)
        if named == "":
            return None
        if named is not None:
            header = self.sheet.header_like(named)
            if header is not None:
                return header
            if not isinstance(named, IfPresent):
                self.missing(f"column {named!r}", f"Correct the {term('column')} option")
            self._units.pop(wanted.name)
            self.notes.assume("named-column-absent", file=self.sheet.name, named=named)
        taken = [self.sheet.header_like(header) for header in self.named.values() if header]
        free = [h for h in self.sheet.cells.columns if h not in taken]
        matches = {header: match(header, wanted) for header in free}
        ranks = {header: matched[0] for header, matched in matches.items() if matched}
        best = [h for h, rank in ranks.items() if rank == min(ranks.values())]
        exact = [h for h in best if str(h).strip() == wanted.name]
        if len(exact or best) > 1 and not wanted.incidental:
            self._doubts[wanted.name] = (
                f"{self.sheet.name}: columns {best[0]!r} and {best[1]!r} could both be "
                f"{wanted.name}. Remove one, or choose with "
                f"{setting('column', {wanted.name: 'HEADER'})}."
            )
        if not best and not wanted.incidental:
            self._doubt_unknown_unit(wanted, free)
        return (exact or best or [None])[0]

    def _doubt_unknown_unit(self, wanted: Field, headers: list[Any]) -> None:
        if wanted.units:
            for header in headers:
                split = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]+)[)\]]\s*", str(header))
                if split and match(split[1], wanted):
                    self._doubts[wanted.name] = self._unconvertible(header, wanted) or (
                        f"{self.sheet.name}: column {header!r} has an unknown unit. Use one of "
                        f"{_unit_names(wanted)}, or confirm it with "
                        f"{setting('column', {wanted.name: 'HEADER'})}."
                    )

    def _unconvertible(self, header: Any, wanted: Field) -> str | None:
        unit = foreign_unit(header)
        if wanted.incidental or unit_within(header, wanted) or not unit:
            return None
        return (
            f"{self.sheet.name}: column {header!r} is in {unit}, which cannot be converted. "
            f"Give {wanted.name} in one of {_unit_names(wanted)}."
        )

    def unit(self, name: str) -> str | None:
        """The unit that the field's header states, or that the user stated for it."""
        wanted = self.fields[name]
        header = self.headers[name]
        given = self._units.get(name)
        problem = self._unconvertible(header, wanted)
        if problem:
            raise InputError(problem)
        found = match(header, wanted)
        own = found[1] if found else unit_within(header, wanted)
        if given and own and wanted.units[given](np.ones(1)) != wanted.units[own](np.ones(1)):
            raise InputError(
                f"{self.sheet.name}: column {header!r} says that it is in {own}, and "
                f"{term('column')} says {given}. Correct one of them."
            )
        return given or own

    def has(self, name: str) -> bool:
        return name in self.headers or name in self.table.defaults or name in self._doubts

    def _require_certain(self, name: str) -> None:
        if name in self._doubts:
            raise InputError(self._doubts[name])

    def missing(self, what: str, fix: str) -> NoReturn:
        found = listing([repr(str(header)) for header in self.sheet.cells.columns], 15)
        raise InputError(f"There is no {what} in {self.sheet.name} (it has {found}). {fix}.")

    def fail(self, row: int, name: str, problem: str) -> NoReturn:
        if name not in self.headers:
            raise InputError(f"The {name} given for {self.sheet.name} {problem}.")
        cell = self.sheet.cells[self.headers[name]].iloc[row]
        shown = (
            "" if pd.isna(cell) or str(cell).strip() in ("", UNCOMPUTED) else f" {shorten(cell)!r}"
        )
        raise InputError(f"{self.sheet.where(row)}: {self.headers[name]}{shown} {problem}.")

    def refuse(self, bad: Bools, name: str, problem: str) -> None:
        if bad.any():
            others = f" ({bad.sum() - 1:,} more rows have this fault)" if bad.sum() > 1 else ""
            self.fail(int(np.argmax(bad)), name, problem + others)

    def set_aside(self, bad: Bools, reason: str) -> bool:
        """Whether these rows could be dropped, so that they need not stop the job."""
        return False

    def text(self, name: str) -> NDArray[Any]:
        """Trimmed text; an empty string where the cell is blank."""
        self._require_certain(name)
        default = str(self.table.defaults.get(name, ""))
        if name not in self.headers:
            return np.full(len(self.sheet), default, object)
        codes, distinct = pd.factorize(self.sheet.cells[self.headers[name]])
        texts = [*(_as_text(value) or default for value in distinct), default]
        if UNCOMPUTED in texts:
            lost = texts.index(UNCOMPUTED)
            texts[lost] = default
            if not self.fields[name].incidental:
                self.refuse(codes == lost, name, _NO_VALUE)
        return np.asarray(np.array(texts, object)[codes])

    def numbers(self, name: str, *, required: bool = False, skip: Bools | None = None) -> Floats:
        """Values in the field's own unit, within its limits; NaN where blank or in `skip`."""
        wanted = self.fields[name]
        if required and not self.has(name):
            default_it = f", or give {term(name)}" if name in _HAVE_OPTIONS else ""
            self.missing(
                f"{name} column",
                f"Add one, name it with {setting('column', {name: 'HEADER'})}{default_it}",
            )
        values = self.unchecked(name, skip)
        if name in self.table.defaults and np.isnan(values).any():
            default = float(self.table.defaults[name])
            self.notes.assume("column-defaulted", file=self.sheet.name, field=name, default=default)
            values = np.where(np.isnan(values), default, values)
        elif name in self.table.defaults:
            self.notes.warn(
                "default-unused", file=self.sheet.name, field=name, value=self.table.defaults[name]
            )
        if required:
            self.refuse(np.isnan(values), name, "is blank. Fill it in, or remove the row")
        outside = (values < wanted.low) | (values > wanted.high) | np.isinf(values)
        hint = wanted.hint() if callable(wanted.hint) else wanted.hint
        fix = hint.rstrip(".") or "Check the value and its unit"
        self.refuse(outside, name, f"is outside {wanted.low:g} to {wanted.high:g}. {fix}")
        return np.where(outside, np.nan, values)

    def unchecked(self, name: str, skip: Bools | None = None) -> Floats:
        self._require_certain(name)
        if name not in self.headers:
            return np.full(len(self.sheet), np.nan)
        wanted = self.fields[name]
        header = self.headers[name]
        unit = self.unit(name)
        column = self.sheet.cells[header]
        if skip is not None:
            column = column.where(~skip)
        codes, distinct = pd.factorize(column)
        cells = np.asarray(distinct, dtype=object)
        values = self._plain(wanted, cells)
        in_cell = np.zeros(len(cells), bool)
        faults: dict[str, list[int]] = {}
        for k in np.flatnonzero(np.isnan(values)):
            try:
                values[k], in_cell[k] = self._read(wanted, str(cells[k]))
            except Unreadable as error:
                # Many such cells put the whole column in doubt; one is only a faulty row.
                if isinstance(error, Ambiguous) and str(error) in faults and not wanted.incidental:
                    self.fail(int(np.argmax(codes == faults[str(error)][0])), name, str(error))
                faults.setdefault(str(error), []).append(int(k))
        for problem, bad in faults.items():
            if wanted.incidental:
                self.notes.assume(
                    "column-holds-text", file=self.sheet.name, header=header, example=cells[bad[0]]
                )
            else:
                self.refuse(np.isin(codes, bad), name, problem)
        shown = _SHOWN_UNITS.get(next(iter(wanted.units), ""))
        if unit:
            values[~in_cell] = wanted.units[unit](values[~in_cell])
        elif name == "frequency_mhz" and np.any(values[~in_cell] >= _LEAST_HZ):
            values[~in_cell & (values >= _LEAST_HZ)] /= 1e6
            self.notes.assume("column-in-hz", file=self.sheet.name, header=header)
        elif shown and not in_cell.all() and name not in ("x", "y"):
            self.notes.assume("column-unit", file=self.sheet.name, header=header, shown=shown)
        return np.asarray(np.append(values, np.nan)[codes])

    def _plain(self, wanted: Field, cells: NDArray[Any]) -> Floats:
        """The quick way, for cells that Python reads as they are meant."""
        values = np.array(pd.to_numeric(cells, errors="coerce"), dtype=float)
        if wanted.name not in _HEMISPHERES and self._decimal_mark != ".":
            values[[type(cell) is str and "." in cell for cell in cells]] = np.nan
        return values

    def _read(self, wanted: Field, cell: str) -> tuple[float, bool]:
        """The value, and whether the cell carried its own unit."""
        if cell == UNCOMPUTED:
            raise Unreadable(_NO_VALUE)
        if tidy(cell).lower() in BLANKS:
            return np.nan, True
        if wanted.name in _HEMISPHERES:
            return parse_degrees(cell, _HEMISPHERES[wanted.name]), False
        written = split_number(cell)
        value = written.value(self._decimal_mark)
        if not written.unit:
            return value, False
        if written.unit not in wanted.units:
            raise Unreadable(f"has an unknown unit. Use {_unit_names(wanted) or 'none'}")
        return float(wanted.units[written.unit](np.array(value))), True

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the numeric columns agree on, which settles the meaning of 2,400."""
        marks: set[str] = set()
        commas = False
        for name, header in self.headers.items():
            if self.fields[name].units:
                for cell in self.sheet.cells[header].iloc[:300]:
                    with suppress(Unreadable):
                        written = split_number(cell if type(cell) is str else "")
                        # A coordinate in degrees has no thousands.
                        own = {*written.digits} & {".", ","} if name in _HEMISPHERES else set()
                        marks |= {written.shows_mark} if written.shows_mark else own
                        commas |= "," in written.digits
        if len(marks) == 1:
            return marks.pop()
        return None if marks or commas or self.sheet.separator == ";" else "."

    def unused(self) -> list[Any]:
        return [h for h in self.sheet.cells.columns if h not in self.headers.values()]

    def passed_through(self, read: dict[str, Any]) -> pd.DataFrame:
        """Every column in order. Those in `read` take the field's name and its clean values."""
        field_of = {header: name for name, header in self.headers.items() if name in read}
        out = {}
        for header, column in self.sheet.cells.items():
            if header in field_of:
                out[field_of[header]] = read[field_of[header]]
            else:
                name = f"input_{header}" if header in field_of.values() else header
                out[name] = (
                    _typed(column).array if self.sheet.row_word in ("line", "row") else column.array
                )
        return pd.DataFrame(out, index=self.sheet.cells.index)


class ForgivingColumns(Columns):
    """Marks faulty rows in `reasons` where `Columns` would stop."""

    @cached_property
    def reasons(self) -> NDArray[Any]:
        faults = self.sheet.faults
        return np.array(self.sheet.no_faults() if faults is None else faults, object)

    def refuse(self, bad: Bools, name: str, problem: str) -> None:
        reason = f"{self.headers.get(name, name)} {problem.split('. ')[0]}"
        if bad.any() and not self.set_aside(bad, reason):  # then it is the column that is wrong
            super().refuse(bad & (self.reasons == ""), name, problem)

    def set_aside(self, bad: Bools, reason: str) -> bool:
        alive = self.reasons == ""
        few = bool(np.sum(bad & alive) <= alive.sum() / 2)
        if few:
            self.drop(bad, reason)
        return few

    def drop(self, rows: Bools, reason: str) -> None:
        self.reasons[rows & (self.reasons == "")] = reason


def _unit_names(wanted: Field) -> str:
    """One spelling of each."""
    sizes = {float(to(np.ones(1))[0]): unit for unit, to in reversed(list(wanted.units.items()))}
    return ", ".join(unit for unit in wanted.units if unit in sizes.values())


def _as_text(value: object) -> str:
    # A column of whole-number ids with one blank arrives as floats.
    if isinstance(value, float) and value % 1 == 0:
        return str(int(value))
    # Our own CSV files put an apostrophe before what a spreadsheet would take for a formula.
    return unicodedata.normalize("NFC", re.sub(r"^'(?=[=+@-])", "", str(value).strip()))


def _typed(column: pd.Series) -> pd.Series:
    """Numbers where nothing would be lost, as it would from 007."""
    distinct = pd.Series(column.unique(), dtype=object)
    filled = distinct[distinct != ""]
    if len(filled) and filled.str.fullmatch(_PLAIN_NUMBER).all():
        return pd.to_numeric(column, errors="coerce")
    return column
