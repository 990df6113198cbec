"""Path classes over an area, with no levels: several times quicker than `coverage`."""

import math
from dataclasses import dataclass, field

import numpy as np
import rasterio
from pyproj import CRS

from geoplan._types import Floats, Ints
from geoplan.geometry.paths import Mount
from geoplan.models.catalogue import FREE_SPACE
from geoplan.network.coverage.grid import Patch, Rasters
from geoplan.network.engine import REACH_SLACK, Network
from geoplan.network.job import Job
from geoplan.network.target import DEFAULT_RADIUS_M, choose_target
from geoplan.notes import Notes
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.sites.table import as_sites, load_sites
from geoplan.readers.tables.table import TableSource


@dataclass(frozen=True, eq=False)
class ClassMap:
    """A raster of path classes, as `classify_area` returns it.

    Attributes
    ----------
    crs : pyproj.CRS
        The metric coordinate system of the rasters.
    transform : affine.Affine
        It turns a column and a row into x and y.
    path_class : ndarray of int
        The path class: 1 is LOS, 2 NLOS-building, 3 NLOS-tree, 4 NLOS-terrain and 0 no data. North
        is up.
    assumptions : list of str
        What was assumed, as sentences.
    warnings : list of str
        What may make the result misleading, as sentences.
    credits : list of str
        The notices that the licences of the scene's data ask for.
    """

    crs: CRS
    transform: rasterio.Affine
    path_class: Ints
    assumptions: list[str]
    warnings: list[str]
    credits: list[str] = field(default_factory=list)


def classify_area(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
    resolution_m: float = 2.0,
    area: LayerSource | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
) -> ClassMap:
    """Map the class of the path to each cell from its nearest site.

    It uses the same grid as `coverage`, and is several times quicker.

    Parameters
    ----------
    sites : path, DataFrame or Table
        The sites, as in `read_sites`. They need no power.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    radius_m : float, default 350.0
        Without `area`, cells this near to a site are mapped, in metres.
    resolution_m : float, default 2.0
        The side of a cell, in metres.
    area : path or GeoDataFrame, optional
        The polygons to map.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.

    Returns
    -------
    ClassMap
        The raster and its position.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    notes = Notes()
    quiet_notes = Notes(quiet=True)
    table = load_sites(sites, notes, need_power=False)
    job = Job(
        table,
        as_sites(table, quiet_notes),
        scene or Scene(),
        FREE_SPACE,
        Receiver(rx_height_m),
        notes,
    )
    target = choose_target(job, radius_m, resolution_m, area)
    network = job.network(target.region, quiet_notes)
    classes = class_raster(network, target.patch)
    credits = list(network.area.credits)
    return ClassMap(
        job.frame.crs, target.grid.transform, classes, notes.assumptions, notes.warnings, credits
    )


def class_raster(network: Network, patch: Patch) -> Ints:
    mounts = list(network.mounts)

    def classes_from(mount: Mount, x: Floats, y: Floats) -> Ints:
        farthest_east_m = max(x.max() - mount.x, mount.x - x.min())
        farthest_north_m = max(y.max() - mount.y, mount.y - y.min())
        reach_m = REACH_SLACK * math.hypot(farthest_east_m, farthest_north_m)
        tracer = network.tracer(mount, reach_m, patch.spacing_m, len(x))
        return tracer.classes(x, y, network.heights_m(x, y))

    def compute(x: Floats, y: Floats) -> Rasters:
        if len(mounts) == 1:
            return {"path_class": classes_from(mounts[0], x, y)}
        nearest = network.nearest_mount(x, y)
        classes = np.empty(len(x), np.uint8)
        for k in np.unique(nearest):
            rows = nearest == k
            classes[rows] = classes_from(mounts[k], x[rows], y[rows])
        return {"path_class": classes}

    out = {"path_class": np.zeros(patch.wanted.shape, np.uint8)}
    patch.fill(out, compute)
    return out["path_class"]
