"""The settings of the buildings, trees and terrain."""

from pathlib import Path

from geoplan.settings.setting import FormField, Range, Setting

MOST_CLUTTER = 3.0

LAYERS = (
    Setting(
        "buildings",
        owner="Scene",
        kind=Path,
        metavar="FILE",
        label="Get the scene",
        help="The buildings: footprints (their outlines) as polygons, or a raster of heights.",
    ),
    Setting(
        "trees",
        owner="Scene",
        kind=Path,
        metavar="FILE",
        help="The trees: points, rows or woods in a vector file, or a raster of canopy heights.",
    ),
    Setting(
        "dem",
        owner="Scene",
        kind=list[Path],
        metavar="FILE",
        label="Get the scene",
        help="The terrain, as a digital elevation model (DEM): a file, or a folder of tiles. You "
        "can repeat this option.  [default: flat ground]",
    ),
    Setting(
        "osm",
        owner="Scene",
        kind=Path,
        metavar="FILE",
        help="An OpenStreetMap file (XML or PBF) with buildings, trees and streets.",
    ),
    Setting(
        "streets",
        owner="Scene",
        kind=Path,
        metavar="FILE",
        help="The streets, as lines. They are used for drawing, routes and candidate sites.",
    ),
    Setting(
        "height_raster",
        owner="Scene",
        kind=Path,
        metavar="FILE",
        help="A raster that gives each footprint its height. Write FILE#2 to read band 2.",
    ),
)

LAYER_DETAILS = (
    Setting(
        "dem_unit",
        owner="Scene",
        kind=str,
        metavar="UNIT",
        help="The unit of the DEM's heights: m, ft or us-ft.  [default: the file's, or m]",
    ),
    Setting(
        "dem_scale",
        owner="Scene",
        kind=float,
        metavar="FACTOR",
        range=Range("DEM scale", 1e-6, 1000),
        help="Multiply the DEM's stored values by this factor.  [default: the file's scale tag]",
    ),
    Setting(
        "height_attribute",
        owner="Scene",
        kind=str,
        metavar="NAME",
        help="The attribute of --buildings that holds the height.  [default: height]",
    ),
    Setting(
        "height_unit",
        owner="Scene",
        kind=str,
        metavar="UNIT",
        help="The unit of building heights: m, ft, us-ft, dm or cm.  [default: the file's, or m]",
    ),
    Setting(
        "tree_attribute",
        owner="Scene",
        kind=str,
        metavar="NAME",
        help="The attribute of --trees that holds the height.  [default: height]",
    ),
    Setting(
        "tree_unit",
        owner="Scene",
        kind=str,
        metavar="UNIT",
        help="The unit of tree heights: m, ft, us-ft, dm or cm.  [default: the file's, or m]",
    ),
)

SURROUNDINGS = (
    Setting(
        "scene_edits",
        owner="Scene",
        keyword="edits",
        kind=Path,
        metavar="FILE",
        help="A GeoJSON file of your corrections to the buildings and trees.",
    ),
    Setting(
        "building_height",
        owner="Scene",
        keyword="building_height_m",
        kind=float,
        metavar="M",
        default=9.0,
        range=Range("building height", 0.1, 900, "m"),
        label="Default building height (m)",
        form=FormField(
            "map", blank="9", is_wide=True, tip="For the buildings whose height is not known"
        ),
        help="The height of a building that has no height and no number of floors, in metres.",
    ),
    Setting(
        "tree_height",
        owner="Scene",
        keyword="tree_height_m",
        kind=float,
        metavar="M",
        default=10.0,
        range=Range("tree height", 0.1, 120, "m"),
        help="The height of a tree that has no height, in metres.",
    ),
    Setting(
        "crown_radius",
        owner="Scene",
        keyword="crown_radius_m",
        kind=float,
        metavar="M",
        default=4.0,
        range=Range("crown radius", 0.1, 50, "m"),
        help="The crown radius of a tree that has no size, in metres.",
    ),
    Setting(
        "environment",
        owner="Scene",
        kind=str,
        metavar="KIND",
        label="Surroundings",
        form=FormField("map"),
        help="The kind of area: open, suburban or urban. It sets the loss for obstacles that "
        "your layers do not show. Use open for fields and water.  [default: suburban]",
    ),
    Setting(
        "clutter",
        owner="Scene",
        kind=float,
        metavar="AMOUNT",
        range=Range("clutter", 0, MOST_CLUTTER),
        label="Clutter (0 to 3)",
        form=FormField(
            "map",
            blank="usual",
            tip="The trees, fences and vehicles that your layers do not show: 0 is none, and 1 "
            "is a typical suburb",
        ),
        help="How much your layers leave out of trees, fences and vehicles: 0 is none, 1 is a "
        "typical suburb, and 3 is the most.  [default: 0 if open, else 1]",
    ),
)

SCENE = (*LAYERS, *LAYER_DETAILS, *SURROUNDINGS)
