"""What a solve starts from: built afresh, or carried over from an earlier result."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench._compile import leaf
from workbench.assignment.pairs import Pairs, select_pairs
from workbench.assignment.paths import (
    Paths,
    add_key,
    append,
    forked,
    links_of,
    live_size,
    load_links,
    new_paths,
    random_keys,
)
from workbench.network import Demand, Network, labels
from workbench.network.graph import build_graph, pair_keys
from workbench.network.hierarchy import Hierarchy, adapt_hierarchy, build_hierarchy, places
from workbench.network.metric import Routes, carry_routes


class State(NamedTuple):
    """`flow` is that of `paths`, in which a pair has either all its trips or no path.

    Until it is `mended`, a warm start's hierarchy may lack the links at the end of the table.
    """

    network: Network
    demand: Demand
    hierarchy: Hierarchy
    routes: Routes | None
    pairs: Pairs
    paths: Paths
    flow: np.ndarray
    new_links: np.ndarray = np.empty(0, np.intp)  # those that a warm start has gained


def cold_start(network: Network, demand: Demand) -> State:
    hierarchy = build_hierarchy(network._graph)
    pairs = select_pairs(network, demand, places(hierarchy, network._graph))
    paths, flow = new_paths(len(pairs.trips), 0, 0), np.zeros(len(network._links))
    return State(network, demand, hierarchy, None, pairs, paths, flow)


def warm_start(network: Network, demand: Demand, earlier: State) -> State:
    """A state with as much of `earlier` as still applies. `earlier` is left as it is."""
    same_nodes = _same_nodes(earlier.network, network)
    if same_nodes and demand is earlier.demand and _begins_with(network, earlier.network):
        return _extended(earlier, network)
    graph, pairs = network._graph, earlier.pairs
    hierarchy = adapt_hierarchy(earlier.hierarchy, graph) if same_nodes else build_hierarchy(graph)
    routes = carry_routes(earlier.routes, earlier.hierarchy, hierarchy)
    if not (same_nodes and demand is earlier.demand):
        pairs = select_pairs(network, demand, places(hierarchy, graph))
    node = labels.positions(network._node_ids, earlier.network._node_ids)
    link = _new_links(earlier.network, network, node)
    flow, (count, links) = np.zeros(len(graph.head)), live_size(earlier.paths)
    paths = new_paths(len(pairs.trips), 2 * count, 2 * links)
    source, scratch = _old_pairs(earlier.pairs, pairs, node), np.empty(len(link), np.uint32)
    _carry_over(earlier.paths, source, link, random_keys(len(flow)), pairs.trips, scratch, paths)
    load_links(paths, flow)
    new_links = np.delete(np.arange(len(flow)), link[link >= 0])
    return State(network, demand, hierarchy, routes, pairs, paths, flow, new_links)


def mended(state: State) -> State:
    """The state with a hierarchy that has all its links."""
    earlier, kept = state.hierarchy, len(state.hierarchy.link_arc)
    if kept == len(state.flow):
        return state
    hierarchy = adapt_hierarchy(earlier, state.network._graph, kept)
    routes = carry_routes(state.routes, earlier, hierarchy)
    return state._replace(hierarchy=hierarchy, routes=routes)


def _extended(earlier: State, network: Network) -> State:
    """For a network with the same links in the same order, and perhaps more after them."""
    graph = earlier.network._graph
    kept, count = len(graph.head), len(network._links)
    if count > kept:
        # The earlier network has its index of nodes ready.
        tail, head = (
            np.append(known, earlier.network._node_index(np.asarray(network._layout[end][kept:])))
            for end, known in [("from_node", graph.tail), ("to_node", graph.head)]
        )
        graph = build_graph(tail, head, graph.through)
    network._graph = graph
    paths, flow = forked(earlier.paths), np.append(earlier.flow, np.zeros(count - kept))
    return earlier._replace(
        network=network, paths=paths, flow=flow, new_links=np.arange(kept, count)
    )


def _same_nodes(old: Network, new: Network) -> bool:
    one, other = old._nodes, new._nodes
    if not (one["node"].equals(other["node"]) and one["through"].equals(other["through"])):
        return False
    if "zone" in one and "zone" in other:
        return one["zone"].dropna().equals(other["zone"].dropna())  # blanks are slow to compare
    return "zone" not in one and "zone" not in other


def _begins_with(new: Network, old: Network) -> bool:
    """Whether its first links are those of `old`."""
    return all(ids.equals(new._layout[name][: len(ids)]) for name, ids in old._layout.items())


def _new_links(earlier: Network, network: Network, node: np.ndarray) -> np.ndarray:
    """Where each earlier link is now, or -1 if it is gone, has moved, or leaves a new zone."""
    old, new = earlier._graph, network._graph
    link = labels.positions(network._link_ids, earlier._link_ids)
    tail, head = node[old.tail], node[old.head]
    same = (new.tail[link] == tail) & (new.head[link] == head)
    return np.where(same & (new.through[tail] | ~old.through[old.tail]), link, -1)


def _old_pairs(old: Pairs, new: Pairs, node: np.ndarray) -> np.ndarray:
    """Where each pair was before, or -1."""
    if old is new:
        return np.arange(len(new.trips))
    known = pair_keys(node[old.origin()], node[old.destination])
    known = np.where(known >= 0, known, -1 - np.arange(len(known)))  # the index must be unique
    return pd.Index(known).get_indexer(pair_keys(new.origin(), new.destination))


@leaf
def _carry_over(
    old: Paths,
    source: np.ndarray,
    new_link: np.ndarray,
    link_key: np.ndarray,
    trips: np.ndarray,
    scratch: np.ndarray,
    new: Paths,
) -> None:
    """Copy the used paths whose links all remain, scaled so that each pair's carry its trips."""
    for pair in range(len(trips)):
        begin, carried = new.size[0], 0.0
        path = old.head[source[pair]] if source[pair] >= 0 else -1
        while path >= 0:
            links, key, whole = links_of(old, path), 0, old.flow[path] > 0
            for at in range(len(links)):
                link = new_link[links[at]]
                scratch[at], whole = link, whole and link >= 0
                key = add_key(key, link_key[link], 1)
            if whole:
                append(new, pair, scratch[: len(links)], old.flow[path], key, old.cost[path])
                carried += old.flow[path]
            path = old.next[path]
        for kept in range(begin, new.size[0]):
            new.flow[kept] = trips[pair] * (new.flow[kept] / carried)
