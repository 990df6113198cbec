"""A plan, and joining the planner's change to one that was made outside it meanwhile."""

import json
import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from geoplan.errors import InputError
from geoplan.readers.sites.table import SITE_FIELDS, tidy
from geoplan.settings import scene
from geoplan.settings.report import REPORT, REPORT_TEXT
from geoplan.settings.scene import SCENE
from geoplan.settings.service import ANTENNA, RADIO, SERVED
from geoplan.settings.setting import Setting
from geoplan.settings.table import SETTINGS

Row: TypeAlias = dict[str, Any]

BUILT_IN_ANTENNAS = ("", "omni", "sector", "isotropic")
FIELDS = {each.name: each for each in SITE_FIELDS}
# The histories that are already stored lack these, so an undo would take them out of geoplan.toml.
_NOT_IN_A_DRAFT = ("tree_height", "crown_radius", "client_power", "bandwidth", "noise_figure")
IN_A_DRAFT = tuple(
    setting
    for setting in (*SCENE, *SERVED, *RADIO, *ANTENNA, SETTINGS["area"])
    if setting.key not in _NOT_IN_A_DRAFT
)
"""The options of `serve` that a draft's settings hold."""


def _toml_keys(settings: Iterable[Setting]) -> tuple[str, ...]:
    return tuple(setting.toml_key for setting in settings)


LAYERS = _toml_keys(scene.LAYERS)
OF_LAYERS = _toml_keys(scene.LAYER_DETAILS)
OF_SCENE = _toml_keys(SCENE)
PATHS = _toml_keys(setting for setting in IN_A_DRAFT if setting.metavar == "FILE")
OF_REPORT = ("title", "prepared-for", "prepared-by")
"""These are saved in the [report] table."""
STORED = ("premises", "scenario", *_toml_keys((*REPORT_TEXT, *REPORT)))
"""These are no flags of `serve`, so they are read from the file itself."""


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
    names = []
    if re.fullmatch(r"target(-\d+)?\.geojson", area):
        names.append(area)
    if "scene-edits" in settings:
        names.append(settings["scene-edits"])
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
    old_sites = {row["id"]: row for row in base.sites}
    own_sites = {row["id"]: row for row in mine.sites}
    other_sites = {row["id"]: row for row in theirs.sites}
    sites = []
    for name in other_sites | own_sites:
        row = _merged_row(
            f"Site {name}", old_sites.get(name), own_sites.get(name), other_sites.get(name)
        )
        if row:
            sites.append(row)

    merged_apart = dict.fromkeys(("sites", "settings", "files"))
    others = _merged_row(
        "A setting",
        vars(base) | merged_apart,
        vars(mine) | merged_apart,
        vars(theirs) | merged_apart,
    )
    settings = _merged_row("A setting", base.settings, mine.settings, theirs.settings)
    files = _merged_row("A file", base.files, mine.files, theirs.files)
    return replace(Draft(**others or {}), sites=sites, settings=settings or {}, files=files or {})


def _merged_row(what: str, old: Row | None, own: Row | None, other: Row | None) -> Row | None:
    """None stands for a row that is not there."""
    if own == old:
        return other
    if old is None or own is None or other is None:
        if other in (old, own):
            return own
        raise clash(what)
    changed = differences(old, own)
    if set(changed).intersection(differences(old, other), differences(own, other)):
        raise clash(what)
    kept = {key: value for key, value in other.items() if key not in changed}
    return kept | {key: own[key] for key in changed if key in own}


def clash(what: str) -> InputError:
    return InputError(
        f"{what} was changed outside the planner at the same time. That change is kept, and "
        "yours was not saved. Check the plan, and try again."
    )
