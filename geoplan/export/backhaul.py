"""Backhaul as tables, KML and a map."""

from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely

from geoplan._types import FilePath
from geoplan.export import features
from geoplan.export.coverage.kml import start_document
from geoplan.export.pages import leaflet as page
from geoplan.export.tables import check_suffix
from geoplan.export.wording import clearance, uptime
from geoplan.export.xml import add, add_all, to_bytes
from geoplan.geometry.crs import unwrap
from geoplan.network.backhaul.planning import Backhaul
from geoplan.notes import count, rate
from geoplan.writing.atomic import staged_file

LINKS = {
    "tree": ("In use", "#0b5cad"),
    "join": ("With a taller mast", "#d98500"),
    "spare": ("Usable, but not needed", "#79b8d9"),
    "unusable": ("Blocked or too weak", "#a39aa0"),
}
MASTS = {
    "fibre": ("Has fibre", "#f2c500"),
    "joined": ("Joined by radio", "#0b5cad"),
    "out": ("Left out", "#d1263b"),
}
"""Each kind's label and colour."""
_MOST_DRAWN = 2000


def write_backhaul(result: Backhaul, path: FilePath, *, tiles: str | None = "osm") -> Path:
    """Write backhaul in the format that the file's extension names.

    Parameters
    ----------
    result : Backhaul
        From `backhaul`.
    path : str or path-like
        A .csv or .geojson file holds the links. A .xlsx, .gpkg, .kml or .html holds the masts too.
    tiles : str or None, default "osm"
        The base map of the HTML: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    pathlib.Path
        The file.
    """
    suffix = check_suffix(path, features.SUFFIXES)
    if suffix == ".kml":
        data = _kml(result)
    elif suffix == ".html":
        data = page.render(backhaul_map(result, tiles=tiles)).encode()
    else:
        frames = {"Links": result.links, "Masts": result.masts}
        tables = {name: features.rounded(frame, frame) for name, frame in frames.items()}
        features.write_tables(tables, headline(result), result.summary, path)
        return Path(path)
    with staged_file(path) as scratch:
        scratch.write_bytes(data)
    return Path(path)


def backhaul_map(result: Backhaul, *, tiles: str | None = "osm") -> folium.Map:
    """Make a web map of backhaul, which shows inline in a notebook and saves as one file.

    Parameters
    ----------
    result : Backhaul
        From `backhaul`.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    folium.Map
        The masts, the tree, the other links, and the links that a taller mast would open.
    """
    data = backhaul_data(result)
    area = result.area
    places = np.array([mast["at"] for mast in data["masts"]])
    south, west = places.min(axis=0)
    north, east = places.max(axis=0)
    rim = 0.08 * max(north - south, east - west)
    within = shapely.multipoints(np.column_stack(area.frame.to_xy(places[:, 1], places[:, 0])))
    view = page.new_map(_title(result), (west, south, east, north))
    data |= {
        "title": _title(result),
        "summary": result.summary,
        "bounds": [[south - rim, west - rim], [north + rim, east + rim]],
        "tiles": page.tile_layer(tiles),
        "generated": area.generated,
        "scene": page.scene_data(area, None, within.envelope.buffer(200)),
    }
    page.run_script(view, "backhaul.js", data)
    return view


def headline(result: Backhaul) -> str:
    summary = result.summary
    usable = f"Usable links: {summary['usable_links']:,} of {summary['links']:,}."
    if not summary["fibre"]:
        return usable
    return (
        f"{summary['connected']:,} of {count(summary['masts'], 'mast')} can reach the fibre: "
        f"{summary['fibre']:,} directly and {summary['connected'] - summary['fibre']:,} by radio. "
        f"{usable}"
    )


def mast_line(mast: Any, summary: dict[str, Any]) -> str:
    if mast.fibre:
        return "Has fibre."
    if mast.connected:
        second = "It has no second route."
        if mast.second_route:
            second = f"A second route goes by {mast.second_route}."
        return (
            f"Links to {mast.parent_id}: {count(int(mast.hops), 'hop')} to the fibre at "
            f"{mast.fibre_id}, with a margin of {mast.weakest_margin_db:.1f} dB on the weakest "
            f"hop. Available for {uptime(mast.availability)} of the year. {second}"
        )
    if not summary["fibre"]:
        return "No site has fibre."
    if np.isnan(mast.mast_height_m):
        return (
            f"Left out. No height of up to {summary['max_height_m']:g} m links it to a mast that "
            "reaches the fibre."
        )
    others = f" That also joins {mast.also_joins}." if mast.also_joins else ""
    return (
        f"Left out. At {mast.mast_height_m:g} m above the {mast.height_ref} ({mast.raise_m:g} m "
        f"higher) it links to {mast.join_id}.{others}"
    )


def link_line(link: Any) -> str:
    """Of a usable link."""
    load = ""
    if pd.notna(link.load):
        load = f", and a load of {rate(link.load_mbps)} ({link.load:.0%})"
    return f"{rate(link.rate_mbps)}{load}. Available for {uptime(link.availability)} of the year."


def backhaul_data(result: Backhaul) -> dict[str, Any]:
    """What `drawBackhaul` in backhaul.js needs."""
    near = result.area.frame.centre_lon
    masts = result.masts
    return {
        "headline": headline(result),
        "links": [
            {
                "label": label,
                "colour": colour,
                "kind": kind,
                "count": total,
                "lines": [
                    {"line": features.latlon(link.geometry), "text": _link_lines(link)}
                    for link in some.itertuples()
                ],
            }
            for (kind, (label, colour)), (some, total) in zip(
                LINKS.items(), _drawn(result), strict=True
            )
        ],
        "mastKinds": [
            [label, colour, f"{np.sum(_mast_kinds(masts) == kind):,}", "gp-dot"]
            for kind, (label, colour) in MASTS.items()
        ],
        "masts": [
            {
                "id": mast.id,
                "at": [mast.lat, float(unwrap(mast.lon, near))],
                "colour": MASTS[kind][1],
                "text": _mast_lines(mast, result.summary),
            }
            for mast, kind in zip(masts.itertuples(), _mast_kinds(masts), strict=True)
        ],
    }


def _mast_kinds(masts: pd.DataFrame) -> Any:
    return np.select([masts.fibre, masts.connected], ["fibre", "joined"], "out")


def _drawn(result: Backhaul) -> list[tuple[pd.DataFrame, int]]:
    """For each of `LINKS`: the shortest of that kind, and how many there are in all."""
    links = result.links
    kinds = np.select([links.in_tree, links.raise_id.notna(), links.usable], [0, 1, 2], 3)
    most = (len(links), len(links), _MOST_DRAWN, _MOST_DRAWN)
    return [
        (links[kinds == k].nsmallest(n, "distance_m"), int(np.sum(kinds == k)))
        for k, n in enumerate(most)
    ]


def _link_lines(link: Any) -> list[str]:
    lines = [
        f"{link.from_id} to {link.to_id}",
        f"{link.path_class} over {link.distance_m:,.0f} m. {clearance(link.fresnel_clearance)}.",
        f"{link.rx_dbm:.1f} dBm, margin {link.margin_db:+.1f} dB.",
    ]
    if link.usable:
        lines.append(link_line(link))
    if pd.notna(link.raise_id):
        lines.append(f"It is usable with {link.raise_id} raised to {link.mast_height_m:g} m.")
    return lines


def _mast_lines(mast: Any, summary: dict[str, Any]) -> list[str]:
    carries = "" if mast.site_ids == mast.id else f" It carries {mast.site_ids}."
    return [f"{mast.height_m:g} m above the {mast.height_ref}.{carries}", mast_line(mast, summary)]


def _kml(result: Backhaul) -> bytes:
    summary = result.summary
    masts = result.masts
    notes = (*summary["warnings"], *summary["assumptions"], *summary.get("credits", ()))
    root, document = start_document(_title(result), headline(result), *notes)
    for kind, (_, colour) in (LINKS | MASTS).items():
        features.add_style(document, kind, colour, 4 if kind in ("tree", "join") else 1.5)
    tops = {
        mast.id: f"{mast.lon:.7f},{mast.lat:.7f},{mast.above_ground_m:.2f}"
        for mast in masts.itertuples()
    }

    def cells(frame: pd.DataFrame) -> Any:
        return features.rounded(frame, frame).drop(columns="geometry").to_dict("records")

    folder = add_all(add(document, "Folder"), name="Masts")
    for mast, kind, own in zip(masts.itertuples(), _mast_kinds(masts), cells(masts), strict=True):
        mark = features.add_placemark(folder, mast.id, _mast_lines(mast, summary), kind, own)
        point = add_all(add(mark, "Point"), extrude=1, altitudeMode="relativeToGround")
        add(point, "coordinates", tops[mast.id])
    for (kind, (label, _)), (some, total) in zip(LINKS.items(), _drawn(result), strict=True):
        share = f"{total:,}" if len(some) == total else f"the shortest {len(some):,} of {total:,}"
        folder = add_all(add(document, "Folder"), name=f"{label} ({share})")
        add(folder, "visibility", int(kind in ("tree", "join")))
        for link, own in zip(some.itertuples(), cells(some), strict=True):
            name, *lines = _link_lines(link)
            mark = features.add_placemark(folder, name, lines, kind, own)
            line = add_all(add(mark, "LineString"), altitudeMode="relativeToGround")
            add(line, "coordinates", f"{tops[link.from_id]} {tops[link.to_id]}")
    return to_bytes(root)


def _title(result: Backhaul) -> str:
    return f"Backhaul of {count(len(result.masts), 'mast')}"
