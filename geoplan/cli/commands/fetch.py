from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import TableOptions, numbers, option
from geoplan.errors import ServiceError
from geoplan.notes import count

if TYPE_CHECKING:
    from geoplan import FetchProgress


def _choice(flag: str, text: str) -> Any:
    return option(flag, "SOURCE", text)


def _address(name: str, text: str) -> Any:
    variable = f"GEOPLAN_{name.upper().replace('-', '_')}_URL"
    return option(f"--{name}-url", "URL", text, envvar=variable)


@dataclass(frozen=True)
class SourceOptions:
    HEADING = "Data sources"

    ground_from: Annotated[
        str | None,
        _choice(
            "--ground-from",
            "The source of the terrain: gedtm (bare ground), copernicus (with buildings and "
            "trees subtracted) or surface (Copernicus unchanged).  [default: gedtm]",
        ),
    ] = None
    footprints_from: Annotated[
        str | None,
        _choice(
            "--footprints-from",
            "The source of the building outlines: overture or osm (OpenStreetMap).  "
            "[default: overture]",
        ),
    ] = None
    heights_from: Annotated[
        str | None,
        _choice(
            "--heights-from",
            "The source of missing building heights: google, estimate (from nearby "
            "buildings) or own (add none).  [default: google]",
        ),
    ] = None
    trees_from: Annotated[
        str | None,
        _choice(
            "--trees-from",
            "The source of the trees: meta (a map of canopy heights) or osm.  [default: meta]",
        ),
    ] = None
    gedtm_url: Annotated[
        str | None, _address("gedtm", "Another address for the GeoTIFF of GEDTM30.")
    ] = None
    overture_url: Annotated[
        str | None, _address("overture", "Another address for Overture's folder with catalog.json.")
    ] = None
    overture_data_url: Annotated[
        str | None,
        _address(
            "overture-data",
            "Another address for Overture's release folder, if it is not beside catalog.json.",
        ),
    ] = None
    google_url: Annotated[
        str | None, _address("google", "Another address for Google's building heights.")
    ] = None
    canopy_url: Annotated[
        str | None, _address("canopy", "Another address for the tiles of canopy heights.")
    ] = None
    geocoder_url: Annotated[
        str | None, _address("geocoder", "Another Nominatim service, which finds places by name.")
    ] = None

    def sources(self) -> "geoplan.Sources":
        return geoplan.Sources(**{k.removesuffix("_from"): v for k, v in asdict(self).items()})


def fetch(
    context: typer.Context,
    tables: TableOptions,
    origins: SourceOptions,
    sites: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITES", help='A sites file, or the name of a place, such as "Cuenca, Ecuador".'
        ),
    ] = None,
    box: Annotated[
        str | None,
        option(
            "--box",
            "W,S,E,N",
            "Download this box: its west, south, east and north edges, in degrees.",
        ),
    ] = None,
    place: Annotated[
        str | None, option("--place", "NAME", "Download the place with this name.")
    ] = None,
    pick: Annotated[
        int,
        option(
            "--pick", "N", "If several places have the name, take this one from the printed list."
        ),
    ] = 1,
    radius: Annotated[
        float,
        option(
            "--radius",
            "M",
            "Download this far from the sites or the place, in metres. Without it, a place "
            "gets its own size, from 500 to 2000 m.",
        ),
    ] = 500.0,
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the layers to.")
    ] = Path("scene"),
    with_dem: Annotated[
        bool,
        typer.Option(
            "--with-dem/--no-dem", help="Download the terrain (a DEM) too, or leave it out."
        ),
    ] = True,
    check: Annotated[
        bool, typer.Option("--check", help="Only test each source, and say which ones work.")
    ] = False,
    cache: Annotated[
        Path | None,
        option(
            "--cache",
            "DIR",
            "The folder that keeps downloads for later runs.  [default: your cache folder]",
        ),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again, even if the data is in the cache.")
    ] = False,
    overpass_url: Annotated[
        str | None,
        _address("overpass", "Another Overpass service, which gives OpenStreetMap data."),
    ] = None,
    dem_url: Annotated[
        str | None, _address("dem", "Another address for the tiles of the Copernicus DEM.")
    ] = None,
) -> None:
    """Download buildings, trees, streets and terrain.

    Give a sites file, the name of a place, or --box. It writes the layers from open data, and a
    geoplan.toml that other commands read with --config.

    Example: geoplan fetch "Cuenca, Ecuador" -o town
    """
    from geoplan.fetching import copernicus, overpass
    from geoplan.fetching.fetch import DEFAULT_RADIUS_M, is_place_name

    area = None
    if box:
        west, south, east, north = numbers(box, "--box", "WEST,SOUTH,EAST,NORTH")
        area = (west, south, east, north)
    services: dict[str, Any] = {"sources": origins.sources(), "dem": with_dem}
    services |= {"overpass_url": overpass_url or overpass.URL, "dem_url": dem_url or copernicus.URL}
    if check:
        _check(services, area)
        return
    table: Any = None if box or place else sites
    if table and not is_place_name(table):
        table = tables.sites(table)
    source = context.get_parameter_source("radius")
    with _progress() as show:
        done = geoplan.fetch(
            table,
            output,
            box=area,
            place=place,
            pick=pick,
            radius_m=DEFAULT_RADIUS_M if source and source.name == "DEFAULT" else radius,
            cache=cache,
            refresh=refresh,
            progress=show,
            **services,
        )
    say_notes(done)
    _say_scene(done.scene)
    say(f"Wrote to {output}: {', '.join(done['files'])}. Next:")
    has_sites = isinstance(table, geoplan.Table)
    say(f"  geoplan coverage {'SITES ' * (not has_sites)}--config {output / 'geoplan.toml'}")
    if not has_sites:
        say(f"  geoplan serve {output}")


def _size(size: int) -> str:
    return f"{size / 1e6:,.1f} MB" if size >= 100_000 else f"{size / 1e3:.0f} kB"


@contextmanager
def _progress() -> Iterator[Callable[["FetchProgress"], None]]:
    """A live line on a terminal, and a line with the size of each finished download."""
    from rich.console import Console
    from rich.status import Status
    from rich.text import Text

    terminal = Console(stderr=True)
    last = geoplan.FetchProgress()

    def show(now: "FetchProgress") -> None:
        nonlocal last
        if last.step not in ("", now.step) and last.step_bytes >= 1000:
            say(f"{last.step}: downloaded {_size(last.step_bytes)}.", error=True)
        last = now
        step = f"{now.steps_done + 1}/{now.steps} {now.step}" if now.step else "Finding the place"
        status.update(Text(f"{step}: {now.waiting or _size(now.step_bytes)}"))

    with Status("Starting", console=terminal) as status:
        yield show


def _say_scene(scene: Mapping[str, Any]) -> None:
    total = scene["buildings"]
    heights = scene["heights"]
    rows = [("Place", scene["place"])] if scene["place"] else []
    rows += [("Buildings", f"{total:,}, from {scene['footprints']}" if total else "none")]
    if total:
        shares = {
            "mapped (height or levels)": heights["stated"] + heights["levels"],
            "measured from satellite images": heights["raster"],
            "estimated": heights["estimated"],
            "default": heights["default"],
        }
        rows += [("Heights", ", ".join(f"{n / total:.0%} {name}" for name, n in shares.items()))]
    canopy = f"covers {scene['canopy_share']:.0%} of the area, from {scene['trees']}"
    rows += [
        ("Canopy", canopy if scene["trees"] else "none"),
        ("Ground", scene["ground"] or "flat"),
    ]
    say("The scene:")
    say_table([*rows, ("Downloaded", _size(scene["downloaded_bytes"]))], left=2)


def _check(services: dict[str, Any], area: tuple[float, float, float, float] | None) -> None:
    from geoplan.fetching.check import CUENCA, check_sources
    from geoplan.fetching.fetch import checked_box
    from geoplan.fetching.sources import make_plan

    with _progress() as show:
        results = check_sources(make_plan(**services), checked_box(area or CUENCA), show)
    rows = [
        (r["source"], "works" if r["works"] else "FAILS", f"{r['seconds']:.1f} s", r["found"])
        for r in results
    ]
    say_table(rows, left=4)
    failed = sum(not result["works"] for result in results)
    if failed:
        raise ServiceError(f"{failed} of {count(len(results), 'source')} failed.")
