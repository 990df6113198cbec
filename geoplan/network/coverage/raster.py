"""The work of one coverage map, as tiles and clusters share it out."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geoplan._types import Floats
from geoplan.calibration.model.file import has_name, model_text
from geoplan.calibration.model.fitted import FittedModel
from geoplan.models.base import Model
from geoplan.models.presets import UncalibratedModel
from geoplan.network.coverage.grid import Patch, Rasters
from geoplan.network.coverage.layers import layers_at
from geoplan.network.engine import Network
from geoplan.radio.service import Service


@dataclass(frozen=True)
class RasterJob:
    network: Network
    model: Model
    service: Service
    patch: Patch

    @property
    def paths(self) -> int:
        """Roughly how many are traced."""
        return int(self.patch.wanted.sum()) * min(
            len(self.network.mounts), self.network.pruning.quota
        )

    def fingerprint(self) -> str | None:
        """Of everything that a tile's values depend on; None if that includes a user's function."""
        model = self.model
        network = self.network
        patch = self.patch
        base = model.base if isinstance(model, FittedModel) else model
        if base is not None and not (isinstance(base, UncalibratedModel) and has_name(base)):
            return None
        mounted = [(each.site, each.mast) for each in network.transmitters]
        settings = (network.area.digest, mounted, network.receiver, network.reach_m, self.service)
        whole = hashlib.sha256(repr(settings).encode())
        whole.update(repr((network.area.environment, network.area.clutter)).encode())
        whole.update((model_text(model) if isinstance(model, FittedModel) else model.name).encode())
        for array in (patch.x, patch.y, np.packbits(patch.wanted)):
            whole.update(array.tobytes())
        for source in sorted(Path(__file__).parents[2].rglob("*.py")):
            whole.update(source.read_bytes())
        return whole.hexdigest()[:24]

    def layers_at(self, x: Floats, y: Floats) -> Rasters:
        return layers_at(self.network, self.service, self.patch.spacing_m, x, y)
