from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.models import cuenca_loss, free_space_loss
from tests.surveys import LINES, W, by_class, by_line, scatter, town

SITES = Path(__file__).parents[2] / "sites"


@pytest.mark.parametrize(
    ("name", "intercept", "per_ln_d"),
    [("trees", -32.6504, -11.2307), ("crowd", -36.7226, -7.8992), ("open", -20.9101, -8.8330)],
)
def test_bucaramanga_lines(name, intercept, per_ln_d):
    site = W.site(height_m=1.5, frequency_mhz=2400, power_dbm=0)
    line = geoplan.fit(site, SITES / f"bucaramanga/{name}.csv", method="log-distance").lines["LOS"]
    assert -line.intercept_db == pytest.approx(intercept, abs=1e-4)
    assert -line.slope_db / np.log(10) == pytest.approx(per_ln_d, abs=1e-4)


@pytest.mark.parametrize("site", [W.site(), W.site().drop(columns="power_dbm")])
def test_quito_pooled_line_with_or_without_the_power(site):
    model = geoplan.fit(site, SITES / "quito/readings.csv", method="simple")
    result = geoplan.predict(site, pd.DataFrame({"distance_m": [1, 100]}), model=model)
    np.testing.assert_allclose(result.rx_dbm, [3.68, 3.68 - 2 * 27.04], atol=0.01)
    scored = model.metrics["in_sample"]["all"]
    assert (scored["count"], scored["rmse_db"]) == (39, pytest.approx(4.32, abs=0.005))


def test_r2_and_f_are_those_of_the_regression():
    from scipy.stats import linregress

    readings = pd.read_csv(SITES / "quito/readings.csv")
    expected = linregress(np.log10(readings.distance_m), readings.rssi_dbm)
    scored = geoplan.fit(W.site(), readings, method="simple").metrics["in_sample"]["LOS"]
    assert scored["r2"] == pytest.approx(expected.rvalue**2, abs=1e-5)
    assert scored["f"] == pytest.approx((expected.slope / expected.stderr) ** 2, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_mse_and_offset_as_defined(sign):
    distance_m, residual = np.array([50, 100, 200, 400]), sign * np.array([1, 3, 8, -2])
    loss_db = free_space_loss(distance_m, 944) + residual
    readings = pd.DataFrame({"distance_m": distance_m, "path_loss_db": loss_db})
    for method, shift in (("offset", 2.5), ("mse", np.sqrt(78 / 3))):
        model = geoplan.fit(W.site(height_m=1.5), readings, method=method, base="free-space")
        assert model.lines["LOS"].intercept_db == pytest.approx(sign * shift, abs=1e-4)


def test_a_line_for_each_class_with_its_sigma():
    model = geoplan.fit(W.site(), by_class(scatter(6000), town(), 2), town(), method="log-distance")
    for name in ("LOS", "NLOS-building", "NLOS-tree"):
        line, (intercept, slope) = model.lines[name], LINES[name]
        assert line.slope_db == pytest.approx(slope, abs=1)
        at_200_m = line.intercept_db + 2.3 * line.slope_db
        assert at_200_m == pytest.approx(intercept + 2.3 * slope, abs=0.3)
        assert line.sigma_db == pytest.approx(2, abs=0.15)


def test_cuencas_three_phases():
    setups = [(f"{f}/{h}", f, h) for f in (2400, 5800) for h in (0.7, 1.6, 2.5)]
    sites = pd.concat(W.site(id=i, frequency_mhz=f, height_m=h) for i, f, h in setups)
    d = np.arange(5.0, 121, 5)
    readings = pd.concat(
        pd.DataFrame({"site_id": i, "distance_m": d, "path_loss_db": cuenca_loss(d, f, h)})
        for i, f, h in setups
    )
    model = geoplan.fit(sites, readings, method="cuenca")
    assert model.equations[0].startswith(
        "LOS: L = 33.06 + 24.06 log d + 31.53 log f + 7.08 h - 3.19 h log d"
    )
    tall = W.site(frequency_mhz=2400, height_m=20)
    assert np.all(
        np.diff(geoplan.predict(tall, readings[["distance_m"]][:9], model=model).rx_dbm) < 0
    )
    one_height = readings[readings.site_id.str.endswith("2.5")]
    assert geoplan.fit(sites, one_height, method="cuenca").method == "cuenca-frequency"
    with pytest.raises(geoplan.InputError, match="two or more heights"):
        geoplan.fit(sites, one_height, method="cuenca-height")


def test_a_rising_line_is_levelled_with_a_warning():
    with pytest.warns(geoplan.GeoplanWarning, match="grow stronger with distance"):
        model = geoplan.fit(W.site(), by_line(scatter(50), 120, -10), method="simple")
    assert model.lines["LOS"].slope_db == 0


def test_compare_puts_the_true_model_first(run):
    truth = geoplan.predict(W.site(), scatter(200), model="quito")
    readings = scatter(200, rssi_dbm=truth.rx_dbm + np.tile([2, -2], 100))
    table = geoplan.compare(W.site(), readings, models=["free-space", "cuenca-5.8ghz", "quito"])
    assert table.model.tolist() == ["quito", "free-space", "cuenca-5.8ghz"]
    assert table.rmse_db[0] == pytest.approx(2, abs=0.02)
    assert table.passes.tolist() == [True, True, False]
    assert (table.simple_rmse_db <= table.offset_rmse_db + 0.01).all()
    assert (table.offset_rmse_db <= table.mse_rmse_db).all()
    W.site().to_csv("s.csv")
    readings.to_csv("r.csv")
    text = run("compare", "s.csv", "r.csv", "-o", "t.csv")
    assert text.index("quito ") < text.index("6 dB pass line") < text.index("cuenca-5.8ghz ")
    assert pd.read_csv("t.csv").rmse_db.is_monotonic_increasing
