"""The error for a site that nobody has measured, and the refit of the default's constants.

python -m benchmarks.unmeasured            each town, scored with constants fitted to the others
python -m benchmarks.unmeasured --refit    also rewrites geoplan/models/multipath/constants.json
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares

import geoplan
from benchmarks import cities, towns
from benchmarks.towns import Town, mean_rmse_db, without_levels
from geoplan._types import Floats
from geoplan.calibration.checks.validation import Z90
from geoplan.geometry.paths import BUILDING
from geoplan.models.catalogue import PRESETS
from geoplan.models.multipath.conditions import Constants
from geoplan.models.multipath.preset import Multipath
from geoplan.models.multipath.sigma import LOW_BAND_MHZ
from geoplan.models.presets import UncalibratedModel
from geoplan.network.job import Job
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.readers.points import load_points

ABSOLUTE = "boulder"
"""The only town whose levels are calibrated."""
_LEVEL_WEIGHT = 0.3
# Surveys miss weak readings, which flattens their slopes and their shadows, and none is of a dense
# city. So the fit is also drawn toward 3GPP's NLOS lines: the
# clutter's slope toward UMa's (39.08 dB a decade, less its LOS line's 22), and the loss behind the
# blocks of a generated city toward UMi's and UMa's.
_ANCHOR_DB = 17.08
_ANCHOR_WEIGHT = 0.5
_CITY_WEIGHT = 1.5
_SIGMAS = ("LOS", "blocked", "no buildings", "low band")
_START = {
    "clutter_db": 17.0,
    "foliage_share": 0.25,
    "over_roofs_db": 6.0,
}


class Traced:
    """A town's outdoor readings with their paths, so that any model can be tried on them."""

    def __init__(self, town: Town, **changes: Any) -> None:
        self.name = town.name
        self.readings = town.outdoors().reset_index(drop=True)
        self.low_band = bool(town.sites.frequency_mhz.max() < LOW_BAND_MHZ)
        scene = replace(town.scene, **changes)
        self.receiver = Receiver(town.rx_height_m)
        job = Job.read(town.sites, scene, "auto", self.receiver)
        points = load_points(self.readings, job.sites, job.notes)
        network, x, y = job.network_to(points)
        rows = pd.Series(points.site).groupby(points.site).indices
        self._parts = [
            (job.sites[k], own, network.paths(k, x[own], y[own])) for k, own in rows.items()
        ]
        sites = self.readings.groupby("site_id").site_id.transform("size")
        self.weight = 1 / (sites * self.readings.site_id.nunique()).to_numpy()
        """Each site counts alike, and they sum to 1."""

    def errors(self, model: UncalibratedModel) -> pd.DataFrame:
        """Predicted less measured level, with and without each site's mean; and the class.

        `sigma_db` is the whole of it, and `local_sigma_db` leaves out what a site's places share.
        """
        found = np.empty((4, len(self.readings)))
        for site, rows, held in self._parts:
            paths = replace(held)  # so that it remembers no other constants
            applied = model.for_site(site, paths.surroundings, self.receiver, Notes(quiet=True))
            loss = applied.evaluate(paths)
            local_db = model.spread_db(paths, site.sector)
            rx_dbm = loss.rx_dbm(site, self.receiver)
            found[:, rows] = rx_dbm, loss.sigma_db, local_db, paths.path_class
        table = pd.DataFrame(found[1:].T, columns=["sigma_db", "local_sigma_db", "path_class"])
        absolute_db = found[0] - self.readings.rssi_dbm
        return table.assign(absolute_db=absolute_db, db=without_levels(absolute_db, self.readings))

    def rmse_db(self, model: UncalibratedModel) -> float:
        return mean_rmse_db(self.errors(model).db, self.readings)

    def bias_db(self, model: UncalibratedModel) -> pd.Series:
        return self.errors(model).absolute_db.groupby(self.readings.site_id).mean()

    def share_inside_90(self, model: UncalibratedModel) -> float:
        """Of the readings, with each site's level taken out of both the error and sigma."""
        errors = self.errors(model)
        return float(np.mean(errors.db.abs() <= Z90 * errors.local_sigma_db))


@cache
def _generated_city() -> Traced:
    """Its "readings" are 3GPP's NLOS lines."""
    sites = cities.cases(45.0, 3.0)
    blocks = cities.generated_city(45.0, 3.0)
    scene = geoplan.Scene(buildings=blocks)
    points = geoplan.classify(sites, cities.points_round(sites, 300), scene)
    points = pd.DataFrame(points[["site_id", "lat", "lon"]]).assign(
        rssi_dbm=-cities.nlos_line_db(points, sites)
    )
    return Traced(Town("generated", sites, points, scene, 1.5))


def _gaps_to_3gpp_db(model: Multipath) -> pd.Series:
    city = _generated_city()
    errors = city.errors(model)
    behind = errors.path_class == BUILDING
    return errors.absolute_db[behind].groupby(city.readings.site_id[behind]).mean()


def fit_losses(training: Sequence[Traced]) -> Constants:
    def constants(x: Floats) -> Constants:
        fitted = dict(zip(_START, x.tolist(), strict=True))
        return Constants(**fitted, sigma_db=dict.fromkeys(_SIGMAS, 0.0))

    def residuals(x: Floats) -> Floats:
        model = Multipath.of(constants(x))
        found = []
        for town in training:
            errors = town.errors(model)
            found.append(errors.db * np.sqrt(town.weight))
            if town.name == ABSOLUTE:
                found.append(
                    _LEVEL_WEIGHT * errors.absolute_db.groupby(town.readings.site_id).mean()
                )
        gaps_db = _gaps_to_3gpp_db(model)
        found.append(_CITY_WEIGHT * gaps_db / np.sqrt(len(gaps_db)))
        found.append([_ANCHOR_WEIGHT * (model.constants.clutter_db - _ANCHOR_DB)])
        # Only Duke has readings among mapped trees, so without it their share stays as it starts.
        found.append([model.constants.foliage_share - _START["foliage_share"]])
        return np.concatenate(found)

    start = list(_START.values())
    fit = least_squares(
        residuals, start, bounds=(0, np.inf), diff_step=0.01, xtol=1e-3, ftol=1e-5, x_scale=start
    )
    return constants(fit.x.round(2))


def _holding_90(
    scored: Sequence[tuple[Traced, Constants]], known: dict[str, float], name: str
) -> float:
    """The sigma of that name with which the 90% interval holds 90%, each town counting alike."""
    tables = []
    for town, constants in scored:
        # Variance is linear in the square of the sigma, so two trials give all of it.
        trials = (replace(constants, sigma_db=known | {name: db}) for db in (0, 1))
        none, unit = (town.errors(Multipath.of(trial)) for trial in trials)
        fixed = none.local_sigma_db**2
        rate = unit.local_sigma_db**2 - fixed
        tables.append(unit.assign(fixed=fixed, rate=rate, weight=town.weight))
    table = pd.concat(tables)
    table = table[table.rate > 1e-9]  # the paths that it applies to

    def excess(sigma_db: float) -> float:
        inside = table.db.abs() <= Z90 * np.sqrt(table.fixed + table.rate * sigma_db**2)
        return float(np.average(inside, weights=table.weight)) - 0.9

    return round(float(brentq(excess, 0, 30, xtol=0.01)), 1) if excess(0) < 0 else 0.0


def fit_sigmas(scored: Sequence[tuple[Traced, Traced, Constants]]) -> dict[str, float]:
    """Each town comes with its buildings and without, and with the constants to score it by."""
    high = [(town, bare, constants) for town, bare, constants in scored if not town.low_band]
    sigmas = dict.fromkeys(_SIGMAS, 0.0)
    for name in ("LOS", "blocked"):
        sigmas[name] = _holding_90([(town, c) for town, _, c in high], sigmas, name)
    sigmas["no buildings"] = _holding_90([(b, c) for _, b, c in high], sigmas, "no buildings")
    low = [(town, constants) for town, _, constants in scored if town.low_band]
    if low:
        sigmas["low band"] = _holding_90(low, sigmas, "low band")
    return sigmas


def main() -> None:
    loaded = [towns.load(name) for name in towns.NAMES]
    traced = [Traced(town) for town in loaded]
    bare = [Traced(t, buildings=None) for t in loaded]
    left_out = [fit_losses([other for other in traced if other is not town]) for town in traced]
    rows: dict[str, list[float]] = {}
    for k, (town, constants) in enumerate(zip(traced, left_out, strict=True)):
        others = [(traced[j], bare[j], constants) for j in range(len(traced)) if j != k]
        model = Multipath.of(replace(constants, sigma_db=fit_sigmas(others)))
        flat = Traced(loaded[k], dem=None) if loaded[k].scene.dem else town
        for label, value in {
            "`multipath`, the town left out": town.rmse_db(model),
            "The same, with no DEM": flat.rmse_db(model),
            "The same, with no buildings": bare[k].rmse_db(model),
            "`general`": town.rmse_db(PRESETS["general"]),
            "`free-space`": town.rmse_db(PRESETS["free-space"]),
            "Inside the 90% interval, %": 100 * town.share_inside_90(model),
        }.items():
            rows.setdefault(label, []).append(float(value))
        if town.name == ABSOLUTE:
            for label, each in (("with its buildings", town), ("with none", bare[k])):
                biases = ", ".join(f"{site} {db:+.1f}" for site, db in each.bias_db(model).items())
                print(f"{ABSOLUTE}, left out, {label}: predicted less measured level, dB: {biases}")
    print(f"\n| RMSE, dB | {' | '.join(towns.NAMES)} | Mean |\n" + "|---" * 6 + "|")
    for label, values in rows.items():
        print(f"| {label} | {' | '.join(f'{v:.2f}' for v in (*values, np.mean(values)))} |")

    sigmas = fit_sigmas(list(zip(traced, bare, left_out, strict=True)))
    shipped = asdict(replace(fit_losses(traced), sigma_db=sigmas))
    model = Multipath.of(Constants(**shipped))
    shares = (town.share_inside_90(model) for town in traced)
    print(f"\nInside the 90% interval, fitted to all: {', '.join(f'{s:.1%}' for s in shares)}")
    print(f"Fitted to all, with sigmas from the towns left out: {shipped}")
    if "--refit" in sys.argv:
        file = Path(geoplan.__file__).parent / "models" / "multipath" / "constants.json"
        file.write_text(json.dumps(shipped, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    main()
