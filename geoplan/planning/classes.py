"""Path classes over an area, with no levels: several times quicker than `coverage`."""

from dataclasses import dataclass

import numpy as np
import rasterio
from pyproj import CRS

from geoplan._types import Floats, Ints
from geoplan.models.catalogue import FREE_SPACE
from geoplan.notes import Notes
from geoplan.planning.cells import Layers
from geoplan.planning.network import Network, deploy
from geoplan.planning.raster import Patch
from geoplan.planning.target import choose_target
from geoplan.radio import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.layers import LayerSource
from geoplan.readers.scene import Scene, load_area
from geoplan.readers.sites import as_sites, frame_for, load_sites
from geoplan.readers.table import TableSource


@dataclass(frozen=True, eq=False)
class ClassMap:
    crs: CRS
    transform: rasterio.Affine
    path_class: Ints
    """As in `Coverage`."""
    assumptions: list[str]
    warnings: list[str]


def classify_area(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = 350.0,
    resolution_m: float = 2.0,
    area: LayerSource | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
) -> ClassMap:
    """The class of the path to each cell from its nearest site, on `coverage`'s grid."""
    notes = Notes()
    radios = as_sites(load_sites(sites, notes, need_power=False), Notes(quiet=True))
    target = choose_target(radios, frame_for(radios), radius_m, resolution_m, area, None, notes)
    loaded = load_area(scene or Scene(), radios, target.region, notes)
    network = deploy(radios, loaded, FREE_SPACE, Receiver(rx_height_m), notes, Notes(quiet=True))
    classes = class_raster(network, Patch.of(target.grid, target.wanted))
    return ClassMap(
        loaded.frame.crs, target.grid.transform, classes, notes.assumptions, notes.warnings
    )


def class_raster(network: Network, patch: Patch) -> Ints:
    masts = list(network.masts)

    def compute(x: Floats, y: Floats) -> Layers:
        nearest = network.nearest_mast(x, y) if len(masts) > 1 else None
        classes = np.empty(len(x), np.uint8)
        for k in [0] if nearest is None else np.unique(nearest):
            rows, mast = slice(None) if nearest is None else nearest == k, masts[k]
            own_x, own_y = x[rows], y[rows]
            corner = [
                max(axis.max() - at, at - axis.min())
                for axis, at in ((own_x, mast.x), (own_y, mast.y))
            ]
            tracer = network.tracer(mast, 1.01 * float(np.hypot(*corner)), patch.spacing_m, len(x))
            classes[rows] = tracer.classes(own_x, own_y, network.receiver.height_m)
        return {"path_class": classes}

    out = {"path_class": np.zeros(patch.wanted.shape, np.uint8)}
    patch.fill(out, compute)
    return out["path_class"]
