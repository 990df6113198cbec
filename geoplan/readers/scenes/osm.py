"""Buildings, trees and streets from one OpenStreetMap file, XML or PBF."""

from functools import lru_cache, partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geoplan._types import Box, FilePath
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.notes import Notes
from geoplan.readers.files import existing
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.layers import Layer, bounds_of, crop
from geoplan.readers.vector import reading
from geoplan.settings.terms import term

# Custom indexing needs node ids in order, which editors and Overpass do not promise.
_OPTIONS = {
    "CONFIG_FILE": str(Path(__file__).with_name("osmconf.ini")),
    "USE_CUSTOM_INDEXING": "NO",
}
_QUERIES = {
    "buildings": {"multipolygons": "building IS NOT NULL OR building_part <> 'no'"},
    "trees": {
        "points": "\"natural\" = 'tree'",
        "lines": "\"natural\" = 'tree_row'",
        "multipolygons": "\"natural\" IN ('wood', 'tree_group') "
        "OR landuse IN ('forest', 'orchard')",
    },
    "streets": {"lines": "highway IS NOT NULL"},
}


def load_osm(source: FilePath, what: str, region: Region, notes: Notes) -> Layer:
    path = existing(source, "OSM")
    with reading(path):
        if pyogrio.read_info(path, layer=0)["driver"] != "OSM":
            raise InputError(
                f"{path.name} is not OSM XML or PBF. Give other files to {term('buildings')} or "
                f"{term('trees')}."
            )
        bounds = _extent(path.resolve(), path.stat().st_mtime_ns, path.stat().st_size)
        return crop(path.name, what, WGS84, bounds, 0, partial(_read, path, what), region, notes)


def _options(path: Path) -> dict[str, str]:
    """GDAL clears this many megabytes for its index at each opening, however small the file."""
    return _OPTIONS | {"MAX_TMPFILE_SIZE": str(min(100, 4 + path.stat().st_size // 25_000))}


def _read(path: Path, what: str, box: Box | None) -> gpd.GeoDataFrame:
    parts = []
    for layer, where in _QUERIES[what].items():
        part = pyogrio.read_dataframe(
            path, layer=layer, where=where, bbox=box, on_invalid="fix", **_options(path)
        )
        # Nodes, ways and relations are numbered apart.
        ids = zip(part["osm_id"], part.get("osm_way_id", part["osm_id"]), strict=True)
        parts.append(part.set_axis([f"{layer}/{own}/{way}" for own, way in ids]))
    return pd.concat(parts)


@lru_cache(8)
def _extent(path: Path, _changed_ns: int, _size: int) -> Box | None:
    stated = pyogrio.read_info(path, layer="multipolygons", **_options(path))["total_bounds"]
    if stated is not None:
        return tuple(stated)
    everything = pd.concat([_read(path, what, None).bounds for what in _QUERIES])
    return bounds_of(everything.to_numpy())[0]
