"""The record of what a job defaulted, dropped or extrapolated."""

import inspect
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoplan.errors import GeoplanWarning
from geoplan.notes.coded import Note, note

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"

SLIGHT_DB = 1.0
SEVERAL_DB = 3.0


def impact_of(text: str) -> float:
    """In dB. A note that does not say is taken to matter."""
    if isinstance(text, Note) and text.impact_db is not None:
        return text.impact_db
    return SEVERAL_DB


@dataclass
class Notes:
    """A job's notes, each kept once and in order."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False
    """Record warnings without raising them."""
    credits: list[str] = field(default_factory=list)
    """The notices that the licences of the scene's data ask for."""

    def credit(self, texts: Iterable[str]) -> None:
        self.credits = list(dict.fromkeys([*self.credits, *texts]))

    def assume(self, code: str, /, impact_db: float | None = None, **fields: Any) -> None:
        """`impact_db` is roughly how far a wrong guess would move levels. It sets the order."""
        assumption = note(code, **fields)
        assumption.impact_db = impact_db
        self.add_assumption(assumption)

    def warn(self, code: str, /, **fields: Any) -> None:
        self.add_warning(note(code, **fields))

    def add_assumption(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def add_warning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            if not self.quiet:
                warnings.warn(text, GeoplanWarning, stacklevel=_callers_level())

    def add(self, other: "Notes") -> None:
        for text in other.assumptions:
            self.add_assumption(text)
        for text in other.warnings:
            self.add_warning(text)
        self.credit(other.credits)

    def as_dict(self) -> dict[str, list[str]]:
        lists = {"assumptions": list(self.assumptions), "warnings": list(self.warnings)}
        if self.credits:
            lists["credits"] = list(self.credits)
        return lists


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside geoplan, for the function that asks."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    return level
