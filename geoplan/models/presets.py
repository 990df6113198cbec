"""A law for each path class, with the guards that make a printed equation safe to map."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geoplan._types import Floats
from geoplan.models.excess import building_entry_loss, weissberger_loss
from geoplan.models.inputs import BUILDING, LOS, TERRAIN, TREE, Loss, Paths, SiteModel
from geoplan.models.physical import free_space_loss
from geoplan.models.ranges import Range
from geoplan.notes import Notes
from geoplan.radio import Receiver, Site

Law: TypeAlias = Callable[[Paths], Floats]

INDOOR_DB_PER_M = 0.5  # TR 38.901, outdoor to indoor
DEEPEST_FOLIAGE_M = 400.0  # the end of Weissberger's range
_ONE_SIGMA = 0.8413


@dataclass(frozen=True)
class Preset:
    """A catalogue entry. A class with no law of its own takes `los` plus the obstacle's loss."""

    name: str
    summary: str
    source: str
    valid: Range
    sigma_db: tuple[float, float]
    """Scatter about the median on open and on obstructed paths."""
    los: Law
    tree: Law | None = None
    building: Law | None = None
    caveat: str = ""

    def open_db(self, paths: Paths) -> Floats:
        """The loss that these paths would have with nothing in the way."""
        # Close to a tall mast, a law in ground distance falls below the physical least.
        return np.maximum(self.los(paths), free_space_loss(paths.slant_m, paths.frequency_mhz))

    def loss_db(self, paths: Paths) -> Floats:
        """The guarded loss."""
        open_db = self.open_db(paths)
        loss = np.maximum(self._by_class(paths, open_db), open_db)
        loss += paths.hill_db + entry_db(paths)
        # A low rise inside a wood must not clear the trees away.
        wooded = (paths.path_class == TERRAIN) & (paths.foliage_depth_m > 0)
        if wooded.any():
            loss[wooded] = np.maximum(loss, self._tree_db(paths, open_db))[wooded]
        return np.asarray(loss)

    def _tree_db(self, paths: Paths, open_db: Floats) -> Floats:
        return self.tree(paths) if self.tree else open_db + foliage_db(paths)

    def _by_class(self, paths: Paths, open_db: Floats) -> Floats:
        tree = self._tree_db(paths, open_db)
        if self.building:
            building = self.building(paths)
        else:
            building = open_db + blockage_db(paths) + foliage_db(paths)
        return np.select(
            [paths.path_class == BUILDING, paths.path_class == TREE], [building, tree], open_db
        )

    def scatter_db(self, paths: Paths) -> Floats:
        outdoors = np.where(paths.path_class == LOS, *self.sigma_db)
        low, high = (
            building_entry_loss(paths.frequency_mhz, probability=p)
            for p in (1 - _ONE_SIGMA, _ONE_SIGMA)
        )
        return np.asarray(np.sqrt(outdoors**2 + paths.indoor * ((high - low) / 2) ** 2))

    def for_site(
        self,
        site: Site,
        tx_height_m: float,
        receiver: Receiver,
        notes: Notes,
        reason: str = "chosen by name",
    ) -> SiteModel:
        objections = self.valid.objections(site.frequency_mhz, tx_height_m, receiver.height_m)
        if objections:
            notes.warn(
                f"Site {site.id} is outside the range of the {self.name} model: "
                f"{'; '.join(objections)}. All its values are extrapolated."
            )
        if self.caveat:
            notes.assume(self.caveat)
        notes.assume(
            "The model is not calibrated to this place: its sigma is the scatter at its source, "
            "and the real error here may be larger."
        )

        def evaluate(paths: Paths) -> Loss:
            pattern_db = site.pattern_loss_db(*paths.direction_deg)
            return Loss(
                self.loss_db(paths), pattern_db, self.scatter_db(paths), self.valid.holds(paths)
            )

        return SiteModel(self.name, reason, str(self.valid), evaluate)


def foliage_db(paths: Paths) -> Floats:
    depth_m = np.minimum(paths.foliage_depth_m, DEEPEST_FOLIAGE_M)
    return weissberger_loss(depth_m, paths.frequency_mhz)


def blockage_db(paths: Paths) -> Floats:
    """The lesser of the loss over the roofs and the loss through the buildings on the way.

    The hill and the receiver's own building are left out: the guards add those.
    """
    over = np.maximum(paths.diffraction_db - paths.hill_db, 0.0)
    on_the_way = np.maximum(paths.buildings_crossed - paths.indoor, 0)
    wall_db = building_entry_loss(paths.frequency_mhz)
    through = on_the_way * wall_db + INDOOR_DB_PER_M * paths.building_depth_m
    return np.where(on_the_way > 0, np.minimum(over, through), 0.0)


def entry_db(paths: Paths) -> Floats:
    """Median entry loss into a traditional building for indoor receivers; zero elsewhere."""
    loss = np.zeros(len(paths))
    loss[paths.indoor] = building_entry_loss(paths.frequency_mhz, paths.elevation_deg[paths.indoor])
    return loss
