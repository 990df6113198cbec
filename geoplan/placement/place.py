"""The fewest sites for a coverage target, or the most coverage for some sites or a budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan._types import Progress
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError
from geoplan.geometry.crs import WGS84
from geoplan.network.capacity import Traffic
from geoplan.network.coverage.mapping import Coverage, map_target
from geoplan.network.engine import Network, reach_in_grid
from geoplan.network.job import Job
from geoplan.network.premises.rows import footprint_rows
from geoplan.network.premises.serving import judge_premises, on_roof
from geoplan.network.target import DEFAULT_RADIUS_M, choose_target
from geoplan.notes import Notes
from geoplan.notes.coded import Note, code_of
from geoplan.placement import account
from geoplan.placement.candidates import Candidates
from geoplan.placement.choice import Choice
from geoplan.placement.options import load_options
from geoplan.placement.places import Levels, Places
from geoplan.placement.problem import Goal
from geoplan.placement.relief import LoadRelief
from geoplan.placement.scoring import Scorer
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, ClientSource, receiver_for
from geoplan.radio.service import ServiceRequest
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.tables.table import TableSource, frame_name
from geoplan.settings.checks import check_range
from geoplan.settings.terms import term

_TRAFFIC_SCALES = (1.0, 1.1, 1.25, 1.5)
_TOP_UPS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """The chosen sites and their coverage, as `place` returns them.

    Attributes
    ----------
    sites : GeoDataFrame
        The existing sites, then the new ones with the most useful first. It has the columns of
        `read_sites`, and a `status` of "existing" or "new".
    coverage : Coverage
        The coverage of `sites` over `area`.
    area : GeoDataFrame
        The outline that was planned for, in WGS 84.
    curve : DataFrame
        `new_sites`, `cost` and `covered_share` after each site is built, on the solver's places.
    summary : dict
        "goal", "of" (area, demand or premises), "candidates", "new_sites", "cost", "covered_share",
        "target_reached", "reason" (why it was not), "places" (how many the solver used), "bound",
        "gap", "tuning" (what it changed and gained), "added_for_load", "assumptions" and
        "warnings". The bound is the least possible cost for a target, or else the greatest possible
        share, with no interference, no traffic and no tuning. The gap is the plan's relative
        distance from it.
    premises : GeoDataFrame or None
        For a plan that serves the area's buildings: their rows, as `premises` gives them.
    """

    sites: gpd.GeoDataFrame
    coverage: Coverage
    area: gpd.GeoDataFrame
    curve: pd.DataFrame
    summary: dict[str, Any]
    premises: gpd.GeoDataFrame | None = None

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Placement {summary['new_sites']} new sites, {summary['covered_share']:.0%} covered>"
        )


def place(
    candidates: TableSource | Candidates,
    scene: Scene | None = None,
    *,
    target: float | None = None,
    count: int | None = None,
    budget: float | None = None,
    existing: TableSource | None = None,
    area: LayerSource | None = None,
    demand: TableSource | None = None,
    sectors: int = 0,
    beamwidth_deg: float | None = None,
    channels: Sequence[str | int] = (),
    time_limit_s: float = 20.0,
    resolution_m: float = 2.0,
    model: ModelSource = "auto",
    device: str | None = None,
    threshold_dbm: float | None = None,
    reliability: float = 0.5,
    reach_m: float | None = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    progress: Progress | None = None,
    client: ClientSource = None,
    rsrp_threshold_dbm: float | None = None,
    min_downlink_mbps: float = 0.0,
    min_uplink_mbps: float = 0.0,
    bandwidth_mhz: float | None = None,
    noise_figure_db: float | None = None,
    load: float = 1.0,
    noise_floor_dbm: float | None = None,
    min_gateways: int = 1,
    take_up: float | None = None,
    user_mbps: float = 1.0,
    sensors: int | None = None,
    messages_per_hour: float = 1.0,
    payload_bytes: int = 20,
    premises: bool = False,
    tune: bool = True,
) -> Placement:
    """Choose new sites to cover the `demand`, or else the `area`.

    Give either `target`, or one or both of `count` and `budget`.

    Parameters
    ----------
    candidates : path, DataFrame, Table or Candidates
        The possible sites, as in `read_sites`, with an optional `cost` column. `Candidates` makes
        them from the scene.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    target : float, optional
        The share to cover at the least cost, above 0 and up to 1.
    count : int, optional
        The most new masts to build.
    budget : float, optional
        The most to spend, in the unit of the `cost` column.
    existing : path, DataFrame or Table, optional
        Sites that are built already, and are kept.
    area : path or GeoDataFrame, optional
        The polygons to cover. The default is the hull of the demand or the candidates, with a
        margin.
    demand : path, DataFrame or Table, optional
        Points to cover, each with an optional `weight`.
    sectors : int, default 0
        How many sectors to give a candidate that has no azimuth, up to 6. They start evenly spaced,
        and are turned the best way. At 0, equipment that has a beam gets one.
    beamwidth_deg : float, optional
        The horizontal beamwidth of those sectors, in degrees. The default is the equipment's, or
        65.
    channels : sequence of str or int, optional
        The channels to share among the new sites, such as ``[1, 6, 11]``.
    time_limit_s : float, default 20.0
        How long the solver may search, in seconds. The search for a rate, and the tuning, may each
        take as long again.
    resolution_m : float, default 2.0
        The side of a cell, in metres.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model: a name such as "umi", a fitted model or its file, a model for each
        path class, or your own (see `geoplan.models.define`).
    device : str, optional
        "wifi", "wifi-voice", "lte", "lora" or "lora-sf12". It supplies the usual values for that
        kind of receiver.
    threshold_dbm : float, optional
        The weakest level that counts as covered, in dBm. The default is the device's, or -90.
    reliability : float, default 0.5
        The chance of reaching the threshold that a covered place must have, from 0.01 to 0.9999. At
        0.5 there is no fade margin.
    reach_m : float, optional
        A site neither serves nor interferes beyond this distance, in metres. By default there is no
        limit.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.
    client : str or Receiver, optional
        "phone", "laptop", "rooftop-terminal", "sensor" or your own.
    rsrp_threshold_dbm : float, optional
        In place of `threshold_dbm`, for LTE and NR: the weakest RSRP that counts, in dBm.
    min_downlink_mbps : float, default 0.0
        A place is covered only if it gets this rate, in Mbit/s. The sites are then chosen with
        their interference in mind.
    min_uplink_mbps : float, default 0.0
        The same for the uplink, in Mbit/s.
    bandwidth_mhz : float, optional
        For sites that state no bandwidth, in MHz.
    noise_figure_db : float, optional
        The receiver's noise figure, in dB. The default is the device's, or 7.
    load : float, default 1.0
        The share of the time that an interfering site sends, from 0 to 1.
    noise_floor_dbm : float, optional
        The noise that was measured on the channel, in dBm. The default is each site's own
        `noise_floor_dbm`, or else the receiver's own noise.
    min_gateways : int, default 1
        For LoRa: a place is covered only if so many gateways hear it.
    take_up : float, optional
        The share of the premises in reach that subscribe, from 0 to 1. With it, sectors or sites
        are added until the load fits, as far as `count` and `budget` allow.
    user_mbps : float, default 1.0
        The mean downlink traffic of each subscriber in the busy hour, in Mbit/s.
    sensors : int, optional
        For LoRa: the number of sensors. With it, each gateway's airtime and loss are worked out.
    messages_per_hour : float, default 1.0
        How many messages each sensor sends in an hour.
    payload_bytes : int, default 20
        The size of a sensor's message, in bytes.
    premises : bool, default False
        Whether to serve the area's buildings from their roofs, as `premises` judges them. With
        `demand`, its points are on the roofs instead. The client is 2 m above the roof by default.
    tune : bool, default True
        Whether to end by adjusting the new antennas' azimuths, tilts and channels against
        interference. An azimuth that a candidate states is kept.

    Returns
    -------
    Placement
        The sites and their coverage. `write_placement` saves them.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    Of two candidates 2.2 km apart, the one 111 m from the customer is chosen.

    >>> import pandas as pd
    >>> import geoplan
    >>> radio = {"lat": 0.0, "height_m": 10, "frequency_mhz": 1000, "power_dbm": 30}
    >>> candidates = pd.DataFrame({"id": ["west", "east"], "lon": [-78.5, -78.48], **radio})
    >>> customer = pd.DataFrame({"lat": [0.0], "lon": [-78.481]})
    >>> plan = geoplan.place(
    ...     candidates, count=1, demand=customer, model="free-space", threshold_dbm=-50
    ... )
    >>> plan.sites.id.tolist(), plan.summary["covered_share"]
    (['east'], 1.0)
    """
    request = ServiceRequest.from_arguments(locals())
    goal = _goal(target, count, budget)
    check_range("sectors", sectors)
    check_range("time_limit", time_limit_s)
    check_range("resolution", resolution_m, high=350)
    check_range("beamwidth", beamwidth_deg)
    notes = Notes()
    scene = scene or Scene()
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    if premises:
        receiver = on_roof(
            client, None if rx_height_m == DEFAULT_RX_HEIGHT_M else rx_height_m, rx_gain_dbi
        )
    aim = (sectors, beamwidth_deg)
    options = load_options(
        candidates, existing, scene, area, demand, aim, model, receiver, notes, request, premises
    )
    if budget is not None and "cost" not in options.antennas:
        raise InputError(
            f"A budget needs a cost column in the candidates. Add one, or use {term('count')}."
        )
    frame = options.network.area.frame
    places = options.demand or Places.of_area(options.outline, resolution_m)
    scale = frame.distortion(places.x.mean(), places.y.mean())[0]
    network = replace(options.network, reach_m=reach_in_grid(reach_m, scale))
    scorer = Scorer(options, places, Levels.of(network, places, progress), [*map(str, channels)])
    choice = Choice(scorer, goal, time_limit_s, tune)
    outline = gpd.GeoDataFrame(geometry=[options.outline], crs=frame.crs).to_crs(WGS84)

    def check() -> tuple[gpd.GeoDataFrame, Coverage, gpd.GeoDataFrame | None, float]:
        sites = account.sites_table(choice)
        job = Job.read(sites, scene, options.model, receiver, None, request)
        cells = choose_target(job, DEFAULT_RADIUS_M, resolution_m, outline, demand)
        mapped = map_target(job, cells, reach_m)
        if premises and demand is None:
            roofs = judge_premises(
                job, footprint_rows(job, DEFAULT_RADIUS_M, outline), max_mast_m=0
            )
            return sites, mapped, roofs, float(roofs.served.mean())
        return sites, mapped, None, (mapped.summary["demand"] or mapped.summary)["covered_share"]

    sites, mapped, roofs, share = check()
    for _ in range(_TOP_UPS):  # a plan does a little better on its own places than on all
        if target is None or share >= target - 1e-6 or not choice.grow(1.1 * (target - share)):
            break
        sites, mapped, roofs, share = check()

    if take_up:
        relief = _relief(scorer, network)
        # Tuning and the search for each roof's best spot move some traffic, so more is tried.
        for scale in _TRAFFIC_SCALES:
            capacity = (mapped.summary if roofs is None else roofs.attrs)["capacity"]
            if not capacity["overloaded"]:
                break
            if choice.fit_load(relief, scale):
                sites, mapped, roofs, share = check()

    account.note_method(choice, count, notes)
    if roofs is not None:
        notes.assume("chosen-for-roof-middles")
    reached = None if target is None else share >= target - 1e-6
    reason = account.why_short(choice, target or 0, share) if reached is False else None
    summary = {
        "goal": {"target": target, "count": count, "budget": budget},
        "of": _counted(demand is not None, premises),
        "candidates": int(options.mast.max()) + 1,
        "new_sites": choice.new_masts,
        "added_for_load": choice.added_for_load,
        "cost": choice.problem.spent(choice.plan) if "cost" in options.antennas else None,
        "covered_share": share,
        "target_reached": reached,
        "reason": reason,
        "places": len(places.x),
        "for_rate": options.service.asks_rate,
        "tuning": account.tuning(choice),
        **account.gap(choice),
    }
    # Mapping reads the chosen sites again, and the candidates' own table has been noted already.
    fresh = [text for text in mapped.summary["assumptions"] if not _is_about_table(text)]
    warnings = mapped.summary["warnings"]
    if roofs is not None and take_up:  # the loads that count are those of the roofs
        warnings = [text for text in warnings if code_of(text) != "overloaded"]
        warnings += [text for text in roofs.attrs["warnings"] if code_of(text) == "overloaded"]
    notes.add(Notes(fresh, warnings))
    notes.add(Notes(warnings=[reason] if reason else []))
    whole = mapped.summary | notes.as_dict() | {"placement": summary}
    curve = account.curve(choice)
    return Placement(
        sites, replace(mapped, summary=whole), outline, curve, summary | notes.as_dict(), roofs
    )


def _goal(target: float | None, count: int | None, budget: float | None) -> Goal:
    if (target is None) == (count is None and budget is None):
        raise InputError(f"Give either {term('target')}, or {term('count')} or {term('budget')}.")
    check_range("target", target)
    check_range("count", count)
    check_range("budget", budget)
    return Goal(target, np.inf if budget is None else budget, count or np.inf)


def _relief(scorer: Scorer, network: Network) -> LoadRelief:
    options = scorer.options
    if options.demand is None:  # the area was to be covered, and its buildings bring the traffic
        buildings = Places.of_roofs(network, options.outline, "take_up")
        scorer = replace(scorer, places=buildings, levels=Levels.of(network, buildings))
    weight = scorer.places.weight
    mbps = None if options.demand_mbps is None else weight * options.demand_mbps
    return LoadRelief(scorer, Traffic.of(options.service, weight * scorer.places.total, mbps))


def _counted(has_demand: bool, premises: bool) -> str:
    """What the covered share is a share of."""
    if has_demand:
        return "demand"
    return "premises" if premises else "area"


def _is_about_table(text: str) -> bool:
    return isinstance(text, Note) and text.fields.get("file") == frame_name("sites")
