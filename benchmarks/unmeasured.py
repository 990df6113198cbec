"""The error for a site that nobody has measured, and the refit of `microcell`'s constants.

python -m benchmarks.unmeasured            each town, scored with constants fitted to the others
python -m benchmarks.unmeasured --refit    also rewrites geoplan/models/microcell.json
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares

import geoplan
from benchmarks import towns
from benchmarks.towns import Town, mean_rmse_db, without_levels
from geoplan._types import Floats
from geoplan.calibration.validation import Z90
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.models.base import Model
from geoplan.models.catalogue import PRESETS
from geoplan.models.microcell.losses import Constants
from geoplan.models.microcell.preset import LOW_BAND_MHZ, Microcell
from geoplan.network.job import Job
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.readers.points import load_points

ABSOLUTE = "boulder"
"""The only town whose levels are calibrated."""
_LEVEL_WEIGHT, _FEWEST_IN_CLASS = 0.3, 500
# Surveys miss weak readings, which flattens their slopes. So the clutter's slope is also drawn
# toward that of 3GPP's UMa NLOS line (39.08 dB a decade, less 21.5), about as hard as by the towns.
_ANCHOR_DB, _ANCHOR_WEIGHT = 17.6, 0.5
_START = Constants(
    15.0, 0.3, dict.fromkeys([*CLASS_NAMES.values(), "no buildings", "low band"], 0.0)
)


class Traced:
    """A town's outdoor readings with their paths, so that any model can be tried on them."""

    def __init__(self, town: Town, **changes: Any) -> None:
        self.name, self.readings = town.name, town.outdoors().reset_index(drop=True)
        self.low_band = bool(town.sites.frequency_mhz.max() < LOW_BAND_MHZ)
        scene, self.receiver = replace(town.scene, **changes), Receiver(town.rx_height_m)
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

    def errors(self, model: Model) -> pd.DataFrame:
        """Predicted less measured level, with and without each site's mean; sigma; and class."""
        found = np.empty((3, len(self.readings)))
        for site, rows, paths in self._parts:
            applied = model.for_site(site, paths.surroundings, self.receiver, Notes(quiet=True))
            loss = applied.evaluate(replace(paths))
            found[:, rows] = loss.rx_dbm(site, self.receiver), loss.sigma_db, paths.path_class
        absolute_db = found[0] - self.readings.rssi_dbm
        columns = {"absolute_db": absolute_db, "sigma_db": found[1], "path_class": found[2]}
        return pd.DataFrame(columns).assign(db=without_levels(absolute_db, self.readings))

    def rmse_db(self, model: Model) -> float:
        return mean_rmse_db(self.errors(model).db, self.readings)

    def bias_db(self, model: Model) -> pd.Series:
        return self.errors(model).absolute_db.groupby(self.readings.site_id).mean()


def fit_losses(training: Sequence[Traced]) -> Constants:
    def constants(x: Floats) -> Constants:
        return replace(_START, clutter_db=round(float(x[0]), 6), shadow_share=round(float(x[1]), 6))

    def residuals(x: Floats) -> Floats:
        model = Microcell.of(constants(x))
        shapes = [town.errors(model).db * np.sqrt(town.weight) for town in training]
        levels = [_LEVEL_WEIGHT * town.bias_db(model) for town in training if town.name == ABSOLUTE]
        return np.concatenate([*shapes, *levels, [_ANCHOR_WEIGHT * (x[0] - _ANCHOR_DB)]])

    start = [_START.clutter_db, _START.shadow_share]
    best = least_squares(residuals, start, diff_step=0.01, xtol=1e-3, x_scale=start).x
    return constants(best.round(2))


def _holding_90(
    scored: Sequence[tuple[Traced, Constants]], known: dict[str, float], name: str
) -> float:
    """The sigma of that name with which the 90% interval holds 90%, each town counting alike."""
    names = CLASS_NAMES.values() if name in CLASS_NAMES.values() else [name]
    tables = []
    for town, constants in scored:
        # Variance is linear in the square of the sigma, so two trials give all of it.
        trials = (replace(constants, sigma_db=known | dict.fromkeys(names, db)) for db in (0, 1))
        none, unit = (town.errors(Microcell.of(trial)) for trial in trials)
        fixed = none.sigma_db**2
        tables.append(unit.assign(fixed=fixed, rate=unit.sigma_db**2 - fixed, weight=town.weight))
    table = pd.concat(tables)
    if np.sum(own := table.path_class.map(CLASS_NAMES) == name) >= _FEWEST_IN_CLASS:
        table = table[own]

    def excess(sigma_db: float) -> float:
        inside = table.db.abs() <= Z90 * np.sqrt(table.fixed + table.rate * sigma_db**2)
        return float(np.average(inside, weights=table.weight)) - 0.9

    return round(float(brentq(excess, 0, 30, xtol=0.01)), 1) if excess(0) < 0 else 0.0


def fit_sigmas(scored: Sequence[tuple[Traced, Traced, Constants]]) -> dict[str, float]:
    """Each town comes with its buildings and without, and with the constants to score it by."""
    high = [(town, bare, constants) for town, bare, constants in scored if not town.low_band]
    sigmas = dict(_START.sigma_db)
    for name in CLASS_NAMES.values():
        sigmas[name] = _holding_90([(town, c) for town, _, c in high], sigmas, name)
    sigmas["no buildings"] = _holding_90([(b, c) for _, b, c in high], sigmas, "no buildings")
    if low := [(town, constants) for town, _, constants in scored if town.low_band]:
        sigmas["low band"] = _holding_90(low, sigmas, "low band")
    return sigmas


def main() -> None:
    loaded = [towns.load(name) for name in towns.NAMES]
    traced, bare = [Traced(town) for town in loaded], [Traced(t, buildings=None) for t in loaded]
    left_out = [fit_losses([other for other in traced if other is not town]) for town in traced]
    rows: dict[str, list[float]] = {}
    for k, (town, constants) in enumerate(zip(traced, left_out, strict=True)):
        others = [(traced[j], bare[j], constants) for j in range(len(traced)) if j != k]
        model = Microcell.of(replace(constants, sigma_db=fit_sigmas(others)))
        errors = town.errors(model)
        flat = Traced(loaded[k], dem=None) if loaded[k].scene.dem else town
        for label, value in {
            "`microcell`, the town left out": town.rmse_db(model),
            "The same, with no DEM": flat.rmse_db(model),
            "The same, with no buildings": bare[k].rmse_db(model),
            "`general`": town.rmse_db(PRESETS["general"]),
            "`free-space`": town.rmse_db(PRESETS["free-space"]),
            "Inside the 90% interval, %": 100 * np.mean(errors.db.abs() <= Z90 * errors.sigma_db),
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
    model = Microcell.of(Constants(**shipped))
    shares = (np.mean(e.db.abs() <= Z90 * e.sigma_db) for e in (t.errors(model) for t in traced))
    print(f"\nInside the 90% interval, fitted to all: {', '.join(f'{s:.1%}' for s in shares)}")
    print(f"Fitted to all, with sigmas from the towns left out: {shipped}")
    if "--refit" in sys.argv:
        file = Path(geoplan.__file__).parent / "models" / "microcell.json"
        file.write_text(json.dumps(shipped, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    main()
