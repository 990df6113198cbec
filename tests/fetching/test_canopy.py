"""From the canopy map's fine pixels to the scene's cells."""

import numpy as np
import pytest
import rasterio

from geoplan.fetching import canopy
from geoplan.fetching.grids import Grid
from tests.world import write_raster


@pytest.mark.parametrize(("wooded_of_10", "expected_m"), [(10, 20), (6, 20), (4, 0)])
def test_a_cell_is_canopy_if_half_of_it_is_and_is_as_high_as_that_part(
    tmp_path, wooded_of_10, expected_m
):
    cell_m = canopy.CELL_M
    crs = rasterio.CRS.from_epsg(32717)
    stripes_m = np.where(np.arange(80) % 10 < wooded_of_10, 20, 0) * np.ones((80, 1))
    pixels = rasterio.Affine(cell_m / 10, 0, 500_000, 0, -cell_m / 10, 9_900_000)
    write_raster(tmp_path / "fine.tif", stripes_m, crs=crs, transform=pixels)
    cells = rasterio.Affine(cell_m, 0, 500_000 + cell_m, 0, -cell_m, 9_900_000 - cell_m)
    grid = Grid(values=np.full((4, 4), np.nan, np.float32), transform=cells, crs=crs)
    with rasterio.open(tmp_path / "fine.tif") as raster:
        canopy._fill_chunk(grid, 0, 0, raster)
    assert (grid.values == expected_m).all()
