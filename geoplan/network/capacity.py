"""Whether each sector can carry the busy-hour traffic of its subscribers.

A sector's load is the share of the airtime that its subscribers need. It sets how much the sector
interferes, and so the others' rates and loads (Siomina and Yuan, "Analysis of cell load coupling
for LTE network planning and optimization", 2012).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.network.signals import Signals
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.service import Service
from geoplan.radio.sites import Site

_MOST_ROUNDS = 20
_SETTLED = 0.005
# Judgements: with no traffic, a site still sends its reference signals or its beacons.
_IDLE_CELLULAR = 0.1
_IDLE_OTHER = 0.02


class Traffic(NamedTuple):
    """At each receiver."""

    premises: Floats
    """Or users: those who could subscribe."""
    subscribers: Floats
    mbps: Floats

    @classmethod
    def of(cls, service: Service, premises: Floats, mbps: Floats | None = None) -> Self:
        """`mbps` is the demand of all the premises there, if a table gives it."""
        take_up = service.take_up or 1.0
        if mbps is None:
            mbps = premises * service.user_mbps
        return cls(premises, premises * take_up, mbps * take_up)


@dataclass(frozen=True)
class Capacity:
    traffic: Traffic
    server: Ints
    in_reach: Bools
    airtime: Floats
    """That of each receiver's traffic; 0 if it is not in reach, or gets no rate."""
    carried: Bools
    activity: Floats
    """Of each site: the share of the time that it was taken to send."""

    def by_site(self, values: Floats) -> Floats:
        """The sum over the receivers that each site has in reach."""
        rows = self.in_reach
        return np.bincount(self.server[rows], values[rows], len(self.activity)).astype(float)

    @property
    def load(self) -> Floats:
        return self.by_site(self.airtime)

    def loaded(self, sites: Sequence[Site]) -> list[Site]:
        """So that a map or a search meets the same interference."""
        return [
            replace(site, activity=float(activity), is_overloaded=bool(load > 1))
            for site, activity, load in zip(sites, self.activity, self.load, strict=True)
        ]

    def site_figures(self, sites: Sequence[Site]) -> list[dict[str, Any]]:
        """Empty for a site with no technology."""
        traffic = self.traffic
        in_reach = self.by_site(traffic.premises)
        subscribers = self.by_site(traffic.subscribers)
        demand_mbps = self.by_site(traffic.mbps * (self.airtime > 0))
        figures = []
        for k, (site, load) in enumerate(zip(sites, self.load.tolist(), strict=True)):
            own = {
                "in_reach": float(in_reach[k]),
                "subscribers": round(float(subscribers[k]), 2),
                "demand_mbps": float(demand_mbps[k]),
                "load": round(load, 4),
                "overloaded": load > 1,
                "capacity_mbps": None,
                "busy_hour_mbps": None,
            }
            if load:
                capacity_mbps = float(demand_mbps[k] / load)
                own["capacity_mbps"] = round(capacity_mbps, 4)
                own["busy_hour_mbps"] = round(_user_mbps(capacity_mbps, load, subscribers[k]), 4)
            figures.append(own if site.carrier else {})
        return figures

    def summary(self, of: str) -> dict[str, Any]:
        premises = self.traffic.premises
        return {
            "of": of,
            "total": float(premises.sum()),
            "in_reach": float(premises[self.in_reach].sum()),
            "carried": float(premises[self.carried].sum()),
            "overloaded": int(np.sum(self.load > 1)),
        }

    def note(self, sites: Sequence[Site], notes: Notes) -> None:
        notes.assume("capacity-basis", SLIGHT_DB)
        loads = zip(sites, self.load, strict=True)
        over = [f"{site.id} ({load:.0%})" for site, load in loads if load > 1]
        if over:
            notes.warn("overloaded", over=over)


def _user_mbps(capacity_mbps: float, load: float, subscribers: float) -> float:
    """What a download gets in the busy hour.

    Under processor sharing, that is the capacity that the others leave idle. It is never less than
    an even share among all the subscribers.
    """
    return float(max(capacity_mbps * (1 - load), capacity_mbps / max(subscribers, 1)))


def solve_capacity(signals: Signals, traffic: Traffic) -> Capacity:
    """From every site sending all the time, until the loads settle."""
    sites = signals.sites
    activity = np.full(len(sites), signals.service.load)
    # A load that the user states is kept.
    follows_load = np.array([bool(site.carrier) and signals.service.load == 1 for site in sites])
    idle = np.array([_idle_share(site) for site in sites])
    for turn in range(1, _MOST_ROUNDS + 1):
        capacity = _under(signals.with_activity(activity), traffic, activity)
        change = (np.clip(capacity.load, idle, 1) - activity) * follows_load
        if np.abs(change).max() < _SETTLED:
            break
        # Rates rise in steps, round which full changes could circle for ever.
        activity = activity + change * min(1, 3 / turn)
    return capacity


def _idle_share(site: Site) -> float:
    is_cellular = site.carrier is not None and site.carrier.subcarrier_khz is not None
    return _IDLE_CELLULAR if is_cellular else _IDLE_OTHER


def _under(signals: Signals, traffic: Traffic, activity: Floats) -> Capacity:
    server = signals.transmitter
    in_reach = signals.covered
    mbps = signals.downlink_mbps
    rows = np.flatnonzero(in_reach & (mbps > 0))
    airtime = np.zeros(len(server))
    airtime[rows] = traffic.mbps[rows] / mbps[rows]

    # A full sector keeps its fastest subscribers, since that lets it carry the most.
    carried = in_reach & np.isnan(mbps)  # with no technology there is no limit to test
    fastest_first = rows[np.lexsort((-signals.rx_dbm[rows], -mbps[rows]))]
    for k in np.unique(server[rows]):
        own = fastest_first[server[fastest_first] == k]
        carried[own] = np.cumsum(airtime[own]) <= 1 + 1e-9
    return Capacity(traffic, server, in_reach, airtime, carried, activity)
