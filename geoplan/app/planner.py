"""A project, kept drawn."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from geoplan.app.draft import OF_SCENE, PATHS, Draft, clash, merged
from geoplan.app.edits import with_sites
from geoplan.app.files.project import Project, stamp
from geoplan.app.files.results import Results
from geoplan.calibration.model.choice import resolve_model
from geoplan.errors import InputError
from geoplan.export.pages import leaflet as page
from geoplan.geometry.area import Area
from geoplan.geometry.crs import WGS84
from geoplan.models.base import Model
from geoplan.network.coverage.live import Extent, LiveMap, around
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.job import Job, fitted_rsrp_db
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.radio.service import Service, ServiceRequest
from geoplan.radio.sites import Site
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.scene import Scene, sources
from geoplan.readers.shapes import centre_of_scene
from geoplan.readers.sites.presets import OF_TECHNOLOGY
from geoplan.readers.sites.table import as_sites, load_sites
from geoplan.readers.tables.table import Table
from geoplan.readers.vector import read_whole, split_layer
from geoplan.settings.service import RADIO, SERVED

_OF_THRESHOLD = (*OF_TECHNOLOGY, "frequency_mhz", "power_dbm", "noise_floor_dbm")
_NEAR_M = 60.0


@dataclass(frozen=True)
class Setup:
    """What the command line makes of a plan's settings."""

    scene: Scene
    receiver: Receiver
    request: ServiceRequest
    premises: dict[str, Any]
    backhaul: dict[str, Any]
    """This and `premises` are keywords of those functions, as their commands would give them."""
    area: Path | None = None
    reach_m: float | None = None
    tiles: str | None = "osm"
    measurements: Path | None = None
    clients: tuple[str, ...] = ()


class Opening(NamedTuple):
    """What the flags and geoplan.toml come to."""

    source: Table
    plan: Draft
    configure: Callable[[dict[str, Any]], Setup]
    flags: dict[str, Any]
    """Those that were typed, to keep in geoplan.toml."""


def spot(lat: float, lon: float) -> Site:
    """A stand-in, for loading the scene round a place."""
    return Site("", lat, lon, 10, 900, 0)


class Planner:
    def __init__(
        self, project: Project, opening: Opening, reopen: Callable[[set[str]], Opening]
    ) -> None:
        """`reopen` reads geoplan.toml again, without the flags that it is given."""
        self.project = project
        self._reopen = reopen
        self.results = Results(project.folder)
        self._copies = tempfile.TemporaryDirectory(prefix="geoplan-")
        self.unseen: list[str] = []
        """The files whose outside edits the page has not been shown."""
        self._readings = 0
        self.is_demo = False
        self._set_up(opening.configure)
        self.live = LiveMap(self.setup.scene)
        self._scene_key = self._key_of_scene(project.plan)
        page.tile_layer(self.setup.tiles)
        project.resume(self._settled(project.plan).threshold)

    def _set_up(self, configure: Callable[[dict[str, Any]], Setup]) -> None:
        self._readings += 1
        self._configure = configure
        self._models: dict[str, Model] = {}
        self._setups: dict[str, Setup] = {}
        self._footings: dict[object, tuple[Service, list[Site]]] = {}
        self._outlines: dict[Path, Any] = {}
        self._centres: dict[object, tuple[float, float] | None] = {}
        self._read: tuple[object, Job] | None = None
        self._watched: dict[Path, object] = {}

    @property
    def setup(self) -> Setup:
        return self.setup_of(self.project.plan)

    def setup_of(self, plan: Draft) -> Setup:
        key = json.dumps([plan.settings, plan.files], sort_keys=True)
        if key not in self._setups:
            paths = {k: self._path(plan, v) for k, v in plan.settings.items() if k in PATHS}
            self._setups[key] = self._configure(plan.settings | paths)
        return self._setups[key]

    def _path(self, plan: Draft, name: Any) -> Any:
        """The plan's own files are read from copies, so that it is drawn before it is saved."""
        if isinstance(name, list):
            return [self._path(plan, each) for each in name]
        if name not in plan.files:
            file = split_layer(self.project.folder / name)[0]
            self._watched.setdefault(file, stamp(file))
            return self.project.folder / name
        data = plan.files[name].encode()
        copy = Path(self._copies.name, hashlib.sha256(data).hexdigest()[:16], Path(name).name)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(data)
        return copy

    def digest(self, plan: Draft) -> str:
        """Equal for two plans only if every result of theirs is."""
        text = json.dumps([vars(plan), self._readings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def _key_of_scene(self, plan: Draft) -> object:
        self.setup_of(plan)
        settings = [plan.settings.get(key) for key in OF_SCENE]
        return self._readings, repr(settings), plan.files.get(plan.settings.get("scene-edits", ""))

    def _live_for(self, plan: Draft) -> LiveMap:
        key = self._key_of_scene(plan)
        if key != self._scene_key:
            loads = self.live.loads
            self.live = LiveMap(self.setup_of(plan).scene)
            # The page knows a scene by its count.
            self.live.loads = loads + 1
            self._scene_key = key
        return self.live

    def refresh(self) -> None:
        """Take in the files that were edited outside. While one is faulty, nothing is saved."""
        if any(stamp(file) != seen for file, seen in self._watched.items()):
            self._set_up(self._configure)
        changed = self.project.changed_outside()
        if not changed:
            return
        before = self._configure

        def reopen(spent_flags: set[str]) -> tuple[Table, Draft]:
            opening = self._reopen(spent_flags)
            self._set_up(opening.configure)
            return opening.source, opening.plan

        try:
            self.project.reread(reopen, self._settled)
        except InputError:
            self._set_up(before)
            raise
        self.unseen = [path.name for path in changed]

    def model(self, plan: Draft) -> Model:
        if plan.model not in self._models:
            file = self.project.folder / plan.model
            self._watched[file] = stamp(file)
            self._models[plan.model] = resolve_model(file if file.is_file() else plan.model)
        return self._models[plan.model]

    def keywords(self, plan: Draft, receiver: Receiver | None = None) -> dict[str, Any]:
        """Those that every job of the library takes."""
        setup = self.setup_of(plan)
        return {
            "scene": setup.scene,
            "model": self.model(plan),
            "rx_height_m": (receiver or setup.receiver).height_m,
            "rx_gain_dbi": (receiver or setup.receiver).gain_dbi,
        }

    def service(self, plan: Draft, receiver: Receiver | None = None) -> dict[str, Any]:
        """`keywords`, and those that say what counts as served."""
        setup = self.setup_of(plan)
        asked = setup.request.arguments((*RADIO, *SERVED))
        return self.keywords(plan, receiver) | asked | {"client": receiver or setup.receiver}

    def extent(self, plan: Draft) -> Extent:
        setup = self.setup_of(plan)
        return Extent(plan.radius, plan.resolution, setup.area, setup.reach_m)

    def resolved(self, plan: Draft) -> tuple[Service, list[Site]]:
        """What the request comes to, for this plan's sites."""
        setup = self.setup_of(plan)
        request = setup.request
        radios = (tuple(map(r.get, _OF_THRESHOLD)) for r in plan.sites)
        key = (plan.model, request, setup.receiver, *radios)
        if key not in self._footings:
            notes = Notes(quiet=True)
            sites = []
            try:
                if plan.sites:
                    table = load_sites(self.project.table(plan.sites), notes, need_power=False)
                    sites = as_sites(table, notes)
                fitted_db = fitted_rsrp_db(self.model(plan))
                self._footings[key] = request.resolve(sites, setup.receiver, fitted_db, notes)
            except InputError:  # drawing it will say why
                return request.resolve([], setup.receiver, None, notes)
        return self._footings[key]

    def _settled(self, plan: Draft) -> Draft:
        self.model(with_sites(plan, plan.sites))
        return replace(plan, threshold=self.resolved(plan)[0].threshold_dbm)

    def on_its_footing(self, plan: Draft) -> Draft:
        """With a stated threshold meaning what it did, when `rx_dbm` turns into RSRP or back."""
        before = self.project.plan
        stated = plan.settings.get("threshold")
        if stated is not None and stated == before.settings.get("threshold"):
            was = self.resolved(before)[1]
            now = self.resolved(plan)[1]
            shift_db = was[0].rsrp_shift_db - now[0].rsrp_shift_db if was and now else 0
            if shift_db:
                plan = plan.setting({"threshold": round(stated + shift_db, 1)})
        return self._settled(plan)

    def adopt(self, plan: Draft, *, strict: bool = False) -> tuple[Draft, Coverage | None, Notes]:
        """Save it, if it can be drawn. `strict` refuses to make a site that cannot."""
        plan = self.on_its_footing(plan)
        mapped, notes = self.draw(plan)
        base = self.project.plan
        path = self.project.sites_path
        if strict:
            for row in plan.sites:
                if row["id"] in self.live.faults and row not in base.sites:
                    raise self.live.faults[row["id"]]
        if self.project.changed_outside():  # during a job or the drawing
            self.refresh()
            if path != self.project.sites_path and plan.sites != base.sites:
                raise clash("The choice of sites file")
            plan = self._settled(merged(base, plan, self.project.plan))
            mapped, notes = self.draw(plan)
        self.project.commit(plan)
        return plan, mapped, notes

    def sound_sites(self, *, all_of_them: bool = False) -> Table:
        """The sites that are on the map. What is handed over must have `all_of_them`."""
        plan = self.project.plan
        self.draw(plan, sketch=True)
        faults = self.live.faults
        rows = [row for row in plan.sites if row["id"] not in faults]
        if not rows and not faults:
            raise InputError("Add a site first.")
        if faults and (all_of_them or not rows):
            raise InputError(f"Mend or delete the marked site first: {', '.join(sorted(faults))}.")
        return self.project.table(rows)

    def outline(self, plan: Draft) -> Any:
        """The target in longitude and latitude, if there is one."""
        path = self.setup_of(plan).area
        if path and path not in self._outlines:
            layer = read_whole(path, "areas")
            shapes = layer.geometry[shapely.area(layer.geometry.array) > 0]
            if layer.crs is None or not len(shapes):
                raise InputError(f"{path.name} holds no polygon with a known position. Draw one.")
            valid = shapely.make_valid(shapes.to_crs(WGS84).array, method="structure")
            self._outlines[path] = shapely.union_all(shapely.force_2d(valid))
        return path and self._outlines[path]

    def centre(self, plan: Draft) -> tuple[float, float] | None:
        """Of a plan with no sites."""
        if plan.sites:
            return None
        outline = self.outline(plan)
        if outline:
            return outline.centroid.y, outline.centroid.x
        key = self._key_of_scene(plan)
        if key not in self._centres:
            self._centres[key] = centre_of_scene(self.setup_of(plan).scene)
        return self._centres[key]

    @property
    def has_footprints(self) -> bool:
        """A raster of heights has none."""
        built = self.live.area and self.live.area.buildings
        return bool(built and len(built.footprints) and built.outlines is None)

    def area_around(self, lat: float, lon: float) -> Area:
        return self._live_for(self.project.plan).area_around(spot(lat, lon), _NEAR_M)

    def scene(self) -> dict[str, Any]:
        live = self.live
        if live.area is None or live.region is None:
            return {"buildings": [], "woods": [], "trees": [], "streets": []}
        return page.scene_data(live.area, live.streets(), live.region.shape.envelope)

    def _job(self, plan: Draft, sketch: bool) -> Job:
        """Reading the table is a third of a sketch's time, and a drag changes only positions."""
        setup = self.setup_of(plan)
        model = self.model(plan)
        key = (id(setup), id(model), [row | {"lat": 0, "lon": 0} for row in plan.sites])
        if not (sketch and self._read and self._read[0] == key):
            table = self.project.table(plan.sites)
            notes = Notes(quiet=True)
            job = Job.read(table, setup.scene, model, setup.receiver, notes, setup.request)
            self._read = key, job
        job = self._read[1]
        rows = zip(self._read[1].sites, plan.sites, strict=True)
        moved = [replace(site, lat=row["lat"], lon=row["lon"]) for site, row in rows]
        notes = Notes(quiet=True)
        notes.add(job.notes)
        return replace(job, sites=moved if sketch else job.sites, notes=notes)

    def draw(self, plan: Draft, *, sketch: bool = False) -> tuple[Coverage | None, Notes]:
        notes = Notes(quiet=True)
        setup = self.setup_of(plan)
        live = self._live_for(plan)
        if plan.sites:
            job = self._job(plan, sketch)
            return live.draw(job, self.extent(plan), sketch=sketch), job.notes
        live.faults = {}
        centre = self.centre(plan)
        if centre and sources(setup.scene):
            sites = [spot(*centre)]
            need = around(sites, 50)
            outline = self.outline(plan)
            if outline:
                whole = shapely.transform(outline, need.frame.to_xy, interleaved=False).convex_hull
                need = Region(need.frame, whole, need.context).with_neighbourhood(sites)
            try:
                live.load(sites, need)
            except InputError as error:
                if not outline:
                    raise
                # Its scene may be about to be downloaded.
                notes.warn("scene-not-loaded", error=error)
        return None, notes
