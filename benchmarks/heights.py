"""The height estimate against one default, on real heights that are hidden from it.

Run `python -m benchmarks.heights`. The estimate's pull toward the default was added to mend the
last trial in Monaco and Utah. Duke had no part in its design.
"""

import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.duke import DATA
from geoplan.fetching.estimate import estimate_heights
from geoplan.fetching.grids import region_of
from geoplan.notes import Notes
from geoplan.readers.scenes.buildings import read_prisms
from geoplan.readers.scenes.layers import load_layer
from geoplan.readers.scenes.osm import load_osm

DEFAULT_M = 9.0
DRAWS = 20


def towns() -> dict[str, gpd.GeoDataFrame]:
    quiet = Notes(quiet=True)
    monaco = region_of((7.40, 43.72, 7.45, 43.76))
    utah = gpd.read_file(DATA / "utah/buildings.geojson")
    # The scene's authors gave 12.2 m to the buildings whose height they did not know.
    utah["height"] = utah["height"].where(utah["height"] != 12.2)
    duke = gpd.read_file(DATA / "duke/buildings.geojson")
    layers = {
        "Monaco": load_osm(DATA / "monaco/monaco.osm.pbf", "buildings", monaco, quiet),
        "Utah": load_layer(utah, "buildings", region_of(tuple(utah.total_bounds)), quiet),
        "Duke": load_layer(duke, "buildings", region_of(tuple(duke.total_bounds)), quiet),
    }
    prisms = {name: read_prisms(layer, quiet) for name, layer in layers.items()}
    return {name: found[~found.is_part & (found.base_m == 0)] for name, found in prisms.items()}


def score(town: gpd.GeoDataFrame, share: float, how: str) -> dict[str, float]:
    """Mean absolute errors. Where it gives no estimate, the default counts against it."""
    true_m = town.height_m.to_numpy()
    rows = []
    xy = shapely.get_coordinates(town.centroid)
    block = np.unique(xy // 200, axis=0, return_inverse=True)[1].ravel()
    for seed in range(DRAWS):
        draw = np.random.default_rng(seed).random(len(town))
        if how == "200 m blocks":
            draw = draw[block]
        elif how == "mostly the low":  # mappers give heights to tall buildings first
            draw = (
                pd.Series(town.height_m.rank(pct=True).to_numpy() + draw).rank(pct=True).to_numpy()
            )
        hidden = np.isfinite(true_m) & (draw < share)
        known_m = np.where(hidden, np.nan, true_m)
        guess_m = estimate_heights(town.geometry, town.kind, known_m, DEFAULT_M).height_m[hidden]
        guesses = {
            "default": DEFAULT_M,
            "town's median": np.nanmedian(known_m),
            "estimate": np.nan_to_num(guess_m, nan=DEFAULT_M),
        }
        errors = {name: np.abs(g - true_m[hidden]).mean() for name, g in guesses.items()}
        rows.append(errors | {"share estimated": np.isfinite(guess_m).mean()})
    return dict(pd.DataFrame(rows).mean())


def main() -> None:
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the third-party data in {DATA}.")
    trials = [
        (0.2, "at random"),
        (0.8, "at random"),
        (0.5, "200 m blocks"),
        (0.8, "mostly the low"),
    ]
    for name, town in towns().items():
        print(f"{name}: {town.height_m.count()} known heights of {len(town)}. Mean error, m:")
        table = {f"{share:.0%} hidden, {how}": score(town, share, how) for share, how in trials}
        print(pd.DataFrame(table).T.round(2).to_string())


if __name__ == "__main__":
    main()
