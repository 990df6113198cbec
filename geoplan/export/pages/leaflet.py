"""Folium maps that are one file: Leaflet, styles and data are all inside."""

import base64
import html
import json
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import folium
import numpy as np
import shapely
from branca.element import Element
from numpy.typing import NDArray
from xstatic.pkg import leaflet

from geoplan._types import Box, Floats
from geoplan.errors import InputError
from geoplan.export.pages.scripts import asset, inlined
from geoplan.export.wording import site_line
from geoplan.geometry.area import Area, Buildings
from geoplan.geometry.crs import Frame
from geoplan.network.job import Deployment
from geoplan.notes import shorten
from geoplan.readers.scenes.credits import credit_of

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_OSM_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
# More outlines than this make the page too slow to pan.
_MOST_OUTLINES = 30_000
MOST_DOTS = 20_000


class _Verbatim(Element):
    """Branca runs its elements' text through Jinja, which would execute a site named {{ x }}."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Script(_Verbatim):
    """Runs after the layers that were added to the map before it."""

    def render(self, **kwargs: Any) -> str:
        figure: Any = self.get_root()
        figure.script.add_child(_Verbatim(self.text), name=self.get_name())
        return ""


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


@cache
def leaflet_source() -> tuple[str, str]:
    """Leaflet's script and style sheet, with nothing left for the browser to fetch."""
    folder = Path(leaflet.BASE_DIR)
    script = re.sub(r"//# sourceMappingURL=\S+", "", (folder / "leaflet.js").read_text("utf-8"))
    style = re.sub(
        r"url\((images/[\w.-]+)\)",
        lambda found: f"url({data_url((folder / found[1]).read_bytes())})",
        (folder / "leaflet.css").read_text("utf-8"),
    )
    return script, style


def script_json(value: object) -> str:
    """JSON that cannot end the script element that holds it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def tile_layer(tiles: str | None) -> dict[str, Any] | None:
    """`tiles` is "osm", "none" or None, or a URL with {z}, {x} and {y}."""
    if tiles is None or tiles.lower() == "none":
        return None
    if tiles.lower() == "osm" or re.match(r"https?://(\S+\.)?tile\.openstreetmap\.org/", tiles):
        # Its policy requires a Referer, which a page opened from a file cannot send.
        return {"url": OSM_TILES, "credit": _OSM_CREDIT, "needsWebPage": True}
    host = re.match(r"https?://([^/\s]+)/\S*$", tiles)
    if not host or not all(key in tiles for key in ("{z}", "{x}", "{y}")):
        raise InputError(
            f"{shorten(tiles)!r} is not a tile source. Use osm, none, or a URL with "
            "{z}, {x} and {y}."
        )
    return {"url": tiles, "credit": f"Tiles from {html.escape(host[1].rpartition('@')[2])}"}


def new_map(title: str, bounds: Box) -> folium.Map:
    west, south, east, north = bounds
    page = folium.Map(
        location=((south + north) / 2, (west + east) / 2),
        tiles=None,
        zoom_start=16,
        zoom_control="bottomright",
        font_size="13px",
        zoomSnap=0.25,
        maxZoom=22,
    )
    page.default_js = []
    page.default_css = []
    script, style = leaflet_source()
    head = (
        f'<title>{html.escape(title)}</title><link rel="icon" href="data:,">'
        f"<style>{style}\n{asset('map.css')}</style><script>{script}</script>"
    )
    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(head))
    return page


def add_style(page: folium.Map, name: str) -> None:
    figure: Any = page.get_root()
    figure.header.add_child(_Verbatim(f"<style>{asset(name)}</style>"))


def run_script(
    page: folium.Map, name: str, data: dict[str, Any], images: Sequence[Element] = ()
) -> None:
    """Call `show(map, data, images)` of an asset module, once the map and its images exist."""
    listed = ",".join(image.get_name() for image in images)
    arguments = f"{page.get_name()}, {script_json(data)}, [{listed}]"
    page.add_child(_Script(f";{inlined(name)}.show({arguments});"))


def render(page: folium.Map) -> str:
    return str(page.get_root().render())


def latlon_parts(frame: Frame, shapes: NDArray[Any]) -> list[Any]:
    """Each polygon or line of these shapes, as Leaflet takes them."""

    def to_latlon(xy: Floats) -> Floats:
        return np.column_stack(frame.to_lonlat(*xy.T)[::-1]).round(6)

    parts = shapely.transform(shapely.get_parts(shapes), to_latlon)
    parts = parts[(shapely.get_dimensions(parts) > 0) & ~shapely.is_empty(parts)]
    return [json.loads(text)["coordinates"] for text in shapely.to_geojson(parts)]


def credit_data(credits: Sequence[str]) -> list[tuple[str, str]]:
    """What `drawCredits` in map.js needs."""
    return [(credit_of(text).name, text) for text in credits]


def _height_sources(built: Buildings, within: Any) -> list[int]:
    """An index of `HEIGHT_SOURCES` for each polygon that is drawn; none for a raster's blocks."""
    if built.outlines is not None:
        return []
    near = shapely.intersects(within, built.footprints)
    parts, owner = shapely.get_parts(built.footprints[near], return_index=True)
    drawn = owner[(shapely.get_dimensions(parts) > 0) & ~shapely.is_empty(parts)]
    return [] if near.sum() > _MOST_OUTLINES else list(built.height_source[near][drawn].tolist())


def scene_data(area: Area, streets: NDArray[Any] | None, within: Any) -> dict[str, Any]:
    """What `drawScene` in map.js needs, for the features that touch `within`."""
    shapely.prepare(within)

    def lines(shapes: NDArray[Any], clip: bool = False) -> list[Any]:
        near = shapes[shapely.intersects(within, shapes)]
        if len(near) > _MOST_OUTLINES:
            return []
        return latlon_parts(area.frame, shapely.intersection(near, within) if clip else near)

    built = area.buildings
    plants = area.vegetation
    near = np.flatnonzero(shapely.intersects_xy(within, *plants.tree_xy.T))[:_MOST_OUTLINES]
    lon, lat = area.frame.to_lonlat(*plants.tree_xy[near].T)
    return {
        "credits": credit_data(area.credits),
        "heightSources": _height_sources(built, within),
        "buildings": lines(built.footprints if built.outlines is None else built.outlines),
        "woods": lines(plants.woods if plants.outlines is None else plants.outlines, clip=True),
        "trees": np.column_stack([lat, lon, plants.crown_radius_m[near]]).round(6).tolist(),
        "streets": [] if streets is None else lines(streets, clip=True),
    }


def site_data(deployment: Deployment, sites: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What `drawSites` in map.js needs: each site where its antenna really stands."""
    masts = np.array([(mast.x, mast.y) for mast in deployment.mounts])
    lon, lat = deployment.frame.to_lonlat(masts[:, 0], masts[:, 1])
    return [
        site | {"lat": lat[k], "lon": lon[k], "line": site_line(site)}
        for k, site in enumerate(sites)
    ]
