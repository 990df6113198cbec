"""The steps of the `auto` method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.calibration.checks import suspects
from geoplan.calibration.checks.held_out import Validation, as_new_sites, hold_out, location_folds
from geoplan.calibration.kriging import residuals as kriging
from geoplan.calibration.kriging.residuals import Kriger
from geoplan.calibration.kriging.town import Town
from geoplan.calibration.methods import sigmas
from geoplan.calibration.methods.clutter import better_amount
from geoplan.calibration.methods.heights import learn_height
from geoplan.calibration.methods.robust import Residuals, RobustFitter
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.model.parameters import Line, MeasuredSite
from geoplan.calibration.model.terms import TermValues
from geoplan.calibration.model.tuning import outdoor_spread_db, tuned_db, with_clutter
from geoplan.calibration.survey.traced import Survey
from geoplan.geometry.paths import CLASS_NAMES, Paths
from geoplan.geometry.surroundings import typical_paths
from geoplan.models.catalogue import MULTIPATH
from geoplan.models.multipath.preset import Multipath
from geoplan.models.presets import UncalibratedModel
from geoplan.notes import Notes
from geoplan.readers.scenes.scene import Scene

_FEWEST_FOR_A_LINE = 10


def fit_auto(
    survey: Survey,
    scene: Scene,
    base: UncalibratedModel,
    krige: bool,
    notes: Notes,
    tick: Callable[[], None],
) -> tuple[FittedModel, Survey, Validation]:
    """The model, the survey as it was traced in the end, and the held-out predictions."""
    fitter, left = _start(survey, base)
    given_base = base
    height_m = None
    learnt = learn_height(fitter, left, scene)
    if learnt:
        height_m, survey = learnt
        fitter, left = _start(survey, base)
        notes.assume(
            "building-height-learnt", height_m=height_m, building_height_m=scene.building_height_m
        )
    environment = None
    clutter = None
    if isinstance(base, Multipath):
        conditions = base.conditions(survey.parts[0].paths.surroundings)
        environment = conditions.environment
        clutter = conditions.clutter
        amount = better_amount(fitter)
        if amount:
            notes.assume("clutter-learnt", amount=amount, clutter=clutter)
            clutter = amount
            base = with_clutter(base, environment, amount)
            fitter, left = _start(survey, base)
    survey = fitter.survey
    kriger = None
    if np.sum(survey.placed & ~survey.censored) >= kriging.FEWEST_READINGS:
        kriger = Kriger(survey, base, left)
        fitter.use(kriger.covariance)
    elif krige:
        notes.assume("no-kriging", fewest_readings=kriging.FEWEST_READINGS)
    left = fitter.fit()
    if not krige:
        kriger = None
    model = fitter.as_model(fitter.z, np.ones(len(survey.parts), bool))
    # The model differs from the fitter's straight lines where a guard holds it.
    fitted_db = survey.evaluate(model)[0]
    linear_db = fitter.predict(fitter.z)
    guarded = replace(left, loss_db=left.loss_db + linear_db - fitted_db)
    misplaced = suspects.note_positions(survey, survey.loss_db - fitted_db, notes)
    suspects.note_beams(fitter, misplaced, notes)
    outliers = int(np.sum(~survey.censored & (left.weight < 0.5)))
    if outliers:
        notes.assume("outliers-weighted-down", outliers=outliers)
    if kriger:
        kriger.fit_local_terms(guarded)

    def predict(train: Bools, test: Bools) -> Floats:
        change_db = fitter.predict(fitter.solve(fitter.equations(train, left))) - linear_db
        own = replace(guarded, loss_db=guarded.loss_db - change_db)
        if kriger:
            added_db, explained = kriger.held_out(own, train, test)
        else:
            added_db, explained = np.zeros((2, test.sum()))
        parametric_db = (fitted_db + change_db)[test]
        return np.array([parametric_db, parametric_db + added_db, explained])

    town = Town(survey) if kriger and survey.location.any() else None
    found = Validation(*hold_out(survey, predict, tick), _new_sites_db(fitter, left, town))
    spread_db = survey.gather(lambda p: outdoor_spread_db(base, p.paths, p.site.sector))
    # Censoring hides the large errors from the held-out readings, but not from the fit.
    least = left.sigma_db / sigmas.rms(spread_db) * (survey.censored.mean() > 0.02)
    scales = sigmas.Scales.of(survey, spread_db, found, np.ones(len(survey), bool), least)
    scale, level_db = sigmas.new_site_sigmas(
        survey, spread_db, usual_error_db(survey), found, scales
    )
    assert model.tuning is not None
    tuning = replace(
        model.tuning,
        away_scale=scales.by_class,
        new_site_scale=scale,
        level_sigma_db=level_db,
        building_height_m=height_m,
        environment=environment,
        clutter=clutter,
        town=town.field(guarded) if town else None,
    )
    model = replace(model, tuning=tuning)
    model = replace(model, lines=_summary(survey, model, spread_db))
    if kriger:
        model = kriger.attach(model, guarded, scales.near)
    holds = sigmas.interval_holds(survey, spread_db, found, least)
    return replace(model, base=given_base), survey, replace(found, interval_holds=holds)


def usual_error_db(survey: Survey) -> float:
    """The default model's on these paths, as it was measured in other towns, less the level's."""
    default = MULTIPATH.for_receiver(survey.receiver)
    return sigmas.rms(survey.gather(lambda p: outdoor_spread_db(default, p.paths, p.site.sector)))


def _start(survey: Survey, base: UncalibratedModel) -> tuple[RobustFitter, Residuals]:
    fitter = RobustFitter(survey.on_curved_earth() if base.sees_neighbourhood else survey, base)
    left = fitter.fit(6 if survey.censored.any() else 2)
    return fitter, fitter.fit() if suspects.turn_wrong_aims(fitter, left) else left


def _new_sites_db(fitter: RobustFitter, left: Residuals, town: Town | None) -> Floats:
    survey = fitter.survey
    loss_db = np.full(len(survey), np.nan)
    if not survey.location.any():
        return loss_db
    equations = fitter.equations(np.ones(len(survey), bool), left)
    for kept in location_folds(survey):
        z = fitter.solve(
            [own for own, (k, *_) in zip(equations, survey.antennas, strict=True) if kept[k]]
        )
        train = kept[survey.part]
        loss_db[~train] = as_new_sites(survey, fitter.as_model(z, kept), kept)
        if town:
            loss_db[~train] += town.held_out_db(fitter.residuals(z), train)
    return loss_db


def _summary(survey: Survey, model: FittedModel, spread_db: Floats) -> dict[str, Line]:
    """For each class, the straight line through the model: at its readings, or on typical paths."""
    assert model.base and model.tuning and model.valid.distance_m
    base = model.base
    span_m = model.valid.distance_m
    lines = {}
    deepest_db = model.tuning.deepest_db

    def tuned(paths: Paths, site: MeasuredSite | None = None) -> Floats:
        return tuned_db(TermValues(paths, base, span_m, deepest_db), model.terms, site)

    loss_db = np.concatenate(list(map(tuned, (p.paths for p in survey.parts), model.sites)))
    log_d = survey.gather(lambda p: np.log10(p.paths.slant_m))
    log_f = survey.gather(lambda p: np.log10(p.site.frequency_mhz / 1000))
    # Under the mast, loss follows the ray's steepness and not a line.
    level = survey.gather(lambda p: p.paths.distance_m > 2 * np.abs(p.paths.rise_m))
    first = survey.parts[0]
    for code, name in CLASS_NAMES.items():
        rows = (survey.path_class == code) & ~survey.indoor & level
        if rows.sum() >= _FEWEST_FOR_A_LINE and np.ptp(log_d[rows]) > 0.3:
            x = log_d[rows]
            y = (loss_db - 20 * log_f)[rows]
        else:
            distance_m = np.geomspace(max(span_m[0], 10), max(span_m[1], 20), 12)
            ends_m = first.mast.height_m, survey.receiver.height_m
            paths = typical_paths(distance_m, first.site.frequency_mhz, *ends_m, code)
            x = np.log10(paths.slant_m)
            y = tuned(paths) - 20 * log_f[0]
        slope_db, intercept_db = np.polyfit(x, y, 1).tolist()
        sigma_db = model.tuning.away_scale[name] * sigmas.rms(
            spread_db[rows] if rows.any() else spread_db
        )
        lines[name] = replace(
            model.lines[name],
            intercept_db=intercept_db,
            slope_db=slope_db,
            per_frequency_db=20.0,
            sigma_db=sigma_db,
        )
    return lines
