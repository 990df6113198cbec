"""A site's technology and channel: its noise, its RSRP and its rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.notes.coded import note
from geoplan.radio import rates
from geoplan.radio.rates import RateTable
from geoplan.radio.wifi_channels import wifi_band

__all__ = ["LTE_10_MHZ_RSRP_DB", "TECHNOLOGIES", "Carrier", "RateTable"]


class _BothWays(NamedTuple):
    downlink: float
    uplink: float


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
_USUAL_FR2_MHZ = 100.0
_LORA_MHZ = (0.0625, 0.125, 0.25, 0.5)
# Band 41 runs on to 2690 MHz, but from 2620 it is also the downlink of band 7, which is FDD.
_TDD_MHZ = ((1880, 1920), (2010, 2025), (2300, 2620), (3300, math.inf))
# Down and up, in the frame DDDSU, whose special slot has 10 of its 14 symbols for the downlink.
_TDD_SHARES = _BothWays(downlink=(3 + 10 / 14) / 5, uplink=1 / 5)
# The share of resource elements that carry no data. LTE's is geoplan's own figure; NR's are from
# 3GPP TS 38.306, clause 4.1.2.
_LTE_OVERHEAD = _BothWays(downlink=0.25, uplink=0.25)
_FR1_OVERHEAD = _BothWays(downlink=0.14, uplink=0.08)
_FR2_OVERHEAD = _BothWays(downlink=0.18, uplink=0.10)

# Usual planning thresholds, of the power over the whole channel.
_LTE_10_MHZ_THRESHOLD_DBM = -85.0
_LORA_125_KHZ_THRESHOLD_DBM = -123.0
_WIFI_THRESHOLD_DBM = -75.0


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
        if bandwidth_mhz is None:
            is_fr2 = _blocks(technology, frequency_mhz) is _FR2_BLOCKS
            bandwidth_mhz = _USUAL_FR2_MHZ if is_fr2 else _USUAL[technology].bandwidth_mhz
        carrier = cls(technology, frequency_mhz, bandwidth_mhz, None)
        return carrier.with_bandwidth(bandwidth_mhz, subcarrier_khz)

    def with_bandwidth(self, bandwidth_mhz: float, subcarrier_khz: float | None) -> Self:
        """Its other fields are kept. With no `subcarrier_khz`, one is chosen to suit."""
        blocks = _blocks(self.technology, self.frequency_mhz)
        what = f"{self.label} at {self.frequency_mhz:g} MHz"
        if not blocks:
            bandwidth_mhz = _one_of(bandwidth_mhz, self._widths_mhz(), what, "bandwidth", "MHz")
            return replace(self, bandwidth_mhz=bandwidth_mhz, subcarrier_khz=None)

        if subcarrier_khz is None:
            widths_mhz = {mhz for widths in blocks.values() for mhz in widths}
            bandwidth_mhz = _one_of(bandwidth_mhz, widths_mhz, what, "bandwidth", "MHz")
            possible_khz = [khz for khz, widths in blocks.items() if bandwidth_mhz in widths]
            usual_khz = self._usual_subcarrier_khz()
            subcarrier_khz = float(min(possible_khz, key=lambda khz: abs(khz - usual_khz)))
        else:
            subcarrier_khz = _one_of(subcarrier_khz, blocks, what, "subcarrier spacing", "kHz")
            what += f" with {subcarrier_khz:g} kHz subcarriers"
            bandwidth_mhz = _one_of(bandwidth_mhz, blocks[subcarrier_khz], what, "bandwidth", "MHz")
        return replace(self, bandwidth_mhz=bandwidth_mhz, subcarrier_khz=subcarrier_khz)

    def _widths_mhz(self) -> Iterable[float]:
        """Of Wi-Fi or LoRa."""
        if self.technology == "lora":
            return _LORA_MHZ
        band = wifi_band(self.frequency_mhz)
        widest_mhz = band.widest_mhz if band else math.inf
        return [mhz for mhz in rates.WIFI_SUBCARRIERS if mhz <= widest_mhz]

    def _usual_subcarrier_khz(self) -> float:
        if self.frequency_mhz >= _FR2_FROM_MHZ:
            return 120
        return 30 if _is_tdd(self.frequency_mhz) else 15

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
            return _LTE_10_MHZ_THRESHOLD_DBM + (self.rsrp_offset_db - LTE_10_MHZ_RSRP_DB)
        if self.technology == "lora":
            return _LORA_125_KHZ_THRESHOLD_DBM + 10 * math.log10(self.bandwidth_mhz / 0.125)
        return _WIFI_THRESHOLD_DBM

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

    def note_rate_basis(self, notes: Notes) -> None:
        if self.technology == "lora":
            notes.assume("lora-rates", SLIGHT_DB)
            return
        if self.technology == "wifi":
            basis = note("basis-wifi", efficiency=rates.WIFI_MAC_EFFICIENCY)
        elif self.is_tdd:
            basis = note("basis-tdd", down=_TDD_SHARES.downlink, up=_TDD_SHARES.uplink)
        else:
            basis = note("basis-fdd")
        notes.assume(
            "rate-basis",
            SLIGHT_DB,
            technology=self.label,
            frequency_mhz=self.frequency_mhz,
            basis=basis,
        )

    def _rates(self, *, uplink: bool) -> RateTable:
        if self.technology == "wifi":
            return rates.wifi_rates(self.bandwidth_mhz)
        blocks = self.resource_blocks
        if blocks is None:
            return rates.lora_rates(self.bandwidth_mhz)

        if self.technology == "lte":
            overhead = _LTE_OVERHEAD
        elif self.frequency_mhz >= _FR2_FROM_MHZ:
            overhead = _FR2_OVERHEAD
        else:
            overhead = _FR1_OVERHEAD
        time_share = _TDD_SHARES if self.is_tdd else _BothWays(1.0, 1.0)

        if uplink:
            data_share = (1 - overhead.uplink) * time_share.uplink
            block_counts = range(1, blocks + 1)  # a weak client puts its power into fewer blocks
        else:
            data_share = (1 - overhead.downlink) * time_share.downlink
            block_counts = range(blocks, blocks + 1)
        return rates.cellular_rates(
            self.bandwidth_mhz, self.subcarrier_khz, block_counts, data_share
        )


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
