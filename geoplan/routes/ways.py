"""Getting from one place to another on foot: along the streets, or in straight lines."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import Delaunay, KDTree, QhullError

from geoplan._types import Bools, Floats, Ints
from geoplan.notes import Notes
from geoplan.readers.scenes.tags import tag

_NOT_FOR_WALKING = (
    "motorway",
    "motorway_link",
    "raceway",
    "busway",
    "bus_guideway",
    "construction",
    "proposed",
    "abandoned",
    "elevator",
)
_FOR_WALKING = ("footway", "pedestrian", "steps", "path", "corridor", "cycleway")
_NODE_SPACING_M = 5.0
# Hand-drawn and simulator lines often stop just short of a junction.
_LOOSE_END_M = 15.0
_SMALLEST_PIECE_M = 100.0
# A leg across a gap is taken only where the streets offer nothing else.
_GAP_PENALTY = 1.5


def walkable(streets: gpd.GeoDataFrame) -> Bools:
    """No motorways, road tunnels or private ways. A line with no tags is trusted."""
    kind = tag(streets, "highway", "fclass", "type").map(lambda text: text.rpartition(".")[2])
    foot = tag(streets, "foot")
    access = tag(streets, "access")
    welcome = foot.isin(["yes", "designated", "permissive"])
    barred = foot.isin(["no", "private"]) | (access.isin(["no", "private"]) & ~welcome)
    in_tunnel = ~tag(streets, "tunnel").isin(["", "no", "f", "false", "building_passage"])
    fast = kind.isin(_NOT_FOR_WALKING) | (tag(streets, "motorroad") == "yes")
    lines = shapely.get_dimensions(streets.geometry.array) == 1
    return np.asarray(lines & ~(barred | fast | (in_tunnel & ~kind.isin(_FOR_WALKING))), bool)


def in_the_open(streets: gpd.GeoDataFrame) -> Any:
    """The walkable lines that a reading could be taken on, or a lamp post stand by."""
    covered = ~tag(streets, "tunnel").isin(["", "no", "f", "false"])
    return shapely.get_parts(streets.geometry.array[walkable(streets) & ~np.asarray(covered, bool)])


class Straight:
    """Legs as the crow flies."""

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        return np.asarray(np.linalg.norm(starts[:, None] - ends[None], axis=2))

    def leg(self, start: Floats, end: Floats) -> tuple[Floats, float]:
        """The line walked, and how much of it bridges gaps between streets."""
        return np.array([start, end]), 0.0


class Ways(Straight):
    """A graph of the walkable streets. Disconnected pieces are joined by their shortest gaps."""

    def __init__(self, streets: gpd.GeoDataFrame, notes: Notes) -> None:
        usable = walkable(streets)
        barred = int(np.sum(~usable))
        if barred:
            notes.assume("ways-closed", ways=barred)
        lines = shapely.get_parts(streets.geometry.array[usable])
        # OSM shares a node at every junction, and none where a bridge crosses.
        has_junctions = "osm_id" in streets
        if not has_junctions:
            lines = shapely.get_parts(shapely.union_all(lines))
        xy, line = shapely.get_coordinates(
            shapely.segmentize(lines, _NODE_SPACING_M), return_index=True
        )
        _, first, node = np.unique(
            np.round(xy * 100) @ [1, 1j], return_index=True, return_inverse=True
        )
        self.xy = xy[first]
        edges = np.column_stack([node[:-1], node[1:]])[line[1:] == line[:-1]]
        if not has_junctions:
            edges = np.vstack([edges, self._loose_ends(edges, node, line)])
        edges = np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0)
        piece = csgraph.connected_components(self._graph(edges), directed=False)[1]
        size_m = np.bincount(piece[edges[:, 0]], self._metres(edges), piece.max() + 1)
        self.on_main: Bools = piece == size_m.argmax()
        self._kept = np.flatnonzero(size_m[piece] >= min(_SMALLEST_PIECE_M, size_m.max()))
        self._tree = KDTree(self.xy[self._kept])
        gaps = self._gaps(piece)
        self._gap_edges = {frozenset(pair) for pair in gaps.tolist()}
        self._walk = self._graph(edges) + _GAP_PENALTY * self._graph(gaps)

    def _metres(self, edges: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self.xy[edges[:, 0]] - self.xy[edges[:, 1]], axis=1))

    def _graph(self, edges: Ints) -> Any:
        return coo_matrix((self._metres(edges), edges.T), (len(self.xy),) * 2).tocsr()

    def _loose_ends(self, edges: Ints, node: Ints, line: Ints) -> Ints:
        line_of = np.zeros(len(self.xy), int)
        line_of[node] = line
        ends = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(self.xy)) == 1)
        near = KDTree(self.xy).query_ball_point(self.xy[ends], _LOOSE_END_M)
        pairs = [
            (end, k)
            for end, found in zip(ends, near, strict=True)
            for k in found
            if line_of[k] != line_of[end]
        ]
        return np.array(pairs, int).reshape(-1, 2)

    def _gaps(self, piece: Ints) -> Ints:
        """The shortest links that make one network of the pieces."""
        kept = self._kept
        if len(np.unique(piece[kept])) == 1:
            return np.empty((0, 2), int)
        try:
            corners = kept[Delaunay(self.xy[kept] - self.xy[kept[0]], qhull_options="QJ").simplices]
            pairs = np.vstack([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]]])
        except QhullError:  # too few nodes to triangulate
            pairs = np.column_stack([kept[:-1], kept[1:]])
        pairs = pairs[piece[pairs[:, 0]] != piece[pairs[:, 1]]]
        joined = np.arange(piece.max() + 1)
        chosen = []
        for pair in pairs[np.argsort(self._metres(pairs))]:
            a, b = joined[piece[pair]]
            if a != b:
                joined[joined == b] = a
                chosen.append(pair)
        return np.array(chosen)

    def nearest(self, xy: Floats) -> tuple[Floats, Ints]:
        """How far each point is from the network, and its node there."""
        gap_m, k = self._tree.query(xy)
        return gap_m, self._kept[k]

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        out_m, first = self.nearest(starts)
        back_m, last = self.nearest(ends)
        chunks = np.array_split(first, 1 + len(first) // 64)
        along = np.vstack([csgraph.dijkstra(self._walk, False, nodes)[:, last] for nodes in chunks])
        return np.where(
            first[:, None] == last, super().lengths(starts, ends), along + out_m[:, None] + back_m
        )

    def leg(self, start: Floats, end: Floats) -> tuple[Floats, float]:
        first, last = self.nearest(np.array([start, end]))[1]
        if first == last:
            return super().leg(start, end)
        limit_m = 4 * float(np.linalg.norm(start - end)) + 200
        for limit in (limit_m, np.inf):
            before = csgraph.dijkstra(self._walk, False, last, True, limit=limit)[1]
            if before[first] >= 0:
                break
        nodes = [first]
        while nodes[-1] != last:
            nodes.append(before[nodes[-1]])
        steps = np.column_stack([nodes[:-1], nodes[1:]])
        bridged = [frozenset(step) in self._gap_edges for step in steps.tolist()]
        return np.vstack([start, self.xy[nodes], end]), float(self._metres(steps)[bridged].sum())
