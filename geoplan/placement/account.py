"""What is said of a chosen plan: its sites table, its figures and its notes."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.notes.coded import note
from geoplan.placement.candidates import AIM_STEP_DEG
from geoplan.placement.choice import Choice
from geoplan.placement.problem import TINY
from geoplan.readers.sites.table import tidy


def sites_table(choice: Choice) -> gpd.GeoDataFrame:
    options = choice.scorer.options
    kept = options.existing
    antennas = [one for _, own in choice.in_order() for one in own]
    if not len(kept) + len(antennas):
        raise InputError(
            "No candidate that can be afforded covers any of the target. Check the power, "
            "the threshold and the budget."
        )
    new = options.antennas.iloc[[antenna.k - len(kept) for antenna in antennas]].copy()
    new["channel"] = [antenna.site.channel for antenna in antennas]
    for row, antenna in zip(new.index, antennas, strict=True):
        sector = antenna.site.sector
        first = options.network.transmitters[antenna.k].site.sector
        if sector and sector != first:
            new.loc[row, ["azimuth_deg", "tilt_deg"]] = (
                round(sector.azimuth_deg, 1),
                sector.tilt_deg,
            )
    # A mast that was given more sectors for its load has their ids twice.
    turn = new.groupby("id").cumcount().to_numpy()
    new["id"] = [f"{name}-{k + 1}" if k else name for name, k in zip(new.id, turn, strict=True)]
    parts = [
        kept.assign(status="existing"),
        new.drop(columns=["_mast", "_option", "_turns"]).assign(status="new"),
    ]
    table = tidy(pd.concat([part for part in parts if len(part)], ignore_index=True))
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat), crs=WGS84)


def curve(choice: Choice) -> pd.DataFrame:
    scorer = choice.scorer
    spent = 0.0
    built = scorer.existing()
    steps = [(0, spent, scorer.score(built).covered)]
    for option, antennas in choice.in_order():
        built = [*built, *antennas]
        spent = spent + float(choice.problem.cost[option])
        steps.append((len(steps), spent, scorer.score(built).covered))
    return pd.DataFrame(steps, columns=["new_sites", "cost", "covered_share"])


def gap(choice: Choice) -> dict[str, float]:
    """`bound` is the least cost for a target, or else the greatest share."""
    if choice.goal.need is not None:
        value = choice.problem.spent(choice.plan)
        bound = choice.solution.bound
    else:
        value = choice.before + choice.problem.share(choice.plan)
        bound = choice.before + choice.solution.bound
        if choice.scorer.options.service.asks_rate:
            value = choice.scorer.score(choice.untuned).covered
    relative = abs(value - bound) / max(value, bound, TINY)
    return {"bound": round(bound, 6), "gap": round(relative, 5)}


def tuning(choice: Choice) -> dict[str, Any] | None:
    """None if it changed nothing."""
    pairs = zip(choice.untuned, choice.antennas, strict=True)
    changed = sum(before.site != after.site for before, after in pairs)
    if not changed:
        return None
    figures: dict[str, Any] = {"antennas": changed}
    for when, antennas in (("before", choice.untuned), ("after", choice.antennas)):
        figures[f"covered_share_{when}"] = round(choice.scorer.score(antennas).covered, 6)
        figures[f"median_sinr_db_{when}"] = choice.scorer.median_sinr_db(antennas)
    return figures


def note_method(choice: Choice, count: int | None, notes: Notes) -> None:
    options = choice.scorer.options
    places = choice.scorer.places
    chosen = choice.new_masts
    if places.sampled:
        notes.assume("places-sampled", impact_db=SLIGHT_DB, places=len(places.x))
    if options.antennas["_turns"].any():
        each = int(options.antennas.groupby("_option").size().max())
        notes.assume("sectors-given-to-candidates", sectors=each, step_deg=AIM_STEP_DEG)
    if tuning(choice):
        notes.assume("antennas-tuned", impact_db=SLIGHT_DB)
    stopped_short = count and chosen < count and np.isinf(choice.goal.budget)
    if stopped_short and options.service.asks_rate and gap(choice)["gap"] > 0.01:
        notes.warn("interference-limits-count", chosen=chosen, count=count)
    if not choice.scorer.channels:
        notes.assume("no-channels-assigned")
    if count and chosen < count:
        notes.assume("no-candidate-adds-coverage", chosen=chosen)
    if options.service.take_up:
        notes.assume("added-for-load", added=choice.added_for_load)
    elif options.service.asks_rate:
        notes.assume("chosen-for-one-user", impact_db=SLIGHT_DB)
    else:
        notes.assume("chosen-for-level", impact_db=SLIGHT_DB)


def why_short(choice: Choice, target: float, share: float) -> str:
    options = choice.scorer.options
    places = choice.scorer.places
    lost = places.weight * ~choice.within_reach
    best = note("target-missed", target_percent=100 * target, share=share)
    if lost.sum() < (1 - share) / 2:
        if options.service.asks_rate:
            return note("short-for-interference", best=best)
        return note("short-for-gaps", best=best)
    area = options.network.area
    height_m = (
        options.network.heights_m(places.x, places.y)
        if places.height_m is None
        else places.height_m
    )
    indoors = lost[np.asarray(area.roof_height_at(places.x, places.y) > height_m)]
    return note(
        "short-for-reach", best=best, share=lost.sum(), indoor_share=indoors.sum() / lost.sum()
    )
