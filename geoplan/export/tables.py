"""Points as CSV or a vector file."""

import errno
import io
import json
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.readers.scenes.credits import TAG
from geoplan.writing.atomic import staged_file

_DRIVERS = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpkg": "GPKG"}
SUFFIXES = (".csv", *_DRIVERS)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"\s*[+-][\d.,]*(?:[eE][+-]?\d+)?\s*")


def check_suffix(path: FilePath, allowed: tuple[str, ...] = SUFFIXES) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(f"Cannot write {Path(path).name}. End its name in {', '.join(allowed)}.")
    return suffix


def as_text(cell: object) -> object:
    """A spreadsheet would run =cmd() as a formula; the apostrophe keeps it text.

    >>> as_text("=1+1"), as_text("-71,5")
    ("'=1+1", '-71,5')
    """
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_text(frame: pd.DataFrame) -> str:
    plain = pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))
    for name in plain.select_dtypes(exclude=["number", "bool"]):
        distinct = plain[name].dropna().astype(str).unique()
        if any(as_text(cell) != cell for cell in distinct):
            plain[name] = plain[name].map(as_text)
    return str(plain.rename(columns=as_text).to_csv(index=False, lineterminator="\n"))


def _credit_options(driver: str, credits: Sequence[str]) -> dict[str, Any]:
    if not credits:
        return {}
    if driver == "GPKG":
        return {"layer_metadata": {TAG: "\n".join(credits)}}
    members = json.dumps({TAG: " ".join(credits)})
    return {"layer_options": {"FOREIGN_MEMBERS_COLLECTION": members}}


def write_table(frame: gpd.GeoDataFrame, path: FilePath, credits: Sequence[str] = ()) -> None:
    """Without `credits`, it takes those in the frame's `attrs`."""
    if check_suffix(path) != ".csv":
        write_layers({Path(path).stem: frame}, path, credits or frame.attrs.get("credits", ()))
        return
    with staged_file(path) as scratch:
        scratch.write_text(csv_text(frame), "utf-8")


def write_layers(
    layers: Mapping[str, gpd.GeoDataFrame], path: FilePath, credits: Sequence[str] = ()
) -> None:
    """Only a GeoPackage holds more than one."""
    driver = _DRIVERS[check_suffix(path, tuple(_DRIVERS))]
    # GeoPackage would take a column named fid for its own key.
    options = {"FID": "geoplan_fid"} if driver == "GPKG" else {}
    options |= _credit_options(driver, credits)
    with staged_file(path) as scratch:
        # GDAL can fail to write a file and raise nothing. It can build only one layer in memory.
        target = io.BytesIO() if len(layers) == 1 else scratch
        try:
            for name, frame in layers.items():
                frame.to_crs(4326).to_file(target, driver, layer=name, index=False, **options)
        except (DataLayerError, DataSourceError) as error:
            raise InputError(
                f"Cannot write {Path(path).name} ({shorten(error, 120)}). Write CSV instead."
            ) from error
        if isinstance(target, io.BytesIO):
            scratch.write_bytes(target.getbuffer())
        elif not all(_is_whole(scratch, name, len(frame)) for name, frame in layers.items()):
            raise OSError(errno.EIO, f"{scratch.name} was cut short")


def _is_whole(path: Path, layer: str, rows: int) -> bool:
    try:
        info = pyogrio.read_info(path, layer=layer, force_feature_count=True)
    except (DataLayerError, DataSourceError):
        return False
    # The spatial index is written last.
    return bool(info["features"] == rows and info["capabilities"]["fast_spatial_filter"])


def write_workbook(frame: pd.DataFrame, path: Path, to_fill: tuple[str, ...]) -> None:
    """A field sheet, with the columns `to_fill` tinted."""
    write_sheets({"Readings": frame}, path, to_fill)


def write_sheets(
    sheets: Mapping[str, pd.DataFrame], path: Path, to_fill: tuple[str, ...] = ()
) -> None:
    import openpyxl
    from openpyxl.writer.excel import ExcelWriter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, frame in sheets.items():
        _fill_sheet(book.create_sheet(title), frame, to_fill)
    memory = io.BytesIO()
    with zipfile.ZipFile(memory, "w", zipfile.ZIP_DEFLATED) as archive:  # closed if it fails, too
        ExcelWriter(book, archive).save()
    path.write_bytes(memory.getbuffer())


def _fill_sheet(sheet: Any, frame: pd.DataFrame, to_fill: tuple[str, ...]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font, PatternFill

    tint = PatternFill("solid", fgColor="FFF6E0")
    for column, (name, values) in enumerate(frame.items(), 1):
        for row, value in enumerate([name, *values.astype(object).where(values.notna(), None)], 1):
            plain = value is None or isinstance(value, int | float)
            cell = sheet.cell(
                row, column, value if plain else ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
            )
            if not plain:
                cell.data_type = "s"  # never a formula
            if name in to_fill:
                cell.fill = tint
        sheet.cell(1, column).font = Font(bold=True)
        sheet.column_dimensions[sheet.cell(1, column).column_letter].width = max(
            len(str(name)) + 3, 12
        )
    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
