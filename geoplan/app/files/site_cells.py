"""Writing a site's values into cells, in the columns, units and number style of the table."""

from contextlib import suppress
from pathlib import Path
from string import ascii_letters
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from geoplan.app.draft import BUILT_IN_ANTENNAS, FIELDS, Row, relative_to
from geoplan.app.files.delimited import Cells, Delimited
from geoplan.export.tables import as_text
from geoplan.geometry.crs import WGS84
from geoplan.notes import Notes
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field, match, unit_in
from geoplan.readers.tables.numbers import BLANKS, Unreadable, split_number
from geoplan.readers.vector import parse_crs

_OF_POWER = {"power_dbm", "gain_dbi", "loss_db", "antenna"}
_BELOW_EIRP_DB = {"eirp_dbm": 0.0, "erp_dbm": 2.15}
_SIDES = {"lat": ("ns", "NS"), "lon": ("ew", "EW")}
# Further than this from its latitude and longitude, a site's x and y are on some other grid.
_SAME_PLACE_M = 150.0
_SAME_PLACE_DEG = 1e-3


class SiteCells:
    def __init__(
        self, columns: Columns, layout: Delimited, sites: list[Row], folders: tuple[Path, Path]
    ) -> None:
        """`sites` are the table's rows as read; `folders` are the project's and the table's."""
        self._columns = columns
        self._layout = layout
        self._folders = folders
        self._headers = columns.headers
        self._sites = sites
        self.notes = Notes(quiet=True)
        cells = [
            layout.value(row.get(header, "")) for row in layout.rows for header in self._numeric
        ]
        commas, dots = (any(mark in cell for cell in cells) for mark in ",.")
        self._mark = "," if not dots and (commas or layout.separator == ";") else "."
        self._plain = not commas and layout.separator != ";"

    @property
    def _numeric(self) -> list[str]:
        return [header for name, header in self._headers.items() if FIELDS[name].units]

    def has(self, name: str) -> bool:
        return name in self._headers or self._layout.holds(name)

    def write(self, cells: Cells, names: list[str], site: Row, as_read: Row) -> None:
        """Set those fields, and the cells that say the same in another way."""
        is_new = not cells
        done = {"lat", "lon"}
        if done & set(names):
            self._position(cells, names, site)
        if _OF_POWER & set(names) and "power_dbm" in as_read:
            eirp_dbm = as_read["power_dbm"] + as_read["gain_dbi"] - as_read["loss_db"]
            for name, below_db in _BELOW_EIRP_DB.items():
                if name in self._headers and (is_new or self._is_filled(cells, name)):
                    self._set(cells, name, eirp_dbm - below_db)
                    if not (
                        self._is_filled(cells, "power_dbm") or (is_new and self.has("power_dbm"))
                    ):
                        done.add("power_dbm")
        for name in names:
            if name not in done:
                self._set(cells, name, site.get(name))

    def _is_filled(self, cells: Cells, name: str) -> bool:
        cell = cells.get(self._headers.get(name, name), "")
        return self._layout.value(cell).lower() not in BLANKS

    def _set(self, cells: Cells, name: str, value: Any, decimals: int = 6) -> None:
        header = self._headers.get(name, name)
        old = cells.get(header, "")
        field = FIELDS.get(name)
        if name == "antenna" and value and value not in BUILT_IN_ANTENNAS:
            value = relative_to(self._folders[1], self._folders[0] / value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            text = "" if value is None else str(as_text(value))
        elif field and field.units:
            text = self._number(field, header, self._layout.value(old), value, decimals)
        else:
            text = str(value).removesuffix(".0").replace(".", self._mark)
        cells[header] = self._layout.cell(text, old)

    def _number(self, field: Field, header: str, old: str, value: float, decimals: int) -> str:
        unit = (match(header, field) or (0, unit_in(header, field)))[1]
        suffix = ""
        with suppress(Unreadable):
            own = split_number(old).unit
            if own in field.units:  # as in "85 ft"
                unit = own
                suffix = old[len(old.rstrip("°º").rstrip(ascii_letters).rstrip()) :]
        if unit:
            at_1, at_10, at_100 = field.units[unit](np.array([1.0, 10.0, 100.0]))
            if np.isclose(at_100 - at_10, at_10 - at_1, atol=0):  # watts, to decibels
                value = 10 ** ((value - at_1) / 10)
                decimals = 7 - min(int(np.floor(np.log10(value))), 0)
            else:
                step = (at_10 - at_1) / 9
                value = 1 + (value - at_1) / step
                decimals += max(round(np.log10(step)), 0)
        text = f"{round(value, decimals) + 0:.{decimals}f}".rstrip("0").rstrip(".")
        if not self._plain and len(text.partition(".")[2]) == 3:
            text += "0"  # or its mark could be read as one of thousands
        return text.replace(".", self._mark) + suffix

    def _position(self, cells: Cells, names: list[str], site: Row) -> None:
        crs = parse_crs(self._columns.table.crs)
        has_degrees = self.has("lat") and self.has("lon")
        if has_degrees:
            in_metres = np.any(np.abs(self._columns.unchecked("lat")) > 360)
            own = crs if crs and (crs.is_geographic or in_metres) else WGS84
            for name, value in zip(("lon", "lat"), _in(own, site), strict=True):
                side, letters = _SIDES[name]
                if name not in names and own == WGS84:
                    continue
                if side in self._headers:
                    self._set(cells, side, letters[value < 0])
                    value = abs(value)
                self._set(cells, name, value, 3 if in_metres else 9)
        if not {"x", "y"} <= self._headers.keys():
            return
        grid = self._grid_of_xy(crs) if has_degrees else crs or WGS84
        if grid:
            for name, value in zip("xy", _in(grid, site), strict=True):
                self._set(cells, name, value, 9 if grid.is_geographic else 3)
        elif self._is_filled(cells, "x"):
            self.notes.warn(
                "x-and-y-not-moved",
                file=self._columns.sheet.name,
                site=site["id"],
                x_header=self._headers["x"],
                y_header=self._headers["y"],
            )

    def _grid_of_xy(self, stated: CRS | None) -> CRS | None:
        """The system in which an x and y that repeat the latitude and longitude are given."""
        with suppress(ValueError):
            x, y = (self._columns.unchecked(name) for name in "xy")
            for k in np.flatnonzero(np.isfinite(x + y))[:1]:
                zone = int((self._sites[k]["lon"] + 180) // 6) % 60 + 1
                utm = (CRS.from_epsg(first + zone) for first in (32600, 32700))
                for crs in filter(None, (stated, WGS84, *utm)):
                    near = _SAME_PLACE_DEG if crs.is_geographic else _SAME_PLACE_M
                    if np.allclose(_in(crs, self._sites[k]), (x[k], y[k]), rtol=0, atol=near):
                        return crs
        return None


def _in(crs: CRS, site: Row) -> tuple[float, float]:
    x, y = Transformer.from_crs(WGS84, crs, always_xy=True).transform(site["lon"], site["lat"])
    return x, y
