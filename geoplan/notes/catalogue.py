"""The wordings of every note, from the TOML files in `en/`, and filling in their fields.

A wording is a format string, with these additions:

    {rows:# row|# rows}   a number with its noun: "1 row", "1,200 rows"
    {names:list 3}        the first 3 of a list, and how many more there are; 5 with no number
    {names:join; }        all of a list, with what follows "join" between them
    {name:short 100}      a user's text on one line, cut to 100 characters; 60 with no number
    {name:quoted}         the same in quotes
    {level:minus .0f}     a number with a printer's minus sign
    {mbps:rate}           a data rate with its unit
    {@dem_unit}           a setting, as the reader would name it
    {@dem_unit=unit}      that setting with the value of the field `unit`
    {option:setting}      the setting whose key is in that field
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from string import Formatter
from typing import Any

from geoplan.notes.phrases import listing, rate, shorten
from geoplan.settings.terms import setting, term


@dataclass(frozen=True)
class Wordings:
    text: str
    """For the terminal and Python, each of which sees its own names for settings."""
    planner: str | None = None
    """Where the planner's user needs other advice."""
    client: str | None = None
    """For the report. It names no setting, file or column."""
    counts_its_area: bool = False
    """Two jobs that load different parts of one scene give this same note with other counts."""


@cache
def catalogue() -> dict[str, Wordings]:
    """By code."""
    wordings = {}
    for file in (resources.files("geoplan.notes") / "en").iterdir():
        for code, entry in tomllib.loads(file.read_text("utf-8")).items():
            wordings[code] = Wordings(**entry)
    return wordings


def fill(wording: str, fields: Mapping[str, Any]) -> str:
    """
    >>> fill("{n:# row|# rows} of {ids:list 2} ({@crs}).", {"n": 1200, "ids": ["a", "b", "c"]})
    '1,200 rows of a, b and 1 more (Table(crs=)).'
    """
    parts = []
    for literal, name, spec, conversion in Formatter().parse(wording):
        parts.append(literal)
        if name is None:
            continue
        if name.startswith("@"):
            key, _, value_field = name.removeprefix("@").partition("=")
            parts.append(setting(key, fields[value_field]) if value_field else term(key))
        elif conversion:
            parts.append(repr(fields[name]))
        else:
            parts.append(_formatted(fields[name], spec or ""))
    return "".join(parts)


def _formatted(value: Any, spec: str) -> str:
    if "|" in spec:
        singular, plural = spec.split("|")
        return (singular if value == 1 else plural).replace("#", f"{value:,}")
    if spec.startswith("join"):
        return spec.removeprefix("join").join(map(str, value))
    if spec.startswith("list"):
        return listing(value, *map(int, spec.split()[1:]))
    if spec.startswith("short"):
        return shorten(value, *map(int, spec.split()[1:]))
    if spec.startswith("minus "):
        return format(value, spec.removeprefix("minus ")).replace("-", "−")
    if spec == "rate":
        return rate(value)
    if spec == "setting":
        return term(value)
    if spec == "quoted":
        return repr(shorten(value))
    return format(value, spec)
