"""`microcell`'s losses as a catalogue entry, with its sigma."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geoplan._types import Floats, Ints
from geoplan.geometry.paths import CLASS_NAMES, LOS, Paths, Surroundings
from geoplan.models.equation import Equation
from geoplan.models.microcell.losses import DEFAULT_ENVIRONMENT, Constants, arrivals_on, clear_loss
from geoplan.models.obstruction import entry_sigma_db
from geoplan.models.presets import Preset
from geoplan.models.ranges import Range
from geoplan.notes import Notes
from geoplan.notes.coded import note
from geoplan.radio.antennas import Sector
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site

_SIGMA_AT_M = 300.0
_SIGMA_SPAN_M = (100.0, 2000.0)
_SIGMA_EXPONENT = -0.2
_SIGMA_PER_SHADOW_DB = 0.5
_UNKNOWN_PATTERN_DB = 4.0
LOW_BAND_MHZ = 1800.0
"""Below this, sigma grows for two octaves."""
_MOST_SHADOW_SIGMA_DB = 6.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Microcell(Preset):
    constants: Constants

    @property
    def sees_neighbourhood(self) -> bool:
        return True

    @classmethod
    def of(cls, constants: Constants) -> Self:
        return cls(
            "microcell",
            "The default of release 0.2.0: over the roofs, along the streets and by scatter",
            "This manual; built on ITU-R P.526, P.1411 and P.2108",
            Range(((400, 6000),), (10, 3000), (1, 100), (1, 60)),
            los=Equation(clear_loss, {"constants": constants}),
            checked_by="four towns and a ray tracer",
            constants=constants,
        )

    def loss_db(self, paths: Paths) -> Floats:
        return arrivals_on(paths, self.constants).loss_db

    def pattern_db(self, paths: Paths, sector: Sector | None) -> tuple[Floats, Ints | None]:
        return arrivals_on(paths, self.constants).with_antenna(paths, sector)

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        """Errors grow near a mast, in deep shadows, in low bands and for a generic beam."""
        known = self.constants.sigma_db
        names = CLASS_NAMES.values() if paths.surroundings.maps_buildings else ["no buildings"] * 4
        sigma_db = np.array([known[name] for name in names], float)[paths.path_class - LOS]
        sigma_db *= (np.clip(paths.distance_m, *_SIGMA_SPAN_M) / _SIGMA_AT_M) ** _SIGMA_EXPONENT
        shadow_db = _SIGMA_PER_SHADOW_DB * arrivals_on(paths, self.constants).shadow_db
        variance = sigma_db**2 + np.minimum(shadow_db, _MOST_SHADOW_SIGMA_DB) ** 2
        lowness = np.clip(np.log2(LOW_BAND_MHZ / paths.frequency_mhz) / 2, 0, 1)
        variance += lowness * known["low band"] ** 2
        if sector and sector.is_parametric_beam:
            variance += _UNKNOWN_PATTERN_DB**2
        return np.asarray(
            np.sqrt(variance + paths.indoor * entry_sigma_db(paths.frequency_mhz) ** 2)
        )

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        if surroundings.environment is None:
            lacks = note(
                "small-obstacles" if surroundings.maps_buildings else "buildings-and-trees"
            )
            notes.assume(
                "default-environment",
                impact_db=5,
                default_environment=DEFAULT_ENVIRONMENT,
                lacks=lacks,
                open_environment="open",
            )
        return super().explain(site, surroundings, receiver, notes)

    @property
    def sigma_origin(self) -> str:
        return note("sigma-of-towns")
