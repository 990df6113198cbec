"""Coverage that follows edits: each site's cells are kept, and only a changed site is redone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.models.inputs import Loss, Model, Paths
from geoplan.notes import Notes
from geoplan.planning.best import BestServer, note_results
from geoplan.planning.cells import OF_BEST, Cells, Layers
from geoplan.planning.coverage import reach_in_grid
from geoplan.planning.grid import Grid
from geoplan.planning.network import Batch, Network, Station, deploy
from geoplan.planning.raster import Patch
from geoplan.planning.service import Service
from geoplan.radio import Receiver, Site
from geoplan.readers.extent import Region, region_of_cells, sites_xy
from geoplan.readers.scene import Scene, load_area, scene_layer
from geoplan.readers.sites import frame_for
from geoplan.scene.area import Area
from geoplan.scene.mounting import WALL_REACH_M

MOST_CELLS = 4_000_000
MOST_PATHS = 12_000_000
# Room to drag a site without reading the files again; less, where the DEM ends sooner.
_MARGINS_M = (600, 300, 120, 40, 0)


@dataclass(frozen=True)
class Footprint:
    """One site's cells."""

    x: Floats
    y: Floats
    layers: Layers
    station: Station
    notes: Notes


@dataclass(frozen=True)
class Picture:
    grid: Grid
    wanted: Bools
    layers: Layers
    """`coverage`'s, flat, and `assured_dbm`: the highest level that holds with the reliability."""
    sites: list[dict[str, Any]]
    recomputed: list[str]


class LiveMap:
    """Equals `coverage` with a reach of its radius."""

    def __init__(self, scene: Scene, receiver: Receiver) -> None:
        self._scene, self._receiver = scene, receiver
        self._footprints: dict[object, Footprint] = {}
        self._scene_notes = Notes(quiet=True)
        self.region: Region | None = None
        self.area: Area | None = None
        self.loads = 0

    def load(self, sites: Sequence[Site], radius_m: float) -> Area:
        frame = frame_for(sites)
        x, y = sites_xy(frame, sites)
        reach = reach_in_grid(radius_m, frame.distortion(x.mean(), y.mean())[0]) or 0.0
        need = region_of_cells(frame, x, y, reach + WALL_REACH_M + 1, 0)
        held = self.region
        same = held and held.frame.epsg == frame.epsg and held.shape.covers(need.shape)
        if self.area and held and same and held.context.covers(need.context):
            return self.area
        for margin_m in _MARGINS_M:
            region = Region(frame, need.shape.buffer(margin_m), need.context.buffer(margin_m))
            notes = Notes(quiet=True)
            try:
                self.area = load_area(self._scene, sites, region, notes)
            except InputError:
                if not margin_m:
                    raise
            else:
                self.region, self._scene_notes, self.loads = region, notes, self.loads + 1
                break
        return cast(Area, self.area)

    def streets(self) -> Any:
        layer = self.region and scene_layer(self._scene, "streets", self.region, Notes(quiet=True))
        return layer.features.geometry.to_numpy() if layer else None

    def draw(
        self,
        sites: Sequence[Site],
        model: Model,
        service: Service,
        radius_m: float,
        resolution_m: float,
        notes: Notes,
    ) -> Picture:
        frame = frame_for(sites)
        x, y = sites_xy(frame, sites)
        scale = frame.distortion(x.mean(), y.mean())[0]
        radius = radius_m * scale
        grid = Grid.over(
            x.min() - radius, y.min() - radius, x.max() + radius, y.max() + radius, resolution_m
        )
        paths = len(sites) * np.pi * (radius_m / resolution_m) ** 2
        if grid.rows * grid.cols > MOST_CELLS or paths > MOST_PATHS:
            raise InputError(
                f"That map, {grid.cols:,} by {grid.rows:,} cells, is too much to redraw live. Use "
                "larger cells, a smaller radius or sites closer together, or the coverage command."
            )
        area = self.load(sites, radius_m)
        notes.add(self._scene_notes)
        # The model is part of the key by identity: the caller keeps one object for each.
        keys = [
            (replace(s, channel=""), id(model), radius_m, resolution_m, frame.epsg) for s in sites
        ]
        fresh = {
            key: self._footprint(site, area, model, radius_m, resolution_m)
            for key, site in zip(keys, sites, strict=True)
            if key not in self._footprints
        }
        self._footprints = {key: fresh.get(key) or self._footprints[key] for key in keys}
        wanted = grid.within(x, y, radius)
        cells, assured_dbm = Cells(wanted.size, sites, service), np.full(wanted.size, -np.inf)
        for k, footprint in enumerate(self._footprints.values()):
            notes.add(footprint.notes)
            if len((batch := _as_batch(k, footprint, grid)).rows):
                cells(batch)
                level_dbm = batch.rx_dbm - service.sigmas * batch.loss.sigma_db
                assured_dbm[batch.rows] = np.maximum(assured_dbm[batch.rows], level_dbm)
        layers, mapped = cells.layers(), wanted.ravel()
        stations = [footprint.station for footprint in self._footprints.values()]
        outside = np.bincount(layers["best_server"][mapped & ~layers["in_range"]], minlength=1)[1:]
        network, indoors = Network(area, stations, self._receiver), bool(layers["indoor"].any())
        note_results(network, outside, int(mapped.sum()), indoors, "area", notes)
        return Picture(
            grid,
            wanted,
            layers | {"assured_dbm": assured_dbm},
            [station.describe() for station in stations],
            [footprint.station.site.id for footprint in fresh.values()],
        )

    def _footprint(
        self, site: Site, area: Area, model: Model, radius_m: float, resolution_m: float
    ) -> Footprint:
        notes = Notes(quiet=True)
        network = deploy([site], area, model, self._receiver, notes)
        station = network.stations[0]
        mast = station.mast
        reach = reach_in_grid(radius_m, area.frame.distortion(mast.x, mast.y)[0]) or 0.0
        grid = Grid.over(
            mast.x - reach, mast.y - reach, mast.x + reach, mast.y + reach, resolution_m
        )
        centre = np.array([mast.x]), np.array([mast.y])
        x, y = Patch.of(grid, grid.within(*centre, reach)).centres()
        best = BestServer(len(x), OF_BEST)
        network.sweep(x, y, best, spacing_m=resolution_m)
        return Footprint(x, y, best.kept | {"rx_dbm": best.rx_dbm}, station, notes)


def _as_batch(station: int, footprint: Footprint, grid: Grid) -> Batch:
    col: Ints = np.floor((footprint.x - grid.west) / grid.resolution_m).astype(np.intp)
    row: Ints = np.floor((grid.north - footprint.y) / grid.resolution_m).astype(np.intp)
    on_grid = (col >= 0) & (row >= 0) & (col < grid.cols) & (row < grid.rows)
    kept = {name: values[on_grid] for name, values in footprint.layers.items()}
    loss = Loss(kept["path_loss_db"], np.empty(0), kept["sigma_db"], kept["in_range"])
    paths = cast(Paths, SimpleNamespace(**kept))
    return Batch(station, (row * grid.cols + col)[on_grid], paths, loss, kept["rx_dbm"])
