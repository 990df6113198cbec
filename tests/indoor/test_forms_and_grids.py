"""The indoor forms' tables and ranges, the grid of a survey, and the rules of a fit."""

import numpy as np
import pytest
from PIL import Image

import geoplan
from geoplan import indoor
from geoplan.indoor import image
from geoplan.indoor.calibration import fit_paths
from geoplan.indoor.matrix import grid_axes, read_matrix
from geoplan.indoor.models import IndoorModel, IndoorPaths
from geoplan.indoor.walls import Walls
from geoplan.notes import Notes
from tests.indoor.test_indoor import FRIIS_1M_DB, at, box, plan, site, upright
from tests.world import fields_by_code

NOTHING = dict.fromkeys("acbeg", 0.0)
ROOM = Walls({0: {"wall": box(10, 20, 16, 24)}}, 3, None)


def paths(mhz=2437, walls=0, floors=0, distance_m=10, height_m=2):
    walls, floors, distance_m = np.broadcast_arrays(*np.atleast_1d(walls, floors, distance_m))
    return IndoorPaths(mhz, height_m, 1.0 * distance_m, 1.0 * floors, {"wall": 1.0 * walls})


@pytest.mark.parametrize(
    ("form", "mhz", "walls_db", "floor_db"),
    [  # As the Guayaquil thesis prints them.
        ("guayaquil", 2437, [1.32, 2.80, 5.75, 7.63, 9.02, 10.3], 13.90),
        ("guayaquil", 5800, [1.32, 2.80, 5.75, 7.63, 9.02, 10.3], 19.20),
        ("venezuela", 2437, [2.46, 5.56, 9.66, 12.27, 13.42, 14.92], 14.94),
    ],
)
def test_the_studies_losses_for_walls_and_floors(form, mhz, walls_db, floor_db):
    model = IndoorModel(form, NOTHING)
    assert model.evaluate(paths(mhz, walls=range(7)))[0] == pytest.approx([0, *walls_db])
    assert model.evaluate(paths(mhz, floors=[1, 2]))[0] == pytest.approx([floor_db, 2 * floor_db])


@pytest.mark.parametrize(
    ("form", "traced", "in_range"),
    [
        ("modified-free-space", {"floors": [0, 1]}, [True, False]),
        ("guayaquil", {"walls": [6, 7, 0, 0], "floors": [0, 0, 1, 2]}, [True, False, True, False]),
        ("guayaquil", {"mhz": 5800}, [True]),
        ("guayaquil", {"mhz": 3600}, [False]),
        ("venezuela", {"mhz": 5800}, [False]),
        ("p1238", {"mhz": 900, "floors": [3, 4]}, [True, False]),
        ("p1238", {"mhz": 1900, "floors": [9]}, [True]),
        ("p1238", {"mhz": 790}, [False]),
    ],
)
def test_a_form_holds_where_its_source_has_figures(form, traced, in_range):
    assert list(IndoorModel(form, NOTHING).evaluate(paths(**traced))[1]) == in_range


@pytest.mark.parametrize(
    ("mhz", "height_m", "in_range"), [(2600, 2.9, True), (2700, 2, False), (2400, 3.1, False)]
)
def test_a_fit_holds_within_a_tenth_of_its_band_and_a_metre_of_its_height(mhz, height_m, in_range):
    model = IndoorModel(fitted_on=((2400, 2), (900, 9)))
    assert model.evaluate(paths(mhz, height_m=height_m))[1].item() == in_range


def test_nothing_is_nearer_than_a_metre():
    assert at(plan(), 0.2, 0).path_loss_db == pytest.approx(FRIIS_1M_DB, abs=0.01)


def fitted(walls, floor):
    """Of readings that are 3 dB weaker than Motley and Keenan's defaults say."""
    start = IndoorModel("motley-keenan")
    traced = paths(900, walls=walls, distance_m=np.linspace(2, 30, len(walls)))
    loss_db = start.evaluate(traced)[0] + 3
    folds = np.arange(len(walls)) % 3
    return fit_paths(start, [traced], loss_db, np.array(floor), folds, Notes(quiet=True)).model


def test_a_wall_that_is_seldom_crossed_keeps_its_loss_and_leaves_the_rest_true():
    model = fitted([1] + [0] * 19, [0] * 20)
    assert (model.value("wall"), model.value("lc"), model.sigma_db) == (7.5, 3, 0)


def test_a_stray_reading_does_not_measure_a_floor():
    assert fitted([0] * 20, [0] * 19 + [1]).floors_surveyed == (0,)


def test_a_surveys_squares_are_laid_from_the_top_left():
    x, y = grid_axes(ROOM, 2)
    assert (list(x), list(y)) == ([11, 13, 15], [23, 21])


def test_a_bare_matrix_lies_on_that_grid_and_must_fit_in_it(tmp_path):
    path = tmp_path / "walk.csv"
    path.write_text("-50,,-52\n,-61,x\n")
    readings = read_matrix(path, ROOM, 2, Notes())
    assert readings.to_numpy().tolist() == [[11, 23, -50], [15, 23, -52], [13, 21, -61]]
    assert readings.index[2] == "walk.csv row 2, column 2"
    for text, size in (("-50\n-51\n-52\n", "3 rows of 1"), ("-50,-51,-52,-53\n", "1 rows of 4")):
        path.write_text(text)
        with pytest.raises(geoplan.InputError, match=f"{size}, and the plan has room for 2 of 3"):
            read_matrix(path, ROOM, 2, Notes())


def test_a_colour_is_a_wall_only_if_every_channel_is_near(tmp_path, monkeypatch):
    pixels = np.full((20, 40, 3), 255, np.uint8)
    pixels[2:8, 4:10] = (60, 70, 80)
    pixels[12:18, 20:30] = (0, 0, 200)
    path = tmp_path / "plan.png"
    Image.fromarray(pixels).save(path)
    (wall,) = image.trace_image(path, 0.1, {}, Notes()).geometry
    assert wall.bounds == pytest.approx((0.4, 1.2, 1, 1.8))
    monkeypatch.setattr(image, "_MOST_PIXELS", 799)
    with pytest.raises(geoplan.InputError, match="800 pixels"):
        image.trace_image(path, 0.1, {}, Notes())


def test_a_line_with_an_endless_coordinate_is_skipped_and_counted():
    drawn = plan(("wall", upright(3, north=np.inf)))
    found = indoor.predict(drawn, site(), site(5)[["x", "y"]])
    assert fields_by_code(found)["plan-points-skipped"]["number"] == 1
