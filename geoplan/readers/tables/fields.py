"""The fields that tables may hold, and the headers that name them."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import TypeAlias

import numpy as np

from geoplan._types import Floats
from geoplan.settings.terms import term

Units: TypeAlias = Mapping[str, Callable[[Floats], Floats]]
"""Spellings of units, each with its conversion to the first."""

FOOT_M = 0.3048


def _scales(**factors: float) -> dict[str, Callable[[Floats], Floats]]:
    return {name: partial(np.multiply, k) for name, k in factors.items()}


def _to_dbm(watts_per_unit: float) -> Callable[[Floats], Floats]:
    return lambda v: np.asarray(10 * np.log10(np.where(v > 0, v, 1e-99) * watts_per_unit) + 30)


LENGTH = _scales(
    m=1, meters=1, metres=1, metros=1, mts=1, meter=1, metre=1, km=1e3, cm=0.01, mm=0.001,
    mi=1609.344, miles=1609.344, ft=FOOT_M, feet=FOOT_M, foot=FOOT_M, pies=FOOT_M,
    yd=3 * FOOT_M, yards=3 * FOOT_M,
) | _scales(**{"м": 1, "км": 1e3, "米": 1})  # fmt: skip
FREQUENCY = _scales(mhz=1, ghz=1e3, khz=1e-3, hz=1e-6) | _scales(**{"мгц": 1, "ггц": 1e3})
SPACING = _scales(khz=1, hz=1e-3, mhz=1e3)
ANGLE = _scales(deg=1, degrees=1, grados=1, dd=1, dms=1, gms=1, decimal=1, wgs84=1)
ANGLE |= _scales(rad=180 / math.pi, radians=180 / math.pi)
COUNT = _scales(units=1)
DECIBEL = _scales(db=1)
POWER: Units = {
    **_scales(dbm=1, **{"дбм": 1}),
    "dbk": lambda v: v + 60,
    "dbw": lambda v: v + 30,
    **dict.fromkeys(("mw", "milliwatts", "мвт"), _to_dbm(1e-3)),
    **dict.fromkeys(("kw", "kilowatts", "квт"), _to_dbm(1e3)),
    **dict.fromkeys(("w", "watt", "watts", "vatios", "вт", "瓦"), _to_dbm(1)),
}
GAIN: Units = {**_scales(dbi=1, db=1), "dbd": lambda v: v + 2.15}
UNIT_WORDS = frozenset({*LENGTH, *FREQUENCY, *ANGLE, *POWER, *GAIN})

_FILLERS = {"de", "del", "la", "en", "in", "of", "the", "agl"}


@dataclass(frozen=True)
class Field:
    name: str
    aliases: str = ""
    """Other headers, separated by commas. Those after a `|` yield to those before it."""
    units: Units = field(default_factory=dict)
    low: float = -math.inf
    high: float = math.inf
    hint: str | Callable[[], str] = ""
    """The likely cause of a value outside `low` to `high`; a function if it names an option."""
    needs_unit: bool = False
    """Its names mean other things too, so a header counts only if it states a unit."""
    incidental: bool = False
    """No job needs it, so nothing in its column or about its header is an error."""

    @cached_property
    def _ranks(self) -> dict[str, int]:
        own = words(self.name)
        tiers = enumerate(
            ["".join(own[:-1] if own[-1] in self.units else own), *self.aliases.split("|")]
        )
        return {
            "".join(words(alias)): rank
            for rank, tier in reversed(list(tiers))
            for alias in tier.split(",")
        }

    def rank(self, stem: str) -> int | None:
        """How well a header without its unit names this field: 0 is best, None not at all."""
        return self._ranks.get(stem) if stem else None


def words(header: object) -> list[str]:
    """
    >>> words("Altura de la Antena (m)")
    ['altura', 'antena', 'm']
    """
    return list(_words(str(header)[:200]))


@lru_cache(4096)  # every header is tried against every field
def _words(header: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFKD", header.replace("º", "").casefold())
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    return tuple(word for word in re.findall(r"[^\W_]+", plain) if word not in _FILLERS)


def unit_in(header: object, wanted: Field) -> str | None:
    last = words(header)[-1:]
    return last[0] if last and last[0] in wanted.units else None


def match(header: object, wanted: Field) -> tuple[int, str | None] | None:
    """The rank of a header as a name for the field, and the unit that it states."""
    parts = words(header)
    unit = unit_in(header, wanted)
    if unit:
        if parts[-2:-1] == [unit]:  # height_m (m) is not in millimetres
            parts.pop()
        rank = wanted.rank("".join(parts[:-1]))
        if rank is not None:
            return rank, unit
    joined = "".join(parts)
    rank = wanted.rank(joined)
    if rank is not None:
        return None if wanted.needs_unit else (rank, None)
    for unit in wanted.units:  # run together, as in HeightM
        rank = wanted.rank(joined.removesuffix(unit))
        if rank is not None:
            return rank, unit
    return None


def recognised(headers: Sequence[str], fields: Sequence[Field]) -> int:
    named = [header for header in headers[:200] if header.strip()[:1].isalpha()]
    return sum(any(match(header, wanted) for wanted in fields) for header in set(named))


def _swap_hint() -> str:
    return f"Latitude and longitude may be swapped; for projected coordinates give {term('crs')}."


LAT = Field(
    "lat",
    "latitude, latitud, current latitude, широта, 纬度, 緯度, 위도",
    ANGLE,
    -90,
    90,
    _swap_hint,
)
LON = Field(
    "lon",
    "longitude, longitud, lng, long, current longitude, долгота, 经度, 經度, 経度, 경도",
    ANGLE,
    -180,
    360,
    _swap_hint,
)
X = Field("x", "easting, este, utm x, x utm, utm este, coord x | east", LENGTH)
Y = Field("y", "northing, norte, utm y, y utm, utm norte, coord y | north", LENGTH)
AZIMUTH = Field("azimuth_deg", "azimut, acimut, az | bearing, orientacion, rumbo", ANGLE, -360, 360)
LAT_SIDE = Field("ns", "n s, lat ref, lat hemisphere, lat dir, latitude ref, hemisferio")
LON_SIDE = Field("ew", "e w, eo, e o, lon ref, lon hemisphere, lon dir, longitude ref")
COST = Field("cost", "costo, coste, price, precio", COUNT, 0)
FLOOR = Field("floor", "piso, planta, storey", COUNT, -200, 200)
POSITION = (LAT, LON, X, Y, LAT_SIDE, LON_SIDE)
