"""What one set of sites gains, loses and spends against another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.warp import reproject

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.network.coverage.mapping import Coverage
from geoplan.notes import Notes
from geoplan.radio.masts import masts_in_both, masts_of
from geoplan.readers.scenes.extent import sites_xy
from geoplan.readers.sites.table import as_sites, frame_for, load_sites
from geoplan.readers.tables.table import TableSource

NEVER = 1
KEPT = 2
GAINED = 3
LOST = 4
"""The codes of a difference. A cell outside the maps is 0."""
CHANGES = {
    GAINED: ("Gained", "#1b7fbd"),
    LOST: ("Lost", "#d95f02"),
    KEPT: ("Covered in both", "#c5dfc9"),
    NEVER: ("Covered in neither", "#c9c9ce"),
}
"""The label and the colour of each code."""
_MAPPED = 1
_COVERED = 2


@dataclass(frozen=True, eq=False)
class Scenario:
    """One set of sites, judged on the ground that it shares with the others."""

    name: str
    coverage: Coverage
    premises: gpd.GeoDataFrame | None = None
    costs: Floats | None = None
    """Of each site, as `load_costs` gives them."""

    @property
    def masts(self) -> dict[str, list[int]]:
        return masts_of(self.coverage.deployment.sites)

    @property
    def cost(self) -> float | None:
        """None if no site has one."""
        if self.costs is None or np.isnan(self.costs).all():
            return None
        return float(np.nansum(self.costs))

    @property
    def unpriced(self) -> list[str]:
        """The masts that have no cost on any row."""
        if self.costs is None:
            return list(self.masts)
        return [name for name, rows in self.masts.items() if np.isnan(self.costs[rows]).all()]


@dataclass(frozen=True, eq=False)
class Difference:
    base: Coverage
    """Of the first scenario."""
    change: Ints
    """A code of `CHANGES` for each of its cells."""
    figures: dict[str, dict[str, Any] | None]
    """For "km2", "premises" and "masts": "before", "after", "gained" and "lost". For "cost":
    "before", "after" and "spent". "premises" and "cost" are None unless both scenarios have them.
    """


def common_area(tables: Iterable[TableSource], radius_m: float) -> gpd.GeoDataFrame:
    """The circles round the sites of all these tables, as the `area` of scenarios with no target.

    On its own circles, a scenario would gain from dropping a mast whose circle is poorly covered.
    """
    quiet_notes = Notes(quiet=True)
    frames = (load_sites(table, quiet_notes, need_power=False) for table in tables)
    sites = [site for frame in frames for site in as_sites(frame, quiet_notes)]
    frame = frame_for(sites)
    x, y = sites_xy(frame, sites)
    radius = radius_m * frame.distortion(x.mean(), y.mean())[0]
    centres = shapely.points(np.unique(np.column_stack([x, y]), axis=0))
    circles = shapely.buffer(centres, radius, quad_segs=256)
    return gpd.GeoDataFrame(geometry=[shapely.union_all(circles)], crs=frame.crs)


def difference(before: Scenario, after: Scenario) -> Difference:
    """Both must be mapped on one area: their target, or else `common_area`."""
    first = before.coverage
    was = first.covered
    now = _on_grid_of(first, after.coverage)
    change = np.zeros(was.shape, np.uint8)
    change[first.target.wanted] = NEVER
    change[was & ~now] = LOST
    change[now & ~was] = GAINED
    change[was & now] = KEPT
    km2 = {key: round(n * first.target.cell_km2, 6) for key, n in _tally(was, now).items()}
    kept_masts = len(masts_in_both(first.deployment.sites, after.coverage.deployment.sites))
    masts = {
        "before": len(before.masts),
        "after": len(after.masts),
        "gained": len(after.masts) - kept_masts,
        "lost": len(before.masts) - kept_masts,
    }
    premises = None
    cost = None
    if before.premises is not None and after.premises is not None:
        both = pd.concat([_served(before.premises), _served(after.premises)], axis=1)
        served = both.eq(True).to_numpy(bool)  # premises that a scenario lacks are not served in it
        premises = _tally(served[:, 0], served[:, 1])
    if before.cost is not None and after.cost is not None:
        cost = {"before": before.cost, "after": after.cost, "spent": after.cost - before.cost}
    figures: Any = {"km2": km2, "premises": premises, "masts": masts, "cost": cost}
    return Difference(first, change, figures)


def _tally(was: Bools, now: Bools) -> dict[str, int]:
    each = {"before": was, "after": now, "gained": now & ~was, "lost": was & ~now}
    return {key: int(np.count_nonzero(chosen)) for key, chosen in each.items()}


def _served(premises: gpd.GeoDataFrame) -> pd.Series:
    """By place, and by turn among the rows at one place."""
    place = pd.Series(list(map(tuple, premises.bounds.to_numpy().round(7).tolist())))
    keys = pd.MultiIndex.from_arrays([place, place.groupby(place).cumcount()])
    return pd.Series(premises.served.to_numpy(bool), keys)


def _on_grid_of(first: Coverage, second: Coverage) -> Bools:
    """Sites near the edge of a UTM zone may put one area on two grids."""
    wanted = first.target.wanted
    state = np.zeros(second.covered.shape, np.uint8)
    state[second.target.wanted] = _MAPPED
    state[second.covered] = _COVERED
    if (first.crs, first.target.grid) != (second.crs, second.target.grid):
        moved = np.zeros(wanted.shape, np.uint8)
        reproject(
            state,
            moved,
            src_crs=second.crs,
            src_transform=second.transform,
            dst_crs=first.crs,
            dst_transform=first.transform,
        )
        state = moved

    unmapped_share = np.count_nonzero(wanted & (state == 0)) / np.count_nonzero(wanted)
    size_ratio = second.summary["area_km2"] / first.summary["area_km2"]
    slack = 0.001 if first.crs == second.crs else 0.05
    if unmapped_share > slack or abs(size_ratio - 1) > slack:
        raise InputError("The scenarios are mapped on different ground. Give both the same area.")
    return np.asarray((state == _COVERED) & wanted)
