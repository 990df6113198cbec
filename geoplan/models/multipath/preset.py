"""`multipath` as a catalogue entry: what the engine and a calibration ask of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry.paths import BUILDING, Paths, Surroundings
from geoplan.models.base import DIRECT, OVER_ROOFS, REFLECTED, SCATTER, Branch
from geoplan.models.decibels import as_loss_db
from geoplan.models.equation import Equation
from geoplan.models.multipath import sigma
from geoplan.models.multipath.branches import branches_to
from geoplan.models.multipath.conditions import (
    DEFAULT_ENVIRONMENT,
    USUAL_CLUTTER,
    Conditions,
    Constants,
    is_dish,
)
from geoplan.models.multipath.indoors import Indoors, indoors
from geoplan.models.multipath.outdoors import Arrivals, Powers, arrivals
from geoplan.models.presets import Preset
from geoplan.models.ranges import Range
from geoplan.notes import Notes
from geoplan.notes.coded import note
from geoplan.radio.antennas import SIDE_LOBE_DB, Sector
from geoplan.radio.clients import Beam, Receiver, beam_of
from geoplan.radio.sites import Site

NAME = "multipath"
HIGHEST_MEASURED_MHZ = 6000.0


def _options(
    clutter: float = 1.0, environment: Literal["open", "suburban", "urban"] = "suburban"
) -> None:
    """What `multipath:NAME=VALUE` may set. Each overrules the scene's own."""


class _Prediction(NamedTuple):
    outdoors: Arrivals
    indoors: Indoors | None
    loss_db: Floats
    """From an isotropic antenna."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Multipath(Preset):
    constants: Constants
    beam: Beam | None = None
    """The receiver's."""

    @classmethod
    def of(cls, constants: Constants) -> Self:
        return cls(
            NAME,
            "The default: the straight path, traced reflections, and scatter from clutter",
            "This manual; built on ITU-R P.526, P.676 and P.2040, and 3GPP TR 38.901",
            Range(((400, 71_000),), (10, 3000), (1, 100), (1, 60)),
            los=Equation(_options),
            checked_by="four towns and a ray tracer",
            constants=constants,
        )

    @property
    def sees_neighbourhood(self) -> bool:
        return True

    def for_receiver(self, receiver: Receiver) -> Self:
        return replace(self, beam=beam_of(receiver))

    def with_options(self, options: Mapping[str, str]) -> Self:
        """Later options replace earlier ones."""
        earlier = {key: str(value) for key, value in self.los.given.items()}
        plain = replace(self, name=NAME, los=Equation(_options))
        return Preset.with_options(plain, earlier | dict(options))

    def conditions(self, surroundings: Surroundings) -> Conditions:
        own = self.los.given
        environment = own.get("environment") or surroundings.environment or DEFAULT_ENVIRONMENT
        given = own.get("clutter", None if "environment" in own else surroundings.clutter)
        amount = USUAL_CLUTTER[environment] if given is None else given
        return Conditions(self.constants, environment, amount, self.beam)

    def clutter_at(self, surroundings: Surroundings) -> float:
        return self.conditions(surroundings).clutter

    def _predict(self, paths: Paths) -> _Prediction:
        conditions = self.conditions(paths.surroundings)

        def predict(paths: Paths) -> _Prediction:
            outdoors = arrivals(paths, conditions)
            inside = indoors(paths, outdoors, conditions) if paths.indoor.any() else None
            return _Prediction(outdoors, inside, _through(paths, outdoors, inside, None)[0])

        return paths.remembered(f"{NAME} {conditions}", predict)

    def open_db(self, paths: Paths) -> Floats:
        outdoors = self._predict(paths).outdoors
        return np.asarray(outdoors.spreading_db + outdoors.clear_db)

    def loss_db(self, paths: Paths) -> Floats:
        return self._predict(paths).loss_db

    def pattern_db(self, paths: Paths, sector: Sector | None) -> tuple[Floats, Ints | None]:
        outdoors, inside, isotropic_db = self._predict(paths)
        loss_db, way = _through(paths, outdoors, inside, _with_side_lobes(sector))
        return loss_db - isotropic_db, way

    def branches(self, path: Paths, sector: Sector | None) -> list[Branch]:
        outdoors, inside, _ = self._predict(path)
        conditions = self.conditions(path.surroundings)
        return branches_to(path, outdoors, inside, _with_side_lobes(sector), conditions)

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        outdoors = self._predict(paths).outdoors
        obstacles_db = as_loss_db(outdoors.isotropic.total) - outdoors.clear_db
        return sigma.local_db(paths, obstacles_db, sector, self.conditions(paths.surroundings))

    def whole_site_db(self, paths: Paths) -> Floats:
        return sigma.whole_site_db(paths, self.conditions(paths.surroundings))

    def holds(self, paths: Paths) -> Bools:
        # A dish's loss is all textbook physics, which holds at any length.
        valid = replace(self.valid, distance_m=None) if is_dish(self.beam) else self.valid
        return valid.holds(paths)

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        self.note_conditions(site, surroundings, notes)
        return super().explain(site, surroundings, receiver, notes)

    def note_conditions(self, site: Site, surroundings: Surroundings, notes: Notes) -> None:
        conditions = self.conditions(surroundings)
        is_default = (
            not (self.los.given or surroundings.environment) and surroundings.clutter is None
        )
        unmapped = note("small-obstacles")
        if not surroundings.maps_buildings and conditions.environment != "open":
            unmapped = note("buildings-and-trees")
        if self.beam and is_dish(self.beam):
            notes.assume(
                "dish-sees-past-clutter",
                impact_db=10,
                width_deg=self.beam.width_deg,
                unmapped=unmapped,
            )
        elif is_default:
            notes.assume(
                "default-clutter",
                impact_db=5,
                environment=conditions.environment,
                clutter=conditions.clutter,
                unmapped=unmapped,
                open_environment="open",
            )
        else:
            notes.assume(
                "clutter-amount", impact_db=2, clutter=conditions.clutter, unmapped=unmapped
            )
        if site.frequency_mhz > HIGHEST_MEASURED_MHZ:
            notes.warn("unchecked-above-6-ghz")

    @property
    def sigma_origin(self) -> str:
        return note("sigma-of-towns-and-level")


def _with_side_lobes(sector: Sector | None) -> Sector | None:
    """No real antenna is as deaf below its beam as the 30 dB of the usual formula."""
    if sector is None or sector.pattern:
        return sector
    return replace(sector, vertical_side_lobe_db=min(sector.vertical_side_lobe_db, SIDE_LOBE_DB))


def _through(
    paths: Paths, outdoors: Arrivals, inside: Indoors | None, sector: Sector | None
) -> tuple[Floats, Ints]:
    """The whole loss from an antenna, and the kind of path that brings most."""
    powers = outdoors.powers(paths, sector)
    loss_db = outdoors.spreading_db + as_loss_db(powers.total)
    way = _strongest(paths, powers)
    if inside:
        best, at_facades = inside.best(paths, sector)
        loss_db[inside.rows] = best.loss_db
        ways_in = np.append(_strongest(inside.facades, at_facades), DIRECT)
        way[inside.rows] = ways_in[best.place]  # THROUGH_EVERYTHING takes the last
    return loss_db, way


def _strongest(paths: Paths, powers: Powers) -> Ints:
    way = np.where(paths.path_class == BUILDING, np.uint8(OVER_ROOFS), np.uint8(DIRECT))
    way[powers.scattered > powers.straight] = SCATTER
    way[powers.reflected > np.maximum(powers.straight, powers.scattered)] = REFLECTED
    return way
