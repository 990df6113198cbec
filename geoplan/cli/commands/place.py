from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import geoplan
from geoplan.cli.config import user_presets
from geoplan.cli.console import progress_bar, say, say_notes, say_written
from geoplan.cli.options import (
    Reach,
    Resolution,
    SceneOptions,
    TableOptions,
    Tiles,
    option,
    share,
)
from geoplan.cli.protection import protect_sites
from geoplan.cli.service_options import RadioOptions, ServiceOptions, TargetOptions
from geoplan.cli.viewing import Open, open_map
from geoplan.writing.inputs import note_input

if TYPE_CHECKING:
    from geoplan import Candidates, Table


def place(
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
    target: Annotated[
        float | None,
        option(
            "--target",
            "SHARE",
            "Cover this share, such as 90 or 0.9, with the fewest sites or the lowest cost.",
        ),
    ] = None,
    count: Annotated[
        int | None,
        option("--count", "N", "Cover as much as possible with at most this many new masts."),
    ] = None,
    budget: Annotated[
        float | None,
        option(
            "--budget",
            "COST",
            "Cover as much as possible for this total cost. The candidates need a cost column.",
        ),
    ] = None,
    existing: Annotated[
        Path | None,
        option(
            "--existing",
            "FILE",
            "A file of sites that already exist. They stay in the plan, and cost nothing.",
        ),
    ] = None,
    sectors: Annotated[
        int,
        option(
            "--sectors",
            "N",
            "The number of sectors on each new mast that has no azimuth. With 0, only "
            "equipment that has a beam gets a sector.",
        ),
    ] = 0,
    beamwidth: Annotated[
        float | None,
        option(
            "--beamwidth",
            "DEG",
            "The horizontal beamwidth of each new sector, in degrees.  [default: the "
            "equipment's, or 65]",
        ),
    ] = None,
    channels: Annotated[
        str,
        option("--channels", "LIST", "The channels to share among the new sites, such as 1,6,11."),
    ] = "",
    max_candidates: Annotated[
        int,
        option(
            "--max-candidates",
            "N",
            "The largest number of candidates to generate on rooftops or streets.",
        ),
    ] = 500,
    time_limit: Annotated[
        float,
        option(
            "--time-limit", "S", "How long the solver may search for a better plan, in seconds."
        ),
    ] = 20.0,
    premises: Annotated[
        bool,
        typer.Option(
            "--premises",
            help="Plan for an antenna on the roof of each building in the area, and not for the "
            "area itself.",
        ),
    ] = False,
    tune: Annotated[
        bool,
        typer.Option(
            "--tune/--no-tune",
            help="As a last step, adjust the azimuths, tilts and channels of the new sites.",
        ),
    ] = True,
    resolution: Resolution = 2.0,
    reach: Reach = None,
    tiles: Tiles = "osm",
    show: Open = False,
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
            channels=[name.strip() for name in channels.split(",") if name.strip()],
            time_limit_s=time_limit,
            resolution_m=resolution,
            premises=premises,
            tune=tune,
            reach_m=reach,
            progress=progress,
            **cover.keywords(tables) | service.keywords | radio.keywords | where.receiver,
        )
        files = geoplan.write_placement(plan, output, tiles=tiles)
    mapped = plan.coverage.summary
    say(f"{placement_headline(plan.summary)} {indoor_line(mapped['demand'] or mapped)}")
    for line in filter(None, (tuning_line(plan.summary), gap_line(plan.summary))):
        say(line)
    say_notes(plan.summary, brief=True)
    say_written(output, files)
    if show:
        open_map(files)


def _candidates(name: str, tables: TableOptions, most: int) -> "Candidates | Table":
    if name not in ("rooftops", "streets"):
        return tables.sites(Path(name))
    from geoplan.readers.sites.table import preset_fields

    kit = preset_fields(tables.equipment, user_presets("site")) if tables.equipment else None
    return geoplan.Candidates(
        name, tables.frequency, tables.power, tables.gain or 0.0, tables.height, most, kit
    )
