"""The figures of a coverage summary, and its holes."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio import features
from scipy import ndimage

from geoplan._types import Bools, Floats
from geoplan._version import __version__
from geoplan.calibration.model.fitted import FittedModel
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.network.causes import Cause
from geoplan.network.coverage.customers import Customers
from geoplan.network.coverage.disk_rasters import strips, thinned
from geoplan.network.coverage.grid import Rasters
from geoplan.network.coverage.layers import layers_of
from geoplan.network.engine import Network
from geoplan.network.job import Job
from geoplan.network.result_notes import note_area
from geoplan.network.target import Target
from geoplan.notes import Notes
from geoplan.readers.scenes.scene import sources

SUMMARY_VERSION = 1
MOST_HOLES = 20
_MOST_IN_A_MEDIAN = 1_000_000
_MOST_CELLS_ACROSS = 2500


class Tally:
    """Adds up receivers, each with a weight: its area, or the demand there."""

    NEEDS = ("covered", "in_range", "path_class", "indoor", "best_server")

    def __init__(self, sites: int) -> None:
        # By class, indoor, covered and in range
        self._by_state = np.zeros((len(CLASS_NAMES) + 1, 2, 2, 2))
        self._by_site = np.zeros((sites + 1, 2, 2))  # server, covered, in range

    def add(self, layers: Rasters, weight: Floats | float) -> None:
        # Each receiver's place in the flattened totals
        flags = layers["covered"] * np.uint8(2) + layers["in_range"]
        state = layers["path_class"] * np.uint8(8) + layers["indoor"] * np.uint8(4) + flags
        for totals, index in (
            (self._by_state, state),
            (self._by_site, layers["best_server"] * np.intp(4) + flags),
        ):
            if isinstance(weight, np.ndarray):
                totals += np.bincount(index, weight, totals.size).reshape(totals.shape)
            else:
                totals += np.bincount(index, minlength=totals.size).reshape(totals.shape) * weight

    @property
    def total(self) -> float:
        return float(self._by_state.sum())

    @property
    def covered_by_site(self) -> Floats:
        return np.asarray(self._by_site[1:, 1].sum(axis=1))

    @property
    def extrapolated_by_site(self) -> Floats:
        return np.asarray(self._by_site[1:, :, 0].sum(axis=1))

    def shares(self) -> dict[str, Any]:
        """From 0 to 1; None where there is nothing to take a share of."""
        totals = self._by_state.sum(axis=3)

        def covered(part: Floats) -> float | None:
            return _share(part[..., 1].sum(), part.sum())

        return {
            "covered_share": covered(totals),
            "covered_share_outdoor": covered(totals[:, 0]),
            "covered_share_indoor": covered(totals[:, 1]),
            "class_shares": {
                name: _share(totals[code].sum(), self.total) for code, name in CLASS_NAMES.items()
            },
            "covered_share_by_class": {
                name: covered(totals[code]) for code, name in CLASS_NAMES.items()
            },
            "indoor_share": _share(totals[:, 1].sum(), self.total),
            "out_of_range_share": _share(self.extrapolated_by_site.sum(), self.total),
        }


def _share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 6) if whole else None


def summarise(
    job: Job,
    network: Network,
    target: Target,
    layers: Rasters,
    reach_m: float | None,
    customers: Customers | None,
) -> dict[str, Any]:
    model = job.model
    notes = job.notes
    service = job.service
    tally = Tally(len(network.transmitters))
    for rows in strips(*layers.values()):
        tally.add(
            {name: layers[name][rows][target.wanted[rows]] for name in Tally.NEEDS},
            target.cell_km2,
        )
    shares = tally.shares()
    any_indoors = bool(shares["indoor_share"])
    note_area(network, tally.extrapolated_by_site, tally.total, any_indoors, notes)
    network.budget(service).note(notes)
    sites = []
    for transmitter, km2 in zip(network.transmitters, tally.covered_by_site, strict=True):
        site = transmitter.describe()
        site["threshold_dbm"] = service.threshold_of(transmitter.site)
        site["covered_km2"] = round(float(km2), 6)
        sites.append(site)
    demand = None
    capacity = None
    if customers:
        capacity = customers.loads.summary(customers.of)
        for site, figures in zip(sites, customers.loads.by_site, strict=True):
            site |= figures
    if customers and customers.of == "demand":
        demand, covered_by_site = _demand_figures(customers)
        for site, weight in zip(sites, covered_by_site.tolist(), strict=True):
            site["covered_demand"] = weight
    rates = _rate_figures(layers, target.wanted, notes)
    return {
        "format_version": SUMMARY_VERSION,
        "geoplan_version": __version__,
        "model": model.name,
        "calibrated": isinstance(model, FittedModel),
        "crs": f"EPSG:{network.area.frame.epsg}",
        "resolution_m": target.grid.resolution_m,
        "radius_m": target.radius_m,
        "reach_m": reach_m,
        "layers": sources(job.scene),
        "credits": list(network.area.credits),
        "rx_height_m": network.receiver.height_m,
        "rx_gain_dbi": network.receiver.gain_dbi,
        "generated_scene": network.area.generated,
        "rx_height_ref": network.receiver.height_ref,
        **service.as_summary(),
        "area_km2": round(tally.total, 6),
        "covered_km2": round(float(tally.covered_by_site.sum()), 6),
        **shares,
        **rates,
        "cause_shares": _cause_shares(layers, target.wanted),
        "demand": demand,
        "capacity": capacity,
        "sites": sites,
        **notes.as_dict(),
    }


def _cause_shares(layers: Rasters, mapped: Bools) -> dict[str, float | None]:
    """Of the area, for each cause that occurs. The commonest is first."""
    codes = layers["cause"]
    cells = np.zeros(len(Cause) + 1, int)
    for rows in strips(codes):
        strip = codes[rows]
        cells += np.bincount(strip[strip > Cause.SERVED], minlength=len(cells))
    total = int(np.count_nonzero(mapped))
    commonest_first = np.argsort(-cells, kind="stable")
    return {Cause(code).key: _share(cells[code], total) for code in commonest_first if cells[code]}


def _rate_figures(layers: Rasters, mapped: Bools, notes: Notes) -> dict[str, float | None]:
    """None for a map with no technology."""
    if "downlink_mbps" not in layers:
        return dict.fromkeys(("median_downlink_mbps", "median_uplink_mbps", "uplink_limited_share"))
    figures: dict[str, float | None] = {}
    for name in ("downlink_mbps", "uplink_mbps"):
        sample = thinned(layers[name], math.isqrt(mapped.size // _MOST_IN_A_MEDIAN) + 1)
        sample = sample[np.isfinite(sample)]
        figures[f"median_{name}"] = float(f"{np.median(sample):.3g}") if len(sample) else None
    limited = layers["uplink_limited"]
    cells = sum(np.count_nonzero(limited[rows]) for rows in strips(limited))
    share = _share(int(cells), int(np.count_nonzero(mapped)))
    if share and share >= 0.01:
        notes.warn("uplink-limited", share=share)
    return figures | {"uplink_limited_share": share}


def _demand_figures(customers: Customers) -> tuple[dict[str, Any], Floats]:
    """In all, and the demand that each site covers."""
    tally = Tally(len(customers.signals.sites))
    tally.add(layers_of(customers.signals), customers.weight)
    figures = {"points": len(customers.weight), "weight": tally.total, **tally.shares()}
    return figures, tally.covered_by_site


def largest_holes(target: Target, covered: Bools, indoor: Bools, crs: CRS) -> gpd.GeoDataFrame:
    step = math.ceil(max(covered.shape) / _MOST_CELLS_ACROSS)
    grid = target.grid
    middle = slice(step // 2, None, step)
    thin = (middle, middle)
    labels = ndimage.label(target.wanted[thin] & ~covered[thin])[0]
    cells = np.bincount(labels.ravel())
    indoors = np.bincount(labels[indoor[thin]], minlength=len(cells))
    largest = 1 + np.argsort(-cells[1:], kind="stable")[:MOST_HOLES]
    side_m = grid.resolution_m * step
    transform = rasterio.Affine(side_m, 0, grid.west, 0, -side_m, grid.north)
    found = features.shapes(labels.astype(np.int32), np.isin(labels, largest), transform=transform)
    shapes = {int(label): shapely.geometry.shape(shape) for shape, label in found}
    columns = {
        "rank": np.arange(1, len(largest) + 1),
        "area_m2": (cells[largest] * step**2 * target.cell_km2 * 1e6).round(),
        "indoor_share": (indoors[largest] / cells[largest]).round(3),
    }
    return gpd.GeoDataFrame(columns, geometry=[shapes[label] for label in largest], crs=crs)
