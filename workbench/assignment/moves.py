"""Merge the route choices of all pairs into a few short moves.

Thousands of pairs choose between the same two stretches of road. A move is one such choice, with
the flow that all its pairs can shift. Links that every move changes alike form one segment.
"""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.choices import Choices
from workbench.assignment.paths import Paths, add_key, links_of, random_keys


class Moves(NamedTuple):
    """A shift x on move m, within `low[m] <= 0 <= high[m]`, adds `sign * x` to some segments.

    They are the entries `start[m]:start[m + 1]` of `segment` and `sign`.
    """

    start: np.ndarray
    segment: np.ndarray
    sign: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Segments(NamedTuple):
    """By link that any move changes: its flow changes by `sign` times that of its `segment`."""

    link: np.ndarray
    segment: np.ndarray
    sign: np.ndarray
    size: int  # how many segments there are


def merge(paths: Paths, choices: Choices, links: int) -> tuple[Moves, Segments, np.ndarray]:
    """The distinct moves, their segments, and the move of each choice."""
    move_of, examples = _group(choices.key)
    taker, giver = choices.taker.take(examples), choices.giver.take(examples)
    room = _links_in(paths, taker) + _links_in(paths, giver) + 1
    entries = (
        np.zeros(len(examples) + 1, np.int64),
        np.empty(room, np.uint32),
        np.empty(room, np.int8),
    )
    moves = Moves(*entries, *limits(choices, move_of, len(examples)))
    # The moves first list links. Two links have the same signature if every move treats them alike.
    signature = np.zeros(links, np.int64)
    _differences(
        paths, taker, giver, random_keys(len(examples)), np.zeros(links, np.int8), signature, moves
    )
    touched = np.flatnonzero(signature != 0)
    signature = signature[touched]
    segment, leaders = _group(np.abs(signature))
    led = np.full(links, -1, np.int32)
    led[touched.take(leaders)] = np.arange(len(leaders))
    _keep_leaders(moves, led)
    sign = np.sign(signature)
    sign *= sign.take(leaders).take(segment)
    return moves, Segments(touched, segment, sign, len(leaders)), move_of


def limits(choices: Choices, move_of: np.ndarray, moves: int) -> list[np.ndarray]:
    """Each move's `low` and `high`: the sums of its choices'."""
    low, high = np.zeros((2, moves))
    _add_limits(choices, move_of, low, high)
    return [low, high]


@leaf
def _add_limits(choices: Choices, move_of: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    for choice, move in enumerate(move_of):
        low[move] += choices.low[choice]
        high[move] += choices.high[choice]


@leaf
def _links_in(paths: Paths, chosen: np.ndarray) -> int:
    count = 0
    for path in chosen:
        count += len(links_of(paths, path))
    return count


def _group(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct keys, which are already random. Also gives where each first occurs."""
    group, examples = np.empty(len(keys), np.uint32), np.empty(len(keys), np.uint32)
    count = _number(keys, np.full(2 << len(keys).bit_length(), -1, np.int32), group, examples)
    return group, examples[:count]


@leaf
def _number(keys: np.ndarray, table: np.ndarray, group: np.ndarray, examples: np.ndarray) -> int:
    count, wrap = 0, len(table) - 1
    for at, key in enumerate(keys):
        slot = key & wrap
        while table[slot] >= 0 and keys[examples[table[slot]]] != key:
            slot = (slot + 1) & wrap
        if table[slot] < 0:
            table[slot], examples[count], count = count, at, count + 1
        group[at] = table[slot]
    return count


@leaf
def _differences(
    paths: Paths,
    taker: np.ndarray,
    giver: np.ndarray,
    move_key: np.ndarray,
    losing: np.ndarray,
    signature: np.ndarray,
    moves: Moves,
) -> None:
    """List the links on only one of each move's paths, and add its key to their signatures."""
    count = 0
    for move in range(len(taker)):
        gains, loses = links_of(paths, taker[move]), links_of(paths, giver[move])
        before, after = _common_ends(gains, loses)
        gains, loses = gains[before : len(gains) - after], loses[before : len(loses) - after]
        for link in loses:
            losing[link] = 1
        for link in gains:
            moves.segment[index(count)], moves.sign[index(count)] = link, 1
            count, losing[link] = count + 1 - losing[link], 0
        for link in loses:
            moves.segment[index(count)], moves.sign[index(count)] = link, -1
            count, losing[link] = count + losing[link], 0
        moves.start[move + 1] = count
        for at in range(moves.start[move], count):
            link, sign = moves.segment[index(at)], int(moves.sign[index(at)])
            signature[link] = add_key(signature[link], move_key[move], sign)


@inner
def _common_ends(one: np.ndarray, other: np.ndarray) -> tuple[int, int]:
    """How many links two paths share at their start, and how many more at their end."""
    before, after, most = 0, 0, min(len(one), len(other))
    while before < most and one[index(before)] == other[index(before)]:
        before += 1
    while before + after < most and one[-1 - after] == other[-1 - after]:
        after += 1
    return before, after


@leaf
def _keep_leaders(moves: Moves, led: np.ndarray) -> None:
    """Replace each segment's first link by the segment, and drop its other links."""
    count = begin = 0
    for move in range(len(moves.low)):
        for at in range(begin, moves.start[move + 1]):
            segment = led[moves.segment[index(at)]]
            moves.segment[index(count)], moves.sign[index(count)] = segment, moves.sign[index(at)]
            count += segment >= 0
        begin, moves.start[move + 1] = moves.start[move + 1], count
