"""Channel plans in Cuenca, beside the same channels on every mast and beside brute force.

python -m benchmarks.channels
"""

import itertools
import warnings

import numpy as np
import pandas as pd

import geoplan
from benchmarks.towns import DATA, require

_CHANNELS = ["A", "B", "C"]
_CENTRE_LAT = -2.8974
_CENTRE_LON = -79.0045
_SPREAD_DEG = 0.003
_POINTS = 1500


def _scattered(rng: np.random.Generator, count: int) -> pd.DataFrame:
    lat, lon = rng.uniform(-_SPREAD_DEG, _SPREAD_DEG, (2, count))
    return pd.DataFrame({"lat": _CENTRE_LAT + lat, "lon": _CENTRE_LON + lon})


def _sectors(rng: np.random.Generator, masts: int) -> pd.DataFrame:
    """Three to a mast, with the same three channels on every mast."""
    sites = _scattered(rng, masts).loc[np.repeat(range(masts), 3)].reset_index(drop=True)
    turn_deg = np.repeat(rng.uniform(0, 120, masts), 3)
    return sites.assign(
        id=[f"S{k}" for k in range(len(sites))],
        equipment="rooftop-cell",
        height_m=20,
        azimuth_deg=turn_deg + np.tile([0, 120, 240], masts),
        channel=_CHANNELS * masts,
    )


def _levels_mw(sites: pd.DataFrame, scene: geoplan.Scene, points: pd.DataFrame) -> np.ndarray:
    """A row for each site, at points that the planner has not seen."""
    pairs = pd.concat([points.assign(site_id=name) for name in sites.id], ignore_index=True)
    rx_dbm = geoplan.predict(sites, pairs, scene).rx_dbm.to_numpy()
    return np.asarray(10 ** (rx_dbm.reshape(len(sites), -1) / 10))


def _efficiency(levels_mw: np.ndarray, channels: np.ndarray) -> float:
    """The mean of Shannon's bits for each hertz, up to the 30 dB that a radio can use."""
    noise_mw = 10 ** (-94 / 10)
    signal_mw = levels_mw.max(axis=0)
    shares_channel = channels[:, None] == channels[levels_mw.argmax(axis=0)]
    interference_mw = (levels_mw * shares_channel).sum(axis=0) - signal_mw
    sinr = np.minimum(signal_mw / (interference_mw + noise_mw), 1000)
    return float(np.log2(1 + sinr).mean())


def main() -> None:
    warnings.simplefilter("ignore")
    scene = geoplan.Scene(buildings=require(DATA / "cuenca") / "buildings.geojson")
    for masts in (3, 10):
        rng = np.random.default_rng(masts)
        sites = _sectors(rng, masts)
        levels_mw = _levels_mw(sites, scene, _scattered(rng, _POINTS))
        plan = geoplan.plan_channels(sites, scene, channels=_CHANNELS)
        planned = _efficiency(levels_mw, plan.sites.channel.to_numpy())
        same = _efficiency(levels_mw, sites.channel.to_numpy())
        print(f"{len(sites)} sectors: {planned / same:.3f} times the same channels on every mast")
        print(f"  {plan.summary['after']}")
        if masts == 3:
            rest = itertools.product(range(len(_CHANNELS)), repeat=len(sites) - 1)
            best = max(_efficiency(levels_mw, np.array([0, *others])) for others in rest)
            print(f"  {planned / best:.3f} times the best of all plans")


if __name__ == "__main__":
    main()
