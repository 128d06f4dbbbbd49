"""Shortest paths from many sources at once: one sweep up a hierarchy and one down.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2013), kept to the nodes that lie above the
sources or the targets. The sweep down, which is most of the work, keeps only distances: few paths
are ever unpacked, and their arcs can be told from the distances then.
"""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner
from workbench.network.hierarchy import Hierarchy
from workbench.network.lanes import Labels, load, new_labels, relax, store, store_distance
from workbench.network.metric import LINK, Metric

SEARCHES = 31  # are planned together, with two bits each
SOURCE, TARGET = 1, 2


class Sweep(NamedTuple):
    """One thread's working space. All arrays but `labels` are by rank."""

    labels: Labels  # and a last row that stays unreached
    row: np.ndarray  # in `labels`. Each search takes the first rows, which so stay in the cache
    marks: np.ndarray  # the bits SOURCE and TARGET for the first search, and above them later ones'
    climbing: np.ndarray  # the nodes above the sources
    descending: np.ndarray
    stack: np.ndarray


def new_sweep(hierarchy: Hierarchy) -> Sweep:
    count = len(hierarchy.rank)
    labels = new_labels(count + 1)
    labels.distance[count] = np.inf
    row, climbing, descending = np.empty((3, count), np.uint32)
    stack = np.empty(2 * count + 2, np.uint32)
    return Sweep(labels, row, np.zeros(count, np.int64), climbing, descending, stack)


@inner
def mark(hierarchy: Hierarchy, sweep: Sweep, nodes: np.ndarray, role: int, turn: int) -> None:
    """Give nodes a role in the search with this `turn`, counted from 0."""
    for node in nodes:
        sweep.marks[hierarchy.rank[index(node)]] |= role << 2 * turn


@inner
def spread_marks(hierarchy: Hierarchy, sweep: Sweep) -> None:
    """Pass each mark on to all the nodes that can be reached by climbing."""
    first, ends, marks = hierarchy.first, hierarchy.ends, sweep.marks
    for node in range(len(marks)):
        # Above a through node, following the lowest neighbour passes all the others.
        end = first[node + 1] if node < hierarchy.lowest_through else first[node] + 1
        for edge in range(first[node], min(end, first[node + 1])):
            marks[ends[index(2 * edge + 1)]] |= marks[node]


@inner
def search(
    hierarchy: Hierarchy, metric: Metric, sources: np.ndarray, turn: int, sweep: Sweep
) -> None:
    """Label the marked targets with their distance from each of up to LANES marked sources."""
    labels = sweep.labels
    climbing, descending = _take_marks(sweep, turn, 0 if hierarchy.complete else SOURCE | TARGET)
    unreached = load(labels, len(sweep.marks))
    for node in sweep.climbing[:climbing]:
        store_distance(labels, sweep.row[node], unreached)
    for lane, source in enumerate(sources):
        start = sweep.row[hierarchy.rank[source]]
        labels.distance[start, lane], labels.arc[start, lane] = 0.0, -1
    rising, falling = sweep.climbing[:climbing], sweep.descending[:descending]
    if hierarchy.complete:
        _climb(metric, rising, sweep)
        _descend(metric, falling, sweep, False)
        return
    # Without shortcuts, sweep until nothing changes. Such graphs have paths of few links.
    before = np.uint64(0)
    while True:
        _climb(metric, rising, sweep)
        _descend(metric, falling, sweep, True)
        rising, now = sweep.climbing[hierarchy.lowest_through : climbing], _fingerprint(labels)
        if now == before:
            break
        before = now


@inner
def _take_marks(sweep: Sweep, turn: int, everywhere: int) -> tuple[int, int]:
    """List a search's nodes. One to descend to is doubled, plus one if it is climbed to."""
    climbing = descending = rows = 0
    for node in range(len(sweep.marks)):
        roles = (sweep.marks[node] >> 2 * turn | everywhere) & (SOURCE | TARGET)
        if not roles:
            continue
        sweep.row[node], rows = rows, rows + 1
        sweep.climbing[index(climbing)] = node
        sweep.descending[index(descending)] = 2 * node + (roles & SOURCE)
        climbing, descending = climbing + (roles & SOURCE), descending + roles // TARGET
    return climbing, descending


@inner
def _climb(metric: Metric, nodes: np.ndarray, sweep: Sweep) -> None:
    up, labels = metric.up, sweep.labels
    for node in nodes:
        row = load(labels, sweep.row[node])
        for at in range(up.first[node], up.first[node + 1]):
            above = sweep.row[up.upper[at]]
            store(labels, above, relax(load(labels, above), row, up.cost[at], up.arc[at]))


@inner
def _descend(metric: Metric, entries: np.ndarray, sweep: Sweep, with_arcs: bool) -> None:
    down, labels = metric.down, sweep.labels
    for entry in entries[::-1]:
        node = index(entry >> 1)
        own = index(sweep.row[node])
        row = load(labels, own if entry & SOURCE else index(len(labels.distance) - 1))
        for at in range(down.first[node], down.first[index(node + 1)]):
            row = relax(row, load(labels, sweep.row[down.upper[at]]), down.cost[at], down.arc[at])
        if with_arcs:
            store(labels, own, row)
        else:
            store_distance(labels, own, row)


@inner
def _fingerprint(labels: Labels) -> np.uint64:
    """The wrapping sum of the labels' bits. Labels only fall, so it changes whenever they do."""
    total = np.uint64(0)
    for label in labels.distance.flat:
        total += np.float64(label).view(np.uint64)
    return total


@inner
def distance_to(sweep: Sweep, lane: int, node: int) -> float:
    """From a lane's source to the node of this rank, which is a target or above one."""
    return sweep.labels.distance[sweep.row[node], lane]


@inner
def _arc_down(metric: Metric, sweep: Sweep, lane: int, node: int) -> int:
    """An arc down to `node` that gives its distance, or -1 if that came from the climb."""
    down, own = metric.down, distance_to(sweep, lane, node)
    for at in range(down.first[node], down.first[node + 1]):
        if distance_to(sweep, lane, down.upper[at]) + down.cost[at] == own:
            return down.arc[at]
    return -1


@inner
def unpack(
    hierarchy: Hierarchy, metric: Metric, sweep: Sweep, lane: int, target: int, path: np.ndarray
) -> int:
    """Write the links from a lane's source to a reached target into `path`, and count them.

    Returns -1 if `path` is too short. Where a cycle costs nothing, the links may go round it.
    """
    stack, last_arc, parts = sweep.stack, sweep.labels.arc, metric.routes.parts
    waiting, node = 0, hierarchy.rank[target]
    while hierarchy.complete:
        down = _arc_down(metric, sweep, lane, node)
        if down < 0:
            break
        stack[index(waiting)], waiting, node = down, waiting + 1, hierarchy.ends[index(down)]
    last = last_arc[sweep.row[node], lane]
    while last >= 0:
        stack[index(waiting)], waiting = last, waiting + 1
        last = last_arc[sweep.row[hierarchy.ends[index(last)]], lane]
    count = 0
    while waiting:
        waiting -= 1
        arc = index(stack[index(waiting)])
        while parts[arc, 0] >= 0:
            stack[index(waiting)], waiting = parts[arc, 1], waiting + 1
            arc = index(parts[arc, 0])
        if count == len(path):
            return -1
        path[index(count)] = parts[arc, 1]
        count += parts[arc, 0] == LINK
    return count
