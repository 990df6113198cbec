"""Longley-Rice's description of the terrain: measured on a profile, or estimated for an area."""

import math

import numpy as np

from geoplan._compiled import compiled_with_arrays as compiled
from geoplan._types import Floats
from geoplan.models.itm.terms import Pair, Terrain

_SITING_GAIN_M = {1: 4, 2: 9}
"""For a site that was chosen with care, and with great care."""


def estimated_terrain(
    length_m: float,
    heights_m: Pair,
    irregularity_m: float,
    siting: tuple[int, int],
    refractivity: float,
) -> Terrain:
    """For area mode."""
    effective_m = (
        _sited_height_m(heights_m[0], siting[0], irregularity_m),
        _sited_height_m(heights_m[1], siting[1], irregularity_m),
    )
    radius_m = _earth_radius_m(refractivity)
    horizons_m = _estimated_horizons_m(effective_m, irregularity_m, radius_m)
    angles = _estimated_angles(effective_m, horizons_m, irregularity_m, radius_m)
    return Terrain(
        length_m,
        refractivity,
        radius_m,
        irregularity_m,
        heights_m,
        effective_m,
        horizons_m,
        angles,
        False,
    )


def _sited_height_m(height_m: float, care: int, irregularity_m: float) -> float:
    if not care:
        return height_m
    gain_m: float = _SITING_GAIN_M[care]
    if height_m < 5:
        gain_m *= math.sin(0.1 * math.pi * height_m)
    return height_m + (1 + gain_m) * math.exp(-min(20, 2 * height_m / max(0.001, irregularity_m)))


@compiled
def measured_terrain(
    ground_m: Floats, step_m: float, heights_m: Pair, sea_level_refractivity: float
) -> Terrain:
    """For point-to-point mode."""
    steps = len(ground_m) - 1
    length_m = steps * step_m

    # The mean altitude leaves out a tenth of the path at each end.
    rim = int(0.1 * steps)
    altitude_m = 0.0
    for i in range(rim, steps - rim + 1):
        altitude_m += ground_m[i] / (steps - 2 * rim + 1)
    refractivity = sea_level_refractivity * math.exp(-altitude_m / 9460)
    radius_m = _earth_radius_m(refractivity)

    horizons_m, angles = _measured_horizons(ground_m, step_m, heights_m, radius_m)
    start_m = min(15 * heights_m[0], 0.1 * horizons_m[0])
    end_m = length_m - min(15 * heights_m[1], 0.1 * horizons_m[1])
    irregularity_m = _irregularity_m(ground_m, step_m, start_m, end_m)

    # An antenna's effective height is above a straight fit to the ground in front of it.
    in_sight = horizons_m[0] + horizons_m[1] > 1.5 * length_m
    if in_sight:
        tx_fit_m, rx_fit_m = _fitted_ends_m(ground_m, step_m, start_m, end_m)
    else:
        tx_fit_m = _fitted_ends_m(ground_m, step_m, start_m, 0.9 * horizons_m[0])[0]
        rx_fit_m = _fitted_ends_m(ground_m, step_m, length_m - 0.9 * horizons_m[1], end_m)[1]
    effective_m = (
        heights_m[0] + max(ground_m[0] - tx_fit_m, 0.0),
        heights_m[1] + max(ground_m[steps] - rx_fit_m, 0.0),
    )

    if in_sight:
        horizons_m = _estimated_horizons_m(effective_m, irregularity_m, radius_m)
        if horizons_m[0] + horizons_m[1] <= length_m:
            factor = (length_m / (horizons_m[0] + horizons_m[1])) ** 2
            effective_m = (effective_m[0] * factor, effective_m[1] * factor)
            horizons_m = _estimated_horizons_m(effective_m, irregularity_m, radius_m)
        angles = _estimated_angles(effective_m, horizons_m, irregularity_m, radius_m)
    return Terrain(
        length_m,
        refractivity,
        radius_m,
        irregularity_m,
        heights_m,
        effective_m,
        horizons_m,
        angles,
        True,
    )


@compiled
def _earth_radius_m(refractivity: float) -> float:
    return 1 / (157e-9 * (1 - 0.04665 * math.exp(refractivity / 179.3)))


@compiled
def _estimated_horizons_m(effective_m: Pair, irregularity_m: float, radius_m: float) -> Pair:
    horizons_m = [0.0, 0.0]
    for end in range(2):
        smooth_m = math.sqrt(2 * effective_m[end] * radius_m)
        shortening = math.exp(-0.07 * math.sqrt(irregularity_m / max(effective_m[end], 5)))
        horizons_m[end] = smooth_m * shortening
    return horizons_m[0], horizons_m[1]


@compiled
def _estimated_angles(
    effective_m: Pair, horizons_m: Pair, irregularity_m: float, radius_m: float
) -> Pair:
    angles = [0.0, 0.0]
    for end in range(2):
        smooth_m = math.sqrt(2 * effective_m[end] * radius_m)
        obstacle_m = 0.65 * irregularity_m * (smooth_m / horizons_m[end] - 1)
        angles[end] = (obstacle_m - 2 * effective_m[end]) / smooth_m
    return angles[0], angles[1]


@compiled
def _measured_horizons(
    ground_m: Floats, step_m: float, heights_m: Pair, radius_m: float
) -> tuple[Pair, Pair]:
    """The distance and the angle of each antenna's horizon."""
    length_m = (len(ground_m) - 1) * step_m
    tx_top_m = ground_m[0] + heights_m[0]
    rx_top_m = ground_m[-1] + heights_m[1]
    tx_angle = (rx_top_m - tx_top_m) / length_m - length_m / (2 * radius_m)
    rx_angle = (tx_top_m - rx_top_m) / length_m - length_m / (2 * radius_m)
    tx_horizon_m = length_m
    rx_horizon_m = length_m
    from_tx_m = 0.0
    from_rx_m = length_m
    for i in range(1, len(ground_m) - 1):
        # Accumulated as the reference does: the floors in `_fitted_ends_m` feel the rounding.
        from_tx_m += step_m
        from_rx_m -= step_m
        angle = (ground_m[i] - tx_top_m) / from_tx_m - from_tx_m / (2 * radius_m)
        if angle > tx_angle:
            tx_angle = angle
            tx_horizon_m = from_tx_m
        angle = (ground_m[i] - rx_top_m) / from_rx_m - from_rx_m / (2 * radius_m)
        if angle > rx_angle:
            rx_angle = angle
            rx_horizon_m = from_rx_m
    return (tx_horizon_m, rx_horizon_m), (tx_angle, rx_angle)


@compiled
def _fitted_ends_m(ground_m: Floats, step_m: float, start_m: float, end_m: float) -> Pair:
    """A least-squares line from `start_m` to `end_m`, evaluated at the profile's two ends."""
    steps = len(ground_m) - 1
    first = int(max(start_m / step_m, 0.0))
    last = steps - int(max(steps - end_m / step_m, 0.0))
    if last <= first:
        first = max(first - 1, 0)
        last = min(last + 1, steps)
    span = last - first
    centre = (first + last) / 2
    total = 0.0
    moment = 0.0
    for i in range(first, last + 1):
        weighted = ground_m[i] * (0.5 if i in (first, last) else 1.0)
        total += weighted
        moment += weighted * (i - centre)
    mean_m = total / span
    slope = 12 * moment / (span * (span * span + 2))
    return mean_m - centre * slope, mean_m + (steps - centre) * slope


@compiled
def _irregularity_m(ground_m: Floats, step_m: float, start_m: float, end_m: float) -> float:
    """The interdecile range of the detrended ground, as it would be on a long path."""
    steps = (end_m - start_m) / step_m
    if steps < 2:
        return 0.0
    decile = min(max(int(0.1 * (steps + 8)), 4), 25)
    count = 10 * decile - 5
    samples_m = np.empty(count)
    for k in range(count):
        position = start_m / step_m + steps * k / (count - 1)
        i = min(int(position), len(ground_m) - 2)
        samples_m[k] = ground_m[i] + (ground_m[i + 1] - ground_m[i]) * (position - i)

    # Sorted by insertion.
    near_m, far_m = _fitted_ends_m(samples_m, 1.0, 0.0, count - 1.0)
    for k in range(count):
        detrended_m = samples_m[k] - near_m - (far_m - near_m) * k / (count - 1)
        slot = k
        while slot > 0 and samples_m[slot - 1] > detrended_m:
            samples_m[slot] = samples_m[slot - 1]
            slot -= 1
        samples_m[slot] = detrended_m

    interdecile_m = float(samples_m[count - decile] - samples_m[decile - 1])
    return interdecile_m / (1 - 0.8 * math.exp((start_m - end_m) / 50000))
