"""Generated walk tests with known answers."""

import numpy as np

import geoplan
from geoplan.export.demo import example_files
from tests.world import World

W = World()
LINES = {
    "LOS": (35, 22),
    "NLOS-building": (30, 33),
    "NLOS-tree": (38, 25),
    "NLOS-terrain": (45, 24),
}


def town():
    files = example_files("quito")
    return geoplan.Scene(
        buildings=files["buildings.geojson"], trees=files["trees.geojson"], dem=files["dem.tif"]
    )


def scatter(n, seed=0, near_m=40, far_m=400, **columns):
    rng = np.random.default_rng(seed)
    angle, reach = rng.uniform(0, 2 * np.pi, n), np.sqrt(rng.uniform(near_m**2, far_m**2, n))
    xy = np.column_stack([reach * np.sin(angle), reach * np.cos(angle)])
    return W.points(*xy, east=xy[:, 0], north=xy[:, 1], **columns)


def noise(n, sigma_db, seed=1):
    return np.random.default_rng(seed).normal(0, sigma_db, n)


def by_line(points, intercept=30, slope=35, sigma_db=0):
    """Levels from a 30 dBm site."""
    loss = intercept + slope * np.log10(np.hypot(points.east, points.north))
    return points.assign(rssi_dbm=30 - loss + noise(len(points), sigma_db))


def by_class(points, scene, sigma_db=0):
    paths = geoplan.classify(W.site(), points, scene)
    intercept, slope = np.array([LINES[name] for name in paths.path_class]).T
    return by_line(points, intercept, slope, sigma_db)[~paths.indoor]


def shadows(points):
    """A smooth field of about 5 dB."""
    rng = np.random.default_rng(3)
    waves, phases = rng.normal(0, 1 / 45, (2, 60)), rng.uniform(0, 2 * np.pi, 60)
    return (
        5 * np.sqrt(2 / 60) * np.cos(points[["east", "north"]].to_numpy() @ waves + phases).sum(1)
    )


def rmse(model, truth, scene=None, site=None):
    result = geoplan.predict(W.site() if site is None else site, truth, scene, model=model)
    return np.sqrt(np.mean((result.rx_dbm - result.rssi_dbm) ** 2))
