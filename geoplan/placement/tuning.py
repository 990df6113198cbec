"""Adjusting the new antennas' azimuths, tilts and channels, one at a time."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geoplan.geometry.paths import Mount, Paths
from geoplan.models.selection import find_model
from geoplan.notes import Notes
from geoplan.placement.scoring import Antenna, Scorer
from geoplan.radio.antennas import Sector

_TURNS_DEG = (-20, -10, 10, 20)
_TILTS_DEG = (-4, -2, 2, 4)
_TILT_RANGE_DEG = (-5.0, 20.0)
_LEAST_APART_DEG = 60.0
_ROUNDS = 6
# A smaller gain may be no more than the luck of the sample.
_LEAST_GAIN = 2e-4
# An antenna is judged where it is within so much of the best, and against those as strong there.
_MATTERS_DB = 30.0


class Tuner:
    """It never covers less of the places than it was given."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._options = scorer.options
        self._paths: dict[tuple[Mount, float, bool], Paths] = {}

    def tune(self, antennas: list[Antenna], time_limit_s: float) -> list[Antenna]:
        deadline = time.monotonic() + time_limit_s
        score = self._scorer.score(antennas)
        floor = score.covered - 1e-9
        antennas = list(antennas)
        for _ in range(_ROUNDS):
            merit = score.merit
            for n in range(len(self._options.existing), len(antennas)):
                if time.monotonic() > deadline:
                    return antennas
                better = self._best_change(antennas, n, score.covered - floor)
                if better:
                    trial = [*antennas[:n], better, *antennas[n + 1 :]]
                    whole = self._scorer.score(trial)
                    if whole.merit > score.merit and whole.covered >= floor:
                        antennas = trial
                        score = whole
            if score.merit == merit:
                break
        return antennas

    def _best_change(self, antennas: list[Antenna], n: int, may_lose: float) -> Antenna | None:
        rx_dbm = np.array([antenna.rx_dbm for antenna in antennas])
        strong = rx_dbm > rx_dbm.max(axis=0) - _MATTERS_DB
        rows = np.flatnonzero(strong[n])
        if not len(rows):
            return None
        near = np.flatnonzero(strong[:, rows].any(axis=1))
        others = [antennas[m] for m in near if m != n]
        now = self._scorer.score([*others, antennas[n]], rows)
        best = None
        merit = now.merit + _LEAST_GAIN
        for trial in self._changes(antennas[n], antennas):
            score = self._scorer.score([*others, trial], rows)
            if score.merit > merit and score.covered >= now.covered - may_lose:
                best = trial
                merit = score.merit
        return best

    def _changes(self, antenna: Antenna, antennas: list[Antenna]) -> Iterator[Antenna]:
        site = antenna.site
        yield from (antenna.on_channel(c) for c in self._scorer.channels if c != site.channel)
        sector = site.sector
        if not (sector and sector.is_directional):
            return
        for tilt_deg in (sector.tilt_deg + step for step in _TILTS_DEG):
            if _TILT_RANGE_DEG[0] <= tilt_deg <= _TILT_RANGE_DEG[1]:
                yield self._aimed(antenna, replace(sector, tilt_deg=tilt_deg))
        if not self._options.turns(antenna.k):
            return
        mates_deg = np.array(
            [
                other.site.azimuth_deg
                for other in antennas
                if other is not antenna and other.site.mast_id == site.mast_id
            ]
        )
        for azimuth_deg in ((sector.azimuth_deg + step) % 360 for step in _TURNS_DEG):
            if np.all(np.abs((mates_deg - azimuth_deg + 180) % 360 - 180) >= _LEAST_APART_DEG):
                yield self._aimed(antenna, replace(sector, azimuth_deg=azimuth_deg))

    def _aimed(self, antenna: Antenna, sector: Sector) -> Antenna:
        network = self._options.network
        places = self._scorer.places
        site = replace(antenna.site, sector=sector)
        first = network.transmitters[antenna.k]
        key = (first.mast, site.frequency_mhz, first.sees_neighbourhood)
        if key not in self._paths:
            self._paths[key] = network.paths(antenna.k, places.x, places.y, places.height_m)
        model = find_model(site.model) if site.model else self._options.model
        turned = model.for_site(site, first.surroundings, network.receiver, Notes(quiet=True))
        loss = turned.evaluate(self._paths[key])
        in_reach = np.isfinite(antenna.rx_dbm)
        rx_dbm = np.where(in_reach, loss.rx_dbm(turned.site, network.receiver), -np.inf)
        return replace(antenna, site=site, rx_dbm=rx_dbm, sigma_db=loss.sigma_db)
