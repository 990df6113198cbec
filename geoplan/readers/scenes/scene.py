"""The layers of a job, and loading the part of them that it needs."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from geoplan._types import FilePath, Floats
from geoplan.errors import InputError
from geoplan.geometry.area import Area, Buildings, Vegetation
from geoplan.geometry.paths import ENVIRONMENTS
from geoplan.geometry.terrain import Terrain
from geoplan.memory import BETWEEN_JOBS
from geoplan.notes import SLIGHT_DB, Notes, listing, shorten
from geoplan.radio.sites import Site
from geoplan.readers.scenes.buildings import as_buildings
from geoplan.readers.scenes.credits import Credit, layer_credits
from geoplan.readers.scenes.dem import load_dem
from geoplan.readers.scenes.edits import apply_edits, load_edits, reaching_edits
from geoplan.readers.scenes.extent import Region
from geoplan.readers.scenes.layers import Layer, LayerSource, load_layer
from geoplan.readers.scenes.lidar import HeightRaster, raster_buildings, raster_canopy
from geoplan.readers.scenes.mosaic import Mosaic
from geoplan.readers.scenes.osm import load_osm
from geoplan.readers.scenes.raster_tiles import UNITS, RasterSource, is_raster
from geoplan.readers.scenes.tags import HeightAttribute
from geoplan.readers.scenes.trees import as_vegetation
from geoplan.readers.vector import split_layer
from geoplan.settings.checks import check_fields
from geoplan.settings.scene import SCENE
from geoplan.settings.terms import current_caller, term

_ANTARCTIC_LAT = -66.0
_OF_BUILDINGS = ("buildings", "height_raster", "osm")


@dataclass(frozen=True, kw_only=True, eq=False)
class Scene:
    """The surroundings of a job, from files or GeoDataFrames in any CRS.

    Nothing is read until a job runs, and then only the part that it needs.

    Parameters
    ----------
    buildings : path or GeoDataFrame, optional
        Footprints with heights or levels, or a raster of height above the ground. For any raster,
        "tile.tif#2" names a band.
    trees : path or GeoDataFrame, optional
        Single trees, rows and woods, or a raster of canopy height above the ground.
    dem : path or sequence of paths, optional
        The terrain: a raster, several tiles or a folder. Without it, the ground is flat.
    dem_unit : str, optional
        "m", "ft" or "us-ft". It overrules the unit that the DEM states.
    height_raster : path or sequence of paths, optional
        A raster of height above the ground, which gives the footprints their heights.
    osm : path, optional
        An OpenStreetMap file. It supplies whichever of `buildings`, `trees` and `streets` is not
        given.
    streets : path or GeoDataFrame, optional
        Street lines, for routes, candidates and maps. They block nothing.
    building_height_m : float, default 9.0
        The height of a building that states none, in metres.
    tree_height_m : float, default 10.0
        The height of a tree that states none, in metres.
    crown_radius_m : float, default 4.0
        The crown radius of a tree that states none, in metres.
    environment : str, optional
        "open", "suburban" or "urban": what stands there that the layers do not show. The
        default model takes "suburban" unless it is told otherwise.
    height_attribute : str, optional
        The attribute of `buildings` that holds the height, if it is not one of the usual ones.
    height_unit : str, optional
        "m", "ft", "us-ft", "dm" or "cm": the unit of building heights, in an attribute or a raster.
    tree_attribute : str, optional
        The attribute of `trees` that holds the height.
    tree_unit : str, optional
        The unit of tree heights, in an attribute or a raster.
    dem_scale : float, optional
        What the DEM's stored values are multiplied by. It overrules the file's scale tag.
    edits : path or GeoDataFrame, optional
        Corrections that add, remove or change the height of buildings and woods, in their order.
        docs/inputs.md gives the format. The other layers are not changed.
    clutter : float, optional
        The amount of trees, fences and vehicles that the layers do not show, from 0 to 3. The
        default is 0 in the "open" environment, and otherwise 1, which is a typical suburb's.
    """

    buildings: LayerSource | None = None
    trees: LayerSource | None = None
    dem: RasterSource | None = None
    dem_unit: str | None = None
    height_raster: RasterSource | None = None
    osm: FilePath | None = None
    streets: LayerSource | None = None
    building_height_m: float = 9.0
    tree_height_m: float = 10.0
    crown_radius_m: float = 4.0
    environment: str | None = None
    height_attribute: str | None = None
    height_unit: str | None = None
    tree_attribute: str | None = None
    tree_unit: str | None = None
    dem_scale: float | None = None
    edits: LayerSource | None = None
    clutter: float | None = None

    def __post_init__(self) -> None:
        if self.dem_unit not in (None, *UNITS):
            raise InputError(f"The DEM unit is {self.dem_unit!r}. Use {', '.join(UNITS)}.")
        for option in ("height_unit", "tree_unit"):
            unit = getattr(self, option)
            if unit not in (None, *UNITS):
                raise InputError(f"{term(option)} is {shorten(unit)!r}. Use {', '.join(UNITS)}.")
        for option, what in (("height_attribute", "buildings"), ("tree_attribute", "trees")):
            source = getattr(self, what)
            if getattr(self, option) is not None and (source is None or is_raster(source)):
                raise InputError(f"{term(option)} needs a vector file in {term(what)}.")
        check_fields(self, SCENE)
        if self.environment not in (None, *ENVIRONMENTS):
            raise InputError(
                f"{term('environment')} is {shorten(self.environment)!r}. "
                f"Use {', '.join(ENVIRONMENTS)}."
            )
        tiles = self.dem if isinstance(self.dem, list | tuple) else [self.dem]
        for layer in (self.buildings, self.trees, self.height_raster):
            if is_raster(layer) and str(layer) in map(str, tiles):
                raise InputError(
                    f"{_name(layer)} is given as both the ground and heights above it. "
                    "Give each its own raster."
                )


def sources(scene: Scene) -> dict[str, str]:
    """The layers that can block a path, by the names of their files."""
    kinds = ("buildings", "height_raster", "trees", "dem", "osm", "edits")
    given = {key: getattr(scene, key) for key in kinds}
    return {key: _name(value) for key, value in given.items() if value is not None}


def _name(source: object) -> str:
    if isinstance(source, list | tuple):
        return listing([_name(item) for item in source])
    return Path(source).name if isinstance(source, str | Path) else "(in memory)"


def scene_credits(scene: Scene) -> list[Credit]:
    """List the credits that anything made from a scene must carry.

    They are found in the files' own metadata, by the layout of well-known data sets, and in an
    ATTRIBUTION.md beside a file.

    Parameters
    ----------
    scene : Scene
        Its layers are opened, but not loaded.

    Returns
    -------
    list of Credit
        Each has a short `name` and the whole `text`. A layer that says nothing adds none.
    """
    kinds = ("osm", "buildings", "height_raster", "trees", "streets", "dem")
    return list(dict.fromkeys(c for k in kinds for c in layer_credits(getattr(scene, k), k)))


def fingerprint(scene: Scene) -> dict[str, object]:
    """What about a scene a fitted model depends on, short of the layers' contents."""
    found: dict[str, object] = {}
    for key, sizes in (
        ("buildings", ["building_height_m"]),
        ("trees", ["tree_height_m", "crown_radius_m"]),
    ):
        given = getattr(scene, key) is not None or scene.osm is not None
        given |= key == "buildings" and scene.height_raster is not None
        found[key] = "given" if given else "none"
        found |= {size: getattr(scene, size) for size in sizes if given}
    return found | {"dem": "none" if scene.dem is None else "given"}


def scene_layer(scene: Scene, what: str, region: Region, notes: Notes) -> Layer | None:
    source = getattr(scene, what)
    if source is not None:
        layer = load_layer(source, what, region, notes)
        if scene.osm is not None:
            notes.assume("layer-overrules-osm", impact_db=SLIGHT_DB, what=what, file=layer.name)
        return layer
    return None if scene.osm is None else load_osm(scene.osm, what, region, notes)


def load_area(scene: Scene, sites: Sequence[Site], region: Region, notes: Notes) -> Area:
    """From memory, if the same files were read for the same region and have not changed."""
    stamps = tuple(_stamp(value) for value in vars(replace(scene, environment=None)).values())
    if None in stamps or not BETWEEN_JOBS.budget_bytes or not sources(scene):
        return _load_area(scene, sites, region, notes)
    fresh = Notes(quiet=True)
    shapes = (region.shape.wkb, region.with_context.shape.wkb)
    key = (
        stamps,
        scene.environment,
        region.frame,
        shapes,
        current_caller(),
    )  # the notes are in the caller's terms
    area, scene_notes = BETWEEN_JOBS.recall(
        key, lambda: (_load_area(scene, sites, region, fresh), fresh), lambda found: found[0].nbytes
    )
    notes.add(scene_notes)
    return area


def _stamp(value: object) -> object:
    """What changes when a source does; None for a frame, which may be edited in place."""
    if isinstance(value, list | tuple):
        return tuple(map(_stamp, value))
    if not isinstance(value, str | Path):
        return repr(value) if value is None or isinstance(value, int | float) else None
    path = split_layer(value)[0].expanduser().resolve()
    # A shapefile or a GeoPackage keeps part of itself in files beside it.
    files = path.rglob("*") if path.is_dir() else path.parent.glob(f"{glob.escape(path.stem)}.*")
    return str(value), *(
        (file, file.stat().st_mtime_ns, file.stat().st_size)
        for file in sorted(files)
        if file.is_file()
    )


def _load_area(scene: Scene, sites: Sequence[Site], region: Region, notes: Notes) -> Area:
    credits = tuple(credit.text for credit in scene_credits(scene))
    notes.credit(credits)
    if not sources(scene):
        _refuse_likely_swap(sites)
        notes.warn("empty-scene")
        return Area(
            region.frame, environment=scene.environment, credits=credits, clutter=scene.clutter
        )

    edits = load_edits(scene.edits, region.frame)
    for_buildings = reaching_edits(region, edits, "building") if _raster_alone(scene) else region
    for_trees = reaching_edits(region, edits, "wood") if is_raster(scene.trees) else region
    buildings, made_up_buildings = _buildings(scene, for_buildings, notes)
    vegetation, made_up_trees = _vegetation(scene, for_trees, notes)
    buildings, vegetation = apply_edits(edits, buildings, vegetation, region, notes)
    terrain = Terrain.flat()
    generated = made_up_buildings or made_up_trees
    if scene.dem is None:
        notes.assume("no-dem", impact_db=8)
    else:
        roofs = shapely.get_coordinates(shapely.centroid(buildings.footprints))
        context = shapely.get_coordinates(region.context)
        terrain, made_up = load_dem(
            scene.dem,
            scene.dem_unit,
            region,
            np.r_[roofs, vegetation.tree_xy, context],
            notes,
            scene.dem_scale,
        )
        generated |= made_up
    if generated:
        notes.warn("generated-scene")
    mapped = not sources(scene).keys().isdisjoint(_OF_BUILDINGS)
    return Area(
        region.frame,
        terrain,
        buildings,
        vegetation,
        generated,
        mapped,
        scene.environment,
        credits,
        scene.clutter,
    )


def _height_raster(
    scene: Scene, source: RasterSource, is_canopy: bool, region: Region, notes: Notes
) -> HeightRaster:
    option = "tree_unit" if is_canopy else "height_unit"
    what = "canopy heights" if is_canopy else "building heights"
    mosaic = Mosaic(source, what, region, getattr(scene, option), option)
    if mosaic.unit is None and any(tile.unit_m is None for tile in mosaic.tiles):
        # With no DEM, or on a grid in feet, the DEM's unit can only be meant for this raster too.
        if scene.dem_unit and (scene.dem is None or mosaic.tiles[0].laid_out_in_feet):
            mosaic.unit = scene.dem_unit
            notes.assume(
                "raster-takes-dem-unit", file=mosaic.name, unit=scene.dem_unit, option=option
            )
        elif scene.dem_unit not in (None, "m"):
            notes.warn("raster-ignores-dem-unit", file=mosaic.name, option=option)

    def ground(places: Floats) -> Terrain:
        assert scene.dem is not None
        quiet_notes = Notes(quiet=True)  # the job loads it again, and says it all then
        return load_dem(scene.dem, scene.dem_unit, region, places, quiet_notes, scene.dem_scale)[0]

    return HeightRaster(mosaic, is_canopy, None if scene.dem is None else ground, notes)


def _raster_alone(scene: Scene) -> bool:
    """Whether the buildings are only the patches of a raster."""
    no_footprints = scene.buildings is None and scene.osm is None
    return is_raster(scene.buildings) or (no_footprints and scene.height_raster is not None)


def _buildings(scene: Scene, region: Region, notes: Notes) -> tuple[Buildings, bool]:
    alone = is_raster(scene.buildings)
    source = scene.buildings if alone else scene.height_raster
    raster = _height_raster(scene, source, False, region, notes) if source else None
    layer = None if alone else scene_layer(scene, "buildings", region, notes)
    if layer:
        # Beside a raster, the unit is the raster's, unless an attribute was named too.
        unit = scene.height_unit if scene.height_attribute or not raster else None
        attribute = HeightAttribute(scene.height_attribute, unit)
        found = as_buildings(layer, scene.building_height_m, notes, raster, attribute)
        return found, layer.generated
    if raster:
        return raster_buildings(raster, notes), False
    notes.warn("no-buildings" if scene.edits is None else "only-edited-buildings")
    return Buildings.none(), False


def _vegetation(scene: Scene, region: Region, notes: Notes) -> tuple[Vegetation, bool]:
    if scene.trees is not None and is_raster(scene.trees):
        raster = _height_raster(scene, scene.trees, True, region, notes)
        return raster_canopy(raster, notes), False
    layer = scene_layer(scene, "trees", region, notes)
    if layer:
        attribute = HeightAttribute(scene.tree_attribute, scene.tree_unit, "tree_attribute")
        return as_vegetation(
            layer, scene.tree_height_m, scene.crown_radius_m, notes, attribute
        ), layer.generated
    notes.assume("no-trees", impact_db=4)
    return Vegetation.none(), False


def _refuse_likely_swap(sites: Sequence[Site]) -> None:
    """With no layer to check against, Ecuador with its coordinates swapped is just Antarctica."""
    for site in sites:
        if site.lat < _ANTARCTIC_LAT and abs(site.lon) < -_ANTARCTIC_LAT:
            raise InputError(
                f"Site {site.id}, at lat {site.lat:g}, lon {site.lon:g}, is in Antarctica: "
                "latitude and longitude look swapped. If it is there, give a layer that covers it."
            )
