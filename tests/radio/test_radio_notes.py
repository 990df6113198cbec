"""Each note about the radios is given when its condition holds, and only then."""

from dataclasses import replace

import pytest

from geoplan.notes import Notes
from geoplan.radio.budget import LinkBudget
from geoplan.radio.clients import Receiver
from geoplan.radio.dishes import BackhaulRadio, note_radio
from geoplan.radio.service import ServiceRequest
from geoplan.radio.spectrum import note_spectrum
from tests.radio.test_rule import LTE, WIDE, WIFI, resolved
from tests.radio.test_spectrum import site
from tests.world import fields_by_code


@pytest.mark.parametrize(
    ("radio", "codes"),
    [
        ({}, set()),
        ({"frequency_mhz": 11_000}, {"rain-guessed"}),
        ({"frequency_mhz": 60_000}, {"rain-guessed", "air-loss"}),
        ({"frequency_mhz": 11_000, "rain_mm_h": 95}, set()),
        ({"frequency_mhz": 60_000, "air_loss_db_km": 25}, {"air-loss"}),
    ],
)
def test_rain_is_warned_of_above_10_ghz_unless_it_is_counted(radio, codes):
    notes = Notes(quiet=True)
    note_radio(BackhaulRadio(**radio), notes)
    assert (
        set(fields_by_code(notes))
        == {"link-radio", "usable-link", "link-rates", "link-availability"} | codes
    )


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        ([(900,), (900,)], set()),
        ([(900,), (905,)], {"bandwidth-guessed-for-interference"}),
        ([(900, "1", 5), (900, "2", 5)], {"named-channels-apart"}),
        ([(900, "a", 5), (940, "a", 5)], {"named-channels-together"}),
        ([(900, "a", 5), (1800, "a", 5)], set()),
        ([(900, "a", 5), (940, "b", 5)], set()),
        ([(900, "a", 5), (900, "", 5)], {"blank-channels-interfere"}),
        ([(900, "a", 5), (940, "", 5)], set()),
        ([(2437, "a", 20), (2437, "a", 20)], set()),
        ([(2450, "1", 10, "lte"), (2450, "1", 10, "lte")], set()),
        ([(2412, "1", 20), (2437, "6", 20), (2437, "", 20)], set()),
        ([(5180, "36", 80), (5210, "36", 80)], {"bonded-wifi-channels"}),
        ([(2400, "1", 20), (2400, "6", 20)], {"channel-read-as-wifi"}),
    ],
)
def test_how_channels_were_read(rows, codes):
    notes = Notes(quiet=True)
    note_spectrum([site(*row) for row in rows], None, notes)
    assert set(fields_by_code(notes)) == codes


def test_a_guessed_width_is_20_mhz_in_a_wifi_band_and_10_elsewhere():
    notes = Notes(quiet=True)
    note_spectrum([site(900), site(2437), site(1800, "", 5)], None, notes)
    guessed = fields_by_code(notes)["bandwidth-guessed-for-interference"]
    assert guessed["widths_mhz"] == ["10", "20"]


def threshold_notes(sites, **asked):
    service, sites = resolved(sites, **asked)
    notes = Notes(quiet=True)
    ServiceRequest(**asked).note_threshold(service, sites, notes)
    return fields_by_code(notes)


@pytest.mark.parametrize(
    ("sites", "asked", "codes"),
    [
        ([site(900)], {}, {"default-threshold"}),
        ([LTE], {}, {"usual-threshold"}),
        ([LTE], {"rsrp_threshold_dbm": -130}, set()),
        ([LTE], {"threshold_dbm": -96}, set()),
        ([LTE], {"threshold_dbm": -97}, {"threshold-may-be-rsrp"}),
        ([WIFI], {"threshold_dbm": -110}, set()),
        ([LTE], {"min_downlink_mbps": 46}, {"threshold-from-rate"}),
        ([LTE], {"min_downlink_mbps": 47}, {"threshold-from-rate", "downlink-too-slow"}),
        ([LTE], {"min_uplink_mbps": 36}, {"threshold-from-rate", "uplink-too-slow"}),
    ],
)
def test_where_the_threshold_came_from(sites, asked, codes):
    assert set(threshold_notes(sites, **asked)) == codes


def test_other_kinds_thresholds_and_the_peak_rate_are_stated():
    assert threshold_notes([LTE, WIDE, WIFI])["thresholds-differ"] == {"others": ["-82", "-75"]}
    too_slow = threshold_notes([LTE], min_downlink_mbps=50)["downlink-too-slow"]
    assert too_slow["peak_mbps"] == pytest.approx(46.66, abs=0.01)


@pytest.mark.parametrize(("load", "code"), [(1, "sinr-basis"), (0.3, "sinr-basis-with-load")])
def test_the_sinr_states_its_noise_and_load(load, code):
    service, sites = resolved([LTE, replace(WIFI, id="w")], load=load)
    notes = Notes(quiet=True)
    LinkBudget(sites, service, Receiver()).note(notes)
    found = fields_by_code(notes)
    assert found[code]["noise_dbm"] == ["-97", "-94"]  # kTB in 10 and 20 MHz, and 7 dB
    assert found["uplink-basis"]["powers_dbm"] == ["15", "23"]
