"""Which buildings or addresses are served: from the roof, with a mast, or indoors."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats, Ints, Progress
from geoplan.calibration.model.choice import ModelSource
from geoplan.callers import term
from geoplan.errors import InputError, require_between
from geoplan.geometry.crs import unwrap
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.network.coverage.summary import note_results
from geoplan.network.engine import Network, deploy
from geoplan.network.job import Job, fitted_rsrp_db
from geoplan.network.margins import margins_at
from geoplan.network.points.serving import serve_points, service_values
from geoplan.network.premises.roofs import Roofs, RoofSearch, Spots
from geoplan.network.premises.rows import DEFAULT_SNAP_M, Rows, address_rows, footprint_rows
from geoplan.network.target import DEFAULT_RADIUS_M
from geoplan.notes import Notes
from geoplan.radio.clients import CLIENTS, ClientSource, Receiver, find_client
from geoplan.radio.service import Service, ServiceRequest, rsrp_offset_db
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource

ABOVE_ROOF_M = 2.0
DEFAULT_MAX_MAST_M = 30.0
_BLOCK = 2500
"""Premises that are searched together. It bounds the memory, and no result depends on it."""
_KEPT = {
    "path_class": int,
    **dict.fromkeys(("distance_m", "azimuth_deg", "fresnel_clearance"), float),
    **dict.fromkeys(("in_range", "indoor"), bool),
}
_INDOORS = ("served", "site_id", "rx_dbm", "margin_db", "downlink_mbps", "uplink_mbps")


def premises(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    radius_m: float = DEFAULT_RADIUS_M,
    area: LayerSource | None = None,
    addresses: TableSource | None = None,
    snap_m: float = DEFAULT_SNAP_M,
    model: ModelSource = "auto",
    rx_height_m: float | None = None,
    rx_gain_dbi: float = 0.0,
    max_mast_m: float = DEFAULT_MAX_MAST_M,
    los_clearance: float | None = None,
    client: ClientSource = None,
    indoor_client: ClientSource = "phone",
    device: str | None = None,
    threshold_dbm: float | None = None,
    rsrp_threshold_dbm: float | None = None,
    min_downlink_mbps: float = 0.0,
    min_uplink_mbps: float = 0.0,
    reliability: float = 0.5,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    load: float = 1.0,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Find which buildings or addresses are served, and the mast that each of the others needs.

    Each row equals `predict` at the best spot of its roof.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna. See `read_sites` for the columns.
    scene : Scene, optional
        The buildings, trees and terrain. It needs footprints, unless `addresses` is given.
    radius_m : float, default 350.0
        A footprint is judged if its centre is this near to a site, in metres.
    area : path or GeoDataFrame, optional
        Polygons that choose the footprints, in place of `radius_m`.
    addresses : path, DataFrame or Table, optional
        Points to judge in place of the footprints. All are judged, whatever `radius_m` is.
    snap_m : float, default 5.0
        An address outside any footprint takes the nearest building within this, in metres.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model, as for `coverage`.
    rx_height_m : float, optional
        The antenna's height above the roof, in metres. The default is a rooftop client's, or 2.
    rx_gain_dbi : float, default 0.0
        The gain of the antenna on the roof, in dBi. Any value but 0 overrules the client's.
    max_mast_m : float, default 30.0
        The tallest mast to try, in metres above the roof. With 0, none is tried.
    los_clearance : float, optional
        A roof is then served only by a site to which it has line of sight, with this clearance in
        radii of the first Fresnel zone, from 0 to 3. For a dish, 0.6 is usual.
    client : str or Receiver, optional
        The radio on the roof, such as "rooftop-terminal".
    indoor_client : str or Receiver, default "phone"
        The radio indoors, at its own height above the ground.
    device : str, optional
        "wifi", "wifi-voice", "lte", "nr", "lora" or "lora-sf12", as for `coverage`.
    threshold_dbm : float, optional
        The weakest `rx_dbm` that counts, in dBm. The default is usual for the technology, or -90.
    rsrp_threshold_dbm : float, optional
        In place of `threshold_dbm`, for LTE and NR: the weakest RSRP that counts, in dBm.
    min_downlink_mbps : float, default 0.0
        Premises are served only if they get this rate, in Mbit/s, with the reliability.
    min_uplink_mbps : float, default 0.0
        The same for the uplink, in Mbit/s.
    reliability : float, default 0.5
        The chance with which the service must hold. At 0.5 there is no fade margin.
    bandwidth_mhz : float, optional
        For a site that states none, in MHz. The default is usual for its technology.
    noise_figure_db : float, optional
        The noise figure of both clients, in dB. The default is each one's own, or 7.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    GeoDataFrame
        A row for each footprint or address, with its own columns and geometry. Then come `served`,
        `site_id`, `rx_dbm`, `path_class`, `margin_db` and `fresnel_clearance` at the best spot,
        which is at `spot_lat` and `spot_lon`. `mast_height_m` is the lowest height above the roof
        that serves a row which is not `served`, and `indoor_served` is for the client indoors.
        `service` sums them up as "indoors", "roof", "mast" or "none". docs/premises.md lists the
        rest. An input column that a result would replace is kept as ``input_<name>``. `attrs` holds
        "assumptions", "warnings", "sites" and the figures in force. `write_premises` saves it.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    Two houses stand about 100 m and 1 km from a site. Free space loses 72 and 92 dB there.

    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> import shapely
    >>> import geoplan
    >>> site = {"id": "a", "lat": 0.0, "lon": -78.5, "height_m": 20}
    >>> sites = pd.DataFrame([site | {"frequency_mhz": 1000, "power_dbm": 30}])
    >>> houses = [shapely.box(lon, 0, lon + 0.0001, 0.0001) for lon in (-78.4991, -78.491)]
    >>> buildings = gpd.GeoDataFrame({"height_m": [6, 6]}, geometry=houses, crs=4326)
    >>> scene = geoplan.Scene(buildings=buildings)
    >>> geoplan.premises(
    ...     sites, scene, radius_m=1200, model="free-space", threshold_dbm=-50
    ... ).served.tolist()
    [True, False]
    """
    if area is not None and addresses is not None:
        raise InputError(f"Give {term('area')} or {term('addresses')}, not both.")
    request = ServiceRequest(
        device=device,
        threshold_dbm=threshold_dbm,
        rsrp_threshold_dbm=rsrp_threshold_dbm,
        min_downlink_mbps=min_downlink_mbps,
        min_uplink_mbps=min_uplink_mbps,
        reliability=reliability,
        bandwidth_mhz=bandwidth_mhz,
        noise_figure_db=noise_figure_db,
        load=load,
    )
    indoors = find_client(indoor_client) if isinstance(indoor_client, str) else indoor_client
    job = Job.read(sites, scene, model, on_roof(client, rx_height_m, rx_gain_dbi), None, request)
    if addresses is None:
        rows = footprint_rows(job, radius_m, area)
    else:
        rows = address_rows(job, addresses, snap_m)
    return judge_premises(job, rows, None, max_mast_m, indoors, progress, los_clearance)


def on_roof(client: ClientSource, height_m: float | None = None, gain_dbi: float = 0.0) -> Receiver:
    """A client's radio, mounted above a roof."""
    found = find_client(client) if isinstance(client, str) else client or Receiver()
    if height_m is None:
        height_m = found.height_m if found.height_ref == "roof" else ABOVE_ROOF_M
    return replace(found, height_m=height_m, height_ref="roof", gain_dbi=gain_dbi or found.gain_dbi)


def judge_premises(
    job: Job,
    rows: Rows,
    network: Network | None = None,
    max_mast_m: float = DEFAULT_MAX_MAST_M,
    indoors: Receiver | None = None,
    progress: Progress | None = None,
    los_clearance: float | None = None,
) -> gpd.GeoDataFrame:
    """As `premises`, for a job whose receiver is `on_roof`.

    A `network` of that job spares loading the scene again. It must hold `rows.region`.
    """
    require_between("tallest mast", max_mast_m, 0, 200, "m", "max_mast")
    notes = job.notes
    service = job.service
    if los_clearance is not None:
        require_between("clearance", los_clearance, 0, 3, "Fresnel radii", "los_clearance")
        notes.assume(
            "A roof is served only by a site to which it has line of sight, with a Fresnel "
            f"clearance of {los_clearance:g} or more ({term('los_clearance')})."
        )
    job.note_threshold()
    network = replace(network or job.network(rows.region), remember=False)
    rows, roofs = rows.in_area(network.area, notes)
    x, y = _middles(rows, roofs)
    parts: list[pd.DataFrame] = []

    def tick() -> None:
        """Also within a block, so that a caller can stop the job soon."""
        if progress:
            progress(sum(map(len, parts)), len(x))

    # In order from west to east, so that a block needs few of a long network's masts.
    for block in np.array_split(np.argsort(x, kind="stable"), -(-len(x) // _BLOCK)):
        parts.append(
            _on_roofs(network, service, rows, roofs, (x, y), block, max_mast_m, los_clearance, tick)
        )
        tick()
    found = pd.concat(parts).sort_index()
    inside = _indoors(job, network, indoors or CLIENTS["phone"], x, y)
    kinds = [inside.indoor_served.fillna(False), found.served]
    kinds.append(found.mast_height_m.notna())
    summed = np.select([kind.to_numpy(bool) for kind in kinds], ["indoors", "roof", "mast"], "none")
    found.insert(1, "service", summed.astype(object))
    if rows.points is None:
        found = found.assign(lat=found.spot_lat, lon=found.spot_lon)

    server = pd.Index([site.id for site in network.sites]).get_indexer(found.site_id)
    outside = np.bincount(server, ~found.in_range)
    note_results(network, outside, len(x), inside.indoor_served.notna().any(), "points", notes)
    notes.assume(
        "Roofs are flat and bare, and each is judged at its best spot. Masts up to "
        f"{max_mast_m:g} m above the roof are tried ({term('max_mast')})."
    )
    if job.has_technology:
        network.budget(service).note(notes)
    result = _attach(rows.table, pd.concat([found, inside], axis=1))
    offset_db = rsrp_offset_db(job.sites[0])
    result.attrs = asdict(service) | notes.as_dict()
    result.attrs.update(
        rsrp_threshold_dbm=offset_db and service.threshold_dbm - offset_db,
        max_mast_m=max_mast_m,
        los_clearance=los_clearance,
        generated_scene=network.area.generated,
        sites=[
            each.describe()
            | {"threshold_dbm": round(service.threshold_dbm + each.site.threshold_shift_db, 2)}
            for each in network.transmitters
        ],
    )
    return result


def _middles(rows: Rows, roofs: Roofs) -> tuple[Floats, Floats]:
    """The middle of each building. An address with no building stays where it is."""
    shapes = roofs.outline
    if rows.points is not None:
        shapes = np.where(shapely.is_empty(shapes), rows.points, shapes)
    middles = shapely.centroid(shapes)
    in_yard = ~shapely.contains(shapes, middles)
    middles[in_yard] = shapely.point_on_surface(shapes[in_yard])
    return shapely.get_x(middles), shapely.get_y(middles)


def _on_roofs(
    network: Network,
    service: Service,
    rows: Rows,
    roofs: Roofs,
    middles: tuple[Floats, Floats],
    block: Ints,
    max_mast_m: float,
    los_clearance: float | None,
    tick: Callable[[], None],
) -> pd.DataFrame:
    def margin_db(x: Floats, y: Floats, heights_m: Floats) -> Floats:
        tick()
        return margins_at(network, service, x, y, heights_m, los_clearance).margin_db

    area = network.area
    above_m = rows.height_m[block]
    roofed = rows.on_roof[block]
    x, y = (axis[block] for axis in middles)
    if rows.points is not None:
        x[~roofed], y[~roofed] = shapely.get_coordinates(rows.points[block][~roofed]).T
    search = RoofSearch(
        area,
        roofs.take(np.where(roofed, block, -1)),
        Spots(np.arange(len(block)), x, y, area.roof_height_at(x, y) * roofed),
        margin_db,
    )
    best, _ = search.best(np.ones(len(block), bool), above_m)
    found = _service_at(network, service, best.x, best.y, best.base_m + above_m, los_clearance)
    masts, mast_m = search.lowest_masts(best, ~found.served.to_numpy(), above_m, max_mast_m)
    raised = np.flatnonzero(~np.isnan(mast_m))
    on_mast = pd.DataFrame({"mast_site_id": None, "mast_lat": np.nan, "mast_lon": np.nan}, best.row)
    if len(raised):
        masts = masts[raised]
        there = _service_at(
            network, service, masts.x, masts.y, masts.base_m + mast_m[raised], los_clearance
        )
        on_mast.loc[raised, "mast_site_id"] = there.site_id.to_numpy(object)
        on_mast.loc[raised, ["mast_lat", "mast_lon"]] = np.column_stack(_lat_lon(network, masts))
    lat, lon = _lat_lon(network, best)
    roofed = roofed & (np.isfinite(roofs.top_m[block]) | (best.base_m > 0))
    return (
        found.drop(columns="indoor")
        .assign(spot_lat=lat, spot_lon=lon, rx_height_m=above_m)
        .assign(rx_height_ref=np.where(roofed, "roof", "ground").astype(object))
        .assign(mast_height_m=mast_m, **dict(on_mast.items()))
        .set_axis(block)
    )


def _lat_lon(network: Network, spots: Spots) -> tuple[Floats, Floats]:
    lon, lat = network.area.frame.to_lonlat(spots.x, spots.y)
    return lat, unwrap(lon, 0)


def _service_at(
    network: Network,
    service: Service,
    x: Floats,
    y: Floats,
    heights_m: Floats,
    los_clearance: float | None = None,
) -> pd.DataFrame:
    margins = margins_at(network, service, x, y, heights_m, los_clearance)
    cells = serve_points(network, service, x, y, _KEPT, margins.asked, heights_m=heights_m)
    has_margin = np.isfinite(margins.margin_db) & margins.in_sight
    columns: dict[str, Any] = {
        "served": margins.covered,
        "site_id": np.array([site.id for site in network.sites], object)[cells.transmitter],
        "rx_dbm": cells.rx_dbm,
        "path_class": np.array(["", *CLASS_NAMES.values()], object)[cells.kept["path_class"]],
        "margin_db": np.where(has_margin, margins.margin_db, np.nan),
    }
    others = ("fresnel_clearance", "distance_m", "azimuth_deg", "sigma_db", "in_range", "indoor")
    return pd.DataFrame(columns | service_values(cells) | {k: cells.kept[k] for k in others})


def _indoors(job: Job, network: Network, client: Receiver, x: Floats, y: Floats) -> pd.DataFrame:
    """Blank where the client would not be under a roof."""
    client = replace(client, height_ref="ground")
    unheard = Notes(quiet=True)
    service, sites = job.request.resolve(job.sites, client, fitted_rsrp_db(job.model), unheard)
    inner = replace(deploy(sites, network.area, job.model, client, unheard), remember=False)
    found = _service_at(inner, service, x, y, np.full(len(x), client.height_m))
    job.notes.assume(
        f"The client indoors is in the middle of its building, {client.height_m:g} m above the "
        f"ground, with {client.gain_dbi:g} dBi of gain ({term('indoor_client')})."
    )
    kept = found[[name for name in _INDOORS if name in found]].astype({"served": "boolean"})
    return kept.where(found.indoor).add_prefix("indoor_")


def _attach(table: gpd.GeoDataFrame, found: pd.DataFrame) -> gpd.GeoDataFrame:
    """A GeoPackage and a spreadsheet's look-ups take `Served` and `served` for one name."""
    taken = {str(name).lower() for name in (*table, *found)}
    names = {}
    for name in table:
        if str(name).lower() in found:
            kept = f"input_{name}"
            while kept.lower() in taken:
                kept = f"input_{kept}"
            names[name] = kept
            taken.add(kept.lower())
    own = table.rename(columns=names).assign(**{str(k): v.array for k, v in found.items()})
    return own[[*own.columns.drop("geometry"), "geometry"]]
