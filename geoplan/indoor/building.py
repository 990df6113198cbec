"""A floor plan with its sites, and the level that each gives at any place in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import shapely

from geoplan._types import FilePath, Floats, Ints
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError, require_between
from geoplan.indoor.calibration import load_model, measured_floors
from geoplan.indoor.crossings import count_walls
from geoplan.indoor.facade import FIELDS, facade_model, outdoor_area, through_facade
from geoplan.indoor.materials import BAND_MHZ, MATERIALS, VERSION_1_MATERIALS
from geoplan.indoor.models import (
    FORMAT_VERSION,
    FORMS,
    NEAREST_M,
    IndoorModel,
    IndoorPaths,
    holds_at_mhz,
    source_of,
)
from geoplan.indoor.plan import FloorPlan, load_walls
from geoplan.indoor.tables import IndoorSite, load_indoor_sites
from geoplan.indoor.walls import Walls
from geoplan.network.best_server import BestServer, Reception
from geoplan.notes import Notes, listing
from geoplan.radio.clients import Receiver
from geoplan.readers.points import ANY_SITE
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource
from geoplan.settings.terms import term

PlanSource: TypeAlias = FloorPlan | LayerSource
IndoorSource: TypeAlias = IndoorModel | FilePath


def open_model(source: IndoorSource) -> IndoorModel:
    if isinstance(source, IndoorModel):
        return source
    return load_model(source) if str(source).endswith(".json") else IndoorModel(str(source))


def overlay(
    source: IndoorModel, coefficients: Mapping[str, float] | None, walls: Walls
) -> IndoorModel:
    known = [
        *(
            name
            for name in FORMS[source.form].defaults
            if source.format_version > 1 or name not in MATERIALS or name in VERSION_1_MATERIALS
        ),
        *(walls.materials if source.form == "multi-wall" else ()),
    ]
    for name, value in (coefficients or {}).items():
        if name not in known:
            raise InputError(
                f"{source.form} has no {name!r} to set. "
                f"Use {listing(list(dict.fromkeys(known)), 20)}."
            )
        require_between(f"value of {name}", value, -1000, 1000, "", term("set"))
    given = coefficients or {}
    # An entered loss is meant as it stands, so it is not scaled.
    bands = {name: mhz for name, mhz in (source.losses_at_mhz or {}).items() if name not in given}
    return replace(
        source, coefficients={**(source.coefficients or {}), **given}, losses_at_mhz=bands
    )


@dataclass(frozen=True, eq=False)
class Building:
    walls: Walls
    sites: list[IndoorSite]
    receiver: Receiver
    notes: Notes

    @classmethod
    def load(
        cls,
        plan: PlanSource,
        sites: TableSource,
        receiver: Receiver,
        format_version: int = FORMAT_VERSION,
    ) -> "Building":
        notes = Notes()
        walls = load_walls(plan, notes, format_version)
        found = load_indoor_sites(sites, walls, notes)
        if format_version == 1:
            wide = [replace(each, site=each.site.without_beam_from_gain()) for each in found]
            if wide != found:
                notes.assume("old-model-keeps-wide-beams")
            found = wide
        heights = {f"Site {s.site.id}": s.site.height_m for s in found if not s.outdoors}
        for name, height_m in (heights | {"The receiver": receiver.height_m}).items():
            if height_m > walls.floor_height_m and len(walls.solids) > 1:
                raise InputError(
                    f"{name}, {height_m:g} m up, is above its ceiling. "
                    f"Give the height above its own floor, or change {term('floor_height')}."
                )
        for each in found:
            solids = list(walls.solids[each.floor].values())
            if not each.outdoors and shapely.intersects_xy(solids, each.x, each.y).any():
                notes.warn("site-inside-wall", site=each.site.id)
        notes.assume("indoor-receiver", height_m=receiver.height_m, gain_dbi=receiver.gain_dbi)
        return cls(walls, found, receiver, notes)

    def note_antennas(self, sites: list[IndoorSite]) -> None:
        for each in sites:
            if not each.outdoors:  # the outdoor model speaks for the others
                each.site.note_antenna(self.notes)

    def trace(
        self, each: IndoorSite, x: Floats, y: Floats, floor: Ints
    ) -> tuple[IndoorPaths, Floats]:
        """The paths from an indoor site, and the budget of each before its path loss."""
        walls = self.walls
        site = each.site
        storey_m = self.walls.floor_height_m
        tx_m = each.floor * storey_m + site.height_m
        rise_m = floor * storey_m + self.receiver.height_m - tx_m
        counts = np.zeros((len(walls.materials), len(x)), np.int32)
        for level, obstacles in walls.obstacles.items():
            # The part of each ray between this floor's slab and the next.
            slabs = (np.array([[level], [level + 1]]) * storey_m - tx_m) / np.where(
                rise_m, rise_m, 1
            )
            start, end = np.sort(np.clip(slabs, 0, 1), axis=0)
            flat = floor == each.floor
            start[flat] = 0
            end[flat] = level == each.floor
            if (end > start).any():
                count_walls(obstacles, (each.x, each.y), (x, y), (start, end), counts)
        level_m = np.hypot(x - each.x, y - each.y)
        budget_dbm = np.full(len(x), site.eirp_dbm + self.receiver.gain_dbi)
        if site.sector:
            north_deg = walls.frame.distortion(each.x, each.y)[1] if walls.frame else 0.0
            bearing_deg = np.degrees(np.arctan2(x - each.x, y - each.y)) + north_deg
            budget_dbm -= site.sector.loss_db(bearing_deg, np.degrees(np.arctan2(rise_m, level_m)))
        return IndoorPaths(
            site.frequency_mhz,
            site.height_m,
            np.maximum(np.hypot(level_m, rise_m), NEAREST_M),
            np.abs(floor - each.floor).astype(float),
            dict(zip(walls.materials, counts.astype(float), strict=True)),
        ), budget_dbm

    def serve(
        self,
        model: IndoorModel,
        outside: tuple[Scene | None, ModelSource],
        places: tuple[Floats, Floats, Ints],
        asked: Ints | None = None,
    ) -> dict[str, Any]:
        """`FIELDS` and `site`, from each place's best server or the one `asked` for."""
        size = len(places[0])
        area = outdoor_area(self.walls, self.sites, *outside, self.notes)
        best = BestServer(size, FIELDS)
        for k, each in enumerate(self.sites):
            rows = (
                np.arange(size) if asked is None else np.flatnonzero(np.isin(asked, (k, ANY_SITE)))
            )
            x = places[0][rows]
            y = places[1][rows]
            floor = places[2][rows]
            if area and each.outdoors:
                found = through_facade(
                    self.walls,
                    each,
                    self.receiver,
                    (model, outside[1]),
                    area,
                    (x, y, floor),
                    self.notes,
                )
            else:
                paths, budget_dbm = self.trace(each, x, y, floor)
                loss_db, in_range = model.evaluate(paths)
                values = (
                    budget_dbm - loss_db,
                    loss_db,
                    paths.distance_m,
                    paths.walls,
                    paths.floors,
                    in_range,
                )
                found = dict(zip(FIELDS, values, strict=True))
            if len(rows):
                best.add(Reception(k, rows, found))
        self.note_antennas(self.sites)
        self._note(model, 1 - best.kept["in_range"].mean(), places[2], best.kept["floors"])
        return best.kept | {"site": best.transmitter}

    def _note(self, model: IndoorModel, extrapolated: float, floor: Ints, crossed: Ints) -> None:
        notes = self.notes
        if model.sigma_db is None:
            notes.assume("indoor-model-uncalibrated", form=model.form)
        elif not (model.floors_surveyed and model.floors_crossed):
            if len(self.walls.solids) > 1:
                notes.assume("measured-floors-unknown")
        elif not np.all(
            np.isin(floor, model.floors_surveyed) & np.isin(crossed, model.floors_crossed)
        ):
            notes.warn("other-floors-unmeasured", floors=measured_floors(model))
        for outdoors, mhz in sorted({(s.outdoors, s.site.frequency_mhz) for s in self.sites}):
            self._note_losses(facade_model(model) if outdoors else model, mhz)
        if extrapolated:
            notes.warn("indoor-places-extrapolated", share=max(extrapolated, 0.01), form=model.form)

    def _note_losses(self, model: IndoorModel, mhz: float) -> None:
        if model.form not in ("multi-wall", "motley-keenan"):
            return
        notes = self.notes
        given = model.coefficients or {}
        used = self.walls.materials if model.form == "multi-wall" else ["wall"]
        sources = {name: source_of(model, name) for name in used}

        def losses(names: list[str]) -> str:
            parts = []
            for name in names:
                part = f"{name} {round(model.value(name, mhz), 2):g}"
                if sources[name] != name:
                    part += f" (as {sources[name]})"
                parts.append(part)
            return ", ".join(parts)

        usual = [name for name in used if name not in given]
        if usual:
            notes.assume("default-wall-losses", mhz=mhz, losses=losses(usual))
            if model.format_version == 1 and mhz > 2000:
                notes.warn("old-wall-losses-too-low")
            elif model.format_version > 1 and not BAND_MHZ[0] <= mhz <= BAND_MHZ[1]:
                notes.warn(
                    "wall-losses-out-of-band", low_mhz=BAND_MHZ[0], high_mhz=BAND_MHZ[1], mhz=mhz
                )
        bands = {
            name: holds_at_mhz(model, sources[name]) for name in used if sources[name] in given
        }
        moved = [name for name, band in bands.items() if band and abs(mhz / band - 1) >= 0.1]
        if moved:
            notes.warn(
                "wall-losses-scaled", fitted_mhz=bands[moved[0]], mhz=mhz, losses=losses(moved)
            )
        if "metal" in sources.values() and "metal" not in given:
            notes.assume("metal-as-coated-glass")
        unknown = [name for name in used if sources[name] == "other" != name]
        if unknown:
            notes.warn("unknown-materials", unknown=unknown)
