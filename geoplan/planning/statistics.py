"""The figures of a coverage summary."""

from typing import Any

import numpy as np

from geoplan._types import Floats
from geoplan.models.inputs import CLASS_NAMES
from geoplan.planning.cells import Layers


class Tally:
    """Adds up receivers, each with a weight: its area, or the demand there."""

    NEEDS = ("covered", "in_range", "path_class", "indoor", "best_server")

    def __init__(self, sites: int) -> None:
        self._by_state = np.zeros(
            (len(CLASS_NAMES) + 1, 2, 2, 2)
        )  # class, indoor, covered, in range
        self._by_site = np.zeros((sites + 1, 2, 2))  # server, covered, in range

    def add(self, layers: Layers, weight: Floats | float) -> None:
        flags = layers["covered"] * np.uint8(2) + layers["in_range"]
        state = layers["path_class"] * np.uint8(8) + layers["indoor"] * np.uint8(4) + flags
        for totals, index in (
            (self._by_state, state),
            (self._by_site, layers["best_server"] * np.intp(4) + flags),
        ):
            counted = np.bincount(index, weight if np.ndim(weight) else None, totals.size)
            totals += counted.reshape(totals.shape) * (1 if np.ndim(weight) else weight)

    @property
    def total(self) -> float:
        return float(self._by_state.sum())

    @property
    def covered_by_site(self) -> Floats:
        return np.asarray(self._by_site[1:, 1].sum(axis=1))

    @property
    def extrapolated_by_site(self) -> Floats:
        return np.asarray(self._by_site[1:, :, 0].sum(axis=1))

    def shares(self) -> dict[str, Any]:
        """From 0 to 1; None where there is nothing to take a share of."""
        totals = self._by_state.sum(axis=3)

        def covered(part: Floats) -> float | None:
            return _share(part[..., 1].sum(), part.sum())

        return {
            "covered_share": covered(totals),
            "covered_share_outdoor": covered(totals[:, 0]),
            "covered_share_indoor": covered(totals[:, 1]),
            "class_shares": {
                name: _share(totals[code].sum(), self.total) for code, name in CLASS_NAMES.items()
            },
            "covered_share_by_class": {
                name: covered(totals[code]) for code, name in CLASS_NAMES.items()
            },
            "indoor_share": _share(totals[:, 1].sum(), self.total),
            "out_of_range_share": _share(self.extrapolated_by_site.sum(), self.total),
        }


def _share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 6) if whole else None
