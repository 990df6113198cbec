"""Which buildings or addresses are served: from the roof, with a mast, or indoors."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats, Ints, Progress
from geoplan.geometry.crs import unwrap
from geoplan.geometry.paths import class_names
from geoplan.network.engine import Network, deploy
from geoplan.network.job import Job, fitted_rsrp_db
from geoplan.network.margins import margins_at
from geoplan.network.points.serving import serve_points, service_values
from geoplan.network.premises.roofs import Roofs, RoofSearch, Spots
from geoplan.network.premises.rows import Rows
from geoplan.network.result_notes import note_points
from geoplan.notes import Notes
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
    parts: list[pd.DataFrame] = []

    def report_progress() -> None:
        """Also within a block, so that a caller can stop the job soon."""
        if progress:
            progress(sum(map(len, parts)), len(x))

    # In order from west to east, so that a block needs few of a long network's masts.
    west_to_east = np.argsort(x, kind="stable")
    for block in np.array_split(west_to_east, math.ceil(len(x) / _BLOCK)):
        parts.append(
            _on_roofs(network, service, rows, roofs, (x, y), block, max_mast_m, report_progress)
        )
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
    result = _attach(rows.table, pd.concat([judged, inside], axis=1))
    result.attrs = service.as_summary() | notes.as_dict()
    result.attrs.update(
        max_mast_m=max_mast_m,
        generated_scene=network.area.generated,
        sites=[
            each.describe() | {"threshold_dbm": service.threshold_of(each.site)}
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
    report_progress: Callable[[], None],
) -> pd.DataFrame:
    def margin_db(x: Floats, y: Floats, heights_m: Floats) -> Floats:
        report_progress()
        return margins_at(network, service, x, y, heights_m).margin_db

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
    judged = _service_at(network, service, best.x, best.y, best.base_m + above_m)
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
) -> pd.DataFrame:
    margins = margins_at(network, service, x, y, heights_m)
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
    return pd.DataFrame(columns | service_values(signals) | {k: signals.kept[k] for k in others})


def _indoors(job: Job, network: Network, client: Receiver, x: Floats, y: Floats) -> pd.DataFrame:
    """Blank where the client would not be under a roof."""
    client = replace(client, height_ref="ground")
    quiet_notes = Notes(quiet=True)
    request = replace(job.request, los_clearance=None)
    service, sites = request.resolve(job.sites, client, fitted_rsrp_db(job.model), quiet_notes)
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
