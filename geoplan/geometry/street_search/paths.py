"""What the street search finds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan._types import Floats, Ints

STREET_REACH_M = 500.0
"""Street paths are followed this far from an antenna."""


@dataclass(frozen=True)
class StreetPaths:
    """The cheapest ways round the buildings, for those receivers that have one."""

    rows: Ints
    """Which of the straight paths they belong to."""
    length_m: Floats
    first_leg_m: Floats
    """From the antenna to the first corner."""
    turn_rad: Floats
    """All the turns together. The last counts in full only from 20 m past its corner."""
    depth_m: Floats
    """The last part, inside the receiver's building."""
    azimuth_deg: Floats
    """In which they leave the antenna."""
    width_m: float
    """Of the streets near the antenna."""
    walled_in: Ints
    """The straight paths that end within reach, in a yard that no street leads to."""

    @classmethod
    def none(cls) -> Self:
        no_rows = np.empty(0, int)
        empty = np.empty(0)
        return cls(no_rows, empty, empty, empty, empty, empty, np.inf, no_rows)
