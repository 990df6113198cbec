"""What each kind of caller names a setting, so that a message can speak in their terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import NamedTuple

from geoplan.settings.setting import Setting
from geoplan.settings.table import OF_A_PROJECT, SETTINGS


class Caller(Enum):
    PYTHON = "python"
    COMMAND = "command"
    PLANNER = "planner"


class Term(NamedTuple):
    python: str
    command: str
    label: str = ""
    """What the planner calls it, if it has a control for it."""


# What messages name besides the settings as they are declared.
_OTHER_TERMS = {
    "candidate_equipment": Term("Candidates(equipment=)", "--equipment", "Equipment"),
    "candidate_frequency": Term("Candidates(frequency_mhz=)", "--frequency", "Band (MHz)"),
    "candidate_power": Term("Candidates(power_dbm=)", "--power", "Power (dBm)"),
    "candidate_height": Term("Candidates(height_m=)", "--height", "Height above it (m)"),
    "no_dem": Term("dem=False", "--no-dem"),
    "no_tuning": Term("tune=False", "--no-tune"),
    "site_presets": Term("Table(presets=)", "--config"),
    "fit": Term("geoplan.fit()", "geoplan fit", "Calibrate"),
    "indoor_save": Term("geoplan.indoor.save_model()", "geoplan indoor fit"),
    "logs": Term("geoplan.list_transmitters()", "'geoplan logs'"),
    "models": Term("docs/models.md", "'geoplan models'"),
    "save": Term("geoplan.save_model()", "geoplan fit", "Calibrate"),
}


def _term_of(declared: Setting) -> Term:
    python = declared.in_python
    if declared.kind is bool:
        python += "True"
    return Term(python, declared.main_flag, declared.label)


TERMS = {key: _term_of(declared) for key, declared in SETTINGS.items()} | _OTHER_TERMS

_IN_THE_PROJECT_FILE = {declared.key: declared.toml_key for declared in OF_A_PROJECT}
_IN_THE_PROJECT_FILE["site_presets"] = "site-presets"

_CALLER = ContextVar("caller", default=Caller.PYTHON)


def current_caller() -> Caller:
    """Part of the key of any cache that keeps messages."""
    return _CALLER.get()


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    """Word the messages of this thread, and of its workers, for that caller."""
    token = _CALLER.set(caller)
    try:
        yield
    finally:
        _CALLER.reset(token)


def term(key: str) -> str:
    """The caller's name for a setting. Call it as the message is built, never at import.

    >>> term("count")
    'count='
    >>> with called_from(Caller.COMMAND):
    ...     term("count")
    '--count'
    >>> with called_from(Caller.PLANNER):
    ...     term("count"), term("dem_unit"), term("days")
    ('"Add this many"', 'dem-unit in geoplan.toml', "the command line's days option")
    """
    found = TERMS[key]
    caller = current_caller()
    if caller is Caller.PYTHON:
        return found.python
    if caller is Caller.COMMAND or not (found.label or found.command.startswith("--")):
        return found.command
    if found.label:
        return f'"{found.label}"'
    if key in _IN_THE_PROJECT_FILE:
        return f"{_IN_THE_PROJECT_FILE[key]} in geoplan.toml"
    return f"the command line's {found.command.removeprefix('--')} option"


def setting(key: str, value: float | str | Mapping[str, str | None]) -> str:
    """A setting with a value, as the caller would write it.

    >>> setting("column", {"time": "HEADER"})
    "Table(columns={'time': 'HEADER'})"
    >>> with called_from(Caller.COMMAND):
    ...     setting("column", {"time": "HEADER"})
    '--column time=HEADER'
    >>> with called_from(Caller.PLANNER):
    ...     setting("dem_unit", "ft")
    'dem-unit = "ft" in geoplan.toml'
    """
    name = term(key)
    caller = current_caller()
    if caller is Caller.PYTHON:
        before, _, after = name.partition("=")
        return f"{before}={value!r}{after}"

    text = _as_typed(value)
    if caller is Caller.PLANNER:
        if TERMS[key].label or key not in _IN_THE_PROJECT_FILE:
            return f"{text} in {name}"
        if not isinstance(value, int | float):
            text = f'"{text}"'
        return f"{_IN_THE_PROJECT_FILE[key]} = {text} in geoplan.toml"

    if isinstance(value, Mapping) and re.search(r"[\s()&;|<>*]", text):
        text = f'"{text}"'  # so that it can be pasted into a shell
    if text.startswith("-"):
        return f"{name}={text}"
    return f"{name} {text}"


def _as_typed(value: float | str | Mapping[str, str | None]) -> str:
    if isinstance(value, Mapping):
        pairs = [name if given is None else f"{name}={given}" for name, given in value.items()]
        return ",".join(pairs)
    if isinstance(value, str):
        return value
    return f"{value:g}"
