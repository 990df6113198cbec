"""Fitting an indoor model, and its file."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from geoplan._types import Bools, FilePath, Floats, Ints
from geoplan.calibration.checks.validation import errors
from geoplan.errors import InputError
from geoplan.indoor.models import (
    FORMAT_VERSION,
    FORMS,
    IndoorModel,
    IndoorPaths,
    growth,
    is_material,
)
from geoplan.notes import Notes, listing, shorten
from geoplan.readers.files import decode, existing, read_bytes
from geoplan.settings.terms import term
from geoplan.writing.atomic import staged_file

FORMAT = "geoplan-indoor-model"
_SINCE_VERSION_2 = ("losses_at_mhz", "floors_crossed", "floors_surveyed")
FEWEST_READINGS = 10
_FEWEST_CROSSINGS = 3
_ANY_SIGN = ("lc", "extra_slope", *"abceg")


@dataclass(frozen=True, eq=False)
class IndoorFit:
    """A fitted indoor model and its errors, as `fit` returns them.

    Attributes
    ----------
    model : IndoorModel
        The model. Pass it as ``model=``, or store it with `save_model`.
    in_sample : dict
        "count", "bias_db" (measured less predicted loss), "rmse_db", "mae_db", "r2" and "f", on the
        readings that were fitted.
    cross_validated : dict
        The same figures, with square blocks of readings held out.
    assumptions : list of str
        What was assumed, as sentences.
    warnings : list of str
        What may make the result misleading, as sentences.
    """

    model: IndoorModel
    in_sample: dict[str, Any]
    cross_validated: dict[str, Any]
    assumptions: list[str]
    warnings: list[str]


def fit_paths(
    start: IndoorModel,
    groups: Sequence[IndoorPaths],
    loss_db: Floats,
    floor: Ints,
    fold_of: Ints,
    notes: Notes,
) -> IndoorFit:
    """`loss_db`, `floor` and `fold_of` run through each of `groups` in turn."""
    parts = [FORMS[start.form].terms(paths) for paths in groups]
    names = list(parts[0][1])
    excess_db = loss_db - np.concatenate([part[0] for part in parts])
    design = np.vstack(
        [np.column_stack([terms[name] + 0 * fixed for name in names]) for fixed, terms, _ in parts]
    )
    # Readings in several bands share one loss for each material, stated at their middle.
    mhz = np.array([paths.frequency_mhz for paths in groups])
    middle_mhz = float(mhz[0] if np.ptp(mhz) == 0 else np.exp(np.log(mhz).mean()).round())
    materials = [name for name in names if is_material(start.form, name)]
    sizes = [len(paths.floors) for paths in groups]
    for name in materials:
        design[:, names.index(name)] *= np.repeat([growth(name, middle_mhz, f) for f in mhz], sizes)
    given = {**FORMS[start.form].defaults, **(start.coefficients or {})}
    usual = np.array(
        [start.value(n, middle_mhz) if n in materials else given[n] or 0.0 for n in names]
    )
    lowest = np.array([-np.inf if name in _ANY_SIGN else 0.0 for name in names])

    def solve(rows: Bools) -> tuple[Floats, list[int]]:
        free: list[int] = []
        for k in range(len(names)):  # a term that the readings cannot tell apart keeps its value
            seen = np.count_nonzero(design[rows, k]) >= _FEWEST_CROSSINGS
            if seen and np.linalg.matrix_rank(design[rows][:, [*free, k]], 1e-6) > len(free):
                free.append(k)
        values = usual.copy()
        values[free] = 0
        if free:
            left_db = excess_db[rows] - design[rows] @ values
            values[free] = lsq_linear(
                design[rows][:, free], left_db, (lowest[free], np.inf), "bvls"
            ).x
        return values, free

    values, free = solve(np.ones(len(loss_db), bool))
    held_db = np.empty(len(loss_db))
    for fold in np.unique(fold_of):
        held_db[fold_of == fold] = design[fold_of == fold] @ solve(fold_of != fold)[0]
    kept = [f"{name} ({round(values[k], 2):g})" for k, name in enumerate(names) if k not in free]
    if kept:
        notes.assume("coefficients-not-fitted", kept=kept)
    base_db = loss_db - excess_db
    scores = [errors(loss_db, base_db + found) for found in (design @ values, held_db)]
    model = IndoorModel(
        start.form,
        {**(start.coefficients or {}), **dict(zip(names, values.round(4).tolist(), strict=True))},
        round(scores[1]["rmse_db"] or 0.0, 2),
        tuple(sorted({(paths.frequency_mhz, paths.tx_height_m) for paths in groups})),
        losses_at_mhz={**(start.losses_at_mhz or {}), **dict.fromkeys(materials, middle_mhz)},
        floors_crossed=_measured(np.concatenate([paths.floors for paths in groups]).astype(int)),
        floors_surveyed=_measured(floor),
    )
    notes.assume("error-holds-on-floors", floors=measured_floors(model))
    return IndoorFit(model, scores[0], scores[1], notes.assumptions, notes.warnings)


def _measured(floors: Ints) -> tuple[int, ...]:
    """A stray reading or two do not measure a floor."""
    found, readings = np.unique(floors, return_counts=True)
    return tuple(found[readings >= min(_FEWEST_CROSSINGS, readings.max())].tolist())


def measured_floors(model: IndoorModel) -> str:
    return (
        f"floor {listing(model.floors_surveyed, 12)}, "
        f"for paths that cross {' or '.join(map(str, model.floors_crossed))} floors"
    )


def save_model(model: IndoorModel, path: FilePath) -> None:
    """Write an indoor model to a JSON file.

    Parameters
    ----------
    model : IndoorModel
        The model, such as the `model` of an `IndoorFit`.
    path : path
        The file to write. An existing file is replaced.
    """
    document = {"format": FORMAT, "format_version": model.format_version, **vars(model)}
    if model.format_version == 1:
        document = {key: value for key, value in document.items() if key not in _SINCE_VERSION_2}
    with staged_file(path) as scratch:
        scratch.write_text(json.dumps(document, indent=2) + "\n", "utf-8")


def load_model(path: FilePath) -> IndoorModel:
    """Read an indoor model from its file.

    Parameters
    ----------
    path : path
        A JSON file that `save_model` or the indoor fit command wrote.

    Returns
    -------
    IndoorModel
        The model.

    Raises
    ------
    InputError
        If the file is missing or damaged, or has a format that this release cannot read.
    """
    name = Path(path).name
    text = decode(read_bytes(existing(path, "indoor model")), name, Notes())
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise KeyError("format")
        version = document["format_version"]
        if version in (1, FORMAT_VERSION):
            bands, crossed, surveyed = (
                document[key] if version > 1 else None for key in _SINCE_VERSION_2
            )
            return IndoorModel(
                str(document["form"]),
                {key: _finite(value) for key, value in (document["coefficients"] or {}).items()},
                None if document["sigma_db"] is None else _finite(document["sigma_db"]),
                tuple((max(_finite(mhz), 1), _finite(m)) for mhz, m in document["fitted_on"]),
                losses_at_mhz=bands and {key: max(_finite(mhz), 1) for key, mhz in bands.items()},
                floors_crossed=tuple(int(_finite(n)) for n in crossed or ()),
                floors_surveyed=tuple(int(_finite(n)) for n in surveyed or ()),
                format_version=int(version),
            )
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise InputError(
            f"{name} is not an indoor model file ({shorten(error)}). "
            f"Make one with {term('indoor_save')}."
        ) from error
    raise InputError(
        f"{name} has format_version {shorten(version)}; this geoplan reads 1 and "
        f"{FORMAT_VERSION}. Upgrade geoplan."
    )


def _finite(value: Any) -> float:
    number = float(value)
    if not math.isfinite(number) or abs(number) > 1e6:
        raise ValueError(f"{value} is out of range")
    return number
