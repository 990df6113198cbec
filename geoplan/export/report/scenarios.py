"""The client's report on what other scenarios gain, lose and spend."""

from dataclasses import replace
from typing import Any

from geoplan.export.pages.markup import Html, join, table, tag
from geoplan.export.report.maps import Entry, PaperMap, Pin, pins_of
from geoplan.export.report.words import (
    area,
    money,
    noun,
)
from geoplan.network.proposal import Proposal
from geoplan.network.scenarios import CHANGES, GAINED, LOST, Difference, Scenario, position
from geoplan.network.target import DEFAULT_RADIUS_M
from geoplan.notes import count


def comparison(plan: Proposal, currency: str) -> list[Html]:
    if not plan.others:
        return []
    own = plan.own
    first = plan.others[0][1].figures
    radius_m = plan.coverage.summary["radius_m"] or DEFAULT_RADIUS_M
    text = f"Each scenario is compared with “{own.name}”, which the rest of this report describes. "
    text += (
        "All are judged on the target area."
        if plan.has_target
        else f"All are judged on the same ground: within {radius_m:,g} m of any mast of any "
        "scenario. So the figures here can be larger than those above."
    )
    things = "" if own.premises is None else noun(own.premises)[1].capitalize()
    columns: list[tuple[str, str, Any]] = [("km2", "Area covered", area)]
    if all(change.figures["premises"] for _, change in plan.others):
        columns.append(("premises", f"{things or 'Buildings'} served", "{:,}".format))
    columns.append(("masts", "Masts", "{:,}".format))

    def cell(figures: Any, key: str, show: Any) -> Html:
        gained, lost = ("added", "removed") if key == "masts" else ("gained", "lost")
        changes = (("gained", gained), ("lost", lost))
        notes = (tag(f"div.{k}", f"{show(figures[k])} {word}") for k, word in changes if figures[k])
        return join(show(figures["after"]), *notes)

    def cost(scenario: Scenario) -> Html:
        if scenario.cost is None:
            return join("not priced")
        note = f"{count(len(scenario.unpriced), 'mast')} not priced" * bool(scenario.unpriced)
        if not (note or own.unpriced) and (spent := scenario.cost - (own.cost or 0)):
            note = f"{money(abs(spent), '')} {'more' if spent > 0 else 'less'}"
        return join(money(scenario.cost, ""), tag("div.small", note))

    before: Any = first
    rows = [[tag("b", own.name), *(show(before[key]["before"]) for key, _, show in columns)]]
    for other, change in plan.others:
        rows.append([tag("b", other.name), *(cell(change.figures[k], k, s) for k, _, s in columns)])
    head = ["Scenario", *(c[1] for c in columns)]
    everyone = [own, *(o for o, _ in plan.others)]
    if any(each.cost is not None for each in everyone):
        head.append(f"Cost ({currency})" if currency else "Cost")
        rows = [[*row, cost(each)] for row, each in zip(rows, everyone, strict=True)]
    return [
        join(tag("p", text), table(head, rows, "lrrrr"[: len(head)])),
        *(_difference_map(plan, other, change) for other, change in plan.others),
    ]


def _difference_map(plan: Proposal, other: Scenario, change: Difference) -> Html:
    def placed(scenario: Scenario) -> dict[tuple[float, float], Pin]:
        sites = scenario.coverage.deployment.sites
        found = {}
        for pin, rows in zip(pins_of(scenario.coverage), scenario.masts.values(), strict=True):
            site = sites[rows[0]]
            x, y = change.base.deployment.frame.to_xy(site.lon, site.lat)
            found[position(site)] = replace(pin, x=float(x), y=float(y))
        return found

    was = placed(plan.own)
    now = placed(other)
    added, removed = "#083d77", "#55585e"
    pins = [pin if at in was else replace(pin, colour=added) for at, pin in now.items()]
    pins += [replace(p, colour=removed, azimuths_deg=()) for at, p in was.items() if at not in now]
    paper = PaperMap(change.base, pins, tallest=0.55, outlined=plan.has_target)
    paper.cells(change.change, [CHANGES[code][1] for code in sorted(CHANGES)])
    km2: Any = change.figures["km2"]
    sizes = {GAINED: area(km2["gained"]), LOST: area(km2["lost"])}
    entries = [Entry(label, colour, sizes.get(k, "")) for k, (label, colour) in CHANGES.items()]
    for label, colour in (("Mast added", added), ("Mast removed", removed)):
        entries += [Entry(label, colour, shape="dot")] * any(p.colour == colour for p in pins)
    caption = f"What changes from “{plan.own.name}” to “{other.name}”."
    return paper.figure(caption, f"Coverage in “{other.name}”", entries)
