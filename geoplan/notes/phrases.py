"""Counts, lists and quotations inside a sentence."""

from collections.abc import Sequence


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


def rate(mbps: float) -> str:
    """
    >>> rate(25), rate(0.00547), rate(1201.4), rate(0)
    ('25 Mbit/s', '5.47 kbit/s', '1,201 Mbit/s', '0 Mbit/s')
    """
    if 0 < mbps < 0.1:
        value = 1000 * mbps
        unit = "kbit/s"
    else:
        value = mbps
        unit = "Mbit/s"
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def comma_separated(text: str) -> list[str]:
    """
    >>> comma_separated("1, 6,,11")
    ['1', '6', '11']
    """
    return [part.strip() for part in text.split(",") if part.strip()]
