"""What the tree asks of each link, and the way round it when a link fails."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from geoplan._types import Bools, Floats, Ints
from geoplan.network.backhaul.hops import Branch


def links_to_fibre(tree: dict[int, Branch], mast: int) -> list[int]:
    links = []
    while tree[mast].hops:
        links.append(tree[mast].link)
        mast = tree[mast].parent
    return links


def link_loads_mbps(tree: dict[int, Branch], traffic_mbps: Floats, links: int) -> Floats:
    """The traffic of all the masts behind each link. NaN off the tree, or if none is known."""
    loads_mbps = np.full(links, np.nan)
    for mast in tree:
        if not np.isnan(traffic_mbps[mast]):
            route = links_to_fibre(tree, mast)
            loads_mbps[route] = np.nan_to_num(loads_mbps[route]) + traffic_mbps[mast]
    return loads_mbps


def second_routes(
    tree: dict[int, Branch], ends: Ints, usable: Bools, masts: int
) -> dict[int, list[int]]:
    """For each mast that has one: the masts on its shortest way to fibre by other links alone."""
    has_fibre = np.zeros(masts, bool)
    has_fibre[[mast for mast, branch in tree.items() if not branch.hops]] = True
    routes = {}
    for mast, branch in tree.items():
        if not branch.hops:
            continue
        spare = usable.copy()
        spare[links_to_fibre(tree, mast)] = False
        graph = csr_array((np.ones(spare.sum()), (ends[spare, 0], ends[spare, 1])), (masts, masts))
        nearest_first, before = breadth_first_order(graph, mast, directed=False)
        with_fibre = nearest_first[has_fibre[nearest_first]]
        if len(with_fibre):
            backward = [int(with_fibre[0])]
            while before[backward[-1]] != mast:
                backward.append(int(before[backward[-1]]))
            routes[mast] = backward[::-1]
    return routes
