from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geoplan
from geoplan.cli.config import user_presets
from geoplan.cli.console import progress_bar, say, say_capacity, say_notes, say_written
from geoplan.cli.options import (
    RadioOptions,
    SceneOptions,
    ServiceOptions,
    TableOptions,
    TargetOptions,
    declared,
    option,
    share,
)
from geoplan.cli.protection import protect_sites
from geoplan.cli.viewing import Open, open_map
from geoplan.notes.phrases import comma_separated
from geoplan.writing.inputs import note_input

if TYPE_CHECKING:
    from geoplan import Candidates, Table


def place(
    *,
    candidates: Annotated[
        str,
        typer.Argument(
            metavar="CANDIDATES",
            help="The possible sites: a sites file, or the word rooftops or streets to have them "
            "generated.",
        ),
    ],
    cover: TargetOptions,
    service: ServiceOptions,
    radio: RadioOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the plan to.")
    ] = Path("plan"),
    target: Annotated[float | None, declared("target")],
    count: Annotated[int | None, declared("count")],
    budget: Annotated[float | None, declared("budget")],
    existing: Annotated[Path | None, declared("existing")],
    sectors: Annotated[int, declared("sectors")],
    beamwidth: Annotated[float | None, declared("beamwidth")],
    channels: Annotated[str, declared("channels")],
    max_candidates: Annotated[int, declared("max_candidates")],
    time_limit: Annotated[float, declared("time_limit")],
    premises: Annotated[bool, declared("premises")],
    tune: Annotated[bool, declared("tune")],
    resolution: Annotated[float, declared("resolution")],
    reach: Annotated[float | None, declared("reach")],
    tiles: Annotated[str, declared("tiles")],
    show: Open,
) -> None:
    """Choose the best sites from a set of candidates.

    Give a goal with --target, --count or --budget. It also chooses azimuths and channels. It writes
    sites.csv, a map, and a curve of coverage against the number of sites.

    Example: geoplan place poles.csv --osm town.osm --target 90 -o plan
    """
    from geoplan.export.placement import FILES
    from geoplan.export.wording import gap_line, indoor_line, placement_headline, tuning_line
    from geoplan.writing.atomic import require_replaceable

    note_input(candidates)
    protect_sites(output / "sites.csv")
    require_replaceable(output, FILES)
    with progress_bar("Placing") as progress:
        plan = geoplan.place(
            _candidates(candidates, tables, max_candidates),
            where.scene(),
            target=None if target is None else share(target),
            count=count,
            budget=budget,
            existing=tables.sites(existing) if existing else None,
            sectors=sectors,
            beamwidth_deg=beamwidth,
            channels=comma_separated(channels),
            time_limit_s=time_limit,
            resolution_m=resolution,
            premises=premises,
            tune=tune,
            reach_m=reach,
            progress=progress,
            **cover.keywords(tables) | service.arguments() | radio.keywords | where.receiver,
        )
        files = geoplan.write_placement(plan, output, tiles=tiles)
    mapped = plan.coverage.summary
    say(f"{placement_headline(plan.summary)} {indoor_line(mapped['demand'] or mapped)}")
    for line in filter(None, (tuning_line(plan.summary), gap_line(plan.summary))):
        say(line)
    say_capacity(mapped if plan.premises is None else plan.premises.attrs)
    say_notes(plan.summary, brief=True)
    say_written(output, files)
    if show:
        open_map(files)


def _candidates(name: str, tables: TableOptions, most: int) -> "Candidates | Table":
    if name not in ("rooftops", "streets"):
        return tables.sites(Path(name))
    from geoplan.readers.sites.table import preset_fields

    kit = preset_fields(tables["equipment"], user_presets("site")) if tables["equipment"] else None
    return geoplan.Candidates(
        name,
        tables["frequency"],
        tables["power"],
        tables["gain"] or 0.0,
        tables["height"],
        most,
        kit,
    )
