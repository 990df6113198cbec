"""What is said of a chosen plan: its sites table, its figures and its notes."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.callers import term
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.notes import SLIGHT_DB, Notes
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
    chosen = len(choice.plan)
    if places.sampled:
        notes.assume(
            f"The sites, the bound and the curve were found on a sample of {len(places.x):,} "
            "places. The share covered is calculated on all places.",
            SLIGHT_DB,
        )
    if options.antennas["_turns"].any():
        each = int(options.antennas.groupby("_option").size().max())
        notes.assume(
            f"A candidate with no azimuth gets {each} evenly spaced sector{'s' * (each > 1)} "
            f"({term('sectors')}), first turned in steps of {AIM_STEP_DEG} degrees."
        )
    if tuning(choice):
        notes.assume(
            "The new antennas were then adjusted against interference. To keep them as they were, "
            f"give {term('no_tuning')}.",
            SLIGHT_DB,
        )
    stopped_short = count and chosen < count and np.isinf(choice.goal.budget)
    if stopped_short and options.service.asks_rate and gap(choice)["gap"] > 0.01:
        notes.warn(
            f"The plan uses {chosen} of the {count} new sites that you allowed, because one more "
            f"would interfere as much as it helps. Give more {term('channels')}, a lower "
            f"{term('load')} or a lower rate."
        )
    if not choice.scorer.channels:
        notes.assume(f"No channels were assigned ({term('channels')}).")
    if count and chosen < count:
        notes.assume(
            f"Only {chosen} new sites are used: no other candidate within your limits adds any "
            "coverage."
        )
    if options.service.asks_rate:
        notes.assume(
            "Sites are chosen for the rate of one user, not for the load of many.", SLIGHT_DB
        )
    else:
        notes.assume(
            "Sites are chosen for signal level. To choose them for a rate, give "
            f"{term('min_downlink')}.",
            SLIGHT_DB,
        )


def why_short(choice: Choice, target: float, share: float) -> str:
    options = choice.scorer.options
    places = choice.scorer.places
    lost = places.weight * ~choice.within_reach
    best = f"The target of {100 * target:g}% cannot be reached; the best found is {share:.1%}."
    if lost.sum() < (1 - share) / 2:
        if options.service.asks_rate:
            return (
                f"{best} Interference is the limit: one more site would harm as much as it helps. "
                f"Give more {term('channels')}, a lower {term('load')} or a lower rate."
            )
        return (
            f"{best} Either the sectors cannot point at all the gaps, or the gaps are smaller "
            "than the spacing of the sampled places."
        )
    area = options.network.area
    height_m = (
        options.network.heights_m(places.x, places.y)
        if places.height_m is None
        else places.height_m
    )
    indoors = lost[np.asarray(area.roof_height_at(places.x, places.y) > height_m)]
    return (
        f"{best} No candidate reaches {lost.sum():.1%} of it, and "
        f"{indoors.sum() / lost.sum():.0%} of that is indoors. Add candidates at the holes, raise "
        "them, or lower the threshold."
    )
