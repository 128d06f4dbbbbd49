"""The default method: gradient projection on path flows."""

from collections.abc import Iterator

import numpy as np

from workbench.assignment.balance import balance
from workbench.assignment.choices import apply_choices, drop_empty, list_choices, set_limits
from workbench.assignment.costs import Costs, link_costs
from workbench.assignment.moves import limits, merge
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
    pairs, paths, flow = state.pairs, state.paths, state.flow
    cost, warm = link_costs(costs, flow), bool(flow.any())
    pricer = Pricer(problem, cost)
    if (paths.head < 0).any():
        paths = pricer.price(paths, cost, 0.0)
        load_links(paths, flow)
        cost = link_costs(costs, flow)
    dust = ROUNDING * flow.max()
    ignored = floor = _LEFT_AT_THE_END * gap
    patience, before = _ROUNDS_AT_THE_LIMIT, 0.0
    while True:
        total = (flow * cost).sum()
        # Paths that would together save less than `ignored` of the total wait for a later round.
        least_saving = ignored * total / max(len(pairs.trips), 1)
        pricer.update(paths, cost)
        calm = pricer.calm() if warm and before else pricer.origins[:0]
        paths = pricer.search(paths, np.delete(pricer.origins, calm), least_saving)
        reached = relative_gap(total, pairs, pricer.shortest)
        if not (len(calm) and gap < reached < before / 2) or problem.clock.expired:
            if len(calm):
                paths = pricer.search(paths, calm, least_saving)
                reached = relative_gap(total, pairs, pricer.shortest)
            state = state._replace(paths=paths, routes=pricer.routes)
            yield Iterate(state, reached, pricer.shortest)
            patience -= reached < 100 * ROUNDING
            if not patience:
                return
        tolerances = [max(share * reached, floor) * total for share in _LEFT_BY_BALANCING]
        _rebalance(paths, costs, flow, tolerances)
        flow[flow <= dust] = 0.0  # rounding leaves a trace on a link that has been emptied
        cost, before = link_costs(costs, flow), reached
        ignored = max(_LEFT_UNPRICED * min(reached, 0.01), floor)


def _rebalance(paths: Paths, costs: Costs, flow: np.ndarray, tolerances: list[float]) -> None:
    """Balance to each tolerance in turn. A choice that met its limit gets more room in the next."""
    choices = list_choices(paths)
    moves, segments, move_of = merge(paths, choices, len(flow))
    touched, moved = Costs(*(part[segments.link] for part in costs)), flow[segments.link]
    fraction = None
    for tolerance in tolerances:
        if fraction is not None:
            set_limits(paths, choices, fraction)
            low, high = limits(choices, move_of)
            moves = moves._replace(low=low, high=high)
        fraction = balance(moves, segments, touched, moved, tolerance)[move_of]
        apply_choices(paths, choices, fraction)
    drop_empty(paths, choices)
    flow[segments.link] = moved
