"""Traffic assignment: the flows at which no driver can do better by changing route."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
import pandas as pd

from workbench._parallel import cores
from workbench._progress import Clock, progress
from workbench._validate import choice, integer, listing, number, warn
from workbench.assignment import pairs as od
from workbench.assignment.costs import Costs, beckmann, link_costs, surcharges, travel_times
from workbench.assignment.frank_wolfe import SHORTEST_PATHS, frank_wolfe
from workbench.assignment.gradient_projection import gradient_projection
from workbench.assignment.paths import settled
from workbench.assignment.problem import Iterate, Problem
from workbench.assignment.result import Assignment
from workbench.assignment.state import cold_start, warm_start
from workbench.errors import InputError
from workbench.network import Demand, Network

_MOST_ITERATIONS = 10_000


def solve(
    network: Network,
    demand: Demand,
    *,
    gap: float = 1e-10,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    start: Assignment | None = None,
    threads: int | None = None,
    method: Literal["paths", "frank-wolfe", "msa"] = "paths",
    shortest_paths: str = "pape-lll",
    objective: Literal["user", "system"] = "user",
    unreachable: Literal["refuse", "report"] = "refuse",
    max_iterations: int | None = None,
    time_limit: float | None = None,
) -> Assignment:
    """Load `demand` on `network` until the relative gap is at most `gap`.

    Args:
        gap: `1 - (shortest-path cost of all trips) / (cost of the flows)`, at the returned flows.
        toll_weight, distance_weight: a link's cost is its time plus these times its `toll` and
            its `length`. They default to the network's own, which are 0 unless its file sets them.
        start: an earlier result of the "paths" method. Its links are matched by `link_id` and its
            zones by label, so the network and the demand may have changed. Rounds that pass over
            the origins which the change hardly affects do not count as iterations.
        threads: all cores by default.
        method: "paths" (gradient projection), "frank-wolfe" or "msa".
        shortest_paths: for the last two methods: "dijkstra", "pape", "pape-lll", "slf", "slf-lll".
        objective: "user" equilibrium, or the "system" optimum with the tolls that bring it about.
        unreachable: "refuse" trips with no path or an unknown zone, or "report" them in
            `result.unassigned` and go on.
        max_iterations, time_limit: stop early, with a warning and `converged` false. The default
            is 10,000 iterations. The limit is in seconds.

    >>> links = pd.DataFrame({"from_node": "a", "to_node": "b", "free_flow_time": [10, 20],
    ...                       "capacity": 100, "b": 1, "power": 1})
    >>> trips = pd.DataFrame({"origin": ["a"], "destination": ["b"], "trips": [400]})
    >>> solve(Network(links), Demand(trips)).links[["flow", "time"]].round(6)
        flow  time
    0  300.0  40.0
    1  100.0  40.0
    """
    clock = Clock(time_limit)
    _check_inputs(network, demand, start, method)
    gap = number("gap", gap, at_least=0, below=1)
    choice("shortest_paths", shortest_paths, SHORTEST_PATHS)
    choice("objective", objective, ["user", "system"])
    choice("unreachable", unreachable, ["refuse", "report"])
    toll_weight = _weight("toll_weight", toll_weight, network.toll_weight)
    distance_weight = _weight("distance_weight", distance_weight, network.distance_weight)
    threads = cores() if threads is None else integer("threads", threads, at_least=1)
    most = _MOST_ITERATIONS if max_iterations is None else max_iterations
    most = integer("max_iterations", most, at_least=1)

    times = travel_times(network)
    costs = times._replace(fixed=times.fixed + surcharges(network, toll_weight, distance_weight))
    state = warm_start(network, demand, start._state) if start else cold_start(network, demand)
    refuse_overflow(network, costs, state.pairs)
    with ThreadPoolExecutor(threads) as pool, progress("Assigning", unit="iteration") as bar:
        seen = costs.marginal() if objective == "system" else costs
        problem = Problem(state, seen, pool, threads, clock)
        iterates: Iterator[Iterate]
        if method == "paths":
            iterates = gradient_projection(problem, gap)
        else:
            iterates = frank_wolfe(problem, shortest_paths, averaging=method == "msa")
        history = []
        for iteration, last in enumerate(iterates, 1):
            if iteration == 1:
                lost = _unassigned(demand, state.pairs, last, unreachable)
            flow = last.state.flow
            history.append((iteration, clock.elapsed, last.gap, beckmann(costs, flow)))
            bar.set_postfix_str(f"gap {last.gap:.1e}", refresh=False)
            bar.update()
            if last.gap <= gap or iteration == most or clock.expired:
                break
    if not last.gap <= gap:
        limit = "time_limit or " if clock.expired else "max_iterations or " * (iteration == most)
        warn(
            f"Stopped after {iteration:,} iteration(s) at a relative gap of {last.gap:.3g}, short "
            f"of {gap:g}. Raise {limit}gap."
        )

    time, cost = link_costs(times, flow), link_costs(costs, flow)
    links = {name: ids.copy() for name, ids in network._layout.items()}
    links |= {"flow": flow.copy(), "time": time, "cost": cost}
    if objective == "system":
        links["marginal_toll"] = link_costs(seen, flow) - cost
    return Assignment(
        network=network,
        demand=demand,
        links=pd.DataFrame(links, copy=False),
        gap=last.gap,
        converged=last.gap <= gap,
        total_time=float((flow * time).sum()),
        total_cost=float((flow * cost).sum()),
        beckmann=history[-1][-1],
        history=pd.DataFrame(history, columns=["iteration", "seconds", "gap", "beckmann"]),
        intrazonal_trips=state.pairs.intrazonal,
        unassigned=lost,
        method=method,
        objective=objective,
        toll_weight=toll_weight,
        distance_weight=distance_weight,
        _state=last.state._replace(paths=settled(last.state.paths)),
    )


def _check_inputs(network: Network, demand: Demand, start: Assignment | None, method: str) -> None:
    for name, value, kind in [("network", network, Network), ("demand", demand, Demand)]:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}.")
    choice("method", method, ["paths", "frank-wolfe", "msa"])
    if start is not None and not (
        isinstance(start, Assignment) and start.method == method == "paths"
    ):
        raise InputError("start must be an earlier result, and both must use the method 'paths'.")


def _weight(name: str, given: float | None, default: float) -> float:
    return default if given is None else number(name, given, at_least=0)


def refuse_overflow(network: Network, costs: Costs, pairs: od.Pairs) -> None:
    worst = link_costs(costs, np.full(len(costs.fixed), pairs.trips.sum()))
    if (huge := ~(worst < 1e250)).any():
        raise InputError(
            f"The time on link {listing(network._link_ids[huge])} overflows at this demand. "
            "Check its capacity and power."
        )


def _unassigned(demand: Demand, pairs: od.Pairs, first: Iterate, policy: str) -> pd.DataFrame:
    lost = od.unassigned(demand, pairs, first.shortest)
    if len(lost) and policy == "refuse":
        raise od.refusal(lost)
    if len(lost):
        warn(f"{od.describe(lost)} They were left out: see result.unassigned.")
    return lost
