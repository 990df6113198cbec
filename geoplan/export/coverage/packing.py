"""A map's cells as bytes for the browser. `decodeGrid` in grid.js reads them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan.export.coverage.legends import rows_of, shown_unit, shown_values
from geoplan.network.coverage.grid import Rasters
from geoplan.network.coverage.layers import Classes, MapLayer, Servers
from geoplan.network.coverage.mapping import Coverage

# The planner's answer is released with these names for its planes.
_PLANE_NAMES = {
    "assured_dbm": "assured",
    "rx_dbm": "rx",
    "sinr_db": "sinr",
    "sigma_db": "sigma",
    "best_server": "server",
}
# These share the plane `flags`. Each is `((flags >> shift) & mask) ^ flip`.
_FLAGS = {
    "path_class": {"shift": 0, "mask": 7, "flip": 0},
    "indoor": {"shift": 3, "mask": 1, "flip": 0},
    "in_range": {"shift": 4, "mask": 1, "flip": 1},
}
_NO_VALUE = -32768


def pack(
    result: Coverage,
    layers: Iterable[MapLayer] = (),
    more: Rasters | None = None,
    *,
    step: int = 1,
    compact: bool = False,
) -> tuple[dict[str, Any], bytes]:
    """A header, and its planes end to end: what the cursor reads, `layers` and `more`.

    A plane's item size gives its type: 4 is float32 and 1 is uint8. `compact` allows 2, which is
    int16 in the readout's decimals, each cell as its difference from the one before. `step` keeps
    one cell in so many, each way.
    """
    thin = (slice(step // 2, None, step),) * 2
    read = [
        layer for layer in rows_of(result) if layer.readout and layer.readout.when(result.summary)
    ]
    rows = {layer.name: layer for layer in (*read, *layers) if layer.name not in _FLAGS}
    rasters = (more or {}) | {name: shown_values(layer, result) for name, layer in rows.items()}
    planes: Rasters = {}
    sources: dict[str, Any] = {name: {"plane": "flags", **bits} for name, bits in _FLAGS.items()}
    for name, values in rasters.items():
        readout = rows[name].readout if name in rows else None
        # At least tenths, so that the page rounds much as it would the GeoTIFF's value.
        scale = 10 ** max(readout.decimals, 1) if compact and readout else None
        plane = _PLANE_NAMES.get(name, name)
        planes[plane] = _encode(values[thin], scale)
        sources[name] = {"plane": plane, "scale": scale}
    planes["flags"] = _flags(result, thin)
    # Widest first, so that each starts on a multiple of its item size. The cause comes last, so
    # that the planes of earlier releases keep their places.
    ordered = sorted(planes.items(), key=lambda item: (-item[1].itemsize, item[0] == "cause"))
    header = {
        "rows": planes["flags"].shape[0],
        "cols": planes["flags"].shape[1],
        "step": step,
        "planes": [[name, plane.itemsize] for name, plane in ordered],
        "sources": sources,
        "readouts": _readouts(result, read),
    }
    return header, b"".join(plane.tobytes() for _, plane in ordered)


def _encode(values: NDArray[Any], scale: int | None) -> NDArray[Any]:
    if values.dtype.kind in "bu" and values.max() < 256:
        return values.astype("u1", copy=False)
    if scale:
        whole = np.round(values * np.float64(scale))
        if not (np.abs(whole) >= -_NO_VALUE).any():
            cells = np.nan_to_num(whole, copy=False, nan=_NO_VALUE).astype("<i2")
            # Neighbours are alike, so their differences compress several times better.
            return np.asarray(np.diff(cells.ravel(), prepend=np.int16(0)), "<i2")
    return values.astype("<f4", copy=False)


def _flags(result: Coverage, thin: tuple[slice, ...]) -> NDArray[np.uint8]:
    layers = result.layers
    wanted = result.target.wanted[thin]
    flags = np.zeros(wanted.shape, np.uint8)
    for name, bits in _FLAGS.items():
        flags |= (layers[name][thin].astype(np.uint8) ^ bits["flip"]) << bits["shift"]
    flags *= wanted
    return flags


def _readouts(result: Coverage, layers: list[MapLayer]) -> list[dict[str, Any]]:
    """What `describeCell` in grid.js needs."""
    leading: list[dict[str, Any]] = []
    others: list[dict[str, Any]] = []
    for layer in layers:
        assert layer.readout
        readout = layer.readout
        words = layer.readout.words
        if isinstance(layer.legend, Classes):
            words = words or layer.legend.names
        elif isinstance(layer.legend, Servers):
            words = dict(enumerate(result.sites.id, 1))
        usual = f"{layer.label or layer.title or layer.name} {{}} {shown_unit(layer)}".strip()
        (leading if readout.leads else others).append(
            {
                "name": layer.name,
                "text": readout.text or usual,
                "decimals": readout.decimals if np.dtype(layer.dtype).kind == "f" else 0,
                "words": words and dict(words),
            }
        )
    return leading + others
