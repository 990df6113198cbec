"""One path: its budget and its profile."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoplan.calibration.choice import ModelSource, model_and_sites
from geoplan.models.inputs import CLASS_NAMES
from geoplan.notes import Notes
from geoplan.paths.profile import Profile, cut_profile
from geoplan.planning.best import note_results
from geoplan.planning.network import Batch, Network, deploy
from geoplan.radio import DEFAULT_RX_HEIGHT_M, Receiver
from geoplan.readers.extent import region_of_paths
from geoplan.readers.points import load_points
from geoplan.readers.scene import Scene, load_area
from geoplan.readers.sites import frame_for, only_site
from geoplan.readers.table import TableSource


@dataclass(frozen=True)
class Link:
    """The fields of a `predict` row, and the terms of the budget, which sum to `rx_dbm`."""

    site_id: str
    model: str
    model_reason: str
    frequency_mhz: float
    distance_m: float
    azimuth_deg: float
    path_class: str
    indoor: bool
    fresnel_clearance: float
    diffraction_db: float
    buildings_crossed: int
    building_depth_m: float
    foliage_depth_m: float
    path_loss_db: float
    rx_dbm: float
    sigma_db: float
    in_range: bool
    budget_db: dict[str, float]
    assumptions: list[str]
    warnings: list[str]
    _profile: Profile = field(repr=False, kw_only=True, compare=False)


def link(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    lat: float,
    lon: float,
    site_id: str | None = None,
    model: ModelSource = "auto",
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
) -> Link:
    """The path to one receiver from `site_id`, or from its best server."""
    notes, scene, receiver = Notes(), scene or Scene(), Receiver(rx_height_m, rx_gain_dbi)
    chosen, _, radios = model_and_sites(model, sites, scene, notes)
    radios = only_site(radios, site_id)
    target = load_points(pd.DataFrame({"lat": [lat], "lon": [lon]}), radios, notes, "the receiver")
    frame = frame_for(radios)
    x, y = frame.to_xy(target.lon, target.lat)
    region = region_of_paths(frame, radios, x, y, target.site)
    area = load_area(scene, radios, region, notes)
    return link_in(deploy(radios, area, chosen, receiver, notes), x[0], y[0], notes)


def link_in(network: Network, x: float, y: float, notes: Notes) -> Link:
    batches: list[Batch] = []
    network.sweep(np.array([x]), np.array([y]), batches.append)
    best = max(batches, key=lambda batch: (batch.rx_dbm[0], -batch.station))
    station, paths, loss = network.stations[best.station], best.paths, best.loss
    outside = np.bincount([best.station], ~loss.in_range)
    note_results(network, outside, 1, paths.indoor.item(), "link", notes)
    site = station.site
    return Link(
        site_id=site.id,
        model=station.model.name,
        model_reason=station.model.reason,
        frequency_mhz=site.frequency_mhz,
        distance_m=paths.distance_m.item(),
        azimuth_deg=paths.azimuth_deg.item(),
        path_class=CLASS_NAMES[paths.path_class.item()],
        indoor=paths.indoor.item(),
        fresnel_clearance=paths.fresnel_clearance.item(),
        diffraction_db=paths.diffraction_db.item(),
        buildings_crossed=paths.buildings_crossed.item(),
        building_depth_m=paths.building_depth_m.item(),
        foliage_depth_m=paths.foliage_depth_m.item(),
        path_loss_db=loss.path_loss_db.item(),
        rx_dbm=best.rx_dbm.item(),
        sigma_db=loss.sigma_db.item(),
        in_range=loss.in_range.item(),
        budget_db={
            "Transmit power": site.power_dbm + loss.level_db,
            "Antenna gain": site.gain_dbi,
            "Pattern loss": 0.0 - loss.pattern_loss_db.item(),
            "Cable loss": 0.0 - site.loss_db,
            "Path loss": 0.0 - loss.path_loss_db.item(),
            "Receiver gain": network.receiver.gain_dbi,
        },
        assumptions=notes.assumptions,
        warnings=notes.warnings,
        _profile=cut_profile(network.area, station.mast, x, y, paths),
    )
