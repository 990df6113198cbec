"""The antenna and power columns of the sites table."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from geoplan.errors import InputError
from geoplan.notes import SLIGHT_DB, Notes
from geoplan.radio.antennas import (
    DEFAULT_BEAMWIDTH_DEG,
    DEFAULT_VERTICAL_BEAMWIDTH_DEG,
    ELEMENT_GAIN_DBI,
    OMNI_DEG,
    SIDE_LOBE_DB,
    Pattern,
    Sector,
    other_beamwidth_deg,
)
from geoplan.readers.sites.antenna_types import ANGLES, read_types
from geoplan.readers.sites.patterns import read_pattern
from geoplan.readers.tables.columns import Columns
from geoplan.settings.terms import Caller, current_caller
from geoplan.writing.inputs import note_input

_KINDS = ("", "omni", "isotropic", "sector")
_DIPOLE_DBI = 2.15
_WIDTHS = {
    "beamwidth_deg": DEFAULT_BEAMWIDTH_DEG,
    "vertical_beamwidth_deg": DEFAULT_VERTICAL_BEAMWIDTH_DEG,
}
_WIDEST_SECTOR_DEG = 120.0  # where the rule of ITU-R F.1336 ends


def pattern_of(path: str, notes: Notes) -> Pattern:
    """Read once, however many sectors and steps use it."""
    file = Path(path)
    note_input(file)
    changed_ns = file.stat().st_mtime_ns if file.is_file() else 0
    pattern, pattern_notes = _cached(path, changed_ns, current_caller())
    notes.add(pattern_notes)
    return pattern


@lru_cache(maxsize=256)
def _cached(path: str, _changed_ns: int, _caller: Caller) -> tuple[Pattern, Notes]:
    pattern_notes = Notes(quiet=True)
    return read_pattern(path, pattern_notes), pattern_notes


def read_antennas(
    columns: Columns, places: Any, *, need_power: bool, need_azimuth: bool = True
) -> dict[str, Any]:
    """Antenna files become full paths, and any EIRP becomes a transmitter power.

    `places` has one value for each row, which is the same for antennas on one mast.
    """
    notes = columns.notes
    name = columns.sheet.name
    kinds, read = read_types(columns, places, need_azimuth=need_azimuth)
    gain_dbi = columns.numbers("gain_dbi")
    for row, text in enumerate(kinds):
        if text in _KINDS:
            continue
        file = Path(text)
        try:
            stated_dbi = pattern_of(kinds[row], notes).gain_dbi
        except InputError as error:
            raise InputError(
                f"{columns.sheet.where(row)}: the antenna is not omni, "
                f"sector, isotropic or a readable pattern. {error}"
            ) from error
        if stated_dbi is not None and np.isnan(gain_dbi[row]):
            gain_dbi[row] = stated_dbi
            notes.assume(
                "gain-from-pattern", impact_db=SLIGHT_DB, file=file.name, stated_dbi=stated_dbi
            )
        elif stated_dbi is not None and abs(stated_dbi - gain_dbi[row]) > 0.1:
            notes.warn(
                "gain-differs-from-pattern",
                file=name,
                table_dbi=gain_dbi[row],
                pattern=file.name,
                stated_dbi=stated_dbi,
            )
    unaimed = np.isnan(read["azimuth_deg"]) & need_azimuth
    columns.refuse(unaimed & (kinds == "sector"), "antenna", "needs an azimuth_deg")
    columns.refuse(
        unaimed & (kinds == "") & (read["beamwidth_deg"] < OMNI_DEG),
        "beamwidth_deg",
        "needs an azimuth_deg",
    )

    loss_db = columns.numbers("loss_db")
    erp_dbm = columns.numbers("erp_dbm")
    eirp_dbm = np.where(np.isnan(erp_dbm), columns.numbers("eirp_dbm"), erp_dbm + _DIPOLE_DBI)
    by_power = np.isnan(eirp_dbm)
    for field, unit, values in (("gain_dbi", "dBi", gain_dbi), ("loss_db", "dB", loss_db)):
        if np.any(np.isnan(values) & by_power):
            notes.assume(
                "radio-field-defaulted",
                impact_db=6 if field == "gain_dbi" else SLIGHT_DB,
                file=name,
                field=field,
                unit=unit,
            )
        read[field] = np.nan_to_num(values)
    from_eirp_dbm = eirp_dbm - read["gain_dbi"] + read["loss_db"]
    clash = np.abs(columns.unchecked("power_dbm") - from_eirp_dbm) > 0.1
    columns.refuse(
        clash,
        "power_dbm",
        "disagrees with the EIRP, gain and loss. Give only one of power and EIRP",
    )
    power_dbm = np.where(
        by_power,
        columns.numbers("power_dbm", required=need_power and bool(by_power.all())),
        from_eirp_dbm,
    )
    columns.refuse(
        np.isnan(power_dbm) & need_power,
        "power_dbm" if columns.has("power_dbm") else "eirp_dbm",
        "is blank. Give a power or an EIRP",
    )
    return {"power_dbm": power_dbm, **read, "antenna": kinds}


def is_directional(antenna: str, beamwidth_deg: float) -> bool:
    """Whether a row of `load_sites` has a beam to aim, though it may have no azimuth yet."""
    if antenna not in _KINDS:
        return Sector(0, pattern=pattern_of(antenna, Notes(quiet=True))).is_directional
    if antenna == "sector":
        return beamwidth_deg != OMNI_DEG
    return antenna == "" and beamwidth_deg < OMNI_DEG


def as_sector(row: Any, notes: Notes) -> Sector | None:
    """From a row of `load_sites`; None for an antenna that is even in every direction."""
    azimuth_deg, tilt_deg, electrical_deg = (
        float(np.nan_to_num(getattr(row, name))) for name in ANGLES[:3]
    )
    aim = (azimuth_deg % 360, tilt_deg, electrical_deg)
    if row.antenna not in _KINDS:
        pattern = pattern_of(row.antenna, notes)
        sector = Sector(*aim, pattern_digest=pattern.digest, pattern=pattern)
        if np.isnan(row.azimuth_deg) and sector.is_directional:
            notes.warn("pattern-faces-north", site=row.id, pattern=pattern.name)
        if pattern.frequency_mhz and abs(row.frequency_mhz / pattern.frequency_mhz - 1) > 0.2:
            notes.warn(
                "pattern-for-other-band",
                pattern=pattern.name,
                pattern_mhz=pattern.frequency_mhz,
                site=row.id,
                site_mhz=row.frequency_mhz,
            )
        return sector
    if row.antenna == "isotropic":
        return None
    if np.isnan(row.azimuth_deg) or row.beamwidth_deg == OMNI_DEG or row.antenna == "omni":
        return _omni(row, aim, notes)
    if np.isnan(row.tilt_deg):
        notes.assume("default-tilt", impact_db=SLIGHT_DB)
    missing = [name for name in _WIDTHS if np.isnan(getattr(row, name))]
    across, down = (float(np.nan_to_num(getattr(row, k), nan=v)) for k, v in _WIDTHS.items())
    sector = Sector(*aim, across, down)
    if missing and row.gain_dbi > ELEMENT_GAIN_DBI:
        name = missing.pop()
        if name == "beamwidth_deg":
            across = min(other_beamwidth_deg(row.gain_dbi, down), _WIDEST_SECTOR_DEG)
            sector = replace(sector, beamwidth_deg=across, from_gain=name)
        else:
            sector = _with_beam_from_gain(sector, row.gain_dbi)
    for name in missing:
        notes.assume("default-beamwidth", field=name, width_deg=_WIDTHS[name])
    return sector


def _omni(row: Any, aim: tuple[float, float, float], notes: Notes) -> Sector | None:
    stated = not np.isnan(row.vertical_beamwidth_deg)
    if not stated and row.gain_dbi <= ELEMENT_GAIN_DBI:
        notes.assume("omni-without-beam", impact_db=SLIGHT_DB)
        return None
    if aim[1] and np.isnan(row.azimuth_deg):
        notes.assume("omni-tilt-electrical", impact_db=SLIGHT_DB)
        aim = (0.0, 0.0, aim[1] + aim[2])
    sector = Sector(*aim, OMNI_DEG, row.vertical_beamwidth_deg)
    return sector if stated else _with_beam_from_gain(sector, row.gain_dbi)


def _with_beam_from_gain(sector: Sector, gain_dbi: float) -> Sector:
    down_deg = other_beamwidth_deg(gain_dbi, sector.beamwidth_deg)
    return replace(
        sector,
        vertical_beamwidth_deg=min(down_deg, DEFAULT_VERTICAL_BEAMWIDTH_DEG),
        vertical_side_lobe_db=SIDE_LOBE_DB,
        from_gain="vertical_beamwidth_deg",
    )
