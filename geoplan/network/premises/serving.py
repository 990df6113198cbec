"""Which buildings or addresses are served: from the roof, with a mast, or indoors."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Bools, Floats, Ints, Progress
from geoplan.geometry.area import Area
from geoplan.geometry.crs import unwrap
from geoplan.geometry.paths import class_names
from geoplan.network.capacity import Traffic
from geoplan.network.causes import Cause, find_causes
from geoplan.network.engine import Network, deploy
from geoplan.network.job import Job, fitted_rsrp_db
from geoplan.network.margins import margins_at
from geoplan.network.points.serving import serve_points, service_values
from geoplan.network.premises.roofs import Roofs, RoofSearch, Spots
from geoplan.network.premises.rows import Rows
from geoplan.network.result_notes import note_points
from geoplan.network.traffic import Loads, no_loads, work_out_loads
from geoplan.notes import Notes, note
from geoplan.radio.clients import (
    CLIENTS,
    DEFAULT_RX_HEIGHT_M,
    ClientSource,
    Receiver,
    receiver_for,
)
from geoplan.radio.service import Service
from geoplan.settings.checks import check_range

ABOVE_ROOF_M = 2.0
DEFAULT_MAX_MAST_M = 30.0
_BLOCK = 2500
"""Premises that are searched together. It bounds the memory, and no result depends on it."""
_KEPT = {
    "path_class": int,
    "distance_m": float,
    "azimuth_deg": float,
    "fresnel_clearance": float,
    "in_range": bool,
    "indoor": bool,
}
_INDOORS = ("served", "site_id", "rx_dbm", "margin_db", "downlink_mbps", "uplink_mbps")


def on_roof(client: ClientSource, height_m: float | None = None, gain_dbi: float = 0.0) -> Receiver:
    """A client's radio, mounted above a roof."""
    receiver = receiver_for(client, DEFAULT_RX_HEIGHT_M, gain_dbi)
    if height_m is None:
        height_m = receiver.height_m if receiver.height_ref == "roof" else ABOVE_ROOF_M
    return replace(receiver, height_m=height_m, height_ref="roof")


def judge_premises(
    job: Job,
    rows: Rows,
    max_mast_m: float = DEFAULT_MAX_MAST_M,
    indoors: Receiver | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """As `premises`, for a job whose receiver is `on_roof`."""
    check_range("max_mast", max_mast_m)
    notes = job.notes
    service = job.service
    if service.los_clearance is not None:
        notes.assume("line-of-sight-required", los_clearance=service.los_clearance)
    job.note_threshold()
    network = replace(job.network(rows.region), remember=False)
    rows, roofs = rows.in_area(network.area, notes)
    x, y = _middles(rows, roofs)
    best = Spots(np.arange(len(x)), x.copy(), y.copy(), np.zeros(len(x)))
    # In order from west to east, so that a block needs few of a long network's masts.
    blocks = np.array_split(np.argsort(x, kind="stable"), math.ceil(len(x) / _BLOCK))
    done = 0

    def report_progress() -> None:
        """Also within a block, so that a caller can stop the job soon."""
        if progress:
            progress(done // 2, len(x))  # each is visited twice

    def margin_db(x: Floats, y: Floats, heights_m: Floats) -> Floats:
        """In the network as it is by then: the search for masts meets its loads."""
        report_progress()
        return margins_at(network, service, x, y, heights_m).margin_db

    # The best spots come first, since the loads follow from all of them together.
    searches = [_search(network.area, rows, roofs, x, y, block, margin_db) for block in blocks]
    for block, search in zip(blocks, searches, strict=True):
        found, _ = search.best(np.ones(len(block), bool), rows.height_m[block])
        best.put(replace(found, row=block))
        done += len(block)
    loads = _loads(network, service, best, rows, notes)
    network = loads.applied_to(network)
    carried = loads.capacity.carried if loads.capacity else None

    parts = []
    for block, search in zip(blocks, searches, strict=True):
        spots = replace(best[block], row=np.arange(len(block)))
        heights_m = spots.base_m + rows.height_m[block]
        own_carried = None if carried is None else carried[block]
        part = _service_at(network, service, spots.x, spots.y, heights_m, own_carried)
        parts.append(
            _with_masts(part, network, service, search, spots, rows, roofs, block, max_mast_m)
        )
        done += len(block)
        report_progress()
    judged = pd.concat(parts).sort_index()
    inside = _indoors(job, network, indoors or CLIENTS["phone"], x, y)
    kinds = {
        "indoors": inside.indoor_served.fillna(False).to_numpy(bool),
        "roof": judged.served.to_numpy(bool),
        "mast": judged.mast_height_m.notna().to_numpy(bool),
    }
    easiest = np.select(list(kinds.values()), list(kinds), "none")
    judged.insert(1, "service", easiest.astype(object))
    if rows.points is None:
        judged = judged.assign(lat=judged.spot_lat, lon=judged.spot_lon)

    server = pd.Index([site.id for site in network.sites]).get_indexer(judged.site_id)
    any_indoors = inside.indoor_served.notna().any()
    note_points(network, server, judged.in_range.to_numpy(bool), any_indoors, notes)
    notes.assume("roofs-flat-and-bare", max_mast_m=max_mast_m)
    if job.has_technology:
        network.budget(service).note(notes)
    _note_unchecked_capacity(judged, job)
    judged["remedy"] = _remedies(judged)
    result = _attach(rows.table, pd.concat([judged, inside], axis=1))
    result.attrs = service.as_summary() | notes.as_dict()
    result.attrs.update(
        max_mast_m=max_mast_m,
        generated_scene=network.area.generated,
        capacity=loads.summary("premises"),
        sites=[
            each.describe() | {"threshold_dbm": service.threshold_of(each.site)} | figures
            for each, figures in zip(network.transmitters, loads.by_site, strict=True)
        ],
    )
    return result


def _remedies(judged: pd.DataFrame) -> pd.Series:
    remedy_of = {cause.key: str(cause.remedy) for cause in Cause}
    remedies = judged.cause.map(remedy_of).astype(object)
    raised = judged.mast_height_m.dropna()
    remedies[raised.index] = [str(note("mend-with-mast", height_m=height_m)) for height_m in raised]
    return remedies.where(remedies.notna(), None)


def _middles(rows: Rows, roofs: Roofs) -> tuple[Floats, Floats]:
    """The middle of each building. An address with no building stays where it is."""
    shapes = roofs.outline
    if rows.points is not None:
        shapes = np.where(shapely.is_empty(shapes), rows.points, shapes)
    middles = shapely.centroid(shapes)
    in_yard = ~shapely.contains(shapes, middles)
    middles[in_yard] = shapely.point_on_surface(shapes[in_yard])
    return shapely.get_x(middles), shapely.get_y(middles)


def _search(
    area: Area,
    rows: Rows,
    roofs: Roofs,
    middle_x: Floats,
    middle_y: Floats,
    block: Ints,
    margin_db: Callable[[Floats, Floats, Floats], Floats],
) -> RoofSearch:
    roofed = rows.on_roof[block]
    x = middle_x[block]
    y = middle_y[block]
    if rows.points is not None:
        x[~roofed], y[~roofed] = shapely.get_coordinates(rows.points[block][~roofed]).T
    return RoofSearch(
        area,
        roofs.take(np.where(roofed, block, -1)),
        Spots(np.arange(len(block)), x, y, area.roof_height_at(x, y) * roofed),
        margin_db,
    )


def _loads(network: Network, service: Service, best: Spots, rows: Rows, notes: Notes) -> Loads:
    if not (service.take_up or service.sensors):
        return no_loads(network.sites)
    heights_m = best.base_m + rows.height_m
    margins = margins_at(network, service, best.x, best.y, heights_m, in_full=True)
    each = np.ones(len(best.x))
    traffic = None
    if service.take_up:
        traffic = Traffic.of(service, each)
        notes.assume("buildings-subscribe", take_up=service.take_up, user_mbps=service.user_mbps)
    return work_out_loads(margins, each, traffic, notes)


def _note_unchecked_capacity(judged: pd.DataFrame, job: Job) -> None:
    """A rate that was asked for each of many premises is the rate of one of them alone."""
    if job.service.take_up or not job.service.min_downlink_mbps or not judged.served.any():
        return
    served_by_site = judged.site_id[judged.served].value_counts()
    busiest = next(site for site in job.sites if site.id == served_by_site.index[0])
    assert busiest.carrier
    peak_mbps = float(busiest.carrier.downlink.mbps[-1])
    premises = int(served_by_site.iloc[0])
    if premises * job.service.min_downlink_mbps > peak_mbps:
        job.notes.warn(
            "capacity-unchecked", premises=premises, busiest=busiest.id, peak_mbps=peak_mbps
        )


def _with_masts(
    judged: pd.DataFrame,
    network: Network,
    service: Service,
    search: RoofSearch,
    best: Spots,
    rows: Rows,
    roofs: Roofs,
    block: Ints,
    max_mast_m: float,
) -> pd.DataFrame:
    """Adds the best spots, and the lowest mast for each row that is not served there."""
    above_m = rows.height_m[block]
    roofed = rows.on_roof[block]
    masts, mast_m = search.lowest_masts(best, ~judged.served.to_numpy(), above_m, max_mast_m)
    raised = np.flatnonzero(~np.isnan(mast_m))
    on_mast = pd.DataFrame({"mast_site_id": None, "mast_lat": np.nan, "mast_lon": np.nan}, best.row)
    if len(raised):
        masts = masts[raised]
        raised_service = _service_at(
            network, service, masts.x, masts.y, masts.base_m + mast_m[raised]
        )
        on_mast.loc[raised, "mast_site_id"] = raised_service.site_id.to_numpy(object)
        on_mast.loc[raised, ["mast_lat", "mast_lon"]] = np.column_stack(_lat_lon(network, masts))
    lat, lon = _lat_lon(network, best)
    roofed = roofed & (np.isfinite(roofs.top_m[block]) | (best.base_m > 0))
    columns = {
        "spot_lat": lat,
        "spot_lon": lon,
        "rx_height_m": above_m,
        "rx_height_ref": np.where(roofed, "roof", "ground").astype(object),
        "mast_height_m": mast_m,
        **dict(on_mast.items()),
    }
    return judged.drop(columns="indoor").assign(**columns).set_axis(block)


def _lat_lon(network: Network, spots: Spots) -> tuple[Floats, Floats]:
    lon, lat = network.area.frame.to_lonlat(spots.x, spots.y)
    return lat, unwrap(lon, 0)


def _service_at(
    network: Network,
    service: Service,
    x: Floats,
    y: Floats,
    heights_m: Floats,
    carried: Bools | None = None,
) -> pd.DataFrame:
    margins = margins_at(network, service, x, y, heights_m, in_full=True)
    signals = serve_points(network, service, x, y, _KEPT, margins.asked, heights_m=heights_m)
    has_margin = np.isfinite(margins.margin_db) & margins.in_sight
    columns: dict[str, Any] = {
        "served": margins.covered,
        "site_id": network.site_ids[signals.transmitter],
        "rx_dbm": signals.rx_dbm,
        "path_class": class_names(signals.kept["path_class"]),
        "margin_db": np.where(has_margin, margins.margin_db, np.nan),
    }
    others = ("fresnel_clearance", "distance_m", "azimuth_deg", "sigma_db", "in_range", "indoor")
    columns |= service_values(signals)
    columns |= {name: signals.kept[name] for name in others}
    if carried is not None:
        columns["carried"] = carried
    causes = find_causes(margins, carried, margins.in_sight)
    keys = np.array([None, None, *(cause.key for cause in list(Cause)[1:])], object)
    columns["cause"] = keys[causes.code]
    columns["interferer_id"] = np.append(network.site_ids, [None])[causes.interferer]
    columns["shortfall_db"] = causes.shortfall_db
    return pd.DataFrame(columns)


def _indoors(job: Job, network: Network, client: Receiver, x: Floats, y: Floats) -> pd.DataFrame:
    """Blank where the client would not be under a roof."""
    client = replace(client, height_ref="ground")
    quiet_notes = Notes(quiet=True)
    request = replace(job.request, los_clearance=None)
    loaded = [
        replace(site, activity=own.activity)
        for site, own in zip(job.sites, network.sites, strict=True)
    ]
    service, sites = request.resolve(loaded, client, fitted_rsrp_db(job.model), quiet_notes)
    indoor_network = replace(
        deploy(sites, network.area, job.model, client, quiet_notes), remember=False
    )
    judged = _service_at(indoor_network, service, x, y, np.full(len(x), client.height_m))
    job.notes.assume("indoor-client", height_m=client.height_m, gain_dbi=client.gain_dbi)
    kept = judged[[name for name in _INDOORS if name in judged]].astype({"served": "boolean"})
    return kept.where(judged.indoor).add_prefix("indoor_")


def _attach(table: gpd.GeoDataFrame, judged: pd.DataFrame) -> gpd.GeoDataFrame:
    """A GeoPackage and a spreadsheet's look-ups take `Served` and `served` for one name."""
    taken = {str(name).lower() for name in (*table, *judged)}
    names = {}
    for name in table:
        if str(name).lower() in judged:
            kept = f"input_{name}"
            while kept.lower() in taken:
                kept = f"input_{kept}"
            names[name] = kept
            taken.add(kept.lower())
    own = table.rename(columns=names).assign(**{str(k): v.array for k, v in judged.items()})
    return own[[*own.columns.drop("geometry"), "geometry"]]
