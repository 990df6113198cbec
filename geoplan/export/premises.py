"""Premises as a table, KML and a map."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.export import features
from geoplan.export.capacity import causes_line
from geoplan.export.coverage.kml import start_document
from geoplan.export.pages import leaflet as page
from geoplan.export.palette import BELOW_COLOUR, ramp
from geoplan.export.tables import check_suffix
from geoplan.export.wording import clearance, percent, promise, site_line, sites_phrase
from geoplan.export.xml import add, add_all, balloon, to_bytes
from geoplan.geometry.crs import unwrap
from geoplan.network.causes import Cause, why_not
from geoplan.network.coverage.layers import CAUSE_COLOURS
from geoplan.notes import count, shorten
from geoplan.notes.phrases import rate
from geoplan.writing.atomic import staged_file

SERVICES = {
    "indoors": ("Served indoors", "#00573f"),
    "roof": ("Served on the roof only", "#3fb8a0"),
    "mast": ("Needs a mast", "#f0a81e"),
    "none": ("Not served", "#a63d76"),
}
"""The label and the colour of each value of `service`."""
# A column, its legend's title, and the edges of its bands.
_BANDED = (
    ("margin_db", "Margin on the roof (dB)", (0, 5, 10, 20, 30)),
    ("downlink_mbps", "Downlink on the roof (Mbit/s)", (0.1, 5, 10, 25, 50, 100)),
    ("mast_height_m", "Mast needed (m above the roof)", (4, 6, 10, 15)),
)
_NAMING = ("name", "nombre", "address", "direccion", "dirección", "id", "osm_id", "osm_way_id")


def write_premises(result: gpd.GeoDataFrame, path: FilePath, *, tiles: str | None = "osm") -> Path:
    """Write premises in the format that the file's extension names.

    Parameters
    ----------
    result : GeoDataFrame
        From `premises`: all of its rows, or some.
    path : str or path-like
        It ends in .csv, .xlsx, .gpkg, .geojson, .kml or .html.
    tiles : str or None, default "osm"
        The base map of the HTML: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    pathlib.Path
        The file.
    """
    suffix = check_suffix(path, features.SUFFIXES)
    _require_premises(result)
    if suffix in (".kml", ".html"):
        is_kml = suffix == ".kml"
        data = _kml(result) if is_kml else page.render(premises_map(result, tiles=tiles)).encode()
        with staged_file(path) as scratch:
            scratch.write_bytes(data)
    else:
        features.write_tables({"Premises": _rounded(result)}, headline(result), result.attrs, path)
    return Path(path)


def premises_map(result: gpd.GeoDataFrame, *, tiles: str | None = "osm") -> folium.Map:
    """Make a web map of premises, which shows inline in a notebook and saves as one file.

    Parameters
    ----------
    result : GeoDataFrame
        From `premises`: all of its rows, or some.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    folium.Map
        Each building or address, coloured by its service, margin, rate or mast.
    """
    _require_premises(result)
    about = result.attrs
    near = about["sites"][0]["lon"]
    sites = [
        site | {"line": site_line(site), "lon": float(unwrap(site["lon"], near))}
        for site in about["sites"]
    ]
    shapes = [*_shapes(result), *(shapely.Point(site["lon"], site["lat"]) for site in sites)]
    west, south, east, north = shapely.total_bounds(shapes)
    view = page.new_map(_title(result), (west, south, east, north))
    data = premises_data(result) | {
        "title": _title(result),
        "bounds": [[south, west], [north, east]],
        "tiles": page.tile_layer(tiles),
        "generated": about["generated_scene"],
        "sites": sites,
        "credits": page.credit_data(about.get("credits", ())),
        "warnings": about["warnings"],
        "assumptions": about["assumptions"],
    }
    page.run_script(view, "premises.js", data)
    return view


def headline(result: gpd.GeoDataFrame, *, with_capacity: bool = True) -> str:
    served = int(result.served.sum())
    masts = int(result.mast_height_m.notna().sum())
    verb = "are in reach" if "carried" in result else "can be served"
    text = (
        f"{served:,} of {_counted(result)} ({percent(served / len(result))}) {verb} from "
        f"the roof, where the antenna {promise(result.attrs)}."
    )
    if with_capacity and "carried" in result:
        text += f" Of those, {int(result.carried.sum()):,} can be carried in the busy hour."
    blocked = int((result.served & (result.path_class != "LOS")).sum())
    if blocked:
        text += f" Those with no line of sight ({blocked:,}) need a check on site."
    if served < len(result) and result.attrs["max_mast_m"]:
        text += f" A mast of up to {result.attrs['max_mast_m']:g} m would serve {masts:,} more."
    if result.indoor_served.notna().any():
        text += f" Served indoors: {int(result.indoor_served.sum()):,}."
    if result.cause.notna().any():
        text += " " + causes_line({k: f"{n:,}" for k, n in result.cause.value_counts().items()})
    return text


def premises_data(result: gpd.GeoDataFrame) -> dict[str, Any]:
    """What `drawPremises` in premises.js needs. A view has an entry of its legend for each row."""
    kinds = pd.Index(list(SERVICES)).get_indexer(result.service)
    views = [_view("Service", "Service", list(SERVICES.values()), kinds)]
    if result.cause.notna().any():
        views.append(_by_cause(result))
    for name, heading, edges in _BANDED:
        if name in result and result[name].notna().any():
            views.append(_banded(result, name, heading, edges))
    near = result.attrs["sites"][0]["lon"]

    def spot(lat: float, lon: float) -> list[float] | None:
        place = [lat, float(unwrap(np.array(lon), near))]
        return None if np.isnan(lat) else [round(degrees, 7) for degrees in place]

    rows = zip(_shapes(result), _names(result), _records(result), strict=True)
    return {
        "share": percent(result.served.mean()),
        "headline": headline(result),
        "views": views,
        "premises": [
            {
                "shape": features.latlon(shape),
                "name": name,
                "lines": _lines(row, result.attrs["max_mast_m"]),
                "spot": spot(row["spot_lat"], row["spot_lon"]),
                "mast": spot(row["mast_lat"], row["mast_lon"]),
            }
            for shape, name, row in rows
        ],
    }


def _view(label: str, heading: str, entries: list[tuple[str, str]], index: Any) -> dict[str, Any]:
    counts = np.bincount(index, minlength=len(entries))
    listed = [(*entry, f"{n:,}") for entry, n in zip(entries, counts, strict=True)]
    return {"label": label, "title": heading, "entries": listed, "index": index.tolist()}


def _by_cause(result: gpd.GeoDataFrame) -> dict[str, Any]:
    keys = result.cause.fillna(Cause.SERVED.key)
    found = [cause for cause in Cause if (keys == cause.key).any()]
    entries = [(str(cause.label), CAUSE_COLOURS[cause]) for cause in found]
    index = pd.Index([cause.key for cause in found]).get_indexer(keys)
    return _view("Cause", "Why not served", entries, index)


def _banded(
    result: gpd.GeoDataFrame, name: str, heading: str, edges: tuple[float, ...]
) -> dict[str, Any]:
    values = result[name].to_numpy(float)
    labels = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    labels = [f"below {edges[0]:g}", *labels, f"{edges[-1]:g} or more"]
    index = np.searchsorted(edges, np.nan_to_num(values, nan=-np.inf), side="right")
    colours = [BELOW_COLOUR, *ramp(len(edges))]
    if name == "mast_height_m":
        index = np.where(result.served, 0, np.where(np.isnan(values), len(labels), index) + 1)
        colours = [BELOW_COLOUR, *ramp(len(labels) + 1)[:0:-1], SERVICES["none"][1]]
        labels = ["None is needed", *labels, "None is enough"]
    view = _view(heading.split()[0], heading, list(zip(labels, colours, strict=True)), index)
    return view | {"ordered": name != "mast_height_m"}


def _lines(row: dict[str, Any], max_mast_m: float) -> list[str]:
    level = f"{row['rx_dbm']:.1f} dBm"
    if pd.notna(row.get("rsrp_dbm")):
        level += f" (RSRP {row['rsrp_dbm']:.0f} dBm)"
    margin = "" if np.isnan(row["margin_db"]) else f", margin {row['margin_db']:+.1f} dB"
    verdict = "Served" if row["served"] else "Not served"
    if row["served"] and not row.get("carried", True):
        verdict = "In reach, but not carried,"
    lines = [
        f"{verdict} at {row['rx_height_m']:g} m above the "
        f"{row['rx_height_ref']}: {level} from {row['site_id']}{margin}.",
        f"{row['path_class']} over {row['distance_m']:,.0f} m. "
        f"{clearance(row['fresnel_clearance'])}.{'' if row['in_range'] else ' Extrapolated.'}",
    ]
    if pd.notna(row.get("downlink_mbps")):
        up = "" if np.isnan(row["uplink_mbps"]) else f" and {rate(row['uplink_mbps'])} up"
        lines.append(f"{rate(row['downlink_mbps'])} down{up}, at {row['sinr_db']:.0f} dB SINR.")
    if pd.notna(row["cause"]):
        interferer_id = row["interferer_id"] if pd.notna(row["interferer_id"]) else None
        lines.append(why_not(Cause[row["cause"].upper()], interferer_id, row["shortfall_db"]))
    if pd.notna(row["mast_height_m"]):
        lines.append(f"A mast of {row['mast_height_m']:g} m would reach {row['mast_site_id']}.")
    elif not row["served"] and max_mast_m:
        lines.append(f"No mast of up to {max_mast_m:g} m is enough.")
    if pd.notna(row["indoor_served"]):
        verdict = "served" if row["indoor_served"] else "not served"
        lines.append(f"Indoors: {verdict}, {row['indoor_rx_dbm']:.1f} dBm.")
    return lines


def _kml(result: gpd.GeoDataFrame) -> bytes:
    about = result.attrs
    notes = (*about["warnings"], *about["assumptions"], *about.get("credits", ()))
    root, document = start_document(_title(result), headline(result), *notes)
    for kind, (_, colour) in SERVICES.items():
        features.add_style(document, kind, colour)
    folders = {
        kind: add_all(add(document, "Folder"), name=f"{label} ({(result.service == kind).sum():,})")
        for kind, (label, _) in SERVICES.items()
    }
    rows = zip(_names(result), _records(result), _records(_rounded(result)), strict=True)
    for shape, (name, row, cells) in zip(result.geometry.to_crs(4326), rows, strict=True):
        lines = _lines(row, about["max_mast_m"])
        kind = row["service"]
        features.add_shape(features.add_placemark(folders[kind], name, lines, kind, cells), shape)
    folder = add_all(add(document, "Folder"), name="Sites")
    for site in about["sites"]:
        mark = add(folder, "Placemark")
        add_all(mark, name=site["id"], description=balloon(site_line(site)))
        features.add_shape(mark, shapely.Point(site["lon"], site["lat"]))
    return to_bytes(root)


def _require_premises(result: gpd.GeoDataFrame) -> None:
    if "max_mast_m" not in result.attrs:
        raise InputError(
            "The table lacks the attrs that premises gave it. Copy them back after a merge."
        )
    if result.empty:
        raise InputError("The table of premises has no rows. Keep at least one.")


def _rounded(result: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The user's own columns come before `served`, and stay as they are."""
    return features.rounded(result, result.columns[result.columns.get_loc("served") :])


def _records(result: gpd.GeoDataFrame) -> list[dict[Any, Any]]:
    return list(pd.DataFrame(result.drop(columns="geometry")).to_dict("records"))


def _shapes(result: gpd.GeoDataFrame) -> Any:
    """In one piece across the antimeridian."""
    near = result.attrs["sites"][0]["lon"]
    shapes = result.geometry.to_crs(4326).to_numpy()
    return shapely.transform(shapes, lambda xy: np.c_[unwrap(xy[:, 0], near), xy[:, 1]])


def _names(result: gpd.GeoDataFrame) -> list[str]:
    names = [f"Row {n}" for n in range(1, len(result) + 1)]
    headers = {str(header).lower(): header for header in result}
    for column in (result[headers[name]] for name in reversed(_NAMING) if name in headers):
        given = zip(column, column.notna(), names, strict=True)
        names = [(shorten(value) if known else "") or name for value, known, name in given]
    return names


def _counted(result: gpd.GeoDataFrame) -> str:
    if (result.geom_type == "Point").all():
        return count(len(result), "address", "addresses")
    return count(len(result), "building")


def _title(result: gpd.GeoDataFrame) -> str:
    return f"Premises served by {sites_phrase(result.attrs)}"
