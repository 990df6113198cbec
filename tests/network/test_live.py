"""The live map equals a fresh one after any edit, and works out only what is new."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.network.coverage import live
from geoplan.network.coverage.live import Extent, LiveMap
from geoplan.network.engine import Network
from geoplan.network.job import Job
from tests.world import World, fields_by_code

W = World()
SCENE = geoplan.Scene(buildings=W.layer((20, -10, 40, 10), (-50, 20, -30, 45), height=[20, 9]))
EXTENT = Extent(radius_m=60, resolution_m=4)


def job_for(east_m, north_m):
    sites = pd.concat([W.site(id="fixed"), W.site(east_m, north_m, id="moved")])
    return Job.read(sites, SCENE, "free-space", geoplan.Receiver())


def test_a_drag_reads_no_file_again_and_traces_only_new_cells_from_the_other_mast(monkeypatch):
    drawing = LiveMap(SCENE)
    before = drawing.draw(job_for(90, 30), EXTENT)
    traced = {}
    sweep = Network.sweep

    def counted(network, x, *arguments, **options):
        traced[network.sites[0].id] = len(x)
        sweep(network, x, *arguments, **options)

    monkeypatch.setattr(Network, "sweep", counted)
    job = job_for(102, 42)
    after = drawing.draw(job, EXTENT)
    monkeypatch.undo()

    old_cells = set(zip(*before.target.patch.centres(), strict=True))
    cells = set(zip(*after.target.patch.centres(), strict=True))
    assert traced == {"fixed": len(cells - old_cells), "moved": len(cells)}
    assert (drawing.loads, drawing.recomputed) == (1, ["moved"])
    fresh = geoplan.coverage(job.table, SCENE, model="free-space", radius_m=60, resolution_m=4)
    np.testing.assert_allclose(after.rx_dbm, fresh.rx_dbm, atol=1e-4)
    np.testing.assert_array_equal(after.path_class, fresh.path_class)


def test_a_mast_dragged_far_has_the_files_read_again():
    drawing = LiveMap(SCENE)
    drawing.draw(job_for(90, 30), EXTENT)
    drawing.draw(job_for(3000, 30), EXTENT)
    assert drawing.loads == 2


@pytest.mark.parametrize(("most_cells", "cell_m"), [(800, 4), (400, 4 * 2**0.5), (100, 8 * 2**0.5)])
def test_a_sketch_has_the_finest_cells_that_are_few_enough(monkeypatch, most_cells, cell_m):
    monkeypatch.setattr(live, "SKETCH_CELLS", most_cells)  # the circle has 707 cells of 4 m
    sketch = LiveMap(SCENE).draw(job_for(0, 0), EXTENT, sketch=True)
    assert sketch.summary["resolution_m"] == pytest.approx(cell_m)


@pytest.mark.parametrize(("most_levels", "cell_m"), [(1500, 4), (1300, 8), (300, 12)])
def test_a_map_too_large_to_keep_is_coarsened_and_says_so(monkeypatch, most_levels, cell_m):
    monkeypatch.setattr(live, "MOST_LEVELS", most_levels)
    drawn = LiveMap(SCENE).draw(job_for(0, 0), EXTENT)
    assert drawn.summary["resolution_m"] == cell_m
    assert ("live-map-coarsened" in fields_by_code(drawn)) == (cell_m > 4)
