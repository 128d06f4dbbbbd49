"""The paths that each pair uses, and their flows."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from workbench._compile import index, inline, inner, leaf

UNLINKED = -1.0  # the flow of a path that has left its pair's list


class Paths(NamedTuple):
    """A linked list of paths per pair. Paths are only ever appended, or unlinked.

    Path p has the links `start[p]:start[p + 1]` of `shared` followed by `links`. `shared` is an
    earlier result's, and is only read. A path's key is the wrapping sum of its links' keys, so the
    difference of two paths' keys depends only on the links where they differ.
    """

    head: np.ndarray  # by pair: its first path, or -1
    next: np.ndarray
    flow: np.ndarray
    key: np.ndarray
    cost: np.ndarray  # as last priced
    start: np.ndarray
    links: np.ndarray
    size: np.ndarray  # one element: how many paths have been appended
    shared: np.ndarray


def random_keys(count: int) -> np.ndarray:
    """A fixed pseudo-random 64-bit number for each position. They must not be written to."""
    return _keys(count.bit_length())[:count]


@cache
def _keys(bits: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(1 << bits).view(np.int64)


@inner
def add_key(total: int, key: int, sign: int) -> Any:
    """`total + sign * key`, wrapping round. The compiler assumes that signed sums never do."""
    return np.int64(np.uint64(total) + np.uint64(sign) * np.uint64(key))


def new_paths(pairs: int, room: int, link_room: int) -> Paths:
    start = np.empty(room + 1, np.int64)
    start[0] = 0
    by_path = np.empty(room, np.int32), np.empty(room), np.empty(room, np.int64), np.empty(room)
    links, shared = np.empty(link_room, np.uint32), np.empty(0, np.uint32)
    return Paths(
        np.full(pairs, -1, np.int32), *by_path, start, links, np.zeros(1, np.int64), shared
    )


def trimmed(paths: Paths) -> Paths:
    """The same arrays without their spare room."""
    size = paths.size[0]
    by_path = {name: getattr(paths, name)[:size] for name in ("next", "flow", "key", "cost")}
    links = paths.links[: paths.start[size] - len(paths.shared)]
    return paths._replace(**by_path, start=paths.start[: size + 1], links=links)


def forked(paths: Paths) -> Paths:
    """Paths that can change while these trimmed ones do not. The bulk of the links is shared."""
    if not len(paths.shared):
        paths = paths._replace(shared=paths.links, links=paths.shared)
    link_room = len(paths.links) + len(paths.shared) // 2
    fork = new_paths(len(paths.head), 3 * len(paths.flow) // 2, link_room)
    for source, target in zip(paths[:-1], fork[:-1], strict=True):
        target[: len(source)] = source
    return fork._replace(shared=paths.shared)


def with_room(paths: Paths, more: int, more_links: int) -> Paths:
    """`paths` if that many more fit, and otherwise its live paths in larger arrays."""
    size = paths.size[0]
    link_room = len(paths.shared) + len(paths.links) - paths.start[size]
    if size + more <= len(paths.flow) and more_links <= link_room:
        return paths
    live, live_links = live_size(paths)
    # Memory that is never written costs nothing, so the room can be generous.
    larger = new_paths(len(paths.head), 3 * (live + more), 3 * (live_links + more_links))
    _copy(paths, larger, UNLINKED)
    return larger


def packed(paths: Paths, above: float = 0.0) -> Paths:
    """The paths with more flow than `above`, in pair order, with all their links in `links`."""
    result = new_paths(len(paths.head), *live_size(paths))
    _copy(paths, result, above)
    return trimmed(result)


def settled(paths: Paths) -> Paths:
    """The paths for a result to keep. Packed, they are smaller, and a warm start reads them faster.

    Those of a warm start stay as they are, since their bulk is shared and packed already.
    """
    return trimmed(paths) if len(paths.shared) else packed(paths, UNLINKED)


def live_size(paths: Paths) -> tuple[int, int]:
    """How many paths are in the lists, and how many links they hold."""
    used = trimmed(paths)
    lengths = np.diff(used.start)[used.flow != UNLINKED]
    return len(lengths), int(lengths.sum())


@inline
def links_of(paths: Paths, path: int) -> np.ndarray:
    begin, end, shared = paths.start[path], paths.start[path + 1], len(paths.shared)
    return paths.shared[begin:end] if begin < shared else paths.links[begin - shared : end - shared]


@inner
def append(paths: Paths, pair: int, links: np.ndarray, flow: float, key: int, cost: float) -> None:
    path = paths.size[0]
    paths.start[path + 1] = paths.start[path] + len(links)
    target = paths.links[paths.start[path] - len(paths.shared) :]
    for at in range(len(links)):
        target[at] = links[at]
    paths.flow[path], paths.key[path], paths.cost[path] = flow, key, cost
    paths.next[path], paths.head[pair] = paths.head[pair], path
    paths.size[0] += 1


@leaf
def _copy(source: Paths, target: Paths, above: float) -> None:
    for pair, path in enumerate(source.head):
        while path >= 0:
            if source.flow[path] > above:
                links = links_of(source, path)
                append(target, pair, links, source.flow[path], source.key[path], source.cost[path])
            path = source.next[path]


@inner
def path_cost(paths: Paths, path: int, link_cost: np.ndarray) -> float:
    links = links_of(paths, path)
    # Two sums, because each addition has to wait for the one before it.
    cost, other = 0.0, link_cost[links[-1]] * (len(links) & 1)
    for at in range(len(links) // 2):
        cost += link_cost[links[index(2 * at)]]
        other += link_cost[links[index(2 * at + 1)]]
    return cost + other


@leaf
def update_costs(paths: Paths, link_cost: np.ndarray) -> None:
    for path in range(paths.size[0]):
        if paths.flow[path] != UNLINKED:
            paths.cost[path] = path_cost(paths, path, link_cost)


@inner
def cheapest(paths: Paths, pair: int) -> float:
    """The least cost among a pair's paths, as last priced."""
    least, path = np.inf, paths.head[pair]
    while path >= 0:
        least, path = min(least, paths.cost[index(path)]), paths.next[index(path)]
    return least


@leaf
def load_links(paths: Paths, flow: np.ndarray) -> None:
    """Set `flow` to the link flows of the paths."""
    for link in range(len(flow)):
        flow[link] = 0.0
    for path in range(paths.size[0]):
        if paths.flow[path] > 0:
            for link in links_of(paths, path):
                flow[link] += paths.flow[path]
