"""KML 2.2: a KMZ of overlays, and plain KML of coverage bands."""

import io
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import numpy as np
import shapely
from PIL import Image, ImageDraw, ImageFont

from geoplan.export.coverage.bands import PowerBand
from geoplan.export.coverage.legends import Legend, legends, row_of
from geoplan.export.coverage.overlay import Canvas, png
from geoplan.export.wording import headline, site_line, title
from geoplan.export.xml import add, add_all, balloon, to_bytes
from geoplan.geometry.crs import unwrap
from geoplan.network.coverage.mapping import Coverage
from geoplan.readers.scenes.credits import credit_of

_OPACITY = "bf"


def kml_colour(colour: str, opacity: str = "ff") -> str:
    """KML orders the channels alpha, blue, green, red."""
    return opacity + colour[5:7] + colour[3:5] + colour[1:3]


def start_document(name: str, *description: str) -> tuple[ET.Element, ET.Element]:
    root = ET.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add_all(add(root, "Document"), name=name, open=1)
    add(document, "Snippet", maxLines="0")
    add(document, "description", balloon(*description))
    return root, document


def write_kmz(result: Coverage, path: Path) -> None:
    root, document = _start(result)
    canvas = Canvas.around(result, web_mercator=False)
    images: dict[str, bytes] = {}
    choice = add_all(add(document, "Folder"), name="Layers", open=1)
    add(add(add(choice, "Style"), "ListStyle"), "listItemType", "radioFolder")
    for k, key in enumerate(legends(result)):
        file = f"{key.layer.name}.png"
        folder = add_all(add(choice, "Folder"), name=key.title, visibility=int(k == 0))
        images[file] = png(canvas.warp(key.index(result)), key.colours)
        _ground_overlay(folder, key.title, file, canvas, shown=k == 0, order=0)
        images[f"legend_{file}"] = _legend(key, result)
        legend = add_all(add(folder, "ScreenOverlay"), name="Legend", visibility=int(k == 0))
        add(add(legend, "Icon"), "href", f"legend_{file}")
        add(legend, "overlayXY", x="0", y="1", xunits="fraction", yunits="fraction")
        add(legend, "screenXY", x="12", y="12", xunits="pixels", yunits="insetPixels")
        add(legend, "size", x="-1", y="-1", xunits="fraction", yunits="fraction")
    if result.summary["out_of_range_share"]:
        outside = canvas.warp((result.path_class > 0) & ~result.in_range)
        rows, cols = np.ogrid[: outside.shape[0], : outside.shape[1]]
        pitch = max(8, max(outside.shape) // 120)
        images["extrapolated.png"] = png(outside * ((rows + cols) % pitch < pitch / 6), ["#ffffff"])
        _ground_overlay(document, "Outside the model's range", "extrapolated.png", canvas, True, 1)
    _sites(document, result)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", to_bytes(root))  # readers take the first entry
        for name, data in images.items():
            archive.writestr(name, data)


def write_bands_kml(result: Coverage, bands: list[PowerBand], path: Path) -> None:
    root, document = _start(result)
    folder = add_all(add(document, "Folder"), name=row_of(result, "rx_dbm").title)
    for band in bands:
        mark = add_all(
            add(folder, "Placemark"), name=band.label, description=f"{band.area_km2:g} km²"
        )
        style = add(mark, "Style")
        add_all(add(style, "PolyStyle"), color=kml_colour(band.colour, _OPACITY), outline=0)
        parts = add(mark, "MultiGeometry")
        for part in shapely.get_parts(band.shape):
            add_polygon(parts, part)
    _sites(document, result)
    path.write_bytes(to_bytes(root))


def add_polygon(parent: ET.Element, shape: Any) -> None:
    polygon = add(parent, "Polygon")
    for k, ring in enumerate(shapely.get_rings(shape)):
        side = add(polygon, "innerBoundaryIs" if k else "outerBoundaryIs")
        add(add(side, "LinearRing"), "coordinates", coordinates(ring))


def coordinates(shape: Any) -> str:
    flat = shapely.get_coordinates(shape).ravel().tolist()
    return ("%.7f,%.7f " * (len(flat) // 2) % tuple(flat)).rstrip()


def _start(result: Coverage) -> tuple[ET.Element, ET.Element]:
    summary = result.summary
    notes = (*summary["warnings"], *summary["assumptions"], *summary["credits"])
    return start_document(title(summary), headline(summary), *notes)


def _ground_overlay(
    parent: ET.Element, name: str, image: str, canvas: Canvas, shown: bool, order: int
) -> None:
    overlay = add_all(
        add(parent, "GroundOverlay"),
        name=name,
        visibility=int(shown),
        color=f"{_OPACITY}ffffff",
        drawOrder=order,
    )
    add(add(overlay, "Icon"), "href", image)
    west, south, east, north = (f"{edge:.9f}" for edge in canvas.bounds)
    add_all(add(overlay, "LatLonBox"), north=north, south=south, east=east, west=west)


def _sites(document: ET.Element, result: Coverage) -> None:
    folder = add_all(add(document, "Folder"), name="Sites")
    for mast, site in zip(result.deployment.mounts, result.summary["sites"], strict=True):
        lines = balloon(site_line(site), site["model_reason"])
        mark = add_all(add(folder, "Placemark"), name=site["id"], description=lines)
        lon, lat = result.deployment.frame.to_lonlat(mast.x, mast.y)
        add_all(
            add(mark, "Point"),
            extrude=1,
            altitudeMode="relativeToGround",
            coordinates=f"{unwrap(lon, 0):.7f},{lat:.7f},{site['height_m']:g}",
        )


def _legend(key: Legend, result: Coverage) -> bytes:
    entries = list(zip(key.labels, key.colours, strict=True))[:: -1 if key.ordered else 1]
    footer = []
    if result.summary["out_of_range_share"]:
        footer.append("Hatched: extrapolated")
    if result.summary["generated_scene"]:
        footer.append("Generated example scene")
    footer += dict.fromkeys(credit_of(text).name for text in result.summary["credits"])
    font = ImageFont.load_default(14)
    width = 48 + max(int(font.getlength(text)) for text in (key.title, *key.labels, *footer))
    image = Image.new("RGB", (width, 42 + 22 * (len(entries) + len(footer))), "white")
    draw = ImageDraw.Draw(image)
    draw.text((10, 8), key.title, "black", font)
    for k, (label, colour) in enumerate(entries):
        draw.rectangle((10, 34 + 22 * k, 30, 51 + 22 * k), colour)
        draw.text((38, 34 + 22 * k), label, "black", font)
    for k, line in enumerate(footer, len(entries)):
        draw.text((10, 37 + 22 * k), line, "#555555", font)
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
