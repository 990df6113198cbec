"""All that is said of one plan: its coverage, premises, backhaul, costs and alternatives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from geoplan._types import Progress
from geoplan.calibration.model.choice import resolve_model, scene_for
from geoplan.callers import term
from geoplan.errors import InputError
from geoplan.models.base import Model
from geoplan.network.backhaul.planning import Backhaul, TooFewMasts, backhaul
from geoplan.network.coverage.mapping import Coverage, coverage
from geoplan.network.premises.rows import NoPremises
from geoplan.network.premises.serving import premises
from geoplan.network.scenarios import Difference, Scenario, common_area, difference
from geoplan.network.target import DEFAULT_RADIUS_M
from geoplan.notes import Notes, shorten
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.sites.costs_and_fibre import load_costs, load_fibre
from geoplan.readers.sites.table import load_sites
from geoplan.readers.tables.table import TableSource

_Options = Mapping[str, Any]
# The keywords of `coverage` that mean the same to `premises`.
_SHARED = (
    *("radius_m", "area", "model", "rx_gain_dbi", "client", "device", "threshold_dbm", "load"),
    *("rsrp_threshold_dbm", "min_downlink_mbps", "min_uplink_mbps", "reliability"),
    *("bandwidth_mhz", "noise_figure_db"),
)
_OF_THE_SCENE = re.compile(r"^Applied(?= \S+ scene edit)|\w+ had no (?:height|crown size)")


@dataclass(frozen=True, eq=False)
class Proposal:
    own: Scenario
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
        return self.own.coverage

    @property
    def has_target(self) -> bool:
        return self.coverage.summary["radius_m"] is None


def study_plan(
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
    total = 2 * (len(tables) + (len(tables) > 1 and not on_target))

    def advance(part: int, whole: int) -> None:
        if progress:
            progress(1000 * done + 1000 * part // max(whole, 1), 1000 * total)

    def judged(key: str, area: _Options, roofs: _Options) -> Scenario:
        nonlocal done
        result = coverage(tables[key], scene, progress=advance, **{**for_map, **area})
        done = done + 1
        rows = _premises(tables[key], scene, {**for_roofs, **roofs}, advance)
        done += 1
        return Scenario(key, result, rows, costs[key])

    own = judged(name, {}, {})
    if by_premises and own.premises is None:
        raise InputError(
            f"{term('premises')} needs footprints in the area. Give {term('buildings')} or "
            f"{term('osm')}, or give {term('addresses')}."
        )
    others = []
    if len(tables) > 1:
        shared_map = _common(tables, for_map)
        shared_roofs = {"max_mast_m": 0.0, **_common(tables, for_roofs)}
        base = own if on_target else judged(name, shared_map, shared_roofs)
        for key in list(tables)[1:]:
            try:
                other = judged(key, shared_map | {"demand": None}, shared_roofs)
            except InputError as error:
                raise InputError(f"Scenario {shorten(key)!r}: {error}") from error
            others.append((other, difference(base, other)))
    links = _backhaul(sites, scene, own, backhaul_options)
    advance(0, 1)
    for said in _summaries(own) + ([links.summary] if links else []):
        _add_new(notes, said)
    return Proposal(
        own, model, scene_for(model, scene), by_premises, for_roofs, links, others, notes
    )


def _add_new(notes: Notes, said: _Options) -> None:
    """Each job loads its own part of the scene, and would say the same of it with other counts."""

    def kind(text: str) -> str:
        found = _OF_THE_SCENE.search(text)
        return found[0] if found else text

    def new(texts: list[str], known: list[str]) -> list[str]:
        kinds = set(map(kind, known))
        return [text for text in texts if kind(text) not in kinds]

    assumed = new(said["assumptions"], notes.assumptions)
    notes.add(
        Notes(assumed, new(said["warnings"], notes.warnings), credits=said.get("credits", []))
    )


def _summaries(scenario: Scenario) -> list[Any]:
    rows = scenario.premises
    return [scenario.coverage.summary, *([] if rows is None else [rows.attrs])]


def warnings_of(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys(text for said in _summaries(scenario) for text in said["warnings"]))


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
    sites: TableSource, scene: Scene, own: Scenario, options: _Options
) -> Backhaul | None:
    if not (options.get("fibre") or load_fibre(sites, own.coverage.deployment.sites).any()):
        return None
    try:
        return backhaul(sites, scene, **options)
    except TooFewMasts:
        return None
