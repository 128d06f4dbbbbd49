"""Find each pair's shortest path, and add it to the pair's paths if it beats them all."""

from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.found import Found, adopted, enlarged, new_found, record
from workbench.assignment.pairs import Pairs
from workbench.assignment.paths import Paths, path_cost, random_keys
from workbench.assignment.problem import ROUNDING, Problem
from workbench.assignment.state import mended
from workbench.network.hierarchy import Hierarchy
from workbench.network.lanes import LANES
from workbench.network.metric import Metric, customize, new_metric
from workbench.network.sweep import (
    SEARCHES,
    SOURCE,
    TARGET,
    Sweep,
    distance_to,
    mark,
    new_sweep,
    search,
    spread_marks,
    unpack,
)

_LONG_SHARE = 10  # batches: it is halved, so that a thread which finishes early can help another
_CALM = 0.01  # the share of all unrest that calm origins hold between them
_MANY = 0.4  # of the origins


class Task(NamedTuple):
    """What every thread reads, and the last two, of which each writes its own part."""

    hierarchy: Hierarchy
    metric: Metric
    pairs: Pairs
    head: np.ndarray  # by link
    link_key: np.ndarray
    shortest: np.ndarray  # by pair
    unrest: np.ndarray  # by origin: trips times the change in their cost, since it was searched


class Pricer:
    """Prices pairs, in batches of LANES origins that are shared out between threads.

    `state` is the problem's, with the hierarchy and routes that a later solve can start from.
    `shortest` has each pair's least cost: among its known paths, until its origin is searched.
    """

    def __init__(self, problem: Problem, cost: np.ndarray) -> None:
        state = mended(problem.state)
        graph, hierarchy, pairs = state.network._graph, state.hierarchy, state.pairs
        metric = new_metric(hierarchy, cost, state.routes)
        self.state = state._replace(routes=metric.routes)
        self.shortest = np.empty(len(pairs.trips))
        self._unrest = np.zeros(len(pairs.origins))
        self.origins = np.arange(len(pairs.origins))
        keys = random_keys(len(graph.head))
        self._task = Task(hierarchy, metric, pairs, graph.head, keys, self.shortest, self._unrest)
        batches = -(-len(pairs.origins) // LANES)
        threads = max(min(problem.threads_for(len(pairs.trips)), batches), 1)
        self._run = partial(problem.run, threads=threads)
        self._threads = threads
        self._sweeps: SimpleQueue[Sweep] = SimpleQueue()
        for _ in range(threads):
            self._sweeps.put(new_sweep(hierarchy))

    def price(self, paths: Paths, cost: np.ndarray, least_saving: float) -> Paths:
        """`update`, and `search` from every origin."""
        self.update(paths, cost)
        return self.search(paths, self.origins, least_saving)

    def update(self, paths: Paths, cost: np.ndarray) -> None:
        """Apply new link costs to the hierarchy and to the known paths."""
        task = self._task
        self._run(
            [partial(customize, task.hierarchy, cost, task.metric)]
            + [partial(_update, task, paths, cost, share) for share in self._split(self.origins)]
        )

    def search(self, paths: Paths, origins: np.ndarray, least_saving: float) -> Paths:
        """After `update`, add the paths from `origins` that save a pair over `least_saving`."""
        self._unrest[origins] = 0.0
        results = self._run(
            [partial(self._search, share, least_saving) for share in self._split(origins)]
        )
        return adopted(paths, results, self._task.pairs.trips, self.shortest)

    def calm(self) -> np.ndarray:
        """The origins whose costs have hardly changed since they were searched, if they are many.

        Few of them have a new shortest path, but only a search can tell.
        """
        order = np.argsort(self._unrest)
        unrest = np.cumsum(self._unrest[order])
        count = np.searchsorted(unrest, _CALM * self._unrest.sum())
        return np.sort(order[: count * (count >= max(_MANY * len(order), LANES))])

    def _split(self, origins: np.ndarray) -> list[np.ndarray]:
        """Runs of whole batches, each short enough to be planned at once."""
        batches = -(-len(origins) // LANES)
        long = self._threads > 1 and batches >= _LONG_SHARE * self._threads
        count = min(max(self._threads * (1 + long), -(-batches // SEARCHES)), batches)
        cuts = [LANES * (batches * share // count) for share in range(1, count)]
        return np.split(origins, cuts)

    def _search(self, origins: np.ndarray, least_saving: float) -> tuple[Found, int]:
        task, sweep, count = self._task, self._sweeps.get(), 0
        pairs = task.pairs.first[origins + 1] - task.pairs.first[origins]
        found = new_found(pairs.sum(), len(task.hierarchy.rank))
        while True:
            sources = task.pairs.origins[origins]
            done, count = _search(task, origins, sources, least_saving, sweep, found, count)
            if done == len(origins):
                self._sweeps.put(sweep)
                return found, count
            origins, found = origins[done:], enlarged(found, count)


@leaf
def _update(task: Task, paths: Paths, link_cost: np.ndarray, origins: np.ndarray) -> None:
    for origin in origins:
        unrest = 0.0
        for pair in range(task.pairs.first[origin], task.pairs.first[origin + 1]):
            least, path = np.inf, paths.head[index(pair)]
            while path >= 0:
                cost = path_cost(paths, index(path), link_cost)
                unrest += paths.flow[index(path)] * abs(cost - paths.cost[index(path)])
                paths.cost[index(path)] = cost
                least, path = min(least, cost), paths.next[index(path)]
            task.shortest[index(pair)] = least
        task.unrest[origin] += unrest


@leaf
def _search(
    task: Task,
    origins: np.ndarray,
    sources: np.ndarray,
    least_saving: float,
    sweep: Sweep,
    found: Found,
    count: int,
) -> tuple[int, int]:
    """Returns the origins finished, which is all unless `found` fills, and the paths found.

    When an unfinished batch is repeated, its paths so far save nothing, so none is found twice.
    """
    hierarchy, pairs = task.hierarchy, task.pairs
    _plan(task, origins, sources, sweep)
    for done in range(0, len(origins), LANES):
        search(hierarchy, task.metric, sources[done : done + LANES], done // LANES, sweep)
        for lane, origin in enumerate(origins[done : done + LANES]):
            for pair in range(pairs.first[origin], pairs.first[origin + 1]):
                target = index(pairs.destination[index(pair)])
                shortest = distance_to(sweep, lane, hierarchy.rank[target])
                saving = task.shortest[index(pair)] - shortest * (1 + ROUNDING)
                if saving * pairs.trips[index(pair)] > least_saving:
                    links = found.links[found.start[count] :]
                    length = unpack(hierarchy, task.metric, sweep, lane, target, links)
                    if length < 0:
                        return done, count
                    source, found.pair[count] = sources[done + lane], pair
                    record(found, count, source, links[:length], task.head, task.link_key)
                    count += 1
                task.shortest[index(pair)] = shortest
    return len(origins), count


@inner
def _plan(task: Task, origins: np.ndarray, sources: np.ndarray, sweep: Sweep) -> None:
    pairs = task.pairs
    sweep.marks[:] = 0
    for at, origin in enumerate(origins):
        targets = pairs.destination[pairs.first[origin] : pairs.first[origin + 1]]
        mark(task.hierarchy, sweep, sources[at : at + 1], SOURCE, at // LANES)
        mark(task.hierarchy, sweep, targets, TARGET, at // LANES)
    spread_marks(task.hierarchy, sweep)
