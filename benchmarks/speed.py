"""Speed and memory beside the peers, in one run. Needs gdal_viewshed (Debian's gdal-bin).

Run as: python -m benchmarks.speed [kernel] [cores] [command] [reuse] [city]
"""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import geoplan
from benchmarks import peers, scenes
from benchmarks.measuring import cost_of, geoplan_cost
from benchmarks.scenes import Case
from geoplan.geometry.paths import LOS
from geoplan.memory import BETWEEN_JOBS
from geoplan.models.selection import find_model
from geoplan.network.coverage.classes import class_raster
from geoplan.network.coverage.layers import blank_rasters, layers_at
from geoplan.network.engine import Network, deploy
from geoplan.notes import Notes
from geoplan.parallel import in_parallel
from geoplan.radio.service import Service

SAMPLE = 2000
ROUNDS = 3


def _least(
    work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter, tries: int = 3
) -> float:
    def once() -> float:
        start = clock()
        work()
        return clock() - start

    return min(once() for _ in range(tries))


def _cover(case: Case, **options: Any) -> geoplan.Coverage:
    return geoplan.coverage(
        case.sites, case.scene, radius_m=case.radius_m, resolution_m=case.resolution_m, **options
    )


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _network(result: geoplan.Coverage) -> Network:
    """With nothing indexed yet."""
    made = result.deployment
    return deploy(made.sites, made.area, find_model("auto"), made.receiver, Notes(quiet=True))


@contextmanager
def _threads(count: int) -> Iterator[None]:
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(count)):
        yield


def _measures_s(result: geoplan.Coverage) -> float:
    """CPU seconds a cell on one thread, the index included."""
    target = result.target
    patch = result.target.patch
    out = {"path_class": np.zeros(patch.wanted.shape, np.uint8)}

    def measures() -> None:
        network = _network(result)
        tracer = network.tracer(result.deployment.mounts[0], 1000, patch.spacing_m, 0)
        patch.fill(out, lambda x, y: {"path_class": tracer.trace(x, y, peers.RX_M).path_class})

    with _threads(1):
        return float(_least(measures, time.process_time, 1) / target.wanted.sum())


def _classes_s(result: geoplan.Coverage) -> float:
    """As `_measures_s`; the least of three tries, as for the viewshed."""
    patch = result.target.patch
    with _threads(1):
        least_s = _least(lambda: class_raster(_network(result), patch), time.process_time)
    return float(least_s / patch.wanted.sum())


def kernel(scratch: Path) -> None:
    cases = (
        scenes.cuenca(),
        scenes.bilbao(scratch),
        scenes.generated(scratch, "5,000 buildings, 1 m DEM", 2000, 5000, 1),
        scenes.generated(scratch, "5,000 buildings, 30 m DEM", 2000, 5000, 30),
        scenes.generated(scratch, "Open, 1 m DEM", 2000, 60, 1, height_m=50),
        scenes.generated(scratch, "Open, 30 m DEM", 2000, 60, 30, height_m=50),
    )
    _head(
        "Scene",
        "LOS",
        "All measures, ns a path",
        "Times Cuenca's",
        "Times STRtree's rate",
        "Classes alone, ns",
        "Times viewshed's time",
        "Our disagreement",
        "Viewshed's",
    )
    cuenca = _cover(cases[0], model="free-space")
    for case in cases:
        result = cuenca if case is cases[0] else _cover(case, model="free-space")
        area = result.deployment.area
        mast = result.deployment.mounts[0]
        grid = result.target.grid
        rows, cols = np.random.default_rng(0).choice(np.argwhere(result.path_class), SAMPLE).T
        blocked, tree_s = peers.strtree(area, mast, grid.x[cols], grid.y[rows])
        rounds = []
        for _ in range(ROUNDS):  # in turn, so that a busy moment does not fall on one side
            visible, view_s = peers.viewshed(area, mast, grid, scratch)
            class_s = _classes_s(result)
            full_s = _measures_s(result)
            cuenca_s = full_s if result is cuenca else _measures_s(cuenca)
            rounds.append((full_s, class_s, full_s / cuenca_s, class_s / view_s))
        full_s, class_s, of_cuenca, of_viewshed = np.median(rounds, axis=0)
        truth = ~blocked
        truth[truth] = peers.sampled_clear(area, mast, grid.x[cols[truth]], grid.y[rows[truth]])
        ours = class_raster(_network(result), result.target.patch) == LOS
        _row(
            case.name,
            f"{truth.mean():.0%}",
            f"{full_s * 1e9:.0f}",
            f"{of_cuenca:.1f}",
            f"{tree_s / full_s:,.0f}",
            f"{class_s * 1e9:.0f}",
            f"{of_viewshed:.1f}",
            *(f"{np.mean(seen[rows, cols] != truth):.2%}" for seen in (ours, visible)),
        )


def cores(scratch: Path) -> None:
    """It needs an idle machine. The second row is the most that its two cores can give."""
    result = _cover(scenes.cuenca())
    network = replace(_network(result), remember=False)
    patch = result.target.patch
    compute = partial(layers_at, network, Service(-90, 10, 7, 0.5), 1.0)
    out = blank_rasters(result.rx_dbm.shape)
    tracer = network.tracer(result.deployment.mounts[0], 1000, patch.spacing_m, 0)
    x, y = patch[400:580, 800:980].centres()
    jobs: dict[str, Callable[[], Any]] = {
        "Filling the cells, default model": lambda: patch.fill(out, compute),
        "The kernel alone, on equal batches": lambda: sum(
            in_parallel(lambda _: len(tracer.trace(x, y, peers.RX_M)), range(100))
        ),
    }
    _head("Cuenca, 1 km at 1 m", "One core", "Two cores", "Times faster")
    for label, work in jobs.items():
        rounds = np.empty((2 * ROUNDS + 1, 2))
        for turn, count in np.ndindex(rounds.shape):
            with _threads(count + 1):
                rounds[turn, count] = _least(work, tries=1)
        one_s, two_s = np.median(rounds, axis=0)
        _row(label, f"{one_s:.2f} s", f"{two_s:.2f} s", f"{one_s / two_s:.2f}")


def command(scratch: Path) -> None:
    case = scenes.cuenca()
    result = _cover(case)
    grid = result.target.grid
    cells = np.argwhere(result.path_class)
    rows, cols = np.random.default_rng(0).choice(cells, SAMPLE).T
    tree_s = peers.strtree(
        result.deployment.area, result.deployment.mounts[0], grid.x[cols], grid.y[rows]
    )[1] * len(cells)
    job = ("coverage", *case.arguments, "-o", scratch / "out")
    _head("Measure", "geoplan", "Beside", "Ratio")

    def best(run: Callable[[], Any]) -> Any:
        return min((run() for _ in range(3)), key=lambda cost: cost.wall_s)

    tif = best(lambda: geoplan_cost(*job, "--formats", "tif"))
    _row(
        "Cuenca, 1 km at 1 m, `--formats tif`",
        f"{tif.wall_s:.1f} s, {tif.peak_mb:.0f} MB",
        f"STRtree, {tree_s:,.0f} s",
        f"{tree_s / tif.wall_s:,.0f} times faster",
    )
    main = best(lambda: geoplan_cost(*job, "--radius", 350))
    imports = best(
        lambda: cost_of(sys.executable, "-c", "import folium, geopandas, numba, rasterio, typer")
    )
    _row(
        "Cuenca, 350 m at 1 m, every format",
        f"{main.wall_s:.1f} s",
        f"Importing the libraries, {imports.wall_s:.1f} s",
        f"{main.wall_s / imports.wall_s:.1f}",
    )
    cold = geoplan_cost(*job, "--radius", 350, NUMBA_CACHE_DIR=str(scratch / "cold"))
    _row(
        "The same, compiling first",
        f"{cold.wall_s:.1f} s",
        "The run above",
        f"{cold.wall_s / main.wall_s:.1f}",
    )
    usage = best(lambda: geoplan_cost("--help"))
    python = best(lambda: cost_of(sys.executable, "-c", ""))
    _row(
        "`--help`",
        f"{usage.wall_s:.2f} s",
        f"An empty Python, {python.wall_s:.2f} s",
        f"{usage.wall_s / python.wall_s:.0f}",
    )


def reuse(scratch: Path) -> None:
    case = scenes.cuenca()
    sites = geoplan.read_sites(case.sites)
    _head("Cuenca, 1 km at 1 m, in Python", "Time", "Beside", "Ratio")

    def report(label: str, seconds: float, other: str, other_s: float) -> None:
        _row(label, f"{seconds:.2f} s", f"{other}, {other_s:.2f} s", f"{seconds / other_s:.2f}")

    def with_sites(table: Any) -> Callable[[], Any]:
        return lambda: geoplan.coverage(table, case.scene, radius_m=1000, resolution_m=1)

    fresh_s = _least(lambda: _cover(case))
    sectors = sites.loc[[0, 0, 0]].assign(id=list("abc"), azimuth_deg=[0, 120, 240])
    report("Three sectors on the mast", _least(with_sites(sectors)), "One omni", fresh_s)
    rng = np.random.default_rng(0)
    spots = pd.DataFrame(
        {"distance_m": rng.uniform(20, 1000, 3000), "azimuth_deg": rng.uniform(0, 360, 3000)}
    )
    levels = geoplan.predict(sites, spots, case.scene).rx_dbm + rng.normal(0, 5, len(spots))
    kriged = geoplan.fit(sites, spots.assign(rssi_dbm=levels), case.scene)
    report("With a kriged model", _least(lambda: _cover(case, model=kriged)), "A preset", fresh_s)
    BETWEEN_JOBS.budget_bytes = 512e6
    _cover(case)
    report(
        "Again with another power",
        _least(with_sites(sites.assign(power_dbm=20))),
        "The first time",
        fresh_s,
    )
    BETWEEN_JOBS.budget_bytes = 0


def city(scratch: Path) -> None:
    _head("Generated city at 2 m, every format", "Time", "Peak", "Times the first", "Map", "KMZ")
    first_s = 0.0
    for sites in (100, 1000):
        case = scenes.generated(
            scratch, f"city {sites}", np.sqrt(sites * 1e5), 200 * sites, 30, sites, 22
        )
        out = scratch / f"out-{sites}"
        cost = geoplan_cost("coverage", *case.arguments, "-o", out)
        first_s = first_s or cost.wall_s
        sizes = (
            f"{(out / name).stat().st_size / 1e6:.0f} MB" for name in ("map.html", "coverage.kmz")
        )
        _row(
            f"{sites:,} sites, {200 * sites:,} buildings, {sites / 10:g} km²",
            f"{cost.wall_s:.0f} s",
            f"{cost.peak_mb:,.0f} MB",
            f"{cost.wall_s / first_s:.1f}",
            *sizes,
        )


def main() -> None:
    parts = {part.__name__: part for part in (kernel, cores, command, reuse, city)}
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    with tempfile.TemporaryDirectory() as scratch, BETWEEN_JOBS.switched_off():
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
