"""Launched rays, against the method of images and against Lambert's law summed over a wall."""

import numpy as np
import pytest
import shapely
from scipy.ndimage import map_coordinates

from geoplan.geometry.area import DEFAULTED, STATED, Area, Buildings, Vegetation
from geoplan.geometry.crs import Frame
from geoplan.geometry.density import cover_at
from geoplan.geometry.paths import Mount
from geoplan.geometry.rays import field
from geoplan.geometry.rays.echoes import find_echoes
from geoplan.geometry.rays.field import reflections_at
from geoplan.geometry.rays.lattice import look_up
from geoplan.geometry.rays.terms import (
    LONGEST_DETOUR_M,
    Optics,
    bin_azimuths_deg,
    bin_elevations_deg,
    bounds_of_paths,
)
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.terrain import Terrain
from geoplan.geometry.tracer import Tracer

ORIGIN = np.array([500_000.0, 1000.0])
PERMITTIVITY = 5.24
MIRROR, MATT = Optics(PERMITTIVITY, 0.0), Optics(PERMITTIVITY, 1.0)
MAST = Mount(*ORIGIN, 10.0, 10.0)


def area_of(shapes, height_m=30.0, terrain=None, **columns):
    shapes = [shapely.box(*s) if isinstance(s, tuple) else s for s in shapes]
    moved = shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)
    heights_m = np.broadcast_to(height_m, len(moved)).astype(float)
    buildings = Buildings(moved, heights_m, moved, **columns)
    return Area(Frame(32631, 3.0), terrain or Terrain.flat(), buildings)


def gain_db(area, places, optics=MIRROR, height_m=1.5, mast=MAST):
    found = reflections_at(area, mast, optics, np.array(places, complex), height_m)
    return 10 * np.log10(found.gain + 1e-12)


def fresnel(cosine):
    """From Snell's law, for a field along the wall."""
    inside = np.sqrt(1 - (1 - cosine**2) / PERMITTIVITY)
    return ((cosine - PERMITTIVITY**0.5 * inside) / (cosine + PERMITTIVITY**0.5 * inside)) ** 2


def image_gain(place, image_north_m, bounces, drop_m=8.5):
    """By walls that run east and west."""
    run_m = np.abs(place - 1j * image_north_m)
    reflected = fresnel(np.abs(place.imag - image_north_m) / run_m) ** bounces
    return reflected * (np.abs(place) ** 2 + drop_m**2) / (run_m**2 + drop_m**2)


NORTH_WALL = (-900, 30, 900, 60)
PLACES = np.array([40 - 10j, 90 + 5j, 200 - 40j, -350 - 20j, 600 - 30j])


@pytest.mark.parametrize("height_m", [1.5, 4.0, 12.0])
def test_one_wall_gives_its_image(height_m):
    expected_db = 10 * np.log10(image_gain(PLACES, 60, 1, 10 - height_m))
    found_db = gain_db(area_of([NORTH_WALL]), PLACES, height_m=height_m)
    np.testing.assert_allclose(found_db, expected_db, atol=0.5)


def test_a_canyon_gives_the_sum_of_its_images_right_up_to_its_walls():
    canyon = area_of([(-900, 12, 900, 40), (-900, -40, 900, -12)])
    places = np.array([60, 150 + 4j, 250 - 11j, -300 + 11.5j])
    expected = sum(image_gain(places, 24 * n, abs(n)) for n in range(-10, 11) if n)
    np.testing.assert_allclose(gain_db(canyon, places), 10 * np.log10(expected), atol=0.7)


@pytest.mark.parametrize(("wall_m", "reflects"), [(5.0, False), (8.0, True)])
def test_a_wall_mirrors_only_below_its_top(wall_m, reflects):
    """The ray to this place meets the wall's plane 6.4 m up."""
    place = np.array([100 - 10j])
    found_db = gain_db(area_of([NORTH_WALL], wall_m), place)[0]
    expected_db = 10 * np.log10(image_gain(place, 60, 1))[0]
    assert found_db == pytest.approx(expected_db, abs=0.5) if reflects else found_db < -60


@pytest.mark.parametrize(("fence_m", "passes"), [(7.5, True), (9.0, False)])
def test_a_ray_passes_over_a_lower_wall_on_its_way(fence_m, passes):
    """On its way out, the ray crosses the fence 8.2 m up. On its way back, it misses it."""
    area, place = area_of([NORTH_WALL, (21, 9, 21.2, 21)], [30, fence_m]), np.array([100 - 10j])
    lost_db = 10 * np.log10(image_gain(place, 60, 1))[0] - gain_db(area, place)[0]
    assert abs(lost_db) < 0.5 if passes else lost_db > 15


def test_on_a_slope_the_heights_are_altitudes():
    """The ground rises 1 in 10 to the east. Uphill, the ray passes over the wall's flat top."""
    ground_m = np.tile(np.linspace(-100, 100, 21), (21, 1)).astype(np.float32)
    slope = Terrain(ground_m, lambda x, y: ((x - ORIGIN[0]) / 100 + 10, (y - ORIGIN[1]) / 100 + 10))
    downhill, uphill = gain_db(area_of([NORTH_WALL], 14, slope), [-300 - 10j, 300 - 10j])
    assert downhill == pytest.approx(10 * np.log10(image_gain(-300 - 10j, 60, 1, 38.5)), abs=0.5)
    assert uphill < -60


def test_a_matt_wall_scatters_by_lamberts_law():
    east_m, up_m = np.meshgrid(np.arange(-39.5, 40), np.arange(0.5, 20))
    lit = np.stack([east_m, 30 + 0 * up_m, up_m - 10])
    to_wall_m = np.linalg.norm(lit, axis=0)
    # The share that is reflected is that of the ray's direction in plan.
    flux = 30 / to_wall_m**3 * fresnel(30 / np.hypot(east_m, 30))
    places, expected = np.array([20 - 15j, -60 + 5j, 10 - 110j]), []
    for place in places:
        away = np.array([place.real, place.imag, -8.5])[:, None, None] - lit
        power = np.sum(flux / np.pi * -away[1] / np.linalg.norm(away, axis=0) ** 3)
        expected.append(power * (abs(place) ** 2 + 8.5**2))
    found_db = gain_db(area_of([(-40, 30, 40, 50)], 20), places, MATT)
    np.testing.assert_allclose(found_db, 10 * np.log10(expected), atol=0.6)


def test_the_stepped_walls_of_a_raster_only_scatter():
    raster = area_of([NORTH_WALL], outlines=np.empty(0, object))
    np.testing.assert_allclose(
        gain_db(raster, PLACES, MIRROR), gain_db(area_of([NORTH_WALL]), PLACES, MATT), atol=0.01
    )


def test_rays_pass_under_a_bridge_but_not_through_a_wall():
    shapes, place = [NORTH_WALL, (20, -200, 26, 29)], [100 - 10j]
    bridged = area_of(shapes, base_m=np.array([0, 12.0]))
    assert gain_db(bridged, place) == pytest.approx(gain_db(area_of(shapes[:1]), place), abs=0.3)
    assert gain_db(area_of([NORTH_WALL, (20, -200, 26, 30)]), place) < -25


def test_a_bright_street_does_not_leak_into_a_closed_yard():
    block = shapely.box(20, 8, 120, 70) - shapely.box(30, 18, 110, 60)
    area = area_of([block, (-200, -40, 200, -8)])
    street_db, yard_db = gain_db(area, [70 + 6j, 70 + 20j], Optics(PERMITTIVITY, 0.16))
    assert street_db > -3 and yard_db < -50


@pytest.mark.parametrize(("detour", "share"), [(0.4, 1.0), (0.75, 0.5), (1.1, 0.0)])
def test_a_long_detour_fades_out(detour, share):
    wall_m = detour * LONGEST_DETOUR_M / 2
    found_db = gain_db(area_of([(-900, wall_m, 900, wall_m + 20)]), [-60j])[0]
    expected = share * image_gain(np.array(-60j), 2 * wall_m, 1)
    assert 10 ** (found_db / 10) == pytest.approx(expected, rel=0.12, abs=1e-9)


def test_far_from_the_mast_the_rays_fade_out_with_no_rim():
    east_m = np.array([1500.0, 2000, 3000, 3600, 4100])
    area = area_of([(-100, 150, 4500, 200)])
    found = 10 ** (gain_db(area, east_m - 40j) / 10) / image_gain(east_m - 40j, 300, 1)
    np.testing.assert_allclose(found, [1, 1, 0.25, 0.04, 0], rtol=0.35, atol=1e-6)


def test_the_antennas_gain_is_that_of_the_direction_in_which_a_ray_leaves():
    """Toward the image of the receiver: 45 degrees east of north, and 4.9 degrees down."""
    found = reflections_at(area_of([NORTH_WALL]), MAST, MIRROR, np.array([70 - 10j]), 1.5)
    azimuth_deg, elevation_deg = np.meshgrid(
        bin_azimuths_deg(), bin_elevations_deg(), indexing="ij"
    )
    assert found.through(azimuth_deg) == pytest.approx(45, abs=2)
    assert found.through(elevation_deg + 90) == pytest.approx(90 - 4.9, abs=1)


@pytest.mark.parametrize(("beamwidth_deg", "rejected_db"), [(60, 12 * (21 / 60) ** 2), (8, 25)])
def test_a_dish_hears_a_ray_by_its_angle_from_the_mast(beamwidth_deg, rejected_db):
    """The image is 21 degrees aside."""
    area, place = area_of([NORTH_WALL]), [156 + 0j]
    dish = Optics(PERMITTIVITY, 0.0, beamwidth_deg, 25.0)
    assert gain_db(area, place) - gain_db(area, place, dish) == pytest.approx(rejected_db, abs=0.2)


def test_the_values_do_not_depend_on_how_far_the_rays_were_traced_or_on_the_tables(monkeypatch):
    corners = np.random.default_rng(0).uniform(-600, 600, (400, 2))
    area = area_of(shapely.box(*corners.T, *(corners + 22).T), np.linspace(5, 25, 400))
    optics, near = Optics(PERMITTIVITY, 0.16), [30 + 40j, -90 + 20j, 10 - 110j]
    field.LAYERS.clear()
    alone_db = gain_db(area, near, optics)
    monkeypatch.setattr(field, "_TABLE_ROWS", 30)
    np.testing.assert_allclose(gain_db(area, [*near, 900j], optics)[:3], alone_db, atol=1e-4)


def test_the_lattice_is_read_bilinearly():
    rng = np.random.default_rng(0)
    values, (east_m, north_m) = rng.random((81, 81)), rng.uniform(-120, 120, (2, 50))
    found, width_m = np.empty(50), 4 * (1 + np.hypot(east_m, north_m) / 1000)
    look_up(values, 1.0, east_m, north_m, found)
    expected = map_coordinates(values, [north_m / width_m + 40, east_m / width_m + 40], order=1)
    np.testing.assert_allclose(found, expected)


def test_the_echoes_of_a_canyon_are_its_images():
    canyon, place = area_of([(-900, 8, 900, 40), (-900, -40, 900, -30)]), 80 - 5j
    first, second, *others = find_echoes(canyon, MAST, MIRROR, place, 1.5)
    near, far = image_gain(np.array(place), 16, 1), image_gain(np.array(place), -60, 1)
    assert first.share / second.share == pytest.approx(near / far, rel=0.25)
    assert sum(echo.share for echo in (first, second, *others)) == pytest.approx(1)
    np.testing.assert_allclose(first.corners - ORIGIN, [(0, 0), (30.5, 8), (80, -5)], atol=2.5)
    assert first.azimuth_deg == pytest.approx(75.3, abs=1.5)
    assert first.elevation_deg == pytest.approx(-5.9, abs=0.4)


def test_the_bounds_hold_every_place_that_a_detour_can_reach():
    mast, receiver = np.array([[10.0, 20]]), np.array([[610.0, 320]])
    west, south, east, north = bounds_of_paths(mast, receiver)
    places = np.random.default_rng(0).uniform(-1500, 2000, (200_000, 2))
    detour_m = sum(np.hypot(*(places - end).T) for end in (mast, receiver)) - np.hypot(600, 300)
    reached = places[detour_m < LONGEST_DETOUR_M + 200]  # to a facade 100 m from the receiver
    spare_m = np.r_[reached.min(axis=0) - (west, south), (east, north) - reached.max(axis=0)]
    assert spare_m.min() > 0 and spare_m.max() < 120


def entries_of(area, *places, height_m=1.5):
    """For each receiver: the depth from each wall that was found, by the place outside it."""
    around = MastSurroundings(area, MAST)
    x, y = (np.array(places) + ORIGIN).T
    paths = Tracer(area, around, reach_m=500, expected_paths=9).trace(x, y, height_m)
    found = around.entries(paths.at_frequency(900))
    assert paths.indoor.all() and not found.outside.indoor[found.place[found.place >= 0]].any()
    return [sorted(depth_m[np.isfinite(depth_m)].round(1)) for depth_m in found.depth_m.T]


def test_a_receiver_indoors_has_the_walls_round_it():
    hall = area_of([(100, -20, 180, 30)])
    assert entries_of(hall, (110, 5), (170, 22)) == [[10, 25, 25, 70], [8, 10, 42, 70]]


def test_party_walls_and_light_wells_let_nothing_in():
    terrace = [(100, -20, 120, 20), (120, -20, 140, 20), (142, -20, 160, 20), (170, -20, 190, 20)]
    assert entries_of(area_of(terrace), (125, 0)) == [[20, 20, 25, 35]]


def test_an_upper_floor_sees_over_a_lower_neighbour():
    area = area_of([(100, -20, 120, 20), (120, -20, 140, 20)], [6, 30])
    assert entries_of(area, (125, 0), height_m=1.5) == [[15, 20, 20, 25]]
    assert entries_of(area, (125, 0), height_m=12.0) == [[5, 15, 20, 20]]


def test_a_receiver_under_two_footprints_finds_the_outer_walls():
    tower_on_podium = area_of([(100, -30, 160, 30), (120, -10, 140, 10)], [8, 40])
    assert entries_of(tower_on_podium, (130, 0)) == [[30, 30, 30, 30]]


def test_a_wall_counts_where_it_is_bare_though_a_neighbour_covers_its_nearest_part():
    """The look toward the mast leaves the hall 20 m west and 10 m south of the receiver."""
    area = area_of([(100, 0, 300, 200), (60, 56, 100, 200)])
    assert entries_of(area, (120, 60))[0][0] == pytest.approx(np.hypot(20, 10), abs=0.2)
    mirrored = area_of([(0, 100, 200, 300), (56, 60, 200, 100)])
    assert entries_of(mirrored, (60, 120))[0][0] == pytest.approx(np.hypot(20, 10), abs=0.2)


def test_cover_tells_guessed_heights_and_canopy_apart():
    """Stripes are the same share of any wide neighbourhood."""
    stripes = [(x, -700, x + 10, 700) for x in np.arange(-700, 700, 40) + 2.5]
    source = np.resize([STATED, DEFAULTED], len(stripes)).astype(np.int8)
    built = area_of(stripes, height_source=source)
    woods = area_of([(x + 15, -700, x + 20, 700) for x, *_ in stripes]).buildings.footprints
    trunks = ORIGIN + np.mgrid[-700:700:20, -700:700:20].reshape(2, -1).T
    each = np.ones(len(trunks))
    plants = Vegetation(trunks, 10 * each, 4 * each, woods, np.full(len(woods), 10.0))
    found = cover_at(Area(built.frame, built.terrain, built.buildings, plants), *ORIGIN[:, None])
    np.testing.assert_allclose(np.ravel(found), [0.25, 0.125 + np.pi * 16 / 400, 0.125], atol=0.005)
