from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.command import GroupedCommand, command
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import (
    Resolution,
    RxGain,
    RxHeight,
    SceneOptions,
    Sites,
    TableOptions,
    numbers,
    option,
)
from geoplan.cli.service_options import Device, Threshold
from geoplan.errors import InputError
from geoplan.notes import shorten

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
Spacing = Annotated[
    float | None, option("--spacing", "M", "The distance between the stops of a matrix, in metres.")
]
Storey = Annotated[
    int | None, option("--storey", "N", "The number of the floor on which the readings are taken.")
]
OutdoorModel = Annotated[
    str,
    option(
        "--outdoor-model",
        "NAME",
        "The propagation model from a site outside the building to its outer wall. auto "
        "means multipath.",
    ),
]
_MODELS = (
    "The indoor model: multi-wall, motley-keenan, modified-free-space, p1238, p1238-residential, "
    "p1238-commercial, guayaquil, venezuela, or a file from 'geoplan indoor fit'."
)


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            raise InputError(f"{flag} {shorten(text)!r} is not NAME=VALUE.")
    return {
        name.strip().lower(): value.strip()
        for name, value in (t.split("=", 1) for t in texts or ())
    }


@dataclass(frozen=True)
class PlanOptions:
    HEADING = "Floor plan"

    floor_height: Annotated[
        float, option("--floor-height", "M", "The height from one floor to the next, in metres.")
    ] = 3.0
    storeys: Annotated[
        int, option("--storeys", "N", "Repeat a plan of one floor, to make this many floors.")
    ] = 1
    unit: Annotated[
        str | None,
        option(
            "--unit",
            "UNIT",
            "The unit of a plan in local coordinates: m, cm, mm, ft or in.  [default: the "
            "file's, or m]",
        ),
    ] = None
    plan_crs: Annotated[
        str | None,
        option(
            "--plan-crs",
            "CRS",
            "The coordinate system of a plan that states none, such as EPSG:32717.",
        ),
    ] = None
    scale: Annotated[
        float | None, option("--scale", "M", "The size of one pixel of an image plan, in metres.")
    ] = None
    colour: Annotated[
        list[str] | None,
        option(
            "--colour",
            "MATERIAL=COLOUR",
            "The colour of a material in an image plan, such as door=#b06020. You can "
            "repeat this option.  [default: wall=black]",
        ),
    ] = None

    def of(self, path: Path) -> "FloorPlan":
        return geoplan.indoor.FloorPlan(
            path,
            floor_height_m=self.floor_height,
            storeys=self.storeys,
            unit=self.unit,
            crs=self.plan_crs,
            metres_per_pixel=self.scale,
            colours=_pairs(self.colour, "--colour"),
        )


@dataclass(frozen=True)
class ModelOptions:
    model: Annotated[str, option("--model", "NAME", _MODELS)] = "multi-wall"
    set: Annotated[
        list[str] | None,
        option(
            "--set",
            "NAME=VALUE",
            "Set a material's loss in dB, or a coefficient of the model, such as brick=7. "
            "You can repeat this option.",
        ),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        given = _pairs(self.set, "--set").items()
        return {
            "model": self.model,
            "coefficients": {k: numbers(v, f"--set {k}", "a number")[0] for k, v in given},
        }


@dataclass(frozen=True)
class SurveyOptions:
    spacing: Spacing = None
    storey: Storey = None
    site: Annotated[
        str | None,
        option("--site", "ID", "The id of the site that was measured, if the readings do not say."),
    ] = None
    rx_height: RxHeight = 1.5
    rx_gain: RxGain = 0.0

    @property
    def keywords(self) -> dict[str, Any]:
        receiver = {"rx_height_m": self.rx_height, "rx_gain_dbi": self.rx_gain}
        return {"spacing_m": self.spacing, "floor": self.storey, "site_id": self.site, **receiver}


def coverage(
    plan: PlanFile,
    sites: Sites,
    models: ModelOptions,
    drawing: PlanOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the maps to.")
    ] = Path("floors"),
    resolution: Resolution = 0.2,
    device: Device = None,
    threshold: Threshold = None,
    outdoor_model: OutdoorModel = "auto",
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
    outdoor_model: OutdoorModel = "auto",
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
    plan: PlanFile,
    drawing: PlanOptions,
    spacing: Spacing = None,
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
    storey: Storey = None,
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
        **models.keywords | survey.keywords,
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
        drawing.of(plan), tables.sites(sites), tables.points(measurements), **survey.keywords
    )
    rows = [
        [row[0], *(f"{db:.2f}".replace("nan", "-") for db in row[1:])] for row in table.to_numpy()
    ]
    say_table([["Model (dB)", "Bias", "RMSE", "MAE", "Fitted, held-out RMSE"], *rows])
    say_notes(table.attrs)


for _function in (coverage, predict, grid, fit, compare):
    app.command(cls=GroupedCommand)(command(_function))
