"""The user's sites table as text. An edit changes the cells that it must, and nothing else."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from geoplan.app.draft import FIELDS, Row, differences, rows_of
from geoplan.app.files.delimited import Cells, Delimited
from geoplan.app.files.site_cells import SiteCells
from geoplan.app.files.text_file import TextFile
from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers.files import decode, read_bytes
from geoplan.readers.sites.table import SITE_FIELDS, read_radios
from geoplan.readers.sites.technologies import adopt_loose_headers
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import recognised
from geoplan.readers.tables.positions import has_positions, read_positions
from geoplan.readers.tables.sheet import parse_text
from geoplan.readers.tables.table import Table

SUFFIXES = (".csv", ".tsv", ".txt")
_UNSTATED = {"gain_dbi": 0, "loss_db": 0, "height_ref": "ground"}
_MOST_PASSES = 4


class CannotEdit(InputError):
    """The table's own layout cannot be made to hold these sites."""


def key_of(site: Row) -> str:
    stated = {k: float(v) if isinstance(v, int) else v for k, v in site.items() if v is not None}
    return hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()[:16]


def is_empty(table: Table, path: Path) -> bool:
    """Whether it is a header alone, as when the last site has been deleted."""
    if path.suffix.lower() not in SUFFIXES or not path.is_file():
        return False
    columns = _columns(table, read_bytes(path), path.name)
    return not len(columns.sheet) and has_positions(columns)


def _columns(table: Table, data: bytes, name: str) -> Columns:
    notes = Notes(quiet=True)
    mapped = set(table.columns.values())
    sheet = parse_text(
        decode(data, name, notes),
        name,
        lambda row: recognised(row, SITE_FIELDS) + sum(cell.strip() in mapped for cell in row),
    )
    columns = Columns(sheet, SITE_FIELDS, table, notes)
    adopt_loose_headers(columns)
    return columns


class SitesFile:
    def __init__(self, table: Table, path: Path, folder: Path, sites: list[Row]) -> None:
        """`sites` are what the file holds now, with paths relative to the project's `folder`."""
        self._table = table
        self._folder = folder
        self._sites = sites
        self.data = read_bytes(path)
        try:
            self._file = TextFile.of(self.data, path.name)
            columns = _columns(table, self.data, path.name)
            self._layout = Delimited(self._file.text, columns.sheet, self._file.newline)
        except InputError as error:
            raise CannotEdit(str(error)) from error
        if len(columns.sheet) != len(sites):
            raise CannotEdit(f"Some rows of {path.name} are not sites.")
        self._cells = SiteCells(columns, self._layout, sites, (folder, path.parent))
        self.notes = self._cells.notes

    def spellings(self) -> dict[str, Cells]:
        """How each site is written, by `key_of`, so that undo can bring back its very cells."""
        return dict(zip(map(key_of, self._sites), self._layout.rows, strict=True))

    def edited(self, sites: list[Row], as_read: list[Row], known: Mapping[str, Cells]) -> bytes:
        """The file with these sites. It is read back, and mended until it gives `as_read`."""
        rows = []
        present = self._layout.rows
        for site, meant, place in zip(sites, as_read, self._places(sites), strict=True):
            if place is None:
                old = {}
                cells = {}
            else:
                old = self._sites[place]
                cells = present[place]
            names = differences(old, site)
            if names:
                spelt = known.get(key_of(site))
                if spelt:
                    cells = self._recalled(cells, spelt, names)
                else:
                    needed = [
                        name
                        for name in names
                        if self._cells.has(name) or site.get(name) != _UNSTATED.get(name)
                    ]
                    self._cells.write(cells, needed, site, meant)
            rows.append((place, cells))
        for _ in range(_MOST_PASSES):
            data = self._file.encoded(self._layout.text_of(rows))
            read = self._read(data, len(sites))
            wrong = [[k for k in keys if k in FIELDS] for keys in map(differences, read, as_read)]
            if not any(wrong):
                return data
            for (_, cells), names, meant in zip(rows, wrong, as_read, strict=True):
                self._cells.write(cells, names, meant, meant)
        raise CannotEdit(f"The columns of {self._file.name} cannot hold this change.")

    def _recalled(self, cells: Cells, spelt: Cells, names: list[str]) -> Cells:
        """Columns that the user has added or removed since stay that way."""
        cleared = {key: "" for key in cells if key in names}
        kept = {key: cell for key, cell in spelt.items() if key in names or self._layout.holds(key)}
        return cells | cleared | kept

    def _places(self, sites: list[Row]) -> list[int | None]:
        """Each site's row in the file: by its id, or else the row whose site it stands in for."""
        place_of = {site["id"]: k for k, site in enumerate(self._sites)}
        places = [place_of.get(site["id"]) for site in sites]
        renamed = len(sites) == len(self._sites)
        return [
            k if at is None and renamed and k not in places else at for k, at in enumerate(places)
        ]

    def _read(self, data: bytes, count: int) -> list[Row]:
        try:
            columns = _columns(self._table, data, self._file.name)
            if len(columns.sheet) != count:
                raise InputError(f"{self._file.name} would not be read as it was written.")
            if not count:
                return []
            frame = read_radios(columns, *read_positions(columns), need_power=False)
        except InputError as error:
            raise CannotEdit(str(error)) from error
        return rows_of(frame, self._folder)
