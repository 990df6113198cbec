"""Sites mounted in a scene, each with its model, and running them over receivers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoplan._types import Floats, Ints, Progress
from geoplan.models.inputs import Loss, Model, Paths, SiteModel
from geoplan.notes import Notes
from geoplan.paths.tracer import BATCH, Tracer, in_parallel
from geoplan.radio import Receiver, Site
from geoplan.readers.points import ANY_SITE
from geoplan.scene.area import Area
from geoplan.scene.mounting import Mast, mount
from geoplan.scene.outlook import MastOutlook

# The masts that compete for a receiver. The rule does not mention a map's radius, so a raster
# cell and a point at its centre always have the same best server.
RIVAL_MASTS = 12
RIVAL_MARGIN_M = 2000.0


@dataclass(frozen=True)
class Station:
    site: Site
    outlook: MastOutlook
    model: SiteModel

    @property
    def mast(self) -> Mast:
        return self.outlook.mast

    def describe(self) -> dict[str, Any]:
        site, model = self.site, self.model
        return {
            "id": site.id,
            "lat": site.lat,
            "lon": site.lon,
            "height_m": round(self.mast.height_m, 2),
            "frequency_mhz": site.frequency_mhz,
            "eirp_dbm": round(site.eirp_dbm, 2),
            "azimuth_deg": site.azimuth_deg if site.sector and site.sector.is_directional else None,
            "model": model.name,
            "model_reason": model.reason,
            "model_range": model.valid_for,
        }


@dataclass(frozen=True)
class Batch:
    """One station's result at some of the receivers."""

    station: int
    rows: Ints
    paths: Paths
    loss: Loss
    rx_dbm: Floats


@dataclass(frozen=True)
class Network:
    area: Area
    stations: list[Station]
    receiver: Receiver

    def sweep(
        self,
        x: Floats,
        y: Floats,
        visit: Callable[[Batch], None],
        *,
        asked: Ints | None = None,
        adjust: Callable[[Ints, Paths], Paths] | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Pass every station's results to `visit`.

        `asked` names one station for each receiver, or `ANY_SITE` for all its rivals. `adjust`
        may amend the paths of some rows. Calls that run at the same time never share a row.
        """
        masts: dict[Mast, list[int]] = {}
        for k, station in enumerate(self.stations):
            masts.setdefault(station.mast, []).append(k)
        cutoff_m = _rival_cutoff(list(masts), x, y)
        for done, (mast, members) in enumerate(masts.items()):
            distance_m = np.sqrt((x - mast.x) ** 2 + (y - mast.y) ** 2)
            wanted = distance_m <= cutoff_m
            if asked is not None:
                wanted = np.where(asked == ANY_SITE, wanted, np.isin(asked, members))
            rows = np.flatnonzero(wanted)
            if not len(rows):
                continue
            outlook = self.stations[members[0]].outlook
            tracer = Tracer(
                outlook, reach_m=distance_m[rows].max() * 1.01, expected_paths=len(rows)
            )

            def work(part: Ints, tracer: Tracer = tracer, members: list[int] = members) -> None:
                paths = tracer.trace(x[part], y[part], self.receiver.height_m)
                paths = adjust(part, paths) if adjust else paths
                for k in members:
                    if asked is None:
                        visit(self.evaluate(k, part, paths))
                    else:
                        mine = (asked[part] == k) | (asked[part] == ANY_SITE)
                        visit(self.evaluate(k, part[mine], paths.take(mine)))

            parts = [rows[start : start + BATCH] for start in range(0, len(rows), BATCH)]
            for step, _ in enumerate(in_parallel(work, parts), 1):
                if progress:
                    progress(1000 * done + 1000 * step // len(parts), 1000 * len(masts))

    def evaluate(self, k: int, rows: Ints, geometry: Paths) -> Batch:
        station = self.stations[k]
        paths = geometry.at_frequency(station.site.frequency_mhz)
        loss = station.model.evaluate(paths)
        return Batch(k, rows, paths, loss, loss.rx_dbm(station.site, self.receiver))


def deploy(
    sites: Sequence[Site],
    area: Area,
    model: Model,
    receiver: Receiver,
    notes: Notes,
    model_notes: Notes | None = None,
) -> Network:
    notes.assume(
        f"The receiver is {receiver.height_m:g} m above the ground, with {receiver.gain_dbi:g} "
        "dBi of gain (--rx-height, --rx-gain)."
    )
    stations = []
    outlooks: dict[Mast, MastOutlook] = {}
    for site in sites:
        mast = mount(site, area, notes)
        outlook = outlooks.setdefault(mast, MastOutlook(area, mast))
        own = model.for_site(site, outlook, receiver, model_notes or notes)
        stations.append(Station(site, outlook, own))
    return Network(area, stations, receiver)


def _rival_cutoff(masts: list[Mast], x: Floats, y: Floats) -> Floats | float:
    """How far from each receiver a mast may be and still compete for it."""
    if len(masts) == 1:
        return np.inf
    from scipy.spatial import KDTree  # slow to import, and one mast has no need of it

    tree = KDTree([(mast.x, mast.y) for mast in masts])
    ranges_m = tree.query(np.column_stack([x, y]), k=[1, RIVAL_MASTS], workers=-1)[0]
    return np.asarray(np.minimum(ranges_m[:, 0] + RIVAL_MARGIN_M, ranges_m[:, 1]) + 1e-6)
