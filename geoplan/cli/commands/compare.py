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
    option,
)


def compare(
    sites: Sites,
    measurements: Measurements,
    readings: ReadingOptions,
    log: LogOptions,
    where: SceneOptions,
    tables: TableOptions,
    models: Annotated[
        str | None,
        option(
            "--models",
            "LIST",
            "The models to compare: names or fitted model files, separated by commas.  "
            "[default: the catalogue]",
        ),
    ] = None,
    model: Annotated[
        str | None,
        option(
            "--model",
            "NAME",
            "One more model to add to the comparison: a name or a fitted model file.",
        ),
    ] = None,
    output: Annotated[
        Path | None, option("--output -o", "FILE", "Also write the table to this CSV file.")
    ] = None,
) -> None:
    """Rank the propagation models by their error on your readings.

    It prints each model's RMS error (RMSE), as published and after simple adjustments to your
    readings.

    Example: geoplan compare sites.csv readings.csv --osm town.osm
    """
    from geoplan.calibration.checks.validation import PASS_RMSE_DB
    from geoplan.export.calibration.tables import comparison_rows
    from geoplan.export.tables import check_suffix, write_table
    from geoplan.models.catalogue import PRESETS

    if output:
        check_suffix(output, (".csv",))
    names = [*(models.split(",") if models else ("auto", *PRESETS)), *filter(None, [model])]
    with progress_bar("Comparing"):
        table = geoplan.compare(
            tables.sites(sites),
            log.of(tables.points(measurements)),
            where.scene(),
            models=dict.fromkeys(names),
            **readings.arguments(),
            **where.receiver,
        )
    if output:
        write_table(table.round(3), output)
    kind = "RSRP readings" if table.attrs["level"] == "RSRP" else "readings"
    say(f"RMSE in dB on {table.attrs['readings']:,} {kind}, raw and adapted for each class:")
    rows = comparison_rows(table)
    rows.insert(1 + int(table.passes.sum()), [f"--- {PASS_RMSE_DB:g} dB pass line ---", *[""] * 7])
    say_table(rows)
    say(
        f"* {PASS_RMSE_DB:g} dB or less. Adapted errors are in-sample; geoplan fit cross-validates."
    )
    say_notes(table.attrs)
    if output:
        say(f"Wrote {output}")
