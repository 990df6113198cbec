"""Channels, PCIs and neighbour lists for a network that exists."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from geoplan._types import Bools, Floats, Ints, Progress
from geoplan.calibration.model.choice import ModelSource
from geoplan.errors import InputError, require_between
from geoplan.network.best_server import Reception
from geoplan.network.engine import Network
from geoplan.network.job import Job
from geoplan.network.signals import Signals
from geoplan.network.target import DEFAULT_RADIUS_M, choose_target
from geoplan.notes import SLIGHT_DB, Notes, shorten
from geoplan.placement.cell_ids import (
    NEIGHBOUR_WITHIN_DB,
    assign_pcis,
    count_faults,
    find_neighbours,
)
from geoplan.placement.channels import conflicts, least_harmful
from geoplan.placement.places import Levels, Places
from geoplan.radio.budget import LinkBudget
from geoplan.radio.clients import DEFAULT_RX_HEIGHT_M, ClientSource, receiver_for
from geoplan.radio.service import ServiceRequest
from geoplan.radio.sites import Site
from geoplan.radio.spectrum import (
    channel_key,
    grouped_shares,
    half_octave,
    overlap_shares,
    wifi_band_of,
)
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene
from geoplan.readers.sites.table import tidy
from geoplan.readers.tables.table import TableSource
from geoplan.settings.terms import term

MOST_SITES = 1000
_PLACES_FOR_EACH_SITE = 60
_CELL_M = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class ChannelPlan:
    """The channels and PCIs of a network, as `plan_channels` returns them.

    Attributes
    ----------
    sites : GeoDataFrame
        The sites, as `read_sites` gives them, with their new `channel`. LTE and NR sites have a new
        `pci`, and `neighbours` lists the ids of the cells that a phone may hand over to.
    summary : dict
        "before" and "after" each give "median_sinr_db" and "mean_downlink_mbps" over the places in
        reach, and the counts "collisions", "confusions" and "mod3_clashes". A figure that does not
        apply is None. There are also "channels", "changed", "places", "assumptions" and "warnings".
    """

    sites: gpd.GeoDataFrame
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return f"<ChannelPlan {len(self.sites)} sites, {self.summary['changed']} changed>"


def plan_channels(
    sites: TableSource,
    scene: Scene | None = None,
    *,
    channels: Sequence[str | int] = (),
    radius_m: float = DEFAULT_RADIUS_M,
    area: LayerSource | None = None,
    model: ModelSource = "auto",
    device: str | None = None,
    client: ClientSource = None,
    rx_height_m: float = DEFAULT_RX_HEIGHT_M,
    rx_gain_dbi: float = 0.0,
    progress: Progress | None = None,
) -> ChannelPlan:
    """Give each site the channel that interferes least, and each LTE or NR cell a PCI.

    Parameters
    ----------
    sites : path, DataFrame or Table
        A row for each antenna. See `read_sites` for the columns.
    scene : Scene, optional
        The buildings, trees and terrain. Without it, the ground is flat and open.
    channels : sequence of str or int, optional
        The channels to choose from, such as ``[1, 6, 11]``. A Wi-Fi site takes only the numbers of
        its own band. Without them, each site keeps its channel, and only the PCIs are planned.
    radius_m : float, default 350.0
        Without `area`, the places this near to a site count, in metres.
    area : path or GeoDataFrame, optional
        The polygons whose places count.
    model : str, path, FittedModel, mapping or function, default "auto"
        The propagation model, as for `coverage`.
    device : str, optional
        "lte", "nr" or "wifi". It supplies the technology of a site that states none.
    client : str or Receiver, optional
        The users' equipment, as for `coverage`.
    rx_height_m : float, default 1.5
        The receiver's height above the ground, in metres.
    rx_gain_dbi : float, default 0.0
        The gain of the receiver's antenna, in dBi.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the job runs.

    Returns
    -------
    ChannelPlan
        The sites with their channels, and what was gained.

    Raises
    ------
    InputError
        If an input cannot be used. The message says which, and how to correct it.

    Examples
    --------
    Of three access points in a row, the middle one gets a channel to itself.

    >>> import pandas as pd
    >>> import geoplan
    >>> row = {"id": ["a", "b", "c"], "lat": 0.0, "lon": [-78.502, -78.501, -78.5]}
    >>> sites = pd.DataFrame(row | {"equipment": "outdoor-ap"})
    >>> west, middle, east = geoplan.plan_channels(sites, channels=[1, 11]).sites.channel
    >>> west == east != middle
    True
    """
    receiver = receiver_for(client, rx_height_m, rx_gain_dbi)
    job = Job.read(sites, scene, model, receiver, None, ServiceRequest(device=device))
    notes = job.notes
    require_between("number of sites", len(job.sites), 1, MOST_SITES, "")
    names = list({channel_key(str(name)): str(name).strip() for name in channels}.values())
    cells = np.flatnonzero([bool(s.carrier and s.carrier.subcarrier_khz) for s in job.sites])
    if not (names or len(cells)):
        raise InputError(
            f"No site is LTE or NR, so there are no PCIs to plan. Give {term('channels')}."
        )
    variants = [_variants(site, names) for site in job.sites]

    target = choose_target(job, radius_m, min(_CELL_M, radius_m), area)
    network = job.network(target.region)
    wanted_places = _PLACES_FOR_EACH_SITE * len(job.sites)
    places = Places.of_area(target.outline, target.grid.resolution_m, wanted_places)
    levels = Levels.of(network, places, progress)
    budget = network.budget(job.service)
    usable = levels.margin_db(budget) >= 0
    if not usable.any():
        raise InputError("No site reaches any place in the area. Check the area and the powers.")
    conflict = _conflicts_in_bands(job.sites, levels.rx_dbm, usable, places.weight)

    planned = _least_harmful_variants(variants, conflict)
    table = job.table.assign(
        channel=[site.channel for site in planned],
        frequency_mhz=[site.frequency_mhz for site in planned],
    )
    before = _service_figures(job.sites, job, network, levels, places)
    after = _service_figures(planned, job, network, levels, places)
    if len(cells):
        neighbours = _neighbours_in_bands(job.sites, cells, levels.rx_dbm, usable, budget.mast)
        ids = network.site_ids[cells]
        was_shared = overlap_shares([job.sites[k] for k in cells], None) > 0
        is_shared = overlap_shares([planned[k] for k in cells], None) > 0
        among_cells = conflict[np.ix_(cells, cells)]
        pcis = assign_pcis(list(ids), neighbours, is_shared, among_cells, budget.mast[cells])
        old_pcis = np.array([_stated_pci(job.sites[k]) for k in cells])
        if (old_pcis >= 0).any():
            before |= asdict(count_faults(old_pcis, neighbours, was_shared))
            notes.assume("pcis-replaced")
        after |= asdict(count_faults(pcis, neighbours, is_shared))
        table["pci"] = _placed([site.pci for site in job.sites], cells, map(str, pcis))
        lists = [", ".join(ids[own]) for own in neighbours]
        table["neighbours"] = _placed([""] * len(table), cells, lists)
        notes.assume("neighbours-basis", SLIGHT_DB, within_db=NEIGHBOUR_WITHIN_DB)
    _note_channels(planned, names, notes)

    pairs = zip(job.sites, planned, strict=True)
    summary = {
        "channels": names,
        "changed": sum(channel_key(old.channel) != channel_key(new.channel) for old, new in pairs),
        "places": len(places.x),
        "before": before,
        "after": after,
        **notes.as_dict(),
    }
    return ChannelPlan(gpd.GeoDataFrame(tidy(table), geometry=job.table.geometry), summary)


def _variants(site: Site, names: list[str]) -> list[Site]:
    """The site on each channel that it may take."""
    if not names or site.is_lora:
        return [site]
    band = wifi_band_of(site)
    numbers = [int(key) for key in map(channel_key, names) if key.isdecimal()]
    if band is None or not numbers:
        return [replace(site, channel=name) for name in names]
    own = [number for number in numbers if number in band.numbers]
    if not own:
        raise InputError(
            f"Site {shorten(site.id)} is in the {band.name} band, and none of {term('channels')} "
            "is. Add the numbers of that band."
        )
    return [replace(site, channel=str(n), frequency_mhz=band.centre_mhz(n)) for n in own]


def _least_harmful_variants(variants: list[list[Site]], conflict: Floats) -> list[Site]:
    channel_of, overlap = grouped_shares([site for own in variants for site in own], None)
    ends = np.cumsum([len(own) for own in variants])
    choices = [part.tolist() for part in np.split(channel_of, ends[:-1])]
    given = least_harmful(conflict, choices, overlap)
    chosen = zip(variants, choices, given.tolist(), strict=True)
    return [own[channels.index(channel)] for own, channels, channel in chosen]


def _bands(sites: Sequence[Site]) -> list[Ints]:
    """The sites of each band. A low band would otherwise hide the cells of a high one."""
    band = half_octave(np.array([site.frequency_mhz for site in sites]))
    return [np.flatnonzero(band == each) for each in np.unique(band)]


def _conflicts_in_bands(
    sites: Sequence[Site], rx_dbm: Floats, usable: Bools, weight: Floats
) -> Floats:
    conflict = np.zeros((len(sites), len(sites)))
    for rows in _bands(sites):
        in_reach = usable[rows].any(axis=0)
        conflict[np.ix_(rows, rows)] = conflicts(rx_dbm[rows], weight * in_reach)
    return conflict


def _neighbours_in_bands(
    sites: Sequence[Site], cells: Ints, rx_dbm: Floats, usable: Bools, mast: Ints
) -> Bools:
    neighbours = find_neighbours(rx_dbm[cells], usable[cells], mast[cells])
    for rows in _bands([sites[k] for k in cells]):
        own = cells[rows]
        neighbours[np.ix_(rows, rows)] |= find_neighbours(rx_dbm[own], usable[own], mast[own])
    return neighbours


def _stated_pci(site: Site) -> int:
    key = channel_key(site.pci)
    return int(key) if key.isdecimal() else -1


def _placed(texts: list[str], rows: Ints, values: Iterable[str]) -> list[str]:
    for row, value in zip(rows.tolist(), values, strict=True):
        texts[row] = value
    return texts


def _service_figures(
    sites: Sequence[Site], job: Job, network: Network, levels: Levels, places: Places
) -> dict[str, Any]:
    signals = Signals(
        len(places.x), LinkBudget(sites, job.service, job.receiver), {"sigma_db": float}
    )
    every = np.arange(len(places.x))
    for k, transmitter in enumerate(network.transmitters):
        mount = transmitter.mast
        values = {
            "rx_dbm": levels.rx_dbm[k].astype(float),
            "sigma_db": levels.sigma_db[k],
            "azimuth_deg": np.degrees(np.arctan2(places.x - mount.x, places.y - mount.y)),
        }
        signals.add(Reception(k, every, values))
    weight = places.weight * signals.covered
    median_db = np.quantile(signals.sinr_db, 0.5, weights=weight, method="inverted_cdf")
    weight *= np.isfinite(signals.downlink_mbps)
    mean_mbps = None
    if weight.any():
        mean_mbps = round(
            float(np.average(np.nan_to_num(signals.downlink_mbps), weights=weight)), 4
        )
    no_faults = dict.fromkeys(("collisions", "confusions", "mod3_clashes"))
    return {
        "median_sinr_db": round(float(median_db), 1),
        "mean_downlink_mbps": mean_mbps,
    } | no_faults


def _note_channels(sites: Sequence[Site], names: list[str], notes: Notes) -> None:
    if not names:
        return
    notes.assume("channels-basis", SLIGHT_DB)
    if any(wifi_band_of(site) is None and not site.is_lora for site in sites):
        notes.assume("named-channels-apart")
