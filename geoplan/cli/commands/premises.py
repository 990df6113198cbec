from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geoplan
from geoplan.cli.config import user_presets
from geoplan.cli.console import progress_bar, say, say_models, say_notes
from geoplan.cli.options import ModelName, SceneOptions, Sites, TableOptions, Tiles, option
from geoplan.cli.service_options import RadioOptions, ServiceOptions
from geoplan.cli.viewing import Open, open_map
from geoplan.errors import InputError


def outputs(default: str) -> object:
    formats = ".csv, .xlsx, .gpkg, .geojson, .kml or .html"
    return option(
        "--output -o",
        "FILE",
        f"The file to write: {formats}. You can repeat this option.  [default: {default}]",
    )


def check_outputs(paths: list[Path], tiles: str) -> None:
    """Before the work, which may be long."""
    from geoplan.export.features import SUFFIXES
    from geoplan.export.pages.leaflet import tile_layer
    from geoplan.export.tables import check_suffix

    tile_layer(tiles)
    for path in paths:
        check_suffix(path, SUFFIXES)


@dataclass(frozen=True)
class _RoofScene(SceneOptions):
    rx_height: Annotated[
        float | None,
        option(
            "--rx-height",
            "M",
            "The height of the client's antenna above the roof, in metres.  [default: the "
            "client's, or 2]",
        ),
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class RoofOptions:
    HEADING = "Premises"

    addresses: Annotated[
        Path | None,
        option(
            "--addresses",
            "FILE",
            "Check every point in this table, in place of --radius or --area.",
        ),
    ] = None
    snap: Annotated[
        float,
        option(
            "--snap", "M", "An address takes the nearest building within this distance, in metres."
        ),
    ] = 5.0
    max_mast: Annotated[
        float,
        option(
            "--max-mast",
            "M",
            "The tallest mast to try on a roof that is not served, in metres above the roof.",
        ),
    ] = 30.0
    los_clearance: Annotated[
        float | None,
        option(
            "--los-clearance",
            "RADII",
            "Serve a roof only if it has line of sight to its site, with this clearance in radii "
            "of the first Fresnel zone. 0.6 is usual for a dish.  [default: not required]",
        ),
    ] = None
    indoor_client: Annotated[
        str,
        option(
            "--indoor-client",
            "NAME",
            "The user's equipment indoors. It takes the same names as --client.",
        ),
    ] = "phone"

    def keywords(self, radio: RadioOptions, tables: TableOptions) -> dict[str, Any]:
        from geoplan.network.premises.serving import ABOVE_ROOF_M
        from geoplan.radio.clients import find_client

        return radio.request | {
            "addresses": tables.points(self.addresses) if self.addresses else None,
            "snap_m": self.snap,
            "max_mast_m": self.max_mast,
            "los_clearance": self.los_clearance,
            "client": radio.receiver(geoplan.Receiver(ABOVE_ROOF_M)),
            "indoor_client": find_client(self.indoor_client, user_presets("client")),
        }


def premises(
    sites: Sites,
    service: ServiceOptions,
    radio: RadioOptions,
    roofs: RoofOptions,
    where: _RoofScene,
    tables: TableOptions,
    output: Annotated[list[Path] | None, outputs("premises.csv")] = None,
    radius: Annotated[
        float,
        option("--radius", "M", "Check every building within this distance of a site, in metres."),
    ] = 350.0,
    area: Annotated[
        Path | None,
        option("--area", "FILE", "Check every building inside this polygon, in place of --radius."),
    ] = None,
    model: ModelName = "auto",
    tiles: Tiles = "osm",
    show: Open = False,
) -> None:
    """Find which buildings or addresses can be served.

    It checks each building indoors, on the roof, and with a mast on the roof. It writes a table
    with one row for each building, or a map.

    Example: geoplan premises sites.csv --osm town.osm -o premises.csv
    """
    from geoplan.export.premises import headline
    from geoplan.writing.atomic import all_or_none

    paths = output or [Path("premises.csv")]
    check_outputs(paths, tiles)
    if radio.rx_height_ref not in (None, "roof"):
        raise InputError(
            "Premises are judged above their roofs. Leave out --rx-height-ref, or give "
            "--addresses with an rx_height_ref column."
        )
    with progress_bar("Searching the roofs") as progress:
        result = geoplan.premises(
            tables.sites(sites),
            where.scene(),
            radius_m=radius,
            area=area,
            model=model,
            progress=progress,
            **where.receiver | service.keywords | roofs.keywords(radio, tables),
        )
    with all_or_none():
        for path in paths:
            geoplan.write_premises(result, path, tiles=tiles)
    say(headline(result))
    say_models(result.attrs["sites"])
    say_notes(result.attrs, brief=True)
    say(f"Wrote {', '.join(map(str, paths))}")
    if show:
        open_map(paths)
