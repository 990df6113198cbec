import numpy as np
import pytest

from geoplan import InputError, models


@pytest.mark.parametrize(
    ("path_class", "printed"),
    [
        ("LOS", [72.65, 79.34, 88.18]),
        ("NLOS-tree", [76.17, 82.35, 90.50]),
        ("NLOS-building", [65.13, 80.30, 100.36]),
    ],
)
def test_quito_table_6(path_class, printed):
    loss = models.quito_simple_loss(np.array([70, 140, 350]), path_class)
    np.testing.assert_allclose(loss, printed, atol=0.006)


@pytest.mark.parametrize(
    ("path_class", "base", "at_100_m_and_1_ghz"),
    [
        ("LOS", "free-space", -22.719 + 40 + 60),
        ("LOS", "okumura", -23.356 + 40 + 60),
        ("NLOS-tree", "egli", -2.561 + 80),
        ("NLOS-tree", "hata", -70.65 + 71.26 + 73.26),
        ("NLOS-tree", "cost231", -97.80 + 71.264 + 101.7),
        ("NLOS-building", "free-space", -15.751 + 40 + 60),
        ("NLOS-building", "okumura", -16.952 + 40 + 60),
        ("NLOS-building", "walfisch", -28.787 + 52 + 60),
    ],
)
def test_quito_table_5(path_class, base, at_100_m_and_1_ghz):
    assert models.quito_mse_loss(100, 1000, path_class, base) == pytest.approx(at_100_m_and_1_ghz)


def test_a_line_that_quito_does_not_print_is_refused():
    with pytest.raises(InputError, match="no 'egli' line for 'LOS'"):
        models.quito_mse_loss(100, 944, "LOS", "egli")


def test_cuenca_as_printed_with_its_trap():
    assert models.cuenca_loss(50, 2400, 2.5) == pytest.approx(90.08, abs=0.006)
    assert models.cuenca_loss(100, 5800, 1.9) == pytest.approx(106.58, abs=0.006)
    assert models.cuenca_loss(100, 2400, 8) < models.cuenca_loss(10, 2400, 8)
    assert models.cuenca_power(10, 2400, "urban") == pytest.approx(-28.97 - 22.83)
    assert models.cuenca_power(10, 10_000, "both-bands") == pytest.approx(-23.05 - 18.14 - 28.44)


def test_the_models_with_no_outside_values_by_hand():
    assert models.young_loss(1000, 10, 10) == pytest.approx(120 - 40 + 25)
    assert models.egli_loss(1000, 944, 10, 2, variant="quito") == pytest.approx(119.1)
    assert models.venezuela_colombia_loss(10, area="open") == pytest.approx(51.93 + 22.59)
    assert models.bucaramanga_power(10, "trees") == pytest.approx(-22 - 24.8)
    expected = 100 - 7.1 + 0.023 * 90 + 7.5 - (24.37 - 0.037) * 2 + 60
    assert models.sakagami_loss(1000, 1000, 100, 10, 10) == pytest.approx(expected)


def test_okumura_reproduces_rappaports_example():
    loss = models.okumura_loss(50_000, 900, 100, 10, median_attenuation_db=43, area_gain_db=9)
    assert loss == pytest.approx(155.04, abs=0.05)


def test_shadowing_is_drawn_only_on_request():
    distance_m = np.full(5000, 100.0)
    assert np.ptp(models.log_distance_loss(distance_m, 944, exponent=2)) == 0
    first, again = (models.log_distance_loss(distance_m, 944, exponent=2, seed=1) for _ in "ab")
    assert (first == again).all()
    assert (first.mean(), first.std()) == pytest.approx((71.95, 8), abs=0.3)


@pytest.mark.parametrize(
    ("setting", "los", "expected_db"),
    # At 100 m and 140 GHz, from another implementation of the 13th edition's Table 4.
    [("highrise", True, 116.840), ("highrise", False, 139.122), ("lowrise", False, 142.367)],
)
def test_p1411_has_the_three_new_rows_of_its_13th_edition(setting, los, expected_db):
    found_db = models.p1411_loss(100, 140_000, los=los, setting=setting, edition=13)
    assert found_db == pytest.approx(expected_db, abs=1e-3)
    assert abs(found_db - models.p1411_loss(100, 140_000, los=los, setting=setting)) > 0.03
