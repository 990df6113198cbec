from pathlib import Path
from typing import Annotated, Any

import typer

import geoplan
from geoplan.cli.console import progress_bar, say, say_capacity, say_models, say_notes, say_written
from geoplan.cli.options import (
    LogOptions,
    RadioOptions,
    SceneOptions,
    ServiceOptions,
    Sites,
    TableOptions,
    TargetOptions,
    declared,
    option,
)
from geoplan.cli.viewing import Open, open_map


def coverage(
    *,
    sites: Sites,
    target: TargetOptions,
    service: ServiceOptions,
    radio: RadioOptions,
    where: SceneOptions,
    tables: TableOptions,
    log: LogOptions,
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the results to.")
    ] = Path("out"),
    radius: Annotated[float, declared("radius")],
    resolution: Annotated[float, declared("resolution")],
    formats: Annotated[
        str, option("--formats", "LIST", "The kinds of file to write, separated by commas.")
    ] = "tif,kmz,kml,geojson,html",
    measurements: Annotated[
        Path | None, option("--measurements", "FILE", "Readings to draw as dots on the web map.")
    ] = None,
    tiles: Annotated[str, declared("tiles")],
    show: Open,
    reach: Annotated[float | None, declared("reach")],
    classes_only: Annotated[
        bool,
        typer.Option(
            "--classes-only",
            help="Write only path_class.tif, which shows what blocks each path. This is much "
            "faster.",
        ),
    ] = False,
    tile_cells: Annotated[int | None, declared("tile_cells")],
    scheduler: Annotated[str | None, declared("scheduler")],
) -> None:
    """Map the signal around the sites.

    It prints the share of the area that is covered. It writes a web map (map.html), GeoTIFFs, files
    for Google Earth and summary.json.

    Example: geoplan coverage sites.csv --osm town.osm --dem dem.tif -o out
    """
    from geoplan.export.coverage.bundle import (
        check_formats,
        files_of_earlier_run,
        sure_files,
        write_classes,
    )
    from geoplan.network.coverage.tiles import discard_tiles
    from geoplan.writing.atomic import require_replaceable

    wanted = check_formats(formats)
    require_replaceable(output, ["path_class.tif"] if classes_only else sure_files(wanted))
    earlier = files_of_earlier_run(output)
    work_dir = output / ".geoplan-tiles"
    size: dict[str, Any] = {"radius_m": radius, "resolution_m": resolution}
    if classes_only:
        classes = geoplan.classify_area(
            tables.sites(sites),
            where.scene(),
            area=target["area"],
            rx_height_m=where["rx_height"],
            **size,
        )
        files = [write_classes(classes, output)]
        say_notes(vars(classes))
    else:
        with progress_bar("Mapping") as progress:
            result = geoplan.coverage(
                tables.sites(sites),
                where.scene(),
                reach_m=reach,
                work_dir=work_dir,
                tile_cells=tile_cells,
                scheduler=scheduler,
                progress=progress,
                **size | target.keywords(tables) | where.receiver,
                **service.arguments() | radio.keywords,
            )
        with progress_bar("Writing"):
            readings = log.of(tables.points(measurements)) if measurements else None
            files = geoplan.write_coverage(
                result, output, formats=wanted, measurements=readings, tiles=tiles
            )
        discard_tiles(work_dir)
        say_summary(result.summary)
    stale = sorted(earlier - {path.name for path in files})
    if stale:
        say(f"Warning: left in {output} from an earlier run: {', '.join(stale)}.", error=True)
    say_written(output, files)
    if show:
        open_map(files)


def say_summary(summary: dict[str, Any]) -> None:
    from geoplan.export.capacity import causes_line
    from geoplan.export.wording import demand_line, headline, indoor_line, percent, rates_line

    say(f"{headline(summary)} {indoor_line(summary)}")
    line = rates_line(summary)
    if line:
        say(line)
    if summary["demand"]:
        say(demand_line(summary))
    say_capacity(summary)
    line = causes_line({key: percent(share) for key, share in summary["cause_shares"].items()})
    if line:
        say(line)
    shares = (f"{name} {percent(share)}" for name, share in summary["class_shares"].items())
    say(f"Path classes: {', '.join(shares)}.")
    say_models(summary["sites"])
    say_notes(summary, brief=True)
