"""Streams, duplex, bands and a radio's own rates, from the sites table to a prediction."""

import numpy as np
import pandas as pd
import pytest

import geoplan
from geoplan.radio.carrier import Carrier
from geoplan.radio.features import DataSheet, Features, time_shares
from tests.world import World, fields_by_code

W = World()
NR = {"technology": "nr", "frequency_mhz": 3600, "bandwidth_mhz": 100}
WIFI = {"technology": "wifi", "frequency_mhz": 5210, "bandwidth_mhz": 80}
STEPS = "20 at -88 dBm; 60 at -75 dBm; 150 at -60 dBm"


def at_level(rx_dbm, options=None, **site):
    """Where the site's signal is this strong, with the client at the site's power."""
    site = W.site(**{"antenna": "isotropic", "power_dbm": 23, "height_m": 1.5} | site)
    model = f"log-distance:reference_m=100:reference_loss_db={23 - rx_dbm}"
    options = {"client": geoplan.Receiver(power_dbm=23)} | (options or {})
    return geoplan.predict(site, W.points((100, 0)), model=model, **options)


def peak(**site):
    return at_level(-20, **site).iloc[0]


@pytest.mark.parametrize(
    ("site", "block_bits", "slots_a_second"),
    [  # A slot's bits, by nrTBS of the package py3gpp 0.6, with 145 data elements a block.
        (NR | {"streams": 4}, 1_179_864, 2000),
        (NR | {"streams": 2, "max_qam": 64}, 442_632, 2000),
        (NR | {"frequency_mhz": 1800, "bandwidth_mhz": 20}, 114_776, 1000),
    ],
)
def test_nrs_peak_is_that_of_an_outside_implementation(site, block_bits, slots_a_second):
    found = peak(**site, duplex="fdd", subcarrier_khz=15 * slots_a_second / 1000)
    assert found.downlink_mbps == pytest.approx(block_bits * slots_a_second / 1e6, rel=0.012)


@pytest.mark.parametrize(
    ("site", "on_air_mbps"),
    [  # The tables of IEEE 802.11ax with a guard interval of 0.8 µs, and of 802.11ad.
        (WIFI, 600.5),
        (WIFI | {"streams": 2}, 1201.0),
        (WIFI | {"streams": 2, "max_qam": 256}, 960.8),
        (WIFI | {"streams": 4, "bandwidth_mhz": 160}, 4803.9),
        ({"technology": "802.11ad", "frequency_mhz": 60_480, "streams": 2}, 4620),
    ],
)
def test_wifis_peak_is_65_percent_of_the_standards(site, on_air_mbps):
    found = peak(**site)
    assert found.downlink_mbps == found.uplink_mbps == pytest.approx(0.65 * on_air_mbps, rel=1e-3)


def test_60_ghz_has_the_standards_sensitivities():
    table = Carrier.of("wifi", 60_480, None, None).downlink
    level_dbm = table.snr_db - 174 + 10 * np.log10(2160e6) + 15
    assert level_dbm == pytest.approx([-68, -66, -65, -64, -63, -62, -61, -59, -55, -54, -53])
    on_air_mbps = [385, 770, 962.5, 1155, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620]
    assert table.mbps / 0.65 == pytest.approx(on_air_mbps)


@pytest.mark.parametrize("technology", ["lte", "nr", "wifi"])
def test_streams_are_gained_only_where_the_signal_allows(technology):
    one, four = (
        Carrier.of(technology, 2437, 20, None, Features(streams=n)).downlink for n in (1, 4)
    )
    snr_db = np.arange(-10, 55, 0.25)
    each = [n * one.at(snr_db - 10 * np.log10(n) - 2 * np.log2(n)) for n in (1, 2, 3, 4)]
    assert four.at(snr_db) == pytest.approx(np.max(each, axis=0))
    assert (four.at(snr_db) == one.at(snr_db))[snr_db < 5].all()
    shannon_mbps = 4 * 20 * np.log2(1 + 10 ** (snr_db / 10) / 4)
    assert (four.at(snr_db) < shannon_mbps).all()


def test_a_client_may_allow_fewer_streams_and_a_row_with_none_has_one():
    one = at_level(-20, **NR)
    assert "one-stream" in fields_by_code(one)
    for client, streams in ((None, 4), ("phone", 2), ("5g-phone", 4), ("sensor", 1)):
        found = at_level(-20, {"client": client}, **NR, streams=4)
        assert found.downlink_mbps[0] == pytest.approx(streams * one.downlink_mbps[0])
        assert found.attrs["sites"][0]["streams"] == streams
        assert "one-stream" not in fields_by_code(found)


def test_beamforming_helps_the_traffic_both_ways_and_leaves_rsrp_alone():
    plain = at_level(-85, **NR).iloc[0]
    formed = at_level(-85, **NR, beamforming_gain_db=6).iloc[0]
    stronger = at_level(-79, **NR).iloc[0]
    assert (formed.rx_dbm, formed.rsrp_dbm) == (plain.rx_dbm, plain.rsrp_dbm)
    for name in ("sinr_db", "downlink_mbps", "uplink_mbps"):
        assert formed[name] == pytest.approx(stronger[name]) and formed[name] > plain[name]


@pytest.mark.parametrize(
    ("site", "is_tdd", "doubted"),
    [
        ({"technology": "nr", "frequency_mhz": 2640}, True, True),
        ({"technology": "lte", "frequency_mhz": 2600}, False, True),
        ({"technology": "lte", "frequency_mhz": 2595}, True, True),
        ({"technology": "lte", "frequency_mhz": 2655}, False, True),
        ({"technology": "lte", "frequency_mhz": 2350}, True, False),
        ({"technology": "nr", "frequency_mhz": 2640, "duplex": "FDD"}, False, False),
        ({"technology": "nr", "frequency_mhz": 2640, "band": "n7"}, False, False),
        ({"technology": "lte", "frequency_mhz": 2600, "band": 38}, True, False),
        ({"frequency_mhz": 2600, "band": "B7"}, False, False),
        ({"technology": "lte", "frequency_mhz": 2600, "earfcn": 38_050}, True, False),
        ({"technology": "lte", "frequency_mhz": 1800, "tdd_split": "DDDSU"}, True, False),
    ],
)
def test_the_duplex_is_stated_or_else_guessed_aloud(site, is_tdd, doubted):
    found = at_level(-20, **site, bandwidth_mhz=20, subcarrier_khz=15)
    ratio = found.uplink_mbps[0] / found.downlink_mbps[0]
    assert (ratio < 0.3) == is_tdd and (0.7 < ratio < 0.85) != is_tdd
    assert ("duplex-guessed" in fields_by_code(found)) == doubted


@pytest.mark.parametrize(
    ("cells", "technology", "frequency_mhz", "duplex"),
    [  # 3GPP TS 36.101, table 5.7.3-1, and TS 38.104, 5.4.2.1
        ({"band": "n78"}, "nr", 3550, "tdd"),
        ({"band": "B7"}, "lte", 2655, "fdd"),
        ({"band": "Band 3", "technology": "4G"}, "lte", 1842.5, "fdd"),
        ({"earfcn": 6300}, "lte", 806, "fdd"),
        ({"earfcn": 55_990}, "lte", 3625, "tdd"),
        ({"arfcn": 640_000, "band": "n78"}, "nr", 3600, "tdd"),
        ({"band": "B7", "equipment": "lamp-post"}, "lte", 2655, "fdd"),
    ],
)
def test_a_band_or_a_channel_number_stands_for_the_frequency(
    cells, technology, frequency_mhz, duplex
):
    sites = geoplan.read_sites(W.site(**cells).drop(columns="frequency_mhz"))
    for table in (sites, geoplan.read_sites(sites)):
        row = table.iloc[0]
        assert (row.technology, row.frequency_mhz, row.duplex) == (
            technology,
            frequency_mhz,
            duplex,
        )


def test_a_band_that_means_something_else_is_left_alone():
    assert (
        geoplan.read_sites(W.site(band="5 GHz", technology="wifi", frequency_mhz=5500)).band[0]
        == "5 GHz"
    )
    clash = geoplan.read_sites(W.site(band="n78", technology="nr"))
    assert "duplex" not in clash and "frequency-outside-band" in fields_by_code(clash)


def test_a_tdd_split_divides_the_time():
    assert time_shares("DDDSUDDSUU") == pytest.approx(((5 + 20 / 14) / 10, 0.3))
    assert time_shares("0.6") == time_shares("60") == time_shares("3/2") == (0.6, 0.4)
    for site in (NR, WIFI):
        even, uneven = (peak(**site, tdd_split=split) for split in ("50%", "3:1"))
        assert uneven.downlink_mbps / even.downlink_mbps == pytest.approx(1.5)
        assert uneven.uplink_mbps / even.uplink_mbps == pytest.approx(0.5)


@pytest.mark.parametrize("site", [WIFI | {"bandwidth_mhz": 30}, {"technology": "airMAX"}])
@pytest.mark.parametrize(("rx_dbm", "mbps"), [(-88.1, 0), (-87.9, 20), (-74.9, 60), (-40, 150)])
def test_a_data_sheets_levels_give_its_rates(site, rx_dbm, mbps):
    found = at_level(rx_dbm, {"noise_figure_db": 4}, **site, rate_table=STEPS, streams=2)
    assert found.downlink_mbps[0] == found.uplink_mbps[0] == mbps
    assert "unknown-technology" not in fields_by_code(found)


def test_a_rate_table_may_be_a_file_beside_the_sites(tmp_path):
    (tmp_path / "radio.csv").write_text("SNR (dB),Rate (Mbps)\n10,25\n20,80\n")
    (tmp_path / "levels.csv").write_text("Sensitivity (dBm);Mbit/s\n-88;20\n-75;60\n-60;150\n")
    sites = pd.concat([W.site(rate_table="radio.csv"), W.site(id="t", rate_table="levels.csv")])
    sites.to_csv(tmp_path / "sites.csv", index=False)
    read = geoplan.read_sites(tmp_path / "sites.csv")
    assert list(read.rate_table) == ["25 at 10 dB; 80 at 20 dB", STEPS]
    assert at_level(-94 + 10.1, rate_table=read.rate_table[0]).downlink_mbps[0] == 25
    mapped = geoplan.coverage(read.iloc[1:], radius_m=20, resolution_m=10)
    assert mapped.summary["threshold_dbm"] == -88


def test_a_measured_noise_floor_takes_the_place_of_the_receivers_own():
    assert at_level(-60, {"noise_floor_dbm": -80}, **WIFI).sinr_db[0] == pytest.approx(20)
    assert at_level(-60, **WIFI, noise_floor_dbm=-78).sinr_db[0] == pytest.approx(18)
    assert at_level(-60, **WIFI, noise_floor_dbm=-120).sinr_db[0] == pytest.approx(28, abs=0.05)
    both = at_level(-60, {"noise_floor_dbm": -85}, **WIFI, noise_floor_dbm=-65).iloc[0]
    assert (both.sinr_db, both.uplink_mbps) == pytest.approx((25, 0.65 * 36), abs=0.05)
    # Its steps then need as much more signal as the noise has risen: here 10 dB.
    noisy = {"noise_floor_dbm": -83.99}
    assert [at_level(dbm, noisy, rate_table=STEPS).downlink_mbps[0] for dbm in (-65.1, -64.9)] == [
        20,
        60,
    ]
    mapped = geoplan.coverage(W.site(**WIFI), radius_m=20, resolution_m=10, noise_floor_dbm=-78)
    assert mapped.summary["threshold_dbm"] == -65


@pytest.mark.parametrize(
    ("equipment", "client", "low_mbps", "high_mbps"),
    [
        ("5g-lamp-post", "5g-phone", 1600, 1800),
        ("5g-rooftop-cell", "phone", 800, 900),
        ("wifi6-ap", "laptop", 750, 800),
        ("isp-sector", "rooftop-terminal", 180, 190),
        ("60ghz-sector", "60ghz-terminal", 2900, 3100),
    ],
)
def test_the_presets_have_the_peaks_of_radios_on_sale(equipment, client, low_mbps, high_mbps):
    site = W.points((0, 0), equipment=equipment, azimuth_deg=90, height_m=3)
    found = geoplan.predict(site, W.points((20, 0)), client=client, model="free-space")
    assert low_mbps < found.downlink_mbps[0] < high_mbps


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"streams": 0}, "streams '0' is outside 1 to 8"),
        ({"streams": 2.5}, "is no whole number"),
        ({"duplex": "half"}, "duplex 'half' is unknown. Use fdd or tdd"),
        ({"max_qam": 128}, "Use 4, 16, 64"),
        ({"tdd_split": "DDDD"}, "index 0.*must give time to both directions"),
        ({"tdd_split": "100%"}, "must give time to both directions"),
        ({"rate_table": "fast"}, "is no file, and no list of steps"),
        ({"rate_table": "9 at -80 dBm; 20 at 12 dB"}, "all its steps in dBm, or all in dB"),
        ({"rate_table": "9 at 80 dBm"}, "outside -150 to -10 dBm"),
        ({"rate_table": "90 at 5 dB; 9 at 20 dB"}, "less to a stronger signal"),
        ({"rate_table": "nowhere.csv"}, "nowhere.csv"),
        ({"noise_floor_dbm": 90}, "is outside -150 to -30"),
        ({"frequency_mhz": None, "earfcn": 21_100}, "is no downlink EARFCN"),
        ({"frequency_mhz": None, "band": "n999"}, "frequency_mhz is blank"),
    ],
)
def test_a_bad_value_gets_one_clear_error(cells, message):
    with pytest.raises(geoplan.InputError, match=message):
        geoplan.read_sites(W.site(**cells))


def test_a_client_has_a_whole_number_of_streams():
    with pytest.raises(geoplan.InputError, match="whole number from 1 to 8"):
        geoplan.Receiver(streams=1.5)


@pytest.mark.parametrize(
    ("steps", "message"),
    [("20 at -88 dBm; 60 at 75 dBm", "a step outside"), ("0 at -88 dBm; 9 at -70 dBm", "above 0")],
)
def test_one_bad_step_among_good_ones_is_refused(steps, message):
    with pytest.raises(geoplan.InputError, match=message):
        DataSheet.from_text(steps)
