"""Rasters too large to hold: arrays mapped from scratch files, and read a strip at a time."""

import mmap
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.errors import InputError
from geoplan.network.coverage.grid import Rasters

MOST_HELD_CELLS = 12_000_000
"""A larger map goes to disk, if the job has a folder to work in."""
_STRIP_CELLS = 2_000_000


def on_disk(shape: tuple[int, ...], row: Rasters, folder: Path) -> Rasters:
    """Rasters of `shape`, filled with copies of a `row` of each. Their files go when they do."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return {name: _mapped(shape, values, folder) for name, values in row.items()}
    except OSError as error:
        gb = shape[0] * sum(values.nbytes for values in row.values()) / 1e9
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. This map needs about "
            f"{2.5 * gb:.1f} GB there while it runs. Free some space, or choose another output."
        ) from error


def _mapped(shape: tuple[int, ...], row: NDArray[Any], folder: Path) -> NDArray[Any]:
    with tempfile.TemporaryFile(dir=folder) as file:
        # Written out in full: a full disk under a sparse mapping would kill the process.
        for _ in range(shape[0]):
            file.write(row.data)
        file.flush()
        return np.ndarray(shape, row.dtype, mmap.mmap(file.fileno(), 0))


def is_on_disk(values: NDArray[Any]) -> bool:
    return isinstance(values.base, mmap.mmap)


def release_pages(*rasters: NDArray[Any]) -> None:
    """Give back the memory of what was read or written. No value changes."""
    for values in rasters:
        if isinstance(values.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            values.base.madvise(mmap.MADV_DONTNEED)


def strips(*rasters: NDArray[Any], multiple: int = 1) -> Iterator[slice]:
    """Runs of rows, each a `multiple` high. The rasters are let go of after each."""
    rows, cols = rasters[0].shape
    height = max(_STRIP_CELLS // cols // multiple, 1) * multiple
    for top in range(0, rows, height):
        yield slice(top, min(top + height, rows))
        release_pages(*rasters)


def thinned(values: NDArray[Any], step: int) -> NDArray[Any]:
    """One cell in `step`, each way: the nearest to the middle of each square."""
    middle = slice(step // 2, None, step)
    return np.vstack(
        [values[rows][middle, middle].copy() for rows in strips(values, multiple=step)]
    )
