"""The files that the running command reads, so that `atomic.py` can refuse to replace them."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from pathlib import Path

from geoplan.errors import InputError

# Files that are read with the named one: in place of its ending, or after it.
_SIDECARS = (
    *(".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".dat", ".map", ".id", ".ind", ".xsd"),
    *(".gfs", ".hdr", ".tfw", ".pgw", ".jgw", ".wld", ".az", ".el"),
)
_APPENDED = (".aux.xml", ".ovr", ".msk", "-wal")
# True for a file that this command reads; False for one that the settings name for any command.
_NOTED: ContextVar[dict[Path, bool] | None] = ContextVar("inputs", default=None)


@contextmanager
def noting_inputs() -> Iterator[None]:
    """The span of one command. A program may well load a file and save it again."""
    token = _NOTED.set({})
    try:
        yield
    finally:
        _NOTED.reset(token)


def note_input(*paths: str | os.PathLike[str], read: bool = True) -> None:
    """`readers.files` calls this for each file. A reader that goes round it must call it too."""
    noted = _NOTED.get()
    if noted is not None:
        for path in paths:
            whole = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (never raises)
            noted[whole] = read or noted.get(whole, False)


def refuse_input(output: Path, *, own: bool = False) -> None:
    """`own` is for geoplan's earlier result, which the settings may name for other commands."""
    try:
        found = output.stat()
    except OSError:
        return
    if not stat.S_ISREG(found.st_mode):
        return
    name = output.resolve().name.lower()
    may_be_part = found.st_nlink > 1 or name.endswith((*_SIDECARS, *_APPENDED))
    for path, read in sorted((_NOTED.get() or {}).items(), key=lambda item: not item[1]):
        parts = islice(_parts(path), None if may_be_part else 1)
        if (read or not own) and any(_is_same(found, part) for part in parts):
            what = "one of the inputs" + ("" if read else " that the settings file names")
            raise InputError(f"{output} is {what}. Choose another name with -o.")


def _is_same(found: os.stat_result, path: Path) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(found, path.stat())
    return False


def _parts(path: Path) -> Iterator[Path]:
    """The file itself, and then those that are read with it."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on an over-long name)
        yield from (file for file in path.glob("*") if file.suffix.lower() in _SIDECARS)
        return
    if not os.path.exists(path):  # noqa: PTH110
        path = path.parent / (path.name.rpartition("#")[0] or path.name)  # a layer or a sheet
    yield path
    for ending in _SIDECARS:
        yield from (path.parent / f"{path.stem}{case}" for case in (ending, ending.upper()))
    yield from (path.parent / f"{path.name}{ending}" for ending in _APPENDED)
