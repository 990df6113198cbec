"""Tiles on a Dask cluster. A worker is sent its tile's part of the scene, and needs no files."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import shapely

from geoplan._version import __version__
from geoplan.errors import InputError, ServiceError
from geoplan.geometry.area import Area
from geoplan.geometry.surroundings import TOWN_RADIUS_M
from geoplan.models.base import Model
from geoplan.network.coverage.grid import Patch, Rasters, Window
from geoplan.network.coverage.layers import blank_rasters, layers_at
from geoplan.network.coverage.raster import RasterJob
from geoplan.network.engine import deploy
from geoplan.network.pruning import Pruning
from geoplan.notes import Notes, shorten
from geoplan.radio.clients import Receiver
from geoplan.radio.mounting import WALL_REACH_M
from geoplan.radio.service import Service
from geoplan.radio.sites import Site
from geoplan.readers.scenes.extent import neighbourhood_of
from geoplan.settings.terms import term

_PATIENCE_S = 60


@dataclass(frozen=True)
class Task:
    version: str
    area: Area
    sites: list[Site]
    numbers: list[int]
    """Each site's position among all of the job's."""
    model: Model
    receiver: Receiver
    pruning: Pruning
    service: Service
    patch: Patch

    def run(self) -> Rasters:
        if self.version != __version__:
            raise InputError(
                f"A worker has geoplan {__version__}, and this job {self.version}. "
                "Install one version on all."
            )
        network = deploy(self.sites, self.area, self.model, self.receiver, Notes(quiet=True))
        network = replace(network, remember=False, given_pruning=self.pruning)
        layers = blank_rasters(self.patch.wanted.shape, self.sites, self.service)
        self.patch.fill(layers, partial(layers_at, network, self.service, self.patch.spacing_m))
        in_whole_job = np.array([0, *np.add(self.numbers, 1)], np.uint16)
        for name in {"best_server", "interferer"} & layers.keys():
            layers[name] = in_whole_job[layers[name]]
        return layers


def task_for(job: RasterJob, window: Window) -> Task:
    network = job.network
    patch = job.patch[window]
    near = network.pruning.near(patch.x, patch.y)
    every = list(network.mounts)
    if not len(near):
        near = np.zeros(1, int)
    mounts = [every[k] for k in near]
    numbers = sorted(k for mount in mounts for k in network.mounts[mount])
    xy = np.array([(mount.x, mount.y) for mount in mounts])
    cells = shapely.box(patch.x[0], patch.y[-1], patch.x[-1], patch.y[0]).buffer(1)
    towns = shapely.multipoints(xy).buffer(TOWN_RADIUS_M + 3 * WALL_REACH_M)
    needed = [cells, towns]
    if any(network.transmitters[k].sees_neighbourhood for k in numbers):
        needed.append(shapely.box(*neighbourhood_of(xy, cells)))
    area = network.area.part(shapely.total_bounds(needed))
    sites = [network.transmitters[k].site for k in numbers]
    model: Any = job.model
    if hasattr(model, "residuals"):  # a fresh fit carries its whole survey
        model = replace(model, residuals=None, dropped=None, area=None)
    return Task(
        __version__,
        area,
        sites,
        numbers,
        model,
        network.receiver,
        network.pruning[near],
        job.service,
        patch,
    )


def on_cluster(
    job: RasterJob, tiles: list[Window], scheduler: str
) -> Iterator[tuple[Window, Rasters]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            f'{term("scheduler")} needs Dask. In the checkout, run: pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ServiceError(
            f"Cannot reach a Dask scheduler at {shorten(scheduler)} ({shorten(error)}). "
            "Check the address."
        ) from None
    with client, client.as_current(), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Sending large graph"
        )  # scattered data would die with its worker
        running: dict[Any, Window] = {}
        waiting = iter(tiles)
        try:
            while True:
                client.wait_for_workers(1, timeout=_PATIENCE_S)
                # Only a few at a time, so that neither end holds the whole scene twice.
                for window in islice(
                    waiting, max(2 * sum(client.nthreads().values()) - len(running), 0)
                ):
                    running[client.submit(Task.run, task_for(job, window), pure=False)] = window
                if not running:
                    return
                with suppress(TimeoutError):
                    distributed.wait(list(running), timeout=5, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    # It may be lost with its worker between finishing and being fetched.
                    with suppress(TimeoutError):
                        layers = future.result(timeout=_PATIENCE_S)
                        yield running.pop(future), layers
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise ServiceError(
                f"The Dask cluster failed ({shorten(error, 120)}). Run again to resume."
            ) from error
