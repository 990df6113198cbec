"""One path: its budget and its profile."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoplan._types import Floats
from geoplan.geometry.paths import CLASS_NAMES, Surroundings
from geoplan.geometry.profile import PlanView, Profile, cut_profile, view_from_above
from geoplan.models.base import DIRECT, REFLECTED, WAYS, Branch
from geoplan.models.obstruction import diffraction_db
from geoplan.network.job import Job
from geoplan.network.points.serving import serve_points, service_values
from geoplan.network.result_notes import note_link
from geoplan.readers.points import load_points

_MOST_REFLECTIONS = 4
_LEAST_SHARE = 0.001


@dataclass(frozen=True)
class Link:
    """One path, as `link` returns it.

    Attributes
    ----------
    site_id : str
        The site that serves the receiver.
    model : str
        The name of the model that was used.
    model_reason : str
        Why that model was used.
    frequency_mhz : float
        The site's frequency, in MHz.
    distance_m : float
        The horizontal distance, in metres.
    azimuth_deg : float
        The direction from the site, in degrees clockwise from true north.
    path_class : str
        "LOS", "NLOS-building", "NLOS-tree" or "NLOS-terrain".
    indoor : bool
        Whether the receiver is inside a building.
    fresnel_clearance : float
        The least clearance of the ray, in radii of the first Fresnel zone. It is negative where the
        ray is blocked.
    diffraction_db : float
        The diffraction loss over the obstacles, in dB.
    buildings_crossed : int
        How many buildings the ray passes through.
    building_depth_m : float
        The length of the ray inside buildings, in metres.
    foliage_depth_m : float
        The length of the ray inside trees, in metres.
    path_loss_db : float
        The median path loss, in dB.
    rx_dbm : float
        The median received power, in dBm.
    sigma_db : float
        The standard deviation of the model's error, in dB.
    in_range : bool
        False where the model is used outside its valid range.
    budget_db : dict of str to float
        "Transmit power" in dBm, then "Antenna gain", "Pattern loss", "Cable loss", "Path loss" and
        "Receiver gain" in dB. Losses are negative, so the sum is `rx_dbm`.
    assumptions : list of str
        What was assumed, as sentences.
    warnings : list of str
        What may make the result misleading, as sentences.
    dominant_path : str
        How most of the power arrives: "direct", "over the roofs", "reflected" or "scatter", or
        with `microcell` "along the streets". For a model that tells none apart, it is "direct".
    paths : list of dict
        The strongest paths, strongest first, if the model traces them. Each has its `way`, as in
        `dominant_path`, its `rx_dbm` and its number of `reflections`. One that can be drawn has its
        `length_m` in plan, the `departure_deg` toward which it leaves the site, and the
        `arrival_deg` from which it reaches the receiver; otherwise these are None. The weaker
        reflections are one last entry, so the powers add up to `rx_dbm`, within 0.01 dB.
    fade_margin_db : float
        What the reliability takes off both ratios before the rates are looked up, in dB.
    rsrp_dbm : float or None
        The power in one resource element, in dBm, for LTE and NR.
    sinr_db : float or None
        The median ratio of the signal to interference and noise, in dB. This and the rates are None
        for a site with no technology.
    downlink_mbps : float or None
        The rate to the client, in Mbit/s, if it is alone on the site.
    uplink_snr_db : float or None
        The median ratio of the client's signal to the site's noise and interference over the whole
        channel, in dB.
    uplink_mbps : float or None
        The rate from the client, in Mbit/s.
    uplink_limited : bool
        True where the downlink works but the client's own signal does not reach the site.
    airtime_share : float or None
        For Wi-Fi: the share of the time that the sites on the same channel leave to this one. Both
        rates include it.
    gateways : int or None
        For LoRa: how many gateways hear the receiver.
    plan : PlanView
        The paths and the buildings from above. It is for the exporters, and may change.
    profile : Profile
        The ground and the obstacles along the path. It is for the exporters, and may change.
    """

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
    dominant_path: str = field(kw_only=True)
    paths: list[dict[str, Any]] = field(default_factory=list, kw_only=True)
    fade_margin_db: float = field(kw_only=True)
    rsrp_dbm: float | None = field(default=None, kw_only=True)
    sinr_db: float | None = field(default=None, kw_only=True)
    downlink_mbps: float | None = field(default=None, kw_only=True)
    uplink_snr_db: float | None = field(default=None, kw_only=True)
    uplink_mbps: float | None = field(default=None, kw_only=True)
    uplink_limited: bool = field(default=False, kw_only=True)
    airtime_share: float | None = field(default=None, kw_only=True)
    gateways: int | None = field(default=None, kw_only=True)
    plan: PlanView = field(repr=False, kw_only=True, compare=False)
    profile: Profile = field(repr=False, kw_only=True, compare=False)


def trace_link(job: Job, lat: float, lon: float, site_id: str | None) -> Link:
    alone = job.only(site_id)
    if not job.has_technology:  # the other sites matter only as interference
        job = alone
    notes = job.notes
    position = pd.DataFrame({"lat": [lat], "lon": [lon]})
    point = load_points(position.assign(site_id=site_id or ""), job.sites, notes, "the receiver")
    network, x, y = job.network_to(point, with_interferers=job.has_technology)
    signals = serve_points(network, job.service, x, y, {}, point.site)
    k = signals.transmitter.item()
    service = {name: values.item() for name, values in service_values(signals).items()}
    service["uplink_snr_db"] = signals.uplink_sinr_db.item()
    known = {name: value for name, value in service.items() if not np.isnan(value)}
    if job.has_technology:
        signals.budget.note(notes)
    server = network.transmitters[k]
    paths = network.paths(k, x, y)
    site = server.site
    loss = server.evaluate(paths)
    note_link(network, k, loss.in_range.item(), paths.indoor.item(), notes)
    rx_dbm = loss.rx_dbm(site, job.receiver).item()
    branches = _strongest(server.branches(paths))
    street_path: Floats = np.empty((0, 2))
    if loss.way is not None and not branches:
        street_path = server.surroundings.street_line(paths)
    return Link(
        site_id=site.id,
        model=server.model_name,
        model_reason=server.model_reason,
        frequency_mhz=site.frequency_mhz,
        distance_m=paths.distance_m.item(),
        azimuth_deg=paths.azimuth_deg.item(),
        path_class=CLASS_NAMES[paths.path_class.item()],
        indoor=paths.indoor.item(),
        fresnel_clearance=paths.fresnel_clearance.item(),
        diffraction_db=diffraction_db(paths).item(),
        buildings_crossed=paths.buildings_crossed.item(),
        building_depth_m=paths.building_depth_m.item(),
        foliage_depth_m=paths.foliage_depth_m.item(),
        path_loss_db=loss.path_loss_db.item(),
        rx_dbm=rx_dbm,
        sigma_db=loss.sigma_db.item(),
        in_range=loss.in_range.item(),
        budget_db={
            "Transmit power": site.power_dbm + loss.level_db - site.rsrp_shift_db,
            "Antenna gain": site.gain_dbi,
            "Pattern loss": 0.0 - loss.pattern_loss_db.item(),
            "Cable loss": 0.0 - site.loss_db,
            "Path loss": 0.0 - loss.path_loss_db.item(),
            "Receiver gain": network.receiver.gain_dbi,
        },
        assumptions=notes.assumptions,
        warnings=notes.warnings,
        **known,
        fade_margin_db=signals.fade_margin_db.item(),
        dominant_path=WAYS[DIRECT if loss.way is None else loss.way.item()],
        paths=[_described(branch, rx_dbm, server.surroundings) for branch in branches],
        plan=view_from_above(
            network.area, server.mast, x[0], y[0], street_path, [each.corners for each in branches]
        ),
        profile=cut_profile(network.area, server.mast, x[0], y[0], paths),
    )


def _strongest(branches: list[Branch]) -> list[Branch]:
    """Those worth listing, and then all the other reflections as one."""
    ranked = sorted(branches, key=lambda branch: -branch.share)
    listed: list[Branch] = []
    others = 0.0
    for branch in ranked:
        has_room = sum(each.way == REFLECTED for each in listed) < _MOST_REFLECTIONS
        is_notable = has_room and branch.share >= _LEAST_SHARE and len(branch.corners)
        if branch.way != REFLECTED or is_notable:
            listed.append(branch)
        else:
            others += branch.share
    if others >= _LEAST_SHARE:
        listed.append(Branch(REFLECTED, others))
    return listed


def _described(branch: Branch, rx_dbm: float, surroundings: Surroundings) -> dict[str, Any]:
    described = {
        "way": WAYS[branch.way],
        "rx_dbm": rx_dbm + 10 * float(np.log10(branch.share)),
        "reflections": branch.reflections,
        "length_m": None,
        "departure_deg": None,
        "arrival_deg": None,
    }
    if len(branch.corners):
        scale, grid_north_deg = surroundings.distortion
        east_m, north_m = np.diff(branch.corners, axis=0).T / scale
        heading_deg = np.degrees(np.arctan2(east_m, north_m)) + grid_north_deg
        described["length_m"] = float(np.hypot(east_m, north_m).sum())
        described["departure_deg"] = float(heading_deg[0] % 360)
        described["arrival_deg"] = float((heading_deg[-1] + 180) % 360)
    return described
