"""What a row of the sites table says of its radio, beyond the technology and the channel."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.radio.rates import RateTable, efficient_steps

_DOWNLINK_IN_SPECIAL_SLOT = 10 / 14  # of its symbols; the rest are a guard and sounding
_NUMBER = r"(\d+(?:\.\d+)?)"
_STEP = re.compile(rf"{_NUMBER}(?: ?mbit/s| ?mbps)? at ([-+]?\d+(?:\.\d+)?) ?(dbm?)")


class BothWays(NamedTuple):
    downlink: float
    uplink: float


def time_shares(split: str) -> BothWays:
    """Of a TDD frame, from its slots, from a ratio, or from the downlink's percentage.

    >>> time_shares("DDDU"), time_shares("3:1") == time_shares("75%") == time_shares("75/25")
    (BothWays(downlink=0.75, uplink=0.25), True)
    """
    text = split.upper().replace(" ", "")
    ratio = re.fullmatch(rf"{_NUMBER}%?[:/]{_NUMBER}%?", text)
    downlink = uplink = 0.0
    whole = 1.0
    if re.fullmatch("[DSU]+", text):
        downlink = text.count("D") + _DOWNLINK_IN_SPECIAL_SLOT * text.count("S")
        uplink = text.count("U")
        whole = len(text)
    elif ratio:
        downlink = float(ratio[1])
        uplink = float(ratio[2])
        whole = downlink + uplink
    elif re.fullmatch(rf"{_NUMBER}%|\d\d|0\.\d+", text):
        downlink = float(text.removesuffix("%"))
        whole = 1 if downlink < 1 else 100  # a spreadsheet stores 75% as 0.75
        uplink = whole - downlink
    if downlink <= 0 or uplink <= 0:
        raise InputError(
            f"The TDD split {shorten(split)!r} must give time to both directions. Write its slots, "
            "as in DDDSU, or the downlink's share, as in 75%."
        )
    return BothWays(downlink / whole, uplink / whole)


@dataclass(frozen=True)
class DataSheet:
    """A radio's own table: the rate that it gives from each level, or from each SNR."""

    mbps: tuple[float, ...]
    needed_db: tuple[float, ...]
    is_by_level: bool

    @classmethod
    def from_text(cls, text: str) -> Self:
        """
        >>> print(DataSheet.from_text("20 at -88 dBm; 45.5 Mbit/s at -80dBm"))
        20 at -88 dBm; 45.5 at -80 dBm
        """
        parts = [part.strip() for part in text.lower().replace("−", "-").split(";") if part.strip()]
        steps = [step for step in map(_STEP.fullmatch, parts) if step]
        units = {step[3] for step in steps}
        if len(steps) < len(parts) or len(units) != 1:
            raise InputError(
                f"The rate table {shorten(text)!r} is no file, and no list of steps such as "
                "'20 at -88 dBm; 45 at -80 dBm'. Give all its steps in dBm, or all in dB of SNR."
            )
        mbps = tuple(float(step[1]) for step in steps)
        return cls(mbps, tuple(float(step[2]) for step in steps), units == {"dbm"})

    def __post_init__(self) -> None:
        low, high = (-150, -10) if self.is_by_level else (-30, 70)
        if not all(low <= needed <= high for needed in self.needed_db):
            raise InputError(
                f"The rate table has a step outside {low} to {high} {self._unit}. A level is in "
                "dBm, and a signal to noise ratio in dB."
            )
        if not self.mbps or min(self.mbps) <= 0:
            raise InputError("Every step of the rate table needs a rate above 0 Mbit/s.")
        if self.mbps[int(np.argmax(self.needed_db))] < self.mbps[int(np.argmin(self.needed_db))]:
            raise InputError("The rate table gives less to a stronger signal. Check its signs.")

    @property
    def _unit(self) -> str:
        return "dBm" if self.is_by_level else "dB"

    def __str__(self) -> str:
        steps = zip(self.mbps, self.needed_db, strict=True)
        return "; ".join(f"{mbps:g} at {needed:g} {self._unit}" for mbps, needed in steps)

    def rates(self, own_noise_dbm: float) -> RateTable:
        """A data sheet's levels hold against the receiver's own noise alone."""
        snr_db = np.array(self.needed_db)
        if self.is_by_level:
            snr_db -= own_noise_dbm
        return efficient_steps(snr_db, np.array(self.mbps))


@dataclass(frozen=True, kw_only=True)
class Features:
    """None is what the row does not state."""

    streams: int | None = None
    duplex: str | None = None
    """It is fdd or tdd, from its own column or from the band."""
    tdd_split: BothWays | None = None
    max_qam: int | None = None
    beamforming_gain_db: float = 0.0
    data_sheet: DataSheet | None = None
    noise_floor_dbm: float | None = None
