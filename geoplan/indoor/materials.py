"""What walls are made of: the names that plans use, and each loss by frequency."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from geoplan.readers.tables.fields import words

BAND_MHZ = (400, 6000)


# 3GPP TR 38.901 (Release 16), Table 7.4.3-1, in dB.
def _concrete(ghz: float) -> float:
    return 5 + 4 * ghz


def _glass(ghz: float) -> float:
    return 2 + 0.2 * ghz


def _coated_glass(ghz: float) -> float:
    return 23 + 0.3 * ghz


def _wood(ghz: float) -> float:
    return 4.85 + 0.12 * ghz


def _brick(ghz: float) -> float:
    """Absorption follows conductivity, whose exponent is in ITU-R P.2040, Table 3."""
    return float((ghz / 1.8) ** 0.16)


def _masonry(ghz: float) -> float:
    """COST 231's heavy wall is of brick or concrete, so it grows as their mean."""
    return (_brick(ghz) + _concrete(ghz) / _concrete(1.8)) / 2


def _drywall(ghz: float) -> float:
    """COST 231's light wall, and the change in absorption of two 12.5 mm boards (P.2040)."""
    db_per_m = 1636 * 0.0085 * (ghz**0.9395 - 1.8**0.9395) / 2.73**0.5
    return float(3.4 + 0.025 * db_per_m)


@dataclass(frozen=True)
class Material:
    loss_db: float
    at_mhz: float
    curve: Callable[[float], float]
    """Of GHz. Only its ratios are used."""

    def growth(self, from_mhz: float, to_mhz: float) -> float:
        return self.curve(to_mhz / 1000) / self.curve(from_mhz / 1000)


def _tabled(curve: Callable[[float], float]) -> Material:
    return Material(curve(1.8), 1800, curve)


MATERIALS = {
    # Castellanos Díaz and Talero Niño, UIS, 2005.
    "wall": Material(7.5, 900, _brick),
    "door": Material(3.98, 900, _wood),
    "column": Material(8.03, 900, _concrete),
    "other": Material(2.0, 900, _glass),
    # COST 231.
    "light": Material(3.4, 1800, _drywall),
    "heavy": Material(6.9, 1800, _masonry),
    "drywall": Material(3.4, 1800, _drywall),
    "brick": Material(6.9, 1800, _brick),
    "concrete": _tabled(_concrete),
    "glass": _tabled(_glass),
    "window": _tabled(_glass),
    "coated_glass": _tabled(_coated_glass),
    "wood": _tabled(_wood),
    # A sheet is opaque, and only its gaps leak. The table's one metal layer stands in for it.
    "metal": _tabled(_coated_glass),
}
VERSION_1_MATERIALS = ("wall", "door", "column", "other", "light", "heavy")

# Version 1 models name their losses by these words alone, so add none.
_ELEMENTS = {
    **dict.fromkeys(("door", "doors", "puerta", "puertas"), "door"),
    **dict.fromkeys(("window", "windows", "ventana", "ventanas"), "window"),
    **dict.fromkeys(("column", "columns", "cols", "columna", "columnas", "pillar"), "column"),
    **{name: name for name in ("light", "heavy")},
    **dict.fromkeys(("walls", "pared", "paredes", "muro", "muros"), "wall"),
}
# The first match wins: "metal stud drywall" is drywall, and "steel reinforced concrete" concrete.
_SUBSTANCES = {
    "coated_glass": "low ?e|irr|low emissivity|bajo emisivo|baja emisividad|control solar"
    "|solar control|coated (glass|glazing|window)|(glass|window) coated"
    "|(vidrio|cristal) (recubierto|revestido|metalizado)",
    "drywall": "dry ?wall|plaster ?board|gypsum|sheetrock|yeso|pladur|tablaroca|durlock",
    "glass": "glass|glaz|glazing|glazed|vidrio|cristal",
    "concrete": "concrete|hormigon|concreto",
    "brick": "brick|brickwork|ladrillo",
    "heavy": "masonry|mamposteria|block|blockwork|bloque",
    "wood": "wood|wooden|timber|plywood|madera",
    "metal": "metal|metallic|metalic[oa]|steel|acero|alumini?um|aluminio|lift|elevator|ascensor"
    "|elevador",
}
_USUALLY_OF = {"door": "wood", "column": "concrete"}


def element_of(name: str) -> str | None:
    """
    >>> element_of("puerta_vidrio"), element_of("brick")
    ('door', None)
    """
    return next((_ELEMENTS[word] for word in name.split("_") if word in _ELEMENTS), None)


def _substance_of(name: str) -> str | None:
    text = name.replace("_", " ")
    element = element_of(name)
    found = next(
        (kind for kind, names in _SUBSTANCES.items() if re.search(rf"\b({names})(e?s)?\b", text)),
        None,
    )
    # An aluminium window is named for its frame.
    if element == "window" and found != "coated_glass":
        return None
    return None if found == _USUALLY_OF.get(element or "") else found


def kind_of(name: str) -> str | None:
    """The one of `MATERIALS` that a name means.

    >>> kind_of("muro_ladrillo"), kind_of("wall"), kind_of("cork")
    ('brick', 'wall', None)
    """
    return name if name in MATERIALS else _substance_of(name)


def material_name(text: str, format_version: int) -> str:
    """A plan's own name is kept, so that two kinds of brick wall can have two losses.

    >>> [material_name(text, 2) for text in ("A-WALL", "Puertas", "Glass wall", "")]
    ['wall', 'door', 'glass_wall', 'wall']
    >>> material_name("Muro de ladrillo", 1), material_name("Muro de ladrillo", 2)
    ('wall', 'muro_ladrillo')
    """
    name = "_".join(words(text))
    if all(len(word) < 2 or word == "wall" for word in words(text)):
        return "wall"
    element = element_of(name)
    if not element:
        return name[:40]
    return name if format_version > 1 and _substance_of(name) else element
