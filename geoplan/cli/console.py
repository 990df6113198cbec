"""What commands print. Results go to standard output; progress and warnings to standard error."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geoplan._types import Progress

_MOST_SITES, _MOST_NOTES = 8, 25


def say(text: str = "", *, error: bool = False) -> None:
    """Print one line. A control character in a user's text could steer the terminal."""
    stream = sys.stderr if error else sys.stdout
    line = "".join(char if char.isprintable() else " " for char in text)
    encoding = stream.encoding or "utf-8"
    if stream.isatty() and len(line) > 100:
        indent = " " * (len(line) - len(line.lstrip(" -")))
        line = textwrap.fill(line, 100, subsequent_indent=indent or "  ", break_on_hyphens=False)
    print(line.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def _first(texts: Sequence[str]) -> list[str]:
    rest = len(texts) - _MOST_NOTES
    return [*texts[:_MOST_NOTES], f"... and {rest:,} more."] if rest > 1 else list(texts)


def say_notes(notes: Mapping[Any, Any], *, error: bool = False) -> None:
    if notes["assumptions"]:
        say("Assumed:", error=error)
    for text in _first(notes["assumptions"]):
        say(f"  - {text}", error=error)
    for text in _first(notes["warnings"]):
        say(f"Warning: {text}", error=True)


def say_models(sites: Sequence[Mapping[str, Any]], *, error: bool = False) -> None:
    for site in sites[:_MOST_SITES]:
        say(f"Site {site['id']}: model {site['model']} ({site['model_reason']}).", error=error)
    if len(sites) > _MOST_SITES:
        say(f"... and {len(sites) - _MOST_SITES:,} more sites.", error=error)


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
