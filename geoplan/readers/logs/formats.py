"""Recognising an app's log by its content, and giving it our own columns."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers.tables.fields import words
from geoplan.readers.tables.sheet import Sheet

# 3GPP's scale for RSRP ends at -156, and apps write -24 and above when the modem gives nothing.
_CELL_DBM = (-156, -25)
_WIFI_DBM = (-120, -1)
_LORA_DBM = (-160, -1)
_HAS_RSRP = r"(?i)\s*(?:lte|[45]g|nr)"
_NO_ID = ("", "-1", "null", "2147483647", "9223372036854775807")
_OWN = ("site_id", "path_class", "device", "indoor")
_WIRELESSMON_ROW = re.compile(
    r"\d+\W+(?P<time>\d\d?:\d\d:\d\d)(?::(?P<ms>\d{1,3}))?"
    r"\W+(?P<date>\d\d?-[^\W\d]{3,4}\.?-\d{4})[\t,; ](?P<name>.{0,80}?)[\t,; ]?"
    r"(?P<mac>(?:[0-9A-Fa-f]{2}[-:]){5}[0-9A-Fa-f]{2})\W{1,4}(?P<channel>\d+)"
    r".{0,30}?(?P<level>-\d+)\W{0,9}$"
)
_MONTHS = "jan ene,feb,mar,apr abr,may,jun,jul,aug ago,sep set,oct,nov,dec dic"

Pick = Callable[..., pd.Series]


def normalise(sheet: Sheet, named: Mapping[str, str], notes: Notes) -> Sheet:
    """A known log in our columns; any other table as it is.

    `named` has the headers that the user chose for fields. They keep their names, but for a level.
    """
    header_of = {"".join(words(header)): header for header in sheet.cells.columns}
    picked = set()

    def pick(*names: str) -> pd.Series:
        found = next((header_of[name] for name in names if name in header_of), None)
        picked.add(found)
        column = pd.Series("", sheet.cells.index) if found is None else sheet.cells[found]
        text = column.astype(object).fillna("").astype(str).str.strip()
        return text.str.removesuffix(".0").astype(object)  # as pandas writes ids beside a blank

    known = [row for row in _FORMATS if all(header_of.keys() & m.split("|") for m in row[1])]
    if not known:
        return sheet
    app, _, convert = known[0]
    notes.assume("log-format", file=sheet.name, app=app)
    own = {name: pick(name.replace("_", "")) for name in _OWN}
    cells = convert(pick) | {name: column for name, column in own.items() if column.any()}
    if not cells["lat"].any():  # a track or a table of stops may give the positions
        del cells["lat"], cells["lon"]
    headers = {field: sheet.header_like(text) for field, text in named.items()}
    chosen = {field: header for field, header in headers.items() if header is not None}
    has_rsrp = pd.Series(cells["technology"], sheet.cells.index).str.match(_HAS_RSRP).astype(bool)
    snr_db = cells.pop("snr_db", None)
    level = next((name for name in ("rsrp_dbm", "rssi_dbm") if name in chosen), None)
    if level:
        key = "".join(words(chosen.pop(level)))
        if level == "rsrp_dbm" or "rsrp" in key:
            has_rsrp[:] = True
        elif not pick(key).equals(cells["rssi_dbm"]):
            has_rsrp[:] = False
        cells["rssi_dbm"] = pick(key)
    elif snr_db is not None:
        cells["rssi_dbm"] = _without_noise(cells["rssi_dbm"], snr_db, sheet.name, notes)
    log = _finish(sheet, cells)
    if has_rsrp.any():
        log.cells["rsrp_dbm"] = log.cells.rssi_dbm.where(has_rsrp)
        log.cells["rssi_dbm"] = log.cells.rssi_dbm.mask(has_rsrp)
        wide = [
            header_of[k] for k in ("rssi", "lterssi") if header_of.get(k) not in {*picked, None}
        ]
        if wide and not level:
            note_rsrp_preferred(sheet.name, "RSRP", wide[0], notes)
    for name, header in chosen.items():
        log.cells = log.cells.drop(columns=name, errors="ignore")
        log.cells[header] = sheet.cells[header]
    unused = [h for h in sheet.cells if h not in picked and h not in chosen.values()]
    if unused:
        notes.assume("log-columns-unused", app=app, unused=unused)
    return log


def note_rsrp_preferred(file: str, rsrp: str, other: object, notes: Notes) -> None:
    notes.assume(
        "rsrp-preferred", file=file, rsrp=rsrp, other=other, column={"rssi_dbm": str(other)}
    )


def _number(cells: pd.Series) -> pd.Series:
    plain = cells.astype(str).str.replace(",", ".").str.replace("−", "-")
    return pd.Series(pd.to_numeric(plain, errors="coerce"))


def _without_noise(rssi: pd.Series, snr: pd.Series, name: str, notes: Notes) -> pd.Series:
    """LoRa is heard below the noise, and there the RSSI is the noise's."""
    below_db = _number(snr).where(_number(snr).between(-35, 0), 0.0)
    notes.assume("uplink-log")
    rows = int((below_db < 0).sum())
    if rows:
        notes.assume("rssi-plus-snr", file=name, rows=rows, rssi_column={"rssi_dbm": "rssi"})
    return _number(rssi) + below_db


def _finish(sheet: Sheet, cells: dict[str, Any]) -> Sheet:
    frame = pd.DataFrame(cells)
    level = _number(frame.rssi_dbm)
    sound = np.select(
        [frame.technology.isin(["WIFI", "BT", "BLE"]), frame.technology == "LORA"],
        [level.between(*_WIFI_DBM), level.between(*_LORA_DBM)],
        level.between(*_CELL_DBM),
    )
    faults = np.where(sound, "", "the app's value for no reading").astype(object)
    if sheet.faults is not None:
        faults = np.where(sheet.faults == "", faults, sheet.faults)
    frame["rssi_dbm"] = level.where(sound)
    # One cell number on two technologies is two transmitters.
    mixed = frame.groupby("transmitter").technology.transform("nunique") > 1
    frame["transmitter"] = frame.transmitter.mask(mixed, frame.transmitter + "/" + frame.technology)
    return Sheet(sheet.name, frame, sheet.labels, sheet.row_word, faults=faults)


def _gnettrack(pick: Pick) -> dict[str, Any]:
    node = pick("node", "enb")
    cell = pick("cellid")
    raw = pick("rawcellid")
    return {
        "time": pick("timestamp"),
        "lat": pick("latitude"),
        "lon": pick("longitude"),
        "accuracy_m": pick("accuracy"),
        "rssi_dbm": pick("level", "rsrp"),
        "transmitter": (node + "-" + cell).where(node != "", raw.where(raw != "", cell)),
        "transmitter_name": pick("cellname"),
        "cell": cell,
        "pci": pick("psc", "pci"),
        "technology": pick("networktech", "networkmode"),
    }


def _opencellid(pick: Pick) -> dict[str, Any]:
    cell = pick("cellid")
    pci = pick("pci", "psc", "unit")
    whole = pick("mcc") + "-" + pick("mnc") + "-" + pick("lac", "tac", "area") + "-" + cell
    return {
        "time": pick("measuredat", "time"),
        "lat": pick("lat", "latitude"),
        "lon": pick("lon", "longitude"),
        "accuracy_m": pick("rating", "accuracy", "acc"),
        "rssi_dbm": pick("signal", "dbm"),
        # A phone knows a neighbouring cell only by its PCI.
        "transmitter": whole.mask(cell.isin(_NO_ID), "pci-" + pci),
        "cell": cell,
        "pci": pci,
        # LTE+ is the same cell with carrier aggregation switched on.
        "technology": pick("act", "nettype", "radio").str.rstrip("+"),
    }


def _tower_collector(pick: Pick) -> dict[str, Any]:
    cells = _opencellid(pick)
    for rsrp in (pick("rsrp"), pick("ssrsrp")):
        sound = _number(rsrp).between(*_CELL_DBM) & cells["technology"].str.match(_HAS_RSRP)
        cells["rssi_dbm"] = cells["rssi_dbm"].mask(sound, rsrp)
    return cells


def _netmonitor(pick: Pick) -> dict[str, Any]:
    fixed = pick("gps") != "0"
    node = pick("nodeid").where(~pick("nodeid").isin(_NO_ID), pick("lactac"))
    return {
        "time": pick("systime").str.replace(
            r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6", regex=True
        ),
        "lat": pick("lat").where(fixed, ""),
        "lon": pick("long").where(fixed, ""),
        "accuracy_m": pick("accuracy"),
        "rssi_dbm": pick("rssi"),  # which on LTE holds RSRP
        "transmitter": pick("mcc") + "-" + pick("mnc") + "-" + node + "-" + pick("cid"),
        "transmitter_name": pick("cellname").replace("null", ""),
        "cell": pick("cid"),
        "pci": pick("pscpci"),
        "technology": pick("tech", "nettype"),
    }


def _lorawan(pick: Pick) -> dict[str, Any]:
    frequency = _number(pick("frequency", "freq"))
    return {
        "time": pick("time"),
        "lat": pick("latitude", "lat"),
        "lon": pick("longitude", "lon", "lng"),
        "accuracy_m": pick("accuracymeters", "accuracy"),
        "rssi_dbm": pick("rssi"),
        "snr_db": pick("snr"),
        "transmitter": pick("gatewayid", "gwaddr"),
        "device": pick("devid", "nodeaddr"),
        "technology": "LORA",
        "band_mhz": frequency.where(frequency < 1e6, frequency / 1e6).where(frequency > 0),
    }


def _wigle(pick: Pick) -> dict[str, Any]:
    kind = pick("type").str.upper().replace("", "WIFI")
    return {
        "time": pick("firstseen"),
        "lat": pick("currentlatitude"),
        "lon": pick("currentlongitude"),
        "accuracy_m": pick("accuracymeters"),
        "rssi_dbm": pick("rssi"),
        "transmitter": pick("mac"),
        "transmitter_name": pick("ssid"),
        "technology": kind,
        "band_mhz": _wifi_mhz(pick("channel"), pick("frequency")).where(kind == "WIFI"),
    }


def _wifi_mhz(channel: pd.Series, stated: Any = "") -> pd.Series:
    number = pd.to_numeric(channel, errors="coerce")
    by_channel = (5000 + 5 * number).where(number > 14, 2407 + 5 * number).where(number > 0)
    given = pd.to_numeric(pd.Series(stated, channel.index), errors="coerce")
    return given.where(given > 0, by_channel.where(number < 1000, number))


_FORMATS = (
    ("G-NetTrack", ("timestamp", "cellid", "networktech|networkmode", "level|rsrp"), _gnettrack),
    ("OpenCellID", ("mcc", "mnc", "cellid", "signal"), _opencellid),
    ("Tower Collector", ("mcc", "mnc", "cellid", "dbm", "nettype"), _tower_collector),
    ("Netmonitor", ("systime", "lactac", "cid", "rssi"), _netmonitor),
    ("LoRaWAN uplink", ("gatewayid|gwaddr", "devid|nodeaddr", "rssi", "snr"), _lorawan),
    ("WiGLE", ("mac", "ssid", "rssi", "currentlatitude"), _wigle),
)


def is_wirelessmon(text: str) -> bool:
    head = text[:2000].lower().replace(" ", "")
    return "strength(dbm)" in head and "percentage(%)" in head


def parse_wirelessmon(text: str, name: str) -> Sheet:
    """Its rows do not line up with its header, so each is read by the shape of its values."""
    numbered = [(k, line.strip()) for k, line in enumerate(text.splitlines(), 1)]
    lines = [(k, line) for k, line in numbered if line[:1].isdigit()]
    found = [_WIRELESSMON_ROW.match(line[:300].replace("−", "-")) for _, line in lines]
    if not any(found):
        raise InputError(f"{name} looks like a WirelessMon log, but has no readable row.")
    blank = dict.fromkeys(_WIRELESSMON_ROW.groupindex, "")
    rows = pd.DataFrame([m.groupdict("0") if m else blank for m in found], dtype=object)
    cells = {
        "time": rows.date.map(_iso_date) + " " + rows.time + "." + rows.ms.str.zfill(3),
        "rssi_dbm": rows.level,
        "transmitter": rows.mac,
        "transmitter_name": rows["name"].str.strip(),
        "technology": "WIFI",
        "band_mhz": _wifi_mhz(rows.channel),
    }
    return _finish(Sheet(name, rows, np.array([k for k, _ in lines])), cells)


def _iso_date(text: str) -> str:
    day, _, rest = text.partition("-")
    month = next(
        (k for k, names in enumerate(_MONTHS.split(","), 1) if rest[:3].lower() in names.split()), 0
    )
    return f"{rest[-4:]}-{month:02}-{day:0>2}"
