"""How the `auto` method's model departs from its base, and how sure it is."""

from dataclasses import dataclass, field, replace

import numpy as np

from geoplan._types import Floats
from geoplan.calibration.kriging.lattice import Lattice
from geoplan.calibration.model.parameters import MeasuredSite
from geoplan.calibration.model.terms import TermValues, term_sum
from geoplan.geometry.crs import GEOD
from geoplan.geometry.paths import CLASS_NAMES, LOS, Paths, Surroundings
from geoplan.models.multipath.preset import Multipath
from geoplan.models.obstruction import entry_sigma_db
from geoplan.models.presets import UncalibratedModel
from geoplan.notes import Notes
from geoplan.radio.antennas import Sector
from geoplan.radio.sites import Site


@dataclass(frozen=True)
class TownField:
    """The loss that several masts' readings share at a place: what stands round the receiver."""

    lat: float
    lon: float
    lattice: Lattice

    def loss_db(self, site: Site, paths: Paths) -> Floats:
        azimuth_deg, _, away_m = GEOD.inv(self.lon, self.lat, site.lon, site.lat)
        east_m, north_m = paths.east_north_m
        angle = np.radians(azimuth_deg)
        return self.lattice.at(east_m + away_m * np.sin(angle), north_m + away_m * np.cos(angle))[0]


@dataclass(frozen=True)
class Tuning:
    """Each scale multiplies the base model's own sigma outdoors."""

    away_scale: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(CLASS_NAMES.values(), 1.0)
    )
    """By class, for a measured site away from its readings."""
    new_site_scale: float = 1.0
    level_sigma_db: float = 0.0
    """The doubt about a new site's overall level."""
    building_height_m: float | None = None
    """For buildings that have none, if the readings told it."""
    town: TownField | None = None
    deepest_db: float = 0.0
    """The base's greatest loss for obstacles among the readings. They say nothing of any more."""
    environment: str | None = None
    clutter: float | None = None
    """These two are those in which the base was fitted, if it has an amount of clutter."""

    def base_in(self, base: UncalibratedModel, surroundings: Surroundings) -> UncalibratedModel:
        """With the clutter of the fit, unless the job asks for another."""
        if self.environment is None or self.clutter is None or self.is_overruled(surroundings):
            return base
        return with_clutter(base, self.environment, self.clutter)

    def is_overruled(self, surroundings: Surroundings) -> bool:
        other_environment = surroundings.environment not in (None, self.environment)
        return other_environment or surroundings.clutter not in (None, self.clutter)

    def note_clutter(
        self, base: UncalibratedModel, site: Site, surroundings: Surroundings, notes: Notes
    ) -> None:
        if not isinstance(base, Multipath):
            return
        base.note_conditions(site, surroundings, notes)
        if self.clutter is not None and self.is_overruled(surroundings):
            notes.warn(
                "fitted-for-other-surroundings", environment=self.environment, clutter=self.clutter
            )

    def describe(self) -> list[str]:
        text = []
        if self.building_height_m:
            text.append(f"Buildings with no height are {self.building_height_m:g} m high.")
        if self.clutter is not None:
            text.append(f"The clutter is {self.clutter:g}, where a typical suburb's is 1.")
        if self.town:
            text.append(
                "Where several measured masts show the same extra loss, a new site gets that "
                "loss too."
            )
        return text

    def scale(self, paths: Paths, *, measured: bool) -> Floats:
        by_class = np.array([self.away_scale[name] for name in CLASS_NAMES.values()])
        if not measured:
            by_class = np.full(len(by_class), self.new_site_scale)
        return np.asarray(by_class[paths.path_class - LOS])


def with_clutter(base: UncalibratedModel, environment: str, clutter: float) -> UncalibratedModel:
    """Under its own name. A model that has no clutter is returned as it is."""
    if not isinstance(base, Multipath):
        return base
    options = {"environment": environment, "clutter": str(clutter)}
    return replace(base.with_options(options), name=base.name)


def tuned_db(values: TermValues, terms: dict[str, float], site: MeasuredSite | None) -> Floats:
    """The base's loss plus the town's terms and the site's own.

    No obstacle makes a path stronger than an open one.
    """
    own = dict(site.terms) if site else {}
    terms = terms | {"shadow": terms.get("shadow", 0.0) + own.pop("shadow", 0.0)}
    own_db = term_sum(own, TermValues(values.paths, values.base, site.span_m if site else None))
    of_all = {
        name: terms.get(name, 0.0) for name in ("constant", "decades", "clutter", "steepness")
    }
    others = {name: factor for name, factor in terms.items() if name not in {*of_all, "entry"}}
    blocked_db = np.maximum(
        values["obstacles"] + term_sum(others, values), np.minimum(values["obstacles"], 0)
    )
    entry_db = (1 + terms.get("entry", 0.0)) * values["entry"]
    return np.asarray(values["open"] + term_sum(of_all, values) + own_db + blocked_db + entry_db)


def near_factor(explained: Floats, scale: float) -> Floats:
    """Among the readings, the covariance's own sigma is put right by the held-out errors."""
    return np.asarray(scale**explained)


def indoor_variance(paths: Paths) -> Floats:
    """Entry loss differs from one building to the next, whatever was measured."""
    return np.asarray(paths.indoor * entry_sigma_db(paths.frequency_mhz) ** 2)


def outdoor_spread_db(base: UncalibratedModel, paths: Paths, sector: Sector | None) -> Floats:
    variance = base.spread_db(paths, sector) ** 2 - indoor_variance(paths)
    return np.asarray(np.sqrt(np.maximum(variance, 1.0)))
