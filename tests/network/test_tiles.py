import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from geoplan.network import pruning as rivals
from geoplan.network.coverage import cluster, tiles
from geoplan.network.coverage.layers import LAYERS
from tests.world import World

pytestmark = pytest.mark.slow
W = World()
JOB = {"radius_m": 150, "resolution_m": 8}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """A long town, with more ground than one tile needs."""
    rng = np.random.default_rng(0)
    corners = rng.uniform([-1500, -300], [1500, 300], (700, 2))
    boxes = shapely.box(*corners.T, *(corners + rng.uniform(8, 25, (700, 2))).T)
    dem = W.dem(
        tmp_path_factory.mktemp("city") / "dem.tif",
        lambda x, y: 2800 + 8 * np.sin(x / 70) * np.cos(y / 90),
        cell_m=4,
        half_m=2000,
    )
    trees = W.layer(*shapely.points(rng.uniform([-1500, -300], [1500, 300], (200, 2))))
    scene = geoplan.Scene(
        buildings=W.layer(*boxes, height=rng.uniform(5, 18, 700)), dem=dem, trees=trees
    )
    rows = [
        W.site(x, rng.uniform(-150, 150), id=f"s{k}", height_m=20, channel=str(k % 3))
        for k, x in enumerate(np.linspace(-1300, 1300, 14))
    ]
    sites = pd.concat(rows, ignore_index=True)
    return sites, scene, geoplan.coverage(sites, scene, **JOB)


def assert_same(one, other):
    assert one.layers.keys() == other.layers.keys() <= LAYERS.keys()
    for name in one.layers:
        assert np.array_equal(getattr(one, name), getattr(other, name), equal_nan=True), name


def interrupted(sites, scene, folder):
    def stop(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        geoplan.coverage(sites, scene, work_dir=folder, tile_cells=50, progress=stop, **JOB)
    return sorted(folder.glob("tile-*"))


@pytest.fixture
def saved(monkeypatch):
    windows, save = [], tiles.Store.save
    monkeypatch.setattr(
        tiles.Store, "save", lambda s, w, found: (windows.append(w), save(s, w, found))
    )
    return windows


def test_tiles_leave_no_seam(city, tmp_path):
    sites, scene, whole = city
    tiled = geoplan.coverage(sites, scene, work_dir=tmp_path, tile_cells=37, **JOB)
    assert_same(tiled, whole)
    assert tiled.summary == whole.summary and len(list(tmp_path.iterdir())) > 10


def test_an_interrupted_run_resumes_past_a_damaged_tile(city, tmp_path, saved):
    sites, scene, whole = city
    done = interrupted(sites, scene, tmp_path)
    done[0].write_bytes(done[0].read_bytes()[:200])
    saved.clear()
    assert_same(geoplan.coverage(sites, scene, work_dir=tmp_path, tile_cells=50, **JOB), whole)
    assert len(done) > 2 and len(saved) == len(list(tmp_path.iterdir())) - len(done) + 1


@pytest.mark.parametrize("change", ["power", "roof", "model", "threshold"])
def test_tiles_of_other_inputs_are_never_used(city, tmp_path, saved, change):
    sites, scene, _ = city
    interrupted(sites, scene, tmp_path)
    saved.clear()
    if change == "roof":
        taller = scene.buildings.assign(height=scene.buildings.height + 1)
        scene = geoplan.Scene(buildings=taller, dem=scene.dem, trees=scene.trees)
    sites = sites.assign(power_dbm=31) if change == "power" else sites
    more = {"model": {"model": "sui"}, "threshold": {"threshold_dbm": -60}}.get(change, {})
    geoplan.coverage(sites, scene, work_dir=tmp_path, tile_cells=50, **JOB | more)
    assert len(saved) == len(list(tmp_path.iterdir()))


@pytest.mark.parametrize("reach_m", [None, 200])
def test_a_worker_is_sent_only_the_masts_and_buildings_that_it_needs(city, monkeypatch, reach_m):
    sites, scene, _ = city
    monkeypatch.setattr(rivals, "ALL_MASTS", 6)
    monkeypatch.setattr(rivals, "_LEAST_QUOTA", 3)
    job, sent = {"radius_m": 100, "resolution_m": 25, "reach_m": reach_m}, []

    def here(work, windows, _scheduler):
        for window in windows:
            sent.append(cluster.task_for(work, window))
            yield window, sent[-1].run()

    monkeypatch.setattr(tiles, "on_cluster", here)
    parts = geoplan.coverage(sites, scene, scheduler="here", tile_cells=30, **job)
    assert_same(parts, geoplan.coverage(sites, scene, **job))
    assert len(sent[0].sites) < 10
    assert len(sent[0].area.buildings.footprints) < 0.8 * len(scene.buildings)


def test_dask_gives_the_same_map_though_a_worker_is_killed(city):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    sites, scene, whole = city
    quiet = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=0, **quiet) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
        command += [
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=90)

            def kill_one(done, total):
                if done > total / 3:
                    workers[0].kill()

            remote = geoplan.coverage(
                sites, scene, scheduler=address, tile_cells=60, progress=kill_one, **JOB
            )
            assert workers[0].poll() is not None and workers[1].poll() is None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same(remote, whole)


def test_a_read_only_install_compiles_once(tmp_path):
    package = shutil.copytree(
        Path(geoplan.__file__).parent,
        tmp_path / "geoplan",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()  # unwritable even to root
    W.site().to_csv(tmp_path / "s.csv", index=False)
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    del env["NUMBA_CACHE_DIR"]
    code = "from geoplan.cli import main; main('coverage s.csv --radius 20 --formats tif'.split())"
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, check=True
        )
        for _ in range(2)
    )
    assert b"Compiling" in first.stderr and b"Compiling" not in second.stderr
