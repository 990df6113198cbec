"""Large jobs in tiles: saved as they finish, so that a rerun resumes, and sent to Dask if asked."""

import logging
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geoplan._types import FilePath, Progress
from geoplan.network.coverage import disk_rasters
from geoplan.network.coverage.cluster import on_cluster
from geoplan.network.coverage.grid import BLOCK, Rasters, Window, windows
from geoplan.network.coverage.layers import blank_rasters
from geoplan.network.coverage.raster import RasterJob
from geoplan.settings.checks import check_range
from geoplan.writing.atomic import staged_file

TILE = 6 * BLOCK
# Fewer paths than this take seconds, and are not worth saving in tiles.
_WORTH_RESUMING = 10_000_000


@dataclass(frozen=True)
class Tiling:
    """How a map is shared out; no value depends on it. The fields are as for `coverage`."""

    work_dir: FilePath | None = None
    tile_cells: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_range("tile_cells", self.tile_cells)

    def folder_for(self, paths: int) -> Path | None:
        worth_saving = self.tile_cells or self.scheduler or paths >= _WORTH_RESUMING
        return Path(self.work_dir) if self.work_dir is not None and worth_saving else None


class Store:
    """Finished tiles. Each file's name holds the job's fingerprint, so no other job can use it."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._folder = folder
        self._fingerprint = fingerprint
        for stale in folder.glob("tile-*.npz"):
            if not stale.name.startswith(f"tile-{fingerprint}-"):
                stale.unlink()

    def _path(self, window: Window) -> Path:
        edges = "-".join(f"{side.start}-{side.stop}" for side in window)
        return self._folder / f"tile-{self._fingerprint}-{edges}.npz"

    def load(self, window: Window) -> Rasters | None:
        try:
            with np.load(self._path(window)) as stored:
                return {name: stored[name] for name in stored.files}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, window: Window, layers: Rasters) -> None:
        with staged_file(self._path(window)) as scratch:
            np.savez(scratch, allow_pickle=False, **layers)


def fill_rasters(job: RasterJob, tiling: Tiling, progress: Progress | None) -> Rasters:
    patch = job.patch
    log = logging.getLogger("geoplan")
    scheduler = tiling.scheduler
    folder = tiling.folder_for(job.paths)
    shape = patch.wanted.shape

    def blank(shape: tuple[int, ...]) -> Rasters:
        return blank_rasters(shape, job.network.sites, job.service)

    spills = tiling.work_dir is not None and patch.wanted.size > disk_rasters.MOST_HELD_CELLS
    if spills:
        out = disk_rasters.on_disk(shape, blank(shape[1:]), Path(tiling.work_dir or ""))
    else:
        out = blank(shape)
    total = int(patch.wanted.sum())
    finished = 0

    def advance(cells: int) -> None:
        nonlocal finished
        finished += cells
        if progress:
            progress(finished, total)

    def paste(window: Window, layers: Rasters) -> None:
        for name, values in layers.items():
            out[name][window] = values
            disk_rasters.release_pages(out[name])

    def here(todo: list[Window]) -> Iterator[tuple[Window, Rasters]]:
        for window in todo:
            if spills:
                views = blank(patch.wanted[window].shape)
            else:
                views = {name: values[window] for name, values in out.items()}
            patch[window].fill(views, job.layers_at, advance)
            yield window, views

    fingerprint = job.fingerprint() if folder else None
    store = Store(folder, fingerprint) if folder and fingerprint else None
    size = max(shape)
    if store or scheduler or spills:
        size = tiling.tile_cells or TILE
    tiles = [window for window in windows(shape, size) if patch.wanted[window].any()]
    todo = []
    for window in tiles:
        saved = store.load(window) if store else None
        if saved:
            paste(window, saved)
            advance(int(patch.wanted[window].sum()))
        else:
            todo.append(window)
    if len(todo) < len(tiles):
        log.info("Resuming: %d of %d tiles are done already.", len(tiles) - len(todo), len(tiles))

    computed = on_cluster(job, todo, scheduler) if scheduler else here(todo)
    for window, layers in computed:
        if scheduler or spills:
            paste(window, layers)
        if scheduler:
            advance(int(patch.wanted[window].sum()))
        if store:
            store.save(window, layers)
    return out


def discard_tiles(folder: Path) -> None:
    if folder.is_dir():
        shutil.rmtree(folder, ignore_errors=True)
