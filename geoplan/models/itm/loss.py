"""Longley-Rice (ITM 1.2.2): the public functions, and the ground's constants.

Written from the published algorithm, and checked against NTIA's reference implementation.
"""

import math

import numpy as np

from geoplan._compiled import compiled_with_arrays as compiled
from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.models.itm.reference import reference_attenuation
from geoplan.models.itm.terms import Pair, Radio, Terrain
from geoplan.models.itm.terrain import estimated_terrain, measured_terrain
from geoplan.models.itm.variability import deviates, with_variability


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
    return Radio(
        float(frequency_mhz),
        float(refractivity),
        impedance,
        int(climate),
        int(variability_mode),
        deviates(*percents, int(variability_mode)),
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
    radio = radio_settings(frequency_mhz, **settings)  # type: ignore[arg-type]
    heights_m = (float(tx_height_m), float(rx_height_m))
    terrain = estimated_terrain(
        float(distance_m), heights_m, float(roughness_m), siting, radio.refractivity
    )
    return _total_db(terrain, radio)


@compiled
def _total_db(terrain: Terrain, radio: Radio) -> float:
    length_km = terrain.length_m / 1000
    free_space_db = 32.45 + 20 * math.log10(radio.frequency_mhz) + 20 * math.log10(length_km)
    return free_space_db + with_variability(reference_attenuation(terrain, radio), terrain, radio)


@compiled
def _over_profiles(profiles_m: Floats, steps_m: Floats, heights_m: Pair, radio: Radio) -> Floats:
    loss_db = np.empty(len(steps_m))
    for k in range(len(steps_m)):
        terrain = measured_terrain(profiles_m[k], steps_m[k], heights_m, radio.refractivity)
        loss_db[k] = _total_db(terrain, radio)
    return loss_db
