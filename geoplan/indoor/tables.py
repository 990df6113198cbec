"""Sites, points and readings on a floor plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats, Ints
from geoplan.errors import InputError
from geoplan.indoor.walls import Walls
from geoplan.notes import Notes, listing
from geoplan.radio.sites import Site
from geoplan.readers.logs.pooling import find_split
from geoplan.readers.logs.readings import READING_FIELDS
from geoplan.readers.points import ANY_SITE
from geoplan.readers.sites.table import SITE_FIELDS, as_sites, read_radios
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field
from geoplan.readers.tables.headers import NoHeader
from geoplan.readers.tables.positions import read_positions
from geoplan.readers.tables.table import TableSource, as_table, open_sheet
from geoplan.settings.terms import setting, term

_SPOT_FIELDS = (
    *f.POSITION,
    f.FLOOR,
    *(field for field in READING_FIELDS if field.name in ("site_id", "rssi_dbm")),
)
_FARTHEST_SITE_M = 5000.0
_FARTHEST_POINT_M = 100.0


@dataclass(frozen=True)
class IndoorSite:
    site: Site
    x: float
    y: float
    floor: int
    outdoors: bool
    """Outside a georeferenced plan, so that an outdoor model brings it to the facade."""


@dataclass(frozen=True)
class IndoorPoints:
    x: Floats
    y: Floats
    floor: Ints
    site: Ints
    rssi_dbm: Floats
    cells: pd.DataFrame


def _open(source: TableSource, what: str, fields: Sequence[Field], notes: Notes) -> Columns:
    table = as_table(source)
    return Columns(open_sheet(table, what, fields, notes), fields, table, notes)


def _places(columns: Columns, walls: Walls, farthest_m: float) -> tuple[Floats, Floats, Floats]:
    """x and y in the plan's metres, and how far each is outside it."""
    drawn = columns.sheet.geometry
    if walls.frame and (columns.has("lat") or columns.table.crs or drawn is not None):
        x, y = walls.frame.to_xy(*read_positions(columns))
    elif drawn is not None:
        points = shapely.centroid(drawn.to_numpy())
        x = shapely.get_x(points)
        y = shapely.get_y(points)
    else:
        x, y = (columns.numbers(axis, required=True) for axis in "xy")
    outside_m = shapely.distance(walls.hull, shapely.points(x, y))
    west, south, east, north = walls.hull.bounds
    far = ~(outside_m <= farthest_m)
    if far.any():
        raise InputError(
            f"{columns.sheet.where(int(np.argmax(far)))} is not within {farthest_m:,g} m of the "
            f"plan, which runs from x {west:.1f}, y {south:.1f} to x {east:.1f}, y {north:.1f}. "
            "Check its position."
        )
    return x, y, outside_m


def _floors(columns: Columns, walls: Walls, inside: np.ndarray) -> Ints:
    floor = columns.numbers("floor")
    usual = 0 if 0 in walls.solids else min(walls.solids)
    if len(walls.solids) > 1 and (np.isnan(floor) & inside).any():
        columns.notes.assume("rows-without-floor", file=columns.sheet.name, usual=usual)
    floor = np.nan_to_num(floor, nan=usual)
    unknown = ~np.isin(floor, list(walls.solids))
    columns.refuse(unknown, "floor", f"is not in the plan. Use {listing(list(walls.solids), 8)}")
    return floor.astype(int)


def load_indoor_sites(source: TableSource, walls: Walls, notes: Notes) -> list[IndoorSite]:
    columns = _open(source, "sites", (*SITE_FIELDS, f.FLOOR), notes)
    x, y, outside_m = _places(columns, walls, _FARTHEST_SITE_M)
    outdoors = (outside_m > 1) & (walls.frame is not None)
    if walls.frame:
        lon, lat = walls.frame.to_lonlat(x, y)
    else:
        lon = 0 * x
        lat = 0 * y
    floors = _floors(columns, walls, ~outdoors)
    sites = as_sites(read_radios(columns, lon, lat), notes)
    if not walls.frame and (outside_m > 1).any():
        notes.warn("sites-outside-plan", sites=(outside_m > 1).sum())
    return [
        IndoorSite(site, float(x[k]), float(y[k]), int(floors[k]), bool(outdoors[k]))
        for k, site in enumerate(sites)
    ]


def load_indoor_points(
    source: TableSource,
    walls: Walls,
    sites: Sequence[IndoorSite],
    notes: Notes,
    *,
    measured: bool = False,
) -> IndoorPoints:
    try:
        columns = _open(source, "readings" if measured else "points", _SPOT_FIELDS, notes)
    except NoHeader as error:
        if not measured:
            raise
        raise InputError(f"{error} Or, for a bare matrix, give its {term('spacing')}.") from None
    x, y, _ = _places(columns, walls, _FARTHEST_POINT_M)
    ids = {each.site.id: k for k, each in enumerate(sites)} | {"": ANY_SITE}
    site = np.array([ids.get(name, -2) for name in columns.text("site_id")])
    columns.refuse(site == -2, "site_id", f"is not a site. Use {listing(list(ids)[:-1], 8)}")
    rssi_dbm = np.full(len(x), np.nan)
    if measured:
        if not columns.has("rssi_dbm"):
            columns.missing(
                "rssi_dbm column", f"Add it; for a bare matrix, give its {term('spacing')}"
            )
        if len(sites) > 1 and (site == ANY_SITE).any():
            raise InputError(
                f"{columns.sheet.name} does not say which site each reading is of. "
                f"Add a site_id column, or give {term('site')}."
            )
        rssi_dbm = columns.numbers("rssi_dbm")
        site = np.maximum(site, 0)
        blank = int(np.isnan(rssi_dbm).sum())
        if blank:
            notes.assume("rows-without-reading", file=columns.sheet.name, rows=blank)
    floor = _floors(columns, walls, np.ones(len(x), bool))
    places = pd.DataFrame({"x": x.round(1), "y": y.round(1), "floor": floor, "site": site})
    split = find_split(columns.sheet, columns.unused(), places, rssi_dbm)
    if split:
        raise InputError(
            f"{split[1]} Keep the rows of one, or name the sites after them and give "
            f"{setting('column', {'site_id': str(split[0])})}. To average them, remove that column."
        )
    return IndoorPoints(x, y, floor, site, rssi_dbm, columns.passed_through({"x": x, "y": y}))
