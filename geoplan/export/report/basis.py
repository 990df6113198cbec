"""What the client's report rests on: its accuracy and its assumptions."""

import re

import numpy as np
import shapely

from geoplan.calibration.model.fitted import FittedModel
from geoplan.export.pages.markup import Html, join, tag
from geoplan.export.report.words import listed, noun
from geoplan.export.wording import percent
from geoplan.geometry.area import DEFAULTED, ESTIMATED, FROM_LEVELS, FROM_RASTER, STATED
from geoplan.network.proposal import Proposal
from geoplan.notes import count

UNMEASURED_DB = (5.7, 3.8, 7.0)
"""The error of `multipath` in a town that was left out: the mean, least and most of four."""
_HEIGHTS = {
    STATED: "stated",
    FROM_RASTER: "taken from a survey of heights",
    FROM_LEVELS: "worked out from the number of floors",
    ESTIMATED: "estimated from similar buildings",
}


def accuracy(plan: Proposal) -> list[Html]:
    result = plan.coverage
    model = plan.model
    said = result.summary
    used = {site["model"] for site in said["sites"]}
    if isinstance(model, FittedModel) and model.name in used:
        text = _calibrated(model)
        text += ["Some antennas use another model, to which this does not apply."] * (len(used) > 1)
    else:
        text = ["The prediction has not been checked against measurements in this place."]
        mean_db, least_db, most_db = UNMEASURED_DB
        method = "the same method"
        if used != {"multipath"}:
            text.append("The method that was chosen has no measured error for a new place.")
            method = "geoplan’s standard method"
        text.append(
            f"In four towns where {method} was compared with measurements, its typical error at a "
            f"single spot was {mean_db} dB (from {least_db} to {most_db} dB by town). Those were "
            "campuses and suburbs, so expect more here, above all in dense streets. The overall "
            "level of a mast has a further error, which that figure leaves out."
        )
        text.append("A walk with a phone round the first mast would show the real error.")
    meaning = (
        "An error of 6 dB means a signal four times stronger or weaker than predicted. Totals "
        "are more certain than any single spot, and the edge of coverage is the least "
        "certain. Check a building on site before promising it service."
    )
    blocks = [tag("p", " ".join(text)), tag("p", meaning)]
    if said["reliability"] <= 0.5:
        margin = (
            "No safety margin is included: a place at the very edge of the covered area has "
            f"{'an even' if said['reliability'] == 0.5 else 'less than an even'} chance of service."
        )
        chance = result.probability[result.covered] if used == {"multipath"} else np.empty(0)
        if len(chance) and not (said["min_downlink_mbps"] or said["min_uplink_mbps"]):
            margin += (
                f" By the method’s own estimate, {percent(float(np.mean(chance >= 0.9)))} of the "
                "covered area has a chance of 90% or more."
            )
        blocks.append(tag("p", margin))
    return [join(*blocks)]


def _calibrated(model: FittedModel) -> list[str]:
    readings = model.metrics.get("readings")
    some = count(readings, "measurement") if isinstance(readings, int) else "measurements"
    text = [f"The prediction was calibrated with {some} from the field."]
    new_db = model.error_new_site_db
    if new_db is None:
        text.append("Its error for a mast that was not measured is not known.")
    else:
        # On few readings, the test of a new mast can come out lower by luck.
        new_db = max(new_db, model.error_beside_db or 0.0)
        source = (
            "That was found by predicting each measured mast from the others."
            if model.new_site_error_is_measured
            else "Too few masts were measured to test that here, so it draws on other towns."
        )
        text.append(f"For a new mast, the typical error at a single spot is {new_db:.1f} dB.")
        text.append(source)
        if not all(site.power_known for site in model.sites):
            text.append("The overall level of a new mast has a further error.")
    beside_db = model.error_beside_db
    if beside_db is not None:
        text.append(f"For a measured mast, close to the measurements, it is {beside_db:.1f} dB.")
    if model.warnings:
        text.append(
            f"The calibration raised {count(len(model.warnings), 'caution')} of its own, which "
            "the author of this report can explain."
        )
    return text


def assumptions(plan: Proposal) -> list[Html]:
    said = plan.coverage.summary
    placed = plan.coverage.deployment
    above = "the roof, or the ground where there is none" * (said["rx_height_ref"] == "roof")
    items = {
        "User’s device": f"It is {said['rx_height_m']:g} m above {above or 'the ground'}, with "
        f"{_antenna(said['rx_gain_dbi'])}.",
        "Buildings": _buildings(plan),
        "Indoors": "The signal passes the wall of a typical traditional building. Thick walls and "
        "coated windows let in less." * bool(said["indoor_share"]),
        "Trees": "The mapped trees weaken the signal that passes through them."
        if len(placed.area.vegetation.woods) + len(placed.area.vegetation.tree_xy)
        else "No trees are mapped here.",
        "Ground": "Hills and slopes come from an elevation map."
        if "dem" in said["layers"]
        else "It is taken as flat.",
        "Corrections": _edits(plan),
        "Antennas": "Where the equipment’s details were not given, usual values stand in for them.",
        "Interference": (
            f"Antennas that share a channel send {percent(said['load'])} of the time. Other "
            "operators’ networks are not counted."
        ) * (said["median_downlink_mbps"] is not None),
        "Range": f"No mast is counted beyond {said['reach_m']:,g} m." if said["reach_m"] else "",
        "Detail": f"The maps are worked out every {said['resolution_m']:g} m.",
    }  # fmt: skip
    rows = plan.own.premises
    if rows is not None:
        low = rows.rx_height_m.min()
        high = rows.rx_height_m.max()
        height = f"{low:g} m" if low == high else f"{low:g} to {high:g} m"
        items["Roofs"] = (
            f"They are taken as flat and clear, with the antenna {height} above the best spot. "
            f"No limit is set on how many {noun(rows)[1]} one mast can serve."
        )
    else:
        items["Premises"] = "They are not counted, because no single buildings are mapped here."
    items["Not checked"] = "Permission to use each site, radio licences, and power supply."
    facts = (tag("div", tag("dt", name), tag("dd", text)) for name, text in items.items() if text)
    return [tag("dl.facts", *facts)]


def _antenna(gain_dbi: float) -> str:
    return f"an antenna gain of {gain_dbi:g} dB" if gain_dbi else "no antenna gain"


def _buildings(plan: Proposal) -> str:
    result = plan.coverage
    built = result.deployment.area.buildings
    inside = shapely.intersects(result.target.outline, built.footprints)
    if not inside.any():
        return "No buildings are mapped here."
    if built.outlines is not None:
        return "Their shapes and heights come from a survey of heights."
    each = np.bincount(built.height_source[inside], minlength=DEFAULTED + 1) / inside.sum()
    words = _HEIGHTS | {DEFAULTED: f"unknown, and taken as {plan.scene.building_height_m:g} m"}
    if each.max() == 1:
        return f"All of their heights are {words[int(each.argmax())]}."
    parts = [f"{percent(each[code])} are {text}" for code, text in words.items() if each[code]]
    return f"Of their heights, {listed(parts)}."


def _edits(plan: Proposal) -> str:
    found = (re.match(r"Applied (\d[\d,]*) scene edit", text) for text in plan.notes.assumptions)
    most = max((int(match[1].replace(",", "")) for match in found if match), default=0)
    return f"The author made {count(most, 'correction')} to the buildings and trees." * bool(most)
