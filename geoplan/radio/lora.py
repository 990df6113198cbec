"""How long a LoRaWAN message takes, and how often messages collide."""

import math

import numpy as np

from geoplan._types import Floats

CHANNELS = 8
"""Those that a usual gateway listens on at once."""
_HEADER_BYTES = 13
_PREAMBLE_SYMBOLS = 8 + 4.25
_SLOW_SYMBOL_S = 0.016


def time_on_air_s(spreading_factor: int, bandwidth_mhz: float, payload_bytes: int) -> float:
    """Semtech AN1200.13, with code rate 4/5, an explicit header and a CRC.

    >>> round(1000 * time_on_air_s(7, 0.125, 10), 1)
    61.7
    """
    symbol_s = 2**spreading_factor / (bandwidth_mhz * 1e6)
    bits_a_symbol = spreading_factor - 2 if symbol_s > _SLOW_SYMBOL_S else spreading_factor
    bits = 8 * (payload_bytes + _HEADER_BYTES) - 4 * spreading_factor + 28 + 16
    payload_symbols = 8 + 5 * math.ceil(bits / (4 * bits_a_symbol))
    return float((_PREAMBLE_SYMBOLS + payload_symbols) * symbol_s)


def collision_share(airtime: Floats) -> Floats:
    """Pure ALOHA (Abramson, 1970), for one spreading factor's share of a channel's time."""
    return np.asarray(1 - np.exp(-2 * airtime))
