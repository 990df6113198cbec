"""How each mast reaches the fibre, for templates/backhaul.html."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import shapely

from geoplan.export.backhaul import LINKS, MASTS
from geoplan.export.report.maps import Drawing, Entry, PaperMap, pins_of
from geoplan.export.wording import uptime
from geoplan.network.proposal import Proposal

_LABELS = {"fibre": "Has fibre", "joined": "Joined by radio", "out": "Not connected"}


@dataclass(frozen=True)
class Connection:
    mast: str
    kind: str
    """A key of `_LABELS`."""
    to: str | None = None
    """The mast at the other end of its link, or of the link that a taller mast would give."""
    length_m: float | None = None
    margin_db: float | None = None
    raise_m: float | None = None
    rate_mbps: float | None = None
    load: float | None = None
    availability: str = ""
    second_route: str | None = None


@dataclass(frozen=True)
class Connections:
    connections: list[Connection]
    connected: int
    with_fibre: int
    frequency_mhz: float
    fade_margin_db: float
    drawing: Drawing


def connections_of(proposal: Proposal) -> Connections | None:
    backhaul = proposal.backhaul
    if backhaul is None:
        return None
    links = {frozenset((link.from_id, link.to_id)): link for link in backhaul.links.itertuples()}
    connections = [_connection(mast, links) for mast in backhaul.masts.itertuples()]
    return Connections(
        connections=connections,
        connected=backhaul.summary["connected"],
        with_fibre=backhaul.summary["fibre"],
        frequency_mhz=backhaul.summary["frequency_mhz"],
        fade_margin_db=backhaul.summary["fade_margin_db"],
        drawing=_drawing(proposal, connections),
    )


def _connection(mast: Any, links: dict[Any, Any]) -> Connection:
    name = mast.id
    if mast.fibre:
        return Connection(name, "fibre")
    kind = "joined" if mast.connected else "out"
    other_id = mast.parent_id if mast.connected else mast.join_id
    if pd.isna(other_id):
        return Connection(name, kind)
    link = links[frozenset((mast.id, other_id))]
    return Connection(
        name,
        kind,
        other_id,
        link.distance_m,
        link.margin_db,
        mast.raise_m,
        rate_mbps=link.rate_mbps,
        load=link.load if pd.notna(link.load) else None,
        availability=uptime(mast.availability) if mast.connected else "",
        second_route=mast.second_route,
    )


def _drawing(proposal: Proposal, connections: list[Connection]) -> Drawing:
    kind_of = {connection.mast: connection.kind for connection in connections}
    pins = {
        pin.name: replace(pin, azimuths_deg=(), colour=MASTS[kind_of[pin.name]][1])
        for pin in pins_of(proposal.coverage)
    }
    shown = shapely.multipoints([(pin.x, pin.y) for pin in pins.values()]).buffer(100)
    paper = PaperMap(proposal.coverage, list(pins.values()), shown, 0.44, outlined=False)

    tree_colour = LINKS["tree"][1]
    join_colour = LINKS["join"][1]
    linked_kinds = set()
    for connection in connections:
        if connection.to:
            is_proposed = connection.kind == "out"
            colour = join_colour if is_proposed else tree_colour
            paper.link(pins[connection.mast], pins[connection.to], colour, dashed=is_proposed)
            linked_kinds.add(connection.kind)

    legend = [
        Entry(label, MASTS[kind][1], shape="dot")
        for kind, label in _LABELS.items()
        if kind in kind_of.values()
    ]
    if "joined" in linked_kinds:
        legend.append(Entry("Radio link", tree_colour, shape="line"))
    if "out" in linked_kinds:
        legend.append(Entry("Link with a taller mast", join_colour, shape="dashed"))
    return paper.drawing(legend)
