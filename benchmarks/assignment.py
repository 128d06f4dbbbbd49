"""Traffic assignment beside other solvers, in one run.

python benchmarks/assignment.py peers        needs: pip install "aequilibrae==2.*" pytraf
python benchmarks/assignment.py tap-b --tap-b PATH_OF_ITS_BINARY
python benchmarks/assignment.py warm         warm starts beside cold solves, on Berlin-Center
python benchmarks/assignment.py size         time and memory on large networks

Times are wall-clock medians of runs taken in turn, without file reading or compilation.
"""

import argparse
import os
import re
import resource
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from workbench import Demand, assignment, datasets, io, upgrades
from workbench._parallel import cores, run


def load(name):
    """A data set, with the weights of its best known solution."""
    case = datasets.load(name)
    weights = {"toll_weight": case.toll_weight, "distance_weight": case.distance_weight}
    return case.network.replace(**weights), case.demand


def ours(network, demand, **options):
    """Each solver gives its seconds and its link flows."""
    # New objects, so that nothing that an earlier run derived from them is reused.
    network = network.replace()
    demand = demand if "start" in options else Demand(demand.frame)
    begin = time.perf_counter()
    result = assignment.solve(network, demand, **options)
    assert result.converged
    return time.perf_counter() - begin, result.links["flow"].to_numpy()


def compare(title, solvers, repeats):
    """Print each solver's median time, and how far its flows are from those of the first."""
    runs = {name: [] for name in solvers}
    for turn in range(max(repeats.values())):
        for name, solver in solvers.items():
            if turn < repeats[name]:
                runs[name].append(solver())
    print(title)
    first = next(iter(runs.values()))
    for name, results in runs.items():
        seconds = median(result[0] for result in results)
        ratio = seconds / median(result[0] for result in first)
        apart = np.abs(results[0][1] - first[0][1]).sum() / first[0][1].sum()
        print(f"  {name:12} {seconds:7.3f} s {ratio:7.1f} × ours   flows apart by {apart:.0e}")


def surcharge(network):
    links = network.links
    return (network.toll_weight * links.toll + network.distance_weight * links.length).to_numpy()


def pytraf_solver(network, demand, folder, gap):
    import pytraf

    files = write_files(network, demand, folder)
    theirs = pytraf.Network.from_tntp(files[0])
    trips = pytraf.Demand.from_tntp(theirs, files[1])
    begin = time.perf_counter()
    result = theirs.assign(
        [pytraf.TrafficClass(trips, extra_link_cost=surcharge(network))], gap=gap
    )
    assert result.converged
    return time.perf_counter() - begin, result.links.flow


def aequilibrae_solver(network, demand, gap):
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae import matrix, routing, traffic
    from aequilibrae.traffic.vdf import bpr

    links = network.links.rename(columns={"from_node": "a_node", "to_node": "b_node"})
    links["free_flow_time"] = links["free_flow_time"].clip(lower=1e-9)  # it refuses zero
    links = links.assign(direction=1, modes="c", surcharge=surcharge(network))
    trips = demand.frame
    zones = np.arange(1, trips[["origin", "destination"]].max(axis=None) + 1)
    table = np.zeros((len(zones), len(zones)))
    table[trips.origin - 1, trips.destination - 1] = trips.trips
    cars = traffic.TrafficClass(
        mode="c",
        cost="free_flow_time",
        demand=matrix.from_dict({"trips": table}, index=zones),
        fixed_cost_field="surcharge",
        graph_options={"block_centroid_flows": not network.nodes["through"].all()},
    )
    solver = traffic.TrafficAssignment(
        network=routing.Network(links, modes="c", centroids=zones),
        classes=[cars],
        time_field="free_flow_time",
        capacity_field="capacity",
        vdf=bpr,
        name_mapping={"alpha": "b", "beta": "power"},
        algorithm="bfw",
    )
    begin = time.perf_counter()
    result = solver.execute(max_iterations=10_000, rgap=gap, cores=cores())
    seconds = time.perf_counter() - begin
    assert solver.assignment.rgap <= gap
    return seconds, result["PCE_tot"].reindex(links["link_id"]).to_numpy()


def tap_b_solver(binary, network, demand, folder, gap):
    """Its own clock, which leaves out its start-up and its gap calculations."""
    network_file, trips_file = (Path(file).name for file in write_files(network, demand, folder))
    (folder / "parameters.txt").write_text(
        f"<NETWORK FILE> {network_file}\n<TRIPS FILE> {trips_file}\n<FILE PATH> ./\n"
        f"<FLOWS FILE> flows.txt\n<CONVERGENCE GAP> {gap}\n<NUMBER OF THREADS> {cores()}\n"
    )
    log = subprocess.check_output([binary, "parameters.txt"], cwd=folder, text=True)
    reached, seconds = re.findall(r"Iteration \d+: gap (\S+),.*time (\S+),", log)[-1]
    assert float(reached) <= gap
    flows = re.findall(r"\(\d+,\d+\)\s+(\S+)", (folder / "flows.txt").read_text())
    return float(seconds), np.array(flows[: len(network.links)], float)


def write_files(network, demand, folder):
    return [str(file) for file in io.write_tntp(network, folder / "case", demand)[:2]]


def peers(options, folder):
    case, gap = load("chicago-sketch"), 1e-6
    solvers = {
        "workbench": partial(ours, *case, gap=gap),
        "pytraf": partial(pytraf_solver, *case, folder, gap),
        "AequilibraE": partial(aequilibrae_solver, *case, gap),
    }
    repeats = dict.fromkeys(solvers, options.repeats) | {"AequilibraE": 1}
    compare(f"chicago-sketch to {gap:g}", solvers, repeats)
    measure_alone("berlin-center", 1e-10)


def tap_b(options, folder):
    for name in ("chicago-sketch", "berlin-center"):
        case, gap = load(name), 1e-10
        solvers = {
            "workbench": partial(ours, *case, gap=gap),
            "one thread": partial(ours, *case, gap=gap, threads=1),
            "tap-b": partial(tap_b_solver, options.tap_b.resolve(), *case, folder, gap),
        }
        compare(f"{name} to {gap:g}", solvers, dict.fromkeys(solvers, options.repeats))


def warm(options, folder):
    network, published = load("berlin-center")
    projects = upgrades.Projects(network, datasets.resolve_projects(None, "berlin-center").rows)
    for factor, gap in [(2, 1e-8), (2, 1e-10), (1, 1e-10)]:
        demand, rows = published.scaled(factor), []
        base = assignment.solve(network, demand, gap=gap)
        for name in projects.names:
            solve = partial(ours, projects.apply([name]), demand, gap=gap)
            rows += [(name, solve(start=base)[0], solve()[0]) for _ in range(options.repeats)]
        times = pd.DataFrame(rows, columns=["project", "warm", "cold"]).groupby("project").median()
        ratio = times["warm"] / times["cold"]
        print(
            f"demand × {factor} to {gap:g}: warm {times['warm'].median():.3f} s, cold "
            f"{times['cold'].median():.3f} s; warm / cold by project: median {ratio.median():.3f}, "
            f"from {ratio.min():.2f} to {ratio.max():.2f}, {(ratio > 1 / 3).sum()} above a third"
        )
        print("  " + "  ".join(f"{name} {share:.2f}" for name, share in ratio.items()))


def size(options, folder):
    for name in (5_000, 50_000, "chicago-regional"):
        measure_alone(name, 1e-8)


def measure_alone(name, gap):
    """In a new process, so that its peak memory is this case's own."""
    print(run(_measure, [name], shared=gap, processes=True)[0])


def _measure(gap, name):
    ours(*load("sioux-falls"))
    case = (
        datasets.load(name) if isinstance(name, str) else datasets.generate(name, zones=name // 50)
    )
    weights = {"toll_weight": case.toll_weight, "distance_weight": case.distance_weight}
    seconds, _ = ours(case.network, case.demand, gap=gap, **weights)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return (
        f"{case.name} ({case.kind} data; {len(case.network.links):,} links, "
        f"{len(case.demand.frame):,} pairs) to {gap:g}: {seconds:.2f} s, peak {peak:.2f} GB"
    )


if __name__ == "__main__":
    parts = {"peers": peers, "tap-b": tap_b, "warm": warm, "size": size}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--tap-b", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.part == "tap-b" and not arguments.tap_b:
        parser.error("give the path of tap-b's binary with --tap-b")
    ours(*load("sioux-falls"))  # compiles, or loads the compiled code
    with tempfile.TemporaryDirectory() as scratch:
        parts[arguments.part](arguments, Path(scratch))
