"""The route choices within each pair: which path may give flow to which, and how much."""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.paths import UNLINKED, Paths, add_key, cheapest

_NEARLY = 1.003  # an empty path this close to the cheapest is kept: it may well be needed again
_EAGER = 5.0  # the extra claim on a path's flow of a choice that leans away from it


class Choices(NamedTuple):
    """One per path that is not its pair's busiest.

    A shift within `low <= 0 <= high` goes from `giver` to `taker`. Choices that differ on the same
    links have the same `key`.
    """

    pair: np.ndarray
    giver: np.ndarray
    taker: np.ndarray
    key: np.ndarray
    low: np.ndarray
    high: np.ndarray


def list_choices(paths: Paths) -> Choices:
    """Set each pair's other paths against its busiest, leaning towards the cheapest."""
    kinds = np.uint32, np.uint32, np.uint32, np.int64, float, float
    choices = Choices(*(np.empty(paths.size[0], kind) for kind in kinds))
    lean = np.empty(paths.size[0])
    count = _list_choices(paths, choices, lean)
    choices = Choices(*(part[:count] for part in choices))
    set_limits(paths, choices, lean[:count])
    return choices


@leaf
def _list_choices(paths: Paths, choices: Choices, lean: np.ndarray) -> int:
    count = 0
    for pair, head in enumerate(paths.head):
        if head < 0 or paths.next[index(head)] < 0:
            continue
        busiest, path = head, head
        while path >= 0:
            busiest = path if paths.flow[index(path)] > paths.flow[index(busiest)] else busiest
            path = paths.next[index(path)]
        least, path = cheapest(paths, index(pair)), head
        while path >= 0:
            if path != busiest:
                # Orienting by key lets pairs with opposite busiest paths share a move.
                key = add_key(paths.key[index(path)], paths.key[index(busiest)], -1)
                giver, taker = (busiest, path) if key > 0 else (path, busiest)
                choices.pair[count], choices.key[count] = pair, abs(key)
                choices.giver[count], choices.taker[count] = giver, taker
                lean[count] = (paths.cost[index(path)] == least) * (1 if key > 0 else -1)
                count += 1
            path = paths.next[index(path)]
    return count


def set_limits(paths: Paths, choices: Choices, lean: np.ndarray) -> None:
    """Divide each path's flow between its choices, so that no shifts can make it negative.

    A choice with a `lean` of 1 is likely to want more for its taker, and one of -1 for its giver.
    """
    _set_limits(paths, choices, lean, np.empty(paths.size[0]))


@leaf
def _set_limits(paths: Paths, choices: Choices, lean: np.ndarray, claims: np.ndarray) -> None:
    givers, takers, low, high = choices.giver, choices.taker, choices.low, choices.high
    for at in range(len(lean)):
        claims[givers[at]] = claims[takers[at]] = 0.0
    for at in range(len(lean)):
        high[at], low[at] = 1 + _EAGER * (lean[at] > 0.999), 1 + _EAGER * (lean[at] < -0.999)
        claims[givers[at]] += high[at]
        claims[takers[at]] += low[at]
    for at in range(len(lean)):
        high[at] = max(paths.flow[givers[at]], 0.0) * (high[at] / claims[givers[at]])
        low[at] = -max(paths.flow[takers[at]], 0.0) * (low[at] / claims[takers[at]])


@leaf
def apply_choices(paths: Paths, choices: Choices, fraction: np.ndarray) -> None:
    """Shift each choice by a fraction of its limit, negative for `low`."""
    for at in range(len(fraction)):
        amount = fraction[at] * (choices.high[at] if fraction[at] > 0 else -choices.low[at])
        paths.flow[choices.giver[at]] -= amount
        paths.flow[choices.taker[at]] += amount


@leaf
def drop_empty(paths: Paths, choices: Choices) -> None:
    """Unlink the paths that shifts have emptied."""
    for at, pair in enumerate(choices.pair):
        if at == 0 or choices.pair[at - 1] != pair:
            _unlink_empty(paths, pair)


@inner
def _unlink_empty(paths: Paths, pair: int) -> None:
    least, path = cheapest(paths, pair), paths.head[pair]
    paths.head[pair] = -1
    while path >= 0:
        following = paths.next[path]
        if paths.flow[path] > 0 or paths.cost[path] < least * _NEARLY:
            paths.flow[path] = max(paths.flow[path], 0.0)
            paths.next[path], paths.head[pair] = paths.head[pair], path
        else:
            paths.flow[path] = UNLINKED
        path = following
