"""Lamp-post sites in Cuenca: the agreement with a ray tracer, and the time beside `general`.

python -m benchmarks.streets
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import geoplan
from benchmarks.measuring import geoplan_cost
from benchmarks.towns import DATA, require
from geoplan.geometry import density
from geoplan.geometry.street_search import street_map
from geoplan.memory import BETWEEN_JOBS
from geoplan.models import free_space_loss

_LIT_DB, _DARK_DB = 25.0, 40.0
_MODELS = ("microcell", "general")


def score(
    site: pd.Series, footprints: gpd.GeoDataFrame, cells: pd.DataFrame, model: str
) -> dict[str, float]:
    """On the cells that are not LOS, by the loss beyond free space."""
    scene = geoplan.Scene(buildings=footprints, building_height_m=site.roof_m)
    found = geoplan.predict(pd.DataFrame([site]), cells, scene, model=model)
    found = found[found.path_class != "LOS"]
    free_db = free_space_loss(np.hypot(found.distance_m, site.height_m - 1.5), site.frequency_mhz)
    ours, traced = found.path_loss_db - free_db, found.traced_loss_db - free_db
    lit, dark = traced <= _LIT_DB, traced > _DARK_DB
    return {
        "RMSE in lit cells, dB": np.sqrt(np.mean((ours - traced)[lit] ** 2)),
        "Contrast, dB": ours[dark].median() - ours[lit].median(),
        "Rank": spearmanr(ours, np.minimum(traced, _DARK_DB))[0],
    }


def agreement(model: str) -> pd.DataFrame:
    """The `score` of each site."""
    folder = require(DATA / "streets")
    footprints = gpd.read_file(DATA / "cuenca" / "buildings.geojson")[["geometry"]]
    sites = pd.read_csv(folder / "sites.csv").set_index("id", drop=False)
    maps = pd.read_csv(folder / "cells.csv").groupby("site_id")
    return pd.DataFrame(
        {name: score(sites.loc[name], footprints, cells, model) for name, cells in maps}
    ).T


def forget_jobs() -> None:
    for memory in (BETWEEN_JOBS, street_map.STREET_MAPS, density.TILES):
        memory.clear()


def _timed(sites: Path, layers: dict[str, Path], model: str) -> float:
    forget_jobs()
    started = time.perf_counter()
    geoplan.coverage(sites, geoplan.Scene(**layers), model=model)  # type: ignore[arg-type]
    return time.perf_counter() - started


def _times(scratch: Path) -> Iterator[tuple[str, list[float]]]:
    sites, town = scratch / "lamp.csv", DATA / "cuenca"
    pd.read_csv(DATA / "streets" / "sites.csv").head(1).to_csv(sites, index=False)
    layers = {key: town / f"{key}.geojson" for key in ("buildings", "trees")}
    layers["dem"] = town / "dem.tif"
    rounds = [[_timed(sites, layers, model) for model in _MODELS] for _ in range(7)]
    yield "In Python", np.min(rounds, axis=0).tolist()
    job = ["coverage", sites, "-o", scratch, *(x for k, v in layers.items() for x in (f"--{k}", v))]
    rounds = [[geoplan_cost(*job, "--model", m).wall_s for m in _MODELS] for _ in range(2)]
    yield "The command", np.min(rounds, axis=0).tolist()


def main() -> None:
    for model in _MODELS:
        scores = agreement(model)
        scores.loc["Mean"] = scores.mean()
        print(f"{model}\n{scores.round(3).to_string()}\n")
    with tempfile.TemporaryDirectory() as scratch:
        for label, (ours_s, peer_s) in _times(Path(scratch)):
            print(f"{label}, 350 m at 2 m: {ours_s:.2f} s, {ours_s / peer_s:.2f} times general's")


if __name__ == "__main__":
    main()
