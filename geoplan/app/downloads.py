"""The files that the planner hands over, each written by the library as its command would."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geoplan
from geoplan.app.background import Finish, Task, Work
from geoplan.app.edits import one_of
from geoplan.app.jobs import ROUTE_FILES, fit_report
from geoplan.app.planner import Planner
from geoplan.app.scenarios import sites_of
from geoplan.app.views import coverage_keywords, premises_keywords
from geoplan.errors import InputError
from geoplan.settings.report import REPORT_TEXT

_OF_THE_MAP = {
    "rx_dbm.tif": "tif",
    "path_class.tif": "tif",
    "coverage.kmz": "kmz",
    "map.html": "html",
}
_WRITTEN = (*_OF_THE_MAP, "premises.csv", "backhaul.csv", "plan.html")


def download(planner: Planner, name: str) -> bytes | Work:
    project = planner.project
    one_of(name, [*_WRITTEN, *ROUTE_FILES, "sites.csv", "report.html"], "download")
    if name == "sites.csv":
        return project.sites_text(project.plan.sites).encode()
    if name == "report.html":
        report = fit_report(planner)
        if not report:
            raise InputError("Calibrate first, and then there will be a report.")
        return report.read_bytes()
    if name in ROUTE_FILES:
        data = planner.results.file(name)
        if data is None:
            raise InputError("Make a route first, under Survey.")
        return data
    write = _writer(planner, name)

    def run(task: Task) -> Finish:
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch, name), task)
            data = Path(scratch, name).read_bytes()
        return lambda: data

    return Work("Writing the report" if name == "plan.html" else f"Preparing {name}", run)


def _writer(planner: Planner, name: str) -> Callable[[Path, Task], object]:
    """It holds all that it needs, since the plan may change while it runs."""
    sites = planner.sound_sites(all_of_them=True)
    setup = planner.setup
    of_map = coverage_keywords(planner)
    of_roofs = premises_keywords(planner)
    if name == "plan.html":
        return partial(_write_report, sites, of_map | _of_report(planner, of_roofs))
    if name == "premises.csv":
        return lambda path, task: geoplan.write_premises(
            geoplan.premises(sites, progress=task.progress, **of_roofs), path
        )
    if name == "backhaul.csv":
        return lambda path, _: geoplan.write_backhaul(
            geoplan.backhaul(sites, setup.scene, **setup.backhaul), path
        )
    return lambda path, task: geoplan.write_coverage(
        geoplan.coverage(sites, progress=task.progress, **of_map),
        path.parent,
        formats=_OF_THE_MAP[name],
        tiles=setup.tiles,
    )


def _of_report(planner: Planner, of_roofs: dict[str, Any]) -> dict[str, Any]:
    project = planner.project
    plan = planner.project.plan
    others = {name: sites_of(project, plan, name) for name in plan.settings.get("scenario", {})}
    words = ("premises", *(setting.toml_key for setting in REPORT_TEXT))
    return {key.replace("-", "_"): plan.settings[key] for key in words if key in plan.settings} | {
        "scenarios": {name: project.table(rows) for name, rows in others.items() if rows},
        "premises_options": {key: value for key, value in of_roofs.items() if key != "scene"},
        "backhaul_options": planner.setup.backhaul,
    }


def _write_report(sites: geoplan.Table, keywords: dict[str, Any], path: Path, task: Task) -> None:
    geoplan.write_client_report(sites, path=path, progress=task.progress, **keywords)
