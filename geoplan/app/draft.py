"""A plan, and joining the planner's change to one that was made outside it meanwhile."""

import json
import math
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from geoplan.errors import InputError
from geoplan.readers.sites.table import SITE_FIELDS, tidy

Row: TypeAlias = dict[str, Any]

BUILT_IN_ANTENNAS = ("", "omni", "sector", "isotropic")
FIELDS = {each.name: each for each in SITE_FIELDS}
# Keys of geoplan.toml that a plan's settings may hold.
LAYERS = ("buildings", "trees", "dem", "osm", "streets", "height-raster")
OF_LAYERS = (
    *("dem-unit", "dem-scale", "height-attribute", "height-unit", "tree-attribute", "tree-unit"),
)
OF_SCENE = (*LAYERS, *OF_LAYERS, "scene-edits", "environment", "clutter", "building-height")
OF_SERVICE = (
    *("threshold", "rsrp-threshold", "min-downlink", "min-uplink", "reliability", "load"),
    *("device", "client", "rx-height", "rx-height-ref", "rx-gain"),
)
FLAGS = (*OF_SCENE, *OF_SERVICE, "area")
OF_REPORT = ("title", "prepared-for", "prepared-by")
STORED = ("premises", "scenario", "scenario-name", "currency", "roof-antenna", *OF_REPORT)
"""These are no flags of `serve`, so they are read from the file itself."""
PATHS = (*LAYERS, "scene-edits", "area")


@dataclass(frozen=True)
class Draft:
    """All that an edit can change. Its paths are relative to the project's folder."""

    sites: list[Row]
    model: str
    threshold: float
    """The one in force, which follows from the settings and the sites."""
    radius: float
    resolution: float
    settings: dict[str, Any] = field(default_factory=dict)
    """By their keys in geoplan.toml. One that is at its default is left out."""
    files: dict[str, str] = field(default_factory=dict)
    """The text of each file that the planner keeps: the target, scene edits and scenarios."""

    def setting(self, values: dict[str, Any], files: dict[str, str] | None = None) -> "Draft":
        """None takes a setting away. A file that no setting names leaves the plan."""
        settings = {k: v for k, v in (self.settings | values).items() if v not in (None, "", {})}
        texts = self.files | (files or {})
        named = named_files(settings)
        return replace(self, settings=settings, files={k: texts[k] for k in texts if k in named})


def named_files(settings: dict[str, Any]) -> list[str]:
    """Those that the planner may rewrite. An area of another name or format is the user's own."""
    area = settings.get("area", "")
    names = [area] * bool(re.fullmatch(r"target(-\d+)?\.geojson", area))
    names += [settings["scene-edits"]] if "scene-edits" in settings else []
    others = settings.get("scenario", {}).values()
    return names + [name for name in others if re.fullmatch(r"scenarios/[^/]+\.csv", name)]


def relative_to(folder: Path, path: Path | str) -> str:
    whole = Path(path).resolve()
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()


def rows_of(table: pd.DataFrame, folder: Path) -> list[Row]:
    """From a table of `load_sites`."""
    # Rounding hides what a change of units leaves in the last digits.
    decimals = {name: 6 for name in FIELDS if name not in ("lat", "lon")}
    text = (
        tidy(table)
        .round(decimals)
        .to_json(orient="records", double_precision=15, date_format="iso")
    )
    rows = [
        {k: v for k, v in row.items() if v not in (None, "") or k not in FIELDS}
        for row in json.loads(text)
    ]
    for row in rows:
        if row.get("antenna", "") not in BUILT_IN_ANTENNAS:
            row["antenna"] = relative_to(folder, row["antenna"])
    return rows


def differences(one: Row, other: Row) -> list[str]:
    """The keys whose values differ by more than writing and reading them again would cause."""

    def same(key: str) -> bool:
        a = one.get(key)
        b = other.get(key)
        if isinstance(a, int | float) and isinstance(b, int | float):
            return math.isclose(a, b, abs_tol=5e-8 if key in ("lat", "lon") else 5e-6)
        return bool(a == b) or (a in (None, "") and b in (None, ""))

    return [key for key in one | other if not same(key)]


def same_plan(one: Draft, other: Draft) -> bool:
    return (
        replace(one, sites=[]) == replace(other, sites=[])
        and len(one.sites) == len(other.sites)
        and not any(map(differences, one.sites, other.sites))
    )


def merged(base: Draft, mine: Draft, theirs: Draft) -> Draft:
    """Both sets of changes to `base`. Where they clash, the planner's is refused."""

    def joined(what: str, old: Row | None, own: Row | None, other: Row | None) -> Row | None:
        if own == old:
            return other
        if old is None or own is None or other is None:
            if other in (old, own):
                return own
        elif not set(changed := differences(old, own)).intersection(
            differences(old, other), differences(own, other)
        ):
            kept = {key: value for key, value in other.items() if key not in changed}
            return kept | {key: own[key] for key in changed if key in own}
        raise clash(what)

    by_id = [{row["id"]: row for row in plan.sites} for plan in (base, mine, theirs)]
    sites = [
        joined(f"Site {name}", *(rows.get(name) for rows in by_id)) for name in by_id[2] | by_id[1]
    ]
    plans = (base, mine, theirs)
    apart = dict.fromkeys(("sites", "settings", "files"))
    return replace(
        Draft(**joined("A setting", *(vars(plan) | apart for plan in plans)) or {}),
        sites=[row for row in sites if row],
        settings=joined("A setting", *(plan.settings for plan in plans)) or {},
        files=joined("A file", *(plan.files for plan in plans)) or {},
    )


def clash(what: str) -> InputError:
    return InputError(
        f"{what} was changed outside the planner at the same time. That change is kept, and "
        "yours was not saved. Check the plan, and try again."
    )
