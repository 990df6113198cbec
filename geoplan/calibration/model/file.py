"""The model file: versioned JSON. docs/calibration.md describes it."""

import json
import math
import re
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geoplan._types import FilePath, Ints
from geoplan._version import __version__
from geoplan.calibration.kriging.lattice import Lattice
from geoplan.calibration.model.fitted import FORMAT_VERSION, FittedModel
from geoplan.calibration.model.parameters import Line, MeasuredSite
from geoplan.calibration.model.terms import OF_A_BASE, TERMS
from geoplan.calibration.model.tuning import TownField, Tuning
from geoplan.errors import InputError
from geoplan.geometry.paths import CLASS_NAMES, ENVIRONMENTS
from geoplan.models.catalogue import MICROCELL, MULTIPATH
from geoplan.models.presets import Preset, UncalibratedModel
from geoplan.models.ranges import Range
from geoplan.models.selection import FIRST_AUTO, ByClass, find_model
from geoplan.notes import Notes, shorten
from geoplan.notes.coded import as_record, reworded
from geoplan.radio.antennas import Sector
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.settings.scene import MOST_CLUTTER
from geoplan.settings.terms import term
from geoplan.writing.atomic import staged_file

FORMAT = "geoplan-model"
T = TypeVar("T")


def save_model(model: FittedModel, path: FilePath) -> None:
    """Write a fitted model to a JSON file.

    Parameters
    ----------
    model : FittedModel
        The model. Its `residuals`, `dropped` and `area` are not stored.
    path : path
        The file to write. An existing file is replaced.

    Raises
    ------
    InputError
        If the model's base is your own function, which a file cannot hold.
    """
    with staged_file(path) as scratch:
        scratch.write_text(model_text(model), "utf-8")


def model_text(model: FittedModel) -> str:
    if model.base and not has_name(model.base):
        raise InputError(
            f"The base model, {model.base.name}, is your own function, which a model file cannot "
            "hold. Use the fitted model in this program, or fit over a catalogue model."
        )
    town = model.tuning and model.tuning.town
    document = {
        "format": FORMAT,
        "format_version": model.format_version,
        "geoplan_version": __version__,
        "equations": model.equations,
        "method": model.method,
        "base": model.base.name if model.base else None,
        "level": model.level,
        "rsrp_offset_db": model.rsrp_offset_db,
        "measured_with_dish": model.measured_with_dish,
        "lines": {name: asdict(line) for name, line in model.lines.items()},
        "terms": model.terms,
        "device_db": model.device_db,
        "sites": [_site_json(site) for site in model.sites],
        "valid": asdict(model.valid),
        "scene": model.scene,
        "kriging": model.kriging,
        "tuning": model.tuning and _without(vars(model.tuning), "town"),
        "metrics": model.metrics,
        "assumptions": model.assumptions,
        "warnings": model.warnings,
        "note_codes": {
            "assumptions": as_record(model.assumptions),
            "warnings": as_record(model.warnings),
        },
        # Last, so that the part worth reading comes first.
        "corrections": {
            site.id: {
                device: _lattice_json(lattice) for device, lattice in site.corrections.items()
            }
            for site in model.sites
            if site.corrections
        },
        "town": town and {"lat": town.lat, "lon": town.lon} | _lattice_json(town.lattice),
    }
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def has_name(model: UncalibratedModel) -> bool:
    """Whether its name alone says what it computes."""
    if isinstance(model, ByClass):
        return all(map(has_name, model.assigned.values()))
    return not isinstance(model, Preset) or bool(model.source)


def _site_json(site: MeasuredSite) -> dict[str, Any]:
    plain = _without(asdict(replace(site, corrections={})), "corrections")
    return plain | {
        k: plain[k] and _without(plain[k], "pattern", "from_gain")
        for k in ("sector", "fitted_sector")
    }


def _without(mapping: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {name: value for name, value in mapping.items() if name not in keys}


def _lattice_json(lattice: Lattice) -> dict[str, Any]:
    def rows(grid: Ints) -> list[str]:
        return [" ".join(map(str, row)) for row in grid.tolist()]

    return {
        name: rows(value) if isinstance(value, np.ndarray) else value
        for name, value in ((f.name, getattr(lattice, f.name)) for f in fields(lattice))
    }


def load_model(path: FilePath) -> FittedModel:
    """Read a fitted model from its file.

    Parameters
    ----------
    path : path
        A JSON file that `save_model` or the fit command wrote.

    Returns
    -------
    FittedModel
        The model, without its `residuals`, `dropped` and `area`.

    Raises
    ------
    InputError
        If the file is missing or damaged, or has a format that this release cannot read.
    """
    file = existing(path, "model")
    return parse_model(decode(read_bytes(file), file.name, Notes()), Path(path).name)


def parse_model(text: str, name: str) -> FittedModel:
    try:
        document = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). Run {term('fit')} again.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a geoplan model. Give a file that {term('save')} wrote.")
    version = document.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{name} has format_version {shorten(repr(version))}; this geoplan reads "
            f"1 to {FORMAT_VERSION}. Upgrade geoplan."
        )
    try:
        return _model(document, name)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else shorten(error, 200)
        raise InputError(
            f"{name} is damaged: {problem.rstrip('.')}. Run {term('fit')} again."
        ) from error


def _refuse_constant(constant: str) -> None:
    raise ValueError(f"it holds {constant}")


def _number(value: Any, key: str, low: float = -1e7) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= 1e7:
        raise ValueError(f"{key} is {shorten(repr(value))}")
    return value


def _numbers(mapping: dict[str, Any], known: Any = None) -> dict[str, float]:
    for key in mapping:
        if known is not None and key not in known:
            raise ValueError(f"{shorten(key)!r} is not a term")
    return {key: _number(value, key) for key, value in mapping.items()}


def _record(kind: type[T], values: dict[str, Any]) -> T:
    positive = re.compile("sigma|beamwidth")
    named = (f.name for f in fields(kind) if f.type is float or f.type is int)  # type: ignore[arg-type]
    return kind(**{k: _number(values[k], k, 1e-3 if positive.search(k) else -1e7) for k in named})


def _sector(values: dict[str, Any]) -> Sector:
    return replace(_record(Sector, values), pattern_digest=str(values["pattern_digest"]))


def _span(ends: list[Any]) -> tuple[float, float]:
    low, high = (_number(end, "a valid range", 0) for end in ends)
    return low, max(high, math.ulp(1.0))


def _model(document: dict[str, Any], name: str) -> FittedModel:
    valid = document["valid"]
    kriging = document["kriging"]
    tuning = _tuning(document) if document.get("tuning") else None
    terms = {*TERMS, *(OF_A_BASE if tuning else ())}
    if kriging or document["corrections"]:
        _numbers(kriging["local_terms"], {*terms, *CLASS_NAMES.values()})
        _number(kriging["sigma_scale"], "sigma_scale", 1e-3)
        _number(kriging["reach_m"], "reach_m", 0)
    if not document["sites"]:
        raise ValueError("it lists no sites")
    version = int(document["format_version"])
    auto = {1: FIRST_AUTO, 2: MICROCELL}.get(version, MULTIPATH)
    return FittedModel(
        str(document["method"]),
        None if document["base"] is None else find_model(str(document["base"]), auto),
        {key: _record(Line, document["lines"][key]) for key in CLASS_NAMES.values()},
        _numbers(document["terms"], terms),
        [_site(site, document["corrections"].get(site["id"], {})) for site in document["sites"]],
        _numbers(document["device_db"]),
        Range(
            tuple(map(_span, valid["bands_mhz"])),
            *(_span(valid[key]) for key in ("distance_m", "tx_height_m", "rx_height_m")),
        ),
        dict(document["scene"]),
        dict(kriging),
        dict(document["metrics"]),
        _notes(document, "assumptions"),
        _notes(document, "warnings"),
        name,
        format_version=version,
        tuning=tuning,
        measured_with_dish=version >= 3 and bool(document["measured_with_dish"]),
        rsrp_offset_db=_number(document.get("rsrp_offset_db") or 0, "rsrp_offset_db", 0) or None,
    )


def _tuning(document: dict[str, Any]) -> Tuning:
    values = document["tuning"]
    town = document["town"]
    if document["base"] is None:
        raise ValueError("it names no base model")
    height_m = values["building_height_m"]
    environment = values.get("environment")
    clutter = values.get("clutter")
    if environment not in (None, *ENVIRONMENTS):
        raise ValueError(f"environment is {shorten(repr(environment))}")
    if clutter is not None and _number(clutter, "clutter", 0) > MOST_CLUTTER:
        raise ValueError(f"clutter is {clutter}")
    return Tuning(
        {name: _number(values["away_scale"][name], name, 1e-3) for name in CLASS_NAMES.values()},
        _number(values["new_site_scale"], "new_site_scale", 1e-3),
        _number(values["level_sigma_db"], "level_sigma_db", 0),
        None if height_m is None else _number(height_m, "building_height_m", 0.1),
        TownField(_number(town["lat"], "lat"), _number(town["lon"], "lon"), _lattice(town))
        if town
        else None,
        _number(values["deepest_db"], "deepest_db", 0),
        environment,
        clutter,
    )


def _site(site: dict[str, Any], corrections: dict[str, Any]) -> MeasuredSite:
    given = site["sector"] and _sector(site["sector"])
    fitted = site["fitted_sector"] and _sector(site["fitted_sector"])
    if corrections and "" not in corrections:
        raise ValueError("a site's general correction is missing")
    return MeasuredSite(
        str(site["id"]),
        _number(site["lat"], "lat"),
        _number(site["lon"], "lon"),
        _number(site["height_m"], "height_m"),
        _number(site["frequency_mhz"], "frequency_mhz", 1),
        None if site["power_dbm"] is None else _number(site["power_dbm"], "power_dbm"),
        bool(site["power_known"]),
        given or None,
        _number(site["level_db"], "level_db"),
        _numbers(site["device_db"]),
        fitted or None,
        {device: _lattice(values) for device, values in corrections.items()},
        _number(site.get("assumed_rsrp_db", 0.0), "assumed_rsrp_db", 0),
        _numbers(site.get("terms", {}), OF_A_BASE),
        _span(site["span_m"]) if site.get("span_m") else None,
    )


def _lattice(values: dict[str, Any]) -> Lattice:
    loss, explained = (
        np.loadtxt(list(values[key]) or ["0"], np.int16, comments=None, ndmin=2)
        for key in ("loss_tenths_db", "explained_percent")
    )
    if (
        loss.shape != explained.shape
        or min(loss.shape) < 2
        or explained.max() > 99
        or explained.min() < 0
    ):
        raise ValueError("a correction's grid is malformed")
    west_m = _number(values["west_m"], "west_m")
    south_m = _number(values["south_m"], "south_m")
    return Lattice(
        west_m, south_m, _number(values["spacing_m"], "spacing_m", 0.01), loss, explained
    )


def _notes(document: dict[str, Any], kind: str) -> list[str]:
    return reworded(list(document[kind]), document.get("note_codes", {}).get(kind))
