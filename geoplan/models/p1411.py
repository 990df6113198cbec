"""The site-general models of ITU-R P.1411, editions 11 and 12."""

from statistics import NormalDist
from typing import Literal

import numpy as np

from geoplan._types import Floats, Numbers

Setting = Literal["highrise", "lowrise", "residential", "above-roofs"]

# alpha, beta and gamma, by setting and LOS.
_BELOW_LOS = (2.12, 29.2, 2.11)
SITE_GENERAL = {
    "highrise": (_BELOW_LOS, (4.00, 10.2, 2.36)),
    "lowrise": (_BELOW_LOS, (5.06, -4.68, 2.02)),
    "residential": (_BELOW_LOS, (3.01, 18.8, 2.07)),
    "above-roofs": ((2.29, 28.6, 1.96), (4.39, -6.27, 2.30)),
}
_URBAN_DB = {"suburban": 0.0, "urban": 6.8, "dense-urban": 2.3}


def p1411_loss(
    slant_m: Numbers, frequency_mhz: Numbers, *, los: bool, setting: Setting = "highrise"
) -> Floats:
    """The median. Both ends are below the roofs, except in the setting "above-roofs"."""
    alpha, beta, gamma = SITE_GENERAL[setting][not los]
    return np.asarray(
        10 * alpha * np.log10(slant_m) + beta + 10 * gamma * np.log10(frequency_mhz / 1000)
    )


def p1411_street_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    *,
    los: bool | None = None,
    area: Literal["suburban", "urban", "dense-urban"] = "urban",
    percent: float = 50.0,
) -> Floats:
    """Both ends near street level: the loss not exceeded at `percent` of locations.

    With `los` unknown, the Recommendation's own corner distance decides.
    """
    q, log_f = percent / 100, np.log10(frequency_mhz)

    def clear(d: Numbers) -> Floats:
        spread = 1.5624 * 7 * (np.sqrt(-2 * np.log(1 - q)) - 1.1774)
        return np.asarray(32.45 + 20 * log_f + 20 * np.log10(d / 1000) + spread)

    def blocked(d: Numbers) -> Floats:
        spread = 7 * NormalDist().inv_cdf(q)
        return np.asarray(9.5 + 45 * log_f + 40 * np.log10(d / 1000) + _URBAN_DB[area] + spread)

    if los is not None:
        return clear(distance_m) if los else blocked(distance_m)
    corner_m = 212 * np.log10(q) ** 2 - 64 * np.log10(q) if q < 0.45 else 79.2 - 70 * q
    share = np.clip((distance_m - corner_m) / 20, 0, 1)
    near, far = (
        clear(np.minimum(distance_m, corner_m)),
        blocked(np.maximum(distance_m, corner_m + 20)),
    )
    return np.asarray(near * (1 - share) + far * share)
