"""Offer pairs the paths over a few new links, for far less than it costs to price them all.

Every path over a link passes both its ends. So one tree of shortest paths into either end, the
hub, and one tree out of it give each pair its best path of that kind.
"""

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.found import Found, adopted, enlarged, new_found, record
from workbench.assignment.pairs import Pairs
from workbench.assignment.paths import Paths, cheapest, path_cost, random_keys
from workbench.assignment.problem import ROUNDING
from workbench.assignment.state import State
from workbench.network.dijkstra import Tree
from workbench.network.graph import Graph
from workbench.network.label_correcting import label_correcting

_MOST_HUBS = 3  # more would cost as much as a round of pricing


def hubs_of(graph: Graph, links: np.ndarray) -> list[int] | None:
    """A few nodes that hold an end of each link, or None if that takes many or a zone."""
    hubs: list[int] = []
    ends = np.column_stack([graph.tail[links], graph.head[links]])
    while len(ends):
        touching = np.bincount(ends[graph.through[ends]], minlength=1)
        if len(hubs) == _MOST_HUBS or not touching.any():
            return None
        hubs.append(int(touching.argmax()))
        ends = ends[(ends != hubs[-1]).all(axis=1)]
    return hubs


def offer_paths(state: State, cost: np.ndarray, hubs: list[int]) -> tuple[Paths, float]:
    """Add the paths by way of a hub that beat a pair's own. Also gives the least that they save.

    A pair is passed over if its own were cheap enough when last priced. Pricing sees to it later.
    """
    graph, pairs, paths = state.network._graph, state.pairs, state.paths
    keys, by_hub, saved = random_keys(len(cost)), np.empty(len(pairs.trips)), 0.0
    for hub in hubs:
        # On roads this takes two thirds of the time of Dijkstra's algorithm.
        inward, outward = (
            label_correcting(way, cost, hub, True, True) for way in (graph.reversed(), graph)
        )
        found = new_found(len(pairs.trips), len(graph.through))
        count, saving = _list_gainers(pairs, paths, cost, inward, outward, by_hub, found)
        origins = pairs.origins[np.searchsorted(pairs.first, found.pair[:count], "right") - 1]
        while not _trace_all(graph, pairs, origins, inward, outward, keys, found):
            found = enlarged(found, 0)
        paths, saved = adopted(paths, [(found, count)], pairs.trips, by_hub), saved + saving
    return paths, saved


@leaf
def _list_gainers(
    pairs: Pairs,
    paths: Paths,
    link_cost: np.ndarray,
    inward: Tree,
    outward: Tree,
    by_hub: np.ndarray,
    found: Found,
) -> tuple[int, float]:
    """Set each pair's cost `by_hub`. Returns the pairs listed in `found`, and what they save."""
    count, saved = 0, 0.0
    for at, origin in enumerate(pairs.origins):
        for pair in range(pairs.first[at], pairs.first[at + 1]):
            cost = inward.distance[origin] + outward.distance[index(pairs.destination[index(pair)])]
            if cost >= cheapest(paths, index(pair)):
                continue
            saving = _cheapest_now(paths, pair, link_cost) - cost * (1 + ROUNDING)
            if saving > 0:
                found.pair[count], by_hub[pair] = pair, cost
                count, saved = count + 1, saved + saving * pairs.trips[pair]
    return count, saved


@inner
def _cheapest_now(paths: Paths, pair: int, link_cost: np.ndarray) -> float:
    """It leaves the paths' costs as they were, since pricing reads unrest from their change."""
    least, path = np.inf, paths.head[pair]
    while path >= 0:
        least, path = min(least, path_cost(paths, path, link_cost)), paths.next[path]
    return least


@leaf
def _trace_all(
    graph: Graph,
    pairs: Pairs,
    origins: np.ndarray,
    inward: Tree,
    outward: Tree,
    link_key: np.ndarray,
    found: Found,
) -> bool:
    """Record the listed pairs' paths, unless `found` fills."""
    for at, origin in enumerate(origins):
        links = found.links[found.start[at] :]
        if len(links) < 2 * len(graph.through):
            return False
        middle = _follow(inward, graph.head, origin, links)
        last = links[middle:]
        count = _follow(outward, graph.tail, pairs.destination[found.pair[at]], last)
        for step in range(count // 2):
            last[step], last[count - 1 - step] = last[count - 1 - step], last[step]
        record(found, at, origin, links[: middle + count], graph.head, link_key)
    return True


@inner
def _follow(tree: Tree, towards_root: np.ndarray, node: int, links: np.ndarray) -> int:
    """Write the links from `node` to the tree's root, and count them."""
    count, link = 0, tree.link[node]
    while link >= 0:
        links[index(count)], count = link, count + 1
        link = tree.link[index(towards_root[index(link)])]
    return count
