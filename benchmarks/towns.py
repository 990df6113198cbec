"""The measured towns that the accuracy benchmarks share. They are read from ../shared/data."""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geoplan

DATA = Path(__file__).parents[2] / "shared" / "data"
NAMES = ("duke", "utah", "boulder", "dortmund")


@dataclass(frozen=True)
class Town:
    name: str
    sites: pd.DataFrame
    survey: pd.DataFrame
    scene: geoplan.Scene
    rx_height_m: float

    def outdoors(self) -> pd.DataFrame:
        """The readings that do not fall inside a footprint."""
        points = gpd.GeoSeries.from_xy(self.survey.lon, self.survey.lat, crs=4326)
        footprints = self.scene.buildings
        if not isinstance(footprints, gpd.GeoDataFrame):
            footprints = gpd.read_file(footprints)
        footprints = footprints.to_crs(4326).make_valid()
        inside = footprints.sindex.query(points, "intersects")[0]
        return self.survey.drop(self.survey.index[np.unique(inside)])


def require(folder: Path) -> Path:
    if not folder.exists():
        sys.exit(f"This benchmark needs the third-party data in {folder}.")
    warnings.simplefilter("ignore", geoplan.GeoplanWarning)
    return folder


def load(name: str) -> Town:
    """A town of ../shared/data by name, or any folder that is laid out like one."""
    folder = require(Path(name) if Path(name).is_dir() else DATA / name)

    def layer(*files: str) -> Path | None:
        return next((folder / file for file in files if (folder / file).exists()), None)

    # The data's own README gives these for Boulder.
    building_m, rx_m = (5.0, 3.0) if folder.name.startswith("boulder") else (9.0, 1.5)
    scene = geoplan.Scene(
        buildings=layer("buildings.geojson"),
        trees=layer("trees.geojson", "woods.geojson"),
        dem=layer("dem.tif"),
        building_height_m=building_m,
    )
    sites, survey = (pd.read_csv(folder / file) for file in ("sites.csv", "survey.csv"))
    return Town(folder.name, sites, survey, scene, rx_m)


def without_levels(error_db: pd.Series, readings: pd.DataFrame) -> pd.Series:
    """Less the mean error of each site and device."""
    keys = [readings[name] for name in ("site_id", "device") if name in readings]
    return error_db - error_db.groupby(keys).transform("mean")


def mean_rmse_db(error_db: pd.Series, readings: pd.DataFrame) -> float:
    """The mean of the sites' RMSE."""
    return float(np.sqrt((error_db**2).groupby(readings.site_id).mean()).mean())
