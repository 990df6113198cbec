"""Floors as plots and GeoTIFFs, and the sheet of a measuring grid."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from geoplan._types import FilePath
from geoplan.errors import InputError
from geoplan.export.coverage.geotiff import Band, write_band
from geoplan.export.coverage.legends import band_edges
from geoplan.export.palette import colours_of
from geoplan.export.plots.figures import ACCENT, INK, SOFT, new_plot, plain
from geoplan.export.tables import check_suffix, write_workbook
from geoplan.export.wording import percent
from geoplan.indoor.maps import IndoorCoverage
from geoplan.indoor.materials import kind_of
from geoplan.indoor.walls import Walls
from geoplan.network.coverage.layers import LAYERS
from geoplan.writing.atomic import all_or_none, staged_file, staged_folder

_COLOURS = {
    "wall": INK,
    "door": "#e69f00",
    "window": "#56b4e9",
    "column": "#ffffff",
    "brick": "#b2182b",
    "concrete": "#8a8a8a",
    "glass": "#a6e7ff",
    "coated_glass": "#0033ff",
    "drywall": "#f4a6d7",
    "wood": "#8c510a",
    "metal": "#ff00ff",
}
_SPARE = ("#cc6677", "#882255", "#8c510a", "#aa4499")


def _plan_plot(walls: Walls, floor: int) -> tuple[Figure, Any]:
    west, south, east, north = walls.hull.bounds
    height_in = float(np.clip(7.5 * (north - south) / (east - west), 2.5, 9)) + 1.5
    figure, axes = new_plot(9.5, height_in, "x (m)", "y (m)")
    axes.grid(visible=False)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set(aspect="equal", xlim=(west - 0.5, east + 0.5), ylim=(south - 0.5, north + 0.5))
    keys = []
    for material, solid in walls.solids[floor].items():
        colour = _SPARE[walls.materials.index(material) % len(_SPARE)]
        colour = _COLOURS.get(kind_of(material) or "", colour)
        style: dict[str, Any] = {
            "facecolor": colour,
            "edgecolor": INK if material == "column" else colour,
        }
        axes.add_patch(
            patch_from_polygon(shapely.orient_polygons(solid), linewidth=1.4, zorder=3, **style)
        )
        keys.append(Patch(label=plain(material), **style))
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    return figure, axes


def plot_floor(result: IndoorCoverage, floor: int = 0) -> Figure:
    """Plot one floor's received power over its plan.

    Parameters
    ----------
    result : IndoorCoverage
        From `indoor.coverage`.
    floor : int, default 0
        The floor's number in the plan.

    Returns
    -------
    matplotlib.figure.Figure
        Received power in dBm, on axes in metres. Extrapolated cells are hatched.
    """
    if floor not in result.rx_dbm:
        raise InputError(f"There is no floor {floor}. Use one of {list(result.rx_dbm)}.")
    building = result.building
    summary = result.summary
    level_dbm = result.rx_dbm[floor]
    t = result.transform
    figure, axes = _plan_plot(building.walls, floor)
    edges = band_edges(np.stack(list(result.rx_dbm.values())), summary["threshold_dbm"])
    if len(edges) == 1:
        edges.append(edges[0] + 5)
    colours = ListedColormap(colours_of(LAYERS["rx_dbm"].palette, len(edges) + 1))
    extent = (t.c, t.c + t.a * level_dbm.shape[1], t.f + t.e * len(level_dbm), t.f)
    norm = BoundaryNorm(edges, colours.N, extend="both")
    image = axes.imshow(level_dbm, colours, norm, extent=extent, interpolation="nearest")
    figure.colorbar(image, label="Received power (dBm)", shrink=0.8, pad=0.02)
    extrapolated = np.isfinite(level_dbm) & ~result.in_range[floor]
    if extrapolated.any():
        hatch = axes.contourf(
            extrapolated, [0.5, 2], colors="none", hatches=["//"], extent=extent, origin="upper"
        )
        hatch.set_edgecolor("white")
    for each in building.sites:
        if each.floor == floor and not each.outdoors:
            axes.plot(
                each.x, each.y, "o", color=ACCENT, markeredgecolor="white", markersize=10, zorder=4
            )
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
            axes.annotate(
                plain(each.site.id),
                (each.x, each.y),
                (9, 7),
                textcoords="offset points",
                bbox=box,
                zorder=5,
            )
    row = next(row for row in summary["floors"] if row["floor"] == floor)
    share = row["covered_share"]
    error = "not calibrated"
    if row["sigma_db"] is not None:
        part = f" on {percent(row['sigma_share'])} of the floor" if row["sigma_share"] < 1 else ""
        error = f"± {row['sigma_db']:.1f} dB{part}"
    elif summary["calibrated"]:
        error = "not measured here, so its error is unknown"
    basis = [f"Model {summary['model']}, {error}."]
    if extrapolated.any():
        basis.append("Hatching is extrapolated.")
    if summary["generated_plan"]:
        basis.append("Generated example plan.")
    figure.suptitle(
        f"Floor {floor}: {percent(share)} is at or above {summary['threshold_dbm']:g} dBm",
        fontweight="bold",
    )
    axes.set_title(" ".join(basis), color=SOFT, fontsize=9)
    return figure


def write_coverage(result: IndoorCoverage, folder: FilePath) -> list[Path]:
    """Write a GeoTIFF in dBm and a PNG of each floor, and `summary.json`: all, or none.

    Parameters
    ----------
    result : IndoorCoverage
        From `indoor.coverage`.
    folder : str or path-like
        Where to write. It is made if it is missing.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    tags = {key: json.dumps(result.summary[key]) for key in ("model", "assumptions", "warnings")}
    with staged_folder(folder) as scratch:
        for floor, level_dbm in result.rx_dbm.items():
            band = Band(level_dbm, f"Received power on floor {floor}", "dBm")
            crs = result.crs and result.crs.to_wkt()
            write_band(scratch / f"floor_{floor}.tif", band, crs, result.transform, tags)
            plot_floor(result, floor).savefig(scratch / f"floor_{floor}.png")
        (scratch / "summary.json").write_text(json.dumps(result.summary, indent=2) + "\n", "utf-8")
        names = sorted(path.name for path in scratch.iterdir())
    return [Path(folder) / name for name in names]


def write_grid(matrix: pd.DataFrame, walls: Walls, floor: int, path: FilePath) -> list[Path]:
    """The blank matrix as CSV or xlsx, and a plot of its stops beside it."""
    suffix = check_suffix(path, (".xlsx", ".csv"))
    files = [Path(path), Path(path).with_suffix(".png")]
    taken = [file for file in files if file.exists()]
    if taken:
        raise InputError(
            f"{taken[0]} exists, and may hold readings or a plan. Choose another name with -o."
        )
    figure, axes = _plan_plot(walls, floor)
    axes.plot(
        *(axis.ravel() for axis in np.meshgrid(matrix.columns, matrix.index)),
        ".",
        color=ACCENT,
        zorder=4,
    )
    axes.set_title(
        f"Floor {floor}: {len(matrix)} rows of {len(matrix.columns)} stops, from the top left"
    )
    with all_or_none(), staged_file(files[0]) as sheet, staged_file(files[1]) as plot:
        if suffix == ".csv":
            matrix.to_csv(sheet)
        else:
            write_workbook(matrix.reset_index(), sheet, tuple(matrix.columns))
        figure.savefig(plot)
    return files
