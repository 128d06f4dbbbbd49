"""A network as plain arrays, for compiled kernels."""

from typing import NamedTuple

import numpy as np

from workbench._compile import index, leaf


class Graph(NamedTuple):
    """Forward and backward stars. Nodes and links are positions in the network's tables.

    The links that leave node v are `out_links[first_out[v]:first_out[v + 1]]`, in input order.
    Kernels must not write to these arrays.
    """

    tail: np.ndarray
    head: np.ndarray
    first_out: np.ndarray
    out_links: np.ndarray
    first_in: np.ndarray
    in_links: np.ndarray
    through: np.ndarray  # False where a path may start or end but not cross

    def reversed(self) -> "Graph":
        """The same links, pointing the other way, for searches towards a target."""
        backward = (self.first_in, self.in_links, self.first_out, self.out_links)
        return Graph(self.head, self.tail, *backward, self.through)


def pair_keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A number for each pair of nodes, that sorts as they do. It is negative if either is."""
    return one.astype(np.int64) << 32 | other


def group_by(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`first` and `order`, such that `order[first[k]:first[k + 1]]` are the rows with key k."""
    first, order = np.zeros(count + 1, np.int32), np.empty(len(keys), np.int32)
    np.cumsum(np.bincount(keys, minlength=count), out=first[1:])
    _deal(keys.astype(np.int32), first.copy(), order)
    return first, order


@leaf
def _deal(keys: np.ndarray, free: np.ndarray, order: np.ndarray) -> None:
    for row, key in enumerate(keys):
        order[index(free[index(key)])] = row
        free[index(key)] += 1


def build_graph(tail: np.ndarray, head: np.ndarray, through: np.ndarray) -> Graph:
    """The graph of links `tail[i] -> head[i]` on `len(through)` nodes."""
    return Graph(
        tail.astype(np.int32),
        head.astype(np.int32),
        *group_by(tail, len(through)),
        *group_by(head, len(through)),
        through.astype(np.bool_),
    )
