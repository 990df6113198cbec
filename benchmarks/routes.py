"""Choosing 39 of each Duke cell's rows, fitting on them, and scoring on the rest.

Run as: python -m benchmarks.routes [FOLDER]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geoplan
from benchmarks import duke
from benchmarks.measuring import cost_of, geoplan_cost

STOPS = 39
DRAWS = 10


def _radial(site: pd.DataFrame, rows: pd.DataFrame) -> pd.Index:
    """The rows nearest to Quito's stops, with its fan centred on the sector."""
    azimuths_deg = site.azimuth_deg.iloc[0] + np.arange(-67.5, 68, 15)
    stops = geoplan.route(site, geoplan.RadialDesign(azimuths_deg=list(azimuths_deg))).stops
    stretch = np.array([1, np.cos(np.radians(site.lat.iloc[0]))])
    gap, nearest = KDTree(rows[["lat", "lon"]] * stretch).query(stops[["lat", "lon"]] * stretch)
    return rows.index[pd.unique(nearest[np.argsort(gap)])[:STOPS]]


def main() -> None:
    path, survey, scene = duke.load()
    sites = pd.read_csv(path)
    scores: dict[str, list[float]] = {"`smart`": [], "Radial": [], f"Random, mean of {DRAWS}": []}
    for cell, rows in survey.groupby("site_id"):
        site = sites[sites.id == cell]

        def score(chosen: pd.Index, site: pd.DataFrame = site, rows: pd.DataFrame = rows) -> float:
            model = geoplan.fit(site, rows.loc[chosen], scene, unknown_power=True)
            return float(
                duke.rmse_by_cell(
                    geoplan.predict(site, rows.drop(chosen), scene, model=model)
                ).mean()
            )

        blind = rows.drop(columns="rssi_dbm").assign(row=rows.index)
        smart = geoplan.route(site, geoplan.SmartDesign(stops=STOPS, candidates=blind), scene).stops
        draws = [score(rows.sample(STOPS, random_state=seed).index) for seed in range(DRAWS)]
        found = (score(pd.Index(smart.row)), score(_radial(site, rows)), float(np.mean(draws)))
        for values, value in zip(scores.values(), found, strict=True):
            values.append(value)
    print("| Design | RMSE, dB | By cell |\n|---|---|---|")
    for name, values in scores.items():
        print(f"| {name} | {np.mean(values):.2f} | {' / '.join(f'{v:.2f}' for v in values)} |")
    _time_monaco()


def _time_monaco() -> None:
    folder = duke.DATA / "monaco"
    with tempfile.TemporaryDirectory() as scratch:
        site = Path(scratch, "site.csv")
        site.write_text("lat,lon,height_m,frequency_mhz,power_dbm\n43.7359,7.4236,20,1800,36\n")
        scene = ("--osm", folder / "monaco.osm.pbf", "--dem", folder / "dem.tif")
        options = ("--stops", 200, "--radius", 800, "-o", Path(scratch, "route.gpx"))
        ours = min(geoplan_cost("route", "smart", site, *scene, *options).wall_s for _ in range(2))
    code = "import geopandas, sys; geopandas.read_file(sys.argv[1], layer='lines')"
    peer = cost_of(sys.executable, "-c", code, folder / "monaco.osm.pbf").wall_s
    print(
        f"\n200 smart stops in Monaco, ordered along its streets, take {ours:.1f} s as a command: "
        f"{ours / peer:.1f} times what geopandas takes to load the streets."
    )


if __name__ == "__main__":
    main()
