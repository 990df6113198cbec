"""The Duke walk test, shared by the accuracy benchmarks. It is read from ../shared/data."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geoplan

DATA = Path(__file__).parents[2] / "shared" / "data"


def load() -> tuple[Path, pd.DataFrame, geoplan.Scene]:
    """Sites, readings and scene, with every option at its default."""
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "duke"
    if not folder.is_dir():
        sys.exit(f"This benchmark needs the third-party data in {folder}.")
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    scene = geoplan.Scene(buildings=folder / "buildings.geojson", trees=folder / "woods.geojson")
    return folder / "sites.csv", pd.read_csv(folder / "survey.csv"), scene


def rmse_by_cell(predicted: pd.DataFrame) -> pd.Series:
    squared = (predicted.rssi_dbm - predicted.rx_dbm) ** 2
    return np.sqrt(squared.groupby(predicted.site_id).mean())
