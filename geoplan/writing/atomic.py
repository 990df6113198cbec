"""The one way that files are written: all or none, and never over an input or a user's file."""

import atexit
import errno
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.processes import locked, stopping_cleanly, uninterrupted
from geoplan.writing.inputs import refuse_input
from geoplan.writing.ownership import RECORD, Record

_SCRATCH = re.compile(r"\.geoplan-[a-z0-9_]{8}")
_ABANDONED_S = 24 * 3600  # where the file system has no locks to tell by
_OPEN_SCRATCH: set[Path] = set()
_LANDING = threading.RLock()
atexit.register(_LANDING.acquire)  # so that the planner's threads finish their renames


@dataclass
class _Batch:
    cleanup: ExitStack
    moves: list[tuple[Path, Path]] = field(default_factory=list)


_BATCH: ContextVar[_Batch | None] = ContextVar("batch", default=None)


def require_folder(target: Path) -> None:
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file, not a folder. Choose another output name.")


def require_replaceable(folder: Path, names: Collection[str]) -> None:
    """What `staged_folder` checks, for a command to ask before a long job."""
    require_folder(folder)
    with _explained(folder):
        record = Record(folder)
        for name in names:
            refuse_input(folder / name, own=record.owns(name))
        record.require_own(names)


@contextmanager
def staged_folder(folder: FilePath, *, for_user: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into an output folder once all are written.

    They replace only what the folder's record shows to be geoplan's own. The names `for_user`
    become the user's: they are not recorded, and the caller has checked what they replace.
    """
    with _staged(Path(folder), recorded=True, for_user=for_user) as scratch:
        yield scratch


@contextmanager
def staged_file(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that replaces `path`. Files written beside it move with it."""
    with _staged(Path(path).parent, recorded=False) as scratch:
        yield scratch / Path(path).name


@contextmanager
def all_or_none() -> Iterator[None]:
    """Hold back all that is staged inside the block, in any folders, and move it in together."""
    if _BATCH.get():
        yield
        return
    with _new_batch() as batch:
        token = _BATCH.set(batch)
        try:
            yield
        finally:
            _BATCH.reset(token)


@contextmanager
def _new_batch() -> Iterator[_Batch]:
    with stopping_cleanly(), ExitStack() as cleanup:
        batch = _Batch(cleanup)
        yield batch
        with _LANDING, uninterrupted():
            _land(batch.moves)


@contextmanager
def _staged(target: Path, *, recorded: bool, for_user: Collection[str] = ()) -> Iterator[Path]:
    if target.absolute() in _OPEN_SCRATCH:  # one writer calls another, and the outer one lands all
        with tempfile.TemporaryDirectory(dir=target) as inner:
            yield Path(inner)
            for path in Path(inner).iterdir():
                path.replace(target / path.name)
        return
    with ExitStack() as stack, _explained(target):
        require_folder(target)
        batch = _BATCH.get() or stack.enter_context(_new_batch())
        scratch = batch.cleanup.enter_context(_scratch_in(target))
        yield scratch
        files = sorted(scratch.iterdir())
        for path in files:
            final = target / path.name
            if final.is_dir():
                raise InputError(f"{final} is a folder. Move it, or choose another output.")
            if not recorded:
                refuse_input(final)
        own = [path for path in files if recorded and path.name not in for_user]
        if own:
            _record(target, scratch, own)
            files.insert(0, scratch / RECORD)  # first, so that it knows each file that follows
        for path in files:
            _make_ready(path, target / path.name)
        batch.moves += [(path, target / path.name) for path in files]


def _record(target: Path, scratch: Path, files: list[Path]) -> None:
    record = Record(target)
    for path in files:
        refuse_input(target / path.name, own=record.owns(path.name))
    (scratch / RECORD).write_text(record.text_with(files), "utf-8")


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror or error}. "
            "Free some space, close the files, or choose another output."
        ) from error


@contextmanager
def _scratch_in(target: Path) -> Iterator[Path]:
    """Inside the target, so that each move is a rename on one file system."""
    with ExitStack() as stack:
        for folder in reversed([f for f in (target, *target.parents) if not f.exists()]):
            stack.callback(_remove_if_empty, folder)
        target.mkdir(parents=True, exist_ok=True)
        _sweep(target)
        while True:  # another run's sweep may take it before it is locked
            scratch = Path(tempfile.mkdtemp(prefix=".geoplan-", dir=target)).absolute()
            stack.callback(shutil.rmtree, scratch, ignore_errors=True)
            if stack.enter_context(locked(scratch)) is not False and scratch.is_dir():
                break
        _OPEN_SCRATCH.add(scratch)
        stack.callback(_OPEN_SCRATCH.discard, scratch)
        yield scratch


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _sweep(target: Path) -> None:
    """Remove the scratch folders of runs that were killed."""
    for path in target.glob(".geoplan-*"):
        if _SCRATCH.fullmatch(path.name) and path.is_dir() and not path.is_symlink():
            with suppress(OSError), locked(path) as held:
                if held or (held is None and time.time() - path.stat().st_mtime > _ABANDONED_S):
                    shutil.rmtree(path)


def _make_ready(path: Path, final: Path) -> None:
    """Make sure that it is whole and on the disk, with the permissions of what it replaces."""
    if path.is_dir():
        return
    if sys.platform != "win32":
        import resource

        # GDAL can reach the limit on a file's size, and report nothing.
        if 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] <= path.stat().st_size:
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
    with path.open("ab") as file:
        os.fsync(file.fileno())  # a network drive may say only now that it is full
    with suppress(OSError):  # there is no old file, or the file system has no permissions
        shutil.copymode(final, path)
        if sys.platform != "win32":
            os.chown(path, -1, final.stat().st_gid)
            os.chown(path, final.stat().st_uid, -1)


def _land(moves: list[tuple[Path, Path]]) -> None:
    """Rename each into place. If one fails, put the old files back."""
    kept: dict[Path, Path] = {}
    if len(moves) > 1:
        for path, final in moves:
            if os.path.lexists(final) and final not in kept:
                kept[final] = path.with_name(f".old-{len(kept)}")
                with _explained(final):
                    try:
                        os.link(final, kept[final], follow_symlinks=False)
                    except (OSError, NotImplementedError):
                        shutil.copy2(final, kept[final], follow_symlinks=False)
    with ExitStack() as undo:
        for path, final in moves:
            with _explained(final):
                path.replace(final)
            undo.callback(_put_back, kept.get(final), final)
        undo.pop_all()


def _put_back(old: Path | None, final: Path) -> None:
    with suppress(OSError):
        if old:
            old.replace(final)
        else:
            final.unlink()
