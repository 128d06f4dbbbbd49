"""BPR link costs, their slopes, and the line search that every method shares."""

from typing import NamedTuple

import numpy as np

from workbench._compile import inner, leaf
from workbench.network import Network
from workbench.network.network import DEFAULT_B, DEFAULT_POWER, refuse_zero_capacity


class Costs(NamedTuple):
    """A link costs `fixed + scale * (flow / capacity) ** power`."""

    fixed: np.ndarray
    scale: np.ndarray
    capacity: np.ndarray
    power: np.ndarray

    def marginal(self) -> "Costs":
        """What one more vehicle costs everybody. Its equilibrium is the system optimum."""
        return self._replace(scale=self.scale * (self.power + 1))


def travel_times(network: Network) -> Costs:
    """The network's time on each link. A link whose time is constant has a scale of 0."""
    links = network._links
    defaults = {"capacity": np.inf, "b": DEFAULT_B * ("capacity" in links), "power": DEFAULT_POWER}
    free = links["free_flow_time"].to_numpy()
    capacity, b, power = (np.asarray(links.get(name, value)) for name, value in defaults.items())
    if (lacking := (b > 0) & ~(capacity > 0)).any():
        raise refuse_zero_capacity(network._link_ids[lacking])
    varies = (free * b > 0) & (power > 0) & np.isfinite(capacity)
    return Costs(
        np.where(power == 0, free * (1 + b), free),
        np.where(varies, free * b, 0.0),
        np.where(varies, capacity, 1.0),
        np.where(varies, power, DEFAULT_POWER),
    )


def surcharges(network: Network, toll_weight: float, distance_weight: float) -> np.ndarray:
    """What tolls and distance add to each link's cost, in units of time."""
    extra = np.zeros(len(network._links))
    if toll_weight:
        extra += toll_weight * network._column("toll", 0.0)
    if distance_weight:
        extra += distance_weight * network._column("length")
    return extra


@inner
def cost_and_slope(costs: Costs, link: int, flow: float) -> tuple[float, float]:
    """A link's cost and its derivative, which is kept finite where a power below 1 meets zero."""
    capacity, power = costs.capacity[link], costs.power[link]
    ratio = max(flow / capacity, 0.0)
    if power == 4.0:  # nearly always, and far cheaper than a general power
        rise = costs.scale[link] * ratio * ratio * ratio
    else:
        rise = costs.scale[link] * (ratio if ratio > 0 else 1e-12) ** (power - 1)
    return costs.fixed[link] + rise * ratio, rise * power / capacity


def link_costs(costs: Costs, flow: np.ndarray) -> np.ndarray:
    result = np.empty(len(flow))
    _fill_costs(costs, flow, result)
    return result


@leaf
def _fill_costs(costs: Costs, flow: np.ndarray, result: np.ndarray) -> float:
    """The sum keeps the loop out of vector lanes, where every link would take a general power."""
    total = 0.0
    for link in range(len(flow)):
        result[link] = cost_and_slope(costs, link, flow[link])[0]
        total += result[link]
    return total


@leaf
def beckmann(costs: Costs, flow: np.ndarray) -> float:
    """The sum over links of the integral of cost from zero to the flow."""
    total = 0.0
    for link in range(len(flow)):
        variable = cost_and_slope(costs, link, flow[link])[0] - costs.fixed[link]
        total += flow[link] * (costs.fixed[link] + variable / (costs.power[link] + 1))
    return total


@leaf
def line_search(costs: Costs, flow: np.ndarray, change: np.ndarray, precision: float) -> float:
    """The step in [0, 1] along `change` with the least Beckmann objective.

    Newton's method on the derivative, falling back on bisection when it leaves the bracket.
    """
    low, high, step = 0.0, 1.0, 1.0
    for _ in range(60):
        derivative = curvature = size = 0.0
        for link in range(len(flow)):
            cost, slope = cost_and_slope(costs, link, flow[link] + step * change[link])
            derivative += cost * change[link]
            curvature += slope * change[link] ** 2
            size += abs(cost * change[link])
        if abs(derivative) <= 1e-15 * size:  # zero, but for rounding
            break
        low, high = (low, step) if derivative > 0 else (step, high)
        guess = step - derivative / curvature
        last, step = step, guess if low < guess < high else (low + high) / 2
        if abs(step - last) <= precision * step:
            break
    return step
