"""What a job defaulted, dropped or extrapolated. docs/architecture.md has the recipe for a note."""

from geoplan.notes.coded import Note, note
from geoplan.notes.phrases import count, listing, rate, shorten
from geoplan.notes.record import SEVERAL_DB, SLIGHT_DB, Notes

__all__ = [
    "SEVERAL_DB",
    "SLIGHT_DB",
    "Note",
    "Notes",
    "count",
    "listing",
    "note",
    "rate",
    "shorten",
]
