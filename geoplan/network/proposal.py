"""All that is said of one plan: its coverage, premises, backhaul, costs and alternatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from geoplan._types import Progress
from geoplan.calibration.model.choice import resolve_model, scene_for
from geoplan.errors import InputError
from geoplan.models.base import Model
from geoplan.network.api import coverage, premises
from geoplan.network.backhaul.planning import Backhaul, TooFewMasts, backhaul
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.premises.rows import NoPremises
from geoplan.network.scenarios import Difference, Scenario, common_area, difference
from geoplan.network.target import DEFAULT_RADIUS_M
from geoplan.network.traffic import traffic_by_site
from geoplan.notes import Notes, shorten
from geoplan.notes.coded import code_of, identity
from geoplan.parallel import in_stages
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.sites.costs_and_fibre import load_costs, load_fibre
from geoplan.readers.sites.table import load_sites
from geoplan.readers.tables.table import TableSource
from geoplan.settings.service import RADIO, SERVED
from geoplan.settings.terms import term

_Options = Mapping[str, Any]
# The keywords of `coverage` that mean the same to `premises`.
_SHARED = (
    "radius_m",
    "area",
    "model",
    "rx_gain_dbi",
    *(setting.argument for setting in (*RADIO, *SERVED)),
)


@dataclass(frozen=True, eq=False)
class Proposal:
    main: Scenario
    """As `coverage` and `premises` give it."""
    model: Model
    scene: Scene
    by_premises: bool
    """Whether its buildings judge it, rather than its area."""
    premises_options: _Options
    backhaul: Backhaul | None
    others: list[tuple[Scenario, Difference]]
    """Each against this plan, on the ground that all share."""
    notes: Notes

    @property
    def coverage(self) -> Coverage:
        return self.main.coverage

    @property
    def with_loads(self) -> Mapping[Any, Any]:
        """The summary whose loads count."""
        return _with_loads(self.main, self.by_premises)

    @property
    def has_target(self) -> bool:
        return self.coverage.summary["radius_m"] is None


def study_proposal(
    name: str,
    sites: TableSource,
    scene: Scene,
    scenarios: Mapping[str, TableSource],
    by_premises: bool,
    options: _Options,
    premises_options: _Options,
    backhaul_options: _Options,
    progress: Progress | None,
) -> Proposal:
    """The options are keywords of `coverage`, `premises` and `backhaul`."""
    model = resolve_model(options.get("model", "auto"))
    notes = Notes(quiet=True)
    for_map = {**options, "model": model}
    for_roofs = {key: for_map[key] for key in _SHARED if key in for_map} | dict(premises_options)
    if for_roofs.get("addresses") is not None:
        for_roofs["area"] = None
    tables = {name: sites} | {key: table for key, table in scenarios.items() if key != name}
    for table in tables.values():  # a fault in the last should not wait for the work on the first
        load_sites(table, Notes(quiet=True), need_power=False)
    costs = {key: load_costs(table) for key, table in tables.items()}
    on_target = for_map.get("area") is not None
    done = 0
    studies = len(tables)
    if len(tables) > 1 and not on_target:
        studies += 1  # the main scenario again, on the ground that all share
    total = 2 * studies  # each has a map and its premises

    def advance(part: int, whole: int) -> None:
        if progress:
            progress(*in_stages(done, total, part, whole))

    def study(key: str, area: _Options, roofs: _Options) -> Scenario:
        nonlocal done
        result = coverage(tables[key], scene, progress=advance, **{**for_map, **area})
        done += 1
        rows = _premises(tables[key], scene, {**for_roofs, **roofs}, advance)
        done += 1
        return Scenario(key, result, rows, costs[key])

    main = study(name, {}, {})
    if by_premises and main.premises is None:
        raise InputError(
            f"{term('premises')} needs footprints in the area. Give {term('buildings')} or "
            f"{term('osm')}, or give {term('addresses')}."
        )
    others = []
    if len(tables) > 1:
        shared_map = _common(tables, for_map)
        shared_roofs = {"max_mast_m": 0.0, **_common(tables, for_roofs)}
        base = main if on_target else study(name, shared_map, shared_roofs)
        for key in list(tables)[1:]:
            try:
                other = study(key, shared_map | {"demand": None}, shared_roofs)
            except InputError as error:
                raise InputError(f"Scenario {shorten(key)!r}: {error}") from error
            others.append((other, difference(base, other)))
    traffic_mbps = traffic_by_site(_with_loads(main, by_premises))
    links = _backhaul(sites, scene, main, {"traffic_mbps": traffic_mbps, **backhaul_options})
    advance(0, 1)
    for summary in _summaries(main):
        if summary["capacity"] != _with_loads(main, by_premises)["capacity"]:
            summary = {**summary, "warnings": without_loads(summary["warnings"])}
        _add_new(notes, summary)
    if links:
        _add_new(notes, links.summary)
    return Proposal(
        main, model, scene_for(model, scene), by_premises, for_roofs, links, others, notes
    )


def _with_loads(main: Scenario, by_premises: bool) -> Mapping[Any, Any]:
    of_map = main.coverage.summary
    if main.premises is not None and (by_premises or customers_are_on_roofs(of_map)):
        return dict(main.premises.attrs)
    return of_map


def customers_are_on_roofs(summary: Mapping[Any, Any]) -> bool:
    """Then `premises` gives their loads better than the map, which tries one spot on each roof."""
    capacity = summary["capacity"]
    return bool(capacity and capacity["of"] == "buildings" and summary["rx_height_ref"] == "roof")


def without_loads(warnings: list[str]) -> list[str]:
    """For a result whose loads are not the ones that are shown."""
    return [text for text in warnings if code_of(text) != "overloaded"]


def _add_new(notes: Notes, summary: _Options) -> None:
    """Each job loads its own part of the scene, and would say the same of it with other counts."""
    known = {identity(text) for text in notes.assumptions}
    assumptions = [text for text in summary["assumptions"] if identity(text) not in known]
    known = {identity(text) for text in notes.warnings}
    warnings = [text for text in summary["warnings"] if identity(text) not in known]
    notes.add(Notes(assumptions, warnings, credits=summary.get("credits", [])))


def _summaries(scenario: Scenario) -> list[Any]:
    if scenario.premises is None:
        return [scenario.coverage.summary]
    return [scenario.coverage.summary, scenario.premises.attrs]


def warnings_of(scenario: Scenario) -> list[str]:
    return list(
        dict.fromkeys(text for summary in _summaries(scenario) for text in summary["warnings"])
    )


def _common(tables: Mapping[str, TableSource], options: _Options) -> dict[str, Any]:
    if options.get("area") is not None or options.get("addresses") is not None:
        return {}
    return {"area": common_area(tables.values(), options.get("radius_m", DEFAULT_RADIUS_M))}


def _premises(
    sites: TableSource, scene: Scene, options: _Options, progress: Progress
) -> gpd.GeoDataFrame | None:
    try:
        return premises(sites, scene, progress=progress, **options)
    except NoPremises:
        return None


def _backhaul(
    sites: TableSource, scene: Scene, main: Scenario, options: _Options
) -> Backhaul | None:
    if not (options.get("fibre") or load_fibre(sites, main.coverage.deployment.sites).any()):
        return None
    try:
        return backhaul(sites, scene, **options)
    except TooFewMasts:
        return None
