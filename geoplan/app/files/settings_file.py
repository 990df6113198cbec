"""The project's geoplan.toml. An edit changes the values that it must, and nothing else."""

import re
from itertools import product
from pathlib import Path
from typing import Any

import tomlkit

from geoplan.app.draft import OF_REPORT, STORED, relative_to
from geoplan.app.files.text_file import TextFile
from geoplan.errors import InputError
from geoplan.readers.files import read_bytes
from geoplan.readers.logs.readings import READING_FIELDS

_OF_COVERAGE = ("radius", "resolution")
_ALTERNATIVES = {
    "threshold": ("rsrp-threshold", "rsrp_threshold"),
    "rsrp-threshold": ("threshold",),
}


class SettingsFile:
    def __init__(self, path: Path) -> None:
        self._folder = path.parent
        self.data = read_bytes(path) if path.exists() else b""
        self._file = TextFile.of(self.data, path.name)
        try:
            self._document: Any = tomlkit.parse(self._file.text or "format_version = 1\n")
        except ValueError as error:
            raise InputError(f"{path.name} is not valid TOML: {error}.") from error

    def _tables(self, key: str = "") -> list[Any]:
        """Those that the planner obeys, the strongest first."""
        names = ("report",) if key in STORED else ("serve", "coverage")
        found = (self._document.get(name) for name in names)
        return [*(table for table in found if isinstance(table, dict)), self._document]

    def values(self) -> dict[str, Any]:
        """By the names of their flags."""
        tables = (table.unwrap() for table in reversed(self._tables()))
        return {key.replace("_", "-"): value for table in tables for key, value in table.items()}

    def stored(self) -> dict[str, Any]:
        """The settings of a plan that are no flags of `serve`."""
        tables = [table.unwrap() for table in reversed(self._tables(STORED[0]))]
        found = {key.replace("_", "-"): table[key] for table in tables for key in table}
        pairs = found.get("scenario", {})
        if not isinstance(pairs, dict):
            listed = pairs if isinstance(pairs, list) else [pairs]
            pairs = dict(str(pair).partition("=")[::2] for pair in listed)
        texts = {key: str(found[key]) for key in STORED if key in found}
        height_m = found.get("roof-antenna")
        return texts | {
            "scenario": {name: str(file) for name, file in pairs.items()},
            "roof-antenna": height_m if isinstance(height_m, int | float) else None,
            "premises": found.get("premises") is True or None,
        }

    def edited(self, values: dict[str, Any], *, standard_headers: bool) -> bytes:
        """None removes a key. `standard_headers` is for a sites file that was just made."""
        document = self._document
        for key, value in values.items():
            tables = self._tables(key)
            spellings = dict.fromkeys((key, key.replace("-", "_")))
            is_taken = key == "premises" and isinstance(document.get(key), dict)  # by its command
            if is_taken:
                tables = tables[:-1]
            held = [(table, name) for table in tables for name in spellings if name in table]
            if value is None:
                for table, name in held:
                    del table[name]
                continue
            if not held and (is_taken or key in OF_REPORT):
                held = [(document.setdefault("report", tomlkit.table()), key)]
            if not held and key in _OF_COVERAGE:
                held = [(document.setdefault("coverage", tomlkit.table()), key)]
            if held:
                table, name = held[0]
            else:
                table = document
                name = key
            if not self._is_same(table.get(name), value):
                table[name] = as_setting(self._folder, value)
            for table, alternative in product(tables, _ALTERNATIVES.get(key, ())):
                table.pop(alternative, None)
        if standard_headers:
            for table in self._tables():
                _drop_site_columns(table)
        text = str(tomlkit.dumps(document))
        if text == self._file.text:
            return self.data
        if self._file.newline == "\r\n":
            text = re.sub(r"(?<!\r)\n", "\r\n", text)
        return self._file.encoded(text)

    def _is_same(self, held: Any, value: Any) -> bool:
        if isinstance(value, Path) and isinstance(held, str):
            return (self._folder / Path(held).expanduser()).resolve() == value.resolve()
        return bool(held == as_setting(self._folder, value))


def as_setting(folder: Path, value: Any) -> Any:
    """With its paths relative to the project's folder."""
    if isinstance(value, list | tuple):
        return [as_setting(folder, item) for item in value]
    return relative_to(folder, value) if isinstance(value, Path) else value


def _drop_site_columns(table: Any) -> None:
    def is_shared(pair: object) -> bool:
        name = str(pair).partition("=")[0].strip().removeprefix("points.")
        return name in {field.name for field in READING_FIELDS}

    pairs = table.get("column")
    if isinstance(pairs, dict):
        for name in [name for name in pairs if not is_shared(name)]:
            del pairs[name]
    elif pairs is not None:
        listed = pairs if isinstance(pairs, list) else [pairs]
        if not all(map(is_shared, listed)):
            table["column"] = list(filter(is_shared, listed))
