"""The parts of the `auto` method, each against its definition on a small survey."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.calibration.kriging.covariance import Covariance
from geoplan.calibration.kriging.town import Town
from geoplan.calibration.methods.patches import Patches
from geoplan.calibration.methods.robust import Residuals, RobustFitter
from geoplan.calibration.model.terms import TermValues
from geoplan.calibration.model.tuning import Tuning, tuned_db
from geoplan.calibration.survey.loading import load_survey
from geoplan.calibration.survey.traced import describe_range
from geoplan.models.catalogue import PRESETS
from geoplan.notes import Notes
from tests.calibration.test_kriging import dense
from tests.surveys import W, by_line, noise, scatter
from tests.world import fields_by_code

FREE_SPACE = PRESETS["free-space"]


def survey_of(readings, sites=None, scene=None):
    sites = W.site() if sites is None else sites
    scene = scene or geoplan.Scene()
    return load_survey(sites, readings, scene, geoplan.Receiver(), None, False, Notes(quiet=True))


def test_patches_are_weighted_as_generalised_least_squares_would():
    """The first two readings share a patch, and the third is half trusted."""
    survey = survey_of(
        W.points((211, 11), (214, 13), (260, 40), (-90, 150), rssi_dbm=[-70, -71, -72, -73])
    )
    patches = Patches(survey, [0])
    values = np.array([1.0, 3, -4, 2])
    (white,) = patches.whiten(np.ones(4), np.array([1, 1, 0.5, 1]), values)

    at = survey.positions.take(np.array([0, 2, 3]))
    at.east_m[0], at.north_m[0] = 212.5, 12
    prior = Covariance()
    fields = prior.variance - 2.5**2
    own = 2.5**2 / np.array([2, 0.5, 1]) + fields * (0.15 + np.array([0, 1, 0]))
    means = np.array([2, -4, 2])
    expected = means @ np.linalg.solve(dense(prior, at, at) + np.diag(own), means)
    assert white @ white == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("half_m", "patches"), [(100, (64, 100)), (800, (300, 450))])
def test_patches_are_25_m_wide_unless_that_makes_too_many(half_m, patches):
    axis = np.linspace(-half_m, half_m, 60)
    places = [(x + 2 * half_m + 200, y) for x in axis for y in axis]
    survey = survey_of(by_line(W.points(*places).assign(east=100, north=0), sigma_db=1))
    assert patches[0] <= len(Patches(survey, [0]).positions.part) <= patches[1]


def test_a_reading_over_two_and_a_half_sigma_loses_its_pull():
    points = scatter(4)
    level_dbm = geoplan.predict(W.site(), points, model="free-space").rx_dbm
    fitter = RobustFitter(
        survey_of(points.assign(rssi_dbm=level_dbm - [0, 17, -35, 70])), FREE_SPACE
    )
    fitter.linearise()
    left = fitter.residuals(fitter.z)  # sigma starts at 7 dB
    assert left.weight == pytest.approx([1, 1, 1 / 4, 1 / 16], abs=1e-3)
    assert left.extra_noise == pytest.approx([0, 0, 3 * 49, 15 * 49], abs=0.2)


def test_the_fits_sigma_is_the_readings_scatter():
    points = scatter(600)
    level_dbm = geoplan.predict(W.site(), points, model="free-space").rx_dbm
    errors_db = noise(600, 3)
    fitter = RobustFitter(survey_of(points.assign(rssi_dbm=level_dbm + errors_db)), FREE_SPACE)
    assert fitter.fit().sigma_db == pytest.approx(errors_db.std(), rel=0.04)


@pytest.fixture(scope="module")
def values():
    """On a clear path, behind a building, and inside it."""
    scene = geoplan.Scene(buildings=W.layer((100, -30, 130, 30), height=[30]))
    readings = W.points((0, 1000), (200, 0), (115, 0), rssi_dbm=-70, indoor=["no", "no", "yes"])
    paths = survey_of(readings, scene=scene).parts[0].paths
    return TermValues(paths, PRESETS["microcell"], (150, 400), deepest_db=3)


def test_each_term_is_what_its_label_says(values):
    assert values["decades"] == pytest.approx(np.log10([4, 2, 1.5]), abs=1e-3)
    assert values["blocked_decades"] == pytest.approx([0, *np.log10([2, 1.5])], abs=1e-3)
    assert list(values["NLOS-building"]) == [0, 1, 1]
    assert values["building_depth"] == pytest.approx(np.log([1, 4, 2.5]), abs=0.02)
    assert values["steepness"] == pytest.approx(
        24.5**2 / (24.5**2 + np.square([1000, 200, 115])), 1e-3
    )
    assert values["shadow"][1] == 3 < values["obstacles"][1]
    assert values["behind_buildings"][0] == 0 < values["behind_buildings"][1]
    friis_db = 20 * np.log10(1000 * 944) - 27.55
    assert values["clutter"][0] == pytest.approx(values["open"][0] - friis_db, abs=0.01)


@pytest.mark.parametrize(
    "name", ["constant", "decades", "clutter", "steepness", "shadow", "building_depth", "entry"]
)
def test_a_term_adds_its_factor_times_its_value(values, name):
    plain_db = values.base.loss_db(values.paths)
    assert tuned_db(values, {}, None) == pytest.approx(plain_db)
    assert tuned_db(values, {name: 0.3}, None) == pytest.approx(plain_db + 0.3 * values[name])


def test_no_term_makes_a_blocked_path_stronger_than_an_open_one(values):
    loss_db = tuned_db(values, {"NLOS-building": -500}, None)
    assert loss_db[1:] == pytest.approx((values["open"] + values["entry"])[1:])


def test_a_survey_speaks_for_a_margin_round_its_own_conditions():
    sites = pd.concat(
        W.site(id=name, frequency_mhz=mhz, height_m=height_m)
        for name, mhz, height_m in (("a", 880, 12), ("b", 990, 30), ("c", 2200, 15))
    )
    readings = W.points((110, 0), (0, 200), (300, 0), rssi_dbm=-70, site_id=["a", "b", "c"])
    survey = survey_of(readings, sites)
    valid = describe_range(survey, np.ones(3, bool))
    assert valid.bands_mhz == ((800, 1089), (2000, 2420))
    assert (valid.distance_m, valid.tx_height_m, valid.rx_height_m) == (
        (100, 330),
        (8, 45),
        (0.5, 2.5),
    )


def test_masts_within_30_m_are_one_location():
    sites = pd.concat(W.site(east, id=str(east)) for east in (0, 29, -31))
    readings = W.points(*[(0, 100)] * 3, rssi_dbm=[-70, -71, -72], site_id=list(sites.id))
    assert list(survey_of(readings, sites).location) == [0, 0, 1]


@pytest.mark.parametrize(("shared_db", "share"), [(0, None), (3, 9 / 49 * 100 / 130), (9, 0.5)])
def test_the_towns_share_is_the_covariance_of_two_masts_at_one_place(shared_db, share):
    sites = pd.concat([W.site(id="a"), W.site(500, id="b")])
    places = [(x + 7, y + 7) for x in range(60, 360, 30) for y in range(60, 360, 30)]
    survey = survey_of(
        W.points(*places * 2, rssi_dbm=-70, site_id=np.repeat(["a", "b"], 100)), sites
    )
    left = Residuals(shared_db * np.resize([1.0, -1], 200), np.ones(200), 7, np.zeros(200))
    support = Town(survey)._support(left, np.ones(200, bool))
    if share is None:
        assert support is None
    else:
        assert support.covariance.variance == pytest.approx(49)
        assert support.covariance.antenna_db**2 == pytest.approx(49 * share)


def test_the_comparison_gives_the_share_of_readings_in_range():
    readings = W.points((5, 0), (50, 0), (90, 0), (200, 0), rssi_dbm=[-30, -50, -55, -70])
    assert geoplan.compare(W.site(), readings, models=["multipath"]).in_range_share[0] == 0.75


@pytest.fixture(scope="module")
def model():
    return geoplan.fit(W.site(), by_line(scatter(40), sigma_db=3), kriging=False)


@pytest.mark.parametrize(
    ("base", "entry", "trusted"),
    [(None, 0.4, False), (None, 0.6, True), (FREE_SPACE, -0.4, True), (FREE_SPACE, -0.6, False)],
)
def test_an_old_model_is_trusted_indoors_if_it_kept_half_the_entry_loss(
    model, base, entry, trusted
):
    assert replace(model, tuning=None, base=base, terms={"entry": entry}).trusts_indoors == trusted


@pytest.mark.parametrize(
    ("scene", "warned"),
    [
        ({}, False),
        ({"clutter": 0.7}, False),
        ({"clutter": 2}, True),
        ({"environment": "urban"}, True),
    ],
)
def test_other_surroundings_than_the_fits_are_warned_of(model, scene, warned):
    fitted = replace(model, tuning=Tuning(environment="suburban", clutter=0.7))
    found = geoplan.predict(W.site(), W.points((90, 0)), geoplan.Scene(**scene), model=fitted)
    assert ("fitted-for-other-surroundings" in fields_by_code(found)) == warned


@pytest.mark.parametrize(
    ("change", "same"),
    [
        ({"east": 0.9}, True),
        ({"east": 1.1}, False),
        ({"height_m": 26.2}, True),
        ({"height_m": 26.3}, False),
        ({"frequency_mhz": 985}, True),
        ({"frequency_mhz": 997}, False),
    ],
)
def test_a_site_is_as_measured_within_a_metre_and_its_band(model, change, same):
    found = geoplan.predict(W.site(**change), W.points((90, 0)), model=model)
    assert (found.attrs["sites"][0]["model_reason"] == "as measured") == same
