from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.command import GroupedCommand, command
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import (
    OptionGroup,
    SceneOptions,
    Sites,
    TableOptions,
    declared,
    numbers,
    option,
)
from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.settings.indoor import FLOOR_PLAN, INDOOR_MODEL
from geoplan.settings.service import ANTENNA

if TYPE_CHECKING:
    from geoplan.indoor import FloorPlan

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Predict and calibrate the signal on a floor plan.",
)

PlanFile = Annotated[
    Path,
    typer.Argument(
        metavar="PLAN", help="The floor plan with the walls: a vector file, a DXF or an image."
    ),
]
Readings = Annotated[
    Path,
    typer.Argument(
        metavar="MEASUREMENTS",
        help="The readings, in dBm: a table, or a filled matrix from 'geoplan indoor grid'.",
    ),
]


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{flag} {shorten(text)!r} is not NAME=VALUE.")
    return {
        name.strip().lower(): value.strip()
        for name, value in (t.split("=", 1) for t in texts or ())
    }


class PlanOptions(OptionGroup):
    HEADING = "Floor plan"
    SETTINGS = FLOOR_PLAN

    def of(self, path: Path) -> "FloorPlan":
        arguments = self.arguments("FloorPlan")
        arguments["colours"] = _pairs(self["colour"], "--colour")
        return geoplan.indoor.FloorPlan(path, **arguments)


class ModelOptions(OptionGroup):
    SETTINGS = INDOOR_MODEL

    @property
    def keywords(self) -> dict[str, Any]:
        coefficients = {
            name: numbers(text, f"--set {name}", "a number")[0]
            for name, text in _pairs(self["set"], "--set").items()
        }
        return self.arguments() | {"coefficients": coefficients}


class SurveyOptions(OptionGroup):
    SETTINGS = (
        declared("spacing"),
        declared("storey"),
        declared("site", help="The id of the site that was measured, if the readings do not say."),
        *ANTENNA,
    )


def coverage(
    *,
    plan: PlanFile,
    sites: Sites,
    models: ModelOptions,
    drawing: PlanOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the maps to.")
    ] = Path("floors"),
    resolution: Annotated[float, declared("resolution", default=0.2)],
    device: Annotated[str | None, declared("device")],
    threshold: Annotated[float | None, declared("threshold")],
    outdoor_model: Annotated[str, declared("outdoor_model")],
) -> None:
    """Map the signal on each floor of a building.

    It writes a GeoTIFF and a picture for each floor, and summary.json.

    Example: geoplan indoor coverage plan.dxf sites.csv -o floors
    """
    from geoplan.export.wording import percent

    result = geoplan.indoor.coverage(
        drawing.of(plan),
        tables.sites(sites),
        where.scene(),
        resolution_m=resolution,
        device=device,
        threshold_dbm=threshold,
        outdoor_model=outdoor_model,
        **models.keywords | where.receiver,
    )
    files = geoplan.indoor.write_coverage(result, output)
    summary = result.summary
    for row in summary["floors"]:
        say(
            f"Floor {row['floor']}: {percent(row['covered_share'])} is at or above "
            f"{summary['threshold_dbm']:g} dBm."
        )
    say_notes(summary)
    say(f"Wrote to {output}: {', '.join(path.name for path in files)}")


def predict(
    *,
    plan: PlanFile,
    sites: Sites,
    points: Annotated[
        Path,
        typer.Argument(
            metavar="POINTS", help="A table of the points to predict, with x, y and floor."
        ),
    ],
    models: ModelOptions,
    drawing: PlanOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[Path, option("--output -o", "FILE", "The CSV file to write.")] = Path(
        "predicted.csv"
    ),
    outdoor_model: Annotated[str, declared("outdoor_model")],
) -> None:
    """Predict the signal at points inside a building.

    It writes a CSV file with the path loss and received power of each point.

    Example: geoplan indoor predict plan.dxf sites.csv points.csv
    """
    from geoplan.export.tables import check_suffix, write_table

    check_suffix(output, (".csv",))
    table = geoplan.indoor.predict(
        drawing.of(plan),
        tables.sites(sites),
        tables.points(points),
        where.scene(),
        outdoor_model=outdoor_model,
        **models.keywords | where.receiver,
    )
    write_table(table, output)
    say_notes(table.attrs)
    say(f"Wrote {output}")


def grid(
    *,
    plan: PlanFile,
    drawing: PlanOptions,
    spacing: Annotated[float | None, declared("spacing")],
    wavelengths: Annotated[
        float | None,
        option(
            "--wavelengths",
            "N",
            "The distance between stops in wavelengths, in place of --spacing. It needs "
            "--frequency.",
        ),
    ] = None,
    frequency: Annotated[
        float | None, option("--frequency", "MHZ", "The frequency for --wavelengths, in MHz.")
    ] = None,
    storey: Annotated[int | None, declared("storey")],
    output: Annotated[
        Path, option("--output -o", "FILE", "The matrix to write: .xlsx or .csv.")
    ] = Path("grid.xlsx"),
) -> None:
    """Plan a grid of readings on one floor.

    It writes an empty matrix for your readings, and a picture of the stops.

    Example: geoplan indoor grid plan.dxf --spacing 2 -o grid.xlsx
    """
    from geoplan.geometry.paths import LIGHT_M_PER_US
    from geoplan.indoor.export import write_grid
    from geoplan.indoor.plan import load_walls
    from geoplan.notes import Notes

    if spacing is None and wavelengths and frequency:
        spacing = wavelengths * LIGHT_M_PER_US / frequency
    if spacing is None:
        raise InputError("Give --spacing, or --wavelengths and --frequency.")
    matrix = geoplan.indoor.grid(drawing.of(plan), spacing)
    walls = load_walls(drawing.of(plan), Notes())
    if storey not in (None, *walls.solids):
        raise InputError(f"There is no floor {storey}. Use one of {list(walls.solids)}.")
    files = write_grid(
        matrix, walls, min(walls.solids, key=abs) if storey is None else storey, output
    )
    say_notes(matrix.attrs)
    say(f"Wrote {files[0]} and {files[1]}: {matrix.size:,} stops, {spacing:.3g} m apart.")


def fit(
    plan: PlanFile,
    sites: Sites,
    measurements: Readings,
    models: ModelOptions,
    survey: SurveyOptions,
    drawing: PlanOptions,
    tables: TableOptions,
    output: Annotated[
        Path, option("--output -o", "FILE", "The model file to write (.json).")
    ] = Path("indoor.json"),
) -> None:
    """Calibrate an indoor model to your readings.

    It fits the losses of distance, walls and floors, prints the error, and writes a model file for
    --model.

    Example: geoplan indoor fit plan.dxf sites.csv grid.xlsx -o indoor.json
    """
    from geoplan.export.tables import check_suffix

    check_suffix(output, (".json",))
    found = geoplan.indoor.fit(
        drawing.of(plan),
        tables.sites(sites),
        tables.points(measurements),
        **models.keywords | survey.arguments(),
    )
    geoplan.indoor.save_model(found.model, output)
    say_table([[name, f"{value:.2f}"] for name, value in (found.model.coefficients or {}).items()])
    say(
        f"Expect an error of {found.cross_validated['rmse_db']:.2f} dB RMSE (cross-validated), "
        f"against {found.in_sample['rmse_db']:.2f} dB on its own {found.in_sample['count']:,} "
        "readings."
    )
    say_notes(vars(found))
    say(f"Wrote {output}")


def compare(
    plan: PlanFile,
    sites: Sites,
    measurements: Readings,
    survey: SurveyOptions,
    drawing: PlanOptions,
    tables: TableOptions,
) -> None:
    """Rank the indoor models by their error on your readings.

    It prints each model's error before and after fitting, and writes no file.

    Example: geoplan indoor compare plan.dxf sites.csv grid.xlsx
    """
    table = geoplan.indoor.compare(
        drawing.of(plan), tables.sites(sites), tables.points(measurements), **survey.arguments()
    )
    rows = [
        [row[0], *(f"{db:.2f}".replace("nan", "-") for db in row[1:])] for row in table.to_numpy()
    ]
    say_table([["Model (dB)", "Bias", "RMSE", "MAE", "Fitted, held-out RMSE"], *rows])
    say_notes(table.attrs)


for _function in (coverage, predict, grid, fit, compare):
    app.command(cls=GroupedCommand)(command(_function))
