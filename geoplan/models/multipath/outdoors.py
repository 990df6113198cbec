"""Adding up the paths that reach a receiver in the open air."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import LIGHT_M_PER_US, Paths
from geoplan.geometry.rays.terms import Optics, Reflections, bin_azimuths_deg, bin_elevations_deg
from geoplan.models.decibels import as_gain
from geoplan.models.multipath import clutter
from geoplan.models.multipath.conditions import Conditions, dish_share
from geoplan.models.multipath.straight import straight_path
from geoplan.radio.antennas import Sector
from geoplan.radio.gases import gas_loss_db_km

CONCRETE_PERMITTIVITY = 5.24  # from 1 to 100 GHz: ITU-R P.2040, Table 3

# Judgements.
SCATTERING_COEFFICIENT = 0.4
"""Of a facade with its windows and balconies. Its square is the share of power that scatters."""
ROUGHNESS_M = 0.0005
"""The RMS height of a wall's surface, which spoils the mirror for millimetre waves."""
GROUND_REFLECTION = 0.5
"""Each reflected ray has a twin by way of the ground, with this share of its power, where
no clutter hides the ground."""
SCATTER_BACK_LOBE_DB = 25.0
"""Clutter mixes the antenna's directions, so no null of its pattern is deeper for scatter."""


class Powers(NamedTuple):
    """Shares of the power in free space, by the kind of path."""

    straight: Floats
    scattered: Floats
    reflected: Floats

    @property
    def total(self) -> Floats:
        return np.asarray(self.straight + self.scattered + self.reflected)


@dataclass(frozen=True)
class Arrivals:
    """What reaches each receiver. The paths remember it, so it must not hold them."""

    spreading_db: Floats
    """What every path loses: free space, the air's gases, and its steepness."""
    clear_db: Floats
    """Beyond that, to the clutter or the ground: the loss with no edge or tree in the way."""
    hill_db: Floats
    foliage_db: Floats
    isotropic: Powers
    """From an isotropic antenna, before `powers` has merged the reflections with the rest."""
    reflections: Reflections

    def powers(self, paths: Paths, sector: Sector | None) -> Powers:
        straight, scattered, reflected = self.isotropic
        if sector:
            toward = as_gain(sector.loss_db(*paths.direction_deg))
            straight = straight * toward
            scattered = scattered * np.maximum(toward, as_gain(SCATTER_BACK_LOBE_DB))
            if reflected.any():
                reflected = reflected * self.reflections.through(_gain_table(paths, sector))
        # Echoes make a strong signal ripple, but hardly move its median. So they fill only what
        # the other paths leave of free space's power.
        return Powers(straight, scattered, reflected * (1 - straight - scattered))


def arrivals(paths: Paths, conditions: Conditions) -> Arrivals:
    straight = straight_path(paths, dish_share(conditions.beam))
    spreading_db = clutter.free_space_db(paths) + clutter.steepness_db(paths, conditions)
    spreading_db += gas_loss_db_km(paths.frequency_mhz) / 1000 * paths.slant_m

    # Clutter hides the ground from the ray, so a path has the greater of their losses, not both.
    clear_db = np.maximum(clutter.dimming_db(paths, conditions), straight.ground_db)
    if not paths.surroundings.maps_buildings:
        typical_db = clutter.with_typical_buildings_db(paths, clear_db, conditions)
        clear_db = np.maximum(typical_db, straight.ground_db)
    clear = as_gain(clear_db)
    unblocked = as_gain(straight.diffraction_db + straight.foliage_db)

    scattered = np.zeros(len(paths))
    if conditions.felt_clutter:
        scatter_db = clutter.scatter_db(paths, straight, clear_db, conditions)
        scattered = (1 - unblocked) * as_gain(scatter_db)

    # Reflected rays are taken to meet the same clutter, hills and trees as the straight one.
    reflections = paths.surroundings.reflections(paths, optics(paths, conditions))
    passed = clear * as_gain(straight.hill_db + straight.foliage_db)
    passed *= 1 + GROUND_REFLECTION * clear
    reflected = np.minimum(reflections.gain * passed, 1)
    if paths.overruled is not None:
        reflected[paths.overruled] = 0  # the user's class says that the map is wrong there

    return Arrivals(
        spreading_db,
        clear_db,
        straight.hill_db,
        straight.foliage_db,
        Powers(clear * unblocked, scattered, reflected),
        reflections,
    )


def optics(paths: Paths, conditions: Conditions) -> Optics:
    # Ament's factor, exp(-(4 pi h cos(angle) / wavelength)²), for a ray at 45 degrees.
    wavelength_m = LIGHT_M_PER_US / paths.frequency_mhz
    smoothness = math.exp(-0.5 * (4 * math.pi * ROUGHNESS_M / wavelength_m) ** 2)
    # Rounded, so that the carriers of one mast share their rays.
    scattered_share = round(1 - (1 - SCATTERING_COEFFICIENT**2) * smoothness, 2)
    beam = conditions.beam
    if beam is None:
        return Optics(CONCRETE_PERMITTIVITY, scattered_share)
    return Optics(CONCRETE_PERMITTIVITY, scattered_share, beam.width_deg, beam.back_lobe_db)


def _gain_table(paths: Paths, sector: Sector) -> Floats:
    azimuths_deg = bin_azimuths_deg() + paths.surroundings.distortion[1]
    azimuth_deg, elevation_deg = np.meshgrid(azimuths_deg, bin_elevations_deg(), indexing="ij")
    return as_gain(sector.loss_db(azimuth_deg, elevation_deg))
