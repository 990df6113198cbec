"""An equation for each path class, with the guards that make a printed equation safe to map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.paths import BUILDING, LOS, TERRAIN, TREE, Paths, Surroundings
from geoplan.models.base import Branch, Loss, Transmitter
from geoplan.models.equation import Equation
from geoplan.models.obstruction import blockage_db, entry_db, entry_sigma_db, foliage_db, hill_db
from geoplan.models.physical import free_space_loss
from geoplan.models.ranges import Range
from geoplan.models.tr38901 import UMI_SIGMA_DB
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.notes.coded import note
from geoplan.radio.antennas import Sector
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site


class UncalibratedModel:
    """Whatever gives a guarded loss on any path: a preset, or one for each class."""

    name: str

    @property
    def sees_neighbourhood(self) -> bool:
        """Whether it looks beyond the straight ray: at streets, density and the Earth's curve."""
        return False

    def open_db(self, paths: Paths) -> Floats:
        """The loss that these paths would have with nothing in the way."""
        raise NotImplementedError

    def loss_db(self, paths: Paths) -> Floats:
        raise NotImplementedError

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        raise NotImplementedError

    def holds(self, paths: Paths) -> Bools:
        raise NotImplementedError

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        """Note what is assumed for this site; return the name, the reason and the range."""
        raise NotImplementedError

    def pattern_db(self, paths: Paths, sector: Sector | None) -> tuple[Floats, Ints | None]:
        """The loss that an antenna's pattern adds; and `Loss.way`."""
        return sector.loss_db(*paths.direction_deg) if sector else np.zeros(len(paths)), None

    def for_receiver(self, receiver: Receiver) -> Self:
        """The model as it applies to that receiver, if the receiver's beam matters to it."""
        return self

    def whole_site_db(self, paths: Paths) -> Floats | float:
        """The sigma of the errors that a site's places share. `spread_db` leaves them out."""
        return 0.0

    def branches(self, path: Paths, sector: Sector | None) -> list[Branch]:
        """The paths to one receiver, if the model tells them apart."""
        return []

    def clutter_at(self, surroundings: Surroundings) -> float | None:
        """The amount in force, if the model has one."""
        return None

    @property
    def sigma_origin(self) -> str:
        return note("sigma-of-source")

    def for_site(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> Transmitter:
        model = self.for_receiver(receiver)

        def evaluate(paths: Paths) -> Loss:
            pattern_db, way = model.pattern_db(paths, site.sector)
            sigma_db = np.hypot(model.spread_db(paths, site.sector), model.whole_site_db(paths))
            return Loss(model.loss_db(paths), pattern_db, sigma_db, model.holds(paths), way=way)

        site.note_antenna(notes)
        name, reason, valid_for = model.explain(site, surroundings, receiver, notes)
        notes.assume("not-calibrated", impact_db=6, sigma_origin=self.sigma_origin)
        clutter = model.clutter_at(surroundings)
        if surroundings.environment and not self.sees_neighbourhood:
            notes.warn("model-ignores-environment", model=name)
        if surroundings.clutter is not None and clutter is None:
            notes.warn("model-ignores-clutter", model=name)
        return Transmitter(
            site,
            surroundings,
            name,
            reason,
            valid_for,
            evaluate,
            sees_neighbourhood=self.sees_neighbourhood,
            branches=partial(model.branches, sector=site.sector),
            clutter=clutter,
        )


@dataclass(frozen=True, eq=False)
class Preset(UncalibratedModel):
    """A catalogue entry. A class with no equation takes `los` plus the obstacle's loss."""

    name: str
    summary: str
    source: str
    valid: Range
    los: Equation
    tree: Equation | None = None
    building: Equation | None = None
    sigma_db: tuple[float, float] = UMI_SIGMA_DB
    """Scatter about the median on open and on obstructed paths. UMi's stands in by default."""
    checked_by: str = ""
    """The outside values that the tests reproduce, if there are any."""
    caveat: str = ""
    """The code of a note that goes with every use of it."""
    may_beat_free_space: bool = False
    sees_terrain: bool = False
    blocked_valid: Range | None = None
    """For NLOS-building paths, where the source sets other limits for them."""

    @property
    def equations(self) -> dict[str, Equation]:
        by_class = {"los": self.los, "tree": self.tree, "building": self.building}
        return {name: equation for name, equation in by_class.items() if equation}

    @property
    def options(self) -> list[str]:
        return list(
            dict.fromkeys(name for equation in self.equations.values() for name in equation.options)
        )

    def with_options(self, options: Mapping[str, str]) -> Self:
        unknown = [key for key in options if key not in self.options]
        if unknown:
            offered = f"Use {', '.join(self.options)}" if self.options else "It takes none"
            raise InputError(
                f"The {self.name} model has no option {shorten(unknown[0])!r}. {offered}."
            )
        tuned = {equation: equation.with_options(options) for equation in self.equations.values()}
        sigma_db = tuned[self.los].given.get("sigma_db")
        return replace(
            self,
            name=":".join([self.name, *(f"{key}={value}" for key, value in options.items())]),
            sigma_db=self.sigma_db if sigma_db is None else (max(sigma_db, 0.01),) * 2,
            **{name: tuned[equation] for name, equation in self.equations.items()},  # type: ignore[arg-type]
        )

    def open_db(self, paths: Paths) -> Floats:
        if self.may_beat_free_space:
            return self.los(paths)
        # Near the mast, an equation made for long paths falls below the physical least.
        return np.maximum(self.los(paths), free_space_loss(paths.slant_m, paths.frequency_mhz))

    def loss_db(self, paths: Paths) -> Floats:
        open_db = self.open_db(paths)
        loss = open_db.copy()
        behind = paths.path_class == BUILDING
        if behind.any() and self.building is not self.los:
            own_db = (
                self.building(paths)
                if self.building
                else open_db + blockage_db(paths) + foliage_db(paths)
            )
            np.maximum(own_db, open_db, out=loss, where=behind)
        if not self.sees_terrain:
            loss += hill_db(paths)
        # A low rise inside a wood must not clear the trees away; nor are the two added.
        wooded = (paths.path_class == TREE) | (
            (paths.path_class == TERRAIN) & (paths.foliage_depth_m > 0)
        )
        if wooded.any() and self.tree is not self.los:
            own_db = self.tree(paths) if self.tree else open_db + foliage_db(paths)
            np.maximum(own_db, loss, out=loss, where=wooded)
        return np.asarray(loss + entry_db(paths))

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        indoors = np.hypot(self.sigma_db[1], entry_sigma_db(paths.frequency_mhz))
        # Being obstructed and being indoors each take a path one step along these.
        steps_db = np.array([*self.sigma_db, indoors])
        return np.asarray(steps_db[np.add(paths.path_class != LOS, paths.indoor, dtype=int)])

    def holds(self, paths: Paths) -> Bools:
        inside = self.valid.holds(paths) & ~self.los.is_held(paths)
        blocked = self.blocked_valid.holds(paths) if self.blocked_valid else inside
        return np.where(
            paths.path_class == BUILDING,
            blocked & ~(self.building or self.los).is_held(paths),
            inside,
        )

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        objections = self.valid.objections(
            site.frequency_mhz, surroundings.height_m, receiver.height_m
        )
        if objections:
            notes.warn(
                "site-outside-model-range", site=site.id, model=self.name, objections=objections
            )
        if self.caveat:
            notes.assume(self.caveat)
        wanted = dict.fromkeys(
            name for equation in self.equations.values() for name in equation.from_town
        )
        if wanted:
            town = surroundings.town
            sizes = [f"{name}={getattr(town, name):.1f}" for name in wanted]
            notes.assume(
                "town-sizes-measured" if town.measured else "town-sizes-defaulted",
                SLIGHT_DB,
                site=site.id,
                sizes=sizes,
                overruled=f"{self.name}:{next(iter(wanted))}=VALUE",
            )
        return self.name, "chosen by name", self.range_text

    @property
    def range_text(self) -> str:
        blocked = f"; behind buildings {self.blocked_valid}" if self.blocked_valid else ""
        return f"{self.valid}{blocked}"
