"""The grid of a map, the bands of its legends, and the places that are tried on a roof."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree

import geoplan
from geoplan.network.coverage.grid import Grid
from geoplan.network.coverage.layers import rows_for
from geoplan.network.premises.roofs import _spread_over
from tests.world import World

W = World()


def test_a_grid_holds_every_circle_and_no_more_than_a_cell_beyond():
    grid = Grid.around(np.array([3.0, 104]), np.array([-51.0, 22]), 20, 5)
    assert grid == Grid(west=-20, north=45, resolution_m=5, rows=24, cols=29)
    assert (grid.x[0], grid.y[0]) == (-17.5, 42.5)


def test_a_grid_that_is_too_large_is_told_its_span_and_a_resolution_that_fits(monkeypatch):
    monkeypatch.setattr("geoplan.network.coverage.grid.MOST_CELLS", 1_000_000)
    with pytest.raises(geoplan.InputError, match=r"18\.0 km across.*resolution_m=6"):
        Grid(0, 0, 2, 1000, 9000).require_room()


def test_classes_alone_come_from_the_nearest_mast():
    sites = pd.concat([W.site(-60, id="west", height_m=5), W.site(60, id="east", height_m=5)])
    scene = geoplan.Scene(buildings=W.layer((-2, -200, 2, 200), height=[30]))
    classes = geoplan.classify_area(sites, scene, radius_m=50, resolution_m=5).path_class
    assert set(np.unique(classes)) == {0, 1}  # the wall hides only the other mast


@pytest.mark.parametrize(
    ("radios", "asked_mbps", "edges"),
    [  # LTE's slowest step in 10 MHz is 0.96 Mbit/s, and its peak 35. Wi-Fi's are 5.6 and 93.
        (["lte"], 0, (0.48, 2, 5, 10, 20)),
        (["wifi"], 0, (2.8, 10, 20, 50)),
        (["lte", "wifi"], 0, (0.48, 2, 5, 10, 20, 50)),
        (["lte"], 12, (0.48, 2, 5, 12, 20)),
        (["lte"], 0.5, (0.48, 2, 5, 10, 20)),
    ],
)
def test_the_bands_of_a_rate_span_the_radios_and_start_one_at_the_rate_asked(
    radios, asked_mbps, edges
):
    sites = pd.concat(W.site(id=radio, technology=radio, frequency_mhz=1800) for radio in radios)
    result = geoplan.coverage(sites, radius_m=30, resolution_m=10, min_downlink_mbps=asked_mbps)
    rows = {row.name: row for row in rows_for(result.deployment.sites, result.summary)}
    assert rows["downlink_mbps"].legend.edges == pytest.approx(edges, abs=0.01)
    assert rows["downlink_mbps"].readout.decimals == 1


def test_no_part_of_a_roof_is_far_from_a_place_that_is_tried():
    roof = shapely.box(100, 200, 160, 235)
    _, x, y = _spread_over(np.array([roof]))
    assert shapely.intersects_xy(roof, x, y).all()
    tried = KDTree(np.column_stack([x, y]))
    anywhere = np.random.default_rng(0).uniform((100, 200), (160, 235), (2000, 2))
    assert tried.query(anywhere)[0].max() <= 5 / np.sqrt(2)
    on_edge = shapely.get_coordinates(shapely.segmentize(roof.boundary, 0.1))
    assert tried.query(on_edge)[0].max() <= 0.75
