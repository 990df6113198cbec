"""The quantities that a fitted model multiplies by its coefficients.

Model files refer to them by name, so a definition must never change: add a new name instead.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import BUILDING, CLASS_NAMES, LOS, TREE, Paths
from geoplan.models.obstruction import blockage_db, diffraction_db, entry_db, foliage_db, hill_db
from geoplan.models.physical import free_space_loss
from geoplan.models.presets import UncalibratedModel


class Term(NamedTuple):
    value: Callable[[Paths], Floats]
    label: str


TERMS = {
    "diffraction": Term(
        lambda p: np.clip(diffraction_db(p) - hill_db(p), 0, 40),
        "diffraction over roofs (to 40 dB)",
    ),
    "hill": Term(lambda p: hill_db(p), "diffraction over blocking ground"),
    "building_depth": Term(
        lambda p: np.log1p(p.building_depth_m / 10), "ln(1 + metres in buildings / 10)"
    ),
    "foliage": Term(foliage_db, "Weissberger foliage loss"),
    "entry": Term(entry_db, "P.2109 entry loss, indoors"),
    "steepness": Term(lambda p: (p.rise_m / p.slant_m) ** 2, "sin² of the ray's slope"),
    "behind_buildings": Term(
        lambda p: blockage_db(p) * (p.path_class == BUILDING), "loss over or through buildings"
    ),
    "among_trees": Term(
        lambda p: foliage_db(p) * (p.path_class == TREE), "foliage loss, on NLOS-tree paths"
    ),
}


OF_A_BASE = {
    "constant": "on every path",
    "decades": "log(d / 100 m), with d limited to the measured distances",
    "blocked_decades": "log(d / 100 m), on paths that are not LOS",
    "clutter": "the base's loss on an open path, beyond free space",
    "shadow": "the base's loss for obstacles, limited to the largest that was measured",
    **{name: f"on {name} paths" for name in CLASS_NAMES.values()},
}
"""Terms that only a model with a `Tuning` has, with their labels."""


def label(name: str) -> str:
    """What follows a term's factor in an equation."""
    if name == "constant" or name in CLASS_NAMES.values():
        return f"dB {OF_A_BASE[name]}"
    return f"× {OF_A_BASE.get(name) or TERMS[name].label}"


def term_sum(coefficients: Mapping[str, float], values: Mapping[str, Floats]) -> Floats:
    return np.asarray(sum(factor * values[name] for name, factor in coefficients.items() if factor))


class TermValues(dict[str, Floats]):
    """Each term on some paths, worked out when first asked for."""

    def __init__(
        self,
        paths: Paths,
        base: UncalibratedModel | None = None,
        span_m: tuple[float, float] | None = None,
        deepest_db: float = np.inf,
    ) -> None:
        self.deepest_db = deepest_db
        self.paths = paths
        self.base = base
        self.span_m = span_m or (0.0, np.inf)

    def __missing__(self, name: str) -> Floats:
        value = TERMS[name].value(self.paths) if name in TERMS else self._of_base(name)
        return self.setdefault(name, value)

    def _of_base(self, name: str) -> Floats:
        paths = self.paths
        base = self.base
        assert base is not None
        match name:
            case "constant":
                return np.ones(len(paths))
            case "decades":
                return np.asarray(np.log10(np.clip(paths.ground_m, *self.span_m) / 100))
            case "blocked_decades":
                return np.asarray(self["decades"] * (paths.path_class != LOS))
            case "open":
                return base.open_db(paths)
            case "clutter":
                return self["open"] - free_space_loss(paths.slant_m, paths.frequency_mhz)
            case "shadow":
                return np.asarray(np.minimum(self["obstacles"], self.deepest_db))
            case "obstacles":
                return base.loss_db(paths) - self["open"] - self["entry"]
        code = next(code for code, known in CLASS_NAMES.items() if known == name)
        return np.asarray(1.0 * (paths.path_class == code))
