"""Calling a pure function on paths: its parameters' names say what it is given."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, Self, get_args, get_origin

import numpy as np

from geoplan._types import Bools, Floats
from geoplan.errors import InputError
from geoplan.geometry.paths import Paths
from geoplan.models.obstruction import measure
from geoplan.notes import shorten
from geoplan.settings.scene import MOST_CLUTTER

FROM_PATHS: dict[str, Callable[[Paths], Any]] = {
    "paths": lambda paths: paths,
    "distance_m": lambda paths: paths.ground_m,
    **{
        name: partial(measure, name=name)
        for name in (
            *("slant_m", "frequency_mhz", "tx_height_m", "rx_height_m", "diffraction_db"),
            *("fresnel_clearance", "buildings_crossed", "building_depth_m", "foliage_depth_m"),
        )
    },
}
FROM_TOWN = ("roof_height_m", "street_width_m", "building_spacing_m")

_LIMITS = {
    "exponent": (1, 10),
    "sigma_db": (0, 30),
    "clutter": (0, MOST_CLUTTER),
    "permittivity": (1.01, 100),
    "conductivity_s_m": (0, 100),
    "street_angle_deg": (0, 90),
    "percent": (0.1, 99.9),
    **dict.fromkeys(
        ("clutter_db", "reference_loss_db", "median_attenuation_db", "area_gain_db"), (0, 200)
    ),
}

Hold = Callable[[dict[str, Any]], dict[str, Any]]
"""Given the arguments, those that must change to keep the formula defined."""


@dataclass(frozen=True, eq=False)
class Equation:
    """A pure function, with the arguments that are fixed for it."""

    function: Callable[..., Any]
    given: Mapping[str, Any] = field(default_factory=dict)
    hold: Hold | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.function, self.given, self.hold)  # a signature cannot be pickled

    @cached_property
    def _parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        """What a user may set."""
        return {
            name: parameter
            for name, parameter in self._parameters.items()
            if name not in FROM_PATHS
            and name not in self.given
            and parameter.kind is not parameter.VAR_KEYWORD
        }

    @property
    def from_town(self) -> list[str]:
        return [name for name in FROM_TOWN if name in self.options]

    def with_options(self, options: Mapping[str, str]) -> Self:
        own = {
            key: _parse(text, self.options[key])
            for key, text in options.items()
            if key in self.options
        }
        return replace(self, given={**self.given, **own})

    def arguments(self, paths: Paths) -> dict[str, Any]:
        from_paths = {
            name: FROM_PATHS[name](paths) for name in self._parameters if name in FROM_PATHS
        }
        return (
            from_paths
            | {name: getattr(paths.surroundings.town, name) for name in self.from_town}
            | {**self.given}
        )

    def is_held(self, paths: Paths) -> Bools:
        """Where the formula had to be given other values than the real ones."""
        held = np.zeros(len(paths), bool)
        if self.hold:
            arguments = self.arguments(paths)
            for name, value in self.hold(arguments).items():
                held |= np.abs(value - arguments[name]) > 0.51
        return held

    def __call__(self, paths: Paths) -> Floats:
        arguments = self.arguments(paths)
        name = getattr(self.function, "__name__", "model")
        try:
            with np.errstate(all="ignore"):
                result = self.function(**arguments | (self.hold(arguments) if self.hold else {}))
            loss = np.broadcast_to(np.asarray(result, float), len(paths))
        except InputError:
            raise
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{name} failed ({error}). Check its options.") from error
        if not np.isfinite(loss).all():
            raise InputError(f"{name} gave a loss that is not a finite number. Check its options.")
        return loss


def _parse(text: str, parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    choices: dict[str, Any] = {"true": True, "false": False} if kind is bool else {}
    if get_origin(kind) is Literal:
        choices = {str(choice).lower(): choice for choice in get_args(kind)}
    low, high = _LIMITS.get(
        parameter.name, (0.01, 1e4) if parameter.name.endswith("_m") else (-1e9, 1e9)
    )
    try:
        if choices:
            return choices[text.lower()]
        value = int(text) if kind is int or kind == int | None else float(text)
        if not low <= value <= high:
            raise ValueError
        return value
    except (KeyError, ValueError):
        fix = ", ".join(choices) or f"a number from {low:g} to {high:g}"
        raise InputError(
            f"The model option {parameter.name} is {shorten(text)!r}. Use {fix}."
        ) from None
