from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.config import values_for
from geoplan.cli.console import progress_bar, say, say_notes
from geoplan.cli.options import (
    LinkOptions,
    OptionGroup,
    RadioOptions,
    RoofOptions,
    SceneOptions,
    ServiceOptions,
    Sites,
    TableOptions,
    TargetOptions,
    declared,
    option,
)
from geoplan.cli.viewing import Open, open_map
from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.settings.report import REPORT_TEXT

if TYPE_CHECKING:
    from geoplan import Table


class _Wording(OptionGroup):
    HEADING = "The report's text"
    SETTINGS = REPORT_TEXT


def report(
    *,
    context: typer.Context,
    sites: Sites,
    wording: _Wording,
    target: TargetOptions,
    service: ServiceOptions,
    radio: RadioOptions,
    roofs: RoofOptions,
    link: LinkOptions,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[Path, option("--output -o", "FILE", "The .html file to write.")] = Path(
        "report.html"
    ),
    scenario: Annotated[
        list[str] | None,
        option(
            "--scenario",
            "NAME=FILE",
            "Another sites table to compare with this one. You can repeat this option.",
        ),
    ] = None,
    premises: Annotated[
        bool, typer.Option("--premises", help="Lead with the buildings served, not the area.")
    ] = False,
    radius: Annotated[
        float,
        declared("radius", help="Study this far from each site, in metres, if there is no --area."),
    ],
    resolution: Annotated[float, declared("resolution")],
    reach: Annotated[float | None, declared("reach")],
    roof_antenna: Annotated[float | None, declared("roof_antenna")],
    show: Open,
) -> None:
    """Write the plan as a report for a client.

    It is one HTML file that prints to PDF, with the result, the maps, the masts and their costs,
    the premises served, the accuracy and the assumptions.

    Example: geoplan report sites.csv --osm town.osm --area target.geojson -o report.html
    """
    with progress_bar("Working out the plan") as progress:
        result = geoplan.write_client_report(
            tables.sites(sites),
            where.scene(),
            output,
            premises=premises,
            scenarios=_scenarios(scenario or [], wording["scenario_name"], sites, tables),
            premises_options=_for_premises(context, tables, target["area"]),
            backhaul_options=LinkOptions(values_for(context, "backhaul")).keywords,
            radius_m=radius,
            resolution_m=resolution,
            reach_m=reach,
            progress=progress,
            **wording.arguments() | target.keywords(tables) | where.receiver,
            **service.arguments() | radio.keywords,
        )
    say(result["headline"])
    say_notes(result, brief=True)
    say(f"Wrote {output}. To make a PDF, print it from a browser.")
    if show:
        open_map([output])


def _for_premises(
    context: typer.Context, tables: TableOptions, area: Path | None
) -> dict[str, Any]:
    """What `premises` would take in this folder, so that the figures are the same."""
    values = values_for(context, "premises", {"roof_antenna": "rx_height"})
    radio = RadioOptions(values | {"rx_height_ref": None})
    return {
        "radius_m": values["radius"],
        "area": values["area"] or area,
        "model": values["model"],
        "rx_height_m": values["roof_antenna"],
        "rx_gain_dbi": values["rx_gain"],
        **ServiceOptions(values).arguments(),
        **RoofOptions(values).keywords(radio, tables),
    }


def _scenarios(pairs: list[str], own: str, sites: Path, tables: TableOptions) -> dict[str, "Table"]:
    found = {}
    for pair in pairs:
        # A name may hold an equals sign too.
        cuts = [(pair[:k].strip(), pair[k + 1 :].strip()) for k, c in enumerate(pair) if c == "="]
        name, file = next((cut for cut in cuts if Path(cut[1]).is_file()), [*cuts, ("", "")][0])
        if not (name and file):
            raise InputError(f"--scenario {shorten(pair)!r} is not NAME=FILE.")
        is_own = Path(file).resolve() == sites.resolve()
        if name in found or (name == own and not is_own):
            raise InputError(f"Two scenarios are named {shorten(name)!r}. Rename one.")
        if not is_own:
            found[name] = tables.sites(Path(file))
    return found
