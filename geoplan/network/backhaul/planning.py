"""Radio links between the masts, and the tree that joins them to the fibre."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.crs import WGS84, unwrap
from geoplan.geometry.paths import Mount
from geoplan.network.backhaul.hops import PREFERENCES, Branch, Hops, grow_tree
from geoplan.network.backhaul.pairs import MOST_MASTS, plausible_pairs
from geoplan.network.backhaul.routes import link_loads_mbps, links_to_fibre, second_routes
from geoplan.notes import Notes, shorten
from geoplan.radio.dishes import BackhaulRadio, air_loss_db_km, availability, note_radio, rate_mbps
from geoplan.radio.masts import SAME_MAST_M, masts_of
from geoplan.radio.mounting import mount_site
from geoplan.radio.sites import Site
from geoplan.readers.points import ANY_SITE
from geoplan.readers.scenes.extent import region_of_paths, sites_xy
from geoplan.readers.scenes.scene import Scene, load_area
from geoplan.readers.sites.costs_and_fibre import load_fibre, load_traffic
from geoplan.readers.sites.table import as_sites, frame_for, load_sites
from geoplan.readers.tables.table import TableSource, as_table
from geoplan.settings.checks import check_range
from geoplan.settings.maps import FARTHEST_M
from geoplan.settings.terms import term

DEFAULT_MAX_HEIGHT_M = 60.0
_BULGE_MATTERS_M = 5000.0
_LEAST_AVAILABILITY = 0.999


class TooFewMasts(InputError):
    """There is nothing to link."""


@dataclass(frozen=True, eq=False, repr=False)
class Backhaul:
    """The links between the masts and their tree, as `backhaul` returns them.

    Attributes
    ----------
    links : GeoDataFrame
        A line for each pair of masts that was tested, with `from_id`, `to_id`, `in_tree`, `usable`,
        `distance_m`, `path_class`, `fresnel_clearance`, `rx_dbm`, `margin_db`, `rate_mbps` and
        `availability`. A link of the tree has its `load_mbps`, and that as a share of its rate,
        `load`. On the link that would join a mast which is left out, `raise_id` names that mast and
        `mast_height_m` gives its new height.
    masts : GeoDataFrame
        A point for each mast, with `id`, `fibre`, `connected`, `parent_id`, `hops`,
        `weakest_margin_db`, `traffic_mbps`, the `availability` of its whole route, and any
        `second_route`. One that is left out would link to `join_id` at `mast_height_m`.
    summary : dict
        The radio's figures, the counts "masts", "fibre", "connected", "links" and "usable_links",
        and the lists "assumptions" and "warnings".
    area : Area
        The scene. It is for the exporters, and may change.
    """

    links: gpd.GeoDataFrame
    masts: gpd.GeoDataFrame
    summary: dict[str, Any]
    area: Area = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Backhaul: {self.summary['connected']} of {len(self.masts)} masts reach the fibre>"


def backhaul(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    fibre: str | Sequence[str] = (),
    radio: BackhaulRadio | None = None,
    prefer: str = "hops",
    max_height_m: float = DEFAULT_MAX_HEIGHT_M,
    traffic_mbps: Mapping[str, float] | None = None,
) -> Backhaul:
    """Judge the links between the masts, and join the masts to those that have fibre.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna, with a position and `height_m`. A `fibre` or `fiber` column marks
        with yes or no the sites that have it. Sites within 5 m of each other share a mast.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    fibre : str or sequence of str, optional
        The names of more sites or masts that have fibre.
    radio : BackhaulRadio, optional
        The radio at both ends of every link. The default is a 5.8 GHz bridge.
    prefer : str, default "hops"
        The best route to the fibre has the fewest "hops", or the most "margin" on its weakest link.
    max_height_m : float, default 60.0
        The tallest mast to try for a site that is left out, in metres above its ground or roof.
    traffic_mbps : mapping of str to float, optional
        The busy-hour traffic of sites that have none in a `traffic_mbps` column, by id, in Mbit/s.
        A mast with no traffic needs the peak rate of its fastest site.

    Returns
    -------
    Backhaul
        The links and the masts. `write_backhaul` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    Free space and the air lose 108.7 dB in 1113 m at 5.8 GHz, so 20 dBm and two dishes of 23 dBi
    give -42.7 dBm.

    >>> import pandas as pd
    >>> import geoplan
    >>> sites = pd.DataFrame({"id": ["a", "b"], "lat": 0.0, "lon": [-78.5, -78.49], "height_m": 20})
    >>> result = geoplan.backhaul(sites, fibre="a")
    >>> result.links.rx_dbm.round(1).tolist(), result.masts.hops.tolist()
    ([-42.7], [0, 1])
    """
    notes = Notes()
    radio = radio or BackhaulRadio()
    table = as_table(sites)
    try:
        frame = load_sites(table, notes, need_power=False)
    except InputError:  # a list of towers needs no frequency; any other fault comes up again
        table = replace(table, defaults={"frequency_mhz": radio.frequency_mhz, **table.defaults})
        frame = load_sites(table, notes, need_power=False)
    all_sites = as_sites(frame, Notes(quiet=True))
    has_fibre = load_fibre(table, all_sites, [fibre] if isinstance(fibre, str) else fibre)
    masts = len(masts_of(all_sites))
    if masts > MOST_MASTS:
        raise InputError(
            f"There are {masts:,} masts, and the limit of backhaul is {MOST_MASTS:,}. Plan each "
            "district on its own."
        )
    traffic = load_traffic(table, all_sites, traffic_mbps or {})
    working = frame_for(all_sites)
    x, y = sites_xy(working, all_sites)
    region = region_of_paths(working, all_sites, x, y, np.full(len(all_sites), ANY_SITE))
    area = load_area(scene or Scene(), all_sites, region, notes)
    return plan_backhaul(all_sites, area, has_fibre, traffic, notes, radio, prefer, max_height_m)


def plan_backhaul(
    sites: Sequence[Site],
    area: Area,
    has_fibre: Bools,
    traffic_mbps: Floats,
    notes: Notes,
    radio: BackhaulRadio | None = None,
    prefer: str = "hops",
    max_height_m: float = DEFAULT_MAX_HEIGHT_M,
) -> Backhaul:
    """As `backhaul`, in a loaded area that holds the paths between the sites."""
    check_range("max_height", max_height_m)
    if prefer not in PREFERENCES:
        raise InputError(f"{term('prefer')} is {shorten(prefer)!r}. Use hops or margin.")
    radio = radio or BackhaulRadio()
    note_radio(radio, notes)
    masts, table = _masts(sites, area, has_fibre, notes)
    table["traffic_mbps"] = _traffic_mbps(sites, traffic_mbps, table.fibre.to_numpy(), notes)
    ends, links = _links(masts, table.fibre.to_numpy(), area, radio, notes)

    def tree_from(roots: list[int]) -> dict[int, Branch]:
        return grow_tree(ends, links.margin_db.to_numpy(), links.usable.to_numpy(), roots, prefer)

    tree = tree_from(np.flatnonzero(table.fibre).tolist())
    if not tree:
        notes.warn("no-fibre")
    table = pd.concat([table, _branches(tree, table.id)], axis=1)
    joins = _joins(masts, table, ends, area, radio, max_height_m)
    table["mast_height_m"] = (table.height_m + joins.raise_m).round(6)
    table["raise_m"] = joins.raise_m
    table["join_id"] = joins.to.map(table.id)

    # Masts that are left out may reach each other, so that joining one joins them all.
    table["also_joins"] = None
    for k in joins.index.tolist():
        if pd.isna(table.at[k, "also_joins"]):
            island = set(tree_from([k]))
            for member in island:
                table.at[member, "also_joins"] = ", ".join(table.id[sorted(island - {member})])

    x = np.array([mast.x for mast in masts])
    y = np.array([mast.y for mast in masts])
    lon, lat = area.frame.to_lonlat(x, y)
    table = table.assign(lat=lat, lon=unwrap(lon, 0))
    links.insert(0, "from_id", table.id.to_numpy()[ends[:, 0]])
    links.insert(1, "to_id", table.id.to_numpy()[ends[:, 1]])
    links.insert(2, "in_tree", links.index.isin([branch.link for branch in tree.values()]))
    joining = table.loc[joins.index].set_axis(joins.link)
    links["raise_id"] = joining.id
    links["mast_height_m"] = joining.mast_height_m
    _add_routes(table, links, tree, ends, notes)
    if (links.distance_m[links.usable] > _BULGE_MATTERS_M).any():
        notes.assume("curvature-of-ground-only")
    summary = asdict(radio) | {
        "air_loss_db_km": air_loss_db_km(radio),
        "prefer": prefer,
        "max_height_m": max_height_m,
        "masts": len(masts),
        "fibre": int(table.fibre.sum()),
        "connected": len(tree),
        "links": len(links),
        "usable_links": int(links.usable.sum()),
    }
    lines = shapely.linestrings(np.column_stack([lon, lat])[ends])
    return Backhaul(
        gpd.GeoDataFrame(links, geometry=lines, crs=WGS84),
        gpd.GeoDataFrame(table, geometry=shapely.points(table.lon, table.lat), crs=WGS84),
        summary | notes.as_dict(),
        area=area,
    )


def _masts(
    sites: Sequence[Site], area: Area, has_fibre: Bools, notes: Notes
) -> tuple[list[Mount], pd.DataFrame]:
    """Each has its dishes at its highest antenna."""
    mounted = [mount_site(site, area, notes) for site in sites]
    groups = masts_of(sites)
    if len(groups) < 2:
        raise TooFewMasts(
            "Backhaul needs two masts or more, and every site is on the mast of "
            f"{shorten(sites[0].id)}. Add the site at the other end of the link."
        )
    notes.assume("dishes-at-highest-antenna", within_m=SAME_MAST_M)
    tops = []
    rows = []
    for name, group in groups.items():
        top = max(group, key=lambda k: mounted[k].altitude_m)
        tops.append(mounted[top])
        rows.append(
            {
                "id": name,
                "site_ids": ", ".join(sites[k].id for k in group),
                "height_m": sites[top].height_m,
                "height_ref": "roof" if sites[top].on_roof else "ground",
                "above_ground_m": mounted[top].height_m,
                "fibre": bool(has_fibre[group].any()),
            }
        )
    return tops, pd.DataFrame(rows)


def _links(
    masts: list[Mount], has_fibre: Bools, area: Area, radio: BackhaulRadio, notes: Notes
) -> tuple[Ints, pd.DataFrame]:
    """Both masts of each link, and its figures."""
    xy = np.array([(mast.x, mast.y) for mast in masts])
    altitude_m = np.array([mast.altitude_m for mast in masts])
    ends, in_range = plausible_pairs(xy, altitude_m, has_fibre)
    if not len(ends):
        raise InputError(
            f"No two masts are within {FARTHEST_M / 1000:g} km of each other. Check the positions."
        )
    if len(ends) < in_range:
        notes.assume("plausible-links", pairs=in_range, tested=len(ends))
        logging.getLogger("geoplan").info("Testing %s links.", f"{len(ends):,}")
    far = math.comb(len(masts), 2) - in_range
    if far:
        notes.assume("long-links-left-out", links=far, farthest_km=FARTHEST_M / 1000)
    parts = []
    for k in np.unique(ends[:, 0]):
        others = [masts[j] for j in ends[ends[:, 0] == k, 1]]
        parts.append(pd.DataFrame(Hops(area, masts[k], others, radio).measure()))
    links = pd.concat(parts, ignore_index=True)
    links["rate_mbps"] = rate_mbps(radio, links.rx_dbm.to_numpy())
    shares = availability(
        radio, links.margin_db.to_numpy(), links.distance_m.to_numpy(), altitude_m[ends]
    )
    links["availability"] = np.where(links.usable, shares, np.nan)  # P.530 is for clear paths
    return ends, links


def _traffic_mbps(
    sites: Sequence[Site], stated_mbps: Floats, has_fibre: Bools, notes: Notes
) -> list[float]:
    """Of each mast; NaN where nothing tells it."""
    traffic_mbps = []
    unknown = []
    for (name, group), on_fibre in zip(masts_of(sites).items(), has_fibre, strict=True):
        carriers = [sites[k].carrier for k in group]
        peaks_mbps = [float(carrier.downlink.mbps[-1]) for carrier in carriers if carrier]
        if not np.isnan(stated_mbps[group]).all():
            traffic_mbps.append(float(np.nansum(stated_mbps[group])))
        elif peaks_mbps:
            traffic_mbps.append(max(peaks_mbps))
            notes.assume("traffic-from-peak")
        else:
            traffic_mbps.append(np.nan)
            if not on_fibre:
                unknown.append(name)
    if unknown:
        notes.assume("traffic-unknown", masts=unknown)
    return traffic_mbps


def _add_routes(
    masts: pd.DataFrame, links: pd.DataFrame, tree: dict[int, Branch], ends: Ints, notes: Notes
) -> None:
    """Give the links their loads, and the masts their availability and second route."""
    links["load_mbps"] = link_loads_mbps(tree, masts.traffic_mbps.to_numpy(), len(links))
    links["load"] = links.load_mbps / links.rate_mbps
    of_link = links.availability.to_numpy()
    of_route = {mast: of_link[links_to_fibre(tree, mast)].prod() for mast in tree}
    masts["availability"] = pd.Series(of_route, dtype=float)
    routes = second_routes(tree, ends, links.usable.to_numpy(), len(masts))
    names = masts.id.to_numpy()
    texts = {mast: ", ".join(names[route]) for mast, route in routes.items()}
    masts["second_route"] = pd.Series([texts.get(k) for k in range(len(masts))], dtype=object)

    in_use = links[links.in_tree]
    over = in_use[in_use.load > 1].itertuples()
    overloaded = [f"{link.from_id}–{link.to_id} ({link.load:.0%})" for link in over]
    if overloaded:
        notes.warn("links-overloaded", over=overloaded)
    unsure = in_use[in_use.availability < _LEAST_AVAILABILITY].itertuples()
    often_down = [f"{link.from_id}–{link.to_id}" for link in unsure]
    if often_down:
        notes.warn("links-often-down", links=often_down)


def _branches(tree: dict[int, Branch], ids: pd.Series) -> pd.DataFrame:
    names = list(Branch.__annotations__)
    branches = pd.DataFrame(list(tree.values()), list(tree), names, float).reindex(ids.index)
    columns = {
        "connected": branches.hops.notna(),
        "parent_id": branches.parent.map(ids),
        "fibre_id": branches.root.map(ids),
        "hops": branches.hops.astype("Int64"),
        "weakest_margin_db": branches.weakest_db.where(branches.hops > 0),
    }
    return pd.DataFrame(columns)


def _joins(
    masts: list[Mount],
    table: pd.DataFrame,
    ends: Ints,
    area: Area,
    radio: BackhaulRadio,
    max_height_m: float,
) -> pd.DataFrame:
    """By left-out mast: the least `raise_m` of it alone that links it `to` the tree, by `link`."""
    connected = table.connected.to_numpy()[ends]
    link = np.flatnonzero(connected[:, 0] != connected[:, 1])
    inner = ends[link][connected[link]]
    outer = ends[link][~connected[link]]
    room_m = max_height_m - table.height_m.to_numpy()[outer]
    raise_m = np.empty(len(link))
    for k in np.unique(inner):
        hops = Hops(area, masts[k], [masts[j] for j in outer[inner == k]], radio)
        raise_m[inner == k] = hops.least_raise_m(room_m[inner == k])
    tried = pd.DataFrame({"raise_m": raise_m, "to": inner, "link": link}, outer)
    tried = tried.dropna().sort_values("raise_m", kind="stable")
    return tried[~tried.index.duplicated()]
