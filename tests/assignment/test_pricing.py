"""Pricing on networks with enough origins to be planned in parts, or passed over."""

import numpy as np
import pandas as pd
import pytest

from workbench import Demand, Network, assignment
from workbench.assignment import gradient_projection, pricing
from workbench.assignment.choices import list_choices
from workbench.assignment.paths import append, new_paths
from workbench.errors import WorkbenchWarning

RUNGS = 600


@pytest.fixture(scope="module")
def ladder():
    """Two long roads with rungs between them, and short trips from each of the 1,200 nodes."""
    rng, nodes = np.random.default_rng(0), np.arange(2 * RUNGS)
    one, other = np.r_[nodes[:-2], nodes[::2]], np.r_[nodes[2:], nodes[1::2]]
    links = pd.DataFrame({"from_node": np.r_[one, other], "to_node": np.r_[other, one]})
    links = links.assign(free_flow_time=rng.uniform(1, 2, len(links)), capacity=20.0)
    origin = nodes.repeat(6)
    destination = (origin + rng.integers(-25, 26, len(origin))).clip(0, nodes[-1])
    trips = pd.DataFrame({"origin": origin, "destination": destination, "trips": 1.0})
    return assignment.solve(Network(links), Demand(trips), threads=1)


def with_bypass(network):
    links = network.links
    new = links.tail(1).assign(link_id=0, from_node=100, to_node=112, free_flow_time=3.0)
    return Network(pd.concat([links, new]))


def widened(network):
    links = network.links
    links.loc[links["from_node"].between(700, 705), "capacity"] *= 3
    return Network(links)


@pytest.fixture
def searched(monkeypatch):
    """How many origins each search had."""
    counts, search = [], pricing.Pricer.search

    def counted(self, paths, origins, least_saving):
        counts.append(len(origins))
        return search(self, paths, origins, least_saving)

    monkeypatch.setattr(pricing.Pricer, "search", counted)
    return counts


def test_more_origins_than_one_plan_holds_are_priced_alike_by_any_threads(ladder):
    assert pricing.SEARCHES * pricing.LANES < 2 * RUNGS
    assert ladder.converged
    assert ladder.check()
    threaded = assignment.solve(ladder.network, ladder.demand, threads=3)
    assert threaded.beckmann == pytest.approx(ladder.beckmann, rel=1e-10)


@pytest.mark.parametrize("change", [with_bypass, widened, lambda net: net.without([300])])
def test_a_warm_start_searches_few_origins_and_reports_the_gap_of_all(ladder, searched, change):
    network = change(ladder.network)
    result = assignment.solve(network, ladder.demand, start=ladder)
    assert 0 < min(searched) < RUNGS / 4
    assert sum(searched[-2:]) == 2 * RUNGS
    assert result.converged
    assert result.check()
    cold = assignment.solve(network, ladder.demand)
    assert result.beckmann == pytest.approx(cold.beckmann, rel=1e-9)


def test_many_new_links_are_priced_from_all_origins_at_once(ladder, searched):
    links = ladder.network.links
    new = links.sample(10, random_state=0).assign(link_id=-np.arange(10), free_flow_time=0.5)
    network = Network(pd.concat([links, new]))
    assert assignment.solve(network, ladder.demand, start=ladder).check()
    assert searched[0] == 2 * RUNGS


@pytest.mark.parametrize("change", [with_bypass, widened])
def test_a_warm_start_gives_the_same_flows_on_any_threads(ladder, change, monkeypatch):
    # The ladder has too few links for a second thread to mend its hierarchy otherwise.
    monkeypatch.setattr("workbench.assignment.problem._ITEMS_PER_THREAD", 1)
    one, three = (
        assignment.solve(change(ladder.network), ladder.demand, start=ladder, threads=threads)
        for threads in (1, 3)
    )
    assert one.links.equals(three.links)


def test_origins_wrongly_taken_for_calm_cost_time_but_not_the_answer(ladder, monkeypatch):
    monkeypatch.setattr(pricing.Pricer, "calm", lambda self: self.origins[1:])
    result = assignment.solve(with_bypass(ladder.network), ladder.demand, start=ladder)
    assert result.converged
    assert result.check()


def test_a_time_limit_stops_a_warm_start_among_its_partial_rounds(ladder, searched, monkeypatch):
    monkeypatch.setattr("workbench._progress.Clock.expired", property(lambda _: len(searched) > 1))
    with pytest.warns(WorkbenchWarning, match="time_limit"):
        result = assignment.solve(with_bypass(ladder.network), ladder.demand, start=ladder)
    assert len(searched) == 3
    assert searched[0] < sum(searched[1:]) == 2 * RUNGS
    assert result.check()


def test_a_cold_start_reports_every_round(ladder, searched):
    result = assignment.solve(ladder.network, ladder.demand)
    assert searched == [2 * RUNGS] * (1 + len(result.history))


def test_choices_between_the_same_stretches_match_though_their_keys_wrap():
    paths, link, apart = new_paths(2, 4, 4), np.zeros(1, np.uint32), 2**62
    for pair, keys in enumerate([(0, apart), (2**63 - 1, apart - 2**63 - 1)]):
        for flow, key in zip([2.0, 1.0], keys, strict=True):
            append(paths, pair, link, flow, key, 1.0)
    choices = list_choices(paths)
    assert choices.key.tolist() == [apart, apart]
    assert (choices.giver.tolist(), choices.taker.tolist()) == ([0, 2], [1, 3])


@pytest.mark.filterwarnings("ignore:Stopped after")
def test_a_warm_start_gives_up_a_gap_beyond_floating_point_on_a_whole_round(ladder):
    result = assignment.solve(with_bypass(ladder.network), ladder.demand, start=ladder, gap=0)
    assert result.gap < 1e-12
    assert len(result.history) < 100
    assert result.check()


def test_a_gap_beyond_floating_point_is_given_up_on_the_flows_that_were_priced(ladder, monkeypatch):
    steps, rebalance = [], gradient_projection._rebalance
    monkeypatch.setattr(
        gradient_projection, "relative_gap", lambda *_: steps.append("gap") or 1e-13
    )
    monkeypatch.setattr(
        gradient_projection, "_rebalance", lambda *given: steps.append("move") or rebalance(*given)
    )
    with pytest.warns(WorkbenchWarning, match="short of 0"):
        result = assignment.solve(ladder.network, ladder.demand, start=ladder, gap=0)
    assert len(result.history) < 100
    assert steps[-2:] in (["move", "gap"], ["gap", "gap"])
