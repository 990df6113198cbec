"""The level of each reading, and whether it is channel power or RSRP."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints
from geoplan.notes import listing
from geoplan.readers.logs.formats import note_rsrp_preferred
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns, ForgivingColumns
from geoplan.readers.tables.fields import Field, match, words
from geoplan.settings.terms import setting

_LEVEL = (f.POWER, -160, 10, "Levels are in dBm, and usually negative.")
LEVEL_FIELDS = [
    Field(
        "rssi_dbm",
        "rssi mean, mean, media, promedio | signal, signal strength, strength, level, nivel, "
        "senal, potencia recibida, received power, rx power, prx | rsrp | potencia, power, rx "
        "| dbm",
        *_LEVEL,
    ),
    Field(
        "rsrp_dbm",
        "rsrp mean, mean rsrp, avg rsrp, serving rsrp | lte rsrp | ss rsrp, nr rsrp, nr ss rsrp",
        *_LEVEL,
    ),
    Field("rssi_min_dbm", "min, minimum, minimo", *_LEVEL),
    Field("rssi_max_dbm", "max, maximum, maximo", *_LEVEL),
    Field("path_loss_db", "perdida trayecto | loss, perdida, perdidas", f.DECIBEL, 0, 250),
]
LEVELS = tuple(field.name for field in LEVEL_FIELDS)
_NO_SIGNAL = {
    "nosignal",
    "ns",
    "nosig",
    "noservice",
    "sinsenal",
    "sinservicio",
    "sincobertura",
    "fueracobertura",
}
_NOT_THE_READING = re.compile(
    r"expect|predic|esperad|model|target|thresh|neigh|vecin|\bnb|\bnc?(?:ell)? ?\d|nrx|scell"
    r"|min|max|std|dev|delta|diff|error|csi"
)


class Levels(NamedTuple):
    level_dbm: Floats
    loss_db: Floats
    silent: Bools
    rsrp: Bools


def is_field_sheet(columns: Columns) -> bool:
    """Whether `route` wrote this table, to be filled in."""
    headers = set(columns.sheet.cells)
    expects = headers & {"expected_dbm", "expected_rsrp_dbm"}
    return bool(expects and headers & {"rssi_min_dbm", "rsrp_dbm"}) and "rx_dbm" not in headers


def find_rsrp(columns: Columns) -> None:
    """Drive-test tools have many names for RSRP, and leave blank the columns that do not apply."""
    if columns.named.keys() & set(LEVELS):
        return
    cells = columns.sheet.cells
    usual = columns.headers.get("rsrp_dbm")
    if usual is not None and _filled(cells[usual]).any():
        return
    names = {header: " ".join(words(header)) for header in columns.unused()}
    found = [
        header
        for header, name in names.items()
        if "rsrp" in name and not _NOT_THE_READING.search(name) and _filled(cells[header]).any()
    ]
    if len(found) > 1:
        columns.missing(
            "single RSRP column",
            f"Choose among {listing(found)} with {setting('column', {'rsrp_dbm': 'HEADER'})}",
        )
    if found:
        if usual is not None and columns.headers.get("rssi_dbm") == usual:
            del columns.headers["rssi_dbm"]
        columns.headers["rsrp_dbm"] = found[0]


def _filled(cells: pd.Series) -> Bools:
    """Neither blank, nor 0, nor Android's 2147483647."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    matches = [
        bool(re.search(r"[1-9]", t)) and not re.match(r"-?\d{6}", t) for t in map(str, distinct)
    ]
    return np.asarray(np.array(matches, bool)[codes])


def read_levels(columns: ForgivingColumns, site: Ints | None = None) -> Levels:
    """Each `site` of a log is read from one column, so that RSSI fills no gap in its RSRP.

    On a field sheet, each row is read from the column that was filled in.
    """
    from_rsrp = _takes_rsrp(columns, site)
    rsrp_dbm, no_rsrp, rsrp_bound_dbm = _read(columns, "rsrp_dbm", from_rsrp)
    mean, no_mean, bound_dbm = _read(columns, "rssi_dbm", ~from_rsrp)
    (low, no_low, _), (high, no_high, _), (loss_db, no_loss, _) = (
        _read(columns, name, ~from_rsrp & np.isnan(mean)) for name in LEVELS[2:]
    )
    halfway = np.isnan(mean) & ~np.isnan(low + high)
    if halfway.any():
        columns.notes.assume("level-from-range", file=columns.sheet.name, rows=halfway.sum())
    level_dbm = np.where(from_rsrp, rsrp_dbm, np.where(halfway, (low + high) / 2, mean))
    # No receiver reads exactly 0 dBm; many programs write it for "nothing".
    columns.drop(level_dbm == 0, "level is exactly 0 dBm")
    marked = no_rsrp | no_mean | no_low | no_high | no_loss
    silent = marked & np.isnan(level_dbm) & np.isnan(loss_db)
    level_dbm = np.where(silent, np.where(from_rsrp, rsrp_bound_dbm, bound_dbm), level_dbm)
    loss_db = np.where(np.isnan(level_dbm), loss_db, np.nan)
    passed_over = [h for h in columns.unused() if any(match(h, own) for own in LEVEL_FIELDS[:2])]
    if passed_over and not columns.named.keys() & set(LEVELS):
        read = columns.headers.get("rsrp_dbm" if from_rsrp.any() else "rssi_dbm")
        columns.notes.assume(
            "level-column-chosen", file=columns.sheet.name, read=read, passed_over=passed_over
        )
    named_rsrp = "rsrp" in "".join(words(columns.headers.get("rssi_dbm", "")))
    return Levels(level_dbm, loss_db, silent, (from_rsrp | named_rsrp) & np.isnan(loss_db))


def _takes_rsrp(columns: ForgivingColumns, site: Ints | None) -> Bools:
    headers = columns.headers
    chosen = {k for k, header in columns.named.items() if header}
    # In what `predict` wrote for a walk, rssi_dbm was measured and rsrp_dbm is the prediction.
    predicted = {"rssi_dbm", "rx_dbm", "sigma_db"} <= set(columns.sheet.cells)
    if "rsrp_dbm" not in chosen and ("rssi_dbm" in chosen or predicted):
        return np.zeros(len(columns.sheet), bool)
    if "rsrp_dbm" in headers and not any(columns.has(name) for name in LEVELS if name != LEVELS[1]):
        return np.ones(len(columns.sheet), bool)
    texts = pd.Series(columns.text("rsrp_dbm"))
    takes = filled = _filled(texts)
    if site is None:
        return filled
    if is_field_sheet(columns):
        silent = np.array(["".join(words(text)) in _NO_SIGNAL for text in texts], bool)
        takes = filled | silent
    else:
        takes = np.isin(site, site[filled & (columns.reasons == "")])
    other = headers.get("rssi_dbm")
    if other not in (None, headers.get("rsrp_dbm")) and np.any(
        filled & _filled(columns.sheet.cells[other])
    ):
        note_rsrp_preferred(columns.sheet.name, repr(headers["rsrp_dbm"]), other, columns.notes)
    return takes


def _read(columns: Columns, name: str, rows: Bools) -> tuple[Floats, Bools, Floats]:
    """Among `rows`: the values, those marked as not heard, and the level in a cell such as <-92."""
    if not (rows.any() and columns.has(name)):
        return np.full(len(rows), np.nan), np.zeros(len(rows), bool), np.full(len(rows), np.nan)
    codes, distinct = pd.factorize(columns.text(name))
    says = [text[:1].isalpha() and "".join(words(text)) in _NO_SIGNAL for text in distinct]
    is_level = name in LEVELS[:2]
    bound_dbm = np.array([_bound_dbm(text) if is_level else np.nan for text in distinct])[codes]
    marked = rows & (np.array(says, bool)[codes] | ~np.isnan(bound_dbm))
    values = columns.numbers(name, skip=marked | ~rows)
    if is_level and np.any(columns.unchecked(name, marked | ~rows) < _LEVEL[1]):
        columns.notes.warn("impossible-levels", file=columns.sheet.name, lowest_dbm=_LEVEL[1])
    return values, marked, bound_dbm


def _bound_dbm(text: str) -> float:
    found = re.fullmatch(r"(?:<=?|≤) ?[-−](\d{2,3}(?:[.,]\d+)?) ?(?:dBm)?", text)
    return -float(found[1].replace(",", ".")) if found else np.nan
