from pathlib import Path
from typing import Annotated

import geoplan
from geoplan.cli.commands.premises import check_outputs, outputs
from geoplan.cli.console import say, say_notes
from geoplan.cli.options import LinkOptions, SceneOptions, Sites, TableOptions, declared, varied
from geoplan.cli.viewing import Open, open_map

_MOST_MASTS = 30


class _Obstacles(SceneOptions):
    """A link has no client, and takes no clutter."""

    SETTINGS = varied(
        SceneOptions.SETTINGS,
        *(declared(key, help="") for key in ("environment", "clutter", "rx_height", "rx_gain")),
    )


def backhaul(
    *,
    sites: Sites,
    link: LinkOptions,
    where: _Obstacles,
    tables: TableOptions,
    output: Annotated[list[Path] | None, outputs("backhaul.csv")] = None,
    tiles: Annotated[str, declared("tiles")],
    show: Open,
) -> None:
    """Plan radio links that join the masts to the fibre.

    It checks the links between up to 2,000 masts, with their rates and availability, and chooses a
    route to the fibre for each mast. For a mast with no route, it finds the height that would give
    one. It writes a table or a map of the links.

    Example: geoplan backhaul towers.csv --dem dem.tif --fibre office
    """
    from geoplan.export.backhaul import headline, link_line, mast_line
    from geoplan.writing.atomic import all_or_none

    paths = output or [Path("backhaul.csv")]
    check_outputs(paths, tiles)
    result = geoplan.backhaul(tables.sites(sites), where.scene(), **link.keywords)
    with all_or_none():
        for path in paths:
            geoplan.write_backhaul(result, path, tiles=tiles)
    say(headline(result))
    if result.summary["fibre"]:
        masts = result.masts.sort_values("connected", kind="stable")
        for mast in masts.head(_MOST_MASTS).itertuples():
            say(f"  {mast.id}: {mast_line(mast, result.summary)}")
        if len(masts) > _MOST_MASTS:
            say(f"  ... and {len(masts) - _MOST_MASTS:,} more. An .xlsx output lists them all.")
        in_use = result.links[result.links.in_tree].sort_values("load", ascending=False)
        for row in in_use.head(_MOST_MASTS).itertuples():
            say(f"  Link {row.from_id}–{row.to_id}: {link_line(row)}")
    say_notes(result.summary)
    say(f"Wrote {', '.join(map(str, paths))}")
    if show:
        open_map(paths)
