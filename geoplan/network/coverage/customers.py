"""Where a map's customers are, and what the network gives them."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from geoplan._types import Floats, Numbers
from geoplan.errors import InputError
from geoplan.network.capacity import Traffic
from geoplan.network.engine import Network
from geoplan.network.job import Job
from geoplan.network.points.serving import heights_of
from geoplan.network.signals import Signals
from geoplan.network.target import Target
from geoplan.network.traffic import Loads, work_out_loads
from geoplan.settings.terms import term

_MOST_SENSOR_PLACES = 10_000


class _Places(NamedTuple):
    of: str
    """It is demand, buildings or area."""
    x: Floats
    y: Floats
    weight: Floats
    mbps: Floats | None = None
    heights_m: Numbers | None = None


@dataclass(frozen=True)
class Customers:
    of: str
    weight: Floats
    signals: Signals
    """Under the loads."""
    loads: Loads


def study_customers(job: Job, network: Network, target: Target) -> Customers | None:
    """None for a map that was given no demand, no take-up and no sensors."""
    places = _places(job, network, target)
    if places is None:
        return None
    service = job.service
    signals = Signals(len(places.x), network.budget(service))
    network.sweep(places.x, places.y, signals, heights_m=places.heights_m)

    traffic = None
    if service.take_up or (places.of == "demand" and job.has_technology and not service.sensors):
        traffic = Traffic.of(service, places.weight, places.mbps)
        if places.of == "buildings":
            job.notes.assume(
                "buildings-subscribe", take_up=service.take_up, user_mbps=service.user_mbps
            )
        elif places.mbps is None:
            job.notes.assume("demand-as-users", user_mbps=service.user_mbps)
    loads = work_out_loads(signals, places.weight, traffic, job.notes)
    if loads.capacity:
        signals = signals.with_activity(loads.capacity.activity)
    return Customers(places.of, places.weight, signals, loads)


def _places(job: Job, network: Network, target: Target) -> _Places | None:
    demand = target.demand
    if demand is not None:
        x, y = job.frame.to_xy(demand.points.lon, demand.points.lat)
        heights_m = heights_of(demand.points, network, x, y, job.notes)
        return _Places("demand", x, y, demand.weight, demand.mbps, heights_m)
    if job.service.take_up:
        x, y = buildings_in(network, target.outline, "take_up")
        return _Places("buildings", x, y, np.ones(len(x)))
    if job.service.sensors:
        step = math.isqrt(int(target.wanted.sum()) // _MOST_SENSOR_PLACES) + 1
        rows, cols = np.nonzero(target.wanted[::step, ::step])
        x = target.grid.x[cols * step]
        y = target.grid.y[rows * step]
        return _Places("area", x, y, np.ones(len(x)))
    return None


def buildings_in(network: Network, outline: Any, needed_by: str) -> tuple[Floats, Floats]:
    """A point in each building whose centre is in the outline. `needed_by` is a setting's key."""
    built = network.area.buildings
    inside = shapely.intersects(outline, shapely.centroid(built.footprints))
    if built.outlines is not None or not inside.any():
        raise InputError(
            f"{term(needed_by)} needs footprints in the area. Give {term('buildings')} or "
            f"{term('osm')}, or give the addresses as {term('demand')}."
        )
    x, y = shapely.get_coordinates(shapely.point_on_surface(built.footprints[inside])).T
    return x, y
