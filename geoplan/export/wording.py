"""Sentences about results, shared by the terminal, the files and the maps."""

import math
from collections.abc import Mapping
from typing import Any

from geoplan.notes import count, listing
from geoplan.notes.phrases import rate
from geoplan.radio.service import Service


def sites_phrase(summary: Mapping[Any, Any]) -> str:
    ids = [site["id"] for site in summary["sites"]]
    masts = len({site["mast_id"] for site in summary["sites"]})
    if len(ids) <= 3:
        return listing(ids)
    if masts == len(ids):
        return f"{masts:,} sites"
    return f"{count(masts, 'mast')}, {len(ids):,} antennas"


def title(summary: dict[str, Any]) -> str:
    return f"Coverage of {sites_phrase(summary)}"


def percent(share: float) -> str:
    """Never rounded to all or nothing.

    >>> percent(0.9997), percent(1), percent(0.0002), percent(0.456)
    ('>99.9%', '100%', '<0.1%', '45.6%')
    """
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def uptime(availability: float) -> str:
    """Rounded down, as a promise should be.

    >>> uptime(0.999989), uptime(0.99999), uptime(0.97)
    ('99.998%', '99.999%', '97%')
    """
    return f"{math.floor(availability * 1e5 + 1e-4) / 1000:g}%"


def km2(area: float) -> str:
    return f"{area:,.0f}" if area >= 100 else f"{area:.3g}"


def promise(summary: dict[str, Any]) -> str:
    return str(Service.from_summary(summary).describe())


def rates_line(summary: dict[str, Any]) -> str:
    down = summary.get("median_downlink_mbps")
    up = summary.get("median_uplink_mbps")
    if down is None:
        return ""
    return f"The median rate is {rate(down)} down{'' if up is None else f' and {rate(up)} up'}."


def service_rows(link: Any) -> list[list[str]]:
    """The lines of a link's budget that follow its received power."""
    rows = [] if link.rsrp_dbm is None else [["RSRP", f"{link.rsrp_dbm:+.1f} dBm"]]
    if link.fade_margin_db or link.sinr_db is not None:
        rows.append(["Fade margin", f"{link.fade_margin_db:.1f} dB "])
    for way, ratio, db, mbps in (
        ("Downlink", "SINR", link.sinr_db, link.downlink_mbps),
        ("Uplink", "SINR", link.uplink_snr_db, link.uplink_mbps),
    ):
        if db is not None and mbps is not None:
            rows += [[f"{way} {ratio}", f"{db:+.1f} dB "], [f"{way} rate", rate(mbps)]]
    if link.airtime_share is not None and link.airtime_share < 1:
        rows.append(["Share of the airtime", percent(link.airtime_share)])
    if link.gateways is not None:
        rows.append(["Gateways that hear it", str(link.gateways)])
    if link.uplink_limited:
        rows.append(["The limit", "the uplink"])
    return rows


def clearance(radii: float) -> str:
    """
    >>> clearance(0.45)
    '45% of the first Fresnel zone is clear, and 60% is needed for no loss'
    """
    if radii < 0:
        return "An obstacle blocks the straight path"
    if radii >= 1:
        return "The first Fresnel zone is fully clear"
    enough = "which is enough" if radii >= 0.6 else "and 60% is needed for no loss"
    return f"{math.floor(100 * radii)}% of the first Fresnel zone is clear, {enough}"


def obstacle_lines(link: Any) -> list[str]:
    first = f"{clearance(link.fresnel_clearance)}."
    if link.diffraction_db >= 0.05:
        first += f" The knife-edge diffraction loss is {link.diffraction_db:.1f} dB."
    crossed = []
    if link.buildings_crossed:
        buildings = count(int(link.buildings_crossed), "building")
        crossed.append(f"{buildings} ({link.building_depth_m:.1f} m inside)")
    if link.foliage_depth_m:
        crossed.append(f"{link.foliage_depth_m:.1f} m of foliage")
    return [first, *([f"The straight path crosses {' and '.join(crossed)}."] if crossed else [])]


def path_name(path: dict[str, Any]) -> str:
    """Of an entry of `Link.paths`."""
    if path["way"] == "reflected":
        if path["length_m"] is None:
            return "Other reflections"
        return f"Reflected by {count(path['reflections'], 'wall')}"
    return "Scattered by clutter" if path["way"] == "scatter" else str(path["way"]).capitalize()


def path_rows(link: Any) -> list[list[str]]:
    rows = [["Path", "Level", "Length", "Leaves toward", "Arrives from"]]
    for path in link.paths:
        row = [path_name(path), f"{path['rx_dbm']:.1f} dBm", "", "", ""]
        if path["length_m"] is not None:
            ends = (f"{round(path[end]) % 360}°" for end in ("departure_deg", "arrival_deg"))
            row[2:] = f"{path['length_m']:,.0f} m", *ends
        rows.append(row)
    return rows


def headline(summary: dict[str, Any]) -> str:
    return (
        f"{percent(summary['covered_share'])} of the area {promise(summary)} "
        f"({km2(summary['covered_km2'])} of {km2(summary['area_km2'])} km²)."
    )


def demand_line(summary: dict[str, Any]) -> str:
    demand = summary["demand"]
    if demand is None:
        return ""
    share = percent(demand["covered_share"])
    return f"Of the demand, {share} is covered. {indoor_line(demand)}".strip()


def indoor_line(summary: dict[str, Any]) -> str:
    outdoor = summary["covered_share_outdoor"]
    indoor = summary["covered_share_indoor"]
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
    return f"Field route for {sites_phrase(summary)}"


def stop_line(stop: Any) -> str:
    flag = f" It is {stop.flag}." if stop.flag else ""
    rsrp_dbm = getattr(stop, "expected_rsrp_dbm", math.nan)
    level = f"{stop.expected_dbm:.0f}" if math.isnan(rsrp_dbm) else f"RSRP {rsrp_dbm:.0f}"
    return (
        f"{stop.distance_m:.0f} m at {round(stop.azimuth_deg) % 360}° from {stop.site_id}. "
        f"Expect {stop.expected_class}, {level} dBm.{flag}"
    )


def walk_name(walk: Any, walks: int) -> str:
    who = f"Day {walk.day}, team {walk.team}" if walks > 1 else "Walk"
    return f"{who}: {walk.stops} stops, {walk.length_m / 1000:.1f} km, {duration(walk.minutes)}"


def placement_headline(summary: dict[str, Any]) -> str:
    cost = "" if summary["cost"] is None else f", costing {summary['cost']:,.10g}"
    verb = "are served" if summary["of"] == "premises" else "is covered"
    return (
        f"{percent(summary['covered_share'])} of the {summary['of']} {verb}, with "
        f"{count(summary['new_sites'], 'new site')} from "
        f"{count(summary['candidates'], 'candidate')}{cost}."
    )


def gap_line(summary: dict[str, Any]) -> str:
    if summary.get("added_for_load"):
        added = count(
            summary["added_for_load"], "site or set of sectors", "sites or sets of sectors"
        )
        return f"The traffic needed {added} more than the coverage did."
    bound = summary["bound"]
    none = "No plan from these candidates"
    if summary["tuning"]:
        none = "Without tuning, no plan from these candidates"
    if summary["of"] == "premises":
        none = f"For the middles of the roofs, {none[0].lower()}{none[1:]}"
    if not summary["gap"]:
        return f"{none} is better, as tested on {summary['places']:,} places."
    if summary["goal"]["target"] is None:
        limit = f"cover more than {percent(bound)} (as tested on {summary['places']:,} places)"
    elif summary["cost"] is None:
        limit = f"do that with fewer than {bound:g} sites"
    else:
        limit = f"do that for less than {bound:,.6g}"
    if summary["for_rate"]:
        return f"{none} can {limit}, even with no interference."
    return f"{none} can {limit}: a gap of {percent(summary['gap'])}."


def tuning_line(summary: dict[str, Any]) -> str:
    tuned = summary["tuning"]
    if not tuned:
        return ""
    shares = [percent(tuned[f"covered_share_{when}"]) for when in ("before", "after")]
    gain = f", and coverage from {shares[0]} to {shares[1]}" if shares[0] != shares[1] else ""
    return (
        f"Tuning {count(tuned['antennas'], 'antenna')} took the median SINR from "
        f"{tuned['median_sinr_db_before']:g} to {tuned['median_sinr_db_after']:g} dB{gain}, on "
        f"{count(summary['places'], 'place')}."
    )


def channel_lines(summary: dict[str, Any]) -> list[str]:
    """Of a `ChannelPlan`."""
    before = summary["before"]
    after = summary["after"]
    lines = []
    if summary["channels"]:
        line = (
            f"{count(summary['changed'], 'site')} changed channel. The median SINR goes from "
            f"{before['median_sinr_db']:g} to {after['median_sinr_db']:g} dB"
        )
        if after["mean_downlink_mbps"] is not None:
            rates = [rate(figures["mean_downlink_mbps"]) for figures in (before, after)]
            line += f", and the mean downlink from {rates[0]} to {rates[1]}"
        lines.append(f"{line}.")
    if after["collisions"] is not None:
        lines.append(f"The new PCIs have {_pci_faults(after)}.")
    if before["collisions"] is not None:
        lines.append(f"The old ones had {_pci_faults(before)}.")
    return lines


def _pci_faults(figures: dict[str, Any]) -> str:
    return (
        f"{count(figures['collisions'], 'collision')}, {count(figures['confusions'], 'confusion')} "
        f"and {count(figures['mod3_clashes'], 'modulo-3 clash', 'modulo-3 clashes')}"
    )
