"""What a model tells the rays, and what they tell it. Nothing here needs the compiler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats

LONGEST_DETOUR_M = 400.0
"""A reflected path fades out as it grows this much longer than the straight one."""
FULL_REACH_M = 2000.0
REACH_M = 4000.0
"""Reflections count in full out to `FULL_REACH_M` from a mast, and fade to nothing here."""
DEEPEST_ENTRY_M = 100.0
"""A wall that is farther than this from an indoor receiver lets no signal in."""

CELL_M = 4.0
"""The side of the lattice's cells at the mast."""
CELL_DOUBLES_AT_M = 1000.0
"""At this distance a cell is twice as wide as at the mast, and four times as long."""
_BLUR_CELLS = 6

AZIMUTH_BINS = 24
ELEVATION_BINS = 16
MIDDLE_SLOPE = 0.15
"""Half of the elevation bins lie within this slope of the horizon, where beams are narrow."""


class Optics(NamedTuple):
    """How walls reflect, and how the receiver hears what they reflect."""

    permittivity: float
    """Relative, of every wall."""
    scattered_share: float
    """Of the reflected power; the rest is mirrored."""
    rx_beamwidth_deg: float = np.inf
    """Of an antenna that is aimed at the mast."""
    rx_back_lobe_db: float = 0.0


@dataclass(frozen=True)
class Reflections:
    """All the reflected and scattered rays that reach each receiver."""

    gain: Floats
    """Their power from an isotropic antenna, as a share of the power in free space."""
    through: Callable[[Floats], Floats]
    """Their mean gain from an antenna, given a table of its gains as power ratios. The table has
    a row for each of `bin_azimuths_deg`, and a column for each of `bin_elevations_deg`."""


@dataclass(frozen=True)
class Echo:
    """The rays that reach one receiver by the same walls."""

    corners: Floats
    """Rows of x and y, from the antenna to the receiver."""
    share: float
    """Of all the reflected power there."""
    azimuth_deg: float
    elevation_deg: float
    """In this direction they leave the antenna."""


def bin_azimuths_deg() -> Floats:
    """Clockwise from the north of the working CRS."""
    return np.arange(AZIMUTH_BINS) * (360 / AZIMUTH_BINS)


def bin_elevations_deg() -> Floats:
    place = (np.arange(ELEVATION_BINS) + 0.5) * (2 / ELEVATION_BINS) - 1
    return np.asarray(np.degrees(np.arctan(MIDDLE_SLOPE * place / (1 - np.abs(place)))))


def blur_m(distance_m: Floats | float) -> Floats:
    """No ray that stays farther than this from a receiver counts toward its level."""
    return np.asarray(_BLUR_CELLS * CELL_M * (1 + distance_m / CELL_DOUBLES_AT_M) ** 2)


def bounds_of_paths(masts: Floats, receivers: Floats) -> Floats:
    """West, south, east and north of all that can reflect from these masts to these receivers.

    Both are rows of x and y. The paths between two places lie in an ellipse with those foci.
    """
    offset = receivers[None, :, :] - masts[:, None, :]
    whole_m = np.maximum(np.linalg.norm(offset, axis=2, keepdims=True), 1e-9)
    distance_m = np.minimum(whole_m, REACH_M)
    offset = offset * (distance_m / whole_m)
    detour_m = LONGEST_DETOUR_M + 2 * (DEEPEST_ENTRY_M + blur_m(distance_m))
    semi_minor_m2 = distance_m * detour_m / 2 + detour_m**2 / 4
    centre = masts[:, None, :] + offset / 2
    half = np.sqrt(semi_minor_m2 + offset**2 / 4)
    return np.concatenate([(centre - half).min(axis=(0, 1)), (centre + half).max(axis=(0, 1))])
