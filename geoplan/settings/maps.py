"""The settings of what is mapped, and how."""

from pathlib import Path

from geoplan.settings.setting import FormField, Range, Setting

FARTHEST_M = 50_000.0
"""No path is longer."""

TARGET = (
    Setting(
        "area",
        kind=Path,
        metavar="FILE",
        label="Draw the area",
        help="The area to cover, as one or more polygons.",
    ),
    Setting(
        "demand",
        kind=Path,
        metavar="FILE",
        help="A table of points to cover. Each can have a number of users, or a demand_mbps.",
    ),
    Setting(
        "model",
        kind=str,
        metavar="NAME",
        default="auto",
        help="The propagation model: a name from 'geoplan models', or a file from 'geoplan fit'. "
        "auto means multipath.",
        form=FormField("map", label="Model"),
    ),
)

MAP = (
    Setting(
        "radius",
        keyword="radius_m",
        kind=float,
        metavar="M",
        default=350.0,
        range=Range("radius", 1, FARTHEST_M, "m"),
        label="Radius (m)",
        form=FormField("map"),
        help="Map this far from each site, in metres, if there is no --area.",
    ),
    Setting(
        "resolution",
        keyword="resolution_m",
        kind=float,
        metavar="M",
        default=2.0,
        range=Range("resolution", 0.01, 10_000, "m"),
        label="Cells (m)",
        form=FormField("map"),
        help="The side of one map cell, in metres.",
    ),
    Setting(
        "reach",
        keyword="reach_m",
        kind=float,
        metavar="M",
        range=Range("reach", 1, FARTHEST_M, "m"),
        help="Beyond this distance, in metres, a site neither serves nor interferes.  [default: "
        "not set]",
    ),
    Setting(
        "tiles",
        kind=str,
        metavar="URL",
        default="osm",
        help="The background of the web map: osm (OpenStreetMap), none, or the URL of a tile "
        "server with {z}/{x}/{y}.",
    ),
    Setting(
        "tile_cells",
        kind=int,
        metavar="N",
        range=Range("tile size", 16, 10_000, "cells"),
        help="A large map is computed in square tiles. This is the side of a tile, in cells. It "
        "does not change the result.  [default: 1080]",
    ),
    Setting(
        "scheduler",
        kind=str,
        metavar="ADDRESS",
        help="Compute the tiles on the Dask cluster at this address.  [default: this computer]",
    ),
    Setting(
        "site",
        keyword="site_id",
        kind=str,
        metavar="ID",
        help="The id of the site that transmits.  [default: the best server]",
    ),
)

PLOTS = (
    Setting(
        "plot_frequency",
        keyword="frequency_mhz",
        flag="--frequency",
        kind=float,
        metavar="MHZ",
        default=944.0,
        range=Range("frequency", 20, 100_000, "MHz"),
        help="The frequency for the plot, in MHz.",
    ),
    Setting(
        "plot_height",
        keyword="tx_height_m",
        flag="--height",
        kind=float,
        metavar="M",
        default=26.0,
        range=Range("antenna height", 0.01, 1000, "m"),
        help="The height of the site's antenna for the plot, in metres.",
    ),
)
