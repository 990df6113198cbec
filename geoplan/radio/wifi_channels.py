"""Where Wi-Fi's numbered channels lie."""

from typing import NamedTuple


class WifiBand(NamedTuple):
    name: str
    low_mhz: float
    high_mhz: float
    zero_mhz: float
    """Where channel 0 would be. Numbers are 5 MHz apart."""
    numbers: range
    widest_mhz: float
    runs: tuple[range, ...] = ()
    """The 20 MHz channels that bond into fixed groups, counted from the first of each run."""

    def centre_mhz(self, number: int, bandwidth_mhz: float = 20.0) -> float:
        """Of the whole channel, given the number of its primary 20 MHz or of its centre.

        >>> wifi_band(5500).centre_mhz(44, 80), wifi_band(2400).centre_mhz(6)
        (5210.0, 2437.0)
        """
        primary_mhz = self.zero_mhz + 5.0 * number
        bonded = int(bandwidth_mhz // 20)
        if not self.runs:
            if number == 14:
                return 2484.0
            # At 2.4 GHz the second half may lie on either side. This one stays in the band.
            if bonded < 2:
                return primary_mhz
            return primary_mhz + 10 if number <= 7 else primary_mhz - 10
        for run in self.runs:
            if number in run and bonded > 1:
                return primary_mhz - 20 * (run.index(number) % bonded) + 10 * (bonded - 1)
        return primary_mhz

    def is_centre(self, frequency_mhz: float) -> bool:
        """Whether a frequency names a channel, where 2400 or 5800 only names the band."""
        numbers = [number for run in self.runs for number in run] or self.numbers
        return frequency_mhz % 100 != 0 and any(
            abs(self.centre_mhz(number) - frequency_mhz) < 0.5 for number in numbers
        )


_BANDS = (
    WifiBand("2.4 GHz", 2400, 2500, 2407, range(1, 15), 40),
    # From 5000 MHz, because people write the band's name as its frequency.
    WifiBand(
        "5 GHz", 5000, 5925, 5000, range(32, 178), 160,
        (range(36, 65, 4), range(100, 145, 4), range(149, 178, 4)),
    ),
    WifiBand("6 GHz", 5925, 7125, 5950, range(1, 234, 2), 320, (range(1, 234, 4),)),
)  # fmt: skip


def wifi_band(frequency_mhz: float) -> WifiBand | None:
    return next((band for band in _BANDS if band.low_mhz <= frequency_mhz < band.high_mhz), None)
