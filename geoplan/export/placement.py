"""The files of a placement."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geoplan._types import FilePath
from geoplan.export.coverage.bundle import write_coverage
from geoplan.export.plots.figures import ACCENT, INK, SOFT, new_plot
from geoplan.export.tables import csv_text
from geoplan.export.wording import placement_headline
from geoplan.placement.place import Placement
from geoplan.writing.atomic import staged_folder

FILES = ("area.geojson", "curve.csv", "curve.png", "map.html", "sites.csv", "summary.json")


def plot_placement(placement: Placement) -> Figure:
    """Plot coverage against the number of new sites, built in the order of the sites table.

    Parameters
    ----------
    placement : Placement
        From `place`.

    Returns
    -------
    matplotlib.figure.Figure
        The covered share, in percent, with the target if there was one.
    """
    curve = placement.curve
    summary = placement.summary
    figure, axes = new_plot(7.5, 4.2, "New sites", f"Share of the {summary['of']} covered")
    axes.plot(
        curve.new_sites,
        curve.covered_share,
        "o-",
        color="#1f5fa8",
        clip_on=False,
        markersize=5 if len(curve) < 40 else 0,
        label=f"On {summary['places']:,} places",
    )
    axes.plot(
        summary["new_sites"],
        summary["covered_share"],
        "D",
        color=ACCENT,
        clip_on=False,
        label="The plan, mapped in full",
    )
    target = summary["goal"]["target"]
    if target:
        axes.axhline(target, color=SOFT, linestyle="--", linewidth=1, label="Target")
    axes.set(ylim=(0, 1.02), xlim=(0, max(summary["new_sites"], 1) * 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(placement_headline(summary), loc="left", color=INK, fontsize=11)
    axes.legend(loc="best", frameon=False)
    return figure


def write_placement(
    placement: Placement, folder: FilePath, *, tiles: str | None = "osm"
) -> list[Path]:
    """Write a placement's sites, area, curve, map and summary: all of them, or none.

    Parameters
    ----------
    placement : Placement
        From `place`.
    folder : str or path-like
        Where to write. It is made if it is missing.
    tiles : str or None, default "osm"
        The base map: "osm", None for no base map, or a URL with {z}, {x} and {y}.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    with staged_folder(folder) as scratch:
        write_coverage(placement.coverage, scratch, formats=["html"], tiles=tiles)
        (scratch / "sites.csv").write_text(csv_text(placement.sites), "utf-8")
        (scratch / "area.geojson").write_text(placement.area.to_json(drop_id=True), "utf-8")
        (scratch / "curve.csv").write_text(csv_text(placement.curve.round(6)), "utf-8")
        if placement.premises is not None:
            (scratch / "premises.csv").write_text(csv_text(placement.premises), "utf-8")
        plot_placement(placement).savefig(scratch / "curve.png")
        names = sorted(path.name for path in scratch.iterdir())
    return [Path(folder) / name for name in names]
