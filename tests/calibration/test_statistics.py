"""The statistics under a fit, against SciPy and against sums done by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from geoplan.calibration.checks.held_out import HeldOut, Validation
from geoplan.calibration.checks.validation import Z90, blocked_folds, errors, interval_sigma
from geoplan.calibration.methods import sectors
from geoplan.calibration.methods.censored import beyond, regress
from geoplan.calibration.methods.robust import evidence
from geoplan.calibration.methods.sigmas import Scales, new_site_sigmas
from geoplan.geometry.paths import BUILDING, LOS
from geoplan.radio.antennas import Sector


def test_a_censored_error_is_a_truncated_normal():
    residual = np.array([-9.0, -2, 0, 3, 12])
    stand_in, weight, squared = beyond(residual, 4)
    tail = stats.truncnorm(residual / 4, np.inf, scale=4)
    assert stand_in * weight == pytest.approx(tail.mean())
    assert weight == pytest.approx(1 - tail.var() / 16)
    assert squared == pytest.approx(tail.var() + tail.mean() ** 2)


def test_the_tobit_fit_is_the_most_likely():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(200), rng.uniform(1, 3, 200)])
    values = np.minimum(design @ [30, 35] + rng.normal(0, 6, 200), 115)
    censored = values == 115

    def cost(guess):
        error = stats.norm(design @ guess[:2], guess[2])
        return -np.where(censored, error.logsf(values), error.logpdf(values)).sum()

    best = minimize(cost, [30, 35, 6]).x
    coefficients, mean_square = regress(design, values, censored)
    assert [*coefficients, mean_square**0.5] == pytest.approx(best, abs=0.002)


def test_an_intervals_sigma_is_drawn_toward_its_prior_by_that_priors_worth():
    assert pytest.approx(stats.norm.ppf(0.95), abs=1e-4) == Z90
    residual = np.array([-2, 2, 2.0]) * Z90
    assert interval_sigma(residual, 5, 1) == pytest.approx(np.sqrt((3 * 4 + 25) / 4))
    assert interval_sigma(residual[:0], 5, 1) == 5


def test_a_perfect_or_useless_fit_has_no_f():
    measured = np.array([1.0, 2, 3, 6])
    assert (errors(measured, measured)["r2"], errors(measured, measured)["f"]) == (1, None)
    assert errors(measured, 0 * measured)["f"] is None
    assert errors(measured[:2], measured[:2])["r2"] is None


@pytest.mark.parametrize(("side_m", "block_m"), [(399, 100), (299, 50), (79, 25)])
def test_blocks_are_halved_until_each_fold_has_two(side_m, block_m):
    x, y = (axis.ravel() + 1e5 for axis in np.meshgrid(*[np.linspace(0, side_m, 40)] * 2))
    fold, found_m = blocked_folds(x, y)
    assert found_m == block_m
    blocks = {
        ((a - 1e5) // block_m, (b - 1e5) // block_m, f) for a, b, f in zip(x, y, fold, strict=True)
    }
    assert len(blocks) == (side_m // block_m + 1) ** 2


def test_evidence_is_the_likelihood_ratio_of_normal_errors_of_unknown_size():
    rng = np.random.default_rng(0)
    worse, better = rng.normal(0, 30, 80), rng.normal(0, 20, 80)
    likelihood = [stats.norm.logpdf(e, scale=np.sqrt(np.mean(e**2))).sum() for e in (worse, better)]
    found = evidence(np.array([worse @ worse, better @ better]), 80)
    assert found == pytest.approx([0, 2 * (likelihood[1] - likelihood[0])], abs=0.01)
    assert evidence(np.array([1e-3, 1e-9]), 80)[1] < 0.1


@pytest.mark.parametrize(
    ("given", "least", "most"),
    [  # tilt, both widths and the front-to-back ratio, by docs/calibration.md
        ((60, 12, 25), (-12, 40, 4, 10), (12, 90, 36, 35)),
        ((300, 60, 8), (-12, 200, 10, 8), (12, 359, 90, 18)),
        ((60, 3, 25), (-12, 40, 3, 10), (12, 90, 9, 35)),
    ],
)
def test_a_fitted_beam_stays_one_that_an_antenna_can_have(given, least, most):
    names = ("beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db")
    sector = Sector(azimuth_deg=0, **dict(zip(names, given, strict=True)))
    for z, expected in zip(sectors.limits(sector), (least, most), strict=True):
        beam = sectors.effective_sector(sector, np.r_[2, z[1:]])
        found = [beam.electrical_tilt_deg, *(getattr(beam, name) for name in names)]
        assert (beam.azimuth_deg, found) == (20, pytest.approx(expected))


def generated_survey(loss_db, part, path_class=LOS, power_known=True):
    nothing = np.zeros(len(loss_db), bool)
    return SimpleNamespace(
        loss_db=loss_db,
        censored=nothing,
        indoor=nothing,
        path_class=np.broadcast_to(path_class, len(loss_db)),
        part=part,
        device=0 * part,
        location=np.unique(part),
        gather=lambda value: nothing | power_known,
    )


def normal_scores(n):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def test_each_class_gets_its_own_scale_and_readings_nearby_a_factor():
    """Errors are 1 and 2 times the base's 5 dB. Kriging wrongly claims half their variance."""
    errors_db = np.r_[5 * normal_scores(9000), 10 * normal_scores(9000)]
    survey = generated_survey(errors_db, np.zeros(18_000, int), np.repeat([LOS, BUILDING], 9000))
    zeros = 0 * errors_db
    beside, away = (HeldOut(50, zeros, zeros, zeros, zeros + share) for share in (0.5, 0))
    scales = Scales.of(survey, zeros + 5, Validation(beside, away, zeros), zeros == 0, 0)
    assert scales.near == pytest.approx(2, rel=0.02)  # its root undoes the claim
    assert scales.by_class["LOS"] == pytest.approx(1.03, abs=0.01)
    assert scales.by_class["NLOS-building"] == pytest.approx(1.99, abs=0.01)
    floored = Scales.of(survey, zeros + 5, Validation(beside, away, zeros), zeros == 0, 1.5)
    assert floored.by_class["LOS"] == 1.5


def test_a_new_sites_doubt_is_what_the_masts_left_out_showed():
    part = np.repeat([0, 1, 2], 4000)
    errors_db = np.array([3, -6, 0])[part] + np.tile(10 * normal_scores(4000), 3)
    zeros = 0 * errors_db
    scales = Scales(dict.fromkeys("abcd", 1.0), 1)

    def sigmas(new_site_db, **survey):
        found = Validation(None, None, new_site_db)
        return new_site_sigmas(
            generated_survey(errors_db, part, **survey), zeros + 5, 6, found, scales
        )

    # Other towns count as half a mast: their scale is 6 / 5, and their doubt 2 dB.
    scale, level_db = sigmas(zeros)
    assert scale == pytest.approx(2 ** (3 / 3.5) * 1.2 ** (0.5 / 3.5), abs=0.005)
    assert level_db == pytest.approx(np.sqrt((9 + 36 + 0 + 0.5 * 4) / 3.5))
    assert sigmas(zeros + np.nan) == pytest.approx((1.2, 2))
    assert sigmas(zeros, power_known=False)[1] == 3.6
