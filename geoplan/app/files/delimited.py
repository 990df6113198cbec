"""A table of text, cut into cells so that it can be put together again letter for letter."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from geoplan.errors import InputError
from geoplan.readers.tables.sheet import Sheet

Cells: TypeAlias = dict[str, str]
"""A row's cells as they are written, with their quotes and padding, by header."""

_BREAK = re.compile(r"\r\n|\r|\n")
_SPARE = "\0"  # starts the key of a cell that has no header
_ABOVE = "\0above"  # the key of the comments above a row, which tell where undo puts it back


@dataclass(frozen=True)
class _Line:
    before: str
    """The comments and blank lines above it."""
    cells: Cells
    ending: str


class Delimited:
    def __init__(self, text: str, sheet: Sheet, newline: str) -> None:
        self.separator = sheet.separator or ","
        self._newline = newline
        self._text = text
        rest = rf"[^{re.escape(self.separator)}\r\n]*"
        self._cell = re.compile(rf' *(?:"(?:[^"]|"")*")?{rest}')
        starts = [0, *(found.end() for found in _BREAK.finditer(text))]
        rows = [starts[label - 1] for label in sheet.labels]
        names = list(sheet.cells.columns)
        for start in starts[: sheet.labels[0] - 1] if rows else starts:
            header, end, ending = self._split(start)
            keys = self._keys(header, names)
            if keys:
                break
        else:
            raise InputError(f"{sheet.name} has no header row.")
        self._order = keys
        self._header = _Line(text[:start], self._named(header), ending)
        self._header_text = text[start : end - len(ending)]
        self._lines = []
        for start in rows:
            cells, after, ending = self._split(start)
            self._lines.append(_Line(text[end:start], self._named(cells), ending))
            end = after
        self._tail = text[end:]

    @property
    def rows(self) -> list[Cells]:
        return [line.cells | {_ABOVE: line.before} for line in self._lines]

    def holds(self, key: str) -> bool:
        """Whether a cell with this key needs no new column."""
        return key in self._order or key.startswith(_SPARE)

    def value(self, cell: str) -> str:
        row = next(csv.reader([cell], delimiter=self.separator, skipinitialspace=True))
        return "".join(row).strip()

    def cell(self, value: str, like: str = "") -> str:
        """With the padding and quotes of the cell that it replaces."""
        special = any(char in value for char in f'{self.separator}"\r\n')
        if special or like.lstrip().startswith('"') or (self.separator == " " and not value):
            value = '"' + value.replace('"', '""') + '"'
        return like[: len(like) - len(like.lstrip(" "))] + value

    def text_of(self, rows: Sequence[tuple[int | None, Cells]]) -> str:
        """Each row has its place in the file, or None if it is new. New headers come last."""
        used = (
            key for _, cells in rows for key in cells if key[0] != _SPARE and self.value(cells[key])
        )
        added = [k for k in dict.fromkeys(used) if k not in self._order]
        header = self._joined(self._header.cells | {key: self.cell(key) for key in added}, added)
        parts = [self._header.before, header + (self._header.ending or self._newline)]
        gaps = [*(line.before for line in self._lines), self._tail.rstrip("\r\n")]
        if gaps[-1]:
            gaps[-1] += self._newline
        done = 0
        for k, (place, cells) in enumerate(rows):
            later = (at for at, _ in rows[k:] if at is not None)
            upto = max(next(later, len(self._lines)), done)
            above = gaps[upto]
            if place is None and _ABOVE in cells and above.startswith(cells[_ABOVE]):
                above = cells[_ABOVE]
            parts += [gap.replace(self._header_text, header) for gap in (*gaps[done:upto], above)]
            gaps[upto] = gaps[upto][len(above) :]
            done = upto
            ending = "" if place is None else self._lines[place].ending
            parts.append(self._joined(cells, added) + (ending or self._newline))
        parts += gaps[done:]
        return "".join(parts).rstrip("\r\n") + self._text[len(self._text.rstrip("\r\n")) :]

    def _joined(self, cells: Cells, added: list[str]) -> str:
        keys = [*self._order, *added]
        spare = [k for k in cells if k.startswith(_SPARE) and k not in (*self._order, _ABOVE)]
        while not (added or spare) and keys[-1] not in cells:  # a short row stays short
            keys.pop()
        return self.separator.join(cells.get(key, self.cell("")) for key in keys + spare)

    def _split(self, at: int) -> tuple[list[str], int, str]:
        """The cells of the row that starts there, where the next starts, and its line ending."""
        cells = []
        while found := self._cell.match(self._text, at):
            cells.append(found[0])
            at = found.end() + 1
            if self._text[at - 1 : at] != self.separator:
                break
        ending = _BREAK.match(self._text, at - 1)
        return cells, *((ending.end(), ending[0]) if ending else (at - 1, ""))

    def _keys(self, header: list[str], names: list[str]) -> list[str] | None:
        """The sheet's name for each cell, if this row is its header."""
        keys = []
        left = list(names)
        for k, cell in enumerate(header):
            fits = left and (self.value(cell) or f"column_{k + 1}") == left[0].strip()
            keys.append(left.pop(0) if fits else f"{_SPARE}{k}")
        while keys and keys[-1].startswith(_SPARE):
            keys.pop()
        return None if left else keys

    def _named(self, cells: list[str]) -> Cells:
        spare = (f"{_SPARE}{k}" for k in range(len(self._order), len(cells)))
        return dict(zip([*self._order, *spare], cells, strict=False))
