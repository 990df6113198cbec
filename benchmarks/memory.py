"""The peak memory of `coverage` writing 400 km² at 2 m, beside 40 km², in one generated town.

python -m benchmarks.memory
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from benchmarks.measuring import geoplan_cost
from benchmarks.scenes import CRS, X0, Y0, generated


def main() -> None:
    found = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        case = generated(scratch, "town", 2000, 5000, 30)
        for km2 in (40, 400):
            half_m = 500 * km2**0.5
            area = scratch / f"{km2}.gpkg"
            square = shapely.box(X0 - half_m, Y0 - half_m, X0 + half_m, Y0 + half_m)
            gpd.GeoDataFrame(geometry=[square], crs=CRS).to_file(area)
            job = [case.sites, "--buildings", case.scene.buildings, "--area", area]
            seconds, _, peak_mb = geoplan_cost("coverage", *job, "-o", scratch / str(km2))
            found.append({"km²": km2, "seconds": round(seconds), "peak, MB": round(peak_mb)})
    table = pd.DataFrame(found)
    table["times the first"] = (table["peak, MB"] / table["peak, MB"][0]).round(2)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
