"""Arguments and groups of options that several commands share."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

import geoplan
from geoplan.cli.config import user_presets
from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.settings.calibration import READINGS
from geoplan.settings.maps import TARGET
from geoplan.settings.premises import BACKHAUL, PREMISES
from geoplan.settings.scene import SCENE
from geoplan.settings.service import ANTENNA, RADIO, SERVED
from geoplan.settings.setting import Setting
from geoplan.settings.table import SETTINGS
from geoplan.settings.tables import LOGS, SITE_DEFAULTS, TABLES

if TYPE_CHECKING:
    from geoplan import Receiver, Scene, Table

_MOST_STEPS = 100_000


def option(flag: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=text, **more)


def declared(key: str, **changes: Any) -> Setting:
    """A setting as an option of one command, which may have its own help or default for it."""
    return replace(SETTINGS[key], **changes)


def varied(settings: Iterable[Setting], *own: Setting) -> tuple[Setting, ...]:
    """With a command's `own` forms of some of them."""
    by_key = {setting.key: setting for setting in own}
    return tuple(by_key.get(setting.key, setting) for setting in settings)


def numbers(text: str, flag: str, form: str) -> list[float]:
    """As many numbers, separated by commas, as `form` names."""
    with suppress(ValueError):
        found = [float(part) for part in text.replace("−", "-").split(",")]
        if len(found) == len(form.split(",")):
            return found
    raise InputError(f"{flag} {shorten(text)!r} is not {form}.")


def series(text: str, flag: str) -> list[float]:
    """
    >>> series("0:30:15", "--azimuths"), series("5,9", "--distances")
    ([0.0, 15.0, 30.0], [5.0, 9.0])
    """
    steps = 0
    with suppress(ValueError, ArithmeticError):
        if ":" not in text:
            return [float(part) for part in text.split(",") if part.strip()]
        first, last, step = map(float, text.split(":"))
        if flag == "--azimuths" and last < first:
            last += 360  # through north
        steps = int((last - first) / step + 1e-9)
        if step > 0 and last >= first and steps < _MOST_STEPS:
            return [round(first + k * step, 9) for k in range(steps + 1)]
    if steps >= _MOST_STEPS:
        raise InputError(
            f"{flag} {shorten(text)!r} makes {steps + 1:,} values; the limit is {_MOST_STEPS:,}. "
            "Use a larger step."
        )
    raise InputError(
        f"{flag} {shorten(text)!r} is not FIRST:LAST:STEP, or numbers with commas between."
    )


Sites = Annotated[
    Path,
    typer.Argument(
        metavar="SITES",
        help="The sites: a table or vector file with each antenna's position, height, "
        "frequency and power.",
    ),
]
Measurements = Annotated[
    Path,
    typer.Argument(
        metavar="MEASUREMENTS",
        help="The readings: a log from a phone or laptop, or a table with a column rssi_dbm, "
        "rsrp_dbm or path_loss_db.",
    ),
]


class OptionGroup:
    """A group of options, which `command` makes from the declarations in `SETTINGS`."""

    HEADING = ""
    """In --help. Without one, they are listed with the command's own options."""
    SETTINGS: tuple[Setting, ...] = ()

    def __init__(self, values: Mapping[str, Any]) -> None:
        """`values` are by option name, and may hold those of other groups too."""
        self.values = {each.option_name: values[each.option_name] for each in self.SETTINGS}

    def __getitem__(self, option_name: str) -> Any:
        return self.values[option_name]

    def changed(self, values: Mapping[str, Any]) -> Self:
        return type(self)({**self.values, **values})

    def arguments(self, owner: str = "") -> dict[str, Any]:
        """Those that the class `owner` takes; with no owner, those that the job's function does."""
        arguments = {}
        for setting in self.SETTINGS:
            if setting.owner == owner and not setting.python:
                value = self[setting.option_name]
                if setting.is_share and value is not None:
                    value = share(value)
                arguments[setting.argument] = value
        return arguments


class SceneOptions(OptionGroup):
    HEADING = "Buildings, trees and terrain"
    SETTINGS: tuple[Setting, ...] = (*SCENE, *ANTENNA)

    def scene(self) -> "Scene":
        arguments = self.arguments("Scene")
        arguments["dem"] = self["dem"] or None
        return geoplan.Scene(**arguments)

    @property
    def receiver(self) -> dict[str, Any]:
        return self.arguments()


class TableOptions(OptionGroup):
    HEADING = "Tables and missing site values"
    SETTINGS = (*TABLES, *SITE_DEFAULTS)

    def sites(self, path: Path) -> "Table":
        given = {setting.key: self[setting.option_name] for setting in SITE_DEFAULTS}
        return geoplan.Table(
            path,
            columns=self._columns("sites"),
            crs=self["crs"],
            defaults={field: value for field, value in given.items() if value is not None},
            presets=user_presets("site"),
        )

    def points(self, path: Path) -> "Table":
        return geoplan.Table(path, columns=self._columns("points"), crs=self["crs"])

    def _columns(self, table: str) -> dict[str, str]:
        from geoplan.readers.logs.readings import READING_FIELDS
        from geoplan.readers.sites.table import SITE_FIELDS
        from geoplan.readers.tables.fields import COST, FLOOR
        from geoplan.readers.tables.table import IfPresent, IfUsed
        from geoplan.readers.tables.units import field_named

        fields = {"sites": (*SITE_FIELDS, COST, FLOOR), "points": (*READING_FIELDS, FLOOR)}
        mapping: dict[str, str] = {}
        for pair in self["column"] or ():
            name, equals, header = (part.strip() for part in pair.partition("="))
            scope, _, name = name.rpartition(".")
            homes = [key for key in fields if field_named(name, fields[key]) and scope in ("", key)]
            if not equals or not homes:
                known = ", ".join(dict.fromkeys(f.name for own in fields.values() for f in own))
                raise InputError(
                    f"--column {shorten(pair)!r} is not FIELD=HEADER. The fields are {known}."
                )
            if table in homes:
                mapping[name] = IfPresent(header) if len(homes) > 1 else IfUsed(header)
        return mapping


class LogOptions(OptionGroup):
    HEADING = "Logs from phones and laptops"
    SETTINGS = LOGS

    def of(self, table: "Table") -> "Table":
        from geoplan.readers.tables.table import named_transmitters

        arguments = self.arguments("Table")
        arguments["transmitters"] = named_transmitters(self["transmitter"] or ())
        return replace(table, **arguments)


class ReadingOptions(OptionGroup):
    SETTINGS = READINGS


class RadioOptions(OptionGroup):
    HEADING = "Service and client"
    SETTINGS = RADIO

    def receiver(self, usual: "Receiver | None" = None) -> "Receiver":
        from geoplan.radio.clients import find_client

        receiver = usual or geoplan.Receiver()
        if self["client"]:
            receiver = find_client(self["client"], user_presets("client"))
        given = self.arguments("Receiver")
        return replace(
            receiver, **{key: value for key, value in given.items() if value is not None}
        )

    @property
    def keywords(self) -> dict[str, Any]:
        return self.arguments() | {"client": self.receiver()}


class ServiceOptions(OptionGroup):
    HEADING = "What counts as covered, and the traffic"
    SETTINGS = SERVED


class TargetOptions(OptionGroup):
    SETTINGS = TARGET

    def keywords(self, tables: TableOptions) -> dict[str, Any]:
        demand = tables.points(self["demand"]) if self["demand"] else None
        return self.arguments() | {"demand": demand}


class RoofOptions(OptionGroup):
    HEADING = "Premises"
    SETTINGS = PREMISES

    def keywords(self, radio: RadioOptions, tables: TableOptions) -> dict[str, Any]:
        from geoplan.network.premises.serving import ABOVE_ROOF_M
        from geoplan.radio.clients import find_client

        return {
            **radio.arguments(),
            **self.arguments(),
            "addresses": tables.points(self["addresses"]) if self["addresses"] else None,
            "client": radio.receiver(geoplan.Receiver(ABOVE_ROOF_M)),
            "indoor_client": find_client(self["indoor_client"], user_presets("client")),
        }


class LinkOptions(OptionGroup):
    HEADING = "Backhaul"
    SETTINGS = BACKHAUL

    @property
    def keywords(self) -> dict[str, Any]:
        radio = geoplan.BackhaulRadio(**self.arguments("BackhaulRadio"))
        return self.arguments() | {"fibre": self["fibre"] or (), "radio": radio}


def share(value: float) -> float:
    """0.9 and 90 both mean 90%."""
    return value / 100 if value > 1 else value
