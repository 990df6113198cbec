"""Faults in the user's tables, which a fit should point out and not hide."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.radio.antennas import sector_loss
from tests.surveys import W, by_line, noise, scatter

CASES = Path(__file__).parent / "cases"


def sectors(*azimuths_deg, **columns):
    named = zip("abc", azimuths_deg, strict=False)
    return pd.concat(W.site(id=name, azimuth_deg=deg, **columns) for name, deg in named)


def walk(sites, n=150, sigma_db=4):
    points = scatter(n * len(sites), site_id=np.tile(sites.id, n))
    return points.assign(
        rssi_dbm=geoplan.predict(sites, points).rx_dbm + noise(len(points), sigma_db)
    )


def warnings_of(sites, readings):
    return " ".join(geoplan.fit(sites, readings, kriging=False).warnings)


def test_a_sound_table_draws_no_suspicion():
    said = warnings_of(sectors(0, 120, 240), walk(sectors(0, 120, 240)))
    assert not any(word in said for word in ("swapped", "azimuth", "misplaced", "beam", "tenfold"))


def test_swapped_sectors():
    said = warnings_of(sectors(0, 240, 120), walk(sectors(0, 120, 240)))
    assert "Sectors b and c look swapped" in said and "looks wrong" not in said


@pytest.mark.parametrize("true_deg", [60, 180])
def test_an_azimuth_far_off_is_named_and_followed_even_once_corrected(true_deg):
    model = geoplan.fit(sectors(0), walk(sectors(true_deg)))
    assert "azimuth of site a looks wrong: the table says 0°" in " ".join(model.warnings)
    truth = walk(sectors(true_deg), sigma_db=0)
    for table in (sectors(0), sectors(true_deg)):
        assert np.std(geoplan.predict(table, truth, model=model).rx_dbm - truth.rssi_dbm) < 2


def test_a_misplaced_site():
    said = warnings_of(W.site(200, -100), walk(W.site(), 300))
    lat, lon = (
        float(said.split(f" {name}")[1].split()[0].rstrip(",.")) for name in ("lat ", "lon ")
    )
    assert "Site s may be misplaced" in said
    assert (lat, lon) == pytest.approx((W.lat, W.lon), abs=4e-4)


def test_a_beam_is_held_to_what_an_antenna_can_be():
    table = sectors(0, beamwidth_deg=65, vertical_beamwidth_deg=8)
    readings = by_line(scatter(400), sigma_db=1)
    bearing_deg = np.degrees(np.arctan2(readings.east, readings.north))
    down_deg = np.degrees(np.arctan2(24.5, np.hypot(readings.east, readings.north)))
    readings["rssi_dbm"] -= sector_loss(bearing_deg, down_deg - 5, 170, 1, 30, 10)
    model = geoplan.fit(table, readings, kriging=False)
    beam = model.sites[0].fitted_sector
    assert beam.beamwidth_deg < 98 and beam.vertical_beamwidth_deg > 3.99
    assert "do not suit a beam 65° wide" in " ".join(model.warnings)


@pytest.mark.parametrize("method", ["auto", "log-distance"])
def test_a_slope_under_free_spaces_draws_a_warning(method):
    model = geoplan.fit(W.site(), by_line(scatter(200), 60, 15, 1), method=method)
    assert "dB for each tenfold distance" in " ".join(model.warnings)


@pytest.mark.parametrize("name", ["walk.csv", "walk_pure.csv"])
def test_path_loss_with_sectors(name):
    """The first holds the sector's pattern, and the second has it taken out."""
    sites, file = (CASES / "path-loss-with-sectors" / n for n in ("sites.csv", name))
    model, given_db = geoplan.fit(sites, file), pd.read_csv(file).path_loss_db
    found, holds = geoplan.predict(sites, file, model=model), name == "walk.csv"
    error_db = (60 - found.rx_dbm if holds else found.path_loss_db) - given_db
    claimed_db = model.metrics["in_sample"]["all"]["rmse_db"]
    assert np.sqrt(np.mean(error_db**2)) == pytest.approx(claimed_db, abs=0.01)
    assert abs(error_db[1]) < 2 and claimed_db < 2
    assert ("follows its antenna's pattern" in " ".join(model.warnings)) == holds


def test_site_typo_blames_readings(run, tmp_path):
    shutil.copytree(CASES / "site-typo-blames-readings", tmp_path, dirs_exist_ok=True)
    said = run("fit", "sites.csv", "walk.csv", code=2)
    assert "Site A, at lat 10.00000, lon 2.00000" in said and "line 2" not in said


def test_one_mistyped_site_of_two_is_named():
    sites = pd.concat([W.site(), W.site(id="t")])
    with pytest.raises(geoplan.InputError, match=r"Site t, at lat 2\.10500"):
        geoplan.fit(sites.assign(lat=[W.lat, 2.105]), walk(sites, 10)[:-1])


def test_a_sector_that_points_at_its_neighbours_azimuth_is_no_swap():
    said = warnings_of(sectors(0, 120), walk(sectors(120, 240)))
    assert "swapped" not in said and said.count("looks wrong") == 2
