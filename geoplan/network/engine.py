"""Sites mounted in a scene, each with its model, and running them over receivers."""

import hashlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan._types import Floats, Ints, Numbers, Progress
from geoplan.geometry.area import Area
from geoplan.geometry.paths import Mount, Paths, Surroundings
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import BATCH, Tracer
from geoplan.memory import BETWEEN_JOBS, Memory, release_freed
from geoplan.models.base import Model, Transmitter
from geoplan.models.obstruction import measure
from geoplan.models.selection import find_model
from geoplan.network.best_server import BestServer, Reception
from geoplan.network.pruning import OTHER_TOWN_MARGIN_M, Pruning
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.parallel import in_parallel, in_stages
from geoplan.radio.budget import LinkBudget
from geoplan.radio.clients import Receiver
from geoplan.radio.masts import masts_of
from geoplan.radio.mounting import mount_site
from geoplan.radio.service import Service
from geoplan.radio.sites import Site
from geoplan.readers.points import ANY_SITE
from geoplan.readers.scenes.extent import Region, sites_xy
from geoplan.settings.checks import check_range

_TRACERS_BYTES = 200e6
PATH_BYTES = 75
REACH_SLACK = 1.01
_RASTER_GROWTH = 1.4
"""A raster's next block is probably a little farther out, so its tracer reaches this much more."""


class Collector(Protocol):
    """Takes the results of a sweep. Calls that run at the same time never share a row."""

    @property
    def wanted(self) -> Iterable[str]:
        """Fields of `Loss`, and measures of the paths."""

    @property
    def add(self) -> Callable[[Reception], None]: ...


@dataclass
class _TracerReach:
    """How far one mount's tracer reaches. The lock keeps two threads from each making one."""

    reach_m: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass(frozen=True, eq=False)
class Network:
    area: Area
    transmitters: list[Transmitter]
    receiver: Receiver
    reach_m: float | None = None
    """If set, a site serves every receiver within this and none beyond, and no mast is pruned."""
    remember: bool = True
    """Keep traced paths for a later job. A job too large to fit would only churn the memory."""
    given_pruning: Pruning | None = None
    """For a part of a larger network, so that it prunes as the whole does."""

    @property
    def sites(self) -> list[Site]:
        return [transmitter.site for transmitter in self.transmitters]

    @property
    def site_ids(self) -> NDArray[Any]:
        return np.array([site.id for site in self.sites], object)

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
    def mounts(self) -> dict[Mount, list[int]]:
        """The transmitters on each mount. They share its geometry."""
        found: dict[Mount, list[int]] = {}
        for k, transmitter in enumerate(self.transmitters):
            found.setdefault(transmitter.mast, []).append(k)
        return found

    @cached_property
    def pruning(self) -> Pruning:
        if self.given_pruning:
            return self.given_pruning
        sites = [[self.transmitters[k].site for k in members] for members in self.mounts.values()]
        pruning = Pruning.of(list(self.mounts), sites)
        if self.reach_m is None:
            return pruning
        # Where the table puts each: a wall mount does not move its circle.
        first_sites = [on_mount[0] for on_mount in sites]
        stated_xy = np.column_stack(sites_xy(self.area.frame, first_sites))
        return replace(pruning, xy=stated_xy, reach_m=self.reach_m)

    @cached_property
    def _mount_tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and a few masts have no need of it

        return KDTree([(mount.x, mount.y) for mount in self.mounts])

    @cached_property
    def _tracers(self) -> tuple[Memory, dict[Mount, _TracerReach]]:
        return Memory(_TRACERS_BYTES), {mount: _TracerReach() for mount in self.mounts}

    def forget_tracers(self) -> None:
        vars(self).pop("_tracers", None)
        release_freed()

    def tracer(self, mount: Mount, reach_m: float, spacing_m: float | None, paths: int) -> Tracer:
        """One that reaches that far, kept for the mast's next block of cells."""
        memory, reach_of_mount = self._tracers
        held = reach_of_mount[mount]
        with held.lock:
            if reach_m > held.reach_m:
                held.reach_m = reach_m * (_RASTER_GROWTH if spacing_m else REACH_SLACK) + 1
            if spacing_m:  # about as many as a circle of that radius has cells
                paths = int(3 * (held.reach_m / _RASTER_GROWTH / spacing_m) ** 2)

            def make() -> Tracer:
                surroundings = self._surroundings_of(mount)
                return Tracer(self.area, surroundings, reach_m=held.reach_m, expected_paths=paths)

            return memory.recall((mount, held.reach_m), make, lambda tracer: tracer.nbytes)

    def _surroundings_of(self, mount: Mount) -> Surroundings:
        first = self.mounts[mount][0]
        return self.transmitters[first].surroundings

    def nearest_mount(self, x: Floats, y: Floats) -> Ints:
        return np.asarray(self._mount_tree.query(np.column_stack([x, y]))[1])

    def _receivers_by_mount(
        self, x: Floats, y: Floats, asked: Ints | None
    ) -> Iterator[tuple[int, Ints]]:
        """The number of each mount that has any receivers, and their rows."""
        if asked is None:
            yield from self.pruning.of_points(x, y)
            return
        free = np.flatnonzero(asked == ANY_SITE)
        unpruned = dict(self.pruning.of_points(x[free], y[free])) if len(free) else {}
        for number, members in enumerate(self.mounts.values()):
            rows = np.flatnonzero(np.isin(asked, members))
            if number in unpruned:
                rows = np.union1d(rows, free[unpruned[number]])
            if len(rows):
                yield number, rows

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

        `asked` names one transmitter for each receiver, or `ANY_SITE` for all that are not pruned.
        `adjust` may amend the paths of some rows. `heights_m` are the receivers' own, above the
        ground. `spacing_m` says that the receivers are one block of a raster.
        """
        if not len(x):
            return
        wanted = collector.wanted
        above_m = self.heights_m(x, y) if heights_m is None else heights_m

        def receive_batch(mount: Mount, tracer: Callable[[], Tracer], batch: Ints) -> None:
            height_m = above_m[batch] if isinstance(above_m, np.ndarray) else above_m
            paths = self._trace(mount, tracer, x[batch], y[batch], height_m)
            if adjust:
                paths = adjust(batch, paths)
            for k in self.mounts[mount]:
                if asked is None:
                    collector.add(self._receive(k, batch, paths, wanted))
                    continue
                may_serve = (asked[batch] == k) | (asked[batch] == ANY_SITE)
                if may_serve.any():
                    collector.add(self._receive(k, batch[may_serve], paths.take(may_serve), wanted))

        mounts = list(self.mounts)
        for done, (number, rows) in enumerate(self._receivers_by_mount(x, y, asked)):
            mount = mounts[number]
            squared_m2 = (x[rows] - mount.x) ** 2 + (y[rows] - mount.y) ** 2
            farthest_m = float(np.sqrt(squared_m2.max()))
            tracer = partial(self.tracer, mount, farthest_m * REACH_SLACK, spacing_m, len(rows))
            batches = np.array_split(rows, math.ceil(len(rows) / BATCH))
            finished = in_parallel(partial(receive_batch, mount, tracer), batches)
            for step, _ in enumerate(finished, 1):
                if progress:
                    progress(*in_stages(done, len(mounts), step, len(batches)))

    def _trace(
        self, mount: Mount, tracer: Callable[[], Tracer], x: Floats, y: Floats, height_m: Numbers
    ) -> Paths:
        if not (self.remember and BETWEEN_JOBS.budget_bytes):
            return tracer().trace(x, y, height_m)
        receivers = np.concatenate([x, y, np.atleast_1d(height_m)]).tobytes()
        key = (self.area.digest, mount, hashlib.sha1(receivers, usedforsecurity=False).digest())
        # Stored without its surroundings, which would keep the whole area alive.
        nowhere: Any = None
        paths = BETWEEN_JOBS.recall(
            key,
            lambda: replace(tracer().trace(x, y, height_m), surroundings=nowhere),
            lambda found: PATH_BYTES * len(found),
        )
        return replace(paths, surroundings=self._surroundings_of(mount))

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
        mount = self.transmitters[k].mast
        reach_m = REACH_SLACK * float(np.hypot(x - mount.x, y - mount.y).max())
        tracer = partial(self.tracer, mount, reach_m, None, len(x))
        above_m = self.heights_m(x, y) if heights_m is None else heights_m
        return self.transmitters[k].view(self._trace(mount, tracer, x, y, above_m))


def deploy(
    sites: Sequence[Site],
    area: Area,
    model: Model,
    receiver: Receiver,
    notes: Notes,
    model_notes: Notes | None = None,
) -> Network:
    """Mount the sites in the area, and apply the model to each."""
    code = "receiver-on-roofs" if receiver.height_ref == "roof" else "receiver"
    notes.assume(code, SLIGHT_DB, height_m=receiver.height_m, gain_dbi=receiver.gain_dbi)
    transmitters = []
    places: dict[Mount, MastSurroundings] = {}
    for site in sites:
        mount = mount_site(site, area, notes)
        surroundings = places.setdefault(mount, MastSurroundings(area, mount))
        own = find_model(site.model) if site.model else model
        transmitters.append(own.for_site(site, surroundings, receiver, model_notes or notes))
    return Network(area, transmitters, receiver)


def note_pruning(network: Network, notes: Notes) -> None:
    if network.pruning.prunes:
        notes.assume(
            "masts-pruned", masts=len(masts_of(network.sites)), quota=network.pruning.quota
        )
    if network.pruning.are_spread:
        notes.assume("far-masts-ignored", impact_db=SLIGHT_DB, margin_km=OTHER_TOWN_MARGIN_M / 1000)


def reach_in_grid(reach_m: float | None, scale: float) -> float | None:
    if reach_m is None:
        return None
    check_range("reach", reach_m)
    return reach_m * scale + 0.02  # a cell on the rim of a circle of that radius is in reach


def region_for(region: Region, sites: Sequence[Site], model: Model) -> Region:
    """Widened if the model, or that of any site, looks beyond its paths."""
    own_models = [find_model(name) for name in {site.model for site in sites} if name]
    if any(each.sees_neighbourhood for each in (model, *own_models)):
        return region.with_neighbourhood(sites)
    return region
