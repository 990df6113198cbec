"""Dragging one of five three-sector masts, timed in Chromium, on real Cuenca (350 m at 2 m).

"Redraw" is from a move of the mouse to a map with the mast there. "Settle" is from the drop to the
saved map in full. The peer is that map by the `coverage` command.

python -m benchmarks.planner
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page, sync_playwright

from benchmarks.scenes import cuenca
from geoplan.geometry.crs import GEOD

_DRAGS = 8
_MOVES = 4
_IDLE = "body:not(.busy)"


def _write_masts(path: Path) -> None:
    """The study's site, and four more 250 m from it."""
    middle = pd.read_csv(cuenca().sites, comment="#").iloc[0]
    places = [(middle.lon, middle.lat)]
    places += [GEOD.fwd(middle.lon, middle.lat, aim, 250)[:2] for aim in (45, 135, 225, 315)]
    rows = [
        {"id": f"M{k}-{n}", "lat": lat, "lon": lon, "azimuth_deg": aim}
        for k, (lon, lat) in enumerate(places, 1)
        for n, aim in enumerate((0, 120, 240), 1)
    ]
    pd.DataFrame(rows).assign(equipment="rooftop-cell", height_m=25).to_csv(path, index=False)


def _drag(page: Page) -> dict[str, list[float]]:
    page.wait_for_selector(_IDLE, timeout=120_000)
    page.evaluate("performance.clearMeasures()")
    for k in range(_DRAGS):
        box = page.locator(".gp-site.chosen").bounding_box()
        assert box
        page.hover(".gp-site.chosen")
        page.mouse.down()
        for step in range(1, _MOVES + 1):
            page.mouse.move(box["x"] + 12 * step * (-1) ** k, box["y"] + 12 + step)
            page.wait_for_selector("body.busy")
            page.wait_for_selector(_IDLE)
        page.mouse.up()
        page.wait_for_selector(_IDLE)
        page.wait_for_timeout(700)  # by now the buildings are being counted, beside the next drag
    return {
        name: page.evaluate(f"performance.getEntriesByName('{name}').map(m => m.duration)")
        for name in ("redraw", "settle")
    }


def main() -> None:
    job = ["masts.csv", *map(str, cuenca().arguments[1:-4]), "--tiles", "none"]
    geoplan = [sys.executable, "-m", "geoplan"]
    # This checkout's code, whichever copy is installed.
    env = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        _write_masts(Path(folder, "masts.csv"))
        for _ in range(2):
            started = time.perf_counter()
            command = [*geoplan, "coverage", *job, "--formats", "html"]
            subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
            peer_ms = 1000 * (time.perf_counter() - started)
        command = [*geoplan, "serve", *job, "--port", "0", "--no-browser"]
        with subprocess.Popen(
            command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                assert server.stdout
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1366, "height": 800})
                page.goto(re.findall(r"http\S+", server.stdout.readline())[0])
                for name, ms in _drag(page).items():
                    median_ms = statistics.median(ms)
                    print(
                        f"{name}, {len(ms)} times: median {median_ms:.0f} ms, worst "
                        f"{max(ms):.0f} ms, {peer_ms / median_ms:.0f}x the command"
                    )
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
