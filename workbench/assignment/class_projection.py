"""Gradient projection for several classes of vehicle, with all flows counted in cars.

Each class has its own paths and its own pricing. Their moves are balanced together, as those of one
class would be. What a class pays beyond time does not depend on flow, so each move carries the
difference between its two sides as one more link, of constant cost.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.assignment.balance import balance
from workbench.assignment.choices import Choices, apply_choices, drop_empty, list_choices
from workbench.assignment.costs import Costs, link_costs
from workbench.assignment.moves import Moves, Segments, merge
from workbench.assignment.paths import Paths, load_links, random_keys, trimmed, update_costs
from workbench.assignment.pricing import Pricer
from workbench.assignment.problem import ROUNDING, Problem

# Shares of the gap, as for one class.
_LEFT_BY_BALANCING = 0.001
_LEFT_UNPRICED = 0.2


class ClassIterate(NamedTuple):
    """Feasible flows with the true gap at those flows. Valid until the method is resumed."""

    flows: np.ndarray  # by class and link
    gap: float
    shortest: list[np.ndarray]  # by class and pair; infinite where there is no path


def class_projection(
    problems: Sequence[Problem], extras: np.ndarray, gap: float
) -> Iterator[ClassIterate]:
    """The problems share their `costs`. A row of `extras` is a class's own, infinite if barred."""
    times, flows = problems[0].costs, np.zeros(extras.shape)
    charges = np.where(extras < np.inf, extras, 0.0)
    empty = link_costs(times, flows[0])
    pricers = [Pricer(one, empty + extra) for one, extra in zip(problems, extras, strict=True)]
    paths = [
        pricer.price(one.state.paths, empty + extra, 0.0)
        for pricer, one, extra in zip(pricers, problems, extras, strict=True)
    ]
    trips = [one.state.pairs.trips for one in problems]
    floor, pairs = _LEFT_UNPRICED * gap, max(sum(map(len, trips)), 1)
    while True:
        for own, flow in zip(paths, flows, strict=True):
            load_links(own, flow)
        volume = flows.sum(axis=0)
        time = link_costs(times, volume)
        total = (flows * (time + charges)).sum()
        for at, pricer in enumerate(pricers):
            paths[at] = pricer.price(paths[at], time + extras[at], floor * total / pairs)
        shortest = [pricer.shortest for pricer in pricers]
        least = sum(
            (n * np.nan_to_num(s, posinf=0)).sum() for n, s in zip(trips, shortest, strict=True)
        )
        reached = max(float(1 - least / total), 0.0) if total else 0.0
        yield ClassIterate(flows, reached, shortest)
        if reached < ROUNDING:
            return
        _rebalance(paths, charges, times, volume, max(_LEFT_BY_BALANCING * reached, floor) * total)


def _rebalance(
    paths: list[Paths], charges: np.ndarray, times: Costs, volume: np.ndarray, tolerance: float
) -> None:
    choices = [list_choices(own) for own in paths]
    pooled, options, offset = _pool(paths, choices, charges)
    moves, segments, move_of = merge(pooled, options, len(volume))
    by_move = np.zeros(len(moves.low))
    by_move[move_of] = offset
    costs = Costs(*(part[segments.link] for part in times))
    fraction = balance(
        *_with_offsets(moves, segments, costs, volume[segments.link], by_move), tolerance
    )
    parts = np.split(fraction[move_of], np.cumsum([len(own.pair) for own in choices])[:-1])
    for own, listed, part in zip(paths, choices, parts, strict=True):
        apply_choices(own, listed, part)
        drop_empty(own, listed)


def _pool(
    paths: list[Paths], choices: list[Choices], charges: np.ndarray
) -> tuple[Paths, Choices, np.ndarray]:
    """All classes' links and choices as one, with what each choice's taker pays above its giver.

    Choices of different classes share a key, and so a move, only if that amount is the same.
    """
    links: list[np.ndarray] = []
    starts, renumbered, offsets = [np.zeros(1, np.int64)], [], []
    count = 0
    for whole, own, charge in zip(paths, choices, charges, strict=True):
        kept = trimmed(whole)._replace(cost=np.zeros(whole.size[0]))
        if charge.any():
            update_costs(kept, charge)
        offsets.append(kept.cost[own.taker] - kept.cost[own.giver])
        shift = np.uint32(count)
        renumbered.append(own._replace(giver=own.giver + shift, taker=own.taker + shift))
        starts.append(kept.start[1:] + sum(len(part) for part in links))
        links.append(kept.links)
        count += len(kept.cost)
    pooled = paths[0]._replace(start=np.concatenate(starts), links=np.concatenate(links))
    options, offset = (
        Choices(*map(np.concatenate, zip(*renumbered, strict=True))),
        np.concatenate(offsets),
    )
    # Amounts that differ by the rounding of a path's sum count as the same.
    grain = ROUNDING * 100 * max(charges.max(), 1e-300)
    salt = np.round(offset / grain).astype(np.int64) * (random_keys(1)[0] | 1)
    return pooled, options._replace(key=options.key + salt), offset


def _with_offsets(
    moves: Moves, segments: Segments, costs: Costs, flow: np.ndarray, offset: np.ndarray
) -> tuple[Moves, Segments, Costs, np.ndarray]:
    """Give each move with an `offset` a link and a segment of its own, at that constant cost."""
    charged = np.flatnonzero(offset)
    new, ends, used = (
        segments.size + np.arange(len(charged)),
        moves.start[charged + 1],
        moves.start[-1],
    )
    moves = moves._replace(
        start=moves.start + np.append(0, np.cumsum(offset != 0)),
        segment=np.insert(moves.segment[:used], ends, new),
        sign=np.insert(moves.sign[:used], ends, np.sign(offset[charged])),
    )
    ones = np.ones(len(charged), np.int64)
    segments = segments._replace(
        segment=np.append(segments.segment, new.astype(np.uint32)),
        sign=np.append(segments.sign, ones),
        size=segments.size + len(charged),
    )
    constant = Costs(np.abs(offset[charged]), 0 * ones, ones, 4 * ones)
    costs = Costs(*map(np.append, costs, constant))
    return moves, segments, costs, np.append(flow, 0 * ones)
