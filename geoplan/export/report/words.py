"""Figures and settings in a client's words."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd

from geoplan.export.wording import km2, rate
from geoplan.network.target import DEFAULT_RADIUS_M

_TECHNOLOGIES = {"lte": "4G", "nr": "5G", "wifi": "Wi-Fi", "lora": "LoRa"}


def area(size_km2: float) -> str:
    """
    >>> area(0.4567), area(0.00004), area(0)
    ('0.457 km²', '40 m²', '0 km²')
    """
    return f"{size_km2 * 1e6:,.0f} m²" if 0 < size_km2 < 0.001 else f"{km2(size_km2)} km²"


def money(amount: float, currency: str, *, cents: bool = False) -> str:
    """
    >>> money(1200, "USD"), money(99.5, "$"), money(7, "")
    ('USD 1,200', '$99.50', '7')
    """
    figure = f"{amount:,.2f}" if cents or round(amount, 2) % 1 else f"{amount:,.0f}"
    return f"{currency}{' ' * currency[-1:].isalnum()}{figure}"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def noun(premises: gpd.GeoDataFrame) -> tuple[str, str]:
    points = (premises.geom_type == "Point").all()
    return ("address", "addresses") if points else ("building", "buildings")


def premises_place(options: Mapping[str, Any]) -> str:
    if options.get("addresses") is not None:
        return "every address on the list"
    if options.get("area") is not None:
        return "every mapped building in the target area"
    return (
        f"every mapped building within {options.get('radius_m', DEFAULT_RADIUS_M):,g} m of a mast"
    )


def radio(site: Mapping[str, Any]) -> str:
    mhz = site["frequency_mhz"]
    band = f"{mhz:.0f} MHz" if mhz < 1000 else f"{mhz / 1000:.3g} GHz"
    kind = _TECHNOLOGIES.get(site["technology"])
    return f"{kind} at {band}" if kind else band


def requirement(said: Mapping[Any, Any]) -> str:
    """What a place must get, from the summary of a map or of premises."""
    asked = {"download": said["min_downlink_mbps"], "upload": said["min_uplink_mbps"]}
    rsrp_dbm = said["threshold_dbm"] if said["level"] == "RSRP" else said["rsrp_threshold_dbm"]
    rates = [f"{rate(mbps)} of {way}" for way, mbps in asked.items() if mbps]
    if rates:
        need = f"at least {' and '.join(rates)}"
    elif len({site.get("threshold_dbm") for site in said["sites"]}) > 1:
        need = "the signal that its mast’s kind of radio needs"
    elif rsrp_dbm:
        need = f"a signal of {rsrp_dbm:.0f} dBm or more, as a phone shows it".replace("-", "−")
    else:
        need = f"a signal of {said['threshold_dbm']:g} dBm or more".replace("-", "−")
    if said["reliability"] == 0.5:
        return need
    return f"{need}, with a chance of at least {100 * said['reliability']:g}%"
