"""Long jobs, each on a thread of its own, so that the map still answers."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import copy_context
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from geoplan.errors import FetchCancelled, InputError, ServiceError

Answer: TypeAlias = bytes | dict[str, Any]
Finish: TypeAlias = Callable[[], Answer]
_MOST_KEPT = 20


@dataclass
class Task:
    """One run of a job."""

    id: int = 0
    kind: str = ""
    label: str = ""
    state: str = "running"
    """Or done, failed or cancelled."""
    share: float | None = None
    detail: str = ""
    error: str = ""
    answer: Answer | None = None

    def progress(self, done: float, total: float) -> None:
        """For the library to call. This is where a cancelled job stops."""
        self.say(self.detail, done / total if total else None)

    def say(self, detail: str, share: float | None = None) -> None:
        if self.state == "cancelled":
            raise FetchCancelled("Cancelled.")
        self.detail = detail
        self.share = share


class Work(NamedTuple):
    """`run` must leave the project alone. What it returns is called while nothing else is."""

    label: str
    run: Callable[[Task], Finish]


def failure(error: Exception) -> str:
    """The sentence for the page. A fault of geoplan's own goes to the terminal as well."""
    if isinstance(error, InputError | ServiceError):
        return str(error)
    logging.getLogger("geoplan").error("The planner failed.", exc_info=error)
    return f"geoplan failed ({type(error).__name__}); the terminal has the details."


class Tasks:
    def __init__(self, lock: AbstractContextManager[Any]) -> None:
        self._lock = lock
        self._ids = count(1)
        self._tasks: dict[int, Task] = {}
        self._turns: dict[str, threading.Lock] = {}

    def start(self, kind: str, work: Work) -> Task:
        """Call it with the lock held."""
        if any(task.kind == kind and task.state == "running" for task in self._tasks.values()):
            raise InputError(f"{work.label} has begun already. Wait for it, or cancel it.")
        task = Task(next(self._ids), kind, work.label)
        ended = self._tasks.values()
        running = {t.id: t for t in ended if t.state == "running"}
        self._tasks = dict([*self._tasks.items()][-_MOST_KEPT:]) | running | {task.id: task}
        threading.Thread(
            target=copy_context().run, args=(self._run, task, work), daemon=True
        ).start()
        return task

    def _run(self, task: Task, work: Work) -> None:
        try:
            # A cancelled job runs on to its next report of progress. Several must not pile up.
            with self._turns.setdefault(task.kind, threading.Lock()):
                task.say("")
                finish = work.run(task)
            with self._lock:
                if task.state == "running":
                    task.answer = finish()
                    task.state = "done"
        except Exception as error:
            if task.state == "running":
                task.error = failure(error)
                task.state = "failed"

    def cancel(self, number: object = None) -> None:
        """That job, or all of them. What it would have changed is never saved."""
        for task in self._tasks.values():
            if task.state == "running" and number in (None, task.id):
                task.state = "cancelled"

    def listed(self) -> list[dict[str, Any]]:
        return [{k: v for k, v in vars(t).items() if k != "answer"} for t in self._tasks.values()]

    def collect(self, number: str) -> Answer:
        """Once only, since a file may be large."""
        task = next((task for task in self._tasks.values() if str(task.id) == number), None)
        answer = task.answer if task else None
        if task is None or answer is None:
            raise InputError("That job has no result. Run it again.")
        task.answer = None
        return answer
