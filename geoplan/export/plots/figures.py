"""The look that every plot shares, and saving one."""

import io
from typing import Any

from matplotlib.figure import Figure

from geoplan._types import FilePath
from geoplan.export.tables import check_suffix
from geoplan.writing.atomic import staged_file

SUFFIXES = (".png", ".svg", ".pdf")
INK = "#1c2430"
SOFT = "#5b6675"
ACCENT = "#d1263b"


class Plot(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_plot(width_in: float, height_in: float, xlabel: str, ylabel: str) -> tuple[Figure, Any]:
    figure = Plot(figsize=(width_in, height_in), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e2e6eb", linewidth=0.8)
    return figure, axes


def plain(text: str) -> str:
    """A user's text, safe from being typeset as mathematics."""
    return "".join(char for char in text if char.isprintable()).replace("$", r"\$")


def save_plot(figure: Figure, path: FilePath) -> None:
    check_suffix(path, SUFFIXES)
    with staged_file(path) as scratch:
        figure.savefig(scratch)
