import pandas as pd
import pytest

from tests.notebooks.harness import NotebookTests


class TestFreightRouting(NotebookTests):
    notebook = "freight_routing"
    changed = ("truck_share", 0.2)
    tolerances = (("objective", 1e-4), ("policy_truck_times", None), ("*_truck_costs", 1e-5))

    def test_the_trucks_times_are_as_recorded_where_they_are_unique(self, report):
        # Under one toll for all, the classes can trade time for toll, so the second is not unique.
        today, _, *others = report["values"]["policy_truck_times"]
        recorded = [912256.51, 908905.82, 916173.39, 1641111.13]
        assert [today, *others] == pytest.approx(recorded, rel=1e-5)

    def test_the_paths_carry_the_share_of_trucks(self, report, folder):
        flows = pd.read_csv(folder / "freight_routing.paths.csv")[["autos", "trucks"]].sum()
        assert flows["trucks"] / flows.sum() == pytest.approx(report["parameters"]["truck_share"])

    def test_risk_falls_and_cost_rises_with_the_weight_of_risk(self, folder):
        _, cost, risk, _ = pd.read_csv(folder / "freight_routing.risk-weight.csv").to_numpy().T
        assert risk[-1] < risk[0] and cost[-1] > cost[0]
