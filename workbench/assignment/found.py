"""New paths, as a thread collects them before they join the others."""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.paths import Paths, add_key, append, with_room


class Found(NamedTuple):
    """Path i is for `pair[i]`, and has the links `start[i]:start[i + 1]`."""

    pair: np.ndarray
    key: np.ndarray
    start: np.ndarray
    links: np.ndarray
    seen_at: np.ndarray  # by node: scratch for `_cut_cycles`


def new_found(pairs: int, nodes: int) -> Found:
    """Memory that is never written costs nothing, so there is room for a path for every pair."""
    start = np.empty(pairs + 1, np.int64)
    start[0] = 0
    by_path = np.empty(pairs, np.int32), np.empty(pairs, np.int64), start
    return Found(*by_path, np.empty(64 * pairs + 1, np.uint32), np.zeros(nodes, np.int32))


def enlarged(found: Found, count: int) -> Found:
    """The first `count` paths, with more room for links."""
    links, used = np.empty(3 * len(found.links), np.uint32), found.start[count]
    links[:used] = found.links[:used]
    return found._replace(links=links)


@inner
def record(
    found: Found, at: int, origin: int, walk: np.ndarray, head: np.ndarray, link_key: np.ndarray
) -> None:
    """Make a path of the `walk` that has been written at the end of `found.links`."""
    length, key = _cut_cycles(walk, origin, head, found.seen_at), 0
    for link in walk[:length]:
        key = add_key(key, link_key[link], 1)
    found.key[at], found.start[at + 1] = key, found.start[at] + length


@inner
def _cut_cycles(links: np.ndarray, origin: int, head: np.ndarray, seen_at: np.ndarray) -> int:
    """Drop the parts of a walk that return to a node, in place, and give the length left.

    `seen_at` is zero before and after. In between, it has the walk's length at each of its nodes.
    """
    length = 0
    for link in links:
        node = index(head[link])
        links[index(length)], length = link, length + 1
        if seen_at[node] or head[link] == origin:
            for dropped in links[seen_at[node] : length - 1]:
                seen_at[index(head[dropped])] = 0
            length = seen_at[node]
        seen_at[node] = length
    for link in links[:length]:
        seen_at[index(head[link])] = 0
    return length


def adopted(
    paths: Paths, finds: list[tuple[Found, int]], trips: np.ndarray, cost: np.ndarray
) -> Paths:
    """`paths` with so many of each `Found`'s added. `trips` and `cost` are by pair."""
    links = sum(found.start[count] for found, count in finds)
    paths = with_room(paths, sum(count for _, count in finds), links)
    for found, count in finds:
        _adopt(found, count, trips, cost, paths)
    return paths


@leaf
def _adopt(found: Found, count: int, trips: np.ndarray, cost: np.ndarray, paths: Paths) -> None:
    """A pair's first path takes all its trips, and a later one starts empty."""
    for at in range(count):
        pair, links = found.pair[at], found.links[found.start[at] : found.start[at + 1]]
        flow = trips[pair] if paths.head[pair] < 0 else 0.0
        append(paths, pair, links, flow, found.key[at], cost[pair])
