"""What is probably wrong in the sites table: an azimuth, two swapped sectors, a position."""

import math
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geoplan._types import Complexes, Floats, Ints
from geoplan.calibration.methods.robust import Residuals, RobustFitter, evidence
from geoplan.calibration.methods.sectors import WIDEST
from geoplan.calibration.model.parameters import FAR_OFF_DEG, apart_deg
from geoplan.calibration.survey.traced import Survey
from geoplan.notes import Notes, listing

_TURNS_DEG = np.arange(0, 360, 20)
_EVIDENCE = 15.0
_FEWEST_READINGS = 20
_MOST_READINGS = 400
_SLOPES_DB = (20.0, 45.0)
_MISPLACED_M = 60.0
_BETTER = 0.9
_PLACE_M = 60.0


class _WrongAim(NamedTuple):
    name: str
    location: int
    given_deg: float
    seen_deg: float

    def is_swapped_with(self, other: "_WrongAim") -> bool:
        return (
            self.location == other.location
            and apart_deg(self.seen_deg, other.given_deg) <= FAR_OFF_DEG
            and apart_deg(other.seen_deg, self.given_deg) <= FAR_OFF_DEG
        )


def turn_wrong_aims(fitter: RobustFitter, left: Residuals) -> bool:
    """Start each beam from the azimuth that its readings show, if that is far from the table's."""
    turned = False
    for antenna, (aim, block) in enumerate(zip(fitter.aims, fitter.blocks, strict=True)):
        if not (aim and len(block.beam)):
            continue
        aims = [replace(aim, azimuth_deg=aim.azimuth_deg + float(turn)) for turn in _TURNS_DEG]
        changes_db = np.column_stack([fitter.pattern_db(antenna, each) for each in aims])
        changes_db -= fitter.pattern_db(antenna, fitter.sector(antenna))[:, None]
        scores = evidence(*fitter.misfits(antenna, left, changes_db))
        near = np.minimum(_TURNS_DEG, 360 - _TURNS_DEG) <= FAR_OFF_DEG
        if scores.max() > scores[near].max() + _EVIDENCE:
            fitter.aims[antenna] = aims[int(scores.argmax())]
            fitter.z[block.beam] = 0.0
            turned = True
    return turned


def note_beams(fitter: RobustFitter, misplaced: set[int], notes: Notes) -> None:
    survey = fitter.survey
    wrong: list[_WrongAim] = []
    for antenna, members in enumerate(survey.antennas):
        given = survey.parts[members[0]].site.sector
        seen = fitter.sector(antenna)
        location = survey.location[members[0]]
        name = listing([survey.parts[k].site.id for k in members])
        if not (given and seen) or location in misplaced:
            continue
        if apart_deg(given.azimuth_deg, seen.azimuth_deg) > FAR_OFF_DEG:
            wrong.append(_WrongAim(name, location, given.azimuth_deg % 360, seen.azimuth_deg % 360))
        elif abs(np.log(seen.beamwidth_deg / given.beamwidth_deg)) > 0.99 * np.log(WIDEST):
            notes.warn(
                "beamwidth-at-limit",
                site=name,
                given_deg=given.beamwidth_deg,
                fitted_deg=seen.beamwidth_deg,
            )

    unexplained = list(wrong)
    for first, second in combinations(wrong, 2):
        if first in unexplained and second in unexplained and first.is_swapped_with(second):
            unexplained.remove(first)
            unexplained.remove(second)
            notes.warn(
                "sectors-swapped",
                first=first.name,
                second=second.name,
                seen_deg=first.seen_deg,
                second_deg=second.seen_deg,
            )
    for aim in unexplained:
        notes.warn(
            "azimuth-looks-wrong", site=aim.name, given_deg=aim.given_deg, seen_deg=aim.seen_deg
        )


def note_positions(survey: Survey, left_db: Floats, notes: Notes) -> set[int]:
    """The masts for which a bare line round another place clearly beats `left_db`, the residuals
    of the fit."""
    misplaced = set()
    usable = survey.placed & ~survey.censored & ~survey.indoor
    for mast in np.unique(survey.location):
        rows = np.flatnonzero(usable & (survey.location[survey.part] == mast))
        if len(rows) < _FEWEST_READINGS:
            continue
        rows = rows[:: math.ceil(len(rows) / _MOST_READINGS)]
        first = survey.parts[survey.part[rows[0]]]
        stated = complex(first.mast.x, first.mast.y)
        at = survey.x[rows] + 1j * survey.y[rows]
        best = at.mean()
        half_m = 1.2 * np.abs(at - at.mean()).max()
        # A search on ever finer lattices. A place is a complex number: x + iy.
        for side in (13, 7, 7):
            axis = np.linspace(-half_m, half_m, side)
            places = np.append(best + np.add.outer(axis, 1j * axis).ravel(), stated)
            rmse_db = _line_rmse_db(survey, rows, places)
            best = places[rmse_db.argmin()]
            half_m = 2 * half_m / (side - 1)
        as_stated_db = min(rmse_db[-1], np.std(left_db[rows]))
        # Readings in few places suit some other position by chance.
        visited = len(np.unique(np.round(at / _PLACE_M)))
        margin = _BETTER * np.exp(-_EVIDENCE / 2 / visited)
        if abs(best - stated) > _MISPLACED_M and rmse_db.min() < margin * as_stated_db:
            misplaced.add(int(mast))
            lon, lat = map(float, survey.area.frame.to_lonlat(best.real, best.imag))
            names = listing(
                [survey.parts[k].site.id for k in np.flatnonzero(survey.location == mast)]
            )
            notes.warn(
                "site-misplaced", names=names, distance_m=abs(best - stated), lat=lat, lon=lon
            )
    return misplaced


def _line_rmse_db(survey: Survey, rows: Ints, places: Complexes) -> Floats:
    """For each place: what a level for each site and device, a slope and the pattern leave."""
    offset = survey.x[rows] + 1j * survey.y[rows] - places[:, None]
    loss_db = np.tile(survey.loss_db[rows], (len(places), 1))
    log_d = np.zeros(offset.shape)
    series = survey.part[rows] * len(survey.devices) + survey.device[rows]
    for number in np.unique(series):
        own = series == number
        part = survey.parts[number // len(survey.devices)]
        log_d[:, own] = np.log10(np.hypot(np.abs(offset[:, own]), part.mast.height_m))
        if survey.without_antenna[rows[own]].any():
            loss_db[:, own] -= survey.pattern_db[rows[own]]
        elif part.site.sector:
            sector = part.site.sector
            azimuth_deg = 90 - np.angle(offset[:, own], deg=True)
            loss_db[:, own] -= np.minimum(sector.loss_db(azimuth_deg, np.zeros(1)), 20)
        for values in (loss_db, log_d):
            values[:, own] -= values[:, own].mean(axis=1, keepdims=True)
    slope_db = np.sum(loss_db * log_d, axis=1) / np.maximum(np.sum(log_d**2, axis=1), 1e-9)
    return np.asarray(np.std(loss_db - np.clip(slope_db, *_SLOPES_DB)[:, None] * log_d, axis=1))
