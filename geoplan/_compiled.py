"""How kernel functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel.

    The function must allocate nothing. Reference counting (`_nrt`) is off, since it would cost an
    atomic operation for each array at each call.
    """
    return _compile(function, _nrt=False, forceinline=True)


def compiled_with_arrays(function: F) -> F:
    """As `compiled`, for a function that makes arrays or lists."""
    return _compile(function, _nrt=True)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder for the cache
        return cast(F, numba.njit(**options)(function))
