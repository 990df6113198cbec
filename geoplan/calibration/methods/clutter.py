"""Learning the amount of clutter from the readings."""

import numpy as np

from geoplan.calibration.methods.robust import RobustFitter
from geoplan.models.multipath.preset import Multipath
from geoplan.settings.scene import MOST_CLUTTER

_FEWEST_READINGS = 30
_LEAST_AMOUNT = 0.1
_LEAST_CHANGE = 0.1


def better_amount(fitter: RobustFitter) -> float | None:
    """None if the user gave the amount, or the readings agree with it, or cannot tell.

    The fit has a factor on the loss of a clear path. Moved into the amount, that factor also sets
    the scatter in the shadows, and can be stated.
    """
    survey = fitter.survey
    base = fitter.base
    if not isinstance(base, Multipath) or np.sum(~survey.censored) < _FEWEST_READINGS:
        return None
    surroundings = survey.parts[0].paths.surroundings
    conditions = base.conditions(surroundings)
    if surroundings.clutter is not None or base.los.given or not conditions.felt_clutter:
        return None
    change = fitter.town_terms(fitter.z)["clutter"]
    if abs(change) < _LEAST_CHANGE:
        return None
    return round(float(np.clip(conditions.clutter * (1 + change), _LEAST_AMOUNT, MOST_CLUTTER)), 2)
