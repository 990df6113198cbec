"""Site lists made for CloudRF, whose headers are the names of its API."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoplan.errors import InputError
from geoplan.notes import Notes, shorten
from geoplan.readers.tables.fields import Field
from geoplan.readers.tables.sheet import Sheet
from geoplan.readers.tables.table import Table
from geoplan.readers.tables.units import field_named

_FIELDS = {
    "nam": "id", "lat": "lat", "lon": "lon", "alt": "height_m", "txh": "height_m",
    "frq": "frequency_mhz", "txw": "power_w", "txg": "gain_dbi", "txl": "loss_db",
    "azi": "azimuth_deg", "tlt": "tilt_deg", "hbw": "beamwidth_deg",
    "vbw": "vertical_beamwidth_deg", "ant": "antenna",
}  # fmt: skip
_GROUP = re.compile(r"^(?:transmitter|antenna|feeder|output)\.")
_DIPOLES = ("1", "39")


def with_cloudrf_columns(
    sheet: Sheet, table: Table, fields: Sequence[Field], notes: Notes
) -> Table:
    """The table with CloudRF's columns named, if it is such a list. Its codes are spelt out."""
    found = {_GROUP.sub("", str(header).strip().lower()): header for header in sheet.cells.columns}
    own = found.keys() & {"frq", "txw", "txg", "txh", "nam", "azi", "tlt"}
    dotted = "transmitter.lat" in sheet.cells
    if not (dotted or (own and len(own | (found.keys() & {"alt"})) >= 2)):
        return table
    notes.assume("cloudrf-list", file=sheet.name)
    if "txh" in found or {"height", "height_m"} & found.keys():
        found.pop("alt", None)
    named = {_FIELDS[key]: found[key] for key in _FIELDS if key in found}
    sheet.cells = sheet.cells.copy()
    units = found.get("units", found.get("dis"))
    if "height_m" in named and units:
        _apply_units(sheet, named["height_m"], units)
    if "ant" in found:
        _spell_antennas(sheet, found)
    for name, header in table.columns.items():
        # The user's choice of a column comes first, but txw stays in watts.
        meant = field_named(name, fields)
        for key in list(named):
            same = field_named(key, fields)
            if meant and same and meant[0] is same[0]:
                if header == named[key] and not meant[1]:
                    name = key
                del named[key]
        named[name] = header
    return replace(table, columns=named)


def _texts(sheet: Sheet, header: Any) -> Any:
    return (
        sheet.cells[header].astype(object).fillna("").astype(str).str.strip().str.removesuffix(".0")
    )


def _apply_units(sheet: Sheet, height: Any, header: Any) -> None:
    units = _texts(sheet, header).str.lower()
    known = units.isin(["", "m", "f", "ft", "m_amsl", "f_amsl"])
    if not known.all():
        row = int(np.argmin(known))
        raise InputError(
            f"{sheet.where(row)}: {header} {shorten(units.iloc[row])!r} is unknown. "
            "Use m, f, m_amsl or f_amsl."
        )
    heights = _texts(sheet, height)
    sheet.cells[height] = heights.mask(units.str.startswith("f") & (heights != ""), heights + " ft")
    at_sea = units.str.endswith("amsl")
    if at_sea.any():
        sheet.cells["height_ref"] = np.where(at_sea, "sea", "ground")


def _spell_antennas(sheet: Sheet, found: dict[str, Any]) -> None:
    """0 is a beam made from hbw and vbw. Any other number is a pattern in CloudRF's database."""
    codes = _texts(sheet, found["ant"])
    dipole = codes.isin(_DIPOLES)
    spelt = codes.mask(codes.str.isdecimal(), "CloudRF pattern " + codes)
    sheet.cells[found["ant"]] = spelt.mask(codes == "0", "").mask(dipole, "omni")
    for key in found.keys() & {"hbw", "vbw"}:
        cells = _texts(sheet, found[key])
        unset = dipole | ((codes != "0") & cells.isin(["0", "1"]))
        sheet.cells[found[key]] = cells.mask(unset, "")
