"""The site-general models of ITU-R P.1411, editions 11 to 13."""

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
# Table 4 of edition 13 has three new rows. The residential row and Table 8 are as they were.
_BELOW_LOS_13 = (2.07, 31.23, 2.06)
SITE_GENERAL_13 = {
    "highrise": (_BELOW_LOS_13, (3.73, 16.02, 2.26)),
    "lowrise": (_BELOW_LOS_13, (4.52, 6.04, 2.14)),
    "residential": (_BELOW_LOS_13, SITE_GENERAL["residential"][1]),
    "above-roofs": SITE_GENERAL["above-roofs"],
}
_URBAN_DB = {"suburban": 0.0, "urban": 6.8, "dense-urban": 2.3}


def p1411_loss(
    slant_m: Numbers,
    frequency_mhz: Numbers,
    *,
    los: bool,
    setting: Setting = "highrise",
    edition: Literal[12, 13] = 12,
) -> Floats:
    """Calculate the median loss of the site-general model of ITU-R P.1411.

    Parameters
    ----------
    slant_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    los : bool
        True for a line-of-sight (LOS) path, False for a blocked (NLOS) path.
    setting : {"highrise", "lowrise", "residential", "above-roofs"}, default "highrise"
        Kind of town. Both ends are below the roofs, except in "above-roofs", where one end is above
        them.
    edition : {12, 13}, default 12
        That of the Recommendation. Edition 11 has the same figures as 12.

    Returns
    -------
    ndarray
        Median path loss, in dB.

    Notes
    -----
    Range: the limits depend on the setting and on `los`.

    ===================  ====  ==============  ===========  =============
    Setting              Path  Frequency, GHz  Distance, m  Shadowing, dB
    ===================  ====  ==============  ===========  =============
    any below the roofs  LOS   0.8 to 82       5 to 660     5.06
    highrise             NLOS  0.8 to 82       30 to 715    7.60
    lowrise              NLOS  10 to 73        30 to 250    9.33
    residential          NLOS  0.8 to 73       30 to 170    3.07
    above-roofs          LOS   2.2 to 73       55 to 1200   3.48
    above-roofs          NLOS  2.2 to 66.5     260 to 1200  6.89
    ===================  ====  ==============  ===========  =============

    The last column is the standard deviation around the median. Three of the rows exclude 900 and
    1800 MHz. The result can be below the free-space loss.

    Edition 13 replaces the first three rows. Above 82 GHz, or 73 for "lowrise", it allows only
    shorter paths.

    ===================  ====  ==============  ===========  =============
    Setting              Path  Frequency, GHz  Distance, m  Shadowing, dB
    ===================  ====  ==============  ===========  =============
    any below the roofs  LOS   0.45 to 300     5 to 660     4.91
    highrise             NLOS  0.8 to 159      20 to 715    7.62
    lowrise              NLOS  0.45 to 255     10 to 250    8.02
    ===================  ====  ==============  ===========  =============

    References
    ----------
    .. [1] Recommendation ITU-R P.1411, editions 11 to 13. The figures of edition 13 are as the
       Communications Research Centre Canada gives them in its library propakai.

    Examples
    --------
    >>> round(float(p1411_loss(100, 944, los=True)), 2)
    71.07
    """
    table = {12: SITE_GENERAL, 13: SITE_GENERAL_13}[edition]
    los_row, nlos_row = table[setting]
    alpha, beta, gamma = los_row if los else nlos_row
    # ITU-R P.1411, site-general: L = 10 alpha log d + beta + 10 gamma log f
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
    """Calculate the ITU-R P.1411 loss between two terminals near street level.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    los : bool, optional
        True for a line-of-sight (LOS) path, False for a blocked (NLOS) path. If it is not given,
        the Recommendation's own corner distance decides: the path is LOS up to the corner, and
        changes to NLOS over the next 20 m.
    area : {"suburban", "urban", "dense-urban"}, default "urban"
        Kind of area. It changes only the NLOS loss.
    percent : float, default 50.0
        Percentage of locations, above 0 and below 100.

    Returns
    -------
    ndarray
        Path loss that is not exceeded at `percent` of locations, in dB.

    Notes
    -----
    Range: 300 to 3000 MHz, with both antennas at 1.9 to 3 m. Paths may be up to 3000 m long.
    Edition 13 has the same equations.

    The NLOS loss in "dense-urban" is 4.5 dB lower than in "urban". This is not an error.

    References
    ----------
    .. [1] Recommendation ITU-R P.1411, editions 11 and 12.

    Examples
    --------
    >>> round(float(p1411_street_loss(10, 400, area="suburban", percent=10)), 2)
    36.63
    """
    # ITU-R P.1411, the site-general model for two terminals near street level
    share = percent / 100
    log_f = np.log10(frequency_mhz)

    def los_db(distance_m: Numbers) -> Floats:
        location_db = 1.5624 * 7 * (np.sqrt(-2 * np.log(1 - share)) - 1.1774)
        return np.asarray(32.45 + 20 * log_f + 20 * np.log10(distance_m / 1000) + location_db)

    def nlos_db(distance_m: Numbers) -> Floats:
        location_db = 7 * NormalDist().inv_cdf(share)
        median_db = 9.5 + 45 * log_f + 40 * np.log10(distance_m / 1000) + _URBAN_DB[area]
        return np.asarray(median_db + location_db)

    if los is not None:
        return los_db(distance_m) if los else nlos_db(distance_m)

    # With no class given, the path turns a corner at this distance, and is NLOS 20 m later.
    if share < 0.45:
        corner_m = 212 * np.log10(share) ** 2 - 64 * np.log10(share)
    else:
        corner_m = 79.2 - 70 * share
    turned = np.clip((distance_m - corner_m) / 20, 0, 1)
    before_db = los_db(np.minimum(distance_m, corner_m))
    after_db = nlos_db(np.maximum(distance_m, corner_m + 20))
    return np.asarray(before_db * (1 - turned) + after_db * turned)
