"""The studies' fitting methods, one path class at a time."""

from dataclasses import replace

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.calibration.methods.censored import regress
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.model.parameters import Line
from geoplan.calibration.survey.traced import Survey, describe_range, describe_sites
from geoplan.errors import InputError
from geoplan.geometry.paths import BUILDING, CLASS_NAMES, LOS, TERRAIN, TREE
from geoplan.models.presets import UncalibratedModel
from geoplan.notes import Notes
from geoplan.settings.terms import setting

SHIFTS = ("offset", "mse")
# How many of the columns 1, log d, log f, h and h log d each method fits.
LINES = {
    "simple": 2,
    "log-distance": 2,
    "cuenca-distance": 2,
    "cuenca-frequency": 3,
    "cuenca-height": 5,
}
METHODS = (*SHIFTS, *LINES, "cuenca")


def fit_classic(
    survey: Survey, train: Bools, method: str, base: UncalibratedModel, notes: Notes
) -> FittedModel:
    """`simple` adds (line - base) to the base, which leaves the line: only shifts keep a base."""
    columns = _columns(survey)
    method = _cuenca_phase(method, columns)
    loss_db = survey.loss_db - survey.pattern_db
    base_db = survey.gather(lambda part: base.loss_db(part.paths))
    level_db, device_db = fit_levels(survey, train, loss_db - base_db, columns[:, 1])
    loss_db = loss_db + level_db[survey.part] + device_db[survey.device]

    def fit_rows(rows: Bools, label: str) -> Line | None:
        if method in SHIFTS:
            return _shift(loss_db[rows] - base_db[rows], survey.censored[rows], method)
        own = columns[rows, : LINES[method]]
        return _line(own, loss_db[rows], survey.censored[rows], label, notes)

    found = {c: fit_rows(train & (survey.path_class == c), n) for c, n in CLASS_NAMES.items()}
    pooled = fit_rows(train, "pooled")
    if pooled is None:
        raise InputError(
            f"{survey.name} has too few readings for the {method} method: it needs "
            f"{'2' if method in SHIFTS else '3, at 2 or more distances'}. Try "
            f"{setting('method', 'auto')}."
        )
    stand_in = replace(pooled if method in SHIFTS else found[LOS] or pooled, readings=0)
    sites = describe_sites(survey)
    return FittedModel(
        method,
        base if method in SHIFTS else None,
        {CLASS_NAMES[code]: line or stand_in for code, line in found.items()},
        {} if method in SHIFTS else _unmeasured_terms(survey, train, found),
        [replace(site, level_db=float(db)) for site, db in zip(sites, level_db, strict=True)],
        dict(zip(survey.devices, device_db.tolist(), strict=True)) if len(device_db) > 1 else {},
        describe_range(survey, train),
    )


def fit_levels(
    survey: Survey, train: Bools, excess_db: Floats, log_d: Floats
) -> tuple[Floats, Floats]:
    """A level for each site of unknown power, and an offset for each device about their mean."""
    unknown = np.array([not part.power_known for part in survey.parts])
    n_parts = len(unknown)
    n_devices = len(survey.devices)
    if not unknown.any() and n_devices == 1:
        return np.zeros(n_parts), np.zeros(1)
    # Lines are fitted alongside, or a phone carried farther out would seem to read low.
    in_class = survey.path_class[train, None] == np.array(list(CLASS_NAMES))
    design = np.column_stack(
        [
            (survey.part[train, None] == np.arange(n_parts)) & unknown,
            survey.device[train, None] == np.arange(n_devices),
            in_class,
            in_class * log_d[train, None],
        ]
    )
    fitted = -regress(design, excess_db[train], survey.censored[train])[0]
    level_db = fitted[:n_parts] * unknown
    device_db = fitted[n_parts : n_parts + n_devices]
    device_db = device_db - device_db.mean()
    if unknown.all():  # only differences are known, so the base model sets the scale
        level_db -= np.mean((excess_db + level_db[survey.part] + device_db[survey.device])[train])
    return level_db, device_db


def _columns(survey: Survey) -> Floats:
    log_d = np.log10(survey.distance_m)
    log_f = survey.gather(lambda part: np.log10(part.site.frequency_mhz / 1000))
    height_m = survey.gather(lambda part: part.mast.height_m)
    return np.column_stack([np.ones(len(survey)), log_d, log_f, height_m, height_m * log_d])


def _varies(columns: Floats) -> Bools:
    """Which columns differ enough between readings to be told from the intercept."""
    by_height = np.ptp(columns[:, 3]) > 0.1 if columns.shape[1] > 3 else False
    spread = np.r_[True, np.ptp(columns[:, 1:3], axis=0) > [1e-3, 0.04][: columns.shape[1] - 1]]
    return np.asarray(np.r_[spread, by_height, by_height][: columns.shape[1]])


def _cuenca_phase(method: str, columns: Floats) -> str:
    _, _, bands, heights, _ = _varies(columns)
    if method == "cuenca":
        if heights:
            return "cuenca-height"
        if bands:
            return "cuenca-frequency"
        return "cuenca-distance"
    for phase, varies, what in (("frequency", bands, "bands"), ("height", heights, "heights")):
        if method == f"cuenca-{phase}" and not varies:
            raise InputError(
                f"The {method} method needs readings of sites at two or more {what}. "
                f"Use {setting('method', 'cuenca')}, which fits the phases that the readings allow."
            )
    return method


def _shift(residual_db: Floats, censored: Bools, method: str) -> Line | None:
    q = len(residual_db)
    if np.sum(~censored) < 2:
        return None
    (mean,), variance = regress(np.ones((q, 1)), residual_db, censored)
    root_mean_square = np.sqrt(q * (mean**2 + variance) / (q - 1))
    shift = np.copysign(root_mean_square, mean) if method == "mse" else mean
    sigma = np.sqrt(q * (variance + (shift - mean) ** 2) / (q - 1))
    return Line(float(shift), sigma_db=float(sigma), readings=q)


def _line(
    columns: Floats, loss_db: Floats, censored: Bools, label: str, notes: Notes
) -> Line | None:
    heard = int(np.sum(~censored))
    used = _varies(columns[~censored]) if heard else np.zeros(2, bool)
    if not used[1] or heard <= used.sum():
        return None
    coefficients = np.zeros(5)
    fitted, variance = regress(columns[:, used], loss_db, censored)
    if fitted[1] < 0 and used.sum() <= 3:
        notes.warn("loss-held-constant", label=label, slope_db=fitted[1])
        used[1] = False
        fitted, variance = regress(columns[:, used], loss_db, censored)
    coefficients[np.flatnonzero(used)] = fitted
    q = len(loss_db)
    sigma_db = float(np.sqrt(variance * q / (q - used.sum())))
    intercept, slope, per_frequency, per_height, slope_per_height = coefficients.tolist()
    return Line(intercept, slope, per_frequency, per_height, slope_per_height, sigma_db, q)


def _unmeasured_terms(
    survey: Survey, train: Bools, found: dict[int, Line | None]
) -> dict[str, float]:
    """The presets' physical losses, for whatever the lines cannot have taken in."""
    behind = train & (survey.path_class == BUILDING)
    indoors = survey.gather(lambda part: part.paths.indoor)[behind]
    missing = {
        "behind_buildings": found[BUILDING] is None,
        "among_trees": found[TREE] is None,
        "hill": found[TERRAIN] is None,
        "entry": indoors.sum() < 0.1 * max(len(indoors), 1),
    }
    return {name: 1.0 for name, absent in missing.items() if absent}
