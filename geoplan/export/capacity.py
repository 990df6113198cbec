"""Sentences and tables on capacity and on causes, for the terminal, the maps and the planner."""

from collections.abc import Mapping
from typing import Any

from geoplan.export.wording import percent
from geoplan.network.causes import Cause
from geoplan.notes import count, rate

_NOUNS = {"demand": "users", "buildings": "buildings", "premises": "premises"}
_MOST_CAUSES = 4


def capacity_line(summary: Mapping[Any, Any]) -> str:
    """Empty if no capacity was worked out."""
    capacity = summary.get("capacity")
    if not capacity:
        return ""
    line = (
        f"Of {capacity['total']:,.0f} {_NOUNS[capacity['of']]}, {capacity['in_reach']:,.0f} are in "
        f"reach, and {capacity['carried']:,.0f} of those can be carried in the busy hour"
    )
    if summary["take_up"]:
        line += f" if {percent(summary['take_up'])} subscribe"
    if capacity["overloaded"]:
        return f"{line}. Overloaded: {count(capacity['overloaded'], 'sector')}."
    return f"{line}."


def sensors_line(summary: Mapping[Any, Any]) -> str:
    gateways = [site for site in summary["sites"] if "sensors" in site]
    if not gateways:
        return ""
    heard = sum(site["sensors"] for site in gateways)
    lost = sum(site["sensors"] * site["packet_loss"] for site in gateways)
    return (
        f"Of {summary['sensors']:,} sensors, {heard:,.0f} are heard, and they lose "
        f"{percent(lost / heard if heard else 0)} of their packets to collisions."
    )


def load_rows(summary: Mapping[Any, Any]) -> list[list[str]]:
    """A header, and then a row for each sector, with the busiest first. Empty with no loads."""
    sectors = [site for site in summary["sites"] if "load" in site]
    if not sectors:
        return []
    rows = [["Site", "Subscribers", "Demand", "Capacity", "Load", "Each gets", ""]]
    for site in sorted(sectors, key=lambda site: -site["load"]):
        rows.append(
            [
                site["id"],
                f"{site['subscribers']:,.0f}",
                rate(site["demand_mbps"]),
                rate(site["capacity_mbps"]) if site["capacity_mbps"] else "",
                f"{site['load']:.0%}",
                rate(site["busy_hour_mbps"]) if site["busy_hour_mbps"] else "",
                "overloaded" if site["overloaded"] else "",
            ]
        )
    return rows


def gateway_rows(summary: Mapping[Any, Any]) -> list[list[str]]:
    """As `load_rows`, for LoRa."""
    gateways = [site for site in summary["sites"] if "sensors" in site]
    if not gateways:
        return []
    rows = [["Gateway", "Sensors", "Airtime", "Packets lost"]]
    for site in sorted(gateways, key=lambda site: -site["packet_loss"]):
        shares = [percent(site["airtime"]), percent(site["packet_loss"])]
        rows.append([site["id"], f"{site['sensors']:,.0f}", *shares])
    return rows


def capacity_data(summary: Mapping[Any, Any]) -> dict[str, Any]:
    """What `showCapacity` in headline.js needs. The panel has room for few columns."""
    sectors = [[row[0], row[1], row[4], row[5]] for row in load_rows(summary)]
    lines = [line for line in (capacity_line(summary), sensors_line(summary)) if line]
    return {"lines": lines, "tables": [rows for rows in (sectors, gateway_rows(summary)) if rows]}


def causes_line(amounts: Mapping[str, str]) -> str:
    """From the amount of each cause, by its key, with the commonest first."""
    parts = []
    for key, amount in list(amounts.items())[:_MOST_CAUSES]:
        label = Cause[key.upper()].label
        parts.append(f"{label[0].lower()}{label[1:]} ({amount})")
    return f"Why not served: {', '.join(parts)}." if parts else ""
