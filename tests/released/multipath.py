"""Predictions of `multipath`. Fitted models of format 3 name it, so these must never change.

python -m tests.released.multipath > tests/released/models/multipath-predictions.csv
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import geoplan
from geoplan.export.demo import example_files
from tests.surveys import W, scatter

SECTOR = {"azimuth_deg": 70, "gain_dbi": 15, "tilt_deg": 4}
CASES = {  # the site, the scene's settings, the client, and whether the buildings are mapped
    "lamp": ({"height_m": 6, "frequency_mhz": 3600, **SECTOR}, {}, "phone", True),
    "mast": ({}, {"clutter": 0.5}, "phone", True),
    "dish": ({"frequency_mhz": 5800}, {}, "rooftop-terminal", True),
    "panel": ({"frequency_mhz": 2400}, {}, geoplan.Receiver(4, 11), True),
    "open": ({"height_m": 4, "frequency_mhz": 28_000}, {"environment": "open"}, "phone", True),
    "suburb": ({"height_m": 18, "frequency_mhz": 450}, {}, "sensor", False),
    "city": ({"height_m": 18, "frequency_mhz": 1800}, {"environment": "urban"}, "phone", False),
}


def predictions(folder):
    def altitude_m(x, y):
        return 2800 + 45 * np.exp(-((x - 190) ** 2 + (y + 60) ** 2) / 70**2) - 8 * np.cos(y / 90)

    files = example_files("quito")
    dem = W.dem(folder / "hill.tif", altitude_m, cell_m=20, half_m=900)
    points = scatter(60, near_m=15, far_m=380)[["lat", "lon"]]
    tables = []
    for case, (site, settings, client, is_mapped) in CASES.items():
        buildings = files["buildings.geojson"] if is_mapped else None
        scene = geoplan.Scene(
            buildings=buildings, trees=files["trees.geojson"], dem=dem, **settings
        )
        result = geoplan.predict(W.site(**site), points, scene, model="multipath", client=client)
        tables.append(result[["rx_dbm", "sigma_db"]].assign(case=case))
    return pd.concat(tables, ignore_index=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(predictions(Path(scratch)).round(4).to_csv(index=False), end="")
