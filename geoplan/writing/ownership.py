"""Which files of an output folder geoplan wrote, and nobody has changed since."""

import csv
import hashlib
import json
import math
import os
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from geoplan.errors import InputError
from geoplan.notes import listing, shorten

RECORD = ".geoplan-files.json"
FORMAT_VERSION = 1
# Release 0.1.0 kept no record. Its files are known by these marks near their start.
_TIF_MARK = b'<Item name="assumptions">'
_MARKS = {
    "map.html": b'</title><link rel="icon" href="data:,">',
    **dict.fromkeys(("bands.kml", "coverage.kmz"), b'<Snippet maxLines="0" />'),
    **dict.fromkeys(
        ("bands.geojson", "holes.geojson"), b'{"type":"FeatureCollection","features":[\n'
    ),
}
_RELEASED_RASTERS = (
    *("rx_dbm", "path_loss_db", "path_class", "in_range", "indoor", "best_server", "overlap"),
    *("sinr_db", "sigma_db", "probability", "covered", "floor_*"),
)
_FETCH_MARK = "# Credits\n\n`scene.osm` is © OpenStreetMap contributors".encode()
_HEAD_BYTES = 1 << 22
_SAME_RUN_S = 2.0


class Record:
    """The SHA-256 of each file, and of the one that it replaced, in case a run is cut short."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        stored = _stored(folder / RECORD)
        if stored is None:
            stored = {name: [_digest(folder / name)] for name in _unrecorded(folder)}
        self._known = {k: v for k, v in stored.items() if os.path.lexists(folder / k)}
        self._digests: dict[str, str] = {}

    @property
    def names(self) -> set[str]:
        return set(self._known)

    def owns(self, name: str) -> bool:
        return name in self._known and self._present(name) in self._known[name]

    def require_own(self, names: Iterable[str]) -> None:
        taken = [n for n in sorted(names) if (self._folder / n).exists() and not self.owns(n)]
        if taken:
            first = taken[0]
            others = taken[1:]
            why = "was not written by geoplan"
            if first in self._known:
                why = "has been changed since geoplan wrote it"
            raise InputError(
                f"{self._folder / first} {why}, and would be lost. Move or delete it"
                f"{f' (and {listing(others)})' if others else ''}, or choose another folder "
                "with -o."
            )

    def text_with(self, files: list[Path]) -> str:
        """The record once these files have replaced their namesakes, if they may."""
        new = {path.name: _digest(path) for path in files}
        self.require_own(name for name in new if new[name] != self._present(name))
        listed = self._known | {
            name: [*dict.fromkeys(filter(None, (digest, self._present(name))))]
            for name, digest in new.items()
        }
        return json.dumps({"format_version": FORMAT_VERSION, "files": listed}, indent=1) + "\n"

    def _present(self, name: str) -> str:
        if name not in self._digests:
            self._digests[name] = _digest(self._folder / name)
        return self._digests[name]


def _digest(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stored(path: Path) -> dict[str, list[str]] | None:
    try:
        stored = json.loads(path.read_text("utf-8"))
        version = stored["format_version"]
        if version == FORMAT_VERSION:
            return {name: list(digests) for name, digests in stored["files"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise InputError(
        f"{path} has format_version {shorten(version)}; this geoplan reads {FORMAT_VERSION}. "
        "Upgrade geoplan, or choose another folder with -o."
    )


def _unrecorded(folder: Path) -> set[str]:
    """geoplan's files in a folder from release 0.1.0, or one that has lost its record."""
    rasters = [path for stem in _RELEASED_RASTERS for path in folder.glob(f"{stem}.tif")]
    own = {name for name, mark in _MARKS.items() if mark in _head(folder / name)}
    summary = _summary(folder)
    if summary:
        own |= {"summary.json", *_of_placement(folder, summary)}
        rasters += [path for path in folder.glob("*.tif") if path.name in summary.get("files", ())]
    else:
        own.clear()  # only a raster is ever written without a summary
    own |= {path.name for path in rasters if _TIF_MARK in _head(path)}
    own |= {p.name for p in folder.glob("floor_*.png") if f"{p.stem}.tif" in own}
    credit = _head(folder / "ATTRIBUTION.md")
    if credit.startswith(_FETCH_MARK):
        own |= {"ATTRIBUTION.md", "scene.osm"}
        if b"`dem.tif`" in credit or b"Copernicus DEM GLO-30<" in _head(folder / "dem.tif"):
            own.add("dem.tif")
    return own


def _head(path: Path) -> bytes:
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.suffix == ".kmz":
            with zipfile.ZipFile(path) as archive, archive.open("doc.kml") as inside:
                return inside.read(_HEAD_BYTES)
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES).replace(b"\r\n", b"\n")
    return b""


def _summary(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        if isinstance(summary, dict) and {"geoplan_version", "assumptions"} <= summary.keys():
            return summary
    return {}


def _of_placement(folder: Path, summary: dict[str, Any]) -> set[str]:
    """The plot was written last, so a newer file has been edited."""
    own: set[str] = set()
    if "placement" in summary or _head(folder / "curve.csv").startswith(b"new_sites,cost,"):
        for name in ("curve.png", "curve.csv", "area.geojson", "sites.csv"):
            with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
                later_s = (folder / name).stat().st_mtime - (folder / "curve.png").stat().st_mtime
                if later_s <= _SAME_RUN_S and (
                    name != "sites.csv" or _holds(folder / name, summary["sites"])
                ):
                    own.add(name)
    return own


def _holds(path: Path, sites: list[dict[str, Any]]) -> bool:
    """Whether these are the very sites that the summary describes."""
    with path.open(encoding="utf-8", newline="") as file:
        return all(
            math.isclose(float(row[key]), site[key], abs_tol=1e-5)
            and row["id"] in (site["id"], f"'{site['id']}")
            for row, site in zip(csv.DictReader(file), sites, strict=True)
            for key in ("lat", "lon", "height_m", "frequency_mhz")
        )
