"""Figures and settings in a client's words."""

from collections.abc import Iterable, Mapping
from typing import Any

from geoplan.export.wording import km2
from geoplan.notes import note
from geoplan.radio.service import Service


def area(size_km2: float) -> str:
    """
    >>> area(0.4567), area(0.00004), area(0)
    ('0.457 km²', '40 m²', '0 km²')
    """
    return f"{size_km2 * 1e6:,.0f} m²" if 0 < size_km2 < 0.001 else f"{km2(size_km2)} km²"


def money(amount: float, currency: str = "", *, cents: bool = False) -> str:
    """
    >>> money(1200, "USD"), money(99.5, "$"), money(7)
    ('USD 1,200', '$99.50', '7')
    """
    has_cents = cents or round(amount, 2) % 1 != 0
    figure = f"{amount:,.2f}" if has_cents else f"{amount:,.0f}"
    if currency[-1:].isalnum():
        return f"{currency} {figure}"
    return f"{currency}{figure}"


def listed(items: Iterable[str]) -> str:
    """
    >>> listed("abc"), listed("a")
    ('a, b and c', 'a')
    """
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def bearing(azimuth_deg: float) -> str:
    return f"{round(azimuth_deg) % 360}°"


def css_string(text: str) -> str:
    """With every character escaped, so that none can end the string or the style sheet."""
    return "".join(f"\\{ord(char):06x}" for char in text)


def radio(technology: str | None, frequency_mhz: float) -> str:
    """
    >>> radio("nr", 3600), radio(None, 915)
    ('5G at 3.6 GHz', '915 MHz')
    """
    band = f"{frequency_mhz:.0f} MHz" if frequency_mhz < 1000 else f"{frequency_mhz / 1000:.3g} GHz"
    if technology is None:
        return band
    return f"{note(f'technology-{technology}').for_client()} at {band}"


def rule(summary: Mapping[Any, Any]) -> str:
    """What a place must get, from the summary of a map or of premises."""
    described = Service.from_summary(summary).describe()
    assert described is not None
    return str(described.for_client())


FILTERS = {
    "area": area,
    "bearing": bearing,
    "css_string": css_string,
    "listed": listed,
    "money": money,
}
