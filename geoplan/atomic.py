"""Writing files so that a failure leaves the old ones as they were."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geoplan._types import FilePath
from geoplan.errors import InputError


def require_folder(target: Path) -> None:
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file, not a folder. Choose another output name.")


@contextmanager
def staged_folder(folder: FilePath) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` once all are written."""
    target = Path(folder)
    require_folder(target)
    is_new = not target.exists()
    try:
        target.mkdir(parents=True, exist_ok=True)
        # Inside the target, so that each move is a rename on one file system.
        with tempfile.TemporaryDirectory(prefix=".geoplan-", dir=target) as scratch:
            yield Path(scratch)
            moves = [(path, target / path.name) for path in sorted(Path(scratch).iterdir())]
            for _, final in moves:
                if final.is_dir():
                    raise InputError(f"{final} is a folder. Move it, or choose another output.")
            for path, final in moves:
                path.replace(final)
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror or error}. "
            "Free some space, close the files, or choose another output."
        ) from error
    finally:
        if is_new:
            with suppress(OSError):  # it holds the results
                target.rmdir()


@contextmanager
def staged_file(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is written."""
    with staged_folder(Path(path).parent) as scratch:
        yield scratch / Path(path).name
