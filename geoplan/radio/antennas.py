"""Antenna patterns: the loss, relative to peak gain, in a direction."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geoplan._types import Floats, Numbers

DEFAULT_BEAMWIDTH_DEG = 65.0
# The TR 38.901 element. A wide beam errs least when the real one is unknown.
DEFAULT_VERTICAL_BEAMWIDTH_DEG = 65.0
OMNI_DEG = 360.0
ELEMENT_GAIN_DBI = 8.0
"""That of the TR 38.901 element. More gain than this needs a narrower beam."""
SIDE_LOBE_DB = 16.0
"""How far below its peak the average vertical side lobes of ITU-R F.1336 lie."""


def other_beamwidth_deg(gain_dbi: float, beamwidth_deg: float) -> float:
    """The half-power width in one plane, from the gain and the other plane's (ITU-R F.1336).

    >>> round(other_beamwidth_deg(15, 65), 1), round(other_beamwidth_deg(10, OMNI_DEG), 2)
    (15.1, 10.76)
    """
    # ITU-R F.1336, equation 1b for an omni, and its counterpart for a sector
    at_0_dbi = 107.6 if beamwidth_deg == OMNI_DEG else 31_000 / beamwidth_deg
    return float(at_0_dbi * 10 ** (-gain_dbi / 10))


def round_beamwidth_deg(gain_dbi: float) -> float:
    """The half-power width of a beam that is as wide as it is high, such as a dish's.

    >>> round(round_beamwidth_deg(19))
    20
    """
    return float(np.sqrt(other_beamwidth_deg(gain_dbi, 1.0)))


def sector_loss(
    off_azimuth_deg: Numbers,
    below_tilt_deg: Numbers,
    beamwidth_deg: float = DEFAULT_BEAMWIDTH_DEG,
    vertical_beamwidth_deg: float = DEFAULT_VERTICAL_BEAMWIDTH_DEG,
    front_to_back_db: float = 30.0,
    vertical_side_lobe_db: float = 30.0,
) -> Floats:
    """Loss of the parametric sector of 3GPP TR 38.901 Table 7.3-1, in dB below peak.

    Angles are measured from boresight; beamwidths are full half-power widths.

    >>> float(sector_loss(32.5, 0))
    3.0
    """
    off = off_azimuth_deg - 360.0 * np.round(np.divide(off_azimuth_deg, 360.0))
    # 3GPP TR 38.901, Table 7.3-1: the horizontal cut, the vertical cut and their sum
    horizontal = 12.0 * (off / beamwidth_deg) ** 2
    vertical = 12.0 * (np.asarray(below_tilt_deg) / vertical_beamwidth_deg) ** 2
    total = horizontal + np.minimum(vertical, vertical_side_lobe_db)
    return np.asarray(np.minimum(total, front_to_back_db))


def tilted(
    azimuth_deg: Floats, elevation_deg: Floats, toward_deg: float, tilt_deg: float
) -> tuple[Floats, Floats]:
    """Directions as seen by an antenna that is bodily tipped down toward a bearing."""
    if not tilt_deg:
        return azimuth_deg, elevation_deg
    off_rad = np.radians(azimuth_deg - toward_deg)
    up_rad = np.radians(elevation_deg)
    tilt_rad = np.radians(tilt_deg)

    # The direction as a unit vector
    level = np.cos(up_rad)
    ahead = level * np.cos(off_rad)
    aside = level * np.sin(off_rad)
    above = np.sin(up_rad)

    # A rotation about the axis that points aside, as in 3GPP TR 38.901, clause 7.1.4
    tilted_ahead = ahead * np.cos(tilt_rad) - above * np.sin(tilt_rad)
    tilted_above = ahead * np.sin(tilt_rad) + above * np.cos(tilt_rad)

    seen_azimuth_deg = toward_deg + np.degrees(np.arctan2(aside, tilted_ahead))
    seen_elevation_deg = np.degrees(np.arcsin(np.clip(tilted_above, -1, 1)))
    return seen_azimuth_deg, seen_elevation_deg


@dataclass(frozen=True, eq=False)
class Pattern:
    """Two cuts from a file, as rows of angle and dB below peak.

    Horizontal angles run clockwise from boresight, and vertical ones down from the horizon.
    """

    name: str
    horizontal: Floats
    vertical: Floats
    gain_dbi: float | None = None
    frequency_mhz: float | None = None
    tilt: tuple[float, float] = (0.0, 0.0)
    """A mechanical tilt that the file itself states: its bearing from boresight, and its size."""

    @cached_property
    def digest(self) -> str:
        numbers = np.r_[self.horizontal.ravel(), self.vertical.ravel(), self.tilt]
        return hashlib.sha256(np.round(numbers * 100).astype("<i8").tobytes()).hexdigest()[:16]

    def cuts_db(self, azimuth_deg: Numbers, down_deg: Numbers) -> tuple[Floats, Floats]:
        across_db = np.interp(azimuth_deg, self.horizontal[:, 0], self.horizontal[:, 1], period=360)
        down_db = np.interp(down_deg, self.vertical[:, 0], self.vertical[:, 1], period=360)
        return np.asarray(across_db), np.asarray(down_db)

    def loss_db(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        """The two cuts added, no deeper than either goes.

        The rear of the vertical cut is unused, since it repeats the horizontal one's back lobe.
        """
        azimuth_deg, elevation_deg = tilted(azimuth_deg, elevation_deg, *self.tilt)
        across_db, down_db = self.cuts_db(azimuth_deg, -elevation_deg)
        all_db = np.concatenate([self.horizontal[:, 1], self.vertical[:, 1]])
        # Cuts that both miss the peak each hold the loss where they cross; it is counted once.
        shared_db = 0.0
        if all_db.min() > 0.05:
            shared_db = min(map(float, self.cuts_db(0, 0)))
        return np.asarray(np.clip(across_db + down_db - shared_db, 0, all_db.max()))


@dataclass(frozen=True)
class Sector:
    """An aimed antenna: a file's pattern, or the parametric one. A width of 360 is an omni.

    Azimuth is from true north. Tilts are positive downward; `tilt_deg` is mechanical.
    """

    azimuth_deg: float
    tilt_deg: float = 0.0
    electrical_tilt_deg: float = 0.0
    beamwidth_deg: float = DEFAULT_BEAMWIDTH_DEG
    vertical_beamwidth_deg: float = DEFAULT_VERTICAL_BEAMWIDTH_DEG
    front_to_back_db: float = 30.0
    vertical_side_lobe_db: float = 30.0
    pattern_digest: str = ""
    """Tells one file's pattern from another's in a model file, which does not hold the pattern."""
    pattern: Pattern | None = field(default=None, compare=False, repr=False)
    from_gain: str = field(default="", compare=False)
    """The name of the beamwidth that was worked out from the gain, if one was."""

    @property
    def is_parametric_beam(self) -> bool:
        return not self.pattern_digest and self.beamwidth_deg != OMNI_DEG

    @property
    def is_directional(self) -> bool:
        if self.pattern:
            return bool(np.ptp(self.pattern.horizontal[:, 1]) > 3)
        return self.is_parametric_beam

    def loss_db(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        off_deg, up_deg = tilted(azimuth_deg - self.azimuth_deg, elevation_deg, 0.0, self.tilt_deg)
        up_deg = up_deg + self.electrical_tilt_deg
        if self.pattern:
            return self.pattern.loss_db(off_deg, up_deg)
        return sector_loss(
            off_deg,
            -up_deg,
            self.beamwidth_deg if self.is_parametric_beam else np.inf,
            self.vertical_beamwidth_deg,
            self.front_to_back_db,
            self.vertical_side_lobe_db,
        )
