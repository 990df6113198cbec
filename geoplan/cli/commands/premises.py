from pathlib import Path
from typing import Annotated

import geoplan
from geoplan.cli.console import progress_bar, say, say_capacity, say_models, say_notes
from geoplan.cli.options import (
    RadioOptions,
    RoofOptions,
    SceneOptions,
    ServiceOptions,
    Sites,
    TableOptions,
    declared,
    option,
    varied,
)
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


class _RoofScene(SceneOptions):
    SETTINGS = varied(
        SceneOptions.SETTINGS,
        declared(
            "rx_height",
            default=None,
            help="The height of the client's antenna above the roof, in metres.  [default: the "
            "client's, or 2]",
        ),
    )


def premises(
    *,
    sites: Sites,
    service: ServiceOptions,
    radio: RadioOptions,
    roofs: RoofOptions,
    where: _RoofScene,
    tables: TableOptions,
    output: Annotated[list[Path] | None, outputs("premises.csv")] = None,
    radius: Annotated[
        float,
        declared("radius", help="Check every building within this distance of a site, in metres."),
    ],
    area: Annotated[
        Path | None,
        declared("area", help="Check every building inside this polygon, in place of --radius."),
    ],
    model: Annotated[str, declared("model")],
    tiles: Annotated[str, declared("tiles")],
    show: Open,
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
    if radio["rx_height_ref"] not in (None, "roof"):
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
            **where.receiver | service.arguments() | roofs.keywords(radio, tables),
        )
    with all_or_none():
        for path in paths:
            geoplan.write_premises(result, path, tiles=tiles)
    say(headline(result, with_capacity=False))
    say_capacity(result.attrs)
    say_models(result.attrs["sites"])
    say_notes(result.attrs, brief=True)
    say(f"Wrote {', '.join(map(str, paths))}")
    if show:
        open_map(paths)
