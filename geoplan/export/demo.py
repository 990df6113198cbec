"""The examples that ship with the package."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoplan._types import FilePath, Progress
from geoplan.errors import InputError
from geoplan.export.coverage.bundle import FORMATS, sure_files, write_coverage
from geoplan.network.api import coverage
from geoplan.network.coverage.mapping import Coverage
from geoplan.notes import shorten
from geoplan.readers.scenes.scene import Scene
from geoplan.writing.atomic import require_replaceable, staged_folder

DEMOS = ("quito", "cuenca")
_PACKAGE = Path(__file__).parents[1]


def example_files(name: str) -> dict[str, Path]:
    if name not in DEMOS:
        raise InputError(f"There is no demo named {shorten(name)!r}. Use {' or '.join(DEMOS)}.")
    # A wheel carries the examples inside the package; a checkout has them beside it.
    root = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent
    files = {path.name: path for path in (root / "sites" / name).iterdir()}
    return files | {"dem.tif": root / "dem" / f"{name}.tif"}


@contextmanager
def staged_example(name: str, folder: Path) -> Iterator[Path]:
    """A scratch folder with an example's inputs, which never replace a file that differs."""
    files = example_files(name)
    for file, source in files.items():
        if (folder / file).is_file() and (folder / file).read_bytes() not in _as_shipped(source):
            raise InputError(
                f"{folder / file} exists and differs from the {name} demo's file. "
                "Choose another folder with -o, so that it is not lost."
            )
    with staged_folder(folder, for_user=files) as scratch:
        for file, source in files.items():
            (scratch / file).write_bytes(source.read_bytes())
        yield scratch


def demo(
    name: str = "quito", folder: FilePath = "demo", *, progress: Progress | None = None
) -> Coverage:
    """Copy an example's inputs into a folder, and write its coverage beside them.

    Parameters
    ----------
    name : {"quito", "cuenca"}, default "quito"
        The example.
    folder : str or path-like, default "demo"
        Where to write. An input there that differs from the example's is never replaced.
    progress : callable, optional
        Called with the number of cells done, and the number in all.

    Returns
    -------
    Coverage
        The map that was written.
    """
    require_replaceable(Path(folder), sure_files(set(FORMATS)))
    with staged_example(name, Path(folder)) as scratch:
        return _map_example(scratch, progress)


def _map_example(folder: Path, progress: Progress | None) -> Coverage:
    settings = tomllib.loads((folder / "geoplan.toml").read_text("utf-8"))
    layers = {key: folder / settings[key] for key in ("buildings", "trees", "streets", "dem")}
    options = settings["coverage"]
    result = coverage(
        folder / settings["sites"],
        Scene(**layers),
        model=settings["model"],
        radius_m=options["radius"],
        resolution_m=options["resolution"],
        threshold_dbm=settings["threshold"],
        rx_height_m=settings["rx-height"],
        rx_gain_dbi=settings["rx-gain"],
        progress=progress,
    )
    write_coverage(result, folder, measurements=folder / options["measurements"])
    return result


def _as_shipped(source: Path) -> tuple[bytes, bytes]:
    """Now, and by 0.1.0, whose settings named no model."""
    return source.read_bytes(), re.sub(rb"(?m)^model = .*\r?\n", b"", source.read_bytes())
