from pathlib import Path
from typing import Annotated

import geoplan
from geoplan.cli.console import progress_bar, say, say_notes, say_table
from geoplan.cli.options import (
    LogOptions,
    Measurements,
    ReadingOptions,
    SceneOptions,
    Sites,
    TableOptions,
    declared,
    option,
)
from geoplan.writing.inputs import refuse_input


def fit(
    *,
    sites: Sites,
    measurements: Measurements,
    readings: ReadingOptions,
    log: LogOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path, option("--output -o", "FILE", "The model file to write (.json).")
    ] = Path("model.json"),
    report: Annotated[
        Path | None,
        option(
            "--report",
            "FILE",
            "The report to write (.html).  [default: the model's name, ending in .html]",
        ),
    ] = None,
    method: Annotated[str, declared("method")],
    base: Annotated[str | None, declared("base")],
    kriging: Annotated[bool, declared("kriging")],
    tiles: Annotated[str, declared("tiles")],
) -> None:
    """Calibrate a model to your readings, and report its error.

    It writes a model file and an HTML report. Give the model file to other commands with --model,
    and give them the same buildings, trees and terrain.

    Example: geoplan fit sites.csv readings.csv --osm town.osm -o model.json
    """
    from geoplan.export.calibration.tables import error_rows, verdict
    from geoplan.export.tables import check_suffix
    from geoplan.writing.atomic import all_or_none

    report = report or output.with_suffix(".html")
    check_suffix(output, (".json",))
    check_suffix(report, (".html",))
    refuse_input(report)
    with progress_bar("Fitting") as progress:
        model = geoplan.fit(
            tables.sites(sites),
            log.of(tables.points(measurements)),
            where.scene(),
            method=method,
            base=base,
            kriging=kriging,
            progress=progress,
            **readings.arguments(),
            **where.receiver,
        )
        with all_or_none():
            geoplan.save_model(model, output)
            geoplan.write_report(model, report, tiles=tiles)
    for line in (*verdict(model), ""):
        say(line)
    say_table(error_rows(model))
    for line in ("", *model.equations):
        say(line)
    say_notes({"assumptions": model.assumptions, "warnings": model.warnings})
    say(f"Wrote {output} and {report}")
