"""Options that several commands share, each declared once."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.errors import InputError
from geoplan.notes import shorten

if TYPE_CHECKING:
    from geoplan import Scene, Table

_MOST_STEPS = 100_000


def option(flag: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=text, **more)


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
        last += 360 * (flag == "--azimuths" and last < first)  # through north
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


def _file(flag: str, text: str) -> Any:
    return option(flag, "FILE", text)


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
ModelName = Annotated[
    str,
    option(
        "--model",
        "NAME",
        "The propagation model: a name from 'geoplan models', or a file from 'geoplan "
        "fit'. auto means multipath.",
    ),
]
Tiles = Annotated[
    str,
    option(
        "--tiles",
        "URL",
        "The background of the web map: osm (OpenStreetMap), none, or the URL of a tile "
        "server with {z}/{x}/{y}.",
    ),
]
Resolution = Annotated[float, option("--resolution", "M", "The side of one map cell, in metres.")]
Reach = Annotated[
    float | None,
    option(
        "--reach",
        "M",
        "Beyond this distance, in metres, a site neither serves nor interferes.  "
        "[default: not set]",
    ),
]
RxHeight = Annotated[
    float, option("--rx-height", "M", "The height of the receiver's antenna, in metres.")
]
RxGain = Annotated[float, option("--rx-gain", "DBI", "The gain of the receiver's antenna, in dBi.")]


@dataclass(frozen=True)
class SceneOptions:
    HEADING = "Buildings, trees and terrain"

    buildings: Annotated[
        Path | None,
        _file(
            "--buildings",
            "The buildings: footprints (their outlines) as polygons, or a raster of heights.",
        ),
    ] = None
    trees: Annotated[
        Path | None,
        _file(
            "--trees",
            "The trees: points, rows or woods in a vector file, or a raster of canopy heights.",
        ),
    ] = None
    dem: Annotated[
        list[Path] | None,
        _file(
            "--dem",
            "The terrain, as a digital elevation model (DEM): a file, or a folder of tiles. "
            "You can repeat this option.  [default: flat ground]",
        ),
    ] = None
    dem_unit: Annotated[
        str | None,
        option(
            "--dem-unit",
            "UNIT",
            "The unit of the DEM's heights: m, ft or us-ft.  [default: the file's, or m]",
        ),
    ] = None
    dem_scale: Annotated[
        float | None,
        option(
            "--dem-scale",
            "FACTOR",
            "Multiply the DEM's stored values by this factor.  [default: the file's scale tag]",
        ),
    ] = None
    height_raster: Annotated[
        Path | None,
        _file(
            "--height-raster",
            "A raster that gives each footprint its height. Write FILE#2 to read band 2.",
        ),
    ] = None
    height_attribute: Annotated[
        str | None,
        option(
            "--height-attribute",
            "NAME",
            "The attribute of --buildings that holds the height.  [default: height]",
        ),
    ] = None
    height_unit: Annotated[
        str | None,
        option(
            "--height-unit",
            "UNIT",
            "The unit of building heights: m, ft, us-ft, dm or cm.  [default: the file's, or m]",
        ),
    ] = None
    tree_attribute: Annotated[
        str | None,
        option(
            "--tree-attribute",
            "NAME",
            "The attribute of --trees that holds the height.  [default: height]",
        ),
    ] = None
    tree_unit: Annotated[
        str | None,
        option(
            "--tree-unit",
            "UNIT",
            "The unit of tree heights: m, ft, us-ft, dm or cm.  [default: the file's, or m]",
        ),
    ] = None
    osm: Annotated[
        Path | None,
        _file("--osm", "An OpenStreetMap file (XML or PBF) with buildings, trees and streets."),
    ] = None
    streets: Annotated[
        Path | None,
        _file(
            "--streets",
            "The streets, as lines. They are used for drawing, routes and candidate sites.",
        ),
    ] = None
    scene_edits: Annotated[
        Path | None,
        _file("--scene-edits", "A GeoJSON file of your corrections to the buildings and trees."),
    ] = None
    building_height: Annotated[
        float,
        option(
            "--building-height",
            "M",
            "The height of a building that has no height and no number of floors, in metres.",
        ),
    ] = 9.0
    tree_height: Annotated[
        float, option("--tree-height", "M", "The height of a tree that has no height, in metres.")
    ] = 10.0
    crown_radius: Annotated[
        float,
        option("--crown-radius", "M", "The crown radius of a tree that has no size, in metres."),
    ] = 4.0
    environment: Annotated[
        str | None,
        option(
            "--environment",
            "KIND",
            "The kind of area: open, suburban or urban. It sets the loss for obstacles that "
            "your layers do not show. Use open for fields and water.  [default: suburban]",
        ),
    ] = None
    clutter: Annotated[
        float | None,
        option(
            "--clutter",
            "AMOUNT",
            "How much your layers leave out of trees, fences and vehicles: 0 is none, 1 is a "
            "typical suburb, and 3 is the most.  [default: 0 if open, else 1]",
        ),
    ] = None
    rx_height: RxHeight = 1.5
    rx_gain: RxGain = 0.0

    def scene(self) -> "Scene":
        return geoplan.Scene(
            buildings=self.buildings,
            trees=self.trees,
            dem=self.dem or None,
            dem_unit=self.dem_unit,
            height_raster=self.height_raster,
            osm=self.osm,
            streets=self.streets,
            building_height_m=self.building_height,
            tree_height_m=self.tree_height,
            crown_radius_m=self.crown_radius,
            environment=self.environment,
            height_attribute=self.height_attribute,
            height_unit=self.height_unit,
            tree_attribute=self.tree_attribute,
            tree_unit=self.tree_unit,
            dem_scale=self.dem_scale,
            edits=self.scene_edits,
            clutter=self.clutter,
        )

    @property
    def receiver(self) -> dict[str, Any]:
        return {"rx_height_m": self.rx_height, "rx_gain_dbi": self.rx_gain}


@dataclass(frozen=True)
class TableOptions:
    HEADING = "Tables and missing site values"

    column: Annotated[
        list[str] | None,
        option(
            "--column",
            "FIELD=HEADER",
            "Read a field from the column with this header. The field can state a unit, as "
            "in power_w=txw. FIELD= with no header leaves the field unread. You can repeat "
            "this option.",
        ),
    ] = None
    crs: Annotated[
        str | None,
        option("--crs", "CRS", "The coordinate system of the x and y columns, such as EPSG:32717."),
    ] = None
    height: Annotated[
        float | None,
        option("--height", "M", "The antenna height of a site that has none, in metres."),
    ] = None
    frequency: Annotated[
        float | None, option("--frequency", "MHZ", "The frequency of a site that has none, in MHz.")
    ] = None
    power: Annotated[
        float | None,
        option("--power", "DBM", "The transmit power of a site that has none, in dBm."),
    ] = None
    gain: Annotated[
        float | None,
        option("--gain", "DBI", "The antenna gain of a site that has none, in dBi.  [default: 0]"),
    ] = None
    equipment: Annotated[
        str | None,
        option(
            "--equipment",
            "NAME",
            "Fill the sites' empty cells from this preset: lamp-post, rooftop-cell, "
            "outdoor-ap, isp-sector, lora-gateway, or one from geoplan.toml.",
        ),
    ] = None

    def sites(self, path: Path) -> "Table":
        from geoplan.cli.config import user_presets
        from geoplan.readers.sites.table import SITE_FLAGS

        flags = {name: getattr(self, flag) for name, flag in SITE_FLAGS.items()}
        defaults = {name: value for name, value in flags.items() if value is not None}
        return geoplan.Table(
            path,
            columns=self._columns("sites"),
            crs=self.crs,
            defaults=defaults,
            presets=user_presets("site"),
        )

    def points(self, path: Path) -> "Table":
        return geoplan.Table(path, columns=self._columns("points"), crs=self.crs)

    def _columns(self, table: str) -> dict[str, str]:
        from geoplan.readers.logs.readings import READING_FIELDS
        from geoplan.readers.sites.table import SITE_FIELDS
        from geoplan.readers.tables.fields import COST, FLOOR
        from geoplan.readers.tables.table import IfPresent, IfUsed
        from geoplan.readers.tables.units import field_named

        fields = {"sites": (*SITE_FIELDS, COST, FLOOR), "points": (*READING_FIELDS, FLOOR)}
        mapping: dict[str, str] = {}
        for pair in self.column or ():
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


def share(value: float) -> float:
    """0.9 and 90 both mean 90%."""
    return value / 100 if value > 1 else value


@dataclass(frozen=True)
class LogOptions:
    HEADING = "Logs from phones and laptops"

    transmitter: Annotated[
        list[str] | None,
        option(
            "--transmitter",
            "ID[=SITE]",
            "Use the log's readings of this cell, BSSID, SSID or gateway, as readings of "
            "SITE. 'geoplan logs' lists the IDs. You can repeat this option.",
        ),
    ] = None
    track: Annotated[
        Path | None,
        _file("--track", "A GPX track that gives positions to a log that has only times."),
    ] = None
    timezone: Annotated[
        str | None,
        option(
            "--timezone", "ZONE", "The time zone of the log, such as America/Guayaquil or -05:00."
        ),
    ] = None
    log_stops: Annotated[
        Path | None,
        _file(
            "--log-stops", "A table of the stops, for a folder that holds one log for each stop."
        ),
    ] = None
    max_gps_error: Annotated[
        float,
        option(
            "--max-gps-error",
            "M",
            "Drop a reading if its stated GPS error is larger than this, in metres.",
        ),
    ] = 30.0

    def of(self, table: "Table") -> "Table":
        from geoplan.readers.tables.table import named_transmitters

        return replace(
            table,
            transmitters=named_transmitters(self.transmitter or ()),
            track=self.track,
            timezone=self.timezone,
            stops=self.log_stops,
            max_gps_error_m=self.max_gps_error,
        )


@dataclass(frozen=True)
class ReadingOptions:
    floor: Annotated[
        float | None,
        option(
            "--floor",
            "DBM",
            "The weakest level that your receiver can report, in dBm. A reading at or below "
            "it counts as 'this weak or weaker'.  [default: found from the readings]",
        ),
    ] = None
    unknown_power: Annotated[
        bool,
        typer.Option(
            "--unknown-power",
            help="Do not trust the sites' transmit power. Fit a level for each site instead.",
        ),
    ] = False

    @property
    def keywords(self) -> dict[str, Any]:
        return {"floor_dbm": self.floor, "unknown_power": self.unknown_power}
