"""What the route page needs to take readings on a phone."""

import hashlib
import json
import math
from typing import Any

import numpy as np

from geoplan.export.tables import as_text
from geoplan.export.wording import walk_name
from geoplan.geometry.crs import unwrap
from geoplan.radio.sites import Site
from geoplan.routes.route import Route

_CARRIED = ("day", "team", "frequency_mhz", "tx_height_m", "repeat")
_EXPECTED = ("expected_dbm", "expected_rsrp_dbm")
_GOOD_FIX_M = 15.0
_OF_DISTANCE = 1 / 3
"""A GPS error may be neither more than this, nor that share of the distance from the site."""


def field_data(route: Route) -> dict[str, Any]:
    """What `startField` in field.js needs: a task for each row of the stops."""
    stops = route.stops
    sites = {site.id: site for site in route.deployment.sites}
    names = ["stop", "site_id", *(name for name in (*_CARRIED, *_EXPECTED) if name in stops)]
    walks = {(w.day, w.team): walk_name(w, len(route.walks)) for w in route.walks.itertuples()}
    tasks = []
    for row in stops.drop(columns="geometry").to_dict("records"):
        as_rsrp = not math.isnan(row.get("expected_rsrp_dbm", math.nan))
        lon = float(unwrap(np.array(row["lon"]), route.deployment.frame.centre_lon))
        tasks.append(
            {
                "stop": row["stop"],
                "walk": walks[row.get("day", 1), row.get("team", 1)],
                "at": [round(row["lat"], 8), round(lon, 8)],
                "site": row["site_id"],
                "cell": _cell(sites[row["site_id"]]),
                "setup": _setup(row),
                "flag": row["flag"],
                "column": "rsrp_dbm" if as_rsrp else "rssi_dbm",
                "expected": round(row[_EXPECTED[as_rsrp]]),
                "goodFix": round(min(_GOOD_FIX_M, _OF_DISTANCE * row["distance_m"]), 1),
                "cells": ["" if row[n] != row[n] else as_text(row[n]) for n in names],
            }
        )
    # Not the expected levels: the same walk keeps its readings under a better model.
    identity = [[task[key] for key in ("stop", "at", "site", "setup", "column")] for task in tasks]
    key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:20]
    return {"key": key, "headers": names, "tasks": tasks}


def _cell(site: Site) -> str:
    known = (("PCI", site.pci), ("SSID", site.ssid))
    return ", ".join(f"{kind} {name}" for kind, name in known if name)


def _setup(row: dict[Any, Any]) -> str:
    if "repeat" not in row:
        return ""
    return f"{row['frequency_mhz']:g} MHz, {row['tx_height_m']:g} m high, pass {row['repeat']}"
