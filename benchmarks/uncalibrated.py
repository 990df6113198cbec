"""Each general model on the Duke walk test, with a level for each site the only thing fitted.

Run as: python -m benchmarks.uncalibrated [FOLDER]
"""

import geoplan
from benchmarks import duke
from geoplan.models.catalogue import PRESETS

_OF_ONE_TOWN = ("general", "quito", "cuenca", "bucaramanga", "venezuela")


def main() -> None:
    sites, survey, scene = duke.load()
    scores = {}
    for name in ("auto", *(name for name in PRESETS if not name.startswith(_OF_ONE_TOWN))):
        result = geoplan.predict(sites, survey, scene, model=name)
        result["rx_dbm"] += (
            (result.rssi_dbm - result.rx_dbm).groupby(result.site_id).transform("mean")
        )
        scores[name] = duke.rmse_by_cell(result).mean()
    print("| Model | RMSE, dB |\n|---|---|")
    for name in sorted(scores, key=scores.__getitem__):
        print(f"| `{name}` | {scores[name]:.2f} |")


if __name__ == "__main__":
    main()
