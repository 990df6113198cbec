"""geoplan.toml: defaults for any option, under its flag's name, and the user's presets."""

import os
import tomllib
from collections.abc import Iterator
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, Literal

from geoplan.cli.console import say
from geoplan.cli.protection import OUTPUTS
from geoplan.errors import InputError
from geoplan.notes import Notes, shorten
from geoplan.writing.inputs import note_input

FORMAT_VERSION = 1
DEFAULT_NAME = "geoplan.toml"
THRESHOLDS = ("threshold", "rsrp_threshold")
# Values shown in --help under these names are paths, and so are relative to the file.
_PATH_METAVARS = {"FILE", "DIR", "SITES", "POINTS", "MEASUREMENTS", "PLAN"}
_Presets = dict[str, dict[str, Any]]
_PRESETS: ContextVar[dict[str, _Presets]] = ContextVar("presets")


def read_config(path: Path) -> dict[str, Any]:
    from geoplan.readers.files import decode, existing, read_bytes

    text = decode(read_bytes(existing(path, "settings")), path.name, Notes())
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    version = settings.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {shorten(version)}; this geoplan reads "
            f"{FORMAT_VERSION}. Upgrade geoplan."
        )
    return settings


def apply_config(context: Any, given: Path | None) -> None:
    """Make the file's values the defaults of the command that is running, so that flags win."""
    path = given or Path(DEFAULT_NAME)
    found = given is not None or path.is_file()
    settings = read_config(path) if found else {}
    presets = {kind: _take_presets(settings, kind, path) for kind in ("site", "client")}
    _PRESETS.set(presets)
    if not found:
        return
    commands = context.find_root().command.commands
    shared = {k: v for k, v in settings.items() if not (k in commands and isinstance(v, dict))}
    for name in settings.keys() - shared.keys():
        _check_keys(path, settings[name], [commands[name]], f" for {name}")
    _check_keys(path, shared, list(commands.values()), "")
    own = context.find_root().invoked_subcommand
    tables = {name: settings[name] for name in settings.keys() - shared.keys()}
    chosen = _settings_of(own, shared, tables)
    context.meta["settings"] = shared, tables
    context.meta["config"] = path
    _note_named_files([settings, presets], path.parent)
    params = dict(_params(context.command))
    context.default_map = {}
    for key, value in chosen.items():
        param = params.get(key.replace("_", "-"))
        if param:
            context.default_map[param.name] = _value(value, param, path)
    for name in context.default_map.keys() & THRESHOLDS:
        context.default_map[name] = partial(_unless_overruled, context, context.default_map[name])
    if given is None:
        say(f"Using the settings in {path}.", error=True)


def _settings_of(command: str, shared: dict[str, Any], tables: _Presets) -> dict[str, Any]:
    apart: tuple[str, ...] = ()
    if command == "indoor":  # these mean other things there, so only its own table sets them
        apart = ("sites", "model", "resolution", "measurements", "spacing")
    if command == "premises":  # a height above the street is not one above the roof
        apart = ("rx-height", "rx_height", "rx-height-ref", "rx_height_ref")
    chosen = {key: value for key, value in shared.items() if key not in apart}
    if command == "premises" and "radius" in tables.get("coverage", {}):  # the map's own buildings
        chosen["radius"] = tables["coverage"]["radius"]
    if command == "premises" and "roof-antenna" in chosen:  # the name that report gives it
        chosen["rx-height"] = chosen.pop("roof-antenna")
    if command in ("serve", "report"):  # they show what coverage would
        chosen |= {k: v for k, v in tables.get("coverage", {}).items() if k not in OUTPUTS}
    return chosen | tables.get(command, {})


def values_for(context: Any, command: str, renamed: dict[str, str] | None = None) -> dict[str, Any]:
    """The running command's options, with the settings that another command would take.

    Flags and the running command's own table still win. `renamed` gives that command's names.
    """
    shared, tables = context.meta.get("settings", ({}, {}))
    theirs, own = (
        {key.replace("-", "_"): value for key, value in table.items()}
        for table in (_settings_of(command, shared, tables), tables.get(context.info_name, {}))
    )
    values = dict(context.params)
    for param in context.command.params:
        name = param.name
        if typed(context, name) or name in own or (name in THRESHOLDS and threshold_typed(context)):
            continue
        key = name if name in theirs else (renamed or {}).get(name)
        if key in theirs:
            value = _value(theirs[key], param, context.meta["config"])
            values[name] = param.process_value(context, value)
        elif name in (context.default_map or {}):
            values[name] = param.default
    return values


def _note_named_files(value: Any, folder: Path) -> None:
    """The project's inputs are safe from every command. Its model is there to be fitted again."""
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key not in (*OUTPUTS, "model")]
    if isinstance(value, list):
        for item in value:
            _note_named_files(item, folder)
    elif isinstance(value, str):
        note_input(value if value.startswith("~") else folder / value, read=False)


def threshold_typed(context: Any) -> bool:
    """Flags win, and --device is a way of giving the threshold."""
    return any(typed(context, name) for name in ("device", *THRESHOLDS))


def _unless_overruled(context: Any, stored: Any) -> Any:
    return None if threshold_typed(context) else stored


def user_presets(kind: Literal["site", "client"]) -> _Presets:
    """The [site-presets] or [client-presets] of the command that this thread is running."""
    return _PRESETS.get({}).get(kind, {})


def typed(context: Any, name: str) -> bool:
    """Whether an option was given on the command line."""
    source = context.get_parameter_source(name)
    return bool(source and source.name == "COMMANDLINE")


def _take_presets(settings: dict[str, Any], kind: str, path: Path) -> _Presets:
    presets: _Presets = {}
    for key in (f"{kind}-presets", f"{kind}_presets"):
        tables = settings.pop(key, {})
        if not (isinstance(tables, dict) and all(isinstance(t, dict) for t in tables.values())):
            raise InputError(f"{path}: give each of {key} its own table, as in [{key}.NAME].")
        presets |= tables
    if kind == "site" and presets:
        _check_site_presets(presets, path)
    return presets


def _check_site_presets(presets: _Presets, path: Path) -> None:
    """Also makes their files relative to the settings, like every other path there."""
    from geoplan.readers.sites.presets import known_presets
    from geoplan.readers.sites.table import SITE_FIELDS

    try:
        known_presets(presets, SITE_FIELDS)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    for preset in presets.values():
        for name in ("antenna", "rate_table"):
            file = path.parent / Path(preset.get(name, "")).expanduser()
            if os.path.isfile(file):  # noqa: PTH113 (a list of steps may be too long for a path)
                preset[name] = str(file.resolve())


def _params(command: Any) -> Iterator[tuple[str, Any]]:
    for sub in getattr(command, "commands", {}).values():
        yield from _params(sub)
    for param in command.params:
        yield max(param.opts, key=len).lstrip("-").replace("_", "-"), param


def _check_keys(path: Path, settings: dict[str, Any], commands: list[Any], scope: str) -> None:
    import difflib

    known = {key for command in commands for key, _ in _params(command)}
    for key in settings:
        if key.replace("_", "-") not in known:
            close = difflib.get_close_matches(key, known, 1)
            fix = f"Did you mean {close[0]}?" if close else "Use the flags' names from --help."
            raise InputError(f"{path}: {shorten(key)!r} is not an option{scope}. {fix}")


def _value(value: Any, param: Any, path: Path) -> Any:
    def one(item: Any) -> Any:
        if isinstance(item, bool):
            return item
        beside = path.parent / Path(str(item)).expanduser()
        is_path = param.metavar in _PATH_METAVARS or str(item).endswith(".json")
        is_path |= param.metavar == "NAME=FILE" and isinstance(value, dict)
        is_path |= param.metavar == "CANDIDATES" and beside.is_file()
        return str(beside if is_path else item)

    if isinstance(value, dict):
        items = [f"{key}={one(item)}" for key, item in value.items()]
    else:
        items = [one(item) for item in value] if isinstance(value, list) else [one(value)]
    if param.multiple:
        return items
    return items[0] if len(items) == 1 else ",".join(map(str, items))
