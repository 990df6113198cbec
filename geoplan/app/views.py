"""What the page shows beside the live map. None of it changes the project."""

import base64
from contextlib import suppress
from typing import Any

import geoplan
from geoplan.app.answers import corners
from geoplan.app.background import Finish, Task, Work
from geoplan.app.edits import number
from geoplan.app.planner import Planner
from geoplan.app.scenarios import name_in_use, sites_of
from geoplan.app.shapes import feature_at
from geoplan.errors import InputError
from geoplan.export.backhaul import backhaul_data
from geoplan.export.capacity import capacity_data
from geoplan.export.premises import premises_data
from geoplan.network import scenarios
from geoplan.network.proposal import customers_are_on_roofs
from geoplan.network.traffic import traffic_by_site
from geoplan.readers.sites.costs_and_fibre import load_costs


def feature(planner: Planner, request: dict[str, Any]) -> dict[str, Any]:
    at = number(request, "lat"), number(request, "lon")
    return feature_at(planner.area_around(*at), *at)


def premises_keywords(planner: Planner, **own: Any) -> dict[str, Any]:
    plan = planner.project.plan
    setup = planner.setup
    area = None if setup.premises["addresses"] else setup.area
    shared = {"scene": setup.scene, "model": planner.model(plan), "radius_m": plan.radius}
    return shared | {"area": area} | setup.premises | own


def coverage_keywords(planner: Planner) -> dict[str, Any]:
    plan = planner.project.plan
    return planner.service(plan) | vars(planner.extent(plan))


def premises(planner: Planner, request: dict[str, Any]) -> Work:
    sites = planner.sound_sites()
    keywords = premises_keywords(planner)

    def run(task: Task) -> Finish:
        answer = premises_data(geoplan.premises(sites, progress=task.progress, **keywords))
        return lambda: answer

    return Work("Judging each roof", run)


def served(planner: Planner, request: dict[str, Any]) -> Work:
    """The count for the headline. It is quicker than `premises`, since it tries no masts."""
    sites = planner.sound_sites()
    keywords = premises_keywords(planner, max_mast_m=0)

    def run(task: Task) -> Finish:
        found = geoplan.premises(sites, progress=task.progress, **keywords)
        answer: dict[str, Any] = {"served": int(found.served.sum()), "total": len(found)}
        if found.attrs["capacity"]:
            answer["capacity"] = capacity_data(found.attrs)
        return lambda: answer

    return Work("Counting the buildings", run)


def backhaul(planner: Planner, request: dict[str, Any]) -> Work:
    sites = planner.sound_sites()
    setup = planner.setup
    plan = planner.project.plan
    mapped, _ = planner.draw(plan, sketch=True)
    assert mapped  # some site is sound
    judged_by_roofs = plan.settings.get("premises") and setup.request.take_up
    by_roofs = judged_by_roofs or customers_are_on_roofs(mapped.summary)
    of_roofs = premises_keywords(planner, max_mast_m=0)

    def run(task: Task) -> Finish:
        loads = geoplan.premises(sites, **of_roofs).attrs if by_roofs else mapped.summary
        traffic_mbps = traffic_by_site(loads)
        found = geoplan.backhaul(sites, setup.scene, traffic_mbps=traffic_mbps, **setup.backhaul)
        answer = backhaul_data(found) | {"hasFibre": bool(found.summary["fibre"])}
        return lambda: answer

    return Work("Tracing the backhaul", run)


def compare(planner: Planner, request: dict[str, Any]) -> Work:
    """What the scenario in use gains, loses and spends against the one of that `name`."""
    project = planner.project
    plan = planner.project.plan
    other = request.get("name")
    rows = sites_of(project, plan, other)
    if not rows:
        raise InputError(f"The scenario {other} has no sites to compare with.")
    tables = {str(other): project.table(rows)}
    tables[name_in_use(plan)] = planner.sound_sites(all_of_them=True)
    of_map = coverage_keywords(planner)
    of_roofs = premises_keywords(planner, max_mast_m=0)

    def run(task: Task) -> Finish:
        area = {"area": of_map["area"] or scenarios.common_area(tables.values(), plan.radius)}
        where = {} if of_roofs["addresses"] else area
        judged = []
        for k, (name, table) in enumerate(tables.items()):

            def part(step: int, k: int = k) -> Any:
                return lambda done, total: task.progress(2 * k + step + done / total, 4)

            task.say(name, k / 2)
            try:
                mapped = geoplan.coverage(table, progress=part(0), **of_map | area)
            except InputError as error:
                raise InputError(f"In the scenario {name}: {error}") from error
            roofs = None
            with suppress(InputError):  # there are no footprints in the area
                roofs = geoplan.premises(table, progress=part(1), **of_roofs | where)
            judged.append(scenarios.Scenario(name, mapped, roofs, load_costs(table)))
        found = scenarios.difference(*judged)
        answer = {
            "names": list(tables),
            "figures": found.figures,
            "unpriced": sorted({name for each in judged for name in each.unpriced}),
            "changes": [[code, *entry] for code, entry in scenarios.CHANGES.items()],
            "rows": found.change.shape[0],
            "cols": found.change.shape[1],
            "corners": corners(judged[0].coverage),
            "cells": base64.b64encode(found.change.astype("u1").tobytes()).decode(),
        }
        return lambda: answer

    return Work("Comparing the scenarios", run)
