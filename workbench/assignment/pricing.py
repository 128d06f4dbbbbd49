"""Find each pair's shortest path, and add it to the pair's paths if it beats them all."""

from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.pairs import Pairs
from workbench.assignment.paths import Paths, append, cheapest, random_keys, update_costs, with_room
from workbench.assignment.problem import ROUNDING, Problem
from workbench.network.hierarchy import Hierarchy
from workbench.network.lanes import LANES
from workbench.network.metric import Metric, customize, new_metric
from workbench.network.sweep import (
    SEARCHES,
    SOURCE,
    TARGET,
    Sweep,
    mark,
    new_sweep,
    search,
    spread_marks,
    unpack,
)

_PAIRS_PER_THREAD = 2000  # with fewer, waking a thread costs more than it saves
_SHARES_PER_THREAD = 3  # so that a thread which finishes early can help the others
_PATHS_PER_TASK = 8000
_KEPT_BYTES = 2**26  # of new paths, from one round to the next


class Task(NamedTuple):
    """What every thread reads, and `shortest`, of which each writes its own pairs."""

    hierarchy: Hierarchy
    metric: Metric
    pairs: Pairs
    head: np.ndarray  # by link
    link_key: np.ndarray
    shortest: np.ndarray  # by pair


class Found(NamedTuple):
    """The new paths of one share of the origins."""

    pair: np.ndarray
    key: np.ndarray
    start: np.ndarray
    links: np.ndarray
    seen_at: np.ndarray  # by node: scratch for `_cut_cycles`


class Pricer:
    """Prices all pairs, in batches of LANES origins that are shared out between threads."""

    def __init__(self, problem: Problem, cost: np.ndarray) -> None:
        state = problem.state
        graph, hierarchy, pairs = state.network._graph, state.hierarchy, state.pairs
        metric = new_metric(hierarchy, cost, state.routes)
        self.routes = metric.routes
        self.shortest = np.empty(len(pairs.trips))
        keys = random_keys(len(graph.head))
        self._task = Task(hierarchy, metric, pairs, graph.head, keys, self.shortest)
        batches = np.arange(0, len(pairs.origins), LANES)
        threads = max(min(problem.threads, len(batches), len(pairs.trips) // _PAIRS_PER_THREAD), 1)
        self._run = partial(problem.run, threads=threads)
        shares = max(-(-len(batches) // SEARCHES), _SHARES_PER_THREAD * threads * (threads > 1))
        self._shares = np.array_split(batches, max(min(shares, len(batches)), 1))
        self._sweeps: SimpleQueue[Sweep] = SimpleQueue()
        for _ in range(threads):
            self._sweeps.put(new_sweep(hierarchy))
        self._found = [_new_found(pairs, share, len(graph.through)) for share in self._shares]

    def price(self, paths: Paths, cost: np.ndarray, least_saving: float) -> Paths:
        """Fill `shortest`, and add the paths that would save their pair more than `least_saving`.

        A pair's first path takes all its trips, and a later one starts empty.
        """
        task, slots = self._task, int(paths.size[0])
        self._run(
            [partial(customize, task.hierarchy, cost, task.metric)]
            + [
                partial(update_costs, paths, cost, begin, min(begin + _PATHS_PER_TASK, slots))
                for begin in range(0, slots, _PATHS_PER_TASK)
            ]
        )
        counts = self._run(
            [partial(self._price_share, at, paths, least_saving) for at in range(len(self._shares))]
        )
        results = list(zip(self._found, counts, strict=True))
        paths = with_room(paths, sum(counts), sum(found.start[count] for found, count in results))
        for found, count in results:
            _adopt(task, found, count, paths)
        # The first rounds find a path for nearly every pair, and later ones need far less room.
        self._found = [_emptied(found) for found in self._found]
        return paths

    def _price_share(self, at: int, paths: Paths, least_saving: float) -> int:
        batches, sweep, count = self._shares[at], self._sweeps.get(), 0
        while True:
            found = self._found[at]
            done, count = _price(self._task, paths, batches, least_saving, sweep, found, count)
            if done == len(batches):
                self._sweeps.put(sweep)
                return count
            batches = batches[done:]
            # Memory that is never written costs nothing, so only the links in use are copied.
            links, used = np.empty(3 * len(found.links), np.uint32), found.start[count]
            links[:used] = found.links[:used]
            self._found[at] = found._replace(links=links)


def _emptied(found: Found) -> Found:
    large = found.links.nbytes > _KEPT_BYTES
    return found._replace(links=np.empty_like(found.links)) if large else found


def _new_found(pairs: Pairs, batches: np.ndarray, nodes: int) -> Found:
    ends = np.minimum(batches + LANES, len(pairs.origins))
    count = (pairs.first[ends] - pairs.first[batches]).sum()
    by_path = np.empty(count, np.int32), np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    return Found(*by_path, np.empty(64 * count + 1, np.uint32), np.zeros(nodes, np.int32))


@leaf
def _price(
    task: Task,
    paths: Paths,
    batches: np.ndarray,
    least_saving: float,
    sweep: Sweep,
    found: Found,
    count: int,
) -> tuple[int, int]:
    """Returns the batches finished, which is all unless `found` fills, and the paths found."""
    hierarchy, pairs = task.hierarchy, task.pairs
    _plan(task, batches, sweep)
    for done, begin in enumerate(batches):
        end, before = min(begin + LANES, len(pairs.origins)), count
        search(hierarchy, task.metric, pairs.origins[begin:end], sweep)
        for lane in range(end - begin):
            for pair in range(pairs.first[begin + lane], pairs.first[begin + lane + 1]):
                target = index(pairs.destination[index(pair)])
                shortest = sweep.labels.distance[hierarchy.rank[target], lane]
                task.shortest[index(pair)] = shortest
                saving = cheapest(paths, index(pair)) - shortest * (1 + ROUNDING)
                if saving * pairs.trips[index(pair)] > least_saving:
                    links = found.links[found.start[count] :]
                    length = unpack(hierarchy, task.metric, sweep, lane, target, links)
                    if length < 0:
                        return done, before
                    _record(task, found, count, pair, pairs.origins[begin + lane], links[:length])
                    count += 1
    return len(batches), count


@inner
def _plan(task: Task, batches: np.ndarray, sweep: Sweep) -> None:
    pairs = task.pairs
    sweep.marks[:] = 0
    for turn, begin in enumerate(batches):
        end = min(begin + LANES, len(pairs.origins))
        targets = pairs.destination[pairs.first[begin] : pairs.first[end]]
        mark(task.hierarchy, sweep, pairs.origins[begin:end], SOURCE, turn)
        mark(task.hierarchy, sweep, targets, TARGET, turn)
    spread_marks(task.hierarchy, sweep)


@inner
def _record(task: Task, found: Found, at: int, pair: int, origin: int, walk: np.ndarray) -> None:
    length, key = _cut_cycles(walk, origin, task.head, found.seen_at), 0
    for link in walk[:length]:
        key += task.link_key[link]
    found.pair[at], found.key[at], found.start[at + 1] = pair, key, found.start[at] + length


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


@leaf
def _adopt(task: Task, found: Found, count: int, paths: Paths) -> None:
    for at in range(count):
        pair, links = found.pair[at], found.links[found.start[at] : found.start[at + 1]]
        flow = task.pairs.trips[pair] if paths.head[pair] < 0 else 0.0
        append(paths, pair, links, flow, found.key[at], task.shortest[pair])
