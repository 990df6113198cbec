"""Coverage that follows edits: each site's levels are kept, and only what is new is worked out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.models.base import Transmitter
from geoplan.network.best_server import Reception
from geoplan.network.coverage.customers import study_customers
from geoplan.network.coverage.grid import Grid, Rasters
from geoplan.network.coverage.layers import blank_rasters, layers_of
from geoplan.network.coverage.mapping import Coverage, as_coverage
from geoplan.network.coverage.summary import summarise
from geoplan.network.engine import Network, deploy, reach_in_grid
from geoplan.network.job import Deployment, Job
from geoplan.network.signals import BEST_SERVER_FIELDS, Signals
from geoplan.network.target import Target, choose_target
from geoplan.notes import Notes
from geoplan.radio.clients import beam_of
from geoplan.radio.sites import Site
from geoplan.readers.scenes.extent import Region, region_of_cells, sites_xy
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene, load_area, scene_layer
from geoplan.readers.sites.table import frame_for

MOST_CELLS = 4_000_000
MOST_LEVELS = 24_000_000
"""Cells times sites. Each takes about 30 bytes."""
SKETCH_CELLS = 14_000
# Room to drag a site without reading the files again; less, where the DEM ends sooner.
_MARGINS_M = (600, 300, 120, 40, 0)


@dataclass(frozen=True)
class Extent:
    """What is mapped. The fields are as for `coverage`."""

    radius_m: float
    resolution_m: float
    area: LayerSource | None = None
    reach_m: float | None = None


@dataclass(frozen=True)
class _Levels:
    """What one site delivers. A cell's number is the same on every grid of one resolution."""

    cells: Ints
    values: Rasters


class _Mounted(NamedTuple):
    transmitter: Transmitter
    notes: Notes


class _KeptTarget(NamedTuple):
    key: object
    target: Target
    notes: Notes


class _Collector:
    """Every transmitter's values at every receiver of a sweep."""

    def __init__(self, transmitters: int, size: int, keep: dict[str, Any]) -> None:
        self.wanted = keep
        dtypes = keep | {"rx_dbm": float}
        self.values: list[Rasters] = []
        for _ in range(transmitters):
            self.values.append({name: np.empty(size, dtype) for name, dtype in dtypes.items()})

    def add(self, reception: Reception) -> None:
        for name, values in self.values[reception.transmitter].items():
            values[reception.index] = reception.values[name]


class LiveMap:
    """Equals `coverage`, but leaves out a site that cannot stand where it is."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._levels: dict[bool, dict[object, _Levels]] = {False: {}, True: {}}
        """This and `_targets` are kept apart for the full map (False) and the sketch (True)."""
        self._mounted: dict[object, _Mounted | InputError] = {}
        self._outside: dict[object, InputError | None] = {}
        self._targets: dict[bool, _KeptTarget] = {}
        self.recomputed: list[str] = []
        """The sites of which the last drawing had nothing kept."""
        self.faults: dict[str, InputError] = {}
        """Why the last drawing left a site out, by its id."""
        self._scene_notes = Notes(quiet=True)
        self.region: Region | None = None
        self.area: Area | None = None
        self.loads = 0

    def holds(self, need: Region) -> bool:
        held = self.region
        if not (self.area and held and held.frame.epsg == need.frame.epsg):
            return False
        return bool(held.shape.covers(need.shape) and held.context.covers(need.context))

    def load(self, sites: Sequence[Site], need: Region) -> Area:
        if self.holds(need):
            return cast(Area, self.area)
        for margin_m in _MARGINS_M:
            region = Region(need.frame, need.shape.buffer(margin_m), need.context.buffer(600))
            notes = Notes(quiet=True)
            try:
                self.area = load_area(self._scene, sites, region, notes)
            except InputError:
                if not margin_m:
                    raise
            else:
                self.loads += 1
                self._scene_notes = notes
                self.region = region
                self._mounted = {}
                break
        return cast(Area, self.area)

    def area_around(self, site: Site, radius_m: float) -> Area:
        """The scene near a place. The map's own stays as it is."""
        need = around([site], radius_m)
        if self.holds(need):
            return cast(Area, self.area)
        return load_area(self._scene, [site], need, Notes(quiet=True))

    def streets(self) -> Any:
        layer = self.region and scene_layer(self._scene, "streets", self.region, Notes(quiet=True))
        return layer.features.geometry.to_numpy() if layer else None

    def draw(self, job: Job, extent: Extent, *, sketch: bool = False) -> Coverage | None:
        """None if no site can be drawn. A `sketch` has larger cells, so that it is quick.

        Its layers include `assured_dbm`: the highest level that holds with the reliability.
        """
        if job.scene.building_height_m != self._scene.building_height_m:  # a model learnt it
            self._scene = job.scene
            self.area = None
            self._levels = {False: {}, True: {}}
        self.faults = {}
        self.recomputed = []
        job, area = self._in_scene(job, extent)
        job.notes.add(self._scene_notes)
        job, transmitters = self._mount(job, area)
        if not transmitters:
            return None
        job.note_threshold()
        target = self._target(job, extent, sketch)
        reach = reach_in_grid(extent.reach_m, target.scale)
        network = Network(area, transmitters, job.receiver, reach)
        customers = study_customers(job, network, target)
        if customers:
            network = customers.loads.applied_to(network)
        signals = self._signals(job, network, target, sketch)
        wanted = target.wanted
        layers = blank_rasters(wanted.shape, job.sites, job.service)
        layers["assured_dbm"] = np.full(wanted.shape, -np.inf)
        assured_dbm = np.where(signals.fast_enough, signals.assured_dbm, -np.inf)
        for name, values in (layers_of(signals) | {"assured_dbm": assured_dbm}).items():
            layers[name][wanted] = values
        summary = summarise(job, network, target, layers, extent.reach_m, customers)
        return as_coverage(layers, job, summary, target, Deployment.of(network, None))

    def _in_scene(self, job: Job, extent: Extent) -> tuple[Job, Area]:
        """Without the sites that the scene's layers do not reach."""
        radius_m = extent.radius_m if extent.area is None else 1.0
        places = {site.id: (site.lat, site.lon, radius_m) for site in job.sites}

        def loaded() -> tuple[Job, Area]:
            faults = {}
            for site_id, place in places.items():
                error = self._outside.get(place)
                if error:
                    faults[site_id] = error
            if len(faults) == len(places):
                raise next(iter(faults.values()))
            self.faults = faults
            inside = _without(job, faults)
            need = self._target(inside, extent, True).region.with_neighbourhood(inside.sites)
            return inside, self.load(inside.sites, need)

        try:
            return loaded()
        except InputError:
            unknown = {places[s.id]: s for s in job.sites if places[s.id] not in self._outside}
            for at, site in unknown.items():
                self._outside[at] = None
                try:
                    self.area_around(site, radius_m)
                except InputError as error:
                    self._outside[at] = error.with_traceback(None)
            if not any(self._outside[at] for at in unknown):
                raise
        return loaded()

    def _mount(self, job: Job, area: Area) -> tuple[Job, list[Transmitter]]:
        before = self._mounted
        self._mounted = {}
        found = []
        for site in job.sites:
            key = _key(job, site)
            mounted = before.get(key) or _mounted(job, site, area)
            self._mounted[key] = mounted
            if isinstance(mounted, InputError):
                self.faults[site.id] = mounted
            else:
                found.append(replace(mounted.transmitter, site=site))
                job.notes.add(mounted.notes)
        return _without(job, self.faults), found

    def _target(self, job: Job, extent: Extent, sketch: bool) -> Target:
        key = (extent, tuple((site.lat, site.lon) for site in job.sites))
        kept = self._targets.get(sketch)
        if kept is None or kept.key != key:
            notes = Notes(quiet=True)
            kept = _KeptTarget(key, _fitting(replace(job, notes=notes), extent, sketch), notes)
            self._targets[sketch] = kept
        job.notes.add(kept.notes)
        return kept.target

    def _signals(self, job: Job, network: Network, target: Target, sketch: bool) -> Signals:
        cell_m = target.grid.resolution_m
        x, y = target.patch.centres()
        numbers = _cell_numbers(x, y, cell_m)
        keys = [(_key(job, site), cell_m, network.area.frame.epsg) for site in job.sites]
        before = self._levels[sketch]
        kept = {}
        self.recomputed = [
            s.id for s, key in zip(job.sites, keys, strict=True) if key not in before
        ]
        signals = Signals(len(x), network.budget(job.service))
        on_mounts = list(network.mounts.values())
        for mount, rows in network.pruning.of_points(x, y):
            if not len(rows):
                continue
            # Sectors that lack the same cells are traced together.
            alike: dict[int, list[int]] = {}
            for k in on_mounts[mount]:
                held_cells = before[keys[k]].cells if keys[k] in before else None
                alike.setdefault(id(held_cells), []).append(k)
            wanted = numbers[rows]
            for group in alike.values():
                own = replace(
                    network, transmitters=[network.transmitters[k] for k in group], reach_m=None
                )
                held = [before[keys[k]] for k in group if keys[k] in before]
                found = _completed(own, held, wanted, (x[rows], y[rows]), cell_m)
                for k, values in zip(group, found, strict=True):
                    kept[keys[k]] = _Levels(wanted, values)
                    signals.add(Reception(k, rows, values))
        self._levels[sketch] = cast(dict[object, _Levels], kept)
        return signals


def around(sites: Sequence[Site], radius_m: float) -> Region:
    frame = frame_for(sites)
    return region_of_cells(frame, *sites_xy(frame, sites), radius_m, 0).with_neighbourhood(sites)


def _mounted(job: Job, site: Site, area: Area) -> _Mounted | InputError:
    notes = Notes(quiet=True)
    try:
        network = deploy([site], area, job.model, job.receiver, notes)
    except InputError as error:
        return error.with_traceback(None)
    return _Mounted(network.transmitters[0], notes)


def _cell_numbers(x: Floats, y: Floats, cell_m: float) -> Ints:
    """They rise along each row, and from north to south, as the cells of a raster do."""
    row = np.floor(-y / cell_m).astype(np.int64)
    column = np.floor(x / cell_m).astype(np.int64)
    return np.asarray((row << 32) + column)


def _key(job: Job, site: Site) -> object:
    """The model is part of it by identity: the caller keeps one object for each."""
    plain = replace(site, channel="", threshold_shift_db=0.0, pci="", ssid="", mast_id="")
    return plain, id(job.model), job.receiver


def _without(job: Job, ids: Collection[str]) -> Job:
    if not ids:
        return job
    sites = [site for site in job.sites if site.id not in ids]
    return replace(job, sites=sites, table=job.table[~job.table.id.isin(ids)])


def _fitting(job: Job, extent: Extent, sketch: bool) -> Target:
    """With the cells that were asked for, unless the sites' levels would not fit in memory."""
    radius_m = extent.radius_m
    cell_m = extent.resolution_m

    def chosen(cell_m: float) -> Target:
        return choose_target(job, max(radius_m, cell_m), cell_m, extent.area)

    if extent.area is None:
        grid = Grid.around(*sites_xy(job.frame, job.sites), radius_m, cell_m)
        if grid.rows * grid.cols > MOST_CELLS:
            raise InputError(
                f"That map, {grid.cols:,} by {grid.rows:,} cells, is too much to redraw live. Use "
                "larger cells, a smaller radius or sites closer together, or the coverage command."
            )
    rough = chosen(min(4 * cell_m, radius_m) if extent.area is None else cell_m)
    cells = rough.outline.area / cell_m**2
    if sketch:
        # In steps, so that a drag seldom changes the cells and can use what is kept.
        steps = max(math.ceil(math.log2(cells / SKETCH_CELLS)), 0)
        larger_m = cell_m * 2 ** (steps / 2)
        if extent.area is None:
            larger_m = min(larger_m, radius_m)
    else:
        box = rough.outline.envelope.area / cell_m**2
        excess = max(cells * len(job.sites) / MOST_LEVELS, box / MOST_CELLS)
        larger_m = cell_m * math.ceil(math.sqrt(excess))
        if larger_m > cell_m:
            job.notes.warn("live-map-coarsened", larger_m=larger_m, cell_m=cell_m)
    return rough if larger_m == rough.grid.resolution_m else chosen(larger_m)


def _completed(
    network: Network, held: list[_Levels], cells: Ints, xy: tuple[Floats, Floats], cell_m: float
) -> list[Rasters]:
    """The levels of one mast's transmitters at these cells. Those `held` are not traced again."""
    if held and np.array_equal(held[0].cells, cells):
        return [levels.values for levels in held]
    new = np.arange(len(cells))
    if held:
        at = np.minimum(np.searchsorted(held[0].cells, cells), len(held[0].cells) - 1)
        new = np.flatnonzero(held[0].cells[at] != cells)
    aim = {"azimuth_deg": float} if beam_of(network.receiver) else {}
    traced = _Collector(len(network.transmitters), len(new), {**BEST_SERVER_FIELDS, **aim})
    whole = not held  # the strip that a drag uncovers is not worth remembering, or a fine index
    replace(network, remember=whole).sweep(
        xy[0][new], xy[1][new], traced, spacing_m=cell_m if whole else None
    )
    if whole:
        return traced.values
    joined = [{name: values[at] for name, values in levels.values.items()} for levels in held]
    for own, fresh in zip(joined, traced.values, strict=True):
        for name, values in own.items():
            values[new] = fresh[name]
    return joined
