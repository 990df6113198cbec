"""Typical equipment for sites, by class, as fields of the sites table."""

from collections.abc import Mapping
from typing import TypeAlias

Preset: TypeAlias = Mapping[str, float | str]

SITE_PRESETS: Mapping[str, Preset] = {
    "lamp-post": {
        "technology": "lte", "frequency_mhz": 3600, "bandwidth_mhz": 20, "power_dbm": 30,
        "gain_dbi": 5, "antenna": "omni", "vertical_beamwidth_deg": 35,
        "height_m": 6, "height_ref": "ground", "streams": 2,
    },
    "rooftop-cell": {
        "technology": "lte", "frequency_mhz": 3600, "bandwidth_mhz": 20, "power_dbm": 33,
        "gain_dbi": 14, "antenna": "sector", "beamwidth_deg": 65, "vertical_beamwidth_deg": 15,
        "tilt_deg": 6, "height_m": 3, "height_ref": "roof", "streams": 2,
    },
    "5g-lamp-post": {
        "technology": "nr", "frequency_mhz": 3600, "bandwidth_mhz": 100, "power_dbm": 33,
        "gain_dbi": 5, "antenna": "omni", "vertical_beamwidth_deg": 35,
        "height_m": 6, "height_ref": "ground", "streams": 4,
    },
    "5g-rooftop-cell": {
        "technology": "nr", "frequency_mhz": 3600, "bandwidth_mhz": 100, "power_dbm": 43,
        "gain_dbi": 17, "antenna": "sector", "beamwidth_deg": 65, "vertical_beamwidth_deg": 10,
        "tilt_deg": 6, "height_m": 3, "height_ref": "roof", "streams": 4, "beamforming_gain_db": 6,
    },
    "outdoor-ap": {
        "technology": "wifi", "frequency_mhz": 2437, "bandwidth_mhz": 20, "power_dbm": 23,
        "gain_dbi": 5, "antenna": "omni", "vertical_beamwidth_deg": 35,
        "height_m": 5, "height_ref": "ground", "streams": 2,
    },
    "wifi6-ap": {
        "technology": "wifi", "frequency_mhz": 5530, "bandwidth_mhz": 80, "power_dbm": 23,
        "gain_dbi": 6, "antenna": "omni", "vertical_beamwidth_deg": 30,
        "height_m": 5, "height_ref": "ground", "streams": 2,
    },
    "isp-sector": {
        "technology": "wifi", "frequency_mhz": 5745, "bandwidth_mhz": 20, "power_dbm": 19,
        "gain_dbi": 17, "antenna": "sector", "beamwidth_deg": 90, "vertical_beamwidth_deg": 7,
        "tilt_deg": 2, "height_m": 20, "height_ref": "ground", "streams": 2,
    },
    # Its gain is that of a beam which is steered across the sector.
    "60ghz-sector": {
        "technology": "wifi", "frequency_mhz": 60_480, "bandwidth_mhz": 2160, "power_dbm": 18,
        "gain_dbi": 22, "antenna": "sector", "beamwidth_deg": 90, "vertical_beamwidth_deg": 30,
        "height_m": 3, "height_ref": "roof", "streams": 1,
    },
    "lora-gateway": {
        "technology": "lora", "frequency_mhz": 915, "bandwidth_mhz": 0.125, "power_dbm": 27,
        "gain_dbi": 5, "loss_db": 1, "antenna": "omni", "vertical_beamwidth_deg": 35,
        "height_m": 15, "height_ref": "ground", "streams": 1,
    },
}  # fmt: skip
