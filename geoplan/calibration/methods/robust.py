"""The parametric half of the `auto` method: a robust fit, shrunk toward the base model.

Every unknown has a normal prior of mean zero, and is solved for in units of its deviation. So
readings that agree with the base model change nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.kriging.covariance import Covariance
from geoplan.calibration.methods import sectors
from geoplan.calibration.methods.censored import beyond
from geoplan.calibration.methods.patches import Patches
from geoplan.calibration.model.fitted import FittedModel
from geoplan.calibration.model.parameters import Line
from geoplan.calibration.model.terms import TermValues
from geoplan.calibration.model.tuning import Tuning, indoor_variance
from geoplan.calibration.survey.traced import Survey, describe_range, describe_sites, span_of
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.models.presets import UncalibratedModel
from geoplan.radio.antennas import Sector


class Prior(NamedTuple):
    deviation: float
    least: float = -np.inf


TOWN = {
    "decades": Prior(5, -8),
    "clutter": Prior(0.3, -1),
    "steepness": Prior(5),
    "shadow": Prior(0.25, -0.6),
    "NLOS-building": Prior(2.5),
    "NLOS-tree": Prior(2.5),
    "NLOS-terrain": Prior(2.5),
    "blocked_decades": Prior(4, -8),
    "diffraction": Prior(0.1),
    "building_depth": Prior(1),
    "foliage": Prior(0.2),
    "entry": Prior(0.5, -0.9),
}
OWN = {"decades": Prior(4, -8), "shadow": Prior(0.15, -0.3)}
"""What a site may have besides, which no other site inherits."""
_ANY_LEVEL_DB = 100.0
_TOWN_LEVEL_DB = 6.0
_SITE_DB = 4.0
_DEVICE_DB = 6.0
_DEVICE_ON_SITE_DB = 2.0
_SIGMA_DB = 7.0
_SIGMA_WORTH_READINGS = 2.0
_OUTLIER_SIGMAS = 2.5


@dataclass(frozen=True)
class Residuals:
    """What the parametric fit leaves, with stand-ins where a reading is censored."""

    loss_db: Floats
    weight: Floats
    """1 for a sound reading; less for an outlier or a censored one."""
    sigma_db: float
    indoor_variance: Floats

    @cached_property
    def extra_noise(self) -> Floats:
        """Variance that makes a reading count for no more than its weight, or its building."""
        doubt = 1 / np.maximum(self.weight, 1e-6) - 1
        return np.asarray(doubt * self.sigma_db**2 + self.indoor_variance)


class _Block(NamedTuple):
    """One antenna's readings, and how their losses change with the unknowns that touch them."""

    patches: Patches
    unknowns: Ints
    design: Floats
    beam: Ints
    """The unknowns of its sector, whose columns are the last."""


class RobustFitter:
    """Holds the design of one survey, and the estimate `z`."""

    def __init__(self, survey: Survey, base: UncalibratedModel) -> None:
        self.survey = survey
        self.base = base
        self._priors: list[Prior] = []
        self._values = [TermValues(part.paths, base) for part in survey.parts]
        self.base_db = survey.gather(lambda part: base.loss_db(part.paths))
        self.aims = [survey.parts[members[0]].site.sector for members in survey.antennas]
        """Each antenna's prior. One that is far off is turned before the fit."""
        self._indoors = survey.gather(lambda part: indoor_variance(part.paths))
        self._town = self._new(*TOWN.values())
        self._common, *_ = self._new(Prior(_TOWN_LEVEL_DB))
        self._site = self._new(*[Prior(_ANY_LEVEL_DB)] * len(survey.parts))
        self._device = self._new(
            *[Prior(_DEVICE_DB * (len(survey.devices) > 1))] * len(survey.devices)
        )
        pairs, self._pair_of = np.unique(
            survey.part * len(survey.devices) + survey.device, return_inverse=True
        )
        self._pairs = np.column_stack(np.divmod(pairs, len(survey.devices)))
        self._pair = self._new(
            *[Prior(_DEVICE_ON_SITE_DB * (len(survey.devices) > 1))] * len(pairs)
        )
        self._own = [self._new(*OWN.values()) for _ in survey.antennas]
        self._loosen_levels()
        self.blocks = [self._block(a) for a in range(len(survey.antennas))]
        self._deviation, least = np.array(self._priors).T
        self._least = least / np.maximum(self._deviation, 1e-9)
        self._most = np.full(len(least), np.inf)
        for aim, block in zip(self.aims, self.blocks, strict=True):
            if aim and len(block.beam):
                self._least[block.beam], self._most[block.beam] = sectors.limits(aim)
        self.z = np.zeros(len(least))
        self.sigma_db = _SIGMA_DB

    def _new(self, *priors: Prior) -> Ints:
        self._priors += priors
        return np.arange(len(self._priors) - len(priors), len(self._priors))

    def _loosen_levels(self) -> None:
        """A level far from its prior is a wrong power, and must not be spread over the terms."""
        survey = self.survey
        excess_db = survey.loss_db - survey.pattern_db - self.base_db
        known = [k for k, part in enumerate(survey.parts) if part.power_known]
        gaps_db = [float(np.median(excess_db[survey.parts[k].rows])) for k in known]
        common_db = float(np.median(gaps_db)) if known else 0.0
        self._priors[self._common] = Prior(_loosened(_TOWN_LEVEL_DB, common_db))
        for k, gap_db in zip(known, gaps_db, strict=True):
            self._priors[self._site[k]] = Prior(_loosened(_SITE_DB, gap_db - common_db))

    def _block(self, antenna: int) -> _Block:
        survey = self.survey
        members = self.survey.antennas[antenna]
        patches = Patches(survey, members)
        part = survey.part[patches.rows]
        pair = self._pair_of[patches.rows]
        terms = {name: np.concatenate([self._values[k][name] for k in members]) for name in TOWN}
        columns = {int(k): terms[name] for k, name in zip(self._town, TOWN, strict=True)}
        for k, name in zip(self._own[antenna], OWN, strict=True):
            columns[k] = terms[name] - terms[name].mean()
        columns[self._common] = np.array([p.power_known for p in survey.parts])[part]
        columns |= {self._site[k]: part == k for k in members}
        columns |= {self._pair[k]: pair == k for k in np.unique(pair)}
        device = survey.device[patches.rows]
        columns |= {self._device[k]: device == k for k in np.unique(device)}
        aim = self.aims[antenna]
        heard = not survey.without_antenna[patches.rows].all()
        beam = self._new(
            *[Prior(1)]
            * (len(sectors.limits(aim)[0]) if aim and aim.is_directional and heard else 0)
        )
        columns |= dict.fromkeys(beam, np.zeros(len(part)))
        design = np.column_stack(list(columns.values())) * [
            self._priors[k].deviation for k in columns
        ]
        return _Block(patches, np.array(list(columns)), design, beam)

    def pattern_db(self, antenna: int, sector: Sector | None) -> Floats:
        survey = self.survey
        patches = self.blocks[antenna].patches
        paths = (survey.parts[k].paths for k in patches.members)
        seen_db = np.concatenate([self.base.pattern_db(own, sector)[0] for own in paths])
        return np.where(
            survey.without_antenna[patches.rows], survey.pattern_db[patches.rows], seen_db
        )

    def _sector(self, antenna: int, z: Floats) -> Sector | None:
        aim = self.aims[antenna]
        return sectors.effective_sector(aim, z) if aim and len(z) else aim

    def linearise(self) -> None:
        """Take the beams' slopes at `z`, so that `predict` is exact there."""
        self._fixed_db = self.base_db.copy()
        for antenna, (patches, _, design, beam) in enumerate(self.blocks):
            z = self.z[beam]
            here_db = self.pattern_db(antenna, self._sector(antenna, z))
            for k, step in enumerate(0.05 * np.eye(len(z))):
                there_db = self.pattern_db(antenna, self._sector(antenna, z + step))
                design[:, k - len(z)] = (there_db - here_db) / 0.05
            self._fixed_db[patches.rows] += here_db - design[:, design.shape[1] - len(z) :] @ z

    def predict(self, z: Floats) -> Floats:
        loss_db = self._fixed_db.copy()
        for block in self.blocks:
            loss_db[block.patches.rows] += block.design @ z[block.unknowns]
        return loss_db

    def use(self, covariance: Covariance) -> None:
        for block in self.blocks:
            block.patches.use(covariance)

    def fit(self, most_steps: int = 30) -> Residuals:
        """On all the readings, from the estimate so far."""
        everything = np.ones(len(self.survey), bool)
        for step in range(most_steps):
            self.linearise()
            left = self.residuals(self.z, robust=bool(self.z.any()))
            before_db = self.predict(self.z)
            change = self.solve(self.equations(everything, left)) - self.z
            # The pattern has corners, round which full steps can circle.
            self.z += change * (1.0 if step < 4 else 0.6)
            self._update_sigma()
            moved_db = float(np.std(self.predict(self.z) - before_db))
            if step and max(moved_db, 2 * abs(self.sigma_db - left.sigma_db)) < 0.05:
                break
        self.linearise()
        return self.residuals(self.z)

    def _update_sigma(self) -> None:
        residual = self.survey.loss_db - self.predict(self.z)
        censored = self.survey.censored
        for _ in range(4):
            squared = residual**2 * self._trust(residual) ** 2
            squared[censored] = beyond(residual[censored], self.sigma_db)[2]
            total = squared.sum() + _SIGMA_WORTH_READINGS * _SIGMA_DB**2
            self.sigma_db = float(np.sqrt(total / (len(squared) + _SIGMA_WORTH_READINGS)))

    def _trust(self, residual: Floats) -> Floats:
        """The pull of a reading falls as it gets wilder."""
        limit = _OUTLIER_SIGMAS**2 * (self.sigma_db**2 + self._indoors)
        trust = np.minimum(limit / np.maximum(residual**2, 1e-9), 1.0)
        return np.where(self.survey.censored & (residual < 0), 1.0, trust)

    def residuals(self, z: Floats, *, robust: bool = True) -> Residuals:
        residual = self.survey.loss_db - self.predict(z)
        censored = self.survey.censored
        weight = self._trust(residual) if robust else np.ones(len(residual))
        residual[censored], informative, _ = beyond(residual[censored], self.sigma_db)
        weight[censored] *= informative
        return Residuals(residual, weight, self.sigma_db, self._indoors)

    def equations(self, train: Bools, left: Residuals) -> list[tuple[Ints, Floats, Floats]]:
        """For each antenna: its unknowns, and a design and values ready for least squares."""
        found = []
        for patches, unknowns, design, _ in self.blocks:
            value_db = left.loss_db[patches.rows] + design @ self.z[unknowns]
            white, values = patches.whiten(1.0 * train, left.weight, design, value_db)
            found.append((unknowns, white, values))
        return found

    def solve(self, equations: list[tuple[Ints, Floats, Floats]]) -> Floats:
        """The most likely unknowns, each held within its limits."""
        hessian = np.eye(len(self.z))
        gradient = np.zeros(len(self.z))
        for unknowns, design, values in equations:
            hessian[np.ix_(unknowns, unknowns)] += design.T @ design
            gradient[unknowns] += design.T @ values
        free = np.ones(len(self.z), bool)
        z = np.zeros(len(self.z))
        while True:
            pull = gradient[free] - hessian[np.ix_(free, ~free)] @ z[~free]
            z[free] = np.linalg.solve(hessian[np.ix_(free, free)], pull)
            within = np.clip(z, self._least, self._most)
            if np.array_equal(within, z, equal_nan=True):
                return z
            worst = np.argmax(np.abs(within - z))
            free[worst] = False
            z[worst] = within[worst]

    def misfits(self, antenna: int, left: Residuals, changes_db: Floats) -> tuple[Floats, int]:
        """For each column of changes to one antenna's losses, chi-squared after a refit of all
        else; and the number of patches."""
        patches, unknowns, design, beam = self.blocks[antenna]
        linear = slice(design.shape[1] - len(beam))
        value_db = left.loss_db[patches.rows] + design[:, linear] @ self.z[unknowns[linear]]
        white, values = patches.whiten(
            np.ones(len(self.survey)),
            left.weight,
            design[:, linear],
            value_db[:, None] - changes_db,
        )
        pull = white.T @ values
        z = np.linalg.solve(white.T @ white + np.eye(white.shape[1]), pull)
        return np.sum(values**2, axis=0) - np.sum(pull * z, axis=0), len(values)

    def sector(self, antenna: int) -> Sector | None:
        return self._sector(antenna, self.z[self.blocks[antenna].beam])

    def sensitivities(self) -> Floats:
        """How each reading's loss changes with one prior deviation of each unknown."""
        self.linearise()
        matrix = np.zeros((len(self.survey), len(self.z)))
        for block in self.blocks:
            matrix[np.ix_(block.patches.rows, block.unknowns)] = block.design
        return matrix

    def town_terms(self, z: Floats) -> dict[str, float]:
        return dict(zip(TOWN, (self._deviation * z)[self._town].tolist(), strict=True))

    def as_model(self, z: Floats, measured: Bools) -> FittedModel:
        """`measured` says which sites set the town's level."""
        survey = self.survey
        value = self._deviation * z
        terms = self.town_terms(z)
        known = np.array([part.power_known for part in survey.parts])
        # Offsets are centred, so that the terms describe the usual site and device.
        device_db = value[self._device] - value[self._device].mean()
        on_site = pd.Series(value[self._pair]).groupby(self._pairs[:, 0])
        pair_db = value[self._pair] - on_site.transform("mean").to_numpy()
        site_db = value[self._site] + on_site.mean().to_numpy() + value[self._device].mean()
        site_db += known * value[self._common]
        if (known & measured).any():
            terms["constant"] = float(np.median(site_db[known & measured]))
        else:  # the readings tell no level, so on the whole the base's is kept
            outdoor = {name: factor for name, factor in terms.items() if name != "entry"}
            added_db = [
                sum(factor * self._values[k][name].mean() for name, factor in outdoor.items())
                for k in np.flatnonzero(measured)
            ]
            terms["constant"] = -float(np.mean(added_db))

        several = len(survey.devices) > 1
        sites = describe_sites(survey)
        for antenna, members in enumerate(survey.antennas):
            own = dict(zip(OWN, value[self._own[antenna]].tolist(), strict=True))
            own["constant"] = -sum(
                factor * float(np.concatenate([self._values[k][name] for k in members]).mean())
                for name, factor in own.items()
            )
            beam = self.blocks[antenna].beam
            seen = self._sector(antenna, z[beam]) if len(beam) else None
            for k in members:
                sites[k] = replace(
                    sites[k],
                    level_db=float(terms["constant"] - site_db[k]),
                    device_db={
                        survey.devices[device]: float(-pair_db[pair])
                        for pair, (owner, device) in enumerate(self._pairs)
                        if owner == k and several
                    },
                    fitted_sector=seen and replace(seen, pattern=None),
                    terms=own,
                    span_m=span_of(survey.distance_m[self.blocks[antenna].patches.rows]),
                )
        lines = {
            name: Line(0.0, readings=int(np.sum(survey.path_class == code)))
            for code, name in CLASS_NAMES.items()
        }
        return FittedModel(
            "auto",
            self.base,
            lines,
            terms,
            sites,
            dict(zip(survey.devices, (-device_db).tolist(), strict=True)) if several else {},
            describe_range(survey, np.ones(len(survey), bool)),
            tuning=Tuning(deepest_db=max(0.0, *(float(v["shadow"].max()) for v in self._values))),
        )


def evidence(misfits: Floats, patches: int) -> Floats:
    """Twice the log likelihood ratio of each misfit to the first, whatever the noise's size."""
    held = misfits + 0.02 * patches + 1  # so that noiseless readings prove no trifle
    return np.asarray(patches * np.log(held[0] / held))


def _loosened(deviation_db: float, gap_db: float) -> float:
    return max(deviation_db, gap_db**2 / deviation_db)
