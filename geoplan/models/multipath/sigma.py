"""How far a prediction may be from the truth, as standard deviations in dB."""

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import BUILDING, LOS, Paths
from geoplan.models.diffraction import bullington_correction, knife_edge_loss
from geoplan.models.multipath.conditions import Conditions, dish_share
from geoplan.models.obstruction import entry_sigma_db
from geoplan.radio.antennas import Sector

# Measured: docs/multipath.md says how.
LEVEL_DB = 3.6
"""How far a whole site's level lies from its town's, where powers are only nominal."""
GUESSED_HEIGHTS_DB = 5.0
"""How far the shadows move when the buildings' heights are wrong by half."""

# Judgements.
LOW_BAND_MHZ = 1800.0
"""Below this, the scatter grows for two octaves."""
UNKNOWN_PATTERN_DB = 4.0
SHADOW_SHARE = 0.25
"""Of the loss to obstacles, which is itself uncertain."""
HEIGHT_ERROR_M = 3.0
STREET_M = 20.0
"""A guessed roof may be a storey higher, and a street away from one end of the path."""
DEM_ERROR_PER_CELL = 0.1
MOST_DEM_ERROR_M = 4.0
"""A DEM's heights are wrong by this share of its cell's side."""
ALIKE_CELLS = 10
"""Within so many cells, its errors are partly alike, and so lift a short path with its ends."""


def local_db(
    paths: Paths, obstacles_db: Floats, sector: Sector | None, conditions: Conditions
) -> Floats:
    """The scatter from place to place. `obstacles_db` is the predicted loss to obstacles."""
    known = conditions.constants.sigma_db
    usual_db = np.where(paths.path_class == LOS, known["LOS"], known["blocked"])
    if not paths.surroundings.maps_buildings:
        usual_db = np.full(len(paths), known["no buildings"])
    lowness = np.clip(np.log2(LOW_BAND_MHZ / paths.frequency_mhz) / 2, 0, 1)
    variance = usual_db**2 + lowness * known["low band"] ** 2
    variance *= 1 - 0.75 * dish_share(conditions.beam)  # a judgement: a dish has half the scatter

    variance += np.square(SHADOW_SHARE * np.clip(obstacles_db, 0, 40))
    variance += np.square(_terrain_db(paths))
    if sector and sector.is_parametric_beam:
        variance += UNKNOWN_PATTERN_DB**2
    variance += paths.indoor * entry_sigma_db(paths.frequency_mhz) ** 2
    return np.asarray(np.sqrt(variance))


def whole_site_db(paths: Paths, conditions: Conditions) -> Floats:
    """The errors that a site's places share, and that a calibration removes."""
    cover = paths.surroundings.cover(paths)
    if not cover.guessed.any():
        return np.full(len(paths), LEVEL_DB)
    guessed_share = cover.guessed / np.maximum(cover.built, 1e-9)

    # A clear path is in doubt as far as it passes within a storey of something other than its
    # own flat ground.
    storey_edge = HEIGHT_ERROR_M / np.sqrt(STREET_M)
    ground_edge = -2 * np.sqrt(paths.tx_height_m * paths.rx_height_m / paths.ground_m)
    nearness = np.clip(1 + paths.solid_edge / storey_edge, 0, 1)
    nearness *= paths.solid_edge > 0.9 * ground_edge
    in_doubt = np.where(paths.path_class == BUILDING, 1, nearness)

    # Where no scatter fills the shadows, as for a dish, twice as much is at stake.
    heights_db = GUESSED_HEIGHTS_DB * (2 - min(conditions.felt_clutter, 1)) * in_doubt
    return np.asarray(np.sqrt(LEVEL_DB**2 + guessed_share * heights_db**2))


def _terrain_db(paths: Paths) -> Floats:
    """Half of what the loss changes between ground that is too high and too low, at mid-path."""
    sigma_db = np.zeros(len(paths))
    error_m = min(DEM_ERROR_PER_CELL * paths.surroundings.dem_cell_m, MOST_DEM_ERROR_M)
    if not error_m:
        return sigma_db
    edge = np.where(paths.path_class == BUILDING, paths.terrain_edge, paths.solid_edge)
    rows = np.flatnonzero((paths.path_class != BUILDING) | (edge > 0))
    distance_m = paths.ground_m[rows]
    unshared = np.minimum(distance_m / (ALIKE_CELLS * paths.surroundings.dem_cell_m), 1)
    error = error_m * unshared * np.sqrt(4 / distance_m)
    losses_db = []
    for moved in (edge[rows] + error, edge[rows] - error):
        edge_db = knife_edge_loss(moved * np.sqrt(2 / paths.wavelength_m))
        losses_db.append(edge_db + bullington_correction(edge_db, distance_m))
    sigma_db[rows] = (losses_db[0] - losses_db[1]) / 2
    return sigma_db
