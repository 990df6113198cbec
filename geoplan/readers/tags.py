"""Attributes of features as mappers write them."""

import re

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.readers.fields import FOOT_M, LENGTH, words
from geoplan.readers.numbers import tidy

_VALUE = r"(\d+(?:[.,]\d*)?|\.\d+)"
_FEET = re.compile(rf"{_VALUE} ?['′’](?: ?{_VALUE} ?(?:\"|″|''))?")
_LENGTH = re.compile(rf"{_VALUE} ?([a-z]*)\.?")


def parse_length(text: str) -> float:
    """Metres; the largest of a list or range; NaN if unreadable.

    >>> [round(parse_length(text), 2) for text in ("12 m", "12,5", "40'", "3;4", "tall")]
    [12.0, 12.5, 12.19, 4.0, nan]
    """
    plain = tidy(text[:100]).lower().lstrip("~")
    return float(np.max([_one_length(part.strip()) for part in re.split(r";|(?<=\d) ?-", plain)]))


def _one_length(text: str) -> float:
    def number(digits: str | None) -> float:
        return float((digits or "0").replace(",", "."))

    if feet := _FEET.fullmatch(text):
        return (number(feet[1]) + number(feet[2]) / 12) * FOOT_M
    found = _LENGTH.fullmatch(text)
    if not found or (found[2] or "m") not in LENGTH:
        return np.nan
    return float(LENGTH[found[2] or "m"](np.array(number(found[1]))))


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


def size(features: pd.DataFrame, names: tuple[str, ...], most: float) -> tuple[Floats, int]:
    """A positive size for each feature, or NaN; and how many were given but are unusable."""
    codes, distinct = pd.factorize(tag(features, *names))
    values = np.array([parse_length(text) for text in distinct], dtype=float)[codes]
    usable = (values > 0) & (values <= most)
    given = np.asarray(distinct != "", dtype=bool)[codes]
    return np.where(usable, values, np.nan), int(np.sum(given & ~usable))


def heights(features: pd.DataFrame, most_m: float) -> tuple[Floats, int]:
    metres, bad = size(features, ("height", "height_m", "altura", "altura_m"), most_m)
    feet, bad_feet = size(features, ("height_ft",), most_m / FOOT_M)
    return np.where(np.isnan(metres), feet * FOOT_M, metres), bad + bad_feet
