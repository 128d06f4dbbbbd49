"""Warm starts on a network that has gained links."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.strategies import networkx_distances, random_network, seeds
from workbench import Demand, Network, assignment
from workbench.assignment.costs import link_costs, travel_times
from workbench.assignment.new_roads import hubs_of, offer_paths
from workbench.assignment.paths import links_of, update_costs
from workbench.assignment.state import warm_start
from workbench.network.graph import build_graph

NODES = 14


def solved(seed, zones=0):
    rows = np.random.default_rng(seed).integers(NODES, size=(40, 3))
    demand = Demand(pd.DataFrame(rows, columns=["origin", "destination", "trips"]))
    network = random_network(seed, NODES, zones=zones)
    return assignment.solve(network, demand, gap=1e-13, unreachable="report")


def with_roads(network, ends, capacity_factor=1):
    links = network.links
    new = pd.DataFrame(ends, columns=["from_node", "to_node"])
    new = new.assign(link_id=1000 + new.index, free_flow_time=0.5, length=1, capacity=4)
    links["capacity"] *= capacity_factor
    return network.replace(links=pd.concat([links, new]))


def paths_of(paths, pair):
    path = paths.head[pair]
    while path >= 0:
        yield path
        path = paths.next[path]


def offered(base, network):
    state = warm_start(network, base.demand, base._state)
    cost = link_costs(travel_times(network), state.flow)
    paths, saving = offer_paths(state, cost, hubs_of(network._graph, state.new_links))
    update_costs(paths, cost)
    return state, paths, cost, saving


@given(seeds, st.sampled_from([1, 3]))
def test_the_offered_paths_make_every_pair_as_short_as_networkx_finds(seed, roads):
    base = solved(seed)
    network = with_roads(base.network, np.random.default_rng(seed).integers(NODES, size=(roads, 2)))
    state, paths, cost, saving = offered(base, network)
    pairs, least = state.pairs, 0
    for pair, origin in enumerate(pairs.origin()):
        shortest = networkx_distances(network, cost, origin)[pairs.destination[pair]]
        assert min(paths.cost[list(paths_of(paths, pair))]) == pytest.approx(shortest, rel=1e-7)
        least += pairs.trips[pair] * shortest
    # A way by one hub can hold a loop, which is cut out after its saving is counted.
    missed, rounding = base.total_cost - least - saving, 1e-7 * base.total_cost
    assert -rounding <= missed <= (rounding if roads == 1 else np.inf)


@given(seeds)
def test_no_path_is_offered_twice_when_old_roads_got_cheaper_too(seed):
    base = solved(seed)
    state, paths, *_ = offered(base, with_roads(base.network, [(0, 7)], capacity_factor=3))
    for pair in range(len(state.pairs.trips)):
        own = [tuple(links_of(paths, path)) for path in paths_of(paths, pair)]
        assert len(set(own)) == len(own)


@pytest.mark.filterwarnings("ignore:.*They were left out")
@given(seeds, st.integers(0, 3), st.integers(1, 8))
def test_roads_added_in_turn_give_the_equilibrium_of_a_cold_start(seed, zones, count):
    result, rng = solved(seed, zones), np.random.default_rng(seed)
    network, options = result.network, {"demand": result.demand, "unreachable": "report"}
    ends = rng.integers(NODES, size=(2 * count, 2))
    for built in (count, 2 * count):
        result = assignment.solve(with_roads(network, ends[:built]), start=result, **options)
        assert result.converged
        assert result.check()
    cold = assignment.solve(result.network, **options)
    assert result.beckmann == pytest.approx(cold.beckmann, rel=1e-8)


def test_long_paths_over_a_new_road_with_text_ids_outgrow_their_first_room():
    stops = [f"n{at}" for at in range(400)]
    links = pd.DataFrame({"from_node": stops[:-1], "to_node": stops[1:], "free_flow_time": 1.0})
    links["link_id"] = links["from_node"]
    demand = Demand(pd.DataFrame({"origin": stops[:5], "destination": stops[-5:], "trips": 2}))
    base = assignment.solve(Network(links), demand)
    assert base.total_time == 10 * 395
    assert len(base.paths()) == 5
    links.loc[400] = "n100", "n150", 20.0, "bypass"
    result = assignment.solve(Network(links, base.network.nodes), demand, start=base)
    assert result.total_time == pytest.approx(10 * 365)
    assert result.links["flow"].iloc[-1] == pytest.approx(10)


@pytest.mark.parametrize(
    ("ends", "hubs"),
    [
        ([], []),
        ([(2, 3), (3, 2), (3, 4)], [3]),
        ([(0, 5), (6, 7)], [5, 6]),
        ([(0, 1), (2, 3)], None),
        ([(2, 3), (4, 5), (6, 7), (8, 9)], None),
    ],
)
def test_hubs_are_few_and_never_zones(ends, hubs):
    graph = build_graph(*np.array(ends, int).reshape(-1, 2).T, through=np.arange(10) > 1)
    assert hubs_of(graph, np.arange(len(ends))) == hubs


@pytest.mark.filterwarnings("ignore:.*They were left out")
def test_the_first_link_between_two_nodes_can_be_a_new_one():
    loop = pd.DataFrame({"from_node": [1], "to_node": 1, "free_flow_time": 1.0, "length": 1})
    network = Network(loop.assign(capacity=4), pd.DataFrame({"node": [1, 2]}))
    demand = Demand(pd.DataFrame({"origin": [1], "destination": 2, "trips": 3}))
    base = assignment.solve(network, demand, unreachable="report")
    result = assignment.solve(with_roads(network, [(1, 2)]), demand, start=base)
    assert result.links["flow"].tolist() == [0, 3]
