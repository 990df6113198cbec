"""LoRaWAN uplinks in JSON, from ChirpStack, The Things Stack or TTN Mapper."""

import base64
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoplan.errors import InputError
from geoplan.notes import Notes
from geoplan.readers.tables.sheet import Sheet

SUFFIXES = (".json", ".jsonl", ".ndjson")
_MARK = re.compile(rb'"(?:rxInfo|rx_info|rx_metadata|gateway_id)"\s*:')
_START = re.compile(r"\{")
_NEXT_RECORD = re.compile(r"\n(?=\S)")
_RECEPTIONS = ("rxinfo", "rxmetadata")


def holds_uplinks(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        head = file.read(100_000).replace(b"\x00", b"")
        return bool(_MARK.search(head)) and b'"Feature' not in head
    return False


def parse_uplinks(text: str, name: str, notes: Notes) -> Sheet:
    """A row for each gateway that heard each uplink, under TTN Mapper's headers."""
    rows = []
    labels = []
    broken = 0
    at = 0
    number = 0
    decoder = json.JSONDecoder(object_hook=_plain_keys)
    # Records may be in a list, or one to a line with an MQTT topic before each.
    while found := _START.search(text, at):
        try:
            record, at = decoder.raw_decode(text, found.start())
            uplinks = list(_uplinks(record, record))
        except (ValueError, RecursionError):
            after = _NEXT_RECORD.search(text, found.start())
            broken += 1
            at = after.end() if after else len(text)
            continue
        for uplink, whole in uplinks:
            number += 1
            heard = list(_receptions(uplink, whole))
            rows += heard
            labels += [number] * len(heard)
    if not rows:
        raise InputError(f"{name} holds no readable uplink. Export the uplink events as JSON.")
    if broken:
        notes.warn("damaged-uplinks", file=name, records=broken)
    cells = pd.DataFrame(rows, dtype=object)
    if (cells.latitude == "").all():  # a track may give the positions
        cells = cells.drop(columns=["latitude", "longitude"])
    return Sheet(name, cells, np.array(labels), "uplink")


def _plain_keys(record: dict[str, Any]) -> dict[str, Any]:
    return {key.lower().replace("_", ""): value for key, value in record.items()}


def _uplinks(value: Any, parent: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    if isinstance(value, dict):
        if value.keys() & set(_RECEPTIONS) or {"gatewayid", "rssi"} <= value.keys():
            yield value, parent if parent.get("uplinkmessage") is value else value
        else:
            for inner in value.values():
                yield from _uplinks(inner, value)
    elif isinstance(value, list):
        for inner in value:
            yield from _uplinks(inner, parent)


def _first(value: Any, *keys: str) -> str:
    """The first plain value under one of the keys, at any depth."""
    level = [value]
    while level := [each for each in level if isinstance(each, dict | list)]:
        records = [each for each in level if isinstance(each, dict)]
        for found in (record.get(key) for key in keys for record in records):
            if isinstance(found, str | int | float):
                return str(found)
        level = [v for each in level for v in (each.values() if isinstance(each, dict) else each)]
    return ""


def _receptions(uplink: dict[str, Any], whole: Any) -> Iterator[dict[str, str]]:
    heard = next((uplink[key] for key in _RECEPTIONS if key in uplink), uplink)
    # The device's position is in its payload. A location beside the level is the gateway's own.
    payload = uplink if heard is uplink else None
    for key in ("object", "objectjson", "decodedpayload"):
        payload = payload or uplink.get(key)
    if isinstance(payload, str):
        with suppress(ValueError):
            payload = json.loads(payload, object_hook=_plain_keys)
    for each in heard if isinstance(heard, list) else [heard]:
        yield {
            "time": _first(whole, "time", "receivedat", "publishedat"),
            "dev_id": _first(whole, "devicename", "deviceid", "devid", "deveui"),
            "gateway_id": _hexadecimal(_first(each, "gatewayid", "mac")),
            "rssi": _first(each, "rssi", "channelrssi"),
            "snr": _first(each, "snr", "lorasnr"),
            "frequency": _first(
                uplink.get("txinfo") or uplink.get("settings") or each, "frequency"
            ),
            "latitude": _first(payload, "latitude", "lat", "latitudedeg", "gpslat"),
            "longitude": _first(
                payload, "longitude", "lon", "lng", "long", "longitudedeg", "gpslon"
            ),
            "accuracy": _first(payload, "accuracy", "accuracymeters"),
        }


def _hexadecimal(gateway: str) -> str:
    """ChirpStack 3 writes the eight bytes of an ID in base64."""
    return (
        base64.b64decode(gateway).hex() if re.fullmatch(r"[A-Za-z\d+/]{11}=", gateway) else gateway
    )
