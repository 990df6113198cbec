"""Edits of a whole mast: all the rows that stand on it."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import lru_cache
from itertools import count, cycle
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplan.app.draft import Row
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.crs import unwrap
from geoplan.radio.masts import SiteRow, name_masts
from geoplan.readers.sites.costs_and_fibre import load_costs
from geoplan.readers.sites.table import FIBRE
from geoplan.readers.tables.fields import COST, Field, match

NEARBY_M = 50.0
_POLE_M = 3.0
_FROM_EDGE_M = 1.0
_WIFI_CHANNELS = {(2400, 2484): ("1", "6", "11"), (5735, 5835): ("149", "157", "165")}
_NOT_COPIED = ("pci", "mast_id")
_NO = ("", "no", "n", "false", "f", "0", "0.0", "falso", "none", "na", "-")

AreaAt = Callable[[float, float], Area]


def masts_by_name(sites: list[Row]) -> dict[str, list[Row]]:
    rows = [SiteRow(row["id"], row["lat"], row["lon"], row.get("mast_id", "")) for row in sites]
    masts: dict[str, list[Row]] = {}
    for row, name in zip(sites, name_masts(rows), strict=True):
        masts.setdefault(name, []).append(row)
    return masts


def masts_of(sites: list[Row]) -> list[list[Row]]:
    return list(masts_by_name(sites).values())


def mast_with(row: Row, sites: list[Row]) -> list[Row]:
    return next(mast for mast in masts_of(sites) if row in mast)


def name_of(mast: list[Row]) -> str:
    return next(iter(masts_by_name(mast)))


def moved_with(row: Row, was: Row, now: Row) -> Row:
    """A row of a mast on which another row has moved. Its sectors keep their spacing."""
    position = {}
    for axis in ("lat", "lon"):
        offset_deg = row[axis] - was[axis]
        if now[axis] != was[axis]:
            position[axis] = round(now[axis] + offset_deg, 7) if offset_deg else now[axis]
    return row | position


def column(sites: list[Row], field: Field) -> str:
    """The user's own header for the cost or the fibre, if the table has one."""
    return next((key for row in sites for key in row if match(key, field)), field.name)


@lru_cache(maxsize=4)
def _costs(header: str, cells: tuple[Any, ...]) -> list[float]:
    """As the report reads them. If one is unreadable, the report says which."""
    with suppress(InputError):
        if any(cell is not None for cell in cells):
            table = pd.DataFrame({"id": range(len(cells)), header: cells}, dtype=object)
            return list(load_costs(table).tolist())
    return [np.nan] * len(cells)


def described(sites: list[Row]) -> list[dict[str, Any]]:
    fibre = column(sites, FIBRE)
    cost = column(sites, COST)

    cells = tuple(row.get(cost) for row in sites)
    costs = dict(zip((row["id"] for row in sites), _costs(cost, cells), strict=True))

    def total(mast: list[Row]) -> float | None:
        stated = [costs[row["id"]] for row in mast if np.isfinite(costs[row["id"]])]
        return sum(stated) if stated else None

    return [
        {
            "name": name,
            "ids": [row["id"] for row in mast],
            "fibre": any(str(row.get(fibre) or "").strip().lower() not in _NO for row in mast),
            "cost": total(mast),
        }
        for name, mast in masts_by_name(sites).items()
    ]


def named(mast: list[Row], name: str) -> list[Row]:
    ids = [f"{name}-{n}" for n in range(1, len(mast) + 1)] if len(mast) > 1 else [name]
    rows = [row | {"id": own} for row, own in zip(mast, ids, strict=True)]
    if any(row.get("mast_id") for row in mast):
        rows = [row | {"mast_id": name} for row in rows]
    return rows


def free_name(sites: list[Row]) -> str:
    taken = {re.sub(r"-\d+$", "", row["id"]) for row in sites}
    return next(f"M{n}" for n in count(len(masts_of(sites)) + 1) if f"M{n}" not in taken)


def free_id(wanted: str, taken: Collection[str]) -> str:
    names = (wanted if n == 1 else f"{wanted}-{n}" for n in count(1))
    return next(name for name in names if name not in taken)


def joined(sites: list[Row], more: list[Row]) -> list[Row]:
    """A new row whose id is taken is numbered."""
    rows = list(sites)
    for row in more:
        rows.append(row | {"id": free_id(row["id"], {old["id"] for old in rows})})
    return rows


def from_preset(preset: Row, name: str, sectors: int) -> list[Row]:
    radio = {"height_m": 10, **preset, "equipment": name}
    if radio.get("antenna", "omni") in ("omni", "isotropic"):
        if sectors == 1:
            return [radio]
        radio |= {"antenna": "sector", "beamwidth_deg": min(360 // sectors, 120)}
    rows = [radio | {"azimuth_deg": round(360 * k / sectors)} for k in range(sectors)]
    # Wi-Fi sectors on one channel would silence each other. LTE's are meant to share one.
    is_plain = radio.get("bandwidth_mhz", 20) <= 20 and "channel" not in radio
    if is_plain and sectors > 1:
        for (low, high), channels in _WIFI_CHANNELS.items():
            if radio.get("technology") == "wifi" and low <= radio.get("frequency_mhz", 0) <= high:
                return [row | {"channel": own} for row, own in zip(rows, cycle(channels))]
    return rows


def copied(mast: list[Row], sites: list[Row]) -> list[Row]:
    """Its radios and cost, but not what belongs to its place."""
    fibre = column(sites, FIBRE)
    return [{k: v for k, v in row.items() if k not in (*_NOT_COPIED, fibre)} for row in mast]


def with_sector(mast: list[Row], sites: list[Row]) -> list[Row]:
    """One more, in the middle of the widest gap."""
    aims = np.sort([row.get("azimuth_deg", 0) % 360 for row in mast])
    gaps = np.diff(aims, append=aims[0] + 360)
    new = copied(mast[-1:], sites)[0]
    new.pop(column(sites, COST), None)
    if mast[-1].get("mast_id"):
        new["mast_id"] = mast[-1]["mast_id"]
    if new.get("antenna", "sector") in ("omni", "isotropic"):
        new["antenna"] = "sector"
    aim = round(float(aims[gaps.argmax()] + gaps.max() / 2)) % 360
    taken = {row["id"] for row in sites} | {name_of(mast), f"{name_of(mast)}-1"}
    return [*mast, new | {"id": free_id(name_of(mast), taken), "azimuth_deg": aim}]


def snapped(mast: list[Row], to: str, area_at: AreaAt) -> list[Row]:
    """On the nearest roof, or on the highest roof or ground near by."""
    area = area_at(mast[0]["lat"], mast[0]["lon"])
    here = shapely.Point(*area.frame.to_xy(mast[0]["lon"], mast[0]["lat"]))
    near = np.sort(area.building_index.query(here, "dwithin", NEARBY_M))
    roofs = area.buildings.footprints[near]
    inner = shapely.buffer(roofs, -_FROM_EDGE_M)
    inner = np.where(shapely.is_empty(inner), shapely.point_on_surface(roofs), inner)
    xy = shapely.get_coordinates(shapely.shortest_line(inner, here))[::2]
    if to == "highest":
        steps = np.arange(-NEARBY_M, NEARBY_M + 1, 2.0)
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        xy = np.r_[xy, offsets[np.hypot(*offsets.T) <= NEARBY_M] + (here.x, here.y)]
    elif not len(near):
        raise InputError(
            f"There is no roof within {NEARBY_M:g} m of {name_of(mast)}. Move it, or give its "
            "height above the ground."
        )
    roof_m = area.roof_height_at(*xy.T)
    away_m = np.hypot(*(xy - (here.x, here.y)).T)
    top_m = (area.terrain.at(*xy.T) + roof_m).round(1) * (to == "highest")
    is_edge = (np.arange(len(xy)) >= len(near)) & (roof_m > 0)  # rounding could take it off
    best = np.lexsort((away_m, -top_m, is_edge))[0]
    lon, lat = area.frame.to_lonlat(*xy[best])
    place = {"lat": round(float(lat), 7), "lon": round(float(unwrap(lon, 0)), 7)}

    def height(row: Row) -> Row:
        """A pole keeps its length. A mast that moves onto a roof keeps its antenna as high."""
        was = row.get("height_ref", "ground")
        if was == "sea":
            return {}
        if best >= len(near):
            return {"height_ref": "ground"}
        pole_m = max(round(row["height_m"] - float(roof_m[best]), 1), _POLE_M)
        return {"height_ref": "roof", "height_m": row["height_m"] if was == "roof" else pole_m}

    return [row | place | height(row) for row in mast]


def on_its_roof(mast: list[Row], area_at: AreaAt) -> list[Row]:
    """A new roof mast that has just missed a roof goes onto it."""
    first = mast[0]
    if first.get("height_ref") != "roof":
        return mast
    try:
        area = area_at(first["lat"], first["lon"])
        here = shapely.Point(*area.frame.to_xy(first["lon"], first["lat"]))
        is_on = len(area.building_index.query(here, "intersects"))
        return mast if is_on else snapped(mast, "roof", area_at)
    except InputError:  # the map marks it
        return mast
