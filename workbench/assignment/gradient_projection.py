"""The default method: gradient projection on path flows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from workbench.assignment.balance import balance
from workbench.assignment.choices import apply_choices, drop_empty, list_choices, set_limits
from workbench.assignment.costs import Costs, link_costs
from workbench.assignment.moves import limits, merge
from workbench.assignment.new_roads import hubs_of, offer_paths
from workbench.assignment.paths import Paths, load_links
from workbench.assignment.pricing import Pricer
from workbench.assignment.problem import ROUNDING, Iterate, Problem, relative_gap

# Shares of the gap. Balancing is cheap beside pricing, so it goes far before the next pricing.
_LEFT_BY_BALANCING = 0.03, 0.0001  # before and after the limits are set again
_LEFT_AT_THE_END = 0.2
_LEFT_UNPRICED = 0.01
_ROUNDS_AT_THE_LIMIT = 50  # of floating-point precision, before a smaller gap is given up


def gradient_projection(problem: Problem, gap: float) -> Iterator[Iterate]:
    """Alternate between adding shortest paths and balancing the flow on the paths known so far.

    A warm start passes over the calm origins for as long as the others make good progress. Such a
    round knows only a lower bound on its gap, and so yields nothing.
    """
    state, costs = problem.state, problem.costs
    pairs, flow, warm = state.pairs, state.flow, bool(state.flow.any())
    hubs = hubs_of(state.network._graph, state.new_links) if warm else None
    pricer, paths, reached = _begin(problem, hubs or [], gap)
    # Unrest does not show who would gain from new links, so without hubs all origins are searched.
    patience, passing, before = _ROUNDS_AT_THE_LIMIT, hubs is not None, np.inf
    while True:
        cost = link_costs(costs, flow)
        total = (flow * cost).sum()
        # Paths that would together save less than `ignored` of the total wait for a later round.
        ignored = max(_LEFT_UNPRICED * min(reached, 0.01), _LEFT_AT_THE_END * gap)
        least_saving = ignored * total / max(len(pairs.trips), 1)
        pricer.update(paths, cost)
        calm = pricer.calm() if passing else pricer.origins[:0]
        paths = pricer.search(paths, np.delete(pricer.origins, calm), least_saving)
        reached = relative_gap(total, pairs, pricer.shortest)
        if not (len(calm) and gap < reached < before / 2) or problem.clock.expired:
            if len(calm):
                paths = pricer.search(paths, calm, least_saving)
                reached = relative_gap(total, pairs, pricer.shortest)
            yield Iterate(pricer.state._replace(paths=paths), reached, pricer.shortest)
            patience -= reached < 100 * ROUNDING
            if not patience:
                return
        _rebalance(paths, costs, flow, reached * total, gap * total)
        passing, before = warm, reached


def _begin(problem: Problem, hubs: list[int], gap: float) -> tuple[Pricer, Paths, float]:
    """A pricer, paths for all pairs, and the share of all cost that new roads were seen to save."""
    paths, flow = problem.state.paths, problem.state.flow
    cost = link_costs(problem.costs, flow)
    if (paths.head < 0).any():
        pricer = Pricer(problem, cost)
        paths = pricer.price(paths, cost, 0.0)
        load_links(paths, flow)
        return pricer, paths, 0.0
    if not hubs:
        return Pricer(problem, cost), paths, 0.0
    # New roads are opened without the hierarchy, so another thread can mend that meanwhile.
    tasks = partial(_open, problem, cost, hubs, gap), partial(Pricer, problem, cost)
    (paths, saved), pricer = problem.run(tasks, problem.threads_for(len(cost)))
    return pricer, paths, saved


def _open(problem: Problem, cost: np.ndarray, hubs: list[int], gap: float) -> tuple[Paths, float]:
    """Move trips on to the new roads at `hubs`."""
    state = problem.state
    paths, saving = offer_paths(state, cost, hubs)
    total = (state.flow * cost).sum()
    if saving <= gap * total:
        return paths, 0.0
    _rebalance(paths, problem.costs, state.flow, saving, gap * total)
    return paths, saving / total


def _rebalance(paths: Paths, costs: Costs, flow: np.ndarray, excess: float, goal: float) -> None:
    """Cut the `excess` cost in stages. A choice that met its limit gets more room in the next."""
    choices = list_choices(paths)
    moves, segments, move_of = merge(paths, choices, len(flow))
    touched, moved = Costs(*(part[segments.link] for part in costs)), flow[segments.link]
    fraction, dust = None, ROUNDING * moved.max(initial=0.0)
    floor = _LEFT_AT_THE_END * goal
    tolerances = [max(share * excess, floor) for share in _LEFT_BY_BALANCING]
    if tolerances[-1] == floor:  # the next round may be the last, unless a limit hides some excess
        tolerances.append(floor)
    for tolerance in tolerances:
        if fraction is not None:
            set_limits(paths, choices, fraction)
            low, high = limits(choices, move_of, len(moves.low))
            moves = moves._replace(low=low, high=high)
        fraction = balance(moves, segments, touched, moved, tolerance).take(move_of)
        apply_choices(paths, choices, fraction)
    drop_empty(paths, choices)
    # Rounding leaves a trace on a link that has been emptied.
    flow[segments.link] = np.where(moved > dust, moved, 0.0)
