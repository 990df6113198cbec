"""A site's technology and channel: its noise, its RSRP and its rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple, Self, TypeAlias

from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.notes.coded import note
from geoplan.radio import rates
from geoplan.radio.bands import has_both_duplexes, is_in_tdd_band, likely_duplex
from geoplan.radio.features import BothWays, Features, time_shares
from geoplan.radio.rates import RateTable, thermal_noise_dbm
from geoplan.radio.wifi_channels import wifi_band

__all__ = ["LTE_10_MHZ_RSRP_DB", "OTHER", "TECHNOLOGIES", "Carrier", "Direction", "RateTable"]


Direction: TypeAlias = Literal["downlink", "uplink"]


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
OTHER = "other"
"""A technology that is not modelled. It has a carrier if it has its own rate table."""
_USUAL[OTHER] = _Usual("Other", 20.0, 23.0, 7.0)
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
_USUAL_TDD_SPLIT = time_shares("DDDSU")
DMG_FROM_MHZ = 57_000.0
_MOST_QAM = {"lte": 256, "nr": 256, "wifi": 1024}
_MOST_UPLINK_QAM = 64  # of LTE and NR: few clients have more
# The share of resource elements that carry no data. LTE's is geoplan's own figure; NR's are from
# 3GPP TS 38.306, clause 4.1.2.
_LTE_OVERHEAD = BothWays(downlink=0.25, uplink=0.25)
_FR1_OVERHEAD = BothWays(downlink=0.14, uplink=0.08)
_FR2_OVERHEAD = BothWays(downlink=0.18, uplink=0.10)

# Usual planning thresholds, of the power over the whole channel.
_LTE_10_MHZ_THRESHOLD_DBM = -85.0
_LORA_125_KHZ_THRESHOLD_DBM = -123.0
_WIFI_THRESHOLD_DBM = -75.0
_DMG_THRESHOLD_DBM = -66.0


_NO_FEATURES = Features()


@dataclass(frozen=True)
class Carrier:
    technology: str
    frequency_mhz: float
    bandwidth_mhz: float
    subcarrier_khz: float | None
    """For LTE and NR."""
    features: Features = _NO_FEATURES
    client_streams: int | None = None
    client_noise_figure_db: float = 7.0
    """These two are those of the job's client."""

    @classmethod
    def of(
        cls,
        technology: str,
        frequency_mhz: float,
        bandwidth_mhz: float | None,
        subcarrier_khz: float | None,
        features: Features = _NO_FEATURES,
    ) -> Self:
        """With the usual values for those not given. Raises `InputError` for a bad one."""
        if technology not in TECHNOLOGIES and not (technology == OTHER and features.data_sheet):
            raise InputError(
                f"There is no technology {shorten(technology)!r}. Use {', '.join(TECHNOLOGIES)}."
            )
        if bandwidth_mhz is None:
            bandwidth_mhz = _usual_bandwidth_mhz(technology, frequency_mhz)
        carrier = cls(technology, frequency_mhz, bandwidth_mhz, None, features)
        return carrier.with_bandwidth(bandwidth_mhz, subcarrier_khz)

    def with_bandwidth(self, bandwidth_mhz: float, subcarrier_khz: float | None) -> Self:
        """Its other fields are kept. With no `subcarrier_khz`, one is chosen to suit."""
        blocks = _blocks(self.technology, self.frequency_mhz)
        what = f"{self.label} at {self.frequency_mhz:g} MHz"
        if not blocks:
            if self.technology == "lora" or not self.features.data_sheet:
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
        if self.frequency_mhz >= DMG_FROM_MHZ:
            return [*rates.WIFI_SUBCARRIERS, rates.DMG_MHZ]
        band = wifi_band(self.frequency_mhz)
        widest_mhz = band.widest_mhz if band else math.inf
        return [mhz for mhz in rates.WIFI_SUBCARRIERS if mhz <= widest_mhz]

    def _usual_subcarrier_khz(self) -> float:
        if self.frequency_mhz >= _FR2_FROM_MHZ:
            return 120
        # A mere guess at the duplex must not move the RSRP that a stored model was fitted to.
        if self.features.duplex is None:
            return 30 if is_in_tdd_band(self.frequency_mhz) else 15
        return 30 if self.features.duplex == "tdd" else 15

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
        if self.subcarrier_khz is None:
            return False
        if self.features.duplex:
            return self.features.duplex == "tdd"
        is_split = self.features.tdd_split is not None
        return is_split or likely_duplex(self.technology, self.frequency_mhz) == "tdd"

    @property
    def time_shares(self) -> BothWays:
        """A Wi-Fi radio with no fixed split gives each direction all the time that it asks for."""
        if self.is_tdd:
            return self.features.tdd_split or _USUAL_TDD_SPLIT
        if self.subcarrier_khz is None and self.features.tdd_split:
            return self.features.tdd_split
        return BothWays(1.0, 1.0)

    @property
    def streams(self) -> int:
        """The most that the downlink can have."""
        if self.technology == "lora" or self.features.data_sheet or self._is_dmg:
            return 1
        of_site = self.features.streams or 1
        return min(of_site, self.client_streams or of_site)

    @property
    def max_qam(self) -> int:
        most = _MOST_QAM[self.technology]
        return min(self.features.max_qam or most, most)

    @property
    def takes_turns(self) -> bool:
        """Whether it listens before it sends. At 60 GHz, or with a fixed split, it is scheduled."""
        return self.technology == "wifi" and not (self._is_dmg or self.features.tdd_split)

    @property
    def _is_dmg(self) -> bool:
        return self.technology == "wifi" and self.bandwidth_mhz == rates.DMG_MHZ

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
        if self.features.data_sheet:
            own_noise_dbm = thermal_noise_dbm(self.bandwidth_mhz) + self.client_noise_figure_db
            return float(own_noise_dbm + self.downlink.snr_db[0])
        return _DMG_THRESHOLD_DBM if self._is_dmg else _WIFI_THRESHOLD_DBM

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
        return _rate_table(self, "downlink")

    @property
    def uplink(self) -> RateTable:
        """Its ratio is that of the client's whole power to the whole channel's noise."""
        return _rate_table(self, "uplink")

    def note_rate_basis(self, notes: Notes) -> None:
        if self.features.beamforming_gain_db:
            notes.assume("beamforming", SLIGHT_DB, gain_db=self.features.beamforming_gain_db)
        if self.features.data_sheet:
            notes.assume("own-rate-table", impact_db=2)
            return
        if self.technology == "lora":
            notes.assume("lora-rates", SLIGHT_DB)
            return
        shares = self.time_shares
        if self.technology == "wifi":
            standard = "802.11ad" if self._is_dmg else "802.11ax"
            basis = note("basis-wifi", efficiency=rates.WIFI_MAC_EFFICIENCY, standard=standard)
        elif self.is_tdd:
            basis = note("basis-tdd", qam=self.max_qam, down=shares.downlink, up=shares.uplink)
        else:
            basis = note("basis-fdd", qam=self.max_qam)
        notes.assume(
            "rate-basis",
            SLIGHT_DB,
            technology=self.label,
            frequency_mhz=self.frequency_mhz,
            streams=self.streams,
            basis=basis,
        )
        if self.features.streams is None and not self._is_dmg:
            notes.assume("one-stream", impact_db=6)
        is_guessed = self.features.duplex is None and self.features.tdd_split is None
        if self.subcarrier_khz and is_guessed and has_both_duplexes(self.frequency_mhz):
            notes.warn(
                "duplex-guessed",
                technology=self.label,
                frequency_mhz=self.frequency_mhz,
                duplex="TDD" if self.is_tdd else "FDD",
            )


def _blocks(technology: str, frequency_mhz: float) -> _Blocks:
    if technology == "nr":
        return _FR2_BLOCKS if frequency_mhz >= _FR2_FROM_MHZ else _FR1_BLOCKS
    return _LTE_BLOCKS if technology == "lte" else {}


def _usual_bandwidth_mhz(technology: str, frequency_mhz: float) -> float:
    if _blocks(technology, frequency_mhz) is _FR2_BLOCKS:
        return _USUAL_FR2_MHZ
    if technology == "wifi" and frequency_mhz >= DMG_FROM_MHZ:
        return rates.DMG_MHZ
    return _USUAL[technology].bandwidth_mhz


@lru_cache(maxsize=1024)
def _rate_table(carrier: Carrier, direction: Direction) -> RateTable:
    time_share = getattr(carrier.time_shares, direction)
    data_sheet = carrier.features.data_sheet
    if data_sheet:
        noise_figure_db = carrier.client_noise_figure_db
        if direction == "uplink":
            noise_figure_db = carrier.noise_figure_db
        own_noise_dbm = thermal_noise_dbm(carrier.bandwidth_mhz) + noise_figure_db
        return data_sheet.rates(own_noise_dbm).times(time_share)
    if carrier.technology == "lora":
        return rates.lora_rates(carrier.bandwidth_mhz)
    if carrier.technology == "wifi":
        one_stream = rates.wifi_rates(carrier.bandwidth_mhz, carrier.max_qam)
        return one_stream.with_streams(carrier.streams).times(time_share)
    return _cellular_table(carrier, direction).times(time_share)


def _cellular_table(carrier: Carrier, direction: Direction) -> RateTable:
    """With all the time."""
    blocks = carrier.resource_blocks
    assert blocks and carrier.subcarrier_khz
    if carrier.technology == "lte":
        overhead = _LTE_OVERHEAD
    elif carrier.frequency_mhz >= _FR2_FROM_MHZ:
        overhead = _FR2_OVERHEAD
    else:
        overhead = _FR1_OVERHEAD
    channel = (carrier.bandwidth_mhz, carrier.subcarrier_khz)
    if direction == "uplink":
        block_counts = range(1, blocks + 1)  # a weak client puts its power into fewer blocks
        table = rates.cellular_rates(*channel, block_counts, min(carrier.max_qam, _MOST_UPLINK_QAM))
        return table.times(1 - overhead.uplink)
    table = rates.cellular_rates(*channel, range(blocks, blocks + 1), carrier.max_qam)
    return table.with_streams(carrier.streams).times(1 - overhead.downlink)


def _one_of(value: float, allowed: Iterable[float], what: str, name: str, unit: str) -> float:
    """The allowed value itself, as a change of unit may have left `value` a little off it."""
    choices = sorted(allowed)
    for choice in choices:
        if math.isclose(value, choice, rel_tol=1e-6):
            return float(choice)
    *most, last = (f"{choice:g}" for choice in choices)
    shown = f"{', '.join(most)} or {last}" if most else last
    raise InputError(f"{what} has no {name} of {value:g} {unit}. Use {shown} {unit}.")
