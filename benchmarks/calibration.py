"""The errors of `fit` in the measured towns, each on readings that played no part in the fit.

python -m benchmarks.calibration [CASE ...] [TOWN or FOLDER ...]

The cases are beside, away, new, stops and levels. Each town starts from `multipath` with constants
that were fitted to the other towns. Powers are taken as unknown, except in Boulder.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import geoplan
from benchmarks import towns
from benchmarks.towns import Town, mean_rmse_db, without_levels
from benchmarks.unmeasured import ABSOLUTE, Traced, fit_losses, fit_sigmas
from geoplan.calibration.checks.validation import BUFFER_M, Z90
from geoplan.models.multipath.conditions import Constants
from geoplan.models.multipath.preset import Multipath

Figures = Iterator[tuple[str, float]]
FEW_STOPS = 10
STOPS = 39
DRAWS = 3
HALVES = 6


@cache
def _traced(name: str, with_buildings: bool) -> Traced:
    town = towns.load(name)
    return Traced(town) if with_buildings else Traced(town, buildings=None)


def constants_without(name: str) -> Constants:
    others = [other for other in towns.NAMES if other != name]
    losses = fit_losses([_traced(other, True) for other in others])
    scored = [(_traced(other, True), _traced(other, False), losses) for other in others]
    return replace(losses, sigma_db=fit_sigmas(scored))


@dataclass(frozen=True)
class Trial:
    town: Town
    prior: Multipath

    @property
    def known(self) -> bool:
        return self.town.name == ABSOLUTE

    def fit(self, readings: pd.DataFrame) -> geoplan.FittedModel:
        town = self.town
        options: dict[str, Any] = {"unknown_power": not self.known, "rx_height_m": town.rx_height_m}
        return geoplan.fit(self._sites(readings), readings, town.scene, base=self.prior, **options)

    def _sites(self, readings: pd.DataFrame) -> pd.DataFrame:
        return self.town.sites[self.town.sites.id.isin(readings.site_id)]

    def predict(self, readings: pd.DataFrame, model: Any) -> pd.DataFrame:
        found = geoplan.predict(
            self._sites(readings),
            readings,
            self.town.scene,
            model=model,
            rx_height_m=self.town.rx_height_m,
        )
        return found.assign(db=found.rx_dbm - found.rssi_dbm)

    def blocks(self, label: str, buffer_m: float) -> Figures:
        survey = self.town.survey
        parts = []
        plain = []
        raw = self.predict(self.town.outdoors(), self.prior)
        xy = survey[["lon", "lat"]] * 111_200 * [np.cos(np.radians(survey.lat.mean())), 1]
        for _, held in survey.groupby("fold"):
            training = survey[KDTree(xy.loc[held.index]).query(xy)[0] > buffer_m]
            held = held[held.site_id.isin(training.site_id)]
            parts.append(self.predict(held, self.fit(training)))
            level_db = raw.db.reindex(training.index).groupby(training.site_id).mean()
            plain.append(raw.db.reindex(held.index) - held.site_id.map(level_db))
        found = pd.concat(parts)
        yield label, mean_rmse_db(found.db, found)
        yield "... inside the 90% interval, %", _inside(found.db, found.sigma_db)
        yield (
            "... the gain of the class that gains least",
            _least_gain_db(found.db, pd.concat(plain), found),
        )

    def beside(self) -> Figures:
        yield from self.blocks("Beside the walk", 0.0)

    def away(self) -> Figures:
        yield from self.blocks("Away from it", BUFFER_M)

    def new(self) -> Figures:
        sites = self.town.sites
        outdoors = self.town.outdoors()
        parts = []
        masts = sites.groupby(["lat", "lon"]).id.agg(list)
        for ids in masts if len(masts) > 1 else ():
            model = self.fit(self.town.survey[~self.town.survey.site_id.isin(ids)])
            own = self.predict(outdoors[outdoors.site_id.isin(ids)], model)
            assert model.tuning is not None
            parts.append(own.assign(level_sigma_db=model.tuning.level_sigma_db))
        if not parts:
            return
        found = pd.concat(parts)
        plain = self.predict(outdoors, self.prior)
        shape_db = without_levels(found.db, found)
        yield "A mast left out, level removed", mean_rmse_db(shape_db, found)
        yield "... uncalibrated", mean_rmse_db(without_levels(plain.db, plain), plain)
        # A placeholder's error is no error of the model's, so there both lose their level's part.
        shape_sigma_db = np.sqrt(found.sigma_db**2 - found.level_sigma_db**2)
        scored = (found.db, found.sigma_db) if self.known else (shape_db, shape_sigma_db)
        yield "... inside the 90% interval, %", _inside(*scored)
        plain_db = without_levels(plain.db, plain)
        yield (
            "... the gain of the class that gains least",
            _least_gain_db(shape_db, plain_db, found),
        )

    def stops(self) -> Figures:
        """Site by site, since each has its own walk."""
        scores = []
        for _, rows in self.town.survey.groupby("site_id"):
            if len(rows) < 3 * STOPS:
                continue
            many = self._smart(rows, STOPS)
            # One choice of so few stops is lucky or unlucky by up to 3 dB.
            halves = [rows.sample(frac=0.5, random_state=seed + 1) for seed in range(HALVES)]
            others = [self._smart(half, FEW_STOPS) for half in halves]
            plain = self.predict(
                rows.loc[rows.index.intersection(self.town.outdoors().index)], self.prior
            )
            draws = [rows.sample(FEW_STOPS, random_state=seed).index for seed in range(DRAWS)]
            scores.append(
                [
                    _rmse(self.predict(rows.drop(many), self.fit(rows.loc[many])).db),
                    *self._against_a_level(rows, plain, self._smart(rows, FEW_STOPS)),
                    *np.mean([self._against_a_level(rows, plain, own) for own in others], axis=0),
                    *np.mean([self._against_a_level(rows, plain, own) for own in draws], axis=0),
                ]
            )
        level = "... uncalibrated, with its level fitted to them"
        labels = (
            f"{STOPS} smart stops",
            f"{FEW_STOPS} smart stops",
            level,
            f"{FEW_STOPS} smart stops among half of the places",
            level,
            f"{FEW_STOPS} random stops",
            level,
        )
        yield from zip(labels, np.mean(scores, axis=0), strict=True)

    def _smart(self, rows: pd.DataFrame, stops: int) -> pd.Index:
        blind = rows.drop(columns="rssi_dbm").assign(row=rows.index)
        design = geoplan.SmartDesign(stops=stops, candidates=blind, floor_dbm=-200)
        options: dict[str, Any] = {"model": self.prior, "rx_height_m": self.town.rx_height_m}
        route = geoplan.route(self._sites(rows), design, self.town.scene, **options)
        return pd.Index(route.stops.row)

    def _against_a_level(
        self, rows: pd.DataFrame, plain: pd.DataFrame, chosen: pd.Index
    ) -> tuple[float, float]:
        """Both are scored on the other readings that lie outside footprints."""
        rest = plain.index.difference(chosen)
        level_db = plain.db[plain.index.intersection(chosen)].mean()
        fitted = self.predict(rows.loc[rest], self.fit(rows.loc[chosen]))
        return _rmse(fitted.db), _rmse(plain.db[rest] - level_db)

    def levels(self) -> Figures:
        plain = self.predict(self.town.outdoors(), self.prior)
        yield "Scatter of the sites' levels", plain.db.groupby(plain.site_id).mean().std()


def _rmse(error_db: pd.Series) -> float:
    return float(np.sqrt(np.mean(error_db**2)))


def _least_gain_db(error_db: pd.Series, plain_db: pd.Series, found: pd.DataFrame) -> float:
    """Against the uncalibrated model with each site's level, on readings outside footprints."""
    both = pd.DataFrame({"fitted": error_db, "plain": plain_db}).dropna()
    rmse_db = np.sqrt((both**2).groupby(found.path_class).mean())
    return float((rmse_db.plain - rmse_db.fitted)[found.path_class.value_counts() >= 30].min())


def _inside(error_db: pd.Series, sigma_db: pd.Series) -> float:
    return float(100 * np.mean(error_db.abs() <= Z90 * sigma_db))


def main() -> None:
    every = ("beside", "away", "new", "stops", "levels")
    cases = [word for word in sys.argv[1:] if word in every] or every
    loaded = [
        towns.load(name) for name in [w for w in sys.argv[1:] if w not in every] or towns.NAMES
    ]
    trials = [Trial(town, Multipath.of(constants_without(town.name))) for town in loaded]
    print(
        f"| RMSE, dB | {' | '.join(town.name for town in loaded)} |\n"
        + "|---" * (len(loaded) + 1)
        + "|"
    )
    for case in cases:
        columns = [list(getattr(trial, case)()) for trial in trials]
        for k, (label, _) in enumerate(next(filter(None, columns), [])):
            cells = (f"{own[k][1]:.2f}" if own else "" for own in columns)
            print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
