"""The figures of a coverage summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Bools
from geoplan.models.inputs import CLASS_NAMES
from geoplan.planning.network import Network


def area_statistics(
    cells: Mapping[str, NDArray[Any]], cell_km2: float, threshold_dbm: float, network: Network
) -> dict[str, Any]:
    """`cells` holds one value for each mapped cell. Shares run from 0 to 1."""
    covered = cells["rx_dbm"] >= threshold_dbm
    served = np.bincount(cells["best_server"][covered], minlength=len(network.stations) + 1)
    return {
        "threshold_dbm": threshold_dbm,
        "area_km2": round(len(covered) * cell_km2, 6),
        "covered_km2": round(int(covered.sum()) * cell_km2, 6),
        "covered_share": _share(covered),
        "covered_share_outdoor": _share(covered[~cells["indoor"]]),
        "covered_share_indoor": _share(covered[cells["indoor"]]),
        "class_shares": {
            name: _share(cells["path_class"] == code) for code, name in CLASS_NAMES.items()
        },
        "indoor_share": _share(cells["indoor"]),
        "out_of_range_share": _share(~cells["in_range"]),
        "sites": [
            station.describe() | {"covered_km2": round(int(n) * cell_km2, 6)}
            for station, n in zip(network.stations, served[1:], strict=True)
        ],
    }


def _share(flags: Bools) -> float | None:
    return round(float(flags.mean()), 6) if len(flags) else None
