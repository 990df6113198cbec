"""Received power, path class and interference over an area."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import rasterio
from numpy.typing import NDArray
from pyproj import CRS

from geoplan._types import Bools, Floats, Ints, Progress
from geoplan.memory import BETWEEN_JOBS
from geoplan.network.coverage import disk_rasters
from geoplan.network.coverage.customers import study_customers
from geoplan.network.coverage.grid import Grid, Rasters
from geoplan.network.coverage.layers import LAYERS, probability
from geoplan.network.coverage.raster import RasterJob
from geoplan.network.coverage.summary import summarise
from geoplan.network.coverage.tiles import Tiling, fill_rasters
from geoplan.network.engine import PATH_BYTES, reach_in_grid
from geoplan.network.job import Deployment, Job
from geoplan.network.target import Target
from geoplan.notes import SLIGHT_DB
from geoplan.notes.coded import note
from geoplan.radio.masts import masts_of
from geoplan.readers.scenes.scene import scene_layer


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
        Whether the cell is served: some site reaches its threshold, and if rates are asked for, the
        best server gives them both ways. All of this holds with the chosen reliability.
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


def map_target(
    job: Job,
    target: Target,
    reach_m: float | None = None,
    tiling: Tiling | None = None,
    progress: Progress | None = None,
) -> Coverage:
    job.note_threshold()
    network = replace(job.network(target.region), reach_m=reach_in_grid(reach_m, target.scale))
    if reach_m is not None and len(masts_of(job.sites)) > 1:
        job.notes.assume("reach-limited", impact_db=SLIGHT_DB, reach_m=reach_m)
    customers = study_customers(job, network, target)
    if customers:
        network = customers.loads.applied_to(network)
    work = RasterJob(network, job.model, job.service, target.patch)
    if work.paths * PATH_BYTES > 0.8 * BETWEEN_JOBS.budget_bytes:
        network = replace(network, remember=False)
    streets = scene_layer(job.scene, "streets", target.region, job.notes)
    layers = fill_rasters(replace(work, network=network), tiling or Tiling(), progress)
    network.forget_tracers()
    summary = summarise(job, network, target, layers, reach_m, customers)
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
    thinned = note("view-thinned", step=step)
    summary = result.summary | {"assumptions": [*result.summary["assumptions"], thinned]}
    more = {name: layers.pop(name) for name in result.more_layers}
    own: dict[str, Any] = {"transform": grid.transform, **layers}
    return replace(result, **own, more_layers=more, summary=summary, target=target)
