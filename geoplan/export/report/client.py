"""The plan for a client, as one HTML file that needs no network and no script."""

import datetime
from collections.abc import Mapping
from typing import Any

from geoplan._types import FilePath, Progress
from geoplan._version import __version__
from geoplan.export.pages.markup import Html, join, tag
from geoplan.export.pages.scripts import asset
from geoplan.export.report import basis, sections
from geoplan.export.report.backhaul import backhaul
from geoplan.export.report.cautions import cautions
from geoplan.export.report.scenarios import comparison
from geoplan.export.tables import check_suffix
from geoplan.network.proposal import Proposal, study_plan, warnings_of
from geoplan.notes import shorten
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource
from geoplan.writing.atomic import staged_file

DEFAULT_TITLE = "Radio coverage plan"
DEFAULT_NAME = "This plan"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_client_report(
    sites: TableSource,
    scene: Scene | None,
    path: FilePath,
    *,
    title: str = DEFAULT_TITLE,
    prepared_for: str = "",
    prepared_by: str = "",
    currency: str = "",
    premises: bool = False,
    scenarios: Mapping[str, TableSource] | None = None,
    scenario_name: str = DEFAULT_NAME,
    premises_options: Mapping[str, Any] | None = None,
    backhaul_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Work out a plan, and write it for a client as one HTML file that prints well.

    It holds the result, maps, a bill of sites, the premises served, the backhaul if a site has
    fibre, a comparison with any other scenarios, the accuracy, the assumptions and the credits.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, as for `coverage`. Rows at one position are one mast. An optional
        `cost` column is summed, and a `fibre` column marks the masts that have it.
    scene : Scene or None
        The buildings, trees and terrain.
    path : str or path-like
        The file to write. It ends in .html.
    title : str, default "Radio coverage plan"
        The heading.
    prepared_for : str, optional
        The client's name.
    prepared_by : str, optional
        The author's name.
    currency : str, optional
        A label for the costs, such as "USD".
    premises : bool, default False
        Lead with the buildings that are served, and not with the area.
    scenarios : mapping of str to path, DataFrame or Table, optional
        Other sites tables to compare with this one, by name.
    scenario_name : str, default "This plan"
        The name of `sites`. An entry of `scenarios` with this name is left out.
    premises_options : mapping, optional
        Keywords of `premises`. They overrule those that it shares with `options`. The antenna's
        height above the roof is never taken from `options`.
    backhaul_options : mapping, optional
        Keywords of `backhaul`.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.
    **options
        Keywords of `coverage`, such as `area`, `model` and `threshold_dbm`.

    Returns
    -------
    dict
        The report's "headline", and the "assumptions" and "warnings" in their technical words.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    check_suffix(path, (".html", ".htm"))
    plan = study_plan(
        scenario_name or DEFAULT_NAME,
        sites,
        scene or Scene(),
        scenarios or {},
        premises,
        options,
        premises_options or {},
        backhaul_options or {},
        progress,
    )
    text = _document(plan, title or DEFAULT_TITLE, prepared_for, prepared_by, currency)
    with staged_file(path) as scratch:
        scratch.write_text(text, "utf-8", errors="replace")
    warnings = plan.notes.warnings + [
        f"Scenario {shorten(other.name)!r}: {warning}"
        for other, _ in plan.others
        for warning in warnings_of(other)
        if warning not in plan.notes.warnings
    ]
    return plan.notes.as_dict() | {
        "headline": " ".join(sections.headlines(plan)),
        "warnings": warnings,
    }


def _document(plan: Proposal, title: str, client: str, author: str, currency: str) -> str:
    today = datetime.datetime.now().astimezone()
    named = plan.own.name if plan.own.name != DEFAULT_NAME else ""
    facts = {"Prepared for": client, "Prepared by": author, "Scenario": named}
    facts["Date"] = f"{today.day} {today:%B %Y}"
    header = tag(
        "header",
        tag("h1", title),
        tag("dl", *(tag("div", tag("dt", k), tag("dd", v)) for k, v in facts.items() if v)),
    )
    points = cautions(plan)
    parts = {
        "Result": sections.result(plan, currency, len(points)),
        "Points to note": [tag("ul.cautions", *(tag("li", p) for p in points))] * bool(points),
        "Masts and costs": sections.bill(plan, currency),
        "Data rates": sections.rates(plan),
        "Premises served": sections.premises(plan),
        "Connection to the fibre": backhaul(plan),
        "Scenarios compared": comparison(plan, currency),
        "Accuracy": basis.accuracy(plan),
        "Assumptions": basis.assumptions(plan),
        "Credits": [
            *(tag("p.small", text) for text in plan.notes.credits),
            tag("p.small", f"Calculated with geoplan {__version__}."),
        ],
    }
    # A heading shares a block with what follows it, so that no page ends on one.
    body = [
        tag("section", tag("div.together", tag("h2", heading), blocks[0]), *blocks[1:])
        for heading, blocks in parts.items()
        if blocks
    ]
    running = "".join(f"\\{ord(char):06x}" for char in shorten(title, 80))
    style = f'{asset("client_report.css")}@page {{ @bottom-left {{ content: "{running}"; }} }}'
    head = join(
        Html(
            f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        ),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html('<link rel="icon" href="data:,">'),
        tag("title", title),
        tag("style", Html(style)),
    )
    page = tag("html", tag("head", head), tag("body", tag("main", header, *body)), lang="en")
    return f"<!doctype html>\n{page}\n"
