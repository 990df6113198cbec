"""The figures and maps of the coverage, for templates/result.html and rates.html."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geoplan._types import Ints
from geoplan.export.coverage.legends import band_edges, legend_of, row_of
from geoplan.export.palette import ramp
from geoplan.export.report.maps import Drawing, Entry, PaperMap, pins_of
from geoplan.export.report.words import area, rule
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import Proposal

_GAP = "#f3cfc6"
_BLUES = ("#f2f7c4", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2b8cbe", "#2f62ad")
_MOST_SIGNAL_EDGES = 4


@dataclass(frozen=True)
class Result:
    masts: int
    antennas: int
    has_target: bool
    leads_with_premises: bool
    is_generated: bool
    covered_km2: float
    area_km2: float
    covered_share: float
    outdoor_share: float | None
    indoor_share: float | None
    demand_share: float | None
    radius_m: float | None
    rx_height_m: float
    rx_height_ref: str
    rule: str


@dataclass(frozen=True)
class SignalMap:
    drawing: Drawing
    is_rsrp: bool


@dataclass(frozen=True)
class Rates:
    median_downlink_mbps: float
    median_uplink_mbps: float | None
    reliability: float
    reach_beyond_coverage: bool
    drawing: Drawing


def result_of(proposal: Proposal) -> Result:
    summary = proposal.coverage.summary
    return Result(
        masts=len(proposal.main.masts),
        antennas=len(summary["sites"]),
        has_target=proposal.has_target,
        leads_with_premises=proposal.by_premises,
        is_generated=summary["generated_scene"],
        covered_km2=summary["covered_km2"],
        area_km2=summary["area_km2"],
        covered_share=summary["covered_share"],
        outdoor_share=summary["covered_share_outdoor"],
        indoor_share=summary["covered_share_indoor"],
        demand_share=summary["demand"]["covered_share"] if summary["demand"] else None,
        radius_m=summary["radius_m"],
        rx_height_m=summary["rx_height_m"],
        rx_height_ref=summary["rx_height_ref"],
        rule=rule(summary),
    )


def signal_map_of(coverage: Coverage) -> SignalMap:
    covered = coverage.covered
    level_dbm = coverage.rx_dbm
    is_rsrp = coverage.summary["level"] == "RSRP"
    rsrp_dbm = coverage.layers.get("rsrp_dbm")
    if rsrp_dbm is not None and not np.isnan(rsrp_dbm[covered]).any():  # all servers have one
        level_dbm = rsrp_dbm
        is_rsrp = True

    weakest_dbm = float(np.min(level_dbm, where=covered, initial=0))
    edges_dbm = band_edges(np.where(covered, level_dbm, np.nan), 5 * (weakest_dbm // 5))[1:]
    step = max(math.ceil(len(edges_dbm) / _MOST_SIGNAL_EDGES), 1)
    edges_dbm = edges_dbm[::step]

    band = np.where(covered, 2 + np.searchsorted(edges_dbm, level_dbm, "right"), 1).astype(np.uint8)
    labels = ["Not covered", *_signal_labels(edges_dbm)]
    return SignalMap(_banded_map(coverage, band * coverage.target.wanted, labels, 0.64), is_rsrp)


def _signal_labels(edges_dbm: list[float]) -> list[str]:
    if not edges_dbm:
        return ["Covered"]
    edges = [f"{edge:g}".replace("-", "−") for edge in edges_dbm]
    between = [f"{low} to {high}" for low, high in pairwise(edges)]
    return [f"Covered, under {edges[0]}", *between, f"{edges[-1]} or more"]


def rates_of(coverage: Coverage) -> Rates | None:
    """None if no site has a technology."""
    summary = coverage.summary
    if summary["median_downlink_mbps"] is None:
        return None
    legend = legend_of(row_of(coverage, "downlink_mbps"), coverage)
    has_rate = coverage.layers["downlink_mbps"] > 0
    return Rates(
        median_downlink_mbps=summary["median_downlink_mbps"],
        median_uplink_mbps=summary["median_uplink_mbps"],
        reliability=summary["reliability"],
        reach_beyond_coverage=bool(np.any(has_rate & ~coverage.covered)),
        drawing=_banded_map(coverage, legend.index(coverage), legend.labels, 0.56),
    )


def _banded_map(coverage: Coverage, band: Ints, labels: list[str], tallest: float) -> Drawing:
    """`band` counts the labels from 1. The first is for the cells that get nothing."""
    colours = [_GAP, *ramp(len(labels) - 1, _BLUES)]
    paper = PaperMap(coverage, pins_of(coverage), tallest=tallest)
    paper.cells(band, colours)
    legend = []
    for number, (label, colour) in enumerate(zip(labels, colours, strict=True), 1):
        size_km2 = np.count_nonzero(band == number) * coverage.target.cell_km2
        if size_km2:
            legend.append(Entry(label, colour, area(size_km2)))
    return paper.drawing(legend)
