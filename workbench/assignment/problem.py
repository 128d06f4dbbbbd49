"""What every assignment method is given, and what it gives back."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from workbench._progress import Clock
from workbench.assignment.costs import Costs
from workbench.assignment.pairs import Pairs
from workbench.assignment.state import State

ROUNDING = 1e-14  # the relative error of a sum along a path
_ITEMS_PER_THREAD = 2000  # with fewer, waking a thread costs more than it saves


@dataclass(frozen=True)
class Problem:
    state: State
    costs: Costs
    pool: Executor
    threads: int
    clock: Clock = field(default_factory=Clock)

    def threads_for(self, items: int) -> int:
        """How many threads it pays to set to work on so many pairs or links."""
        return max(min(self.threads, items // _ITEMS_PER_THREAD), 1)

    def run(self, tasks: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
        """The tasks' results. This thread takes part, since tasks last only milliseconds."""
        results: list[Any] = [None] * len(tasks)
        turns = count()

        def work() -> None:
            while (turn := next(turns)) < len(tasks):
                results[turn] = tasks[turn]()

        others = [self.pool.submit(work) for _ in range(min(threads, len(tasks)) - 1)]
        work()
        for other in others:
            other.result()
        return results


class Iterate(NamedTuple):
    """Feasible flows with the true gap at those flows. Valid until the method is resumed."""

    state: State
    gap: float
    shortest: np.ndarray  # by pair; infinite where there is no path


def relative_gap(total: float, pairs: Pairs, shortest: np.ndarray) -> float:
    """One minus the cost of all trips on shortest paths over `total`, their cost as loaded."""
    each = pairs.trips * shortest
    least = each.sum()
    if not least < np.inf:
        least = each[shortest < np.inf].sum()
    return max(float(1 - least / total), 0.0) if total != 0 else 0.0
