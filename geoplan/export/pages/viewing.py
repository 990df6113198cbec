"""Serving one finished page on loopback, where the browser may ask for OpenStreetMap's tiles."""

from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class PageServer(ThreadingHTTPServer):
    """It serves that page alone, and nothing else of its folder."""

    def __init__(self, page: Path) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.page = page
        self.url = f"http://{self.host}/"


class _Handler(BaseHTTPRequestHandler):
    server: PageServer

    def do_GET(self) -> None:
        # A web page can point a name of its own at loopback, but cannot forge this header.
        if self.headers.get("Host") != self.server.host or self.path != "/":
            self.send_error(404)
            return
        try:
            body = self.server.page.read_bytes()
        except OSError:
            self.send_error(404, "The map has been moved or deleted")
            return
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass
