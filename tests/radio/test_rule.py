"""What counts as served is described by the object that decides it."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import geoplan
from geoplan.notes import Notes
from geoplan.radio.carrier import Carrier
from geoplan.radio.features import Features
from geoplan.radio.service import Service, ServiceRequest
from geoplan.radio.sites import Site
from tests.export.test_client_report import words_of
from tests.world import World

CASE = Path(__file__).parent / "cases" / "report-misstates-the-rule"


def site(technology=None, frequency_mhz=1800, bandwidth_mhz=None):
    carrier = technology and Carrier.of(technology, frequency_mhz, bandwidth_mhz, None)
    stated = {"states_technology": bool(technology), "bandwidth_mhz": bandwidth_mhz}
    return Site("s", 0, 0, 10, frequency_mhz, 30, carrier=carrier, **stated)


def resolved(sites, receiver=None, **asked):
    receiver = receiver or geoplan.Receiver()
    return ServiceRequest(**asked).resolve(sites, receiver, None, Notes(quiet=True))


LTE, WIDE, WIFI = site("lte"), site("lte", 1800, 20), site("wifi", 2437)


@pytest.mark.parametrize(
    ("sites", "asked", "for_engineer", "for_client"),
    [  # 10 MHz of LTE has 600 subcarriers (27.8 dB), and 20 MHz has 1,200 (30.8 dB)
        ([site()], {}, "is at or above -90 dBm", "a signal of −90 dBm or more"),
        (
            [LTE],
            {"threshold_dbm": -60, "min_downlink_mbps": 1},
            "is at or above -60 dBm over the channel (RSRP -88 dBm) and gets 1 Mbit/s down and a "
            "working uplink",
            "a signal of −88 dBm or more, as a phone shows it, and at least 1 Mbit/s of download "
            "and a working upload",
        ),
        (
            [LTE],
            {"min_downlink_mbps": 5, "min_uplink_mbps": 2, "reliability": 0.9},
            "gets 5 Mbit/s down and 2 Mbit/s up with 90% reliability",
            "at least 5 Mbit/s of download and 2 Mbit/s of upload, with a chance of at least 90%",
        ),
        (
            [LTE],
            {"min_uplink_mbps": 2, "los_clearance": 0.6},
            "gets 2 Mbit/s up and a working downlink and has line of sight with a Fresnel "
            "clearance of 0.6",
            "at least 2 Mbit/s of upload and a working download, and a clear line of sight to its "
            "mast",
        ),
        (
            [LTE, WIFI],
            {"threshold_dbm": -75},
            "is at or above -75 dBm over the channel (RSRP -103 dBm) from LTE sites, or -75 dBm "
            "from Wi-Fi sites",
            "a signal of −103 dBm or more, as a phone shows it, from 4G antennas, or −75 dBm or "
            "more, from Wi-Fi antennas",
        ),
        (
            [LTE, WIDE],
            {"rsrp_threshold_dbm": -100},
            "is at or above an RSRP of -100 dBm",
            "a signal of −100 dBm or more, as a phone shows it",
        ),
        (
            [LTE, WIDE],
            {"threshold_dbm": -70},
            "is at or above -70 dBm over the channel (RSRP -98 dBm) from 10 MHz LTE sites, or -70 "
            "dBm over the channel (RSRP -101 dBm) from 20 MHz LTE sites",
            "a signal of −98 dBm or more, as a phone shows it, from 4G antennas with 10 MHz "
            "channels, or −101 dBm or more, as a phone shows it, from 4G antennas with 20 MHz "
            "channels",
        ),
    ],
)
def test_every_condition_is_stated_whatever_the_order(sites, asked, for_engineer, for_client):
    for ordered in (sites, sites[::-1]):
        service = resolved(ordered, **asked)[0]
        assert Service.from_summary(json.loads(json.dumps(service.as_summary()))) == service
        assert service.describe() == for_engineer
        assert service.describe().for_client() == for_client


def test_one_rsrp_is_given_only_if_it_stands_for_every_site():
    assert resolved([LTE], threshold_dbm=-75)[0].rsrp_threshold_dbm == pytest.approx(-102.78)
    assert resolved([LTE, WIDE])[0].rsrp_threshold_dbm == pytest.approx(-112.78, abs=0.05)
    assert resolved([LTE, WIFI], threshold_dbm=-75)[0].rsrp_threshold_dbm is None
    assert resolved([LTE, WIDE], threshold_dbm=-75)[0].rsrp_threshold_dbm is None


@pytest.mark.slow
def test_the_report_states_the_rule_that_was_mapped(run):
    size = ["--resolution", 20, "--radius", 100]
    run("report", CASE / "sites.csv", "--min-downlink", 1, "--threshold", -60, *size)
    assert "gets a signal of −88 dBm or more, as a phone shows it, and at least 1 Mbit/s" in (
        words_of("report.html")
    )
    pd.read_csv(CASE / "mixed.csv")[::-1].to_csv("swapped.csv", index=False)
    for sites in (CASE / "mixed.csv", "swapped.csv"):
        run("report", sites, "--threshold", -75, *size)
        assert "from 4G antennas, or −75 dBm or more, from Wi-Fi" in words_of("report.html")


def test_the_planner_is_sent_the_conditions_beside_its_slider(serve):
    World().site(technology="lte", frequency_mhz=1800).to_csv("sites.csv", index=False)
    client = serve("sites.csv", "--radius", 40, "--resolution", 10)
    assert client.plan()["conditions"] is None
    assert (
        client.edit("settings", reliability=0.9)["conditions"] == "is served with 90% reliability"
    )
    plan = client.edit("settings", **{"min-downlink": 5, "min-uplink": 1})
    assert plan["conditions"] == "gets 5 Mbit/s down and 1 Mbit/s up with 90% reliability"


def test_the_users_noise_figure_overrules_the_clients_which_overrules_the_devices():
    client = geoplan.Receiver(noise_figure_db=4)
    assert resolved([LTE], client, noise_figure_db=0)[0].noise_figure_db == 0
    assert resolved([LTE], client, device="lora")[0].noise_figure_db == 4
    assert resolved([LTE], device="lora")[0].noise_figure_db == 6


def test_a_carrier_given_another_bandwidth_keeps_its_other_fields():
    features = Features(streams=4)
    own = replace(site("nr", 3600), carrier=Carrier("nr", 3600, 20, 30, features))
    (changed,) = resolved([own], bandwidth_mhz=100)[1]
    assert changed.carrier == Carrier("nr", 3600, 100, 30, features)


@pytest.mark.parametrize(
    ("sites", "asked", "expected_dbm"),
    [
        ([WIFI], {"device": "wifi-voice"}, [-67]),
        ([LTE, WIFI], {"device": "wifi-voice"}, [-85, -67]),
        ([site()], {"device": "lte", "bandwidth_mhz": 20}, [-85]),
        ([site()], {"device": "nr", "bandwidth_mhz": 5}, [-88]),  # an RSRP of -112.8 in 25 blocks
        # MCS 4 is the first to give 30 Mbit/s. It needs 16 dB over a noise of -94 dBm.
        ([WIFI], {"min_downlink_mbps": 30}, [-78]),
        ([WIFI], {"min_downlink_mbps": 30, "noise_figure_db": 4.55}, [-80.5]),
        ([WIFI], {"min_downlink_mbps": 999}, [-60]),
    ],
)
def test_the_threshold_that_each_site_gets_by_default(sites, asked, expected_dbm):
    service, sites = resolved(sites, **asked)
    assert [service.threshold_of(each) for each in sites] == pytest.approx(expected_dbm, abs=0.11)


def test_thresholds_are_listed_by_technology_then_by_width_with_plain_sites_last():
    service = resolved([site(), WIFI, WIDE, LTE], threshold_dbm=-75)[0]
    kinds = [(each.technology, each.bandwidth_mhz) for each in service.thresholds]
    assert kinds == [("lte", 10), ("lte", 20), ("wifi", 20), (None, None)]


def test_one_level_stands_for_the_rule_only_if_nothing_else_is_asked():
    assert resolved([LTE])[0].is_one_median_level
    assert not resolved([LTE, WIFI])[0].is_one_median_level
    assert not resolved([LTE], reliability=0.75)[0].is_one_median_level
    assert not resolved([LTE], min_uplink_mbps=1)[0].is_one_median_level
