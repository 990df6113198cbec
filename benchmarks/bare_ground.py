"""Taking buildings and trees out of a surface model, on an imitation made from Bilbao's LiDAR.

Run `python -m benchmarks.bare_ground`. The imitation is the ground plus some share of what stands
on it, averaged over 30 m cells, with 1 m of noise. Levels are scored against the 5 m ground.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer
from rasterio.windows import Window
from scipy.ndimage import gaussian_filter, label

import geoplan
from benchmarks.duke import DATA
from geoplan.fetching.bare_ground import bare_ground, cell_means
from geoplan.fetching.grids import Grid

FOLDER = DATA / "bilbao"
CELL_M = 30
SITES = 6
POINTS = 400
REACH_M = 300


def read(name: str) -> Grid:
    with rasterio.open(FOLDER / name) as raster:
        return Grid.read(raster, Window(0, 0, raster.width, raster.height))


def links(roofs: Grid) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Masts of 30 m in built-up places, and outdoor points round each."""
    rng = np.random.default_rng(0)
    (x, y) = roofs.centres()
    lonlat = Transformer.from_crs(roofs.crs, 4326, always_xy=True).transform
    outdoors = roofs.values < 2
    inner = np.pad(np.ones(np.subtract(x.shape, 400), bool), 200)
    built = gaussian_filter((~outdoors).astype(float), 40) > 0.25
    sites = []
    points = []
    for k, at in enumerate(rng.choice(np.flatnonzero(outdoors & built & inner), SITES)):
        lon, lat = lonlat(x.flat[at], y.flat[at])
        sites.append({"id": k, "lat": lat, "lon": lon, "height_m": 30, "frequency_mhz": 1800})
        near = np.flatnonzero(outdoors & (np.hypot(x - x.flat[at], y - y.flat[at]) < REACH_M))
        chosen = rng.choice(near, POINTS)
        lon, lat = lonlat(x.flat[chosen], y.flat[chosen])
        points.append(pd.DataFrame({"site_id": k, "lat": lat, "lon": lon}))
    return pd.DataFrame(sites).assign(power_dbm=30), pd.concat(points, ignore_index=True)


def main(folder: Path) -> None:
    ground = read("DEM.tif")
    roofs = read("BDSM.tif")
    crowns = read("CDSM.tif")
    t = ground.transform
    rng = np.random.default_rng(1)
    cells = int(ground.values.shape[0] * t.a / CELL_M)
    coarse = Grid(
        np.zeros((cells, cells)), rasterio.Affine(CELL_M, 0, t.c, 0, -CELL_M, t.f), ground.crs
    )
    true_m = cell_means(ground, coarse)
    standing_m = cell_means(replace(roofs, values=np.fmax(roofs.values, crowns.values)), coarse)
    sites, points = links(roofs)

    def levels(dem: Path) -> pd.Series:
        scene = geoplan.Scene(buildings=FOLDER / "BDSM.tif", dem=dem)
        return geoplan.predict(sites, points, scene).rx_dbm

    def off_by_a_third(layer: Grid) -> Grid:
        block, blocks = label(layer.values >= 2)
        return replace(layer, values=layer.values * rng.lognormal(0, 0.3, blocks + 1)[block])

    def score(altitude_m: np.ndarray) -> dict[str, float]:
        error_db = (
            levels(replace(coarse, values=altitude_m).write(folder / "d.tif", zeros="sea")) - best
        )
        return {
            "ground RMS, m": np.sqrt(np.mean((altitude_m - true_m) ** 2)),
            "level RMS, dB": np.sqrt(np.mean(error_db**2)),
        }

    best = levels(FOLDER / "DEM.tif")
    mapped = {
        "true heights": [roofs, crowns],
        "heights 30% off": [off_by_a_third(roofs), off_by_a_third(crowns)],
        "9 m footprints, no trees": [replace(roofs, values=np.float32(9) * (roofs.values >= 2))],
    }
    table = {("bare", "30 m cells"): score(true_m)}
    for seen in (1.0, 0.6):
        name = f"holds {seen:.0%}"
        surface_m = (true_m + seen * standing_m + rng.normal(0, 1, true_m.shape)).astype("f4")
        table[name, "as it is"] = score(surface_m)
        for known, layers in mapped.items():
            table[name, known] = score(
                bare_ground(replace(coarse, values=surface_m), layers)[0].values
            )
    print(pd.DataFrame(table).T.round(1).to_string())


if __name__ == "__main__":
    if not FOLDER.is_dir():
        sys.exit(f"This benchmark needs the third-party data in {FOLDER}.")
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
