"""Opening any table: a text file, a vector file or a data frame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers import limits, vector
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.readers.logs.formats import is_wirelessmon, parse_wirelessmon
from geoplan.readers.logs.uplinks import holds_uplinks, parse_uplinks
from geoplan.readers.tables import workbook
from geoplan.readers.tables.fields import Field, recognised
from geoplan.readers.tables.sheet import Sheet, parse_text


@dataclass(frozen=True)
class Table:
    """A file or a frame, with what is needed to read it. Use it wherever a table is expected.

    Parameters
    ----------
    source : path or DataFrame
        A text file, a workbook, a vector file, a log, a folder of logs or a frame.
    columns : mapping of str to str, optional
        The header that holds a field, such as ``{"height_m": "Torre"}``. A field's name may
        end in the column's unit, as in ``{"power_w": "txw"}``. An empty header, as in
        ``{"antenna": ""}``, leaves the field unread.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the `x` and `y` columns, such as "EPSG:32717".
    defaults : mapping of str to float or str, optional
        Values for fields that are missing or blank, such as ``{"power_dbm": 30}``.
    transmitters : mapping of str to str or None, optional
        For a log, the site id of each cell, BSSID or SSID to keep. None means the only site.
    track : path, optional
        A GPX track, which gives positions to a log that has only times.
    timezone : str, optional
        The time zone of that log, such as "America/Guayaquil" or "-05:00".
    stops : path or DataFrame, optional
        The positions of the stops, when `source` is a folder with a log for each.
    max_gps_error_m : float, default 30.0
        Readings whose GPS error is larger are dropped, in metres.
    presets : mapping of str to mapping, optional
        Your own equipment for a sites table, such as
        ``{"pole": {"like": "lamp-post", "power_dbm": 24}}``. A row names one in its `equipment`
        column, and ``defaults={"equipment": "pole"}`` names one for every row.
    """

    source: FilePath | pd.DataFrame
    _: KW_ONLY
    columns: Mapping[str, str] = field(default_factory=dict)
    crs: Any = None
    defaults: Mapping[str, float | str] = field(default_factory=dict)
    transmitters: Mapping[str, str | None] = field(default_factory=dict)
    track: FilePath | None = None
    timezone: str | None = None
    stops: FilePath | pd.DataFrame | None = None
    max_gps_error_m: float = 30.0
    presets: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)


class IfUsed(str):
    """A header that was named for a kind of table, in which this job may not read that field."""


class IfPresent(IfUsed):
    """A header that was named for several tables at once, and so may be missing from one."""


TableSource: TypeAlias = FilePath | pd.DataFrame | Table


def named_transmitters(texts: Iterable[str]) -> dict[str, str | None]:
    """`Table.transmitters` from texts of the form ID or ID=SITE."""
    pairs = (text.rsplit("=", 1) for text in texts)
    return {pair[0]: pair[1] if len(pair) > 1 else None for pair in pairs}


def as_table(source: TableSource) -> Table:
    if isinstance(source, gpd.GeoSeries):
        return Table(source.to_frame("geometry"))
    if not isinstance(source, str | PathLike | pd.DataFrame | Table):
        raise InputError(
            f"A table cannot be a {type(source).__name__}. Give a file or a DataFrame."
        )
    return source if isinstance(source, Table) else Table(source)


def open_sheet(
    table: Table, what: str, fields: Sequence[Field], notes: Notes, *, forgiving: bool = False
) -> Sheet:
    """`forgiving` is for readings, where a faulty row is marked and is no error."""
    mapped = set(table.columns.values()) - {""}

    def score(row: Sequence[str]) -> int:
        return recognised(row, fields) + sum(cell.strip() in mapped for cell in row)

    if isinstance(table.source, pd.DataFrame):
        sheet = _from_frame(table.source, frame_name(what), table.source.index, "index")
    else:
        path, part = vector.split_layer(table.source)
        path = existing(path, what)
        if path.suffix.lower() == ".ntm":
            raise InputError(
                f"{path.name} is a NetMonster list of cells, which holds no levels and no radio "
                "settings. Give a table with a header row, or a log of levels along a walk."
            )
        if forgiving and holds_uplinks(path):
            text = decode(read_bytes(path, limits.TABLE_BYTES), path.name, notes)
            sheet = parse_uplinks(text, path.name, notes)
        elif path.suffix.lower() in vector.SUFFIXES:
            frame = vector.read_points(table.source, what, notes)
            sheet = _from_frame(frame, path.name, np.arange(1, len(frame) + 1), "feature")
        elif workbook.is_workbook(path):
            sheet = workbook.read_workbook(path, part, score, notes)
        else:
            text = decode(read_bytes(path, limits.TABLE_BYTES), path.name, notes)
            sheet = (
                parse_wirelessmon(text, path.name)
                if is_wirelessmon(text)
                else parse_text(text, path.name, score, forgiving=forgiving)
            )
    if sheet.commented:
        notes.warn(
            "commented-rows",
            file=sheet.name,
            rows=len(sheet.commented),
            row_word=sheet.row_word,
            commented=sheet.commented,
        )
    if not len(sheet):
        raise InputError(f"There are no rows in {sheet.name}. Add at least one below the header.")
    return sheet


def _from_frame(frame: pd.DataFrame, name: str, labels: Any, row_word: str) -> Sheet:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"There are two columns named {repeated!r} in {name}. Rename one.")
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None:
        cells = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
        return Sheet(name, cells, labels, row_word, frame.geometry)
    return Sheet(name, pd.DataFrame(frame), labels, row_word)


def frame_name(what: str) -> str:
    """What messages call a table that came from no file."""
    return f"the {what} table"
