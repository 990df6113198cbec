"""The traffic of a job's customers, and the network as it runs under that traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from geoplan._types import Floats
from geoplan.network.capacity import Capacity, Traffic, solve_capacity
from geoplan.network.engine import Network
from geoplan.network.sensors import gateway_figures
from geoplan.network.signals import Signals
from geoplan.notes import Notes
from geoplan.radio.sites import Site


@dataclass(frozen=True)
class Loads:
    capacity: Capacity | None
    by_site: list[dict[str, Any]]
    """The figures that a summary adds to each site."""

    def applied_to(self, network: Network) -> Network:
        if self.capacity is None:
            return network
        sites = self.capacity.loaded(network.sites)
        transmitters = [
            replace(transmitter, site=site)
            for transmitter, site in zip(network.transmitters, sites, strict=True)
        ]
        return replace(network, transmitters=transmitters)

    def summary(self, of: str) -> dict[str, Any] | None:
        return self.capacity.summary(of) if self.capacity else None


def no_loads(sites: Sequence[Site]) -> Loads:
    return Loads(None, [{} for _ in sites])


def work_out_loads(
    signals: Signals, weight: Floats, traffic: Traffic | None, notes: Notes
) -> Loads:
    """`weight` spreads the service's sensors, if it has any, over the receivers."""
    by_site: list[dict[str, Any]] = [{} for _ in signals.sites]
    capacity = None
    if traffic is not None:
        capacity = solve_capacity(signals, traffic)
        capacity.note(signals.sites, notes)
        by_site = capacity.site_figures(signals.sites)
    if signals.service.sensors:
        of_gateways = gateway_figures(signals, weight, notes)
        by_site = [gateway or other for gateway, other in zip(of_gateways, by_site, strict=True)]
    return Loads(capacity, by_site)


def traffic_by_site(summary: Mapping[Any, Any]) -> dict[str, float]:
    """As `backhaul` takes it, from the summary of a map or of premises."""
    return {site["id"]: site["demand_mbps"] for site in summary["sites"] if "demand_mbps" in site}
