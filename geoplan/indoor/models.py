"""Indoor models. Each is a fixed part plus coefficients times terms, so that one fit serves all."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from geoplan._types import Bools, Floats, Numbers
from geoplan.errors import InputError
from geoplan.indoor.materials import MATERIALS, VERSION_1_MATERIALS, element_of, kind_of
from geoplan.models.indoor import (
    COST_FLOOR_DB,
    P1238,
    cumulative_loss,
    floors_worth,
    nearest_band,
    p1238_loss,
)
from geoplan.models.physical import free_space_loss
from geoplan.settings.terms import setting, term

FORMAT_VERSION = 2
# Each at the band where it was measured.
_LOSS_DB = {name: material.loss_db for name, material in MATERIALS.items()}

# For 1 to 6 walls in all.
_WALLS_DB = {
    "guayaquil": (1.32, 2.80, 5.75, 7.63, 9.02, 10.3),
    "venezuela": (2.46, 5.56, 9.66, 12.27, 13.42, 14.92),
}


NEAREST_M = 1.0


@dataclass(frozen=True)
class IndoorPaths:
    frequency_mhz: float
    tx_height_m: float
    distance_m: Floats
    """Along the ray, and no less than `NEAREST_M`."""
    floors: Floats
    crossed: dict[str, Floats]
    """By material."""

    @property
    def walls(self) -> Floats:
        return np.asarray(sum(self.crossed.values(), np.zeros(len(self.floors))))


Terms: TypeAlias = tuple[Floats, dict[str, Numbers], Bools | bool]
"""The fixed part, what each coefficient multiplies, and where the source's tables apply."""


@dataclass(frozen=True)
class Form:
    terms: Callable[[IndoorPaths], Terms]
    defaults: Mapping[str, float | None]
    """None for a coefficient that must be fitted or entered."""


def _modified_free_space(paths: IndoorPaths) -> Terms:
    terms: dict[str, Numbers] = {
        "n": free_space_loss(paths.distance_m, paths.frequency_mhz),
        "lc": 1,
    }
    return np.zeros(len(paths.floors)), terms, paths.floors == 0


def _motley_keenan(paths: IndoorPaths) -> Terms:
    terms: dict[str, Numbers] = {"lc": 1, "wall": paths.walls, "floor": paths.floors}
    return free_space_loss(paths.distance_m, paths.frequency_mhz), terms, True


def _multi_wall(paths: IndoorPaths) -> Terms:
    terms: dict[str, Numbers] = {"lc": 1, "exponent": 10 * np.log10(paths.distance_m)}
    at_one_metre = np.full(len(paths.floors), free_space_loss(1.0, paths.frequency_mhz))
    return at_one_metre, terms | {"floor": floors_worth(paths.floors), **paths.crossed}, True


def _p1238(building: str) -> Form:
    def terms(paths: IndoorPaths) -> Terms:
        rows = P1238[building]
        mhz = paths.frequency_mhz
        band = nearest_band(list(rows), mhz)
        # Only the 1.9 GHz row has a rule for any number of floors.
        tabled = (paths.floors <= len(rows[band][1])) | (band == 1900)
        extra: dict[str, Numbers] = {"lc": 1, "extra_slope": np.log10(paths.distance_m)}
        fixed_db = p1238_loss(paths.distance_m, mhz, paths.floors, building)
        return fixed_db, extra, tabled & (abs(mhz / band - 1) < 0.1)

    return Form(terms, {"lc": 0.0, "extra_slope": 0.0})


def _study(name: str, letters: str) -> Form:
    def terms(paths: IndoorPaths) -> Terms:
        mhz = paths.frequency_mhz
        h = paths.tx_height_m
        log_d = np.log10(paths.distance_m)
        if name == "venezuela":
            floor_db = 14.94
        elif mhz < 3730:
            floor_db = 13.9
        else:
            floor_db = 19.2
        every: dict[str, Numbers] = {"a": 1, "c": log_d, "b": h, "e": h * log_d, "g": np.log10(mhz)}
        in_band = 2400 <= mhz <= 2500 or (name == "guayaquil" and 5725 <= mhz <= 5875)
        return (
            cumulative_loss(_WALLS_DB[name], paths.walls) + floor_db * paths.floors,
            {letter: every[letter] for letter in letters},
            (paths.walls <= 6) & (paths.floors <= 1) & in_band,
        )

    return Form(terms, dict.fromkeys(letters))


FORMS = {
    "multi-wall": Form(
        _multi_wall, {"lc": 0.0, "exponent": 2.0, "floor": COST_FLOOR_DB, **_LOSS_DB}
    ),
    "motley-keenan": Form(
        _motley_keenan, {"lc": 0.0, "wall": _LOSS_DB["wall"], "floor": COST_FLOOR_DB}
    ),
    "modified-free-space": Form(_modified_free_space, {"n": 1.0, "lc": 0.0}),
    "p1238": _p1238("office"),
    "p1238-residential": _p1238("residential"),
    "p1238-commercial": _p1238("commercial"),
    "guayaquil": _study("guayaquil", "acbeg"),
    "venezuela": _study("venezuela", "acbe"),
}


@dataclass(frozen=True)
class IndoorModel:
    """An indoor equation, with any coefficients that replace its defaults.

    Parameters
    ----------
    form : str, default "multi-wall"
        "multi-wall", "motley-keenan", "modified-free-space", "p1238", "p1238-residential",
        "p1238-commercial", "guayaquil" or "venezuela".
    coefficients : mapping of str to float, optional
        Values by name. For "multi-wall" they are "exponent", the constant "lc" in dB, and the loss
        in dB of a "floor" and of each material.
    sigma_db : float, optional
        The cross-validated error, in dB, if the model was fitted.
    fitted_on : tuple of (float, float), optional
        The frequency in MHz and the height in metres of each site that was measured.
    losses_at_mhz : mapping of str to float, optional
        The frequency, in MHz, at which a material's loss in `coefficients` holds. At others it
        scales as its default does. A loss that is not named here is the same at every frequency.
    floors_crossed : tuple of int, optional
        The numbers of floors between site and receiver that were measured. Any other number is
        extrapolated. Empty if unknown.
    floors_surveyed : tuple of int, optional
        The floors that had readings. `sigma_db` is claimed for no other. Empty if unknown.
    format_version : int, default 2
        1 for a model from a version 1 file. It keeps that version's six default losses, which are
        the same at every frequency, its names of materials, and its antenna defaults.
    """

    form: str = "multi-wall"
    coefficients: Mapping[str, float] | None = None
    sigma_db: float | None = None
    fitted_on: tuple[tuple[float, float], ...] = ()
    _: KW_ONLY
    losses_at_mhz: Mapping[str, float] | None = None
    floors_crossed: tuple[int, ...] = ()
    floors_surveyed: tuple[int, ...] = ()
    format_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        if self.form not in FORMS:
            raise InputError(f"There is no indoor model {self.form!r}. Use {', '.join(FORMS)}.")
        if self.format_version not in (1, FORMAT_VERSION):
            raise InputError(f"There is no format_version {self.format_version!r}. Use 1 or 2.")

    def value(self, name: str, frequency_mhz: float | None = None) -> float:
        """Look up a coefficient, or the loss of a material.

        Parameters
        ----------
        name : str
            The coefficient or the material. An unknown material takes the loss of "other".
        frequency_mhz : float, optional
            The frequency, in MHz. Without it, a loss is that of the band where it was measured.

        Returns
        -------
        float
            The model's own value, or else its form's default. A loss is in dB.
        """
        known = {**FORMS[self.form].defaults, **(self.coefficients or {})}
        source = source_of(self, name)
        found = known.get(source)
        if found is None:
            lacking = ", ".join(sorted(key for key in known if known[key] is None))
            raise InputError(
                f"The {self.form} model's coefficients {lacking} are lost from its source. Fit it "
                f"to readings, or enter each with {term('set')}, as in "
                f"{setting('set', {name: 'VALUE'})}."
            )
        from_mhz = holds_at_mhz(self, source)
        if from_mhz is None or frequency_mhz is None:
            return found
        return found * growth(source, from_mhz, frequency_mhz)

    def evaluate(self, paths: IndoorPaths) -> tuple[Floats, Bools]:
        """Work out the loss of traced paths. Jobs call this themselves.

        Parameters
        ----------
        paths : IndoorPaths
            The lengths of the paths, and the walls and floors that they cross.

        Returns
        -------
        loss_db : ndarray
            The loss of each path, in dB.
        in_range : ndarray of bool
            False where the model is extrapolated.
        """
        loss_db, terms, tabled = FORMS[self.form].terms(paths)
        for name, factor in terms.items():
            loss_db = loss_db + self.value(name, paths.frequency_mhz) * factor
        measured = not self.fitted_on or any(
            abs(paths.frequency_mhz / mhz - 1) < 0.1 and abs(paths.tx_height_m - height_m) <= 1
            for mhz, height_m in self.fitted_on
        )
        if self.floors_crossed:
            tabled = tabled & np.isin(paths.floors, self.floors_crossed)
        return loss_db, np.broadcast_to(np.asarray(tabled) & measured, loss_db.shape)


def is_material(form: str, name: str) -> bool:
    return form in ("multi-wall", "motley-keenan") and name not in ("lc", "exponent", "floor")


def growth(name: str, from_mhz: float, to_mhz: float) -> float:
    return MATERIALS[kind_of(name) or "other"].growth(from_mhz, to_mhz)


def source_of(model: IndoorModel, name: str) -> str:
    """The coefficient or default that gives `name` its value."""
    given = model.coefficients or {}
    if name in given or not is_material(model.form, name):
        return name
    if model.format_version == 1:
        return name if name in VERSION_1_MATERIALS else "other"
    kind = kind_of(name) or "other"
    # A loss given for every "door" is nearer to a glass door than the default for glass.
    return next((each for each in (kind, element_of(name)) if each and each in given), kind)


def holds_at_mhz(model: IndoorModel, source: str) -> float | None:
    """None for a value that is the same at every frequency."""
    if model.format_version == 1 or not is_material(model.form, source):
        return None
    if source in (model.coefficients or {}):
        return (model.losses_at_mhz or {}).get(source)
    return MATERIALS[source].at_mhz
