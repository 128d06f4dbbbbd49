"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

Nodes get ranks, and shortcuts are added so that every shortest path climbs in rank and then
descends. The shortcuts depend only on the layout of the links, so new costs are cheap to apply.
"""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, kernel, leaf
from workbench.network.elimination import eliminate, postorder
from workbench.network.graph import Graph, group_by, pair_keys

_MOST_NEW_LINKS = 100  # beyond this, new ranks are cheaper than mending the old


class Hierarchy(NamedTuple):
    """Edge e joins ranks `ends[2e] < ends[2e + 1]`. Arc 2e runs up it and arc 2e + 1 down, so
    arc a leads from `ends[a]` to `ends[a ^ 1]`. Rank r's edges upward are `first[r]:first[r + 1]`.

    Nodes that may not be crossed hold the lowest ranks, and no shortcut passes through them.
    """

    rank: np.ndarray  # by node
    first: np.ndarray
    ends: np.ndarray
    by_upper_end: np.ndarray  # the edges that shortcuts are made of, sorted that way
    link_arc: np.ndarray  # by link: the arc that it lies on, or -1 for a loop
    free_arcs: np.ndarray  # arcs that cost nothing and stand for no link
    lowest_through: int
    complete: bool  # false if the graph would need too many shortcuts, and so has none


def build_hierarchy(graph: Graph) -> Hierarchy:
    """Rank the nodes and add the shortcuts."""
    tail, head, through = _separate_zones(graph)
    count = len(through)
    inner = through[tail] & through[head] & (tail != head)
    one, other = _distinct(np.append(tail[inner], head[inner]), np.append(head[inner], tail[inner]))
    # A planar graph needs work that grows as count ** 1.5, and a random one as count ** 3.
    order, earlier, later = eliminate(_offsets(one, count), other, 100 * count**1.5)
    if complete := len(order) == count:
        place = _tree_order(order, earlier, later)
    else:
        place, earlier, later = np.arange(count), one, other
    rank = np.empty(count, np.uint32)
    rank[np.argsort(place + count * through)] = np.arange(count)
    outer = ~inner & (tail != head)
    one, other = rank[np.append(earlier, tail[outer])], rank[np.append(later, head[outer])]
    edges = _distinct(np.minimum(one, other), np.maximum(one, other))
    first, ends = _offsets(edges[0], count), np.column_stack(edges).ravel()
    arcs, links = _find_arcs(first, ends, rank, tail, head), len(graph.tail)
    zones = int((~through).sum())
    paired = _paired_edges(first, ends, zones if complete else count)
    return Hierarchy(rank, first, ends, paired, arcs[:links], arcs[links:], zones, complete)


def adapt_hierarchy(earlier: Hierarchy, graph: Graph, kept: int = 0) -> Hierarchy:
    """A hierarchy for the same nodes and slightly different links. It keeps the ranks if it can.

    The first `kept` links are known to be as they were.
    """
    tail, head, _ = _separate_zones(graph)
    rank, ends, links = earlier.rank, earlier.ends, len(graph.tail)
    if len(tail) - links != len(earlier.free_arcs) or not earlier.complete:
        return build_hierarchy(graph)
    changed = _find_arcs(earlier.first, ends, rank, tail[kept:], head[kept:])
    arcs = np.append(earlier.link_arc[:kept], changed)
    new = np.flatnonzero((arcs < 0) & (tail != head))
    if not len(new):
        return earlier._replace(link_arc=arcs[:links], free_arcs=arcs[links:])
    if len(new) > _MOST_NEW_LINKS:
        return build_hierarchy(graph)
    added = _shortcuts_for(earlier, np.sort(rank[np.column_stack([tail[new], head[new]])]))
    lower, upper = _distinct(*added.T)
    first = earlier.first + _offsets(lower, len(rank))
    ends = _with_edges(ends, lower, upper)
    arcs = np.append(same_arcs(earlier.ends, ends), np.int32(-1)).take(arcs)  # -1 stays -1
    arcs[new] = _find_arcs(first, ends, rank, tail[new], head[new])
    paired = _paired_edges(first, ends, earlier.lowest_through)
    return Hierarchy(
        rank, first, ends, paired, arcs[:links], arcs[links:], earlier.lowest_through, True
    )


def same_arcs(earlier: np.ndarray, adapted: np.ndarray) -> np.ndarray:
    """Where each arc is now, from the `ends` before and after a hierarchy gained edges."""
    arcs = np.empty(len(earlier), np.int32)
    _match_edges(earlier.view(np.int64), adapted.view(np.int64), arcs)
    return arcs


@leaf
def _match_edges(some: np.ndarray, every: np.ndarray, arcs: np.ndarray) -> None:
    at = 0
    for edge in range(len(some)):
        while every[index(at)] != some[edge]:
            at += 1
        arcs[2 * edge], arcs[2 * edge + 1], at = 2 * at, 2 * at + 1, at + 1


def places(hierarchy: Hierarchy, graph: Graph) -> np.ndarray:
    """A sort key that brings nearby nodes together: the rank, or a zone's lowest neighbour's."""
    rank = hierarchy.rank[: len(graph.through)]
    neighbour = np.append(hierarchy.ends[1::2], 0)[hierarchy.first[rank]]
    return np.where(graph.through, rank, neighbour)


def _paired_edges(first: np.ndarray, ends: np.ndarray, lowest: int) -> np.ndarray:
    """The edges that shortcuts are made of, from rank `lowest` up, sorted by their upper end."""
    lower, upper, begin = ends[::2], ends[1::2], first[lowest]
    # A shortcut pairs an edge with a later one of the same node, so each node's last is left out.
    paired = begin + np.flatnonzero(lower[begin:-1] == lower[begin + 1 :])
    return paired.astype(np.uint32).take(group_by(upper[paired], len(first))[1])


def _with_edges(ends: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """`ends` with some more edges, which are sorted, each in its place."""
    at = np.searchsorted(pair_keys(ends[::2], ends[1::2]), pair_keys(lower, upper))
    return np.insert(ends, 2 * at.repeat(2), np.column_stack([lower, upper]).ravel())


def _shortcuts_for(hierarchy: Hierarchy, edges: np.ndarray) -> np.ndarray:
    """The new edges, and those that again join each through node's upper neighbours in pairs.

    It is enough that the lowest of those neighbours is joined to all the others.
    """
    first, ends = hierarchy.first, hierarchy.ends
    waiting: dict[int, set[int]] = {}
    for lower, upper in edges.tolist():
        waiting.setdefault(lower, set()).add(upper)
    added = []
    while waiting:
        node = min(waiting)
        above = set(ends[2 * first[node] + 1 : 2 * first[node + 1] : 2].tolist())
        new = waiting.pop(node) - above
        added += [(node, upper) for upper in new]
        if new and node >= hierarchy.lowest_through:
            lowest, *others = sorted(above | new)
            waiting.setdefault(lowest, set()).update(others)
    return np.array(added, np.uint32)


def _separate_zones(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put a node of its own into each link between two zones, so that no zone is above another."""
    direct = np.flatnonzero(~(graph.through.take(graph.tail) | graph.through.take(graph.head)))
    middles = len(graph.through) + np.arange(len(direct), dtype=np.int32)
    head = np.append(graph.head, graph.head[direct])
    head[direct] = middles
    through = np.append(graph.through, np.ones_like(direct, bool))
    return np.append(graph.tail, middles), head, through


def _distinct(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs, sorted and without repeats."""
    keys = np.sort(pair_keys(one, other))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return (keys >> 32).astype(np.uint32), keys.astype(np.uint32)


def _offsets(sorted_keys: np.ndarray, count: int) -> np.ndarray:
    return np.append(0, np.cumsum(np.bincount(sorted_keys, minlength=count))).astype(np.uint32)


def _tree_order(order: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    count = len(order)
    step = np.empty(count, np.int32)
    step[order] = np.arange(count)
    parent_step = np.full(count, count, np.int32)
    np.minimum.at(parent_step, earlier, step[later])
    return postorder(order, np.append(order, np.int32(count))[parent_step])


@kernel
def _find_arcs(
    first: np.ndarray, ends: np.ndarray, rank: np.ndarray, tails: np.ndarray, heads: np.ndarray
) -> np.ndarray:
    """The arc from each tail to its head, or -1 if there is none."""
    arcs = np.full(len(tails), -1, np.int32)
    for link in range(len(tails)):
        tail, head = rank[tails[link]], rank[heads[link]]
        lower, upper = min(tail, head), max(tail, head)
        for edge in range(first[lower], first[lower + 1]):
            if ends[2 * edge + 1] == upper:
                arcs[link] = 2 * edge + (tail == upper)
                break
    return arcs
