"""The one network type: validated once, then immutable."""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from workbench._result import Summarized
from workbench._validate import amounts, choice, listing, number, table, warn
from workbench.errors import InputError
from workbench.network import labels, units
from workbench.network.graph import Graph, build_graph

if TYPE_CHECKING:
    import networkx as nx

    from workbench.network.demand import Demand
    from workbench.network.roads import RoadDefaults
    from workbench.network.validation import Validation

ZeroCapacity = Literal["refuse", "close", "uncap"]

DEFAULT_B = 0.15
DEFAULT_POWER = 4.0


class Network(Summarized):
    """Directed links between labelled nodes.

    `links` has `from_node`, `to_node` and `free_flow_time`, and optionally `link_id` (else 1, 2,
    ...), `capacity`, `length`, `b`, `power`, `toll` and any further column. `nodes` has `node`, and
    optionally `x`, `y`, `through` (false for a zone that traffic may not cross), `zone` (the name
    that demand uses for the node) and any further column. Ids are text or integers, in any order.

    A link's time is `free_flow_time * (1 + b * (flow / capacity) ** power)`. With no `capacity`
    column times are constant; with one, `b` and `power` default to 0.15 and 4.

    `crs` names the coordinate system, such as "EPSG:4326". `toll_weight` and `distance_weight` are
    what assignment uses unless told otherwise. `zero_capacity` says what to do with a congestible
    link whose capacity is zero or blank: "refuse" it, "close" it or "uncap" it. `time_unit` and
    `length_unit`, such as "minutes" and "miles", record the columns' units and convert nothing.

    >>> links = pd.DataFrame({"from_node": ["a"], "to_node": ["b"], "free_flow_time": [2]})
    >>> Network(links).nodes["node"].tolist()
    ['a', 'b']
    """

    def __init__(
        self,
        links: pd.DataFrame,
        nodes: pd.DataFrame | None = None,
        *,
        crs: str | None = None,
        toll_weight: float = 0.0,
        distance_weight: float = 0.0,
        zero_capacity: ZeroCapacity = "refuse",
        time_unit: str | None = None,
        length_unit: str | None = None,
    ) -> None:
        choice("zero_capacity", zero_capacity, ["refuse", "close", "uncap"])
        links = _clean_links(links)
        self._nodes = _clean_nodes(nodes, links)
        self._links = _settle_capacity(links, zero_capacity)
        self._crs = _checked_crs(crs, self._nodes)
        self._time_unit = units.unit("time_unit", time_unit, units.HOURS)
        self._length_unit = units.unit("length_unit", length_unit, units.METRES)
        self._toll_weight = number("toll_weight", toll_weight, at_least=0)
        self._distance_weight = number("distance_weight", distance_weight, at_least=0)

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the link table, in input order."""
        return self._links.copy()

    @property
    def nodes(self) -> pd.DataFrame:
        """A copy of the node table: in input order, or sorted if none was given."""
        return self._nodes.copy()

    @property
    def crs(self) -> str | None:
        return self._crs

    @property
    def time_unit(self) -> str | None:
        return self._time_unit

    @property
    def length_unit(self) -> str | None:
        return self._length_unit

    @property
    def toll_weight(self) -> float:
        return self._toll_weight

    @property
    def distance_weight(self) -> float:
        return self._distance_weight

    @property
    def has_coordinates(self) -> bool:
        """Whether every node has an `x` and a `y`."""
        return "x" in self._nodes and bool(self._nodes[["x", "y"]].notna().all(axis=None))

    def replace(self, **changes: Any) -> "Network":
        """A new network with some of the constructor's arguments changed."""
        kept = ["links", "nodes", "crs", "toll_weight", "distance_weight"]
        kept += ["time_unit", "length_unit"]
        return Network(**{name: getattr(self, f"_{name}") for name in kept} | changes)

    def without(self, link_ids: Iterable[Any]) -> "Network":
        """A new network with these links closed."""
        return self.replace(links=self._links.drop(index=self._link_index(link_ids)))

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph",
        *,
        time: str = "free_flow_time",
        road_defaults: "RoadDefaults | None" = None,
        **options: Any,
    ) -> "Network":
        """The network of any networkx graph. An undirected edge becomes two links.

        Attributes become columns, and `time` names the one that holds free-flow time. An OSMnx
        graph needs none: its tags and `road_defaults` give times and capacities, as in
        `io.read_network`. `options` go to the constructor.
        """
        from workbench.network.exchange import arguments

        return cls(**arguments(graph, time, road_defaults) | options)

    def to_networkx(self) -> "nx.MultiDiGraph":
        """A multigraph keyed by `link_id`, with every column as an attribute.

        networkx's own path searches ignore `through`, and may cross zones.
        """
        from workbench.network.exchange import to_networkx

        return to_networkx(self)

    def validate(self, demand: "Demand | None" = None) -> "Validation":
        """Look for separate parts, dead ends, suspicious units and trips that have no path."""
        from workbench.network.validation import validate

        return validate(self, demand)

    # The members below serve the solvers, which work on positions in the two tables.

    @cached_property
    def _node_ids(self) -> pd.Index:
        return pd.Index(self._nodes["node"])

    @cached_property
    def _link_ids(self) -> pd.Index:
        return pd.Index(self._links["link_id"])

    @cached_property
    def _layout(self) -> dict[str, Any]:
        """The links' ids and ends, as arrays. To take a column from the table is slow."""
        return {name: self._links[name].array for name in ("link_id", "from_node", "to_node")}

    @cached_property
    def _graph(self) -> Graph:
        tail, head = (self._node_index(self._links[end]) for end in ("from_node", "to_node"))
        return build_graph(tail, head, self._nodes["through"].to_numpy())

    @cached_property
    def _digest(self) -> str:
        return digest(self._links, self._nodes, extra=(self._toll_weight, self._distance_weight))

    def _node_index(self, ids: Iterable[Any], kind: str = "node") -> np.ndarray:
        """Positions of nodes. An unknown one is refused as an unknown `kind`."""
        return _find(self._node_ids, ids, kind)

    def _link_index(self, ids: Iterable[Any], kind: str = "link") -> np.ndarray:
        """Positions of links. An unknown one is refused as an unknown `kind`."""
        return _find(self._link_ids, ids, kind)

    def _zone_index(self, zones: pd.Index) -> np.ndarray:
        """The node position of each zone, or -1.

        Zones are read as the nodes' `zone` column if that fits at least as many as node ids do.
        """
        by_node = labels.positions(self._node_ids, zones)
        if "zone" not in self._nodes:
            return by_node
        named = self._nodes["zone"].dropna()
        named = labels.clean(named, "nodes").drop_duplicates(keep=False)
        found = labels.positions(pd.Index(named), zones)
        if (found >= 0).sum() < (by_node >= 0).sum():
            return by_node
        return np.append(named.index.to_numpy(), -1)[found]

    def _column(self, name: str, default: float | None = None, **allow: bool) -> np.ndarray:
        """A link column as finite, non-negative floats; `default` if there is no such column."""
        if name not in self._links and default is not None:
            return np.full(len(self._links), float(default))
        choice("link column", name, list(map(str, self._links.columns)))
        return amounts(self._links[name], self._link_ids, "link", **allow)

    def _summary(self) -> dict[str, Any]:
        return {
            "nodes": len(self._nodes),
            "links": len(self._links),
            "link columns": listing(self._links.columns, 12),
            "coordinates": (self._crs or "given") if self.has_coordinates else "none",
        }


def digest(*frames: pd.DataFrame, extra: Any = None) -> str:
    """A hash of the frames' contents that does not depend on the version of any library."""
    state = hashlib.sha256(repr(extra).encode())
    for frame in frames:
        for name, column in frame.items():
            state.update(f"\0{name}\0{len(column)}\0".encode())
            if column.dtype in (np.float64, np.int64, np.bool_):
                state.update(column.to_numpy().tobytes())
            else:
                state.update("\0".join(map(str, column.tolist())).encode())
    return state.hexdigest()


def refuse_zero_capacity(link_ids: Iterable[Any]) -> InputError:
    """The error for congestible links that have no capacity."""
    link_ids = list(link_ids)
    return InputError(
        f"Capacity is zero or blank on {len(link_ids):,} link(s) whose time depends on flow: "
        f"link {listing(link_ids, 20)}. Give them a capacity, or set zero_capacity to 'close' "
        "(remove them) or 'uncap' (keep their free-flow time)."
    )


def _checked_crs(crs: Any, nodes: pd.DataFrame) -> str | None:
    if crs is None:
        return None
    from workbench.network.projection import parse_crs

    if parse_crs(crs).is_geographic and "x" in nodes:
        outside = (nodes["x"].abs() > 360) | (nodes["y"].abs() > 90)
        if outside.any():
            swapped = nodes["x"].abs().max() <= 90 and nodes["y"].abs().max() <= 360
            remedy = "Swap x and y: x is the longitude." if swapped else "Give their true crs."
            raise InputError(
                f"The coordinates of node {listing(nodes['node'][outside])} are not a longitude "
                f"and a latitude, as {crs} requires. {remedy}"
            )
    return f"EPSG:{crs}" if str(crs).isdigit() else str(crs)


def _find(known: pd.Index, ids: Iterable[Any], kind: str) -> np.ndarray:
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        ids = [ids]
    elif not isinstance(ids, pd.Series | pd.Index | np.ndarray):
        ids = list(ids)
    found = labels.positions(known, ids)
    if (found < 0).any():
        unknown = dict.fromkeys(label for label, at in zip(ids, found, strict=True) if at < 0)
        raise InputError(f"Unknown {kind} {listing(unknown)}: the network has no such id.")
    return found


def _refuse_repeats(ids: pd.Series) -> None:
    if not ids.is_unique:
        repeated = listing(ids[ids.duplicated()].unique())
        raise InputError(f"{ids.name} {repeated} appears more than once. Ids must be unique.")


def _clean_links(links: pd.DataFrame) -> pd.DataFrame:
    links = table("links", links, ["from_node", "to_node", "free_flow_time"])
    if links.empty:
        raise InputError("The network has no links.")
    if "link_id" not in links:
        links.insert(0, "link_id", np.arange(1, len(links) + 1))
    for name in ("link_id", "from_node", "to_node"):
        links[name] = labels.clean(links[name], "links")
    ids = links["link_id"]
    _refuse_repeats(ids)
    for name in ("free_flow_time", "b", "power", "length", "toll"):
        if name in links:
            links[name] = amounts(links[name], ids, "link", blank=name in ("length", "toll"))
    if "capacity" in links:
        links["capacity"] = amounts(links["capacity"], ids, "link", blank=True, infinite=True)
    elif "b" in links and links["b"].any():
        raise InputError("links has congestion terms (b) but no capacity column. Add one.")
    if "toll" in links:
        links["toll"] = links["toll"].fillna(0.0)
    return links


def _clean_nodes(nodes: pd.DataFrame | None, links: pd.DataFrame) -> pd.DataFrame:
    """The node table. Makes the link ends the same type as the node ids, in place."""
    if nodes is None:
        links["from_node"], links["to_node"] = labels.alike(links["from_node"], links["to_node"])
        ends = pd.concat([links["from_node"], links["to_node"]]).drop_duplicates().sort_values()
        return pd.DataFrame({"node": ends, "through": True}).reset_index(drop=True)
    nodes = table("nodes", nodes, ["node"])
    nodes["node"], links["from_node"], links["to_node"] = labels.alike(
        labels.clean(nodes["node"], "nodes"), links["from_node"], links["to_node"]
    )
    _refuse_repeats(nodes["node"])
    for end in ("from_node", "to_node"):
        if not (known := links[end].isin(nodes["node"])).all():
            raise InputError(
                f"Node {listing(links[end][~known].unique())}, the {end} of link "
                f"{listing(links['link_id'][~known])}, is not in the node table. Add it there."
            )
    if "x" in nodes or "y" in nodes:
        table("nodes", nodes, ["x", "y"])
        for axis in "xy":
            nodes[axis] = amounts(nodes[axis], nodes["node"], "node", blank=True, negative=True)
    through = (
        nodes["through"].astype(object) if "through" in nodes else pd.Series(True, nodes.index)
    )
    if (unclear := ~(through.isin([True, False]) | through.isna())).any():
        raise InputError(
            f"through must be true or false for node {listing(nodes['node'][unclear])}."
        )
    nodes["through"] = ~through.isin([False])
    return nodes


def _settle_capacity(links: pd.DataFrame, policy: ZeroCapacity) -> pd.DataFrame:
    # Without a `b` column the network may be meant for another topic, so assignment refuses later.
    if "capacity" not in links or (policy == "refuse" and "b" not in links):
        return links
    lacking = ~(links["capacity"] > 0) & (links.get("b", DEFAULT_B) > 0)
    if not lacking.any():
        return links
    ids = links["link_id"][lacking]
    if policy == "refuse" or (policy == "close" and lacking.all()):
        raise refuse_zero_capacity(ids)
    done = "Closed" if policy == "close" else "Uncapped"
    warn(f"{done} {len(ids):,} link(s) with zero or blank capacity: {listing(ids)}.")
    if policy == "close":
        return links[~lacking].reset_index(drop=True)
    return links.assign(capacity=links["capacity"].mask(lacking, np.inf))
