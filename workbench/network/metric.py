"""Apply link costs to a contraction hierarchy, and pick the arcs that shortest paths can use."""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.network.hierarchy import Hierarchy, same_arcs

LINK, FREE, NO_PATH = -1, -2, -3


class Routes(NamedTuple):
    """By arc: two ways between its ends. Under any costs both are real paths, so upper bounds."""

    parts: np.ndarray  # the two arcs that it shortcuts; or LINK and its link; or FREE; or NO_PATH
    witness: np.ndarray  # two arcs by way of a higher node, or the arc itself twice


class Useful(NamedTuple):
    """The arcs worth relaxing. Those whose lower end is rank r are `first[r]:first[r + 1]`."""

    first: np.ndarray
    arc: np.ndarray
    upper: np.ndarray  # its higher end, in rising order
    cost: np.ndarray


class Metric(NamedTuple):
    """The hierarchy under one set of link costs."""

    routes: Routes
    cost: np.ndarray  # by arc
    detour: np.ndarray  # by arc: the cost of some path between its ends
    up: Useful
    down: Useful
    arc_to: np.ndarray  # by rank: scratch for the arcs of the node in hand


def new_metric(hierarchy: Hierarchy, link_cost: np.ndarray, routes: Routes | None) -> Metric:
    """A metric to `customize`, starting from earlier `routes` or from those best at `link_cost`."""
    arcs, nodes = len(hierarchy.ends), len(hierarchy.rank)
    fresh = routes is None
    routes = _no_routes(arcs) if routes is None else routes._replace(parts=routes.parts.copy())
    lists = _no_useful(nodes, arcs // 2), _no_useful(nodes, arcs // 2)
    metric = Metric(routes, np.empty(arcs), np.empty(arcs), *lists, np.empty(nodes, np.uint32))
    if fresh:
        customize(hierarchy, link_cost, metric)
        _find_witnesses(hierarchy, metric)
    return metric


def carry_routes(routes: Routes | None, earlier: Hierarchy, adapted: Hierarchy) -> Routes | None:
    """The earlier routes on the arcs of `adapted`, or None if it has other ranks."""
    if routes is None or adapted.rank is not earlier.rank:
        return None
    if adapted.ends is earlier.ends:
        return routes
    carried = _no_routes(len(adapted.ends))
    _renumber(routes, same_arcs(earlier.ends, adapted.ends), carried)
    return carried


def _no_useful(nodes: int, edges: int) -> Useful:
    arc, upper = np.empty((2, edges), np.uint32)
    return Useful(np.zeros(nodes + 1, np.uint32), arc, upper, np.empty(edges))


def _no_routes(arcs: int) -> Routes:
    itself = (np.arange(2 * arcs, dtype=np.uint32) >> 1).reshape(arcs, 2)
    return Routes(np.full((arcs, 2), NO_PATH, np.int32), itself)


@leaf
def _renumber(old: Routes, new_arc: np.ndarray, new: Routes) -> None:
    """Links are left out, since they are priced afresh in any case."""
    for arc in range(len(new_arc)):
        now, shortcut = index(new_arc[arc]), old.parts[arc, 0] >= 0
        for side in range(2):
            new.witness[now, side] = new_arc[old.witness[arc, side]]
            part = new_arc[index(old.parts[arc, side] * shortcut)]  # a branch would be slower
            new.parts[now, side] = NO_PATH + shortcut * (part - NO_PATH)


@leaf
def customize(hierarchy: Hierarchy, link_cost: np.ndarray, metric: Metric) -> None:
    """Give each useful arc the cost of the shortest path between its ends.

    An arc that is dearer than a detour is on no shortest path, and neither is a shortcut made of
    it, so it is passed over. Stale routes can thus cost time, but never the answer.
    """
    _price_routes(hierarchy, link_cost, metric)
    # Each node's arcs are improved by way of the nodes below it, whose own arcs are final by then.
    first, ends, below, at = hierarchy.first, hierarchy.ends, hierarchy.by_upper_end, 0
    for node in range(len(hierarchy.rank)):
        in_hand = -1
        while at < len(below) and ends[index(2 * below[index(at)] + 1)] == node:
            in_hand = _take_up(hierarchy, metric, node, in_hand)
            up = index(2 * below[index(at)])
            _offer_shortcuts(metric, up, ends[up], node)
            at += 1
        ups, downs = metric.up.first[node], metric.down.first[node]
        for edge in range(first[node], first[node + 1]):
            up, down = index(2 * edge), index(2 * edge + 1)
            ups += _list(metric, metric.up, ups, up, ends[down])
            downs += _list(metric, metric.down, downs, down, ends[down])
        metric.up.first[node + 1], metric.down.first[node + 1] = ups, downs


@inner
def _offer_shortcuts(metric: Metric, up: int, lower: int, node: int) -> None:
    """Join the arc `up` from `lower` to `node`, and its reverse, to those that go higher still."""
    onward, back, down = metric.up, metric.down, index(up + 1)
    if _is_useful(metric, down):
        for at in range(onward.first[lower + 1] - 1, onward.first[lower] - 1, -1):
            upper, cost = onward.upper[index(at)], metric.cost[down] + onward.cost[index(at)]
            if upper <= node:
                break
            _offer(metric, index(metric.arc_to[upper]), cost, down, onward.arc[index(at)])
    if _is_useful(metric, up):
        for at in range(back.first[lower + 1] - 1, back.first[lower] - 1, -1):
            upper, cost = back.upper[index(at)], back.cost[index(at)] + metric.cost[up]
            if upper <= node:
                break
            _offer(metric, index(metric.arc_to[upper] + 1), cost, back.arc[index(at)], up)


@inner
def _list(metric: Metric, useful: Useful, at: int, arc: int, upper: int) -> bool:
    """Write an arc at the end of the list, and say whether it is to stay there."""
    end = index(at)
    useful.arc[end], useful.upper[end], useful.cost[end] = arc, upper, metric.cost[arc]
    return _is_useful(metric, arc)


@inner
def _price_routes(hierarchy: Hierarchy, link_cost: np.ndarray, metric: Metric) -> None:
    """Cost the links, then the shortcuts with the parts that they had, then the detours."""
    (parts, witness), cost, detour = metric.routes, metric.cost, metric.detour
    for arc in range(len(cost)):
        cost[arc] = np.inf
    for arc in hierarchy.free_arcs:
        _offer(metric, index(arc), 0.0, FREE, 0)
    for link, arc in enumerate(hierarchy.link_arc):
        if arc >= 0:
            _offer(metric, index(arc), link_cost[link], LINK, link)
    for arc in range(len(cost)):
        if parts[arc, 0] >= 0:
            cost[arc] = cost[index(parts[arc, 0])] + cost[index(parts[arc, 1])]
        detour[arc] = cost[arc]
    for at in range(len(cost) - 1, -1, -1):
        arc = index(at)
        detour[arc] = min(cost[arc], detour[witness[arc, 0]] + detour[witness[arc, 1]])


@inner
def _is_useful(metric: Metric, arc: int) -> bool:
    """Finite, and no dearer than its detour but for rounding."""
    return metric.cost[arc] < metric.detour[arc] * (1 + 1e-12) + 1e-300


@inner
def _offer(metric: Metric, arc: int, cost: float, one: int, two: int) -> None:
    if cost < metric.cost[arc]:
        metric.cost[arc], metric.routes.parts[arc, 0], metric.routes.parts[arc, 1] = cost, one, two


@inner
def _take_up(hierarchy: Hierarchy, metric: Metric, node: int, in_hand: int) -> int:
    """Make `arc_to` hold the arcs up from `node`."""
    if node != in_hand:
        for edge in range(hierarchy.first[node], hierarchy.first[node + 1]):
            metric.arc_to[hierarchy.ends[index(2 * edge + 1)]] = 2 * edge
    return node


@leaf
def _find_witnesses(hierarchy: Hierarchy, metric: Metric) -> None:
    """From the top down, give each arc the cheapest detour by way of a higher node."""
    first, ends, node = hierarchy.first, hierarchy.ends, -1
    for arc in range(len(ends)):
        metric.detour[arc] = metric.cost[arc]
    for edge in hierarchy.by_upper_end[::-1]:
        up, down = index(2 * edge), index(2 * edge + 1)
        node = _take_up(hierarchy, metric, ends[down], node)
        for other in range(edge + 1, first[ends[up] + 1]):
            onward, back = index(2 * other), index(2 * other + 1)
            across = metric.arc_to[ends[back]]
            _try_detour(metric, onward, up, index(across))
            _try_detour(metric, back, index(across + 1), down)
            _try_detour(metric, up, onward, index(across + 1))
            _try_detour(metric, down, index(across), back)


@inner
def _try_detour(metric: Metric, arc: int, one: int, two: int) -> None:
    detour, witness = metric.detour, metric.routes.witness
    if detour[one] + detour[two] < detour[arc]:
        detour[arc], witness[arc, 0], witness[arc, 1] = detour[one] + detour[two], one, two
