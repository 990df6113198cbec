"""The band and channel-number columns of the sites table, which give a frequency and a duplex."""

import re
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats
from geoplan.notes import SLIGHT_DB
from geoplan.radio.bands import Band, find_band, numbered_channel
from geoplan.readers.sites.technologies import technology_named
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.numbers import BLANKS

_CELLULAR = ("", "lte", "nr")
_DUPLEXES = {"fdd": "fdd", "tdd": "tdd", **dict.fromkeys(BLANKS)}
_HIGHEST_EARFCN = 71_000


class Spectrum(NamedTuple):
    frequency_mhz: Floats
    technology: list[str]
    """That which a row's band or channel number implies, or ""."""
    duplex: list[str | None]
    """As the row states it, or else that of its band."""


def read_spectrum(columns: Columns) -> Spectrum:
    """A row's own frequency comes first, then its channel number, then the middle of its band."""
    size = len(columns.sheet)
    duplex: list[str | None] = [
        _DUPLEXES.get(text.lower(), text) for text in columns.text("duplex")
    ]
    unknown = np.array([each not in _DUPLEXES.values() for each in duplex])
    columns.refuse(unknown, "duplex", "is unknown. Use fdd or tdd")
    if not (columns.has("band") or columns.has("arfcn")):
        return Spectrum(columns.numbers("frequency_mhz", required=True), [""] * size, duplex)
    frequency_mhz = columns.numbers("frequency_mhz")
    implied = [""] * size
    at_middle = []
    in_other_band = []
    cells = zip(
        columns.text("technology"), columns.text("band"), columns.text("arfcn"), strict=True
    )
    for row, (technology_text, band_text, number_text) in enumerate(cells):
        technology = technology_named(technology_text)
        if technology is None or technology not in _CELLULAR:
            continue
        band, numbered_mhz = _channel_of(band_text, number_text, technology)
        if np.isnan(frequency_mhz[row]):
            if numbered_mhz:
                frequency_mhz[row] = numbered_mhz
                implied[row] = "nr"  # an EARFCN has a band, which says otherwise below
            elif number_text:
                columns.fail(row, "arfcn", "is no downlink EARFCN or NR-ARFCN. Give frequency_mhz")
            elif band:
                frequency_mhz[row] = band.middle_mhz
                at_middle.append(f"{band.middle_mhz:g} MHz for {band.name}")
        if band and band.goes_with(frequency_mhz[row]):
            implied[row] = band.technology
            duplex[row] = duplex[row] or band.duplex
        elif band:
            in_other_band.append(f"{frequency_mhz[row]:g} MHz, {band.name}")
    if np.isnan(frequency_mhz).any():
        if not columns.has("frequency_mhz"):
            columns.numbers("frequency_mhz", required=True)
        blank = np.isnan(frequency_mhz)
        columns.refuse(blank, "frequency_mhz", "is blank. Fill it in, or remove the row")
    if at_middle:
        middles = list(dict.fromkeys(at_middle))
        columns.notes.assume("middle-of-band", SLIGHT_DB, file=columns.sheet.name, middles=middles)
    if in_other_band:
        clashes = list(dict.fromkeys(in_other_band))
        columns.notes.warn("frequency-outside-band", file=columns.sheet.name, clashes=clashes)
    return Spectrum(frequency_mhz, implied, duplex)


def _channel_of(
    band_text: str, number_text: str, technology: str
) -> tuple[Band | None, float | None]:
    """The band and the frequency, as far as these cells tell them."""
    band = find_band(band_text, technology)
    digits = re.fullmatch(r"(\d{1,7})(?:[.,]0)?", number_text)
    if not digits:
        return band, None
    number = int(digits[1])
    # The two ranges do not meet, and one table may hold both.
    found = numbered_channel(number, "nr" if number > _HIGHEST_EARFCN else "lte")
    if found is None:
        return band, None
    return band or found[1], found[0]
