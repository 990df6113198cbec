"""Which premises a job asks about: the footprints near its sites, or a user's address points."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.errors import InputError
from geoplan.geometry.area import Area
from geoplan.geometry.crs import WGS84
from geoplan.network.job import Job
from geoplan.network.premises.roofs import Roofs
from geoplan.notes import Notes
from geoplan.readers.points import ANY_SITE, load_addresses
from geoplan.readers.scenes.buildings import kinds_of
from geoplan.readers.scenes.edits import edited_footprints, load_edits
from geoplan.readers.scenes.extent import Region, region_of_cells, region_of_paths, sites_xy
from geoplan.readers.scenes.layers import LayerSource, polygons_only
from geoplan.readers.scenes.raster_tiles import is_raster
from geoplan.readers.scenes.scene import scene_layer
from geoplan.readers.shapes import load_polygon
from geoplan.readers.tables.table import TableSource
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

DEFAULT_SNAP_M = 5.0


class NoPremises(InputError):
    """There is no building to judge."""


@dataclass(frozen=True)
class Rows:
    """The premises, before the scene is loaded. Shapes are in the working CRS."""

    table: gpd.GeoDataFrame
    """The user's own columns and geometry."""
    footprints: NDArray[Any]
    """Of the rows; for address points, of the buildings near them."""
    height_m: Floats
    on_roof: Bools
    """False where a row gives its antenna's height above the ground."""
    region: Region
    """Holds the paths to all their roofs."""
    points: NDArray[Any] | None = None
    """For addresses."""
    snap_m: float = DEFAULT_SNAP_M

    def in_area(self, area: Area, notes: Notes) -> tuple["Rows", Roofs]:
        """Without the features that are no buildings, and with the roof of each row."""
        roofs = Roofs(self.footprints, _tops_m(self.footprints, area))
        kept = np.isfinite(roofs.top_m)
        roofs = roofs.take(np.flatnonzero(kept))
        if self.points is not None:
            if area.buildings.outlines is None:
                return self, roofs.take(self._nearest(self.points, roofs, notes))
            notes.assume("addresses-on-raster")
            return self, roofs.take(np.full(len(self.points), -1))
        if not kept.any():
            raise NoPremises("None of the footprints there is a building. Use a larger area.")
        parts = ("table", "footprints", "height_m", "on_roof")
        return replace(self, **{name: getattr(self, name)[kept] for name in parts}), roofs

    def _nearest(self, points: NDArray[Any], roofs: Roofs, notes: Notes) -> Ints:
        roof = np.full(len(points), -1)
        snap_m = self.snap_m
        (row, found), gap_m = shapely.STRtree(roofs.outline).query_nearest(
            points, max_distance=max(snap_m, 1e-6), return_distance=True
        )
        order = np.argsort(roofs.top_m[found], kind="stable")  # of overlapping roofs, the highest
        roof[row[order]] = found[order]
        snapped = len(np.unique(row[gap_m > 0]))
        if snapped:
            notes.assume("addresses-snapped", addresses=snapped, snap_m=snap_m)
        bare = int(np.sum((roof < 0) & self.on_roof))
        if bare:
            notes.warn("addresses-without-building", addresses=bare, snap_m=snap_m)
        return roof


def _tops_m(footprints: NDArray[Any], area: Area) -> Floats:
    """The altitude of each roof; -inf for a feature that the scene takes as no building."""
    prisms = area.buildings.footprints
    top_m = np.full(len(footprints), -np.inf)
    own, prism = area.building_index.query(footprints)
    same = shapely.equals_exact(footprints[own], prisms[prism])
    np.maximum.at(top_m, own[same], area.roof_m[prism[same]])
    # A building may stand in the scene as several parts.
    maybe = np.isinf(top_m[own]) & ~np.isin(prism, prism[same])
    own = own[maybe]
    prism = prism[maybe]
    inside = _mostly_in(prisms[prism], footprints[own])
    np.maximum.at(top_m, own[inside], area.roof_m[prism[inside]])
    return top_m


def _mostly_in(parts: NDArray[Any], outlines: NDArray[Any]) -> Bools:
    return np.asarray(shapely.area(shapely.intersection(parts, outlines)) > shapely.area(parts) / 2)


def footprint_rows(job: Job, radius_m: float, area: LayerSource | None = None) -> Rows:
    """The footprints whose centre is within the radius of a site, or else inside `area`."""
    check_range("radius", radius_m)
    frame = job.frame
    x, y = sites_xy(job.frame, job.sites)
    masts = shapely.multipoints(np.c_[x, y])
    radius = radius_m * frame.distortion(x[0], y[0])[0]
    outline = None if area is None else load_polygon(area, frame, masts.envelope, job.notes)
    region = region_of_cells(frame, x, y, radius, 0) if outline is None else Region(frame, outline)
    features = _footprints(job, region)
    if features is None:
        raise NoPremises(
            f"There are no footprints to judge. Give them with {term('buildings')} or "
            f"{term('osm')}, or give points with {term('addresses')}."
        )
    centres = shapely.centroid(features.geometry.array)
    if outline is None:
        features = features[shapely.dwithin(masts, centres, radius)]
    else:
        features = features[shapely.intersects(outline, centres)]
    if features.empty:
        where = f"within {radius_m:g} m of a site" if outline is None else "in the area"
        raise NoPremises(
            f"There is no footprint {where}. Give a larger "
            f"{term('radius' if outline is None else 'area')}, or give points with "
            f"{term('addresses')}."
        )
    if pd.api.types.is_integer_dtype(features.index):  # a spatial index reads in its own order
        features = features.sort_index()
    shapes = np.array(features.geometry.array, object)
    heights_m, on_roof = _all_on_roofs(job, len(features))
    return Rows(features.to_crs(WGS84), shapes, heights_m, on_roof, _paths_to(job, shapes))


def address_rows(job: Job, addresses: TableSource, snap_m: float = DEFAULT_SNAP_M) -> Rows:
    """Every row of the table, however far it is from a site."""
    check_range("snap", snap_m)
    points = load_addresses(addresses, job.sites, job.notes)
    places = np.asarray(shapely.points(*job.frame.to_xy(points.lon, points.lat)))
    near = np.empty(0, object)
    given = points.heights(job.receiver)
    if given is not None:
        job.notes.assume("addresses-give-heights")
    features = _footprints(job, _paths_to(job, places))
    if features is not None:
        near = np.array(features.geometry.array, object)
        near = near[np.unique(shapely.STRtree(near).query(places, "dwithin", snap_m + 0.01)[1])]
    height_m, on_roof = given or _all_on_roofs(job, len(places))
    region = _paths_to(job, np.r_[places, near])
    return Rows(points.as_frame(), near, height_m, on_roof, region, places, snap_m)


def _all_on_roofs(job: Job, rows: int) -> tuple[Floats, Bools]:
    return np.full(rows, float(job.receiver.height_m)), np.ones(rows, bool)


def _footprints(job: Job, region: Region) -> gpd.GeoDataFrame | None:
    """With their attributes, which the loaded scene does not keep. That load makes the notes."""
    if is_raster(job.scene.buildings):
        return None
    edits = load_edits(job.scene.edits, job.frame)
    layer = scene_layer(job.scene, "buildings", region, Notes(quiet=True))
    if layer is None:
        if job.scene.height_raster is not None or not edits:
            return None
        nothing = gpd.GeoDataFrame(geometry=[], crs=job.frame.crs)
        return edited_footprints(edits, nothing, np.empty(0, bool))
    shapes = polygons_only(np.array(layer.features.geometry.array, object))
    features = layer.features.set_geometry(shapes, crs=job.frame.crs)
    # A part, as OpenStreetMap or Overture marks it, is judged with the building that holds it.
    is_part = kinds_of(features)[1]
    parts = np.flatnonzero(is_part)
    whole = shapes[~is_part]
    part, holder = shapely.STRtree(whole).query(shapes[parts])
    kept = ~shapely.is_missing(shapes)
    held = _mostly_in(shapes[parts[part]], whole[holder])
    in_parts = np.zeros(len(shapes), bool)
    kept[parts[part[held]]] = False
    in_parts[np.flatnonzero(~is_part)[holder[held]]] = True
    return edited_footprints(edits, features[kept], in_parts[kept])


def _paths_to(job: Job, shapes: NDArray[Any]) -> Region:
    x, y = shapely.get_coordinates(shapes).T
    return region_of_paths(job.frame, job.sites, x, y, np.full(len(x), ANY_SITE))
