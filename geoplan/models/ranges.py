"""The conditions that a model was made for."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from geoplan._types import Bools
from geoplan.geometry.paths import Paths
from geoplan.notes.coded import note

Span: TypeAlias = tuple[float, float]

# A stop laid out at exactly the limit must not fall outside it by rounding.
_SLACK_M = 0.05


@dataclass(frozen=True)
class Range:
    """Inclusive limits. None means that the source sets none."""

    bands_mhz: tuple[Span, ...] = ()
    distance_m: Span | None = None
    tx_height_m: Span | None = None
    rx_height_m: Span | None = None

    def objections(self, frequency_mhz: float, tx_height_m: float, rx_height_m: float) -> list[str]:
        """What puts a whole site outside the range, whatever the distance."""
        found: list[str] = []
        if self.bands_mhz and not any(a <= frequency_mhz <= b for a, b in self.bands_mhz):
            found.append(
                note("band-out-of-range", frequency_mhz=frequency_mhz, bands=self._bands())
            )
        for code, value, span in (
            ("antenna-out-of-range", tx_height_m, self.tx_height_m),
            ("receiver-out-of-range", rx_height_m, self.rx_height_m),
        ):
            if span and not span[0] - _SLACK_M <= value <= span[1] + _SLACK_M:
                found.append(note(code, height_m=value, span=_span(span)))
        return found

    def holds(self, paths: Paths) -> Bools:
        fits = not replace(self, rx_height_m=None).objections(
            paths.frequency_mhz, paths.tx_height_m, 0
        )
        inside = np.full(len(paths), fits)
        for span, values in (
            (self.distance_m, paths.distance_m),
            (self.rx_height_m, paths.rx_height_m),
        ):
            if span:
                inside &= (values >= span[0] - _SLACK_M) & (values <= span[1] + _SLACK_M)
        return inside

    def _bands(self) -> str:
        return " and ".join(_span(band) for band in self.bands_mhz) + " MHz"

    def __str__(self) -> str:
        parts = [self._bands()] if self.bands_mhz else []
        for label, span in (
            ("distance", self.distance_m),
            ("antenna", self.tx_height_m),
            ("receiver", self.rx_height_m),
        ):
            if span:
                parts.append(f"{label} {_span(span)} m")
        return ", ".join(parts) or "any conditions"


def _span(span: Span) -> str:
    low, high = (f"{round(end, 1):g}" for end in span)
    return low if low == high else f"{low}-{high}"
