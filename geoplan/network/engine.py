"""Sites mounted in a scene, each with its model, and running them over receivers."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from geoplan._types import Floats, Ints, Numbers, Progress
from geoplan.callers import term
from geoplan.errors import require_between
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mast, Paths
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import BATCH, Tracer
from geoplan.memory import BETWEEN_JOBS, Memory, release_freed
from geoplan.models.base import Model, Transmitter
from geoplan.models.obstruction import measure
from geoplan.models.selection import find_model
from geoplan.network.best_server import BestServer, Reception
from geoplan.network.pruning import RIVAL_MARGIN_M, Rivals
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.parallel import in_parallel
from geoplan.radio.budget import LinkBudget
from geoplan.radio.clients import Receiver
from geoplan.radio.mounting import mount
from geoplan.radio.service import Service
from geoplan.radio.sites import Site
from geoplan.readers.points import ANY_SITE, FARTHEST_M
from geoplan.readers.scenes.extent import Region, sites_xy

_TRACERS_BYTES = 200e6
PATH_BYTES = 75


class Collector(Protocol):
    """Takes the results of a sweep. Calls that run at the same time never share a row."""

    @property
    def wanted(self) -> Iterable[str]:
        """Fields of `Loss`, and measures of the paths."""

    @property
    def add(self) -> Callable[[Reception], None]: ...


@dataclass(frozen=True, eq=False)
class Network:
    area: Area
    transmitters: list[Transmitter]
    receiver: Receiver
    reach_m: float | None = None
    """If set, a site serves every receiver within this and none beyond, whatever its rivals."""
    remember: bool = True
    """Keep traced paths for a later job. A job too large to fit would only churn the memory."""
    given_rivals: Rivals | None = None
    """For a part of a larger network, so that it prunes as the whole does."""

    @property
    def sites(self) -> list[Site]:
        return [transmitter.site for transmitter in self.transmitters]

    @cached_property
    def _budgets(self) -> dict[Service, LinkBudget]:
        return {}

    def budget(self, service: Service) -> LinkBudget:
        if service not in self._budgets:
            self._budgets[service] = LinkBudget(self.sites, service, self.receiver)
        return self._budgets[service]

    def heights_m(self, x: Floats, y: Floats) -> Numbers:
        """Of the job's receiver above the ground."""
        on_roofs = self.receiver.height_ref == "roof"
        return self.receiver.height_m + (self.area.roof_height_at(x, y) if on_roofs else 0.0)

    @cached_property
    def masts(self) -> dict[Mast, list[int]]:
        """The transmitters on each mast. They share its geometry."""
        found: dict[Mast, list[int]] = {}
        for k, transmitter in enumerate(self.transmitters):
            found.setdefault(transmitter.mast, []).append(k)
        return found

    @cached_property
    def rivals(self) -> Rivals:
        if self.given_rivals:
            return self.given_rivals
        sites = [[self.transmitters[k].site for k in own] for own in self.masts.values()]
        rivals = Rivals.of(list(self.masts), sites)
        if self.reach_m is None:
            return rivals
        # Where the table puts each: a wall mount does not move its circle.
        stated = np.column_stack(sites_xy(self.area.frame, [own[0] for own in sites]))
        return replace(rivals, xy=stated, reach_m=self.reach_m)

    @cached_property
    def _mast_tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and a few masts have no need of it

        return KDTree(self.rivals.xy)

    @cached_property
    def _tracers(self) -> tuple[Memory, dict[Mast, tuple[float, threading.Lock]]]:
        return Memory(_TRACERS_BYTES), {mast: (0.0, threading.Lock()) for mast in self.masts}

    def forget_tracers(self) -> None:
        vars(self).pop("_tracers", None)
        release_freed()

    def tracer(self, mast: Mast, reach_m: float, spacing_m: float | None, paths: int) -> Tracer:
        """One that reaches that far, kept for the mast's next block of cells."""
        kept, state = self._tracers
        with state[mast][1]:
            reached_m, lock = state[mast]
            if reach_m > reached_m:
                # A raster's next block is probably a little farther out.
                reached_m = reach_m * (1.4 if spacing_m else 1.01) + 1
                state[mast] = reached_m, lock
            expected = int(3 * (reached_m / 1.4 / spacing_m) ** 2) if spacing_m else paths
            surroundings = self.transmitters[self.masts[mast][0]].surroundings
            make = partial(
                Tracer, self.area, surroundings, reach_m=reached_m, expected_paths=expected
            )
            return kept.recall((mast, reached_m), make, lambda tracer: tracer.nbytes)

    def nearest_mast(self, x: Floats, y: Floats) -> Ints:
        return np.asarray(self._mast_tree.query(np.column_stack([x, y]))[1])

    def _served(
        self, x: Floats, y: Floats, asked: Ints | None
    ) -> Iterator[tuple[Mast, Ints, float]]:
        """Each mast with any receivers: their rows, and the distance to the farthest."""
        masts = list(self.masts)
        found: Iterable[tuple[int, Ints]] = self.rivals.of_points(x, y)
        if asked is not None:
            free = np.flatnonzero(asked == ANY_SITE)
            rivals = dict(self.rivals.of_points(x[free], y[free])) if len(free) else {}
            named = (np.flatnonzero(np.isin(asked, own)) for own in self.masts.values())
            found = (
                (k, np.union1d(rows, free[rivals[k]]) if k in rivals else rows)
                for k, rows in enumerate(named)
            )
        for k, rows in found:
            if len(rows):
                squared_m2 = (x[rows] - masts[k].x) ** 2 + (y[rows] - masts[k].y) ** 2
                yield masts[k], rows, float(np.sqrt(squared_m2.max()))

    def sweep(
        self,
        x: Floats,
        y: Floats,
        collector: Collector,
        *,
        asked: Ints | None = None,
        adjust: Callable[[Ints, Paths], Paths] | None = None,
        heights_m: Numbers | None = None,
        spacing_m: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Pass every transmitter's results to `collector`.

        `asked` names one transmitter for each receiver, or `ANY_SITE` for all its rivals. `adjust`
        may amend the paths of some rows. `heights_m` are the receivers' own, above the ground.
        `spacing_m` says that the receivers are one block of a raster.
        """
        wanted = collector.wanted
        above_m = self.heights_m(x, y) if heights_m is None else heights_m

        def work(mast: Mast, tracer: Callable[[], Tracer], part: Ints) -> None:
            own_m = above_m[part] if isinstance(above_m, np.ndarray) else above_m
            paths = self._trace(mast, tracer, x[part], y[part], own_m)
            paths = adjust(part, paths) if adjust else paths
            for k in self.masts[mast]:
                if asked is None:
                    collector.add(self._receive(k, part, paths, wanted))
                elif (mine := (asked[part] == k) | (asked[part] == ANY_SITE)).any():
                    collector.add(self._receive(k, part[mine], paths.take(mine), wanted))

        for done, (mast, rows, reach_m) in enumerate(self._served(x, y, asked) if len(x) else ()):
            tracer = partial(self.tracer, mast, reach_m * 1.01, spacing_m, len(rows))
            parts = np.array_split(rows, -(-len(rows) // BATCH))
            for step, _ in enumerate(in_parallel(partial(work, mast, tracer), parts), 1):
                if progress:
                    progress(1000 * done + 1000 * step // len(parts), 1000 * len(self.masts))

    def _trace(
        self, mast: Mast, tracer: Callable[[], Tracer], x: Floats, y: Floats, height_m: Numbers
    ) -> Paths:
        if not (self.remember and BETWEEN_JOBS.budget_bytes):
            return tracer().trace(x, y, height_m)
        key = (
            self.area.digest,
            mast,
            hashlib.sha1(
                np.concatenate([x, y, np.atleast_1d(height_m)]).tobytes(), usedforsecurity=False
            ).digest(),
        )
        # Stored without its surroundings, which would keep the whole area alive.
        nowhere: Any = None
        paths = BETWEEN_JOBS.recall(
            key,
            lambda: replace(tracer().trace(x, y, height_m), surroundings=nowhere),
            lambda found: PATH_BYTES * len(found),
        )
        return replace(paths, surroundings=self.transmitters[self.masts[mast][0]].surroundings)

    def _receive(self, k: int, rows: Ints, geometry: Paths, wanted: Iterable[str]) -> Reception:
        transmitter = self.transmitters[k]
        paths = transmitter.view(geometry)
        loss = transmitter.evaluate(paths)
        values = {
            name: getattr(loss, name) if hasattr(loss, name) else measure(paths, name)
            for name in wanted
        }
        return Reception(k, rows, values | {"rx_dbm": loss.rx_dbm(transmitter.site, self.receiver)})

    def best_server(
        self, x: Floats, y: Floats, keep: Mapping[str, DTypeLike], **options: Any
    ) -> BestServer:
        """`options` are those of `sweep`."""
        best = BestServer(len(x), keep)
        self.sweep(x, y, best, **options)
        return best

    def paths(self, k: int, x: Floats, y: Floats, heights_m: Numbers | None = None) -> Paths:
        """From one transmitter."""
        mast = self.transmitters[k].mast
        reach_m = 1.01 * float(np.hypot(x - mast.x, y - mast.y).max())
        tracer = partial(self.tracer, mast, reach_m, None, len(x))
        above_m = self.heights_m(x, y) if heights_m is None else heights_m
        return self.transmitters[k].view(self._trace(mast, tracer, x, y, above_m))


def deploy(
    sites: Sequence[Site],
    area: Area,
    model: Model,
    receiver: Receiver,
    notes: Notes,
    model_notes: Notes | None = None,
) -> Network:
    """Mount the sites in the area, and apply the model to each."""
    above = "roof, or the ground where there is none" if receiver.height_ref == "roof" else "ground"
    notes.assume(
        f"The receiver is {receiver.height_m:g} m above the {above}, with {receiver.gain_dbi:g} "
        f"dBi of gain ({term('rx_height')}, {term('rx_gain')}).",
        SLIGHT_DB,
    )
    transmitters = []
    places: dict[Mast, MastSurroundings] = {}
    for site in sites:
        mast = mount(site, area, notes)
        surroundings = places.setdefault(mast, MastSurroundings(area, mast))
        own = find_model(site.model) if site.model else model
        transmitters.append(own.for_site(site, surroundings, receiver, model_notes or notes))
    return Network(area, transmitters, receiver)


def note_rivals(network: Network, notes: Notes) -> None:
    if network.rivals.prunes:
        notes.assume(
            f"Of the {len(network.masts):,} masts, each place is calculated with the "
            f"{network.rivals.quota} that would be strongest in free space, and the strongest of "
            f"the taller ones. Interference from the rest is left out; {term('reach')} counts "
            "every mast within a distance."
        )
    if network.rivals.are_spread:
        notes.assume(
            f"At each place, a mast is ignored if it is over {RIVAL_MARGIN_M / 1000:g} km farther "
            "away than the nearest mast.",
            SLIGHT_DB,
        )


def reach_in_grid(reach_m: float | None, scale: float) -> float | None:
    if reach_m is None:
        return None
    require_between("reach", reach_m, 1, FARTHEST_M, "m", "reach")
    return reach_m * scale + 0.02  # a cell on the rim of a circle of that radius is in reach


def region_for(region: Region, sites: Sequence[Site], model: Model) -> Region:
    """Widened if the model, or that of any site, looks beyond its paths."""
    models = (model, *(find_model(name) for name in {site.model for site in sites} if name))
    return region.with_neighbourhood(sites) if any(m.sees_neighbourhood for m in models) else region
