"""Plots for checking models and antenna patterns."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.export.calibration.plots import log_distance_axis
from geoplan.export.plots.figures import SOFT, Plot, new_plot, plain
from geoplan.geometry.paths import CLASS_NAMES
from geoplan.geometry.surroundings import typical_paths
from geoplan.models.selection import PresetSource, find_model
from geoplan.notes import Notes, shorten
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M
from geoplan.readers.sites.patterns import read_pattern
from geoplan.settings.checks import check_range

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1c2430", "#8a7a5c")
_MARKERS = ("", "o", "s", "^", "v", "D")
_DEPTH_DB = 40


def plot_models(
    models: Iterable[PresetSource],
    *,
    frequency_mhz: float = 944.0,
    tx_height_m: float = 26.0,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    path_class: Literal["LOS", "NLOS-building", "NLOS-tree"] | str = "LOS",
) -> Figure:
    """Plot loss against distance over flat ground, dotted where a model is outside its range.

    A blocked path has one 10 m obstacle, 10 m high, ending 10 m before the receiver.

    Parameters
    ----------
    models : iterable of str or preset
        The models to draw, as `geoplan models` names them.
    frequency_mhz : float, default 944
        Carrier frequency, in MHz.
    tx_height_m : float, default 26
        Height of the antenna above the ground, in metres.
    rx_height_m : float, default 1.5
        Height of the receiver above the ground, in metres.
    path_class : {"LOS", "NLOS-building", "NLOS-tree"}, default "LOS"
        The class of every path.

    Returns
    -------
    matplotlib.figure.Figure
        Path loss in dB, out to 5 km.
    """
    check_range("plot_frequency", frequency_mhz)
    check_range("plot_height", tx_height_m)
    check_range("rx_height", rx_height_m)
    codes = {name: code for code, name in CLASS_NAMES.items() if name != "NLOS-terrain"}
    if path_class not in codes:
        raise InputError(f"Cannot plot the class {shorten(path_class)!r}. Use {', '.join(codes)}.")
    distance_m = np.geomspace(10 if path_class == "LOS" else 30, 5000, 400)
    paths = typical_paths(distance_m, frequency_mhz, tx_height_m, rx_height_m, codes[path_class])
    figure, axes = new_plot(9, 5.4, "Distance (m)", "Path loss (dB)")
    chosen = [find_model(model) for model in models]
    for k, model in enumerate(chosen):
        loss_db = model.loss_db(paths)
        colour = _COLOURS[k % len(_COLOURS)]
        marks = {
            "marker": _MARKERS[k // len(_COLOURS) % len(_MARKERS)],
            "markevery": 50,
            "markersize": 4,
        }
        axes.plot(distance_m, loss_db, ":", color=colour, linewidth=1.3, **marks)
        inside = np.where(model.holds(paths), loss_db, np.nan)
        axes.plot(distance_m, inside, color=colour, linewidth=2, label=plain(model.name), **marks)
    log_distance_axis(axes)
    axes.set_title(
        f"{path_class}, {frequency_mhz:g} MHz, from {tx_height_m:g} m to {rx_height_m:g} m. "
        "Dotted: outside the model's range",
        loc="left",
        fontsize=10.5,
    )
    figure.legend(loc="outside right upper", frameon=False, fontsize=9, ncols=1 + len(chosen) // 26)
    return figure


def plot_antenna(path: FilePath) -> Figure:
    """Plot a pattern file's two cuts, as geoplan reads them.

    Parameters
    ----------
    path : str or path-like
        An antenna pattern file.

    Returns
    -------
    matplotlib.figure.Figure
        The horizontal and vertical cuts, in dB below the peak.
    """
    pattern = read_pattern(path, Notes())
    figure = Plot(figsize=(9.5, 5.2), dpi=130, layout="constrained")
    angles_deg = np.linspace(0, 360, 1441)
    views = (
        ("Horizontal, from above; 0° is the site's azimuth", "N"),
        ("Vertical, from the side; 90° is down", "E"),
    )
    for k, (cut_db, (title, zero)) in enumerate(
        zip(pattern.cuts_db(angles_deg, angles_deg), views, strict=True)
    ):
        axes = figure.add_subplot(1, 2, k + 1, projection="polar", theta_direction=-1)
        axes.set_theta_zero_location(zero)  # type: ignore[attr-defined]
        level_db = -np.minimum(cut_db, _DEPTH_DB)
        axes.fill_between(np.radians(angles_deg), -_DEPTH_DB, level_db, fc="#0072b230", ec="none")
        axes.plot(np.radians(angles_deg), level_db, color=_COLOURS[0])
        axes.set(
            ylim=(-_DEPTH_DB, 0),
            yticks=[-30, -20, -10, -3],
            yticklabels=["-30", "-20", "-10", "-3 dB"],
        )
        axes.tick_params(labelsize=8, colors=SOFT)
        axes.set_title(title, fontsize=10)
    gain = "no gain stated" if pattern.gain_dbi is None else f"{pattern.gain_dbi:.2f} dBi"
    figure.suptitle(f"{plain(pattern.name)}: {gain}", fontweight="bold")
    return figure
