"""Sentences about results, shared by the terminal, the files and the maps."""

from typing import Any

from geoplan.notes import listing


def title(summary: dict[str, Any]) -> str:
    ids = [site["id"] for site in summary["sites"]]
    return f"Coverage of {listing(ids) if len(ids) <= 3 else f'{len(ids):,} sites'}"


def percent(share: float) -> str:
    """Never rounded to all or nothing.

    >>> percent(0.9997), percent(1), percent(0.0002), percent(0.456)
    ('>99.9%', '100%', '<0.1%', '45.6%')
    """
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def headline(summary: dict[str, Any]) -> str:
    return (
        f"{percent(summary['covered_share'])} of the area is at or above "
        f"{summary['threshold_dbm']:g} dBm ({summary['covered_km2']:.3g} of "
        f"{summary['area_km2']:.3g} km²)."
    )


def indoor_line(summary: dict[str, Any]) -> str:
    outdoor, indoor = summary["covered_share_outdoor"], summary["covered_share_indoor"]
    if outdoor is None or indoor is None:
        return ""
    return f"Outdoors {percent(outdoor)}, indoors {percent(indoor)}."


def site_line(site: dict[str, Any]) -> str:
    aim = "" if site["azimuth_deg"] is None else f", toward {site['azimuth_deg']:g}°"
    return (
        f"{site['frequency_mhz']:g} MHz, {site['height_m']:.3g} m high, "
        f"{site['eirp_dbm']:.3g} dBm EIRP{aim}; model {site['model']}"
    )


def duration(minutes: float) -> str:
    """
    >>> duration(42.4), duration(125)
    ('42 min', '2 h 05 min')
    """
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"


def route_title(summary: dict[str, Any]) -> str:
    return title(summary).replace("Coverage of", "Field route for", 1)


def stop_line(stop: Any) -> str:
    flag = f" It is {stop.flag}." if stop.flag else ""
    return (
        f"{stop.distance_m:.0f} m at {stop.azimuth_deg:.0f}° from {stop.site_id}. "
        f"Expect {stop.expected_class}, {stop.expected_dbm:.0f} dBm.{flag}"
    )


def walk_name(walk: Any, walks: int) -> str:
    who = f"Day {walk.day}, team {walk.team}" if walks > 1 else "Walk"
    return f"{who}: {walk.stops} stops, {walk.length_m / 1000:.1f} km, {duration(walk.minutes)}"
