"""Positions for a log that has only times, from a GPX track."""

import datetime as dt
import re
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyogrio

from geoplan._types import FilePath, Floats
from geoplan.errors import InputError
from geoplan.geometry.crs import GEOD, unwrap
from geoplan.notes import Notes, shorten
from geoplan.readers.files import existing
from geoplan.readers.tables.columns import ForgivingColumns
from geoplan.readers.vector import reading
from geoplan.settings.terms import setting, term

# Between fixes farther apart than both of these, the walker could have been anywhere.
LONGEST_GAP_S = 30.0
LONGEST_GAP_M = 10.0
_EPOCH = pd.Timestamp(0, tz="UTC")
_ZONED = r"\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
_HALF_DAY = r"(?i)\s*([ap])\.? ?m\.?$"
_DAY_MONTH = r"^(\d\d?)[/.-](\d\d?)[/.-](\d{4})"


def positions_from_track(columns: ForgivingColumns, track: FilePath) -> tuple[Floats, Floats]:
    path = existing(track, "track")
    fix_s, fix_lon, fix_lat = _read_track(path, columns.notes)
    if not columns.has("time"):
        columns.missing(
            "time column", f"Add one, or name it with {setting('column', {'time': 'HEADER'})}"
        )
    time_s = _seconds(columns, fix_s)
    columns.refuse(np.isnan(time_s), "time", "is not a time. Write it as 2026-05-31 14:30:00")
    after = np.clip(np.searchsorted(fix_s, time_s), 1, len(fix_s) - 1)
    gap_m = GEOD.inv(fix_lon[:-1], fix_lat[:-1], fix_lon[1:], fix_lat[1:])[2]
    bridged = ((np.diff(fix_s) <= LONGEST_GAP_S) | (gap_m <= LONGEST_GAP_M))[after - 1]
    at_fix = np.minimum(np.abs(fix_s[after] - time_s), np.abs(fix_s[after - 1] - time_s)) <= 1
    during = (time_s >= fix_s[0]) & (time_s <= fix_s[-1])
    if not np.any(during | at_fix):
        log = _span(time_s)
        walked = _span(fix_s)
        raise InputError(
            f"{columns.sheet.name} runs {log}, and {path.name} runs {walked}. They do not overlap: "
            f"check {term('timezone')}, and that both are of one walk."
        )
    columns.drop(~during & ~at_fix, "before or after the track")
    columns.drop(~bridged & ~at_fix, "in a gap in the track")
    lon = np.interp(time_s, fix_s, unwrap(fix_lon, fix_lon[0]))
    return unwrap(lon, 0), np.interp(time_s, fix_s, fix_lat)


def _span(seconds: Floats) -> str:
    first = pd.Timestamp(np.nanmin(seconds), unit="s")
    last = pd.Timestamp(np.nanmax(seconds), unit="s")
    return f"from {first:%Y-%m-%d %H:%M} to {last:%H:%M} UTC"


def _read_track(path: Path, notes: Notes) -> tuple[Floats, Floats, Floats]:
    with reading(path):
        fixes = pyogrio.read_dataframe(path, layer="track_points", columns=["time"])
        fixes["s"] = (pd.to_datetime(fixes["time"], utc=True) - _EPOCH).dt.total_seconds()
    untimed = int(fixes.s.isna().sum())
    if untimed:
        notes.assume("untimed-track-points", file=path.name, points=untimed)
    fixes = fixes.dropna(subset="s").drop_duplicates("s").sort_values("s")
    if len(fixes) < 2:
        raise InputError(
            f"{path.name} has no track points with times, so nothing can be matched to it. "
            "Export the recorded track, not a planned route."
        )
    return fixes.s.to_numpy(), fixes.geometry.x.to_numpy(), fixes.geometry.y.to_numpy()


def _seconds(columns: ForgivingColumns, fix_s: Floats) -> Floats:
    """Since 1970 UTC; NaN where unreadable."""
    text = pd.Series(columns.text("time"), dtype=object)
    if columns.has("date"):
        day = pd.Series(columns.text("date"), dtype=object).str.removesuffix(" 00:00:00")
        text = (day + " " + text).str.strip()
    number = pd.to_numeric(text, errors="coerce")
    if number.notna().mean() > 0.5:  # Unix time, in seconds or milliseconds
        return np.asarray(
            number.where(number < 1e11, number / 1000).where(number.between(1e8, 1e13)), float
        )

    text = text.str.replace(
        r"^(\d{4})\.(\d\d)\.(\d\d)_(\d\d)\.(\d\d)\.", r"\1-\2-\3 \4:\5:", regex=True
    )
    zoned = text.str.contains(_ZONED).astype(bool)
    stamps = pd.to_datetime(text.where(zoned), format="ISO8601", utc=True, errors="coerce")
    if (text[~zoned] != "").any():
        zone = _zone(columns)
        track_day = pd.Timestamp(fix_s[0], unit="s", tz="UTC").tz_convert(zone)
        text = text.mask(
            text.str.match(r"\d\d?:\d\d").astype(bool), f"{track_day:%Y-%m-%d} " + text
        )
        half = text.str.extract(_HALF_DAY)[0].str.lower()
        text = _iso(text.str.replace(_HALF_DAY, "", regex=True), track_day)
        local = pd.to_datetime(text.where(~zoned), format="ISO8601", errors="coerce")
        hours = 12 * (half == "p") - 12 * (half.notna() & (local.dt.hour == 12))
        local += pd.to_timedelta(hours, "h")
        local = local.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        stamps = stamps.where(zoned, local.dt.tz_convert("UTC"))
    return np.asarray((pd.to_datetime(stamps, utc=True) - _EPOCH).dt.total_seconds(), float)


def _iso(text: pd.Series, track_day: pd.Timestamp) -> pd.Series:
    """The track's date settles whether 01/02 is in January or February."""
    first = pd.to_numeric(text.str.extract(_DAY_MONTH)[0], errors="coerce")
    month_first = (first == track_day.month).sum() > (first == track_day.day).sum()
    return text.str.replace(_DAY_MONTH, r"\3-\1-\2" if month_first else r"\3-\2-\1", regex=True)


def _zone(columns: ForgivingColumns) -> dt.tzinfo:
    name = columns.table.timezone
    if name is None:
        raise InputError(
            f"The times in {columns.sheet.name} have no time zone, and a GPX track is in UTC. "
            f"Give the logger's, as in {setting('timezone', 'America/Guayaquil')} or "
            f"{setting('timezone', '-05:00')}."
        )
    offset = re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip())
    if offset:
        shift = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(-shift if offset[1] == "-" else shift)
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(
            f"{shorten(name)!r} is not a time zone. Give a name such as America/Guayaquil, "
            "or -05:00."
        ) from error
