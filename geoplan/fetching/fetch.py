"""A ready project folder for some sites, a place or a box."""

import json
import os
import re
import tempfile
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoplan._types import Box, FilePath, Floats
from geoplan.errors import InputError
from geoplan.fetching import copernicus, overpass
from geoplan.fetching.assembly import FILES, Assembly
from geoplan.fetching.geocoder import Place, search
from geoplan.fetching.http import Downloader, default_cache
from geoplan.fetching.progress import FetchProgress, Reporter
from geoplan.fetching.sources import SourceChoice, Sources, choose_sources
from geoplan.geometry.crs import GEOD, unwrap
from geoplan.notes import Notes, count, shorten
from geoplan.notes.coded import note
from geoplan.readers.scenes.credits import BESIDE, COPERNICUS, listed_beside
from geoplan.readers.sites.table import locate_sites
from geoplan.readers.tables.table import Table, TableSource, as_table
from geoplan.settings.checks import check_range
from geoplan.settings.tables import SITE_DEFAULTS
from geoplan.settings.terms import term
from geoplan.writing.atomic import require_replaceable, staged_folder

MOST_KM2 = 150
"""Public Overpass servers are not for bulk downloads."""
_MARGIN_M = 100.0
_TOWN_M = 2000.0


class _Unstated(float):
    """A default that can be told from the same number given by the caller."""


DEFAULT_RADIUS_M = _Unstated(500.0)


@dataclass(eq=False, repr=False)
class FetchResult(dict[str, list[str]]):
    """A dict of the "files" that a fetch wrote, its "assumptions" and its "warnings".

    Attributes
    ----------
    scene : dict
        The "box" and the "place"; the number of "buildings"; their "heights" counted by origin; the
        "canopy_share" of the area; the sources of the "footprints", "trees" and "ground"; and the
        "downloaded_bytes".
    """

    scene: dict[str, Any]


def fetch(
    sites: TableSource | None = None,
    folder: FilePath = "scene",
    *,
    box: Box | None = None,
    radius_m: float = DEFAULT_RADIUS_M,
    dem: bool = True,
    overpass_url: str = overpass.URL,
    dem_url: str = copernicus.URL,
    coarse_dem_url: str | None = None,
    cache: FilePath | None = None,
    refresh: bool = False,
    place: str | Place | None = None,
    pick: int = 1,
    sources: Sources | None = None,
    progress: Callable[[FetchProgress], object] | None = None,
) -> FetchResult:
    """Download the buildings, heights, trees, streets and ground of an area.

    Give `sites`, `place` or `box`. It writes the layers, geoplan.toml and ATTRIBUTION.md. If you
    change `overpass_url` or `dem_url`, other sources are used only where `sources` names them.

    Parameters
    ----------
    sites : path, DataFrame or Table, optional
        The sites to download around. Only their positions are needed. A name that is no file is
        taken as a `place`.
    folder : path, default "scene"
        The folder to write into.
    box : tuple of float, optional
        West, south, east and north, in degrees.
    radius_m : float, default 500.0
        How far from the sites to download, in metres, up to 6,000. For a place, the default is
        its own extent, from 500 to 2,000 m.
    dem : bool, default True
        Download the ground too.
    overpass_url : str, default "https://overpass-api.de/api/interpreter"
        The Overpass service.
    dem_url : str, default "https://copernicus-dem-30m.s3.amazonaws.com"
        The address of the 30 m terrain tiles.
    coarse_dem_url : str, optional
        The address of the 90 m tiles, which fill gaps. The default is the public one, or `dem_url`
        if you changed that.
    cache : path, optional
        The folder that keeps downloads. The default is in your cache folder.
    refresh : bool, default False
        Download again, and ignore the cache.
    place : str or Place, optional
        A name such as "Cuenca, Ecuador", or a result of `find_places`.
    pick : int, default 1
        Which of the places of that name to take, counted from 1.
    sources : Sources, optional
        Where each layer comes from. The default is the best open source of each.
    progress : callable, optional
        Called with a `FetchProgress` on the caller's thread, several times a second while it
        downloads or waits. To stop, raise `FetchCancelled` in it. The cache keeps what has arrived.

    Returns
    -------
    FetchResult
        A dict with the names of the "files" written, the "assumptions" and the "warnings". Its
        `scene` says what the scene holds.

    Raises
    ------
    InputError
        If the area is not valid, or is too large.
    ServiceError
        If no source can be read, or if one fails that has no stand-in.
    """
    plan = choose_sources(sources, dem, overpass_url, dem_url, coarse_dem_url)
    if place is None and is_place_name(sites):
        if not plan.may_guess_place:
            raise InputError(
                f"The sites file {sites} does not exist. Check the name and folder. If it is a "
                f"place to look up, give it as {term('place')}."
            )
        place = str(sites)
        sites = None
    if sum(given is not None for given in (sites, box, place)) != 1:
        raise InputError(
            f"Give either a sites file, or a place name, or {term('box')} with "
            "WEST,SOUTH,EAST,NORTH."
        )
    notes = Notes()
    target = Path(folder)
    reporter = Reporter(progress)
    table = None if sites is None else as_table(sites)
    downloader = Downloader(Path(cache) if cache else default_cache(), refresh, reporter)
    _protect(target, plan)
    with downloader.session, tempfile.TemporaryDirectory() as work:
        if place is not None:
            if isinstance(place, str):
                place = _look_up(place, pick, plan, downloader, notes)
            box = _around_place(place, radius_m, notes)
        area = checked_box(_around(table, radius_m, notes) if table else box or (0, 0, 0, 0))
        with staged_folder(target, for_user=["geoplan.toml"]) as scratch:
            scene = Assembly(area, plan, downloader, scratch, Path(work), notes)
            scene.run()
            (scratch / BESIDE).write_text(_attribution(scene, target), "utf-8")
            layers = {key: name for key, name in FILES.items() if name in scene.credits}
            if (target / "geoplan.toml").exists():
                _note_kept_settings(target, layers, notes)
            else:
                settings = _settings(table, target, radius_m, layers)
                (scratch / "geoplan.toml").write_text(settings, "utf-8")
            files = sorted(path.name for path in scratch.iterdir())
    account = scene.account | {"box": area, "downloaded_bytes": reporter.state.downloaded_bytes}
    account["place"] = place.name if isinstance(place, Place) else None
    result = FetchResult(account)
    result.update(files=files, **notes.as_dict())
    return result


def is_place_name(sites: TableSource | None) -> bool:
    """A mistyped file name has a suffix or a folder in it."""
    if not isinstance(sites, str | Path) or os.path.exists(sites):  # noqa: PTH110
        return False
    return not re.search(r"[/\\#]|\.[A-Za-z]\w{1,9}$", str(sites))


def _look_up(
    name: str, pick: int, plan: SourceChoice, downloader: Downloader, notes: Notes
) -> Place:
    places = search(name, plan.geocoder_url, downloader)
    if not places:
        raise InputError(
            f"There is no file and no known place named {shorten(name)!r}. Check the spelling, "
            f"add the country, or give {term('box')}."
        )
    if pick not in range(1, len(places) + 1):
        raise InputError(
            f"{shorten(name)!r} matches {count(len(places), 'place')}. "
            f"Give {term('pick')} a number from 1 to {len(places)}."
        )
    for number, other in enumerate(places, 1):
        if number != pick:
            notes.assume("place-not-taken", place=other.name, kind=other.kind, number=number)
    return places[pick - 1]


def _around_place(place: Place, radius_m: float, notes: Notes) -> Box:
    """A town's boundary can hold a whole district, so only its middle is taken."""
    lon = np.array([place.lon])
    lat = np.array([place.lat])
    box = _reach(lon, lat, radius_m)
    if radius_m is DEFAULT_RADIUS_M:
        most = np.array(_reach(lon, lat, _TOWN_M))
        low = np.clip(place.box[:2], most[:2], box[:2])
        high = np.clip(place.box[2:], box[2:], most[2:])
        box = (low[0], low[1], high[0], high[1])
    width_km = GEOD.inv(box[0], place.lat, box[2], place.lat)[2] / 1000
    height_km = GEOD.inv(place.lon, box[1], place.lon, box[3])[2] / 1000
    found = note(
        "place-found",
        place=place.name,
        kind=place.kind,
        lat=place.lat,
        lon=place.lon,
        width_km=width_km,
        height_km=height_km,
    )
    notes.assumptions.insert(0, found)
    return box


def _earlier_credits(target: Path) -> str:
    with suppress(OSError):
        return (target / BESIDE).read_text("utf-8", "replace")
    return ""


def _protect(target: Path, plan: SourceChoice) -> None:
    wanted = {"osm": True, "dem": plan.ground is not None, "trees": plan.trees == "meta"}
    wanted["buildings"] = plan.writes_buildings
    require_replaceable(target, [BESIDE, *(name for key, name in FILES.items() if wanted[key])])


def _attribution(scene: Assembly, target: Path) -> str:
    """Files of an earlier fetch that stay in the folder keep their credits."""
    kept = dict(listed_beside(target))
    if "`dem.tif` was produced" in _earlier_credits(target):  # as release 0.1 wrote it
        kept[FILES["dem"]] = [COPERNICUS]
    kept = {name: found for name, found in kept.items() if found and os.path.isfile(target / name)}  # noqa: PTH113
    text = "# Credits\n\nPut these on anything that you publish from this scene.\n"
    for name, found in (kept | scene.credits).items():
        text += f"\n## `{name}`\n\n" + "".join(f"- {credit.text}\n" for credit in found)
        if name == FILES["osm"] and scene.osm_day:
            text += f"\nDownloaded {scene.osm_day}.\n"
    return text


def _note_kept_settings(target: Path, layers: Mapping[str, str], notes: Notes) -> None:
    path = target / "geoplan.toml"
    notes.assume("settings-file-kept", file=path)
    try:
        stored = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError):
        return
    unused = {key: name for key, name in layers.items() if key not in stored}
    if unused:
        lines = " and ".join(_toml(unused).splitlines())
        notes.warn("settings-lack-new-files", file=path, lines=lines)
    for key, name in FILES.items():
        if key not in layers and stored.get(key) == name:
            notes.warn("settings-use-old-file", file=path, layer=name)


def _around(table: Table, radius_m: float, notes: Notes) -> Box:
    _, lon, lat = locate_sites(table, notes)
    return _reach(lon, lat, radius_m)


def _reach(lon: Floats, lat: Floats, radius_m: float) -> Box:
    check_range("radius", radius_m, high=6000)
    headings = np.tile([0.0, 90, 180, 270], len(lat))
    ends = GEOD.fwd(
        lon.repeat(4), lat.repeat(4), headings, np.full(len(headings), radius_m + _MARGIN_M)
    )
    lons = unwrap(ends[0], lon[0])
    return lons.min(), ends[1].min(), lons.max(), ends[1].max()


def checked_box(box: Box) -> Box:
    """With west from -180 to 180, and east greater, past 180 if need be."""
    west, south, east, north = map(float, box)
    if not (np.isfinite(box).all() and -85 <= south < north <= 85 and west != east):
        raise InputError(
            f"The box {box} is not WEST,SOUTH,EAST,NORTH in degrees, within 85° of the equator."
        )
    width = (east - west) % 360
    west = (west + 180) % 360 - 180
    km2 = width * np.cos(np.radians((south + north) / 2)) * (north - south) * 111.2**2
    if km2 > MOST_KM2 or max(width, north - south) > 1:
        raise InputError(
            f"The area is {km2:,.0f} km², and the limit is {MOST_KM2}. Check the order WEST,SOUTH,"
            f"EAST,NORTH. For a large area, download an OSM extract and give it to {term('osm')}."
        )
    return west, south, west + width, north


def _settings(table: Table | None, folder: Path, radius_m: float, layers: Mapping[str, str]) -> str:
    values: dict[str, object] = {"format_version": 1, **layers}
    if table and not isinstance(table.source, pd.DataFrame):
        values["sites"] = Path(os.path.relpath(table.source, folder)).as_posix()
        values |= {
            setting.toml_key: table.defaults[setting.key]
            for setting in SITE_DEFAULTS
            if setting.key in table.defaults
        }
        if table.crs:
            values |= {"crs": str(table.crs)}
        if table.columns:
            values |= {"column": [f"sites.{k}={v}" for k, v in table.columns.items()]}
    return _toml(values) + ("\n[coverage]\n" + _toml({"radius": radius_m}) if table else "")


def _toml(values: Mapping[str, object]) -> str:
    # JSON's strings, numbers and lists are TOML's too.
    return "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items()
    )
