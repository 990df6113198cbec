"""Places by name, from Nominatim, within its usage policy.

The policy asks for at most one request a second, a user agent that names the program, cached
results, and no search while the user is still typing.
"""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from geoplan._types import Box, FilePath
from geoplan.errors import InputError, ServiceError
from geoplan.fetching.http import Downloader, age_s, default_cache
from geoplan.fetching.sources import Sources, choose_sources
from geoplan.fetching.transfer import Busy, host_of
from geoplan.notes import shorten
from geoplan.settings.terms import term

_CANDIDATES = 8
_LONGEST_NAME = 200
_APART_S = 1.1
_KEEP_S = 30 * 86_400
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Place:
    """A place that the geocoder knows. Show it with the credit "© OpenStreetMap contributors".

    Attributes
    ----------
    name : str
        Its full name, with the region and country.
    kind : str
        Such as "city", "village" or "road".
    lat, lon : float
        Its centre, in degrees.
    box : tuple of float
        West, south, east and north, in degrees. A town's box can be far larger than the town.
    """

    name: str
    kind: str
    lat: float
    lon: float
    box: Box


def find_places(
    name: str, *, sources: Sources | None = None, cache: FilePath | None = None
) -> list[Place]:
    """Search for a place by name.

    Call it when the user has finished typing: the public service forbids a search on each key.

    Parameters
    ----------
    name : str
        Such as "Cuenca, Ecuador".
    sources : Sources, optional
        Its `geocoder_url` is the service to ask.
    cache : path, optional
        The folder that keeps the answers. The default is in your cache folder.

    Returns
    -------
    list of Place
        Up to eight, the most likely first. It is empty if nothing matches.

    Raises
    ------
    ServiceError
        If the service does not answer.
    """
    downloader = Downloader(Path(cache).expanduser() if cache else default_cache())
    with downloader.session:
        return search(name, choose_sources(sources).geocoder_url, downloader)


def search(name: str, root: str, downloader: Downloader) -> list[Place]:
    text = " ".join(name.split())
    if not 0 < len(text) <= _LONGEST_NAME:
        raise InputError(f"The place is {shorten(text)!r}. Give a name such as 'Cuenca, Ecuador'.")
    query = urlencode({"q": text, "format": "jsonv2", "limit": _CANDIDATES}, errors="replace")
    url = f"{root.rstrip('/').removesuffix('/search')}/search?{query}"
    # The time of a file in the cache spaces out the requests of other processes too.
    kept = downloader.place_of(url)
    last = downloader.place_of(root).with_suffix(".asked")
    if not downloader.refresh and kept.exists() and age_s(kept) < _KEEP_S:
        return _places(kept)
    with _ONE_AT_A_TIME:
        wait_s = min(_APART_S - age_s(last), _APART_S) if last.exists() else 0
        if wait_s > 0:
            downloader.wait(wait_s, "The geocoder allows one search a second.")
        try:
            path = downloader.get(url, "geocoder_url", _places, pause_s=2.0, keep_s=_KEEP_S)
        finally:
            with suppress(OSError):
                last.parent.mkdir(parents=True, exist_ok=True)
                last.touch()
    if path is None:
        raise ServiceError(f"There is no geocoder at {host_of(url)}. Check {term('geocoder_url')}.")
    return _places(path)


def _places(path: Path) -> list[Place]:
    places = []
    try:
        for found in [*json.loads(path.read_bytes())]:
            south, north, west, east = map(float, found["boundingbox"])
            kind = str(found.get("addresstype") or found.get("type") or "place")
            lat = float(found["lat"])
            lon = float(found["lon"])
            places.append(
                Place(str(found["display_name"]), kind, lat, lon, (west, south, east, north))
            )
    except (ValueError, LookupError, TypeError):
        raise Busy("the reply is not a list of places") from None
    return places
