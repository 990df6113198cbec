"""What kind of antenna each row of a sites table has, however the table says it."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoplan._types import Bools
from geoplan.radio.antennas import OMNI_DEG
from geoplan.readers.tables import workbook
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import words
from geoplan.readers.tables.numbers import BLANKS
from geoplan.settings.terms import setting

ANGLES = (
    "azimuth_deg",
    "tilt_deg",
    "electrical_tilt_deg",
    "beamwidth_deg",
    "vertical_beamwidth_deg",
)
_KINDS = {
    **dict.fromkeys(("omni", "omnidirectional", "omnidireccional", "nd", "nondirectional"), "omni"),
    **dict.fromkeys(("isotropic", "isotropica"), "isotropic"),
    **dict.fromkeys(("sector", "sectorial", "directional", "direccional", "panel"), "sector"),
}
# Omnia is a name, and an array of dipoles on a panel has a beam.
_SAYS_OMNI = re.compile(
    r"(?i)omni(?![a-z])|omnidi|omniant|non.?directional|col+inear|colineal|всенаправ|全向|無指向"
    r"|^(?:nd|(?:half.?wave |vertical )?dipol[eo]|whip|monopole antenna|ground.?plane)$"
)
_TYPE_HEADER = re.compile(r"ant|type|tipo|kind|model|pattern|sector|direct|descri|тип|类型")
_PATTERN_SUFFIXES = (".msi", ".pln", ".ant", ".az", ".el", ".txt", ".csv", ".tsv")
_OTHER_FILES = (*workbook.SUFFIXES, ".adf", ".pat", ".prn", ".nsma", ".dat", ".xml", ".json")


def antenna_kind(text: str) -> str:
    """The standard word for a built-in antenna. Any other text is a pattern file or a model."""
    return "" if text.lower() in BLANKS else _KINDS.get("".join(words(text)), text)


def type_columns(columns: Columns) -> dict[Any, Bools]:
    """The columns, such as "antenna type", that call some rows an omni; and those rows."""
    found = {
        header: _says_omni(columns.sheet.cells[header])
        for header in columns.unused()
        if _TYPE_HEADER.search(str(header).lower())
        and not (columns.named.get("antenna") == "" and words(header) == ["antenna"])
    }
    return {header: rows for header, rows in found.items() if rows.any()}


def _says_omni(cells: Any) -> Bools:
    return np.array([bool(_SAYS_OMNI.search(str(cell).strip())) for cell in cells], bool)


def read_types(
    columns: Columns, places: Any, *, need_azimuth: bool
) -> tuple[NDArray[Any], dict[str, Any]]:
    """Each row's standard word or the full path of its pattern, and its angles."""
    texts = columns.text("antenna")
    kinds = np.array([_kind_or_file(text, columns) for text in texts], object)
    is_model = np.array([kind is None for kind in kinds], bool)
    kinds[is_model] = ""

    # Lists write "omni" or 0 where an omni has no azimuth and no beamwidth.
    omni = is_model & _says_omni(texts)
    read: dict[str, Any] = {}
    for angle in ANGLES:
        worded = _says_omni(columns.text(angle))
        zero = (columns.unchecked(angle, worded) == 0) & angle.endswith("beamwidth_deg")
        read[angle] = columns.numbers(angle, skip=worded | zero)
        omni |= worded
        if angle == "beamwidth_deg":
            omni |= zero & (np.nan_to_num(read["azimuth_deg"]) % 360 == 0)
    for header, rows in type_columns(columns).items():
        rows = rows & (kinds == "") & ~(read["beamwidth_deg"] < OMNI_DEG / 2)
        if rows.any():
            columns.notes.assume("column-marks-omnis", file=columns.sheet.name, header=header)
        omni |= rows
    omni &= kinds == ""
    kinds[omni] = "omni"
    north = read["azimuth_deg"] % 360 == 0
    read["azimuth_deg"][omni & north] = np.nan

    unknown = is_model & ~omni
    if unknown.any():
        columns.refuse(
            unknown
            & np.isnan(read["azimuth_deg"])
            & np.isnan(read["beamwidth_deg"])
            & need_azimuth,
            "antenna",
            "is not omni, sector, isotropic or a readable pattern, and the row has no azimuth_deg. "
            f"Correct it, or leave the column unread with {setting('column', {'antenna': ''})}",
        )
        columns.notes.warn(
            "no-pattern-file", file=columns.sheet.name, names=list(dict.fromkeys(texts[unknown]))
        )
    if is_model.any():
        read["antenna_model"] = np.where(is_model, texts, "")
    aimed = pd.Series(~north & ~np.isnan(read["azimuth_deg"])).groupby(places).transform("any")
    doubtful = north & (kinds == "") & np.isnan(read["beamwidth_deg"]) & ~aimed.to_numpy(bool)
    doubtful &= ~is_model
    if doubtful.any():
        columns.notes.warn(
            "azimuth-0-as-sector",
            file=columns.sheet.name,
            row_word=columns.sheet.row_word,
            names=np.asarray(columns.sheet.labels)[doubtful].tolist(),
        )
    return kinds, read


def _kind_or_file(text: str, columns: Columns) -> str | None:
    """None for the name of a model that has no pattern file."""
    kind = antenna_kind(text)
    if kind in ("", *_KINDS.values()):
        return kind
    source = columns.table.source
    folder = Path() if isinstance(source, pd.DataFrame) else Path(source).parent
    file = Path(os.path.expanduser(text.replace("\\", "/")))  # noqa: PTH111 (it never raises)
    endings = ("", ".msi", ".pln", ".ant", ".MSI", ".PLN", ".ANT")
    for path in (f"{base}{ending}" for ending in endings for base in (folder / file, file)):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an over-long name)
            return str(Path(path).resolve())
    meant_as_file = file.suffix.lower() in (*_PATTERN_SUFFIXES, *_OTHER_FILES)
    return str((folder / file).resolve()) if meant_as_file else None
