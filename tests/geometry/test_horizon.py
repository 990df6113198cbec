import numpy as np
import pytest
import rasterio

import geoplan
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import Tracer
from tests.world import World, write_raster


@pytest.mark.parametrize(("lat", "cell_m", "height_m"), [(0, 30, 4), (62, 12, 40), (-35, 2, 15)])
def test_the_skyline_bound_changes_no_path(tmp_path, lat, cell_m, height_m):
    world, rng, n = World(lat, 11), np.random.default_rng(cell_m), 2400 // cell_m
    x, y = np.meshgrid(*[np.linspace(-1200, 1200, n)] * 2)
    hills = 500 + 25 * np.sin(x / 130) * np.cos(y / 90) + rng.normal(0, cell_m / 15, (n, n))
    down = cell_m / 111_000
    across = down / np.cos(np.radians(lat))
    grid = rasterio.Affine(across, 0, 11 - across * n / 2, 0, -down, lat + down * n / 2)
    dem = write_raster(tmp_path / "dem.tif", hills, crs=4326, transform=grid)
    scene = geoplan.Scene(dem=dem, buildings=world.layer((20, -90, 40, 90), height=[60]))
    mapped = geoplan.coverage(world.site(height_m=height_m), scene, radius_m=800, resolution_m=50)
    area = mapped.deployment.area
    surroundings = MastSurroundings(area, mapped.deployment.mounts[0])
    spots = rng.uniform(1, 790, 40_000) * np.exp(2j * np.pi * rng.random(40_000))
    x, y = surroundings.mast.x + spots.real, surroundings.mast.y + spots.imag
    plain, bounded = (
        Tracer(area, surroundings, reach_m=800, expected_paths=k) for k in (100, 3_000_000)
    )
    assert bounded._horizon[0].size and not plain._horizon[0].size
    expected, found = plain.trace(x, y, 1.5), bounded.trace(x, y, 1.5)
    assert {1, 2, 4} <= set(expected.path_class)
    assert np.array_equal(bounded.classes(x, y, 1.5), expected.path_class)
    for name in ("path_class", "worst_edge", "solid_edge", "terrain_edge"):
        assert np.array_equal(getattr(found, name), getattr(expected, name)), name
