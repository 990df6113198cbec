"""Choosing among presets: automatically, by path class, or from what a user typed."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.paths import BUILDING, CLASS_NAMES, LOS, Paths, Surroundings
from geoplan.models.base import Branch
from geoplan.models.catalogue import (
    ALIASES,
    CUENCA,
    GENERAL,
    MULTIPATH,
    PRESETS,
    QUITO,
    for_every_path,
    los_and_nlos,
)
from geoplan.models.equation import FROM_PATHS, FROM_TOWN, Equation
from geoplan.models.multipath.preset import Multipath
from geoplan.models.obstruction import entry_db
from geoplan.models.presets import Preset, UncalibratedModel
from geoplan.models.ranges import Range
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.radio.antennas import Sector
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site
from geoplan.settings.terms import term

PresetSource: TypeAlias = (
    str | UncalibratedModel | Callable[..., Any] | Mapping[str, "PresetSource"]
)


def matching_study(frequency_mhz: float, tx_height_m: float, rx_height_m: float) -> Preset | None:
    studies = (QUITO, CUENCA)
    return next(
        (s for s in studies if not s.valid.objections(frequency_mhz, tx_height_m, rx_height_m)),
        None,
    )


class Auto(Multipath):
    """`multipath`, which also mentions a study that the site matches."""

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        study = matching_study(site.frequency_mhz, surroundings.height_m, receiver.height_m)
        if study:
            notes.assume(
                "site-matches-study", impact_db=SLIGHT_DB, town=study.name.title(), model=study.name
            )
        named = MULTIPATH.for_receiver(receiver)
        name, _, valid_for = named.explain(site, surroundings, receiver, notes)
        return name, "the default", valid_for


class _FirstAuto(UncalibratedModel):
    """What `auto` means in a version 1 model file: a matching study's model, or `general`."""

    name = "auto"

    def _preset(self, paths: Paths) -> Preset:
        rx_height_m = float(np.median(paths.rx_height_m))
        return matching_study(paths.frequency_mhz, paths.tx_height_m, rx_height_m) or GENERAL

    def open_db(self, paths: Paths) -> Floats:
        return self._preset(paths).open_db(paths)

    def loss_db(self, paths: Paths) -> Floats:
        return self._preset(paths).loss_db(paths)

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        return self._preset(paths).spread_db(paths)

    def holds(self, paths: Paths) -> Bools:
        return self._preset(paths).holds(paths)


AUTO = replace(Auto.of(MULTIPATH.constants), name="auto")
FIRST_AUTO = _FirstAuto()


@dataclass(frozen=True, eq=False)
class ByClass(UncalibratedModel):
    """A model for each path class."""

    name: str
    assigned: Mapping[int, UncalibratedModel]

    @property
    def sees_neighbourhood(self) -> bool:
        return any(model.sees_neighbourhood for model in self.assigned.values())

    def pattern_db(self, paths: Paths, sector: Sector | None) -> tuple[Floats, Ints | None]:
        way = self.assigned[BUILDING].pattern_db(paths, sector)[1]
        loss_db = self._each(paths, lambda model: model.pattern_db(paths, sector)[0])
        return loss_db, None if way is None else way * (paths.path_class == BUILDING)

    def for_receiver(self, receiver: Receiver) -> Self:
        own = {model: model.for_receiver(receiver) for model in self.assigned.values()}
        return replace(self, assigned={code: own[m] for code, m in self.assigned.items()})

    def whole_site_db(self, paths: Paths) -> Floats:
        return self._each(paths, lambda model: model.whole_site_db(paths))

    def branches(self, path: Paths, sector: Sector | None) -> list[Branch]:
        return self.assigned[path.path_class.item()].branches(path, sector)

    def clutter_at(self, surroundings: Surroundings) -> float | None:
        amounts = (model.clutter_at(surroundings) for model in self.assigned.values())
        return next((amount for amount in amounts if amount is not None), None)

    def _each(self, paths: Paths, value: Callable[[UncalibratedModel], Any]) -> NDArray[Any]:
        found = {model: value(model) for model in dict.fromkeys(self.assigned.values())}
        return np.choose(paths.path_class - LOS, [found[self.assigned[c]] for c in CLASS_NAMES])

    def open_db(self, paths: Paths) -> Floats:
        return self.assigned[LOS].open_db(paths)

    def spread_db(self, paths: Paths, sector: Sector | None = None) -> Floats:
        return self._each(paths, lambda model: model.spread_db(paths, sector))

    def holds(self, paths: Paths) -> Bools:
        return self._each(paths, lambda model: model.holds(paths))

    def loss_db(self, paths: Paths) -> Floats:
        own_db = self._each(paths, lambda model: model.loss_db(paths))
        # Models from different sources may cross; an obstructed path still never beats LOS.
        return np.asarray(np.maximum(own_db, self.open_db(paths) + entry_db(paths)))

    def explain(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> tuple[str, str, str]:
        found = {
            CLASS_NAMES[code]: model.explain(site, surroundings, receiver, notes)
            for code, model in self.assigned.items()
        }
        reason = ", ".join(f"{name} for {label}" for label, (name, _, _) in found.items())
        return (
            "by class",
            reason,
            "; ".join(dict.fromkeys(f"{n}: {valid}" for n, _, valid in found.values())),
        )


def define(
    function: Callable[..., Any],
    *,
    name: str | None = None,
    frequency_mhz: tuple[float, float] | None = None,
    distance_m: tuple[float, float] | None = None,
    sigma_db: float = 8.0,
) -> Preset:
    """Make a model of your own function, with the range and scatter that you state.

    Losses for blocking hills and for building entry are added to it.

    Parameters
    ----------
    function : callable
        It returns path loss in dB. It is given whichever of these its parameters name:
        `distance_m`, `slant_m`, `frequency_mhz`, `tx_height_m`, `rx_height_m`, `los`,
        `diffraction_db`, `fresnel_clearance`, `buildings_crossed`, `building_depth_m`,
        `foliage_depth_m`, `roof_height_m`, `street_width_m` and `building_spacing_m`. It must
        accept arrays.
    name : str, optional
        The model's name in results. The default is the function's name.
    frequency_mhz : tuple of float, optional
        The lowest and highest valid frequency, in MHz. By default there is no limit.
    distance_m : tuple of float, optional
        The shortest and longest valid distance, in metres. By default there is no limit.
    sigma_db : float, default 8.0
        The standard deviation of the model's error, in dB.

    Returns
    -------
    Preset
        A model to pass as ``model=`` or ``base=``.

    Raises
    ------
    InputError
        If the function has some other parameter with no default.
    """
    name = name or getattr(function, "__name__", "custom")
    options = Equation(function).options
    for key, parameter in options.items():
        if parameter.default is parameter.empty and key not in ("los", *FROM_TOWN):
            offered = ", ".join([*list(FROM_PATHS)[1:], "los", *FROM_TOWN])
            raise InputError(
                f"The model {name} needs {key!r}. Give it a default, or use {offered}."
            )
    return Preset(
        name,
        "Your own function",
        "",
        Range((frequency_mhz,) if frequency_mhz else (), distance_m),
        **(los_and_nlos if "los" in options else for_every_path)(function),
        sigma_db=(sigma_db, sigma_db),
        may_beat_free_space=True,
    )


def is_preset(name: str) -> bool:
    return name.partition(":")[0].strip().lower() in {"auto", *PRESETS, *ALIASES}


def find_model(source: PresetSource, auto: UncalibratedModel = AUTO) -> UncalibratedModel:
    """From `name:option=value:...`, `LOS=name,NLOS-tree=name`, a mapping or a function."""
    if isinstance(source, UncalibratedModel):
        return source
    if isinstance(source, Mapping):
        return _by_class(source, auto)
    if callable(source):
        return define(source)
    name, *pairs = (part.strip() for part in source.split(":"))
    if "=" in name:
        return _by_class(dict(part.strip().partition("=")[::2] for part in source.split(",")), auto)
    key = ALIASES.get(name.lower(), name.lower())
    if key == "auto" and not pairs:
        return auto
    if key not in PRESETS:
        close = "".join(
            f"Did you mean {near}? " for near in difflib.get_close_matches(key, PRESETS, 1)
        )
        raise InputError(
            f"There is no model named {shorten(source)!r}. {close}"
            f"Use auto, a fitted model file, or a name from {term('models')}."
        )
    return (
        PRESETS[key].with_options(dict(pair.partition("=")[::2] for pair in pairs))
        if pairs
        else PRESETS[key]
    )


def _by_class(sources: Mapping[str, PresetSource], auto: UncalibratedModel) -> ByClass:
    codes = {name.lower(): code for code, name in CLASS_NAMES.items()}
    given = {}
    for label, source in sources.items():
        code = codes.get(label.strip().lower().replace("_", "-"))
        if code is None:
            raise InputError(
                f"{shorten(label)!r} is not a path class. Use {', '.join(CLASS_NAMES.values())}."
            )
        given[code] = find_model(source, auto)
    name = ",".join(f"{CLASS_NAMES[code]}={model.name}" for code, model in given.items())
    return ByClass(name, dict.fromkeys(CLASS_NAMES, auto) | given)


def spelt_out(model: UncalibratedModel) -> UncalibratedModel:
    """With `auto` replaced by what it stands for, so that its name will always mean the same."""
    if isinstance(model, ByClass):
        return _by_class({CLASS_NAMES[c]: spelt_out(m) for c, m in model.assigned.items()}, AUTO)
    return MULTIPATH if isinstance(model, Auto) else model
