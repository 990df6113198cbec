"""The columns of the sites table that say what a radio can do, such as its streams."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.radio.clients import MOST_STREAMS
from geoplan.radio.features import DataSheet, Features, time_shares
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field
from geoplan.readers.tables.numbers import BLANKS
from geoplan.readers.tables.table import Table, open_sheet

FEATURE_FIELDS = (
    Field(
        "streams", "spatial streams, mimo layers, mimo streams, flujos", f.COUNT, 1, MOST_STREAMS
    ),
    Field("duplex", "duplex mode, duplexing"),
    Field("band", "banda, lte band, nr band, operating band", incidental=True),
    Field("arfcn", "earfcn, dl earfcn, earfcn dl, nr arfcn", incidental=True),
    Field("tdd_split", "tdd pattern, tdd ratio, dl ul ratio"),
    Field("max_qam", "", f.COUNT, 4, 4096),
    Field("beamforming_gain_db", "", f.DECIBEL, 0, 30),
    Field("rate_table", "tabla tasas"),
    Field("noise_floor_dbm", "piso ruido", f.POWER, -150, -30),
)
_RATE_FIELDS = (
    Field(
        "rate_mbps",
        "mbps, mbit s, throughput mbps, data rate mbps | rate, throughput, tasa",
        f.COUNT,
    ),
    Field("level_dbm", "sensitivity, sensibilidad | rssi, signal, nivel", f.POWER),
    Field("snr_db", "sinr, cinr", f.DECIBEL),
)
_MOST_STEPS = 100


def read_features(columns: Columns, duplex: list[str | None]) -> dict[str, Any]:
    """Only the columns that the table has. A rate table's file becomes its steps, as text."""
    read: dict[str, Any] = {}
    for field in FEATURE_FIELDS:
        if not columns.has(field.name):
            continue
        if field.units:
            read[field.name] = columns.numbers(field.name)
        else:
            texts = columns.text(field.name)
            read[field.name] = np.where([text.lower() in BLANKS for text in texts], "", texts)
    if any(duplex):
        read["duplex"] = np.array([each or "" for each in duplex], object)
    if "streams" in read:
        columns.refuse(read["streams"] % 1 > 0, "streams", "is no whole number")
    if "max_qam" in read:
        odd = np.log2(read["max_qam"]) % 2 > 0
        columns.refuse(odd, "max_qam", "is unknown. Use 4, 16, 64, 256, 1024 or 4096")
    for row in range(len(columns.sheet)):
        try:
            if "tdd_split" in read and read["tdd_split"][row]:
                time_shares(read["tdd_split"][row])
            if "rate_table" in read and read["rate_table"][row]:
                read["rate_table"][row] = str(_data_sheet(read["rate_table"][row], columns))
        except InputError as error:
            raise InputError(f"{columns.sheet.where(row)}: {error}") from error
    return read


def _data_sheet(text: str, columns: Columns) -> DataSheet:
    if not re.search(r"\.[a-z]{3,4}$", text.lower()):
        return DataSheet.from_text(text)
    source = columns.table.source
    folder = Path() if isinstance(source, pd.DataFrame) else Path(source).parent
    return load_data_sheet(folder / Path(text).expanduser(), columns.notes)


def load_data_sheet(path: Path, notes: Notes) -> DataSheet:
    table = Table(path)
    sheet = open_sheet(table, "rate table", _RATE_FIELDS, notes)
    columns = Columns(sheet, _RATE_FIELDS, table, notes)
    if len(sheet) > _MOST_STEPS:
        raise InputError(f"{sheet.name} has {len(sheet):,} steps, and the limit is {_MOST_STEPS}.")
    is_by_level = columns.has("level_dbm")
    if not (is_by_level or columns.has("snr_db")):
        columns.missing("column level_dbm or snr_db", "Add one, beside rate_mbps")
    needed_db = columns.numbers("level_dbm" if is_by_level else "snr_db", required=True)
    mbps = columns.numbers("rate_mbps", required=True)
    return DataSheet(tuple(mbps.tolist()), tuple(needed_db.tolist()), is_by_level)


def as_features(row: Any) -> Features:
    """Of a row of a table from `load_sites`."""

    def text(name: str) -> str:
        value = getattr(row, name, "")
        return value if isinstance(value, str) else ""

    def number(name: str) -> float | None:
        value = getattr(row, name, np.nan)
        return None if np.isnan(value) else float(value)

    streams = number("streams")
    max_qam = number("max_qam")
    return Features(
        streams=int(streams) if streams else None,
        duplex=text("duplex") or None,
        tdd_split=time_shares(text("tdd_split")) if text("tdd_split") else None,
        max_qam=int(max_qam) if max_qam else None,
        beamforming_gain_db=number("beamforming_gain_db") or 0.0,
        data_sheet=DataSheet.from_text(text("rate_table")) if text("rate_table") else None,
        noise_floor_dbm=number("noise_floor_dbm"),
    )
