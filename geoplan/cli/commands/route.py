from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geoplan
from geoplan.cli.command import GroupedCommand, command
from geoplan.cli.console import progress_bar, say, say_notes
from geoplan.cli.options import (
    LogOptions,
    ModelName,
    SceneOptions,
    Sites,
    TableOptions,
    Tiles,
    option,
    series,
)
from geoplan.cli.protection import protect_files
from geoplan.cli.viewing import Open, open_map

if TYPE_CHECKING:
    from geoplan.routes.designs import Design

app = typer.Typer(no_args_is_help=True, help="Plan where to take readings, and in what order.")

AreaFile = Annotated[Path | None, option("--area", "FILE", "Keep the stops inside this polygon.")]
Radius = Annotated[
    float,
    option(
        "--radius",
        "M",
        "Keep the stops within this distance of a site, in metres, if there is no --area.",
    ),
]


@dataclass(frozen=True)
class RouteOptions:
    HEADING = "The walk and its files"

    output: Annotated[
        list[Path] | None,
        option(
            "--output -o",
            "FILE",
            "The file to write: .gpx, .kml, .geojson, .html, or a field sheet for your "
            "readings (.csv or .xlsx). You can repeat this option.  [default: route.csv]",
        ),
    ] = None
    site: Annotated[
        str | None,
        option("--site", "ID", "Plan only for the site with this id.  [default: all sites]"),
    ] = None
    move: Annotated[
        bool,
        typer.Option(
            "--move",
            help="Move a stop that is inside a building, or far from a street, by up to 100 m.",
        ),
    ] = False
    start: Annotated[
        str | None,
        option(
            "--start",
            "LAT,LON",
            "The latitude and longitude where each walk begins and ends.  [default: the "
            "stop nearest the site]",
        ),
    ] = None
    days: Annotated[int, option("--days", "N", "Divide the stops among this many days.")] = 1
    teams: Annotated[
        int, option("--teams", "N", "Divide each day's stops among this many teams.")
    ] = 1
    speed: Annotated[float, option("--speed", "KMH", "The walking speed, in km/h.")] = 4.5
    stop_minutes: Annotated[
        float, option("--stop-minutes", "MIN", "The time spent at each stop, in minutes.")
    ] = 1.0
    model: ModelName = "auto"
    tiles: Tiles = "osm"
    show: Open = False

    def run(self, sites: Path, design: "Design", where: SceneOptions, tables: TableOptions) -> None:
        from geoplan.export.routes.files import SUFFIXES
        from geoplan.export.tables import check_suffix
        from geoplan.export.wording import duration, walk_name
        from geoplan.readers.tables.numbers import parse_position
        from geoplan.writing.atomic import all_or_none

        outputs = self.output or [Path("route.csv")]
        protect_files({"output": outputs, "sites": sites})
        for output in outputs:
            check_suffix(output, SUFFIXES)
        with progress_bar("Planning"):
            planned = geoplan.route(
                tables.sites(sites),
                design,
                where.scene(),
                site_id=self.site,
                model=self.model,
                move=self.move,
                start=parse_position(self.start, "--start") if self.start else None,
                days=self.days,
                teams=self.teams,
                speed_kmh=self.speed,
                stop_minutes=self.stop_minutes,
                **where.receiver,
            )
            with all_or_none():
                files = [
                    file
                    for path in outputs
                    for file in geoplan.write_route(planned, path, tiles=self.tiles)
                ]
        summary = planned.summary
        say(
            f"{summary['stops']:,} stops, {summary['length_m'] / 1000:.2f} km, "
            f"{duration(summary['minutes'])}."
        )
        for walk in planned.walks.itertuples() if len(planned.walks) > 1 else ():
            say(f"  {walk_name(walk, len(planned.walks))}")
        say(
            "Stops by class: "
            f"{', '.join(f'{k} {n}' for k, n in summary['stops_by_class'].items())}."
        )
        say_notes(summary)
        say(f"Wrote {', '.join(map(str, files))}")
        if self.show:
            open_map(files)


@app.command(cls=GroupedCommand)
@command
def radial(
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    azimuths: Annotated[
        str,
        option(
            "--azimuths",
            "A:B:STEP",
            "The azimuths, in degrees from true north: FIRST:LAST:STEP with both ends "
            "included, or a list with commas.",
        ),
    ] = "0:135:15",
    distances: Annotated[
        str,
        option(
            "--distances",
            "A:B:STEP",
            "The distances from the site, in metres: FIRST:LAST:STEP, or a list with commas.",
        ),
    ] = "70:350:70",
) -> None:
    """Put stops at set distances along set azimuths.

    The defaults are those of the Quito study. It writes the stops in walking order, as a field
    sheet, a GPS file or a map.

    Example: geoplan route radial sites.csv --azimuths 0:330:30 -o sheet.csv
    """
    design = geoplan.RadialDesign(
        azimuths_deg=series(azimuths, "--azimuths"), distances_m=series(distances, "--distances")
    )
    plan.run(sites, design, where, tables)


@app.command(cls=GroupedCommand)
@command
def path(
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    bearing: Annotated[
        float | None,
        option(
            "--bearing",
            "DEG",
            "The direction of the path from the site, in degrees clockwise from true north.",
        ),
    ] = None,
    line: Annotated[
        Path | None,
        option("--line", "FILE", "A vector file with a line to follow, in place of --bearing."),
    ] = None,
    length: Annotated[
        float | None,
        option(
            "--length", "M", "The length of the path, in metres.  [default: 120, or the whole line]"
        ),
    ] = None,
    step: Annotated[float, option("--step", "M", "The distance between stops, in metres.")] = 5.0,
    repeats: Annotated[
        int, option("--repeats", "N", "The number of readings to take at each stop.")
    ] = 3,
    bands: Annotated[
        str,
        option(
            "--bands",
            "LIST",
            "The frequencies to measure, in MHz, separated by commas.  [default: the site's]",
        ),
    ] = "",
    heights: Annotated[
        str,
        option(
            "--heights",
            "A:B:STEP",
            "The heights of the site's antenna to measure, in metres: FIRST:LAST:STEP, or a "
            "list with commas.  [default: the site's]",
        ),
    ] = "",
) -> None:
    """Put stops along one line that starts at the site.

    The first stop is at 1 m, as in the Cuenca study. Give --bearing or --line. It writes the stops
    as a field sheet, a GPS file or a map.

    Example: geoplan route path sites.csv --bearing 90 -o sheet.csv
    """
    design = geoplan.PathDesign(
        bearing_deg=bearing,
        line=line,
        length_m=length,
        step_m=step,
        repeats=repeats,
        bands_mhz=series(bands, "--bands"),
        heights_m=series(heights, "--heights"),
    )
    plan.run(sites, design, where, tables)


@app.command(cls=GroupedCommand)
@command
def grid(
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    spacing: Annotated[
        float | None, option("--spacing", "M", "The distance between stops, in metres.")
    ] = None,
    wavelengths: Annotated[
        float | None,
        option(
            "--wavelengths",
            "N",
            "The distance between stops in wavelengths, in place of --spacing.",
        ),
    ] = None,
    area: AreaFile = None,
    radius: Radius = 350.0,
) -> None:
    """Put stops in rows and columns.

    Give --spacing or --wavelengths. It writes the stops in walking order, as a field sheet, a GPS
    file or a map.

    Example: geoplan route grid sites.csv --spacing 50 -o sheet.csv
    """
    design = geoplan.GridDesign(
        spacing_m=spacing, spacing_wavelengths=wavelengths, area=area, radius_m=radius
    )
    plan.run(sites, design, where, tables)


@app.command(cls=GroupedCommand)
@command
def smart(
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    log: LogOptions,
    stops: Annotated[int | None, option("--stops", "N", "The number of stops to choose.")] = None,
    minutes: Annotated[
        float | None,
        option("--minutes", "MIN", "The time for each walk, in minutes, in place of --stops."),
    ] = None,
    candidates: Annotated[
        Path | None,
        option(
            "--candidates",
            "FILE",
            "A table of points to choose the stops from.  [default: streets, or open ground]",
        ),
    ] = None,
    measurements: Annotated[
        Path | None,
        option(
            "--measurements",
            "FILE",
            "Readings that you already have. The new stops go where these tell the least.",
        ),
    ] = None,
    area: AreaFile = None,
    radius: Radius = 350.0,
    floor: Annotated[
        float | None,
        option(
            "--floor",
            "DBM",
            "Skip places where the expected level is below this, in dBm.  [default: -120; "
            "Wi-Fi -95]",
        ),
    ] = None,
) -> None:
    """Choose the stops that help a calibration the most.

    Give --stops or --minutes. It writes the stops in walking order, as a field sheet, a GPS file or
    a map.

    Example: geoplan route smart sites.csv --osm town.osm --stops 40 -o walk.gpx
    """
    design = geoplan.SmartDesign(
        stops=stops,
        minutes=minutes,
        candidates=tables.points(candidates) if candidates else None,
        measurements=log.of(tables.points(measurements)) if measurements else None,
        area=area,
        radius_m=radius,
        floor_dbm=floor,
    )
    plan.run(sites, design, where, tables)
