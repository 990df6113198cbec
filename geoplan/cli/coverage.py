from pathlib import Path
from typing import Annotated, Any

import geoplan
from geoplan.cli.console import progress_bar, say, say_models, say_notes
from geoplan.cli.options import (
    LogOptions,
    ModelName,
    SceneOptions,
    Sites,
    TableOptions,
    Tiles,
    option,
)


def coverage(
    sites: Sites,
    where: SceneOptions,
    tables: TableOptions,
    log: LogOptions,
    output: Annotated[Path, option("--output -o", "DIR", "Where to write.")] = Path("out"),
    radius: Annotated[float, option("--radius", "M", "Map this far from each site.")] = 350.0,
    resolution: Annotated[float, option("--resolution", "M", "Cell size.")] = 2.0,
    model: ModelName = "auto",
    threshold: Annotated[float, option("--threshold", "DBM", "Least level that counts.")] = -90.0,
    formats: Annotated[str, option("--formats", "LIST", "What to write.")] = (
        "tif,kmz,kml,geojson,html"
    ),
    measurements: Annotated[
        Path | None, option("--measurements", "FILE", "Readings to draw on the map.")
    ] = None,
    tiles: Tiles = "osm",
) -> None:
    """Map received power and path class around the sites."""
    from geoplan.atomic import require_folder
    from geoplan.export.bundle import check_formats, files_of_earlier_run

    wanted = check_formats(formats)
    require_folder(output)
    earlier = files_of_earlier_run(output)
    with progress_bar("Mapping") as progress:
        result = geoplan.coverage(
            tables.sites(sites),
            where.scene(),
            radius_m=radius,
            resolution_m=resolution,
            model=model,
            threshold_dbm=threshold,
            progress=progress,
            **where.receiver,
        )
    with progress_bar("Writing"):
        readings = log.of(tables.points(measurements)) if measurements else None
        files = geoplan.write_coverage(
            result, output, formats=wanted, measurements=readings, tiles=tiles
        )
    say_summary(result.summary)
    if stale := sorted(earlier - {path.name for path in files}):
        say(f"Warning: left in {output} from an earlier run: {', '.join(stale)}.", error=True)
    say(f"Wrote to {output}: {', '.join(path.name for path in files)}")


def say_summary(summary: dict[str, Any]) -> None:
    from geoplan.export.wording import headline, indoor_line, percent

    say(f"{headline(summary)} {indoor_line(summary)}")
    shares = (f"{name} {percent(share)}" for name, share in summary["class_shares"].items())
    say(f"Path classes: {', '.join(shares)}.")
    say_models(summary["sites"])
    say_notes(summary)
