"""A job's warnings in a client's words. One with no wording here only loses its jargon."""

import re
from collections.abc import Collection

import numpy as np

from geoplan.callers import TERMS
from geoplan.export.wording import percent
from geoplan.network.proposal import Proposal, warnings_of
from geoplan.notes import count

# What a warning says, and what a client is told.
_WORDINGS = (
    (
        "The scene is generated",
        "The buildings, trees and ground are generated example data, not the real place.",
    ),
    (
        "No buildings, trees or DEM",
        "No map of buildings, trees or hills was used, so the maps do not show where these block"
        " the signal.",
    ),
    (
        "No buildings were given|There are no buildings (?:of|in) ",
        "The map data has no buildings here, so the maps do not show where buildings block the "
        "signal.",
    ),
    (
        "There are no (trees|streets) in ",
        r"The map data has no \1 here.",
    ),
    (
        r"([\d,]+) of [\d,]+ buildings? had no height: (\S+) m",
        r"Most buildings have no known height, and are taken as \2 m high. Real heights could "
        "change the result a good deal, above all for single buildings.",
    ),
    (
        "(.+) of the mapped area is outside the model's range",
        r"\1 of the mapped area lies beyond the conditions that the method was made for, so the "
        "prediction is less certain there.",
    ),
    (
        r"(\S+) of (\S+) points are outside the model's range",
        r"For \1 of the \2 premises, the prediction is less certain, because the conditions are "
        "beyond those that the method was made for.",
    ),
    (
        "Site (.+) is outside the range of the ",
        r"The frequency or height of antenna \1 is beyond what the method was made for, so the "
        "prediction is less certain.",
    ),
    (
        "Site (.+) is unlike those measured",
        r"Antenna \1 is unlike those that were measured, so the prediction is less certain.",
    ),
    (
        "Site (.+) was not measured, and",
        r"Antenna \1 was not measured, and the measurements do not fix its overall signal level.",
    ),
    (
        "Site (.+) had no power_dbm when",
        r"The power of antenna \1 was not known when it was measured, so the measurements do not "
        "fix its overall signal level.",
    ),
    (
        "The model was fitted with another scene",
        "The calibration was made with other map data, so the error may be larger than stated.",
    ),
    (
        r"The model was fitted as \w+, with a clutter",
        "The calibration was made for other surroundings, so the error may be larger than stated.",
    ),
    (
        r"This version \d+ model treats a dish",
        "The calibration was made for a phone in the street, so the figures for dishes are less "
        "certain.",
    ),
    (
        "No measurement has checked the model above 6 GHz",
        "The method has not been checked against measurements at so high a frequency, and rain is "
        "not counted.",
    ),
    (
        "Indoor levels are optimistic",
        "The signal indoors is likely to be weaker than shown.",
    ),
    (
        r"The uplink is the limit on (\S+) of",
        r"On \1 of the mapped area, a device hears the mast well enough, but its own signal is "
        "too weak on the way back.",
    ),
    (
        r"Overloaded by the demand: (.+)\. Add",
        r"The expected traffic is more than these antennas can carry: \1.",
    ),
    (
        r"Site (.+), \S+ m up, is inside building .* wall-mounted and moved (\S+) m",
        r"Antenna \1 falls inside a building on the map, so it is placed on the wall, \2 m away.",
    ),
    (
        r"Site (.+), \S+ m up, is inside building",
        r"Antenna \1 falls inside a building on the map, which blocks its signal. Its position or"
        " height needs checking.",
    ),
    (
        r"Site (.+) is taken as a mast of (\S+) m",
        r"Antenna \1 is taken to be \2 m above the ground, which needs checking.",
    ),
    (
        "The DEM is a surface model",
        "The elevation map includes some of the height of buildings and trees, so they may block"
        " more here than in reality.",
    ),
    (
        ".* follows the DEM, so it is a surface model",
        "The survey of heights does not tell buildings from trees.",
    ),
    (
        r".* has a step of (\S+) m down to cells",
        r"The elevation map has a step of \1 m, which may be a gap in its data. The prediction "
        "would then be wrong near it.",
    ),
    (
        ".* has a scale tag of 0.1",
        "The unit of the elevation map was unclear. It is read as metres.",
    ),
    (
        ".* is for the DEM alone",
        "The unit of the survey of heights was unclear. It is read as metres.",
    ),
    (
        r".* is the whole channel's power, so \S+ dBm is an RSRP of (\S+) dBm",
        r"The signal that counts as covered is \1 dBm as a phone shows it, which is too weak for "
        "a useful service.",
    ),
    (
        r"The (down|up)link of .* gives at most (\S+) Mbit/s",
        r"The chosen radio can \1load at most \2 Mbit/s, which is less than the rate asked for.",
    ),
    (
        "No RSRP or rates are given",
        "No data rates could be worked out for the chosen channel width.",
    ),
    (
        "(?:The channel and frequency_mhz disagree|There is no channel|Wi-Fi has no such "
        r"channel.*?) for (.+?)(?:\. Interf|, and freq|, so it is)",
        r"The radio channel of \1 is unclear, so interference between antennas may be misjudged.",
    ),
    (
        "Above 10 GHz, rain",
        "Rain weakens the radio links between the masts, and is not counted.",
    ),
    (
        r"(\S+) address(?:es)? had no building",
        r"For \1 of the addresses, the map shows no building. The antenna there is taken to stand"
        " on the ground.",
    ),
    (
        r"(\S+) rows? with rx_height_ref roof",
        r"For \1 of the listed points, the map shows no roof. The antenna there is taken to stand"
        " on the ground.",
    ),
    (
        r"(\S+) scene edits? \(",
        r"Of the author’s corrections to the map data, \1 found nothing to change.",
    ),
    (
        r".*: (?:left out|skipped) (\S+) features? with no",
        r"Of the shapes in the map data, \1 could not be read and are left out.",
    ),
    (
        r".*: left out (\S+) rows? (?:marked as a comment|that the sheet hides)",
        r"Of the rows in the author’s tables, \1 were hidden or set aside, and are left out.",
    ),
    (
        ".* may matter, but is not used|.* given beside it is not used|.* is not a preset, and "
        "fills",
        "Some details that were given for the equipment are not used in the prediction.",
    ),
    (
        ".*: there is no pattern file|.* is missing, so that plane|.* holds power ratios|.* is "
        r"for \S+ MHz; site|.* The table's gain is used",
        "For some antennas, the maker’s data was missing or did not match, so their beams are "
        "approximate.",
    ),
    (
        ".*: a site with azimuth 0 and no|Site .* has no azimuth_deg",
        "Some antennas have no clear direction, and are taken to face north.",
    ),
    (
        ".*: sites whose technology is (.+) count as",
        r"No data rates are worked out for \1 antennas.",
    ),
    (
        ".*: lat and lon disagree",
        "Some places were given two positions, which need checking.",
    ),
    (
        ".* is UTF-8 with",
        "Some names may be misspelt, because their text was damaged.",
    ),
    (
        "The .* model takes no account of",
        "The chosen method ignores the type of neighbourhood.",
    ),
)
# Assumptions of a model that make its maps too hopeful.
_CAVEATS = {
    "Free space adds no loss": "The chosen method ignores buildings and trees, so the real "
    "coverage will be smaller than shown.",
    "Longley-Rice ignores buildings": "The chosen method ignores buildings and trees, so the real "
    "coverage in a town will be smaller than shown.",
    "Quito's building line is below": "Behind buildings close to a mast, the signal will be "
    "weaker than shown.",
}
_OPTION = "|".join(
    [r"--[a-z]", *(re.escape(term.python.partition("=")[0] + "=") for term in TERMS.values())]
)
_FILE = re.compile(r"\S*\w\.[a-z][a-z0-9]{1,7}\b(?:#\w+)?", re.IGNORECASE)
_JARGON = {"DEM": "elevation map", "RSRP": "signal", "SINR": "signal quality", "EIRP": "power"}


def cautions(plan: Proposal) -> list[str]:
    ids = [site.id for site in plan.coverage.deployment.sites]
    own = list(dict.fromkeys(for_client(text, ids) for text in plan.notes.warnings))
    assumed = " ".join(plan.notes.assumptions)
    points = [wording for words, wording in _CAVEATS.items() if words in assumed]
    points += _jammed(plan) + _gathered(own, ids)
    for other, _ in plan.others:
        ids = [site.id for site in other.coverage.deployment.sites]
        more = dict.fromkeys(for_client(text, ids) for text in warnings_of(other))
        fresh = _gathered([text for text in more if text not in own], ids)
        points += [f"In “{other.name}”: {text}" for text in fresh]
    if plan.backhaul and (out := int((~plan.backhaul.masts.connected).sum())):
        points.append(
            f"{count(out, 'mast')} cannot reach the fibre as planned. The coverage assumes that "
            "every mast is connected."
        )
    return points


def _jammed(plan: Proposal) -> list[str]:
    """A level is enough to count as covered, which a client would take for a working service."""
    result = plan.coverage
    rows = plan.own.premises
    places = []
    if "downlink_mbps" in result.layers and result.covered.any():
        share = float(np.mean(result.layers["downlink_mbps"][result.covered] == 0))
        places += [f"{percent(share)} of the covered area"] * (share >= 0.01)
    if rows is not None and "downlink_mbps" in rows:
        without = int((rows.served & (rows.downlink_mbps == 0)).sum())
        places += [f"{without:,} of the served premises"] * bool(without)
    text = (
        f"For {' and '.join(places)}, the signal reaches the required level but carries no data. "
        "The usual cause is interference between antennas on one channel."
    )
    return [text] * bool(places)


def _gathered(texts: list[str], ids: Collection[str]) -> list[str]:
    """Sentences that differ only in their antenna become one."""
    names = "|".join(map(re.escape, sorted(ids, key=len, reverse=True)))
    alike: dict[tuple[str, str], list[str]] = {}
    for text in texts:
        found = re.fullmatch(rf"(.*?[Aa]ntenna )({names})( .*)", text)
        alike.setdefault((found[1], found[3]) if found else (text, ""), []).append(
            found[2] if found else ""
        )
    return [
        f"{before}{first}{after}" + (f" The same holds for {', '.join(rest)}." if rest else "")
        for (before, after), (first, *rest) in alike.items()
    ]


def for_client(warning: str, ids: Collection[str] = ()) -> str:
    """
    >>> for_client("town.gpkg: roof_m of a_1 is odd (--dem-unit). Give --dem.", ["a_1"])
    'The input data: roof of a_1 is odd.'
    """
    for pattern, wording in _WORDINGS:
        found = re.match(pattern, warning)
        if found:
            return found.expand(wording)
    text = re.sub(rf" \((?:{_OPTION})[^()]*\)+", "", warning)
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", text)
    kept = [first, *(sentence for sentence in rest if not re.search(_OPTION, sentence))]

    def plain(word: str) -> str:
        if word.strip(".,:;") in ids:
            return word
        if re.match(_OPTION, word):
            return "a setting"
        word = re.sub(r"_(?:m|db[mi]?|deg|mhz|mbps)\b", "", _FILE.sub("the input data", word))
        return re.sub(r"[A-Z]{3,4}", lambda m: _JARGON.get(m[0], m[0]), word.replace("_", " "))

    text = " ".join(map(plain, " ".join(kept).split()))
    return text[:1].upper() + text[1:]
