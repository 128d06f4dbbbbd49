"""Find the shift on every move that makes its two sides cost the same, or empties the dearer.

Each round replaces the link costs by their tangents, solves that quadratic problem one move at a
time, and then steps towards its answer only as far as the true objective falls.
"""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, inner, leaf
from workbench.assignment.costs import Costs, cost_and_slope, line_search
from workbench.assignment.moves import Moves, Segments

_MOST_ROUNDS = 20
_FIRST_SWEEPS = 25
_MOST_VISITS = 5e6  # to a segment in one round, beyond the first sweeps
_BUSY_PASSES = 5  # over the moves that hold most of the excess, after each over all
_PER_ROUND = 0.03  # the share of the excess that a round leaves, since tangents go stale


class Model(NamedTuple):
    """The quadratic problem, and where the search stands in it."""

    cost: np.ndarray  # by segment: kept in step with `shift`
    last_cost: np.ndarray
    first_cost: np.ndarray
    slope: np.ndarray
    shift: np.ndarray  # by move
    last_shift: np.ndarray
    first_shift: np.ndarray
    first_gradient: np.ndarray
    curvature: np.ndarray  # the sum of its segments' slopes
    active: np.ndarray  # the moves that can improve
    busy: np.ndarray  # those of them that had much excess in the last sweep


def balance(
    moves: Moves, segments: Segments, costs: Costs, flow: np.ndarray, tolerance: float
) -> np.ndarray:
    """Each move's shift, as a fraction of its limit that is negative towards `low`.

    `costs` and `flow` are by link of the segments, and `flow` is updated. It stops once the excess
    (the cost that the moves' flows pay over their cheaper sides) is within `tolerance`.
    """
    count = len(moves.low)
    model = Model._make(
        [*np.zeros((4, segments.size)), *np.zeros((5, count)), *np.empty((2, count), np.uint32)]
    )
    shift, change, direction = model.first_shift, np.empty(segments.size), np.empty(len(flow))
    sweeps = _FIRST_SWEEPS
    for _ in range(_MOST_ROUNDS):
        model.shift[:] = shift
        excess, active = _linearize(moves, segments, costs, flow, model)
        if excess <= tolerance:
            break
        model.last_shift[:], model.last_cost[:], model.first_cost[:] = shift, model.cost, model.cost
        if not _descend(moves, model, active, max(_PER_ROUND * excess, tolerance / 2), sweeps):
            # Nearly flat links make the problem ill-conditioned, and momentum needs a longer run.
            sweeps = max(min(2 * sweeps, int(_MOST_VISITS / moves.start[-1])), _FIRST_SWEEPS)
        _spread(moves, segments, model.shift - shift, change, direction)
        step = line_search(costs, flow, direction, 0.05)
        step = 1.0 if step > 0.8 else step  # only a whole step empties paths
        shift[:] = model.shift - (1 - step) * (model.shift - shift)
        flow += step * direction
    limit = np.where(shift > 0, moves.high, -moves.low)
    return np.divide(shift, limit, out=np.zeros(count), where=limit > 0)


@leaf
def _linearize(
    moves: Moves, segments: Segments, costs: Costs, flow: np.ndarray, model: Model
) -> tuple[float, int]:
    """Set the model to the tangents at `flow`. Returns the excess and the active moves' count."""
    for segment in range(segments.size):
        model.cost[segment] = model.slope[segment] = 0.0
    for link, segment in enumerate(segments.segment):
        cost, slope = cost_and_slope(costs, link, flow[link])
        model.cost[segment] += segments.sign[link] * cost
        model.slope[segment] += slope
    excess, count = 0.0, 0
    for move in range(len(moves.low)):
        gradient, curvature = 0.0, 1e-100  # never zero, so that a flat move goes to its limit
        for at in range(moves.start[move], moves.start[move + 1]):
            gradient += moves.sign[index(at)] * model.cost[moves.segment[index(at)]]
            curvature += model.slope[moves.segment[index(at)]]
        room = _room(moves, model, move, gradient)
        model.first_gradient[move], model.curvature[move] = gradient, curvature
        model.active[count] = move
        excess, count = excess + gradient * room, count + (room != 0)
    return excess, count


@leaf
def _descend(moves: Moves, model: Model, active: int, target: float, sweeps: int) -> bool:
    """Sweep until the model's excess is at the target, and say whether it got there.

    Moves that share a steep link undo each other's steps, and creep. Nesterov's momentum carries
    them along. When it overshoots, that sweep is taken back and the momentum starts again.
    """
    run, least, excess = 0, 0.0, target
    for _ in range(sweeps):
        push = max(run - 1, 0) / (run + 2)
        _extrapolate(model.shift, model.last_shift, push)
        _extrapolate(model.cost, model.last_cost, push)
        excess, busy = _sweep(moves, model, model.active[:active], 2 * excess / active)
        for turn in range(_BUSY_PASSES * (excess > target)):
            _sweep(moves, model, model.busy[:busy][:: 2 * (turn & 1) - 1], np.inf)
        objective = _objective(model)
        if objective > least and push > 0:
            _extrapolate(model.shift, model.last_shift, -1.0)
            _extrapolate(model.cost, model.last_cost, -1.0)
            run = 0
        elif excess <= target and _excess(moves, model, model.active[:active]) <= target:
            return True
        else:
            run, least = run + 1, objective
    return False


@inner
def _excess(moves: Moves, model: Model, order: np.ndarray) -> float:
    """The excess as it stands. A sweep sees each move before the later ones have undone it."""
    excess = 0.0
    for move in order:
        gradient = _gradient(moves, model, move)
        excess += abs(gradient * _room(moves, model, move, gradient))
    return excess


@inner
def _gradient(moves: Moves, model: Model, move: int) -> float:
    gradient = 0.0
    for at in range(moves.start[move], moves.start[move + 1]):
        gradient += moves.sign[index(at)] * model.cost[moves.segment[index(at)]]
    return gradient


@inner
def _room(moves: Moves, model: Model, move: int, gradient: float) -> float:
    """How far a move is from the limit that its gradient drives it to, with the gradient's sign."""
    return model.shift[move] - (moves.low[move] if gradient > 0 else moves.high[move])


@inner
def _objective(model: Model) -> float:
    """How much the shifts since the tangents were taken add to the Beckmann objective."""
    total = 0.0
    for move in range(len(model.shift)):
        total += model.first_gradient[move] * (model.shift[move] - model.first_shift[move])
    for at in range(len(model.cost)):
        total += (model.cost[at] - model.first_cost[at]) ** 2 / (2 * model.slope[at] + 1e-100)
    return total


@inner
def _extrapolate(now: np.ndarray, last: np.ndarray, push: float) -> None:
    for at in range(len(now)):
        now[at], last[at] = last[at] + (1 + push) * (now[at] - last[at]), now[at]


@inner
def _sweep(moves: Moves, model: Model, order: np.ndarray, much: float) -> tuple[float, int]:
    """Set each move to its best shift within its limits, given the others.

    Returns the excess, and the count of moves listed as `busy` for having more than `much` of it.
    """
    excess, busy = 0.0, 0
    for move in order:
        shift, low, high = model.shift[move], moves.low[move], moves.high[move]
        gradient = _gradient(moves, model, move)
        own = abs(gradient * _room(moves, model, move, gradient))
        excess += own
        if own > much:
            model.busy[index(busy)], busy = move, busy + 1
        best = model.shift[move] = min(max(shift - gradient / model.curvature[move], low), high)
        if best != shift:
            for at in range(moves.start[move], moves.start[move + 1]):
                segment = moves.segment[index(at)]
                model.cost[segment] += moves.sign[index(at)] * (best - shift) * model.slope[segment]
    return excess, busy


@leaf
def _spread(
    moves: Moves, segments: Segments, amount: np.ndarray, change: np.ndarray, by_link: np.ndarray
) -> None:
    """Set `change` to what shifting each move by its `amount` adds to each segment, and link."""
    for segment in range(len(change)):
        change[segment] = 0.0
    for move in range(len(amount)):
        if amount[move] != 0:
            for at in range(moves.start[move], moves.start[move + 1]):
                change[moves.segment[index(at)]] += moves.sign[index(at)] * amount[move]
    for link, segment in enumerate(segments.segment):
        by_link[link] = change[segment] * segments.sign[link]
