"""The paths that bring the signal to one receiver, and the share of each."""

from dataclasses import replace

import numpy as np

from geoplan._types import Floats
from geoplan.geometry.paths import BUILDING, Paths
from geoplan.models.base import DIRECT, OVER_ROOFS, REFLECTED, SCATTER, Branch
from geoplan.models.decibels import as_gain
from geoplan.models.multipath.conditions import Conditions
from geoplan.models.multipath.indoors import THROUGH_EVERYTHING, Indoors
from geoplan.models.multipath.outdoors import Arrivals, arrivals, optics
from geoplan.radio.antennas import Sector


def branches_to(
    path: Paths,
    outdoors: Arrivals,
    inside: Indoors | None,
    sector: Sector | None,
    conditions: Conditions,
) -> list[Branch]:
    """Their shares add up to 1."""
    if inside is None:
        return _in_open_air(path, outdoors, sector, conditions)
    place = inside.best(path, sector)[0].place
    if place.item() == THROUGH_EVERYTHING:
        return [Branch(DIRECT, 1.0, _straight_line(path))]

    facade = inside.facades.take(place)
    receiver = path.surroundings.position(path)
    found = _in_open_air(facade, arrivals(facade, conditions), sector, conditions)
    for k, branch in enumerate(found):
        if len(branch.corners):
            found[k] = replace(branch, corners=np.vstack([branch.corners, receiver]))
    return found


def _in_open_air(
    path: Paths, outdoors: Arrivals, sector: Sector | None, conditions: Conditions
) -> list[Branch]:
    powers = outdoors.powers(path, sector)
    surroundings = path.surroundings
    straight, scattered, reflected = ((each / powers.total).item() for each in powers)
    way = OVER_ROOFS if path.path_class.item() == BUILDING else DIRECT
    found = [Branch(way, straight, _straight_line(path)), Branch(SCATTER, scattered)]

    echoes = surroundings.echoes(path, optics(path, conditions)) if reflected else []
    shares = np.array([echo.share for echo in echoes])
    if sector and echoes:
        azimuth_deg = np.array([echo.azimuth_deg for echo in echoes]) + surroundings.distortion[1]
        elevation_deg = np.array([echo.elevation_deg for echo in echoes])
        shares *= as_gain(sector.loss_db(azimuth_deg, elevation_deg))
    for echo, share in zip(echoes, shares.tolist(), strict=True):
        walls = len(echo.corners) - 2
        found.append(Branch(REFLECTED, reflected * share / shares.sum(), echo.corners, walls))
    if not echoes:  # only the blur of rays that pass farther off
        found.append(Branch(REFLECTED, reflected))
    return [branch for branch in found if branch.share > 0]


def _straight_line(path: Paths) -> Floats:
    mast = path.surroundings.mast
    return np.array([(mast.x, mast.y), path.surroundings.position(path)])
