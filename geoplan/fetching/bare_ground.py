"""Taking the mapped buildings and trees out of a surface model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rasterio.warp import Resampling, reproject

from geoplan._types import Floats
from geoplan.fetching.grids import Grid

_MOST_SEEN = 1.25
"""Over 1, since a default height may be too low."""


def cell_means(heights: Grid, surface: Grid) -> Floats:
    """The mean height of what stands in each cell of the surface."""
    means = np.zeros(surface.values.shape, np.float32)
    reproject(
        np.nan_to_num(heights.values), means, src_transform=heights.transform, src_crs=heights.crs,
        dst_transform=surface.transform, dst_crs=surface.crs, resampling=Resampling.average,
    )  # fmt: skip
    return means


def bare_ground(surface: Grid, standing: Sequence[Grid]) -> tuple[Grid, list[float]]:
    """The ground, and the share of each layer's height that the surface was found to hold.

    Radar sees only a part of a roof's or a crown's height, and the mapped heights may be off. So
    the shares are fitted: ground is smooth from cell to cell, and what stands on it is not.
    """
    from scipy.ndimage import gaussian_filter
    from scipy.optimize import lsq_linear

    def detail(values: Floats) -> Floats:
        once = values - gaussian_filter(values, 1.0, mode="nearest")
        return np.asarray(once - gaussian_filter(once, 1.0, mode="nearest"))

    means = [cell_means(layer, surface) for layer in standing]
    seen = detail(surface.values)
    mapped = np.stack([detail(m) for m in means], axis=-1)
    usable = np.isfinite(seen) & (np.sum(means, axis=0) > 0)
    if usable.sum() < 30:
        return surface, [0.0] * len(standing)
    # The extra rows keep a layer that holds almost nothing at a share of 0.
    design = np.vstack([mapped[usable], np.eye(len(means))]).astype(float)
    wanted = np.r_[seen[usable], np.zeros(len(means))]
    shares = lsq_linear(design, wanted, (0, _MOST_SEEN)).x
    ground_m = surface.values - np.tensordot(shares, means, 1).astype(np.float32)
    ground_m = np.maximum(ground_m, np.minimum(surface.values, 0))  # a shore stays above the sea
    return replace(surface, values=ground_m), shares.tolist()
