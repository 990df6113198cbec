"""Noticing a column that tells transmitters apart, from the levels alone."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc, stdtr

from geoplan._types import Floats
from geoplan.notes import shorten
from geoplan.readers.tables.fields import words
from geoplan.readers.tables.sheet import Sheet

# These follow the level, so at one place they sort its fades from its peaks.
_FOLLOWS_LEVEL = re.compile(
    r"snr|sinr|rsrq|rsrp|rssi|rscp|cqi|ecio|ecno|qual|calidad|\basu\b|bars|\bsf\b|spreading|mcs"
    r"|rate\b|mbps|kbps|throughput|percent|signal|level|nivel|noise|\bdbm?\b|colou?r|expected"
)
_MOST_VALUES_COMPARED = 8
_FEWEST_PLACES = 4
_LEAST_SHARED = 0.25
_OFFSET_DB = 6.0
_WIDE_DB = 10.0
# Two unaveraged Rayleigh fades are that wide apart 18% of the time.
_WIDE_BY_FADING = 0.2
_BY_CHANCE = 1e-5  # small, since many columns and pairs of values are tried


def find_split(
    sheet: Sheet, headers: Sequence[Any], places: pd.DataFrame, level_db: Floats
) -> tuple[Any, str] | None:
    """A column whose values have different levels at the same places, and a sentence about it.

    Rows that are equal in `places` should read alike. Rows with no level are passed over.
    """
    rows = np.flatnonzero(~np.isnan(level_db))
    keys = places.iloc[rows]
    place = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    if np.sum(np.bincount(place) > 1) < _FEWEST_PLACES:
        return None
    for header in headers:
        if _FOLLOWS_LEVEL.search(" ".join(words(header))):
            continue
        codes, values = pd.factorize(
            sheet.cells[header].iloc[rows].astype(object).fillna("").astype(str)
        )
        if not 2 <= len(values) <= len(rows) / 3:
            continue
        table = pd.DataFrame({"place": place, "value": codes, "level": level_db[rows]})
        if _is_measurement(values, table):
            continue
        common = table.value.value_counts().index[:_MOST_VALUES_COMPARED]
        groups = {k: table[table.value == k] for k in common if values[k].strip()}
        means = {k: own.groupby("place")["level"].mean() for k, own in groups.items()}
        for a, b in combinations(groups, 2):
            apart_db = (means[a] - means[b]).dropna()
            shared = len(apart_db) >= _LEAST_SHARED * min(len(means[a]), len(means[b]))
            if shared and _differ(apart_db) and not _are_bands(groups[a].level, groups[b].level):
                return header, (
                    f"{sheet.name}: at the same {len(apart_db):,} places, rows whose {header!r} is "
                    f"{shorten(values[a])!r} and {shorten(values[b])!r} differ by "
                    f"{apart_db.abs().median():.0f} dB, so they may be of different transmitters."
                )
    return None


def _differ(apart_db: pd.Series) -> bool:
    """By a steady offset, as on one mast, or by wide gaps either way, as from two."""
    n = len(apart_db)
    offset_db = abs(apart_db.mean())
    if n < _FEWEST_PLACES:
        return False
    wide = np.mean(apart_db.abs() >= _WIDE_DB)
    steady = stdtr(n - 1, -offset_db / max(apart_db.sem(), 1e-9))
    return bool(
        (offset_db >= _OFFSET_DB and steady < _BY_CHANCE)
        or (apart_db.abs().min() >= 2 * _WIDE_DB)
        or (
            wide >= 2 * _WIDE_BY_FADING
            and bdtrc(round(wide * n) - 1, n, _WIDE_BY_FADING) < _BY_CHANCE
        )
    )


def _is_measurement(values: Any, table: pd.DataFrame) -> bool:
    """Many numbers that rise or fall with the level are a measure of it, and no names."""
    numbers = pd.Series(pd.to_numeric(values, errors="coerce")).to_numpy(float)[table.value]
    if len(np.unique(numbers[np.isfinite(numbers)])) <= 4 or table.level.nunique() < 2:
        return False
    return bool(abs(pd.Series(numbers).rank().corr(table.level.rank())) > 0.7)


def _are_bands(one: pd.Series, other: pd.Series) -> bool:
    """Whether one range of levels ends where the other starts, as those of "good" and "poor" do."""
    gap_db = max(one.min() - other.max(), other.min() - one.max())
    return bool(0 <= gap_db <= 1)
