"""The rate that each technology reaches at each signal to noise ratio.

docs/technologies.md gives the sources.
"""

import math
from dataclasses import dataclass

import numpy as np

from geoplan._types import Floats

_THERMAL_NOISE_DBM_HZ = -174.0  # kT at 290 K

# 3GPP TS 36.213 table 7.2.3-1, and then the last three rows of table 7.2.3-2, which add 256-QAM.
# TS 38.214 repeats both. Each step has its bits a symbol, and its code rate in 1024ths.
_CQI_ORDER = np.repeat([2, 4, 6, 8], [6, 3, 6, 3])
_CQI_BITS = _CQI_ORDER / 1024 * np.array(
    [78, 120, 193, 308, 449, 602, 378, 490, 616, 466, 567, 666, 772, 873, 948, 797, 885, 948]
)  # fmt: skip
# The customary steps for 10% of blocks in error. No standard fixes them. Those of 256-QAM lie as
# far from Shannon's limit as the last one of 64-QAM does.
_CQI_SINR_DB = np.array([
    -6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7,
    24.8, 26.8, 28.3,
])  # fmt: skip

# IEEE 802.11ax, MCS 0 to 11: data bits a subcarrier, and the least sensitivity at 20 MHz.
_MCS_BITS = np.array([1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3])
_MCS_ORDER = np.array([1, 2, 2, 4, 4, 6, 6, 6, 8, 8, 10, 10])
_MCS_DBM = np.array([-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52])
# Those sensitivities allow for a noise figure of 10 dB and an implementation margin of 5 dB.
_SENSITIVITY_ALLOWS_DB = 10 + 5
_WIFI_SYMBOL_US = 13.6
# At 5 and 10 MHz a radio sends the 20 MHz signal on a slower clock, which is as good as fewer.
WIFI_SUBCARRIERS = {5: 234 / 4, 10: 234 / 2, 20: 234, 40: 468, 80: 980, 160: 1960, 320: 3920}
WIFI_MAC_EFFICIENCY = 0.65

# IEEE 802.11ad at 60 GHz, with a single carrier, MCS 1 to 12. It has the same allowances.
DMG_MHZ = 2160.0
_DMG_MBPS = np.array([385, 770, 962.5, 1155, 1251.25, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620])
_DMG_DBM = np.array([-68, -66, -65, -64, -62, -63, -62, -61, -59, -55, -54, -53])

_CROSSTALK_DB = 2.0
"""A judgement: what each stream loses to the others, for each doubling of their number."""

SPREADING_FACTORS = np.arange(12, 6, -1)
LORA_SNR_DB = np.array([-20, -17.5, -15, -12.5, -10, -7.5])
_LORA_CODE_RATE = 4 / 5


def thermal_noise_dbm(bandwidth_mhz: float) -> float:
    # Johnson-Nyquist noise, kTB
    return _THERMAL_NOISE_DBM_HZ + 10 * math.log10(bandwidth_mhz * 1e6)


@dataclass(frozen=True, eq=False)
class RateTable:
    """A rate for each signal to noise ratio over the whole channel. Both columns rise."""

    snr_db: Floats
    mbps: Floats

    def at(self, snr_db: Floats) -> Floats:
        """0 below the first step, and NaN for NaN."""
        steps = np.searchsorted(self.snr_db, snr_db, side="right")
        return np.where(np.isnan(snr_db), np.nan, np.r_[0.0, self.mbps][steps])

    def snr_db_for(self, mbps: float) -> float:
        """The least that gives this rate; infinite if nothing does."""
        return float(self.snrs_db_for(np.array(mbps)))

    def snrs_db_for(self, mbps: Floats) -> Floats:
        return np.asarray(np.r_[self.snr_db, np.inf][np.searchsorted(self.mbps, mbps - 1e-9)])

    def times(self, share: float) -> "RateTable":
        return efficient_steps(self.snr_db, self.mbps * share)

    def with_streams(self, most: int) -> "RateTable":
        """The best number at each ratio. Streams share the power, so a weak signal has one."""
        streams = np.arange(1, most + 1)[:, None]
        snr_db = self.snr_db + 10 * np.log10(streams) + _CROSSTALK_DB * np.log2(streams)
        return efficient_steps(snr_db.ravel(), (self.mbps * streams).ravel())


def cellular_rates(
    bandwidth_mhz: float, subcarrier_khz: float, blocks: range, max_qam: int
) -> RateTable:
    """Of one stream with no overhead: the best CQI and count of resource blocks at each ratio."""
    allowed = max_qam >= 2**_CQI_ORDER
    used_mhz = np.array(blocks)[:, None] * 12 * subcarrier_khz / 1000
    # All the power goes into the blocks in use, which hold only their part of the channel's noise.
    snr_db = _CQI_SINR_DB[allowed] + 10 * np.log10(used_mhz / bandwidth_mhz)
    # The cyclic prefix takes one fifteenth of the time.
    mbps = used_mhz * 14 / 15 * _CQI_BITS[allowed]
    return efficient_steps(snr_db.ravel(), mbps.ravel())


def wifi_rates(bandwidth_mhz: float, max_qam: int) -> RateTable:
    """Of one stream."""
    if bandwidth_mhz == DMG_MHZ:
        snr_db = _DMG_DBM - thermal_noise_dbm(DMG_MHZ) - _SENSITIVITY_ALLOWS_DB
        return efficient_steps(snr_db, _DMG_MBPS * WIFI_MAC_EFFICIENCY)
    allowed = max_qam >= 2**_MCS_ORDER
    snr_db = _MCS_DBM - thermal_noise_dbm(20) - _SENSITIVITY_ALLOWS_DB
    air_mbps = _MCS_BITS * WIFI_SUBCARRIERS[round(bandwidth_mhz)] / _WIFI_SYMBOL_US
    return efficient_steps(snr_db[allowed], air_mbps[allowed] * WIFI_MAC_EFFICIENCY)


def lora_rates(bandwidth_mhz: float) -> RateTable:
    # Semtech AN1200.22: the bit rate is SF x code rate x bandwidth / 2^SF.
    bits_per_chip = SPREADING_FACTORS / 2.0**SPREADING_FACTORS
    return efficient_steps(LORA_SNR_DB, bits_per_chip * bandwidth_mhz * _LORA_CODE_RATE)


def efficient_steps(snr_db: Floats, mbps: Floats) -> RateTable:
    """Without the choices that need more signal than another and are no faster."""
    order = np.lexsort((-mbps, snr_db))
    snr_db = snr_db[order]
    mbps = mbps[order]
    faster = mbps > np.r_[0.0, np.maximum.accumulate(mbps)[:-1]] + 1e-9
    table = RateTable(snr_db[faster], mbps[faster])
    table.snr_db.flags.writeable = table.mbps.flags.writeable = False  # the cache shares them
    return table
