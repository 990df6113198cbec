"""The stops of the smart design."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.survey.traced import spots_as_survey
from geoplan.errors import InputError
from geoplan.models.base import Model
from geoplan.network.engine import Network
from geoplan.notes import Notes
from geoplan.parallel import serial_algebra
from geoplan.radio.sites import Site
from geoplan.readers.logs.readings import Readings
from geoplan.readers.points import ANY_SITE, Points
from geoplan.routes import smart
from geoplan.routes.designs import SmartDesign
from geoplan.routes.layouts import grid_points
from geoplan.routes.ways import Ways, in_the_open
from geoplan.settings.routes import MOST_STOPS
from geoplan.settings.terms import term

_NEAREST_M = 10.0
_WIFI_FLOOR_DBM = -95.0
_FLOOR_DBM = -120.0


def along_streets(streets: Any, spacing_m: float) -> Floats:
    lines = in_the_open(streets)
    counts = np.ceil(shapely.length(lines) / spacing_m).astype(int)
    shares = np.concatenate([np.empty(0), *((np.arange(n) + 0.5) / n for n in counts)])
    return np.asarray(
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines.repeat(counts), shares, normalized=True)
        )
    )


def places(within: Any, streets: Any, ways: Ways | None, notes: Notes) -> Floats:
    """Where a surveyor could stand, when the user gives no candidates."""
    if ways:
        xy = along_streets(streets, 10.0)
        xy = xy[shapely.intersects_xy(within, *xy.T)]
        gap_m, node = ways.nearest(xy)
        xy = xy[ways.on_main[node] & (gap_m < 5)]
        if len(xy):
            return np.asarray(xy)
    notes.assume("stops-on-open-ground")
    return grid_points(
        within, np.sqrt(within.area / (2 * smart.MOST_CANDIDATES)), within.bounds[:2]
    )


def _floor_dbm(site: Site) -> float:
    wifi = 2400 <= site.frequency_mhz <= 2500 or 5150 <= site.frequency_mhz <= 7125
    return _WIFI_FLOOR_DBM if wifi else _FLOOR_DBM


def smart_stops(
    design: SmartDesign,
    network: Network,
    model: Model,
    xy: Floats,
    given: Points | None,
    earlier: Readings | None,
    budget: smart.Budget | None,
    notes: Notes,
) -> tuple[np.ndarray, Sequence[str]]:
    """The chosen rows of `xy`, and the site to measure at each."""
    sites = network.sites
    rows = smart.thinned(len(xy), 20 * smart.MOST_CANDIDATES)
    best = network.best_server(
        xy[rows, 0],
        xy[rows, 1],
        {"indoor": bool, "distance_m": float, "sigma_db": float},
        asked=np.full(len(rows), ANY_SITE) if given is None else given.site[rows],
    )
    floors = np.array(
        [_floor_dbm(site) if design.floor_dbm is None else design.floor_dbm for site in sites]
    )
    heard = best.rx_dbm >= floors[best.transmitter]
    outdoors = ~best.kept["indoor"] & (best.kept["distance_m"] >= _NEAREST_M)
    if given is not None:  # the user can stand there, so only a hopeless place is ruled out
        heard = best.rx_dbm + 2 * best.kept["sigma_db"] >= floors[best.transmitter]
        outdoors[:] = True
    usable = np.flatnonzero(heard & outdoors)
    if not len(usable):
        raise InputError(
            "No signal is expected at any candidate. Check the sites' power, or lower "
            f"{term('smart_floor')}."
        )
    if not heard.all():
        notes.assume("weak-candidates-skipped", candidates=np.sum(~heard), floor_dbm=floors.min())
    indoors = np.sum(heard & ~outdoors)
    if indoors:
        notes.assume("indoor-candidates-skipped", candidates=indoors)
    usable = usable[smart.thinned(len(usable), max(smart.MOST_CANDIDATES, design.stops or 0))]
    if (design.stops or 0) > len(usable):
        notes.warn("few-candidates", candidates=len(usable), stops=design.stops)

    devices = "" if given is None else given.columns.text("device")[rows[usable]]
    x, y = xy[rows[usable]].T
    spots = pd.DataFrame(
        {"x": x, "y": y, "site": best.transmitter[usable], "device": devices, "row": usable}
    )
    if earlier is not None:
        x, y = network.area.frame.to_xy(earlier.lon, earlier.lat)
        old = pd.DataFrame({"x": x, "y": y, "site": earlier.site, "device": "", "row": -1})
        old = old[~pd.concat([old.x // 10, old.y // 10, old.site], axis=1).duplicated()]
        spots = pd.concat(
            [spots.assign(device=""), old.iloc[smart.thinned(len(old), smart.MOST_EARLIER)]]
        )
    spots = spots.sort_values("site", kind="stable", ignore_index=True)
    survey = spots_as_survey(spots, sites, network.area, network.receiver)
    sigma_db = survey.evaluate(model)[1] if isinstance(model, FittedModel) else None
    with serial_algebra():
        chosen = smart.choose_stops(
            smart.prior_covariance(survey, sigma_db),
            spots[["x", "y"]].to_numpy(),
            np.flatnonzero(spots.row >= 0),
            np.flatnonzero(spots.row < 0),
            design.stops or MOST_STOPS,
            budget,
        )
    if not len(chosen):
        raise InputError(
            f"No stop fits in {design.minutes:g} minutes. Allow more time, or less for each stop."
        )
    return rows[spots.row.to_numpy()[chosen]], [sites[k].id for k in spots.site.to_numpy()[chosen]]
