"""The planner's tools. Each checks its request, and returns the library's work to be run."""

import io
import math
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

import geoplan
from geoplan.app import masts
from geoplan.app.answers import adopted, page_warnings
from geoplan.app.background import Finish, Task, Work
from geoplan.app.draft import LAYERS
from geoplan.app.edits import number, one_of, template, text, with_sites
from geoplan.app.planner import Planner
from geoplan.app.shapes import polygon, span_km2
from geoplan.app.starting import safe_name
from geoplan.calibration.model.fitted import FittedModel
from geoplan.errors import InputError, require_between
from geoplan.export.pages.leaflet import MOST_DOTS, data_url
from geoplan.export.wording import (
    channel_lines,
    gap_line,
    placement_headline,
    service_rows,
    tuning_line,
)
from geoplan.geometry.crs import WGS84
from geoplan.models.catalogue import PRESETS
from geoplan.network.premises.serving import on_roof
from geoplan.notes.phrases import comma_separated
from geoplan.readers.sites.presets import OF_ANTENNA, OF_TECHNOLOGY
from geoplan.readers.sites.table import preset_fields
from geoplan.readers.tables.table import named_transmitters
from geoplan.settings.checks import check_range
from geoplan.settings.service import RADIO
from geoplan.writing.atomic import staged_folder

LARGEST_AREA_KM2 = 4.0
MOST_NEW_SITES = 30
MOST_STOPS = 200
ROUTE_FILES = ("route.gpx", "route.csv", "route.html")
_SOLVER_S = 8.0
_CANDIDATES = 300
_METHODS = ("auto", "mse", "simple", "offset")
_READINGS = (".csv", ".tsv", ".txt", ".xlsx", ".geojson", ".gpkg", ".kml", ".kmz", ".gpx")
_OF_A_CHANNEL_PLAN = ("channel", "frequency_mhz", "pci", "neighbours")
_OF_A_RADIO = (
    *("frequency_mhz", "power_dbm", "gain_dbi", "loss_db", "propagation_model", "noise_floor_dbm"),
    *OF_TECHNOLOGY,
    *OF_ANTENNA,
)


def results(planner: Planner) -> dict[str, Any]:
    """Those that were kept, for the model and the scene that are in use."""
    kept = planner.results.kept
    plan = planner.project.plan
    folders = (str(plan.settings.get(key, "")).partition("/")[0] for key in LAYERS)
    fit = kept.get(f"fit {plan.model}")
    surveys = ("route", f"fit {plan.model}")
    model = planner.model(plan) if fit is None else None
    if isinstance(model, FittedModel):
        fit = _fit_result(model, plan.model)  # from the command, or an earlier release
    return {name: kept.get(name) for name in ("route", "placement", "channels", "upload")} | {
        "routeIsNewer": next((n for n in reversed(kept) if n in surveys), None) == "route",
        "fit": fit and fit | {"hasReport": bool(fit_report(planner))},
        "scene": next(filter(None, (kept.get(f"scene {folder}") for folder in folders)), None),
    }


def fit_report(planner: Planner) -> Path | None:
    """Of the model in use, or else of the last calibration."""
    fits = [name.removeprefix("fit ") for name in planner.results.kept if name.startswith("fit ")]
    stems = (Path(name).stem for name in (planner.project.plan.model, *reversed(fits)))
    reports = (planner.project.folder / f"{stem}-report.html" for stem in stems)
    return next((path for path in reports if path.is_file()), None)


def link(planner: Planner, request: dict[str, Any]) -> Work:
    plan = planner.project.plan
    sites = planner.sound_sites()
    setup = planner.setup
    site_id = request.get("id") and one_of(request["id"], [r["id"] for r in plan.sites], "site")
    keywords = planner.keywords(plan) | setup.request.arguments(RADIO)
    keywords |= {key: number(request, key) for key in ("lat", "lon")}

    def run(task: Task) -> Finish:
        found = geoplan.link(sites, site_id=site_id or None, client=setup.receiver, **keywords)
        shown = ("site_id", "distance_m", "path_class", "indoor", "rx_dbm", "sigma_db", "in_range")
        about = ("model", "budget_db", "dominant_path", "paths")
        answer = {name: getattr(found, name) for name in (*shown, *about)}
        profile = io.BytesIO()
        geoplan.plot_link(found).savefig(profile, format="png")
        return lambda: (
            answer | {"profile": data_url(profile.getvalue()), "service": service_rows(found)}
        )

    return Work("Tracing the link", run)


def calibrate(planner: Planner, query: dict[str, str], content: bytes) -> Work:
    """Fit to an uploaded file, or with no `name` to the project's own readings."""
    project = planner.project
    setup = planner.setup
    keywords = planner.keywords(planner.project.plan)
    uploaded = query.get("name") and safe_name(project, query["name"], _READINGS, "Readings")
    if not (uploaded or setup.measurements):
        raise InputError("Choose a file of readings.")
    del keywords["model"]
    keywords["method"] = one_of(query.get("method", "auto"), _METHODS, "method")
    if keywords["method"] != "auto" and "base" in query:
        keywords["base"] = one_of(query["base"], PRESETS, "model")
    sites = planner.sound_sites()
    listed = query.get("transmitter", "").split(",")
    named = named_transmitters(t.strip() for t in listed if t.strip())

    def run(task: Task) -> Finish:
        work = tempfile.TemporaryDirectory(prefix="geoplan-")
        readings = setup.measurements or Path()
        report = Path(work.name, "report.html")
        if uploaded:
            readings = Path(work.name, uploaded.name)
            readings.write_bytes(content)
        table = geoplan.Table(readings, transmitters=named)
        model = geoplan.fit(sites, table, progress=task.progress, **keywords)
        task.say("Writing its report", 1)
        geoplan.write_report(model, report, tiles=setup.tiles)

        def finish() -> bytes:
            planner.refresh()
            file = project.unused_name("model", ".json")
            with work, staged_folder(project.folder) as scratch:
                geoplan.save_model(model, scratch / file.name)
                shutil.copy(
                    report, scratch / project.unused_name(f"{file.stem}-report", ".html").name
                )
                if uploaded:
                    shutil.copy(
                        readings, scratch / project.unused_name(readings.stem, readings.suffix).name
                    )
            result = _fit_result(model, file.name)
            planner.results.keep(f"fit {file.name}", result)
            return adopted(planner, replace(project.plan, model=file.name), result)

        return finish

    return Work("Calibrating", run)


def _fit_result(model: FittedModel, file: str) -> dict[str, Any]:
    from geoplan.export.calibration.report import residual_dots
    from geoplan.export.calibration.tables import error_rows, verdict

    dots = []
    rows = model.residuals
    if rows is not None:
        rows = rows[~rows.geometry.is_empty & rows.geometry.notna()].dropna(subset="rssi_dbm")
        rows = rows.iloc[:: max(math.ceil(len(rows) / MOST_DOTS), 1)]
        dots = residual_dots(rows, rows.geometry.x.to_numpy())
    is_scored = {"in_sample", "cross_validated"} <= model.metrics.keys()
    return {
        "file": file,
        "errors": [[*row[:2], *row[-2:]] for row in error_rows(model)] if is_scored else [],
        "verdict": verdict(model),
        **page_warnings(model.warnings),
        "readings": dots,
    }


def place(planner: Planner, request: dict[str, Any]) -> Work:
    """In the `area` of the request, or else in the target."""
    project = planner.project
    plan = planner.project.plan
    setup = planner.setup
    goal: dict[str, Any] = (
        {"target": number(request, "target") / 100}
        if "target" in request
        else {"count": int(number(request, "count"))}
    )
    check_range("count", goal.get("count", 1), high=MOST_NEW_SITES)
    kit, sectors, name = _equipment(planner, request)
    on = one_of(request.get("on"), ["rooftops", "streets"], "kind of candidate")
    candidates = geoplan.Candidates(
        on, height_m=number(request, "height"), most=_CANDIDATES, equipment=kit
    )
    shape = polygon(request["area"]) if "area" in request else planner.outline(plan)
    if shape is None:
        raise InputError("Draw the target first, under Area.")
    km2 = span_km2(shape)
    if not km2 <= LARGEST_AREA_KM2:
        raise InputError(
            f"The area spans {km2:,.1f} km², and the planner's limit is {LARGEST_AREA_KM2:g}. "
            "Draw a smaller one, or use the place command."
        )
    by_roof = bool(plan.settings.get("premises"))
    roof = on_roof(*(setup.premises[name] for name in ("client", "rx_height_m", "rx_gain_dbi")))
    keywords = goal | planner.service(plan, roof if by_roof else None)
    keywords["channels"] = _channel_names(request)
    existing = planner.sound_sites() if plan.sites else None

    def run(task: Task) -> Finish:
        def progress(done: int, total: int) -> None:
            is_traced = done >= total
            task.say(
                *("Choosing the best", None) if is_traced else ("Trying each place", done / total)
            )

        placed = geoplan.place(
            candidates,
            existing=existing,
            area=gpd.GeoDataFrame(geometry=[shape], crs=WGS84),
            time_limit_s=_SOLVER_S,
            resolution_m=max(plan.resolution, 2),
            sectors=sectors,
            reach_m=setup.reach_m,
            premises=by_roof,
            progress=progress,
            **keywords,
        )
        new = placed.sites[placed.sites.status == "new"]
        summary = placed.summary
        new = new[[column for column in new if column not in ("status", "geometry")]]
        lines = [placement_headline(summary), summary["reason"] or gap_line(summary)]
        result = {"lines": [*lines, *filter(None, [tuning_line(summary)])]}
        result |= page_warnings([each for each in summary["warnings"] if each not in lines])

        def finish() -> bytes:
            planner.refresh()
            sites = project.plan.sites
            for mast in masts.masts_of(project.rows(new) if len(new) else []):
                rows = [row | {"equipment": name} for row in mast] if name else mast
                sites = masts.joined(sites, masts.named(rows, masts.free_name(sites)))
            answer = adopted(planner, with_sites(project.plan, sites), result)
            planner.results.keep("placement", result)
            return answer

        return finish

    return Work("Placing masts", run)


def channels(planner: Planner, request: dict[str, Any]) -> Work:
    """Give every site its channel and its PCI, as one edit."""
    project = planner.project
    plan = project.plan
    setup = planner.setup
    sites = planner.sound_sites(all_of_them=True)
    keywords = planner.keywords(plan)
    keywords["channels"] = _channel_names(request)
    keywords |= {"radius_m": plan.radius, "area": setup.area, "device": setup.request.device}

    def run(task: Task) -> Finish:
        found = geoplan.plan_channels(
            sites, client=setup.receiver, progress=task.progress, **keywords
        )
        result = {"lines": channel_lines(found.summary)}
        changes = {}
        for row in project.rows(found.sites):
            changes[row["id"]] = {key: row[key] for key in _OF_A_CHANNEL_PLAN if row.get(key)}

        def finish() -> bytes:
            planner.refresh()
            rows = [row | changes.get(row["id"], {}) for row in project.plan.sites]
            answer = adopted(planner, with_sites(project.plan, rows), result)
            planner.results.keep("channels", result)
            return answer

        return finish

    return Work("Planning the channels", run)


def _channel_names(request: dict[str, Any]) -> list[str]:
    typed = request.get("channels")
    return comma_separated(text(typed, "the channels", 200)) if typed else []


def _equipment(planner: Planner, request: dict[str, Any]) -> tuple[dict[str, Any], int, str]:
    """New masts' radio, sectors and preset: as asked, or else those of the chosen site's mast."""
    project = planner.project
    if "equipment" in request:
        sectors = int(number(request, "sectors"))
        name = text(request["equipment"], "equipment")
        preset = preset_fields(name, project.presets)
        require_between("number of sectors", sectors, 1, 6, "")
        radio = masts.from_preset(preset, name, sectors)[0]
        radio = {key: value for key, value in radio.items() if key != "channel" or key in preset}
    else:
        like = template(project.plan, request.get("id"))
        mast = next((m for m in masts.masts_of(project.plan.sites) if like in m), [])
        sectors = min(len({row["azimuth_deg"] for row in mast if "azimuth_deg" in row}), 6)
        radio = dict(project.frame([like]).iloc[0].items())
    kit = {name: value for name, value in radio.items() if name in _OF_A_RADIO}
    return (
        kit,
        0 if radio.get("antenna") in ("omni", "isotropic") else sectors,
        radio.get("equipment", ""),
    )


def route(planner: Planner, request: dict[str, Any]) -> Work:
    from geoplan.export.routes.webmap import route_data

    plan = planner.project.plan
    stops = int(number(request, "stops"))
    check_range("stops", stops, high=MOST_STOPS)
    design: Any = geoplan.SmartDesign(stops=stops, area=planner.setup.area, radius_m=plan.radius)
    site_id = None
    if one_of(request.get("design"), ["smart", "radial"], "design") == "radial":
        rings = max(n for n in range(1, 6) if stops % n == 0)
        design = geoplan.RadialDesign(
            azimuths_deg=np.linspace(0, 360, stops // rings, endpoint=False).round().tolist(),
            distances_m=(np.arange(1, rings + 1) * plan.radius / rings).tolist(),
        )
        site_id = template(plan, request.get("id")).get("id")
    sites = planner.sound_sites()
    keywords = planner.keywords(plan)
    tiles = planner.setup.tiles

    def run(task: Task) -> Finish:
        found = geoplan.route(sites, design, site_id=site_id, move=True, **keywords)
        task.say("Writing its files")
        with tempfile.TemporaryDirectory() as scratch:
            paths = [
                geoplan.write_route(found, Path(scratch, n), tiles=tiles)[0] for n in ROUTE_FILES
            ]
            files = {path.name: path.read_bytes() for path in paths}
        result = route_data(found) | page_warnings(found.summary["warnings"])

        def finish() -> dict[str, Any]:
            planner.results.keep("route", result, files)
            return result

        return finish

    return Work("Planning the route", run)
