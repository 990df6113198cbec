"""The Duke score: fit on four folds of 100 m blocks, predict the fifth, average the cells' RMSE.

Run as: python -m benchmarks.accuracy [FOLDER]
"""

from typing import Any

import pandas as pd

import geoplan
from benchmarks import duke

METHODS: dict[str, dict[str, Any]] = {
    "`auto`": {},
    "`auto --no-kriging`": {"kriging": False},
    "`offset` over `umi`": {"method": "offset", "base": "umi"},
    "`offset` over `free-space`": {"method": "offset"},
    "`mse` over `free-space` (Quito)": {"method": "mse"},
    "`simple` (Quito)": {"method": "simple"},
    "`log-distance` (Bucaramanga)": {"method": "log-distance"},
    "`cuenca`": {"method": "cuenca"},
}


def main() -> None:
    sites, survey, scene = duke.load()
    print("| Method | RMSE, dB | By cell | In the 90% interval |\n|---|---|---|---|")
    for label, options in METHODS.items():
        parts = []
        for fold, held_out in survey.groupby("fold"):
            training = survey[survey.fold != fold].drop(columns="fold")
            model = geoplan.fit(sites, training, scene, unknown_power=True, **options)
            parts.append(geoplan.predict(sites, held_out, scene, model=model))
        result = pd.concat(parts)
        cells = duke.rmse_by_cell(result)
        inside = (result.rssi_dbm - result.rx_dbm).abs() <= 1.6449 * result.sigma_db
        by_cell = " / ".join(f"{value:.2f}" for value in cells)
        print(f"| {label} | {cells.mean():.2f} | {by_cell} | {inside.mean():.1%} |", flush=True)


if __name__ == "__main__":
    main()
