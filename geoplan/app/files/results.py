"""What the planner's jobs found, kept in .geoplan/ so that it outlives the page and the server."""

import json
import logging
from pathlib import Path
from typing import Any

from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.writing.atomic import all_or_none, staged_file

FORMAT_VERSION = 1


class Results:
    def __init__(self, folder: Path) -> None:
        self._path = folder / ".geoplan" / "results.json"
        self.changes = 0
        self.kept: dict[str, Any] = {}
        try:
            stored = json.loads(self._path.read_text("utf-8"))
            version = stored["format_version"]
            if version == FORMAT_VERSION:
                self.kept = dict(stored["results"])
                return
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError):
            logging.getLogger("geoplan").warning("%s is damaged, and is not used.", self._path)
            return
        raise InputError(
            f"{self._path} has format_version {shorten(version)}; this geoplan reads "
            f"{FORMAT_VERSION}. Upgrade geoplan, or delete that file."
        )

    def keep(self, name: str, result: Any, files: dict[str, bytes] | None = None) -> None:
        """The newest is last."""
        kept = {key: old for key, old in self.kept.items() if key != name} | {name: result}
        text = json.dumps({"format_version": FORMAT_VERSION, "results": kept}, allow_nan=False)
        with all_or_none():
            for file, data in ((files or {}) | {self._path.name: text.encode()}).items():
                with staged_file(self._path.with_name(file)) as scratch:
                    scratch.write_bytes(data)
        self.changes += 1
        self.kept = kept

    def file(self, name: str) -> bytes | None:
        path = self._path.with_name(name)
        return path.read_bytes() if path.is_file() else None
