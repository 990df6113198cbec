"""The results in the client's report. Each section is a list of blocks, empty if it has nothing."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from geoplan.export.coverage.legends import band_edges, legend_of, row_of
from geoplan.export.pages.markup import Html, join, table, tag
from geoplan.export.palette import ramp
from geoplan.export.premises import SERVICES
from geoplan.export.report.maps import Entry, PaperMap, pins_of
from geoplan.export.report.words import (
    area,
    listed,
    money,
    noun,
    premises_place,
    radio,
    requirement,
)
from geoplan.export.wording import percent, rate
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import Proposal
from geoplan.notes import count

_GAP = "#f3cfc6"
_BLUES = ("#f2f7c4", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2b8cbe", "#2f62ad")


def _of_target(plan: Proposal) -> bool:
    """Whether the user chose the premises, so that a share of them means something."""
    return any(plan.premises_options.get(key) is not None for key in ("area", "addresses"))


def _area_line(plan: Proposal) -> str:
    said = plan.coverage.summary
    masts = count(len(plan.own.masts), "mast")
    if not plan.has_target:
        return f"With {masts}, the plan covers {area(said['covered_km2'])}."
    return (
        f"With {masts}, the plan covers {percent(said['covered_share'])} of the target area: "
        f"{area(said['covered_km2'])} of {area(said['area_km2'])}."
    )


def _premises_line(plan: Proposal) -> str:
    rows = plan.own.premises
    if rows is None:
        return ""
    served = int(rows.served.sum())
    some = count(served, *noun(rows))
    if _of_target(plan):
        some = f"{served:,} of {count(len(rows), *noun(rows))} ({percent(served / len(rows))})"
    return f"{some} can be served with an antenna on the roof."


def headlines(plan: Proposal) -> list[str]:
    lines = [_area_line(plan), _premises_line(plan)]
    return [line for line in (lines[::-1] if plan.by_premises else lines) if line]


def result(plan: Proposal, currency: str, cautions: int) -> list[Html]:
    own = plan.own
    said = plan.coverage.summary
    tiles = [(area(said["covered_km2"]), "covered")]
    if plan.has_target:
        tiles = [(percent(said["covered_share"]), "of the target area covered")]
    rows = own.premises
    if rows is not None:
        tile = (f"{rows.served.sum():,}", f"{noun(rows)[int(rows.served.sum() != 1)]} served")
        if _of_target(plan):
            tile = (percent(rows.served.mean()), f"of {count(len(rows), *noun(rows))} served")
        tiles.insert(0 if plan.by_premises else 1, (tile[0], f"{tile[1]} from the roof"))
    masts = len(own.masts)
    antennas = count(len(said["sites"]), "antenna")
    tiles.append((f"{masts:,}", f"{'mast' if masts == 1 else 'masts'}, with {antennas}"))
    if own.cost is not None:
        tiles.append((money(own.cost, currency), "cost so far" if own.unpriced else "total cost"))

    device = f"a device {said['rx_height_m']:g} m above the {said['rx_height_ref']}"
    text = [f"A place counts as covered if {device} gets {requirement(said)}."]
    if not plan.has_target:
        text.append(f"The ground within {said['radius_m']:,g} m of a mast was studied.")
    elif None not in (shares := [said[f"covered_share_{k}door"] for k in ("out", "in")]):
        text.append("Coverage is {} outdoors and {} indoors.".format(*map(percent, shares)))
    if said["demand"]:
        text.append(f"Of the listed demand, {percent(said['demand']['covered_share'])} is covered.")
    text.append("These figures are predictions: see “Accuracy”")
    text[-1] += f" and the {count(cautions, 'point')} to note." if cautions else "."
    generated = tag("p.banner", "The buildings, trees and ground are generated example data.")
    return [
        join(
            generated if said["generated_scene"] else "",
            tag("div.tiles", *(tag("div", tag("b", big), small) for big, small in tiles)),
            *(tag("p.lead", line) for line in headlines(plan)),
            tag("p", " ".join(text)),
        ),
        _signal_map(plan.coverage),
    ]


def _signal_map(result: Coverage) -> Html:
    level = result.layers.get("rsrp_dbm", result.rx_dbm)
    covered = result.covered
    if np.isnan(level[covered]).any():  # only some of the sites have an RSRP
        level = result.rx_dbm
    as_rsrp = level is not result.rx_dbm or result.summary["level"] == "RSRP"
    lowest = float(np.floor(np.min(level, where=covered, initial=0)))
    edges = band_edges(np.where(covered, level, np.nan), 5 * (lowest // 5))[1:]
    edges = edges[:: -(-len(edges) // 4) or 1]
    labels = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    labels = (
        [f"Covered, under {edges[0]:g}", *labels, f"{edges[-1]:g} or more"]
        if edges
        else ["Covered"]
    )
    index = np.where(covered, 2 + np.searchsorted(edges, level, "right"), 1).astype(np.uint8)
    return _banded_map(
        result,
        index * result.target.wanted,
        ["Not covered", *(label.replace("-", "−") for label in labels)],
        f"Signal{' as a phone shows it' * as_rsrp}, in dBm",
        "Predicted coverage. Darker blue is a stronger signal.",
        0.64,
    )


def _banded_map(
    result: Coverage, index: Any, labels: list[str], heading: str, caption: str, tallest: float
) -> Html:
    """The first label is for the cells that get nothing."""
    colours = [_GAP, *ramp(len(labels) - 1, _BLUES)]
    km2 = [np.count_nonzero(index == k + 1) * result.target.cell_km2 for k in range(len(labels))]
    paper = PaperMap(result, pins_of(result), tallest=tallest)
    paper.cells(index, colours)
    entries = zip(labels, colours, km2, strict=True)
    return paper.figure(caption, heading, [Entry(n, c, area(a)) for n, c, a in entries if a])


def bill(plan: Proposal, currency: str) -> list[Html]:
    own = plan.own
    said = plan.coverage.summary["sites"]
    sites = own.coverage.deployment.sites
    rows = []
    cents = own.costs is not None and bool(np.nansum(own.costs % 1))
    for name, members in own.masts.items():
        first = sites[members[0]]
        heights = dict.fromkeys(
            f"{sites[k].height_m:.3g} m above the roof" if sites[k].on_roof
            else f"{said[k]['height_m']:.3g} m"
            for k in members
        )  # fmt: skip
        aims: dict[str, list[Any]] = {}
        for k in members:
            aims.setdefault(radio(said[k]), []).append(said[k]["azimuth_deg"])
        row = [
            tag("b", name),
            tag("span.whole", f"{first.lat:.5f}, {first.lon:.5f}"),
            ", ".join(heights),
            join(*(tag("div", _antennas(kind, each)) for kind, each in aims.items())),
            area(sum(said[k]["covered_km2"] for k in members)),
        ]
        if own.costs is not None and own.cost is not None:
            cost = float(np.nansum(own.costs[members]))
            row.append("not priced" if name in own.unpriced else money(cost, "", cents=cents))
        rows.append(row)
    head = ["Mast", "Latitude, longitude", "Height", "Antennas", "Covers"]
    total = ["Total", count(len(rows), "mast"), "", count(len(sites), "antenna")]
    total.append(area(own.coverage.summary["covered_km2"]))
    text = "Directions are clockwise from north. Each place is counted for its strongest mast."
    if own.cost is None:
        text += " No costs were given."
    else:
        head.append(f"Cost ({currency})" if currency else "Cost")
        total.append(money(own.cost, "", cents=cents))
        text += " The total leaves out the masts that are not priced." * bool(own.unpriced)
    return [join(table(head, rows, "llllrr"[: len(head)], total), tag("p.small", text))]


def _antennas(kind: str, azimuths: Sequence[float | None]) -> str:
    aimed = [f"{round(a) % 360}°" for a in azimuths if a is not None]
    ways = [f"facing {listed(aimed)}"] * bool(aimed) + ["all round"] * (None in azimuths)
    return f"{len(azimuths)} × {kind}, {' and '.join(ways)}"


def rates(plan: Proposal) -> list[Html]:
    result = plan.coverage
    said = plan.coverage.summary
    if said["median_downlink_mbps"] is None:
        return []
    down = said["median_downlink_mbps"]
    up = said["median_uplink_mbps"]
    ground = "the target area" if plan.has_target else "the ground that was studied"
    text = f"At least half of {ground} gets no download rate."
    if down:
        text = f"Half of {ground} gets a download rate of at least {rate(down)}"
        text += f", and half an upload rate of at least {rate(up)}." if up else "."
    text += (
        " These are the rates of one user alone. Users who are active at the same time on one "
        "antenna share its rate."
    )
    reliability = said["reliability"]
    if reliability != 0.5:
        text += f" Each rate is reached with a chance of {100 * reliability:g}%."
    if np.any((result.layers["downlink_mbps"] > 0) & ~result.covered):
        text += " A rate outside the covered area is possible, but is not promised."
    legend = legend_of(row_of(result, "downlink_mbps"), result)
    caption = "Predicted download rate of one user. Darker blue is faster."
    figure = _banded_map(
        result, legend.index(result), legend.labels, "Download rate, in Mbit/s", caption, 0.56
    )
    return [join(tag("p", text), figure)]


def premises(plan: Proposal) -> list[Html]:
    rows = plan.own.premises
    if rows is None:
        return []
    about = rows.attrs
    shares = _of_target(plan)
    result = plan.coverage
    served = rows.served.to_numpy(bool)
    tallest = f"{about['max_mast_m']:g} m"
    kinds = np.select(
        [served & (rows.service == "indoors"), served, rows.mast_height_m.notna()],
        ["indoors", "roof", "mast"],
        "none",
    )
    words = {
        "indoors": ("Served, indoors too", "A device on the ground floor also has service"),
        "roof": ("Served on the roof only", "It needs an antenna on the roof"),
        "mast": ("Needs a pole", f"The antenna must stand higher, up to {tallest} above the roof"),
        "none": ("Not served", "No place on the roof has service"),
    }
    paper_shapes = rows.geometry.to_crs(result.crs).to_numpy()
    target = [result.target.outline] * plan.has_target
    shown = shapely.box(*shapely.total_bounds([*paper_shapes, *target]))
    paper = PaperMap(result, pins_of(result), shown, 0.56)
    lines = []
    entries = []
    for kind, (label, meaning) in words.items():
        chosen = paper_shapes[kinds == kind]
        colour = SERVICES[kind][1]
        if not len(chosen) and kind in ("indoors", "mast"):
            continue
        lines.append([label, meaning, f"{len(chosen):,}", percent(len(chosen) / len(rows))])
        entries.append(Entry(label, colour, f"{len(chosen):,}"))
        paper.shapes(chosen, fc=colour, ec="white", lw=0.15)
        paper.dots(shapely.get_coordinates(chosen[shapely.get_dimensions(chosen) == 0]), colour)
    width = 3 + shares
    things = noun(rows)[1]
    head = ["Service", "What it means", things.capitalize(), "Share"][:width]
    total = ["Total", "", f"{len(rows):,}", "100%"][:width]
    text = (
        f"{_premises_line(plan)} The study took {premises_place(plan.premises_options)}. "
        f"Each counts as served if the best spot on its roof gets {requirement(about)}."
    )
    only_inside = int((~served & (rows.service == "indoors")).sum())
    if only_inside:
        text += f" Another {only_inside:,} have service indoors, though not on the roof."
    return [
        join(tag("p", text), table(head, [line[:width] for line in lines], "llrr"[:width], total)),
        paper.figure(f"The service that each of the {things} can get.", "Service", entries),
    ]
