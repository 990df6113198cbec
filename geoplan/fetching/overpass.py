"""Buildings, trees and streets from the Overpass API, in one request."""

import re
from pathlib import Path
from urllib.parse import urlencode
from xml.etree import ElementTree as ET

from geoplan._types import Box
from geoplan.errors import ServiceError
from geoplan.fetching.grids import spans
from geoplan.fetching.http import Downloader
from geoplan.fetching.transfer import Busy
from geoplan.notes import Notes, shorten
from geoplan.settings.terms import term

URL = "https://overpass-api.de/api/interpreter"
_TIMEOUT_S = 180
# A slot has a cool-down, so retrying at once would only be refused again.
PAUSE_S = 30.0
_FILTERS = (
    'way["building"]',
    'relation["building"]["type"="multipolygon"]',
    'way["building:part"]',
    'relation["building:part"]["type"="multipolygon"]',
    'nwr["natural"~"^(tree|tree_row|tree_group|wood)$"]',
    'wr["landuse"~"^(forest|orchard)$"]',
    'way["highway"]',
)
_WOODS = ('["natural"~"^(tree_group|wood)$"]', '["landuse"~"^(forest|orchard)$"]')


class _NoAreas(ServiceError):
    """The server has not built the areas that `is_in` needs."""


def query(box: Box, enclosing: bool = True) -> str:
    """A box finds only outlines that enter it, so a wood all round it is found from its centre."""
    wanted = [
        f"{f}({s:.5f},{w:.5f},{n:.5f},{e:.5f});" for w, s, e, n in spans(box) for f in _FILTERS
    ]
    start = f"[out:xml][timeout:{_TIMEOUT_S}];"
    if enclosing:
        lon = ((box[0] + box[2]) / 2 + 180) % 360 - 180
        lat = (box[1] + box[3]) / 2
        start += f"is_in({lat:.5f},{lon:.5f})->.a;"
        wanted += [f"{kind}(pivot.a){wood};" for kind in ("way", "relation") for wood in _WOODS]
    return f"{start}({''.join(wanted)});(._;>;);out body;"


def download_osm(box: Box, url: str, downloader: Downloader, notes: Notes) -> Path:
    def ask(enclosing: bool) -> Path | None:
        body = urlencode({"data": query(box, enclosing)}).encode()
        return downloader.get(
            url, "overpass_url", _check, body=body, pause_s=PAUSE_S, timeout_s=_TIMEOUT_S + 30
        )

    try:
        path = ask(True)
    except _NoAreas:
        path = ask(False)
        notes.warn("overpass-without-areas")
    if path is None:
        raise ServiceError(
            f"There is no Overpass service at {shorten(url)}. Check {term('overpass_url')}."
        )
    return path


def _check(path: Path) -> None:
    """A query that runs out of time or memory still gets status 200, with a remark at the end."""
    try:
        events = ET.iterparse(path, ("start", "end"))
        _, root = next(events)
        if root.tag != "osm":
            raise Busy("the reply is a web page, not OSM data")
        for event, element in events:
            if event == "end" and element.tag == "remark" and "error" in (element.text or ""):
                no_areas = re.search(r"area\w*\.(bin|idx)|osm3s\S*areas", element.text or "")
                raise (_NoAreas if no_areas else ServiceError)(
                    f"Overpass gave up: {shorten(element.text, 160).rstrip('.')}. "
                    "Try later, or ask for a smaller area."
                )
            root.clear()
    except ET.ParseError:
        raise Busy("the reply is not whole OSM XML") from None
