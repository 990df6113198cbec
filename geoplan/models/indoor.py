"""Published equations for paths inside a building."""

import numpy as np

from geoplan._types import Floats, Numbers
from geoplan.models.physical import free_space_loss

COST_FLOOR_DB = 18.3
# By band in MHz: the distance coefficient N, and the loss through 1, 2... floors.
P1238: dict[str, dict[float, tuple[float, tuple[float, ...]]]] = {
    "office": {
        900: (33, (9, 19, 24)),
        1250: (32, ()),
        1900: (30, (15, 19)),
        2400: (30, (14,)),
        4000: (28, ()),
        5200: (31, (16,)),
        5800: (24, (22, 28)),
        60_000: (22, ()),
    },
    "residential": {1900: (28, (4, 8)), 5200: (30, ())},
    "commercial": {
        900: (20, ()),
        1250: (22, ()),
        1900: (22, (6, 9)),
        4000: (22, ()),
        60_000: (17, ()),
    },
}


def cumulative_loss(table: tuple[float, ...], n: Numbers) -> Floats:
    """A cumulative loss; past its table, each one more adds the last step."""
    steps = np.array([0, *table])
    n = np.asarray(n)
    beyond = np.maximum(n - len(table), 0) * (steps[-1] - steps[-2])
    return np.asarray(np.interp(n, range(len(steps)), steps) + beyond)


def nearest_band(bands: list[float], frequency_mhz: float) -> float:
    return min(bands, key=lambda band: abs(np.log(band / frequency_mhz)))


def p1238_loss(
    distance_m: Numbers, frequency_mhz: float, floors: Numbers = 0, building: str = "office"
) -> Floats:
    """Calculate the indoor loss with the older form of ITU-R P.1238.

    Parameters
    ----------
    distance_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float
        Frequency, in MHz.
    floors : int or ndarray, default 0
        Number of floors that the path crosses.
    building : {"office", "residential", "commercial"}, default "office"
        Type of building.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: distances from 1 m, in the tabulated bands. For offices these are 0.9, 1.25, 1.9, 2.4, 4,
    5.2, 5.8 and 60 GHz. For residential buildings they are 1.9 and 5.2 GHz. For commercial
    buildings they are 0.9, 1.25, 1.9, 4 and 60 GHz. Only the 1.9 GHz band has been checked against
    another program.

    The distance coefficient and the floor loss each come from the nearest band that has them.
    Beyond the tabulated number of floors, each floor adds the last step of the table. Walls are
    already included in the distance coefficient. Recent editions of the Recommendation lead with a
    different model.

    References
    ----------
    .. [1] Recommendation ITU-R P.1238, the site-general model of its older editions.

    Examples
    --------
    >>> round(float(p1238_loss(5, 1900, building="residential")), 2)
    57.15
    """
    by_band = P1238[building]
    distance_coefficient, _ = by_band[nearest_band(list(by_band), frequency_mhz)]
    bands_with_floors = [band for band, (_, floor_db) in by_band.items() if floor_db]
    _, floor_db = by_band[nearest_band(bands_with_floors, frequency_mhz)]
    # ITU-R P.1238: L = 20 log f + N log d + Lf(n) - 28
    same_floor_db = 20 * np.log10(frequency_mhz) + distance_coefficient * np.log10(distance_m) - 28
    return np.asarray(same_floor_db + cumulative_loss(floor_db, floors))


def floors_worth(floors: Numbers) -> Floats:
    """How many times one floor's loss these floors take: each further one adds less."""
    # COST 231 Final Report, chapter 4, with b = 0.46
    n = np.asarray(floors, float)
    return np.asarray(n ** ((n + 2) / (n + 1) - 0.46))


def multi_wall_loss(
    distance_m: Numbers, frequency_mhz: Numbers, walls_db: Numbers = 0.0, floors: Numbers = 0
) -> Floats:
    """Calculate the COST 231 multi-wall loss: free space plus the walls and floors crossed.

    Parameters
    ----------
    distance_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    walls_db : float or ndarray, default 0.0
        Sum of the losses of the walls crossed, in dB. COST 231 gives 3.4 dB for a light wall and
        6.9 dB for a heavy wall.
    floors : int or ndarray, default 0
        Number of floors that the path crosses.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: indoor paths. The floor and wall losses are for 1800 MHz. No distance limit is known from
    the source.

    One floor adds 18.3 dB, and each further floor adds less. The model's fitted constant is taken
    as 0 dB. Do not add the often quoted 37 dB: it is about the free-space loss at 1 m, which is
    already included.

    References
    ----------
    .. [1] COST 231 Final Report, EUR 18957, 1999, chapter 4.

    Examples
    --------
    >>> round(float(multi_wall_loss(10, 1800, floors=2) - free_space_loss(10, 1800)), 2)
    33.52
    """
    open_db = free_space_loss(distance_m, frequency_mhz)
    return np.asarray(open_db + walls_db + COST_FLOOR_DB * floors_worth(floors))
