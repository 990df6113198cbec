"""The table's legend rules applied to one map, for the KMZ, the map and the planner."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Floats, Ints
from geoplan.export.palette import BELOW_COLOUR, colours_of
from geoplan.network.coverage.layers import (
    Bands,
    BandsFromThreshold,
    Classes,
    MapLayer,
    Servers,
    rows_for,
)
from geoplan.network.coverage.mapping import Coverage
from geoplan.notes import listing, shorten
from geoplan.radio.service import Service

_MOST_BANDS = 8
_MOST_COLOURS = 250  # an entry is one byte
_STRIP_ROWS = 512


@dataclass(frozen=True)
class Legend:
    """Sorts a layer's values into entries, by `edges` or else by `entry_of_code`."""

    layer: MapLayer
    labels: list[str]
    colours: list[str]
    edges: list[float] | None = None
    entry_of_code: list[int] | None = None
    """Counted from 1; 0 is no entry."""

    @property
    def title(self) -> str:
        unit = shown_unit(self.layer)
        return (self.layer.title or self.layer.name) + (f" ({unit})" if unit else "")

    @property
    def ordered(self) -> bool:
        """Entries run from low to high, so they are listed in reverse."""
        return self.edges is not None

    def index(self, result: Coverage) -> Ints:
        """For each cell: 0 where there is no value, else its entry counted from 1."""
        values = shown_values(self.layer, result)
        if self.edges is None:
            index: Ints = np.array(self.entry_of_code, np.uint8)[_as_codes(values)]
            if isinstance(self.layer.legend, Servers):
                index[(index > 0) & ~result.covered] = 1
            return index
        known = np.isfinite(values) & (result.path_class > 0)
        index = np.array(known, np.uint8)
        follows = isinstance(self.layer.legend, BandsFromThreshold)
        if follows:  # so that the bands add up to the headline, however coverage is judged
            known &= result.covered
            index += known
        for edge in self.edges[follows:]:
            index += known & (values >= edge)
        return index

    def cells(self, index: Ints) -> Ints:
        """Of each entry. `bincount` would first copy the raster at eight times its size."""
        return np.array([np.count_nonzero(index == k + 1) for k in range(len(self.labels))])

    def as_json(self) -> dict[str, Any]:
        """What `drawLegend` in dom.js and `entryFinder` in grid.js need."""
        return {
            "name": self.layer.name,
            "title": self.title,
            "entries": list(zip(self.labels, self.colours, strict=True)),
            "ordered": self.ordered,
            "edges": self.edges,
            "entryOfCode": self.entry_of_code,
            "followsThreshold": isinstance(self.layer.legend, BandsFromThreshold),
            "greysUncovered": isinstance(self.layer.legend, Servers | BandsFromThreshold),
        }


def _as_codes(values: NDArray[Any]) -> NDArray[Any]:
    """As an index, booleans would be taken for a mask."""
    return values.view(np.uint8) if values.dtype == bool else values


def rows_of(result: Coverage) -> list[MapLayer]:
    return rows_for(result.deployment.sites, result.summary)


def row_of(result: Coverage, name: str) -> MapLayer:
    return next(layer for layer in rows_of(result) if layer.name == name)


def shown_unit(layer: MapLayer) -> str:
    return "%" if layer.as_percent else layer.unit


def shown_values(layer: MapLayer, result: Coverage) -> NDArray[Any]:
    values = layer.values(result.layers, result.summary)
    return 100 * values if layer.as_percent else values


def legends(result: Coverage, *, in_planner: bool = False) -> Iterator[Legend]:
    """Of each layer that is drawn for this map."""
    for layer in rows_of(result):
        if layer.legend and (
            layer.shown(result.summary) or (in_planner and layer.always_in_planner)
        ):
            yield legend_of(layer, result)


def legend_of(layer: MapLayer, result: Coverage) -> Legend:
    match layer.legend:
        case Bands(edges, labels):
            return _banded(layer, list(edges), list(labels))
        case BandsFromThreshold():
            return _from_threshold(layer, result)
        case Classes(names):
            entry = {code: k for k, code in enumerate(names, 1)}
            entries = [entry.get(code, 0) for code in range(max(names) + 1)]
            colours = colours_of(layer.palette, len(names))
            return Legend(layer, list(names.values()), colours, entry_of_code=entries)
        case Servers():
            return _by_server(layer, result)
    raise ValueError(f"The layer {layer.name} has no legend.")


def _from_threshold(layer: MapLayer, result: Coverage) -> Legend:
    """The bands are of the median level, and hold only the covered cells."""
    service = Service.from_summary(result.summary)
    values = shown_values(layer, result)
    if service.is_one_median_level:
        return _banded(layer, band_edges(values, service.threshold_dbm), [])
    lowest_dbm = min(threshold.level_dbm for threshold in service.thresholds)
    if result.covered.any():
        lowest_dbm = math.floor(np.min(values, where=result.covered, initial=np.inf))
    legend = _banded(layer, band_edges(values, lowest_dbm), [])
    return replace(legend, labels=["not covered", *legend.labels[1:]])


def band_edges(rx_dbm: Floats, threshold: float) -> list[float]:
    """The lower edge of each covered band, from the threshold up, in whole steps."""
    sample = rx_dbm.ravel()[:: rx_dbm.size // 200_000 | 1]
    covered = sample[sample >= threshold]
    if len(covered):
        low, high = np.percentile(covered, [0.5, 99.8])
    else:
        low = high = threshold
    step = 5 if high - low <= 40 else 10
    last = math.floor((high - threshold) / step)
    first = max(math.floor((low - threshold) / step), last - _MOST_BANDS + 1) + 1
    return [threshold, *(threshold + step * k for k in range(first, last + 1))]


def _banded(layer: MapLayer, edges: list[float], labels: list[str]) -> Legend:
    shown = [f"{edge:g}" for edge in edges]
    between = [f"{low} to {high}" for low, high in pairwise(shown)]
    labels = labels or [f"below {shown[0]}", *between, f"{shown[-1]} or more"]
    return Legend(layer, labels, colours_of(layer.palette, len(labels)), edges)


def _by_server(layer: MapLayer, result: Coverage) -> Legend:
    """Sites share colours when there are too few to go round, but neighbours never do."""
    ids = [shorten(name, 28) for name in result.sites.id]
    colour_of = list(range(len(ids))) if len(ids) <= len(layer.palette) else _apart(layer, result)
    sharing: list[list[str]] = [[] for _ in range(max(colour_of) + 1)]
    for name, colour in zip(ids, colour_of, strict=True):
        sharing[colour].append(name)
    return Legend(
        layer,
        ["not covered", *(listing(names, 2) for names in sharing)],
        [BELOW_COLOUR, *colours_of(layer.palette, len(sharing))],
        entry_of_code=[0, *(2 + colour for colour in colour_of)],
    )


def _apart(layer: MapLayer, result: Coverage) -> list[int]:
    """A colour for each site that no neighbour has: one on its mast, or whose cells touch."""
    sites = result.deployment.sites
    served = result.best_server
    neighbours: list[set[int]] = [set() for _ in sites]
    for top in range(0, len(served), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS + 1)
        strip = served[rows].astype(np.int64) * result.covered[rows]
        for a, b in ((strip[1:], strip[:-1]), (strip[:, 1:], strip[:, :-1])):
            touch = (a != b) & (a > 0) & (b > 0)
            for pair in np.unique(a[touch] << 16 | b[touch]).tolist():
                one = (pair >> 16) - 1
                other = (pair & 0xFFFF) - 1
                neighbours[one].add(other)
                neighbours[other].add(one)
    on_mast: dict[str, list[int]] = {}
    uses = dict.fromkeys(range(len(layer.palette)), 0)
    colour_of = list[int]()
    for k, site in enumerate(sites):
        own = on_mast.setdefault(site.mast_id, [])
        taken = {colour_of[j] for j in (*own, *neighbours[k]) if j < k}
        spare = min(len(uses), _MOST_COLOURS - 1)
        colour = min((c for c in uses if c not in taken), key=uses.__getitem__, default=spare)
        uses[colour] = uses.get(colour, 0) + 1
        colour_of.append(colour)
        own.append(k)
    return colour_of
