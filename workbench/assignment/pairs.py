"""Demand as the solvers see it: pairs of node positions, grouped by origin."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench._validate import listing
from workbench.errors import InfeasibleError
from workbench.network import Demand, Network
from workbench.network.graph import group_by


class Pairs(NamedTuple):
    """The pairs of origin i are `first[i]:first[i + 1]`."""

    origins: np.ndarray
    first: np.ndarray
    destination: np.ndarray
    trips: np.ndarray
    row: np.ndarray  # in the demand's table
    unknown: np.ndarray  # the rows that name a zone which the network lacks
    intrazonal: float  # the trips within zones

    def origin(self) -> np.ndarray:
        """Each pair's origin."""
        return np.repeat(self.origins, np.diff(self.first))


def select_pairs(network: Network, demand: Demand, place: np.ndarray) -> Pairs:
    """The rows with trips between two known zones, with origins in the order of `place`."""
    nodes = network._zone_index(demand._zones).astype(np.int32)
    origin, destination = (
        nodes[demand._zones.get_indexer(demand._frame[end])] for end in ("origin", "destination")
    )
    trips = demand._frame["trips"].to_numpy()
    known, inside = (origin >= 0) & (destination >= 0), origin == destination
    rows = np.flatnonzero((trips > 0) & known & ~inside)
    origins = np.flatnonzero(np.bincount(origin[rows])).astype(np.int32)
    origins = origins[np.argsort(place[origins], kind="stable")]
    turn = np.zeros(len(place), np.int32)
    turn[origins] = np.arange(len(origins))
    first, order = group_by(turn[origin[rows]], len(origins))
    rows = rows[order]
    left_out = np.flatnonzero((trips > 0) & ~known), float(trips[known & inside].sum())
    return Pairs(origins, first.astype(np.int64), destination[rows], trips[rows], rows, *left_out)


def unassigned(demand: Demand, pairs: Pairs, shortest: np.ndarray) -> pd.DataFrame:
    """The rows whose trips cannot be loaded, each with its `reason`."""
    rows = np.sort(np.append(pairs.unknown, pairs.row[shortest == np.inf]))
    if not len(rows):
        return _none_unassigned(demand._frame["origin"].dtype).copy()
    reason = np.where(np.isin(rows, pairs.unknown), "unknown zone", "no path")
    columns = {name: column.array[rows] for name, column in demand._frame.items()}
    return pd.DataFrame(columns | {"reason": reason})


@cache
def _none_unassigned(label: Any) -> pd.DataFrame:
    """Kept, as making a table takes as long as a round on a small network."""
    kinds = {"origin": label, "destination": label, "trips": float, "reason": str}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})


def describe(lost: pd.DataFrame) -> str:
    """Unassigned trips in words: the pairs and their total, for each reason."""
    return " ".join(
        f"{rows['trips'].sum():,.10g} trips have {'an ' * (reason == 'unknown zone')}{reason}, in "
        f"{len(rows):,} pair(s): "
        f"{listing(rows['origin'].astype(str) + '→' + rows['destination'].astype(str))}."
        for reason, rows in lost.groupby("reason")
    )


def refusal(lost: pd.DataFrame) -> InfeasibleError:
    return InfeasibleError(
        f"{describe(lost)} Check the zones and links, or set unreachable to 'report' to assign "
        "the rest."
    )
