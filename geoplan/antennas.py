"""Antenna patterns: the loss, relative to peak gain, in a direction."""

from dataclasses import dataclass

import numpy as np

from geoplan._types import Floats, Numbers

DEFAULT_BEAMWIDTH_DEG = 65.0
# The TR 38.901 element. A wide beam errs least when the real one is unknown.
DEFAULT_VERTICAL_BEAMWIDTH_DEG = 65.0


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
    off = (np.asarray(off_azimuth_deg) + 180.0) % 360.0 - 180.0
    horizontal = 12.0 * (off / beamwidth_deg) ** 2
    vertical = 12.0 * (np.asarray(below_tilt_deg) / vertical_beamwidth_deg) ** 2
    total = horizontal + np.minimum(vertical, vertical_side_lobe_db)
    return np.asarray(np.minimum(total, front_to_back_db))


@dataclass(frozen=True)
class Sector:
    """A parametric sector. Azimuth is from true north; tilt is electrical, positive downward."""

    azimuth_deg: float
    tilt_deg: float = 0.0
    beamwidth_deg: float = DEFAULT_BEAMWIDTH_DEG
    vertical_beamwidth_deg: float = DEFAULT_VERTICAL_BEAMWIDTH_DEG
    front_to_back_db: float = 30.0
    vertical_side_lobe_db: float = 30.0

    def loss_db(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        return sector_loss(
            azimuth_deg - self.azimuth_deg,
            -elevation_deg - self.tilt_deg,
            self.beamwidth_deg,
            self.vertical_beamwidth_deg,
            self.front_to_back_db,
            self.vertical_side_lobe_db,
        )
