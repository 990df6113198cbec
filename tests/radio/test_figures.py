"""The radio's tables, against the standards and against what the manual promises."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from geoplan.radio.carrier import Carrier
from geoplan.radio.clients import CLIENTS, Receiver, beam_of
from geoplan.radio.gases import gas_loss_db_km
from geoplan.radio.service import find_device
from geoplan.radio.wifi_channels import wifi_band

MANUAL = Path(__file__).parents[2] / "docs" / "technologies.md"


def manual_row(heading, after):
    """The numbers in the first row with this heading that follows the words `after`."""
    text = MANUAL.read_text(encoding="utf-8").partition(after)[2]
    row = re.search(rf"(?m)^\| {re.escape(heading)} \|(.*)\|$", text)[1]
    return [float(cell.replace("−", "-")) for cell in row.split("|")]


def test_the_steps_of_lte_are_the_manuals():
    table = Carrier.of("lte", 1800, 10, None).downlink
    # 50 blocks fill 9 of the 10 MHz, with 8.4 million symbols a second, of which 75% carry data.
    in_blocks_db = table.snr_db - 10 * math.log10(0.9)
    assert in_blocks_db == pytest.approx(manual_row("SINR, dB", "**LTE and NR**"))
    bits = manual_row("Bits in a symbol", "**LTE and NR**")
    assert table.mbps / (8.4 * 0.75) == pytest.approx(bits, abs=0.005)


def test_the_steps_of_wifi_are_the_manuals():
    table = Carrier.of("wifi", 2437, 20, None).downlink
    assert table.snr_db == pytest.approx(manual_row("SNR, dB", "**Wi-Fi**"), abs=0.02)
    on_air_mbps = manual_row("Mbit/s on the air, 20 MHz", "**Wi-Fi**")
    assert table.mbps / 0.65 == pytest.approx(on_air_mbps, abs=0.05)


def test_the_steps_of_lora_are_the_manuals():
    table = Carrier.of("lora", 868, None, None).downlink
    assert list(table.snr_db) == manual_row("SNR, dB", "**LoRa**")
    assert table.mbps * 1e6 == pytest.approx(manual_row("bit/s at 125 kHz", "**LoRa**"), abs=0.5)


def test_a_steps_own_rate_needs_that_steps_ratio_and_no_more():
    table = Carrier.of("wifi", 2437, 20, None).downlink
    assert [table.snr_db_for(mbps) for mbps in table.mbps] == list(table.snr_db)
    assert table.snr_db_for(table.mbps[-1] + 0.01) == math.inf


@pytest.mark.parametrize(
    ("technology", "frequency_mhz", "usual"),
    [  # bandwidth, threshold, the client's power and the site's noise figure
        ("lte", 1800, (10, -85, 23, 5)),
        ("nr", 3600, (20, -112.78 + 10 * math.log10(12 * 51), 23, 5)),
        ("nr", 24_250, (100, -112.78 + 10 * math.log10(12 * 66), 23, 5)),
        ("wifi", 2437, (20, -75, 15, 7)),
        ("lora", 868, (0.125, -123, 14, 6)),
    ],
)
def test_each_technologys_usual_figures(technology, frequency_mhz, usual):
    carrier = Carrier.of(technology, frequency_mhz, None, None)
    assert (
        carrier.bandwidth_mhz,
        carrier.usual_threshold_dbm,
        carrier.client_power_dbm,
        carrier.noise_figure_db,
    ) == pytest.approx(usual, abs=0.01)


@pytest.mark.parametrize(
    ("name", "usual"),
    [  # docs/planning.md
        (None, (-90, 10, 7)),
        ("wifi", (-75, 20, 7)),
        ("wifi-voice", (-67, 20, 7)),
        ("lte", (-85, 10, 7)),
        ("nr", (-82, 20, 7)),
        ("lora", (-123, 0.125, 6)),
        ("lora-sf12", (-137, 0.125, 6)),
    ],
)
def test_each_devices_usual_figures(name, usual):
    device = find_device(name)
    assert (device.threshold_dbm, device.bandwidth_mhz, device.noise_figure_db) == usual


def test_the_released_clients_keep_their_figures():
    dish = {"height_ref": "roof", "power_dbm": 23, "noise_figure_db": 6, "beamwidth_deg": 20}
    assert CLIENTS["phone"] == Receiver(1.5, 0, noise_figure_db=7, streams=2)
    assert CLIENTS["laptop"] == Receiver(1, 2, noise_figure_db=7, streams=2)
    assert CLIENTS["sensor"] == Receiver(1, 0, power_dbm=14, noise_figure_db=6, streams=1)
    assert CLIENTS["rooftop-terminal"] == Receiver(2, 19, **dish, streams=2)


def test_a_dish_is_3_db_down_at_the_edge_of_its_beam_and_no_better_than_isotropic_behind():
    angles_deg = np.array([0, 10, 180.0])
    terminal = beam_of(CLIENTS["rooftop-terminal"])
    assert terminal.rejection_db(angles_deg) == pytest.approx([0, 3, 25])
    assert beam_of(Receiver(gain_dbi=34)).rejection_db(angles_deg)[2] == 34


@pytest.mark.parametrize(
    ("band_mhz", "number", "bandwidth_mhz", "centre_mhz"),
    [  # IEEE 802.11, annex E
        (2400, 1, 20, 2412),
        (2400, 14, 20, 2484),
        (2400, 7, 40, 2452),
        (2400, 8, 40, 2437),
        (2400, 11, 40, 2452),
        (5500, 40, 40, 5190),
        (5500, 64, 160, 5250),
        (5500, 108, 80, 5530),
        (5500, 42, 80, 5210),
        (6000, 1, 20, 5955),
        (6000, 5, 80, 5985),
    ],
)
def test_where_wifis_channels_lie(band_mhz, number, bandwidth_mhz, centre_mhz):
    assert wifi_band(band_mhz).centre_mhz(number, bandwidth_mhz) == centre_mhz


def test_a_frequency_names_a_channel_only_at_its_centre():
    for mhz in (2412, 2437.4, 5180, 5745, 5955):
        assert wifi_band(mhz).is_centre(mhz)
    for mhz in (2400, 2437.6, 2450, 5190, 5500, 5750):
        assert not wifi_band(mhz).is_centre(mhz)


@pytest.mark.parametrize(
    ("ghz", "expected_db_km"),
    [  # From the same approximation of P.676-10 in the package itur 0.4.
        (0.9, 0.00512217),
        (10, 0.0145601),
        (22.235, 0.191543),
        (40, 0.140064),
        (50, 0.397617),
        (53.5, 1.53629),
        (57, 9.84237),
        (61, 14.8183),
        (63, 10.7393),
        (67, 1.24615),
        (71, 0.448117),
        (100, 0.500291),
        (118, 1.81805),
    ],
)
def test_gases_are_those_of_p676(ghz, expected_db_km):
    assert gas_loss_db_km(1000 * ghz) == pytest.approx(expected_db_km, rel=6e-4)
