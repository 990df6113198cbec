"""The technology and equipment columns."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import geoplan
from geoplan import InputError, Table
from geoplan.notes import Notes
from geoplan.radio.equipment import SITE_PRESETS
from geoplan.readers.sites.table import as_sites, preset_fields

WHOLE = {"height_m": 10, "frequency_mhz": 1800, "power_dbm": 30}


def read(row, **table):
    frame = pd.DataFrame([{"id": "s", "lat": -2.9, "lon": -79.0, **row}])
    sites = geoplan.read_sites(Table(frame, **table))
    pd.testing.assert_frame_equal(geoplan.read_sites(sites), sites)
    return sites.iloc[0], as_sites(sites, Notes(quiet=True))[0], sites.attrs


@pytest.mark.parametrize(
    ("name", "spellings"),
    {
        "lte": "4G, LTE-A, 4G LTE, LTE1800, TD-LTE, 4.5G",
        "nr": "5G, 5G NR, NR n78, 5G-SA, New Radio",
        "wifi": "Wi-Fi, 802.11ac, WLAN, WiFi 6E, IEEE 802.11b/g/n, WiFi 5G, WiFi 2.4G",
        "lora": "LoRaWAN, LoRa",
        None: "GSM, UMTS, 2G, 3G, TETRA, LTE-M, NB-IoT, 2G/3G/4G, LTE+NR, 802.11ah, 5 GHz",
    }.items(),
)
def test_usual_spellings(name, spellings):
    for text in spellings.split(", "):
        _, site, notes = read({**WHOLE, "technology": text})
        assert (site.carrier and site.carrier.technology) == name, text
        assert bool(notes["warnings"]) == (name is None)
        assert name is None or "no bandwidth_mhz takes" in " ".join(notes["assumptions"])


@pytest.mark.parametrize(
    ("row", "bandwidth_mhz"),
    [
        ({"technology": "lte", "bandwidth_khz": 1400}, 1.4),
        ({"tech": "lte", "Ancho de banda": 20}, 20),
        ({"technology": "lora", "bandwidth": 250}, 0.25),
        ({"BW (MHz)": 5}, 5),
        ({"technology": "lte", "bw": 65, "ancho": 3}, None),
        ({"technology": "lte", "Bandwidth (Mbps)": 100}, None),
        ({"tech": "Ana", "bandwidth": "100 Mbps"}, None),
    ],
)
def test_only_a_channels_bandwidth_is_read_as_one(row, bandwidth_mhz):
    assert read(WHOLE | row)[1].bandwidth_mhz == pytest.approx(bandwidth_mhz)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (WHOLE | {"technology": "4G", "bandwidth_mhz": 7}, "index 0: LTE .* 15 or 20 MHz"),
        ({"equipment": "lamp"}, "index 0: equipment 'lamp' is unknown.* Use lamp-post"),
        ({"equipment": "isp-sector"}, "index 0: .* needs an azimuth_deg"),
    ],
)
def test_errors_name_the_row(row, message):
    with pytest.raises(InputError, match=message):
        read(row)


def test_an_unknown_technology_stops_nothing():
    with pytest.warns(UserWarning, match="technology is PMP 450 count as having none"):
        assert read(WHOLE | {"technology": "PMP 450"})[1].carrier is None


@pytest.mark.parametrize("name", SITE_PRESETS)
def test_a_preset_makes_a_whole_row(name):
    row, _, notes = read({"azimuth_deg": 0}, defaults={"equipment": name})
    assert row[list(preset_fields(name))].to_dict() == preset_fields(name)
    assert f"the equipment {name} gives s: technology" in " ".join(notes["assumptions"])


def test_the_row_and_flags_come_before_a_preset():
    row = {"equipment": "Rooftop cell", "eirp_dbm": 40, "height_m": 25, "antenna": "omni"}
    row, site, _ = read(row | {"technology": "GSM"}, defaults={"frequency_mhz": 900})
    assert (site.eirp_dbm, site.height_m, site.on_roof, site.frequency_mhz) == (40, 25, False, 900)
    assert site.carrier is site.bandwidth_mhz is None
    assert pd.isna(row.beamwidth_deg)


def test_unknown_equipment_on_a_whole_row_is_a_warning():
    assert "Acme 9 is not a preset" in read(WHOLE | {"equipment": "Acme 9"})[2]["warnings"][0]
    with pytest.raises(InputError, match="no equipment 'Acme 9'"):
        read(WHOLE, defaults={"equipment": "Acme 9"})


@pytest.mark.parametrize(
    ("preset", "message"),
    [
        ({"power": 3}, "Did you mean power_dbm"),
        ({"power_dbm": "high"}, "number from -60 to 90"),
        ({"like": "mine"}, "cannot be like"),
        ({"like": "lamp-post", "bandwidth_mhz": 7}, "15 or 20 MHz"),
        ({"technology": "GSM"}, "Use lte"),
        (3, "must be a table"),
    ],
)
def test_bad_presets(preset, message):
    with pytest.raises(InputError, match=f"The preset 'mine'.*{message}"):
        read(WHOLE, presets={"mine": preset})


@pytest.mark.slow
def test_presets_come_from_the_settings(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n-2.9,-79\n")
    (tmp_path / "geoplan.toml").write_text(
        '[site-presets.pole]\nlike = "lamp-post"\neirp_dbm = 24\n[client-presets.cpe]\ngain_dbi = 9'
    )
    (tmp_path / "points.csv").write_text("lat,lon\n-2.901,-79\n")
    sites, points, config = (str(tmp_path / n) for n in ("sites.csv", "points.csv", "geoplan.toml"))
    command = ["predict", sites, points, "--config", config, "--equipment", "pole"]
    done = subprocess.run(
        [sys.executable, "-m", "geoplan", *command, "-o", str(tmp_path / "out.csv")],
        cwd=Path(geoplan.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "eirp_dbm 24" in " ".join((done.stdout + done.stderr).split())
