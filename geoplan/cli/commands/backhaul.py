from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geoplan
from geoplan.cli.commands.premises import check_outputs, outputs
from geoplan.cli.console import say, say_notes
from geoplan.cli.options import SceneOptions, Sites, TableOptions, Tiles, option
from geoplan.cli.viewing import Open, open_map

_MOST_MASTS = 30


@dataclass(frozen=True)
class LinkOptions:
    HEADING = "Backhaul"

    link_frequency: Annotated[
        float, option("--link-frequency", "MHZ", "The frequency of every link, in MHz.")
    ] = 5800.0
    link_power: Annotated[
        float, option("--link-power", "DBM", "The transmit power at each end of a link, in dBm.")
    ] = 20.0
    link_gain: Annotated[
        float, option("--link-gain", "DBI", "The gain of each dish minus its cable loss, in dBi.")
    ] = 23.0
    link_threshold: Annotated[
        float,
        option(
            "--link-threshold",
            "DBM",
            "The lowest received power that gives the rate you need, in dBm.",
        ),
    ] = -75.0
    fade_margin: Annotated[
        float,
        option(
            "--fade-margin", "DB", "A usable link must be this far above --link-threshold, in dB."
        ),
    ] = 10.0
    min_clearance: Annotated[
        float,
        option(
            "--min-clearance",
            "RADII",
            "A usable link must clear every obstacle by this share of the radius of the "
            "first Fresnel zone.",
        ),
    ] = 0.6
    air_loss: Annotated[
        float | None,
        option(
            "--air-loss",
            "DB/KM",
            "The loss to air and rain, in dB for each km.  [default: that of the air alone]",
        ),
    ] = None
    fibre: Annotated[
        list[str] | None,
        option(
            "--fibre --fiber",
            "ID",
            "The id of a site that has fibre. You can repeat this option, or give the sites "
            "a fibre column.",
        ),
    ] = None
    prefer: Annotated[
        str,
        option(
            "--prefer",
            "WHAT",
            "How each mast's route to the fibre is chosen: hops (the fewest links) or "
            "margin (the largest margin on the weakest link).",
        ),
    ] = "hops"
    max_height: Annotated[
        float,
        option(
            "--max-height",
            "M",
            "The tallest mast to try for a site that cannot reach the fibre, in metres.",
        ),
    ] = 60.0

    @property
    def keywords(self) -> dict[str, Any]:
        radio = geoplan.BackhaulRadio(
            frequency_mhz=self.link_frequency,
            power_dbm=self.link_power,
            gain_dbi=self.link_gain,
            threshold_dbm=self.link_threshold,
            fade_margin_db=self.fade_margin,
            min_clearance=self.min_clearance,
            air_loss_db_km=self.air_loss,
        )
        limits = {"prefer": self.prefer, "max_height_m": self.max_height}
        return {"fibre": self.fibre or (), "radio": radio} | limits


@dataclass(frozen=True)
class _Obstacles(SceneOptions):
    """A link has no client, and takes no clutter."""

    environment: Annotated[str | None, option("--environment", "KIND", "", hidden=True)] = None
    clutter: Annotated[float | None, option("--clutter", "AMOUNT", "", hidden=True)] = None
    rx_height: Annotated[float, option("--rx-height", "M", "", hidden=True)] = 1.5
    rx_gain: Annotated[float, option("--rx-gain", "DBI", "", hidden=True)] = 0.0


def backhaul(
    sites: Sites,
    link: LinkOptions,
    where: _Obstacles,
    tables: TableOptions,
    output: Annotated[list[Path] | None, outputs("backhaul.csv")] = None,
    tiles: Tiles = "osm",
    show: Open = False,
) -> None:
    """Plan radio links that join the masts to the fibre.

    It checks the link between each pair of masts, and chooses a route to the fibre for each mast.
    For a mast with no route, it finds the height that would give one. It writes a table or a map of
    the links.

    Example: geoplan backhaul towers.csv --dem dem.tif --fibre office
    """
    from geoplan.export.backhaul import headline, mast_line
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
    say_notes(result.summary)
    say(f"Wrote {', '.join(map(str, paths))}")
    if show:
        open_map(paths)
