"""The client's report on how each mast reaches the fibre."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from geoplan.export.backhaul import LINKS, MASTS
from geoplan.export.pages.markup import Html, join, table, tag
from geoplan.export.report.maps import Entry, PaperMap, Pin, pins_of
from geoplan.network.proposal import Proposal
from geoplan.notes import count


def backhaul(plan: Proposal) -> list[Html]:
    found = plan.backhaul
    if found is None:
        return []
    sites = plan.coverage.deployment.sites
    said = found.summary
    pins = zip(pins_of(plan.coverage), plan.own.masts.values(), strict=True)
    pin = {sites[k].id: replace(each, azimuths_deg=()) for each, rows in pins for k in rows}
    masts = list(found.masts.itertuples())
    kinds = ["fibre" if m.fibre else "joined" if m.connected else "out" for m in masts]
    shown = [replace(pin[str(m.id)], colour=MASTS[k][1]) for m, k in zip(masts, kinds, strict=True)]
    hull = shapely.multipoints([(each.x, each.y) for each in shown]).buffer(100)
    paper = PaperMap(plan.coverage, shown, hull, 0.44, outlined=False)
    rows = []
    links: dict[Any, Any] = {frozenset((k.from_id, k.to_id)): k for k in found.links.itertuples()}
    for mast in masts:
        rows.append([tag("b", pin[str(mast.id)].name), *_connection(mast, pin, links, paper)])
    labels = {"fibre": "Has fibre", "joined": "Joined by radio", "out": "Not connected"}
    entries = [Entry(labels[k], MASTS[k][1], shape="dot") for k in labels if k in kinds]
    entries += [Entry("Radio link", LINKS["tree"][1], shape="line")] * ("joined" in kinds)
    if found.masts.join_id.notna().any():
        entries.append(Entry("Link with a taller mast", LINKS["join"][1], shape="dashed"))
    text = (
        f"{said['connected']:,} of {count(said['masts'], 'mast')} can reach the fibre: "
        f"{said['fibre']:,} directly and {said['connected'] - said['fibre']:,} by radio links at "
        f"{said['frequency_mhz'] / 1000:g} GHz. A link needs a clear path and "
        f"{said['fade_margin_db']:g} dB of signal in reserve."
    )
    head = ["Mast", "Connection", "Length", "Reserve"]
    return [
        join(tag("p", text), table(head, rows, "llrr")),
        paper.figure("How each mast reaches the fibre.", "Connection", entries),
    ]


def _connection(
    mast: Any, pin: Mapping[str, Pin], links: Mapping[Any, Any], paper: PaperMap
) -> list[str]:
    if mast.fibre:
        return ["Has fibre", "", ""]
    other = mast.parent_id if mast.connected else mast.join_id
    if pd.isna(other):
        return ["Not connected. No radio link to a connected mast was found", "", ""]
    link = links[frozenset((mast.id, other))]
    colour = LINKS["tree" if mast.connected else "join"][1]
    paper.link(pin[mast.id], pin[other], colour, dashed=not mast.connected)
    length = f"{link.distance_m:,.0f} m"
    if mast.connected:
        return [f"Radio link to {pin[other].name}", length, f"{link.margin_db:.0f} dB"]
    raised = f"If it is {mast.raise_m:g} m taller, it links to {pin[other].name}"
    return [f"Not connected. {raised}", length, ""]
