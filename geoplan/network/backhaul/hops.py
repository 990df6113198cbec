"""Point-to-point paths between masts, and the tree that they allow."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount, class_names
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import Tracer
from geoplan.models.multipath.straight import straight_path
from geoplan.models.physical import free_space_loss
from geoplan.radio.dishes import BackhaulRadio, air_loss_db_km

PREFERENCES = ("hops", "margin")


class Hops:
    """The links from one mast to some others, whose heights may be changed."""

    def __init__(self, area: Area, mast: Mount, others: list[Mount], radio: BackhaulRadio) -> None:
        self._radio = radio
        self._x = np.array([other.x for other in others])
        self._y = np.array([other.y for other in others])
        self._height_m = np.array([other.height_m for other in others])
        reach_m = 1.02 * float(np.hypot(self._x - mast.x, self._y - mast.y).max()) + 1
        self._tracer = Tracer(
            area, MastSurroundings(area, mast), reach_m=reach_m, expected_paths=10 * len(others)
        )

    def measure(self, raised_m: Floats | float = 0.0) -> dict[str, NDArray[Any]]:
        radio = self._radio
        traced = self._tracer.trace(self._x, self._y, self._height_m + raised_m)
        paths = traced.at_frequency(radio.frequency_mhz).on_curved_earth()
        loss_db = free_space_loss(paths.slant_m, radio.frequency_mhz)
        loss_db += straight_path(paths).total_db
        loss_db += air_loss_db_km(radio) * paths.slant_m / 1000
        rx_dbm = radio.power_dbm + 2 * radio.gain_dbi - loss_db
        margin_db = rx_dbm - radio.threshold_dbm
        clearance = paths.fresnel_clearance
        return {
            "usable": (margin_db >= radio.fade_margin_db) & (clearance >= radio.min_clearance),
            "distance_m": paths.distance_m,
            "azimuth_deg": paths.azimuth_deg % 360,
            "elevation_deg": paths.elevation_deg,
            "path_class": class_names(paths.path_class),
            "fresnel_clearance": clearance,
            "path_loss_db": loss_db,
            "rx_dbm": rx_dbm,
            "margin_db": margin_db,
        }

    def least_raise_m(self, most_m: Floats) -> Floats:
        """For links that are not usable: of each far end, to 0.1 m. NaN if `most_m` is too little.

        An aimed dish loses nothing by rising, so the heights can be bisected.
        """
        low_dm = np.zeros(len(most_m), int)
        high_dm = np.floor(10 * most_m + 1e-6).astype(int).clip(0)
        possible = self.measure(high_dm / 10)["usable"]
        while (possible & (high_dm - low_dm > 1)).any():
            middle_dm = (low_dm + high_dm + 1) // 2
            usable = self.measure(middle_dm / 10)["usable"]
            low_dm = np.where(usable, low_dm, middle_dm)
            high_dm = np.where(usable, middle_dm, high_dm)
        return np.where(possible, high_dm / 10, np.nan)


class Branch(NamedTuple):
    """How a mast reaches the fibre. The first two are -1 for a mast that has it."""

    parent: int
    link: int
    root: int
    hops: int
    weakest_db: float


def grow_tree(
    ends: Ints, margin_db: Floats, usable: Bools, roots: Iterable[int], prefer: str
) -> dict[int, Branch]:
    """The branch of every mast that the roots can reach, each after its parent's.

    "hops" gives each mast its fewest hops, and then the strongest weakest link. "margin" is Prim's
    spanning tree, which gives each mast the strongest weakest link of any route.
    """
    neighbours = defaultdict(list)
    for link in np.flatnonzero(usable).tolist():
        first, second = ends[link].tolist()
        neighbours[first].append((second, link))
        neighbours[second].append((first, link))
    tree: dict[int, Branch] = {}
    waiting: list[tuple[tuple[float, ...], int, Branch]] = [
        ((-np.inf,), root, Branch(-1, -1, root, 0, np.inf)) for root in sorted(roots)
    ]
    while waiting:
        _, mast, here = heapq.heappop(waiting)
        if mast in tree:
            continue
        tree[mast] = here
        for other, link in neighbours[mast]:
            if other not in tree:
                own_db = float(margin_db[link])
                branch = Branch(mast, link, here.root, here.hops + 1, min(here.weakest_db, own_db))
                rank = (branch.hops, -branch.weakest_db, -own_db)
                heapq.heappush(waiting, (rank if prefer == "hops" else rank[::-1], other, branch))
    return tree
