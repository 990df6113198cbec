"""Colour-blind-safe colours."""

import colorsys

import numpy as np

from geoplan.geometry.paths import CLASS_NAMES
from geoplan.network.coverage.layers import LAYERS, Palette

CLASS_COLOURS = dict(zip(CLASS_NAMES, LAYERS["path_class"].palette, strict=True))
BELOW_COLOUR = "#b9bcc2"
# Stops on viridis, copied so that a map need not import matplotlib.
_VIRIDIS = (
    *("#482878", "#3e4989", "#31688e", "#26828e", "#1f9e89"),
    *("#35b779", "#6ece58", "#b5de2b", "#fde725"),
)


def rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def ramp(n: int, colours: tuple[str, ...] = _VIRIDIS) -> list[str]:
    stops = np.array([rgb(colour) for colour in colours])
    at = np.linspace(0, len(stops) - 1, n) if n > 1 else [len(stops) - 1]
    mixed = np.column_stack([np.interp(at, range(len(stops)), channel) for channel in stops.T])
    return ["#" + bytes(colour.round().astype(np.uint8)).hex() for colour in mixed]


def colours_of(palette: Palette, entries: int) -> list[str]:
    match palette:
        case "grey-viridis":
            return [BELOW_COLOUR, *ramp(entries - 1)]
        case "viridis":
            return ramp(entries)
        case "viridis-reversed":
            return ramp(entries)[::-1]
    return [*palette[:entries], *map(_spare_colour, range(entries - len(palette)))]


def _spare_colour(k: int) -> str:
    """Turns of the golden angle keep each hue far from those just before it."""
    channels = colorsys.hls_to_rgb(0.618034 * k % 1, (0.35, 0.55, 0.72)[k % 3], 0.7)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()
