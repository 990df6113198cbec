from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoplan
from geoplan.cli.console import say, say_notes, say_table
from geoplan.cli.options import OptionGroup, TableOptions, declared, numbers, option
from geoplan.errors import ServiceError
from geoplan.notes import count
from geoplan.settings.downloads import SOURCES

if TYPE_CHECKING:
    from geoplan import FetchProgress


class SourceOptions(OptionGroup):
    HEADING = "Data sources"
    SETTINGS = SOURCES


def fetch(
    *,
    context: typer.Context,
    tables: TableOptions,
    origins: SourceOptions,
    sites: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITES", help='A sites file, or the name of a place, such as "Cuenca, Ecuador".'
        ),
    ] = None,
    box: Annotated[str | None, declared("box")],
    place: Annotated[str | None, declared("place")],
    pick: Annotated[int, declared("pick")],
    radius: Annotated[
        float,
        declared(
            "radius",
            default=500.0,
            help="Download this far from the sites or the place, in metres. Without it, a place "
            "gets its own size, from 500 to 2000 m.",
        ),
    ],
    output: Annotated[
        Path, option("--output -o", "DIR", "The folder to write the layers to.")
    ] = Path("scene"),
    with_dem: Annotated[bool, declared("with_dem")],
    check: Annotated[
        bool, typer.Option("--check", help="Only test each source, and say which ones work.")
    ] = False,
    cache: Annotated[Path | None, declared("cache")],
    refresh: Annotated[bool, declared("refresh")],
    overpass_url: Annotated[str | None, declared("overpass_url")],
    dem_url: Annotated[str | None, declared("dem_url")],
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
    services: dict[str, Any] = {
        "sources": geoplan.Sources(**origins.arguments("Sources")),
        "dem": with_dem,
    }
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
    say(f"  geoplan coverage {'' if has_sites else 'SITES '}--config {output / 'geoplan.toml'}")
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
    from geoplan.fetching.sources import choose_sources

    with _progress() as show:
        results = check_sources(choose_sources(**services), checked_box(area or CUENCA), show)
    rows = [
        (r["source"], "works" if r["works"] else "FAILS", f"{r['seconds']:.1f} s", r["found"])
        for r in results
    ]
    say_table(rows, left=4)
    failed = sum(not result["works"] for result in results)
    if failed:
        raise ServiceError(f"{failed} of {count(len(results), 'source')} failed.")
