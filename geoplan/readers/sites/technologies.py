"""The technology, bandwidth and subcarrier columns of the sites table."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from geoplan._types import Floats
from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB
from geoplan.radio.carrier import OTHER, TECHNOLOGIES, Carrier
from geoplan.radio.features import Features
from geoplan.radio.wifi_channels import wifi_band
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import words
from geoplan.readers.tables.numbers import BLANKS

# Against a cell's words, joined by spaces. LTE-M comes before LTE, and 802.11ah before 802.11.
_OTHERS = re.compile(
    r"\b(?:lte ?(?:cat ?)?m1?|(?:lte )?nb ?iot|(?:wi ?fi )?halow|802 ?11 ?a[fh]|802 ?1[56]\w*"
    r"|[123] ?g|[23] (?:\d+) ?g|(?:gsm|umts|dcs|pcs|w?cdma|dvb|isdb|dab|hs[du]?pa)\w*|gprs|edge"
    r"|evdo|td scdma|tetra\w*|dmr|p ?25|nxdn|pmr\w*|dect|wimax|airmax|airfiber|epmp|tdma|nv2|cbrs"
    r"|fwa|tvws|ptm?p|p2m?p|microwave|microondas?|mw|zigbee|bluetooth|ble|sigfox|wi ?sun|mioty"
    r"|meshtastic|fm|am|tv|atsc|[uv]hf|analog\w*|radio\w*|wireless|fib(?:re|er|ra)|satel\w*"
    r"|other|otr[oa]|unknown|tbd)\b"
)
_SPELLINGS = {
    "wifi": re.compile(r"\b(?:wi ?fi|wi ?gig|wlan|(?:ieee ?)?802 ?11|11(?:n|ac|ax|be)\b).*"),
    "lora": re.compile(r"\blora(?: ?wan)?\b"),
    "lte": re.compile(r"\b(?:(?:td|[tf]dd)?lte(?:a|[tf]dd|\d+)?|4 ?(?:5 ?)?g(?:lte)?|e ?utran?)\b"),
    "nr": re.compile(r"\b(?:5 ?g(?:nr|n?sa)?|nr\d*|new radio)\b"),
}
_BAND_ALONE = re.compile(r"[\d ]+[mg]hz")
_BARE_BANDWIDTHS = ("bandwidth", "anchobanda", "channelwidth", "channelbandwidth", "anchocanal")


@lru_cache(maxsize=1024)
def technology_named(text: str) -> str | None:
    """One of `TECHNOLOGIES`, "" for a blank, `OTHER` if it is not modelled, and None for nonsense.

    >>> [technology_named(text) for text in ("LTE-A", "802.11ac", "GSM", "4G/5G", "banana")]
    ['lte', 'wifi', 'other', 'other', None]
    """
    if text.strip().lower() in BLANKS:
        return ""
    plain = " ".join(words(text))
    other = _OTHERS.search(plain.replace("new radio", "nr")) or _BAND_ALONE.fullmatch(plain)
    found = []
    for name, spelling in _SPELLINGS.items():
        plain, hits = spelling.subn("", plain)  # so that "Wi-Fi 5G" is not also NR
        if hits:
            found.append(name)
    if found == ["wifi"] and other and re.fullmatch(r"2 (?:4 ?)?g", other[0]):
        other = None  # the band
    if other or len(found) > 1:
        return OTHER
    return found[0] if found else None


def adopt_loose_headers(columns: Columns) -> None:
    """Take the headers that have other meanings too, where the table shows which is meant.

    "Tech" may be the technician, and "bandwidth" a backhaul's Mbit/s.
    """
    for header in columns.unused():
        if words(header) == ["tech"] and "technology" not in columns.headers | columns.named:
            named = {technology_named(str(cell)) for cell in columns.sheet.cells[header].unique()}
            if None not in named:
                columns.headers["technology"] = header
    has_technology = any(technology_named(t) in TECHNOLOGIES for t in columns.text("technology"))
    if not has_technology or "bandwidth_mhz" in columns.named:
        return
    for header in columns.unused():
        if "".join(words(header)) in _BARE_BANDWIDTHS:
            columns.headers.setdefault("bandwidth_mhz", header)


def read_technologies(
    columns: Columns, frequency_mhz: Floats, implied: list[str], duplex: list[str | None]
) -> dict[str, Any]:
    """A technology that is not modelled keeps its text, so that a saved table loses nothing.

    `implied` is each row's by its band, for a row that names none.
    """
    sheet = columns.sheet
    notes = columns.notes
    texts = columns.text("technology")
    texts = np.where(texts == "", np.array(implied, object), texts)
    has_own_rates = np.array([text.lower() not in BLANKS for text in columns.text("rate_table")])
    named = map(technology_named, texts)
    names = np.array([OTHER if name is None else name for name in named], object)
    for row in np.flatnonzero(names == "nr"):
        if texts[row].lower() == "5g" and wifi_band(frequency_mhz[row]):
            names[row] = OTHER  # there it is as likely to mean Wi-Fi at 5 GHz
    others = list(dict.fromkeys(texts[(names == OTHER) & ~has_own_rates]))
    if others:
        notes.warn("unknown-technology", file=sheet.name, others=others, technologies=TECHNOLOGIES)
    bandwidth_mhz, subcarrier_khz = map(columns.numbers, ("bandwidth_mhz", "subcarrier_khz"))
    unitless = "bandwidth_mhz" in columns.headers and not columns.unit("bandwidth_mhz")
    in_khz = unitless & (names == "lora") & (bandwidth_mhz > 50)
    if in_khz.any():
        bandwidth_mhz[in_khz] /= 1000
        notes.assume("lora-bandwidth-in-khz", file=sheet.name)
    legacy = (names == "wifi") & (bandwidth_mhz == 22)
    if legacy.any():
        bandwidth_mhz[legacy] = 20
        notes.assume("wifi-22-mhz", impact_db=SLIGHT_DB, file=sheet.name)
    if np.any(has_own_rates & np.isin(names, ("", OTHER)) & np.isnan(bandwidth_mhz)):
        notes.assume("own-rates-bandwidth", file=sheet.name)
    for row in np.flatnonzero((names != "") & (names != OTHER)):
        if has_own_rates[row] and names[row] == "wifi":
            continue  # its own table may be for any width
        width = stated(bandwidth_mhz[row])
        spacing = stated(subcarrier_khz[row])
        try:
            carrier = Carrier.of(
                names[row], frequency_mhz[row], width, spacing, Features(duplex=duplex[row])
            )
        except InputError as error:
            raise InputError(f"{sheet.where(int(row))}: {error}") from error
        if width is None:
            notes.assume(
                "default-bandwidth",
                file=sheet.name,
                label=carrier.label,
                bandwidth_mhz=carrier.bandwidth_mhz,
            )
        if spacing is None and carrier.technology == "nr":
            notes.assume(
                "default-subcarrier",
                impact_db=SLIGHT_DB,
                file=sheet.name,
                frequency_mhz=carrier.frequency_mhz,
                subcarrier_khz=carrier.subcarrier_khz,
            )
    return {
        "technology": np.where(names == OTHER, texts, names),
        "bandwidth_mhz": bandwidth_mhz,
        "subcarrier_khz": subcarrier_khz,
    }


def stated(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
