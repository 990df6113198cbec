"""The shares of the ground round a place, the reach of reflections, and a link's profile."""

import numpy as np
import pytest
import shapely

import geoplan
from geoplan.geometry.density import cover_at
from geoplan.geometry.rays import terms
from tests.world import World

W = World()


def test_the_cover_is_a_mean_whose_weight_falls_to_nothing_at_200_m():
    scene = geoplan.Scene(
        buildings=W.layer((20, -100, 120, 100), (-150, 40, -50, 140), height=[10, None]),
        trees=W.layer((-100, -160, 0, -60), shapely.Point(10, 150), crown_radius_m=[None, 12]),
    )
    mapped = geoplan.coverage(W.site(), scene, radius_m=100, resolution_m=50).deployment
    cover = cover_at(mapped.area, np.array([mapped.mounts[0].x]), np.array([mapped.mounts[0].y]))

    def weight(east_m, north_m):
        return (1 - np.abs(east_m) / 205) * (1 - np.abs(north_m) / 205) / 205**2

    def share(west, south, east, north):
        return weight(
            *np.meshgrid(np.arange(west, east) + 0.5, np.arange(south, north) + 0.5)
        ).sum()

    guessed = share(-150, 40, -50, 140)
    assert cover.guessed[0] == pytest.approx(guessed, rel=0.06)
    assert cover.built[0] == pytest.approx(guessed + share(20, -100, 120, 100), rel=0.04)
    canopy = share(-100, -160, 0, -60) + weight(10, 150) * np.pi * 12**2
    assert cover.canopy[0] == pytest.approx(canopy, rel=0.05)


@pytest.mark.parametrize("distance_m", [300, 5 * terms.REACH_M])
def test_the_bounds_of_reflections_are_those_of_the_ellipse_of_longest_detours(distance_m):
    mast = np.array([1000.0, 2000])
    direction = np.array([0.6, -0.8])
    focal_m = min(distance_m, terms.REACH_M)
    detour_m = terms.LONGEST_DETOUR_M + 2 * (terms.DEEPEST_ENTRY_M + terms.blur_m(focal_m))
    axis = np.arange(-4500, 4500, 9.0)
    offsets = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    length_m = np.linalg.norm(offsets, axis=1) + np.linalg.norm(
        offsets - focal_m * direction, axis=1
    )
    inside = mast + offsets[length_m <= focal_m + detour_m]
    found = terms.bounds_of_paths(mast[None], (mast + distance_m * direction)[None])
    assert found == pytest.approx([*inside.min(axis=0), *inside.max(axis=0)], abs=9)


def test_a_profile_has_fresnels_radius_and_each_obstacles_span():
    scene = geoplan.Scene(buildings=W.layer((100, -9, 130, 9), height=[12]))
    lon, lat = W.lonlat(400, 0)
    profile = geoplan.link(W.site(), scene, lat=lat, lon=lon).profile
    before_m = profile.distance_m
    radius_m = np.sqrt(299.79 / 944 * before_m * np.abs(400 - before_m) / 400)
    assert profile.fresnel_radius_m == pytest.approx(radius_m, abs=0.02)
    ((along_m, base_m, top_m),) = profile.buildings
    assert (along_m[0], along_m[-1], base_m.max(), top_m.min()) == pytest.approx(
        (100, 130, 0, 12), abs=0.01
    )
