"""How each technology shares the air, against sums done by hand in free space."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.radio.lora import time_on_air_s
from tests.scenes import friis_db
from tests.world import World, fields_by_code

W = World()
FREE = {"model": "free-space"}
FLAT = {"height_m": 1.5, "antenna": "isotropic"}
WIFI = FLAT | {"technology": "wifi", "frequency_mhz": 2437, "power_dbm": 20}
LTE = FLAT | {"technology": "lte", "frequency_mhz": 1800, "bandwidth_mhz": 10}
LORA = FLAT | {"technology": "lora", "frequency_mhz": 868, "power_dbm": 27}
STEEP = {"model": "log-distance:exponent=4"}


def row_of(radio, *east_m, **columns):
    sites = pd.concat(W.site(east, id=f"s{k}", **radio) for k, east in enumerate(east_m))
    return sites.assign(**columns)


def at(sites, east_m, **options):
    return geoplan.predict(sites, W.points((east_m, 0)), **FREE | options).iloc[0]


@pytest.mark.parametrize(
    ("others", "load", "share"), [([220], 1, 1 / 2), ([220, -150], 1, 1 / 3), ([220], 0.25, 0.8)]
)
def test_access_points_that_a_client_hears_take_turns(others, load, share):
    alone = at(row_of(WIFI, 0), 109)
    shared = at(row_of(WIFI, 0, *others), 109, load=load)
    assert alone.rx_dbm == pytest.approx(-61, abs=0.1)
    assert (shared.sinr_db, shared.airtime_share) == pytest.approx((alone.sinr_db, share))
    assert shared.downlink_mbps == pytest.approx(share * alone.downlink_mbps)
    assert shared.uplink_mbps == pytest.approx(share * alone.uplink_mbps)


@pytest.mark.parametrize(
    ("other_dbm", "columns", "takes_turns"),
    [
        (-81.5, {}, True),
        (-82.5, {}, False),
        (-58.5, {"channel": [6, 8]}, True),  # half of it falls in the channel
        (-59.5, {"channel": [6, 8]}, False),
        (-70, {"tdd_split": "75%"}, False),
        (-70, {"technology": ["wifi", "lte"]}, False),
    ],
)
def test_a_site_that_is_not_heard_interferes_instead(other_dbm, columns, takes_turns):
    power_dbm = [20, other_dbm + friis_db(1000, 2437)]
    found = at(row_of(WIFI, 0, 1010, power_dbm=power_dbm, **columns), 10)
    assert found.get("airtime_share", 1) == (0.5 if takes_turns else 1)
    assert (found.sinr_db > 53) == takes_turns


def test_sectors_on_one_mast_take_turns_though_the_client_hears_only_one():
    assert at(row_of(WIFI, 0, 0, power_dbm=[20, -30]), 100).airtime_share == 0.5


def test_a_dish_does_not_wait_for_a_site_that_is_outside_its_beam():
    sites = row_of(WIFI, 0, 1500)
    assert at(sites, 400).airtime_share == 0.5
    assert at(sites, 400, client=geoplan.Receiver(beamwidth_deg=20)).airtime_share == 1


def test_the_uplink_meets_the_other_cells_clients():
    sites = row_of(LTE, 0, 900, power_dbm=[30, 36])
    lon, lat = W.lonlat(200, 0)
    link = geoplan.link(sites, lat=lat, lon=lon, load=0.5, **FREE)
    own_mw, other_mw = 10 ** ((23 - friis_db(np.array([200, 700]), 1800)) / 10)
    noise_mw = 10 ** ((-104 + 5) / 10)
    assert link.uplink_snr_db == pytest.approx(
        10 * np.log10(own_mw / (other_mw / 2 + noise_mw)), abs=0.01
    )
    assert link.uplink_mbps < at(sites.iloc[:1], 200).uplink_mbps


def test_more_gateways_never_lower_the_rate_and_are_counted():
    sites = row_of(LORA, 0, 600, 1500, 30_000)
    found = [at(sites.iloc[:n], 290, **STEEP) for n in (1, 2, 3)]
    assert len({(row.downlink_mbps, row.uplink_mbps) for row in found}) == 1
    heard = 14 - friis_db(1, 868) - 40 * np.log10([290, 310, 1210]) >= -123
    assert [row.gateways for row in found] == list(np.cumsum(heard)) == [1, 2, 2]
    asked = geoplan.predict(sites.iloc[:3], W.points((290, 0), site_id="s2"), **STEEP)
    assert asked.gateways[0] == 2


@pytest.mark.parametrize(
    ("options", "threshold_dbm"),
    [  # The gateway sends 13 dB more than the sensor. SF7 needs -123 dBm, and SF12 -137.
        ({}, -110),
        ({"device": "lora-sf12"}, -124),
        ({"client": geoplan.Receiver(power_dbm=30)}, -123),
        ({"threshold_dbm": -115}, -115),
        ({"threshold_dbm": -130}, -124),
    ],
)
def test_lora_is_planned_on_the_uplink(options, threshold_dbm):
    mapped = geoplan.coverage(row_of(LORA, 0), radius_m=20, resolution_m=10, **options)
    assert mapped.summary["threshold_dbm"] == pytest.approx(threshold_dbm, abs=0.05)


@pytest.mark.parametrize("gateways", [1, 2, 3])
def test_coverage_by_at_least_so_many_gateways(gateways):
    sites = row_of(LORA, 0, 300, 500)
    size = {"area": W.layer((-600, -500, 1100, 500)), "resolution_m": 25} | STEEP
    hearing = sum(geoplan.coverage(sites.iloc[[k]], **size).covered.astype(int) for k in range(3))
    mapped = geoplan.coverage(sites, min_gateways=gateways, **size)
    np.testing.assert_array_equal(mapped.gateways, hearing)
    np.testing.assert_array_equal(mapped.covered, hearing >= gateways)
    np.testing.assert_array_equal(mapped.cause == 10, (hearing > 0) & (hearing < gateways))
    east_m = np.arange(-500, 1000, 100)
    addresses = W.points(*[(east, 10) for east in east_m])
    rows = geoplan.premises(
        sites, addresses=addresses, min_gateways=gateways, max_mast_m=0, **STEEP
    )
    assert list(rows.served) == list(rows.gateways >= gateways) == list(rows.margin_db >= 0)


@pytest.mark.parametrize(
    ("spreading_factor", "payload_bytes", "expected_ms"),
    [
        (7, 10, 61.7),
        (9, 10, 205.8),
        (10, 10, 370.7),
        (11, 10, 823.3),
        (12, 10, 1482.8),
        (12, 51, 2793.5),
    ],
)
def test_a_messages_time_is_that_of_the_things_networks_calculator(
    spreading_factor, payload_bytes, expected_ms
):
    assert 1000 * time_on_air_s(spreading_factor, 0.125, payload_bytes) == pytest.approx(
        expected_ms, abs=0.06
    )


def test_a_gateways_loss_is_that_of_simulated_messages():
    """Half of the sensors are near, on SF7, and half are far, on SF12."""
    far_m = 10 ** ((14 + 136 - friis_db(1, 868)) / 40)
    demand = W.points((50, 0), (far_m, 0), (5000, 0), weight=[2, 2, 1])
    traffic = {"sensors": 2500, "messages_per_hour": 6, "payload_bytes": 10, "device": "lora-sf12"}
    mapped = geoplan.coverage(row_of(LORA, 0), demand=demand, resolution_m=50, **traffic, **STEEP)
    (gateway,) = mapped.summary["sites"]

    rng = np.random.default_rng(0)
    lost = []
    for message_s in (0.0617, 1.4828):
        starts_s = np.sort(rng.uniform(0, 100 * 3600, 100 * 6000 // 8))  # on one channel of eight
        overlaps = np.diff(starts_s) < message_s
        lost.append(np.mean(overlaps[1:] | overlaps[:-1]))
    assert gateway["sensors"] == 2000
    assert gateway["packet_loss"] == pytest.approx(np.mean(lost), abs=0.004)
    assert gateway["airtime"] == pytest.approx(6000 * (0.0617 + 1.4828) / 3600 / 8, rel=1e-3)
    assert "packets-collide" in fields_by_code(mapped)


def test_with_no_demand_the_sensors_are_spread_over_the_area(run):
    row_of(LORA, 0, 0).to_csv("sites.csv", index=False)
    said = run("coverage", "sites.csv", "--sensors", 1000, "--resolution", 20, "--formats", "tif")
    # Both gateways hear each message of 71.9 ms, though the first counts as serving them all.
    assert "Of 1,000 sensors, 1,000 are heard, and they lose 1% of their packets" in said


@pytest.mark.parametrize(
    ("radio", "options", "message"),
    [
        (WIFI, {"min_gateways": 2}, "is for LoRa, and site s0 is not"),
        (WIFI, {"sensors": 9}, "is for LoRa, and no site is"),
        (LORA, {"min_gateways": 0}, "number of gateways"),
        (FLAT, {"take_up": 0.3}, "no site has a technology"),
        (WIFI, {"take_up": 0.3}, "needs footprints"),
        (WIFI, {"take_up": 30}, "take-up"),
    ],
)
def test_a_request_that_does_not_suit_the_sites_is_refused(radio, options, message):
    with pytest.raises(geoplan.InputError, match=message):
        geoplan.coverage(row_of(radio, 0), radius_m=20, resolution_m=10, **options)


def test_only_a_gateway_is_given_sensors():
    sites = pd.concat([row_of(LORA, 0), row_of(WIFI, 300, id="ap")])
    mapped = geoplan.coverage(sites, sensors=100, radius_m=50, resolution_m=20, **FREE)
    assert ["sensors" in site for site in mapped.summary["sites"]] == [True, False]
