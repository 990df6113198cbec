"""What every model is, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from geoplan._types import Bools, Floats, Ints
from geoplan.geometry.paths import Mount, Paths, Surroundings
from geoplan.notes import Notes
from geoplan.radio.clients import Receiver
from geoplan.radio.sites import Site

DIRECT, OVER_ROOFS, ALONG_STREETS, SCATTER, REFLECTED = range(5)
WAYS = ("direct", "over the roofs", "along the streets", "scatter", "reflected")


@dataclass(frozen=True)
class Branch:
    """One of the paths that reach a receiver."""

    way: int
    """One of the `WAYS`."""
    share: float
    """Of the power that the receiver gets."""
    corners: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of x and y, from the antenna to the receiver; none if it comes from all round."""
    reflections: int = 0


@dataclass(frozen=True)
class Loss:
    """A model's answer for some paths."""

    path_loss_db: Floats
    pattern_loss_db: Floats
    sigma_db: Floats
    in_range: Bools
    level_db: float = 0.0
    """What a fit adds to the power of a site whose real power is unknown."""
    way: Ints | None = None
    """The strongest of the `WAYS`, where the model tells them apart."""

    def rx_dbm(self, site: Site, receiver: Receiver) -> Floats:
        budget_dbm = site.eirp_dbm + self.level_db - site.rsrp_shift_db + receiver.gain_dbi
        return budget_dbm - self.pattern_loss_db - self.path_loss_db


@dataclass(frozen=True)
class Transmitter:
    """A site on its mast, with a model applied to it."""

    site: Site
    surroundings: Surroundings
    model_name: str
    model_reason: str
    model_range: str
    evaluate: Callable[[Paths], Loss]
    trusts_indoors: bool = True
    sees_neighbourhood: bool = False
    """As for `UncalibratedModel`."""
    branches: Callable[[Paths], list[Branch]] = lambda path: []
    """Of one path, if the model tells them apart."""
    clutter: float | None = None
    """The amount in force, if the model has one."""

    def view(self, geometry: Paths) -> Paths:
        """Traced paths as this transmitter's model takes them."""
        paths = geometry.at_frequency(self.site.frequency_mhz)
        return paths.on_curved_earth() if self.sees_neighbourhood else paths

    @property
    def mast(self) -> Mount:
        return self.surroundings.mast

    def describe(self) -> dict[str, Any]:
        site = self.site
        return {
            "id": site.id,
            "mast_id": site.mast_id,
            "lat": site.lat,
            "lon": site.lon,
            "height_m": round(self.mast.height_m, 2),
            "frequency_mhz": site.frequency_mhz,
            "eirp_dbm": round(site.eirp_dbm, 2),
            "azimuth_deg": site.azimuth_deg if site.sector and site.sector.is_directional else None,
            "technology": site.carrier and site.carrier.technology,
            "bandwidth_mhz": site.carrier.bandwidth_mhz if site.carrier else site.bandwidth_mhz,
            "streams": site.carrier and site.carrier.streams,
            "peak_mbps": site.carrier and round(float(site.carrier.downlink.mbps[-1]), 4),
            "model": self.model_name,
            "model_reason": self.model_reason,
            "model_range": self.model_range,
            "clutter": self.clutter,
        }


@runtime_checkable
class Model(Protocol):
    """An `UncalibratedModel` or a `FittedModel`."""

    @property
    def name(self) -> str: ...

    @property
    def sees_neighbourhood(self) -> bool: ...

    def for_site(
        self, site: Site, surroundings: Surroundings, receiver: Receiver, notes: Notes
    ) -> Transmitter: ...
