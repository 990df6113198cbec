"""A link from the side and from above."""

from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from geoplan.export.plots.figures import ACCENT, INK, SOFT, new_plot, plain
from geoplan.export.wording import clearance, path_name
from geoplan.models.base import ALONG_STREETS, DIRECT, OVER_ROOFS, WAYS
from geoplan.network.points.link import Link
from geoplan.notes import shorten

_STRONGER: dict[str, Any] = {"linewidth": 2.4}
_WEAKER: dict[str, Any] = {"linewidth": 1.2, "linestyle": "--"}
_PATH_COLOURS = ("#6a3d9a", "#d95f02", "#1b9e77", "#b8860b", "#c2185b")


def plot_link(link: Link) -> Figure:
    """Plot a link from the side, with its first Fresnel zone, and from above.

    Parameters
    ----------
    link : Link
        From `link`.

    Returns
    -------
    matplotlib.figure.Figure
        The profile, and a plan in which the strongest path is drawn boldly.
    """
    profile = link.profile
    flat = not profile.ground_m.any()
    figure, axes = new_plot(
        12.5, 4.8, "Distance from the antenna (m)", "Height (m)" if flat else "Altitude (m)"
    )
    columns = figure.add_gridspec(1, 2, width_ratios=(2, 1))
    axes.set_subplotspec(columns[0])
    _draw_plan(figure.add_subplot(columns[1]), link)
    x = profile.distance_m
    ray = profile.ray_m
    radius = profile.fresnel_radius_m
    tops = [top for _, _, top in (*profile.buildings, *profile.trees)]
    high = max(np.max(level) for level in (ray + radius, profile.ground_m, *tops))
    margin = 0.08 * (high - profile.ground_m.min()) + 0.5
    low = profile.ground_m.min() - margin

    axes.fill_between(
        x, low, profile.ground_m, fc="#d9cdb8", ec="#8a7a5c", label="Ground", zorder=3
    )
    for label, sections, fill, edge in (
        ("Buildings", profile.buildings, "#aab2bd", SOFT),
        ("Trees", profile.trees, "#2f8f4e80", "#1d6b38"),
    ):
        for k, (along, ground, top) in enumerate(sections):
            top = np.maximum(top, ground)
            axes.fill_between(along, ground, top, fc=fill, ec=edge, label=None if k else label)
    zone = {"fc": "#1f5fa826", "ec": "#1f5fa880", "zorder": 4, "label": "First Fresnel zone"}
    axes.fill_between(x, ray - radius, ray + radius, **zone)
    axes.plot(x, ray, color=ACCENT, linewidth=1.6, label="Ray", zorder=5)
    for end in (0, -1):
        axes.plot([x[end]] * 2, [profile.ground_m[end], ray[end]], color=INK, zorder=5)
        axes.plot(x[end], ray[end], "o", color=ACCENT, markeredgecolor="white", zorder=6)

    side = 0.015 * x[-1] + 0.5
    axes.set(xlim=(-side, x[-1] + side), ylim=(low, high + margin))
    axes.ticklabel_format(useOffset=False)
    where = f"{link.path_class}, indoors" if link.indoor else link.path_class
    figure.suptitle(
        f"{plain(shorten(link.site_id, 40))}: {where}, {link.rx_dbm:.1f} dBm "
        f"± {link.sigma_db:.1f} dB",
        x=0.01,
        ha="left",
        fontweight="bold",
    )
    axes.set_title(
        f"{link.distance_m:,.0f} m toward {round(link.azimuth_deg) % 360}°, "
        f"{link.frequency_mhz:g} MHz. Path loss {link.path_loss_db:.1f} dB by {plain(link.model)}"
        f"{'' if link.in_range else ', outside its range'}.\n"
        f"{clearance(link.fresnel_clearance)}.",
        loc="left",
        fontsize=9.5,
        color=SOFT,
    )
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_plan(axes: Any, link: Link) -> None:
    plan = link.plan
    by_street = link.dominant_path == WAYS[ALONG_STREETS]
    if len(plan.footprints):
        parts = shapely.get_parts(shapely.orient_polygons(plan.footprints))
        outlines = patch_from_polygon(
            shapely.multipolygons(parts), fc="#c9ced6", ec="#8d96a3", lw=0.4
        )
        axes.add_artist(outlines)
    ends = np.array([(0, 0), plan.receiver])
    straight_is_strongest = link.dominant_path in (WAYS[DIRECT], WAYS[OVER_ROOFS])
    axes.plot(*ends.T, color=ACCENT, **_STRONGER if straight_is_strongest else _WEAKER)
    _draw_paths(axes, link)
    if len(plan.street_path):
        style = _STRONGER if by_street else _WEAKER
        axes.plot(*plan.street_path.T, color="#6a3d9a", label="Street path", **style)
    for end, marker in zip(ends, "^o", strict=True):
        axes.plot(*end, marker, color=ACCENT, markeredgecolor="white", markersize=9)
    xlim, ylim = plan.centre[:, None] + np.array([-1, 1]) * plan.half_side_m
    axes.set(xlim=xlim, ylim=ylim, aspect="equal", xlabel="East (m)", ylabel="North (m)")
    axes.set_title(f"Strongest path: {link.dominant_path}", loc="left", fontsize=9.5, color=SOFT)


def _draw_paths(axes: Any, link: Link) -> None:
    """Those that are not the straight line. A stronger one is bolder."""
    bent = [pair for pair in zip(link.paths, link.plan.lines, strict=True) if len(pair[1]) > 2]
    for (path, line), colour in zip(bent, _PATH_COLOURS, strict=False):
        share = 10 ** ((path["rx_dbm"] - link.rx_dbm) / 10)
        label = f"{path_name(path)}, {path['rx_dbm']:.0f} dBm"
        axes.plot(*line.T, color=colour, linewidth=0.9 + 2 * share**0.5, label=label)
