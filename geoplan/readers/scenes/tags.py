"""Attributes of features as mappers write them."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, Notes, listing, shorten
from geoplan.readers.scenes.layers import Layer
from geoplan.readers.scenes.raster_tiles import UNITS
from geoplan.readers.tables.fields import FOOT_M, LENGTH, words
from geoplan.readers.tables.numbers import tidy
from geoplan.settings.terms import term

_VALUE = r"(\d+(?:[.,]\d*)?|\.\d+)"
_FEET = re.compile(rf"{_VALUE} ?['′’](?: ?{_VALUE} ?(?:\"|″|''))?")
_LENGTH = re.compile(rf"{_VALUE} ?([a-z]*)\.?")
_NO_VALUE = re.compile(r"(-1|-9{2,})([.,]0*)?|")
_HEIGHTS = ("height", "height_m", "altura", "altura_m")
_NOT_HEIGHTS = re.compile(r"(^|_)f?id$|^(lat|lon)|^(osm|layer|level|confidence|area)|^min_", re.I)


class HeightAttribute(NamedTuple):
    name: str | None = None
    """None for the usual names."""
    unit: str | None = None
    """Of values that state none: a key of `UNITS`."""
    option: str = "height_attribute"


USUAL_HEIGHT = HeightAttribute()


def parse_length(text: str, unit_m: float = 1.0) -> float:
    """Metres; the largest of a list or range; NaN if unreadable. A bare number is in `unit_m`.

    >>> [round(parse_length(text), 2) for text in ("12 m", "12,5", "40'", "3;4", "tall")]
    [12.0, 12.5, 12.19, 4.0, nan]
    """
    plain = tidy(text[:100]).lower().lstrip("~")
    parts = re.split(r";|(?<=\d) ?-", plain)
    return float(np.max([_one_length(part.strip(), unit_m) for part in parts]))


def _one_length(text: str, unit_m: float) -> float:
    def number(digits: str | None) -> float:
        return float((digits or "0").replace(",", "."))

    feet = _FEET.fullmatch(text)
    if feet:
        return (number(feet[1]) + number(feet[2]) / 12) * FOOT_M
    found = _LENGTH.fullmatch(text)
    if not found or (found[2] or "m") not in LENGTH:
        return np.nan
    value = number(found[1])
    return float(LENGTH[found[2]](np.array(value))) if found[2] else value * unit_m


def columns_named(features: pd.DataFrame, *names: str) -> list[pd.Series]:
    """Those columns that exist, in the order asked, whatever their case or punctuation."""
    plain = {"".join(words(column)): column for column in reversed(features.columns)}
    keys = ("".join(words(name)) for name in names)
    return [features[plain[key]] for key in keys if key in plain]


def tag(features: pd.DataFrame, *names: str) -> pd.Series:
    """Lower-case text of the first of these columns that has any; empty where none has."""
    text = pd.Series("", index=features.index, dtype=object)
    for column in reversed(columns_named(features, *names)):
        values = column.astype(object).where(column.notna(), "").map(lambda v: str(v).strip())
        text = values.where(values != "", text).astype(object)
    return text.map(str.lower).astype(object)


def size(
    features: pd.DataFrame, names: tuple[str, ...], most: float, unit_m: float = 1.0
) -> tuple[Floats, int]:
    """A positive size for each feature, or NaN; and how many were given but are unusable."""
    codes, distinct = pd.factorize(tag(features, *names))
    values = np.array([parse_length(text, unit_m) for text in distinct], dtype=float)[codes]
    usable = (values > 0) & (values <= most)
    given = np.array([not _NO_VALUE.fullmatch(text) for text in distinct], dtype=bool)[codes]
    return np.where(usable, values, np.nan), int(np.sum(given & ~usable))


def heights(
    layer: Layer, most_m: float, attribute: HeightAttribute, notes: Notes
) -> tuple[Floats, int]:
    features = layer.features
    name, unit, option = attribute
    if name is None:
        metres, bad = size(features, _HEIGHTS, most_m, UNITS[unit or "m"])
        feet, bad_feet = size(features, ("height_ft",), most_m, FOOT_M)
        return np.where(np.isnan(metres), feet, metres), bad + bad_feet
    if not columns_named(features, name):
        present = [column for column in features.columns if column != "geometry"]
        raise InputError(
            f"{layer.name} has no attribute {shorten(name)!r} ({term(option)}). "
            f"It has {listing(present, 20) or 'none'}."
        )
    unit = unit or ("ft" if {"ft", "feet", "pies"} & set(words(name)) else "m")
    notes.assume(
        "height-attribute", impact_db=SLIGHT_DB, file=layer.name, attribute=name, unit=unit
    )
    return size(features, (name,), most_m, UNITS[unit])


def numeric_attributes(features: pd.DataFrame) -> str:
    """Those that might be a height, as text."""
    sample = features.head(200)
    return listing(
        [
            name
            for name in sample.columns
            if name != "geometry"
            and not _NOT_HEIGHTS.search(str(name))
            and np.isfinite(size(sample, (str(name),), 3000)[0]).any()
        ],
        10,
    )
