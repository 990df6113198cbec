"""Finding a table's header, which may lie under titles and take several rows."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from geoplan.errors import InputError
from geoplan.notes import listing
from geoplan.readers.tables.fields import UNIT_WORDS, words

HEADER_WITHIN_ROWS = 60

HeaderScore = Callable[[Sequence[str]], int]
"""How many cells of a row look like known headers."""

_VALUE = re.compile(r"[NSEW]?[-+−]? ?\d[\d\s.,:°º'′\"″+-]*[NSEWO]?")


class NoHeader(InputError):
    """The first row of the table holds values."""


def find_header(head: list[list[str]], name: str, score: HeaderScore) -> tuple[list[str], int, int]:
    """The names of the columns, the main row that gave them, and the first row below them all."""
    merits = list(map(score, head))
    if not any(merits):  # then the first row that is no title
        merits = [min(sum(bool(cell.strip()) for cell in row), 2) for row in head]
    main = merits.index(max(merits))
    header = [cell.strip() for cell in head[main]]
    values = [cell for cell in header if _VALUE.fullmatch(cell)]
    if len(values) >= 2 and not score([cell for cell in header if cell not in values]):
        raise NoHeader(
            f"{name} has no header row: it starts with the values {listing(values, 3)}. "
            "Add a first row that names the columns, such as id, lat, lon."
        )
    if main and _is_words(head[main - 1]):
        joined = _joined(head[main - 1], header, score)
        if score(joined) > score(header):
            header = joined
    end = main + 1
    while end < min(main + 3, len(head)) and _is_words(head[end]):
        below = [cell.strip() for cell in head[end]]
        joined = _joined(header, below, score)
        repeats = any(a == b != "" for a, b in zip(header, below, strict=False))
        if score(joined) + (repeats or any(map(_is_unit, below))) <= score(header):
            break
        header = joined
        end += 1
    while not header[-1]:
        header.pop()
    return header, main, end


def _is_words(row: list[str]) -> bool:
    return not row[0].startswith("#") and not any(re.match(r"\W*\d", cell) for cell in row)


def _is_unit(cell: str) -> bool:
    return "".join(words(cell)) in UNIT_WORDS or cell.strip("()[] ") in ("°", "º")


def _joined(upper: list[str], lower: list[str], score: HeaderScore) -> list[str]:
    names = []
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        both = f"{above} {below}"
        if not (above and words(below)) or above == below:
            names.append(above or below)
        elif _is_unit(below):
            names.append(f"{above} ({below.strip('()[]')})")
        else:
            names.append(below if score([below]) and not score([both]) else both)
    return names
