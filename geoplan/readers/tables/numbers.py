"""Numbers and coordinates as people type them."""

import re
from dataclasses import dataclass

from geoplan.errors import InputError
from geoplan.notes import shorten

BLANKS = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null", "s/d", "<na>"})
UNCOMPUTED = "=(no value)"
"""Stands in a cell for a formula whose result the workbook does not hold."""

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\u2014": "-", "\u2010": "-", "\u2011": "-", "\u200b": "", "\ufeff": ""}
    | {"\uff0e": ".", "\uff0d": "-"}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
)
_NUMBER = re.compile(r"([+-]?) ?([\d.,](?:[\d.,' ]*\d)?[.,]?)([eE][+-]?\d{1,3})? ?([^\W\d_]*|°)")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d{1,3}(?:[.,]\d*)?)"
_GAP = r"[°ºdm'′’:\s]+"
_DMS = re.compile(
    rf"([NSEWO+-]?)\s*{_PART}(?:{_GAP}{_PART})?(?:{_GAP}{_PART})?[°º'′’\"″”\s]*([NSEWO]?)",
    re.IGNORECASE,
)


class Unreadable(ValueError):
    """Why a cell cannot be read. The caller adds the file and row."""


class Ambiguous(Unreadable):
    """The cell has two meanings, so the whole column is in doubt."""


@dataclass(frozen=True)
class Written:
    """A number whose meaning may still depend on the file's decimal mark."""

    sign: str
    digits: str
    exponent: str
    unit: str

    @property
    def shows_mark(self) -> str | None:
        """The decimal mark that this number proves, if any. 1,234 proves nothing."""
        marks = [char for char in self.digits if char in ".,"]
        if not marks or (_EITHER.fullmatch(self.digits) and not self.exponent):
            return None
        if len(marks) > 1 and len(set(marks)) == 1:
            return "," if marks[0] == "." else "."
        return marks[-1]

    def value(self, file_mark: str | None) -> float:
        mark = self.shows_mark or file_mark
        if mark is None and not self.digits.isdecimal() and _EITHER.fullmatch(self.digits):
            raise Ambiguous(
                "could hold a decimal mark or a thousands mark. Write it without a thousands "
                "mark, or with other than three decimals"
            )
        whole, _, fraction = self.digits.partition(mark or ".")
        groups = re.split(r"[.,' ]", whole)
        try:
            if len(groups) > 1 and (any(len(g) != 3 for g in groups[1:]) or len(groups[0]) > 3):
                raise ValueError
            return float(f"{self.sign}{''.join(groups)}.{fraction}{self.exponent}")
        except ValueError:
            raise Unreadable("is not a number") from None


def tidy(cell: str) -> str:
    # A leading apostrophe is how a spreadsheet marks text.
    return cell.translate(_TIDY).strip().removeprefix("'")


def split_number(cell: str) -> Written:
    """
    >>> split_number("−2,5 km").value(None)
    -2.5
    """
    text = re.sub(r"(?:['′’]|ft\.)$", "ft", tidy(cell))
    found = _NUMBER.fullmatch(text) if len(cell) < 100 else None
    if not found:
        raise Unreadable("is not a number")
    sign, digits, exponent, unit = found.groups("")
    return Written(sign, digits, exponent, "deg" if unit in ("°", "º") else unit.lower())


def parse_degrees(cell: str, hemispheres: str) -> float:
    """Decimal degrees or degrees-minutes-seconds. `hemispheres` is "NS" or "EWO" (O: oeste).

    >>> parse_degrees("79°00'18\\" O", "EWO")
    -79.005
    """
    text = tidy(cell)
    found = _DMS.fullmatch(text) if len(text) < 100 else None
    if not found:
        written = split_number(text)
        if written.unit not in ("", "deg"):
            raise Unreadable("is not a coordinate")
        return written.value(written.shows_mark)
    before, *parts, after = (part.upper() for part in found.groups(""))
    values = [float(part.replace(",", ".")) for part in parts if part]
    if any(v >= 60 for v in values[1:]) or any(v % 1 for v in values[:-1]):
        raise Unreadable("is not in degrees, minutes and seconds")
    letters = (before + after).strip("+-")
    if len(letters) > 1 or (before == "-" and letters in ("N", "E")):
        raise Unreadable("names two hemispheres")
    if letters and letters not in hemispheres:
        raise Unreadable("names the other axis. Latitude and longitude may be swapped")
    degrees = sum(value / 60**k for k, value in enumerate(values))
    return -degrees if before == "-" or letters in ("S", "W", "O") else degrees


def parse_position(text: str, flag: str) -> tuple[float, float]:
    """Latitude and longitude from a flag's value."""
    try:
        lat, lon = text.split(";" if ";" in text else ",")
        return parse_degrees(lat, "NS"), parse_degrees(lon, "EWO")
    except ValueError:
        raise InputError(
            f"{flag} {shorten(text)!r} is not LAT,LON. Write it as in {flag} -2.8974,-79.0044."
        ) from None
