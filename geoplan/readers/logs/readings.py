"""Readings from a walk test. A faulty row is dropped and reported, not an error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoplan._types import Bools, FilePath, Floats, Ints
from geoplan.errors import InputError
from geoplan.notes import Notes, count, listing
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site
from geoplan.readers.files import existing
from geoplan.readers.logs import transmitters
from geoplan.readers.logs.folder import log_files, read_logs, stack
from geoplan.readers.logs.formats import normalise
from geoplan.readers.logs.levels import LEVEL_FIELDS as LEVEL_FIELDS
from geoplan.readers.logs.levels import LEVELS, find_rsrp, is_field_sheet, read_levels
from geoplan.readers.logs.pooling import find_split
from geoplan.readers.logs.stops import join_stops
from geoplan.readers.logs.track import positions_from_track
from geoplan.readers.points import (
    ANY_SITE,
    POINT_FIELDS,
    Points,
    distance_to_site,
    locate,
    refuse_strays,
)
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns, ForgivingColumns
from geoplan.readers.tables.fields import Field, words
from geoplan.readers.tables.positions import has_positions
from geoplan.readers.tables.sheet import Sheet
from geoplan.readers.tables.table import IfPresent, Table, TableSource, as_table, open_sheet
from geoplan.readers.tables.units import field_named
from geoplan.settings.maps import FARTHEST_M
from geoplan.settings.terms import setting, term

INDOOR = Field("indoor", "indoors, is indoor, interior, inside")
READING_FIELDS = (
    *POINT_FIELDS,
    *LEVEL_FIELDS,
    INDOOR,
    Field(
        "accuracy_m",
        "gps accuracy, precision, gps error, horizontal accuracy",
        f.LENGTH,
        incidental=True,
    ),
    Field("time", "timestamp, datetime, hora, fecha hora, date time"),
    Field("date", "fecha"),
    *transmitters.TRANSMITTER_FIELDS,
    Field("technology", incidental=True),
    Field(
        "frequency_mhz", "frecuencia", f.FREQUENCY, 20, 100_000,
        "If it is in GHz or kHz, say so in the header, as in frequency_ghz.",
    ),
    Field("tx_height_m", "altura tx", f.LENGTH, 0.01, 1000),
    Field("band_mhz", "", f.FREQUENCY, incidental=True),
    Field("stop", "stop id, parada, punto, point | id, name, nombre", incidental=True),
    Field("log", "log file, file, archivo, registro"),
)  # fmt: skip
_INDOORS = {"1", "true", "yes", "y", "x", "si", "s", "verdadero", "indoor", "indoors", "interior"}
_OUTDOORS = {"", "0", "false", "no", "n", "falso", "outdoor", "outdoors", "exterior"}
_SAME_PLACE_DEG = 5e-5  # about 5 m
_FEWEST_TO_BLAME_A_SITE = 3
# A fix this far out, and far beyond the rest of the survey, is a glitch.
_GLITCH_M = 5000.0
_GLITCH_RATIO = 5.0


@dataclass(frozen=True)
class Readings:
    """The usable rows. Each has a level, a loss, or is `silent`."""

    name: str
    site: Ints
    lon: Floats
    lat: Floats
    exact: Bools
    """Placed by a tape or a plan, not by a wandering GPS fix."""
    unaimed: Bools
    device: NDArray[np.object_]
    given_class: Ints
    indoor: Bools
    """Marked so by its row. A fix inside a footprint is not enough: GPS drifts."""
    rx_heights: tuple[Floats, Bools] | None
    """As `Points.heights` gives them."""
    rssi_dbm: Floats
    """The level as it was read: RSRP where `rsrp`, else the whole channel's power."""
    rsrp: Bools
    loss_db: Floats
    frequency_mhz: Floats
    tx_height_m: Floats
    """NaN where the site was as its table gives it."""
    silent: Bools
    """Marked "no signal", or as below a level, which is then in `rssi_dbm`."""
    dropped: pd.DataFrame
    """`row` and `reason`, for every other row."""


def load_readings(
    source: TableSource,
    sites: Sequence[Site],
    notes: Notes,
    *,
    for_drawing: bool = False,
    receiver: Receiver | None = None,
) -> Readings:
    """`for_drawing` lets rows go without a level or a site. `receiver` fills blank heights."""
    columns = _open(as_table(source), notes)
    sheet = columns.sheet
    table = columns.table
    if not (for_drawing or any(map(columns.has, LEVELS))):
        _refuse_no_level(columns)
    site_ids = transmitters.assign_sites(columns, sites, may_mix=for_drawing)
    if not (for_drawing or columns.has("site_id") or len(sites) == 1 or site_ids is not None):
        columns.missing(
            "site_id column",
            f"Add one, so that readings of {listing([s.id for s in sites])} are not pooled",
        )
    position = None if table.track is None else positions_from_track(columns, table.track)
    if (
        position is None
        and columns.has("time")
        and not (has_positions(columns) or columns.has("distance_m"))
    ):
        raise InputError(
            f"{sheet.name} has times but no positions. Give a GPX track with {term('track')}, "
            f"or a folder with a log for each stop and {term('log_stops')}."
        )
    points = locate(columns, sites, site_ids, position)
    if position is None:
        worst_m = table.max_gps_error_m
        columns.drop(columns.numbers("accuracy_m") > worst_m, f"GPS error over {worst_m:g} m")
    if not for_drawing and len(sites) > 1:
        columns.refuse(points.site == ANY_SITE, "site_id", "is blank. Name each reading's site")
    _drop_bad_positions(columns, points, sites)
    rssi_dbm, loss_db, silent, rsrp = read_levels(columns, points.site)
    if not for_drawing:
        columns.drop(np.isnan(rssi_dbm) & np.isnan(loss_db) & ~silent, "no level")
    setup = _frequency_mhz(columns), columns.numbers("tx_height_m")
    given_class = points.given_classes()
    indoor = marked_indoor(columns)
    heights = points.heights(receiver) if receiver else None
    sound = np.flatnonzero(columns.reasons == "")
    rows = sheet.cells.iloc[sound].set_axis(range(sheet.cells.shape[1]), axis=1)
    rows = (
        rows.astype(str) if sheet.row_word in ("index", "feature") else rows
    )  # cells may be lists
    repeated = rows.assign(lon=points.lon[sound], lat=points.lat[sound]).duplicated().to_numpy()
    columns.reasons[sound[repeated]] = "duplicate of an earlier row"

    keep = columns.reasons == ""
    if not for_drawing:
        same = [points.site, rsrp, indoor, columns.text("device"), np.round(np.log(setup[0]) * 10)]
        level_db = np.where(np.isnan(rssi_dbm), -loss_db, rssi_dbm)
        alike = [*same, setup[1], np.isnan(rssi_dbm), *(heights or ())]
        _refuse_pooling(columns, points, alike, np.where(keep & ~silent, level_db, np.nan))
    dropped = pd.DataFrame(
        {"row": np.asarray(sheet.labels)[~keep], "reason": columns.reasons[~keep]}
    )
    summaries = [
        f"{count(len(group), 'row')} ({sheet.row_word} {listing(group.row.tolist())}): {reason}"
        for reason, group in dropped.groupby("reason", sort=False)
    ]
    if not keep.any():
        raise InputError(f"{sheet.name} has no usable reading. Dropped {'; '.join(summaries)}.")
    for text in summaries:
        many = keep.sum() < 0.8 * np.sum(columns.reasons != transmitters.OTHER)
        if many:
            notes.warn("readings-dropped", file=sheet.name, summary=text)
        else:
            notes.assume("readings-dropped", file=sheet.name, summary=text)
    return Readings(
        sheet.name,
        np.maximum(points.site, 0)[keep],
        points.lon[keep],
        points.lat[keep],
        (points.polar | (columns.headers.get("stop") == "stop"))[keep],
        points.unaimed[keep],
        columns.text("device")[keep],
        given_class[keep],
        indoor[keep],
        heights and (heights[0][keep], heights[1][keep]),
        rssi_dbm[keep],
        rsrp[keep],
        loss_db[keep],
        setup[0][keep],
        setup[1][keep],
        silent[keep],
        dropped,
    )


def list_transmitters(source: TableSource) -> pd.DataFrame:
    """List the transmitters that a log has heard.

    Parameters
    ----------
    source : path, DataFrame or Table
        A log, or a folder of logs, with a cell, BSSID or SSID column.

    Returns
    -------
    DataFrame
        A row for each `transmitter`, the most heard first, with `name`, `technology`, `band_mhz`,
        `rows`, `readings` (the rows that have a level), `median_dbm` and `strongest_dbm`. `attrs`
        holds the lists "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    notes = Notes()
    columns = _open(as_table(source), notes)
    if not any(map(columns.has, transmitters.NAMES)):
        columns.missing(
            "cell, BSSID or SSID column",
            f"Name one with {setting('column', {'transmitter': 'HEADER'})}",
        )
    found = transmitters.tally(columns, read_levels(columns).level_dbm)
    found.attrs.update(notes.as_dict())
    return found


def holds_field_readings(path: Path) -> bool:
    """Whether this is one of our field sheets, and has been filled in."""
    columns = _open(Table(path), Notes(quiet=True))
    return is_field_sheet(columns) and any(np.any(columns.text(name) != "") for name in LEVELS)


def _open(table: Table, notes: Notes) -> ForgivingColumns:
    meant = {key: field_named(key, READING_FIELDS) for key in table.columns}
    named = {found[0].name: table.columns[key] for key, found in meant.items() if found}
    applied: set[str] = set()

    def read(source: FilePath | pd.DataFrame) -> Sheet:
        own = replace(table, source=source)
        sheet = open_sheet(own, "measurements", READING_FIELDS, notes, forgiving=True)
        if any(named.get(name) for name in LEVELS[2:]):
            return sheet
        log = normalise(sheet, named, notes)
        if log is not sheet:
            applied.update(n for n in LEVELS[:2] if sheet.header_like(named.get(n, "")) is not None)
        return log

    def read_log(file: Path) -> Sheet:
        sheet = read(file)
        own = {k: IfPresent(header) for k, header in table.columns.items()}
        columns = Columns(sheet, READING_FIELDS, replace(table, columns=own), Notes(quiet=True))
        find_rsrp(columns)
        if not any(map(columns.has, LEVELS)):
            _refuse_no_level(columns)
        return sheet

    path = None if isinstance(table.source, pd.DataFrame) else Path(table.source)
    inputs = [Path(p) for p in (table.stops, table.track) if isinstance(p, str | PathLike)]
    if path and table.stops is not None:
        chosen = {k: IfPresent(h) for k, h in table.columns.items() if k not in LEVELS}
        own = Table(table.stops, crs=table.crs, columns=chosen)
        stops = Columns(open_sheet(own, "stops", READING_FIELDS, notes), READING_FIELDS, own, notes)
        applied.update(k for k in named if stops.sheet.header_like(named[k]) is not None)
        files = log_files(existing(path, "measurements"), notes, inputs)
        sheet = join_stops(files, stops, read_log, path.name, notes)
    elif path and path.is_dir():
        logs = read_logs(log_files(path, notes, inputs), read_log, notes)
        sheet = stack(list(logs.values()), path.name, READING_FIELDS)
    else:
        sheet = read(table.source)
    done = {key for key, found in meant.items() if found and found[0].name in applied}
    left = {key: header for key, header in table.columns.items() if key not in done}
    columns = ForgivingColumns(sheet, READING_FIELDS, replace(table, columns=left), notes)
    find_rsrp(columns)
    transmitters.find_identity(columns)
    return columns


def _refuse_no_level(columns: Columns) -> NoReturn:
    columns.missing(
        "rssi_dbm or path_loss_db column",
        f"Add one, or name it with {setting('column', {'rssi_dbm': 'HEADER'})}",
    )


def _refuse_pooling(columns: Columns, points: Points, alike: list[Any], level_db: Floats) -> None:
    """Rows at one place, and equal in each of `alike`, should have about the same level."""
    sheet = columns.sheet
    unused = columns.unused()
    if unused and not is_field_sheet(columns):
        columns.notes.assume("columns-unused", file=sheet.name, unused=unused)
    if columns.named.get("transmitter") == "":
        return
    names = [field.name for field in transmitters.TRANSMITTER_FIELDS] + ["technology", "stop"]
    known = [columns.headers[name] for name in names if name in columns.headers]
    cell = [np.round(axis / _SAME_PLACE_DEG) for axis in (points.lon, points.lat)]
    places = pd.DataFrame(dict(enumerate([*cell, *alike])))
    split = find_split(sheet, [*known, *unused], places, level_db)
    if split:
        header, sentence = split
        raise InputError(
            f"{sentence} If so, give {setting('column', {'transmitter': str(header)})} and choose "
            f"one with {term('transmitter')}. If they are of different receivers, give "
            f"{setting('column', {'device': str(header)})}. To average them, give "
            f"{setting('column', {'transmitter': ''})}."
        )


def _frequency_mhz(columns: ForgivingColumns) -> Floats:
    """Such a column may hold the names of bands, which a fit can do without."""
    try:
        return columns.numbers("frequency_mhz")
    except InputError as error:
        if "frequency_mhz" in columns.named:
            raise
        columns.notes.warn("band-column-unusable", error=error)
        columns.headers.pop("frequency_mhz", None)
        return np.full(len(columns.sheet), np.nan)


def _drop_bad_positions(columns: ForgivingColumns, points: Points, sites: Sequence[Site]) -> None:
    columns.drop(np.isnan(points.lat) | np.isnan(points.lon), "no position")
    distance_m = distance_to_site(points.lon, points.lat, points.site, sites)
    columns.drop((points.lat == 0) & (points.lon == 0) & (distance_m > _GLITCH_M), "no GPS fix")
    distance_m[columns.reasons != ""] = np.nan
    if np.isnan(distance_m).all():
        return
    usual_m = np.full(len(distance_m), np.nanmedian(distance_m))
    site = np.maximum(points.site, 0) if len(sites) == 1 else points.site
    for k, rows in pd.Series(site).groupby(site).indices.items():
        placed = rows[~np.isnan(distance_m[rows])]
        if k != ANY_SITE and len(placed) >= _FEWEST_TO_BLAME_A_SITE:
            usual_m[rows] = np.median(distance_m[placed])
            if usual_m[rows[0]] > FARTHEST_M:
                _refuse_site(sites[k], points, placed, usual_m[rows[0]])
    if np.nanmedian(distance_m) > FARTHEST_M:
        refuse_strays(points, sites, distance_m)
    limit_m = np.clip(_GLITCH_RATIO * usual_m, _GLITCH_M, FARTHEST_M)
    for own_m in np.unique(limit_m[distance_m > limit_m]):
        beyond = (limit_m == own_m) & (distance_m > own_m)
        columns.drop(beyond, f"more than {own_m / 1000:.3g} km from its site")


def _refuse_site(site: Site, points: Points, rows: Ints, distance_m: float) -> None:
    """When a whole walk is far from its site, one row of the sites is the likelier fault."""
    lon = np.median(points.lon[rows], keepdims=True)
    lat = np.median(points.lat[rows], keepdims=True)
    fix = (
        "Latitude and longitude look swapped, in the sites or in the readings"
        if distance_to_site(lat, lon, np.zeros(1, int), [site])[0] < FARTHEST_M
        else "Check that site's row in the sites table, and the signs of the coordinates in both"
    )
    raise InputError(
        f"Site {site.id}, at lat {site.lat:.5f}, lon {site.lon:.5f}, is {distance_m / 1000:,.0f} "
        f"km from its readings in {points.columns.sheet.name}, which lie around lat {lat[0]:.5f}, "
        f"lon {lon[0]:.5f}. The limit is {FARTHEST_M / 1000:g} km. {fix}."
    )


def marked_indoor(columns: Columns) -> Bools:
    codes, distinct = pd.factorize(columns.text("indoor"))
    answers = ["".join(words(text.removesuffix(".0"))) for text in distinct]
    known = np.array([word in _INDOORS | _OUTDOORS for word in answers], bool)
    columns.refuse(~known[codes], "indoor", "is neither yes nor no. Write one, or leave it blank")
    return np.asarray(np.array([word in _INDOORS for word in answers], bool)[codes])
