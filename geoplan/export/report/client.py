"""The plan for a client, as one HTML file that needs no network and no script."""

import datetime
from collections.abc import Mapping
from typing import Any

from geoplan._types import FilePath, Progress
from geoplan._version import __version__
from geoplan.export.pages.templates import templates_of
from geoplan.export.report.backhaul import connections_of
from geoplan.export.report.basis import accuracy_of, assumed_in
from geoplan.export.report.bill import bill_of
from geoplan.export.report.capacity import capacity_of
from geoplan.export.report.cautions import cautions_of
from geoplan.export.report.coverage import rates_of, result_of, signal_map_of
from geoplan.export.report.premises import premises_of
from geoplan.export.report.scenarios import comparison_of
from geoplan.export.report.words import FILTERS
from geoplan.export.tables import check_suffix
from geoplan.network.proposal import Proposal, study_proposal, warnings_of
from geoplan.notes.coded import note
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource
from geoplan.writing.atomic import staged_file

DEFAULT_TITLE = "Radio coverage plan"
DEFAULT_NAME = "This plan"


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
    proposal = study_proposal(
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
    sections = _sections(proposal)
    templates = templates_of("geoplan.export.report")
    templates.filters.update(FILTERS)
    text = templates.get_template("report.html").render(
        title=title or DEFAULT_TITLE,
        prepared_for=prepared_for,
        prepared_by=prepared_by,
        currency=currency,
        scenario_name="" if scenario_name == DEFAULT_NAME else scenario_name,
        today=datetime.datetime.now().astimezone(),
        version=__version__,
        **sections,
    )
    with staged_file(path) as scratch:
        scratch.write_text(text, "utf-8", errors="replace")

    macros: Any = templates.get_template("headlines.html").module
    leading = [sections[name] for name in ("result", "premises", "capacity")]
    headline = macros.headlines(*leading).striptags()
    return proposal.notes.as_dict() | {"headline": headline, "warnings": _warnings(proposal)}


def _sections(proposal: Proposal) -> dict[str, Any]:
    """The figures that the templates put into words. A section with nothing to tell is None."""
    return {
        "result": result_of(proposal),
        "signal_map": signal_map_of(proposal.coverage),
        "cautions": cautions_of(proposal),
        "bill": bill_of(proposal.main),
        "rates": rates_of(proposal.coverage),
        "premises": premises_of(proposal),
        "capacity": capacity_of(proposal),
        "backhaul": connections_of(proposal),
        "comparison": comparison_of(proposal),
        "accuracy": accuracy_of(proposal),
        "assumed": assumed_in(proposal),
        "credits": proposal.notes.credits,
    }


def _warnings(proposal: Proposal) -> list[str]:
    """For the report's author: those of the main scenario, and then what the others add."""
    warnings = list(proposal.notes.warnings)
    for other, _ in proposal.others:
        for warning in warnings_of(other):
            if warning not in proposal.notes.warnings:
                warnings.append(note("in-scenario", scenario=other.name, warning=warning))
    return warnings
