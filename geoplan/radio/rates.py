"""The rate that each technology reaches at each signal to noise ratio, with one spatial stream.

docs/technologies.md gives the sources.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from geoplan._types import Floats

# 3GPP TS 36.213 table 7.2.3-1, which TS 38.214 repeats: bits a symbol, and code rate in 1024ths.
_CQI_BITS = np.repeat([2, 4, 6], [6, 3, 6]) / 1024 * np.array(
    [78, 120, 193, 308, 449, 602, 378, 490, 616, 466, 567, 666, 772, 873, 948]
)  # fmt: skip
# The customary steps for 10% of blocks in error. No standard fixes them.
_CQI_SINR_DB = np.array(
    [-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7]
)

# IEEE 802.11ax, MCS 0 to 11: data bits a subcarrier, and the least sensitivity at 20 MHz.
_MCS_BITS = np.array([1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3])
_MCS_DBM = np.array([-82, -79, -77, -74, -70, -66, -65, -64, -59, -57, -54, -52])
# Those sensitivities allow for a noise figure of 10 dB and an implementation margin of 5 dB.
_MCS_NOISE_DBM = -174 + 10 * math.log10(20e6) + 10 + 5
_WIFI_SYMBOL_US = 13.6
# At 5 and 10 MHz a radio sends the 20 MHz signal on a slower clock, which is as good as fewer.
WIFI_SUBCARRIERS = {5: 234 / 4, 10: 234 / 2, 20: 234, 40: 468, 80: 980, 160: 1960, 320: 3920}
WIFI_MAC_EFFICIENCY = 0.65

_SPREADING_FACTORS = np.arange(12, 6, -1)
_LORA_SNR_DB = np.array([-20, -17.5, -15, -12.5, -10, -7.5])
_LORA_CODE_RATE = 4 / 5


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
        return float(np.r_[self.snr_db, np.inf][np.searchsorted(self.mbps, mbps - 1e-9)])


@cache
def cellular_rates(
    bandwidth_mhz: float, subcarrier_khz: float, blocks: range, data_share: float
) -> RateTable:
    """The best CQI and count of resource blocks at each ratio, of the counts in `blocks`.

    `data_share` is the share of resource elements left by overheads and by the other direction.
    """
    used_mhz = np.array(blocks)[:, None] * 12 * subcarrier_khz / 1000
    # All the power goes into the blocks in use, which hold only their part of the channel's noise.
    snr_db = _CQI_SINR_DB + 10 * np.log10(used_mhz / bandwidth_mhz)
    # The cyclic prefix takes one fifteenth of the time.
    return _efficient_steps(snr_db.ravel(), (used_mhz * 14 / 15 * data_share * _CQI_BITS).ravel())


@cache
def wifi_rates(bandwidth_mhz: float) -> RateTable:
    air_mbps = _MCS_BITS * WIFI_SUBCARRIERS[round(bandwidth_mhz)] / _WIFI_SYMBOL_US
    return _efficient_steps(_MCS_DBM - _MCS_NOISE_DBM, air_mbps * WIFI_MAC_EFFICIENCY)


@cache
def lora_rates(bandwidth_mhz: float) -> RateTable:
    # Semtech AN1200.22: the bit rate is SF x code rate x bandwidth / 2^SF.
    bits_per_chip = _SPREADING_FACTORS / 2.0**_SPREADING_FACTORS
    return _efficient_steps(_LORA_SNR_DB, bits_per_chip * bandwidth_mhz * _LORA_CODE_RATE)


def _efficient_steps(snr_db: Floats, mbps: Floats) -> RateTable:
    """Without the choices that need more signal than another and are no faster."""
    order = np.lexsort((-mbps, snr_db))
    snr_db = snr_db[order]
    mbps = mbps[order]
    faster = mbps > np.r_[0.0, np.maximum.accumulate(mbps)[:-1]] + 1e-9
    table = RateTable(snr_db[faster], mbps[faster])
    table.snr_db.flags.writeable = table.mbps.flags.writeable = False  # the cache shares them
    return table
