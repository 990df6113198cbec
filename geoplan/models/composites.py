"""Losses that need more of a path than its length: an equation joined to the traced geometry."""

import zlib
from dataclasses import replace
from typing import Literal

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.models import studies
from geoplan.models.diffraction import bullington_correction
from geoplan.models.excess import p833_loss
from geoplan.models.obstruction import diffraction_db, hill_db
from geoplan.models.physical import free_space_loss, log_distance_loss

_ITM_SHORTEST_M = 100.0
_ITM_NEAR_M = 2000.0
_MOST_PROFILE_POINTS = 2**19


def friis(slant_m: Floats, frequency_mhz: float) -> Floats:
    return free_space_loss(slant_m, frequency_mhz)


def cuenca_phase(distance_m: Floats, frequency_mhz: float, case: str) -> Floats:
    return studies.CUENCA_BUDGET_DB - studies.cuenca_power(distance_m, frequency_mhz, case)


def bucaramanga(
    distance_m: Floats, case: Literal["open", "trees", "crowd"], budget_db: float = 20.0
) -> Floats:
    """The paper gives minus the received dBm. Its access point's 100 mW makes that a loss."""
    return budget_db - studies.bucaramanga_power(distance_m, case)


def free_space_and_woodland(paths: Paths) -> Floats:
    excess_db = p833_loss(paths.foliage_depth_m, paths.frequency_mhz)
    return friis(paths.slant_m, paths.frequency_mhz) + excess_db


def free_space_and_bullington(paths: Paths) -> Floats:
    edge_db = diffraction_db(paths)
    return (
        friis(paths.slant_m, paths.frequency_mhz)
        + edge_db
        + bullington_correction(edge_db, paths.distance_m)
    )


def shadowed_log_distance(
    paths: Paths,
    exponent: float = 3.0,
    reference_m: float = 1.0,
    reference_loss_db: float | None = None,
    sigma_db: float = 8.0,
    seed: int | None = None,
) -> Floats:
    """A draw belongs to a square metre, so that a raster and a point there get the same one."""
    median_db = log_distance_loss(
        paths.ground_m,
        paths.frequency_mhz,
        exponent=exponent,
        reference_m=reference_m,
        reference_loss_db=reference_loss_db,
    )
    if seed is None:
        return median_db
    from scipy.special import ndtri

    uniform = _uniform_by_square_metre(paths, seed)
    return np.asarray(median_db + sigma_db * ndtri(uniform))


def _uniform_by_square_metre(paths: Paths, seed: int) -> Floats:
    """A number between 0 and 1, hashed from the seed, the mast and each receiver's place."""
    start = zlib.crc32(repr((seed, paths.surroundings.place)).encode())
    state = np.full(len(paths), start, np.uint64)
    for offset_m in paths.east_north_m:
        # The squares' edges are kept off the round numbers, where cells' centres lie.
        state += np.floor(offset_m + 0.3183).astype(np.int64).astype(np.uint64)
        # The mixing steps of SplitMix64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((state >> np.uint64(11)) + 0.5) / 2**53)


def longley_rice(
    paths: Paths,
    climate: int = 5,
    refractivity: float = 301.0,
    permittivity: float = 15.0,
    conductivity_s_m: float = 0.005,
    vertical: bool = True,
    time_percent: float = 50.0,
    situation_percent: float = 50.0,
) -> Floats:
    settings = {
        "climate": climate,
        "refractivity": refractivity,
        "permittivity": permittivity,
        "conductivity_s_m": conductivity_s_m,
        "vertical": vertical,
        "time_percent": time_percent,
        "situation_percent": situation_percent,
    }
    if not np.ndim(paths.rx_height_m):
        return _longley_rice_at_one_height(paths, settings)
    loss_db = np.empty(len(paths))
    for height_m in np.unique(paths.rx_height_m).tolist():
        rows = np.flatnonzero(paths.rx_height_m == height_m)
        at_height = replace(paths.take(rows), rx_height_m=height_m)
        loss_db[rows] = _longley_rice_at_one_height(at_height, settings)
    return loss_db


def _longley_rice_at_one_height(paths: Paths, settings: dict[str, float]) -> Floats:
    from geoplan.models.itm.loss import itm_loss  # brings in numba

    loss_db = np.array(friis(paths.slant_m, paths.frequency_mhz))
    tx_m = max(paths.tx_height_m, 0.5)
    rx_m = max(float(paths.rx_height_m), 0.5)
    far = paths.distance_m > _ITM_NEAR_M
    near = ~far & (paths.distance_m >= _ITM_SHORTEST_M)
    for chosen, intervals in ((near, 64), (far, 512)):
        batches = 1 + chosen.sum() * intervals // _MOST_PROFILE_POINTS
        for rows in np.array_split(np.flatnonzero(chosen), batches):
            if not len(rows):
                continue
            batch = paths.take(rows)
            ground_m = paths.surroundings.ground_along(*batch.east_north_m, intervals)
            step_m = batch.distance_m / intervals
            itm_db = itm_loss(ground_m, step_m, paths.frequency_mhz, tx_m, rx_m, **settings)
            # Very near horizons take the smooth-earth term out of its domain.
            loss_db[rows] = np.where(np.isfinite(itm_db), itm_db, loss_db[rows] + hill_db(batch))
    return loss_db
