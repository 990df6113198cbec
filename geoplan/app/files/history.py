"""The steps for undo, as .geoplan/history.json holds them."""

import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geoplan.app.draft import Draft
from geoplan.app.files.delimited import Cells
from geoplan.app.files.sites_file import key_of
from geoplan.errors import InputError
from geoplan.notes import shorten

FORMAT_VERSION = 2


@dataclass(frozen=True)
class History:
    sites_file: str
    present: Draft
    past: list[Draft]
    future: list[Draft]
    cells: dict[str, Cells]
    """How each site was written in the user's table, by `key_of`."""

    def as_bytes(self) -> bytes:
        """Most steps share their files, so each text is stored once and named by its number."""
        numbers: dict[str, int] = {}

        def stored(plan: Draft) -> dict[str, Any]:
            files = {k: numbers.setdefault(text, len(numbers)) for k, text in plan.files.items()}
            return vars(plan) | {"files": files}

        steps = (*self.past, self.present, *self.future)
        keys = set(map(key_of, {id(row): row for step in steps for row in step.sites}.values()))
        whole = {
            "format_version": FORMAT_VERSION,
            "holds_traffic": True,
            "sites_file": self.sites_file,
            "present": stored(self.present),
            "past": list(map(stored, self.past)),
            "future": list(map(stored, self.future)),
            "cells": {key: cells for key, cells in self.cells.items() if key in keys},
        }
        return json.dumps(whole | {"texts": list(numbers)}).encode()


def read(path: Path, now: Draft) -> History | None:
    """`now` is the plan that the project's files hold."""

    def step(values: dict[str, Any]) -> Draft:
        plan = Draft(**values)
        if "user-mbps" in now.settings and not stored.get("holds_traffic"):
            # Steps that were stored before the planner had this setting must not undo it.
            plan = plan.setting({"user-mbps": now.settings["user-mbps"]})
        if version == 1:  # its only setting was the threshold
            plan = replace(plan, settings=now.settings, files=now.files)
            own = {"threshold": plan.threshold, "rsrp-threshold": None}
            return plan if plan.threshold == now.threshold else plan.setting(own)
        return replace(plan, files={name: stored["texts"][k] for name, k in plan.files.items()})

    try:
        stored = json.loads(path.read_text("utf-8"))
        version = stored["format_version"]
        if version in (1, FORMAT_VERSION):
            past = list(map(step, stored["past"]))
            future = list(map(step, stored["future"]))
            cells = dict(stored.get("cells", {}))
            return History(str(stored["sites_file"]), step(stored["present"]), past, future, cells)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        logging.getLogger("geoplan").warning("%s is damaged: undo starts afresh.", path)
        return None
    raise InputError(
        f"{path} has format_version {shorten(version)}; this geoplan reads {FORMAT_VERSION}. "
        "Upgrade geoplan, or delete that file and lose only the undo history."
    )
