"""Premises in Cuenca: the time beside `coverage`, and the search beside brute force.

python -m benchmarks.premises
"""

import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.cluster.vq import kmeans2

import geoplan
from benchmarks.measuring import geoplan_cost
from benchmarks.towns import DATA, require

_UTM = 32717
_BUILDINGS = 5000
_SAMPLE = 60
_ROUNDS = 2
_JOBS: dict[str, dict[str, float]] = {
    "The usual threshold": {},
    "25 down and 5 up, at 90%": {"min-downlink": 25, "min-uplink": 5, "reliability": 0.9},
    "Nothing is served": {"threshold": 0},
}


def make_town(folder: Path) -> float:
    """Write the footprints with generated heights, and ten sites. Return the radius to use."""
    town = gpd.read_file(require(DATA / "cuenca") / "buildings.geojson")
    town["height_m"] = 3.0 * np.random.default_rng(0).choice([1, 2, 2, 3, 3, 4, 6], len(town))
    town.to_file(folder / "buildings.geojson")
    centres = shapely.get_coordinates(town.to_crs(_UTM).centroid)
    masts = kmeans2(centres, 10, minit="++", seed=0)[0]
    places = gpd.GeoSeries.from_xy(*masts.T, crs=_UTM).to_crs(4326)
    sites = pd.DataFrame({"id": list("ABCDEFGHIJ"), "lat": places.y, "lon": places.x})
    radio = {"technology": "lte", "frequency_mhz": 3600, "bandwidth_mhz": 20, "power_dbm": 24}
    sites.assign(height_m=20, gain_dbi=5, channel=np.arange(10) % 3, **radio).to_csv(
        folder / "sites.csv", index=False
    )
    nearest_m = np.linalg.norm(centres[:, None] - masts, axis=2).min(axis=1)
    return float(np.ceil(np.sort(nearest_m)[_BUILDINGS]))


def _times(folder: Path, layers: dict[str, Path], radius_m: float) -> None:
    for label, flags in _JOBS.items():
        given = layers | flags | {"radius": radius_m}
        job = [folder / "sites.csv", *(x for k, v in given.items() for x in (f"--{k}", v))]
        commands = (
            ["premises", *job, "-o", folder / "premises.csv"],
            ["coverage", *job, "-o", folder / "out", "--formats", "tif"],
        )
        rounds = [[geoplan_cost(*command).cpu_s for command in commands] for _ in range(_ROUNDS)]
        ours_s, peer_s = np.min(rounds, axis=0)
        found = pd.read_csv(folder / "premises.csv")
        print(
            f"{label}: {found.served.sum()} of {len(found)} served, {ours_s:.1f} s of CPU, "
            f"{ours_s / peer_s:.2f} times coverage's"
        )


def _search(folder: Path, layers: dict[str, Path], radius_m: float) -> None:
    """Beside `predict` on a 0.5 m lattice over each roof, and each 0.5 m of height."""
    sites, scene = folder / "sites.csv", geoplan.Scene(**layers)  # type: ignore[arg-type]
    found = geoplan.premises(sites, scene, radius_m=radius_m).to_crs(_UTM)
    threshold_dbm = found.attrs["threshold_dbm"]
    town = gpd.read_file(layers["buildings"])
    overlaps = town.to_crs(_UTM).sindex.query(found.buffer(-0.2), "intersects")[0]
    found = found[(np.bincount(overlaps, minlength=len(found)) == 1) & (found.area < 300)]

    def brute_dbm(rows: gpd.GeoDataFrame, heights_m: np.ndarray) -> pd.Series:
        parts = []
        for label, roof in rows.buffer(-0.25).items():
            west, south, east, north = roof.bounds
            x, y = np.mgrid[west:east:0.5, south:north:0.5].reshape(2, -1)
            parts.append(
                pd.DataFrame({"row": label, "x": x, "y": y})[shapely.contains_xy(roof, x, y)]
            )
        points = pd.concat(parts).merge(pd.Series(heights_m, name="rx_height_m"), how="cross")
        table = geoplan.Table(points.assign(rx_height_ref="roof"), crs=_UTM)
        levels = geoplan.predict(sites, table, scene).rx_dbm
        return levels.groupby([points.row, points.rx_height_m]).max()

    some = found.sample(10 * _SAMPLE, random_state=0)
    missed_db = brute_dbm(some, np.array([2.0])).droplevel(1) - some.rx_dbm
    print(
        f"Best spot, {len(some)} roofs: within 0.5 dB of brute force on "
        f"{(missed_db < 0.5).mean():.1%}, and at worst {missed_db.max():.1f} dB short"
    )
    some = found[~found.served].sample(_SAMPLE, random_state=0)
    levels = brute_dbm(some, np.arange(2.5, 30.1, 0.5))
    lowest_m = levels[levels >= threshold_dbm].reset_index().groupby("row").rx_height_m.min()
    over_m = (some.mast_height_m.fillna(np.inf) - lowest_m).dropna()
    print(
        f"Lowest mast, {len(over_m)} roofs: no taller than brute force's on "
        f"{(over_m < 0.01).mean():.1%}, and at worst {max(over_m.max(), 0):.1f} m taller"
    )


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        radius_m = make_town(folder)
        layers = {"buildings": folder / "buildings.geojson", "dem": DATA / "cuenca" / "dem.tif"}
        layers["trees"] = DATA / "cuenca" / "trees.geojson"
        print(f"Ten sites, with a radius of {radius_m:g} m")
        _search(folder, layers, radius_m)
        _times(folder, layers, radius_m)


if __name__ == "__main__":
    main()
