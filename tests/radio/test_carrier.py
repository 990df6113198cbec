import numpy as np
import pytest

import geoplan
from geoplan import InputError
from geoplan.notes import Notes
from geoplan.radio.carrier import Carrier
from geoplan.radio.service import DEVICES
from tests.world import World


@pytest.mark.parametrize(
    ("given", "khz", "blocks"),
    [  # as in srsRAN and OpenAirInterface
        (("lte", 1800, 1.4, None), 15, 6),
        (("lte", 3600, None, None), 15, 50),
        (("nr", 700, 20, None), 15, 106),
        (("nr", 3600, 100, None), 30, 273),
        (("nr", 2140, 100, None), 30, 273),
        (("nr", 3600, 40, 60), 60, 51),
        (("nr", 28000, None, None), 120, 66),
    ],
)
def test_resource_blocks_set_the_rsrp(given, khz, blocks):
    carrier = Carrier.of(*given)
    assert carrier.subcarrier_khz == khz
    assert carrier.rsrp_offset_db == pytest.approx(10 * np.log10(12 * blocks))


@pytest.mark.parametrize("name", ["lte", "wifi", "lora"])
def test_the_usual_carrier_is_the_released_device(name):
    carrier = Carrier.of(name, 2437, None, None)
    assert (carrier.usual_threshold_dbm, carrier.bandwidth_mhz) == DEVICES[name][1:3]


def test_peak_rates():
    # TS 36.213: the largest block at 50 resource blocks and 256-QAM is 48,936 bits a millisecond.
    assert Carrier.of("lte", 1800, 10, None).downlink.mbps[-1] == pytest.approx(48.9, rel=0.05)
    # TS 38.306, 4.1.2, with one layer: 64-QAM up, and 256-QAM down.
    peak = 6 * 948 / 1024 * 273 * 12 * 28_000 / 1e6
    nr = Carrier.of("nr", 3600, 100, 30)
    assert nr.downlink.mbps[-1] == pytest.approx(peak * 8 / 6 * 0.86 * 52 / 70)
    assert nr.uplink.mbps[-1] == pytest.approx(peak * 0.92 * 14 / 70)
    notes = Notes()
    nr.note_rate_basis(notes)
    assert "74% of the time down and 20% up" in notes.assumptions[0]


def test_fr2_has_its_own_overheads():
    # TS 38.306, 4.1.2: 0.18 down and 0.10 up. At 120 kHz there are 112,000 symbols a second.
    peak = 6 * 948 / 1024 * 66 * 12 * 112_000 / 1e6
    nr = Carrier.of("nr", 28_000, 100, 120)
    assert nr.downlink.mbps[-1] == pytest.approx(peak * 8 / 6 * 0.82 * 52 / 70)
    assert nr.uplink.mbps[-1] == pytest.approx(peak * 0.90 * 14 / 70)


@pytest.mark.parametrize(
    ("bandwidth_mhz", "sf7_bit_s", "sensitivity_dbm"),
    [(0.125, 5469, -123), (0.25, 10_938, -120), (0.5, 21_875, -117)],  # Semtech's SX1272
)
def test_loras_rate_noise_and_threshold_follow_its_bandwidth(
    bandwidth_mhz, sf7_bit_s, sensitivity_dbm
):
    world = World()
    site = world.site(technology="lora", frequency_mhz=868, bandwidth_mhz=bandwidth_mhz)
    row = geoplan.predict(site, world.points((100, 0)), noise_figure_db=6).iloc[0]
    assert row.downlink_mbps * 1e6 == pytest.approx(sf7_bit_s, abs=1)
    assert row.uplink_mbps * 1e6 == pytest.approx(sf7_bit_s, abs=1)
    assert row.rx_dbm - row.sinr_db == pytest.approx(-168 + 10 * np.log10(bandwidth_mhz * 1e6))
    mapped = geoplan.coverage(site.assign(power_dbm=14), radius_m=20, resolution_m=10)
    assert mapped.summary["threshold_dbm"] == pytest.approx(sensitivity_dbm, abs=0.05)


def test_the_uplink_is_the_best_of_every_choice():
    steps = [-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7]
    bits = [0.1523, 0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305]
    bits += [3.3223, 3.9023, 4.5234, 5.1152, 5.5547]  # as in RaPlaT
    table = Carrier.of("lte", 1800, 10, None).uplink
    for snr in np.arange(-26, 25, 0.37):
        choices = [
            n * 0.126 * b * (snr + 10 * np.log10(10 / (0.18 * n)) >= step)
            for n in range(1, 51)
            for step, b in zip(steps, bits, strict=True)
        ]
        assert table.at(np.array(snr)) == pytest.approx(max(choices), rel=1e-3)


def test_wifi_has_the_standards_steps_and_rates():
    narrow, wide = (Carrier.of("wifi", 5500, mhz, None).downlink for mhz in (20, 80))
    assert narrow.mbps[[0, 7, 11]] / 0.65 == pytest.approx([8.6, 86.0, 143.4], abs=0.05)
    assert wide.mbps[[9, 11]] / 0.65 == pytest.approx([480.4, 600.5], abs=0.05)
    assert narrow.snr_db[[0, 7, 11]] - 101 + 15 == pytest.approx([-82, -64, -52], abs=0.05)


def test_lora_has_a_step_for_each_spreading_factor():
    table = Carrier.of("lora", 868, None, None).uplink
    bits = table.at(np.array([-20.1, -20, -15, -10, -7.5])) * 1e6
    assert bits == pytest.approx([0, 293, 980, 3125, 5470], rel=0.005)


@pytest.mark.parametrize(
    ("given", "allowed"),
    [
        (("lte", 1800, 7, None), "1.4, 3, 5, 10, 15 or 20 MHz"),
        (("lte", 1800, 10, 30), "Use 15 kHz"),
        (("nr", 3600, 100, 15), "45 or 50 MHz"),
        (("wifi", 2437, 80, None), "20 or 40 MHz"),
        (("lora", 868, 125, None), "0.25 or 0.5 MHz"),
    ],
)
def test_a_bad_value_is_told_the_allowed_ones(given, allowed):
    with pytest.raises(InputError, match=allowed):
        Carrier.of(*given)
