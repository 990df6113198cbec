"""What pruning the masts of a large network changes, beside tracing them all.

python -m benchmarks.pruning
"""

import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoplan
from benchmarks.scenes import CRS, X0, Y0, generated
from geoplan.memory import BETWEEN_JOBS
from geoplan.network import pruning as rivals

SIDE_M = 3000
SITES = 200


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    rng = np.random.default_rng(0)
    found = []
    xy = rng.uniform(-SIDE_M / 2, SIDE_M / 2, (5000, 2)) + np.array([X0, Y0])
    points = gpd.GeoDataFrame(geometry=shapely.points(xy), crs=CRS)
    with tempfile.TemporaryDirectory() as scratch, BETWEEN_JOBS.switched_off():
        case = generated(Path(scratch), "city", SIDE_M, 18_000, 30, SITES)
        sites = pd.read_csv(case.sites).assign(technology="lte")
        for name, height_m in (
            ("all 26 m", 26),
            ("6 m, and 1 in 20 at 40 m", np.where(np.arange(SITES) % 20, 6, 40)),
        ):
            runs = []
            for most in (rivals.ALL_MASTS, SITES):
                with mock.patch.object(rivals, "ALL_MASTS", most):
                    started = time.process_time()
                    rows = geoplan.predict(sites.assign(height_m=height_m), points, case.scene)
                    runs.append((rows, time.process_time() - started))
            (pruned, pruned_s), (every, every_s) = runs
            lost_db = every.rx_dbm - pruned.rx_dbm
            error_db = pruned.sinr_db - every.sinr_db
            found.append(
                {
                    "masts": name,
                    "same server": f"{np.mean(pruned.site_id == every.site_id):.2%}",
                    "level over 1 dB low": f"{np.mean(lost_db > 1):.2%}",
                    "SINR too high, median dB": round(error_db.median(), 2),
                    "95th percentile": round(error_db.quantile(0.95), 2),
                    "times faster": round(every_s / pruned_s, 1),
                }
            )
    print(pd.DataFrame(found).to_string(index=False))


if __name__ == "__main__":
    main()
