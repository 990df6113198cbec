from pathlib import Path
from typing import Annotated

import geoplan
from geoplan.cli.config import user_presets
from geoplan.cli.console import progress_bar, say, say_notes
from geoplan.cli.options import (
    SceneOptions,
    Sites,
    TableOptions,
    declared,
    option,
)
from geoplan.notes.phrases import comma_separated


def channels(
    *,
    sites: Sites,
    where: SceneOptions,
    tables: TableOptions,
    output: Annotated[
        Path,
        option("--output -o", "FILE", "The sites table to write: .csv, .xlsx, .gpkg or .geojson."),
    ] = Path("channels.csv"),
    channels: Annotated[
        str,
        declared(
            "channels",
            help="The channels to choose from, such as 1,6,11. Without them, only the PCIs are "
            "planned.",
        ),
    ],
    radius: Annotated[
        float, declared("radius", help="Count the places this far from each site, in metres.")
    ],
    area: Annotated[
        Path | None,
        declared("area", help="Count the places in this polygon, in place of --radius."),
    ],
    model: Annotated[str, declared("model")],
    device: Annotated[str | None, declared("device")],
    client: Annotated[str | None, declared("client")],
) -> None:
    """Plan the channels and PCIs of a network.

    It gives each site the channel that interferes least, and each LTE or NR cell a PCI and a list
    of neighbours. It writes a new sites table.

    Example: geoplan channels sites.csv --channels 1,6,11 --osm town.osm -o planned.csv
    """
    from geoplan.export.tables import check_suffix, write_table
    from geoplan.export.wording import channel_lines
    from geoplan.radio.clients import find_client

    check_suffix(output)
    with progress_bar("Planning the channels") as progress:
        plan = geoplan.plan_channels(
            tables.sites(sites),
            where.scene(),
            channels=comma_separated(channels),
            radius_m=radius,
            area=area,
            model=model,
            device=device,
            client=find_client(client, user_presets("client")) if client else None,
            progress=progress,
            **where.receiver,
        )
    write_table(plan.sites, output)
    for line in channel_lines(plan.summary):
        say(line)
    say_notes(plan.summary, brief=True)
    say(f"Wrote {output}")
