"""One HTTP request, through `requests`, and what each way of failing means."""

import ssl
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import NewConnectionError

from geoplan._version import __version__
from geoplan.errors import InputError, ServiceError
from geoplan.fetching.progress import Reporter
from geoplan.notes import shorten
from geoplan.settings.terms import term

USER_AGENT = f"geoplan/{__version__} (radio coverage planning)"
_BUSY = (408, 429, 500, 502, 503, 504)
_MOST_BYTES = 1_000_000_000
_CONNECT_S = 15.0
_TICK_S = 0.2


class Busy(Exception):
    """The service could not answer now, and may later."""

    def __init__(self, reason: str, wait_s: float | None = None) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: IO[bytes]


class _SystemTrust(HTTPAdapter):
    """Trusts the system's certificates too, where an office keeps that of its proxy."""

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        if host["scheme"] == "https":
            self._context: ssl.SSLContext = (
                vars(self).get("_context") or ssl.create_default_context()
            )
            pool["ssl_context"] = self._context
        return host, pool


def new_session() -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = USER_AGENT
    session.mount("https://", _SystemTrust())
    return session


def host_of(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname:
            return parts.hostname
    raise InputError(f"{shorten(url)!r} is not an http or https URL. Correct the endpoint.")


class _Transfer(threading.Thread):
    """On a thread of its own, so that a slow server does not keep the caller from cancelling."""

    def __init__(self, session: requests.Session, request: dict[str, Any]) -> None:
        super().__init__(daemon=True)
        self._session = session
        self._request = request
        self.received = 0
        self.abandoned = False
        self.outcome: Reply | Exception = Busy("there was no reply")

    def run(self) -> None:
        body = tempfile.SpooledTemporaryFile(16_000_000)  # noqa: SIM115 (the caller closes it)
        try:
            with self._session.request(**self._request, stream=True) as reply:
                stated = reply.headers.get("Content-Length", "")
                if reply.ok and stated.isdecimal() and int(stated) > _MOST_BYTES:
                    raise OverflowError
                if reply.ok:
                    for chunk in reply.iter_content(1 << 16):
                        self.received += body.write(chunk)
                        if self.abandoned or self.received > _MOST_BYTES:
                            raise OverflowError
            body.seek(0)
            self.outcome = Reply(reply.status_code, reply.headers, body)
        except Exception as error:
            body.close()
            self.outcome = error


def send(
    session: requests.Session,
    url: str,
    option: str,
    reporter: Reporter,
    *,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    timeout_s: float = 60.0,
) -> Reply | None:
    """None for 404. `option` is the key in `TERMS` of the option that sets this address."""
    host = host_of(url)
    form = {"Content-Type": "application/x-www-form-urlencoded"} if body else {}
    transfer = _Transfer(
        session,
        {"method": "POST" if body else "GET", "url": url, "data": body}
        | {"headers": {**form, **(headers or {})}, "timeout": (_CONNECT_S, timeout_s)},
    )
    transfer.start()
    told = 0
    running = True
    try:
        while running:
            transfer.join(_TICK_S)
            running = transfer.is_alive()
            received = transfer.received
            reporter.tick(received - told)
            told = received
    finally:
        transfer.abandoned = True
    reply = transfer.outcome
    if isinstance(reply, Exception):
        raise _explained(reply, host, option) from None
    if reply.status < 400:
        return reply
    reply.body.close()
    if reply.status == 404:
        return None
    if reply.status in _BUSY:
        asked = reply.headers.get("Retry-After", "")
        raise Busy(f"HTTP {reply.status}", float(asked) if asked.isdecimal() else None)
    fix = {
        403: f"It does not allow this client or this address. Try later, or set {term(option)}.",
        406: f"It does not accept this program ({USER_AGENT}), or a proxy removed that name from "
        f"the request. The address is right. Try another network, or a mirror in {term(option)}.",
        407: "Your proxy needs a name and password: put them in the HTTPS_PROXY variable.",
    }.get(reply.status, f"Check {term(option)}.")
    raise ServiceError(f"{host} refused the request (HTTP {reply.status}). {fix}")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _explained(error: Exception, host: str, option: str) -> Exception:
    causes = list(_causes(error))
    if isinstance(error, OverflowError):
        return ServiceError(
            f"{host} would send over {_MOST_BYTES:,} bytes. Ask for a smaller area. "
            "A mirror must answer range requests."
        )
    untrusted = [c for c in causes if isinstance(c, ssl.SSLCertVerificationError)]
    if untrusted:
        return ServiceError(
            f"The certificate of {host} is not trusted ({shorten(untrusted[0].verify_message)}). "
            "Check this computer's date. If your network inspects HTTPS, put the path of its "
            "certificate in the REQUESTS_CA_BUNDLE variable."
        )
    if isinstance(error, requests.exceptions.ProxyError):
        return ServiceError(
            f"Cannot reach {host} through your proxy. Check the HTTPS_PROXY and NO_PROXY variables."
        )
    if isinstance(error, requests.ConnectTimeout) or any(
        isinstance(cause, NewConnectionError) for cause in causes
    ):
        reason = getattr(causes[-1], "strerror", None) or "no answer"
        return ServiceError(
            f"Cannot reach {host} ({shorten(reason)}). Are you offline? "
            f"Connect, or give your own files with {term('osm')} and {term('dem')}."
        )
    if any(isinstance(cause, TimeoutError) for cause in causes):
        return Busy("it stopped answering")
    if isinstance(error, requests.ConnectionError):
        return Busy("the connection was dropped")
    if isinstance(
        error, requests.exceptions.ChunkedEncodingError | requests.exceptions.ContentDecodingError
    ):
        return Busy("the reply broke off")
    if isinstance(error, OSError | ValueError):
        return ServiceError(
            f"The request to {host} failed ({shorten(causes[-1], 120)}). Check {term(option)}."
        )
    return error
