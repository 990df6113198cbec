"""The plots of a calibration report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from geoplan.calibration.checks.validation import PASS_RMSE_DB
from geoplan.export.palette import CLASS_COLOURS
from geoplan.export.plots.figures import INK, SOFT, new_plot
from geoplan.geometry.paths import CLASS_NAMES

_COLOURS = {CLASS_NAMES[code]: colour for code, colour in CLASS_COLOURS.items()}


def log_distance_axis(axes: Any) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _dots(axes: Any, rows: pd.DataFrame, x: str, y: str) -> None:
    if len(rows) < 400:
        size = 22
        alpha = 0.85
    else:
        size = 6
        alpha = 0.4
    for name, colour in _COLOURS.items():
        own = rows[(rows.path_class == name) & ~rows.censored]
        if len(own):
            axes.scatter(own[x], own[y], size, colour, alpha=alpha, linewidths=0, label=name)


def _legend(axes: Any) -> None:
    for handle in axes.legend(frameon=False, fontsize=9, loc="upper left").legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_alpha(1)
            handle.set_sizes([25])


def plot_loss(rows: pd.DataFrame) -> Figure:
    figure, axes = new_plot(6, 4.6, "Distance (m)", "Path loss (dB)")
    _dots(axes, rows, "distance_m", "path_loss_db")
    if rows.censored.any():
        lost = rows[rows.censored]
        axes.scatter(
            lost.distance_m, lost.path_loss_db, 16, SOFT, marker="^", label="at least this"
        )
    for name, own in rows.groupby("path_class"):
        # Obstacles differ along a class, so the curve is the model's mean in bands of distance.
        log_d = np.log10(own.distance_m)
        curve = pd.DataFrame({"x": log_d, "y": own.fitted_loss_db})
        grouped = curve.groupby(pd.cut(log_d, 12), observed=True)
        bands = grouped.mean()[grouped.size() > len(own) / 100]
        for colour, width in (("white", 4), (_COLOURS[name], 2)):
            axes.plot(10**bands.x, bands.y, color=colour, linewidth=width)
    log_distance_axis(axes)
    axes.set_title("Loss against distance; lines are the model's mean", loc="left", fontsize=11)
    _legend(axes)
    return figure


def plot_agreement(rows: pd.DataFrame) -> Figure:
    held_out = rows.held_out_dbm.notna().any()
    if held_out:
        column = "held_out_dbm"
        kind = "held out"
    else:
        column = "fitted_dbm"
        kind = "in-sample"
    level = " or ".join(sorted(set(rows.level)))
    figure, axes = new_plot(5, 4.6, f"Predicted {level}, {kind} (dBm)", f"Measured {level} (dBm)")
    levels = rows.loc[~rows.censored, [column, "rssi_dbm"]].to_numpy()
    ends = np.array([np.nanmin(levels) - 3, np.nanmax(levels) + 3])
    band = f"± {PASS_RMSE_DB:g} dB"
    axes.fill_between(ends, ends - PASS_RMSE_DB, ends + PASS_RMSE_DB, fc="#1c243014", label=band)
    _dots(axes, rows, column, "rssi_dbm")
    axes.plot(ends, ends, color=INK, linewidth=1)
    axes.set(xlim=ends, ylim=ends)
    axes.set_title("Measured against predicted", loc="left", fontsize=11)
    _legend(axes)
    return figure
