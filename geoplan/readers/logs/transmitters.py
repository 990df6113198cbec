"""Deciding which of a log's transmitters is which site."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoplan.errors import InputError
from geoplan.notes import count, listing, shorten
from geoplan.radio.sites import Site
from geoplan.readers.tables.columns import ForgivingColumns
from geoplan.readers.tables.fields import Field, words
from geoplan.settings.terms import setting, term

NAMES = ("transmitter", "transmitter_name", "cell", "pci")
TRANSMITTER_FIELDS = (
    Field(
        "transmitter",
        "bssid, cgi, ecgi, ncgi, gci, global cell id, cell global id, gateway id, gw id, gwaddr, "
        "gtw id | eci, nci, ecell id, ap mac, gateway eui, gw eui, gateway mac | mac, mac address "
        "| transmitter id, tx id, gateway, gw, gateway name, access point, ap, ap name, ap id, "
        "beacon, beacon id, bts, transmisor",
        incidental=True,
    ),
    Field("transmitter_name", "ssid, essid, cell name", incidental=True),
    Field(
        "cell",
        "cell id, cid, celda, id celda, cell identity, serving cell, serving cell id, ci | lcid, "
        "local cell id, sector id",
        incidental=True,
    ),
    Field("pci", "physical cell id, serving pci, lte pci, nr pci | psc, bsic", incidental=True),
    Field("node", "enb, enb id, enodeb, enodeb id, gnb, gnb id, gnodeb | node id", incidental=True),
    Field("operator", "plmn, mnc | operator name, carrier, operador", incidental=True),
    Field("arfcn", "earfcn, dl earfcn, earfcn dl, nr arfcn, uarfcn, xarfcn", incidental=True),
)
OTHER = "of another transmitter"
_WITHIN_A_HEADER = {
    "transmitter": r"\b(?:bssid|[en]?cgi|eci|nci|gateway ?(?:id|eui))$",
    "cell": r"\b(?:cell ?id|cell identity|cid)$",
    "pci": r"\b(?:pci|physical cell identity)$",
}
_OF_NEIGHBOURS = re.compile(r"neigh|vecin|target|previous|\bn(?:b|c|cell)? ?\d|\bscell")
_MAC = re.compile(r"(?:[0-9a-f]{2}[-:]){5}[0-9a-f]{2}", re.IGNORECASE)


def _key(text: str) -> str:
    if re.fullmatch(r"(?i)[0-9a-f]{16}", text):  # a gateway's EUI
        return text.lower()
    return text.lower().replace("-", ":") if _MAC.fullmatch(text) else text


def find_identity(columns: ForgivingColumns) -> None:
    """Take a longer header, such as "Serving Cell ECI", where no usual one names the rows."""
    if "transmitter" in columns.named or columns.has("transmitter") or columns.has("cell"):
        return
    for name, pattern in _WITHIN_A_HEADER.items():
        for header in columns.unused():
            plain = " ".join(words(header))
            if re.search(pattern, plain) and not _OF_NEIGHBOURS.search(plain):
                columns.headers.setdefault(name, header)


def identities(columns: ForgivingColumns) -> pd.DataFrame:
    """Each row's `transmitter`, and the other names that it goes by."""
    names = pd.DataFrame({name: columns.text(name) for name in NAMES}, dtype=object)
    whole = names.transmitter != ""
    by_pci = (names.cell == "") & (names.pci != "")
    for other in ("cell", "pci", "transmitter_name"):
        names["transmitter"] = names.transmitter.mask(names.transmitter == "", names[other])
    # Cell numbers repeat from mast to mast, and PCIs from band to band.
    parts = {"node": ~whole, "operator": ~whole, "arfcn": ~whole & by_pci}
    if "transmitter" not in columns.named:  # such a column may name only the mast
        parts["cell"] = whole
    for name, rows in parts.items():
        if columns.has(name):
            part = pd.Series(columns.text(name), dtype=object).replace("", None).where(rows)
            mixed = (part.groupby(names.transmitter).transform("nunique") > 1) & part.notna()
            if name == "cell":
                first = names.transmitter
                last = part
            else:
                first = part
                last = names.transmitter
            names.loc[mixed, "transmitter"] = first[mixed] + "-" + last[mixed]
    return names


def tally(columns: ForgivingColumns, level_dbm: NDArray[Any]) -> pd.DataFrame:
    rows = identities(columns).assign(
        technology=columns.text("technology"), band_mhz=columns.numbers("band_mhz"), level=level_dbm
    )
    table = rows.groupby("transmitter").agg(
        name=("transmitter_name", lambda names: listing([n for n in names.unique() if n], 3)),
        technology=("technology", "first"),
        band_mhz=("band_mhz", "median"),
        rows=("level", "size"),
        readings=("level", "count"),
        median_dbm=("level", "median"),
        strongest_dbm=("level", "max"),
    )
    return table.sort_values("readings", ascending=False, kind="stable").reset_index()


def assign_sites(
    columns: ForgivingColumns, sites: Sequence[Site], may_mix: bool
) -> NDArray[Any] | None:
    """The site of each row, dropping the rest; None if the table has no transmitters to sort."""
    name = columns.sheet.name
    asked = dict(columns.table.transmitters)
    if columns.named.get("transmitter") == "" and not asked:
        return None
    if not any(map(columns.has, NAMES)):
        if asked:
            columns.missing("cell, BSSID or SSID column", f"Leave out {term('transmitter')}")
        return None
    names = identities(columns)
    if columns.has("site_id") and not asked:
        _warn_of_several(columns, names.transmitter)
        return None
    keys = names.apply(_keyed)
    ids = [site.id for site in sites]
    if not asked:
        asked = _known_by_their_rows(sites, keys)
    if not asked:
        heard = names.transmitter[
            (columns.reasons == "") & (names.transmitter != "")
        ].value_counts()
        if heard.empty or (len(heard) == 1 and (len(sites) == 1 or may_mix)):
            return None
        shown = listing([f"{key} ({count(n, 'row')})" for key, n in heard.items()], 8)
        raise InputError(
            f"{name} holds {count(len(heard), 'transmitter')}: {shown}. Say which is yours with "
            f"{setting('transmitter', {'ID': 'SITE' if len(sites) > 1 else None})}; {term('logs')} "
            "lists them all."
        )

    assigned = np.full(len(names), "", object)
    for wanted, given in asked.items():
        site_id = given or (ids[0] if len(ids) == 1 or may_mix else "")
        if site_id not in ids:
            raise InputError(
                f"{setting('transmitter', {shorten(wanted): None})} needs one of the sites "
                f"{listing(ids, 8)}, "
                f"as in {setting('transmitter', {shorten(wanted): ids[0]})}."
            )
        rows = _rows_of(str(wanted), keys, name)
        band_mhz = columns.numbers("band_mhz")
        off_band = rows & (np.abs(band_mhz / sites[ids.index(site_id)].frequency_mhz - 1) > 0.25)
        if off_band.sum() < rows.sum():
            rows &= ~off_band
        else:
            columns.notes.warn("transmitter-in-other-band", file=name, wanted=wanted, site=site_id)
        if np.any(rows & (assigned != "") & (assigned != site_id)):
            raise InputError(
                f"{term('transmitter')} gives some rows of {name} to two sites. Use their IDs."
            )
        pooled = names.transmitter[rows].unique()
        if len(pooled) > 1:
            columns.notes.warn(
                "name-pools-transmitters",
                file=name,
                wanted=wanted,
                number=len(pooled),
                pooled=list(pooled),
                site=site_id,
            )
        assigned[rows] = site_id
    columns.reasons[assigned == ""] = OTHER
    return assigned


def _known_by_their_rows(sites: Sequence[Site], keys: pd.DataFrame) -> dict[str, str | None]:
    """The names in the log that are a site's id, or the SSID or PCI of just one site."""
    heard = {name: set(keys[name]) - {""} for name in NAMES}
    ids = heard["transmitter"] | heard["transmitter_name"] | heard["cell"]
    ssids = Counter(s.ssid for s in sites)
    pcis = Counter(s.pci for s in sites)
    found: dict[str, str | None] = {}
    for site in sites:
        if _key(site.id) in ids:
            found[site.id] = site.id
        elif ssids[site.ssid] == 1 and site.ssid in heard["transmitter_name"]:
            found[site.ssid] = site.id
        elif pcis[site.pci] == 1 and site.pci in heard["pci"]:
            own = keys.transmitter[keys.pci == site.pci].unique()
            if len(own) == 1:
                found |= {own[0]: site.id}
    return found


def _warn_of_several(columns: ForgivingColumns, transmitter: pd.Series) -> None:
    known = (columns.reasons == "") & (transmitter != "")
    for site_id, own in transmitter[known].groupby(columns.text("site_id")[known]):
        heard = list(own.unique())
        if len(heard) > 1:
            columns.notes.warn(
                "readings-pool-transmitters",
                file=columns.sheet.name,
                site=site_id,
                number=len(heard),
                heard=heard,
            )


def _keyed(column: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([_key(text) for text in distinct], object)[codes], column.index)


def _rows_of(wanted: str, keys: pd.DataFrame, name: str) -> NDArray[np.bool_]:
    for column in NAMES:
        rows = np.array(keys[column] == _key(wanted.strip()))
        found = list(keys.transmitter[rows].unique())
        if column in ("cell", "pci") and len(found) > 1:
            raise InputError(
                f"{name}: cell {wanted} could be {listing(found)}. Choose one of those."
            )
        if found:
            return rows
    raise InputError(
        f"{name} has no transmitter {shorten(wanted)!r}. It has "
        f"{listing(list(keys.transmitter.value_counts().index), 8)}."
    )
