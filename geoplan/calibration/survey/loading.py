"""From a user's tables to a survey: averaging, censoring, and placing each reading."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.survey.drift import as_taken
from geoplan.calibration.survey.traced import Survey, spots_as_survey
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.paths import NO_DATA
from geoplan.models.catalogue import MULTIPATH
from geoplan.notes import Notes, listing
from geoplan.radio.carrier import LTE_10_MHZ_RSRP_DB
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site
from geoplan.readers.logs.readings import Readings, load_readings
from geoplan.readers.scenes.extent import region_of_paths
from geoplan.readers.scenes.scene import Scene, load_area, sources
from geoplan.readers.sites.table import as_sites, frame_for, load_sites
from geoplan.readers.tables.table import TableSource
from geoplan.settings.checks import check_range

_MOST_SETUPS = 100


def load_survey(
    sites: TableSource,
    measurements: TableSource,
    scene: Scene,
    receiver: Receiver,
    floor_dbm: float | None,
    unknown_power: bool,
    notes: Notes,
    method: str = "auto",
) -> Survey:
    radios = as_sites(load_sites(sites, notes, need_power=False), notes)
    for site in radios:
        site.note_antenna(notes)
    readings = load_readings(measurements, radios, notes, receiver=receiver)
    readings, radios = _by_setup(readings, radios, notes)
    frame = frame_for(radios)
    spot = _average(readings, *frame.to_xy(readings.lon, readings.lat), floor_dbm, notes)
    x = spot.x.to_numpy()
    y = spot.y.to_numpy()
    given = spot.given_class.to_numpy()
    measured = [radios[k] for k in spot.site.unique()]
    region = region_of_paths(frame, measured, x, y, pd.factorize(spot.site)[0])
    if sources(scene) or np.any(given == NO_DATA):
        area = load_area(scene, measured, region.with_neighbourhood(measured), notes)
    else:
        area = Area(frame, environment=scene.environment, clutter=scene.clutter)
    if np.any(given != NO_DATA):
        notes.assume("readings-give-path-class", readings=np.count_nonzero(given))
    if sources(scene) and (spot.unaimed & (given == NO_DATA)).any():
        notes.warn("direction-guessed")

    if "height_m" in spot:
        spot["height_m"] += spot.on_roof * area.roof_height_at(x, y)
    height_m = spot.height_m.to_numpy() if "height_m" in spot else receiver.height_m
    indoor = spot.indoor.to_numpy()
    placed = ~spot.unaimed.to_numpy()
    spot["x"], spot["y"], spot["indoor"] = as_taken(
        method, area, x, y, height_m, indoor, placed, notes
    )
    survey = spots_as_survey(spot, radios, area, receiver, notes)
    by_level = spot.rssi_dbm.notna().to_numpy()
    parts = [
        replace(
            p,
            power_known=(p.site.power_known and not unknown_power) or not by_level[p.rows].any(),
            rsrp_offset_db=_rsrp_offset_db(p.site, notes) if spot.rsrp[p.rows].any() else 0.0,
        )
        for p in survey.parts
    ]
    survey = replace(survey, parts=parts)
    loss_db = np.where(by_level, survey.budget_dbm - spot.rssi_dbm, spot.loss_db)
    without_antenna = ~by_level & ~_holds_pattern(survey, loss_db, ~by_level, notes)
    return replace(
        survey,
        name=readings.name,
        loss_db=loss_db + without_antenna * survey.pattern_db,
        without_antenna=without_antenna,
        censored=spot.censored.to_numpy() > 0.5,
        placed=placed,
        dropped=readings.dropped,
    )


def _holds_pattern(survey: Survey, loss_db: Floats, given: Bools, notes: Notes) -> Bools:
    """Where a given path loss is really EIRP less the level, and so follows the antenna's beam."""
    holds = np.zeros(len(survey), bool)
    for part in survey.parts:
        own = given[part.rows]
        sector = part.site.sector
        if not (sector and sector.is_directional) or own.sum() < 8:
            continue
        excess_db = (loss_db[part.rows] - MULTIPATH.loss_db(part.paths))[own]
        line = np.column_stack([np.ones(own.sum()), np.log10(part.paths.slant_m[own])])
        both = np.column_stack([excess_db, MULTIPATH.pattern_db(part.paths, sector)[0][own]])
        excess_db, beam_db = (both - line @ np.linalg.lstsq(line, both, rcond=None)[0]).T
        if beam_db.std() > 2 and np.std(excess_db - beam_db) < 0.85 * excess_db.std():
            holds[part.rows] = own
            notes.warn("path-loss-includes-pattern", site=part.site.id)
    return holds


def _rsrp_offset_db(site: Site, notes: Notes) -> float:
    if site.carrier is None:
        notes.assume("rsrp-taken-as-lte", lte_10_mhz_rsrp_db=LTE_10_MHZ_RSRP_DB)
        return LTE_10_MHZ_RSRP_DB
    offset_db = site.carrier.rsrp_offset_db
    if offset_db is None:
        raise InputError(
            f"The readings of site {site.id} are RSRP, which only LTE and NR have, but its "
            f"technology is {site.carrier.technology}. Correct that, or name the column rssi_dbm."
        )
    notes.assume(
        "rsrp-below-channel-power",
        offset_db=offset_db,
        bandwidth_mhz=site.carrier.bandwidth_mhz,
        technology=site.carrier.technology.upper(),
    )
    return offset_db


def _by_setup(readings: Readings, sites: list[Site], notes: Notes) -> tuple[Readings, list[Site]]:
    """Readings taken with a site at another band or height belong to a copy of it."""
    usual = np.array([(site.frequency_mhz, site.height_m) for site in sites])[readings.site]
    stated = np.column_stack([readings.frequency_mhz, readings.tx_height_m])
    differs = np.abs(stated / usual - 1) > 0.05
    if not differs.any():
        return readings, sites
    keys = np.column_stack([readings.site, np.where(differs, stated, usual)])
    setups, index = np.unique(keys, axis=0, return_inverse=True)
    if len(setups) > len(sites) + _MOST_SETUPS:
        raise InputError(
            f"{readings.name} gives {len(setups):,} pairs of frequency_mhz and tx_height_m; "
            f"the limit is {_MOST_SETUPS}. Remove those columns if they do not describe the "
            "transmitter."
        )
    copies = []
    for k, band_mhz, height_m in setups.tolist():
        site = sites[int(k)]
        same = (band_mhz, height_m) == (site.frequency_mhz, site.height_m)
        name = site.id if same else f"{site.id} at {band_mhz:g} MHz, {height_m:g} m"
        copies.append(replace(site, id=name, frequency_mhz=band_mhz, height_m=height_m))
    notes.assume("bands-fitted-apart", file=readings.name, combinations=len(copies))
    return replace(readings, site=index), copies


def _average(
    readings: Readings, x: Floats, y: Floats, floor_dbm: float | None, notes: Notes
) -> pd.DataFrame:
    names = ["site", "device", "given_class", "unaimed", "rsrp", "indoor"]
    rows = pd.DataFrame({name: getattr(readings, name) for name in (*names, "rssi_dbm", "loss_db")})
    rows = _censor(rows.assign(x=x, y=y), readings, floor_dbm, notes)
    if readings.rx_heights:
        rows["height_m"], rows["on_roof"] = readings.rx_heights
        names += ["height_m", "on_roof"]
    series = rows.groupby([*names, rows.rssi_dbm.isna()], sort=False).ngroup().to_numpy()
    grouped = rows.groupby(spots(x, y, series, readings.exact))
    means = grouped[["x", "y", "rssi_dbm", "loss_db", "censored"]].mean()
    spot = grouped[names].first().join(means).sort_values("site", kind="stable")
    if len(spot) < len(rows):
        notes.assume("readings-averaged", readings=len(rows), spots=len(spot))
    return spot.reset_index(drop=True)


def _censor(
    rows: pd.DataFrame, readings: Readings, floor_dbm: float | None, notes: Notes
) -> pd.DataFrame:
    """Mark the readings that only say "no stronger than this", and give them that level."""
    silent = readings.silent
    bounded = readings.silent & ~np.isnan(readings.rssi_dbm)
    level = np.where(silent, np.nan, readings.rssi_dbm)
    if floor_dbm is not None:
        check_range("floor", floor_dbm)
    if np.all(silent | (level <= (floor_dbm or -np.inf))):
        raise InputError(
            f"{readings.name} has no reading above the floor. Measure nearer the site."
        )
    if np.isnan(level).all() and floor_dbm is None:
        if silent.any():
            notes.assume("no-signal-stops")
        return rows.assign(loss_db=rows.loss_db.fillna(rows.loss_db.max()), censored=silent)

    floors = np.full(len(rows), floor_dbm or np.nan)
    clipped = np.full(len(rows), bool(floor_dbm))
    if floor_dbm is None:
        for own in rows.groupby(["device", "rsrp"]).indices.values():
            heard = level[own][~np.isnan(level[own])]
            floors[own] = heard.min() if len(heard) else np.nanmin(level)
            clipped[own] = len(heard) > 0 and _piles_up(heard)
    floors[bounded] = readings.rssi_dbm[bounded]
    censored = silent | (clipped & (level <= floors))
    if censored.any():
        shown = listing([f"{floor:g}" for floor in np.unique(floors[censored])])
        code = "readings-at-floor" if floor_dbm or bounded.any() else "readings-at-found-floor"
        notes.assume(code, readings=censored.sum(), shown=shown)
    return rows.assign(rssi_dbm=np.where(censored, floors, level), censored=censored)


def _piles_up(level_dbm: Floats) -> bool:
    """A natural tail thins out; a receiver's floor collects readings."""
    above = level_dbm[level_dbm > level_dbm.min()]
    at_floor = len(level_dbm) - len(above)
    return bool(len(above) and at_floor >= max(5, 2 * np.sum(above < above.min() + 0.99)))


SPOT_M = 2.0
# A phone at rest wanders by a few metres. A walker leaves such a circle in fewer fixes.
STANDSTILL_M = 8.0
STANDSTILL_FIXES = 20


def spots(x: Floats, y: Floats, series: Ints, exact: Bools) -> Ints:
    """A number for each reading, shared by those of one `series` at one spot.

    `exact` rows were placed with a tape, not by GPS, so only equal positions are merged.
    """
    x = x.copy()
    y = y.copy()
    by_gps = np.flatnonzero(~exact)
    for rows in pd.Series(by_gps).groupby(series[by_gps]).indices.values():
        track = by_gps[rows]
        for start, end in _standstills(x[track].tolist(), y[track].tolist()):
            still = track[start:end]
            x[still] = x[still].mean()
            y[still] = y[still].mean()
    size_m = np.where(exact, 0.001, SPOT_M)
    keys = pd.DataFrame({"s": series, "e": exact, "x": x // size_m, "y": y // size_m})
    return np.asarray(keys.groupby(list(keys), sort=False).ngroup())


def _standstills(x: list[float], y: list[float]) -> list[tuple[int, int]]:
    """Runs of fixes, in file order, that stay near their own centre."""
    found = []
    start = 0
    cx = x[0]
    cy = y[0]
    for k in range(1, len(x) + 1):
        if k < len(x) and math.hypot(x[k] - cx, y[k] - cy) <= STANDSTILL_M:
            cx += (x[k] - cx) / (k - start + 1)
            cy += (y[k] - cy) / (k - start + 1)
            continue
        if k - start >= STANDSTILL_FIXES and not _drifts(x[start:k], y[start:k]):
            found.append((start, k))
        if k < len(x):
            start = k
            cx = x[k]
            cy = y[k]
    return found


def _drifts(x: list[float], y: list[float]) -> bool:
    """A slow walk, or a fast logger, also lingers; but its two halves are in different places."""
    first, second = (part.mean(axis=0) for part in np.array_split(np.column_stack([x, y]), 2))
    return bool(np.hypot(*(first - second)) > 0.75 * STANDSTILL_M)
