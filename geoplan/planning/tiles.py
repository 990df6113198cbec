"""Large jobs in tiles: saved as they finish, so that a rerun resumes, and sent to Dask if asked."""

import hashlib
import logging
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geoplan._types import Progress
from geoplan.atomic import staged_file
from geoplan.calibration.model import FittedModel
from geoplan.calibration.model_file import has_name, model_text
from geoplan.models.inputs import Model
from geoplan.models.presets import Rule
from geoplan.planning.cells import LAYERS, Layers, blank_layers
from geoplan.planning.network import Network
from geoplan.planning.raster import BLOCK, Patch, Window, serve_cells, windows
from geoplan.planning.service import Service

TILE = 6 * BLOCK


@dataclass(frozen=True)
class Job:
    network: Network
    model: Model
    service: Service
    patch: Patch

    def fingerprint(self) -> str | None:
        """Of everything that a tile's values depend on; None if that includes a user's function."""
        model, network, patch = self.model, self.network, self.patch
        rule = model.base if isinstance(model, FittedModel) else model
        if rule is not None and not (isinstance(rule, Rule) and has_name(rule)):
            return None
        stations = [(station.site, station.mast) for station in network.stations]
        settings = (network.area.digest, stations, network.receiver, network.reach_m, self.service)
        whole = hashlib.sha256(repr(settings).encode())
        whole.update((model_text(model) if isinstance(model, FittedModel) else model.name).encode())
        for array in (patch.x, patch.y, np.packbits(patch.wanted)):
            whole.update(array.tobytes())
        for source in sorted(Path(__file__).parents[1].rglob("*.py")):
            whole.update(source.read_bytes())
        return whole.hexdigest()[:24]


class Store:
    """Finished tiles. Each file's name holds the job's fingerprint, so no other job can use it."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder, self._fingerprint = folder, fingerprint
        for stale in folder.glob("tile-*.npz"):
            if not stale.name.startswith(f"tile-{fingerprint}-"):
                stale.unlink()

    def _path(self, window: Window) -> Path:
        edges = "-".join(f"{side.start}-{side.stop}" for side in window)
        return self._folder / f"tile-{self._fingerprint}-{edges}.npz"

    def load(self, window: Window) -> Layers | None:
        try:
            with np.load(self._path(window)) as stored:
                return {name: stored[name] for name in LAYERS}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, window: Window, layers: Layers) -> None:
        with staged_file(self._path(window)) as scratch:
            np.savez(scratch, allow_pickle=False, **layers)


def run_job(
    job: Job, tile: int, folder: Path | None, scheduler: str | None, progress: Progress | None
) -> Layers:
    patch, log = job.patch, logging.getLogger("geoplan")
    out, total, finished = blank_layers(patch.wanted.shape), int(patch.wanted.sum()), 0

    def advance(cells: int) -> None:
        nonlocal finished
        finished += cells
        if progress:
            progress(finished, total)

    def paste(window: Window, layers: Layers) -> None:
        for name, values in layers.items():
            out[name][window] = values
        advance(int(patch.wanted[window].sum()))

    def here(todo: list[Window]) -> Iterator[tuple[Window, Layers]]:
        compute = serve_cells(job.network, job.service, patch.spacing_m)
        for window in todo:
            views = {name: values[window] for name, values in out.items()}
            patch[window].fill(views, compute, advance)
            yield window, views

    fingerprint = job.fingerprint() if folder else None
    store = Store(folder, fingerprint) if folder and fingerprint else None
    size = tile if store or scheduler else max(patch.wanted.shape)
    tiles, todo = [w for w in windows(patch.wanted.shape, size) if patch.wanted[w].any()], []
    for window in tiles:
        if store and (layers := store.load(window)):
            paste(window, layers)
        else:
            todo.append(window)
    if len(todo) < len(tiles):
        log.info("Resuming: %d of %d tiles are done already.", len(tiles) - len(todo), len(tiles))
    if scheduler:
        from geoplan.planning.cluster import on_cluster

    for window, layers in on_cluster(job, todo, scheduler) if scheduler else here(todo):
        if scheduler:
            paste(window, layers)
        if store:
            store.save(window, layers)
    return out


def discard_tiles(folder: Path) -> None:
    if folder.is_dir():
        shutil.rmtree(folder, ignore_errors=True)
