"""Street paths and built shares, against exact geometry."""

import heapq

import numpy as np
import pytest
import shapely

from geoplan.geometry.area import Area, Buildings
from geoplan.geometry.crs import Frame
from geoplan.geometry.density import cover_at
from geoplan.geometry.paths import Mount
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import Tracer

# On the central meridian, where a true metre is 0.9996 of the grid's.
ORIGIN = np.array([500_000.0, 1000.0])


def area_of(shapes):
    moved = shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)
    return Area(Frame(32631, 3.0), buildings=Buildings(moved, np.full(len(moved), 20.0), moved))


def street_paths(shapes, xy):
    area = area_of(shapes)
    around = MastSurroundings(area, Mount(*ORIGIN, 5.0, 5.0))
    paths = Tracer(area, around, reach_m=600, expected_paths=99).trace(*(xy + ORIGIN).T, 1.5)
    return paths, around.street_paths(paths)


def cost_db(length_m, turn_rad):
    return 20 * np.log10(length_m) + 12 * turn_rad


def cheapest_db(blocks, end):
    """Every way over the corners, shortest and least turning first."""
    solid = shapely.union_all(blocks).buffer(-0.01)
    points = [0j, complex(*end), *(shapely.get_coordinates(blocks) @ [1, 1j])]
    points = list(dict.fromkeys(points))
    sees = {
        a: [
            b
            for b in points
            if a != b
            and not solid.intersects(shapely.LineString([(a.real, a.imag), (b.real, b.imag)]))
        ]
        for a in points
    }
    queue = [(cost_db(abs(b), 0), abs(b), 0.0, 0, points.index(b)) for b in sees[0j]]
    heapq.heapify(queue)
    done = set()
    while queue:
        cost, length_m, turn, before, here = heapq.heappop(queue)
        if here == 1:
            return cost
        if (before, here) not in done:
            done.add((before, here))
            for b in sees[points[here]]:
                leg = b - points[here]
                more = (
                    length_m + abs(leg),
                    turn + abs(np.angle(leg / (points[here] - points[before]))),
                )
                heapq.heappush(queue, (cost_db(*more), *more, here, points.index(b)))


def test_paths_cost_about_what_the_best_way_over_the_corners_does():
    rng = np.random.default_rng(2)
    centres = [(x, y) for x in (-140, -50, 50, 140) for y in (-90, 0, 90)]
    blocks = [
        shapely.affinity.rotate(
            shapely.Point(c).buffer(28, cap_style="square"), rng.uniform(-20, 20)
        )
        for c in centres
    ]
    xy = rng.uniform(-220, 220, (120, 2))
    xy = xy[shapely.distance(shapely.union_all(blocks), shapely.points(xy)) > 20][:20]
    paths, found = street_paths(blocks, xy)
    assert (
        np.array_equal(found.rows, np.flatnonzero(paths.path_class == 2)) and len(found.rows) > 10
    )
    error_db = cost_db(found.length_m, found.turn_rad) - [
        cheapest_db(blocks, end) for end in xy[found.rows]
    ]
    assert np.median(np.abs(error_db)) < 1.5 and np.abs(error_db).max() < 5


@pytest.mark.parametrize(("gap_m", "reached"), [(0, False), (0.3, False), (6, True)])
def test_a_wall_thinner_than_a_cell_seals_a_yard_unless_it_has_a_real_gap(gap_m, reached):
    wall = shapely.box(41, -31, 101, 31) - shapely.box(41.4, -30.6, 100.6, 30.6)
    wall -= shapely.box(70 - gap_m / 2, 20, 70 + gap_m / 2, 40) if gap_m else shapely.Polygon()
    assert len(street_paths([wall], np.array([(71.0, 0)]))[1].rows) == reached


def test_an_indoor_receiver_is_entered_from_the_nearest_street():
    blocks = [shapely.box(20, 10, 60, 200), shapely.box(80, 10, 160, 200)]
    paths, found = street_paths(blocks, np.array([(86.0, 100)]))
    assert paths.indoor.all() and found.depth_m[0] == pytest.approx(6, abs=3.5)


def test_built_share_is_a_weighted_share_of_the_ground_across_the_seams_of_tiles():
    rng = np.random.default_rng(0)
    corners = rng.uniform(-700, 700, (500, 2))
    built = shapely.union_all(shapely.box(*corners.T, *(corners + rng.uniform(20, 60, (500, 2))).T))
    xy = np.array([(479.0, 279), (481, 281), (0, 0), (-300, 100)])
    east, north = np.meshgrid(*[np.arange(-204.0, 205, 2)] * 2)
    weight = (205 - np.abs(east)) * (205 - np.abs(north))
    expected = [
        np.average(shapely.contains_xy(built, x + east, y + north), weights=weight) for x, y in xy
    ]
    found = cover_at(area_of(shapely.get_parts(built)), *(xy + ORIGIN).T).built
    np.testing.assert_allclose(found, expected, atol=0.012)
