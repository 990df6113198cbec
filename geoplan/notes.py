"""The record of what a job defaulted, dropped or extrapolated."""

import inspect
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from geoplan.errors import GeoplanWarning

_PACKAGE = f"{Path(__file__).parent}{os.sep}"

SLIGHT_DB = 1.0
SEVERAL_DB = 3.0


class _Weighed(str):
    """A note that knows how far it could move a result. Anywhere else it is plain text."""

    impact_db: float


def impact_of(note: str) -> float:
    """In dB. A note that does not say is taken to matter."""
    return note.impact_db if isinstance(note, _Weighed) else SEVERAL_DB


def _weighed(text: str, impact_db: float) -> str:
    note = _Weighed(text)
    note.impact_db = impact_db
    return note


@dataclass
class Notes:
    """Plain sentences for the user, each kept once and in order."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False
    """Record warnings without raising them."""
    credits: list[str] = field(default_factory=list)
    """The notices that the licences of the scene's data ask for."""

    def credit(self, texts: Iterable[str]) -> None:
        self.credits = list(dict.fromkeys([*self.credits, *texts]))

    def assume(self, text: str, impact_db: float | None = None) -> None:
        """`impact_db` is roughly how far a wrong guess would move levels. It sets the order."""
        if text not in self.assumptions:
            self.assumptions.append(text if impact_db is None else _weighed(text, impact_db))

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            if not self.quiet:
                warnings.warn(text, GeoplanWarning, stacklevel=_callers_level())

    def add(self, other: "Notes") -> None:
        for text in other.assumptions:
            self.assume(text)
        for text in other.warnings:
            self.warn(text)
        self.credit(other.credits)

    def as_dict(self) -> dict[str, list[str]]:
        found = {"assumptions": list(self.assumptions), "warnings": list(self.warnings)}
        return found | ({"credits": list(self.credits)} if self.credits else {})


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside geoplan, for the function that asks."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    return level


def count(n: int, noun: str, plural: str | None = None) -> str:
    """
    >>> count(1, "tree"), count(1200, "tree")
    ('1 tree', '1,200 trees')
    """
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listing(items: Sequence[object], most: int = 5) -> str:
    """
    >>> listing(range(7), most=3)
    '0, 1, 2 and 4 more'
    """
    shown = ", ".join(shorten(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def shorten(value: object, most: int = 60) -> str:
    """A user's value on one line, short enough to quote in a message."""
    text = " ".join(str(value).split())
    return text if len(text) <= most else text[: most - 3] + "..."
