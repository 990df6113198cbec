"""What Longley-Rice knows of the radio and of a path. Angles are in radians."""

from typing import NamedTuple, TypeAlias

Pair: TypeAlias = tuple[float, float]
"""For the transmitter, and then the receiver."""

MHZ_PER_WAVE_NUMBER = 47.7
"""A frequency over this is its wave number, in radians a metre."""


class Deviates(NamedTuple):
    """Upper-tail normal deviates of the three percentages."""

    time: float
    location: float
    situation: float


class Radio(NamedTuple):
    frequency_mhz: float
    refractivity: float
    """At sea level, in N-units."""
    impedance: complex
    """The ground's surface transfer impedance."""
    climate: int
    variability_mode: int
    deviates: Deviates


class Terrain(NamedTuple):
    length_m: float
    refractivity: float
    """At the path's own altitude."""
    earth_radius_m: float
    """The effective radius."""
    irregularity_m: float
    """The interdecile range of the ground's heights, delta h."""
    heights_m: Pair
    effective_heights_m: Pair
    horizons_m: Pair
    horizon_angles: Pair
    is_measured: bool
    """True in point-to-point mode, and False in area mode."""
