"""The unit that a column is in, where the user has named the column."""

import re
from collections.abc import Iterable

from geoplan.readers.tables.fields import Field, unit_in, words

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])(?!Hz|B[mWid]?(?![a-z]{2}))")
_NOT_CONVERTIBLE = re.compile(
    r"(?i)%|(?<![a-z])(?:db ?[uµμm]v|asu|percent|bars|[uµμm]v/m)(?![a-z])"
)


def field_named(name: str, fields: Iterable[Field]) -> tuple[Field, str | None] | None:
    """The field that a name such as `power_dbm` or `power_w` means, and the unit if not its own."""
    stem, _, unit = name.lower().rpartition("_")
    known = {wanted.name: wanted for wanted in fields}
    if name in known:
        return known[name], None
    for wanted in known.values():
        if unit in wanted.units and stem in (wanted.name, wanted.name.rpartition("_")[0]):
            return wanted, unit
    return None


def unit_within(header: object, wanted: Field) -> str | None:
    """A unit anywhere in a header that is known to hold this field.

    >>> from geoplan.readers.tables.fields import POWER
    >>> power = Field("power_dbm", units=POWER)
    >>> [unit_within(h, power) for h in ("PotenciaTxWatts", "Out (mW) max", "TxdBW", "Raw")]
    ['watts', 'mw', 'dbw', None]
    """
    unit = unit_in(header, wanted)
    if unit:
        return unit
    text = str(header)[:200]
    bracketed = words(" ".join(re.findall(r"[(\[]([^)\]]*)", text)))
    ending = [u for u in wanted.units if len(u) >= 3 and "".join(words(text)).endswith(u)]
    last = words(re.sub(r"(?<=[a-z]{2})(?=[mk]W$)", " ", text))[-1:]
    parts = words(_CAMEL.sub(" ", text))
    # A lone letter in mid-header is more often an initial than a unit.
    inner = [part for part in parts[1:] if len(part) > 1]
    found = [*bracketed, *sorted(ending, key=len, reverse=True), *last, *parts[-1:], *inner]
    return next((word for word in found if word in wanted.units), None)


def foreign_unit(header: object) -> str | None:
    """A unit in the header that cannot be converted to any of ours."""
    found = _NOT_CONVERTIBLE.search(str(header))
    return found[0] if found else None
