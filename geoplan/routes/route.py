"""Planning a field campaign."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84, Frame, unwrap
from geoplan.network.engine import Network
from geoplan.network.job import Deployment, Job
from geoplan.notes import Notes
from geoplan.notes.coded import note
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.radio.sites import Site
from geoplan.readers.logs.readings import LEVEL_FIELDS, load_readings
from geoplan.readers.points import ANY_SITE, Points, load_points
from geoplan.readers.scenes.extent import Region, region_of_paths, sites_xy
from geoplan.readers.scenes.scene import Scene, scene_layer
from geoplan.readers.shapes import load_polygon
from geoplan.readers.tables.fields import match
from geoplan.readers.tables.table import TableSource
from geoplan.routes import layouts, reach, sheet
from geoplan.routes.candidates import places, smart_stops
from geoplan.routes.designs import (
    Design,
    GridDesign,
    PathDesign,
    RadialDesign,
    SmartDesign,
)
from geoplan.routes.smart import Budget
from geoplan.routes.walking import Walk, plan_walks, walk_through
from geoplan.routes.ways import Straight, Ways, walkable
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

_DETOUR_M = 400.0
_COLUMNS = (
    *("stop", "day", "team", "site_id", "lat", "lon", "azimuth_deg", "distance_m"),
    *("frequency_mhz", "tx_height_m", "repeat", "expected_class", "expected_dbm"),
    *("expected_rsrp_dbm", "flag", "moved_m", "planned_azimuth_deg", "planned_distance_m"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Route:
    """A plan for taking readings, as `route` returns it.

    Attributes
    ----------
    stops : GeoDataFrame
        A row for each reading, in walking order, with `stop`, `site_id`, `lat`, `lon`,
        `azimuth_deg`, `distance_m`, `expected_class`, `expected_dbm` and `flag` (why the stop may
        be out of reach). LTE and NR sites add `expected_rsrp_dbm`.
        Rows at one place share a `stop` number. Several walks add `day` and
        `team`. A path adds `frequency_mhz`, `tx_height_m` and `repeat`. Moving stops adds
        `moved_m`, `planned_azimuth_deg` and `planned_distance_m`.
    walks : GeoDataFrame
        A line for each `day` and `team`, with its `stops`, `length_m` and `minutes`.
    summary : dict
        "stops", "rows", "length_m", "minutes", "stops_by_class", "sites", "assumptions" and
        "warnings".
    deployment : Deployment
        The scene and the masts. It is for the exporters, and may change.
    """

    stops: gpd.GeoDataFrame
    walks: gpd.GeoDataFrame
    summary: dict[str, Any]
    deployment: Deployment

    def __repr__(self) -> str:
        return f"<Route {self.summary['stops']} stops, {self.summary['length_m']:,.0f} m>"


def route(
    sites: TableSource,
    design: Design,
    scene: Scene | None = None,
    *,
    site_id: str | None = None,
    model: ModelSource = "auto",
    move: bool = False,
    start: tuple[float, float] | None = None,
    days: int = 1,
    teams: int = 1,
    speed_kmh: float = 4.5,
    stop_minutes: float = 1.0,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> Route:
    """Lay out stops for readings, predict the level at each, and order them into walks.

    Each walk is a round trip, but a `PathDesign` keeps its own order.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with `lat`, `lon`, `height_m`, `frequency_mhz` and `power_dbm`. See
        `read_sites` for the other columns.
    design : RadialDesign, PathDesign, GridDesign or SmartDesign
        How the stops are laid out.
    scene : Scene, optional
        The buildings, trees, terrain and streets. Without streets, the legs are straight lines.
    site_id : str, optional
        Plan for this site alone. The default is every site.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    move : bool, default False
        Shift the stops that are inside a building or out of reach.
    start : tuple of float, optional
        The latitude and longitude where each walk begins and ends, in degrees.
    days : int, default 1
        How many days share the stops.
    teams : int, default 1
        How many teams share each day.
    speed_kmh : float, default 4.5
        The speed between stops, in km/h.
    stop_minutes : float, default 1.0
        The time at each stop, in minutes.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.

    Returns
    -------
    Route
        The stops and the walks. `write_route` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    At 1 GHz, free space loses 72.4 dB in 100 m, so 30 dBm arrives as -42.4 dBm.

    >>> import pandas as pd
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 1.5}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> design = geoplan.RadialDesign(azimuths_deg=[0, 120, 240], distances_m=[100])
    >>> geoplan.route(sites, design, model="free-space").stops.expected_dbm.tolist()
    [-42.4, -42.4, -42.4]
    """
    check_range("speed", speed_kmh)
    check_range("stop_minutes", stop_minutes)
    check_range("days", days)
    check_range("teams", teams)
    job = Job.read(sites, scene, model, Receiver(rx_height_m, rx_gain_dbi)).only(site_id)
    radios = job.sites
    frame = job.frame
    notes = job.notes
    metres_a_minute = speed_kmh * 1000 / 60
    stops, within, given = _lay_out(design, radios, frame, notes)
    earlier = None
    if isinstance(design, SmartDesign) and design.measurements is not None:
        earlier = load_readings(design.measurements, radios, notes, for_drawing=True)
    corners = [stops[["x", "y"]].to_numpy(), shapely.get_coordinates(within)]
    if earlier:
        corners.append(np.column_stack(frame.to_xy(earlier.lon, earlier.lat)))
    region = _region(frame, radios, np.vstack(corners), reach.FARTHEST_MOVE_M * move)
    network = job.network(region)
    origin = _start(start, radios, frame)
    streets, ways = _streets(job.scene, region, origin, notes)

    if isinstance(design, SmartDesign):
        budget = None
        if design.minutes:
            total_m = design.minutes * metres_a_minute * days * teams
            budget = Budget(total_m, stop_minutes * metres_a_minute, ways or Straight(), origin)
        xy = places(within, streets, ways, notes) if given is None else stops[["x", "y"]].to_numpy()
        rows, site_ids = smart_stops(design, network, job.model, xy, given, earlier, budget, notes)
        if given and any(
            match(name, f) for name in given.columns.sheet.cells for f in LEVEL_FIELDS
        ):
            notes.assume("candidates-have-readings")
        stops = stops.iloc[rows] if given else _at(frame, xy[rows])
        stops = stops.assign(site_id=site_ids, candidate=rows).reset_index(drop=True)
    stops = _check_reach(stops, network, ways, move, notes)

    xy = stops[["x", "y"]].to_numpy()
    home = np.array(frame.to_xy(radios[0].lon, radios[0].lat))
    if isinstance(design, PathDesign):
        pieces = np.array_split(np.arange(len(xy)), min(days * teams, len(xy)))
        walks = [walk_through(xy[piece], piece, Straight()) for piece in pieces]
    else:
        if ways is None:
            notes.assume("straight-legs")
        minutes = design.minutes if isinstance(design, SmartDesign) else None
        limit_m = minutes * metres_a_minute if minutes else None
        stop_m = stop_minutes * metres_a_minute
        walks = plan_walks(
            xy, ways or Straight(), home, origin, days * teams, stop_m, limit_m=limit_m
        )
    bridged_m = sum(walk.bridged_m for walk in walks)
    if bridged_m:
        notes.warn("streets-disconnected", bridged_m=bridged_m)
    notes.assume("walking-pace", speed_kmh=speed_kmh, stop_minutes=stop_minutes)

    table = sheet.readings_wanted(_numbered(stops, walks, teams), design, network, job.model)
    lines = _walk_table(walks, frame, teams, metres_a_minute, stop_minutes)
    summary = {
        "stops": int(lines.stops.sum()),
        "rows": len(table),
        "length_m": float(lines.length_m.sum()),
        "minutes": float(lines.minutes.sum()),
        "stops_by_class": sheet.class_counts(table, network, notes),
        "sites": [each.describe() for each in network.transmitters],
        **notes.as_dict(),
    }
    return Route(_finish(table, radios, given), lines, summary, Deployment.of(network, streets))


def _at(frame: Frame, xy: Floats) -> pd.DataFrame:
    lon, lat = frame.to_lonlat(*xy.T)
    return pd.DataFrame({"lon": lon, "lat": lat, "x": xy[:, 0], "y": xy[:, 1]})


def _lay_out(
    design: Design, sites: Sequence[Site], frame: Frame, notes: Notes
) -> tuple[pd.DataFrame, Any, Points | None]:
    """The stops or candidates, the area to fill if there is one, and the candidates' own table."""
    within = shapely.Polygon()
    given = None
    if isinstance(design, SmartDesign):
        if (design.stops is None) == (design.minutes is None):
            raise InputError(f"Give the smart design either {term('stops')} or {term('minutes')}.")
        check_range("stops", design.stops)
        check_range("minutes", design.minutes)
        given = None if design.candidates is None else load_points(design.candidates, sites, notes)
    if isinstance(design, GridDesign | SmartDesign) and given is None:
        check_range("radius", design.radius_m)
        masts = shapely.points(np.column_stack(sites_xy(frame, sites)))
        within = shapely.union_all(shapely.buffer(masts, design.radius_m, quad_segs=32))
        if design.area is not None:
            within = load_polygon(design.area, frame, masts[0], notes)
    if isinstance(design, RadialDesign):
        stops = layouts.radial_stops(design, sites)
    elif isinstance(design, PathDesign):
        stops = layouts.path_stops(design, sites, frame, notes)
    elif isinstance(design, GridDesign):
        stops = layouts.grid_stops(design, sites, frame, within)
    else:
        stops = pd.DataFrame(
            {"lon": given.lon if given else [], "lat": given.lat if given else []}, dtype=float
        )
    x, y = frame.to_xy(stops.lon.to_numpy(), stops.lat.to_numpy())
    return stops.assign(x=x, y=y), within, given


def _region(frame: Frame, sites: Sequence[Site], xy: Floats, slack_m: float) -> Region:
    paths = region_of_paths(frame, sites, xy[:, 0], xy[:, 1], np.full(len(xy), ANY_SITE))
    return Region(frame, paths.shape.buffer(slack_m), paths.context)


def _start(start: tuple[float, float] | None, sites: Sequence[Site], frame: Frame) -> Floats | None:
    if start is None:
        return None
    point = load_points(pd.DataFrame([start], columns=["lat", "lon"]), sites, Notes(), "the start")
    return np.array(frame.to_xy(point.lon[0], point.lat[0]))


def _streets(
    scene: Scene, region: Region, start: Floats | None, notes: Notes
) -> tuple[gpd.GeoDataFrame | None, Ways | None]:
    shape = region.shape if start is None else region.shape.union(shapely.Point(start))
    layer = scene_layer(scene, "streets", Region(region.frame, shape.buffer(_DETOUR_M)), notes)
    if layer is None:
        return None, None
    if not len(layer.features) or not walkable(layer.features).any():
        notes.warn("no-walkable-way", file=layer.name, detour_m=_DETOUR_M)
        return None, None
    return layer.features, Ways(layer.features, notes)


def _check_reach(
    stops: pd.DataFrame, network: Network, ways: Ways | None, move: bool, notes: Notes
) -> pd.DataFrame:
    area = network.area
    xy = stops[["x", "y"]].to_numpy()
    if move:
        new = reach.moved_clear(area, ways, xy)
        moved_m = np.linalg.norm(new - xy, axis=1)
        stops = stops.assign(planned_lon=stops.lon, planned_lat=stops.lat, moved_m=moved_m.round(1))
        stops.loc[moved_m > 0, ["lon", "lat", "x", "y"]] = _at(
            area.frame, new[moved_m > 0]
        ).to_numpy()
        notes.assume("stops-moved", stops=np.sum(moved_m > 0), farthest_m=moved_m.max())
        xy = new
    stops = stops.assign(flag=reach.flags(area, ways, xy))
    for flag, n in stops.flag[stops.flag != ""].value_counts().items():
        fix = note("fix-move-stops")
        if move:
            fix = note("fix-none-near", farthest_m=reach.FARTHEST_MOVE_M)
        if flag == reach.UNREACHABLE and n > len(stops) / 2:
            notes.warn("most-stops-unreachable", stops=n, flag=flag, fix=fix)
        else:
            notes.warn("stops-flagged", stops=n, flag=flag, fix=fix)
    return stops


def _shift(k: int, walks: int, teams: int) -> dict[str, int]:
    return {"day": k // teams + 1, "team": k % teams + 1} if walks > 1 else {}


def _numbered(stops: pd.DataFrame, walks: list[Walk], teams: int) -> pd.DataFrame:
    parts = [
        stops.iloc[walk.stops].assign(**_shift(k, len(walks), teams))
        for k, walk in enumerate(walks)
    ]
    return pd.concat(parts, ignore_index=True).assign(stop=lambda rows: rows.index + 1)


def _walk_table(
    walks: list[Walk], frame: Frame, teams: int, metres_a_minute: float, stop_minutes: float
) -> gpd.GeoDataFrame:
    rows = []
    for k, walk in enumerate(walks):
        length_m = walk.line.length / frame.distortion(*walk.line.coords[0])[0]
        minutes = length_m / metres_a_minute + stop_minutes * len(walk.stops)
        figures = {
            "stops": len(walk.stops),
            "length_m": round(length_m, 1),
            "minutes": round(minutes, 1),
        }
        rows.append({"day": 1, "team": 1} | _shift(k, len(walks), teams) | figures)
    return gpd.GeoDataFrame(rows, geometry=[walk.line for walk in walks], crs=frame.crs).to_crs(
        WGS84
    )


def _finish(table: pd.DataFrame, sites: Sequence[Site], given: Points | None) -> gpd.GeoDataFrame:
    table = table.reset_index(drop=True).assign(lon=lambda t: unwrap(t.lon.to_numpy(), 0))
    if "planned_lon" in table:
        for site in sites:
            own = table[table.site_id == site.id]
            for name, values in sheet.polar(
                site, own.planned_lon, own.planned_lat, "planned_"
            ).items():
                table.loc[own.index, name] = values
    result = table[[name for name in _COLUMNS if name in table]].copy()
    if given is not None:
        own = given.as_frame().drop(columns=["geometry", "lat", "lon", "site_id"], errors="ignore")
        own = own.iloc[table.candidate].reset_index(drop=True)
        result = result.join(own.rename(columns={name: f"input_{name}" for name in result}))
    return gpd.GeoDataFrame(result, geometry=gpd.points_from_xy(result.lon, result.lat), crs=WGS84)
