"""A folder of logs. Each file in it is read, or named as skipped."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.notes import Notes, listing
from geoplan.readers.logs import uplinks
from geoplan.readers.tables import workbook
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field, match
from geoplan.readers.tables.sheet import Sheet
from geoplan.readers.tables.table import Table

_SUFFIXES = (".txt", ".csv", ".log", ".tsv", ".dat", *workbook.SUFFIXES, *uplinks.SUFFIXES)


def log_files(source: Path, notes: Notes, other_inputs: Collection[Path] = ()) -> list[Path]:
    if not source.is_dir():
        return [source]
    used = {path.resolve() for path in other_inputs}
    inside = sorted(path for path in source.iterdir() if path.resolve() not in used)
    files = [
        path
        for path in inside
        if path.suffix.lower() in _SUFFIXES and path.is_file() and path.name[0] not in ".~"
    ]
    skipped = [
        f"{path.name}/" if path.is_dir() else path.name for path in inside if path not in files
    ]
    if not files:
        has = f" It has {listing(skipped)}." if skipped else ""
        raise InputError(f"{source} holds no logs ({', '.join(_SUFFIXES)}).{has}")
    if skipped:
        notes.warn("folder-entries-skipped", file=source.name, number=len(skipped), skipped=skipped)
    return files


def read_logs(files: list[Path], read: Callable[[Path], Sheet], notes: Notes) -> dict[Path, Sheet]:
    """One unreadable file does not stop the rest."""
    sheets = {}
    errors = {}
    for file in files:
        try:
            sheets[file] = read(file)
        except InputError as error:
            errors[file] = error
    if not sheets:
        raise errors[files[0]]
    for file, problem in errors.items():
        notes.warn("log-skipped", file=file.name, problem=problem)
    return sheets


def stack(sheets: list[Sheet], name: str, fields: Sequence[Field]) -> Sheet:
    """Several logs as one; each row keeps its file and line."""
    return Sheet(
        name,
        pd.concat(_under_same_headers(sheets, fields), ignore_index=True),
        np.array(
            [f"{label} of {sheet.name}" for sheet in sheets for label in sheet.labels], object
        ),
        faults=np.concatenate(
            [sheet.no_faults() if sheet.faults is None else sheet.faults for sheet in sheets]
        ),
    )


def _under_same_headers(sheets: list[Sheet], fields: Sequence[Field]) -> list[pd.DataFrame]:
    """One file's Latitude is another's lat."""
    if len({tuple(sheet.cells) for sheet in sheets}) == 1:
        return [sheet.cells for sheet in sheets]
    usual: dict[tuple[str, str | None], str] = {}
    tables = []
    for sheet in sheets:
        columns = Columns(sheet, fields, Table(sheet.cells), Notes(quiet=True))
        # A header that fits two fields, as RSRP does, goes with the later and narrower one.
        field_of = {header: columns.fields[name] for name, header in columns.headers.items()}
        renamed = {}
        for header, wanted in field_of.items():
            unit = (match(header, wanted) or (0, None))[1]
            key = (wanted.name, None if unit == next(iter(wanted.units), None) else unit)
            if usual.setdefault(key, header) not in sheet.cells:
                renamed[header] = usual[key]
        tables.append(sheet.cells.rename(columns=renamed))
    return tables
