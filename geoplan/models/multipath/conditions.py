"""The model's fitted constants, and what else a prediction depends on besides its paths."""

import json
import math
from dataclasses import dataclass, field
from importlib import resources
from typing import Self

from geoplan.radio.clients import Beam

DEFAULT_ENVIRONMENT = "suburban"
USUAL_CLUTTER = {"open": 0.0, "suburban": 1.0, "urban": 1.0}
"""The amount of clutter in each environment. 1 is that of the measured towns."""
WIDEST_DISH_DEG = 35.0
"""A judgement: an antenna this narrow (14 dBi) is installed with a view past the clutter."""


@dataclass(frozen=True)
class Constants:
    """All that is fitted. benchmarks/unmeasured.py fits it again."""

    clutter_db: float
    """Lost for each tenfold length of a ray among clutter, at 1 GHz."""
    foliage_share: float
    """The part of the straight path's foliage loss that scatter has too, in a low band."""
    over_roofs_db: float
    """How much less than 3GPP's UMi NLOS line the way over a town's roofs loses."""
    sigma_db: dict[str, float] = field(compare=False)
    """For "LOS" and "blocked" paths, for "no buildings" at all, and what a "low band" adds."""

    @classmethod
    def shipped(cls) -> Self:
        text = resources.files(__package__).joinpath("constants.json").read_text("utf-8")
        return cls(**json.loads(text))


@dataclass(frozen=True)
class Conditions:
    constants: Constants
    environment: str
    clutter: float
    """The amount that stands in the place."""
    beam: Beam | None
    """The receiver's, if it is aimed."""

    @property
    def felt_clutter(self) -> float:
        """The amount that this receiver meets."""
        return self.clutter * (1 - dish_share(self.beam))


def dish_share(beam: Beam | None) -> float:
    """1 for a dish, falling to 0 for a beam twice as wide as the widest dish's."""
    if beam is None:
        return 0.0
    return min(max(1 - math.log2(beam.width_deg / WIDEST_DISH_DEG), 0.0), 1.0)


def is_dish(beam: Beam | None) -> bool:
    return dish_share(beam) == 1
