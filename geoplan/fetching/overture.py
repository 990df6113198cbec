"""Buildings and their parts from Overture's latest release, by its index of files."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geoplan._types import Box
from geoplan.errors import ServiceError
from geoplan.fetching.grids import spans
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Absent, remote_parquet
from geoplan.fetching.transfer import Busy, host_of
from geoplan.geometry.crs import WGS84
from geoplan.readers.parquet import overlap, read_wkb
from geoplan.settings.terms import term

URL = "https://stac.overturemaps.org"
DATA_URL = "https://overturemaps-us-west-2.s3.us-west-2.amazonaws.com"
_DAY_S = 86_400  # releases are deleted after 60 days, so the name of the latest is not kept long
_COLUMNS = (
    *("id", "building_id", "height", "num_floors", "min_height", "min_floor", "level"),
    *("is_underground", "has_parts", "class", "subtype"),
)
_PATH = re.compile(r"(?:^|/)(release/[\w.-]+/theme=buildings/type=building(_part)?/[\w.=-]+)$")


def download_buildings(
    box: Box, urls: tuple[str, str], downloader: Downloader
) -> tuple[gpd.GeoDataFrame, str]:
    """The features that touch the box, and the name of the release."""
    root, data_root = (url.rstrip("/") for url in urls)
    missing = ServiceError(
        f"{host_of(root)} has no index of releases. Check {term('overture_url')}."
    )
    catalog = downloader.get(f"{root}/catalog.json", "overture_url", _latest, keep_s=_DAY_S)
    if catalog is None:
        raise missing
    release = _latest(catalog)
    index = downloader.get(f"{root}/{release}/collections.parquet", "overture_url", _files)
    if index is None:
        raise missing
    found = [gpd.GeoDataFrame(geometry=[], crs=WGS84)]
    for key, bounds in _files(index).items():
        for span in (span for span in spans(box) if overlap(bounds, span)):
            try:
                with remote_parquet(downloader, f"{data_root}/{key}", "overture_url") as file:
                    found.append(read_wkb(file, span, _COLUMNS).to_crs(WGS84))
            except Absent:
                raise ServiceError(
                    f"{host_of(data_root)} lacks a file of release {release}. "
                    f"Try again with {term('refresh')}."
                ) from None
    features = pd.concat([part for part in found if len(part)] or found, ignore_index=True)
    return (features.drop_duplicates("id") if "id" in features else features), release


def _latest(path: Path) -> str:
    try:
        release = json.loads(path.read_bytes())["latest"]
    except (ValueError, KeyError, TypeError):
        release = None
    if not (isinstance(release, str) and re.fullmatch(r"\w[\w.-]*", release)):
        raise Busy("the reply is not Overture's catalogue")
    return release


def _files(path: Path) -> dict[str, list[float]]:
    """The bounds of each file of buildings, told by its path: `collection` is not always filled."""
    from pyarrow import ArrowException, parquet

    try:
        rows = parquet.read_table(path, columns=["assets", "bbox"]).to_pylist()
        files = {}
        for row in rows:
            matched = next(filter(None, map(_PATH.search, _texts(row["assets"]))), None)
            if matched:
                edges = ("xmin", "ymin", "xmax", "ymax")
                files[matched[1]] = [float(row["bbox"][edge]) for edge in edges]
    except (ArrowException, OSError, KeyError, TypeError, ValueError):
        raise Busy("the reply is not Overture's index") from None
    if not files:
        raise ServiceError("Overture's index lists no buildings. Its layout may have changed.")
    return files


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from _texts(item)
