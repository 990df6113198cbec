"""What one process remembers between jobs: loaded scenes and traced paths."""

import ctypes
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar, cast
from weakref import WeakValueDictionary


class Reaching(Protocol):
    @property
    def reach_m(self) -> float: ...

    @property
    def nbytes(self) -> int: ...


T = TypeVar("T")
R = TypeVar("R", bound=Reaching)


class Memory:
    """Keeps the most recently used values, up to a number of bytes. Safe among threads."""

    def __init__(self, budget_bytes: float) -> None:
        self.budget_bytes = budget_bytes
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[Hashable, threading.RLock] = WeakValueDictionary()

    def _get(self, key: Hashable) -> Any:
        """None if it is not kept."""
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def _put(self, key: Hashable, value: Any, size_bytes: int) -> None:
        with self._lock:
            if key in self._items:
                self._bytes -= self._items.pop(key)[1]
            self._items[key] = value, size_bytes
            self._bytes += size_bytes
            while self._bytes > self.budget_bytes:
                self._bytes -= self._items.popitem(last=False)[1][1]

    def recall(self, key: Hashable, make: Callable[[], T], size: Callable[[T], int]) -> T:
        value = self._get(key)
        if value is None:
            value = make()
            self._put(key, value, size(value))
        return cast(T, value)

    def recall_once(self, key: Hashable, make: Callable[[], T], size: Callable[[T], int]) -> T:
        """As `recall`, for a costly value: threads that want the same one wait for the first."""
        with self._turn_at(key):
            return self.recall(key, make, size)

    def reaching(
        self, key: Hashable, reach_m: float, make: Callable[[float], R], spare_m: float
    ) -> R:
        """A value round a mast that reaches at least that far. `make` is given a reach."""
        with self._turn_at(key):
            value = self._get(key)
            if value is None or value.reach_m < reach_m:
                # A map asks block by block, so what fell short once is likely to do so again.
                value = make(spare_m + reach_m * (1.0 if value is None else 1.4))
                self._put(key, value, value.nbytes)
            return cast(R, value)

    @contextmanager
    def _turn_at(self, key: Hashable) -> Iterator[None]:
        """Lets one thread at a time work on a key."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        with turn:
            yield

    def clear(self) -> None:
        with self._lock:
            self._items.clear()
            self._bytes = 0

    @contextmanager
    def switched_off(self) -> Iterator[None]:
        before = self.budget_bytes
        self.budget_bytes = 0
        try:
            yield
        finally:
            self.budget_bytes = before


def release_freed() -> None:
    """glibc keeps what threads have freed, which after a large job is hundreds of megabytes."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


BUDGET_BYTES = float(os.environ.get("GEOPLAN_CACHE_MB") or 512) * 1e6
BETWEEN_JOBS = Memory(BUDGET_BYTES)
