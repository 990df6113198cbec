"""Limits on input, set well above real use. Past one, a file is refused before it is loaded."""

import zipfile
from pathlib import Path

from geoplan.errors import InputError

TABLE_BYTES = 500_000_000
SMALL_FILE_BYTES = 200_000_000
"""Models, settings, antenna patterns."""
TEXT_LAYER_BYTES = 1_000_000_000
"""GeoJSON, KML, GPX and OSM XML have no index, and are parsed whole."""
ROWS = 5_000_000
COLUMNS = 1_000
TABLE_CELLS = 60_000_000
ARCHIVE_BYTES = 2_000_000_000
ARCHIVE_RATIO = 200
ARCHIVE_MEMBERS = 10_000
FEATURE_VERTICES = 1_000_000
LAYER_VERTICES = 20_000_000
RASTER_CELLS = 250_000_000
HEIGHT_RASTER_CELLS = 30_000_000
_RATIO_FROM_BYTES = 100_000_000


def require_within(name: str, amount: float, limit: int, what: str, fix: str) -> None:
    if amount > limit:
        raise InputError(f"{name} has {amount:,.0f} {what}; the limit is {limit:,}. {fix}.")


def check_size(path: Path, limit: int) -> None:
    require_within(
        path.name, path.stat().st_size, limit, "bytes", "Split it, or cut it to the area"
    )


def check_archive(path: Path, limit: int = ARCHIVE_BYTES) -> None:
    """Judge a zip, KMZ or workbook by the sizes that it declares; readers stop at those."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path.name} is damaged ({error}). Save or download it again.") from error
    fix = "Unpack it, and give only what is needed"
    require_within(path.name, len(members), ARCHIVE_MEMBERS, "members", fix)
    most = min(limit, max(_RATIO_FROM_BYTES, ARCHIVE_RATIO * path.stat().st_size))
    require_within(path.name, sum(m.file_size for m in members), most, "bytes once unpacked", fix)
