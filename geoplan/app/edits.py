"""What the page may change in a plan, and checks on what it sends."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import count
from typing import Any, TypeAlias

from geoplan.app.draft import BUILT_IN_ANTENNAS, FIELDS, Draft, Row
from geoplan.app.masts import mast_with, moved_with
from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.settings.checks import check_range
from geoplan.settings.setting import Setting
from geoplan.settings.table import OF_A_PROJECT

Choices: TypeAlias = dict[str, list[str]]

MOST_SITES = 100
_NUMBERS = (
    *("lat", "lon", "height_m", "frequency_mhz", "power_dbm", "gain_dbi"),
    *("azimuth_deg", "tilt_deg", "beamwidth_deg", "bandwidth_mhz", "streams"),
    "noise_floor_dbm",
)
_TEXTS = (
    "id",
    "channel",
    "height_ref",
    "antenna",
    "propagation_model",
    "technology",
    "duplex",
    "tdd_split",
    "pci",
    "ssid",
)
_FIRST_SITE = {"height_m": 10, "frequency_mhz": 2400, "power_dbm": 20, "gain_dbi": 6}
_EDITABLE = {setting.toml_key: setting for setting in OF_A_PROJECT if setting.form}
# A map that is redrawn at every edit has narrower limits than the command's.
_LIVE_LIMITS_M = {"radius": (20, 3000), "resolution": (0.5, 20)}
_LONGEST_TEXT = 120
_OVERRULED = {
    "threshold": ("rsrp-threshold",),
    "client": ("rx-height", "rx-height-ref", "rx-gain", "roof-antenna"),
}


def number(request: dict[str, Any], key: str) -> float:
    value = request.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"Enter a number for {key}.")
    return value


def one_of(value: Any, allowed: Collection[str], what: str) -> str:
    """A name that the project offers. Anything else could be a path to a file outside it."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"There is no {what} {shorten(value)!r} in this project.")
    return value


def row_of(plan: Draft, site_id: Any) -> Row:
    ids = [row["id"] for row in plan.sites]
    return plan.sites[ids.index(one_of(site_id, ids, "site"))]


def template(plan: Draft, site_id: Any) -> Row:
    """The radio that a new site copies."""
    if not plan.sites:
        return dict(_FIRST_SITE)
    return row_of(plan, site_id) if site_id else plan.sites[-1]


def text(value: Any, what: str, most: int = 60) -> str:
    if not (isinstance(value, str) and 0 < len(value.strip()) <= most and value.isprintable()):
        raise InputError(f"Enter 1 to {most} printable characters for {what}.")
    return value.strip()


def site_edited(plan: Draft, op: str, site_id: Any, values: Row, choices: Choices) -> Draft:
    """`op` is add, change or delete."""
    if op == "add":
        ids = {row["id"] for row in plan.sites}
        name = next(f"site-{n}" for n in count(len(ids) + 1) if f"site-{n}" not in ids)
        like = template(plan, site_id)
        radio = {k: v for k, v in like.items() if k in FIELDS and k not in ("pci", "mast_id")}
        new = changed({"id": name} | radio, values | {"id": name}, choices)
        return with_sites(plan, [*plan.sites, new])
    old = row_of(plan, site_id)
    if op == "delete":
        return replace(plan, sites=[row for row in plan.sites if row is not old])
    new = changed(old, values, choices)
    # Sectors on one mast move together.
    mast = mast_with(old, plan.sites)
    sites = []
    for row in plan.sites:
        if row is old:
            sites.append(new)
        elif row in mast:
            sites.append(moved_with(row, old, new))
        else:
            sites.append(row)
    return replace(plan, sites=sites)


def with_sites(plan: Draft, sites: list[Row]) -> Draft:
    if len(sites) > MOST_SITES:
        raise InputError(
            f"The planner holds {MOST_SITES} sites. Use the coverage command for more."
        )
    return replace(plan, sites=sites)


def with_settings(plan: Draft, values: Row, choices: Choices) -> Draft:
    """A blank value goes back to its default."""
    for key, value in values.items():
        one_of(key, ["premises", *_EDITABLE], "setting")
        if key == "model":
            plan = replace(plan, model=one_of(value, choices["models"], "model"))
        elif key in _LIVE_LIMITS_M:
            low_m, high_m = _LIVE_LIMITS_M[key]
            check_range(key, number(values, key), low=low_m, high=high_m)
            plan = replace(plan, **{key: value})
        elif key == "premises":
            plan = plan.setting({key: True if value is True else None})
        else:
            overruled = dict.fromkeys(_OVERRULED.get(key, ()))
            plan = plan.setting(overruled | {key: _checked(_EDITABLE[key], values, choices)})
    return plan


def _checked(setting: Setting, values: Row, choices: Choices) -> float | str | None:
    key = setting.toml_key
    if values[key] in (None, ""):
        return None
    if setting.kind is not str:
        amount = number(values, key)
        if not setting.is_share:  # a share may be a percentage, so the drawing checks it
            check_range(setting.key, amount)
        return amount
    if f"{key}s" in choices:
        return one_of(values[key], choices[f"{key}s"], key)
    return text(values[key], key, _LONGEST_TEXT)


def changed(row: Row, values: Row, choices: Choices) -> Row:
    """A blank value clears its field."""
    row = dict(row)
    for key, value in values.items():
        one_of(key, _NUMBERS + _TEXTS, "field")
        if value in (None, "") and key not in ("id", "lat", "lon", "power_dbm"):
            row.pop(key, None)
        elif key in _NUMBERS:
            row[key] = round(number(values, key), 7)
        elif key in ("antenna", "propagation_model"):
            name = one_of(value, choices[f"{key}s"], key.replace("_", " "))
            if key == "antenna" and {name, row.get(key, "")} - {*BUILT_IN_ANTENNAS}:
                row.pop("gain_dbi", None)  # a pattern's gain comes and goes with it
            if key == "antenna" and name in ("omni", "isotropic"):
                row = {k: v for k, v in row.items() if k not in ("azimuth_deg", "beamwidth_deg")}
            row[key] = name
        else:
            row[key] = text(value, key)
    if row.get("antenna") == "sector":
        row.setdefault("azimuth_deg", 0)
    return row
