"""A site's technology and channel: its noise, its RSRP and its rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.radio import rates
from geoplan.radio.rates import RateTable
from geoplan.radio.wifi_channels import wifi_band

__all__ = ["LTE_10_MHZ_RSRP_DB", "TECHNOLOGIES", "Carrier", "RateTable"]


class _Usual(NamedTuple):
    label: str
    bandwidth_mhz: float
    client_power_dbm: float
    noise_figure_db: float


_USUAL = {
    "lte": _Usual("LTE", 10.0, 23.0, 5.0),
    "nr": _Usual("NR", 20.0, 23.0, 5.0),
    "wifi": _Usual("Wi-Fi", 20.0, 15.0, 7.0),
    "lora": _Usual("LoRa", 0.125, 14.0, 6.0),
}
TECHNOLOGIES = tuple(_USUAL)
LTE_10_MHZ_RSRP_DB = 10 * math.log10(600)
"""How far RSRP lies below the power of a 10 MHz LTE channel, which has 600 subcarriers."""

# Resource blocks by subcarrier spacing in kHz, then by bandwidth in MHz: 3GPP TS 36.101 table
# 5.6-1, and table 5.3.2-1 of TS 38.101-1 and TS 38.101-2.
_Blocks = dict[float, dict[float, int]]
_LTE_BLOCKS: _Blocks = {15: {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}}
_FR1_BLOCKS: _Blocks = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133,
         60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65,
         60: 79, 70: 93, 80: 107, 90: 121, 100: 135},
}  # fmt: skip
_FR2_BLOCKS: _Blocks = {
    60: {50: 66, 100: 132, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
}
_FR2_FROM_MHZ = 24_250.0
_LORA_MHZ = (0.0625, 0.125, 0.25, 0.5)
# Band 41 runs on to 2690 MHz, but from 2620 it is also the downlink of band 7, which is FDD.
_TDD_MHZ = ((1880, 1920), (2010, 2025), (2300, 2620), (3300, math.inf))
# Down and up, in the frame DDDSU, whose special slot has 10 of its 14 symbols for the downlink.
_TDD_SHARES = ((3 + 10 / 14) / 5, 1 / 5)


@dataclass(frozen=True)
class Carrier:
    technology: str
    frequency_mhz: float
    bandwidth_mhz: float
    subcarrier_khz: float | None
    """For LTE and NR."""

    @classmethod
    def of(
        cls,
        technology: str,
        frequency_mhz: float,
        bandwidth_mhz: float | None,
        subcarrier_khz: float | None,
    ) -> Self:
        """With the usual values for those not given. Raises `InputError` for a bad one."""
        if technology not in _USUAL:
            raise InputError(
                f"There is no technology {shorten(technology)!r}. Use {', '.join(TECHNOLOGIES)}."
            )
        usual = _USUAL[technology]
        blocks = _blocks(technology, frequency_mhz)
        what = f"{usual.label} at {frequency_mhz:g} MHz"
        if bandwidth_mhz is None:
            bandwidth_mhz = 100.0 if blocks is _FR2_BLOCKS else usual.bandwidth_mhz
        allowed: Iterable[float]
        if not blocks:
            band = wifi_band(frequency_mhz)
            widest_mhz = band.widest_mhz if band else math.inf
            wifi_mhz = [mhz for mhz in rates.WIFI_SUBCARRIERS if mhz <= widest_mhz]
            allowed = wifi_mhz if technology == "wifi" else _LORA_MHZ
        elif subcarrier_khz is None:
            allowed = {mhz for widths in blocks.values() for mhz in widths}
        else:
            subcarrier_khz = _one_of(subcarrier_khz, blocks, what, "subcarrier spacing", "kHz")
            allowed = blocks[subcarrier_khz]
            what += f" with {subcarrier_khz:g} kHz subcarriers"
        bandwidth_mhz = _one_of(bandwidth_mhz, allowed, what, "bandwidth", "MHz")
        if blocks and subcarrier_khz is None:
            best_khz = 120 if blocks is _FR2_BLOCKS else 30 if _is_tdd(frequency_mhz) else 15
            possible = [khz for khz, widths in blocks.items() if bandwidth_mhz in widths]
            subcarrier_khz = float(min(possible, key=lambda khz: abs(khz - best_khz)))
        return cls(technology, frequency_mhz, bandwidth_mhz, subcarrier_khz if blocks else None)

    @property
    def label(self) -> str:
        """The technology's name in a sentence."""
        return _USUAL[self.technology].label

    @property
    def resource_blocks(self) -> int | None:
        """For LTE and NR."""
        if self.subcarrier_khz is None:
            return None
        return _blocks(self.technology, self.frequency_mhz)[self.subcarrier_khz][self.bandwidth_mhz]

    @property
    def is_tdd(self) -> bool:
        """Whether an LTE or NR channel is split in time between downlink and uplink."""
        return self.subcarrier_khz is not None and _is_tdd(self.frequency_mhz)

    @property
    def rsrp_offset_db(self) -> float | None:
        """How far RSRP lies below the channel's power; None where there is no RSRP."""
        blocks = self.resource_blocks
        return None if blocks is None else 10 * math.log10(12 * blocks)

    @property
    def usual_threshold_dbm(self) -> float:
        """Of channel power."""
        if self.rsrp_offset_db is not None:
            return -85 + (self.rsrp_offset_db - LTE_10_MHZ_RSRP_DB)
        if self.technology == "lora":
            return -123 + 10 * math.log10(self.bandwidth_mhz / 0.125)
        return -75.0

    @property
    def client_power_dbm(self) -> float:
        """The usual transmit power of this technology's clients."""
        return _USUAL[self.technology].client_power_dbm

    @property
    def noise_figure_db(self) -> float:
        """The usual one of a site's own receiver."""
        return _USUAL[self.technology].noise_figure_db

    @property
    def downlink(self) -> RateTable:
        return self._rates(uplink=False)

    @property
    def uplink(self) -> RateTable:
        """Its ratio is that of the client's whole power to the whole channel's noise."""
        return self._rates(uplink=True)

    @property
    def rate_basis(self) -> str:
        """What the rates assume, as a sentence for the notes of a job that gives them."""
        if self.technology == "lora":
            return "LoRa rates are those on the air at code rate 4/5, with no limit on duty cycle."
        if self.technology == "wifi":
            basis = f"at {rates.WIFI_MAC_EFFICIENCY:.0%} of the 802.11ax rate on the air"
        elif self.is_tdd:
            down, up = _TDD_SHARES
            basis = f"up to 64-QAM, with TDD: {down:.0%} of the time down and {up:.0%} up"
        else:
            basis = "up to 64-QAM, with FDD: a whole channel each way"
        return (
            f"{self.label} rates at {self.frequency_mhz:g} MHz are for one client alone and one "
            f"spatial stream, {basis}."
        )

    def _rates(self, *, uplink: bool) -> RateTable:
        blocks = self.resource_blocks
        if blocks is None:
            table = rates.wifi_rates if self.technology == "wifi" else rates.lora_rates
            return table(self.bandwidth_mhz)
        if self.technology == "lte":
            overheads = (0.25, 0.25)
        else:  # 3GPP TS 38.306, 4.1.2
            overheads = (0.18, 0.10) if self.frequency_mhz >= _FR2_FROM_MHZ else (0.14, 0.08)
        share = (1 - overheads[uplink]) * (_TDD_SHARES[uplink] if self.is_tdd else 1)
        counts = range(1 if uplink else blocks, blocks + 1)
        return rates.cellular_rates(self.bandwidth_mhz, self.subcarrier_khz, counts, share)


def _blocks(technology: str, frequency_mhz: float) -> _Blocks:
    if technology == "nr":
        return _FR2_BLOCKS if frequency_mhz >= _FR2_FROM_MHZ else _FR1_BLOCKS
    return _LTE_BLOCKS if technology == "lte" else {}


def _is_tdd(frequency_mhz: float) -> bool:
    return any(low <= frequency_mhz < high for low, high in _TDD_MHZ)


def _one_of(value: float, allowed: Iterable[float], what: str, name: str, unit: str) -> float:
    """The allowed value itself, as a change of unit may have left `value` a little off it."""
    choices = sorted(allowed)
    for choice in choices:
        if math.isclose(value, choice, rel_tol=1e-6):
            return float(choice)
    *most, last = (f"{choice:g}" for choice in choices)
    shown = f"{', '.join(most)} or {last}" if most else last
    raise InputError(f"{what} has no {name} of {value:g} {unit}. Use {shown} {unit}.")
