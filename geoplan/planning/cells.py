"""All the sites' results at some receivers, reduced to the layers of a coverage map."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from geoplan.planning.best import BestServer
from geoplan.planning.network import Batch
from geoplan.planning.service import Service
from geoplan.radio import Site

Layers: TypeAlias = dict[str, NDArray[Any]]

OF_BEST: dict[str, DTypeLike] = {
    "path_loss_db": np.float32,
    "sigma_db": np.float32,
    "path_class": np.uint8,
    "indoor": bool,
    "in_range": bool,
}
LAYERS: dict[str, DTypeLike] = OF_BEST | {
    "rx_dbm": np.float32,
    "sinr_db": np.float32,
    "best_server": np.uint16,
    "overlap": np.uint8,
    "covered": bool,
}
MOST_SITES = 65_535
_NEPERS_A_DB = np.log(10) / 10


def blank_layers(shape: tuple[int, ...]) -> Layers:
    return {
        name: np.full(shape, np.nan if kind is np.float32 else 0, kind)
        for name, kind in LAYERS.items()
    }


def channel_of(site: Site) -> tuple[str, float]:
    """Equal for co-channel sites: one channel name in one band, or else one frequency."""
    if site.channel:
        return site.channel.lower(), round(2 * np.log2(site.frequency_mhz / 900))
    return "", site.frequency_mhz


class Cells(BestServer):
    """Adds to the best server how many sites cover each receiver, and its interference."""

    def __init__(self, size: int, sites: Sequence[Site], service: Service) -> None:
        super().__init__(size, OF_BEST)
        self._sites, self._service = sites, service
        self._overlap = np.zeros(size, np.int32)
        self._milliwatts: dict[tuple[str, float], NDArray[Any]] = {}

    def __call__(self, batch: Batch) -> None:
        super().__call__(batch)
        service, rows = self._service, self.rows_of(batch)
        assured_dbm = (
            batch.rx_dbm - service.sigmas * batch.loss.sigma_db if service.sigmas else batch.rx_dbm
        )
        self._overlap[rows] += assured_dbm >= service.threshold_dbm
        if len(self._sites) > 1:
            channel = channel_of(self._sites[batch.station])
            if channel not in self._milliwatts:
                self._milliwatts.setdefault(channel, np.zeros(len(self._overlap)))
            self._milliwatts[channel][rows] += np.exp(batch.rx_dbm * _NEPERS_A_DB)

    def layers(self) -> Layers:
        """A receiver that no site reaches has no class or level, and is not covered."""
        rx_dbm = np.where(self.station >= 0, self.rx_dbm, np.nan)
        floor_dbm: Any = self._service.noise_dbm
        if self._milliwatts:
            total = np.zeros(len(rx_dbm))
            for k in np.flatnonzero(np.bincount(self.station + 1)[1:]).tolist():
                np.copyto(
                    total, self._milliwatts[channel_of(self._sites[k])], where=self.station == k
                )
            others = np.maximum(total - np.exp(rx_dbm * _NEPERS_A_DB), 0)
            floor_dbm = 10 * np.log10(others + 10 ** (floor_dbm / 10))
        found = self.kept | {
            "rx_dbm": rx_dbm,
            "sinr_db": rx_dbm - floor_dbm,
            "best_server": self.station + 1,
            "overlap": np.minimum(self._overlap, 254),
            "covered": self._overlap > 0,
        }
        for name in ("path_loss_db", "sigma_db"):
            found[name][self.station < 0] = np.nan
        return {name: found[name].astype(kind, copy=False) for name, kind in LAYERS.items()}
