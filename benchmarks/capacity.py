"""The time that capacity adds to `premises`, for 5,000 buildings of Cuenca and 30 sectors.

python -m benchmarks.capacity
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import geoplan_cost
from benchmarks.premises import make_town


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        radius_m = make_town(folder)
        masts = pd.read_csv(folder / "sites.csv")
        sectors = [
            masts.assign(id=masts.id + str(k + 1), azimuth_deg=120 * k, channel=k)
            for k in np.arange(3)
        ]
        sites = pd.concat(sectors).assign(antenna="sector", gain_dbi=14)
        sites.to_csv(folder / "sites.csv", index=False)
        layers = ["--buildings", folder / "buildings.geojson", "--radius", radius_m]
        command = ["premises", folder / "sites.csv", *layers, "-o", folder / "premises.csv"]
        without_s = geoplan_cost(*command).cpu_s
        with_s = geoplan_cost(*command, "--take-up", 30, "--user-mbps", 2).cpu_s
        found = pd.read_csv(folder / "premises.csv")
    print(f"{len(found)} premises, {found.served.sum()} in reach, {found.carried.sum()} carried")
    print(f"{with_s:.1f} s of CPU with capacity, {with_s / without_s:.2f} times as long as without")


if __name__ == "__main__":
    main()
