"""One floor of 18 by 36 m at 0.16 m, beside shapely counting the same walls.

Run as: python -m benchmarks.indoor
"""

import timeit
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoplan.indoor

OFFICE = Path(__file__).parents[1] / "sites" / "office"


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    plan = gpd.read_file(OFFICE / "plan.geojson").query("floor == 0")
    site = pd.read_csv(OFFICE / "sites.csv").iloc[:1]
    x, y = np.mgrid[0.08:36:0.16, 0.08:18:0.16].reshape(2, -1)
    starts = np.broadcast_to(site[["x", "y"]].to_numpy(), (len(x), 2))

    def peer() -> None:
        rays = shapely.linestrings(np.stack([starts, np.column_stack([x, y])], axis=1))
        shapely.STRtree(plan.geometry.array).query(rays, "intersects")

    def ours() -> None:
        geoplan.indoor.coverage(plan, site, resolution_m=0.16)

    ours_s, peer_s = (min(timeit.repeat(work, number=1, repeat=5)) for work in (ours, peer))
    print(f"{len(x):,} cells: {ours_s:.3f} s; STRtree, {peer_s:.3f} s; ratio {peer_s / ours_s:.1f}")


if __name__ == "__main__":
    main()
