"""Named sets of sites. The one in use is the sites table, and the others wait in scenarios/."""

import re
from typing import Any

from geoplan.app.draft import Draft, Row
from geoplan.app.edits import one_of, text, with_sites
from geoplan.app.files.project import Project
from geoplan.errors import InputError
from geoplan.notes import Notes

FIRST_NAME = "Plan A"
MOST_SCENARIOS = 20


def name_in_use(plan: Draft) -> str:
    return str(plan.settings.get("scenario-name", FIRST_NAME))


def sites_of(project: Project, plan: Draft, name: Any) -> list[Row]:
    others = plan.settings.get("scenario", {})
    return project.read(
        project.folder / others[one_of(name, others, "scenario")], Notes(quiet=True)
    )


def with_scenario(project: Project, plan: Draft, values: dict[str, Any]) -> Draft:
    """`values` have an `action` (copy, switch, rename or delete) and a `name`."""
    action = one_of(values.get("action"), ["copy", "switch", "rename", "delete"], "edit")
    others = dict(plan.settings.get("scenario", {}))
    own = name_in_use(plan)
    if action in ("switch", "delete"):
        name = one_of(values.get("name"), others, "scenario")
        del others[name]
    else:
        name = text(values.get("name"), "the scenario's name")
        if name in others or (name == own and action == "copy"):
            raise InputError(f"There is a scenario named {name!r} already. Use another name.")
    if action == "delete":
        return plan.setting({"scenario": others})
    if action == "rename":
        return plan.setting({"scenario-name": name})
    if len(others) >= MOST_SCENARIOS:
        raise InputError(f"The planner holds {MOST_SCENARIOS} other scenarios. Delete one first.")
    stem = re.sub(r"[^a-z0-9]+", "-", own.lower()).strip("-")
    file = project.name_to_keep(f"scenarios/{stem or 'scenario'}-sites", ".csv")
    kept = {file: project.sites_text(plan.sites, project.folder / "scenarios")}
    sites = sites_of(project, plan, name) if action == "switch" else plan.sites
    plan = plan.setting({"scenario": others | {own: file}, "scenario-name": name}, kept)
    return with_sites(plan, sites)
