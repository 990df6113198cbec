"""Received power, path class and interference over an area."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import rasterio
from numpy.typing import NDArray
from pyproj import CRS

from geoplan._types import Bools, FilePath, Floats, Ints, Progress
from geoplan.calibration.model.choice import ModelSource
from geoplan.callers import term
from geoplan.errors import require_between
from geoplan.memory import BETWEEN_JOBS
from geoplan.network.cells import MOST_SITES
from geoplan.network.coverage import disk_rasters
from geoplan.network.coverage.grid import Grid, Rasters
from geoplan.network.coverage.layers import LAYERS, probability
from geoplan.network.coverage.raster import RasterJob
from geoplan.network.coverage.summary import summarise
from geoplan.network.coverage.tiles import Tiling, fill_rasters
from geoplan.network.engine import PATH_BYTES, reach_in_grid
from geoplan.network.job import Deployment, Job
from geoplan.network.target import DEFAULT_RADIUS_M, Target, choose_target
from geoplan.notes import SLIGHT_DB
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, ClientSource, receiver_for
from geoplan.radio.service import ServiceRequest
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene, scene_layer
from geoplan.readers.tables.table import TableSource


@dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """The rasters of the best server, as `coverage` returns them.

    Each raster is a 2-D array with north up. Outside the mapped area it holds NaN, 0 or False.

    Attributes
    ----------
    crs : pyproj.CRS
        The metric coordinate system of the rasters.
    transform : affine.Affine
        It turns a column and a row into x and y.
    rx_dbm : ndarray of float
        The median received power, in dBm.
    path_loss_db : ndarray of float
        The median path loss, in dB.
    sigma_db : ndarray of float
        The standard deviation of the model's error, in dB.
    sinr_db : ndarray of float
        The ratio of the signal to the noise and the other sites on its channel, in dB.
    path_class : ndarray of int
        The path class: 1 is LOS, 2 NLOS-building, 3 NLOS-tree, 4 NLOS-terrain and 0 no data.
    indoor : ndarray of bool
        Whether the receiver is inside a building.
    in_range : ndarray of bool
        False where the model is used outside its valid range.
    best_server : ndarray of int
        The serving row of `sites`, counted from 1.
    overlap : ndarray of int
        How many sites reach the threshold, at the chosen reliability.
    covered : ndarray of bool
        Whether the best server reaches the threshold, at the chosen reliability.
    sites : GeoDataFrame
        The sites, as `read_sites` gives them.
    summary : dict
        The job's settings and its figures, as in summary.json. The main keys are "area_km2",
        "covered_km2", "covered_share", "covered_share_outdoor", "covered_share_indoor",
        "covered_share_by_class", "class_shares", "out_of_range_share", "demand", "sites",
        "credits", "assumptions" and "warnings". Shares run from 0 to 1.
    target : Target
        The grid and the cells that were mapped. It is for the exporters, and may change.
    deployment : Deployment
        The scene and the masts. It is for the exporters, and may change.
    more_layers : dict of str to ndarray
        The rasters that have no field above; each is an attribute too. It is for the exporters, and
        may change.
    layers : dict of str to ndarray
        Every raster, by name.
    probability : ndarray of float
        The chance that a cell reaches the threshold, if its error is normal in dB.
    holes : GeoDataFrame
        The 20 largest uncovered patches, with `area_m2` and `indoor_share`.
    """

    crs: CRS
    transform: rasterio.Affine
    rx_dbm: Floats
    path_loss_db: Floats
    sigma_db: Floats
    sinr_db: Floats
    path_class: Ints
    indoor: Bools
    in_range: Bools
    best_server: Ints
    overlap: Ints
    covered: Bools
    sites: gpd.GeoDataFrame
    summary: dict[str, Any]
    target: Target = field(kw_only=True)
    deployment: Deployment = field(kw_only=True)
    more_layers: Rasters = field(kw_only=True)

    @property
    def layers(self) -> Rasters:
        """Every raster, by name."""
        return {name: vars(self)[name] for name in LAYERS if name in vars(self)} | self.more_layers

    if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

        def __getattr__(self, name: str) -> NDArray[Any]:
            # Through `vars`, because unpickling asks for attributes before there are any.
            if name not in vars(self).get("more_layers", ()):
                raise AttributeError(f"Coverage has no attribute {name!r}")
            return self.more_layers[name]

    @cached_property
    def probability(self) -> Floats:
        """The chance that a cell is at or above the threshold, if its error is normal in dB."""
        return probability(self.layers, self.summary)

    @cached_property
    def holes(self) -> gpd.GeoDataFrame:
        """The largest uncovered patches, with their `area_m2` and `indoor_share`."""
        from geoplan.network.coverage.summary import largest_holes

        return largest_holes(self.target, self.covered, self.indoor, self.crs)

    def __repr__(self) -> str:
        rows, cols = self.rx_dbm.shape
        return f"<Coverage {cols} x {rows} cells, {self.summary['covered_share']:.0%} covered>"


def coverage(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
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
    client: ClientSource = None,
    rsrp_threshold_dbm: float | None = None,
    min_downlink_mbps: float = 0.0,
    min_uplink_mbps: float = 0.0,
    load: float = 1.0,
    user_mbps: float = 1.0,
    work_dir: FilePath | None = None,
    tile_cells: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Coverage:
    """Map received power, path class and interference over an area.

    Without `reach_m`, each cell equals `predict` at its centre.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    radius_m : float, default 350.0
        Without `area`, cells this near to a site are mapped, in metres.
    resolution_m : float, default 2.0
        The side of a cell, in metres.
    area : path or GeoDataFrame, optional
        The polygons to map.
    demand : path, DataFrame or Table, optional
        Points, each with an optional `weight` (users) or `demand_mbps`. The summary then gives
        their coverage too, and the load of each site that has a technology.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    device : str, optional
        "wifi", "wifi-voice", "lte", "nr", "lora" or "lora-sf12". It supplies the usual values for
        that kind of receiver, and the technology of a site that states none.
    threshold_dbm : float, optional
        The weakest `rx_dbm` that counts as covered, in dBm. The default is usual for the
        technology, or else -90.
    reliability : float, default 0.5
        The chance of reaching the threshold that a covered place must have, from 0.01 to 0.9999. At
        0.5 there is no fade margin.
    bandwidth_mhz : float, optional
        The bandwidth for the noise in SINR, in MHz. The default is the device's, or 10.
    noise_figure_db : float, optional
        The receiver's noise figure, in dB. The default is the device's, or 7.
    reach_m : float, optional
        A site neither serves nor interferes beyond this distance, in metres. By default there is no
        limit.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    client : str or Receiver, optional
        "phone", "laptop", "rooftop-terminal", "sensor" or your own. `rx_height_m` and `rx_gain_dbi`
        overrule it, unless they are left at their defaults.
    rsrp_threshold_dbm : float, optional
        In place of `threshold_dbm`, for LTE and NR: the weakest RSRP that counts, in dBm.
    min_downlink_mbps : float, default 0.0
        A place is covered only if it gets this rate, in Mbit/s, with the reliability.
    min_uplink_mbps : float, default 0.0
        The same for the uplink, in Mbit/s.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    user_mbps : float, default 1.0
        The busy-hour traffic of each user in `demand`, in Mbit/s.
    work_dir : path, optional
        A folder where a large job keeps its finished tiles, so that it can resume. A map of over
        12 million cells then keeps its rasters there too, and not in memory.
    tile_cells : int, optional
        The side of a tile, in cells, from 16 to 10,000. No result depends on it.
    scheduler : str, optional
        The address of a Dask scheduler to run the tiles on.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    Coverage
        The rasters and their summary. `write_coverage` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    ServiceError
        If the Dask cluster cannot be reached, or fails.

    Examples
    --------
    At 1 GHz, free space loses 72.45 dB in 100 m. So 30 dBm falls to -42.45 dBm at half of this
    radius, and a quarter of the area is covered.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> result = geoplan.coverage(
    ...     sites, radius_m=200, resolution_m=4, model="free-space", threshold_dbm=-42.45
    ... )
    >>> round(result.summary["covered_share"], 2)
    0.25
    """
    tiling = Tiling(work_dir, tile_cells, scheduler)
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    request = ServiceRequest(
        device=device,
        threshold_dbm=threshold_dbm,
        rsrp_threshold_dbm=rsrp_threshold_dbm,
        reliability=reliability,
        bandwidth_mhz=bandwidth_mhz,
        noise_figure_db=noise_figure_db,
        load=load,
        min_downlink_mbps=min_downlink_mbps,
        min_uplink_mbps=min_uplink_mbps,
        user_mbps=user_mbps,
    )
    job = Job.read(sites, scene, model, receiver, None, request)
    require_between("number of sites", len(job.sites), 1, MOST_SITES, "")
    target = choose_target(job, radius_m, resolution_m, area, demand)
    return map_target(job, target, reach_m, tiling, progress)


def map_target(
    job: Job,
    target: Target,
    reach_m: float | None = None,
    tiling: Tiling | None = None,
    progress: Progress | None = None,
) -> Coverage:
    job.note_threshold()
    network = replace(job.network(target.region), reach_m=reach_in_grid(reach_m, target.scale))
    if reach_m is not None and len(network.masts) > 1:
        job.notes.assume(
            f"A site neither serves nor interferes beyond {reach_m:g} m ({term('reach')}).",
            SLIGHT_DB,
        )
    work = RasterJob(network, job.model, job.service, target.patch)
    if work.paths * PATH_BYTES > 0.8 * BETWEEN_JOBS.budget_bytes:
        network = replace(network, remember=False)
    streets = scene_layer(job.scene, "streets", target.region, job.notes)
    layers = fill_rasters(replace(work, network=network), tiling or Tiling(), progress)
    network.forget_tracers()
    summary = summarise(job, network, target, layers, reach_m)
    deployment = Deployment.of(network, streets.features if streets else None)
    return as_coverage(layers, job, summary, target, deployment)


def as_coverage(
    layers: Rasters,
    job: Job,
    summary: dict[str, Any],
    target: Target,
    deployment: Deployment,
) -> Coverage:
    own = {f.name: layers[f.name] for f in fields(Coverage) if f.name in layers}
    return Coverage(
        deployment.frame.crs,
        target.grid.transform,
        **own,
        sites=job.table,
        summary=summary,
        target=target,
        deployment=deployment,
        more_layers={name: values for name, values in layers.items() if name not in own},
    )


def for_viewing(result: Coverage) -> Coverage:
    """A map that is on disk, thinned to what a viewer can show. Any other stays as it is."""
    if not disk_rasters.is_on_disk(result.rx_dbm):
        return result
    step = math.isqrt((result.rx_dbm.size - 1) // disk_rasters.MOST_HELD_CELLS) + 1
    target = result.target
    layers = {name: disk_rasters.thinned(values, step) for name, values in result.layers.items()}
    wanted = disk_rasters.thinned(target.wanted, step)
    grid = Grid(target.grid.west, target.grid.north, target.grid.resolution_m * step, *wanted.shape)
    target = replace(target, grid=grid, wanted=wanted, cell_km2=target.cell_km2 * step**2)
    note = (
        f"This view shows one cell in {step} along each row and column. The GeoTIFFs hold every "
        "cell."
    )
    summary = result.summary | {"assumptions": [*result.summary["assumptions"], note]}
    more = {name: layers.pop(name) for name in result.more_layers}
    own: dict[str, Any] = {"transform": grid.transform, **layers}
    return replace(result, **own, more_layers=more, summary=summary, target=target)
