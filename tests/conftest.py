import hashlib
import os
import re
import shutil
import tempfile
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

# numba only notices edits to a function's own file, not to the files of those that it calls.
_COMPILED = ("geometry/kernel/*.py", "geometry/rays/*.py", "models/itm/*.py")
_kernel = b"".join(
    path.read_bytes() for pattern in _COMPILED for path in sorted(ROOT.glob(f"geoplan/{pattern}"))
)
os.environ.setdefault(
    "NUMBA_CACHE_DIR",
    f"{tempfile.gettempdir()}/geoplan-kernel-{hashlib.sha256(_kernel).hexdigest()[:12]}",
)

# Each worker has a core of its own, for which the linear algebra's threads would only fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Browsers, servers, real towns, fuzzing and the manual are slow, without being marked."""
    for item in items:
        fuzzed = is_hypothesis_test(getattr(item, "obj", None))
        needs = {"browser", "serve", "shared"} & set(getattr(item, "fixturenames", ()))
        if fuzzed or needs or item.path.name == "test_docs.py":
            item.add_marker(pytest.mark.slow)


def require(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    require(SHARED.is_dir(), "needs the third-party reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in a scratch folder; return its output, both streams together."""
    from geoplan.cli import main

    monkeypatch.chdir(tmp_path)

    def invoke(*args, code=0):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        out, err = capsys.readouterr()
        assert stop.value.code == code, out + err
        return out + err

    return invoke


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Run `geoplan serve` with these arguments in a scratch folder, until the test ends."""
    from geoplan.app.server import Server
    from geoplan.cli import main
    from tests.serving import Client

    monkeypatch.chdir(tmp_path)
    servers = []

    def start(*args):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(Server, "serve_forever", lambda server: servers.append(server))
            patch.setattr(Server, "server_close", lambda server: None)
            main(["serve", "--port", "0", "--no-browser", *map(str, args)])
        assert stop.value.code == 0
        threading.Thread(target=servers[-1].serve_forever, args=[0.02], daemon=True).start()
        return Client(servers[-1])

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    require(found, "needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-background-networking", "--disable-quic"]
        )


@pytest.fixture
def open_page(browser):
    """Open a page with no network. A console error, or a request for more than tiles, fails."""
    from tests.world import blank_png

    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(20_000)
    problems = []

    def answer(route):
        if re.match(r"https://(tile.openstreetmap.org|tiles.maps.eox.at)/", route.request.url):
            route.fulfill(body=blank_png(), content_type="image/png")
        else:
            problems.append(route.request.url)
            route.abort()

    context.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), answer)

    def opened(target):
        page = context.new_page()
        page.problems = problems
        page.on("console", lambda m: problems.append(m.text) if m.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.goto(target if isinstance(target, str) else Path(target).resolve().as_uri())
        return page

    yield opened
    context.close()
    assert not problems
