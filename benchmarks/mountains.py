"""The default model in the shadows of real mountains, beside the Longley-Rice model (ITM).

python -m benchmarks.mountains
"""

import numpy as np
import pandas as pd

import geoplan
from benchmarks.towns import DATA, require

_MASTS = {"monaco": (43.735, 7.42), "quito": (-0.2105, -78.489)}
_DEEP_DB = 24.0
"""A shadow is a mountain's if its knife-edge loss is greater."""


def gaps_db(town: str, environment: str) -> pd.Series:
    """The default's loss less ITM's, 1 to 1.5 km from a 20 m mast, over the bare DEM."""
    lat, lon = _MASTS[town]
    dem = next(require(DATA / town).glob("*.tif"))
    sites = pd.DataFrame({"id": ["low", "high"], "frequency_mhz": [900, 3500]})
    sites = sites.assign(lat=lat, lon=lon, height_m=20, power_dbm=30)
    rng = np.random.default_rng(0)
    places = {"distance_m": rng.uniform(1000, 1500, 500), "azimuth_deg": rng.uniform(0, 360, 500)}
    points = pd.DataFrame(places).merge(sites.id.rename("site_id"), "cross")
    scene = geoplan.Scene(dem=dem, environment=environment)
    ours, itm = (geoplan.predict(sites, points, scene, model=model) for model in ("auto", "itm"))
    return (ours.path_loss_db - itm.path_loss_db)[ours.diffraction_db > _DEEP_DB]


def main() -> None:
    for town in _MASTS:
        for environment in ("open", "suburban"):
            found = gaps_db(town, environment)
            print(
                f"{town}, {environment}: median {found.median():+.1f} dB; "
                f"{np.mean(found.abs() <= 10):.0%} of {len(found)} paths within 10 dB"
            )


if __name__ == "__main__":
    main()
