"""The page's edits, each turned into a new plan."""

from typing import Any

from geoplan.app import masts
from geoplan.app.answers import adopted, packed, state
from geoplan.app.choices import choices
from geoplan.app.draft import Draft, Row
from geoplan.app.edits import (
    Choices,
    changed,
    number,
    one_of,
    row_of,
    site_edited,
    text,
    with_settings,
    with_sites,
)
from geoplan.app.planner import Planner
from geoplan.app.scenarios import with_scenario
from geoplan.app.shapes import with_scene_edit, with_target
from geoplan.errors import InputError, require_between
from geoplan.readers.sites.table import FIBRE, preset_fields
from geoplan.readers.tables.fields import COST

_OF_A_SITE = ("add", "change", "delete")
_OF_A_MAST = ("add_mast", "change_mast", "delete_mast", "duplicate", "add_sector", "snap")
_OTHERS = ("settings", "target", "scene", "reset_scene", "scenario", "undo", "redo")
_SHARED_BY_SECTORS = ("lat", "lon", "height_m", "height_ref")


def edit(planner: Planner, request: dict[str, Any]) -> bytes:
    """`request` has an `op`, a site's `id`, and `values`.

    A `preview` is not saved, and a `sketch` of one has larger cells. With `mark`, a site that
    cannot stand where it is gets saved and marked, and not refused.
    """
    project = planner.project
    op = one_of(request.get("op"), (*_OF_A_SITE, *_OF_A_MAST, *_OTHERS), "edit")
    if op in ("undo", "redo"):
        if not planner.unseen:  # or the last step is no longer the one that the user means
            if op == "undo" and project.past:
                project.undo()
            elif op == "redo" and project.future:
                project.redo()
        return state(planner)
    values = request.get("values", {})
    if not isinstance(values, dict):
        raise InputError("An edit's values must be named.")
    plan = _edited(planner, op, request.get("id"), values)
    if request.get("preview"):
        plan = planner.on_its_footing(plan)
        sketch = bool(request.get("sketch"))
        return packed(planner, plan, *planner.draw(plan, sketch=sketch), {"sketch": sketch})
    if op in ("delete", "delete_mast", "target", "reset_scene"):  # these may mend a broken map
        project.commit(planner.on_its_footing(plan))
        return state(planner)
    return adopted(planner, plan, strict=not request.get("mark"))


def _edited(planner: Planner, op: str, site_id: Any, values: Row) -> Draft:
    project = planner.project
    plan = planner.project.plan
    offered = choices(project, plan, planner.setup.clients)
    match op:
        case "settings":
            return with_settings(plan, values, offered)
        case "target":
            return with_target(project, plan, values.get("corners"))
        case "scene":
            return with_scene_edit(project, plan, values)
        case "reset_scene":
            return plan.setting({"scene-edits": None})
        case "scenario":
            return with_scenario(project, plan, values)
        case "add_mast" | "duplicate":
            return with_sites(plan, masts.joined(plan.sites, _new_mast(planner, site_id, values)))
    if op in _OF_A_SITE:
        plan = site_edited(plan, op, site_id, values, offered)
        # A preset fills a cell that was cleared, and the page must show what is in force.
        is_cleared = op == "change" and any(value in (None, "") for value in values.values())
        if is_cleared and "equipment" in row_of(project.plan, site_id):
            both = zip(plan.sites, project.as_read(plan).sites, strict=True)
            return with_sites(plan, [read if row["id"] == site_id else row for row, read in both])
        return plan
    old = _mast_of(plan, site_id)
    match op:
        case "change_mast":
            new = _changed_mast(old, plan.sites, values, offered)
        case "add_sector":
            new = masts.with_sector(old, plan.sites)
        case "snap":
            to = one_of(values.get("to"), ["roof", "highest"], "place")
            new = masts.snapped(old, to, planner.area_around)
        case _:
            new = []
    rows = iter(new)
    kept = (next(rows, None) if row in old else row for row in plan.sites)
    return with_sites(plan, [*filter(None, kept), *rows])


def _mast_of(plan: Draft, site_id: Any) -> list[Row]:
    return masts.mast_with(row_of(plan, site_id), plan.sites)


def _new_mast(planner: Planner, site_id: Any, values: Row) -> list[Row]:
    """From the `equipment` in `values`, or else a copy of that site's mast."""
    plan = planner.project.plan
    if "equipment" in values:
        name = text(values["equipment"], "equipment")
        sectors = int(number(values, "sectors"))
        require_between("number of sectors", sectors, 1, 6, "")
        rows = masts.from_preset(preset_fields(name, planner.project.presets), name, sectors)
    else:
        rows = masts.copied(_mast_of(plan, site_id), plan.sites)
    place = {key: round(number(values, key), 7) for key in ("lat", "lon")}
    require_between("latitude", place["lat"], -90, 90, "degrees")
    rows = masts.named(
        [{"id": ""} | place | row | place for row in rows], masts.free_name(plan.sites)
    )
    return masts.on_its_roof(rows, planner.area_around)


def _changed_mast(mast: list[Row], sites: list[Row], values: Row, offered: Choices) -> list[Row]:
    for key, value in values.items():
        match one_of(key, ("name", "cost", "fibre", *_SHARED_BY_SECTORS), "field"):
            case "name":
                others = {row["id"] for row in sites} - {row["id"] for row in mast}
                others |= {row.get("mast_id") for row in sites if row not in mast}
                name = text(value, "the name", 56)
                mast = masts.named(mast, name)
                if others.intersection(row["id"] for row in mast) or (
                    name in others and "mast_id" in mast[0]
                ):
                    raise InputError(f"Another mast is named {name!r}. Choose another name.")
            case "fibre":
                header = masts.column(sites, FIBRE)
                mast = [row | {header: "yes" if value is True else "no"} for row in mast]
            case "cost":  # the whole mast's, on its first row
                header = masts.column(sites, COST)
                cost = None
                if value not in (None, ""):
                    cost = number(values, key)
                    require_between("cost", cost, 0, 1e15, "")
                mast = [row | {header: None if k else cost} for k, row in enumerate(mast)]
            case "lat" | "lon":
                first = changed(mast[0], {key: value}, offered)
                mast = [masts.moved_with(row, mast[0], first) for row in mast]
            case _:
                mast = [changed(row, {key: value}, offered) for row in mast]
    return mast
