"""The equipment column of the sites table, which fills a row's blanks from a preset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, listing, shorten
from geoplan.radio.equipment import Preset
from geoplan.readers.sites.presets import POWERS, known_presets, left_by, preset_key
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.numbers import BLANKS
from geoplan.settings.terms import term


class _FilledColumns(Columns):
    """Reads as if the presets' values stood in the blank cells."""

    def __init__(self, plain: Columns, fills: list[Preset]) -> None:
        super().__init__(plain.sheet, list(plain.fields.values()), plain.table, plain.notes)
        self.headers = plain.headers
        self._fills = fills

    def has(self, name: str) -> bool:
        return super().has(name) or any(name in fill for fill in self._fills)

    def text(self, name: str) -> NDArray[Any]:
        return self._filled(name, super().text(name))

    def unchecked(self, name: str, skip: Bools | None = None) -> Floats:
        return self._filled(name, super().unchecked(name, skip))

    def refuse(self, bad: Bools, name: str, problem: str) -> None:
        if bad.any() and name not in self.headers and name not in self.table.defaults:
            raise InputError(f"{self.sheet.where(int(np.argmax(bad)))}: {name} {problem}.")
        super().refuse(bad, name, problem)

    def _filled(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        pairs = zip(self._fills, values, strict=True)
        return np.array([fill.get(name, value) for fill, value in pairs], values.dtype)


def named_preset(name: object, presets: Mapping[str, Preset]) -> Preset:
    if preset_key(name) not in presets:
        raise InputError(f"There is no equipment {shorten(name)!r}. {_choices(presets)}")
    return presets[preset_key(name)]


def equipped(columns: Columns, *, need_power: bool, need_azimuth: bool = True) -> Columns:
    """The same columns, with each row's blanks filled from its equipment. Flags come first."""
    sheet = columns.sheet
    notes = columns.notes
    presets = known_presets(columns.table.presets, list(columns.fields.values()))
    default = columns.table.defaults.get("equipment")
    if default:
        named_preset(default, presets)
    names = [default or "" if n.lower() in BLANKS else n for n in columns.text("equipment")]
    if not any(names):
        return columns
    fills: list[Preset] = []
    sites_by_fill: dict[tuple[str, str], list[str]] = {}
    unknown: dict[object, None] = {}
    ids = columns.text("id")
    for row, (name, given) in enumerate(zip(names, _given(columns), strict=True)):
        key = preset_key(name)
        fill = left_by(given, presets.get(key, {}))
        fills.append(fill)
        if name and key not in presets:
            unknown[name] = None
            lacks = [field for field in ("height_m", "frequency_mhz") if field not in given]
            if need_power and given.keys().isdisjoint(POWERS):
                lacks.append("power_dbm")
            if lacks:
                problem = (
                    f"is unknown, and the row has no {' or '.join(lacks)}. {_choices(presets)}"
                )
                columns.fail(row, "equipment", problem.removesuffix("."))
        if (
            need_azimuth
            and fill.get("antenna") == "sector"
            and "azimuth_deg" not in {**given, **fill}
        ):
            raise InputError(
                f"{sheet.where(row)}: the equipment {key} is a sector, so the row needs an "
                "azimuth_deg."
            )
        if presets.get(key, {}).get("height_ref") == "roof" and "height_ref" not in {
            **given,
            **fill,
        }:
            notes.assume("preset-height-above-ground", file=sheet.name, key=key)
        if fill:
            shown = ", ".join(
                f"{k} {v if isinstance(v, str) else f'{v:g}'}" for k, v in fill.items()
            )
            sites_by_fill.setdefault((key, shown), []).append(ids[row] or f"site-{row + 1}")
    for (key, shown), sites in sites_by_fill.items():
        notes.assume(
            "equipment-fills",
            impact_db=SLIGHT_DB,
            file=sheet.name,
            key=key,
            sites=sites,
            shown=shown,
        )
    if unknown:
        notes.warn(
            "unknown-equipment", file=sheet.name, unknown=list(unknown), choices=_choices(presets)
        )
    return _FilledColumns(columns, fills)


def _given(columns: Columns) -> list[dict[str, float | str]]:
    """What each row states, in its own cells or through the table's defaults."""
    rows: list[dict[str, float | str]] = [
        dict(columns.table.defaults) for _ in range(len(columns.sheet))
    ]
    for name in columns.headers.keys() - {"lat", "lon", "x", "y"}:
        cells = columns.unchecked(name) if columns.fields[name].units else columns.text(name)
        for row, cell in zip(rows, cells, strict=True):
            if str(cell).lower() not in BLANKS:
                row[name] = cell
    return rows


def _choices(presets: Mapping[str, Preset]) -> str:
    return (
        f"Use {listing(list(presets), 16)}, or add your own site presets ({term('site_presets')})."
    )
