"""Received power and path class over an area."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS

from geoplan._types import Bools, Floats, Ints, Progress
from geoplan._version import __version__
from geoplan.calibration.choice import ModelSource, model_and_sites
from geoplan.calibration.model import FittedModel
from geoplan.errors import InputError, require_between
from geoplan.notes import Notes
from geoplan.planning.best import BestServer, note_results
from geoplan.planning.grid import Grid
from geoplan.planning.network import RIVAL_MARGIN_M, Network, deploy
from geoplan.planning.statistics import area_statistics
from geoplan.radio import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.extent import region_of_cells
from geoplan.readers.points import FARTHEST_M
from geoplan.readers.scene import Scene, load_area, scene_layer, sources
from geoplan.readers.sites import frame_for
from geoplan.readers.table import TableSource

DEFAULT_THRESHOLD_DBM = -90.0
SUMMARY_VERSION = 1
_KEPT = {
    "path_loss_db": np.float32,
    "sigma_db": np.float32,
    "path_class": np.uint8,
    "indoor": bool,
    "in_range": bool,
}


@dataclass(frozen=True, eq=False, repr=False)
class Coverage:
    """Best-server rasters, north up. Outside the mapped area they hold NaN, 0 or False."""

    crs: CRS
    transform: rasterio.Affine
    rx_dbm: Floats
    path_loss_db: Floats
    sigma_db: Floats
    path_class: Ints
    """LOS 1, NLOS-building 2, NLOS-tree 3, NLOS-terrain 4."""
    indoor: Bools
    in_range: Bools
    best_server: Ints
    """The serving row of `sites`, counted from 1."""
    sites: gpd.GeoDataFrame
    summary: dict[str, Any]
    _network: Network = field(kw_only=True)
    _streets: gpd.GeoDataFrame | None = field(kw_only=True)

    @cached_property
    def probability(self) -> Floats:
        """The chance that a cell is at or above the threshold, if its error is normal in dB."""
        from scipy.special import ndtr

        return np.asarray(ndtr((self.rx_dbm - self.summary["threshold_dbm"]) / self.sigma_db))

    def __repr__(self) -> str:
        rows, cols = self.rx_dbm.shape
        return f"<Coverage {cols} x {rows} cells, {self.summary['covered_share']:.0%} covered>"


def coverage(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = 350.0,
    resolution_m: float = 2.0,
    model: ModelSource = "auto",
    threshold_dbm: float = DEFAULT_THRESHOLD_DBM,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    progress: Progress | None = None,
) -> Coverage:
    """Map every cell within `radius_m` of a site. A cell equals `predict` at its centre."""
    require_between("radius", radius_m, 1, FARTHEST_M, "m")
    require_between("resolution", resolution_m, 0.01, 10_000, "m")
    require_between("threshold", threshold_dbm, -200, 50, "dBm")
    if resolution_m > radius_m:
        raise InputError(
            f"The resolution, {resolution_m:g} m, is more than the radius, {radius_m:g} m. "
            "Use smaller cells."
        )
    notes, scene = Notes(), scene or Scene()
    receiver = Receiver(rx_height_m, rx_gain_dbi)
    chosen, table, radios = model_and_sites(model, sites, scene, notes)
    frame = frame_for(radios)
    x, y = frame.to_xy(table.lon.to_numpy(), table.lat.to_numpy())
    scales = np.array([frame.distortion(*xy)[0] for xy in zip(x, y, strict=True)])
    radii = radius_m * scales
    grid = Grid.over(min(x - radii), min(y - radii), max(x + radii), max(y + radii), resolution_m)
    grid.require_room()

    region = region_of_cells(frame, x, y, float(radii.max()), RIVAL_MARGIN_M)
    network = deploy(radios, load_area(scene, radios, region, notes), chosen, receiver, notes)
    streets = scene_layer(scene, "streets", region, notes)
    mapped = grid.within(x, y, radii)
    rows, cols = np.nonzero(mapped)
    best = BestServer(len(rows), _KEPT)
    network.sweep(grid.x[cols], grid.y[rows], best, progress=progress)
    note_results(network, best.station, best.kept, "area", notes)

    def spread(values: NDArray[Any]) -> NDArray[Any]:
        raster = np.full(mapped.shape, np.nan if values.dtype.kind == "f" else 0, values.dtype)
        raster[mapped] = values
        return raster

    cells = best.kept | {
        "rx_dbm": best.rx_dbm.astype(np.float32),
        "best_server": (best.station + 1).astype(np.min_scalar_type(len(radios))),
    }
    cell_km2 = (resolution_m / scales.mean()) ** 2 / 1e6
    summary = {
        "format_version": SUMMARY_VERSION,
        "geoplan_version": __version__,
        "model": chosen.name,
        "calibrated": isinstance(chosen, FittedModel),
        "crs": f"EPSG:{frame.epsg}",
        "radius_m": radius_m,
        "resolution_m": resolution_m,
        "rx_height_m": rx_height_m,
        "rx_gain_dbi": rx_gain_dbi,
        "layers": sources(scene),
        "generated_scene": network.area.generated,
        **area_statistics(cells, cell_km2, threshold_dbm, network),
        **notes.as_dict(),
    }
    return Coverage(
        frame.crs,
        grid.transform,
        **{name: spread(values) for name, values in cells.items()},
        sites=table,
        summary=summary,
        _network=network,
        _streets=streets.features if streets else None,
    )
