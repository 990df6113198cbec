"""What the report rests on, for templates/accuracy.html and assumptions.html."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from geoplan.calibration.model.fitted import FittedModel
from geoplan.geometry.area import DEFAULTED, ESTIMATED, FROM_LEVELS, FROM_RASTER, STATED
from geoplan.network.coverage.mapping import Coverage
from geoplan.network.proposal import Proposal
from geoplan.notes.coded import Note, code_of
from geoplan.radio.service import Service


class TownErrors(NamedTuple):
    mean_db: float
    least_db: float
    most_db: float


UNMEASURED_DB = TownErrors(5.7, 3.8, 7.0)
"""The error of `multipath` in four towns, each left out of its fit."""
_SURE_PROBABILITY = 0.9
_HEIGHT_SOURCES = {
    STATED: "stated",
    FROM_RASTER: "raster",
    FROM_LEVELS: "levels",
    ESTIMATED: "estimated",
    DEFAULTED: "default",
}


@dataclass(frozen=True)
class Fit:
    readings: int | None
    new_mast_db: float | None
    new_mast_is_measured: bool
    beside_db: float | None
    powers_known: bool
    cautions: int
    is_for_all_sites: bool


@dataclass(frozen=True)
class Accuracy:
    fit: Fit | None
    is_standard_method: bool
    reliability: float
    sure_share: float | None
    """Of the covered area, the part that is very likely to be covered."""
    unmeasured: TownErrors = UNMEASURED_DB


@dataclass(frozen=True)
class Assumed:
    rx_gain_dbi: float
    height_shares: dict[str, float]
    """Of the buildings in the area, by where their height came from."""
    default_height_m: float
    buildings_from_raster: bool
    has_indoors: bool
    has_trees: bool
    has_dem: bool
    scene_edits: int
    load: float
    has_noise_floor: bool
    reach_m: float | None
    resolution_m: float


def accuracy_of(proposal: Proposal) -> Accuracy:
    coverage = proposal.coverage
    service = Service.from_summary(coverage.summary)
    models = {site["model"] for site in coverage.summary["sites"]}
    is_standard_method = models == {"multipath"}

    fit = None
    if isinstance(proposal.model, FittedModel) and proposal.model.name in models:
        fit = _fit(proposal.model, is_for_all_sites=len(models) == 1)
    sure_share = None
    if is_standard_method and coverage.covered.any() and not service.asks_rate:
        sure_share = float(np.mean(coverage.probability[coverage.covered] >= _SURE_PROBABILITY))
    return Accuracy(fit, is_standard_method, service.reliability, sure_share)


def _fit(model: FittedModel, *, is_for_all_sites: bool) -> Fit:
    readings = model.metrics.get("readings")
    new_mast_db = model.error_new_site_db
    if new_mast_db is not None and model.error_beside_db is not None:
        # On few readings, the test of a new mast can come out lower by luck.
        new_mast_db = max(new_mast_db, model.error_beside_db)
    return Fit(
        readings=readings if isinstance(readings, int) else None,
        new_mast_db=new_mast_db,
        new_mast_is_measured=model.new_site_error_is_measured,
        beside_db=model.error_beside_db,
        powers_known=all(site.power_known for site in model.sites),
        cautions=len(model.warnings),
        is_for_all_sites=is_for_all_sites,
    )


def assumed_in(proposal: Proposal) -> Assumed:
    summary = proposal.coverage.summary
    area = proposal.coverage.deployment.area
    edits = [
        text.fields["edits"]
        for text in proposal.notes.assumptions
        if isinstance(text, Note) and text.code == "scene-edits-applied"
    ]
    return Assumed(
        rx_gain_dbi=summary["rx_gain_dbi"],
        height_shares=_height_shares(proposal.coverage),
        default_height_m=proposal.scene.building_height_m,
        buildings_from_raster=area.buildings.outlines is not None,
        has_indoors=bool(summary["indoor_share"]),
        has_trees=len(area.vegetation.woods) > 0 or len(area.vegetation.tree_xy) > 0,
        has_dem="dem" in summary["layers"],
        scene_edits=max(edits, default=0),
        load=summary["load"],
        has_noise_floor=any(
            code_of(text) == "noise-floor-measured" for text in proposal.notes.assumptions
        ),
        reach_m=summary["reach_m"],
        resolution_m=summary["resolution_m"],
    )


def _height_shares(coverage: Coverage) -> dict[str, float]:
    buildings = coverage.deployment.area.buildings
    inside = shapely.intersects(coverage.target.outline, buildings.footprints)
    sources = buildings.height_source[inside]
    return {
        name: float(np.mean(sources == code))
        for code, name in _HEIGHT_SOURCES.items()
        if code in sources
    }
