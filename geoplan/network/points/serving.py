"""Serving a table of points: the step that `predict`, `link` and demand share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan._types import Floats, Ints, Numbers
from geoplan.network.best_server import Reception
from geoplan.network.cells import Cells
from geoplan.network.coverage.layers import with_rsrp, with_technology
from geoplan.network.engine import Network
from geoplan.notes import SLIGHT_DB, Notes, count
from geoplan.radio.service import Service
from geoplan.readers.points import ANY_SITE, Points


@dataclass(frozen=True)
class _Part:
    """One of the two halves of `Cells.add`."""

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
    notes.assume(
        "A row's own rx_height_m and rx_height_ref overrule those of the receiver.", SLIGHT_DB
    )
    bare = int(np.sum(roof_m == 0))
    if bare:
        notes.warn(
            f"{count(bare, 'row')} with rx_height_ref roof had no roof, so the ground is used."
        )
    return height_m


def serve_points(
    network: Network,
    service: Service,
    x: Floats,
    y: Floats,
    keep: Mapping[str, DTypeLike],
    asked: Ints,
    **options: Any,
) -> Cells:
    """From the site that each has `asked` for, or `ANY_SITE`. `options` are those of `sweep`.

    SINR and rates mean something only if some site has a technology.
    """
    cells = Cells(len(x), network.budget(service), {"sigma_db": float, **keep})
    wanted = list(cells.wanted)
    with_sinr = any(site.carrier for site in network.sites)
    if with_sinr and (asked == ANY_SITE).all():
        network.sweep(x, y, cells, **options)
        return cells
    network.sweep(x, y, _Part(wanted, cells.add_server), asked=asked, **options)
    if with_sinr and len(network.sites) > 1:
        network.sweep(x, y, _Part(wanted, cells.add_interferer), **options)
    return cells


def service_values(cells: Cells) -> dict[str, NDArray[Any]]:
    """Those that the sites' technology gives a meaning."""
    names = ["rsrp_dbm"] * with_rsrp(cells.sites, cells.service)
    if with_technology(cells.sites, cells.service):
        names += ["sinr_db", "downlink_mbps", "uplink_mbps", "uplink_limited"]
    return {name: getattr(cells, name) for name in names}
