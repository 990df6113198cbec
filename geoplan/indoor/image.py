"""A plan image as polygons, by colour. The origin is its bottom left corner."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageOps
from rasterio import features

from geoplan.errors import InputError
from geoplan.notes import Notes, shorten
from geoplan.readers import limits
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp")
_MOST_PIXELS = 30_000_000
_MOST_EDGES = 1_000_000
_NEAR = 90  # in any one channel, of 255: scans and smoothed lines are never exact
_SPECK_M2 = 0.005


def trace_image(
    path: Path, metres_per_pixel: float | None, colours: Mapping[str, str], notes: Notes
) -> gpd.GeoDataFrame:
    if metres_per_pixel is None:
        raise InputError(f"{path.name} is an image. Give its {term('scale')}, in metres a pixel.")
    check_range("scale", metres_per_pixel)
    if not colours:
        notes.assume("black-is-wall", file=path.name)
    colours = colours or {"wall": "black"}
    pixels = _pixels(path)
    nearest = np.full(pixels.shape[:2], _NEAR, np.int16)
    found = np.zeros(pixels.shape[:2], np.uint8)
    for k, colour in enumerate(("white", *colours.values())):
        try:
            away = np.abs(pixels - np.array(ImageColor.getrgb(colour)[:3], np.int16)).max(axis=2)
        except ValueError:
            raise InputError(f"{shorten(colour)!r} is not a colour. Write it as #8b4513.") from None
        found[away < nearest] = k
        nearest = np.minimum(away, nearest)
    edges = int(np.count_nonzero(found[:, 1:] != found[:, :-1]))
    limits.require_within(path.name, edges, _MOST_EDGES, "edges of colour", "Use a clean drawing")
    grid = rasterio.Affine(
        metres_per_pixel, 0, 0, 0, -metres_per_pixel, metres_per_pixel * len(found)
    )
    rows = []
    for outline, k in features.shapes(found, found > 0, connectivity=8, transform=grid):
        shape = shapely.geometry.shape(outline)
        if shape.area >= _SPECK_M2:
            rows.append((list(colours)[int(k) - 1], shape.simplify(metres_per_pixel / 2)))
    for material in colours.keys() - {material for material, _ in rows}:
        notes.warn(
            "colour-not-in-image", file=path.name, material=material, colour=colours[material]
        )
    notes.assume("lettering-counts-as-wall", file=path.name)
    return gpd.GeoDataFrame(rows, columns=["material", "geometry"], geometry="geometry")


def _pixels(path: Path) -> NDArray[np.uint8]:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            size = image.width * image.height
            limits.require_within(path.name, size, _MOST_PIXELS, "pixels", "Scale it down")
            upright = ImageOps.exif_transpose(image)
            if upright.mode.startswith("I"):  # 16 bits of grey, which Pillow would clip at 255
                grey = np.asarray(upright)
                upright = Image.fromarray(
                    (grey >> 8 if grey.max() > 255 else grey).astype(np.uint8)
                )
            upright = upright.convert("RGBA")
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path.name} is not a readable image. Save it again as PNG.") from error
    paper = Image.new("RGBA", upright.size, "white")
    return np.asarray(Image.alpha_composite(paper, upright).convert("RGB"))
