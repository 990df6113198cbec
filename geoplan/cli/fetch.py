from pathlib import Path
from typing import Annotated

import typer

import geoplan
from geoplan.cli.console import progress_bar, say, say_notes
from geoplan.cli.options import TableOptions, numbers, option


def fetch(
    tables: TableOptions,
    sites: Annotated[Path | None, typer.Argument(metavar="SITES", help="Or give --box.")] = None,
    box: Annotated[str | None, option("--box", "W,S,E,N", "The area, in degrees.")] = None,
    radius: Annotated[float, option("--radius", "M", "Fetch this far from the sites.")] = 500.0,
    output: Annotated[Path, option("--output -o", "DIR", "Where to write.")] = Path("scene"),
    with_dem: Annotated[
        bool, typer.Option("--with-dem/--no-dem", help="Fetch terrain too.")
    ] = True,
    overpass_url: Annotated[
        str | None,
        option("--overpass-url", "URL", "Another Overpass.", envvar="GEOPLAN_OVERPASS_URL"),
    ] = None,
    dem_url: Annotated[
        str | None, option("--dem-url", "URL", "A mirror of the DEM.", envvar="GEOPLAN_DEM_URL")
    ] = None,
    cache: Annotated[Path | None, option("--cache", "DIR", "[default: your cache folder]")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ignore the cache.")] = False,
) -> None:
    """Download buildings, trees, streets and terrain for some sites or a box."""
    from geoplan.fetching import copernicus, overpass

    area = None
    if box:
        west, south, east, north = numbers(box, "--box", "WEST,SOUTH,EAST,NORTH")
        area = (west, south, east, north)
    with progress_bar("Fetching"):
        done = geoplan.fetch(
            tables.sites(sites) if sites and not box else None,
            output,
            box=area,
            radius_m=radius,
            dem=with_dem,
            overpass_url=overpass_url or overpass.URL,
            dem_url=dem_url or copernicus.URL,
            cache=cache,
            refresh=refresh,
        )
    say_notes(done)
    say(f"Wrote to {output}: {', '.join(done['files'])}. Next:")
    say(f"  geoplan coverage {'SITES ' * bool(box)}--config {output / 'geoplan.toml'}")
