"""The premises that are served, for templates/premises.html."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geoplan.export.premises import SERVICES
from geoplan.export.report.maps import Drawing, Entry, PaperMap, pins_of
from geoplan.export.report.words import rule
from geoplan.network.causes import Cause
from geoplan.network.proposal import Proposal
from geoplan.network.target import DEFAULT_RADIUS_M

_LABELS = {
    "indoors": "Served, indoors too",
    "roof": "Served on the roof only",
    "mast": "Needs a pole",
    "none": "Not served",
}


class Group(NamedTuple):
    kind: str
    label: str
    number: int


class CauseRow(NamedTuple):
    label: str | None
    remedy: str | None
    number: int


@dataclass(frozen=True)
class Premises:
    total: int
    served: int
    only_indoors: int
    groups: list[Group]
    causes: list[CauseRow]
    has_capacity: bool
    are_addresses: bool
    are_listed: bool
    """They came from the user's table of addresses."""
    are_chosen: bool
    """The user listed them or drew their area, so that a share of them means something."""
    radius_m: float
    max_mast_m: float
    lowest_antenna_m: float
    highest_antenna_m: float
    rule: str
    drawing: Drawing


def premises_of(proposal: Proposal) -> Premises | None:
    rows = proposal.main.premises
    if rows is None:
        return None
    served = rows.served.to_numpy(bool)
    indoors = (rows.service == "indoors").to_numpy(bool)
    kinds = np.select(
        [served & indoors, served, rows.mast_height_m.notna()], ["indoors", "roof", "mast"], "none"
    )
    groups = []
    for kind, label in _LABELS.items():
        number = int(np.sum(kinds == kind))
        if number or kind in ("roof", "none"):
            groups.append(Group(kind, label, number))

    causes = []
    for key, number in rows.cause.value_counts().items():
        cause = Cause[key.upper()]
        causes.append(CauseRow(cause.label.for_client(), cause.remedy.for_client(), number))

    options = proposal.premises_options
    are_listed = options.get("addresses") is not None
    shapes = rows.geometry.to_crs(proposal.coverage.crs).to_numpy()
    return Premises(
        total=len(rows),
        served=int(served.sum()),
        only_indoors=int(np.sum(indoors & ~served)),
        groups=groups,
        causes=causes,
        has_capacity="carried" in rows,
        are_addresses=bool((rows.geom_type == "Point").all()),
        are_listed=are_listed,
        are_chosen=are_listed or options.get("area") is not None,
        radius_m=options.get("radius_m", DEFAULT_RADIUS_M),
        max_mast_m=rows.attrs["max_mast_m"],
        lowest_antenna_m=rows.rx_height_m.min(),
        highest_antenna_m=rows.rx_height_m.max(),
        rule=rule(rows.attrs),
        drawing=_drawing(proposal, shapes, kinds, groups),
    )


def _drawing(
    proposal: Proposal, shapes: NDArray[Any], kinds: NDArray[Any], groups: list[Group]
) -> Drawing:
    coverage = proposal.coverage
    shown = list(shapes)
    if proposal.has_target:
        shown.append(coverage.target.outline)
    paper = PaperMap(coverage, pins_of(coverage), shapely.box(*shapely.total_bounds(shown)), 0.56)
    legend = []
    for group in groups:
        chosen = shapes[kinds == group.kind]
        colour = SERVICES[group.kind][1]
        paper.shapes(chosen, fc=colour, ec="white", lw=0.15)
        paper.dots(shapely.get_coordinates(chosen[shapely.get_dimensions(chosen) == 0]), colour)
        legend.append(Entry(group.label, colour, f"{group.number:,}"))
    return paper.drawing(legend)
