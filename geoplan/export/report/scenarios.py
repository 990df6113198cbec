"""What other scenarios gain, lose and spend, for templates/scenarios.html."""

from dataclasses import dataclass, replace
from typing import Any

from geoplan.export.report.maps import Drawing, Entry, PaperMap, Pin, pins_of
from geoplan.export.report.words import area
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import Proposal
from geoplan.network.scenarios import CHANGES, GAINED, LOST, Difference, Scenario
from geoplan.radio.masts import masts_in_both

_ADDED_COLOUR = "#083d77"
_REMOVED_COLOUR = "#55585e"


@dataclass(frozen=True)
class ScenarioRow:
    name: str
    figures: dict[str, Any]
    """As `Difference.figures`."""
    cost: float | None
    unpriced_masts: int
    extra_cost: float | None = None
    """Over the main scenario's. None unless every mast of both is priced."""
    drawing: Drawing | None = None


@dataclass(frozen=True)
class Comparison:
    scenarios: list[ScenarioRow]
    """The main one is first."""
    has_premises: bool
    has_costs: bool


def comparison_of(proposal: Proposal) -> Comparison | None:
    if not proposal.others:
        return None
    main = proposal.main
    # The main scenario's own figures are those on the ground that all share.
    unchanged = {
        key: {"after": figures["before"], "gained": 0, "lost": 0}
        for key, figures in proposal.others[0][1].figures.items()
        if figures
    }
    rows = [ScenarioRow(main.name, unchanged, main.cost, len(main.unpriced))]
    for other, change in proposal.others:
        costs = change.figures["cost"]
        rows.append(
            ScenarioRow(
                name=other.name,
                figures=change.figures,
                cost=other.cost,
                unpriced_masts=len(other.unpriced),
                extra_cost=costs["spent"]
                if costs and not (main.unpriced or other.unpriced)
                else None,
                drawing=_drawing(proposal, other, change),
            )
        )
    return Comparison(
        scenarios=rows,
        has_premises=all(change.figures["premises"] for _, change in proposal.others),
        has_costs=any(row.cost is not None for row in rows),
    )


def _drawing(proposal: Proposal, other: Scenario, change: Difference) -> Drawing:
    old_name_of = masts_in_both(proposal.coverage.deployment.sites, other.coverage.deployment.sites)
    pins = []
    for pin in _pins_on(change.base, other):
        pins.append(pin if pin.name in old_name_of else replace(pin, colour=_ADDED_COLOUR))
    for pin in _pins_on(change.base, proposal.main):
        if pin.name not in old_name_of.values():
            pins.append(replace(pin, colour=_REMOVED_COLOUR, azimuths_deg=()))

    paper = PaperMap(change.base, pins, tallest=0.55, outlined=proposal.has_target)
    paper.cells(change.change, [CHANGES[code][1] for code in sorted(CHANGES)])
    km2: Any = change.figures["km2"]
    sizes = {GAINED: area(km2["gained"]), LOST: area(km2["lost"])}
    legend = [
        Entry(label, colour, sizes.get(code, "")) for code, (label, colour) in CHANGES.items()
    ]
    for label, colour in (("Mast added", _ADDED_COLOUR), ("Mast removed", _REMOVED_COLOUR)):
        if any(pin.colour == colour for pin in pins):
            legend.append(Entry(label, colour, shape="dot"))
    return paper.drawing(legend)


def _pins_on(base: Coverage, scenario: Scenario) -> list[Pin]:
    """A scenario's masts in the working CRS of `base`, which may not be its own."""
    sites = scenario.coverage.deployment.sites
    pins = []
    for pin, members in zip(pins_of(scenario.coverage), scenario.masts.values(), strict=True):
        first = sites[members[0]]
        x, y = base.deployment.frame.to_xy(first.lon, first.lat)
        pins.append(replace(pin, x=float(x), y=float(y)))
    return pins
