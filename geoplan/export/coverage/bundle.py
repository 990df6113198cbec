"""Everything that `coverage` writes, as one all-or-nothing step."""

import json
from collections.abc import Iterable
from pathlib import Path

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.memory import release_freed
from geoplan.network.coverage.classes import ClassMap
from geoplan.network.coverage.layers import LAYERS
from geoplan.network.coverage.mapping import Coverage, for_viewing
from geoplan.notes import shorten
from geoplan.readers.tables.table import TableSource
from geoplan.writing.atomic import staged_folder
from geoplan.writing.ownership import Record

FORMATS = ("tif", "kmz", "kml", "geojson", "html")
_SURE_FILES = {
    "tif": ("rx_dbm.tif", "path_loss_db.tif", "path_class.tif"),
    "kmz": ("coverage.kmz",),
    "kml": ("bands.kml",),
    "geojson": ("bands.geojson", "holes.geojson"),
    "html": ("map.html",),
}


def check_formats(formats: Iterable[str] | str) -> set[str]:
    names = formats.split(",") if isinstance(formats, str) else formats
    wanted = {name.strip().lower() for name in names} - {""}
    unknown = sorted(wanted - set(FORMATS))
    if unknown:
        raise InputError(f"{shorten(unknown[0])!r} is not a format. Use {', '.join(FORMATS)}.")
    return wanted


def sure_files(formats: set[str]) -> list[str]:
    """The files that any job writes in these formats."""
    return ["summary.json", *(file for name in formats for file in _SURE_FILES[name])]


def write_coverage(
    result: Coverage,
    folder: FilePath,
    *,
    formats: Iterable[str] | str = FORMATS,
    measurements: TableSource | None = None,
    tiles: str | None = "osm",
) -> list[Path]:
    """Write a coverage map's files and `summary.json`: all of them, or none.

    Parameters
    ----------
    result : Coverage
        From `coverage`.
    folder : str or path-like
        Where to write. It is made if it is missing. Only geoplan's own files in it are replaced.
    formats : iterable of str, or str, default all
        Any of "tif", "kmz", "kml", "geojson" and "html". One string may list several, with commas.
    measurements : str, path-like, DataFrame or Table, optional
        Readings to draw as dots on the web map, each in the colour of its level in dBm.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    wanted = check_formats(formats)
    view = for_viewing(result)
    # Each writer is imported only when asked for: folium alone takes half a second.
    with staged_folder(folder) as scratch:
        if "html" in wanted:
            from geoplan.export.coverage.webmap import coverage_map
            from geoplan.export.pages.leaflet import render

            page = coverage_map(view, measurements=measurements, tiles=tiles)
            (scratch / "map.html").write_text(render(page), "utf-8")
            del page
            release_freed()
        if "tif" in wanted:
            from geoplan.export.coverage.geotiff import write_geotiffs

            write_geotiffs(result, view, scratch)
        if wanted & {"kmz", "kml", "geojson"}:
            _write_for_earth(view, scratch, wanted)
        names = sorted([path.name for path in scratch.iterdir()] + ["summary.json"])
        text = json.dumps(result.summary | {"files": names}, indent=2, ensure_ascii=False)
        (scratch / "summary.json").write_text(text + "\n", "utf-8")
    return [Path(folder) / name for name in names]


def _write_for_earth(result: Coverage, folder: Path, wanted: set[str]) -> None:
    from geoplan.export.coverage import bands, kml

    if "kmz" in wanted:
        kml.write_kmz(result, folder / "coverage.kmz")
    polygons = bands.power_bands(result) if wanted & {"kml", "geojson"} else []
    if "kml" in wanted:
        kml.write_bands_kml(result, polygons, folder / "bands.kml")
    if "geojson" in wanted:
        bands.write_geojson(polygons, folder / "bands.geojson", result.summary["credits"])
        bands.write_holes(result, folder / "holes.geojson")


def write_classes(result: ClassMap, folder: FilePath) -> Path:
    from geoplan.export.coverage.geotiff import class_band, credit_tags, write_band

    tags = {key: json.dumps(getattr(result, key)) for key in ("assumptions", "warnings")}
    with staged_folder(folder) as scratch:
        write_band(
            scratch / "path_class.tif",
            class_band(result.path_class),
            result.crs.to_wkt(),
            result.transform,
            tags | credit_tags(result.credits),
        )
    return Path(folder) / "path_class.tif"


def files_of_earlier_run(folder: Path) -> set[str]:
    """The maps that earlier runs wrote into `folder`, and that are still there."""
    maps = {*sure_files(set(FORMATS)), *(f"{name}.tif" for name in LAYERS)}
    return Record(folder).names & maps
