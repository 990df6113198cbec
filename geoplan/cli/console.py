"""What commands print. Results go to standard output; progress and warnings to standard error."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoplan.notes import SEVERAL_DB, count, listing
from geoplan.notes.record import impact_of

if TYPE_CHECKING:
    from geoplan._types import Progress

_MOST_SITES = 8
_MOST_NOTES = 25
_BRIEF_NOTES = 6
_LEAST_ASSUMED = 3
VERBOSE = ContextVar("verbose", default=False)

_MOST_LOADS = 12


def say(text: str = "", *, error: bool = False) -> None:
    """Print one line. A control character in a user's text could steer the terminal."""
    stream = sys.stderr if error else sys.stdout
    line = "".join(char if char.isprintable() else " " for char in text)
    encoding = stream.encoding or "utf-8"
    if stream.isatty() and len(line) > 100:
        indent = " " * (len(line) - len(line.lstrip(" -")))
        line = textwrap.fill(line, 100, subsequent_indent=indent or "  ", break_on_hyphens=False)
    print(line.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def _first(texts: Sequence[str], most: int) -> list[str]:
    return list(texts if VERBOSE.get() or len(texts) <= most + 1 else texts[:most])


def say_notes(notes: Mapping[Any, Any], *, error: bool = False, brief: bool = False) -> None:
    """The worst first. `brief` leaves out what could not move the result by several dB."""
    every = sorted(notes["assumptions"], key=impact_of, reverse=True)
    warnings = _first(notes["warnings"], _MOST_NOTES)
    assumed = _first(every, _MOST_NOTES)
    if brief and not VERBOSE.get():
        room = max(_BRIEF_NOTES - len(warnings), _LEAST_ASSUMED)
        assumed = [text for text in every if impact_of(text) >= SEVERAL_DB][:room]
    for text in warnings:
        say(f"Warning: {text}", error=True)
    if assumed:
        say("Assumed:", error=error)
    for text in assumed:
        say(f"  - {text}", error=error)
    rest = len(every) - len(assumed) + len(notes["warnings"]) - len(warnings)
    if rest:
        say(f"To see {count(rest, 'more note')}, add --verbose.", error=error)


def say_models(sites: Sequence[Mapping[str, Any]], *, error: bool = False) -> None:
    by_model: dict[str, list[str]] = {}
    for site in sites:
        by_model.setdefault(f"{site['model']} ({site['model_reason']})", []).append(site["id"])
    for model, ids in list(by_model.items())[:_MOST_SITES]:
        say(f"Site{'s' if len(ids) > 1 else ''} {listing(ids, 4)}: model {model}.", error=error)
    if len(by_model) > _MOST_SITES:
        say(f"... and {len(by_model) - _MOST_SITES:,} more models.", error=error)


def say_written(folder: Path, files: Sequence[Path]) -> None:
    names = [path.name for path in files]
    rasters = [name for name in names if name.endswith(".tif")]
    if len(rasters) > 3 and not VERBOSE.get():
        names = [name for name in names if not name.endswith((".tif", ".qml"))]
        names.append(f"{len(rasters)} GeoTIFFs")
    say(f"Wrote to {folder}: {', '.join(names)}")


def say_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are text and align left; the rest are numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(width) if k < left else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        say(("  " + "  ".join(cells)).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator["Progress | None"]:
    from rich import console, progress

    terminal = console.Console(stderr=True)
    if not terminal.is_terminal:
        yield None
        return
    with progress.Progress(console=terminal, transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say_capacity(summary: Mapping[Any, Any]) -> None:
    """The loads of the sectors and of the gateways, if the job worked them out."""
    from geoplan.export.capacity import capacity_line, gateway_rows, load_rows, sensors_line

    for line, rows in (
        (capacity_line(summary), load_rows(summary)),
        (sensors_line(summary), gateway_rows(summary)),
    ):
        if line and rows:
            say(line)
            say_table(rows[: _MOST_LOADS + 1])
        if len(rows) > _MOST_LOADS + 1:
            say(f"Those are the busiest of {len(rows) - 1:,}.")
