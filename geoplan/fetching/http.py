"""Cached downloads that wait and retry as public services ask."""

import datetime as dt
import hashlib
import logging
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import requests

from geoplan.errors import ServiceError
from geoplan.fetching.progress import Reporter
from geoplan.fetching.transfer import Busy, host_of, new_session, send
from geoplan.settings.terms import term
from geoplan.writing.atomic import staged_file

_TRIES = 4
_LONGEST_WAIT_S = 120
_SLICE_S = 0.25
_Result = TypeVar("_Result")


def default_cache() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(root or Path.home() / ".cache") / "geoplan"


def age_s(path: Path) -> float:
    return dt.datetime.now().timestamp() - path.stat().st_mtime


@dataclass(frozen=True)
class Downloader:
    cache: Path
    refresh: bool = False
    reporter: Reporter = field(default_factory=Reporter)
    session: requests.Session = field(default_factory=new_session)
    renewed: set[str] = field(default_factory=set)
    """The files whose cached parts `refresh` has already thrown away."""

    def place_of(self, url: str, body: bytes | None = None) -> Path:
        return self.cache / hashlib.sha256(url.encode() + (body or b"")).hexdigest()[:32]

    def get(
        self,
        url: str,
        option: str,
        check: Callable[[Path], object],
        *,
        body: bytes | None = None,
        pause_s: float = 1.0,
        timeout_s: float = 60.0,
        keep_s: float | None = None,
    ) -> Path | None:
        """A whole file, cached; None for 404. A reply is cached only once `check` has passed it."""
        path = self.place_of(url, body)
        if not self.refresh and path.exists() and (keep_s is None or age_s(path) < keep_s):
            return path

        def attempt() -> Path | None:
            reply = send(self.session, url, option, self.reporter, body=body, timeout_s=timeout_s)
            if reply is None:
                return None
            with reply.body, staged_file(path) as scratch:
                with scratch.open("wb") as file:
                    shutil.copyfileobj(reply.body, file)
                check(scratch)
            return path

        return self.retrying(attempt, url, option, pause_s)

    def retrying(
        self, attempt: Callable[[], _Result], url: str, option: str, pause_s: float = 1.0
    ) -> _Result:
        """A reply with status 200 can be a failure too, which the client's own retries miss."""
        host = host_of(url)
        for tries in range(1, _TRIES + 1):
            try:
                return attempt()
            except Busy as busy:
                wait_s = pause_s * tries if busy.wait_s is None else busy.wait_s
                if tries == _TRIES or wait_s > _LONGEST_WAIT_S:
                    raise ServiceError(
                        f"{host} did not deliver ({busy}). Try later, a smaller area, or another "
                        f"endpoint ({term(option)})."
                    ) from None
                why = f"{host} did not deliver ({busy}); trying again in {wait_s:g} s."
                logging.getLogger("geoplan").info("%s", why)
                self.wait(wait_s, why)
        raise AssertionError("the last attempt returns or raises")

    def wait(self, wait_s: float, why: str) -> None:
        slices = max(1, round(wait_s / _SLICE_S)) if self.reporter.listener else 1
        for _ in range(slices):
            self.reporter.tick(waiting=why)
            time.sleep(wait_s / slices)

    def is_absent(self, url: str) -> bool:
        return not self.refresh and self.place_of(url).with_suffix(".absent").exists()

    def remember_absent(self, url: str) -> None:
        """Only for a gap that is known to be real, such as open sea beside land."""
        with staged_file(self.place_of(url).with_suffix(".absent")) as file:
            file.touch()
