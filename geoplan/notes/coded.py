"""A note is a code with fields, from which each audience gets its wording."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Self

from geoplan.notes.catalogue import catalogue, fill
from geoplan.settings.terms import Caller, current_caller


class Note(str):
    """As a string, it is the wording for the caller who was running when it was made.

    So the results' lists of assumptions and warnings are lists of strings. Make one with `note`.
    """

    code: str
    fields: dict[str, Any]
    """Numbers, texts, other notes, and lists of those."""
    impact_db: float | None = None
    """Roughly how far a wrong assumption would move levels."""

    def for_client(self) -> str | None:
        """None if a client is not told of it."""
        wording = catalogue()[self.code].client
        if wording is None:
            return None
        fields = {name: _for_client(value) for name, value in self.fields.items()}
        return fill(wording, fields)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # pandas copies a table's `attrs` at every step


def note(code: str, /, **fields: Any) -> Note:
    """
    >>> made = note("no-roof-under-points", rows=2)
    >>> made
    '2 rows with rx_height_ref roof had no roof, so the ground is used.'
    >>> made.for_client()[:49]
    'For 2 of the listed points, the map shows no roof'
    """
    wordings = catalogue()[code]
    wording = wordings.text
    if wordings.planner and current_caller() is Caller.PLANNER:
        wording = wordings.planner
    plain_fields = {name: _plain(value) for name, value in fields.items()}
    made = Note(fill(wording, plain_fields))
    made.code = code
    made.fields = plain_fields
    return made


def code_of(text: str) -> str | None:
    """None for plain text, such as the notes in a model file of an earlier release."""
    return text.code if isinstance(text, Note) else None


def identity(text: str) -> str:
    """Equal for two notes of which a reader needs only one."""
    if isinstance(text, Note) and catalogue()[text.code].counts_its_area:
        return text.code
    return str(text)


def as_record(value: Any) -> Any:
    """A note, or a list of them, for a JSON file."""
    if isinstance(value, Note):
        fields = {name: as_record(field) for name, field in value.fields.items()}
        return {"code": value.code, "fields": fields}
    if isinstance(value, list):
        return [as_record(item) for item in value]
    return value


def reworded(texts: list[str], records: Any) -> list[str]:
    """Stored notes in this caller's terms. Where a code has changed since, its text is used."""
    if not isinstance(records, list) or len(records) != len(texts):
        return texts
    notes = []
    for text, record in zip(texts, records, strict=True):
        try:
            restored = _from_record(record)
        except (LookupError, TypeError, ValueError, AttributeError):
            restored = None
        notes.append(restored if isinstance(restored, Note) else text)
    return notes


def _from_record(value: Any) -> Any:
    if isinstance(value, dict) and "code" in value:
        fields = {name: _from_record(field) for name, field in value["fields"].items()}
        return note(value["code"], **fields)
    if isinstance(value, list):
        return [_from_record(item) for item in value]
    return value


def _plain(value: Any) -> Any:
    """So that a note can be stored, and keeps no table or error alive."""
    if isinstance(value, Note):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return str(value)


def _for_client(value: Any) -> Any:
    if isinstance(value, Note):
        return value.for_client() or value
    if isinstance(value, list):
        return [_for_client(item) for item in value]
    return value
