"""Readings, averaged and traced through the scene: what every fitting method starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoplan._types import Bools, Floats, Ints
from geoplan.calibration.kriging.covariance import Positions
from geoplan.calibration.model.fitted import horizontal_m
from geoplan.calibration.model.parameters import MeasuredSite
from geoplan.geometry.area import Area
from geoplan.geometry.paths import NO_DATA, Mount, Paths
from geoplan.geometry.surroundings import MastSurroundings
from geoplan.geometry.tracer import Tracer
from geoplan.models.base import Model
from geoplan.models.ranges import Range
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.radio.mounting import mount_site
from geoplan.radio.sites import Site

_RANGE_MARGIN = 1.1
_ONE_LOCATION_M = 30.0


@dataclass(frozen=True)
class Part:
    """The readings of one site."""

    site: Site
    mast: Mount
    rows: slice
    paths: Paths
    power_known: bool
    rsrp_offset_db: float = 0.0
    """What was added to its RSRP readings to give channel power; 0 if they were that."""


@dataclass(frozen=True)
class Survey:
    """One entry a spot, in the order of `parts`."""

    name: str
    area: Area
    receiver: Receiver
    parts: list[Part]
    x: Floats
    y: Floats
    loss_db: Floats
    """Path loss plus pattern loss. Where `censored`, the least that it can be."""
    censored: Bools
    placed: Bools
    """False where only the distance is known."""
    device: Ints
    devices: list[str]
    dropped: pd.DataFrame
    without_antenna: Bools
    """Given as a path loss, which says nothing of the antenna's pattern."""
    spots: pd.DataFrame
    """As `spots_as_survey` took them."""

    def __len__(self) -> int:
        return len(self.loss_db)

    @property
    def rsrp_offset_db(self) -> float | None:
        offsets_db = [part.rsrp_offset_db for part in self.parts if part.rsrp_offset_db]
        return max(offsets_db, key=offsets_db.count) if offsets_db else None

    @property
    def budget_dbm(self) -> Floats:
        """The level that each reading would show with no loss."""
        at_sites = self.gather(lambda part: part.site.eirp_dbm - part.rsrp_offset_db)
        return np.asarray(at_sites + self.receiver.gain_dbi)

    def gather(self, value: Callable[[Part], Any]) -> NDArray[Any]:
        """A value or array from each part, spread over the readings."""
        return np.concatenate([np.broadcast_to(value(p), len(p.paths)) for p in self.parts])

    @cached_property
    def part(self) -> Ints:
        return np.repeat(np.arange(len(self.parts)), [len(p.paths) for p in self.parts])

    @cached_property
    def path_class(self) -> Ints:
        return self.gather(lambda part: part.paths.path_class)

    @cached_property
    def indoor(self) -> Bools:
        return self.gather(lambda part: part.paths.indoor)

    @cached_property
    def distance_m(self) -> Floats:
        return self.gather(lambda part: horizontal_m(part.paths))

    @cached_property
    def positions(self) -> Positions:
        east_m, north_m = np.concatenate([part.paths.east_north_m for part in self.parts], axis=1)
        return Positions(east_m, north_m, self.part, self.device)

    @cached_property
    def location(self) -> Ints:
        """A number for each part. Masts close together see the same shadows, and so share one."""
        at = np.array([complex(part.mast.x, part.mast.y) for part in self.parts])
        first_near = np.argmax(np.abs(at[:, None] - at) < _ONE_LOCATION_M, axis=1)
        return np.unique(first_near, return_inverse=True)[1]

    @cached_property
    def pattern_db(self) -> Floats:
        """By the sites' antennas as the table gives them."""
        return self.gather(lambda part: part.site.pattern_loss_db(part.paths))

    @cached_property
    def antennas(self) -> list[list[int]]:
        """Parts grouped by antenna: carriers from one antenna see one pattern and one shadow."""
        groups: dict[object, list[int]] = {}
        for k, part in enumerate(self.parts):
            octave = round(float(np.log2(part.site.frequency_mhz / 900)))
            groups.setdefault((part.mast, part.site.sector, octave), []).append(k)
        return list(groups.values())

    def evaluate(self, model: Model) -> tuple[Floats, Floats, Bools]:
        """A model's counterpart of `loss_db`, its sigma, and where it is in range."""
        found = np.concatenate([self.evaluate_part(model, part) for part in self.parts], axis=1)
        return found[0], found[1], found[2] > 0

    def evaluate_part(self, model: Model, part: Part) -> Floats:
        paths = part.paths
        quiet = Notes(quiet=True)
        if model.sees_neighbourhood:
            paths = paths.remembered("curved", Paths.on_curved_earth)
        loss = model.for_site(part.site, paths.surroundings, self.receiver, quiet).evaluate(paths)
        given = self.without_antenna[part.rows]
        pattern_db = np.where(given, self.pattern_db[part.rows], loss.pattern_loss_db)
        return np.array(
            [loss.path_loss_db + pattern_db - loss.level_db, loss.sigma_db, loss.in_range]
        )

    def on_curved_earth(self) -> "Survey":
        parts = [replace(part, paths=part.paths.on_curved_earth()) for part in self.parts]
        return replace(self, parts=parts)


def spots_as_survey(
    spot: pd.DataFrame,
    sites: list[Site],
    area: Area,
    receiver: Receiver,
    notes: Notes | None = None,
) -> Survey:
    """Trace spots that have `x`, `y`, `device` and `site`, sorted by site. No level is set."""
    x = spot.x.to_numpy()
    y = spot.y.to_numpy()
    parts = []
    given = spot.given_class.to_numpy() if "given_class" in spot else np.full(len(spot), NO_DATA)
    for k, at in spot.groupby("site").indices.items():
        site = sites[k]
        rows = slice(at[0], at[-1] + 1)
        mast = mount_site(site, area, notes or Notes(quiet=True))
        reach_m = 1.01 * np.hypot(x[rows] - mast.x, y[rows] - mast.y).max()
        tracer = Tracer(area, MastSurroundings(area, mast), reach_m=reach_m, expected_paths=len(at))
        height_m = spot.height_m.to_numpy()[rows] if "height_m" in spot else receiver.height_m
        paths = tracer.trace(x[rows], y[rows], height_m).with_classes(given[rows])
        if "indoor" in spot:
            paths = replace(paths, indoor=spot.indoor.to_numpy()[rows])
        paths = replace(
            paths, frequency_mhz=site.frequency_mhz, device=spot.device.to_numpy()[rows]
        )
        parts.append(Part(site, mast, rows, paths, site.power_known))
    device, devices = pd.factorize(spot.device)
    nothing = np.zeros(len(spot), bool)
    return Survey(
        "",
        area,
        receiver,
        parts,
        x,
        y,
        0 * x,
        nothing,
        ~nothing,
        device,
        list(devices),
        pd.DataFrame(),
        nothing,
        spot,
    )


def describe_sites(survey: Survey) -> list[MeasuredSite]:
    return [
        MeasuredSite(
            part.site.id,
            part.site.lat,
            part.site.lon,
            part.mast.height_m,
            part.site.frequency_mhz,
            part.site.power_dbm if part.site.power_known else None,
            part.power_known,
            part.site.sector and replace(part.site.sector, pattern=None),
            assumed_rsrp_db=0.0 if part.site.carrier else part.rsrp_offset_db,
        )
        for part in survey.parts
    ]


def in_area(survey: Survey, area: Area) -> Survey:
    """The same readings, traced through another scene."""
    spots = survey.spots.assign(site=survey.part)
    traced = spots_as_survey(spots, [part.site for part in survey.parts], area, survey.receiver)
    parts = [
        replace(part, mast=new.mast, paths=new.paths)
        for part, new in zip(survey.parts, traced.parts, strict=True)
    ]
    return replace(survey, area=area, parts=parts)


def span_of(distance_m: Floats) -> tuple[float, float]:
    nearest_m = distance_m.min() / _RANGE_MARGIN
    farthest_m = distance_m.max() * _RANGE_MARGIN
    return round(float(nearest_m), 1), round(float(farthest_m), 1)


def describe_range(survey: Survey, train: Bools) -> Range:
    """The conditions that a survey speaks for: its own, and a margin."""
    bands: list[tuple[float, float]] = []
    for frequency in sorted({part.site.frequency_mhz for part in survey.parts}):
        low = round(frequency / _RANGE_MARGIN)
        high = round(frequency * _RANGE_MARGIN)
        merge = bands and low <= bands[-1][1]
        bands.append((bands.pop()[0] if merge else low, high))
    tx_m = [part.mast.height_m for part in survey.parts]
    rx_m = survey.gather(lambda part: part.paths.rx_height_m)
    return Range(
        tuple(bands),
        span_of(survey.distance_m[train]),
        (round(min(tx_m) / 1.5, 2), round(max(tx_m) * 1.5, 2)),
        (max(float(rx_m.min()) - 1, 0), float(rx_m.max()) + 1),
    )
