"""The Quito, Cuenca and Bucaramanga equations, exactly as printed. `presets` adds the guards."""

import numpy as np

from geoplan._types import Floats, Numbers
from geoplan.errors import InputError

# Intercept and dB per decade of distance (Table 6).
QUITO_SIMPLE = {
    "LOS": (31.65, 22.22),
    "NLOS-tree": (38.35, 20.5),
    "NLOS-building": (-27.86, 50.4),
}

# Intercept, dB per decade of distance and of frequency (Table 5). The two NLOS headings look
# swapped in the paper; they are kept as printed.
QUITO_MSE = {
    "LOS": {"free-space": (-22.719, 20.0, 20.0), "okumura": (-23.356, 20.0, 20.0)},
    "NLOS-tree": {
        "egli": (-2.561, 40.0, 0.0),
        "hata": (-70.65, 35.63, 24.42),
        "cost231": (-97.80, 35.632, 33.9),
    },
    "NLOS-building": {
        "free-space": (-15.751, 20.0, 20.0),
        "okumura": (-16.952, 20.0, 20.0),
        "walfisch": (-28.787, 26.0, 20.0),
    },
}

# Received dBm: intercept, per decade of distance and of GHz (equations 4.3 to 4.9).
CUENCA_POWER = {
    "urban": (-28.97, -22.83, 0.0),
    "semi-urban": (-25.77, -22.28, 0.0),
    "rural": (-31.37, -19.94, 0.0),
    "2.4ghz": (-28.70, -21.42, 0.0),
    "5.8ghz": (-49.93, -14.87, 0.0),
    "both-bands": (-23.05, -18.14, -28.44),
}
CUENCA_BUDGET_DB = 25.0
BUCARAMANGA_EXPONENT = {"open": 1.8, "trees": 2.48, "crowd": 2.0}


def quito_simple_loss(distance_m: Numbers, path_class: str = "LOS") -> Floats:
    """Quistial et al. (2018), simple method. 928-960 MHz, 70-350 m, antennas at 26 m and 2 m.

    >>> round(float(quito_simple_loss(140, "NLOS-building")), 2)
    80.3
    """
    if path_class not in QUITO_SIMPLE:
        raise InputError(f"Quito has no class {path_class!r}. Use {', '.join(QUITO_SIMPLE)}.")
    intercept, slope = QUITO_SIMPLE[path_class]
    return np.asarray(intercept + slope * np.log10(distance_m))


def quito_mse_loss(
    distance_m: Numbers, frequency_mhz: Numbers, path_class: str = "LOS", base: str = "free-space"
) -> Floats:
    """Quistial et al. (2018), MSE method over a base model. Range as `quito_simple_loss`."""
    if base not in QUITO_MSE.get(path_class, {}):
        offered = "; ".join(f"{name}: {', '.join(bases)}" for name, bases in QUITO_MSE.items())
        raise InputError(f"Quito prints no {base!r} line for {path_class!r}. It has {offered}.")
    intercept, slope, per_decade = QUITO_MSE[path_class][base]
    return np.asarray(
        intercept + slope * np.log10(distance_m) + per_decade * np.log10(frequency_mhz)
    )


def cuenca_loss(distance_m: Numbers, frequency_mhz: Numbers, tx_height_m: Numbers) -> Floats:
    """Molina Reino (2017). 2.4 and 5.8 GHz, 1-150 m, transmitter 0.7-2.5 m, receiver 1 m.

    Above a height of 7.54 m the slope is negative.

    >>> round(float(cuenca_loss(50, 2400, 2.5)), 2)
    90.08
    """
    slope = 24.06 - 3.19 * tx_height_m
    by_band = 31.53 * np.log10(frequency_mhz / 1000)
    return np.asarray(33.06 + 7.08 * tx_height_m + slope * np.log10(distance_m) + by_band)


def cuenca_power(distance_m: Numbers, frequency_mhz: Numbers, case: str) -> Floats:
    """Received dBm in the thesis's earlier phases: a 25 dB budget and a transmitter at 2.5 m.

    `case` is urban, semi-urban or rural (2.4 GHz), 2.4ghz, 5.8ghz or both-bands.
    """
    if case not in CUENCA_POWER:
        raise InputError(f"Cuenca has no case {case!r}. Use {', '.join(CUENCA_POWER)}.")
    intercept, slope, per_decade = CUENCA_POWER[case]
    return np.asarray(
        intercept + slope * np.log10(distance_m) + per_decade * np.log10(frequency_mhz / 1000)
    )


def bucaramanga_power(distance_m: Numbers, case: str) -> Floats:
    """Received dBm on Marín Alfonso's equipment (2009); not a path loss. `case` is open, trees or
    crowd."""
    if case not in BUCARAMANGA_EXPONENT:
        raise InputError(
            f"Bucaramanga has no case {case!r}. Use {', '.join(BUCARAMANGA_EXPONENT)}."
        )
    return np.asarray(-22 - 10 * BUCARAMANGA_EXPONENT[case] * np.log10(distance_m))
