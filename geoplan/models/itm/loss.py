"""Longley-Rice (ITM 1.2.2): ground constants, terrain analysis and the public functions.

Written from the published algorithm, and checked against NTIA's reference implementation.
Lengths are in metres, angles in radians, and a `Pair` is (transmitter, receiver).
"""

import math

import numpy as np

from geoplan._compiled import compiled_with_arrays as compiled
from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.models.itm.reference import Pair, reference_attenuation
from geoplan.models.itm.variability import deviates, with_variability

Radio = tuple[float, float, complex, int, int, tuple[float, float, float]]
"""MHz, N0, ground impedance, climate, mode of variability, and its three deviates."""


def radio_settings(
    frequency_mhz: float,
    *,
    climate: int = 5,
    refractivity: float = 301.0,
    permittivity: float = 15.0,
    conductivity_s_m: float = 0.005,
    vertical: bool = True,
    variability_mode: int = 12,
    time_percent: float = 50.0,
    location_percent: float = 50.0,
    situation_percent: float = 50.0,
) -> Radio:
    percents = (time_percent, location_percent, situation_percent)
    if (
        climate not in range(1, 8)
        or not 250 <= refractivity <= 400
        or not all(0 < p < 100 for p in percents)
    ):
        raise InputError(
            "Longley-Rice needs a climate of 1 to 7, a refractivity of 250 to 400, "
            "and percentages between 0 and 100."
        )
    ground = complex(permittivity, 18000 * conductivity_s_m / frequency_mhz)
    impedance = (ground - 1) ** 0.5 / (ground if vertical else 1)
    return (
        float(frequency_mhz),
        float(refractivity),
        impedance,
        int(climate),
        int(variability_mode),
        deviates(*percents, variability_mode),
    )


def itm_loss(
    profile_m: Floats,
    spacing_m: float | Floats,
    frequency_mhz: float,
    tx_height_m: float,
    rx_height_m: float,
    **settings: float,
) -> Floats:
    """Calculate the Longley-Rice (ITM 1.2.2) point-to-point loss over a terrain profile.

    Parameters
    ----------
    profile_m : ndarray
        Evenly spaced ground altitudes above sea level, in metres, from the transmitter to the
        receiver. Give one profile, or a 2D array with one profile in each row.
    spacing_m : float or ndarray
        Distance between the points of a profile, in metres. Give one value, or one for each row.
    frequency_mhz : float
        Frequency, in MHz.
    tx_height_m : float
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float
        Height of the receiving antenna above the ground, in metres.
    **settings
        Any of these keys:

        - ``climate`` (int, default 5): 1 is equatorial, 2 continental subtropical, 3 maritime
          subtropical, 4 desert, 5 continental temperate, 6 maritime temperate over land, and 7
          maritime temperate over sea.
        - ``refractivity`` (float, default 301): surface refractivity at sea level, from 250 to 400
          N-units.
        - ``permittivity`` (float, default 15): relative permittivity of the ground.
        - ``conductivity_s_m`` (float, default 0.005): conductivity of the ground, in S/m.
        - ``vertical`` (bool, default True): False selects horizontal polarisation.
        - ``variability_mode`` (int, default 12): 0 is single message, 1 accidental, 2 mobile and 3
          broadcast. Add 10 to remove the location variability, and 20 to remove the situation
          variability.
        - ``time_percent``, ``location_percent`` and ``situation_percent`` (float, default 50): the
          percentages of time, locations and situations for which the loss is not exceeded. Each
          must be above 0 and below 100.

    Returns
    -------
    ndarray
        Path loss of each profile, in dB. It includes the free-space loss.

    Raises
    ------
    InputError
        If the climate, the refractivity or a percentage is outside its limits.

    Notes
    -----
    Range: 20 MHz to 20 GHz, 1 to 2000 km, and antennas 0.5 to 3000 m high.

    The model sees terrain only, not buildings or trees. With the default `variability_mode`,
    `location_percent` has no effect. The result may not be finite if a horizon is very near an
    antenna.

    References
    ----------
    .. [1] A. G. Longley and P. L. Rice, ESSA Technical Report ERL 79-ITS 67, 1968.
    .. [2] G. Hufford, "The ITS Irregular Terrain Model, version 1.2.2: The Algorithm", NTIA.
    """
    profiles = np.ascontiguousarray(np.atleast_2d(profile_m), dtype=float)
    spacings = np.ascontiguousarray(np.broadcast_to(spacing_m, len(profiles)), dtype=float).copy()
    radio = radio_settings(frequency_mhz, **settings)  # type: ignore[arg-type]
    loss = _over_profiles(profiles, spacings, (float(tx_height_m), float(rx_height_m)), radio)
    return loss.reshape(np.shape(profile_m)[:-1])


def itm_area_loss(
    distance_m: float,
    frequency_mhz: float,
    tx_height_m: float,
    rx_height_m: float,
    roughness_m: float,
    siting: tuple[int, int] = (0, 0),
    **settings: float,
) -> float:
    """Calculate the Longley-Rice (ITM 1.2.2) loss in area mode, which needs no terrain profile.

    Parameters
    ----------
    distance_m : float
        Distance between the antennas along the ground, in metres.
    frequency_mhz : float
        Frequency, in MHz.
    tx_height_m : float
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float
        Height of the receiving antenna above the ground, in metres.
    roughness_m : float
        Terrain irregularity (delta h), in metres: the difference between the 10% and 90% terrain
        heights.
    siting : tuple of int, default (0, 0)
        How carefully the transmitter and the receiver were sited. Each is 0 (random), 1 (careful)
        or 2 (very careful).
    **settings
        Any of these keys:

        - ``climate`` (int, default 5): 1 is equatorial, 2 continental subtropical, 3 maritime
          subtropical, 4 desert, 5 continental temperate, 6 maritime temperate over land, and 7
          maritime temperate over sea.
        - ``refractivity`` (float, default 301): surface refractivity at sea level, from 250 to 400
          N-units.
        - ``permittivity`` (float, default 15): relative permittivity of the ground.
        - ``conductivity_s_m`` (float, default 0.005): conductivity of the ground, in S/m.
        - ``vertical`` (bool, default True): False selects horizontal polarisation.
        - ``variability_mode`` (int, default 12): 0 is single message, 1 accidental, 2 mobile and 3
          broadcast. Add 10 to remove the location variability, and 20 to remove the situation
          variability.
        - ``time_percent``, ``location_percent`` and ``situation_percent`` (float, default 50): the
          percentages of time, locations and situations for which the loss is not exceeded. Each
          must be above 0 and below 100.

    Returns
    -------
    float
        Path loss, in dB. It includes the free-space loss.

    Raises
    ------
    InputError
        If the climate, the refractivity or a percentage is outside its limits.

    Notes
    -----
    Range: 20 MHz to 20 GHz, 1 to 2000 km, and antennas 0.5 to 3000 m high.

    The model sees terrain only, not buildings or trees. With the default `variability_mode`,
    `location_percent` has no effect.

    References
    ----------
    .. [1] A. G. Longley and P. L. Rice, ESSA Technical Report ERL 79-ITS 67, 1968.
    .. [2] G. Hufford, "The ITS Irregular Terrain Model, version 1.2.2: The Algorithm", NTIA.
    """
    heights = (float(tx_height_m), float(rx_height_m))

    def effective(height: float, care: int) -> float:
        gain = (0, 4, 9)[care] * (math.sin(0.1 * math.pi * height) if height < 5 else 1)
        if not care:
            return height
        return height + (1 + gain) * math.exp(-min(20, 2 * height / max(0.001, roughness_m)))

    raised = (effective(heights[0], siting[0]), effective(heights[1], siting[1]))
    radio = radio_settings(frequency_mhz, **settings)  # type: ignore[arg-type]
    earth = _earth_radius(radio[1])
    rough = float(roughness_m)
    horizons = _estimated_horizons(raised, rough, earth)
    angles = _estimated_angles(raised, horizons, rough, earth)
    return _total(float(distance_m), heights, raised, horizons, angles, rough, radio[1], 0.0, radio)


@compiled
def _earth_radius(refractivity: float) -> float:
    return 1 / (157e-9 * (1 - 0.04665 * math.exp(refractivity / 179.3)))


@compiled
def _estimated_horizons(raised: Pair, rough: float, earth: float) -> Pair:
    found = [
        math.sqrt(2 * h * earth) * math.exp(-0.07 * math.sqrt(rough / max(h, 5))) for h in raised
    ]
    return found[0], found[1]


@compiled
def _estimated_angles(raised: Pair, horizons: Pair, rough: float, earth: float) -> Pair:
    found = [0.0, 0.0]
    for j in range(2):
        smooth = math.sqrt(2 * raised[j] * earth)
        found[j] = (0.65 * rough * (smooth / horizons[j] - 1) - 2 * raised[j]) / smooth
    return found[0], found[1]


@compiled
def _measured_horizons(z: Floats, step: float, heights: Pair, earth: float) -> tuple[Pair, Pair]:
    length = (len(z) - 1) * step
    top_tx = z[0] + heights[0]
    top_rx = z[-1] + heights[1]
    angle_tx = (top_rx - top_tx) / length - length / (2 * earth)
    angle_rx = (top_tx - top_rx) / length - length / (2 * earth)
    reach_tx = reach_rx = from_rx = length
    from_tx = 0.0
    for i in range(1, len(z) - 1):
        # Accumulated as the reference does: the floors in `_line` feel the rounding.
        from_tx += step
        from_rx -= step
        angle = (z[i] - top_tx) / from_tx - from_tx / (2 * earth)
        if angle > angle_tx:
            angle_tx = angle
            reach_tx = from_tx
        angle = (z[i] - top_rx) / from_rx - from_rx / (2 * earth)
        if angle > angle_rx:
            angle_rx = angle
            reach_rx = from_rx
    return (reach_tx, reach_rx), (angle_tx, angle_rx)


@compiled
def _line(z: Floats, step: float, start: float, end: float) -> Pair:
    """A straight fit from `start` to `end`, evaluated at the profile's two ends."""
    n = len(z) - 1
    first = int(max(start / step, 0.0))
    last = n - int(max(n - end / step, 0.0))
    if last <= first:
        first = max(first - 1, 0)
        last = min(last + 1, n)
    span = last - first
    centre = (first + last) / 2
    total = moment = 0.0
    for i in range(first, last + 1):
        weighted = z[i] * (0.5 if i in (first, last) else 1.0)
        total += weighted
        moment += weighted * (i - centre)
    slope = 12 * moment / (span * (span * span + 2))
    return total / span - centre * slope, total / span + (n - centre) * slope


@compiled
def _roughness(z: Floats, step: float, start: float, end: float) -> float:
    steps = (end - start) / step
    if steps < 2:
        return 0.0
    tail = min(max(int(0.1 * (steps + 8)), 4), 25)
    n = 10 * tail - 5
    samples = np.empty(n)
    for k in range(n):
        at = start / step + steps * k / (n - 1)
        i = min(int(at), len(z) - 2)
        samples[k] = z[i] + (z[i + 1] - z[i]) * (at - i)
    near, far = _line(samples, 1.0, 0.0, n - 1.0)
    for k in range(n):  # detrend, and sort by insertion
        value = samples[k] - near - (far - near) * k / (n - 1)
        slot = k
        while slot > 0 and samples[slot - 1] > value:
            samples[slot] = samples[slot - 1]
            slot -= 1
        samples[slot] = value
    return float(samples[n - tail] - samples[tail - 1]) / (
        1 - 0.8 * math.exp((start - end) / 50000)
    )


@compiled
def _over_profile(z: Floats, step: float, heights: Pair, radio: Radio) -> float:
    n = len(z) - 1
    length = n * step
    rim = int(0.1 * n)
    altitude = 0.0
    for i in range(rim, n - rim + 1):
        altitude += z[i] / (n - 2 * rim + 1)
    refractivity = radio[1] * math.exp(-altitude / 9460)
    earth = _earth_radius(refractivity)
    horizons, angles = _measured_horizons(z, step, heights, earth)
    start = min(15 * heights[0], 0.1 * horizons[0])
    end = length - min(15 * heights[1], 0.1 * horizons[1])
    rough = _roughness(z, step, start, end)
    in_sight = horizons[0] + horizons[1] > 1.5 * length
    near = _line(z, step, start, end if in_sight else 0.9 * horizons[0])[0]
    far = _line(z, step, start if in_sight else length - 0.9 * horizons[1], end)[1]
    raised = (heights[0] + max(z[0] - near, 0.0), heights[1] + max(z[n] - far, 0.0))
    if in_sight:
        horizons = _estimated_horizons(raised, rough, earth)
        if horizons[0] + horizons[1] <= length:
            factor = (length / (horizons[0] + horizons[1])) ** 2
            raised = (raised[0] * factor, raised[1] * factor)
            horizons = _estimated_horizons(raised, rough, earth)
        angles = _estimated_angles(raised, horizons, rough, earth)
    return _total(length, heights, raised, horizons, angles, rough, refractivity, 10.0, radio)


@compiled
def _total(
    length: float,
    heights: Pair,
    raised: Pair,
    horizons: Pair,
    angles: Pair,
    rough: float,
    refractivity: float,
    mode_term: float,
    radio: Radio,
) -> float:
    f, _, impedance, climate, mode, z = radio
    path = (f, _earth_radius(refractivity), rough, impedance, heights, raised, horizons, angles)
    median = reference_attenuation(path, length, refractivity, mode_term)
    excess = with_variability(median, length, f, rough, raised, climate, mode, z)
    return 32.45 + 20 * math.log10(f) + 20 * math.log10(length / 1000) + excess


@compiled
def _over_profiles(profiles: Floats, steps: Floats, heights: Pair, radio: Radio) -> Floats:
    loss = np.empty(len(steps))
    for k in range(len(steps)):
        loss[k] = _over_profile(profiles[k], steps[k], heights, radio)
    return loss
