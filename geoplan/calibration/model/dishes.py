"""What a walk along the streets teaches does not hold for a dish above the roofs."""

from dataclasses import replace

import numpy as np

from geoplan.geometry.paths import Paths
from geoplan.models.base import Loss, Transmitter
from geoplan.models.catalogue import MULTIPATH
from geoplan.models.multipath.conditions import dish_share, is_dish
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver, beam_of

# A judgement: between these heights, a dish rises out of what a phone meets in the street.
STREET_LEVEL_M = 2.5
ABOVE_THE_STREET_M = 4.0


def is_raised_dish(receiver: Receiver) -> bool:
    return is_dish(beam_of(receiver)) and receiver.height_m >= ABOVE_THE_STREET_M


def with_dish_uncalibrated(fitted: Transmitter, receiver: Receiver, notes: Notes) -> Transmitter:
    """The default model takes over for a raised dish. A fitted power is kept, if it has one."""
    share = dish_share(beam_of(receiver))
    if not share:
        return fitted
    plain = MULTIPATH.for_site(fitted.site, fitted.surroundings, receiver, Notes(quiet=True))
    MULTIPATH.for_receiver(receiver).note_conditions(fitted.site, fitted.surroundings, notes)
    notes.assume(
        "dish-left-uncalibrated", above_the_street_m=ABOVE_THE_STREET_M, model=MULTIPATH.name
    )

    def evaluate(paths: Paths) -> Loss:
        raised = np.interp(paths.rx_height_m, (STREET_LEVEL_M, ABOVE_THE_STREET_M), (0, 1))
        weight = share * np.broadcast_to(raised, len(paths))
        own = fitted.evaluate(paths)
        other = plain.evaluate(paths)
        blended = {
            name: (1 - weight) * getattr(own, name) + weight * getattr(other, name)
            for name in ("path_loss_db", "pattern_loss_db", "sigma_db")
        }
        in_range = np.where(weight > 0.5, other.in_range, own.in_range)
        return replace(own, **blended, in_range=in_range, way=other.way)

    return replace(fitted, evaluate=evaluate, sees_neighbourhood=True, branches=plain.branches)
