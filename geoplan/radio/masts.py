"""Which sites share a mast. This is decided here alone, as the sites are read."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from geoplan.radio.sites import Site

SAME_MAST_M = 5.0
"""Rows this close share a mast, unless their mast_id says otherwise."""
WIDEST_MAST_M = 50.0
"""Sectors on the corners of one roof may be given one mast_id. Rows farther apart stay apart."""

_METRES_PER_DEGREE = 111_195.0


class SiteRow(NamedTuple):
    """What a row of the sites table says of its mast."""

    id: str
    lat: float
    lon: float
    mast_id: str = ""


def name_masts(rows: Sequence[SiteRow]) -> list[str]:
    """The name of each row's mast. Which rows share one does not depend on their order.

    >>> name_masts([SiteRow("hill-1", 45, 3), SiteRow("hill-2", 45.00001, 3), SiteRow("b", 46, 3)])
    ['hill', 'hill', 'b']
    """
    groups = _group(rows)
    proposed = [_proposed_name([rows[k] for k in group]) for group in groups]
    times_proposed = Counter(proposed)
    row_of_id = {row.id: k for k, row in enumerate(rows)}

    names = [""] * len(rows)
    taken: set[str] = set()
    for name, group in zip(proposed, groups, strict=True):
        is_stated = any(rows[k].mast_id for k in group)
        is_id_elsewhere = name in row_of_id and row_of_id[name] not in group
        if times_proposed[name] > 1 or (is_id_elsewhere and not is_stated):
            name = rows[group[0]].id
        while name in taken:
            name += "+"
        taken.add(name)
        for k in group:
            names[k] = name
    return names


def masts_of(sites: Sequence[Site]) -> dict[str, list[int]]:
    """The positions in `sites` of each mast's antennas, by the mast's name."""
    masts: dict[str, list[int]] = {}
    for k, site in enumerate(sites):
        masts.setdefault(site.mast_id or site.id, []).append(k)
    return masts


def masts_in_both(before: Sequence[Site], after: Sequence[Site]) -> dict[str, str]:
    """For each mast of `after` that stands in `before` too, its name there."""
    unmatched = masts_of(before)
    matches = {}
    for name, members in masts_of(after).items():
        for old_name, old_members in unmatched.items():
            if any(at_one_mast(after[k], before[j]) for k in members for j in old_members):
                matches[name] = old_name
                del unmatched[old_name]
                break
    return matches


def at_one_mast(one: Site | SiteRow, other: Site | SiteRow) -> bool:
    """By position alone, for rows of different tables."""
    return _distance_m(one, other) <= SAME_MAST_M


def shared_name(ids: list[str]) -> str:
    """What the ids of a mast's antennas have in common.

    >>> [shared_name(ids.split()) for ids in ("hill-10 hill-130", "A1 A2", "east exit", "p p-2")]
    ['hill', 'A', 'east', 'p']
    """
    prefix = os.path.commonprefix(ids)  # noqa: RUF071 (these are names, not paths)
    if prefix in ids:
        return prefix
    before_separator = re.fullmatch(r"(.*[^\W_])[-_ /:]+[^-_ /:]*", prefix)
    if before_separator:
        return before_separator[1]
    if prefix and all(len(name) == len(prefix) + 1 for name in ids):
        return prefix
    return ids[0]


def _proposed_name(members: list[SiteRow]) -> str:
    for row in members:
        if row.mast_id:
            return row.mast_id
    return shared_name([row.id for row in members])


def _group(rows: Sequence[SiteRow]) -> list[list[int]]:
    """Each mast's rows, in the table's order."""
    south_to_north = sorted(range(len(rows)), key=lambda k: (rows[k].lat, rows[k].lon))
    leader_of: dict[int, int] = {}

    leaders_by_name: dict[str, list[int]] = {}
    for k in south_to_north:
        if rows[k].mast_id:
            leaders = leaders_by_name.setdefault(rows[k].mast_id, [])
            leader_of[k] = _nearest(rows, k, leaders, WIDEST_MAST_M)
            if leader_of[k] == k:
                leaders.append(k)

    # A row with no mast_id joins a named row or a leader, and no other. So a line of poles that
    # are 4 m apart does not become one long mast.
    by_band: dict[int, list[int]] = {}
    for k in leader_of:
        by_band.setdefault(_latitude_band(rows[k]), []).append(k)
    for k in south_to_north:
        if k in leader_of:
            continue
        band = _latitude_band(rows[k])
        joinable = [j for near in (band - 1, band, band + 1) for j in by_band.get(near, ())]
        joined = _nearest(rows, k, joinable, SAME_MAST_M)
        leader_of[k] = leader_of.get(joined, k)
        if joined == k:
            by_band.setdefault(band, []).append(k)

    groups: dict[int, list[int]] = {}
    for k in range(len(rows)):
        groups.setdefault(leader_of[k], []).append(k)
    return list(groups.values())


def _nearest(rows: Sequence[SiteRow], k: int, others: list[int], within_m: float) -> int:
    """Row `k` itself, if none of the others is that near."""
    nearest = min(others, key=lambda j: _distance_m(rows[k], rows[j]), default=k)
    return nearest if _distance_m(rows[k], rows[nearest]) <= within_m else k


def _latitude_band(row: SiteRow) -> int:
    return math.floor(row.lat * _METRES_PER_DEGREE / SAME_MAST_M)


def _distance_m(one: Site | SiteRow, other: Site | SiteRow) -> float:
    """On a flat Earth, which is good enough over tens of metres."""
    east_deg = (other.lon - one.lon + 180) % 360 - 180
    north_deg = other.lat - one.lat
    return _METRES_PER_DEGREE * math.hypot(east_deg * math.cos(math.radians(one.lat)), north_deg)
