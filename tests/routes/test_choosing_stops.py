"""The smart design's choice, against conditioning a normal distribution one reading at a time."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geoplan
from geoplan.calibration.kriging.covariance import Covariance
from geoplan.notes import Notes
from geoplan.routes.smart import Budget, _Walk, choose_stops, prior_covariance
from geoplan.routes.tour import round_trip_m, split_tour
from geoplan.routes.walking import plan_walks
from geoplan.routes.ways import Straight, Ways
from tests.calibration.test_fitter import survey_of
from tests.calibration.test_kriging import dense
from tests.surveys import by_line, scatter
from tests.world import World, fields_by_code

W = World()
XY = np.random.default_rng(0).uniform(0, 300, (40, 2))
GAPS_M = Straight().lengths(XY, XY)
MATRIX = 40 * np.exp(-GAPS_M / 90)


def variance_left(taken, among):
    noisy = MATRIX[np.ix_(taken, taken)] + 2.5**2 * np.eye(len(taken))
    cross = MATRIX[np.ix_(taken, among)]
    return np.trace(MATRIX[np.ix_(among, among)] - cross.T @ np.linalg.solve(noisy, cross))


@pytest.mark.parametrize("earlier", [0, 6])
def test_each_stop_removes_the_most_variance(earlier):
    free = np.arange(earlier, 40)
    taken = list(range(earlier))
    for _ in range(12):
        others = [k for k in free if k not in taken]
        taken.append(min(others, key=lambda k: variance_left([*taken, k], free)))
    assert list(choose_stops(MATRIX, XY, free, np.arange(earlier), 12, None)) == taken[earlier:]


def test_an_earlier_models_sigma_sets_the_size_of_the_prior():
    survey = survey_of(by_line(scatter(6)))
    sigma_db = np.arange(3.0, 9)
    correlation = dense(Covariance(), survey.positions, survey.positions) / Covariance().variance
    expected = correlation * np.outer(sigma_db, sigma_db)
    np.testing.assert_allclose(prior_covariance(survey, sigma_db), expected, atol=1e-3)


@pytest.mark.parametrize("start", [None, np.array([150.0, -40])])
def test_a_walk_grows_by_the_cheapest_insertion_and_knows_its_length(start):
    def length_m(order):
        corners = XY[order] if start is None else np.vstack([start, XY[order]])
        return np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum()

    walk = _Walk(XY, Budget(1500, 20, Straight(), start))
    for k in range(8):
        trials = [[*walk.order[:at], k, *walk.order[at:]] for at in range(k + 1)]
        walk.add(k)
        assert length_m(walk.order) == pytest.approx(min(map(length_m, trials)))
        assert walk.spent_m == pytest.approx(length_m(walk.order) + 20 * (k + 1))


def test_a_stop_that_would_overrun_the_time_is_worth_nothing():
    xy = np.array([(0, 100.0), (0, 200), (0, 241)])
    worth = _Walk(xy, Budget(500, 20, Straight(), np.zeros(2))).worth(np.ones(3))
    assert worth[0] > worth[1] > 0 > worth[2]


def test_a_tour_is_split_between_its_clusters():
    xy = np.vstack([XY[:10] / 30, XY[10:20] / 30 + 1000])
    lengths_m = Straight().lengths(xy, xy)
    pieces = split_tour(lengths_m, np.roll(np.arange(20), 3), 2, 200)
    assert sorted(map(sorted, pieces)) == [list(range(10)), list(range(10, 20))]
    assert round_trip_m(lengths_m, np.array([0, 10])) == 2 * lengths_m[0, 10]


def test_a_walk_over_its_limit_drops_the_farthest_stop_and_starts_nearest_home():
    xy = np.array([(0, 0.0), (100, 0), (100, 100), (0, 100), (-400, 50)])
    home = np.array([110, 110.0])
    (walk,) = plan_walks(xy, Straight(), home, None, 1, 25, limit_m=505)
    assert (sorted(walk.stops), walk.stops[0], walk.line.length) == ([0, 1, 2, 3], 2, 400)
    (shorter,) = plan_walks(xy, Straight(), home, None, 1, 25, limit_m=495)
    assert len(shorter.stops) == 3


def test_candidates_too_weak_to_hear_are_counted():
    def notes(floor_dbm):
        candidates = W.points((30, 0), (0, 40), (3000, 0))
        design = geoplan.SmartDesign(stops=2, candidates=candidates, floor_dbm=floor_dbm)
        return fields_by_code(geoplan.route(W.site(), design))

    assert notes(-50)["weak-candidates-skipped"]["candidates"] == 1
    assert "weak-candidates-skipped" not in notes(-140)


def test_a_grids_spacing_is_in_true_metres_at_the_edge_of_a_utm_zone():
    world = World(0.5, 5.99)
    stops = geoplan.route(world.site(), geoplan.GridDesign(spacing_m=200, radius_m=200)).stops
    assert list(stops.distance_m) == pytest.approx([100 * 2**0.5] * 4, abs=0.01)


def test_a_walks_minutes_are_its_length_at_the_pace_and_its_stops():
    design = geoplan.RadialDesign(azimuths_deg=[90], distances_m=[100, 400])
    summary = geoplan.route(World(0.5, 5.99).site(), design, speed_kmh=3, stop_minutes=2).summary
    assert (summary["length_m"], summary["minutes"]) == (600, 12 + 4)


def test_streets_that_cannot_be_walked_are_warned_of():
    road = W.layer(W.layer((0, 0, 99, 99)).boundary[0], highway=["motorway"])
    design = geoplan.RadialDesign(azimuths_deg=[90], distances_m=[50, 90])
    found = geoplan.route(W.site(), design, geoplan.Scene(streets=road))
    assert {"no-walkable-way", "straight-legs"} <= set(fields_by_code(found))


def test_a_path_needs_a_real_bearing_and_one_mast():
    with pytest.raises(geoplan.InputError, match="bearing"):
        geoplan.route(W.site(), geoplan.PathDesign(bearing_deg=999))
    with pytest.raises(geoplan.InputError, match="one mast"):
        geoplan.route(pd.concat([W.site(), W.site(50, id="t")]), geoplan.PathDesign(bearing_deg=9))


def test_wifi_is_taken_to_be_heard_down_to_95_dbm_and_other_bands_to_120():
    candidates = W.points((30, 0), (0, 40), (9000, 0))
    for frequency_mhz, floor_dbm in ((2437, -95), (5500, -95), (3600, -120)):
        site = W.site(frequency_mhz=frequency_mhz, power_dbm=0, height_m=2)
        found = geoplan.route(site, geoplan.SmartDesign(stops=2, candidates=candidates))
        assert fields_by_code(found)["weak-candidates-skipped"]["floor_dbm"] == floor_dbm


def test_lengths_follow_the_streets_with_both_ends_and_a_penalty_for_a_gap():
    lines = [[(0, 0), (200, 0)], [(100, 8), (100, 200)], [(300, 0), (500, 0)]]
    ways = Ways(W.layer(*map(shapely.LineString, lines)), Notes(quiet=True))
    start = np.array([(0.0, -3)])
    lengths_m = ways.lengths(start, np.array([(104.0, 200), (500, 7)]))[0]
    # A street that ends 8 m short of another joins it, and may cut the corner by a few metres.
    assert lengths_m[0] == pytest.approx(3 + 100 + 200 + 4, abs=6)
    assert lengths_m[1] == pytest.approx(3 + 200 + 1.5 * 100 + 200 + 7)
    assert ways.leg(start[0], np.array([104.0, 200]))[1] == 0
    assert ways.leg(start[0], np.array([500.0, 7]))[1] == pytest.approx(100)
