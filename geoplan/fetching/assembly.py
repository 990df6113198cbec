"""The best scene that the sources give. Each source fails alone, and the next takes its place."""

import datetime as dt
import io
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from geoplan._types import Box
from geoplan.errors import InputError, ServiceError
from geoplan.fetching import canopy, copernicus, gedtm, open_buildings, overpass, overture
from geoplan.fetching.bare_ground import bare_ground
from geoplan.fetching.estimate import FEWEST_KNOWN, estimate_heights
from geoplan.fetching.grids import Grid, region_of
from geoplan.fetching.http import Downloader
from geoplan.fetching.remote import Changed
from geoplan.fetching.sources import SourceChoice
from geoplan.geometry.area import (
    DEFAULTED,
    ESTIMATED,
    FROM_RASTER,
    HEIGHT_SOURCES,
    Vegetation,
)
from geoplan.notes import Notes, count
from geoplan.notes.coded import note
from geoplan.readers.scenes import credits
from geoplan.readers.scenes.buildings import read_prisms
from geoplan.readers.scenes.credits import Credit
from geoplan.readers.scenes.layers import Layer, load_layer, polygons_only
from geoplan.readers.scenes.osm import load_osm
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.scenes.trees import as_vegetation

FILES = {"osm": "scene.osm", "buildings": "buildings.gpkg", "trees": "canopy.tif", "dem": "dem.tif"}
"""By the setting that names each."""
_DEFAULTS = Scene()
_Result = TypeVar("_Result")


@dataclass
class Assembly:
    box: Box
    plan: SourceChoice
    downloader: Downloader
    folder: Path
    """Where the files are written."""
    scratch: Path
    notes: Notes
    credits: dict[str, list[Credit]] = field(default_factory=dict)
    """Of each file that was written."""
    account: dict[str, Any] = field(default_factory=dict)
    osm_day: dt.date | None = None
    _failures: list[str] = field(default_factory=list)

    def run(self) -> None:
        plan = self.plan
        self._region = region_of(self.box)
        steps = [plan.footprints == "overture", plan.heights == "google", plan.trees == "meta"]
        steps += [plan.ground is not None, plan.ground == "gedtm"]
        self.downloader.reporter.plan(2 + sum(steps))
        self._attempt("OpenStreetMap", "instead-no-streets", self._osm)
        prisms = self._buildings()
        roofs = canopy.empty_grid(self.box)
        if prisms is not None and not plan.is_plain:
            solid = prisms[prisms["base_m"] == 0]
            height_m = solid["height_m"].fillna(_DEFAULTS.building_height_m).to_numpy()
            roofs = canopy.drawn(np.array(solid.geometry.array, dtype=object), height_m, roofs)
        crowns = self._trees(roofs)
        self.account["ground"] = self._ground(roofs, crowns) if plan.ground else None
        if not self.credits:
            raise ServiceError(f"No source could be read. {self._failures[0]}")
        self.downloader.reporter.begin("Writing the scene")

    def _attempt(self, name: str, instead: str, work: Callable[[], _Result]) -> _Result | None:
        """`instead` is the code of what happens if this source fails."""
        self.downloader.reporter.begin(name)
        try:
            try:
                return work()
            except Changed:
                return work()
        except ServiceError as error:
            if self.plan.is_plain:
                raise
            self._failures.append(str(error))
            fallback = note(instead) if instead else ""
            self.notes.warn("source-failed", source=name, error=error, fallback=fallback)
            return None

    def _osm(self) -> None:
        path = overpass.download_osm(self.box, self.plan.overpass_url, self.downloader, self.notes)
        shutil.copyfile(path, self.folder / FILES["osm"])
        self.credits[FILES["osm"]] = [credits.OSM]
        self.osm_day = day = dt.date.fromtimestamp(path.stat().st_mtime)
        if day != dt.date.today():
            self.notes.assume("osm-from-cache", day=day)

    def _osm_layer(self, what: str) -> Layer | None:
        if FILES["osm"] not in self.credits:
            return None
        try:
            layer = load_osm(self.folder / FILES["osm"], what, self._region, Notes(quiet=True))
        except InputError as error:
            self.notes.warn("osm-layer-unusable", what=what, error=error)
            return None
        return layer if len(layer.features) else None

    def _overture(self, fewest: float) -> Layer:
        found, release = overture.download_buildings(
            self.box, self.plan.overture_urls, self.downloader
        )
        if len(found) <= fewest:  # it includes OSM's, so a part of it must be missing
            raise ServiceError(f"It has {count(len(found), 'building')} here.")
        layer = load_layer(found, "buildings", self._region, Notes(quiet=True))
        return replace(layer, name=f"Overture {release}")

    def _buildings(self) -> gpd.GeoDataFrame | None:
        layer = self._osm_layer("buildings")
        credited = [credits.OSM]
        layer = layer and replace(layer, name="OpenStreetMap")
        if self.plan.footprints == "overture":
            fewest = len(layer.features) / 2 if layer else 0
            instead = "instead-osm-footprints" if layer else ""
            better = self._attempt("Overture", instead, lambda: self._overture(fewest))
            if better:
                layer = better
                credited = [credits.OSM, credits.OVERTURE]
        # A plain scene is read again by each job, which says then what it left out.
        notes = Notes(quiet=True) if self.plan.is_plain else self.notes
        prisms = read_prisms(layer, notes) if layer and len(layer.features) else None
        if layer is None or prisms is None or prisms.empty:
            self.notes.warn("no-buildings-downloaded")
            self.account |= {"buildings": 0, "footprints": None, "heights": {}}
            return None
        if self.plan.heights == "google" and self._attempt(
            "Google Open Buildings",
            "instead-estimated-heights",
            lambda: self._google(prisms),
        ):
            credited.append(credits.GOOGLE_HEIGHTS)
        if self.plan.heights != "own":
            self._estimate(prisms)
        each = np.bincount(prisms["source"], minlength=len(HEIGHT_SOURCES)).tolist()
        self.account |= {"buildings": len(prisms), "footprints": layer.name}
        self.account["heights"] = dict(zip(HEIGHT_SOURCES, each, strict=True))
        if self.plan.writes_buildings:
            self._write_buildings(prisms, layer, credited)
        return prisms

    def _google(self, prisms: gpd.GeoDataFrame) -> bool:
        rows = prisms.index[prisms["source"] == DEFAULTED]
        if not len(rows):
            return False
        found_m = open_buildings.download_heights(
            prisms.geometry[rows], self.box, self.plan.google_url, self.downloader
        )
        if found_m is None:
            self.notes.assume("no-google-heights")
            return False
        seen = found_m > prisms.loc[rows, "base_m"].to_numpy()
        prisms.loc[rows[seen], "height_m"] = found_m[seen]
        prisms.loc[rows[seen], "source"] = FROM_RASTER
        return bool(seen.any())

    def _estimate(self, prisms: gpd.GeoDataFrame) -> None:
        whole = prisms[~prisms["is_part"] & (prisms["base_m"] == 0)]
        known_m = whole["height_m"].to_numpy(float)
        default_m = _DEFAULTS.building_height_m
        if not np.isnan(known_m).any():
            return
        found = estimate_heights(whole.geometry, whole["kind"], known_m, default_m)
        made = np.isfinite(found.height_m)
        prisms.loc[whole.index[made], "height_m"] = found.height_m[made]
        prisms.loc[whole.index[made], "source"] = ESTIMATED
        if np.isnan(found.error_m):
            self.notes.assume("too-few-heights-to-estimate", fewest_known=FEWEST_KNOWN)
        else:
            self.notes.assume(
                "heights-estimated",
                heights=made.sum(),
                error_m=found.error_m,
                default_m=default_m,
                default_error_m=found.default_error_m,
            )

    def _write_buildings(
        self, prisms: gpd.GeoDataFrame, layer: Layer, credited: list[Credit]
    ) -> None:
        """Outlines are written whole, beside their parts, so that each is still one building."""
        covered = prisms["outline"].dropna().unique()
        rows = prisms.reindex([*prisms.index, *(k for k in covered if k not in prisms.index)])
        given = layer.features.reindex(rows.index, columns=["id", "osm_way_id", "osm_id", "name"])
        given = given.astype("string")
        table = {
            "id": given["id"].fillna(given["osm_way_id"]).fillna(given["osm_id"]),
            "name": given["name"],
            "kind": rows["kind"].astype("string"),
            "building:part": rows["is_part"].map({True: "yes"}).astype("string"),
            "height": rows["height_m"].round(1),
            "min_height": rows["base_m"].where(rows["base_m"] > 0).round(1),
            "height_source": rows["source"].map(dict(enumerate(HEIGHT_SOURCES))),
        }
        shapes = polygons_only(np.array(layer.features.geometry.loc[rows.index].array, object))
        frame = gpd.GeoDataFrame(table, geometry=shapes, crs=prisms.crs)
        memory = io.BytesIO()
        pyogrio.write_dataframe(
            frame.reset_index(drop=True), memory, "buildings", "GPKG",
            promote_to_multi=True, layer_metadata=credits.as_tag(credited),
        )  # fmt: skip
        (self.folder / FILES["buildings"]).write_bytes(memory.getvalue())
        self.credits[FILES["buildings"]] = credited

    def _trees(self, roofs: Grid) -> Grid:
        mapped = Vegetation.none()
        rows = np.empty(0, bool)
        layer = self._osm_layer("trees")
        if layer:
            sizes = _DEFAULTS.tree_height_m, _DEFAULTS.crown_radius_m
            mapped = as_vegetation(layer, *sizes, Notes(quiet=True))
            lines = layer.features.geometry[layer.features.geom_type == "LineString"]
            along = shapely.STRtree(mapped.woods).query(lines.buffer(sizes[1] / 4), "within")[1]
            rows = np.isin(np.arange(len(mapped.woods)), along)
            rows &= shapely.area(mapped.woods) < 15 * shapely.length(mapped.woods)
        found = None
        if self.plan.trees == "meta":
            found = self._attempt(
                "The canopy map",
                "instead-osm-trees",
                lambda: canopy.download_canopy(self.box, self.plan.canopy_url, self.downloader),
            )
        crowns = canopy.with_mapped_trees(found or canopy.empty_grid(self.box), mapped, rows, roofs)
        inside = canopy.drawn(np.array([self._region.shape]), np.ones(1), crowns).values > 0
        self.account["canopy_share"] = (
            float(np.mean(crowns.values[inside] > 0)) if inside.any() else 0.0
        )
        names = []
        if found:
            names.append("Meta and WRI")
        if layer:
            names.append("OpenStreetMap")
        self.account["trees"] = ", with ".join(names) or None
        if found:
            credited = [credits.CANOPY, credits.OSM] if layer else [credits.CANOPY]
            crowns.write(self.folder / FILES["trees"], credited, "uint8")
            self.credits[FILES["trees"]] = credited
        return crowns

    def _ground(self, roofs: Grid, crowns: Grid) -> str | None:
        plan = self.plan
        quiet_notes = Notes(quiet=True)
        surface, credited = self._attempt(
            "Copernicus",
            "",
            lambda: copernicus.download_surface(
                self.box, plan.dem_urls, self.downloader, self.scratch, quiet_notes
            ),
        ) or (None, [])
        found = None
        if plan.ground == "gedtm":
            found = self._attempt(
                "GEDTM30",
                "instead-copernicus" if surface else "",
                lambda: gedtm.download_ground(
                    self.box, plan.gedtm_url, surface, self.downloader, self.scratch, self.notes
                ),
            )
        if found:
            self._write_dem(found[0], [credits.GEDTM, *credited * found[1]], source="GEDTM30")
            return "GEDTM30, bare ground"
        if surface is None:
            self.notes.warn("no-dem-downloaded")
            return None
        self.notes.add(quiet_notes)
        shares = [0.0]
        if plan.ground != "surface":
            ground, shares = bare_ground(surface, [roofs, crowns])
        if max(shares) < 0.05:
            self.notes.warn("dem-is-surface")
            self._write_dem(surface, credited, source="Copernicus DEM GLO-30", surface_model="yes")
            return "Copernicus, a surface model"
        self.notes.assume("copernicus-corrected", building_share=shares[0], tree_share=shares[1])
        self.notes.warn("dem-is-corrected-surface")
        credited += [credit for others in self.credits.values() for credit in others]
        self._write_dem(ground, credited, source="Copernicus DEM GLO-30", surface_model="corrected")
        return "Copernicus, less the mapped buildings and trees"

    def _write_dem(
        self, grid: Grid, credited: list[Credit], source: str, surface_model: str = "no"
    ) -> None:
        path = self.folder / FILES["dem"]
        grid.write(path, credited, source=source, surface_model=surface_model, zeros="sea")
        self.credits[path.name] = list(dict.fromkeys(credited))
