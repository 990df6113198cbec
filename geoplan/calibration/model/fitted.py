"""A fitted model, and applying it to a site."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.calibration.kriging.lattice import nearness
from geoplan.calibration.model.dishes import is_raised_dish, with_dish_uncalibrated
from geoplan.calibration.model.parameters import Line, MeasuredSite, signed
from geoplan.calibration.model.terms import TermValues, label, term_sum
from geoplan.calibration.model.tuning import (
    Tuning,
    indoor_variance,
    near_factor,
    outdoor_spread_db,
    tuned_db,
)
from geoplan.errors import InputError
from geoplan.geometry.paths import CLASS_NAMES, LOS, Paths, Surroundings
from geoplan.models.base import Loss, Transmitter
from geoplan.models.presets import UncalibratedModel
from geoplan.models.ranges import Range
from geoplan.notes import Notes
from geoplan.notes.coded import note
from geoplan.radio.clients import Receiver, beam_of
from geoplan.radio.sites import Site
from geoplan.readers.scenes.scene import Scene
from geoplan.settings.terms import term

FORMAT_VERSION = 3
FEWEST_READINGS = 5
"""A class with fewer is flagged as extrapolated."""
# Added in quadrature to sigma, where the readings cannot speak. These are judgements.
_UNMEASURED_SITE_DB = 3.0
_UNMEASURED_CLASS_DB = 6.0
_DB_PER_DECADE_BEYOND = 10.0
_MOST_SITES = 12


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """A calibrated model, as `fit` returns it.

    Pass it as ``model=``, or store it with `save_model`.

    Attributes
    ----------
    method : str
        The method that fitted it.
    base : model or None
        The model that was adapted. It mirrors the model file, and may change.
    lines : dict of str to Line
        The equation of each path class; for "auto", a summary. It mirrors the model file, and may
        change.
    terms : dict of str to float
        The factor of each term for obstacles. It mirrors the model file, and may change.
    sites : list of MeasuredSite
        What was learnt about each site. It mirrors the model file, and may change.
    device_db : dict of str to float
        How much higher each receiver reads, in dB. It mirrors the model file, and may change.
    valid : Range
        The bands, distances and heights that were measured. It mirrors the model file, and may
        change.
    scene : dict
        The kinds of layer and the default sizes that it was fitted with. It mirrors the model file,
        and may change.
    kriging : dict
        The settings of the correction near the readings. It mirrors the model file, and may change.
    metrics : dict
        "readings", "censored", "dropped" and "masts_left_out" are counts. "in_sample",
        "cross_validated" (beside the walk), "cross_validated_without_kriging", "away" and
        "new_site" give "count", "bias_db", "rmse_db", "mae_db", "r2" and "f" for each path class
        and for "all"; with one mast, "new_site" has only an "rmse_db". "block_m" is the side of the
        held-out blocks, in metres. "interval_90_holds" is the share of held-out readings inside a
        90% interval that was set without their fold.
    assumptions : list of str
        What was assumed, as sentences.
    warnings : list of str
        What may make the result misleading, as sentences.
    name : str
        The model's name in results.
    residuals : GeoDataFrame or None
        A row for each averaged reading, with `site_id`, `device`, `distance_m`, `path_class`,
        `censored`, `has_position`, `path_loss_db`, `fitted_loss_db`, `rssi_dbm`, `fitted_dbm` and
        `held_out_dbm`. `level` says whether those three are RSRP or channel power. It is None
        after `load_model`.
    dropped : DataFrame or None
        The `row` and the `reason` of each reading that was not used. It is None after `load_model`.
    area : Area or None
        The scene round the readings. It is for the exporters, and may change.
    equations : list of str
        The fitted equations, as lines of text.
    format_version : int
        That of its model file. A version 1 model keeps the antenna defaults of its time, and
        before version 3 a dish is treated as a phone is.
    rsrp_offset_db : float or None
        If it was fitted to RSRP: how far RSRP was taken to lie below channel power, in dB.
    sees_neighbourhood : bool
        Whether it needs the buildings round its paths, as the default model does.
    tuning : Tuning or None
        What else the "auto" method learnt. It mirrors the model file, and may change.
    measured_with_dish : bool
        Whether the readings were taken with an aimed antenna. If not, what they taught is not
        applied to a dish above the street.
    error_beside_db : float or None
        The RMSE to expect beside the walk, in dB. None if there were too few readings to tell.
    error_away_db : float or None
        The same in dB, 50 m or more from any reading.
    error_new_site_db : float or None
        The same in dB, for a site that was not measured. With unknown powers, it leaves out that of
        the overall level.
    new_site_error_is_measured : bool
        True if masts were left out in turn. False if the figure comes from other towns.
    level : str
        What the readings were: "RSRP" or "channel power".
    trusts_indoors : bool
        False if the readings showed too little entry loss to predict indoor levels.
    """

    method: str
    base: UncalibratedModel | None
    lines: dict[str, Line]
    terms: dict[str, float]
    sites: list[MeasuredSite]
    device_db: dict[str, float]
    valid: Range
    scene: dict[str, Any] = field(default_factory=dict)
    kriging: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    name: str = "fitted"
    residuals: Any = None
    dropped: Any = None
    area: Any = None
    format_version: int = 2
    rsrp_offset_db: float | None = None
    tuning: Tuning | None = None
    measured_with_dish: bool = False

    def __repr__(self) -> str:
        return (
            f"<FittedModel {self.method}, {sum(x.readings for x in self.lines.values())} readings>"
        )

    @property
    def equations(self) -> list[str]:
        base = self.base.name if self.base else None
        text = [
            f"{name}: {line.describe(None if self.tuning else base)}"
            for name, line in self.lines.items()
        ]
        if self.tuning:
            text.append(f"Those lines are a summary. In full, L = the {base} model")
        text += [
            f"  {signed(factor)} {label(name)}"
            for name, factor in self.terms.items()
            if abs(factor) >= 0.005
        ]
        distance = "the ray's length" if self.method == "auto" else "along the ground"
        text.append(f"d in metres, {distance}; f in GHz; h in metres.")
        text += filter(None, (s.describe(len(self.sites) > 1) for s in self.sites[:_MOST_SITES]))
        text += [
            f"Device {name or '(unnamed)'} reads {db:+.1f} dB."
            for name, db in self.device_db.items()
        ]
        if self.tuning:
            text += self.tuning.describe()
        if self.kriging:
            text.append(
                f"Kriged correction, fading out by {self.kriging['reach_m']:.0f} m from a reading."
            )
        return text

    @property
    def error_beside_db(self) -> float | None:
        return self._rmse_db("cross_validated")

    @property
    def error_away_db(self) -> float | None:
        return self._rmse_db("away")

    @property
    def error_new_site_db(self) -> float | None:
        return self._rmse_db("new_site")

    @property
    def new_site_error_is_measured(self) -> bool:
        return bool(self.metrics.get("masts_left_out"))

    def _rmse_db(self, case: str) -> float | None:
        found: Any = self.metrics
        for key in (case, "all", "rmse_db"):
            found = found.get(key) if isinstance(found, dict) else None
        return found if isinstance(found, float) else None

    @property
    def level(self) -> str:
        return "RSRP" if self.rsrp_offset_db else "channel power"

    @property
    def trusts_indoors(self) -> bool:
        """Version 1 took fixes that strayed into footprints as indoors."""
        return (
            bool(self.tuning)
            or self.method != "auto"
            or self.terms.get("entry", 0) + bool(self.base) >= 0.5
        )

    @property
    def sees_neighbourhood(self) -> bool:
        return bool(self.base and self.base.sees_neighbourhood)

    @property
    def _leaves_out_dishes(self) -> bool:
        return self.format_version >= 3 and not self.measured_with_dish

    @property
    def _lines(self) -> list[Line]:
        return [self.lines[name] for name in CLASS_NAMES.values()]

    def scene_for(self, scene: Scene) -> Scene:
        """Give buildings with no height the one that was learnt. Jobs call this themselves.

        Parameters
        ----------
        scene : Scene
            The job's. A default height other than that of the fit is kept.

        Returns
        -------
        Scene
            The scene to predict in.
        """
        height_m = self.tuning and self.tuning.building_height_m
        if height_m and scene.building_height_m == self.scene.get("building_height_m"):
            return replace(scene, building_height_m=height_m)
        return scene

    def for_site(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> Transmitter:
        """Apply the model to one site. Jobs call this themselves, and its types may change.

        Parameters
        ----------
        site : Site
            One row of the sites.
        surroundings : Surroundings
            Where its antenna stands.
        receiver : Receiver
            The job's receiver.
        notes : Notes
            Takes what is assumed.

        Returns
        -------
        Transmitter
            The site, with a function that gives the losses of its paths.
        """
        base = self.base and self.base.for_receiver(receiver)
        if base and self.tuning:
            base = self.tuning.base_in(base, surroundings)
            self.tuning.note_clutter(base, site, surroundings, notes)
        transmitter = self._applied(base, site, surroundings, receiver, notes)
        if self._leaves_out_dishes:
            return with_dish_uncalibrated(transmitter, receiver, notes)
        if beam_of(receiver) and not self.measured_with_dish:
            notes.warn("old-model-and-dish", format_version=self.format_version)
        return transmitter

    def _applied(
        self,
        base: UncalibratedModel | None,
        site: Site,
        surroundings: Surroundings,
        receiver: Receiver,
        notes: Notes,
    ) -> Transmitter:
        tx_height_m = surroundings.height_m
        if self.format_version == 1 and site != site.without_beam_from_gain():
            site = site.without_beam_from_gain()
            notes.assume("old-model-keeps-wide-beams")
        site.note_antenna(notes)
        known, reason = self._recognise(site, tx_height_m, notes)
        objections = self.valid.objections(site.frequency_mhz, tx_height_m, receiver.height_m)
        if objections and not (self._leaves_out_dishes and is_raised_dish(receiver)):
            notes.warn("site-unlike-measured", site=site.id, objections=objections)
            known = replace(known, corrections={})
        if self.device_db:
            notes.assume("average-of-devices", devices=list(self.device_db))
        aimed = replace(site, sector=known.sector_for(site))
        setting_level = [known] if known.id else [s for s in self.sites if s.power_known]
        shifts_db = [other.rsrp_correction_db(site) for other in setting_level]
        known = replace(known, level_db=known.level_db + sum(shifts_db) / max(len(shifts_db), 1))
        extra_db = 0.0 if known.id and known.stands_as(site, tx_height_m) else _UNMEASURED_SITE_DB

        def evaluate(paths: Paths) -> Loss:
            if base and self.tuning:
                return self._tuned(base, known, aimed, paths)
            values = TermValues(paths)
            loss_db = self._parametric(base, paths, values)
            sigma_db = np.array([line.sigma_db for line in self._lines])[paths.path_class - LOS]
            self._correct(known, paths, values, loss_db, sigma_db)
            variance, in_range = self._extrapolation(paths)
            sigma_db = np.sqrt(sigma_db**2 + variance + extra_db**2)
            if known.power_known:
                loss_db -= known.level_db
            level_db = 0.0 if known.power_known else known.level_db
            pattern_db = aimed.pattern_loss_db(paths)
            return Loss(loss_db, pattern_db, sigma_db, in_range, level_db)

        thin = [name for name, line in self.lines.items() if line.readings < FEWEST_READINGS]
        valid_for = f"{self.valid}{'; too few readings of ' + ', '.join(thin) if thin else ''}"
        if not self.trusts_indoors:
            valid_for += "; outdoors only"
        transmitter = Transmitter(
            site,
            surroundings,
            self.name,
            reason,
            valid_for,
            evaluate,
            self.trusts_indoors,
            self.sees_neighbourhood,
        )
        if base is None:
            return transmitter
        branches = partial(base.branches, sector=aimed.sector)
        return replace(transmitter, branches=branches, clutter=base.clutter_at(surroundings))

    def _tuned(
        self, base: UncalibratedModel, known: MeasuredSite, site: Site, paths: Paths
    ) -> Loss:
        assert self.tuning
        tuning = self.tuning
        values = TermValues(paths, base, self.valid.distance_m, tuning.deepest_db)
        measured = bool(known.id) and known.stands_at(site, paths.tx_height_m)
        loss_db = tuned_db(values, self.terms, known if measured else None)
        if (
            tuning.town
            and not measured
            and any(a <= site.frequency_mhz <= b for a, b in self.valid.bands_mhz)
        ):
            loss_db += tuning.town.loss_db(site, paths)
        spread_db = outdoor_spread_db(base, paths, site.sector)
        sigma_db = spread_db * tuning.scale(paths, measured=measured)
        self._correct(known, paths, values, loss_db, sigma_db)
        # Where the readings cannot speak, the base model's own sigma is the least.
        _, in_range = self._extrapolation(paths)
        variance = sigma_db**2 + (not known.id) * tuning.level_sigma_db**2
        if not in_range.all():
            least = spread_db**2 + (not known.id) * tuning.level_sigma_db**2
            least = np.maximum(least, spread_db**2 + np.square(base.whole_site_db(paths)))
            variance = np.where(in_range, variance, np.maximum(variance, least))
        variance += indoor_variance(paths)
        level_db = 0.0 if known.power_known else known.level_db
        pattern_db, way = base.pattern_db(paths, site.sector)
        loss_db -= known.level_db - level_db
        return Loss(loss_db, pattern_db, np.sqrt(variance), in_range, level_db, way)

    def _recognise(self, site: Site, tx_height_m: float, notes: Notes) -> tuple[MeasuredSite, str]:
        """What the fit knows of this site. An unknown one gets an entry with no id."""
        twins = [known for known in self.sites if known.stands_as(site, tx_height_m)]
        named = [known for known in self.sites if known.id == site.id and known.shares_band(site)]
        known = next(iter(named or (twins if len(twins) == 1 else [])), None)
        if known and (known.power_dbm is not None) != site.power_known:
            if not site.power_known:
                known = None
            elif not known.power_known:
                notes.warn("power-replaces-fitted-level", site=site.id)
                known = replace(known, level_db=0.0)
        if known is None:
            if not site.power_known:
                raise InputError(
                    f"Site {site.id} has no power_dbm, and the model has no level for it. "
                    f"Fill it in, or give {term('power_dbm')}."
                )
            if not (any if self.tuning else all)(other.power_known for other in self.sites):
                wider = ""
                if self.tuning:
                    wider = note("sigma-includes-level", sigma_db=self.tuning.level_sigma_db)
                notes.warn("new-site-level-uncalibrated", site=site.id, wider=wider)
            blank = MeasuredSite("", site.lat, site.lon, tx_height_m, 0, 0, True, None)
            return blank, "not measured, so it uses only the fitted equations"
        if any(known.id == twin.id for twin in twins):
            if known.corrections:
                return known, "as measured, with the kriged correction"
            return known, "as measured"
        reason = (
            "changed since it was measured, so it uses the fitted equations and its own level, "
            "with no local correction"
        )
        return replace(known, corrections={}), reason

    def _parametric(
        self, base: UncalibratedModel | None, paths: Paths, values: TermValues
    ) -> Floats:
        lines = self._lines
        # A slope that depends on height can turn negative beyond the heights measured.
        heights_m = [known.height_m for known in self.sites]
        height_m = np.clip(paths.tx_height_m, min(heights_m), max(heights_m))
        log_f = np.log10(paths.frequency_mhz / 1000)
        intercept = np.array(
            [
                x.intercept_db + x.per_height_db * height_m + x.per_frequency_db * log_f
                for x in lines
            ]
        )
        slope = np.array([x.slope_db + x.slope_per_height_db * height_m for x in lines])
        if not base:
            slope = np.maximum(slope, 0)
        log_d = np.log10(paths.slant_m if self.method == "auto" else horizontal_m(paths))
        own = paths.path_class - LOS
        open_db = intercept[0] + slope[0] * log_d
        loss_db = intercept[own] + slope[own] * log_d
        if base:
            loss_db += base.loss_db(paths)
            open_db += base.open_db(paths)
        terms = dict(self.terms)
        steepness = terms.pop("steepness", 0)
        if steepness:
            open_db += steepness * values["steepness"]
            loss_db += steepness * values["steepness"]
        # Entry loss goes on after the guard, so that indoors is never as good as outdoors.
        entry_db = 0.0 if base else term_sum({"entry": terms.pop("entry", 0)}, values)
        return np.asarray(np.maximum(loss_db + term_sum(terms, values), open_db) + entry_db)

    def _extrapolation(self, paths: Paths) -> tuple[Floats, Bools]:
        """Variance from going beyond the readings, and where no such step is taken."""
        thin = np.array([x.readings < FEWEST_READINGS for x in self._lines])[paths.path_class - LOS]
        unseen = thin | (paths.indoor & (not self.trusts_indoors))
        nearest_m, farthest_m = self.valid.distance_m or (0, np.inf)
        ratio = np.maximum(paths.ground_m / farthest_m, nearest_m / paths.ground_m)
        beyond_db = _DB_PER_DECADE_BEYOND * np.log10(np.maximum(ratio, 1))
        return beyond_db**2 + thin * _UNMEASURED_CLASS_DB**2, self.valid.holds(paths) & ~unseen

    def _correct(
        self, known: MeasuredSite, paths: Paths, values: TermValues, loss: Floats, sigma: Floats
    ) -> None:
        """Apply the device offsets and the kriged correction, in place."""
        others = np.ones(len(paths), bool)
        groups: list[tuple[str, Any]] = []
        if paths.device is not None:
            for name in self.device_db:
                rows: Any = np.asarray(paths.device == name)
                loss[rows] -= self.device_db[name] + known.device_db.get(name, 0.0)
                if name in known.corrections:
                    groups.append((name, rows))
                    others &= ~rows
        if not known.corrections:
            return
        local_db = local_adjustment(self.kriging["local_terms"], paths, values)
        east_m, north_m = paths.east_north_m
        groups.append(("", others if groups else slice(None)))
        for name, rows in groups:
            kriged_db, explained = known.corrections[name].at(east_m[rows], north_m[rows])
            near = nearness(explained)
            loss[rows] += kriged_db + near * local_db[rows]
            scale = self.kriging["sigma_scale"]
            factor = near_factor(explained, scale) if self.tuning else 1 + near * (scale - 1)
            sigma[rows] *= np.sqrt(1 - explained) * factor


def horizontal_m(paths: Paths) -> Floats:
    """Ground distance as the studies use it. One of them measured at 10 cm."""
    return np.maximum(paths.distance_m, 0.1)


def local_adjustment(local_terms: dict[str, float], paths: Paths, values: TermValues) -> Floats:
    """Among readings, the kriged field already holds part of each obstacle's loss."""
    by_class = np.array([local_terms.get(name, 0.0) for name in CLASS_NAMES.values()])
    others = {
        name: value for name, value in local_terms.items() if name not in CLASS_NAMES.values()
    }
    return np.asarray(by_class[paths.path_class - LOS] + term_sum(others, values))
