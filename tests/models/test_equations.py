import numpy as np
import pandas as pd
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


REFERENCES = {
    "free_space": ("d_m > 0", lambda r: models.free_space_loss(r.d_m, r.f_mhz)),
    "weissberger": ("f_ghz > 0", lambda r: models.weissberger_loss(r.depth_m, r.f_ghz * 1e3)),
    "tr38901_pathloss": (
        "scenario == 'UMi'",
        lambda r: models.umi_loss(r.d2d_m, r.f_ghz * 1e3, r.hbs_m, r.hut_m, los=r.los),
    ),
    "p2109": (
        "f_ghz > 0",
        lambda r: models.building_entry_loss(
            r.f_ghz * 1e3,
            r.elevation_deg,
            probability=r.p_percent / 100,
            building=r.building.replace("_", "-"),
        ),
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_outside_reference_values(shared, name):
    query, function = REFERENCES[name]
    rows = pd.read_csv(shared / f"models/vectors/{name}.csv").query(query)
    assert len(rows)
    for row in rows.itertuples():
        assert function(row) == pytest.approx(row.expected_db, abs=row.tol_db), row
