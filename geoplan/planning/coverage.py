"""Received power, path class and interference over an area."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
from pyproj import CRS

from geoplan._types import Bools, FilePath, Floats, Ints, Progress
from geoplan._version import __version__
from geoplan.calibration.choice import ModelSource, model_and_sites
from geoplan.calibration.model import FittedModel
from geoplan.errors import require_between
from geoplan.memory import BETWEEN_JOBS
from geoplan.models.inputs import Model
from geoplan.notes import Notes
from geoplan.planning.best import note_results
from geoplan.planning.cells import MOST_SITES, Layers
from geoplan.planning.network import PATH_BYTES, RIVAL_MASTS, Network, deploy
from geoplan.planning.raster import Patch, serve_cells, windows
from geoplan.planning.service import Service
from geoplan.planning.statistics import Tally
from geoplan.planning.target import Target, choose_target
from geoplan.planning.tiles import TILE, Job, run_job
from geoplan.radio import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.layers import LayerSource
from geoplan.readers.points import FARTHEST_M
from geoplan.readers.scene import Scene, load_area, scene_layer, sources
from geoplan.readers.sites import frame_for
from geoplan.readers.table import TableSource
from geoplan.scene.mounting import WALL_REACH_M

SUMMARY_VERSION = 1
# Fewer paths than this take seconds, and are not worth saving in tiles.
_WORTH_RESUMING = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """Best-server rasters, north up. Outside the mapped area they hold NaN, 0 or False."""

    crs: CRS
    transform: rasterio.Affine
    rx_dbm: Floats
    path_loss_db: Floats
    sigma_db: Floats
    sinr_db: Floats
    """Against noise and the other sites on the best server's channel."""
    path_class: Ints
    """LOS 1, NLOS-building 2, NLOS-tree 3, NLOS-terrain 4."""
    indoor: Bools
    in_range: Bools
    best_server: Ints
    """The serving row of `sites`, counted from 1."""
    overlap: Ints
    """How many sites reach the threshold, at the chosen reliability."""
    covered: Bools
    sites: gpd.GeoDataFrame
    summary: dict[str, Any]
    _network: Network = field(kw_only=True)
    _target: Target = field(kw_only=True)
    _streets: gpd.GeoDataFrame | None = field(kw_only=True)

    @cached_property
    def probability(self) -> Floats:
        """The chance that a cell is at or above the threshold, if its error is normal in dB."""
        from scipy.special import ndtr

        return np.asarray(ndtr((self.rx_dbm - self.summary["threshold_dbm"]) / self.sigma_db))

    @cached_property
    def holes(self) -> gpd.GeoDataFrame:
        """The largest uncovered patches, with their `area_m2` and `indoor_share`."""
        from geoplan.planning.holes import largest_holes

        return largest_holes(self._target, self.covered, self.indoor, self.crs)

    def __repr__(self) -> str:
        rows, cols = self.rx_dbm.shape
        return f"<Coverage {cols} x {rows} cells, {self.summary['covered_share']:.0%} covered>"


def coverage(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = 350.0,
    resolution_m: float = 2.0,
    area: LayerSource | None = None,
    demand: TableSource | None = None,
    model: ModelSource = "auto",
    device: str | None = None,
    threshold_dbm: float | None = None,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    reach_m: float | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    work_dir: FilePath | None = None,
    tile_cells: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Coverage:
    """Map the cells within `radius_m` of a site, or inside `area`. Each equals `predict` there.

    `demand` is points with an optional `weight`, for a second set of figures. `device` (wifi,
    wifi-voice, lte, lora or lora-sf12) supplies the threshold, bandwidth and noise figure.
    `reach_m` cuts each site off at that distance, which `predict` does not.

    A large job keeps its finished tiles in `work_dir`, and resumes from them. `scheduler` is the
    address of a Dask cluster to run them on.
    """
    notes, scene = Notes(), scene or Scene()
    service = Service.of(device, threshold_dbm, bandwidth_mhz, noise_figure_db, reliability, notes)
    require_between("tile size", TILE if tile_cells is None else tile_cells, 16, 10_000, "cells")
    receiver = Receiver(rx_height_m, rx_gain_dbi)
    chosen, table, radios = model_and_sites(model, sites, scene, notes)
    require_between("number of sites", len(radios), 1, MOST_SITES, "")
    target = choose_target(radios, frame_for(radios), radius_m, resolution_m, area, demand, notes)
    network = deploy(
        radios, load_area(scene, radios, target.region, notes), chosen, receiver, notes
    )
    paths = int(target.wanted.sum()) * min(len(network.masts), RIVAL_MASTS)
    network = within_reach(network, reach_m, target, notes)
    network = replace(network, remember=paths * PATH_BYTES <= 0.8 * BETWEEN_JOBS.budget_bytes)
    streets = scene_layer(scene, "streets", target.region, notes)

    job = Job(network, chosen, service, Patch.of(target.grid, target.wanted))
    resumable = work_dir is not None and (tile_cells or scheduler or paths >= _WORTH_RESUMING)
    layers = run_job(
        job, tile_cells or TILE, Path(work_dir or "") if resumable else None, scheduler, progress
    )
    network.forget_tracers()
    settings = {
        "radius_m": radius_m if area is None else None,
        "reach_m": reach_m,
        "layers": sources(scene),
    }
    summary = summarise(layers, network, chosen, service, target, settings, notes)
    return Coverage(
        network.area.frame.crs,
        target.grid.transform,
        **layers,
        sites=table,
        summary=summary,
        _network=network,
        _target=target,
        _streets=streets.features if streets else None,
    )


def within_reach(network: Network, reach_m: float | None, target: Target, notes: Notes) -> Network:
    if reach_m is None:
        return network
    if len(network.masts) > 1:
        notes.assume(f"A site neither serves nor interferes beyond {reach_m:g} m (--reach).")
    return replace(network, reach_m=reach_in_grid(reach_m, target.scale))


def reach_in_grid(reach_m: float | None, scale: float) -> float | None:
    if reach_m is None:
        return None
    require_between("reach", reach_m, 1, FARTHEST_M, "m")
    # The margin keeps the rim of a wall-mounted site's circle, whose antenna was moved.
    return reach_m * scale + WALL_REACH_M + 1


def summarise(
    layers: Layers,
    network: Network,
    model: Model,
    service: Service,
    target: Target,
    settings: dict[str, Any],
    notes: Notes,
) -> dict[str, Any]:
    tally = Tally(len(network.stations))
    for window in windows(target.wanted.shape, TILE):
        tally.add(
            {name: layers[name][window][target.wanted[window]] for name in Tally.NEEDS},
            target.cell_km2,
        )
    shares = tally.shares()
    note_results(
        network,
        tally.extrapolated_by_site,
        tally.total,
        bool(shares["indoor_share"]),
        "area",
        notes,
    )
    if len(network.stations) > 1:
        notes.assume(
            f"SINR is against {service.noise_dbm:.0f} dBm of noise ({service.bandwidth_mhz:g} MHz, "
            f"{service.noise_figure_db:g} dB) and every co-channel site sending all the time."
        )
    sites = [
        station.describe() | {"covered_km2": round(float(km2), 6)}
        for station, km2 in zip(network.stations, tally.covered_by_site, strict=True)
    ]
    demand = None
    if target.demand is not None:
        x, y, weight = target.demand
        by_weight = Tally(len(network.stations))
        by_weight.add(serve_cells(network, service, None)(x, y), weight)
        demand = {"points": len(x), "weight": by_weight.total, **by_weight.shares()}
        sites = [
            site | {"covered_demand": float(w)}
            for site, w in zip(sites, by_weight.covered_by_site, strict=True)
        ]
    return {
        "format_version": SUMMARY_VERSION,
        "geoplan_version": __version__,
        "model": model.name,
        "calibrated": isinstance(model, FittedModel),
        "crs": f"EPSG:{network.area.frame.epsg}",
        "resolution_m": target.grid.resolution_m,
        **settings,
        "rx_height_m": network.receiver.height_m,
        "rx_gain_dbi": network.receiver.gain_dbi,
        "generated_scene": network.area.generated,
        **asdict(service),
        "area_km2": round(tally.total, 6),
        "covered_km2": round(float(tally.covered_by_site.sum()), 6),
        **shares,
        "demand": demand,
        "sites": sites,
        **notes.as_dict(),
    }
