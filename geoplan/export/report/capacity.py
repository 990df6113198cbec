"""What the sectors can carry, for templates/capacity.html."""

from dataclasses import dataclass
from typing import Any

from geoplan.network.proposal import Proposal


@dataclass(frozen=True)
class Capacity:
    figures: dict[str, Any] | None
    """As a summary's "capacity". None for a network with sensors alone."""
    take_up: float | None
    user_mbps: float
    sectors: list[dict[str, Any]]
    gateways: list[dict[str, Any]]
    messages_per_hour: float


def capacity_of(proposal: Proposal) -> Capacity | None:
    """Of the roofs if the report leads with them, and else of the map's own receiver."""
    summary = proposal.with_loads
    sectors = [site for site in summary["sites"] if "load" in site]
    gateways = [site for site in summary["sites"] if "sensors" in site]
    if not (sectors or gateways):
        return None
    return Capacity(
        figures=summary["capacity"] if sectors else None,
        take_up=summary["take_up"],
        user_mbps=summary["user_mbps"],
        sectors=sectors,
        gateways=gateways,
        messages_per_hour=summary["messages_per_hour"],
    )
