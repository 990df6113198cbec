"""The planner's HTTP server. It answers only its own page, on loopback."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any
from urllib.parse import parse_qs, urlsplit

from geoplan.app import jobs, views
from geoplan.app.answers import explained, state
from geoplan.app.background import Answer, Task, Tasks, Work, failure
from geoplan.app.downloads import download
from geoplan.app.editing import edit
from geoplan.app.planner import Planner
from geoplan.app.starting import fetch, search, upload
from geoplan.errors import InputError, ServiceError
from geoplan.export.pages.leaflet import leaflet_source
from geoplan.export.pages.scripts import asset
from geoplan.export.pages.templates import templates_of
from geoplan.settings.table import OF_A_PROJECT
from geoplan.settings.terms import Caller, called_from

MOST_JSON_BYTES = 200_000
_UPLOADS = {"/api/calibrate": 20_000_000, "/api/upload": 200_000_000}
_WAIT_S = 120
_JSON = "application/json"
_BINARY = "application/octet-stream"
_TOOLS: dict[str, Callable[[Planner, dict[str, Any]], Answer | Work]] = {
    "link": jobs.link,
    "place": jobs.place,
    "channels": jobs.channels,
    "route": jobs.route,
    "fetch": fetch,
    "feature": views.feature,
    "premises": views.premises,
    "served": views.served,
    "backhaul": views.backhaul,
    "compare": views.compare,
}
_SHARED_MODULES = ("dom.js", "grid.js", "map.js", "premises.js", "backhaul.js")
_POLICY = (
    "default-src 'self'; img-src 'self' data: http: https:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'"
)


class _RefusedError(Exception):
    """Its arguments are a status and a sentence."""


def _static_files() -> dict[str, tuple[str, bytes]]:
    """Every address that is a file. No path from a request ever reaches the disk."""
    assets = resources.files("geoplan.app") / "assets"
    modules = [file.name for file in assets.iterdir() if file.name.endswith(".js")]

    def own(name: str) -> str:
        return (assets / name).read_text("utf-8")

    index = templates_of("geoplan.app").get_template("index.html")
    script, style = leaflet_source()
    files = {
        "/": ("text/html", index.render(settings=OF_A_PROJECT)),
        "/leaflet.js": ("text/javascript", script),
        "/planner.js": ("text/javascript", 'import "/app/assets/main.js";\n'),
        # Addresses mirror the package's folders, so that relative imports hold in both.
        **{f"/app/assets/{name}": ("text/javascript", own(name)) for name in modules},
        **{f"/export/assets/{name}": ("text/javascript", asset(name)) for name in _SHARED_MODULES},
        "/planner.css": ("text/css", "\n".join([style, asset("map.css"), own("planner.css")])),
    }
    return {path: (f"{kind}; charset=utf-8", text.encode()) for path, (kind, text) in files.items()}


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # the browser asks for the modules all at once

    def __init__(self, planner: Planner, port: int, switch: Callable[[bool], Planner]) -> None:
        """`switch` opens the demo, or else the user's own project."""
        self.one_edit = threading.Lock()
        self.tasks = Tasks(self.one_edit)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Cannot listen on port {port} ({error}). Use another --port."
            ) from None
        self.planner = planner
        self.switch = switch
        self.files = _static_files()
        self.hosts = {f"{name}:{self.server_port}" for name in ("127.0.0.1", "localhost")}
        self.url = f"http://127.0.0.1:{self.server_port}/"

    def server_close(self) -> None:
        self.tasks.cancel()
        super().server_close()

    @contextmanager
    def turn(self) -> Iterator[Planner]:
        """The project, for one request at a time."""
        if not self.one_edit.acquire(timeout=_WAIT_S):
            raise _RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "The planner is busy. Try again.")
        try:
            yield self.planner
        finally:
            self.one_edit.release()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        try:
            status = HTTPStatus.OK
            kind, body = self._answer()
        except _RefusedError as error:
            status = error.args[0]
            kind, body = _as_json({"error": error.args[1]})
        except Exception as error:
            known = {InputError: HTTPStatus.BAD_REQUEST, ServiceError: HTTPStatus.BAD_GATEWAY}
            fitting = (code for fault, code in known.items() if isinstance(error, fault))
            status = next(fitting, HTTPStatus.INTERNAL_SERVER_ERROR)
            text = explained(error) if self.path == "/api/edit" else failure(error)
            kind, body = _as_json({"error": text})
        with suppress(OSError):  # the page was closed meanwhile
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", _POLICY)
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)

    do_POST = do_GET

    def _answer(self) -> tuple[str, bytes]:
        server = self.server
        address = urlsplit(self.path)
        host = self.headers.get("Host", "")
        if host not in server.hosts or self.headers.get("Origin") not in (None, f"http://{host}"):
            raise _RefusedError(HTTPStatus.FORBIDDEN, f"Open the planner at {server.url}.")
        if self.command == "GET" and address.path in server.files:
            return server.files[address.path]
        # Another site's image or link sends no Origin, but could still start a job.
        if self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
            raise _RefusedError(HTTPStatus.FORBIDDEN, f"Open the planner at {server.url}.")
        body = self._body(_UPLOADS.get(address.path)) if self.command == "POST" else b""
        query = {key: values[0] for key, values in parse_qs(address.query).items()}
        with called_from(Caller.PLANNER):
            answer = self._run(address.path.split("/")[1:], query, body)
        return (_BINARY, answer) if isinstance(answer, bytes) else _as_json(answer)

    def _run(self, path: list[str], query: dict[str, str], body: bytes) -> Answer:
        server = self.server
        tasks = self.server.tasks
        match self.command, *path:  # these never wait for the map
            case "GET", "api", "jobs":
                return {"jobs": tasks.listed()}
            case "GET", "api", "jobs", number:
                return tasks.collect(number)
            case "POST", "api", "cancel":
                tasks.cancel(_parsed(body).get("id", 0))
                return {"jobs": tasks.listed()}
            case "POST", "api", "search":
                return search(_parsed(body))
        with server.turn() as planner:
            work = self._in_turn(planner, path, query, body)
            if not isinstance(work, Work):
                return work
            if "background" in query:
                return {"id": tasks.start(path[-1], work).id}
        finish = work.run(Task())
        with server.turn():
            return finish()

    def _in_turn(
        self, planner: Planner, path: list[str], query: dict[str, str], body: bytes
    ) -> Answer | Work:
        match self.command, *path:  # these answer even while a file is faulty
            case "GET", "api", "state":
                return state(planner)
            case "GET", "api", "scene":
                return planner.scene()
            case "GET", "api", "results":
                return jobs.results(planner)
            case "POST", "api", "open":
                to_demo = _parsed(body).get("demo") is True
                if to_demo != planner.is_demo:
                    self.server.planner = self.server.switch(to_demo)
                    self.server.tasks.cancel()
                return {}
        planner.refresh()
        match self.command, *path:
            case "GET", "download", name:
                return download(planner, name)
            case "POST", "api", "edit":
                return edit(planner, _parsed(body))
            case "POST", "api", "upload":
                return upload(planner, query, body)
            case "POST", "api", "calibrate":
                return jobs.calibrate(planner, query, body)
            case "POST", "api", name if name in _TOOLS:
                return _TOOLS[name](planner, _parsed(body))
        raise _RefusedError(HTTPStatus.NOT_FOUND, "There is nothing at that address.")

    def _body(self, upload_bytes: int | None) -> bytes:
        most = upload_bytes or MOST_JSON_BYTES
        length = self.headers["Content-Length"]
        if self.headers.get_content_type() != (_BINARY if upload_bytes else _JSON):
            raise _RefusedError(
                HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "That is not the planner's request."
            )
        if not (length and length.isdecimal() and len(length) < 12 and int(length) <= most):
            raise _RefusedError(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"A request may hold up to {most / 1e6:g} MB. Use the command line for more.",
            )
        return self.rfile.read(int(length))

    def log_message(self, format: str, *args: Any) -> None:
        """Every drag would print a line."""


def _as_json(value: object) -> tuple[str, bytes]:
    return _JSON, json.dumps(value, allow_nan=False).encode()


def _parsed(body: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        request = json.loads(body, parse_int=_whole)
        if isinstance(request, dict):
            return request
    raise InputError("The request is not a JSON object.")


def _whole(digits: str) -> float:
    """A huge integer would overflow wherever it met a float."""
    return int(digits) if len(digits) < 16 else float(digits)
