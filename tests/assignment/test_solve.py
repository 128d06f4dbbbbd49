import pickle
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.strategies import networkx_distances, random_network, seeds
from workbench import Demand, Network, assignment, datasets
from workbench.errors import CheckError, InfeasibleError, InputError, WorkbenchWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*They were left out")


def trips(*rows):
    return Demand(pd.DataFrame(rows, columns=["origin", "destination", "trips"]))


def two_roads(**columns):
    """Times 10 + x / 10 and 20 + x / 5."""
    links = {"from_node": "a", "to_node": "b", "free_flow_time": [10, 20], "capacity": 100}
    return Network(pd.DataFrame(links | {"b": 1, "power": 1} | columns))


def random_case(seed, nodes=9):
    """Zones, zero-cost cycles, constant and concave times, and pairs with no path."""
    rng = np.random.default_rng(seed)
    network = random_network(seed, nodes, extra_links=2 * nodes, zones=rng.integers(4))
    count = len(network.links)
    terms = {"power": rng.choice([0, 0.5, 1, 2.5, 4], count), "b": rng.choice([0, 0.15, 1], count)}
    rows = np.column_stack(
        [*rng.integers(nodes, size=(2, 2 * nodes)), rng.integers(5, size=2 * nodes)]
    )
    return network.replace(links=network.links.assign(**terms)), trips(*rows)


def solve(network, demand, **options):
    return assignment.solve(network, demand, unreachable="report", **options)


@pytest.fixture(scope="module")
def sioux_falls():
    case = datasets.load("sioux-falls")
    return assignment.solve(case.network, case.demand, gap=1e-12)


@pytest.mark.parametrize("method", ["paths", "frank-wolfe", "msa"])
def test_two_parallel_roads_end_with_equal_times(method):
    result = assignment.solve(two_roads(), trips(("a", "b", 400)), method=method, gap=1e-9)
    assert result.links["flow"].tolist() == pytest.approx([300, 100])
    assert result.total_time == pytest.approx(16_000)
    assert result.beckmann == pytest.approx(10 * 300 + 300**2 / 20 + 20 * 100 + 100**2 / 10)


def test_tolls_and_distance_count_as_cost_but_not_as_time():
    network = two_roads(toll=[30, 0], length=[0, 3]).replace(toll_weight=0.5)
    result = assignment.solve(network, trips(("a", "b", 400)), distance_weight=1)
    assert result.links["flow"].tolist() == pytest.approx([260, 140])
    assert result.links["time"].tolist() == pytest.approx([36, 48])
    assert result.links["cost"].tolist() == pytest.approx([51, 51])
    untolled = assignment.solve(network, trips(("a", "b", 400)), toll_weight=0)
    assert untolled.links["flow"].tolist() == pytest.approx([300, 100])


@given(seeds, st.sampled_from([5, 9, 40]), st.sampled_from(["user", "system"]))
def test_every_used_path_is_simple_and_shortest_by_networkx(seed, nodes, objective):
    network, demand = random_case(seed, nodes)
    result = solve(network, demand, gap=1e-12, objective=objective)
    assert result.converged
    assert result.check()
    links = result.links.set_index("link_id")
    cost = links["cost"] + links.get("marginal_toll", 0)
    best = {o: networkx_distances(network, cost, o) for o in set(demand.frame["origin"])}
    flow, excess = pd.Series(0.0, links.index), 0
    for path in result.paths().itertuples():
        steps = links.loc[list(path.links)]
        visited = [path.origin, *steps["to_node"]]
        assert visited == [*steps["from_node"], path.destination]
        assert len(set(visited)) == len(visited)
        excess += path.flow * (cost[steps.index].sum() - best[path.origin][path.destination])
        flow[steps.index] += path.flow
    assert excess <= 2e-12 * (cost * flow).sum()
    assert flow.tolist() == pytest.approx(links["flow"].tolist(), abs=1e-9)


@pytest.mark.parametrize(("seed", "nodes"), [(120, 30), (365, 6), (826, 30), (984, 30), (1290, 30)])
def test_moves_that_undo_each_other_do_not_stall_the_solve(seed, nodes):
    result = solve(*random_case(seed, nodes), gap=1e-11, max_iterations=40)
    assert result.converged
    assert result.check()


@given(seeds)
def test_a_warm_start_equals_a_cold_one_after_any_changes(seed):
    rng = np.random.default_rng(seed)
    network, demand = random_case(seed, 12)
    result = solve(network, demand)
    for change in rng.choice(["widen", "add", "close", "move", "zone", "relabel", "demand"], 3):
        links, nodes = network.links, network.nodes
        at, ends = rng.integers(len(links)), rng.choice(nodes["node"], 2)
        if change == "widen":
            links.loc[at, "capacity"] *= 3
        elif change == "add":
            new = {"link_id": links["link_id"].max() + 1, "from_node": ends[0], "to_node": ends[1]}
            links = pd.concat([links, links.loc[[at]].assign(**new)])
        elif change == "close":
            links = links.drop(index=at)
        elif change == "move":
            links.loc[at, "to_node"] = ends[0]
        elif change == "zone":
            nodes["through"] ^= nodes["node"] == ends[0]
        elif change == "relabel":
            links, nodes = links[::-1], nodes[::-1]
        else:
            demand = Demand(pd.concat([demand.frame[3:], random_case(seed + 1, 12)[1].frame[:6]]))
        network, earlier, before = Network(links, nodes), result, result.paths()
        result = solve(network, demand, start=earlier)
        assert result.converged
        assert result.check()
        assert result.beckmann == pytest.approx(solve(network, demand).beckmann, rel=1e-8)
        assert earlier.paths().equals(before)


@pytest.mark.parametrize("ends", [("a", "b"), (1, 2)])
def test_results_share_no_table_and_an_empty_one_has_the_types_of_a_full_one(ends):
    network = two_roads(from_node=ends[0], to_node=ends[1])
    first, lost = (solve(network, trips((*way, 400))) for way in (ends, ends[::-1]))
    assert first.unassigned.dtypes.equals(lost.unassigned.dtypes)
    first.unassigned["note"] = "mine"
    first.links.loc[0, ["link_id", "flow"]] = 99
    again = solve(network, first.demand, start=first)
    assert again.unassigned.columns.equals(lost.unassigned.columns)
    assert again.links["link_id"].tolist() == network.links["link_id"].tolist() == [1, 2]
    assert again.links["flow"].tolist() == pytest.approx([300, 100])


def test_a_warm_start_from_the_answer_needs_one_iteration_also_after_pickling(sioux_falls):
    start = pickle.loads(pickle.dumps(sioux_falls))
    assert len(assignment.solve(sioux_falls.network, sioux_falls.demand, start=start).history) == 1


@pytest.mark.parametrize("rule", ["dijkstra", "pape", "pape-lll", "slf", "slf-lll"])
def test_frank_wolfe_brackets_the_optimum_with_every_shortest_path_rule(sioux_falls, rule):
    inputs = sioux_falls.network, sioux_falls.demand
    result = assignment.solve(*inputs, method="frank-wolfe", shortest_paths=rule, gap=1e-3)
    assert result.check()
    assert result.history["beckmann"].is_monotonic_decreasing
    assert 0 < result.beckmann - sioux_falls.beckmann <= result.gap * result.total_cost


@pytest.mark.filterwarnings("ignore:Stopped after")
@given(seeds, st.sampled_from(["frank-wolfe", "msa"]))
def test_link_based_methods_report_their_true_gap(seed, method):
    assert solve(*random_case(seed), method=method, max_iterations=5).check()


def test_marginal_cost_tolls_make_the_system_optimum_an_equilibrium(sioux_falls):
    network, demand = sioux_falls.network, sioux_falls.demand
    best = assignment.solve(network, demand, objective="system", gap=1e-12)
    tolled = network.replace(links=network.links.assign(toll=best.links["marginal_toll"]))
    result = assignment.solve(tolled, demand, toll_weight=1, gap=1e-12)
    assert best.total_time < sioux_falls.total_time
    assert result.links["flow"].tolist() == pytest.approx(best.links["flow"].tolist(), rel=1e-6)


def test_skims_equal_networkx_and_price_the_demand(sioux_falls):
    skims = sioux_falls.skims().set_index(["origin", "destination"])
    expected = networkx_distances(sioux_falls.network, sioux_falls.links["cost"], 7)
    assert skims.loc[7, "cost"].to_dict() == pytest.approx(expected)
    demand = sioux_falls.demand.frame.set_index(["origin", "destination"])["trips"]
    assert (skims["time"] * demand).sum() == pytest.approx(sioux_falls.total_time)


def test_select_link_flows_are_those_of_the_paths_that_use_the_link(sioux_falls):
    selected = sioux_falls.select_link([28]).set_index("link_id")["flow"]
    paths = sioux_falls.paths()
    using = paths[[28 in links for links in paths["links"]]].explode("links")
    assert selected[selected > 0].to_dict() == pytest.approx(
        using.groupby("links").flow.sum().to_dict()
    )
    assert selected[28] == pytest.approx(sioux_falls.links["flow"][27])


def test_text_ids_in_any_order_give_the_same_flows(sioux_falls):
    name = {node: f"n {node * 7 % 25:03}" for node in range(1, 25)}
    links = sioux_falls.network.links.sample(frac=1, random_state=0)
    links[["from_node", "to_node"]] = links[["from_node", "to_node"]].map(name.get)
    rows = sioux_falls.demand.frame.sample(frac=1, random_state=0)
    rows[["origin", "destination"]] = rows[["origin", "destination"]].map(name.get)
    result = assignment.solve(Network(links), Demand(rows), gap=1e-12)
    assert result.links["link_id"].tolist() == links["link_id"].tolist()
    expected = sioux_falls.links["flow"][links.index].tolist()
    assert result.links["flow"].tolist() == pytest.approx(expected, abs=1e-3)


def test_a_graph_unlike_a_road_network_is_solved_without_shortcuts():
    graph = nx.random_regular_graph(10, 1500, seed=0).to_directed()
    links = pd.DataFrame(graph.edges, columns=["from_node", "to_node"])
    links = links.assign(free_flow_time=1 + links.index % 7, capacity=2)
    nodes = pd.DataFrame({"node": range(1500), "through": np.arange(1500) >= 40})
    result = solve(
        Network(links, nodes), trips(*[(i, 3 * i + 1, 9) for i in range(50)]), max_iterations=50
    )
    assert not result._state.hierarchy.complete
    assert result.converged
    assert result.check()


def test_a_gap_beyond_floating_point_is_given_up(sioux_falls):
    with warnings.catch_warnings(action="ignore"):  # rounding may happen to give exactly zero
        result = assignment.solve(sioux_falls.network, sioux_falls.demand.scaled(1.1), gap=0)
    assert result.gap < 1e-13
    assert len(result.history) < 100


def test_paths_far_longer_than_the_first_buffer_are_found():
    links = pd.DataFrame({"from_node": range(900), "to_node": range(1, 901), "free_flow_time": 1})
    assert assignment.solve(Network(links), trips((0, 900, 2), (1, 899, 1))).total_time == 2698


@pytest.mark.parametrize("rows", [[("a", "a", 5)], [("a", "b", 0)], []])
def test_nothing_to_load_is_an_equilibrium(rows):
    result = assignment.solve(two_roads(), trips(*rows))
    assert (result.converged, result.total_time, len(result.paths())) == (True, 0, 0)
    assert result.check()


@pytest.mark.parametrize("method", ["paths", "frank-wolfe"])
def test_trips_that_cannot_travel_are_refused_or_reported(method):
    demand = trips(("a", "b", 400), ("b", "a", 7), ("a", "c", 2.5))
    message = "7 trips have no path.*b→a.*2.5 trips have an unknown zone.*a→c"
    with pytest.raises(InfeasibleError, match=message + ".*'report'"):
        assignment.solve(two_roads(), demand, method=method)
    with pytest.warns(WorkbenchWarning, match=message):
        result = solve(two_roads(), demand, method=method)
    assert result.unassigned["reason"].tolist() == ["no path", "unknown zone"]
    assert result.links["flow"].sum() == pytest.approx(400)


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"time_limit": 1e-9}])
def test_stopping_early_warns_with_the_true_gap(sioux_falls, limit):
    with pytest.warns(WorkbenchWarning, match=rf"gap of 0\.\d+.*{next(iter(limit))}"):
        result = assignment.solve(sioux_falls.network, sioux_falls.demand, **limit)
    assert not result.converged
    assert result.check()


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (two_roads(), {"method": "frank-wolf"}, "Did you mean 'frank-wolfe'"),
        (two_roads(), {"gap": -1}, "gap must be at least 0"),
        (two_roads(), {"threads": 0}, "threads must be at least 1"),
        (two_roads(), {"distance_weight": 1}, "length"),
        (two_roads(), {"start": "yesterday"}, "start must be an earlier result"),
        (two_roads(power=[1, 900]), {}, "link 2 overflows"),
        (Network(two_roads().links.drop(columns="b").assign(capacity=[0, 1])), {}, "link 1.*uncap"),
        (two_roads().links, {}, "network must be a Network"),
    ],
)
def test_bad_input_is_named(network, options, message):
    with pytest.raises(InputError, match=message):
        assignment.solve(network, trips(("a", "b", 400)), **options)


def test_the_check_catches_wrong_answers(sioux_falls):
    links = sioux_falls.links
    for changes, test in [
        ({"links": links.assign(flow=links["flow"] + (links.index == 3))}, "conserved"),
        ({"links": links.assign(time=links["time"] * 1.001)}, "times"),
        ({"gap": 1e-9}, "gap"),
        ({"total_time": sioux_falls.total_time + 1}, "totals"),
        ({"intrazonal_trips": 1}, "counted"),
    ]:
        with pytest.raises(CheckError, match=test):
            replace(sioux_falls, **changes).check()
    nodes = sioux_falls.network.nodes
    zoned = sioux_falls.network.replace(nodes=nodes.assign(through=nodes["node"] != 10))
    with pytest.raises(CheckError, match="crosses a zone"):
        replace(sioux_falls, network=zoned).check()
