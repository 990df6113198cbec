"""Generated towns and hills, for the laws that any model of propagation must obey."""

import numpy as np
import shapely
from shapely import affinity

import geoplan
from tests.world import World

W = World()


def friis_db(distance_m, mhz):
    return 20 * np.log10(distance_m) + 20 * np.log10(mhz) - 27.55


def house_grid(side_m, pitch_m=31.0, rows=14):
    """The site is in the middle of a crossing, and the streets run along the axes."""
    centres = (np.arange(-rows, rows) + 0.5) * pitch_m
    half = side_m / 2
    return [shapely.box(x - half, y - half, x + half, y + half) for x in centres for y in centres]


def block_grid(pitch_m=100, street_m=20, blocks=7):
    """The site is half way along a block, in a street that runs east and west."""
    corners = np.arange(-blocks, blocks) * pitch_m + street_m / 2
    side_m, shift_m = pitch_m - street_m, pitch_m / 2
    return [
        shapely.box(x + shift_m, y, x + shift_m + side_m, y + side_m)
        for x in corners
        for y in corners
    ]


def random_town(seed, reach_m=320):
    """Footprints and heights: buildings of any size and direction, with the site among them."""
    rng = np.random.default_rng(seed)
    pitch_m = rng.uniform(30, 60)
    centres = np.arange(-reach_m, reach_m, pitch_m)
    shapes = []
    for x in centres:
        for y in centres:
            wide_m, deep_m = rng.uniform(0.2, 0.33, 2) * pitch_m
            shape = shapely.box(x - wide_m, y - deep_m, x + wide_m, y + deep_m)
            shapes.append(affinity.rotate(shape, rng.normal(0, 15)))
    shapes = [shape for shape in shapes if shape.distance(shapely.Point(0, 0)) > 4]
    return shapes, rng.uniform(6, 18, len(shapes))


def scene_of(shapes, heights_m, **options):
    heights_m = np.broadcast_to(heights_m, len(shapes)).astype(float)
    return geoplan.Scene(buildings=W.layer(*shapes, height=heights_m), **options)


def lattice(reach_m, step_m):
    """Places round the site, on no line of any generated town."""
    axis = np.arange(-reach_m, reach_m, step_m) + 0.37
    east, north = (each.ravel() for each in np.meshgrid(axis, axis))
    return np.column_stack([east, north])


def predict(xy, scene=None, *, model="auto", rx_height_m=1.5, rx_gain_dbi=0.0, **site):
    receiver = {"rx_height_m": rx_height_m, "rx_gain_dbi": rx_gain_dbi}
    return geoplan.predict(W.site(**site), W.points(*xy), scene, model=model, **receiver)


def excess_db(found, mhz, drop_m=0.0):
    """The loss beyond free space."""
    return (found.path_loss_db - friis_db(np.hypot(found.distance_m, drop_m), mhz)).to_numpy()


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
