"""The scenes that speed is measured on. All but Cuenca and Bilbao are generated."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import geoplan
from benchmarks.towns import DATA
from geoplan._types import Floats

CRS = "EPSG:32717"
X0 = 720_000.0
Y0 = 9_680_000.0


@dataclass(frozen=True)
class Case:
    name: str
    sites: Path
    scene: geoplan.Scene
    radius_m: float = 1000.0
    resolution_m: float = 1.0

    @property
    def arguments(self) -> list[object]:
        layers = {key: getattr(self.scene, key) for key in ("buildings", "trees", "dem")}
        flags = [part for key, path in layers.items() if path for part in (f"--{key}", path)]
        return [self.sites, *flags, "--radius", self.radius_m, "--resolution", self.resolution_m]


def cuenca() -> Case:
    folder = DATA / "cuenca"
    scene = geoplan.Scene(
        buildings=folder / "buildings.geojson",
        trees=folder / "trees.geojson",
        dem=folder / "dem.tif",
    )
    return Case("Cuenca", folder / "site-900mhz.csv", scene)


def bilbao(scratch: Path) -> Case:
    folder = DATA / "bilbao"
    sites = scratch / "bilbao.csv"
    sites.write_text("lat,lon,height_m,frequency_mhz,power_dbm\n43.3125,-2.9865,30,3500,36\n")
    scene = geoplan.Scene(
        buildings=folder / "BDSM.tif", trees=folder / "CDSM.tif", dem=folder / "DEM.tif"
    )
    return Case("Bilbao LiDAR", sites, scene)


def _ground(x: Floats, y: Floats) -> Floats:
    hills = 9 * np.sin(x / 260) * np.cos(y / 310) + 1.2 * np.sin(x / 41 + y / 67)
    return np.asarray(2500 + 0.01 * x + hills + 0.15 * np.sin(x / 5.3) * np.sin(y / 4.1))


def _write_dem(path: Path, half_m: float, cell_m: float) -> Path:
    axis = np.arange(-half_m, half_m + cell_m, cell_m)
    z = _ground(axis[None], -axis[:, None]) + np.random.default_rng(1).normal(
        0, 0.03, (len(axis),) * 2
    )
    corner = half_m + cell_m / 2
    grid = rasterio.Affine(cell_m, 0, X0 - corner, 0, -cell_m, Y0 + corner)
    with rasterio.open(path, "w", "GTiff", len(axis), len(axis), 1, CRS, grid, "float32") as raster:
        raster.write(z.astype("float32"), 1)
        raster.set_band_unit(1, "m")
    return path


def generated(
    scratch: Path,
    name: str,
    side_m: float,
    buildings: int,
    dem_m: float,
    sites: int = 1,
    height_m: float = 26,
) -> Case:
    rng = np.random.default_rng(0)
    stem = scratch / name.replace(" ", "-")
    half_m = side_m / 2
    masts = rng.uniform(-half_m, half_m, (sites, 2)) @ [1, 1j] * (sites > 1)
    if sites > 1:  # a jittered grid, as a real network has no clumps
        n = int(np.ceil(np.sqrt(sites)))
        grid = (np.argwhere(np.ones((n, n)))[:sites] + rng.uniform(0.2, 0.8, (sites, 2))) / n
        masts = (grid - 0.5) * side_m @ [1, 1j]
    centres = rng.uniform(-half_m, half_m, (buildings, 2)) @ [1, 1j]
    corners = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
    sized = corners.real * rng.uniform(4, 10, (buildings, 1)) + 1j * corners.imag * rng.uniform(
        4, 8, (buildings, 1)
    )
    ring = centres[:, None] + sized * np.exp(1j * rng.uniform(0, np.pi, (buildings, 1)))
    shapes = shapely.polygons(np.dstack([ring.real + X0, ring.imag + Y0]))
    heights = {"height": rng.uniform(5, 20, buildings).round(1), "source": "generated"}
    gpd.GeoDataFrame(heights, geometry=shapes, crs=CRS).to_file(f"{stem}.gpkg")
    spots = gpd.GeoSeries(shapely.points(masts.real + X0, masts.imag + Y0), crs=CRS).to_crs(4326)
    radio = {
        "height_m": height_m,
        "frequency_mhz": 1800,
        "power_dbm": 20,
        "channel": np.arange(sites) % 3,
    }
    pd.DataFrame({"id": np.arange(sites), "lat": spots.y, "lon": spots.x, **radio}).to_csv(
        f"{stem}.csv", index=False
    )
    dem = _write_dem(Path(f"{stem}.tif"), half_m + 400, dem_m)
    scene = geoplan.Scene(buildings=Path(f"{stem}.gpkg"), dem=dem)
    return Case(name, Path(f"{stem}.csv"), scene, *((1000.0, 1.0) if sites == 1 else (260.0, 2.0)))
