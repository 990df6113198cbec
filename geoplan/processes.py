"""Living with other processes: locks that end with their holder, and signals to stop."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def locked(folder: Path) -> Iterator[bool | None]:
    """Yield True with the lock, False if another holds it, and None where there are no locks.

    The system ends the lock with the process, so a crash leaves nothing to clear away.
    """
    with ExitStack() as stack:
        held: bool | None = True
        try:
            if sys.platform == "win32":
                flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
                stack.callback(os.close, os.open(f"{folder}.geoplan-lock", flags))
            else:
                import fcntl

                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, FileExistsError):
            held = False
        except OSError:
            held = None
        yield held


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Make a signal that would end the process at once unwind it, as Ctrl+C does."""
    unhandled = [number for number in _STOPS if signal.getsignal(number) == signal.SIG_DFL]
    with _handling(unhandled, lambda number, _: sys.exit(128 + number)):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl+C and the other signals to stop until the block ends."""
    caught: list[int] = []
    try:
        with _handling([signal.SIGINT, *_STOPS], lambda number, _: caught.append(number)):
            yield
    finally:
        for number in caught[:1]:
            signal.raise_signal(number)


@contextmanager
def _handling(numbers: list[Any], handler: Callable[[int, Any], object]) -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            for number in numbers:
                if signal.getsignal(number) is not None:  # None was not set from Python
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
