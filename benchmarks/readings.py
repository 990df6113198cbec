"""Time and memory of `fit` on large generated surveys, beside pandas merely reading them.

Run as: python -m benchmarks.readings
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import cost_of, geoplan_cost
from geoplan.geometry.crs import GEOD

LAT = -0.2105
LON = -78.489
EXAMPLE = Path(__file__).parents[1] / "sites" / "quito"


def generated_survey(n: int) -> pd.DataFrame:
    """Spread so widely that averaging removes few rows, which is the hard case."""
    rng = np.random.default_rng(0)
    azimuth_deg = rng.uniform(0, 360, n)
    distance_m = 2000 * np.sqrt(rng.uniform(1e-4, 1, n))
    lon, lat, _ = GEOD.fwd(np.full(n, LON), np.full(n, LAT), azimuth_deg, distance_m)
    shadow_db = 7 * np.sin(lat * 1500) * np.cos(lon * 1100)
    level_dbm = -5 - 30 * np.log10(distance_m) + shadow_db + rng.normal(0, 3, n)
    device = rng.choice(["a", "b"], n)
    return pd.DataFrame({"lat": lat, "lon": lon, "device": device, "rssi_dbm": level_dbm.round(1)})


def main() -> None:
    print(
        "| Readings | `fit` | Peak | `pandas.read_csv` | Peak | Time ratio |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "readings.csv")
        for n in (100_000, 1_000_000):
            generated_survey(n).round(7).to_csv(table, index=False)
            ours = geoplan_cost(
                *("fit", EXAMPLE / "sites.csv", table, "-o", Path(scratch, "model.json")),
                *(
                    "--buildings",
                    EXAMPLE / "buildings.geojson",
                    "--trees",
                    EXAMPLE / "trees.geojson",
                ),
            )
            peer = cost_of(
                sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", table
            )
            print(
                f"| {n:,} | {ours.wall_s:.0f} s | {ours.peak_mb:,.0f} MB | {peer.wall_s:.1f} s | "
                f"{peer.peak_mb:,.0f} MB | {ours.wall_s / peer.wall_s:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
