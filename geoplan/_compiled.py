"""How kernel functions are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}

at = cast(Callable[[float], int], np.uintp)
"""Marks an index as not negative, which spares compiled code a test at each use."""


def compiled(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel.

    The function must allocate nothing. Reference counting (`_nrt`) is off, since it would cost an
    atomic operation for each array at each call.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inlined(function: F) -> F:
    """As `compiled`, for a function that only compiled code calls. It compiles sooner."""
    register_jitable(**_ALWAYS, _nrt=False, forceinline=True)(function)
    return function


def compiled_with_arrays(function: F) -> F:
    """As `compiled`, for a function that makes arrays or lists."""
    return _compile(function, _nrt=True)


def _compile(function: F, **options: Any) -> F:
    options |= _ALWAYS | {"nogil": True}
    try:
        kernel: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return cast(F, numba.njit(**options)(function))
    # numba lets a full disk stop the job, though the cache only saves time.
    cache = getattr(kernel, "_cache", None)
    if cache:
        cache.save_overload = _unless_disk_is_full(cache.save_overload)
    return cast(F, kernel)


def _unless_disk_is_full(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*args: Any) -> None:
        with suppress(OSError):
            save(*args)

    return attempt
