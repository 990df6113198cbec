"""The indoor models on two measured sets, and the speed of a map beside shapely.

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
from geoplan.indoor import IndoorModel
from geoplan.indoor.calibration import fit_paths
from geoplan.indoor.models import FORMS, IndoorPaths
from geoplan.notes import Notes

OFFICE = Path(__file__).parents[1] / "sites" / "office"
DATA = Path(__file__).parents[2] / "shared" / "data" / "indoor"
OWN = {name: name for name in ("brick", "wood", "glass", "drywall", "column", "lift")}
LIGHT_HEAVY = dict.fromkeys(OWN, "heavy") | dict.fromkeys(("wood", "glass", "drywall"), "light")
WALL_DOOR = OWN | {
    "brick": "wall",
    "wood": "door",
    "glass": "other",
    "drywall": "light",
    "lift": "other",
}


def counted_paths(rows: pd.DataFrame, names: dict[str, str]) -> IndoorPaths:
    crossed = rows[list(names)].T.groupby(names).sum().T
    walls = {str(name): crossed[name].to_numpy() for name in crossed}
    # The set gives no height. Only the two study models use one, and their fit absorbs it.
    return IndoorPaths(3500, 1.5, rows.distance_m.to_numpy(), np.zeros(len(rows)), walls)


def counted_errors_db(rows: pd.DataFrame, model: IndoorModel, names: dict[str, str]) -> pd.Series:
    """Measured less predicted loss, so that a positive bias is optimistic."""
    return rows.path_loss_db - model.evaluate(counted_paths(rows, names))[0]


def auckland_rmse_db(folder: Path, model: IndoorModel) -> float:
    """The power is unknown, so each transmitter's mean error is removed."""
    plan = folder / "plan.geojson"
    sites = folder / "sites.csv"
    survey = pd.read_csv(folder / "survey.csv")
    found = geoplan.indoor.predict(plan, sites, survey, model=model, rx_height_m=2)
    return float((found.rx_dbm - survey.rssi_dbm).groupby(survey.site_id).std(ddof=0).mean())


def accuracy() -> None:
    rows = pd.read_csv(DATA / "wall-counts-3500mhz.csv")
    auckland = DATA / "auckland"
    building = pd.factorize(rows.site_id.str.split("-").str[0])[0]
    paths = counted_paths(rows, OWN)
    loss_db = rows.path_loss_db.to_numpy()
    files = auckland / "plan.geojson", auckland / "sites.csv", auckland / "survey.csv"
    fitted_db = geoplan.indoor.compare(*files, rx_height_m=2).set_index("model").fitted_rmse_db
    table = {}
    for name, form in FORMS.items():
        model = IndoorModel(name)
        scores = {}
        if None not in form.defaults.values():
            error_db = counted_errors_db(rows, model, OWN)
            scores = {
                "3.5 GHz bias": error_db.mean(),
                "3.5 GHz RMSE": (error_db**2).mean() ** 0.5,
                "Auckland RMSE": auckland_rmse_db(auckland, model),
            }
        fit = fit_paths(model, [paths], loss_db, 0 * building, building, Notes())
        table[name] = scores | {
            "3.5 GHz fitted": fit.model.sigma_db,
            "Auckland fitted": fitted_db[name],
        }
        if name == "multi-wall":
            print("Fitted at 3.5 GHz:", fit.model.coefficients)
    print(pd.DataFrame(table).T.round(1).to_string())
    for version in (1, 2):
        model = IndoorModel(format_version=version)
        print(f"multi-wall, version {version}: Auckland {auckland_rmse_db(auckland, model):.2f} dB")
        for label, names in {
            "own": OWN,
            "light, heavy": LIGHT_HEAVY,
            "wall, door": WALL_DOOR,
        }.items():
            error_db = counted_errors_db(rows, model, names)
            rmse_db = (error_db**2).mean() ** 0.5
            print(f"  {label} names: bias {error_db.mean():+.1f}, RMSE {rmse_db:.1f} dB")
    by_walls = counted_errors_db(rows, IndoorModel(), OWN).groupby(paths.walls)
    print("Bias by walls crossed:", by_walls.agg(["mean", "size"]).round(1).T, sep="\n")


def speed() -> None:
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


def main() -> None:
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    speed()
    if DATA.exists():
        accuracy()
    else:
        print(f"The measured sets are not in {DATA}, so no model is scored.")


if __name__ == "__main__":
    main()
