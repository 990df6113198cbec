"""The bands and channel numbers of LTE and NR (3GPP TS 36.101 and 38.104), through nrarfcn."""

import re
from typing import NamedTuple

import nrarfcn

_LTE_TDD_BANDS = range(33, 55)
# Where no other duplex is in use. From 2570 to 2690 MHz, both are.
_TDD_MHZ = ((1880, 1920), (2010, 2025), (2300, 2620), (3300, float("inf")))
_MIXED_MHZ = (2570, 2690)
_BAND_7_BY_NAME_MHZ = 2600
_BAND_NAME = re.compile(r"(?:lte|nr)? ?(?:banda? ?)?([bn])? ?(\d{1,3})(?:\.0)?")


class Band(NamedTuple):
    name: str
    technology: str
    duplex: str
    low_mhz: float
    high_mhz: float
    """Of the downlink."""

    @property
    def middle_mhz(self) -> float:
        return (self.low_mhz + self.high_mhz) / 2

    def goes_with(self, frequency_mhz: float) -> bool:
        """Loosely, since people write 1800 for a downlink at 1842 MHz."""
        return 0.85 * self.low_mhz <= frequency_mhz <= 1.15 * self.high_mhz


def find_band(text: str, technology: str) -> Band | None:
    """A bare number is a band of the `technology`.

    >>> find_band("n78", "").duplex, find_band("Band 7", "lte").middle_mhz, find_band("5 GHz", "")
    ('tdd', 2655.0, None)
    """
    found = _BAND_NAME.fullmatch(text.strip().lower())
    if not found:
        return None
    technology = {"b": "lte", "n": "nr"}.get(found[1], technology)
    number = int(found[2])
    try:
        if technology == "nr":
            return _nr_band(f"n{number}")
        if technology == "lte":
            return _lte_band(number)
    except ValueError:  # there is no such band
        return None
    return None


def _nr_band(name: str) -> Band:
    duplex = "tdd" if nrarfcn.get_duplex_mode(name) == "TDD" else "fdd"
    low_mhz, high_mhz = nrarfcn.get_frequency_range(name)
    return Band(name, "nr", duplex, low_mhz, high_mhz)


def _lte_band(number: int) -> Band:
    first, last = nrarfcn.get_lte_earfcn_range(number)
    low_mhz = nrarfcn.get_frequency_by_lte_earfcn(first)
    high_mhz = low_mhz + (last + 1 - first) / 10  # the numbers are 100 kHz apart
    return Band(
        f"B{number}", "lte", "tdd" if number in _LTE_TDD_BANDS else "fdd", low_mhz, high_mhz
    )


def numbered_channel(number: int, technology: str) -> tuple[float, Band | None] | None:
    """The frequency of a downlink EARFCN or an NR-ARFCN. Only an EARFCN tells its band.

    >>> numbered_channel(3100, "lte")[0], numbered_channel(636_666, "nr")
    (2655.0, (3549.99, None))
    """
    try:
        if technology == "nr":
            frequency_mhz = nrarfcn.get_frequency(number)
            return (frequency_mhz, None) if nrarfcn.get_bands_by_frequency(frequency_mhz) else None
        band = _lte_band(int(nrarfcn.get_band_by_lte_earfcn(number).removeprefix("B")))
        frequency_mhz = nrarfcn.get_frequency_by_lte_earfcn(number)
    except ValueError:
        return None
    is_downlink = band.low_mhz <= frequency_mhz <= band.high_mhz
    return (frequency_mhz, band) if is_downlink else None


def is_in_tdd_band(frequency_mhz: float) -> bool:
    return any(low <= frequency_mhz < high for low, high in _TDD_MHZ)


def has_both_duplexes(frequency_mhz: float) -> bool:
    return _MIXED_MHZ[0] <= frequency_mhz <= _MIXED_MHZ[1]


def likely_duplex(technology: str, frequency_mhz: float) -> str:
    """For a row that states no duplex and no band."""
    if has_both_duplexes(frequency_mhz):
        if technology == "nr":
            return "tdd"  # n41 is far more common than n7
        if frequency_mhz == _BAND_7_BY_NAME_MHZ:
            return "fdd"
    return "tdd" if is_in_tdd_band(frequency_mhz) else "fdd"
