"""The map of a route."""

from typing import Any

import folium
import numpy as np
import shapely

from geoplan.export.pages import leaflet as page
from geoplan.export.palette import CLASS_COLOURS
from geoplan.export.routes.field_page import field_data
from geoplan.export.wording import duration, route_title, stop_line, walk_name
from geoplan.geometry.crs import unwrap
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.routes.route import Route


def route_map(route: Route, *, tiles: str | None = "osm") -> folium.Map:
    """Make a web map of a route, which shows inline in a notebook and saves as one file.

    Parameters
    ----------
    route : Route
        From `route`.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    folium.Map
        Numbered stops, coloured by expected class, and the walks between them.
    """
    return _map(route, tiles, {})


def route_page(route: Route, tiles: str | None) -> str:
    """The map with a panel that takes the readings, as one HTML file for a phone."""
    view = _map(route, tiles, {"field": field_data(route)})
    page.add_style(view, "field.css")
    return page.render(view)


def _map(route: Route, tiles: str | None, more: dict[str, Any]) -> folium.Map:
    area = route.deployment.area
    summary = route.summary
    data = route_data(route) | more
    sites = page.site_data(route.deployment, summary["sites"])
    positions = np.array(
        [(s["lat"], s["lon"]) for s in sites] + [p for walk in data["walks"] for p in walk["line"]]
    )
    south, west = positions.min(axis=0)
    north, east = positions.max(axis=0)
    within = shapely.multipoints(
        np.column_stack(area.frame.to_xy(positions[:, 1], positions[:, 0]))
    ).envelope.buffer(80)
    streets = (
        None if route.deployment.streets is None else route.deployment.streets.geometry.to_numpy()
    )
    view = page.new_map(route_title(summary), (west, south, east, north))
    data |= {
        "title": route_title(summary),
        "summary": summary,
        "bounds": [[south, west], [north, east]],
        "tiles": page.tile_layer(tiles),
        "generated": area.generated,
        "scene": page.scene_data(area, streets, within),
        "sites": sites,
    }
    page.run_script(view, "route.js", data)
    return view


def route_data(route: Route) -> dict[str, Any]:
    """What `drawRoute` in map.js needs."""
    centre_lon = route.deployment.frame.centre_lon
    summary = route.summary
    colours = {CLASS_NAMES[code]: colour for code, colour in CLASS_COLOURS.items()}

    def latlon(shape: Any) -> list[Any]:
        lon, lat = shapely.get_coordinates(shape).T
        return list(np.column_stack([lat, unwrap(lon, centre_lon)]).round(7).tolist())

    return {
        "headline": f"{summary['length_m'] / 1000:.1f} km, {duration(summary['minutes'])}",
        "classes": [
            [name, colours[name], f"{n:,}"] for name, n in summary["stops_by_class"].items()
        ],
        "stops": [
            {
                "n": s.stop,
                "at": latlon(s.geometry)[0],
                "colour": colours[s.expected_class],
                "flagged": bool(s.flag),
                "text": stop_line(s),
            }
            for s in route.stops.drop_duplicates("stop").itertuples()
        ],
        "walks": [
            {"name": walk_name(walk, len(route.walks)), "line": latlon(walk.geometry)}
            for walk in route.walks.itertuples()
        ],
    }
