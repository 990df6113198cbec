"""The masts, their antennas and their costs, for templates/masts.html."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geoplan.export.report.words import radio
from geoplan.network.scenarios import Scenario


class Height(NamedTuple):
    metres: float
    on_roof: bool


class Antennas(NamedTuple):
    """Those of one kind on one mast."""

    number: int
    radio: str
    azimuths_deg: list[float]
    has_omni: bool


@dataclass(frozen=True)
class MastRow:
    name: str
    lat: float
    lon: float
    heights: list[Height]
    antennas: list[Antennas]
    covered_km2: float
    cost: float | None


@dataclass(frozen=True)
class Bill:
    masts: list[MastRow]
    cost: float | None
    has_unpriced: bool
    has_cents: bool


def bill_of(scenario: Scenario) -> Bill:
    unpriced = scenario.unpriced
    rows = []
    for name, members in scenario.masts.items():
        sites = [scenario.coverage.deployment.sites[k] for k in members]
        summaries = [scenario.coverage.summary["sites"][k] for k in members]
        heights = []
        for site, summary in zip(sites, summaries, strict=True):
            height_m = site.height_m if site.on_roof else summary["height_m"]
            heights.append(Height(float(f"{height_m:.3g}"), site.on_roof))
        cost = None
        if scenario.costs is not None and name not in unpriced:
            cost = float(np.nansum(scenario.costs[members]))
        rows.append(
            MastRow(
                name=name,
                lat=sites[0].lat,
                lon=sites[0].lon,
                heights=list(dict.fromkeys(heights)),
                antennas=_antennas(summaries),
                covered_km2=sum(summary["covered_km2"] for summary in summaries),
                cost=cost,
            )
        )
    has_cents = scenario.costs is not None and bool(np.nansum(scenario.costs % 1))
    return Bill(rows, scenario.cost, bool(unpriced), has_cents)


def _antennas(summaries: list[dict[str, Any]]) -> list[Antennas]:
    azimuths_by_radio: dict[str, list[float | None]] = {}
    for summary in summaries:
        kind = radio(summary["technology"], summary["frequency_mhz"])
        azimuths_by_radio.setdefault(kind, []).append(summary["azimuth_deg"])
    groups = []
    for kind, azimuths_deg in azimuths_by_radio.items():
        aimed_deg = [azimuth for azimuth in azimuths_deg if azimuth is not None]
        groups.append(Antennas(len(azimuths_deg), kind, aimed_deg, None in azimuths_deg))
    return groups
