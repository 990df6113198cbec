"""The table of a route: what to measure at each stop, and what to expect there."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.calibration.checks.diagnosis import ENOUGH_IN_CLASS
from geoplan.geometry.crs import GEOD
from geoplan.geometry.paths import CLASS_NAMES, TERRAIN
from geoplan.models.base import Model
from geoplan.network.best_server import BestServer
from geoplan.network.engine import Network, deploy
from geoplan.notes import Notes
from geoplan.notes.coded import note
from geoplan.radio.service import rsrp_gap_db
from geoplan.radio.sites import Site
from geoplan.readers.points import ANY_SITE
from geoplan.routes.designs import Design, PathDesign


def readings_wanted(
    stops: pd.DataFrame, design: Design, network: Network, model: Model
) -> pd.DataFrame:
    """A row for each stop and site, and for a path each band, height and repeat."""
    sites = network.sites
    by_id = {site.id: site for site in sites}
    if "origin" in stops:  # every sector and band on that mast
        mates = {s.id: [m.id for m in sites if m.mast_id == s.mast_id] for s in sites}
        rows = stops.assign(site_id=stops.origin.map(mates)).explode("site_id")
    elif "site_id" in stops:
        rows = stops
    else:
        best = _expected(network, stops, np.full(len(stops), ANY_SITE))
        rows = stops.assign(site_id=[sites[k].id for k in best.transmitter])

    parts = []
    for site_id, own in rows.groupby("site_id", sort=False):
        site = by_id[site_id]
        for variant in _variants(site, design):
            alone = deploy([variant], network.area, model, network.receiver, Notes(quiet=True))
            best = _expected(alone, own, np.zeros(len(own), int))
            setup = {"frequency_mhz": variant.frequency_mhz, "tx_height_m": variant.height_m}
            parts.append(
                own.assign(
                    **polar(site, own.lon, own.lat),
                    **(setup if isinstance(design, PathDesign) else {}),
                    expected_class=[CLASS_NAMES[code] for code in best.kept["path_class"]],
                    expected_dbm=best.rx_dbm.round(1),
                    **_as_rsrp(site, best.rx_dbm),
                )
            )
    table = pd.concat(parts)
    if isinstance(design, PathDesign):
        # One setup at a time, as it is walked.
        return pd.concat([table.assign(repeat=k + 1) for k in range(design.repeats)])
    return table.sort_values("stop", kind="stable")


def _as_rsrp(site: Site, rx_dbm: Floats) -> dict[str, Floats]:
    """What a phone shows for an LTE or NR site."""
    offset_db = rsrp_gap_db(site)
    rsrp_dbm = rx_dbm + site.rsrp_shift_db - offset_db
    return {"expected_rsrp_dbm": rsrp_dbm.round(1)} if offset_db else {}


def polar(
    site: Site, lon: Sequence[float], lat: Sequence[float], prefix: str = ""
) -> dict[str, np.ndarray]:
    ones = np.ones(len(lon))
    azimuth_deg, _, distance_m = GEOD.inv(
        site.lon * ones, site.lat * ones, np.array(lon), np.array(lat)
    )
    return {
        f"{prefix}azimuth_deg": azimuth_deg.round(3) % 360,
        f"{prefix}distance_m": distance_m.round(3),
    }


def _variants(site: Site, design: Design) -> list[Site]:
    if not isinstance(design, PathDesign):
        return [site]
    setups = product(design.bands_mhz or [site.frequency_mhz], design.heights_m or [site.height_m])
    return [
        replace(site, frequency_mhz=float(band), height_m=float(height)) for band, height in setups
    ]


def _expected(network: Network, stops: pd.DataFrame, asked: np.ndarray) -> BestServer:
    x = stops.x.to_numpy(float)
    y = stops.y.to_numpy(float)
    return network.best_server(x, y, {"path_class": int}, asked=asked)


def class_counts(table: pd.DataFrame, network: Network, notes: Notes) -> dict[str, int]:
    """Stops in each class, with a warning for a class that the scene has and the route lacks."""
    tally = table.drop_duplicates("stop").expected_class.value_counts()
    counts = {name: int(tally.get(name, 0)) for name in CLASS_NAMES.values()}
    plants = network.area.vegetation
    buildings = network.area.buildings
    possible = (
        True,
        len(buildings.footprints),
        len(plants.woods) + len(plants.tree_xy),
        counts[CLASS_NAMES[TERRAIN]],
    )
    thin = [
        note("stops-of-class", path_class=name, stops=n)
        for (name, n), can in zip(counts.items(), possible, strict=True)
        if can and n < ENOUGH_IN_CLASS
    ]
    if thin:
        notes.warn("classes-short-of-stops", enough_in_class=ENOUGH_IN_CLASS, thin=thin)
    return counts
