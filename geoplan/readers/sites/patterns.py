"""Antenna pattern files: MSI/Planet, Radio Mobile, SPLAT!, and measured tables."""

import re
from pathlib import Path

import numpy as np

from geoplan._types import FilePath, Floats
from geoplan.errors import InputError
from geoplan.notes import Notes, shorten
from geoplan.radio.antennas import Pattern
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.readers.tables import fields as f
from geoplan.readers.tables import workbook
from geoplan.readers.tables.columns import Columns
from geoplan.readers.tables.fields import Field
from geoplan.readers.tables.table import Table, open_sheet

_MOST_BYTES = 5_000_000
_DEEPEST_DB = 80.0
_FLAT = np.array([[0.0, 0.0]])
_NUMBER = r"[+-]?\d{1,9}(?:[.,]\d*)?"
_MEASURED = (
    Field("angle_deg", "angulo, azimuth, azimut, bearing", f.ANGLE, -360, 360),
    Field(
        "level_db",
        "rssi, gain, ganancia, nivel, power, potencia, signal",
        {**f.POWER, **f.GAIN},
        -200,
        100,
    ),
    Field("attenuation_db", "atenuacion, loss, perdida", f.DECIBEL, -200, 200),
)

Lines = list[tuple[int, str]]


def read_pattern(source: FilePath, notes: Notes) -> Pattern:
    path = existing(source, "antenna")
    suffix = path.suffix.lower()
    if suffix in workbook.SUFFIXES:
        return _measured(path, notes)
    if suffix in (".az", ".el"):
        return _splat(path, notes)
    lines = _lines(path, notes)
    if suffix in (".msi", ".pln") or any(
        re.match(r"(?i)horizontal(\s+\d+)?$", text) for _, text in lines
    ):
        return _msi(path.name, lines, notes)
    return _radio_mobile(path.name, lines) if suffix == ".ant" else _measured(path, notes)


def _lines(path: Path, notes: Notes) -> Lines:
    text = decode(read_bytes(path, _MOST_BYTES), path.name, notes).replace("−", "-")
    return [(k, line.strip()) for k, line in enumerate(text.splitlines(), 1) if line.strip()]


def _numbers(name: str, lines: Lines, width: int) -> Floats:
    rows = []
    for number, text in lines:
        try:
            row = [float(cell.replace(",", ".")) for cell in text.partition(";")[0].split()]
        except ValueError:
            row = []
        if len(row) != width or not np.all(np.abs(row) < 1e4):
            raise InputError(
                f"{name}, line {number}: {shorten(text)!r} should be "
                f"{('one number', 'two numbers')[width - 1]}. Correct it, or get the file again."
            )
        rows.append(row)
    return np.array(rows, float).reshape(-1, width)


def _cut(
    name: str, what: str, angles_deg: Floats, loss_db: Floats, widest_gap_deg: float = 90
) -> Floats:
    """Sorted into one turn, with a repeated angle averaged."""
    angles, index = np.unique(np.round(angles_deg, 6) % 360, return_inverse=True)
    if not len(angles) or np.diff(np.r_[angles, angles[0] + 360]).max() > widest_gap_deg:
        raise InputError(
            f"{name}: the {what} pattern does not go all the way round. Is the file cut short?"
        )
    mean_db = np.bincount(index, loss_db) / np.bincount(index)
    return np.column_stack([angles, np.clip(mean_db, 0, _DEEPEST_DB)])


def _msi(name: str, lines: Lines, notes: Notes) -> Pattern:
    cuts = []
    for what in ("horizontal", "vertical"):
        start = next(
            (k for k, (_, text) in enumerate(lines) if re.match(rf"(?i){what}(\s+\d+)?$", text)),
            None,
        )
        if start is None:
            raise InputError(f"{name} has no {what.upper()} section. Is the file cut short?")
        end = next(
            (k for k in range(start + 1, len(lines)) if lines[k][1][0].isalpha()), len(lines)
        )
        angles, loss_db = _numbers(name, lines[start + 1 : end], 2).T
        stated = lines[start][1].split()[1:]
        if stated and len(angles) not in (int(stated[0]), int(stated[0]) + 1):
            raise InputError(
                f"{name}: {what.upper()} promises {stated[0]} rows and has {len(angles)}. "
                "Get the file again."
            )
        if len(loss_db) and loss_db.min() < -1:
            if loss_db.max() > 0:
                raise InputError(
                    f"{name}: {what.upper()} should hold dB below the peak, not gain. Convert it."
                )
            notes.assume("negative-pattern", file=name)
            loss_db = -loss_db
        cuts.append(_cut(name, what, angles, loss_db))
    header = "\n".join(text for _, text in lines if text[0].isalpha())
    gain = re.search(rf"(?im)^gain[ \t]*(?:\((dB[di])\))?[ \t]+({_NUMBER})[ \t]*(dB[di])?", header)
    gain_dbi = None
    if gain:
        unit = (gain[1] or gain[3] or "").lower()
        if not unit:
            notes.assume("pattern-gain-in-dbd", file=name)
        gain_dbi = float(f.GAIN[unit or "dbd"](np.array(float(gain[2].replace(",", ".")))))
    band = re.search(r"(?im)^frequency\s+(\d{2,6}(?:\.\d+)?)\s*(?:MHz)?$", header)
    return Pattern(name, cuts[0], cuts[1], gain_dbi, float(band[1]) if band else None)


def _radio_mobile(name: str, lines: Lines) -> Pattern:
    level_db = _numbers(name, lines, 1)[:, 0]
    if len(level_db) not in (360, 720):
        raise InputError(
            f"{name} has {len(level_db)} values; a Radio Mobile pattern has 360 or 720."
        )
    turn = np.arange(360.0)
    across, down = (max(half.max(initial=0), 0) - half for half in (level_db[:360], level_db[360:]))
    vertical = _cut(name, "vertical", turn - 90, down) if len(down) else _FLAT
    return Pattern(name, _cut(name, "horizontal", turn, across), vertical)


def _splat(path: Path, notes: Notes) -> Pattern:
    tables = {}
    heads = {}
    for suffix in (".az", ".el"):
        file = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
        if not file.is_file():
            notes.warn("pattern-plane-missing", file=file.name)
            continue
        lines = _lines(file, notes)
        width = 1 + (
            suffix == ".el" and bool(lines) and len(lines[0][1].partition(";")[0].split()) > 1
        )
        heads[suffix] = _numbers(file.name, lines[:1], width).ravel()
        tables[suffix] = _numbers(file.name, lines[1:], 2)
        field = tables[suffix][:, 1]
        if len(field) < 2 or field.min() < 0 or not 0 < field.max() <= 1.001:
            raise InputError(
                f"{file.name} should list field strengths from 0 to 1. Is it in dB, or cut short?"
            )
    per_decade = 10 if _holds_power(np.concatenate([t[:, 1] for t in tables.values()])) else 20
    if per_decade == 10:
        notes.warn("pattern-in-power-ratios", file=path.name)
    cuts = {".az": _FLAT, ".el": _FLAT}
    rotation_deg = float(heads.get(".az", [0.0])[0])
    for suffix, table in tables.items():
        loss_db = -per_decade * np.log10(np.maximum(table[:, 1], 1e-4))
        if suffix == ".az":
            cuts[suffix] = _cut(path.name, "horizontal", table[:, 0] + rotation_deg, loss_db)
        else:  # it stops 10 degrees above the horizon; the last value is held from there up
            ends = np.array([table[:, 0].argmin(), table[:, 0].argmax()])
            angles = np.r_[table[:, 0], -90, 90]
            loss_db = np.r_[loss_db, loss_db[ends]]
            cuts[suffix] = _cut(path.name, "vertical", angles, loss_db, 181)
    tilt_deg, toward_deg = [*heads.get(".el", []), 0.0, 0.0][:2]
    if rotation_deg or tilt_deg:
        notes.assume("pattern-turned", file=path.name, rotation_deg=rotation_deg, tilt_deg=tilt_deg)
    return Pattern(path.name, cuts[".az"], cuts[".el"], tilt=(float(toward_deg), float(tilt_deg)))


def _holds_power(field: Floats) -> bool:
    """Some converters write 10^(dB/10). Read as field, their many levels all fall on even tenths
    of a dB, which a real field pattern has no reason to do."""
    tenths = np.unique(np.round(-200 * np.log10(field[field > 0.05]), 1))
    on_even = np.abs(tenths / 2 - np.round(tenths / 2)) < 0.1
    return bool(len(tenths) >= 25 and on_even.all() and np.mean(np.round(tenths) % 10 > 0) > 0.5)


def _measured(path: Path, notes: Notes) -> Pattern:
    table = Table(path)
    columns = Columns(open_sheet(table, "antenna", _MEASURED, notes), _MEASURED, table, notes)
    if not columns.has("angle_deg") or not (
        columns.has("level_db") or columns.has("attenuation_db")
    ):
        raise InputError(
            f"{path.name} is not an antenna pattern. Give MSI/Planet, Radio Mobile .ant, SPLAT! "
            ".az and .el, or a table of angle_deg and level_db."
        )
    name = "level_db" if columns.has("level_db") else "attenuation_db"
    loss_db = columns.numbers(name, required=True) * (-1 if name == "level_db" else 1)
    notes.assume("horizontal-pattern-only", file=path.name)
    horizontal = _cut(
        path.name,
        "horizontal",
        columns.numbers("angle_deg", required=True),
        loss_db - loss_db.min(),
    )
    in_gain = f.unit_in(columns.headers[name], _MEASURED[1]) in ("dbi", "dbd")
    return Pattern(path.name, horizontal, _FLAT, float(-loss_db.min()) if in_gain else None)
