"""Starting a project: finding its place, downloading its scene, and taking in the user's files."""

import re
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely

import geoplan
from geoplan.app import masts
from geoplan.app.answers import adopted, page_warnings, state
from geoplan.app.background import Finish, Task, Work
from geoplan.app.choices import PATTERN_SUFFIXES
from geoplan.app.draft import LAYERS, OF_LAYERS, Draft
from geoplan.app.edits import one_of, text, with_sites
from geoplan.app.files.project import Project
from geoplan.app.planner import Planner
from geoplan.app.shapes import with_cells_for
from geoplan.errors import InputError
from geoplan.fetching.assembly import FILES
from geoplan.geometry.crs import GEOD, unwrap
from geoplan.notes import Notes, count
from geoplan.readers.scenes.raster_tiles import is_raster
from geoplan.readers.sites.patterns import read_pattern
from geoplan.readers.vector import read_whole
from geoplan.writing.atomic import staged_file, staged_folder
from geoplan.writing.ownership import RECORD

_MARGIN_M = 400.0
"""Round the target, so that a mast may stand just outside it."""
_NEAR_DEG = 0.1
# Only formats that are one file, and cannot name another.
_VECTORS = (".geojson", ".json", ".gpkg", ".zip", ".kml", ".kmz", ".fgb", ".parquet")
_RASTERS = (".tif", ".tiff")
_ROLES = {
    "sites": (".csv", ".tsv", ".txt", ".xlsx", ".gpx", *_VECTORS),
    "buildings": (*_VECTORS, *_RASTERS),
    "trees": (*_VECTORS, *_RASTERS),
    "dem": (*_RASTERS, ".asc", ".hgt"),
    "streets": _VECTORS,
    "osm": (".osm", ".pbf"),
    "area": _VECTORS,
    "antenna": PATTERN_SUFFIXES[:3],
}
_OF_LAYER = {
    "buildings": ("height-attribute", "height-unit"),
    "trees": ("tree-attribute", "tree-unit"),
    "dem": ("dem-unit", "dem-scale"),
}


def search(request: dict[str, Any]) -> dict[str, Any]:
    places = geoplan.find_places(text(request.get("text"), "the place", 200))
    return {"places": list(map(asdict, places))}


def fetch(planner: Planner, request: dict[str, Any]) -> Work:
    """Into a new folder, so that no earlier scene is lost and undo can go back to it."""
    project = planner.project
    box = _box(planner)

    def run(task: Task) -> Finish:
        def progress(now: geoplan.FetchProgress) -> None:
            doing = now.waiting or f"{now.step}, {now.downloaded_bytes / 1e6:,.1f} MB so far"
            task.say(doing, now.steps_done / now.steps)

        work = tempfile.TemporaryDirectory(prefix="geoplan-")
        done = geoplan.fetch(folder=work.name, box=box, progress=progress)

        def finish() -> bytes:
            planner.refresh()
            folder = project.unused_name("scene", "")
            with work, staged_folder(folder) as scratch:
                for name in set(done["files"]) - {"geoplan.toml", RECORD}:
                    shutil.copy(Path(work.name, name), scratch)
            layers = {key: f"{folder.name}/{n}" for key, n in FILES.items() if n in done["files"]}
            plan = project.plan.setting(dict.fromkeys((*LAYERS, *OF_LAYERS)) | layers)
            project.commit(planner.on_its_footing(plan))
            account = {"lines": _account(done.scene), **page_warnings(done["warnings"])}
            planner.results.keep(f"scene {folder.name}", account)
            return state(planner)

        return finish

    return Work("Downloading the scene", run)


def _box(planner: Planner) -> tuple[float, float, float, float]:
    """It holds the target and the sites."""
    plan = planner.project.plan
    outline = planner.outline(plan)
    places = [(row["lon"], row["lat"]) for row in plan.sites]
    if outline:  # a site in another town is marked on the map, and gets no scene
        near = [at for at in places if outline.distance(shapely.Point(at)) < _NEAR_DEG]
        places = near + shapely.get_coordinates(outline).tolist()
    if not places:
        raise InputError("Draw the area first, or add your sites.")
    lon, lat = np.repeat(places, 4, axis=0).T
    reach_m = np.full(len(lon), _MARGIN_M + (0 if outline else plan.radius))
    lon, lat, _ = GEOD.fwd(lon, lat, np.tile([0.0, 90, 180, 270], len(places)), reach_m)
    lon = unwrap(lon, lon[0])
    return lon.min(), lat.min(), lon.max(), lat.max()


def _account(scene: dict[str, Any]) -> list[str]:
    total = scene["buildings"]
    heights = scene["heights"]
    lines = [
        f"{count(total, 'building')}, from {scene['footprints']}." if total else "No buildings."
    ]
    unknown = heights["estimated"] + heights["default"] if total else 0
    if unknown:
        lines.append(f"{unknown / total:.0%} of their heights are estimates or the default.")
    if scene["trees"]:
        lines.append(f"Trees cover {scene['canopy_share']:.0%} of the area, from {scene['trees']}.")
    return [*lines, f"Ground: {scene['ground'] or 'flat'}."]


def safe_name(project: Project, name: str, suffixes: tuple[str, ...], what: str) -> Path:
    """A new file in the project's folder."""
    stem = re.sub(r"[^\w-]+", "_", Path(name).stem)[:60]
    suffix = Path(name).suffix.lower()
    if suffix not in suffixes:
        shapefile = " Zip a shapefile with the files beside it." if suffix == ".shp" else ""
        raise InputError(f"{what} must be one of {', '.join(suffixes)}.{shapefile}")
    return project.unused_name(stem or "upload", suffix)


def upload(planner: Planner, query: dict[str, str], content: bytes) -> bytes:
    """`query` has the file's `name` and `role`, and the `equipment` for the blanks of sites."""
    project = planner.project
    notes = Notes(quiet=True)
    role = one_of(query.get("role"), _ROLES, "kind of file")
    path = safe_name(project, query.get("name", ""), _ROLES[role], "A file of that kind")
    with staged_file(path) as scratch:
        scratch.write_bytes(content)
    try:
        plan = _with_file(planner, role, path, query.get("equipment"), notes)
        answer = adopted(planner, plan)
    except BaseException:
        if role != "sites":
            path.unlink()
        raise
    planner.results.keep("upload", {"lines": notes.assumptions, **page_warnings(notes.warnings)})
    return answer


def _with_file(planner: Planner, role: str, path: Path, kit: str | None, notes: Notes) -> Draft:
    project = planner.project
    plan = planner.project.plan
    if role == "antenna":
        read_pattern(path, notes)
        notes.assume("antenna-file-added", file=path.name)
        return plan
    if role == "sites":
        try:
            rows = project.read(path, notes, **({"equipment": kit} if kit else {}))
        finally:
            path.unlink()  # its rows join the project's own table
        if not rows:
            raise InputError(f"{path.name} has a header, but no sites. Add a row for each.")
        return with_sites(plan, masts.joined(plan.sites, rows))
    plan = plan.setting(dict.fromkeys(_OF_LAYER.get(role, ())) | {role: path.name})
    if role == "area":
        return with_cells_for(plan, planner.outline(plan))
    if not (plan.sites or planner.centre(plan)):  # then no drawing will read it
        _require_readable(path, role)
        notes.warn("upload-not-shown", file=path.name)
    return plan


def _require_readable(path: Path, role: str) -> None:
    if role == "osm":
        raise InputError(f"{path.name} is not an OpenStreetMap extract that has any streets.")
    if not is_raster(path):
        read_whole(path, role)
        return
    try:
        rasterio.open(path).close()
    except rasterio.RasterioIOError:
        raise InputError(f"{path.name} cannot be read as a raster. Check the file.") from None
