"""Whom a scene's data must be credited to, from what its files say about themselves."""

import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from geoplan.errors import InputError
from geoplan.notes import shorten
from geoplan.readers.scenes.raster_tiles import describe_tile, is_raster, raster_files
from geoplan.readers.scenes.text_layers import first_line, is_text_layer
from geoplan.readers.vector import PARQUET, choose_layer, gdal_name, reading, split_layer

TAG = "attribution"
"""The metadata item of a raster or a GeoPackage layer that holds its credits, one on each line."""
BESIDE = "ATTRIBUTION.md"


@dataclass(frozen=True)
class Credit:
    """One source of a scene's data.

    Attributes
    ----------
    name : str
        A few words, for the corner of a map.
    text : str
        The whole notice that its licence asks for, as plain text.
    """

    name: str
    text: str


OSM = Credit(
    "© OpenStreetMap contributors",
    "© OpenStreetMap contributors, under the Open Database License "
    "(https://www.openstreetmap.org/copyright).",
)
OVERTURE = Credit(
    "Overture Maps Foundation",
    "Buildings from the Overture Maps Foundation, under the Open Database License, with data from "
    "the sources at https://docs.overturemaps.org/attribution.",
)
GOOGLE_HEIGHTS = Credit(
    "Google Open Buildings",
    "Building heights derived from Google Research's Open Buildings 2.5D Temporal Dataset, "
    "CC BY 4.0 (https://sites.research.google/gr/open-buildings/temporal).",
)
GOOGLE_FOOTPRINTS = Credit(
    "Google Open Buildings",
    "Footprints from Google Research's Open Buildings, CC BY 4.0 "
    "(https://sites.research.google/open-buildings).",
)
MICROSOFT = Credit(
    "Microsoft",
    "Footprints from Microsoft's Global ML Building Footprints, CDLA Permissive 2.0 "
    "(https://github.com/microsoft/GlobalMLBuildingFootprints).",
)
CANOPY = Credit(
    "Meta and WRI",
    "Canopy derived from the High Resolution Canopy Height Maps of Meta and the World Resources "
    "Institute, CC BY 4.0 (https://registry.opendata.aws/dataforgood-fb-forests).",
)
GEDTM = Credit(
    "GEDTM30",
    "Terrain from GEDTM30, by the OpenGeoHub Foundation, CC BY 4.0 "
    "(https://doi.org/10.5281/zenodo.18887460).",
)
COPERNICUS, COPERNICUS_90 = (
    Credit(
        "Copernicus DEM",
        f"Produced using Copernicus WorldDEM-{cell} © DLR e.V. 2010-2014 and © Airbus Defence and "
        "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights "
        "reserved. The organisations in charge of the Copernicus programme by law or by delegation "
        f"do not incur any liability for any use of the Copernicus WorldDEM-{cell}.",
    )
    for cell in (30, 90)
)
_KNOWN = {
    credit.text: credit
    for credit in (
        *(OSM, OVERTURE, GOOGLE_HEIGHTS, GOOGLE_FOOTPRINTS, MICROSOFT, CANOPY, GEDTM),
        *(COPERNICUS, COPERNICUS_90),
    )
}
_LONGEST = 1000
_MOST_TILES = 200


def credit_of(text: str) -> Credit:
    return _KNOWN.get(text) or Credit(shorten(text, 40), text)


def as_tag(credits: Iterable[Credit]) -> dict[str, str]:
    return {TAG: "\n".join(dict.fromkeys(credit.text for credit in credits))}


def layer_credits(layer: Any, kind: str) -> list[Credit]:
    """`kind` is the name of its field in `Scene`."""
    if layer is None or isinstance(layer, pd.Series):
        return []
    if kind == "osm":
        return [OSM]
    if isinstance(layer, pd.DataFrame):
        return _stated(str(layer.attrs.get(TAG, ""))) or _by_columns(layer.columns)
    # A layer that cannot be read is refused by the job itself, in better words.
    with suppress(InputError, OSError, EOFError, ValueError, zlib.error):
        if kind not in ("dem", "height_raster") and not is_raster(layer):
            return _of_vector(str(layer)) or _beside(split_layer(layer)[0])
        return [
            credit
            for path, band in raster_files(layer, "raster")[:_MOST_TILES]
            for credit in _of_raster(path, band, kind == "dem") or _beside(path)
        ]
    return []


def _stated(text: str) -> list[Credit]:
    lines = (
        shorten("".join(c if c.isprintable() else " " for c in line), _LONGEST)
        for line in text.splitlines()
    )
    return [credit_of(line) for line in lines if line]


def _of_raster(path: Path, band: str | None, is_dem: bool) -> list[Credit]:
    tile = describe_tile(path, band, is_dem)
    stated = _stated(tile.tags.get(TAG) or tile.tags.get("TIFFTAG_COPYRIGHT", ""))
    if stated:
        return stated
    if path.name.startswith("Copernicus_DSM_COG_30"):
        return [COPERNICUS_90]
    if tile.is_copernicus or path.name.startswith("Copernicus_DSM"):
        return [COPERNICUS]
    if "gedtm" in path.name.lower():
        return [GEDTM]
    if re.fullmatch("[0-3]{9,10}", path.stem) and tile.crs.to_epsg() == 3857:
        return [CANOPY]
    return [GOOGLE_HEIGHTS] if tile.is_google else []


def _of_vector(source: str) -> list[Credit]:
    path = split_layer(source)[0].expanduser()
    if is_text_layer(path):
        line = first_line(path)
        if "full_plus_code" in line or re.search(r'\)\)",\w{8}\+\w+$', line):
            return [GOOGLE_FOOTPRINTS]
        return [MICROSOFT] if line.startswith("{") and '"confidence"' in line else []
    if path.suffix.lower() in PARQUET:
        from pyarrow import parquet

        return _by_columns(parquet.read_schema(path).names)
    if path.suffix.lower() in (".geojson", ".json", ".geojsonl"):  # GDAL would parse all of it
        with path.open("rb") as file:
            head = file.read(20_000).decode(errors="replace")
        keys = re.findall(r'"([^"]+)"\s*:', head)
        return _by_columns(keys) or ([OSM] if "openstreetmap.org" in head else [])
    path, layer = choose_layer(source, "layer")
    with reading(path):
        info = pyogrio.read_info(gdal_name(path), layer=layer)
    metadata = (info["dataset_metadata"] or {}) | (info["layer_metadata"] or {})
    return _stated(metadata.get(TAG, "")) or _by_columns(info["fields"])


def _by_columns(columns: Iterable[object]) -> list[Credit]:
    names = {str(column).lower() for column in columns}
    if {"sources", "has_parts"} <= names or {"sources", "is_underground"} <= names:
        return [OSM, OVERTURE]
    if "full_plus_code" in names:
        return [GOOGLE_FOOTPRINTS]
    return [OSM] if names & {"osm", "osm_id", "osmid", "osm_way_id", "@id"} else []


def listed_beside(folder: Path) -> Iterator[tuple[str, list[Credit]]]:
    """Each file of an ATTRIBUTION.md: a heading such as ## `dem.tif`, then one credit a line."""
    with suppress(OSError), (folder / BESIDE).open(encoding="utf-8-sig", errors="replace") as file:
        for section in re.split(r"^#+ *", file.read(100_000), flags=re.MULTILINE):
            heading, _, body = section.partition("\n")
            lines = (line.strip().removeprefix("- ") for line in body.splitlines())
            credits = _stated("\n".join(n for n in lines if not n.startswith("Downloaded ")))
            yield heading.strip().strip("`"), credits


def _beside(path: Path) -> list[Credit]:
    return dict(listed_beside(path.parent)).get(path.name, [])
