"""Clutter: the garden trees, hedges, fences and vehicles that no map shows.

It dims every path that runs low, and what it takes from them it scatters into the shadows.
"""

from dataclasses import replace

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import Paths
from geoplan.models.multipath.conditions import Conditions
from geoplan.models.multipath.straight import CLUTTER_TOP_M, StraightPath, heights_along, hill_db
from geoplan.models.physical import free_space_loss
from geoplan.models.tr38901 import los_probability, uma_loss, umi_loss, umi_nlos_line

# From the sources named.
BAND_EXPONENT = 0.284  # of the loss in foliage (Weissberger)
CLEAR_DB_PER_DECADE = 2.0  # 3GPP's UMa LOS line rises by this much more than free space
STREET_LEVEL_M = 1.5  # the receiver of 3GPP's lines
# And their masts.
UMI_MAST_M = 10.0
UMA_MAST_M = 25.0
ROOFS_M = {"suburban": 10.0, "urban": 15.0}  # ITU-R P.2108, Table 3

# Judgements.
STEEPNESS = 5.0
"""A ray from straight above is weaker than a level one by 1 plus this factor: about 8 dB."""
ONSET_M = 80.0
"""A ray that runs among clutter for less than this usually finds a gap."""
USUAL_BUILT_SHARE = 0.2
"""That of the measured towns. Where more is built, less ground is left for clutter."""
USUAL_CANOPY = 0.3
TREES_IN_CLUTTER = 0.6
"""A mapped canopy of the first share is all the trees, which are the second share of the loss."""
ROWS_DEPTH_M = 60.0
"""Behind this much building, most scatter comes over the roofs and not through the gardens."""
OVER_ROOFS_FROM_M = 200.0
"""Shorter NLOS paths of 3GPP's mostly turn one corner, which is traced. So the way over the roofs
is never nearer to free space than it is at this distance."""
SHADOW_DB = 2.0
REFERENCE_SHADOW_DB = 30.0
"""In a low band, scatter loses the first in a shadow of the second, and as its square beyond."""
SHADOWS_DARKEN_MHZ = 6000.0
"""Above this, less and less is scattered into a shadow."""
SUBURB_AS_CITY = 0.25
"""With no footprints, a suburb lies this far from its clear loss toward a city's."""


def steepness_db(paths: Paths, conditions: Conditions) -> Floats:
    """Hand-held antennas, bodies and crowns overhead all weaken a ray from above."""
    factor = STEEPNESS * min(conditions.felt_clutter, 1)
    return np.asarray(10 * np.log10(1 + factor * np.square(paths.rise_m / paths.slant_m)))


def dimming_db(paths: Paths, conditions: Conditions) -> Floats:
    """On a clear path. It fades as the lower end rises out of the gardens."""
    if not conditions.felt_clutter:
        return np.zeros(len(paths))
    low_m = heights_along(paths)[0]
    return _exposure(paths, ROOFS_M["suburban"]) * _among_clutter_db(paths, low_m, conditions)


def _exposure(paths: Paths, roofs_m: float) -> Floats:
    lower_m = np.minimum(paths.tx_height_m, paths.rx_height_m)
    return np.asarray(np.maximum(1 - (lower_m / roofs_m) ** 2, 0))


def _among_clutter_db(paths: Paths, low_m: Floats, conditions: Conditions) -> Floats:
    # A ray bends over rising ground, and meets no more clutter there than it would on the flat.
    low_m = np.minimum(low_m, _low_on_the_flat_m(paths))
    # Both the low part of a ray and its whole length matter, so their geometric mean is taken.
    decades = np.log10(1 + low_m * paths.distance_m / ONSET_M**2) / 2
    rate_db = conditions.constants.clutter_db * (paths.frequency_mhz / 1000) ** BAND_EXPONENT
    usual_db = rate_db * decades + CLEAR_DB_PER_DECADE * np.log10(paths.slant_m)

    mapped_trees = np.minimum(paths.surroundings.cover(paths).canopy / USUAL_CANOPY, 1)
    unmapped = 1 - TREES_IN_CLUTTER * mapped_trees
    return np.asarray(conditions.felt_clutter * _garden_share(paths) * unmapped * usual_db)


def _low_on_the_flat_m(paths: Paths) -> Floats:
    """To a receiver in the street. The clutter's density falls evenly to its top."""
    top_m = CLUTTER_TOP_M
    tx_m = max(paths.tx_height_m, STREET_LEVEL_M + 0.01)
    above_street = max(top_m - STREET_LEVEL_M, 0) ** 2
    above_mast = max(top_m - tx_m, 0) ** 2
    return np.asarray(
        paths.distance_m * (above_street - above_mast) / (2 * top_m * (tx_m - STREET_LEVEL_M))
    )


def _garden_share(paths: Paths) -> Floats:
    built = paths.surroundings.cover(paths).built
    return np.asarray(np.minimum((1 - built) / (1 - USUAL_BUILT_SHARE), 1))


def scatter_db(
    paths: Paths, straight: StraightPath, clear_db: Floats, conditions: Conditions
) -> Floats:
    """The loss beyond free space of what clutter scatters into a shadow. There must be some.

    `clear_db` is the loss of the same paths with nothing mapped in their way.
    """
    constants = conditions.constants
    frequency_mhz = paths.frequency_mhz

    # The scatter is born low down, so a receiver on a roof gets no more of it than the street.
    at_street = paths
    if np.any(paths.rx_height_m > STREET_LEVEL_M):
        above_street_m = np.maximum(paths.rx_height_m - STREET_LEVEL_M, 0)
        at_street = replace(paths, rise_m=paths.rise_m - above_street_m)
    gardens_db = _among_clutter_db(paths, heights_along(at_street)[0], conditions)
    gardens_db = np.maximum(gardens_db, clear_db)

    # In a dense town, or behind many buildings, it crosses the roofs, as 3GPP's NLOS paths do.
    far_m = np.hypot(paths.slant_m, OVER_ROOFS_FROM_M)
    city_db = umi_nlos_line(far_m, frequency_mhz, STREET_LEVEL_M) - constants.over_roofs_db
    city_db -= free_space_loss(far_m, frequency_mhz)
    by_gardens = _garden_share(paths) ** 2 * np.exp(paths.building_depth_m / -ROWS_DEPTH_M)
    spread_db = gardens_db + (1 - by_gardens) * np.maximum(city_db - gardens_db, 0)

    hills_db = _hills_above_clutter_db(paths)
    darkness = 1 + frequency_mhz / SHADOWS_DARKEN_MHZ
    depth = np.maximum(straight.diffraction_db - hills_db, 0) / REFERENCE_SHADOW_DB
    shadow_db = darkness * SHADOW_DB * depth**2
    foliage_db = min(darkness * constants.foliage_share, 1) * straight.foliage_db

    thinness_db = -10 * np.log10(min(conditions.felt_clutter, 1))
    return np.asarray(spread_db + hills_db + shadow_db + foliage_db + thinness_db)


def _hills_above_clutter_db(paths: Paths) -> Floats:
    """Scatter comes from half way up the gardens' clutter, so it clears a low bank near by."""
    edge = np.zeros(len(paths))
    rows = np.flatnonzero(paths.terrain_edge > 0)
    if len(rows):
        hidden = paths.take(rows)
        scatterers_m = ROOFS_M["suburban"] / 2
        tx_lift_m = max(scatterers_m - hidden.tx_height_m, 0)
        rx_lift_m = np.maximum(scatterers_m - hidden.rx_height_m, 0)
        lifted = replace(hidden, rise_m=hidden.rise_m + rx_lift_m - tx_lift_m)
        edge[rows] = paths.surroundings.ridge_edge(lifted, tx_lift_m)
    if paths.overruled is not None:
        edge = np.where(paths.overruled, paths.terrain_edge, edge)
    return hill_db(paths, edge)


def with_typical_buildings_db(paths: Paths, clear_db: Floats, conditions: Conditions) -> Floats:
    """With no footprints: the median over the places that would be clear and those that would not.

    A city follows 3GPP TR 38.901: UMi for a mast among the roofs, and UMa for one above them.
    """
    if conditions.environment == "open":
        return clear_db
    tx_m = max(paths.tx_height_m, STREET_LEVEL_M)
    ends = paths.ground_m, paths.frequency_mhz, tx_m, np.maximum(paths.rx_height_m, STREET_LEVEL_M)
    macro_share = float(np.clip((tx_m - UMI_MAST_M) / (UMA_MAST_M - UMI_MAST_M), 0, 1))
    city_db = np.zeros(len(paths))
    for share, loss, macro in ((1 - macro_share, umi_loss, False), (macro_share, uma_loss, True)):
        if share:
            in_view = los_probability(paths.ground_m, macro=macro)
            city_db += share * in_view * loss(*ends, los=True)
            city_db += share * (1 - in_view) * loss(*ends, los=False)
    city_db = np.maximum(city_db - free_space_db(paths), 0)

    weight = _exposure(paths, ROOFS_M[conditions.environment]) * min(conditions.felt_clutter, 1)
    if conditions.environment == "urban":
        return np.asarray(clear_db + weight * (city_db - clear_db))
    return np.asarray(clear_db + weight * SUBURB_AS_CITY * np.maximum(city_db - clear_db, 0))


def free_space_db(paths: Paths) -> Floats:
    return paths.remembered("free space", lambda p: free_space_loss(p.slant_m, p.frequency_mhz))
