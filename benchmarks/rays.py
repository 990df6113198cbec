"""The agreement with the ray tracer Sionna RT, on its stored maps of seven sites.

python -m benchmarks.rays [MODEL]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import geoplan
from benchmarks.towns import DATA, require
from geoplan.models import free_space_loss

_LIT_DB = 25.0
_ALL_HELD_DB = 30.0
_RANK_HELD_DB = 40.0


def scene_of(site: pd.Series) -> geoplan.Scene:
    """As the tracer had it: flat ground, bare walls and nothing else."""
    footprints = DATA / site.town / "buildings.geojson"
    return geoplan.Scene(buildings=footprints, building_height_m=site.roof_m, environment="open")


def score(site: pd.Series, cells: pd.DataFrame, model: str) -> dict[str, float]:
    """On the cells that are not LOS, by the loss beyond free space."""
    found = geoplan.predict(pd.DataFrame([site]), cells, scene_of(site), model=model)
    found = found[found.path_class != "LOS"]
    free_db = free_space_loss(np.hypot(found.distance_m, site.height_m - 1.5), site.frequency_mhz)
    ours = found.path_loss_db - free_db
    traced = found.traced_loss_db - free_db
    held_error_db = ours.clip(upper=_ALL_HELD_DB) - traced.clip(upper=_ALL_HELD_DB)
    return {
        "Lit cells, dB": np.sqrt(np.mean((ours - traced)[traced <= _LIT_DB] ** 2)),
        "All cells, dB": np.sqrt(np.mean(held_error_db**2)),
        "Rank": spearmanr(ours.clip(upper=_RANK_HELD_DB), traced.clip(upper=_RANK_HELD_DB))[0],
    }


def stored_maps(folder: Path = DATA / "rays") -> list[tuple[pd.Series, pd.DataFrame]]:
    """Each site, and its traced cells."""
    sites = pd.read_csv(require(folder) / "sites.csv").set_index("id", drop=False)
    if "town" not in sites:
        sites["town"] = "cuenca"
    maps = pd.read_csv(folder / "cells.csv").groupby("site_id")
    return [(sites.loc[name], cells) for name, cells in maps]


def agreement(model: str) -> pd.DataFrame:
    return pd.DataFrame({site.id: score(site, cells, model) for site, cells in stored_maps()}).T


def moved_by_heights_db(site: pd.Series, cells: pd.DataFrame, environment: str) -> float:
    """How far the shadows move, RMS, when guessed heights are 1.5 times too high or too low."""
    sites = pd.DataFrame([site])
    scene = replace(scene_of(site), environment=environment)
    usual, *wrong = (
        geoplan.predict(sites, cells, replace(scene, building_height_m=site.roof_m * factor))
        for factor in (1, 1.5, 1 / 1.5)
    )
    moved_db = [(each.rx_dbm - usual.rx_dbm)[usual.path_class != "LOS"] for each in wrong]
    return float(np.sqrt(np.mean(np.square(moved_db))))


def main() -> None:
    scores = agreement(sys.argv[1] if sys.argv[1:] else "auto")
    scores.loc["Mean"] = scores.mean()
    print(scores.round(2).to_string())
    print("\nThe default model, with guessed heights that are wrong by half: RMS change, dB")
    for site, cells in stored_maps():
        if site.town in ("cuenca", "boulder"):  # their footprints have no heights
            bare_db, usual_db = (moved_by_heights_db(site, cells, e) for e in ("open", "suburban"))
            print(f"{site.id}: {usual_db:.1f}; with no clutter, {bare_db:.1f}")


if __name__ == "__main__":
    main()
