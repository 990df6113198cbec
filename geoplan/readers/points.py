"""Receiver points, by position or by distance and azimuth from a site, and addresses."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.crs import GEOD, WGS84
from geoplan.geometry.paths import BUILDING, CLASS_NAMES, LOS, NO_DATA, TERRAIN, TREE
from geoplan.notes import Notes, listing
from geoplan.radio.clients import Receiver
from geoplan.radio.masts import masts_of
from geoplan.radio.sites import Site
from geoplan.readers.sites.table import HEIGHT_REFS, as_sites, load_sites
from geoplan.readers.tables import fields as f
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import POSITION, Field, words
from geoplan.readers.tables.positions import has_positions, read_positions
from geoplan.readers.tables.table import TableSource, as_table, open_sheet
from geoplan.settings.maps import FARTHEST_M
from geoplan.settings.terms import setting

ANY_SITE = -1

POINT_FIELDS = (
    *f.POSITION,
    Field("distance_m", "distancia, dist", f.LENGTH, 0, FARTHEST_M),
    f.AZIMUTH,
    Field("site_id", "site, sitio, id sitio"),
    Field("device", "dispositivo, phone, telefono, equipo"),
    Field("path_class", "clase trayecto"),
    Field("weight", "peso, demand, demanda | users, usuarios, population, poblacion", f.COUNT, 0),
    Field(
        "demand_mbps",
        "mbps, traffic, trafico",
        {"mbps": lambda v: v, "kbps": lambda v: v / 1000},
        0,
    ),
    Field("rx_height_m", "receiver height, altura receptor, altura rx", f.LENGTH, 0.01, 1000),
    Field("rx_height_ref", "receiver height ref"),
)
_CLASS_CODES = {"".join(words(name)): code for code, name in CLASS_NAMES.items()}
_CLASS_CODES |= {str(code): code for code in CLASS_NAMES} | {"": NO_DATA, "lineavista": LOS}
_CLASS_CODES |= {"building": BUILDING, "edificio": BUILDING, "nlosedificio": BUILDING}
_CLASS_CODES |= {"tree": TREE, "arbol": TREE, "nlosarbol": TREE, "terrain": TERRAIN}


@dataclass(frozen=True)
class Points:
    columns: Columns
    lon: Floats
    lat: Floats
    site: Ints
    """A position in the list of sites, or `ANY_SITE`."""
    polar: Bools
    """Rows placed by their distance from a site."""
    unaimed: Bools
    """Those of them that gave no direction."""
    read: dict[str, np.ndarray]
    """Clean values of the fields that were read."""

    def as_frame(self) -> gpd.GeoDataFrame:
        """Every input row and column, with its position. A GeoDataFrame keeps its CRS."""
        cells = self.columns.passed_through(self.read)
        given = self.columns.sheet.geometry
        if "geometry" in cells:
            cells = cells.rename(columns={"geometry": "input_geometry"})
        frame = gpd.GeoDataFrame(cells, geometry=gpd.points_from_xy(self.lon, self.lat), crs=WGS84)
        frame["lat"] = self.lat
        frame["lon"] = self.lon
        return frame if given is None or given.crs is None else frame.to_crs(given.crs)

    def heights(self, receiver: Receiver) -> tuple[Floats, Bools] | None:
        """Each row's receiver height, and whether it is above the roof. None if none has one."""
        columns = self.columns
        if not (columns.has("rx_height_m") or columns.has("rx_height_ref")):
            return None
        refs = np.array(
            [
                HEIGHT_REFS.get(t.lower(), "") if t else receiver.height_ref
                for t in columns.text("rx_height_ref")
            ]
        )
        columns.refuse(refs == "", "rx_height_ref", "is unknown. Use ground or roof")
        return np.nan_to_num(columns.numbers("rx_height_m"), nan=receiver.height_m), refs == "roof"

    def given_classes(self) -> Ints:
        """The rows' own class codes; `NO_DATA` where they give none."""
        index, distinct = pd.factorize(self.columns.text("path_class"))
        codes = np.array([_CLASS_CODES.get("".join(words(text)), -1) for text in distinct])[index]
        self.columns.refuse(
            codes < 0, "path_class", f"is unknown. Use {', '.join(CLASS_NAMES.values())}"
        )
        return np.asarray(np.maximum(codes, NO_DATA))


def read_points(source: TableSource, sites: TableSource) -> gpd.GeoDataFrame:
    """Read a table of points, and give every row a position.

    Parameters
    ----------
    source : path, DataFrame or Table
        A row for each point, with `lat` and `lon`, `x` and `y`, a geometry, or `distance_m` and
        `azimuth_deg` from the site in `site_id`.
    sites : path, DataFrame or Table
        The sites that distances and azimuths are measured from.

    Returns
    -------
    GeoDataFrame
        The rows and columns of `source`, with a point geometry in WGS 84. `attrs` holds the lists
        "assumptions" and "warnings".

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.
    """
    notes = Notes()
    points = load_points(source, as_sites(load_sites(sites, Notes(quiet=True)), Notes()), notes)
    frame = points.as_frame()
    frame.attrs.update(notes.as_dict())
    return frame


def load_points(
    source: TableSource, sites: Sequence[Site], notes: Notes, name: str | None = None
) -> Points:
    """`name` stands for the table and row in messages, when the user gave a single point."""
    table = as_table(source)
    sheet = open_sheet(table, "points", POINT_FIELDS, notes)
    if name:
        sheet.name = name
        sheet.row_word = ""
    points = locate(Columns(sheet, POINT_FIELDS, table, notes), sites)
    unplaced = np.isnan(points.lat)
    if unplaced.any():
        raise InputError(
            f"{sheet.where(int(np.argmax(unplaced)))} has no position. "
            "Give lat and lon, or distance_m, or remove the row."
        )
    refuse_strays(points, sites, distance_to_site(points.lon, points.lat, points.site, sites))
    return points


@dataclass(frozen=True)
class Demand:
    points: Points
    weight: Floats
    mbps: Floats | None
    """If the table gives it. Otherwise the weights are taken as users."""


def load_demand(source: TableSource, sites: Sequence[Site], notes: Notes) -> Demand:
    points = load_points(source, sites, notes)
    columns = points.columns
    given = {}
    for name in filter(columns.has, ("weight", "demand_mbps")):
        given[name] = columns.numbers(name, required=True)
        if not given[name].any():
            raise InputError(f"Every {name} in {columns.sheet.name} is 0. Give some demand.")
    if not given:
        notes.assume("demand-without-weights", file=columns.sheet.name)
    return Demand(
        points, next(iter(given.values()), np.ones(len(points.lon))), given.get("demand_mbps")
    )


def locate(
    columns: Columns,
    sites: Sequence[Site],
    site_ids: np.ndarray | None = None,
    position: tuple[Floats, Floats] | None = None,
) -> Points:
    """Positions and sites for every row; NaN where a row gives no position.

    `site_ids` and `position` stand in for the table's own, when they come from elsewhere.
    """
    names = columns.text("site_id") if site_ids is None else site_ids
    rows = {s.id: k for k, s in enumerate(sites)}  # placement's stand-in sites share one id
    site = np.array([*rows.values(), ANY_SITE])[pd.Index(list(rows)).get_indexer(names)]
    known = listing([s.id for s in sites], 8)
    columns.refuse(
        (site < 0) & (names != ""),
        "site_id",
        f"is not among the sites ({known}). If the column means something else, give "
        f"{setting('column', {'site_id': ''})}",
    )
    read = {"site_id": names}
    if position is not None:
        lon, lat = position
    elif has_positions(columns) or not columns.has("distance_m"):
        lon, lat = (np.array(axis) for axis in read_positions(columns))
    else:
        lon, lat = np.full((2, len(site)), np.nan)
    read |= {"lat": lat, "lon": lon}
    polar = unaimed = np.zeros(len(site), bool)
    if np.isnan(lat).any() and columns.has("distance_m"):
        distance_m = columns.numbers("distance_m")
        azimuth_deg = columns.numbers("azimuth_deg")
        read |= {"distance_m": distance_m, "azimuth_deg": azimuth_deg}
        polar = np.isnan(lat) & ~np.isnan(distance_m)
        if len(masts_of(sites)) > 1:
            problem = f"needs a site_id, since there are several sites ({known})"
            columns.refuse(polar & (site == ANY_SITE), "distance_m", problem)
        origin = np.array([(s.lon, s.lat, s.azimuth_deg) for s in sites])[np.maximum(site, 0)]
        unaimed = polar & np.isnan(azimuth_deg)
        heading_deg = np.where(unaimed, origin[:, 2], azimuth_deg)
        lon[polar], lat[polar], _ = GEOD.fwd(
            origin[polar, 0], origin[polar, 1], heading_deg[polar], distance_m[polar]
        )
        if unaimed.any():
            columns.notes.assume(
                "points-along-azimuth", file=columns.sheet.name, rows=unaimed.sum()
            )
    return Points(columns, lon, lat, site, polar, unaimed, read)


def distance_to_site(lon: Floats, lat: Floats, site: Ints, sites: Sequence[Site]) -> Floats:
    """Roughly, on a sphere: to each row's site, or to the nearest where it names none."""
    ends = _on_sphere(np.array([s.lon for s in sites]), np.array([s.lat for s in sites]))
    here = _on_sphere(lon, lat)
    chord = np.linalg.norm(here - ends[site], axis=1)
    free = np.flatnonzero(site == ANY_SITE)
    for end in np.unique(ends, axis=0):
        chord[free] = np.minimum(chord[free], np.linalg.norm(here[free] - end, axis=1))
    return np.asarray(2 * 6_371_000 * np.arcsin(np.minimum(chord / 2, 1)))


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    x = np.radians(lon)
    y = np.radians(lat)
    return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


def refuse_strays(points: Points, sites: Sequence[Site], distance_m: Floats) -> None:
    stray = distance_m > FARTHEST_M * 1.01
    if not stray.any():
        return
    row = int(np.argmax(stray))
    one = slice(row, row + 1)
    swapped_m = distance_to_site(points.lat[one], points.lon[one], points.site[one], sites)[0]
    cause = (
        "Latitude and longitude look swapped, here or in the sites"
        if swapped_m < FARTHEST_M
        else "Check the signs of the coordinates"
    )
    raise InputError(
        f"{points.columns.sheet.where(row)}: lat {points.lat[row]:.5f}, lon {points.lon[row]:.5f} "
        f"is {distance_m[row] / 1000:,.0f} km from its site; the limit is {FARTHEST_M / 1000:g} "
        f"km. {cause}."
    )


# In a list of customers, "site" and "phone" do not mean what they mean in a survey.
_FIELDS = (*POSITION, *(field for field in POINT_FIELDS if field.name.startswith("rx_height")))


def load_addresses(source: TableSource, sites: Sequence[Site], notes: Notes) -> Points:
    table = as_table(source)
    columns = Columns(open_sheet(table, "addresses", _FIELDS, notes), _FIELDS, table, notes)
    lon, lat = read_positions(columns)
    columns.refuse(np.isnan(lat), "lat", "is blank. Give the position, or remove the row")
    site = np.full(len(lon), ANY_SITE)
    never = np.zeros(len(lon), bool)
    points = Points(columns, lon, lat, site, never, never, {"lat": lat, "lon": lon})
    refuse_strays(points, sites, distance_to_site(lon, lat, site, sites))
    return points
