from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geoplan
from geoplan.cli.command import GroupedCommand, command
from geoplan.cli.console import progress_bar, say, say_notes
from geoplan.cli.options import (
    LogOptions,
    OptionGroup,
    SceneOptions,
    Sites,
    TableOptions,
    declared,
    option,
    series,
)
from geoplan.cli.protection import protect_files
from geoplan.cli.viewing import OPEN, open_map
from geoplan.settings.routes import WALK
from geoplan.settings.setting import Setting

if TYPE_CHECKING:
    from geoplan.routes.designs import Design

app = typer.Typer(no_args_is_help=True, help="Plan where to take readings, and in what order.")

AreaFile = Annotated[Path | None, declared("area", help="Keep the stops inside this polygon.")]
Radius = Annotated[
    float,
    declared(
        "radius",
        help="Keep the stops within this distance of a site, in metres, if there is no --area.",
    ),
]
_OUTPUT = Setting(
    "output",
    flag="--output -o",
    kind=list[Path],
    metavar="FILE",
    help="The file to write: .gpx, .kml, .geojson, .html, or a field sheet for your "
    "readings (.csv or .xlsx). You can repeat this option.  [default: route.csv]",
)


class RouteOptions(OptionGroup):
    HEADING = "The walk and its files"
    SETTINGS = (
        _OUTPUT,
        declared("site", help="Plan only for the site with this id.  [default: all sites]"),
        *WALK,
        declared("model"),
        declared("tiles"),
        OPEN,
    )

    def run(self, sites: Path, design: "Design", where: SceneOptions, tables: TableOptions) -> None:
        from geoplan.export.routes.files import SUFFIXES
        from geoplan.export.tables import check_suffix
        from geoplan.export.wording import duration, walk_name
        from geoplan.readers.tables.numbers import parse_position
        from geoplan.writing.atomic import all_or_none

        outputs = self["output"] or [Path("route.csv")]
        protect_files({"output": outputs, "sites": sites})
        for output in outputs:
            check_suffix(output, SUFFIXES)
        arguments = self.arguments()
        for name in ("output", "tiles", "open"):
            del arguments[name]
        if self["start"]:
            arguments["start"] = parse_position(self["start"], "--start")
        with progress_bar("Planning"):
            planned = geoplan.route(
                tables.sites(sites), design, where.scene(), **arguments, **where.receiver
            )
            with all_or_none():
                files = [
                    file
                    for path in outputs
                    for file in geoplan.write_route(planned, path, tiles=self["tiles"])
                ]
        summary = planned.summary
        say(
            f"{summary['stops']:,} stops, {summary['length_m'] / 1000:.2f} km, "
            f"{duration(summary['minutes'])}."
        )
        if len(planned.walks) > 1:
            for walk in planned.walks.itertuples():
                say(f"  {walk_name(walk, len(planned.walks))}")
        say(
            "Stops by class: "
            f"{', '.join(f'{k} {n}' for k, n in summary['stops_by_class'].items())}."
        )
        say_notes(summary)
        say(f"Wrote {', '.join(map(str, files))}")
        if self["open"]:
            open_map(files)


@app.command(cls=GroupedCommand)
@command
def radial(
    *,
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    azimuths: Annotated[str, declared("azimuths")],
    distances: Annotated[str, declared("distances")],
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
    *,
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    bearing: Annotated[float | None, declared("bearing")],
    line: Annotated[Path | None, declared("line")],
    length: Annotated[float | None, declared("length")],
    step: Annotated[float, declared("step")],
    repeats: Annotated[int, declared("repeats")],
    bands: Annotated[str, declared("bands")],
    heights: Annotated[str, declared("heights")],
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
    *,
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    spacing: Annotated[float | None, declared("grid_spacing")],
    wavelengths: Annotated[float | None, declared("wavelengths")],
    area: AreaFile,
    radius: Radius,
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
    *,
    sites: Sites,
    plan: RouteOptions,
    where: SceneOptions,
    tables: TableOptions,
    log: LogOptions,
    stops: Annotated[int | None, declared("stops")],
    minutes: Annotated[float | None, declared("minutes")],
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
    area: AreaFile,
    radius: Radius,
    floor: Annotated[float | None, declared("smart_floor")],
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
