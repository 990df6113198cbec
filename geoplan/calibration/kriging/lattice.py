"""A kriged correction, stored on a grid around its site so that applying it costs little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoplan._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Lattice:
    """Row 0 is the southernmost. Offsets are metres from the antenna. The rim is all zeros."""

    west_m: float
    south_m: float
    spacing_m: float
    loss_tenths_db: Ints
    explained_percent: Ints
    """The share of the residual variance that the readings account for."""

    @cached_property
    def _nodes(self) -> np.ndarray:
        # As one complex number, both quantities take a single look-up.
        return (self.loss_tenths_db / 10 + 1j * self.explained_percent / 100).astype(np.complex64)

    def at(self, east_m: Floats, north_m: Floats) -> tuple[Floats, Floats]:
        """The loss to add in dB, and the explained share from 0 to 1, both bilinear."""
        rows, cols = self._nodes.shape
        u = np.clip((east_m - self.west_m) / self.spacing_m, 0, cols - 1).astype(np.float32)
        v = np.clip((north_m - self.south_m) / self.spacing_m, 0, rows - 1).astype(np.float32)
        i = np.minimum(np.floor(u), cols - 2)
        j = np.minimum(np.floor(v), rows - 2)
        u = u - i
        v = v - j
        k = (j * cols + i).astype(np.intp)
        nodes = self._nodes.ravel()
        south = nodes[k] * (1 - u) + nodes[k + 1] * u
        north = nodes[k + cols] * (1 - u) + nodes[k + cols + 1] * u
        value = south * (1 - v) + north * v
        return value.real, value.imag


def nearness(explained: Floats) -> Floats:
    """1 among the readings, falling to 0 where they no longer say anything."""
    return np.minimum(explained * 5, 1.0)
