"""The one set-up that every outdoor job starts from."""

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Self

import geopandas as gpd
import numpy as np

from geoplan._types import Floats
from geoplan.calibration.model.choice import ModelSource, resolve_model
from geoplan.calibration.model.fitted import FittedModel
from geoplan.geometry.area import Area
from geoplan.geometry.crs import Frame
from geoplan.geometry.paths import Mount
from geoplan.models.base import Model
from geoplan.network.engine import Network, deploy, region_for
from geoplan.network.pruning import OTHER_TOWN_MARGIN_M
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.radio.service import Service, ServiceRequest
from geoplan.radio.sites import Site
from geoplan.readers.points import Points
from geoplan.readers.scenes.extent import Region, region_of_paths, sites_xy
from geoplan.readers.scenes.scene import Scene, fingerprint, load_area
from geoplan.readers.sites.table import as_sites, frame_for, load_sites, only_site
from geoplan.readers.tables.table import TableSource


@dataclass(frozen=True)
class Job:
    """A user's sites, scene, model and receiver, read and checked."""

    table: gpd.GeoDataFrame
    sites: list[Site]
    """The rows of `table`."""
    scene: Scene
    model: Model
    receiver: Receiver
    notes: Notes
    request: ServiceRequest = field(default_factory=ServiceRequest)
    service: Service = field(default_factory=lambda: Service(-90.0, 10.0, 7.0, 0.5))

    @classmethod
    def read(
        cls,
        sites: TableSource,
        scene: Scene | None,
        model: ModelSource,
        receiver: Receiver,
        notes: Notes | None = None,
        request: ServiceRequest | None = None,
    ) -> Self:
        notes = notes or Notes()
        scene = scene or Scene()
        chosen = resolve_model(model)
        # A fitted model may hold the power that the sites lack.
        table = load_sites(sites, notes, need_power=not isinstance(chosen, FittedModel))
        if isinstance(chosen, FittedModel):
            _note_fit(chosen, scene, notes)
            scene = chosen.scene_for(scene)
        request = request or ServiceRequest()
        fitted_db = fitted_rsrp_db(chosen)
        service, equipped = request.resolve(as_sites(table, notes), receiver, fitted_db, notes)
        return cls(table, equipped, scene, chosen, receiver, notes, request, service)

    @property
    def has_technology(self) -> bool:
        return any(site.carrier for site in self.sites)

    def note_threshold(self) -> None:
        self.request.note_threshold(self.service, self.sites, self.notes)

    def only(self, site_id: str | None) -> Self:
        """With that site alone; with all of them for None."""
        sites = only_site(self.sites, site_id)
        return replace(self, sites=sites, table=self.table[self.table.id.isin(s.id for s in sites)])

    @cached_property
    def frame(self) -> Frame:
        return frame_for(self.sites)

    def network(self, region: Region, model_notes: Notes | None = None) -> Network:
        """Load that part of the scene, and put the sites in it."""
        region = region_for(region, self.sites, self.model)
        area = load_area(self.scene, self.sites, region, self.notes)
        return deploy(self.sites, area, self.model, self.receiver, self.notes, model_notes)

    def network_to(
        self, points: Points, model_notes: Notes | None = None, *, with_interferers: bool = False
    ) -> tuple[Network, Floats, Floats]:
        """A network that reaches these points, and their x and y.

        `with_interferers` also reaches a point that names its site from the other sites near it.
        """
        x, y = self.frame.to_xy(points.lon, points.lat)
        rows = np.arange(len(x))
        ends = points.site
        if with_interferers:
            site_x, site_y = sites_xy(self.frame, self.sites)

            def distance_m(k: int) -> Floats:
                return np.asarray(np.hypot(x - site_x[k], y - site_y[k]))

            numbers = range(len(self.sites))
            nearest_m = reduce(np.minimum, map(distance_m, numbers))
            farthest_m = nearest_m + OTHER_TOWN_MARGIN_M + 10
            reached = [np.flatnonzero(distance_m(k) <= farthest_m) for k in numbers]
            rows = np.concatenate([rows, *reached])
            ends = np.concatenate([ends, np.repeat(numbers, [len(each) for each in reached])])
        region = region_of_paths(self.frame, self.sites, x[rows], y[rows], ends)
        return self.network(region, model_notes), x, y


def fitted_rsrp_db(model: Model) -> float | None:
    return model.rsrp_offset_db if isinstance(model, FittedModel) else None


@dataclass(frozen=True, eq=False)
class Deployment:
    """The scene and the sites of a result, as a map draws them."""

    area: Area
    streets: gpd.GeoDataFrame | None
    """In the working CRS."""
    sites: list[Site]
    mounts: list[Mount]
    """Where each site's antenna really stands."""
    receiver: Receiver

    @classmethod
    def of(cls, network: Network, streets: gpd.GeoDataFrame | None) -> Self:
        mounts = [transmitter.mast for transmitter in network.transmitters]
        return cls(network.area, streets, network.sites, mounts, network.receiver)

    @property
    def frame(self) -> Frame:
        return self.area.frame


def _note_fit(model: FittedModel, scene: Scene, notes: Notes) -> None:
    now = fingerprint(scene)
    if model.tuning and model.tuning.building_height_m == scene.building_height_m:
        now.pop("building_height_m", None)
    changed = [
        f"{key}: {model.scene[key]}, now {now[key]}"
        for key in now
        if model.scene.get(key, now[key]) != now[key]
    ]
    if changed:
        notes.warn("fitted-with-other-scene", changed=changed)
    height_m = model.scene_for(scene).building_height_m
    if height_m != scene.building_height_m:
        notes.assume("learnt-building-height-used", height_m=height_m)
    rmse_db = model.error_beside_db
    if rmse_db is not None:
        notes.assume("cross-validated-error", rmse_db=rmse_db)
