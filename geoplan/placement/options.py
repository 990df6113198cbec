"""Reading a placement job: its area, its existing sites, and every option for a new one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoplan._types import Floats, Ints
from geoplan.calibration.model.choice import ModelSource, resolve_model, scene_for
from geoplan.errors import InputError
from geoplan.geometry.crs import Frame
from geoplan.models.base import Model
from geoplan.network.engine import Network, deploy
from geoplan.network.job import fitted_rsrp_db
from geoplan.network.points.serving import heights_of
from geoplan.notes import Notes
from geoplan.placement.candidates import Candidates, aimed, generate
from geoplan.placement.places import Places, hull
from geoplan.radio.clients import Receiver
from geoplan.radio.masts import SiteRow, at_one_mast
from geoplan.radio.service import Service, ServiceRequest
from geoplan.radio.sites import Site
from geoplan.readers.points import load_demand
from geoplan.readers.scenes.extent import region_of_paths
from geoplan.readers.scenes.layers import LayerSource
from geoplan.readers.scenes.scene import Scene, load_area
from geoplan.readers.shapes import centre_of_layer, centre_of_points, load_polygon
from geoplan.readers.sites.table import as_sites, load_sites
from geoplan.readers.tables.table import TableSource
from geoplan.settings.terms import term


@dataclass(frozen=True)
class Options:
    network: Network
    """The existing sites first, then one transmitter for each row of `antennas`."""
    existing: pd.DataFrame
    antennas: pd.DataFrame
    cost: Floats
    mast: Ints
    outline: Any
    demand: Places | None
    model: Model
    service: Service
    demand_mbps: float | None
    """Of all the demand together, if its table gives rates."""

    @cached_property
    def _first(self) -> Ints:
        """Each option's first transmitter, and then their number."""
        return len(self.existing) + np.flatnonzero(
            np.diff(self.antennas["_option"], prepend=-1, append=-1)
        )

    def by_option(self, values: Floats, combine: np.ufunc = np.maximum) -> Floats:
        """From a row for each transmitter, to a row for each option."""
        return np.asarray(combine.reduceat(values, self._first[:-1]))

    def transmitters_of(self, option: int) -> range:
        return range(self._first[option], self._first[option + 1])

    def turns(self, k: int) -> bool:
        """Whether a new transmitter's azimuth is free. One that the user stated is not."""
        return bool(self.antennas["_turns"].iloc[k - len(self.existing)])


def load_options(
    candidates: TableSource | Candidates,
    existing: TableSource | None,
    scene: Scene,
    area: LayerSource | None,
    demand: TableSource | None,
    aim: tuple[int, float | None],
    model: ModelSource,
    receiver: Receiver,
    notes: Notes,
    request: ServiceRequest,
    premises: bool = False,
) -> Options:
    kept = pd.DataFrame() if existing is None else _plain(load_sites(existing, notes))
    listed = None
    if not isinstance(candidates, Candidates):
        listed = _plain(load_sites(candidates, notes, candidates=True))
        lon = listed.lon.to_numpy()
        lat = listed.lat.to_numpy()
    elif area is not None:
        lon, lat = centre_of_layer(area)
    elif demand is not None:
        lon, lat = centre_of_points(demand)
    else:
        raise InputError(
            f"Candidates on {candidates.on} need an {term('area')} or {term('demand')} to cover."
        )
    frame = Frame.around(lon, lat)
    # Stand-ins, for the readers that check how far things lie from the sites.
    near = [Site("the candidates", y, x, 1, 900, 0) for x, y in zip(lon, lat, strict=True)]
    if len(kept):
        near += as_sites(kept, Notes(quiet=True))
    x, y = frame.to_xy(lon, lat)
    points = wanted = None
    if demand is not None:
        wanted = load_demand(demand, near, notes)
        points = (*frame.to_xy(wanted.points.lon, wanted.points.lat), wanted.weight)
    if area is not None:
        outline = load_polygon(area, frame, shapely.multipoints(np.c_[x, y]).envelope, notes)
    else:
        outline = (
            hull(*points[:2], "demand points", notes) if points else hull(x, y, "candidates", notes)
        )
    ends = np.vstack([shapely.get_coordinates(outline), *([np.c_[points[:2]]] if points else [])])
    if listed is None:  # they may stand anywhere in the outline
        corners = frame.to_lonlat(*shapely.get_coordinates(outline.convex_hull).T)
        near += [Site("", y, x, 1, 900, 0) for x, y in zip(*corners, strict=True)]
    region = region_of_paths(frame, near, ends[:, 0], ends[:, 1], np.full(len(ends), -1))
    # What matters about the scene and the chosen sites is said when their coverage is mapped.
    quiet_notes = Notes(quiet=True)
    chosen = resolve_model(model)
    loaded = load_area(scene_for(chosen, scene), near, region.with_neighbourhood(near), quiet_notes)
    if isinstance(candidates, Candidates):
        made = generate(candidates, scene, loaded, outline, notes)
        listed = _plain(load_sites(made, Notes(quiet=True), candidates=True))
    assert listed is not None
    listed = _apart_from(listed, kept, isinstance(candidates, Candidates), notes)
    antennas = aimed(listed, *aim)
    mast = antennas.groupby("_option")["_mast"].first().to_numpy()
    cost = listed["cost"].to_numpy() if "cost" in listed else np.ones(len(listed))
    radios = [
        site for table in (kept, antennas) if len(table) for site in as_sites(table, quiet_notes)
    ]
    service, radios = request.resolve(radios, receiver, fitted_rsrp_db(chosen), quiet_notes)
    network = deploy(radios, loaded, chosen, receiver, quiet_notes)
    places = None
    if points and wanted:
        height_m = heights_of(wanted.points, network, *points[:2], quiet_notes)
        places = Places.of_demand(*points, np.broadcast_to(height_m, len(wanted.weight)))
    elif premises:
        places = Places.of_roofs(network, outline)
    demand_mbps = None if wanted is None or wanted.mbps is None else float(wanted.mbps.sum())
    return Options(
        network, kept, antennas, cost[mast], mast, outline, places, chosen, service, demand_mbps
    )


def _plain(sites: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(sites.drop(columns="geometry")).reset_index(drop=True)


def _apart_from(listed: pd.DataFrame, kept: pd.DataFrame, made: bool, notes: Notes) -> pd.DataFrame:
    """Without the candidates that are built already, and with ids that no existing site has."""
    if not len(kept):
        return listed
    existing = [SiteRow(*row) for row in zip(kept.id, kept.lat, kept.lon, strict=True)]
    candidates = [SiteRow(*row) for row in zip(listed.id, listed.lat, listed.lon, strict=True)]
    built = np.array([any(at_one_mast(row, site) for site in existing) for row in candidates])
    if built.all():
        raise InputError("Every candidate is an existing site. Give some others.")
    if built.any():
        notes.assume("candidates-already-built", candidates=built.sum())
    listed = listed[~built].reset_index(drop=True)
    taken = {*kept.id, *(name[:-1] for name in kept.id if name[-1] in "abcdef")}
    clash = listed.id[listed.id.isin(kept.id)].tolist()
    if clash and not made:
        notes.assume("candidates-renamed", clash=clash)
    while listed.id.isin(taken).any():
        listed.loc[listed.id.isin(taken), "id"] += "-new"
    return listed
