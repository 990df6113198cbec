"""Serving a table of points: the step that `predict`, `link` and demand share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan._types import Floats, Ints, Numbers
from geoplan.network.best_server import Reception
from geoplan.network.coverage.layers import with_lora, with_rsrp, with_technology, with_turns
from geoplan.network.engine import Network
from geoplan.network.signals import Signals
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.service import Service
from geoplan.readers.points import ANY_SITE, Points


@dataclass(frozen=True)
class _Part:
    """One of the two halves of `Signals.add`."""

    wanted: Iterable[str]
    add: Callable[[Reception], None]


def heights_of(points: Points, network: Network, x: Floats, y: Floats, notes: Notes) -> Numbers:
    """Above the ground: each row's own, where the table gives them."""
    given = points.heights(network.receiver)
    if given is None:
        return network.heights_m(x, y)
    height_m, on_roof = given
    roof_m = network.area.roof_height_at(x[on_roof], y[on_roof])
    height_m[on_roof] += roof_m
    notes.assume("points-give-heights", impact_db=SLIGHT_DB)
    bare = int(np.sum(roof_m == 0))
    if bare:
        notes.warn("no-roof-under-points", rows=bare)
    return height_m


def serve_points(
    network: Network,
    service: Service,
    x: Floats,
    y: Floats,
    keep: Mapping[str, DTypeLike],
    asked: Ints,
    **options: Any,
) -> Signals:
    """From the site that each has `asked` for, or `ANY_SITE`. `options` are those of `sweep`.

    SINR and rates mean something only if some site has a technology.
    """
    signals = Signals(len(x), network.budget(service), {"sigma_db": float, **keep})
    wanted = list(signals.wanted)
    with_sinr = any(site.carrier for site in network.sites)
    if with_sinr and (asked == ANY_SITE).all():
        network.sweep(x, y, signals, **options)
        return signals
    network.sweep(x, y, _Part(wanted, signals.add_server), asked=asked, **options)
    if with_sinr and len(network.sites) > 1:
        every_site = Signals(len(x), signals.budget, {"sigma_db": float})

        def add_other(reception: Reception) -> None:
            signals.add_interferer(reception)
            every_site.add_server(reception)

        network.sweep(x, y, _Part(wanted, add_other), **options)
        signals.gateways = every_site.gateways
    return signals


def service_values(signals: Signals) -> dict[str, NDArray[Any]]:
    """Those that the sites' technology gives a meaning."""
    names = []
    if with_rsrp(signals.sites, signals.service):
        names.append("rsrp_dbm")
    if with_technology(signals.sites, signals.service):
        names += ["sinr_db", "downlink_mbps", "uplink_mbps", "uplink_limited"]
    if with_turns(signals.sites, signals.service):
        names.append("airtime_share")
    if with_lora(signals.sites, signals.service):
        names.append("gateways")
    return {name: getattr(signals, name) for name in names}
